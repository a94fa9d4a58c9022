"""Answering IMPROVE and SURVEY by trying many jobs of the queue at once, although a gain makes the later ones void.

The jobs are tried in the order of their positions, so that the threads of a warp have scans of about one length.
"""

from typing import NamedTuple

import numpy as np
from numba import cuda
from numpy.typing import NDArray

from blockshop.gpu.block import least_of_block
from blockshop.gpu.intrinsics import HALF_WARP, THREADS, anew, at, divided, int32, int64, of_block, votes
from blockshop.gpu.lanes import lane_count, lane_of
from blockshop.gpu.plain.heads import FORWARD, MIRRORED, Sides
from blockshop.gpu.plain.insertion import Scan, scan_right, unmirrored
from blockshop.rules.requests import PROMISING_JOBS, SURVEY, UNKNOWN, Rows, Run, dequeue, queued_job, report_move
from blockshop.support.compiler import inlined

MOST_JOBS = 128  # that are tried at once. With fewer, their scans start further apart, and more threads wait


class Trials(NamedTuple):
    """A block's notes on the jobs that it tries. In a launch, each array has a first axis for the block."""

    positions: NDArray[np.int32]  # [job]: in the candidate. Job n stands before the first
    is_chosen: NDArray[np.int32]  # [position]: all 0 between requests
    sources: NDArray[np.int32]  # the chosen positions, from the lowest
    gains: NDArray[np.int64]  # [side, position]: of the job's best move to the right, as that side sees it
    targets: NDArray[np.int32]  # [side, position]: of that move, in the sequence


@inlined
def trials_of_block(trials: Trials) -> Trials:
    """Found anew before and after each scan, which needs the registers."""
    return Trials(
        of_block(trials.positions),
        of_block(trials.is_chosen),
        of_block(trials.sources),
        of_block(trials.gains),
        of_block(trials.targets),
    )


@inlined
def try_jobs(all_trials: Trials, run: Run, rows: Rows, sides: Sides, scan: Scan) -> None:
    """Find the best moves of the next jobs of the queue.

    Each side takes them from its own left end, as many at a time as half a warp has lanes.
    """
    lanes = lane_count(sides.times)
    total = choose_sources(trials_of_block(all_trials), run, rows)
    first = int32(0)
    while first < total:
        side, member = divided(anew(cuda.threadIdx.x), HALF_WARP)
        rank = int32(first + lanes * member)
        if rank < total:
            trials = trials_of_block(all_trials)
            earlier = chosen_source(trials, sides, side, total, rank)
            later = chosen_source(trials, sides, side, total, rank + lanes - 1)
            together = chosen_source(trials, sides, side, total, first + lanes - 1)
            gains = scan_right(scan, sides, side, earlier, later, together)
            trials = trials_of_block(all_trials)
            for lane in range(lanes):
                source = unmirrored(sides, side, later if lane else earlier)
                trials.gains[side, source] = lane_of(gains, lane)
                trials.targets[side, source] = unmirrored(sides, side, scan.targets[lane])
        first = int32(first + lanes * HALF_WARP)


@inlined
def chosen_source(trials: Trials, sides: Sides, side: int, total: int, rank: int) -> int:
    """The position on one side of the chosen job that has this rank there, or else of the last."""
    rank = min(rank, total - 1)
    return unmirrored(sides, side, at(trials.sources, total - 1 - rank if side else rank))


@inlined
def choose_sources(trials: Trials, run: Run, rows: Rows) -> int:
    """Fill `sources` with the positions of the next jobs of the queue. Returns how many different ones there are."""
    thread = anew(cuda.threadIdx.x)
    count = min(run.queued, MOST_JOBS)
    for index in range(thread, int32(count), int32(THREADS)):
        cuda.atomic.or_(trials.is_chosen, at(trials.positions, queued_job(run, rows, index)), 1)  # a job may repeat
    cuda.syncthreads()
    total = int32(0)
    length = int32(run.length)
    for first in range(int32(0), length, int32(THREADS)):
        position = int32(first + thread)
        is_chosen = position < length and at(trials.is_chosen, position) != 0
        chosen = votes(is_chosen)
        if is_chosen:
            trials.sources[total + cuda.popc(np.uint32(chosen & ((1 << thread) - 1)))] = position
            trials.is_chosen[position] = False
        total = int32(total + cuda.popc(chosen))
    cuda.syncthreads()
    return total


@inlined
def report_trials(all_trials: Trials, run: Run, rows: Rows) -> None:
    """Report on the next jobs of the queue, with the outcome of calling `report_move` for one after another.

    Only one of them has a move that counts: the first with a gain, or in a survey the first with the greatest.
    """
    trials = trials_of_block(all_trials)
    count = min(run.queued, MOST_JOBS)
    is_survey = run.request == SURVEY
    rank = UNKNOWN
    winner = count - 1  # if no job gains
    cuda.syncthreads()
    for index in range(anew(cuda.threadIdx.x), int32(count), int32(THREADS)):
        job = queued_job(run, rows, index)
        source = at(trials.positions, job)
        gain = max(trials.gains[FORWARD, source], trials.gains[MIRRORED, source])
        if is_survey:
            rows[PROMISING_JOBS, job] = gain > 0
        if gain > 0 and (-gain if is_survey else 0) < rank:
            rank = -gain if is_survey else 0
            winner = index
    _, winner = least_of_block(rank, winner)
    if cuda.threadIdx.x == 0:
        dequeue(run, winner)
        source = at(trials.positions, queued_job(run, rows, 0))
        goes_right = trials.gains[FORWARD, source] > trials.gains[MIRRORED, source]  # the left wins a tie
        side = FORWARD if goes_right else MIRRORED
        report_move(run, rows, int64(source), int64(trials.targets[side, source]), 1, -trials.gains[side, source])
        if is_survey:
            dequeue(run, count - 1 - winner)
            run.is_answered = run.queued == 0
