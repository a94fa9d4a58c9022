"""The kernel that runs replications of any problem. A block owns one, and a thread evaluates one move of one job."""

from typing import Any, NamedTuple

import numpy as np
from numba import cuda
from numpy.typing import NDArray

from blockshop.gpu.general.moves import Prefixes, best_target, fill_prefixes, first_tolerable
from blockshop.gpu.general.tables import StackedTables, tables_at
from blockshop.gpu.intrinsics import THREADS, Row, at, int32, int64, new_row
from blockshop.gpu.slices import NOTES, REPLICATION, UNCHANGED, Slice, begin_turn, next_request, run_of
from blockshop.rules.requests import (
    BLOCK_INSERTION,
    CANDIDATE,
    EVALUATE,
    INSERTION,
    JOB_SWAP,
    PLACE,
    TRY,
    Rows,
    Run,
    queued_job,
    report_exchange,
    report_move,
    report_position,
)
from blockshop.support.compiler import inlined


class Launch(NamedTuple):
    """What the kernel works on."""

    slice: Slice
    tables: StackedTables
    jobs: NDArray[np.int32]  # [block, position]: the sequence that the heads belong to, and then a job to place
    heads: NDArray[Any]  # [block, gap, slot]
    costs: NDArray[np.int64]  # [block, gap]
    positions: NDArray[np.int32]  # [block, job]


def general_slice(launch: Launch, slots: int) -> None:
    """Each request takes four stages, with barriers between: advance, compare, renew the heads, and answer."""
    unchanged = cuda.shared.array(1, np.int32)  # how many jobs stand as they did at the last request
    notes = cuda.shared.array(NOTES, np.int64)
    row = new_row(launch.tables.times, slots)
    thread, block = cuda.threadIdx.x, cuda.blockIdx.x
    jobs, positions = at(launch.jobs, block), at(launch.positions, block)
    if thread == 0:
        begin_turn(launch.slice, notes, block)

    while True:
        goes_on = False
        if thread == 0:
            goes_on = next_request(launch.slice, notes)
            unchanged[0] = notes[UNCHANGED]
        if not cuda.syncthreads_or(int32(goes_on)):
            break

        run, rows = run_of(launch.slice, notes), at(launch.slice.rows, notes[REPLICATION])
        tables = tables_at(launch.tables, at(launch.slice.problems, notes[REPLICATION]))
        prefixes = Prefixes(tables, jobs, at(launch.heads, block), at(launch.costs, block))
        cuda.atomic.min(unchanged, 0, copy_candidate(rows, run.length, jobs, positions))
        cuda.syncthreads()
        if thread == 0:
            jobs[run.length] = run.job
            run.cost = fill_prefixes(row, prefixes, int64(unchanged[0]), run.length)
        cuda.syncthreads()
        if run.request == TRY:
            answer_try(run, prefixes, row)
        else:
            answer(run, rows, prefixes, positions, row)


@inlined
def copy_candidate(rows: Rows, length: int, jobs: NDArray[np.int32], positions: NDArray[np.int32]) -> int:
    """Copy a thread's share of the candidate. Returns the first of those positions that has changed."""
    changed = length
    for position in range(cuda.threadIdx.x, length, THREADS):
        job = rows[CANDIDATE, position]
        positions[job] = position
        if jobs[position] != job:
            jobs[position] = job
            changed = min(changed, position)
    return changed


@inlined
def answer_try(run: Run, prefixes: Prefixes, row: Row) -> None:
    start, cost = first_tolerable(row, prefixes, run)
    if cuda.threadIdx.x == 0:
        report_exchange(run, start, cost)


@inlined
def answer(run: Run, rows: Rows, prefixes: Prefixes, positions: NDArray[np.int32], row: Row) -> None:
    """Every other request is for the best target of one block of jobs. To place a job is to move it from the end."""
    request = run.request
    length = run.length
    neighbourhood = INSERTION
    source = length
    size = 1
    if request == PLACE:
        length += 1
    elif request != EVALUATE:
        neighbourhood = run.neighbourhood
        source = int64(positions[queued_job(run, rows, 0)])
        size = run.block_size if neighbourhood == BLOCK_INSERTION else 1
    lowest = 0
    highest = length - size if source + size <= length else -1
    if neighbourhood == JOB_SWAP:
        lowest = max(source - run.reach, lowest)
        highest = min(source + run.reach, highest)

    cost, target = best_target(row, prefixes, length, neighbourhood, source, size, lowest, highest)
    if cuda.threadIdx.x == 0:
        if request == EVALUATE:
            run.is_answered = True
        elif request == PLACE:
            report_position(run, target, cost)
        else:
            report_move(run, rows, source, target, size, min(cost - run.cost, 0))
