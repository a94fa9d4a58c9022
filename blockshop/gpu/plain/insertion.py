"""Insertion moves for the makespan, by Taillard's (1990) acceleration.

A lane holds a job that is taken out, and scans to the right: its row is the head of the sequence without that job.
Behind each job that passes, the lane tries its own, and joins that with the tail. A move to the left is a move to the
right in the mirror image. Half a warp takes each side, and goes through it together, so what it reads is broadcast.
"""

from typing import NamedTuple

import numpy as np
from numba import cuda
from numpy.typing import NDArray

from blockshop.gpu.intrinsics import HALF_WARP, QUAD, Row, anew, at, divided, int32, prefetch, read_anew
from blockshop.gpu.lanes import Lanes, from_lane, in_all_lanes, lane_count, lane_of, lanes_at, subtract
from blockshop.gpu.plain.heads import JOBS_AHEAD, Sides, makespan_of, origin_of
from blockshop.problem.arithmetic import add, maximum
from blockshop.problem.recurrence import join, step
from blockshop.support.compiler import inlined


class Scan(NamedTuple):
    """A thread's registers."""

    row: Row
    own_times: Row  # of each lane's job
    targets: NDArray[np.int32]  # [lane]: the best position so far
    stretch: int  # see `table.py`


@inlined
def scan_right(scan: Scan, sides: Sides, side: int, earlier: int, later: int, together: int) -> Lanes:
    """What the best move to the right gains, for the jobs at two positions of one side. Fills `scan.targets`.

    With a single lane the two are the same. Otherwise the first lane goes alone as far as the second's job. Then the
    threads of half a warp all start from the position `together`, and each waits until the scan reaches its own jobs.
    """
    take_own_times(scan, sides, side, earlier, later)
    gain = nothing = in_all_lanes(sides.times, 0)
    for k in range(len(scan.row)):
        scan.row[k] = nothing  # or the registers would be kept from one scan to the next
    best = span_of_staying(sides, side, earlier)
    best_of_later = span_of_staying(sides, side, later)
    scan.targets[0] = earlier
    for lane in range(lane_count(sides.times)):
        start = int32(later if lane else earlier)
        head = at(at(sides.heads, anew(side)), start)
        for k in range(len(scan.row)):
            scan.row[k] = from_lane(lane, scan.row[k], lanes_at(head, k))
        if lane:
            best = from_lane(1, best, best_of_later)
            gain = from_lane(1, gain, nothing)
        scan.targets[1] = start

        is_last = lane == lane_count(sides.times) - 1
        position = int32((together if is_last else start) + 1)
        end = int32(sides.length if is_last else later + 1)
        while position < end:
            best = move_origin(scan.row, best)
            stop = int32(min(position + scan.stretch, end))
            best, gain = pass_jobs(scan, sides, side, start, position, stop, best, gain)
            position = stop
    return gain


@inlined
def span_of_staying(sides: Sides, side: int, position: int) -> Lanes:
    """The makespan, less the origins of the head before a job and of the tail behind it."""
    origins = origin_of(sides, side, position) + origin_of(sides, 1 - side, sides.length - 1 - position)
    return in_all_lanes(sides.times, makespan_of(sides) - origins)


@inlined
def take_own_times(scan: Scan, sides: Sides, side: int, earlier: int, later: int) -> None:
    times, jobs = at(sides.times, side), at(sides.jobs, side)
    earlier_times, later_times = at(times, at(jobs, earlier)), at(times, at(jobs, later))
    for k in range(len(scan.row)):
        scan.own_times[k] = from_lane(1, lanes_at(earlier_times, k), lanes_at(later_times, k))


@inlined
def move_origin(row: Row, best: Lanes) -> Lanes:
    """Let each lane count from the first entry of its row. Returns `best` as it then counts."""
    shift = row[0]
    for k in range(len(row)):
        row[k] = subtract(row[k], shift)
    return subtract(best, shift)


@inlined
def pass_jobs(
    scan: Scan, sides: Sides, side: int, start: int, position: int, end: int, best: Lanes, gain: Lanes
) -> tuple[Lanes, Lanes]:
    """Scan from a position up to `end`, where that is after `start`.

    `best` is the least makespan so far, less the origins of the row and of the last tail. Of equal moves the one to the
    lowest position wins, which is the last in the mirror image.
    """
    times, jobs, tails = at(sides.times, side), at(sides.jobs, side), at(sides.heads, 1 - side)
    wins_ties = in_all_lanes(times, side)
    _, member = divided(anew(cuda.threadIdx.x), HALF_WARP)
    share, _ = divided(member * sides.machines, HALF_WARP)  # where it prefetches the next rows
    share_of_times, share_of_tails = times[:, share:], tails[:, share:]
    jobs_ahead = jobs[JOBS_AHEAD:]
    job, next_job = at(jobs, position), at(jobs, position + 1)
    behind = int32(sides.length - 1 - position)
    while position < end:
        job_times = at(times, job)
        job, next_job = next_job, at(jobs_ahead, position)
        if sides.machines > 2 * QUAD:
            prefetch(at(share_of_times, job))
            prefetch(at(share_of_tails, max(int32(behind - 1), int32(0))))
        if position > start:
            read_anew()
            tail = at(tails, behind)
            span = pass_job(scan, job_times, tail)
            best = add(best, lanes_at(tail, 0))
            is_better = excess(add(best, wins_ties), span)
            for lane in range(lane_count(times)):
                scan.targets[lane] = position if lane_of(is_better, lane) else scan.targets[lane]
            more_gain = excess(best, span)
            best = subtract(best, more_gain)
            gain = add(gain, more_gain)
        position = int32(position + 1)
        behind = int32(behind - 1)
    return best, gain


@inlined
def pass_job(scan: Scan, times: Row, tail: Row) -> Lanes:
    """Append a job. Returns the makespans with the lanes' own jobs next and then the tail, less both origins."""
    row, last = scan.row, len(scan.row) - 1
    departure = row[0]
    for k in range(len(row)):
        departure = step(departure, lanes_at(times, k), row[k + 1] if k < last else departure)
        row[k] = departure
    departure = span = row[0]
    for k in range(len(row)):
        departure = step(departure, lanes_at(scan.own_times, k), row[k + 1] if k < last else departure)
        span = join(span, departure, lanes_at(tail, last - k))
    return span


@inlined
def excess(first: Lanes, second: Lanes) -> Lanes:
    """By how much the first is greater, or 0."""
    return subtract(maximum(first, second), second)


@inlined
def unmirrored(sides: Sides, side: int, position: int) -> int:
    """From a position on one side to the same in the sequence, or back."""
    return int32(sides.length - 1 - position if side else position)
