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
    loads = _Loads(instance)
    sequences: list[list[int]] = [[] for _ in parts]
    placed = set()
    for job in jobs:
        if (order := firsts[job]) not in placed:
            placed.add(order)
            with_order = loads.with_order(order)
            if order not in line_of:
                line_of[order] = int(np.where(allowed[:, job], with_order.max(axis=1), np.inf).argmin())
            loads.until[line_of[order]] = with_order[line_of[order]]
        loads.change_to(job, line_of[order])
        sequences[line_of[order]].append(job)
    return Solution.of(instance, sequences)


class _Loads:
    """Until when each station of each line is busy, if none were ever blocked. An order goes by its first row."""

    def __init__(self, instance: Instance) -> None:
        self._parts = parts = instance.by_line
        distinct = list(dict.fromkeys(parts))
        self._kinds = np.array([distinct.index(part) for part in parts])
        self._earliest = earliest_starts(instance)
        self._work = np.zeros((instance.n, len(distinct), instance.m))
        times = [part.times / [station.capacity for station in part.line.stations] for part in distinct]
        np.add.at(self._work, first_rows(instance), np.stack(times, axis=1))

        self._families = np.zeros((len(distinct), instance.n), np.int64)
        for families, part in zip(self._families, distinct, strict=True):
            if part.families is not None and part.line.has_changeovers:
                families[:] = part.families
        most_families = max(part.line.family_count or 1 for part in distinct)
        self._changeovers = np.zeros((len(parts), most_families, instance.m), np.int64)  # from each line's last job
        self.until = np.zeros((len(parts), instance.m))

    def with_order(self, order: int) -> NDArray[np.float64]:
        """`until`, if every line took it."""
        starts = self.until if self._earliest is None else np.maximum(self.until, self._earliest[order])
        changeovers = self._changeovers[np.arange(len(self._parts)), self._families[self._kinds, order]]
        return starts + self._work[order, self._kinds] + changeovers

    def change_to(self, job: int, line: int) -> None:
        """The job is now the line's last."""
        family = self._families[self._kinds[line], job]
        for machine, station in enumerate(self._parts[line].line.stations):
            if station.changeovers is not None:
                self._changeovers[line, : len(station.changeovers), machine] = station.changeovers[family]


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
