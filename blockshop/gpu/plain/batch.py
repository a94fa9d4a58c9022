"""Kernels for batches. Each takes a record of arrays, and a size that is a constant to the compiler."""

from math import ceil
from typing import Any, NamedTuple

import numpy as np
from numba import cuda
from numpy.typing import NDArray

from blockshop.gpu.intrinsics import (
    HALF_WARP,
    QUAD,
    THREADS,
    at,
    divided,
    int32,
    new_part,
    new_row,
    of_rows,
    part_length,
)
from blockshop.gpu.lanes import MOST_LANES, lane_count, lane_of, new_lane_row, second_lane_row
from blockshop.gpu.plain.heads import FORWARD, JOBS_AHEAD, Sides, append, makespan_of, makespan_of_insertion
from blockshop.gpu.plain.insertion import Scan, scan_right, unmirrored
from blockshop.gpu.plain.wavefront import Parts, clear_first_head, team_size, update_heads
from blockshop.support.compiler import inlined

_TILE = (THREADS, THREADS + 1)  # an odd width puts a column in different banks


class Given(NamedTuple):
    """A caller's batch, on its way to a copy that is safe to index with."""

    sequences: NDArray[Any]  # [sequence, position], of int32 or int64
    added: NDArray[Any]  # [sequence, job]: those to put in
    orders: NDArray[Any]  # [sequence, job]: each must be in its sequence
    n: int
    jobs: NDArray[np.uint32]  # [sequence, position]: the copy of the first two
    faulty: NDArray[np.int32]  # [1]: the first sequence with an unknown or repeated job


class Sequences(NamedTuple):
    """A batch that needs no heads."""

    times: NDArray[Any]  # [problem, side, job, machine]
    jobs: NDArray[np.uint32]  # [sequence, position]
    which: NDArray[np.int32]  # [sequence]: its problem
    values: NDArray[np.int64]  # [sequence]


class Sided(NamedTuple):
    """A batch with the heads of its sequences and of their mirror images."""

    times: NDArray[Any]  # [problem, side, job, machine]
    jobs: NDArray[np.uint32]  # [sequence, position]
    which: NDArray[np.int32]  # [sequence]: its problem
    length: int  # of the sequences, without a job that is to be inserted
    stretch: int  # see `table.py`
    sided_jobs: NDArray[np.uint32]  # [sequence, side, position]
    heads: NDArray[Any]  # [sequence, side, number of jobs, machine]
    origins: NDArray[Any]  # [sequence, side, number of jobs]
    values: NDArray[np.int64]  # [sequence, position], or for moves [sequence, position and direction]
    targets: NDArray[np.int64]  # of the moves
    first_block: int = 0  # of this launch, where the work takes several


def copy_if_valid(given: Given, words: int) -> None:
    """A block for each sequence. An unknown job is copied as job 0, so later kernels need not wait for a verdict."""
    seen = cuda.shared.array(words, np.uint32)  # a bit for each job
    index = cuda.blockIdx.x
    length = given.sequences.shape[1]
    for word in range(cuda.threadIdx.x, (given.n + 31) // 32, THREADS):
        seen[word] = 0
    cuda.syncthreads()
    for position in range(cuda.threadIdx.x, given.jobs.shape[1], THREADS):
        job = np.int64(given.sequences[index, position] if position < length else given.added[index, position - length])
        is_known = 0 <= job < given.n
        bit = np.uint32(1 << (job & 31))
        if not is_known or cuda.atomic.or_(seen, job >> 5, bit) & bit:
            cuda.atomic.min(given.faulty, 0, index)
        given.jobs[index, position] = job if is_known else 0
    cuda.syncthreads()
    for position in range(cuda.threadIdx.x, given.orders.shape[1], THREADS):
        job = np.int64(given.orders[index, position])
        if not (0 <= job < given.n and seen[job >> 5] >> (job & 31) & 1):
            cuda.atomic.min(given.faulty, 0, index)


def costs(batch: Sequences, machines: int) -> None:
    """A thread for each sequence. Jobs come in through a tile, which the warp fills along the sequences."""
    tile = cuda.shared.array(_TILE, np.uint32)
    row = new_row(batch.times, machines)
    length = batch.jobs.shape[1]
    thread = cuda.threadIdx.x
    top = cuda.blockIdx.x * THREADS
    count = min(THREADS, len(batch.jobs) - top)
    times = at(at(batch.times, at(batch.which, top + min(thread, count - 1))), FORWARD)
    for k in range(machines):
        row[k] = 0
    for first in range(0, length, THREADS):
        width = min(THREADS, length - first)
        if thread < width:
            for index in range(count):
                tile[index, thread] = batch.jobs[top + index, first + thread]
        cuda.syncthreads()
        if thread < count:
            for column in range(width):
                append(row, at(times, tile[thread, column]))
        cuda.syncthreads()
    if thread < count:
        batch.values[top + thread] = row[machines - 1]


def fill_heads(batch: Sided, machines: int) -> None:
    """A team of threads for each side of each sequence, and as many teams to a block as fit."""
    times = batch.times
    parts = Parts(new_part(times, machines, QUAD), new_part(times, machines, QUAD), new_part(times, machines, QUAD))
    size = team_size(parts, machines)
    team, member = divided(cuda.threadIdx.x, size)
    index, side = divided(cuda.blockIdx.x * (THREADS // size) + team, 2)
    is_idle = team == THREADS // size or index >= len(batch.jobs)
    sides = sides_of(batch, min(index, len(batch.jobs) - 1), machines)
    if not is_idle:
        jobs, sided_jobs = at(batch.jobs, index), at(sides.jobs, side)
        for position in range(int32(member), int32(sides.length + JOBS_AHEAD), int32(size)):
            sided_jobs[position] = at(jobs, unmirrored(sides, side, position)) if position < sides.length else 0
        clear_first_head(parts, sides, side, member)
    cuda.syncthreads()
    update_heads(parts, sides, side, size if is_idle else int32(member), 0, sides.length)


def sides_in_a_block(machines: int) -> int:
    """For `fill_heads`."""
    return THREADS // ceil(machines / part_length(machines, QUAD))


def insertions(batch: Sided, machines: int) -> None:
    """A thread for each position in each sequence."""
    index, position = divided(cuda.grid(1), batch.length + 1)
    if index < len(batch.jobs):
        job = batch.jobs[index, batch.length]
        batch.values[index, position] = makespan_of_insertion(sides_of(batch, index, machines), job, position)


def best_moves(batch: Sided, machines: int) -> None:
    """A lane for each job on each side of each sequence. Both halves of a warp have scans of the same lengths.

    The move to the left comes before that to the right, so the first of the least values is the move that wins a tie.
    If no move gains, that is the first job's, which can only stay.
    """
    targets = cuda.local.array(MOST_LANES, np.int32)
    scan = Scan(new_lane_row(batch.times, machines), second_lane_row(batch.times, machines), targets, batch.stretch)
    lanes = lane_count(batch.times)
    side, member = divided(cuda.threadIdx.x, HALF_WARP)
    block = batch.first_block + cuda.blockIdx.x
    index, turn = divided(block * HALF_WARP + member, (batch.length + lanes - 1) // lanes)
    if index < len(batch.jobs):
        sides = sides_of(batch, index, machines)
        earlier = int32(turn * lanes)
        last_lane = earlier + lanes - 1
        later = int32(min(last_lane, batch.length - 1))
        together = int32(min(max(last_lane - member * lanes, lanes - 1), later))
        gains = scan_right(scan, sides, side, earlier, later, together)
        for lane in range(lanes):
            move = 2 * unmirrored(sides, side, later if lane else earlier) + 1 - side
            batch.values[index, move] = makespan_of(sides) - lane_of(gains, lane)
            batch.targets[index, move] = unmirrored(sides, side, targets[lane])


@inlined
def sides_of(batch: Sided, index: int, machines: int) -> Sides:
    jobs, heads, origins = at(batch.sided_jobs, index), at(batch.heads, index), at(batch.origins, index)
    times = at(batch.times, at(batch.which, index))
    return Sides(of_rows(times, machines), jobs, of_rows(heads, machines), origins, batch.length, machines)
