"""The kernel that runs replications of any problem. A block owns one, and its threads try many jobs at once."""

from typing import NamedTuple

import numpy as np
from numba import cuda
from numpy.typing import NDArray

from blockshop.gpu.general.heads import renew, whole_cost
from blockshop.gpu.general.moves import best_position, first_tolerable
from blockshop.gpu.general.scanning import Registers
from blockshop.gpu.general.sequence import Scratch, Sequence, sequence_in
from blockshop.gpu.general.survivors import OF_EACH, OF_FIRST, Moves, best_moves
from blockshop.gpu.general.tables import StackedTables, tables_at
from blockshop.gpu.intrinsics import QUAD, THREADS, anew, at, int32, int64, new_part, new_row, of_thread, votes
from blockshop.gpu.lanes import second_lane_row
from blockshop.gpu.slices import NOTES, REPLICATION, UNCHANGED, Notes, Slice, begin_turn, charge, next_request, run_of
from blockshop.rules.requests import (
    BLOCK_INSERTION,
    CANDIDATE,
    EVALUATE,
    IMPROVE,
    JOB_SWAP,
    NOWHERE,
    PLACE,
    TRY,
    Rows,
    Run,
    dequeue,
    end_of,
    exchange_from,
    queued_job,
    report_exchange,
    report_move,
    report_position,
)
from blockshop.support.compiler import inlined

_FROM_START, _FROM_END = range(2)
_SHORT = 4 * THREADS  # to place a job in a sequence of up to so many, tangents cost more than they save


class Launch(NamedTuple):
    """What the kernel works on."""

    slice: Slice
    tables: StackedTables
    jobs: NDArray[np.int32]  # [block, position]: the sequence that the heads belong to, and then a job to place
    mirrored_jobs: NDArray[np.int32]  # [block, position]: that sequence from its end
    positions: NDArray[np.int32]  # [block, job]
    scratch: Scratch
    sources: int  # the most jobs that are tried at once


def general_slice(launch: Launch, slots: int) -> None:
    """Each request takes four stages, with barriers between: advance, compare, renew heads and suffixes, and answer."""
    unchanged = cuda.shared.array(2, np.int32)  # how many jobs from either end stand as they did at the last request
    notes = cuda.shared.array(NOTES, np.int64)
    times, terms = launch.tables.times, launch.tables.terms
    registers = Registers(
        new_row(times, slots), new_row(times, slots), second_lane_row(times, slots), new_row(terms, QUAD)
    )
    part = new_part(times, slots, 2)
    thread = cuda.threadIdx.x
    has_tails = launch.scratch.bounds is None
    bounded = 0
    if thread == 0:
        begin_turn(launch.slice, notes, cuda.blockIdx.x)

    while True:
        goes_on = False
        if thread == 0:
            goes_on = next_request(launch.slice, notes)
            unchanged[_FROM_START] = unchanged[_FROM_END] = notes[UNCHANGED]
        if not cuda.syncthreads_or(int32(goes_on)):
            break

        run, rows = run_of(launch.slice, notes), at(launch.slice.rows, notes[REPLICATION])
        request, length = run.request, run.length
        copy_candidate(launch, run, rows, unchanged)
        cuda.syncthreads()

        # A tangent at a head that has since moved still holds, but it is too loose to scan with.
        first_gap = int64(unchanged[_FROM_START])
        holding = min(bounded, int64(unchanged[_FROM_END]))
        if not has_tails and first_gap < length and request != TRY:
            holding = 0
        bounded = max(holding, suffixes_needed(run, has_tails))
        block = anew(cuda.blockIdx.x)
        tables = tables_at(launch.tables, at(launch.slice.problems, notes[REPLICATION]))
        sequence = sequence_in(launch.scratch, block, block, tables, at(launch.jobs, block), length, bounded)
        renew(registers.passed, part, sequence, first_gap, holding)

        cost = whole_cost(sequence, slots)
        if thread == 0:
            run.cost = cost
        if request == TRY:
            start, new_cost = first_tolerable(registers.passed, sequence, run, cost)
            if thread == 0:
                report_exchange(run, start, new_cost)
        elif request == PLACE:
            new_cost, position = best_position(registers.passed, sequence)
            if thread == 0:
                report_position(run, position, new_cost)
        elif request != EVALUATE:
            answer_queue(launch, notes, sequence, registers, cost)
        elif thread == 0:
            run.is_answered = True
        cuda.syncthreads()


@inlined
def copy_candidate(launch: Launch, run: Run, rows: Rows, unchanged: NDArray[np.int32]) -> None:
    """Copy a thread's share of the candidate, and lower `unchanged` to the first changes in that."""
    block, length = anew(cuda.blockIdx.x), run.length
    jobs, mirrored_jobs = at(launch.jobs, block), at(launch.mirrored_jobs, block)
    from_start = from_end = length
    for position in range(anew(cuda.threadIdx.x), length, THREADS):
        job = rows[CANDIDATE, position]
        at(launch.positions, block)[job] = position
        if jobs[position] != job:
            jobs[position] = job
            from_start = min(from_start, position)
        if mirrored_jobs[length - 1 - position] != job:
            mirrored_jobs[length - 1 - position] = job
            from_end = length - 1 - position
    cuda.atomic.min(unchanged, _FROM_START, from_start)
    cuda.atomic.min(unchanged, _FROM_END, from_end)
    if cuda.threadIdx.x == 0:
        jobs[length] = run.job


@inlined
def suffixes_needed(run: Run, has_tails: bool) -> int:
    if run.request == TRY:
        return run.length - end_of(exchange_from(run, run.cursor))
    if run.request == EVALUATE or (run.request == PLACE and not has_tails and run.length <= _SHORT):
        return 0
    return run.length


@inlined
def answer_queue(launch: Launch, notes: Notes, sequence: Sequence, registers: Registers, cost: int) -> None:
    """Report on the jobs at the front of the queue of IMPROVE or SURVEY, which a thread each tries."""
    thread = anew(cuda.threadIdx.x)
    run, rows = run_of(launch.slice, notes), at(launch.slice.rows, notes[REPLICATION])
    is_swap = run.neighbourhood == JOB_SWAP
    size = run.block_size if run.neighbourhood == BLOCK_INSERTION else 1
    count = min(run.queued, launch.sources)
    if is_swap:  # they have no bounds, so each job that is tried in vain is dear
        count = min(count, max(1, THREADS // (2 * min(run.reach, THREADS) + 1)))

    position = NOWHERE
    if thread < count:
        position = int64(at(at(launch.positions, anew(cuda.blockIdx.x)), queued_job(run, rows, thread)))
    source, lowest, highest = position, 0, sequence.length - size
    if source == NOWHERE or source > highest:
        source = highest = NOWHERE
    elif is_swap:
        lowest, highest = max(source - run.reach, lowest), min(source + run.reach, highest)

    moves, wanted = Moves(is_swap, size, source, lowest, highest), OF_FIRST if run.request == IMPROVE else OF_EACH
    new_cost, target, evaluations = best_moves(registers, sequence, moves, cost, wanted)
    cuda.syncthreads()
    improving = int64(votes(new_cost < cost))
    first = 0
    if run.request == IMPROVE:  # it needs a report only on the first job that improves, or else on the last
        first = int64(cuda.popc(np.uint32((improving & -improving) - 1))) if improving else count - 1
        count = first + 1
    if thread == 0:
        dequeue(run, first)
    for owner in range(first, count):
        source = change = found = 0
        if improving >> owner & 1:
            source, found = of_thread(owner, position), of_thread(owner, target)
            change = of_thread(owner, new_cost) - cost
        if thread == 0:
            report_move(run, rows, source, found, size, change)
    if thread == 0:
        charge(notes, (2 + evaluations) * sequence.length)
