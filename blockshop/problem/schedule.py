"""A sequence and its schedule, in the user's unit."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.instance import Instance, check_instance, table_in_user_unit
from blockshop.instances.orders import first_rows
from blockshop.instances.solution import Sequences, Solution
from blockshop.instances.timeline import StartDate, Timeline
from blockshop.problem import reference
from blockshop.problem.objective import FLOWTIME, MAKESPAN, TARDINESS, Objective
from blockshop.problem.operations import operations_of
from blockshop.problem.planned_orders import PlannedOrder, planned_orders

if TYPE_CHECKING:
    from pandas import DataFrame


class Schedule:
    """The schedule in which every job of a sequence moves on as early as the line allows.

    `evaluate` returns one, and every `Result` holds one. All values are in the unit of the instance's times, and are
    computed by the plain reference when they are first asked for. They are integers where the instance has only whole
    numbers, and otherwise floats. The tables are indexed `[job, machine]` like `Instance.times`, and not by position.

    Args:
        instance: The jobs and their times.
        sequence: Every job once, as row indices from 0. Several lines have a list each.

    Attributes:
        instance: The instance that was given.
        sequence: The jobs in the order in which they enter the line. Several lines stand one after another.
        sequences: One for each line.

    Raises:
        InputError: If `instance` is no `Instance`, or a job is unknown, repeated or missing.

    Examples:
        Job 1 is done on the first machine at 5, and blocks it until job 0 leaves the second at 7.

        >>> schedule = Schedule(Instance([[3, 4], [2, 5]]), [0, 1])
        >>> schedule.finish.tolist()
        [[3, 7], [5, 12]]
        >>> schedule.departure.tolist()
        [[3, 7], [7, 12]]
    """

    def __init__(self, instance: Instance, sequence: Sequences) -> None:
        check_instance(instance)
        self.instance: Instance = instance
        self.solution = Solution.of(instance, sequence)  # not public
        self.sequence: list[int] = self.solution.sequence
        self.sequences: list[list[int]] = list(self.solution.sequences)

    @cached_property
    def makespan(self) -> int | float:
        """When the last job leaves its line."""
        return self.cost(MAKESPAN)

    @property
    def flowtime(self) -> int | float:
        """The weighted sum of the orders' times from release to completion."""
        return self.cost(FLOWTIME)

    @property
    def tardiness(self) -> int | float | None:
        """The weighted sum of the times by which orders are late, or None without due dates."""
        return None if self.instance.due is None else self.cost(TARDINESS)

    @property
    def late(self) -> int | None:
        """How many orders are completed after their due date, or None without due dates."""
        if self.instance.due is None:
            return None
        firsts = first_rows(self.instance)
        done = {firsts[job]: end for job, end in zip(self.sequence, self._completions, strict=True)}
        return sum(delay > 0 for delay in reference.lateness(self.instance, done))

    @cached_property
    def orders(self) -> list[PlannedOrder]:
        """A record for each order, as they begin. A job without a quantity is an order of one piece."""
        return planned_orders(self.solution, self._ticks)

    def cost(self, objective: str | Mapping[str, float] | Objective) -> int | float:
        """The value of an objective for this schedule.

        Args:
            objective: A term, or a weighted sum such as "late=200,changeover_cost=1", which may be a dict. The terms
                are makespan, flowtime, tardiness, late, changeover_time and changeover_cost.

        Returns:
            Times count in the instance's unit. In flowtime, tardiness and late, each order counts with its weight.

        Raises:
            InputError: If the objective is unknown, or needs due dates or changeovers that the instance lacks.
        """
        objective = Objective.of(objective)
        objective.check(self.instance)
        ticks = reference.cost_of_completions(self.instance, self.solution, self._completions, objective)
        return objective.in_user_unit(self.instance, ticks)

    @cached_property
    def start(self) -> NDArray[np.int64] | NDArray[np.float64]:
        """When each job enters each machine."""
        return table_in_user_unit(self.instance, self._ticks.start)

    @cached_property
    def finish(self) -> NDArray[np.int64] | NDArray[np.float64]:
        """When the processing of each job on each machine is done."""
        return table_in_user_unit(self.instance, self._ticks.finish)

    @cached_property
    def departure(self) -> NDArray[np.int64] | NDArray[np.float64]:
        """When each job leaves each machine. From `finish` until then it blocks the machine."""
        return table_in_user_unit(self.instance, self._ticks.departure)

    @cached_property
    def blocked(self) -> NDArray[np.int64] | NDArray[np.float64]:
        """How long each job blocks each machine, which is `departure - finish`."""
        return table_in_user_unit(self.instance, self._ticks.departure - self._ticks.finish)

    def to_frame(self, start_date: StartDate = None) -> "DataFrame":
        """The operations as a table, with a row for each job on each machine, in the order of the sequence.

        Args:
            start_date: When the plan begins, as a datetime, a date or text such as "2027-03-01 06:00". With it, or with
                the calendar that the instance was loaded with, the moments are clock times.

        Returns:
            The columns `position`, `job`, `machine`, `start`, `finish`, `departure` and `blocked`, and where the
            instance has them `line`, `changeover`, the family and the carried columns. Jobs, machines and lines go by
            their names, or else by numbers from 1. The pieces of an order are numbered as they run.

        Raises:
            InputError: If the start date cannot be read or is not the calendar's, or the instance has no time unit.

        Examples:
            >>> Schedule(Instance([[3, 4], [2, 5]], jobs=["A", "B"]), [0, 1]).to_frame()
               position job  machine  start  finish  departure  blocked
            0         1   A        1      0       3          3        0
            1         1   A        2      3       7          7        0
            2         2   B        1      3       5          7        2
            3         2   B        2      7      12         12        0
        """
        from pandas import DataFrame

        timeline = Timeline.of(self.instance, start_date)
        frame = DataFrame(operations_of(timeline, self.solution.numbered_as_they_run()).columns()).infer_objects()
        if (calendar := timeline.calendar) and calendar.start.tzinfo:
            for name in ("start", "finish", "departure"):
                frame[name] = frame[name].dt.tz_localize("UTC").dt.tz_convert(calendar.zone or calendar.start.tzinfo)
        return frame

    @cached_property
    def _completions(self) -> list[int]:
        return reference.completions(self.instance, self.solution)

    @cached_property
    def _ticks(self) -> reference.Timetable:
        return reference.timetable(self.instance, self.solution)

    def __repr__(self) -> str:
        return f"<Schedule of {self.instance.n} jobs on {self.instance.m} machines, makespan {self.makespan}>"


def evaluate(instance: Instance, sequence: Sequences) -> Schedule:
    """Compute the schedule of one sequence. For many sequences, an `Evaluator` is far faster.

    Args:
        instance: The jobs and their times.
        sequence: Every job once, as row indices from 0. Several lines have a list each, such as `[[0, 2], [1]]`.

    Returns:
        When each job enters and leaves each machine, and the value of each objective.

    Raises:
        InputError: If `instance` is no `Instance`, or a job is unknown, repeated or missing.

    Examples:
        >>> schedule = evaluate(Instance([[3, 4], [2, 5]], due=[10, 10]), [1, 0])
        >>> schedule.makespan, schedule.flowtime, schedule.tardiness, schedule.late
        (11, 18, 1, 1)
    """
    return Schedule(instance, sequence)


def with_completions(instance: Instance, sequence: Sequences, completions: list[int]) -> Schedule:
    """A schedule whose completions the reference has computed already."""
    schedule = Schedule(instance, sequence)
    schedule._completions = completions
    return schedule
