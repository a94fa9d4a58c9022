"""Inserting a job or a block of adjacent jobs (or-opt), and moving one, for any problem."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu import neighbourhoods
from blockshop.cpu.general.appending import append, append_behind, lane_type
from blockshop.cpu.general.lanes import (
    Sequences,
    bound_with_suffix,
    exact_cost,
    fill_heads,
    fill_suffixes,
    gather_jobs,
    gather_setups,
    spread_sequence,
)
from blockshop.cpu.general.suffixes import Slopes, Tails
from blockshop.cpu.neighbourhoods import Moves
from blockshop.cpu.simd import (
    Lanes,
    Vectors,
    at,
    lane,
    lane_count,
    load,
    put,
    register_bytes,
    row,
    store,
    vector_rows,
    vectors,
)
from blockshop.problem.problem import Problem
from blockshop.support.compiler import inlined, subroutine
from blockshop.support.machine import check_memory

NO_GAP = -1
NO_LIMIT = 2**63 - 2


def empty_sequences(problem: Problem, block_size: int = 1) -> Sequences:
    """With room for blocks of up to so many jobs."""
    size = f"{problem.n:,} jobs on a line that holds {len(problem.slots):,} at once"
    check_memory(workspace_bytes(problem), f"Evaluating moves of {size}")
    tables = problem.tables(lane_type(problem))
    gaps = problem.n + 1

    def column(count: int) -> Vectors:
        return vectors(count, tables.jobs.dtype, registers=1)

    def like(table: NDArray[Any] | None, count: int) -> Any:
        return vector_rows(table, count, registers=1)

    suffixes = Tails if problem.is_makespan else Slopes
    lanes = column(1)["lanes"].size
    return Sequences(
        lanes,
        tables.m,
        tables,
        suffixes(problem.is_makespan, like(tables.jobs, gaps), column(gaps)),
        offsets=np.zeros(lanes, np.int64),
        sequence=np.zeros(problem.n, np.int32),
        cost=np.zeros(1, np.int64),
        single_head=np.zeros(tables.m, np.int64),
        jobs=np.zeros((gaps + 1, lanes), np.int32),
        job_rows=like(tables.jobs, gaps),
        setups=like(tables.setups, gaps),
        heads=like(tables.jobs, gaps),
        entries=None if problem.is_makespan or tables.links is None else like(tables.jobs, gaps),
        costs_before=column(gaps),
        block=np.zeros((block_size, lanes), np.int32),
        block_rows=like(tables.jobs, block_size),
        block_setups=like(tables.setups, block_size + 1),
        block_head=like(tables.jobs, 1),
        bounds=column(gaps),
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
        put(work.block, index, job)
    bound_insertions(work, length, 1)
    return best_gap(work, length, 1, 0, NO_GAP, NO_LIMIT)


@neighbourhoods.find_moves.register(Sequences)
def find_moves(work: Sequences, length: int, moves: Moves, count: int, below: int) -> None:
    find_block_moves(work, length, moves.size, moves, count, below)


@subroutine
def find_block_moves(work: Sequences, length: int, size: int, moves: Moves, count: int, below: int) -> None:
    """Like `find_moves`, for the `size` jobs from each source on. Each lane takes one block out."""
    rest = length - size
    for index in range(count, lane_count(work.bounds)):
        put(moves.sources, index, 0)
    for position in range(rest):
        stays = at(work.sequence, position)
        closes_up = at(work.sequence, position + size)
        for index in range(lane_count(work.bounds)):
            put(row(work.jobs, position + 1), index, stays if position < at(moves.sources, index) else closes_up)
    for member in range(size):
        for index in range(lane_count(work.bounds)):
            put(row(work.block, member), index, at(work.sequence, at(moves.sources, index) + member))
    fill_heads(work, rest)
    fill_suffixes(work.suffixes, work, rest)
    bound_insertions(work, rest, size)

    cost = at(work.cost, 0)
    for index in range(count):
        gap, new_cost = best_gap(work, rest, size, index, at(moves.sources, index), cost + below)
        put(moves.targets, index, gap)
        put(moves.changes, index, 0 if gap == NO_GAP else new_cost - cost)


@subroutine
def gather_block(work: Sequences, size: int) -> None:
    for member in range(size):
        gather_jobs(work, row(work.block, member), row(work.block_rows, member))
        if member:
            gather_setups(work, row(work.block, member - 1), row(work.block, member), row(work.block_setups, member))


@inlined
def append_block(work: Sequences, size: int, gap: int) -> Lanes:
    """Put each lane's block behind the head at a gap. Fills `block_head` and the setups after it. Gives the cost."""
    gather_setups(work, row(work.jobs, gap), row(work.block, 0), row(work.block_setups, 0))
    gather_setups(work, row(work.block, size - 1), row(work.jobs, gap + 1), row(work.block_setups, size))
    head = row(work.heads, gap)
    new_head = row(work.block_head, 0)
    cost = load(work.costs_before, gap)
    for member in range(size):
        cost += append(work.tables, head, row(work.block_setups, member), row(work.block_rows, member), new_head, None)
        head = new_head
    return cost


@subroutine
def bound_insertions(work: Sequences, length: int, size: int) -> None:
    """Fill `bounds`, after both passes."""
    gather_block(work, size)
    for gap in range(length + 1):
        cost = append_block(work, size, gap)
        setups = row(work.block_setups, size)
        store(work.bounds, gap, bound_with_suffix(work.suffixes, work, gap, cost, row(work.block_head, 0), setups))


@subroutine
def best_gap(work: Sequences, length: int, size: int, index: int, excluded: int, limit: int) -> tuple[int, int]:
    """The first gap at which one lane's block costs least, and that cost, if it is below the limit. Or else NO_GAP.

    The gap with the least bound is tried first, since what it costs rules out most others.
    """
    width = lane_count(work.bounds)
    favourite = NO_GAP
    least_bound = limit
    for gap in range(length + 1):
        bound = lane(work.bounds, gap * width + index)
        if bound < least_bound and gap != excluded:
            favourite = gap
            least_bound = bound
    if favourite == NO_GAP:
        return NO_GAP, limit

    best = NO_GAP
    for turn in range(-1, length + 1):
        gap = favourite if turn < 0 else turn
        to_beat = limit + (gap < best)  # a lower gap wins a tie
        if lane(work.bounds, gap * width + index) < to_beat and turn != favourite and gap != excluded:
            cost = exact_cost(work.suffixes, work, length, size, index, gap, to_beat)
            if cost < to_beat:
                best = gap
                limit = cost
    return best, limit
