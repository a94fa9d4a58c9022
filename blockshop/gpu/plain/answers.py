"""The kernel that runs replications on a device. A block owns one: thread 0 advances the rules, and the block answers.

A block is one warp. Half of it looks at the candidate from the left, and the other half at its mirror image.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import cuda
from numpy.typing import NDArray

from blockshop.gpu.block import least_of_block
from blockshop.gpu.intrinsics import (
    HALF_WARP,
    THREADS,
    Row,
    Shared,
    anew,
    at,
    divided,
    int32,
    new_part,
    new_row,
    of_block,
    of_rows,
    read_anew,
)
from blockshop.gpu.lanes import MOST_LANES, new_lane_row, second_lane_row
from blockshop.gpu.plain.heads import FORWARD, MIRRORED, Sides, makespan_of, makespan_of_insertion
from blockshop.gpu.plain.insertion import Scan
from blockshop.gpu.plain.speculation import Trials, report_trials, try_jobs
from blockshop.gpu.plain.wavefront import Parts, clear_first_head, team_size, update_heads
from blockshop.gpu.slices import NOTES, REPLICATION, UNCHANGED, Notes, Slice, begin_turn, next_request, run_of
from blockshop.rules.requests import (
    CANDIDATE,
    EVALUATE,
    INSERTION,
    PLACE,
    UNKNOWN,
    Rows,
    Run,
    queued_job,
    report_move,
    report_position,
)
from blockshop.support.compiler import inlined

_SHORTEST_PART = 2  # of a row, in the wavefront


class Launch(NamedTuple):
    """What the kernel works on."""

    slice: Slice
    improving_swap: Callable[..., Any] | None  # for rules that swap segments
    times: NDArray[Any]  # [problem, side, job, machine]
    stretch: int  # see `table.py`
    jobs: NDArray[np.uint32]  # [block, side, position]: the sequence that the heads belong to
    heads: NDArray[Any] | Shared  # [block, side, number of jobs, machine]
    origins: NDArray[Any]  # [block, side, number of jobs]
    trials: Trials


def run_slice(launch: Launch, machines: int) -> None:
    """Each request takes four stages, with barriers between: advance, compare, renew the heads, and answer."""
    unchanged = cuda.shared.array(2, np.int32)  # [side]: how many jobs stand as they did at the last request
    notes = cuda.shared.array(NOTES, np.int64)
    table = launch.times
    row = new_row(table, machines)
    targets = cuda.local.array(MOST_LANES, np.int32)
    scan = Scan(new_lane_row(table, machines), second_lane_row(table, machines), targets, launch.stretch)
    parts = Parts(
        new_part(table, machines, _SHORTEST_PART),
        new_part(table, machines, _SHORTEST_PART),
        new_part(table, machines, _SHORTEST_PART),
    )
    side, member = divided(cuda.threadIdx.x, HALF_WARP)
    if member < team_size(parts, machines):
        clear_first_head(parts, sides_of(launch, 0, 0, machines), side, member)
    if cuda.threadIdx.x == 0:
        begin_turn(launch.slice, notes, cuda.blockIdx.x)

    while True:
        goes_on = False
        if cuda.threadIdx.x == 0:
            goes_on = next_request(launch.slice, notes)
            unchanged[FORWARD] = unchanged[MIRRORED] = notes[UNCHANGED]
        if not cuda.syncthreads_or(int32(goes_on)):
            break

        side, member = divided(anew(cuda.threadIdx.x), HALF_WARP)
        run, rows = run_of(launch.slice, notes), at(launch.slice.rows, notes[REPLICATION])
        sides = sides_of(launch, at(launch.slice.problems, notes[REPLICATION]), int32(run.length), machines)
        changed = copy_candidate(run, rows, side, member, at(sides.jobs, side), of_block(launch.trials.positions))
        cuda.atomic.min(unchanged, side, changed)
        cuda.syncthreads()
        most_jobs = sides.length - min(unchanged[FORWARD], unchanged[MIRRORED])
        update_heads(parts, sides, side, int32(member), unchanged[side], most_jobs)
        cuda.syncthreads()
        answer(launch, notes, sides, scan, row)


@inlined
def sides_of(launch: Launch, problem: int, length: int, machines: int) -> Sides:
    times = of_rows(at(launch.times, problem), machines)
    heads = of_rows(of_block(launch.heads), machines)
    return Sides(times, of_block(launch.jobs), heads, of_block(launch.origins), length, machines)


@inlined
def copy_candidate(
    run: Run, rows: Rows, side: int, member: int, jobs: NDArray[np.uint32], positions: NDArray[np.int32]
) -> int:
    """Copy a thread's share of the candidate to one side. Returns the first of those positions that has changed."""
    changed = length = int32(run.length)
    if cuda.threadIdx.x == 0:
        positions[run.jobs] = -1
    candidate = at(rows, CANDIDATE)
    for position in range(int32(member), length, int32(HALF_WARP)):
        job = at(candidate, length - 1 - position if side else position)
        if at(jobs, position) != job:
            jobs[position] = job
            changed = min(changed, position)
        if side == FORWARD:
            positions[job] = position
    return changed


@inlined
def answer(launch: Launch, notes: Notes, sides: Sides, scan: Scan, row: Row) -> None:
    """Answer the request, or a part of it. Thread 0 reports, and each way passes a barrier before it does."""
    run, rows = run_of(launch.slice, notes), at(launch.slice.rows, notes[REPLICATION])
    if cuda.threadIdx.x == 0:
        run.cost = makespan_of(sides)
    if run.request == EVALUATE:
        cuda.syncthreads()
        if cuda.threadIdx.x == 0:
            run.is_answered = True
    elif run.request == PLACE:
        answer_with_position(run, sides)
    elif run.neighbourhood == INSERTION:
        try_jobs(launch.trials, run, rows, sides, scan)
        run, rows = run_of(launch.slice, notes), at(launch.slice.rows, notes[REPLICATION])  # not kept during the scans
        report_trials(launch.trials, run, rows)
    else:
        answer_with_segment_swap(launch.improving_swap, run, rows, sides, of_block(launch.trials.positions), row)


@inlined
def answer_with_position(run: Run, sides: Sides) -> None:
    best = UNKNOWN
    target = 0
    for position in range(anew(cuda.threadIdx.x), sides.length + 1, THREADS):
        read_anew()
        cost = makespan_of_insertion(sides, run.job, position)
        if cost < best:
            best = cost
            target = position
    best, target = least_of_block(best, target)
    if cuda.threadIdx.x == 0:
        report_position(run, target, best)


@inlined
def answer_with_segment_swap(
    improving_swap: Any, run: Run, rows: Rows, sides: Sides, positions: NDArray[np.int32], row: Row
) -> None:
    if improving_swap is None:
        return
    gap = positions[queued_job(run, rows, 0)] + 1
    first, middle, end, change = improving_swap(row, sides, run, gap)
    cuda.syncthreads()
    if cuda.threadIdx.x == 0:
        report_move(run, rows, first, first + end - middle, middle - first, change)
