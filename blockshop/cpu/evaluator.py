"""The CPU back end of the evaluator: picks a kernel for a batch, and spreads the batch over threads."""

from collections import defaultdict
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.general import batch as general
from blockshop.cpu.general.insertion import empty_sequences
from blockshop.cpu.general.swaps import Swaps, empty_swaps
from blockshop.cpu.kernels import BatchKernel, general_scan, kernels_for
from blockshop.cpu.neighbourhoods import Batch, best_moves
from blockshop.cpu.plain import batch_moves
from blockshop.cpu.plain.times import lane_type
from blockshop.cpu.simd import at, put, register_bytes, row
from blockshop.problem.problem import Problem
from blockshop.support.compiler import compiled
from blockshop.support.errors import FaultySequenceError
from blockshop.support.packing import packed
from blockshop.support.threads import share_out

Integers = NDArray[Any]  # of int32 or int64, in C order

_CHUNK = 20_000_000  # cells to a chunk, at the least: about a millisecond
_GATHER = 8  # what it costs to bring a time into a lane, in cells


class BatchEvaluator:
    """Batch evaluation of one problem. Several threads may use it at once."""

    backend = "cpu"

    def __init__(self, problem: Problem, threads: int) -> None:
        self._problem = problem
        self._kernels = kernels_for(problem)
        self._threads = threads
        self._lanes = 2 * register_bytes() // lane_type(problem).itemsize
        self._idle_scratch: dict[Any, list[Any]] = defaultdict(list)

    def costs(self, sequences: Integers) -> NDArray[np.int64]:
        return self._spread(self._kernels.costs, sequences, (), _GATHER, self._lanes)

    def completions(self, sequences: Integers) -> NDArray[np.int64]:
        kernel = BatchKernel(general.completions, empty_sequences)
        return self._spread(kernel, sequences, sequences.shape[1:], _GATHER, self._lanes)

    def insertions(self, sequences: Integers, jobs: Integers) -> NDArray[np.int64]:
        extended = np.ascontiguousarray(np.column_stack([sequences, jobs]))
        work = 3 * _GATHER + (0 if self._problem.is_makespan else extended.shape[1])
        return self._spread(self._kernels.insertions, extended, extended.shape[1:], work, self._lanes)

    def best_moves(self, sequences: Integers, size: int = 1) -> tuple[NDArray[np.int64], ...]:
        count, length = sequences.shape
        lanes = batch_moves.lanes_for(self._problem)
        fills_lanes = count * (length + self._lanes) >= lanes * length
        kernels = self._kernels
        if size > 1:
            return self._moves(BatchKernel(best_moves, general_scan, (size,)), sequences, _GATHER * length * size, 1)
        if kernels.best_moves_in_lanes and fills_lanes and 0 < length <= batch_moves.longest_sequence(self._problem):
            return self._moves(kernels.best_moves_in_lanes, sequences, length, self._lanes)
        return self._moves(kernels.best_moves, sequences, kernels.step_cost * length, 1)

    def best_swaps(self, sequences: Integers) -> tuple[NDArray[np.int64], ...]:
        kernel = BatchKernel(general.best_swaps, _swaps)
        return self._moves(kernel, sequences, sequences.shape[1] ** 2, 1)

    def _moves(self, kernel: BatchKernel, sequences: Integers, work: int, group: int) -> tuple[NDArray[np.int64], ...]:
        """The sources, the targets and the costs."""
        return tuple(self._spread(kernel, sequences, (3,), work, group, order="F").T)

    def _spread(
        self,
        kernel: BatchKernel,
        sequences: Integers,
        shape: tuple[int, ...],
        work: int,
        group: int,
        order: Literal["C", "F"] = "C",
    ) -> NDArray[np.int64]:
        """Check and evaluate in chunks of whole groups.

        `shape` is that of a sequence's result, and `work` the kernel's for each job and machine.
        """
        out = np.empty((len(sequences), *shape), np.int64, order)
        cells = max(1, sequences.shape[1] * self._problem.m * work)
        fair_share = len(sequences) // (16 * self._threads)
        size = max(_CHUNK // cells, min(fair_share, 50 * _CHUNK // cells))
        size = (size // group + 1) * group

        def evaluate(first: int) -> None:
            chunk = slice(first, first + size)
            checked = np.empty(sequences[chunk].shape, np.int32)
            faulty = copy_if_valid(sequences[chunk], checked, np.zeros(self._problem.n, np.int64))
            if faulty >= 0:
                raise FaultySequenceError(first + faulty)
            try:
                scratch = self._idle_scratch[kernel].pop()
            except IndexError:
                scratch = packed(kernel.new_scratch(self._problem, *kernel.sizes))
            results = out[chunk] if order == "C" else np.empty(out[chunk].shape, np.int64)
            kernel.function(scratch, checked, results)
            out[chunk] = results
            self._idle_scratch[kernel].append(scratch)

        share_out(evaluate, range(0, len(sequences), size), self._threads)
        return out


def _swaps(problem: Problem) -> Swaps:
    return empty_swaps(empty_sequences(problem))


@compiled
def copy_if_valid(sequences: Integers, copy: Batch, seen_in: NDArray[np.int64]) -> int:
    """The first sequence with an unknown or repeated job, or -1. Kernels read the copy, which nobody can change."""
    for index in range(len(sequences)):
        jobs = row(sequences, index)
        for position in range(sequences.shape[1]):
            job = at(jobs, position)
            if np.uint64(job) >= np.uint64(len(seen_in)) or at(seen_in, job) > index:
                return index
            put(seen_in, job, index + 1)
            put(row(copy, index), position, job)
    return -1
