"""What is reported: a schedule on its timeline, the objective, and the run that found it if there was one."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.instances import benchmarks
from blockshop.instances.history import Changeover
from blockshop.instances.instance import Instance, in_user_unit
from blockshop.instances.labels import machine_labels
from blockshop.instances.solution import Solution
from blockshop.instances.timeline import Moment, StartDate, Timeline
from blockshop.instances.units import shown
from blockshop.planning.changes import Changes, changes_of
from blockshop.problem.objective import Objective
from blockshop.problem.operations import Columns, Operations
from blockshop.problem.planned_orders import PlannedOrder, planned_orders
from blockshop.problem.planners_rule import grouped_rule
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
        return Operations(self.timeline, self.schedule.sequence)

    @cached_property
    def sequence(self) -> list[str | int]:
        return self.schedule.solution.labels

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
        return self.timeline.listed(self.operations.departure[-1:, -1])[0]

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
        return None if self.instance.families is None else self._in_order_of(grouped_rule(self.instance))

    def _in_order_of(self, jobs: Iterable[int]) -> "Answer":
        frozen = self.result.frozen if self.result else self.instance.frozen
        schedule = Schedule(self.instance, Solution.behind(self.instance, frozen, jobs))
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
        return planned_orders(self.instance, self.schedule.sequence, by_job, self.timeline)

    @cached_property
    def late_orders(self) -> list[PlannedOrder]:
        """The latest first."""
        return sorted(filter(tardiness_of, self.orders), key=tardiness_of, reverse=True)

    @cached_property
    def changes(self) -> Changes | None:
        """Against the earlier plan, if this is a re-plan."""
        return changes_of(self.instance, self.schedule.sequence, [order.order for order in self.late_orders])

    @cached_property
    def lots(self) -> Lots:
        sequence = self.schedule.sequence
        order_of = {job: index for index, order in enumerate(self.orders) for job in order.jobs}
        orders = np.array([order_of[job] for job in sequence])
        is_new = np.diff(orders) != 0
        if self.instance.families is not None:
            is_new |= np.diff(self.instance.families[sequence]) != 0
        first = np.flatnonzero([True, *is_new])
        return Lots(orders[first], first, np.append(first[1:], len(sequence)) - 1)

    @property
    def brief_sequence(self) -> list[str | int]:
        """The orders, unless one of them is split."""
        return [order.order for order in self.orders] if len(self.lots.first) == len(self.orders) else self.sequence

    def order_descriptions(self, taken: Collection[str] = ()) -> Columns:
        """The family and the carried columns of each order's first piece."""
        _, first_lots = np.unique(self.lots.order, return_index=True)
        positions = self.lots.first[first_lots]
        return {name: texts[positions] for name, texts in self.operations.descriptions(taken).items()}

    # The machines

    @property
    def changeovers(self) -> int | None:
        """Before how many jobs some machine is changed over. Without setup times, how often the family changes."""
        if self.instance.families is None:
            return None
        if not self.instance.line.has_changeovers:
            return int(np.count_nonzero(np.diff(self.instance.families[self.schedule.sequence])))
        return int(self.operations.changeover.any(axis=1).sum())

    @property
    def changeover_time(self) -> Amount | None:
        """Of all machines together."""
        if not self.instance.line.has_changeovers:
            return None
        return in_user_unit(self.instance, self.operations.changeover.sum())

    def named_changeovers(self, machine: int) -> Iterator[tuple[Changeover, str]]:
        """Each with a name such as "Changeover: Red to Blue". A station may have families of its own."""
        line, families = self.instance.line, self.instance.families
        names = line.stations[machine].families or line.families

        def family_at(position: int) -> str:
            if names is None or families is None or not 0 <= position < self.instance.n:
                return ""
            return names[families[self.schedule.sequence[position]]]

        set_up_for: dict[int, str] = {}  # by position, where a re-plan or --current has left the station otherwise
        for changeover in self.operations.changeovers_by_machine[machine]:
            position = changeover.position
            before = set_up_for.get(position, family_at(position - 1))
            after = set_up_for[position] = changeover.family or family_at(position)
            if changeover.length:
                yield changeover, printable(f"Changeover: {before} to {after}" if before and after else "Changeover")

    @property
    def changeover_cost(self) -> int | float | None:
        return None if self.instance.line.changeover_costs is None else self.schedule.cost("changeover_cost")

    @cached_property
    def shares(self) -> list[Shares]:
        ticks = self.operations.ticks
        available = max(1, ticks.departure.max()) * np.array(
            [each.capacity for each in self.instance.line.stations], float
        )
        tables = (self.instance.times, self.operations.changeover, ticks.departure - ticks.finish)
        taken = [table.sum(axis=0, dtype=float) / available for table in tables]
        columns = (share.round(12).tolist() for share in (*taken, np.maximum(0, 1 - np.sum(taken, axis=0))))
        return [Shares(*row) for row in zip(machine_labels(self.instance), *columns, strict=True)]

    @property
    def bottleneck(self) -> Shares:
        """The first of the machines that spend the most time on working and changing over."""
        return max(self.shares, key=lambda shares: shares.busy)

    # As text

    def shown(self, amount: Amount) -> str:
        return shown(amount, self.instance.time_unit)

    def shown_cost(self, cost: Amount, objective: Objective | None = None) -> str:
        """A cost that counts orders or money has no unit."""
        return shown(cost, self.instance.time_unit if (objective or self.objective).is_time else None)

    def shown_delay(self, amount: Amount) -> str:
        """Beside clock times, 3841 minutes are 64 h 01 min."""
        if self.timeline.calendar is None or self.instance.time_unit != "minutes" or amount < 60 or amount % 1:
            return self.shown(amount)
        hours, minutes = divmod(int(amount), 60)
        return f"{hours:,} h {minutes:02} min"

    def shown_moment(self, moment: Moment, day_format: str = "%a %Y-%m-%d", is_due: bool = False) -> str:
        """A clock time has seconds only where they are not 0. Due at midnight is 24:00 of the day before."""
        if not isinstance(moment, datetime):
            return self.shown(moment)
        if is_due and moment.time() == time.min:
            return f"{moment - timedelta(days=1):{day_format}} 24:00"
        return f"{moment:{day_format} %H:%M:%S}".removesuffix(":00")
