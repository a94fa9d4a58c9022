"""A schedule as a planner reads it: a record for each order."""

from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from blockshop.instances.labels import line_labels, order_labels
from blockshop.instances.orders import clock_of, due_moment, is_late_by_the_clock
from blockshop.instances.solution import Solution
from blockshop.instances.ticks import NO_DEADLINE
from blockshop.instances.timeline import Moment, Timeline
from blockshop.problem import reference


class PlannedOrder(NamedTuple):
    """One order of a schedule. Moments are clock times if the instance has a start date, and otherwise numbers.

    Attributes:
        order: Its name, or else its number from 1.
        place: Among the orders of all lines, as they begin, from 1.
        jobs: The rows of its pieces, as they run.
        start: When its first piece enters the line.
        finish: When its last piece leaves it.
        due: None if it has no deadline.
        lateness: From `due` to `finish` by the clock, in the unit of the times and not weighted. Slack is negative.
        line: Its name, or else its number from 1.
    """

    order: str | int
    place: int
    jobs: list[int]
    start: Moment
    finish: Moment
    due: Moment | None
    lateness: int | float | None
    line: str | int


def planned_orders(
    solution: Solution, ticks: reference.Timetable, timeline: Timeline | None = None
) -> list[PlannedOrder]:
    """`ticks` is indexed by job. A timeline may bring a start date that the instance lacks."""
    instance = solution.instance
    timeline = timeline or Timeline.of(instance)
    labels = order_labels(instance)
    pieces: dict[str | int, list[int]] = defaultdict(list)
    lines = {job: line for line, jobs in zip(line_labels(instance), solution.sequences, strict=True) for job in jobs}
    for job in sorted(solution, key=ticks.start[:, 0].tolist().__getitem__):
        pieces[labels[job]].append(job)
    ends = {min(jobs): int(ticks.departure[jobs, -1].max()) for jobs in pieces.values()}
    if any(each.line.stop_features for each in instance.by_line):  # where a tick does not say on which side of a stop
        completions = dict(zip(solution, reference.completions(instance, solution), strict=True))
        ends = {min(jobs): completions[jobs[-1]] for jobs in pieces.values()}
    delays = {} if instance.due is None else dict(zip(ends, reference.lateness(instance, ends), strict=True))
    unit = instance.unit / clock_of(instance).scale if is_late_by_the_clock(instance) else instance.unit

    orders = []
    for place, ((label, jobs), (row, end)) in enumerate(zip(pieces.items(), ends.items(), strict=True), 1):
        begin = int(ticks.start[jobs[0], 0])
        start = timeline.start(begin)
        due = lateness = None
        if instance.due is not None and instance.due[row] != NO_DEADLINE:
            due = due_moment(timeline, row) if timeline.calendar else timeline.finish(instance.due[row])
            lateness = _amount(delays[row], unit)
        finish = timeline.finish(end) if end > begin else start
        finish = timeline.start(end) if isinstance(end, reference.AfterTheStop) else finish
        orders.append(PlannedOrder(label, place, jobs, start, finish, due, lateness, lines[jobs[0]]))
    return orders


def _amount(ticks: int, unit: Fraction) -> int | float:
    return ticks * unit.numerator if unit.denominator == 1 else float(ticks * unit)
