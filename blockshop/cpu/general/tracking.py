"""One sequence that changes a little at a time, with its heads, and with a bound on what each suffix costs.

Its tables have a column for each position, so one load gives a vector of neighbouring positions.

Heads are always up to date. A suffix's bound is its tail, which is exact, or its tangent. Either holds until the
suffix itself changes, so only those are computed again, and only once they are needed. A tangent at a head that has
since moved is a little looser, which costs time and never changes an answer.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.general.appending import append, append_behind, pair_of
from blockshop.cpu.simd import at, column, load, put, rest_of, row, store
from blockshop.problem.appending import ORIGIN, RELEASE, WEIGHT, Passage, differentiate, joined, prepend_job, tangent_at
from blockshop.problem.arithmetic import Row, Time
from blockshop.problem.problem import Problem
from blockshop.problem.recurrence import join
from blockshop.problem.tables import Tables
from blockshop.rules.requests import Exchange, end_of, old_position
from blockshop.support.compiler import inlined, subroutine

STEPS_BETWEEN_BOUNDS = 4  # in a trial
_CACHE_LINE = 64


class Trial(NamedTuple):
    """A changed sequence from its first change on, until that no longer shows but as a shift in time."""

    jobs: NDArray[np.int32]  # [gap]: the job before it
    heads: NDArray[Any]  # [gap, slot]


class Tracked(NamedTuple):
    """Gap i lies before position i. Beyond the last position stand further copies of the end."""

    tables: Tables
    n: int
    is_makespan: int
    jobs: NDArray[np.int32]  # [gap]: the job before it
    job_columns: NDArray[Any]  # [a column of `tables.jobs`, position]
    setups: NDArray[Any] | None  # [a column of `tables.setups`, gap]
    heads: NDArray[Any]  # [slot, gap]
    costs_before: NDArray[Any]  # [0, gap]
    suffixes: NDArray[Any]  # [slot, gap]: a tail, or slopes
    constants: NDArray[Any]  # [0, gap]: the end that the releases allow, or an intercept
    first_bounded: NDArray[np.int64]  # one number: the gap from which on the suffixes hold
    entries: NDArray[Any]  # [slot, 0], and in [slot, 1] the head behind them
    trial: Trial


def empty_tracked(problem: Problem, tables: Tables, margin: int) -> Tracked:
    """It holds no sequence yet. Its tables go on for `margin` positions beyond the end."""
    n, dtype = problem.n, tables.jobs.dtype
    width = tables.jobs.shape[1]
    per_line = _CACHE_LINE // dtype.itemsize
    gaps = ((n + margin) // per_line + 1 | 1) * per_line  # an odd number of cache lines keeps the rows from colliding

    def table(rows: int) -> NDArray[Any]:
        return np.zeros((rows, gaps), dtype)

    tracked = Tracked(
        tables,
        n,
        int(problem.is_makespan),
        jobs=np.full(gaps + 1, tables.end, np.int32),
        job_columns=table(width),
        setups=None if tables.setups is None else table(tables.setups.shape[1]),
        heads=table(width),
        costs_before=table(1),
        suffixes=table(width),
        constants=table(1),
        first_bounded=np.array([n]),
        entries=np.zeros((width, 2), dtype),
        trial=Trial(np.zeros(n + 2, np.int32), np.zeros((n + 1, width), dtype)),
    )
    tracked.jobs[0] = tables.start
    tracked.heads[: tables.m, 0] = tables.first_head
    tracked.costs_before[0, 0] = tables.first_cost
    if not problem.is_makespan:
        tracked.suffixes[tables.m - 1, n:] = tables.makespan_weight
    return tracked


@inlined
def whole_cost(tracked: Tracked) -> int:
    makespan = at(row(tracked.heads, tracked.tables.m - 1), tracked.n)
    return at(tracked.costs_before, tracked.n) + tracked.tables.makespan_weight * makespan


@subroutine
def track(tracked: Tracked, sequence: NDArray[np.int32]) -> None:
    """Take up a sequence, unless it is the present one."""
    n = tracked.n
    differences = 0
    for position in range(n):
        differences |= at(sequence, position) ^ at(tracked.jobs, position + 1)
    if differences:
        begin_trial(tracked, 0)
        for gap in range(n):
            extend_trial(tracked, gap, at(sequence, gap))
        adopt_trial(tracked, 0, n, n)


@subroutine
def try_exchange(tracked: Tracked, exchange: Exchange, limit: int) -> bool:
    """Make an exchange if the sequence then costs at most the limit. The suffixes behind it must hold."""
    trial, n = tracked.trial, tracked.n
    end = end_of(exchange)
    begin_trial(tracked, exchange.start)
    cost = at(tracked.costs_before, exchange.start)
    for gap in range(exchange.start, end):
        cost += extend_trial(tracked, gap, at(tracked.jobs, old_position(exchange, gap) + 1))

    gap = end
    settled = end  # before this gap, a release would keep a shift from lasting
    while gap < n:
        cost += extend_trial(tracked, gap, at(tracked.jobs, gap + 1))
        gap += 1
        if gap > settled and is_parallel(tracked, gap):
            settled = end_of_shift(tracked, gap)
            if settled == n:
                break
        if (gap - end) % STEPS_BETWEEN_BOUNDS == 0:
            setups, suffix = column(tracked.setups, gap, None), column(tracked.suffixes, gap, None)
            if bound_with(tracked, cost, row(trial.heads, gap), setups, suffix, at(tracked.constants, gap)) > limit:
                return False

    if cost + cost_of_shifted_suffix(tracked, gap) > limit:
        return False
    adopt_trial(tracked, exchange.start, end, gap)
    return True


@inlined
def begin_trial(tracked: Tracked, gap: int) -> None:
    put(tracked.trial.jobs, gap, at(tracked.jobs, gap))
    copy_entries(column(tracked.heads, gap, None), row(tracked.trial.heads, gap), tracked.tables.m)


@inlined
def extend_trial(tracked: Tracked, gap: int, job: int) -> int:
    """Append a job at a gap, and return what it adds to a sum."""
    tables, trial = tracked.tables, tracked.trial
    put(trial.jobs, gap + 1, job)
    return append_behind(tables, row(trial.heads, gap), at(trial.jobs, gap), job, row(trial.heads, gap + 1))


@inlined
def shift_at(tracked: Tracked, gap: int) -> int:
    """How much later the job before a gap leaves the line in the trial."""
    last = tracked.tables.m - 1
    return at(row(tracked.trial.heads, gap), last) - at(row(tracked.heads, last), gap)


@inlined
def is_parallel(tracked: Tracked, gap: int) -> bool:
    """Whether the trial's head is the present one plus a constant. Then so are the next, as far as `end_of_shift`."""
    shift = shift_at(tracked, gap)
    for k in range(tracked.tables.m - 1):
        if at(row(tracked.trial.heads, gap), k) - at(row(tracked.heads, k), gap) != shift:
            return False
    return True


@inlined
def end_of_shift(tracked: Tracked, gap: int) -> int:
    """The first position from a gap on whose job may wait for its release, with the shift or without. Or else n."""
    shift = shift_at(tracked, gap)
    if shift and tracked.tables.has_releases:
        releases = row(tracked.job_columns, tracked.tables.m + RELEASE)
        for position in range(gap, tracked.n):
            if at(tracked.heads, position) + min(shift, 0) < at(releases, position):
                return position
    return tracked.n


@inlined
def job_cost(tracked: Tracked, position: int, shift: int) -> int:
    m = tracked.tables.m
    lateness = at(row(tracked.heads, m - 1), position + 1) + shift - at(row(tracked.job_columns, m + ORIGIN), position)
    return at(row(tracked.job_columns, m + WEIGHT), position) * max(lateness, 0)


@inlined
def cost_of_shifted_suffix(tracked: Tracked, gap: int) -> int:
    tables, shift = tracked.tables, shift_at(tracked, gap)
    cost = tables.makespan_weight * (at(row(tracked.heads, tables.m - 1), tracked.n) + shift)
    for position in range(gap, tracked.n):
        cost += job_cost(tracked, position, shift)
    return cost


@subroutine
def adopt_trial(tracked: Tracked, start: int, end: int, settled: int) -> None:
    """The trial has other jobs from `start` to `end`, other heads up to `settled`, and from there on a shift."""
    tables, trial, n = tracked.tables, tracked.trial, tracked.n
    for position in range(start, end):
        job = at(trial.jobs, position + 1)
        put(tracked.jobs, position + 1, job)
        copy_entries(row(tables.jobs, job), column(tracked.job_columns, position, None), tables.jobs.shape[1])
    for gap in range(start, end + 1):
        setups = row(tables.setups, pair_of(tables, at(tracked.jobs, gap), at(tracked.jobs, gap + 1)))
        copy_entries(setups, column(tracked.setups, gap, None), tables.setup_count)

    shift = shift_at(tracked, settled)
    for gap in range(start + 1, settled + 1):
        copy_entries(row(trial.heads, gap), column(tracked.heads, gap, None), tables.m)
    for k in range(tables.m if shift else 0):
        moments = row(tracked.heads, k)
        for gap in range(settled + 1, n + 1):
            put(moments, gap, at(moments, gap) + shift)

    cost = at(tracked.costs_before, start)
    for position in range(start, n):
        cost += job_cost(tracked, position, 0)
        put(tracked.costs_before, position + 1, cost)
    put(tracked.first_bounded, 0, max(at(tracked.first_bounded, 0), end))


@inlined
def copy_entries(source: Row, target: Row, count: int) -> None:
    for k in range(count):
        store(target, k, load(source, k))


@subroutine
def bound_suffixes(tracked: Tracked, first_gap: int) -> None:
    """Make the suffixes hold from this gap on."""
    last_gap = at(tracked.first_bounded, 0)
    if first_gap >= last_gap:
        return
    if tracked.is_makespan:
        renew_tails(tracked, first_gap, last_gap)
    else:
        renew_tangents(tracked, first_gap, last_gap)
    put(tracked.first_bounded, 0, first_gap)


@inlined
def renew_tails(tracked: Tracked, first_gap: int, last_gap: int) -> None:
    tables = tracked.tables
    for gap in range(last_gap - 1, first_gap - 1, -1):
        job = row(tables.jobs, at(tracked.jobs, gap + 1))
        tail, later_tail = column(tracked.suffixes, gap, None), column(tracked.suffixes, gap + 1, None)
        span = prepend_job(tables, tables.mirrored_links, job, column(tracked.setups, gap + 1, None), later_tail, tail)
        put(tracked.constants, gap, join(at(tracked.constants, gap + 1), load(job, tables.m + RELEASE), span))


@inlined
def renew_tangents(tracked: Tracked, first_gap: int, last_gap: int) -> None:
    tables = tracked.tables
    head, setups = column(tracked.heads, last_gap, None), column(tracked.setups, last_gap, None)
    later_slopes = column(tracked.suffixes, last_gap, None)
    value = tangent_at(tables, head, setups, later_slopes, at(tracked.constants, last_gap))
    for gap in range(last_gap - 1, first_gap - 1, -1):
        job = row(tables.jobs, at(tracked.jobs, gap + 1))
        entries = entries_at(tracked, tables.links, gap, job)
        head, setups = column(tracked.heads, gap, None), column(tracked.setups, gap, None)
        passage = Passage(rest_of(job, tables.m), head, setups, entries)
        slopes = column(tracked.suffixes, gap, None)
        value += job_cost(tracked, gap, 0)
        at_present_head = differentiate(tables, passage, later_slopes, slopes)
        put(tracked.constants, gap, value - at_present_head)
        later_slopes = slopes


@inlined
def entries_at(tracked: Tracked, links: NDArray[np.int64] | None, position: int, job: Row) -> Row:
    """When a job goes on from each slot. If all slots block, that is the head behind it."""
    if links is None:
        return column(tracked.heads, position + 1, None)
    entries = column(tracked.entries, 0, None)
    head, setups = column(tracked.heads, position, None), column(tracked.setups, position, None)
    append(tracked.tables, head, setups, job, column(tracked.entries, 1, None), entries)
    return entries


@inlined
def bound_with(tracked: Tracked, cost: Time, head: Row, setups: Row, suffix: Row, constant: Time) -> Time:
    """A lower bound on the cost of a prefix, then these setups, and then a suffix."""
    if tracked.is_makespan:
        return joined(tracked.tables, head, setups, suffix, constant)
    return tangent_at(tracked.tables, head, setups, suffix, cost + constant)
