"""The data of one problem."""

from collections import Counter
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from blockshop.instances.details import Details
from blockshop.instances.features import buffers_of, capacities_of, families_of, frozen_of, timing_of, weights_of
from blockshop.instances.limits import MAX_JOBS, MAX_MACHINES, MAX_OPERATIONS, MAX_TICKS, check_size
from blockshop.instances.units import CLOCK, SECONDS_IN
from blockshop.support.data_frames import is_data_frame
from blockshop.support.errors import InputError, unknown
from blockshop.support.text import printable

if TYPE_CHECKING:
    from pandas import DataFrame

    from blockshop.files.job_table import JobTable

__all__ = ["MAX_JOBS", "MAX_MACHINES", "MAX_OPERATIONS", "MAX_TICKS", "Instance", "in_ticks", "in_user_unit"]

FEATURES = ("due", "weights", "releases", "families", "setups", "buffers", "capacities", "not_before", "frozen")

Time = int | float | Decimal | Fraction | timedelta


class Instance:
    """The processing times of `n` jobs on `m` machines, their names, and whatever else the jobs and the line have.

    The times are held exactly, as whole ticks of one `unit`. Results are given in the unit of the numbers that were
    passed in.

    Args:
        times: A table with a row for each job and a column for each machine, in the order of the line: nested lists,
            an array or a DataFrame. A time is a whole number, a decimal, a fraction or a timedelta, from 0 to 10**12.
            Timedeltas count in seconds. A DataFrame is read as `load` reads it, with its names.
        name: What reports call the instance.
        jobs: A distinct name for each job. Without names, reports number the jobs from 1.
        machines: A distinct name for each machine.
        time_unit: "seconds", "minutes", "hours" or "days". Only clock times need it.
        due: A due date for each job, as a time from the start. It may be negative. None or `math.inf` is no deadline.
        weights: How much each job's flow time or tardiness counts. None is 1 for all.
        releases: For each job, the time before which it cannot start.
        families: For each job, an index into `setups`. By default each job is a family of its own.
        setups: The changeover times, indexed `[machine][family before][family after]`. A changeover begins when the
            job before has left, and need not wait for the next to arrive.
        buffers: The places after each machine but the last, or one number for all. `math.inf` is unlimited.
        capacities: How many jobs each machine holds at once. They keep their order.
        not_before: For each job, a time before which it cannot start. Unlike a release, it is not the moment from
            which the job's flow time counts.
        frozen: Jobs that have been started, as row indices. `solve` and `bound` keep them in front, in this order.

    Attributes:
        times: The times in ticks, as a read-only array of int64, indexed `[job, machine]`.
        unit: The length of a tick. It is 1 where all times are whole numbers.
        name: As given.
        jobs: The names of the jobs, or None.
        machines: The names of the machines, or None.
        time_unit: As given or read, or "h:mm:ss" for durations, which count in seconds.
        due: In ticks, or None. No deadline is 2**62.
        releases: In ticks, or None.
        setups: In ticks, or None.
        weights: As whole multiples of `weight_unit`, or None.
        weight_unit: It is 1 where all weights are whole numbers.
        families: As given, or None where there are neither families nor setups.
        buffers: A tuple, or None.
        capacities: A tuple, or None.
        not_before: In ticks, or None.
        frozen: A tuple, or None.

    Raises:
        InputError: The times are no full table of such numbers, the table is past a limit of size, a name is repeated,
            the names are too few or too many, the time unit is unknown, or another argument does not fit the jobs and
            machines.
    """

    # An instance that an earlier release has pickled has none of these.
    due: NDArray[np.int64] | None = None
    weights: NDArray[np.int64] | None = None
    weight_unit: Fraction = Fraction(1)
    releases: NDArray[np.int64] | None = None
    families: NDArray[np.int64] | None = None
    setups: NDArray[np.int64] | None = None
    buffers: tuple[int | float, ...] | None = None
    capacities: tuple[int, ...] | None = None
    not_before: NDArray[np.int64] | None = None
    frozen: tuple[int, ...] | None = None
    _details = Details()

    def __init__(
        self,
        times: "ArrayLike | Sequence[Sequence[Time]] | DataFrame",
        *,
        name: str = "",
        jobs: Iterable[object] | None = None,
        machines: Iterable[object] | None = None,
        time_unit: str | None = None,
        due: Iterable[Time | None] | None = None,
        weights: Iterable[float | Decimal | Fraction] | None = None,
        releases: Iterable[Time] | None = None,
        families: Iterable[int] | None = None,
        setups: "ArrayLike | Sequence[Sequence[Sequence[Time]]] | None" = None,
        buffers: Iterable[float] | float | None = None,
        capacities: Iterable[int] | None = None,
        not_before: Iterable[Time] | None = None,
        frozen: Iterable[int] | None = None,
    ) -> None:
        if time_unit not in (None, *SECONDS_IN):
            raise unknown("time unit", time_unit, SECONDS_IN)
        if is_data_frame(times):
            read = _job_table(times, time_unit)
            times = read.for_each_job(read.times)
            time_unit = read.time_unit
            if jobs is None:
                jobs = read.job_names()
                self._details = Details(orders=read.orders())
            machines = read.machines if machines is None else machines
        table = _table(times)
        timing = timing_of(table, due, releases, setups, not_before)
        self.times: NDArray[np.int64] = timing.times
        self.unit: Fraction = timing.unit
        self.time_unit: str | None = CLOCK if _are_timedeltas(table) else time_unit
        self.name: str = name
        self.jobs: tuple[str, ...] | None = _names("jobs", jobs, self.n)
        self.machines: tuple[str, ...] | None = _names("machines", machines, self.m)
        self.due = timing.due
        self.releases = timing.releases
        self.setups = timing.setups
        self.families = families_of(families, self.n, self.setups)
        if weights is not None:
            self.weights, self.weight_unit = weights_of(weights, self.n)
        if buffers is not None:
            self.buffers = buffers_of(buffers, self.m)
        if capacities is not None:
            self.capacities = capacities_of(capacities, self.m, self.setups, self.machines)
        self.not_before = timing.not_before
        if frozen is not None:
            self.frozen = frozen_of(frozen, self.n)
        self._protect_arrays()

    @property
    def n(self) -> int:
        """The number of jobs."""
        return self.times.shape[0]

    @property
    def m(self) -> int:
        """The number of machines."""
        return self.times.shape[1]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._protect_arrays()  # which pickle forgets

    def _protect_arrays(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __repr__(self) -> str:
        name = f"{printable(self.name)} " if self.name else ""
        return f"<Instance {name}of {self.n} jobs on {self.m} machines>"


def check_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"Expected an Instance, not {type(instance).__name__}: use blockshop.load or Instance.")


def has_only_times(instance: Instance) -> bool:
    return all(getattr(instance, feature) is None for feature in FEATURES)


def details_of(instance: Instance) -> Details:
    return instance._details


def with_details(instance: Instance, **changes: Any) -> Instance:
    """The same instance, with some fields of its `Details` changed."""
    described = copy(instance)
    described._details = replace(instance._details, **changes)
    return described


def earliest_starts(instance: Instance) -> NDArray[np.int64] | None:
    """For each job, the tick before which it cannot start, for whichever reason."""
    given = [ticks for ticks in (instance.releases, instance.not_before) if ticks is not None]
    return np.max(given, axis=0) if given else None


def in_user_unit(instance: Instance, ticks: int, objective: str = "makespan") -> int | float:
    """A time, or a cost. It is an int where the instance has whole numbers, and otherwise the nearest float."""
    unit = _unit_of(instance, objective)
    value = int(ticks) * unit
    return int(value) if unit.denominator == 1 else float(value)


def _unit_of(instance: Instance, objective: str) -> Fraction:
    return instance.unit if objective == "makespan" else instance.unit * instance.weight_unit


def table_in_user_unit(instance: Instance, ticks: NDArray[np.int64]) -> NDArray[Any]:
    """`in_user_unit` for an array."""
    unit = instance.unit
    whole = ticks * unit.numerator
    return whole if unit.denominator == 1 else whole / unit.denominator


def in_ticks(instance: Instance, value: float, objective: str = "makespan") -> int:
    """The most ticks that are no more than `value`, read as the decimal that it prints as."""
    return floor(Fraction(str(value)) / _unit_of(instance, objective))


def _job_table(frame: Any, time_unit: str | None) -> "JobTable":
    from blockshop.files.job_table import JobTable
    from blockshop.files.reading import Reading
    from blockshop.files.sources import read

    table = read(frame, Reading(time_unit=time_unit))
    assert isinstance(table, JobTable)  # only JSON holds stored data
    return table


def _table(times: Any) -> NDArray[Any]:
    if isinstance(times, list | tuple) and times and all(isinstance(row, list | tuple) for row in times):
        check_size(len(times), len(times[0]))
        for job, row in enumerate(times):
            if len(row) != len(times[0]):
                raise InputError(f"times[{job}] has {len(row)} times, but times[0] has {len(times[0])}.")
    try:
        table = np.asarray(times)
    except ValueError:  # ragged
        table = np.empty(0)
    if table.ndim != 2 or not table.size:
        hint = " To read a file or a benchmark, use blockshop.load." if table.ndim == 0 else ""
        raise InputError(f"times must be a table with a row for each job and a column for each machine.{hint}")
    check_size(*table.shape)
    if table.dtype.kind == "m":
        return table.astype("timedelta64[us]").astype(object)
    return table if table.dtype.kind in "iuf" else np.array(times, object)


def _are_timedeltas(table: NDArray[Any]) -> bool:
    if table.dtype != object:
        return False
    kinds = {isinstance(time, timedelta) for time in table.flat if time}
    if len(kinds) > 1:
        raise InputError("times holds both timedeltas and plain numbers. Use one or the other.")
    return True in kinds


def _names(what: str, names: Iterable[object] | None, count: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"{what} must be a list of names, not {names!r}.")
    texts = tuple(map(str, names))
    if len(texts) != count:
        raise InputError(f"There are {count} {what}, but {len(texts)} names for them.")
    name, uses = Counter(texts).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{uses} {what} are named {name!r}.")
    return texts
