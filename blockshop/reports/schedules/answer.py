"""What is reported: a schedule on its timeline, the objective, and the run that found it if there was one."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.instances import benchmarks
from blockshop.instances.instance import Instance, in_user_unit
from blockshop.instances.labels import machine_labels, order_labels
from blockshop.instances.solution import Solution
from blockshop.instances.ticks import NO_DEADLINE
from blockshop.instances.timeline import Moment, StartDate, Timeline
from blockshop.instances.units import shown
from blockshop.problem.objective import Objective
from blockshop.problem.operations import Operations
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


class LateOrder(NamedTuple):
    """An order is as late as its latest piece."""

    order: str | int
    due: Moment
    completion: Moment
    tardiness: Amount  # not weighted
    late_pieces: int
    pieces: int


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

    @property
    def begin(self) -> Moment:
        """When the line first works, or could."""
        return self.timeline.start(0)

    @property
    def end(self) -> Moment:
        return self.timeline.listed(self.operations.departure[-1:, -1])[0]

    # The planner's rules of thumb, which keep frozen jobs in front as the plan does

    @cached_property
    def file_order(self) -> "Answer":
        return self._in_order_of(np.arange(self.instance.n))

    @cached_property
    def due_date_sort(self) -> "Answer | None":
        """Jobs that are due at once stay in the file's order."""
        due = self.instance.due
        return None if due is None else self._in_order_of(np.argsort(due, kind="stable"))

    def _in_order_of(self, jobs: NDArray[np.int64]) -> "Answer":
        frozen = self.result.frozen if self.result else self.instance.frozen
        schedule = Schedule(self.instance, Solution.behind(self.instance, frozen, jobs.tolist()))
        return Answer(schedule, self.timeline, self.objective)

    def saving(self, other: "Answer") -> Amount:
        """How much less this costs than another, without the error of subtracting floats."""
        return type(self.cost)(Decimal(str(other.cost)) - Decimal(str(self.cost)))

    # Late orders

    @cached_property
    def due(self) -> list[Moment | None]:
        """By position."""
        if self.instance.due is None:
            return [None] * self.instance.n
        ticks = self.instance.due[self.schedule.sequence].tolist()
        moments = {date: self.timeline.finish(date) for date in set(ticks) - {NO_DEADLINE}}
        return [moments.get(date) for date in ticks]

    @cached_property
    def tardiness(self) -> NDArray[np.int64]:
        """By position, in ticks, and not weighted."""
        if self.instance.due is None:
            return np.zeros(self.instance.n, np.int64)
        return np.maximum(0, self.operations.ticks.departure[:, -1] - self.instance.due[self.schedule.sequence])

    @cached_property
    def late_orders(self) -> list[LateOrder]:
        """The latest first."""
        orders = self.operations.by_position(order_labels(self.instance))
        pieces = Counter(orders)
        late_pieces = Counter(orders[self.tardiness > 0])
        completions = self.timeline.listed(self.operations.departure[:, -1])
        late: dict[str | int, LateOrder] = {}
        for position in np.argsort(-self.tardiness, kind="stable")[: late_pieces.total()]:
            order = orders[position]
            due = self.due[position]
            if order not in late and due is not None:
                tardiness = in_user_unit(self.instance, self.tardiness[position])
                late[order] = LateOrder(order, due, completions[position], tardiness, late_pieces[order], pieces[order])
        return list(late.values())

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

    def changeovers_before_now(self) -> Iterator[str]:
        """A changeover begins when the job before has left, and in a new plan that may be past. This says where."""
        instance = self.instance
        if instance.now is None or not instance.line.has_changeovers:
            return
        starts = self.operations.ticks.start
        position = int(starts[:, 0].searchsorted(ceil(instance.now / instance.unit)))  # of the first job to start
        if position == instance.n:
            return
        order = order_labels(instance)[self.schedule.sequence[position]]
        latest_begins = (starts[position] - self.operations.changeover[position]).tolist()
        for station, begin in zip(machine_labels(instance), latest_begins, strict=True):
            if (lead := instance.now - begin * instance.unit) > 0:
                yield printable(
                    f"The plan counts on the changeover for {order} at {station} having begun "
                    f"{self.shown(float(lead))} before now. If it has not, that job waits there for as long."
                )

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

    def shown_moment(self, moment: Moment) -> str:
        """A clock time has its weekday, and seconds only where they are not 0."""
        if not isinstance(moment, datetime):
            return self.shown(moment)
        return f"{moment:%a %Y-%m-%d %H:%M:%S}".removesuffix(":00")
