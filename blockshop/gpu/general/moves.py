"""The cost of a move, in one thread, and the best move of a job or the first tolerable one, in one block."""

from typing import Any, NamedTuple

import numpy as np
from numba import cuda
from numpy.typing import NDArray

from blockshop.gpu.block import least_of_block
from blockshop.gpu.general.tables import FIRST_COST, START, StackedTables, append, makespan_term
from blockshop.gpu.intrinsics import THREADS, Row, at, int64
from blockshop.gpu.plain.heads import load, store
from blockshop.rules.requests import JOB_SWAP, NOWHERE, UNKNOWN, Exchange, Run, exchange_from, old_position
from blockshop.support.compiler import inlined


class Prefixes(NamedTuple):
    """A sequence, with the head and the cost of the jobs before each gap."""

    tables: StackedTables
    jobs: NDArray[Any]
    heads: NDArray[Any]  # [gap, slot]
    costs: NDArray[np.int64]  # [gap]


@inlined
def job_before(prefixes: Prefixes, gap: int) -> int:
    return int64(at(prefixes.jobs, gap - 1)) if gap else prefixes.tables.constants[START]


@inlined
def fill_prefixes(row: Row, prefixes: Prefixes, first: int, end: int) -> int:
    """Renew those after gap `first`, up to gap `end`. Returns the cost of the sequence that ends there."""
    if first == 0:
        load(row, prefixes.tables.first_heads)
        store(row, at(prefixes.heads, 0))
        prefixes.costs[0] = prefixes.tables.constants[FIRST_COST]
    load(row, at(prefixes.heads, first))
    cost = at(prefixes.costs, first)
    for position in range(first, end):
        cost += append(row, prefixes.tables, job_before(prefixes, position), at(prefixes.jobs, position))
        store(row, at(prefixes.heads, position + 1))
        prefixes.costs[position + 1] = cost
    return cost + makespan_term(row, prefixes.tables)


@inlined
def cost_after_exchange(row: Row, prefixes: Prefixes, length: int, exchange: Exchange) -> int:
    load(row, at(prefixes.heads, exchange.start))
    cost = at(prefixes.costs, exchange.start)
    before = job_before(prefixes, exchange.start)
    for position in range(exchange.start, length):
        job = int64(at(prefixes.jobs, old_position(exchange, position)))
        cost += append(row, prefixes.tables, before, job)
        before = job
    return cost + makespan_term(row, prefixes.tables)


@inlined
def move_as_exchange(is_swap: bool, source: int, target: int, size: int) -> Exchange:
    """`size` jobs at `source` move so that they begin at `target`, or else two jobs change places."""
    start = min(source, target)
    distance = source + target - 2 * start
    if is_swap and distance:
        return Exchange(start, int64(1), distance - 1, int64(1))
    if source < target:
        return Exchange(start, int64(size), int64(0), distance)
    return Exchange(start, distance, int64(0), int64(size))


@inlined
def best_target(
    row: Row,
    prefixes: Prefixes,
    length: int,
    neighbourhood: int,
    source: int,
    size: int,
    lowest: int,
    highest: int,
) -> tuple[int, int]:
    """The least cost among the targets from `lowest` to `highest`, and the first that has it. Every thread calls it."""
    best = UNKNOWN
    target = 0
    for other in range(lowest + cuda.threadIdx.x, highest + 1, THREADS):
        move = move_as_exchange(neighbourhood == JOB_SWAP, source, other, size)
        cost = cost_after_exchange(row, prefixes, length, move)
        if cost < best:
            best = cost
            target = other
    return least_of_block(best, target)


@inlined
def first_tolerable(row: Row, prefixes: Prefixes, run: Run) -> tuple[int, int]:
    """What TRY asks for: an exchange's start and cost, or NOWHERE and the present cost. Every thread calls it."""
    found = UNKNOWN
    cost = run.cost
    for start in range(run.cursor + cuda.threadIdx.x, run.cursor + run.queued, THREADS):
        new_cost = cost_after_exchange(row, prefixes, run.length, exchange_from(run, start))
        if new_cost <= run.cost + run.tolerance:
            found = start
            cost = new_cost
            break
    first, _ = least_of_block(found, 0)
    cost, _ = least_of_block(cost if found == first else UNKNOWN, 0)
    return NOWHERE if first == UNKNOWN else first, cost
