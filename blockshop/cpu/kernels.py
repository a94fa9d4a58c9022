"""The two families of kernels on the CPU. `kernels_for` chooses between them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.general import batch as general
from blockshop.cpu.general.insertion import empty_sequences
from blockshop.cpu.general.scanning import empty_scanner
from blockshop.cpu.neighbourhoods import Batch, Scan, Workspace, best_moves, empty_moves
from blockshop.cpu.plain import batch, batch_moves
from blockshop.cpu.plain.insertion import heads_and_tails, search_workspace
from blockshop.problem.problem import Problem
from blockshop.rules.requests import LARGEST_BLOCK


class BatchKernel(NamedTuple):
    function: Callable[[Any, Batch, NDArray[np.int64]], None]
    new_scratch: Callable[..., Any]  # takes the problem and the sizes
    sizes: tuple[int, ...] = ()


class Kernels(NamedTuple):
    workspace: Callable[[Problem], Workspace]  # for a search
    step_cost: int  # of a vector's step through one slot, relative to the plain one
    costs: BatchKernel
    insertions: BatchKernel
    best_moves: BatchKernel  # one sequence at a time
    best_moves_in_lanes: BatchKernel | None  # a sequence in each lane


def _plain_scan(problem: Problem) -> Scan:
    work = heads_and_tails(problem, registers=2)
    return Scan(work, empty_moves(work))


def general_workspace(problem: Problem, block_size: int = LARGEST_BLOCK) -> Workspace:
    return (empty_scanner if problem.is_makespan else empty_sequences)(problem, block_size)


def general_scan(problem: Problem, block_size: int) -> Scan:
    work = general_workspace(problem, block_size)
    return Scan(work, empty_moves(work, block_size))


PLAIN = Kernels(
    workspace=search_workspace,
    step_cost=1,
    costs=BatchKernel(batch.costs, batch.scratch, (0,)),
    insertions=BatchKernel(batch.insertions, lambda problem: batch.scratch(problem, problem.n)),
    best_moves=BatchKernel(best_moves, _plain_scan),
    best_moves_in_lanes=BatchKernel(batch_moves.best_moves, batch_moves.empty_sequences),
)
GENERAL = Kernels(
    workspace=general_workspace,
    step_cost=4,
    costs=BatchKernel(general.costs, empty_sequences),
    insertions=BatchKernel(general.insertions, empty_sequences),
    best_moves=BatchKernel(best_moves, general_scan, (1,)),
    best_moves_in_lanes=None,
)


def kernels_for(problem: Problem) -> Kernels:
    return PLAIN if problem.is_plain else GENERAL
