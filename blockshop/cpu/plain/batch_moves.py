"""All insertion moves of short sequences on a blocking line, with a sequence in each lane.

Moments count from time 0, so a makespan has to fit a lane. With few machines, a head stays in registers while one job
moves. With more, the scan would wait for memory, so two adjacent jobs move at once, and share each load.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.neighbourhoods import COST, SOURCE, TARGET, Batch
from blockshop.cpu.plain.scanning import Row, append_and_bound, append_job, sum_in_pairs, try_own_job
from blockshop.cpu.plain.times import lane_type, padded
from blockshop.cpu.simd import (
    LOCAL_VECTORS,
    Lanes,
    aligned_zeros,
    at,
    bits,
    gather,
    lane,
    lane_count,
    largest,
    load,
    local_row,
    put,
    register_bytes,
    row,
    select,
    side_by_side,
    splat,
    spread,
    store,
    vectors,
)
from blockshop.problem.problem import Problem
from blockshop.support.compiler import compiled_and_unrolled, inlined, subroutine
from blockshop.support.packing import Constant

_FEWEST_MACHINES_TO_BOUND = 11  # with fewer, a branch on the lower bound costs more than it saves
_CACHE_BYTES = 2**20  # the tables have to stay near the core


class Direction(NamedTuple):
    """The sequences, or their mirror images."""

    is_mirrored: int  # then the last of equal targets is the lowest
    times: NDArray[Any]  # [position, machine]
    heads: NDArray[Any]  # [number of jobs, machine]
    makespans: NDArray[Any]  # [source]: the least with that job moved to the right
    targets: NDArray[Any]  # [source]


class Sequences(NamedTuple):
    m: int
    is_unrolled: int  # whether the kernel is compiled for this m alone, and keeps a head in registers
    tries_bound: int  # whether a lower bound comes before each move
    times: NDArray[Any]  # [job, machine]
    offsets: NDArray[np.int64]  # [position, lane]: where the job's times begin
    forward: Direction
    mirrored: Direction
    head: NDArray[Any]  # one row. This and the next two have a lane for each sequence and each job that moves at once
    own_times: NDArray[Any]  # one row
    own_pairs: NDArray[Any]  # [machine // 2]
    swapped_head: NDArray[Any]  # one row
    makespans: NDArray[Any]  # [source]: the least with that job moved either way
    targets: NDArray[Any]  # [source]: of equal ones the lowest, or the source if no move improves
    results: NDArray[Any]  # a few vectors, to be read lane by lane


def lanes_for(problem: Problem) -> int:
    return register_bytes() // lane_type(problem).itemsize


def longest_sequence(problem: Problem) -> int:
    """The most jobs that these kernels take."""
    that_fit_a_lane = np.iinfo(lane_type(problem)).max // max(problem.longest_time, 1) - problem.m
    that_fit_the_cache = _CACHE_BYTES // (3 * problem.m * register_bytes())
    return min(problem.n, that_fit_a_lane, that_fit_the_cache)


def empty_sequences(problem: Problem, times: NDArray[np.int64] | None = None) -> Sequences:
    """`times` may take the place of the problem's, with the jobs of several problems like it."""
    dtype, positions = lane_type(problem), longest_sequence(problem) + 1
    table = padded(problem.times if times is None else times, dtype)
    is_unrolled = problem.m < LOCAL_VECTORS
    jobs_at_once = 1 if is_unrolled else 2

    def room(*shape: int, registers: int = 1) -> NDArray[Any]:
        return vectors(int(np.prod(shape)), dtype, registers).reshape(shape)

    def direction(is_mirrored: bool) -> Direction:
        times = room(positions + table.shape[1] // problem.m, problem.m)  # `gather` writes into the next rows
        heads = room(positions, problem.m + 1)
        return Direction(Constant(is_mirrored), times, heads, *room(2, positions))

    return Sequences(
        m=Constant(problem.m) if is_unrolled else problem.m,
        is_unrolled=Constant(is_unrolled),
        tries_bound=Constant(problem.m >= _FEWEST_MACHINES_TO_BOUND),
        times=table,
        offsets=aligned_zeros((positions, lanes_for(problem)), np.int64),
        forward=direction(False),
        mirrored=direction(True),
        head=room(1, problem.m + 1, registers=jobs_at_once),
        own_times=room(1, problem.m, registers=jobs_at_once),
        own_pairs=room(problem.m, registers=jobs_at_once),
        swapped_head=room(1, problem.m + 1),
        makespans=room(positions),
        targets=room(positions),
        results=room(3),
    )


@inlined
def set_job(work: Sequences, index: int, position: int, job: int) -> None:
    """Put a job into the sequence of one lane."""
    put(work.offsets, position * lane_count(work.results) + index, job * work.times.shape[1])


@compiled_and_unrolled
def best_moves(work: Sequences, sequences: Batch, out: NDArray[np.int64]) -> None:
    lanes, length = lane_count(work.results), sequences.shape[1]
    for first in range(0, len(sequences), lanes):
        count = min(lanes, len(sequences) - first)
        for index in range(count):
            for position in range(length):
                set_job(work, index, position, at(row(sequences, first + index), position))

        best = find_moves(work, length, length, True)
        source = target = splat(work.results, 0)
        for position in range(length):
            is_better = load(work.makespans, position) < best
            best = min(best, load(work.makespans, position))
            source = select(is_better, position, source)
            target = select(is_better, load(work.targets, position), target)

        store(work.results, SOURCE, source)
        store(work.results, TARGET, target)
        store(work.results, COST, best)
        for index in range(count):
            for column in range(3):
                put(row(out, first + index), column, lane(work.results, column * lanes + index))


@subroutine
def find_moves(work: Sequences, length: int, sources: int, only_the_best: bool) -> Lanes:
    """Fill in the best moves of the first so many jobs, and return the present makespans.

    With `only_the_best`, a job may be given no move if another job has a better one.
    """
    makespan = take_up_sequences(work, length)
    limit = makespan
    if only_the_best and work.tries_bound:
        limit = best_adjacent_swap(work, length, makespan) + 1
    limit = scan_all(work, work.forward, work.mirrored, length, 0, sources, limit, only_the_best)
    scan_all(work, work.mirrored, work.forward, length, length - sources, length, limit, only_the_best)
    last = length - 1
    for source in range(sources):
        right, left = load(work.forward.makespans, source), load(work.mirrored.makespans, last - source)
        left_target = last - load(work.mirrored.targets, last - source)
        store(work.makespans, source, min(left, right))
        store(work.targets, source, select(left <= right, left_target, load(work.forward.targets, source)))
    return makespan


@inlined
def take_up_sequences(work: Sequences, length: int) -> Lanes:
    """Fill in the times and the heads of both directions, and return the makespans."""
    m, forward, mirrored = work.m, work.forward, work.mirrored
    for position in range(length):
        times = row(forward.times, position)
        gather(work.times, row(work.offsets, position), m, times, 0)
        for k in range(m):
            store(row(mirrored.times, length - 1 - position), m - 1 - k, load(times, k))
    for position in range(length):
        append_job(
            m, row(forward.heads, position), row(forward.heads, position + 1), row(forward.times, position), None
        )
        append_job(
            m, row(mirrored.heads, position), row(mirrored.heads, position + 1), row(mirrored.times, position), None
        )
    return load(row(forward.heads, length), m - 1)


@inlined
def best_adjacent_swap(work: Sequences, length: int, makespan: Lanes) -> Lanes:
    """A makespan that the best move reaches. It is cheap to find, and lets the bound rule out more from the start."""
    forward, head = work.forward, row(work.swapped_head, 0)
    for source in range(length - 1):
        append_job(work.m, row(forward.heads, source), head, row(forward.times, source + 1), None)
        tail = row(work.mirrored.heads, length - 2 - source)
        makespan = min(makespan, try_own_job(work.m, head, row(forward.times, source), tail))
    return makespan


@inlined
def scan_all(
    work: Sequences,
    own: Direction,
    other: Direction,
    length: int,
    first: int,
    end: int,
    limit: Lanes,
    only_the_best: bool,
) -> Lanes:
    """Returns the limit for the moves that are still to be tried. One that ties with the best may yet win."""
    last = length - 1
    store(own.makespans, last, load(row(own.heads, length), work.m - 1))
    store(own.targets, last, last)
    jobs_at_once = lane_count(work.head) // lane_count(work.results)
    for source in range(first, min(end, last), jobs_at_once):
        scan_right(work, own, other, length, source, side_by_side(work.head, limit, limit))
        if only_the_best and work.tries_bound:
            for moved in range(source, source + jobs_at_once):
                limit = min(limit, load(own.makespans, moved) + 1)
    return limit


@inlined
def scan_right(work: Sequences, own: Direction, other: Direction, length: int, source: int, limit: Lanes) -> None:
    """Move a job to the right, and perhaps the next. Only makespans below the limit are of interest."""
    m = work.m
    head = local_row(work.head) if work.is_unrolled else row(work.head, 0)
    own_times = row(work.own_times, 0) if work.tries_bound else local_row(work.head)
    for k in range(m):
        store(head, k, two_rows(work, own.heads, source, k))
        store(own_times, k, two_rows(work, own.times, source, k))
    store(head, m, -largest(head) - 1)  # so low that the compiler drops the last maximum

    best = spread(head, row(own.heads, length), m - 1)
    target = side_by_side(head, splat(work.results, source), splat(work.results, source + 1))
    first = source + 1
    if work.tries_bound:
        sum_in_pairs(m, own_times, work.own_pairs)
    if not work.is_unrolled:  # the first job passes the second, which stays where it is
        append_job(m, head, head, row(own.times, first), target != first)
        moved = try_own_job(m, head, own_times, row(other.heads, length - 1 - first))
        best, target = better_move(own, best, target, moved, splat(head, first))
        first += 1

    limit = min(limit, best + 1)
    positions = splat(head, first - 1)
    for position in range(first, length):
        times, tail = row(own.times, position), row(other.heads, length - 1 - position)
        positions += 1
        if not work.tries_bound:
            append_job(m, head, head, times, None)
            best, target = better_move(own, best, target, try_own_job(m, head, own_times, tail), positions)
        elif bits(append_and_bound(m, head, times, work.own_pairs, tail, None) < limit):
            moved = try_own_job(m, in_memory(work, head), own_times, tail)
            best, target = better_move(own, best, target, moved, positions)
            limit = min(limit, best + 1)
    store(own.makespans, source, best)
    store(own.targets, source, target)


@inlined
def in_memory(work: Sequences, head: Row) -> Row:
    """The rare exact move reads a copy of the head, and so takes no registers from the loop around it."""
    copy = row(work.head, 0)
    if work.is_unrolled:
        for k in range(work.m):
            store(copy, k, load(head, k))
    return copy


@inlined
def two_rows(work: Sequences, table: NDArray[Any], source: int, k: int) -> Lanes:
    """Entry k of a table's row for each job that moves."""
    return side_by_side(work.head, load(row(table, source), k), load(row(table, source + 1), k))


@inlined
def better_move(own: Direction, best: Lanes, target: Lanes, moved: Lanes, position: Lanes) -> tuple[Lanes, Lanes]:
    is_better = moved <= best if own.is_mirrored else moved < best
    return min(best, moved), select(is_better, position, target)
