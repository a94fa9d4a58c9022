"""The kernel that runs rules which TRY exchanges, for any problem. A lane holds the position at which one starts.

All lanes make an exchange of the same sizes, so at each step they append jobs that stand side by side, and need no
gather. Then they bound what follows, which rules out nearly all that are not tolerable. The rest are tried singly.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.general.appending import append, pair_of, wide_tables
from blockshop.cpu.general.tracking import (
    Tracked,
    bound_suffixes,
    bound_with,
    copy_entries,
    empty_tracked,
    track,
    try_exchange,
    whole_cost,
)
from blockshop.cpu.simd import (
    Lanes,
    Vectors,
    aligned_zeros,
    at,
    bits,
    column,
    gather,
    largest,
    load,
    lowest_bit,
    put,
    register_bytes,
    row,
    vector_rows,
)
from blockshop.problem.arithmetic import Row
from blockshop.problem.problem import Problem
from blockshop.rules.requests import (
    CANDIDATE,
    EVALUATE,
    NOWHERE,
    WINDOW,
    Rows,
    Run,
    awaits_answer,
    exchange_from,
    report_exchange,
)
from blockshop.support.compiler import compiled, inlined, subroutine

FURTHER_JOBS = 2  # that the lanes append between two bounds
MOST_BOUNDS = 3
_APPENDS_OF_A_TRIAL = 32  # about


class Exchanges(NamedTuple):
    """What the kernel works on."""

    advance: Callable[[Run, Rows], bool]
    runs: NDArray[Any]  # one record
    rows: Rows
    tracked: Tracked
    offsets: NDArray[np.int64]  # [lane]: a row to gather
    head: Vectors  # [0, slot]
    setups: Vectors | None  # [0, column]: at a new junction


def empty_exchanges(
    problem: Problem, advance: Callable[[Run, Rows], bool], runs: NDArray[Any], rows: Rows
) -> Exchanges:
    tables = wide_tables(problem)
    registers = WINDOW * tables.jobs.itemsize // register_bytes()
    return Exchanges(
        advance,
        runs,
        rows,
        empty_tracked(problem, tables, margin=WINDOW + (MOST_BOUNDS + 1) * FURTHER_JOBS),
        offsets=aligned_zeros((WINDOW,), np.int64),
        head=vector_rows(tables.jobs, 1, registers),
        setups=vector_rows(tables.setups, 1, registers),
    )


@compiled
def run_exchanges(work: Exchanges, steps: int, pause_below: int) -> None:
    """Go on for about so many steps of a vector, or until the rules pause, or the best cost is below a value."""
    run, tracked = work.runs[0], work.tracked
    is_tracked = False
    put(tracked.first_bounded, 0, tracked.n)  # the tangents have grown loose since the last slice
    while steps > 0 and run.best_cost >= pause_below:
        if not awaits_answer(run) and not work.advance(run, work.rows):
            return
        if run.request == EVALUATE or not is_tracked:
            track(tracked, work.rows[CANDIDATE])
            is_tracked = True
        run.cost = whole_cost(tracked)
        if run.request == EVALUATE:
            run.is_answered = True
        else:
            trials = answer(work, run)
            appends = run.left + run.between + run.right + FURTHER_JOBS + trials * (_APPENDS_OF_A_TRIAL + run.jobs // 4)
            steps -= appends * (tracked.tables.m + 4)


@inlined
def answer(work: Exchanges, run: Run) -> int:
    """Returns how many exchanges were tried one by one."""
    limit = run.cost + run.tolerance
    trials = 0
    for first in range(run.cursor, run.cursor + run.queued, WINDOW):
        survivors = survivors_of_bounds(work, run, first, limit)
        while survivors:
            start = first + lowest_bit(survivors)
            survivors &= survivors - 1
            trials += 1
            if try_exchange(work.tracked, exchange_from(run, start), limit):
                report_exchange(run, start, whole_cost(work.tracked))
                return trials
    report_exchange(run, NOWHERE, run.cost)
    return trials


@subroutine
def survivors_of_bounds(work: Exchanges, run: Run, start: int, limit: int) -> int:
    """A bit for each exchange whose bounds are at most the limit. Positions here are those of lane 0."""
    tracked, like = work.tracked, work.head
    between_start = start + run.left
    right_start = between_start + run.between
    end = right_start + run.right
    bound_suffixes(tracked, end)

    head = row(work.head, 0)
    copy_entries(column(tracked.heads, start, like), head, tracked.tables.m)
    cost = load(column(tracked.costs_before, start, like), 0)
    cost += append_segment(work, start, right_start, end)
    last_end = end
    if run.between:
        cost += append_segment(work, end, between_start, right_start)
        last_end = right_start
    cost += append_segment(work, last_end, start, between_start)
    cost += append_segment(work, between_start, end, end + FURTHER_JOBS)

    survivors = (1 << min(run.cursor + run.queued - start, WINDOW)) - 1
    gap = end + FURTHER_JOBS
    for _ in range(MOST_BOUNDS):
        constants = load(column(tracked.constants, gap, like), 0)
        setups, suffixes = column(tracked.setups, gap, like), column(tracked.suffixes, gap, like)
        survivors &= bits(bound_with(tracked, cost, head, setups, suffixes, constants) <= min(limit, largest(like)))
        if not survivors or tracked.is_makespan:
            break
        cost += append_segment(work, gap, gap, gap + FURTHER_JOBS)
        gap += FURTHER_JOBS
    return survivors


@subroutine
def append_segment(work: Exchanges, behind: int, first: int, end: int) -> Lanes:
    """Append the jobs between two gaps, where the last job so far is the one before the gap `behind`."""
    tracked, like = work.tracked, work.head
    head, new_setups = row(work.head, 0), row(work.setups, 0)
    gather_setups(work, behind, first, new_setups)
    cost = append(tracked.tables, head, new_setups, column(tracked.job_columns, first, like), head, None)
    for position in range(first + 1, end):
        setups, jobs = column(tracked.setups, position, like), column(tracked.job_columns, position, like)
        cost += append(tracked.tables, head, setups, jobs, head, None)
    return cost


@inlined
def gather_setups(work: Exchanges, behind: int, position: int, into: Row) -> None:
    """From the job before a gap to the job at a position."""
    if into is None:
        return
    tables, jobs = work.tracked.tables, work.tracked.jobs
    width = tables.setups.shape[1]
    for index in range(WINDOW):
        pair = pair_of(tables, at(jobs, behind + index), at(jobs, position + 1 + index))
        put(work.offsets, index, pair * width)
    gather(tables.setups, work.offsets, tables.setup_count, into, 0)
