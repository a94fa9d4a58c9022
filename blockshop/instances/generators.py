"""New instances from a seed, to tune on and to test with."""

import numpy as np

from blockshop.errors import unknown, whole_number
from blockshop.instances.instance import Instance
from blockshop.instances.limits import MAX_TICKS, check_size

FAMILIES = ("uniform", "job-correlated", "machine-correlated", "bottleneck")


def generate(n: int, m: int, *, family: str = "uniform", seed: int = 0, longest: int = 99) -> Instance:
    """An instance of `n` jobs and `m` machines, with times from 1 to `longest`.

    In the correlated families, two thirds of each time is a level drawn once for its job or its machine. In
    `bottleneck`, one machine's times are drawn from the upper half of the range and all others from the lower half.
    """
    n, m = whole_number("n", n, 1), whole_number("m", m, 1)
    longest = whole_number("longest", longest, 1, MAX_TICKS)
    check_size(n, m)
    if family not in FAMILIES:
        raise unknown("family", family, FAMILIES)
    random = np.random.default_rng(whole_number("seed", seed))
    shares = random.random((n, m))
    if family == "job-correlated":
        shares = (shares + 2 * random.random((n, 1))) / 3
    elif family == "machine-correlated":
        shares = (shares + 2 * random.random((1, m))) / 3
    elif family == "bottleneck":
        shares = (shares + (np.arange(m) == random.integers(m))) / 2
    return Instance(1 + (shares * longest).astype(np.int64), name=f"{family}_{n}_{m}_{seed}")
