"""What the driver and the evaluator ask of a workspace: a record of one sequence, with the scratch for its moves.

Each family of kernels has a workspace of its own, which registers its version of these functions.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.simd import at, put
from blockshop.support.compiler import compiled, inlined, specialised

Workspace = Any  # it has at least the fields `lanes`, the moves that it finds at once, and `m`
Batch = NDArray[np.int32]  # [sequence, position]

SOURCE, TARGET, COST = range(3)  # of a sequence's best move


class Moves(NamedTuple):
    """The best move of a few jobs or blocks of jobs, each in its own lane."""

    sources: NDArray[np.int64]  # their positions
    targets: NDArray[np.int64]  # of equal ones, the lowest
    changes: NDArray[np.int64]  # in the cost; 0 where no move improves
    size: int  # of the blocks. The plain kernels move only single jobs


class Scan(NamedTuple):
    work: Workspace
    moves: Moves


def empty_moves(work: Workspace, size: int = 1) -> Moves:
    sources, targets, changes = np.zeros((3, work.lanes), np.int64)
    return Moves(sources, targets, changes, size)


@specialised
def set_sequence(work: Workspace, sequence: NDArray[np.int32], length: int) -> int:
    """Make the first `length` jobs the sequence that the other functions are about, and return its cost."""
    raise NotImplementedError


@specialised
def best_position(work: Workspace, length: int, job: int) -> tuple[int, int]:
    """The first position at which one more job costs least, and that cost."""
    raise NotImplementedError


@specialised
def find_moves(work: Workspace, length: int, moves: Moves, count: int, below: int) -> None:
    """Fill in the best insertion moves of the first `count` sources, which ascend.

    Only a change that is less than `below`, which is never positive, is of interest. Any other may be given as 0.
    """
    raise NotImplementedError


@inlined
def stay_put(work: Workspace, sequence: NDArray[np.int32], best: NDArray[np.int64]) -> int:
    """Take up a sequence, with no move as its best so far. Returns its cost."""
    best[SOURCE] = 0
    best[TARGET] = 0
    best[COST] = set_sequence(work, sequence, len(sequence))
    return best[COST]


@inlined
def keep_if_better(best: NDArray[np.int64], source: int, target: int, cost: int) -> None:
    if cost < best[COST]:
        best[SOURCE] = source
        best[TARGET] = target
        best[COST] = cost


@compiled
def best_moves(scan: Scan, sequences: Batch, out: NDArray[np.int64]) -> None:
    """One sequence at a time, with neighbouring jobs or blocks in the lanes."""
    work, moves, length = scan.work, scan.moves, sequences.shape[1]
    sources = length - moves.size + 1
    for number in range(len(sequences)):
        best = out[number]
        cost = stay_put(work, sequences[number], best)
        for first in range(0, sources, work.lanes):
            count = min(work.lanes, sources - first)
            for index in range(count):
                put(moves.sources, index, first + index)
            find_moves(work, length, moves, count, best[COST] - cost)
            for index in range(count):
                keep_if_better(best, first + index, at(moves.targets, index), cost + at(moves.changes, index))
