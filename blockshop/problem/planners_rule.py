"""The sequence that a planner makes without a search: day by day, and within a day family by family."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.calendar import MICROSECOND
from blockshop.instances.instance import Instance, earliest_starts
from blockshop.instances.line import Line
from blockshop.instances.orders import due_moment, first_rows
from blockshop.instances.solution import Solution
from blockshop.instances.ticks import NO_DEADLINE
from blockshop.instances.timeline import Timeline

Integers = NDArray[np.int64]

DAYS_WITHOUT_DATES = 5  # into which the span of the due dates is divided


def grouped_rule(instance: Instance, frozen: Iterable[int] | None = None) -> Solution:
    return in_order_of(instance, grouped_order(instance), frozen)


def grouped_order(instance: Instance) -> list[int]:
    """The orders by the day on which they are due, by family, and as the file has them."""
    firsts = np.array(first_rows(instance))
    families = np.zeros(instance.n, np.int64) if instance.families is None else instance.families[firsts]
    ranks = family_ranks(instance.line, int(families.max()) + 1)
    return np.lexsort((firsts, ranks[families], _due_days(instance)[firsts])).tolist()


def in_order_of(
    instance: Instance, jobs: Iterable[int], frozen: Iterable[int] | None = None, lines: Mapping[int, int] = {}
) -> Solution:
    """The frozen jobs, and then the others as `jobs` has them. `lines` says for some jobs where their orders run.

    Any other order goes to the line on which the busiest station would be done with it soonest.
    """
    jobs = list(dict.fromkeys([*((instance.frozen or ()) if frozen is None else frozen), *jobs]))
    if not instance.lines:
        return Solution.of(instance, jobs)
    parts, firsts = instance.by_line, first_rows(instance)
    allowed = np.ones((len(parts), instance.n), bool) if instance.allowed is None else instance.allowed
    started = {job: line for line, part in enumerate(parts) for job in part.frozen or ()}
    line_of = {firsts[job]: line for job, line in (*lines.items(), *started.items()) if allowed[line, job]}
    work = {part: np.zeros(instance.times.shape) for part in parts}  # by the first row of each order
    for part, table in work.items():
        np.add.at(table, firsts, part.times / [station.capacity for station in part.line.stations])

    loads = np.zeros((len(parts), instance.m))  # until when each station is busy
    earliest = earliest_starts(instance)
    sequences: list[list[int]] = [[] for _ in parts]
    placed = set()

    def load_with(order: int, line: int) -> NDArray[np.float64]:
        part = parts[line]
        load = np.maximum(loads[line], 0 if earliest is None else earliest[order]) + work[part][order]
        if part.families is not None and sequences[line]:
            load += part.line.changeovers_between(part.families[sequences[line][-1]], part.families[order])
        return load

    for job in jobs:
        if (order := firsts[job]) not in placed:
            placed.add(order)
            choices = [line_of[order]] if order in line_of else np.flatnonzero(allowed[:, job]).tolist()
            line_of[order] = line = min(choices, key=lambda line: load_with(order, line).max())
            loads[line] = load_with(order, line)
        sequences[line_of[order]].append(job)
    return Solution.of(instance, sequences)


def family_ranks(line: Line, count: int) -> Integers:
    """Each family's place within a day. One that is easy to leave and hard to reach comes early: light before dark."""
    tables = [station.changeovers for station in line.stations if station.changeovers is not None]
    if not tables and line.changeover_costs is not None:
        tables = [line.changeover_costs]
    if not tables:
        return np.arange(count)
    balance = np.sum([table.sum(axis=1) - table.sum(axis=0) for table in tables], axis=0)
    return np.argsort(np.argsort(balance, kind="stable"))


def _due_days(instance: Instance) -> Integers:
    """A number for each job. What is due at midnight is due on the day before."""
    days = np.full(instance.n, NO_DEADLINE)
    if instance.due is None or not (has_date := instance.due != NO_DEADLINE).any():
        return days
    due = instance.due[has_date]
    if instance.line.calendar is None:
        days[has_date] = (due - due.min()) * DAYS_WITHOUT_DATES // (np.ptp(due) + 1)
        return days
    timeline = Timeline.of(instance)
    firsts = np.array(first_rows(instance))
    for row in np.unique(firsts[has_date[firsts]]).tolist():
        days[row] = (due_moment(timeline, row) - MICROSECOND).toordinal()
    return days
