"""What is reported: a schedule on its timeline, the objective, and the run that found it if there was one."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.instances import benchmarks
from blockshop.instances.history import Changeover
from blockshop.instances.instance import Instance
from blockshop.instances.labels import line_labels, machine_labels
from blockshop.instances.timeline import Moment, StartDate, Timeline
from blockshop.instances.units import shown
from blockshop.planning.changes import Changes, changes_of
from blockshop.problem.objective import Objective
from blockshop.problem.operations import Columns, Operations, has_changeovers, operations_of
from blockshop.problem.planned_orders import PlannedOrder, planned_orders
from blockshop.problem.planners_rule import grouped_order, in_order_of
from blockshop.problem.reference import Timetable
from blockshop.problem.schedule import Schedule
from blockshop.solver.result import Result
from blockshop.support.errors import InputError
from blockshop.support.text import printable

Amount = int | float  # of working time, in the user's unit


class Shares(NamedTuple):
    """What a machine does, as shares of the makespan. If it holds several jobs, they are means over its places."""

    machine: str | int
    working: float
    changeover: float
    blocked: float
    idle: float
    line: str | int | None = None  # if there are several

    @property
    def name(self) -> str | int:
        """As a flag would name it."""
        return self.machine if self.line is None else f"{self.line}/{self.machine}"

    @property
    def busy(self) -> float:
        return self.working + self.changeover


class Lots(NamedTuple):
    """The runs of pieces that have one order and one family. An order that is kept together is one lot."""

    order: NDArray[np.int64]  # an index into `Answer.orders`
    first: NDArray[np.int64]  # the position of its first piece
    last: NDArray[np.int64]

    @property
    def pieces(self) -> NDArray[np.int64]:
        return self.last - self.first + 1

    @property
    def by_position(self) -> NDArray[np.int64]:
        """The index of each piece's lot."""
        return np.arange(len(self.first)).repeat(self.pieces)


def tardiness_of(order: PlannedOrder) -> Amount:
    return max(0, order.lateness or 0)


@dataclass(frozen=True)
class Answer:
    schedule: Schedule  # with its pieces numbered as they run
    timeline: Timeline
    objective: Objective
    result: Result | None = None

    @classmethod
    def of(cls, found: Result | Schedule, start_date: StartDate = None, objective: str | None = None) -> "Answer":
        """A result has its own objective. That of a schedule is by default the one that its instance was read for."""
        if not isinstance(found, Result | Schedule):
            raise InputError(f"Expected what solve or evaluate returns, not {type(found).__name__}.")
        result = None
        if isinstance(found, Result):
            result, objective, found = found, found.objective, found.schedule
        schedule = Schedule(found.instance, found.solution.numbered_as_they_run())
        return cls(
            schedule,
            Timeline.of(found.instance, start_date),
            Objective.of(objective or found.instance.objective),
            result,
        )

    @property
    def instance(self) -> Instance:
        return self.schedule.instance

    @cached_property
    def operations(self) -> Operations:
        return operations_of(self.timeline, self.schedule.solution)

    @cached_property
    def sequence(self) -> list[str | int]:
        return self.schedule.solution.labels

    @property
    def sequences(self) -> list[list[str | int]]:
        return [self.sequence[own] for own in self.spans]

    @cached_property
    def spans(self) -> list[slice]:
        """The positions of each line."""
        edges = accumulate(map(len, self.schedule.sequences), initial=0)
        return [slice(*pair) for pair in pairwise(edges)]

    @cached_property
    def cost(self) -> Amount:
        return self.schedule.cost(self.objective)

    @cached_property
    def benchmark(self) -> benchmarks.Benchmark | None:
        """The one whose published value this cost may be compared with."""
        return benchmarks.recognise(self.instance) if self.objective.is_makespan else None

    @cached_property
    def begin(self) -> Moment:
        """When the line first works, or could."""
        return self.timeline.start(0)

    @property
    def end(self) -> Moment:
        return self.timeline.listed(self.operations.departure[:, -1].max(keepdims=True))[0]

    # The planner's rules of thumb, which keep frozen jobs in front as the plan does

    @cached_property
    def file_order(self) -> "Answer":
        return self._in_order_of(range(self.instance.n))

    @cached_property
    def due_date_sort(self) -> "Answer | None":
        """Jobs that are due at once stay in the file's order."""
        due = self.instance.due
        return None if due is None else self._in_order_of(np.argsort(due, kind="stable").tolist())

    @cached_property
    def grouped_rule(self) -> "Answer | None":
        """Day by day, and within a day family by family."""
        return None if self.instance.families is None else self._in_order_of(grouped_order(self.instance))

    @cached_property
    def sheet_split(self) -> "Answer | None":
        """The grouped rule, on the lines that a column of the sheet names."""
        names = self.instance.lines or ()
        lines = {job: names.index(line) for job, line in enumerate(self.instance.basis.sheet_lines) if line}
        return self._in_order_of(grouped_order(self.instance), lines) if lines else None

    def _in_order_of(self, jobs: Iterable[int], lines: Mapping[int, int] = {}) -> "Answer":
        frozen = (self.result.frozen if self.result else self.instance.frozen) or ()
        as_planned = dict(zip(self.schedule.sequence, self.operations.lines.tolist(), strict=True)) if frozen else {}
        solution = in_order_of(self.instance, jobs, frozen, {**lines, **{job: as_planned[job] for job in frozen}})
        schedule = Schedule(self.instance, solution)
        return Answer(schedule, self.timeline, self.objective)

    def saving(self, other: "Answer") -> Amount:
        """How much less this costs than another, without the error of subtracting floats."""
        return type(self.cost)(Decimal(str(other.cost)) - Decimal(str(self.cost)))

    # The orders

    @property
    def is_in_orders(self) -> bool:
        """Whether it is a planner's problem, and not only a table of times."""
        instance = self.instance
        return not (instance.orders is None and instance.due is None and instance.families is None)

    @cached_property
    def orders(self) -> list[PlannedOrder]:
        """As they begin."""
        positions = np.argsort(self.schedule.sequence)
        by_job = Timetable(*(table[positions] for table in self.operations.ticks))
        return planned_orders(self.schedule.solution, by_job, self.timeline)

    @cached_property
    def late_orders(self) -> list[PlannedOrder]:
        """The latest first."""
        return sorted(filter(tardiness_of, self.orders), key=tardiness_of, reverse=True)

    @cached_property
    def changes(self) -> Changes | None:
        """Against the earlier plan, if this is a re-plan."""
        return changes_of(self.schedule.solution, [order.order for order in self.late_orders])

    @cached_property
    def lots(self) -> Lots:
        sequence = self.schedule.sequence
        order_of = {job: index for index, order in enumerate(self.orders) for job in order.jobs}
        orders = np.array([order_of[job] for job in sequence])
        is_new = (np.diff(orders) != 0) | (np.diff(self.operations.lines) != 0)
        if self.instance.families is not None:
            is_new |= np.diff(self.instance.families[sequence]) != 0
        first = np.flatnonzero([True, *is_new])
        return Lots(orders[first], first, np.append(first[1:], len(sequence)) - 1)

    @property
    def brief_sequences(self) -> list[list[str | int]]:
        """For each line the orders, unless one of them is split."""
        if len(self.lots.first) > len(self.orders):
            return self.sequences
        return [[order.order for order in self.orders if order.line == line] for line in line_labels(self.instance)]

    def order_descriptions(self, taken: Collection[str] = ()) -> Columns:
        """The family and the carried columns of each order's first piece."""
        _, first_lots = np.unique(self.lots.order, return_index=True)
        positions = self.lots.first[first_lots]
        return {name: texts[positions] for name, texts in self.operations.descriptions(taken).items()}

    # The machines

    @property
    def changeovers(self) -> int | None:
        """Before how many jobs some machine is changed over. Without setup times, how often the family changes."""
        if has_changeovers(self.instance):
            return int(self.operations.changeover.any(axis=1).sum())
        if self.instance.families is None:
            return None
        return sum(int(np.count_nonzero(np.diff(self.instance.families[jobs]))) for jobs in self.schedule.sequences)

    @property
    def changeover_time(self) -> Amount | None:
        """Of all machines together."""
        return self.schedule.cost("changeover_time") if has_changeovers(self.instance) else None

    def named_changeovers(self, machine: int, on_line: int = 0) -> Iterator[tuple[Changeover, str]]:
        """Each with a name such as "Changeover: Red to Blue", and its position among those of all lines."""
        operations = self.operations.by_line[on_line]
        line, families = operations.instance.line, operations.instance.families
        names = line.stations[machine].families or line.families

        def family_at(position: int) -> str:
            if names is None or families is None or not 0 <= position < len(operations.sequence):
                return ""
            return names[families[operations.sequence[position]]]

        set_up_for: dict[int, str] = {}  # by position, where a re-plan or --current has left the station otherwise
        for changeover in operations.changeovers_by_machine[machine]:
            position = changeover.position
            before = set_up_for.get(position, family_at(position - 1))
            after = set_up_for[position] = changeover.family or family_at(position)
            if changeover.length:
                name = f"Changeover: {before} to {after}" if before and after else "Changeover"
                yield changeover._replace(position=self.spans[on_line].start + position), printable(name)

    @property
    def changeover_cost(self) -> int | float | None:
        has_costs = any(each.line.changeover_costs is not None for each in self.instance.by_line)
        return self.schedule.cost("changeover_cost") if has_costs else None

    @cached_property
    def shares(self) -> list[Shares]:
        """Line by line."""
        lines = line_labels(self.instance) if self.instance.lines else [None]
        return [each for pair in zip(self.operations.by_line, lines, strict=True) for each in self._shares_on(*pair)]

    def _shares_on(self, operations: Operations, line: str | int | None) -> list[Shares]:
        instance, ticks = operations.instance, operations.ticks
        capacities = np.array([each.capacity for each in instance.line.stations], float)
        available = max(1, self.operations.ticks.departure.max()) * capacities
        working = np.minimum(instance.times[operations.sequence], ticks.finish - ticks.start)  # but for what runs on
        tables = (working, operations.changeover, ticks.departure - ticks.finish)
        taken = [table.sum(axis=0, dtype=float) / available for table in tables]
        columns = (share.round(12).tolist() for share in (*taken, np.maximum(0, 1 - np.sum(taken, axis=0))))
        rows = zip(machine_labels(instance), *columns, strict=True)
        return [Shares(*row)._replace(line=line) for row in rows]

    @property
    def bottleneck(self) -> Shares:
        """The first of the machines that spend the most time on working and changing over."""
        return max(self.shares, key=lambda shares: shares.busy)

    # As text

    def shown(self, amount: Amount) -> str:
        return shown(amount, self.instance.time_unit)

    def shown_cost(self, cost: Amount, objective: Objective | None = None) -> str:
        return shown(cost, (objective or self.objective).time_unit(self.instance))

    def shown_delay(self, amount: Amount) -> str:
        """Beside clock times, 3841 minutes are 64 h 01 min."""
        if self.timeline.calendar is None or self.instance.time_unit != "minutes" or amount < 60:
            return self.shown(amount)
        hours, minutes = divmod(round(amount), 60)
        return f"{hours:,} h {minutes:02} min"

    def shown_moment(self, moment: Moment, day_format: str = "%a %Y-%m-%d", is_due: bool = False) -> str:
        """A clock time has seconds only where they are not 0. Due at midnight is 24:00 of the day before."""
        if not isinstance(moment, datetime):
            return self.shown(moment)
        if is_due and moment.time() == time.min:
            return f"{moment - timedelta(days=1):{day_format}} 24:00"
        return f"{moment:{day_format} %H:%M:%S}".removesuffix(":00")
