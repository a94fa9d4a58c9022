"""The workspace of one line of single pieces. A lane holds a position for a new job.

Its tables have a column for each gap, so one load gives a vector of neighbouring positions. The makespan joins each
lane with its tail. For a sum the lanes append all the jobs behind them, which stand side by side.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.general.appending import (
    Gatherer,
    append,
    append_behind,
    gather_setups,
    gatherer_for,
    pair_of,
    prepend_before,
)
from blockshop.cpu.general.tracking import copy_entries
from blockshop.cpu.lines import workspaces
from blockshop.cpu.lines.workspaces import Jobs
from blockshop.cpu.simd import (
    Lanes,
    Vectors,
    at,
    bits,
    column,
    lane,
    lane_count,
    largest,
    least,
    load,
    lowest_bit,
    put,
    rest_of,
    row,
    select,
    store,
    vector_rows,
    vectors,
)
from blockshop.problem.appending import joined
from blockshop.problem.arithmetic import Row
from blockshop.problem.problem import Problem
from blockshop.problem.tables import Tables
from blockshop.support.compiler import inlined, subroutine

LENGTH, KNOWN_HEADS, KNOWN_TAILS = range(3)  # the counters. The heads and tails of up to so many jobs are up to date
LONGEST_SEGMENT = 8  # that the lanes read beyond their own positions
_CACHE_LINE = 64


class Columns(NamedTuple):
    """Gap i lies before position i. Beyond the last position stand copies of the end."""

    tables: Tables
    n: int
    is_makespan: int
    counters: NDArray[np.int64]
    jobs: NDArray[np.int32]  # [0, gap]: the job before it
    heads: NDArray[Any]  # [slot, gap]
    costs_before: NDArray[Any]  # [0, gap]
    tails: NDArray[Any]  # [slot, n less the jobs behind the gap], for the makespan
    job_columns: NDArray[Any]  # [a column of `tables.jobs`, position], for a sum
    setups: NDArray[Any] | None  # [a column of `tables.setups`, gap], likewise

    gatherer: Gatherer
    newcomer: NDArray[np.int32]  # [0, lane]: the same job in each
    head: Vectors  # [0, slot]
    junctions: Vectors | None  # [0 or 1, column]: the setups before the new job, and behind it
    numbers: Vectors  # one vector: each lane's own
    ends: Vectors  # one vector, to be read lane by lane


def empty_columns(problem: Problem, dtype: np.dtype[Any]) -> Columns:
    tables = problem.tables(dtype)
    numbers = vectors(1, dtype, registers=1)
    lanes = numbers["lanes"].size
    numbers["lanes"] = np.arange(lanes)
    per_line = _CACHE_LINE // dtype.itemsize
    gaps = (
        (problem.n + lanes + LONGEST_SEGMENT) // per_line + 1 | 1
    ) * per_line  # an odd number of cache lines keeps rows from colliding
    width = tables.jobs.shape[1]
    is_makespan = problem.is_makespan

    def table(rows: int) -> NDArray[Any]:
        return np.zeros((rows, gaps), dtype)

    work = Columns(
        tables,
        problem.n,
        int(is_makespan),
        counters=np.zeros(3, np.int64),
        jobs=np.full((1, gaps + 1), tables.end, np.int32),
        heads=table(width),
        costs_before=table(1),
        tails=table(width if is_makespan else 0),
        job_columns=table(0 if is_makespan else width),
        setups=None if tables.setups is None else table(0 if is_makespan else tables.setups.shape[1]),
        gatherer=gatherer_for(tables, lanes),
        newcomer=np.zeros((1, lanes), np.int32),
        head=vector_rows(tables.jobs, 1, registers=1),
        junctions=vector_rows(tables.setups, 2, registers=1),
        numbers=numbers,
        ends=vectors(1, dtype, registers=1),
    )
    work.jobs[0, 0] = tables.start
    work.heads[: tables.m, 0] = tables.first_head
    work.costs_before[0, 0] = tables.first_cost
    return work


@workspaces.take_up.register(Columns)
def take_up(work: Columns, jobs: Jobs, length: int) -> tuple[int, int]:
    """The heads before the first change still hold, and so do the tails behind the last."""
    tables, own, old_length = work.tables, work.jobs, at(work.counters, LENGTH)
    first = behind = 0
    while first < min(length, old_length) and at(jobs, first) == at(own, first + 1):
        first += 1
    most_behind = min(length, at(work.counters, KNOWN_TAILS))
    while behind < most_behind and at(jobs, length - 1 - behind) == at(own, old_length - behind):
        behind += 1
    put(work.counters, KNOWN_HEADS, min(first, at(work.counters, KNOWN_HEADS)))
    put(work.counters, KNOWN_TAILS, behind)
    put(work.counters, LENGTH, length)
    for gap in range(first, length):
        put(own, gap + 1, at(jobs, gap))
    for gap in range(length, old_length):
        put(own, gap + 1, tables.end)

    gap = length - behind  # a sum has no tails
    need_heads(work, gap)
    if not work.is_makespan:
        copy_to_columns(work, first, max(length, old_length))
        return at(work.costs_before, length), at(row(work.heads, tables.m - 1), length)
    setups, tail = row(tables.setups, pair_of(tables, at(own, gap), at(own, gap + 1))), tail_at(work, gap, None)
    return 0, joined(tables, column(work.heads, gap, None), setups, tail, load(tail, tables.m))


@inlined
def copy_to_columns(work: Columns, first: int, end: int) -> None:
    tables = work.tables
    for gap in range(first, end):
        before, job = at(work.jobs, gap), at(work.jobs, gap + 1)
        copy_entries(row(tables.jobs, job), column(work.job_columns, gap, None), tables.jobs.shape[1])
        copy_entries(
            row(tables.setups, pair_of(tables, before, job)), column(work.setups, gap, None), tables.setup_count
        )


@subroutine
def need_heads(work: Columns, last_gap: int) -> None:
    """Make them hold up to a gap."""
    first_gap = at(work.counters, KNOWN_HEADS)
    cost = at(work.costs_before, first_gap)
    for gap in range(first_gap, last_gap):
        head, new_head = column(work.heads, gap, None), column(work.heads, gap + 1, None)
        cost += append_behind(work.tables, head, at(work.jobs, gap), at(work.jobs, gap + 1), new_head)
        put(work.costs_before, gap + 1, cost)
    put(work.counters, KNOWN_HEADS, max(first_gap, last_gap))


@subroutine
def need_tails(work: Columns, first_gap: int) -> None:
    """Make them hold from a gap on."""
    length = at(work.counters, LENGTH)
    for gap in range(length - at(work.counters, KNOWN_TAILS), first_gap, -1):
        job, after = at(work.jobs, gap), at(work.jobs, gap + 1)
        prepend_before(work.tables, tail_at(work, gap, None), job, after, tail_at(work, gap - 1, None))
    put(work.counters, KNOWN_TAILS, max(at(work.counters, KNOWN_TAILS), length - first_gap))


@inlined
def tail_at(work: Columns, gap: int, like: Vectors | None) -> Row:
    return column(work.tails, work.n - at(work.counters, LENGTH) + gap, like)


@workspaces.cheapest.register(Columns)
def cheapest(work: Columns, jobs: Jobs, length: int, job: int, lowest: int, highest: int) -> tuple[int, int, int]:
    like, weight = work.ends, work.tables.makespan_weight
    if work.is_makespan:
        need_heads(work, highest)
        need_tails(work, lowest)
    for index in range(lane_count(like)):
        put(work.newcomer, index, job)
    best = best_end = 0
    best_cost = largest(like)
    for first in range(lowest, highest + 1, lane_count(like)):
        costs = select(load(work.numbers, 0) <= highest - first, costs_from(work, length, job, first), largest(like))
        cost = least(costs)
        if cost < best_cost:
            index = lowest_bit(bits(costs == cost))
            best = first + index
            best_cost = cost
            best_end = lane(work.ends, index)
    return best, best_cost - weight * best_end, best_end


@inlined
def costs_from(work: Columns, length: int, job: int, first: int) -> Lanes:
    """The line's cost with the job in each of the gaps from `first` on. `work.ends` gets its ends."""
    tables, like, head = work.tables, work.ends, row(work.head, 0)
    before, behind = row(work.junctions, 0), row(work.junctions, 1)
    gather_setups(work.gatherer, rest_of(row(work.jobs, 0), first), row(work.newcomer, 0), before)
    gather_setups(work.gatherer, row(work.newcomer, 0), rest_of(row(work.jobs, 0), first + 1), behind)
    cost = append(tables, column(work.heads, first, like), before, row(tables.jobs, job), head, None)
    if work.is_makespan:
        tails = tail_at(work, first, like)
        store(like, 0, joined(tables, head, behind, tails, load(tails, tables.m)))
        return load(like, 0)

    cost += load(column(work.costs_before, first, like), 0)
    cost += append(tables, head, behind, column(work.job_columns, first, like), head, None)
    for position in range(first + 1, length):
        setups, later_jobs = column(work.setups, position, like), column(work.job_columns, position, like)
        cost += append(tables, head, setups, later_jobs, head, None)
    store(like, 0, load(head, tables.m - 1))
    return cost + tables.makespan_weight * load(like, 0)
