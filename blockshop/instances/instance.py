"""The data of one problem."""

from collections.abc import Iterable
from fractions import Fraction
from math import floor

import numpy as np
from numpy.typing import ArrayLike, NDArray

from blockshop.errors import InputError

MAX_JOBS = 100_000
MAX_MACHINES = 1_000
MAX_OPERATIONS = 5_000_000
MAX_TICKS = 10**12  # so that the sum of all times fits int64


class Instance:
    """Processing times, `times[job][machine]`, held as whole ticks of `unit`."""

    def __init__(
        self,
        times: ArrayLike,
        *,
        name: str = "",
        jobs: Iterable[str] | None = None,
        machines: Iterable[str] | None = None,
    ) -> None:
        ticks = np.array(times, order="C")
        if ticks.ndim != 2 or not ticks.size or ticks.dtype.kind not in "iu" or ticks.min() < 0:
            raise InputError("times must be a table of whole numbers from 0, with a row for each job.")
        self.times: NDArray[np.int64] = ticks.astype(np.int64)
        self.times.flags.writeable = False
        self.unit = Fraction(1)
        self.name = name
        self.jobs = None if jobs is None else tuple(jobs)
        self.machines = None if machines is None else tuple(machines)

    @property
    def n(self) -> int:
        """The number of jobs."""
        return self.times.shape[0]

    @property
    def m(self) -> int:
        """The number of machines."""
        return self.times.shape[1]


def in_user_unit(instance: Instance, ticks: int) -> int | float:
    """An int where the instance's times are whole numbers, and otherwise the float nearest to the exact value."""
    value = int(ticks) * instance.unit
    return int(value) if instance.unit.denominator == 1 else float(value)


def in_ticks(instance: Instance, value: float) -> int:
    """The most ticks that are no more than `value`, read as the decimal that it prints as."""
    return floor(Fraction(str(value)) / instance.unit)
