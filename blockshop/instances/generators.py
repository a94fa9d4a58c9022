"""New instances from a seed, to tune on and to test with."""

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.instance import Instance
from blockshop.instances.limits import MAX_TICKS, check_size
from blockshop.support.errors import InputError, real_number, unknown, whole_number

FAMILIES = ("uniform", "job-correlated", "machine-correlated", "bottleneck")


def generate(
    n: int,
    m: int,
    *,
    family: str = "uniform",
    seed: int = 0,
    longest: int = 99,
    tardiness_factor: float | None = None,
    due_range: float | None = None,
) -> Instance:
    """Draw a random instance. The same arguments give the same instance.

    Args:
        n: The number of jobs.
        m: The number of machines.
        family: How the times are drawn. In "uniform" they are independent. In "job-correlated" and
            "machine-correlated", two thirds of each time is a level drawn once for its job or its machine. In
            "bottleneck", one machine's times are from the upper half of the range and all others from the lower half.
        seed: The seed of the random numbers, a whole number of at least 0.
        longest: The longest time that can be drawn. The shortest is 1.
        tardiness_factor: T, from 0 to 1. With it and R, the jobs get due dates, and keep the times that they have
            without. A due date is uniform in P·(1 − T ± R/2), rounded down, where P is Taillard's lower bound on the
            makespan. One below 0 becomes 0.
        due_range: R, from 0 to 2.

    Returns:
        An instance with whole times, named after its family, size and seed, and T and R if it has due dates.

    Raises:
        InputError: A number is not whole or is out of range, the size is past a limit, the family is unknown, or only
            one of T and R is given.
    """
    n = whole_number("n", n, 1)
    m = whole_number("m", m, 1)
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
        is_bottleneck = np.arange(m) == random.integers(m)
        shares = (shares + is_bottleneck) / 2
    times = 1 + (shares * longest).astype(np.int64)
    name = f"{family}_{n}_{m}_{seed}"
    if tardiness_factor is None and due_range is None:
        return Instance(times, name=name)
    if tardiness_factor is None or due_range is None:
        raise InputError("Due dates need both tardiness_factor and due_range, such as 0.4 and 0.6.")
    factor = real_number("tardiness_factor", tardiness_factor, 0, 1)
    spread = real_number("due_range", due_range, 0, 2)
    due = _taillard_bound(times) * (1 - factor + spread * (random.random(n) - 0.5))
    return Instance(times, name=f"{name}_T{factor:g}_R{spread:g}", due=due.clip(min=0).astype(np.int64))


def _taillard_bound(times: NDArray[np.int64]) -> int:
    """The longest job, or a machine's work with the least that any job needs before it and after it."""
    ends = times.cumsum(axis=1)
    before = (ends - times).min(axis=0)
    after = (ends[:, -1:] - ends).min(axis=0)
    return int(max(ends[:, -1].max(), (before + times.sum(axis=0) + after).max()))
