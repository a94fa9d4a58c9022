"""The kernel that runs rules on several lines. A block owns one replication, and a thread tries one position.

It answers as `cpu/lines/answers.py` does. Each line has the tables of lots, and is followed from its start to its end.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import cuda
from numpy.typing import NDArray

from blockshop.gpu.block import least_of_block
from blockshop.gpu.intrinsics import QUAD, THREADS, at, int32, int64
from blockshop.gpu.launching import blocks_for
from blockshop.gpu.lots import stacked, tables_at
from blockshop.gpu.runtime import Device, Kernel
from blockshop.gpu.slices import NOTES, REPLICATION, Slice, begin_turn, charge, next_request, run_of
from blockshop.problem.line_offers import (
    END,
    NEW_END,
    NEW_SUM,
    NO_LINE,
    NO_OFFER,
    OFFER_COLUMNS,
    POSITION,
    SUM,
    best_offer,
    cost_with,
)
from blockshop.problem.lines import as_lines
from blockshop.problem.lot_tables import (
    ORDER,
    Integers,
    LotTables,
    append_lot,
    end_of_head,
    last_batch,
    order_cost,
    stops_before,
)
from blockshop.problem.problem import Problem
from blockshop.rules.requests import (
    CANDIDATE,
    EVALUATE,
    PLACE,
    UNKNOWN,
    Rows,
    Run,
    queued_job,
    report_move,
    report_position,
)
from blockshop.support.compiler import inlined, subroutine

_NOWHERE = -1  # as a job, or as a position
_FIRST_LINE, _LINES, _FIRST_SEAM, _MAKESPAN_WEIGHT = range(4)  # the columns of a problem
_JOB, _SOURCE, _OWN_LINE, _ORDERS_LINE = range(4)  # of a question: what is placed, and where it and its order are


class Launch(NamedTuple):
    """What the kernel works on. The lines of all problems are numbered one after another."""

    slice: Slice
    tables: LotTables  # each field has a first axis for the line
    problems: Integers  # [problem, column]
    allowed: Integers  # [line, job]
    frozen_ends: Integers  # [line]
    jobs: NDArray[np.int32]  # [block, position]: the candidate, without the job that is placed
    starts: Integers  # [block, line of its problem]: where its jobs begin. One more entry is as if there were another
    questions: Integers  # [block, column]
    offers: Integers  # [block, line of its problem, column]
    scratch: Integers  # [block, thread, 2, slot]


class Stretch(NamedTuple):
    """One line's part of a block's jobs, the job that is placed, and one thread's two rows."""

    tables: LotTables
    jobs: NDArray[np.int32]
    first: int
    end: int
    job: int
    head: Integers
    earlier: Integers


class LinesKernels:
    """The host's side."""

    def __init__(self, device: Device, problems: Sequence[Problem]) -> None:
        self._device = device
        plants = list(map(as_lines, problems))
        fields = zip(*(part.lot_tables for plant in plants for part in plant.in_lots()), strict=True)
        self._tables = device.upload_record(LotTables._make(map(stacked, fields)))
        counts = [len(plant.parts) for plant in plants]
        self._most_lines = max(counts)
        firsts = np.cumsum([0, *counts]).tolist()
        rows = [
            (first, len(plant.parts), plant.first_seam, plant.makespan_weight)
            for first, plant in zip(firsts, plants, strict=False)
        ]
        self._constants = (
            device.upload(np.array(rows, np.int64)),
            device.upload(stacked([jobs.astype(np.int64) for plant in plants for jobs in plant.allowed])),
            device.upload(stacked([end for plant in plants for end in plant.frozen_ends])),
        )

    def slice_launch(self, work: Slice) -> tuple[Kernel, Launch, int]:
        positions, width, lines = work.rows.shape[2], self._tables.first_head.shape[1], self._most_lines
        blocks = blocks_for(self._device, len(work.runs), 8 * (positions + 2 * THREADS * width + 8 * lines))
        shapes = (lines + 1,), (QUAD,), (lines, OFFER_COLUMNS), (THREADS, 2, width)
        empty = self._device.xp.empty
        arrays = (empty((blocks, *shape), np.int64) for shape in shapes)
        jobs = empty((blocks, positions), np.int32)
        return lines_slice, Launch(work, self._tables, *self._constants, jobs, *arrays), QUAD


def lines_slice(launch: Launch, _: int) -> None:
    """Each request takes three stages, with barriers between: advance, ask each line for its offer, and answer."""
    notes = cuda.shared.array(NOTES, np.int64)
    thread, block = cuda.threadIdx.x, cuda.blockIdx.x
    if thread == 0:
        begin_turn(launch.slice, notes, block)

    while True:
        goes_on = False
        if thread == 0:
            goes_on = next_request(launch.slice, notes)
        if not cuda.syncthreads_or(int32(goes_on)):
            break

        run, rows = run_of(launch.slice, notes), at(launch.slice.rows, notes[REPLICATION])
        problem = at(launch.problems, at(launch.slice.problems, notes[REPLICATION]))
        if thread == 0:
            take_apart(launch, problem, run, rows)
            charge(notes, run.length * (1 + run.length // THREADS))
        cuda.syncthreads()
        for line in range(problem[_LINES]):
            make_offer(launch, problem[_FIRST_LINE] + line, line)
        cuda.syncthreads()
        if thread == 0:
            answer(launch, problem, run, rows)


@inlined
def take_apart(launch: Launch, problem: Integers, run: Run, rows: Rows) -> None:
    block = cuda.blockIdx.x
    jobs, starts, question = at(launch.jobs, block), at(launch.starts, block), at(launch.questions, block)
    lots = at(launch.tables.lots, problem[_FIRST_LINE])
    job = int64(_NOWHERE)
    if run.request != EVALUATE:
        job = run.job if run.request == PLACE else queued_job(run, rows, 0)
    question[_JOB] = job if job < problem[_FIRST_SEAM] else _NOWHERE
    question[_OWN_LINE] = question[_ORDERS_LINE] = NO_LINE
    line = length = starts[0] = 0
    for position in range(run.length):
        other = rows[CANDIDATE, position]
        if other == question[_JOB]:
            question[_SOURCE] = position
            question[_OWN_LINE] = line
            continue
        jobs[length] = other
        length += 1
        if other >= problem[_FIRST_SEAM]:
            line += 1
            starts[line] = length
        elif question[_JOB] != _NOWHERE and lots[other, ORDER] == lots[job, ORDER]:
            question[_ORDERS_LINE] = line
    for later in range(line + 1, problem[_LINES] + 1):  # seams are missing only before any job is placed
        starts[later] = length + later - line


@inlined
def make_offer(launch: Launch, number: int, line: int) -> None:
    """The thread that has the position before the first follows the line without the job."""
    block, stretch = cuda.blockIdx.x, stretch_of(launch, number, line)
    question, offer = at(launch.questions, block), at(at(launch.offers, block), line)
    tables, job, first, end = stretch.tables, stretch.job, stretch.first, stretch.end
    may_take = job != _NOWHERE and launch.allowed[number, job] != 0
    may_take = may_take and (question[_ORDERS_LINE] == NO_LINE or question[_ORDERS_LINE] == line)
    best = UNKNOWN
    best_gap = best_end = int64(0)
    for gap in range(first - 1 + cuda.threadIdx.x, end + 1 if may_take else first, THREADS):
        total = follow(stretch, gap)
        own_end = end_of_line(stretch)
        if gap < first:
            offer[SUM] = total
            offer[END] = own_end if end > first else at(launch.frozen_ends, number)
        elif total + tables.makespan_weight * own_end < best:
            best = total + tables.makespan_weight * own_end
            best_gap = gap
            best_end = own_end
    least, lowest = least_of_block(best, best_gap)
    if not may_take and cuda.threadIdx.x == 0:
        offer[POSITION] = NO_OFFER
    if may_take and best == least and best_gap == lowest:
        offer[POSITION] = lowest
        offer[NEW_SUM] = least - tables.makespan_weight * best_end
        offer[NEW_END] = best_end


@inlined
def stretch_of(launch: Launch, number: int, line: int) -> Stretch:
    block = cuda.blockIdx.x
    scratch = at(at(launch.scratch, block), cuda.threadIdx.x)
    return Stretch(
        tables_at(launch.tables, number),
        at(launch.jobs, block),
        launch.starts[block, line],
        launch.starts[block, line + 1] - 1,
        launch.questions[block, _JOB],
        at(scratch, 0),
        at(scratch, 1),
    )


@subroutine
def follow(stretch: Stretch, gap: int) -> int:
    """The line's cost without the makespan, with the job in a gap, or without the job if that is before the first."""
    tables, head = stretch.tables, stretch.head
    for slot in range(tables.m):
        head[slot] = tables.first_head[slot]
    cost = tables.first_cost
    before = tables.start
    has_job = gap >= stretch.first
    end = stretch.end + has_job
    gap = gap if has_job else end
    for position in range(stretch.first, end):
        lot = lot_at(stretch, position, gap)
        cost += append_lot(tables, head, stretch.earlier, before, lot)
        before = last_batch(tables, lot)
        later = position + 1 if tables.is_split else end
        while later < end and tables.lots[lot_at(stretch, later, gap), ORDER] != tables.lots[lot, ORDER]:
            later += 1
        if later == end:
            cost += order_cost(tables, lot, head[tables.m - 1], stops_before(tables, head[tables.m - 1]))
    return cost


@inlined
def end_of_line(stretch: Stretch) -> int:
    """After `follow`."""
    return end_of_head(stretch.tables, stretch.head)


@inlined
def lot_at(stretch: Stretch, position: int, gap: int) -> int:
    return stretch.job if position == gap else int64(stretch.jobs[position - (position > gap)])


@inlined
def note_where_it_stands(stretch: Stretch, source: int, offer: Integers) -> None:
    """In place of its line's offer."""
    offer[NEW_SUM] = follow(stretch, source)
    offer[NEW_END] = end_of_line(stretch)


@inlined
def answer(launch: Launch, problem: Integers, run: Run, rows: Rows) -> None:
    question, offers = at(launch.questions, cuda.blockIdx.x), at(launch.offers, cuda.blockIdx.x)
    lines, weight = problem[_LINES], problem[_MAKESPAN_WEIGHT]
    best = best_offer(offers, lines, weight)
    cost = cost_with(offers, lines, weight, best)
    target = run.length if best == NO_LINE else offers[best, POSITION]
    own = question[_OWN_LINE]
    if own != NO_LINE:
        note_where_it_stands(stretch_of(launch, problem[_FIRST_LINE] + own, own), question[_SOURCE], at(offers, own))
    run.cost = cost_with(offers, lines, weight, own)
    if run.request == EVALUATE:
        run.is_answered = True
    elif run.request == PLACE:
        report_position(run, target, cost)
    else:
        report_move(run, rows, question[_SOURCE], target, 1, min(cost - run.cost, 0))
