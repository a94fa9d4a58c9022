"""The sequence that a planner makes without a search: day by day, and within a day family by family."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.calendar import MICROSECOND
from blockshop.instances.instance import Instance
from blockshop.instances.line import Line
from blockshop.instances.orders import due_moment, first_rows
from blockshop.instances.solution import Solution
from blockshop.instances.ticks import NO_DEADLINE
from blockshop.instances.timeline import Timeline

Integers = NDArray[np.int64]

DAYS_WITHOUT_DATES = 5  # into which the span of the due dates is divided


def grouped_rule(instance: Instance, frozen: Iterable[int] | None = None) -> Solution:
    """The frozen jobs, and then the orders by the day on which they are due, by family, and as the file has them."""
    firsts = np.array(first_rows(instance))
    families = np.zeros(instance.n, np.int64) if instance.families is None else instance.families[firsts]
    ranks = family_ranks(instance.line, int(families.max()) + 1)
    jobs = np.lexsort((firsts, ranks[families], _due_days(instance)[firsts]))
    return Solution.behind(instance, instance.frozen if frozen is None else frozen, jobs.tolist())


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
