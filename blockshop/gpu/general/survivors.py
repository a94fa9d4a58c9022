"""The best improving moves of many jobs at once. A thread *owns* the moves of one job, or of one block of jobs.

Few moves survive their bound, and some threads own many of those while most own none. So the survivors wait in a queue
until there is one for each thread of the warp, and are then evaluated side by side.

No variable holds a tuple where branches or the turns of a loop meet: NVVM 13.0 may then never finish compiling.
"""

from typing import NamedTuple

import numpy as np
from numba import cuda
from numpy.typing import NDArray

from blockshop.gpu.block import least_of_block, precedes
from blockshop.gpu.general.moves import cost_after_exchange
from blockshop.gpu.general.scanning import Registers, scan
from blockshop.gpu.general.sequence import Sequence, as_kept, has_tails
from blockshop.gpu.intrinsics import THREADS, Row, anew, at, int32, int64, of_thread, votes
from blockshop.rules.requests import NOWHERE, UNKNOWN, move_as_exchange
from blockshop.support.compiler import inlined

# Whose best move is wanted. Any other thread may end with a worse one, or with none.
OF_EACH = 0
OF_FIRST = 1  # the first thread that has an improving move
OF_BEST = 2  # the threads whose move is the best of all

_QUEUE = 2 * THREADS
_NO_COST = -1  # a limit that no move meets


class Moves(NamedTuple):
    """Those that a thread owns. It has none if the source is NOWHERE."""

    is_swap: bool
    size: int
    source: int
    lowest: int  # target
    highest: int


class Best(NamedTuple):
    cost: int
    target: int
    limit: int  # dearer moves are of no use


@inlined
def best_moves(registers: Registers, sequence: Sequence, moves: Moves, cost: int, wanted: int) -> tuple[int, int, int]:
    """The least cost of a thread's moves and the first target that has it, or `cost` and the source if none is less.

    Every thread calls it. The third number says how often the warp has evaluated survivors.
    """
    thread = anew(cuda.threadIdx.x)
    queue = cuda.shared.array(_QUEUE, np.int32)
    best_cost, best_target, limit = cost, moves.source, cost - 1
    is_scanned = not moves.is_swap and sequence.bounded == sequence.length
    least, favourite = UNKNOWN, NOWHERE
    if is_scanned:
        least, favourite = scan(registers, sequence, cost, moves.source, moves.size)
        if has_tails(sequence) and least < cost:
            return least, favourite, 0
        if has_tails(sequence) or not votes(least < cost):
            return cost, moves.source, 0

    # Each thread's least bound comes first, since what those moves cost rules out most others.
    turns = int32(-least_of_block(moves.lowest - moves.highest - 1, 0)[0])
    queued = int32(0)
    evaluations = 0
    for turn in range(int32(-1), turns):
        target = int32(favourite if turn < 0 else moves.lowest + turn)
        survives = target != NOWHERE and target != moves.source and target <= moves.highest
        survives = survives and limit != _NO_COST and (turn < 0 or target != favourite)
        if survives and is_scanned:
            survives = _kept_bound(sequence.bounds, target) <= as_kept(limit, cost)
        survivors = votes(survives)
        if survives:
            queue[queued + cuda.popc(np.uint32(survivors & ((1 << thread) - 1)))] = target * THREADS + thread
        queued = int32(queued + cuda.popc(survivors))
        while queued >= THREADS or (queued and (turn < 0 or turn == turns - 1)):
            cuda.syncthreads()
            move = queue[queued - 1 - thread] if thread < queued else NOWHERE
            cuda.syncthreads()
            best = Best(best_cost, best_target, limit)
            best_cost, best_target, limit = _evaluate(registers.passed, sequence, moves, move, best, wanted)
            queued = int32(max(queued - THREADS, 0))
            evaluations += 1
    return best_cost, best_target, evaluations


@inlined
def _kept_bound(bounds: NDArray[np.int32] | None, target: int) -> int:
    if bounds is None:
        return 0
    return at(at(bounds, target), cuda.threadIdx.x)


@inlined
def _evaluate(row: Row, sequence: Sequence, moves: Moves, move: int, best: Best, wanted: int) -> Best:
    """Each thread evaluates a move from the queue, or NOWHERE. Then all hear of those that are within their limits."""
    thread = anew(cuda.threadIdx.x)
    owner = int32(move % THREADS)
    source, limit = of_thread(owner, int32(moves.source)), of_thread(owner, best.limit)
    cost = UNKNOWN
    if move != NOWHERE and limit != _NO_COST:
        exchange = move_as_exchange(moves.is_swap, int64(source), int64(move // THREADS), moves.size)
        cost = cost_after_exchange(row, sequence, exchange, limit)
    if cost > limit:
        cost = UNKNOWN

    best_cost, best_target, own_limit = best
    while votes(cost != UNKNOWN):  # the cheapest first, as it may make the others useless
        found, found_move = least_of_block(cost, move)
        found_owner, target = found_move % THREADS, found_move // THREADS
        if found_owner == thread and precedes(found, target, best_cost, best_target):
            best_cost, best_target = found, target
        own_limit = _new_limit(own_limit, thread, found, found_owner, wanted)
        if owner == found_owner or cost > _new_limit(limit, owner, found, found_owner, wanted):
            cost = UNKNOWN
    return Best(best_cost, best_target, own_limit)


@inlined
def _new_limit(limit: int, thread: int, found: int, owner: int, wanted: int) -> int:
    """A thread's limit, once it is known that an owner has a move which costs `found`."""
    if wanted == OF_FIRST and owner < thread:
        return _NO_COST
    if wanted == OF_BEST or owner == thread:
        return min(limit, found)
    return limit
