"""Inserting and moving a job or a block of jobs where the cost is a sum.

An insertion is bounded with the tangent at its gap. If that does not rule it out, more jobs are appended and it is
bounded again, and so on. Most are ruled out at once, so a position costs about two appends where it would cost n/2.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu import neighbourhoods
from blockshop.cpu.general.appending import append, append_behind, gather_setups, lane_type
from blockshop.cpu.general.blocks import (
    NO_GAP,
    append_blocks,
    check_workspace,
    empty_blocks,
    find_block_moves,
    gather_blocks,
)
from blockshop.cpu.general.lanes import Sequences, bound_with_suffix, fill_heads, fill_suffixes, spread_sequence
from blockshop.cpu.general.suffixes import Slopes, Tails
from blockshop.cpu.neighbourhoods import Moves
from blockshop.cpu.simd import (
    Lanes,
    Vectors,
    at,
    bits,
    lane,
    lane_count,
    largest,
    load,
    put,
    register_bytes,
    row,
    select,
    set_lane,
    splat,
    store,
    vector_rows,
    vectors,
)
from blockshop.problem.problem import Problem
from blockshop.support.compiler import inlined, subroutine

JOBS_BETWEEN_BOUNDS = 2


def empty_sequences(problem: Problem, block_size: int = 1) -> Sequences:
    """With room for blocks of up to so many jobs."""
    check_workspace(problem, workspace_bytes(problem))
    tables = problem.tables(lane_type(problem))
    gaps = problem.n + 1

    def column(count: int) -> Vectors:
        return vectors(count, tables.jobs.dtype, registers=1)

    def like(table: NDArray[Any] | None, count: int) -> Any:
        return vector_rows(table, count, registers=1)

    suffixes = Tails if problem.is_makespan else Slopes
    blocks = empty_blocks(tables, block_size, registers=1)
    lanes = blocks.jobs.shape[1]
    return Sequences(
        lanes,
        tables.m,
        tables,
        suffixes(problem.is_makespan, like(tables.jobs, gaps), column(gaps)),
        gatherer=blocks.gatherer,
        sequence=np.zeros(problem.n, np.int32),
        cost=np.zeros(1, np.int64),
        single_head=np.zeros(tables.m, np.int64),
        jobs=np.zeros((gaps + 1, lanes), np.int32),
        job_rows=like(tables.jobs, gaps),
        setups=like(tables.setups, gaps),
        heads=like(tables.jobs, gaps),
        entries=None if problem.is_makespan or tables.links is None else like(tables.jobs, gaps),
        costs_before=column(gaps),
        blocks=blocks,
        outer_setups=like(tables.setups, 2),
        bounds=column(gaps),
        favourites=column(1),
        best_gaps=column(1),
        best_costs=column(1),
    )


def workspace_bytes(problem: Problem) -> int:
    """About what `empty_sequences` takes: four tables with a vector for each job and slot."""
    return 4 * problem.n * len(problem.slots) * register_bytes()


@neighbourhoods.set_sequence.register(Sequences)
def set_sequence(work: Sequences, sequence: NDArray[np.int32], length: int) -> int:
    tables, head = work.tables, work.single_head
    for k in range(tables.m):
        put(head, k, at(tables.first_head, k))
    cost = tables.first_cost
    previous = tables.start
    for position in range(length):
        job = at(sequence, position)
        put(work.sequence, position, job)
        cost += append_behind(tables, head, previous, job, head)
        previous = job
    cost += tables.makespan_weight * at(head, tables.m - 1)
    put(work.cost, 0, cost)
    return cost


@neighbourhoods.best_position.register(Sequences)
def best_position(work: Sequences, length: int, job: int) -> tuple[int, int]:
    spread_sequence(work, length)
    for index in range(lane_count(work.bounds)):
        put(work.blocks.jobs, index, job)
    store(work.best_gaps, 0, NO_GAP)
    store(work.best_costs, 0, largest(work.best_costs))
    find_best_gaps(work, length, 1)
    return lane(work.best_gaps, 0), lane(work.best_costs, 0)


@neighbourhoods.find_moves.register(Sequences)
def find_moves(work: Sequences, length: int, moves: Moves, count: int, below: int) -> None:
    find_block_moves(work, length, moves.size, moves, count, below)


@find_block_moves.register(Sequences)
def take_out_and_insert(work: Sequences, length: int, size: int, moves: Moves, count: int, below: int) -> None:
    """Each lane takes one block out. Those that are not in use repeat the first."""
    rest = length - size
    for index in range(count, lane_count(work.bounds)):
        put(moves.sources, index, at(moves.sources, 0))
    for position in range(rest):
        stays = at(work.sequence, position)
        closes_up = at(work.sequence, position + size)
        for index in range(lane_count(work.bounds)):
            put(row(work.jobs, position + 1), index, stays if position < at(moves.sources, index) else closes_up)
    for member in range(size):
        for index in range(lane_count(work.bounds)):
            put(row(work.blocks.jobs, member), index, at(work.sequence, at(moves.sources, index) + member))
    fill_heads(work, rest)
    fill_suffixes(work.suffixes, work, rest)

    cost = at(work.cost, 0)
    for index in range(lane_count(work.bounds)):
        set_lane(work.best_gaps, index, at(moves.sources, index))
    store(work.best_costs, 0, max(cost + below, -largest(work.best_costs)))
    find_best_gaps(work, rest, size)
    for index in range(count):
        gap = lane(work.best_gaps, index)
        put(moves.targets, index, gap)
        put(moves.changes, index, 0 if gap == NO_GAP else lane(work.best_costs, index) - cost)


@inlined
def append_at_gap(work: Sequences, size: int, gap: int) -> Lanes:
    """Put each lane's block behind the head at a gap, and return the cost so far. Fills `outer_setups` too."""
    blocks, setups = work.blocks, work.outer_setups
    gather_setups(work.gatherer, row(work.jobs, gap), row(blocks.jobs, 0), row(setups, 0))
    gather_setups(work.gatherer, row(blocks.jobs, size - 1), row(work.jobs, gap + 1), row(setups, 1))
    return load(work.costs_before, gap) + append_blocks(blocks, size, row(work.heads, gap), row(setups, 0))


@subroutine
def find_best_gaps(work: Sequences, length: int, size: int) -> None:
    """Find the first gap at which each lane's block costs least, or NO_GAP. It needs both passes done.

    On entry `best_costs` has the costs to beat, and `best_gaps` a gap to leave out. Each lane's gap with the least
    bound is tried first, since what it costs rules out most others.
    """
    gather_blocks(work.blocks, size)
    left_out = load(work.best_gaps, 0)
    favourites = splat(work.bounds, 0)
    least_bounds = load(work.best_costs, 0)
    for gap in range(length + 1):
        cost = append_at_gap(work, size, gap)
        bounds = bound_with_suffix(work.suffixes, work, gap, cost, row(work.blocks.head, 0), row(work.outer_setups, 1))
        bounds = select(left_out == gap, largest(work.bounds), bounds)
        store(work.bounds, gap, bounds)
        favourites = select(bounds < least_bounds, gap, favourites)
        least_bounds = min(least_bounds, bounds)

    store(work.best_gaps, 0, NO_GAP)
    store(work.favourites, 0, favourites)
    for index in range(lane_count(work.bounds)):
        try_gap(work, length, size, lane(work.favourites, index))
    for gap in range(length + 1):
        try_gap(work, length, size, gap)


@subroutine
def try_gap(work: Sequences, length: int, size: int, gap: int) -> None:
    """Append the jobs behind the blocks until the bounds rule out every lane. At the end they are exact."""
    best_gaps, best_costs = load(work.best_gaps, 0), load(work.best_costs, 0)
    to_beat = select(best_gaps > gap, best_costs + 1, best_costs)  # a lower gap wins a tie
    bounds = load(work.bounds, gap)
    if not bits(bounds < to_beat):
        return
    store(work.bounds, gap, largest(work.bounds))  # so that it is tried only once

    cost = append_at_gap(work, size, gap)
    head, setups = row(work.blocks.head, 0), row(work.outer_setups, 1)
    for position in range(gap, length):
        cost += append(work.tables, head, setups, row(work.job_rows, position), head, None)
        setups = row(work.setups, position + 1)
        if (position - gap) % JOBS_BETWEEN_BOUNDS == 0 or position + 1 == length:
            bounds = max(bounds, bound_with_suffix(work.suffixes, work, position + 1, cost, head, setups))
            if not bits(bounds < to_beat):
                return
    store(work.best_gaps, 0, select(bounds < to_beat, gap, best_gaps))
    store(work.best_costs, 0, select(bounds < to_beat, bounds, best_costs))
