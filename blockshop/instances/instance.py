"""The data of one problem: jobs on a line, held as columns of whole ticks."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import chain
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from blockshop.instances.arguments import are_timedeltas, distinct_names, has_timedeltas, one_for_each, table_of_times
from blockshop.instances.history import Basis, History, times_in
from blockshop.instances.job import Amount, Job, piece_name
from blockshop.instances.limits import MAX_JOBS, MAX_TICKS, check_size
from blockshop.instances.line import Line
from blockshop.instances.ticks import NO_DEADLINE, common_ticks, exact_amounts
from blockshop.instances.units import CLOCK, SECONDS_IN
from blockshop.support.data_frames import is_data_frame
from blockshop.support.errors import InputError, unknown, whole_number
from blockshop.support.text import printable

if TYPE_CHECKING:
    from pandas import DataFrame

# What an instance may have beside its times, each with the first version of the stored form that holds it.
FEATURES = {
    "due": 2,
    "weights": 2,
    "releases": 2,
    "families": 2,
    "setups": 2,
    "buffers": 2,
    "capacities": 2,
    "not_before": 3,
    "frozen": 3,
    "max_wait": 4,
}

Time = int | float | Decimal | Fraction | timedelta


class OwnLine(NamedTuple):
    """What each of several lines has for itself, under the names that an instance of one line has for it."""

    line: Line
    times: NDArray[np.int64]
    families: NDArray[np.int64] | None
    history: History | None
    frozen: tuple[int, ...] | None


class Instance:
    """The processing times of `n` jobs on `m` machines, their names, and whatever else the jobs and the line have.

    The times are held exactly, as whole ticks of one `unit`. Results are given in the unit of the numbers that were
    passed in.

    Args:
        times: A table with a row for each job and a column for each machine, in the order of the line: nested lists,
            an array or a DataFrame. A time is a whole number, a decimal, a fraction or a timedelta, from 0 to 10**12.
            Timedeltas count in seconds. Of a DataFrame, the times and names are read as `load` reads them.
            Lines that differ have a table each: `[line][job][machine]`.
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
        max_wait: The longest time from a job's finish on each machine but the last until it enters the next, or one
            time for all. 0 is no-wait, and `math.inf` no limit. A job starts later to keep them.
        not_before: For each job, a time before which it cannot start. Unlike a release, it is not the moment from
            which the job's flow time counts.
        frozen: Jobs that have been started, as row indices. `solve` and `bound` keep them in front, in this order.
            Several lines have a list each.
        lines: The number of lines, or a name for each. Each job runs on one of them, and all have the same machines.
        allowed: Whether a line may make a job, indexed `[line][job]`. By default each may make all.

    Attributes:
        times: The times in ticks, as a read-only array of int64, indexed `[job, machine]`. On several lines they are
            those of the first that may make the job.
        unit: The length of a tick. It is 1 where all times are whole numbers.
        name: As given.
        jobs: The names of the jobs, or None.
        time_unit: As given or read, or "h:mm:ss" for durations, which count in seconds.
        due: In ticks, or None. No deadline is 2**62.
        releases: In ticks, or None.
        weights: As whole multiples of `weight_unit`, or None.
        weight_unit: It is 1 where all weights are whole numbers.
        families: As given, or None where there are neither families nor setups.
        not_before: In ticks, or None.
        frozen: A tuple, or None. Those of several lines stand one after another.
        lines: The names of several lines, or None.
        allowed: An array of booleans, or None if each line may make all jobs.

    Raises:
        InputError: The times are no full table of such numbers, the table is past a limit of size, a name is repeated,
            the names are too few or too many, the time unit is unknown, or another argument does not fit the jobs and
            machines.
    """

    lines: tuple[str, ...] | None = None
    allowed: NDArray[np.bool_] | None = None

    # The rest of the model, which is not public.
    line: Line  # in ticks. Of several it is the first, whose calendar and names of stations all have
    own_lines: tuple[OwnLine, ...] = ()  # of several lines. Read them through `by_line`
    part_of: "Instance | None" = None  # if it is an entry of that instance's `by_line`
    objective: str = "makespan"  # what `solve` and `bound` take by default. `load` sets it, and it is not stored
    orders: tuple[str, ...] | None = None  # for each job, the order of which it is a piece, if any order has several
    split_orders: bool = False  # whether the pieces of different orders may alternate
    by_piece: bool = False  # the measure of releases up to 0.2: each piece is an order, and late in working time
    due_dates: tuple[datetime | None, ...] | None = None  # for each job, the date that `due` stands for, if any
    carried: Mapping[str, tuple[str, ...]] = {}  # the columns to show beside the plan, each with a text for each job
    now: Fraction | None = None  # the moment of re-planning, as a working time from the start, in the user's unit
    earlier_sequence: tuple[int, ...] | None = None  # on re-planning, the earlier plan's jobs and then the new ones
    history: History | None = None  # in ticks
    basis: Basis = Basis()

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
        max_wait: Iterable[Time | None] | Time | None = None,
        not_before: Iterable[Time] | None = None,
        frozen: Iterable[int] | Iterable[Iterable[int]] | None = None,
        lines: int | Iterable[object] | None = None,
        allowed: ArrayLike | None = None,
    ) -> None:
        if lines is not None or allowed is not None:
            from blockshop.instances.several_lines import from_keywords

            keywords = {name: value for name, value in locals().items() if name not in ("self", "from_keywords")}
            vars(self).update(vars(from_keywords(**keywords)))
            return
        if time_unit not in (None, *SECONDS_IN):
            raise unknown("time unit", time_unit, SECONDS_IN)
        if is_data_frame(times):
            from blockshop.planning.loading import load_with

            read = load_with(times, {"time_unit": time_unit, "as_stored": True})  # due dates come by their keyword
            times, time_unit = exact_amounts(read.times, read.unit), read.time_unit
            if jobs is None:
                jobs, self.orders, self.by_piece = read.jobs, read.orders, True  # the keywords are for each piece
            machines = read.machines if machines is None else machines
        table = table_of_times(times)
        m = table.shape[1]
        line = Line.of(m, machines, setups=setups, buffers=buffers, capacities=capacities, max_wait=max_wait)
        columns = {"due": due, "weights": weights, "releases": releases, "families": families, "not_before": not_before}
        self._fill(table, line, name, time_unit, jobs, frozen, columns)

    def _fill(
        self,
        table: NDArray[Any],
        line: Line,
        name: str,
        time_unit: str | None,
        names: Any,
        frozen: Any,
        given: Mapping[str, Any],
    ) -> None:
        """`given` has the keywords with a value for each job. All times are in the user's unit."""
        n = len(table)
        columns = {key: one_for_each(key, values, n, "job") for key, values in given.items() if values is not None}
        times = {"times": table} | line.times()
        if self.history:
            times["history"] = np.array(times_in(self.history), object)
        times |= {key: values for key, values in columns.items() if key in ("releases", "not_before", "due")}
        if "due" in times:
            is_open = np.array(
                [date is None or (isinstance(date, float | np.floating) and date == inf) for date in times["due"]]
            )
            times["due"] = np.where(is_open, 0, times["due"])
        self.time_unit: str | None = CLOCK if are_timedeltas(times) else time_unit
        ticks, unit = common_ticks(times, signed="due")
        if line.stop_features and (finer := line.finer_ticks(unit, str(self.time_unit))) > 1:
            if finer * max(int(np.abs(table).max(initial=0)) for table in ticks.values()) > MAX_TICKS:
                raise InputError("The times and the calendar have too many digits to hold in one unit. Round them.")
            ticks, unit = {key: finer * table for key, table in ticks.items()}, unit / finer
        if "due" in ticks:
            ticks["due"][is_open] = NO_DEADLINE
        weights, weight_unit = _weights(columns.get("weights"))

        self.name: str = name
        self.times: NDArray[np.int64] = ticks["times"]
        self.unit: Fraction = unit
        self.line = line.converted(lambda place, _: ticks[place])
        if self.history:
            in_ticks = dict(zip(times["history"], ticks["history"].tolist(), strict=True))
            self.history = tuple(station.converted(in_ticks.get) for station in self.history)
        self.jobs: tuple[str, ...] | None = None if names is None else distinct_names("jobs", names, n)
        self.due: NDArray[np.int64] | None = ticks.get("due")
        self.releases: NDArray[np.int64] | None = ticks.get("releases")
        self.not_before: NDArray[np.int64] | None = ticks.get("not_before")
        self.weights: NDArray[np.int64] | None = weights
        self.weight_unit: Fraction = weight_unit
        self.families: NDArray[np.int64] | None = _families(columns.get("families"), n, line.family_count)
        self.frozen: tuple[int, ...] | None = None if frozen is None else frozen_jobs(frozen, n)
        self._protect_arrays()

    @property
    def n(self) -> int:
        """The number of jobs."""
        return self.times.shape[0]

    @property
    def m(self) -> int:
        """The number of machines."""
        return self.times.shape[1]

    @property
    def machines(self) -> tuple[str, ...] | None:
        """The names of the machines, or None."""
        return self.line.machines

    @property
    def setups(self) -> NDArray[np.int64] | None:
        """In ticks, or None."""
        return self.line.setups

    @property
    def buffers(self) -> tuple[int | float, ...] | None:
        """A tuple, or None."""
        return self.line.buffers

    @property
    def capacities(self) -> tuple[int, ...] | None:
        """A tuple, or None."""
        return self.line.capacities

    @property
    def max_wait(self) -> tuple[int | float, ...] | None:
        """A tuple in ticks, or None."""
        return self.line.max_wait

    @property
    def times_by_line(self) -> NDArray[np.int64]:
        """In ticks, indexed `[line, job, machine]`."""
        return np.stack([each.times for each in self.by_line])

    @property
    def by_line(self) -> tuple["Instance", ...]:
        """For each line, the instance of that line alone. It has all the jobs, also those that it may not make."""
        return self._parts if self.lines else (self,)

    @cached_property
    def _parts(self) -> tuple["Instance", ...]:
        """Equal lines share one."""
        alone = {"lines": None, "allowed": None, "own_lines": (), "part_of": self}
        parts = {id(own): changed(self, **alone, **own._asdict()) for own in self.own_lines}
        return tuple(parts[id(own)] for own in self.own_lines)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_parts"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._protect_arrays()  # which pickle forgets

    def _protect_arrays(self) -> None:
        for value in chain(vars(self).values(), *self.own_lines):
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __repr__(self) -> str:
        name = f"{printable(self.name)} " if self.name else ""
        lines = f"{len(self.lines)} lines of " if self.lines else ""
        return f"<Instance {name}of {self.n} jobs on {lines}{self.m} machines>"


def instance_of(
    jobs: Sequence[Job],
    line: Line,
    *,
    name: str = "",
    time_unit: str | None = None,
    frozen: Iterable[int] = (),
    history: History | None = None,
) -> Instance:
    """The instance with a row for each piece of these jobs. The line's times are in the user's unit, as theirs are."""
    quantities = [job.quantity for job in jobs]
    check_size(sum(quantities), len(line.stations))

    def for_each_piece(values: Iterable[Any]) -> NDArray[Any]:
        return np.fromiter(values, object, len(jobs)).repeat(quantities)

    def column(field: str, default: Any, convert: Callable[[Any], Any] = lambda value: value) -> NDArray[Any] | None:
        values = [getattr(job, field) if job.quantity else None for job in jobs]
        if all(value is None for value in values):
            return None
        return for_each_piece(default if value is None else convert(value) for value in values)

    def from_the_start(moment: Any) -> Any:
        if not isinstance(moment, datetime):
            return moment
        assert line.calendar is not None
        return line.calendar.amount_until(moment, time_unit)

    indices = {family: index for index, family in enumerate(line.families or ())}
    columns = {
        "due": column("due", inf, from_the_start),
        "weights": column("weight", 1),
        "releases": column("release", 0, lambda at: max(0, from_the_start(at)) if isinstance(at, datetime) else at),
        "not_before": column("not_before", 0),
        "families": column("family", 0, lambda it: indices.setdefault(it, len(indices)) if isinstance(it, str) else it),
    }
    instance = Instance.__new__(Instance)
    instance.history = history
    names, instance.orders = _names_and_orders(jobs)
    dates = [job.due if isinstance(job.due, datetime) else job.due_date for job in jobs]
    instance.due_dates = tuple(for_each_piece(dates)) if any(dates) else None
    headers = dict.fromkeys(header for job in jobs for header in job.carried)
    instance.carried = {key: tuple(for_each_piece(job.carried.get(key, "") for job in jobs)) for key in headers}
    line = replace(line, families=tuple(indices) or None)
    instance._fill(_times_of_pieces(jobs), line, name, time_unit, names, frozen, columns)
    return instance


def jobs_of(instance: Instance) -> list[Job]:
    """A job for each row, from which `instance_of` would build the same instance."""

    def column(ticks: NDArray[np.int64] | None, unit: Fraction | int = instance.unit) -> list[Any]:
        return [None] * instance.n if ticks is None else exact_amounts(ticks, unit).tolist()

    due = column(instance.due)
    if instance.due is not None:
        due = [inf if is_open else date for date, is_open in zip(due, instance.due == NO_DEADLINE, strict=True)]
    times, releases, not_before = column(instance.times), column(instance.releases), column(instance.not_before)
    weights, families = column(instance.weights, instance.weight_unit), column(instance.families, 1)
    return [
        Job(
            instance.jobs[row] if instance.jobs else None,
            times[row],
            due=due[row],
            due_date=instance.due_dates[row] if instance.due_dates else None,
            weight=weights[row],
            release=releases[row],
            not_before=not_before[row],
            family=families[row],
            carried={header: texts[row] for header, texts in instance.carried.items()},
            order=instance.orders[row] if instance.orders else None,
        )
        for row in range(instance.n)
    ]


def line_of(instance: Instance) -> Line:
    """Its line, in the user's unit."""
    return instance.line.converted(lambda _, ticks: exact_amounts(ticks, instance.unit))


def changed(instance: Instance, **attributes: Any) -> Instance:
    """The same instance with other attributes, which are not checked."""
    other = copy(instance)
    vars(other).update(attributes)
    other._protect_arrays()
    return other


def with_each_line(instance: Instance, change: Callable[[Line], Line]) -> Instance:
    """The same instance with one change made to all its lines. Equal lines stay equal."""
    owns = {id(own): own._replace(line=change(own.line)) for own in instance.own_lines}
    return changed(instance, line=change(instance.line), own_lines=tuple(owns[id(own)] for own in instance.own_lines))


def check_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"Expected an Instance, not {type(instance).__name__}: use blockshop.load or Instance.")


def features_of(instance: Instance) -> list[str]:
    """Those of `FEATURES` that it has."""
    return [
        feature
        for feature in FEATURES
        if (instance.line.has_changeovers if feature == "setups" else getattr(instance, feature) is not None)
    ]


def has_only_times(instance: Instance) -> bool:
    return not (features_of(instance) or instance.lines or instance.line.stop_features)


def earliest_starts(instance: Instance) -> NDArray[np.int64] | None:
    """For each job, the tick before which it cannot start, for whichever reason."""
    given = [ticks for ticks in (instance.releases, instance.not_before) if ticks is not None]
    return np.max(given, axis=0) if given else None


def in_user_unit(instance: Instance, ticks: int) -> int | float:
    """A time. It is an int where the instance has whole numbers, and otherwise the nearest float."""
    value = int(ticks) * instance.unit
    return int(value) if instance.unit.denominator == 1 else float(value)


def table_in_user_unit(instance: Instance, ticks: NDArray[np.int64]) -> NDArray[Any]:
    """`in_user_unit` for an array."""
    unit = instance.unit
    whole = ticks * unit.numerator
    return whole if unit.denominator == 1 else whole / unit.denominator


def _times_of_pieces(jobs: Sequence[Job]) -> NDArray[Any]:
    rows: list[Sequence[Amount]] = []
    repeats = []
    for job in jobs:
        alike = job.quantity
        if job.setup is not None and alike:
            rows.append([time + setup for time, setup in zip(job.times, job.setup, strict=True)])
            repeats.append(1)
            alike -= 1
        if alike:
            rows.append(job.times)
            repeats.append(alike)
    return table_of_times(rows).repeat(repeats, axis=0)


def _names_and_orders(jobs: Sequence[Job]) -> tuple[list[str] | None, tuple[str, ...] | None]:
    """For each piece. A job without a name goes by its number from 1, if any other has a name or a quantity."""
    if all(job.name is None and job.quantity == 1 for job in jobs):
        return None, None
    names: list[str] = []
    orders: list[str] = []
    for number, job in enumerate(jobs, 1):
        name = str(number) if job.name is None else job.name
        names += [name] if job.quantity == 1 else [piece_name(name, piece + 1) for piece in range(job.quantity)]
        orders += [job.order or name] * job.quantity
    return names, None if orders == names else tuple(orders)


def _weights(weights: NDArray[Any] | None) -> tuple[NDArray[np.int64] | None, Fraction]:
    """As whole multiples of a unit of their own."""
    if weights is None:
        return None, Fraction(1)
    if has_timedeltas(weights):
        raise InputError("weights must be plain numbers, not durations.")
    ticks, unit = common_ticks({"weights": weights})
    return ticks["weights"], unit


def _families(families: NDArray[Any] | None, n: int, count: int | None) -> NDArray[np.int64] | None:
    """`count` is the size of the tables of changeovers, if there are any."""
    if families is None:
        if count not in (None, n):
            raise InputError(f"setups has {count} families for {n} jobs. Give each job's in families.")
        return None if count is None else np.arange(n)
    most = MAX_JOBS if count is None else count - 1
    return np.array([whole_number(f"families[{job}]", family, 0, most) for job, family in enumerate(families)])


def frozen_jobs(frozen: Any, n: int) -> tuple[int, ...] | None:
    if isinstance(frozen, str) or not isinstance(frozen, Iterable):
        raise InputError(f"frozen must be a list of jobs, not {frozen!r}.")
    jobs = tuple(whole_number(f"frozen[{position}]", job, 0, n - 1) for position, job in enumerate(frozen))
    for job, uses in Counter(jobs).most_common(1):
        if uses > 1:
            raise InputError(f"Job {job} is frozen {uses} times.")
    return jobs or None
