"""The exact cost of a move, in one thread. With it a block finds the best place for a job, or a tolerable exchange."""

from numba import cuda

from blockshop.gpu.block import least_of_block
from blockshop.gpu.general.sequence import Sequence, bound_with, has_tails, job_after, job_before
from blockshop.gpu.general.tables import append, makespan_term, pair_of
from blockshop.gpu.intrinsics import THREADS, Row, at, int32, int64
from blockshop.gpu.plain.heads import load
from blockshop.rules.requests import (
    NOWHERE,
    UNKNOWN,
    Exchange,
    Run,
    end_of,
    exchange_from,
    move_as_exchange,
    old_position,
)
from blockshop.support.compiler import inlined

_JOBS_BETWEEN_BOUNDS = 4


@inlined
def cost_after_exchange(row: Row, sequence: Sequence, exchange: Exchange, limit: int) -> int:
    """It is exact if it is at most the limit, and otherwise some number above that.

    The jobs are appended from the first that changes. Once they stand as before, a suffix may spare the rest.
    The exchange may end one position behind the sequence, where a job waits to be placed.
    """
    tables, start = sequence.tables, exchange.start
    length = max(sequence.length, end_of(exchange))
    settled = end_of(exchange) if length == sequence.length else start + 1
    settled = max(settled, length - sequence.bounded)

    load(row, at(sequence.heads, start))
    cost = at(sequence.costs, start)
    before = job_before(sequence, start)
    for position in range(int32(start), int32(settled if has_tails(sequence) else length)):
        job = int64(at(sequence.jobs, old_position(exchange, position)))
        if not has_tails(sequence) and position >= settled and (position - start) % _JOBS_BETWEEN_BOUNDS == 1:
            bound = _bound(row, sequence, cost, before, length - position)
            if bound > limit:
                return bound
        cost += append(row, tables, before, job)
        before = job
    if has_tails(sequence):
        return _bound(row, sequence, cost, before, length - settled)
    return cost + makespan_term(row, tables)


@inlined
def _bound(head: Row, sequence: Sequence, cost: int, before: int, count: int) -> int:
    """For a prefix that ends with the job `before`, and then the last `count` jobs."""
    pair = pair_of(sequence.tables, before, job_after(sequence, sequence.length - count))
    return bound_with(sequence, cost, head, pair, at(sequence.suffixes, count), at(sequence.constants, count))


@inlined
def cost_of_placing(row: Row, sequence: Sequence, gap: int, limit: int) -> int:
    """The job that waits behind the sequence."""
    return cost_after_exchange(row, sequence, move_as_exchange(False, sequence.length, int64(gap), 1), limit)


@inlined
def best_position(row: Row, sequence: Sequence) -> tuple[int, int]:
    """What PLACE asks for: the least cost, and the first gap that has it. Every thread calls it.

    The last gaps come first, as they are the cheapest to evaluate, and their costs rule out others.
    """
    best = UNKNOWN
    position = 0
    for highest in range(sequence.length, -1, -THREADS):
        gap = highest - cuda.threadIdx.x
        cost = cost_of_placing(row, sequence, gap, best) if gap >= 0 else UNKNOWN
        if cost <= best and gap >= 0:
            best = cost
            position = gap
        best, position = least_of_block(best, position)
    return best, position


@inlined
def first_tolerable(row: Row, sequence: Sequence, run: Run, cost: int) -> tuple[int, int]:
    """What TRY asks for: an exchange's start and cost, or NOWHERE and the present cost. Every thread calls it."""
    limit = cost + run.tolerance
    found = UNKNOWN
    for start in range(run.cursor + cuda.threadIdx.x, run.cursor + run.queued, THREADS):
        new_cost = cost_after_exchange(row, sequence, exchange_from(run, start), limit)
        if new_cost <= limit:
            found = start
            cost = new_cost
            break
    first, _ = least_of_block(found, 0)
    cost, _ = least_of_block(cost if found == first else UNKNOWN, 0)
    return NOWHERE if first == UNKNOWN else first, cost
