"""The kernel that runs any rules on lots. A block owns one replication, and a thread evaluates one exchange.

It bounds nothing: each exchange is followed to the end of the sequence. Heads lie in global memory, so that one
compiled kernel serves lines of any length.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import cuda
from numpy.typing import NDArray

from blockshop.gpu.block import least_of_block
from blockshop.gpu.intrinsics import QUAD, THREADS, at, int32, int64
from blockshop.gpu.launching import blocks_for
from blockshop.gpu.runtime import Device, Kernel
from blockshop.gpu.slices import NOTES, REPLICATION, Slice, begin_turn, charge, next_request, run_of
from blockshop.problem.appending import NO_STATION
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
from blockshop.problem.lots import as_lots
from blockshop.problem.problem import Problem
from blockshop.rules.requests import (
    BLOCK_INSERTION,
    CANDIDATE,
    EVALUATE,
    JOB_SWAP,
    NOWHERE,
    PLACE,
    TRY,
    UNKNOWN,
    Exchange,
    Rows,
    Run,
    end_of,
    exchange_from,
    move_as_exchange,
    old_position,
    queued_job,
    report_exchange,
    report_move,
    report_position,
)
from blockshop.support.compiler import inlined, subroutine


class Launch(NamedTuple):
    """What the kernel works on."""

    slice: Slice
    tables: LotTables  # each field has a first axis for the problem
    jobs: NDArray[np.int32]  # [block, position]: the candidate, and then a lot to place
    heads: Integers  # [block, gap, slot]
    costs: Integers  # [block, gap]
    last_positions: Integers  # [block, order]
    scratch: Integers  # [block, thread, 2, slot]


class Prefixes(NamedTuple):
    """A block's sequence, with the head and the cost of the lots before each gap, and one thread's two rows."""

    tables: LotTables
    jobs: NDArray[np.int32]
    heads: Integers
    costs: Integers
    last_positions: Integers
    head: Integers
    earlier: Integers


class LotKernels:
    """The host's side."""

    def __init__(self, device: Device, problems: Sequence[Problem]) -> None:
        self._device = device
        in_lots = list(map(as_lots, problems))
        fields = zip(*(problem.lot_tables for problem in in_lots), strict=True)
        self._tables = device.upload_record(LotTables._make(map(stacked, fields)))
        self._orders = 1 + max(int(problem.lots[:, ORDER].max()) for problem in in_lots)

    def slice_launch(self, work: Slice) -> tuple[Kernel, Launch, int]:
        gaps, width = work.rows.shape[2] + 1, self._tables.first_head.shape[1]
        blocks = blocks_for(self._device, len(work.runs), 8 * (gaps + 2 * THREADS) * (width + 3))
        shapes = (gaps, width), (gaps,), (self._orders,), (THREADS, 2, width)
        empty = self._device.xp.empty
        arrays = (empty((blocks, *shape), np.int64) for shape in shapes)
        return lots_slice, Launch(work, self._tables, empty((blocks, gaps), np.int32), *arrays), QUAD


def stacked(values: Sequence[Any]) -> Integers | None:
    """Arrays are filled up with their last entries to one shape, whose rows are whole quads. Only `waits` is None."""
    if all(value is None for value in values):
        return None
    values = [np.array([NO_STATION]) if value is None else value for value in values]
    if np.ndim(values[0]) == 0:
        return np.array(values, np.int64)
    shape = np.max([array.shape for array in values], axis=0)
    shape[-1] += -shape[-1] % QUAD
    return np.stack([np.pad(array, [(0, more) for more in shape - array.shape], "edge") for array in values])


def lots_slice(launch: Launch, _: int) -> None:
    """Each request takes three stages, with barriers between: advance, renew the heads, and answer."""
    notes = cuda.shared.array(NOTES, np.int64)
    thread, block = cuda.threadIdx.x, cuda.blockIdx.x
    scratch = at(at(launch.scratch, block), thread)
    if thread == 0:
        begin_turn(launch.slice, notes, block)

    while True:
        goes_on = False
        if thread == 0:
            goes_on = next_request(launch.slice, notes)
        if not cuda.syncthreads_or(int32(goes_on)):
            break

        run, rows = run_of(launch.slice, notes), at(launch.slice.rows, notes[REPLICATION])
        prefixes = Prefixes(
            tables_at(launch.tables, at(launch.slice.problems, notes[REPLICATION])),
            at(launch.jobs, block),
            at(launch.heads, block),
            at(launch.costs, block),
            at(launch.last_positions, block),
            at(scratch, 0),
            at(scratch, 1),
        )
        if thread == 0:
            take_candidate(run, rows, prefixes)
            charge(notes, run.length * (1 if run.request == TRY else 1 + run.length // THREADS))
        cuda.syncthreads()
        if run.request == TRY:
            answer_try(run, prefixes)
        else:
            answer(run, rows, prefixes)


@inlined
def tables_at(tables: Any, problem: int) -> LotTables:
    return LotTables(
        at(tables.m, problem),
        at(tables.links, problem),
        at(tables.waits, problem),
        at(tables.setup_columns, problem),
        at(tables.start, problem),
        at(tables.nothing, problem),
        at(tables.times, problem),
        at(tables.terms, problem),
        at(tables.counts, problem),
        at(tables.families, problem),
        at(tables.family_count, problem),
        at(tables.setups, problem),
        at(tables.change_costs, problem),
        at(tables.lots, problem),
        at(tables.is_split, problem),
        at(tables.clock_scale, problem),
        at(tables.stops, problem),
        at(tables.closed, problem),
        at(tables.first_head, problem),
        at(tables.first_cost, problem),
        at(tables.makespan_weight, problem),
        at(tables.paused, problem),
        at(tables.stations, problem),
        at(tables.rules, problem),
        at(tables.has_limits, problem),
        at(tables.pauses, problem),
        at(tables.bucket_bits, problem),
        at(tables.last_bucket, problem),
    )


@inlined
def take_candidate(run: Run, rows: Rows, prefixes: Prefixes) -> None:
    """To place a lot is to move it from the end."""
    for position in range(run.length):
        prefixes.jobs[position] = rows[CANDIDATE, position]
    prefixes.jobs[run.length] = run.job
    for slot in range(prefixes.tables.m):
        prefixes.heads[0, slot] = prefixes.tables.first_head[slot]
    prefixes.costs[0] = prefixes.tables.first_cost
    run.cost = fill_prefixes(prefixes, run.length)
    if run.request == PLACE:
        fill_prefixes(prefixes, run.length + 1)


@subroutine
def fill_prefixes(prefixes: Prefixes, length: int) -> int:
    for position in range(length):
        prefixes.last_positions[order_at(prefixes, position)] = position
    zero = int64(0)
    return cost_after(prefixes, length, Exchange(zero, zero, zero, zero), True)


@inlined
def order_at(prefixes: Prefixes, position: int) -> int:
    return prefixes.tables.lots[prefixes.jobs[position], ORDER]


@subroutine
def cost_after(prefixes: Prefixes, length: int, exchange: Exchange, keeps_heads: bool) -> int:
    tables, head, start = prefixes.tables, prefixes.head, exchange.start
    for slot in range(tables.m):
        head[slot] = prefixes.heads[start, slot]
    cost = prefixes.costs[start]
    before = last_batch(tables, prefixes.jobs[start - 1]) if start else tables.start
    for position in range(start, length):
        lot = int64(prefixes.jobs[old_position(exchange, position)])
        cost += append_lot(tables, head, prefixes.earlier, before, lot)
        before = last_batch(tables, lot)
        if not tables.is_split or closes_its_order(prefixes, exchange, position):
            cost += order_cost(tables, lot, head[tables.m - 1], stops_before(tables, head[tables.m - 1]))
        if keeps_heads:
            prefixes.costs[position + 1] = cost
            for slot in range(tables.m):
                prefixes.heads[position + 1, slot] = head[slot]
    return cost + tables.makespan_weight * end_of_head(tables, head)


@inlined
def closes_its_order(prefixes: Prefixes, exchange: Exchange, position: int) -> bool:
    """Whether no lot of the same order follows the one that an exchange brings to this position."""
    order, end = order_at(prefixes, old_position(exchange, position)), end_of(exchange)
    later = position + 1
    while later < end and order_at(prefixes, old_position(exchange, later)) != order:
        later += 1
    return later >= end and prefixes.last_positions[order] < later


@inlined
def answer_try(run: Run, prefixes: Prefixes) -> None:
    found = UNKNOWN
    cost = run.cost
    for start in range(run.cursor + cuda.threadIdx.x, run.cursor + run.queued, THREADS):
        new_cost = cost_after(prefixes, run.length, exchange_from(run, start), False)
        if new_cost <= run.cost + run.tolerance:
            found = start
            cost = new_cost
            break
    first, _ = least_of_block(found, 0)
    cost, _ = least_of_block(cost if found == first else UNKNOWN, 0)
    if cuda.threadIdx.x == 0:
        report_exchange(run, NOWHERE if first == UNKNOWN else first, cost)


@inlined
def answer(run: Run, rows: Rows, prefixes: Prefixes) -> None:
    """Every other request is for the best target of one block of lots."""
    request = run.request
    length = run.length + (request == PLACE)
    source = run.length
    size = 1
    is_swap = False
    if request != PLACE and request != EVALUATE:
        source = 0
        while prefixes.jobs[source] != queued_job(run, rows, 0):
            source += 1
        size = run.block_size if run.neighbourhood == BLOCK_INSERTION else 1
        is_swap = run.neighbourhood == JOB_SWAP
    lowest = max(source - run.reach, 0) if is_swap else 0
    highest = length - size if source + size <= length else -1
    highest = min(source + run.reach, highest) if is_swap else highest

    best = UNKNOWN
    target = 0
    for other in range(lowest + cuda.threadIdx.x, highest + 1, THREADS):
        cost = cost_after(prefixes, length, move_as_exchange(is_swap, source, other, size), False)
        if cost < best:
            best = cost
            target = other
    best, target = least_of_block(best, target)
    if cuda.threadIdx.x == 0:
        if request == EVALUATE:
            run.is_answered = True
        elif request == PLACE:
            report_position(run, target, best)
        else:
            report_move(run, rows, source, target, size, min(best - run.cost, 0))
