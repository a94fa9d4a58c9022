"""The CPU back end of the evaluator: picks a kernel for a batch, and spreads the batch over threads."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu import steps
from blockshop.cpu.general import batch as general
from blockshop.cpu.general import states
from blockshop.cpu.general.insertion import empty_sequences
from blockshop.cpu.general.swaps import Swaps, empty_swaps
from blockshop.cpu.kernels import BatchKernel, general_scan, kernels_for
from blockshop.cpu.memo import MEMO_BYTES
from blockshop.cpu.neighbourhoods import Batch as Sequences
from blockshop.cpu.neighbourhoods import best_moves
from blockshop.cpu.plain import batch_moves
from blockshop.cpu.plain.times import lane_type
from blockshop.cpu.simd import at, put, register_bytes, row, vectors
from blockshop.problem.batches import Batch, Prefixes, Results, empty_prefixes
from blockshop.problem.problem import Problem
from blockshop.support.compiler import compiled
from blockshop.support.errors import FaultySequenceError
from blockshop.support.packing import packed
from blockshop.support.threads import share_out

Integers = NDArray[Any]  # of int32 or int64, in C order

_CHUNK = 20_000_000  # cells to a chunk, at the least: about a millisecond
_GATHER = 8  # what it costs to bring a time into a lane, in cells
_DESCENT = 5  # about the neighbourhoods that one goes through
_STEPS_MEMO_BYTES = 8 * MEMO_BYTES  # which all sequences of a batch share
_NO_DEPARTURES = np.empty((0, 0, 0), np.int64)


class BatchEvaluator:
    """Batch evaluation of one problem, or of a stack. Several threads may use it at once."""

    def __init__(self, problem: Problem, threads: int) -> None:
        self._problem = problem
        self._kernels = kernels_for(problem)
        self._threads = threads
        self._lanes = 2 * register_bytes() // lane_type(problem).itemsize
        self._idle_scratch: dict[Any, list[Any]] = defaultdict(list)

    def check(self, batch: Batch) -> Results:
        self._in_chunks(lambda chunk: self._checked(batch.rows(chunk), chunk.start), batch, 1, 1)
        return ()

    def costs(self, batch: Batch) -> Results:
        return (self._spread(self._kernels.costs, batch, (), _GATHER, self._lanes),)

    def completions(self, batch: Batch) -> Results:
        kernel = BatchKernel(general.completions, empty_sequences)
        return (self._spread(kernel, batch, (batch.width,), _GATHER, self._lanes),)

    def departures(self, batch: Batch) -> Results:
        count, length = batch.sequences.shape
        departures = np.empty((count, length, self._problem.m), np.int64)
        self._extend(empty_prefixes(self._problem, count), batch, departures)
        return (departures,)

    def append(self, batch: Batch, prefixes: Prefixes) -> Results:
        extended = Prefixes(prefixes.numbers.copy(), prefixes.used.copy())
        self._extend(extended, batch, _NO_DEPARTURES)
        return extended

    def insertions(self, batch: Batch) -> Results:
        work = 3 * _GATHER + (0 if self._problem.is_makespan else batch.width)
        return (self._spread(self._kernels.insertions, batch, (batch.width,), work, self._lanes),)

    def best_moves(self, batch: Batch, size: int = 1) -> Results:
        count, length = batch.sequences.shape
        lanes = batch_moves.lanes_for(self._problem)
        fills_lanes = count * (length + self._lanes) >= lanes * length
        kernels = self._kernels
        if size > 1:
            return self._moves(BatchKernel(best_moves, general_scan, (size,)), batch, _GATHER * length * size, 1)
        if kernels.best_moves_in_lanes and fills_lanes and 0 < length <= batch_moves.longest_sequence(self._problem):
            return self._moves(kernels.best_moves_in_lanes, batch, length, self._lanes)
        return self._moves(kernels.best_moves, batch, kernels.step_cost * length, 1)

    def best_swaps(self, batch: Batch) -> Results:
        return self._moves(BatchKernel(general.best_swaps, _swaps), batch, batch.width**2, 1)

    def steps(self, batch: Batch) -> Results:
        """The sequences once the batch's jobs are put in and they have descended by its orders, and their costs."""
        count, length = batch.sequences.shape
        sequences, orders = self._checked(batch._replace(which=None), 0)
        costs = np.empty(count, np.int64)
        work = self._kernels.step_cost * (_GATHER * (batch.width - length) + _DESCENT * orders.shape[1])

        def step(member: int, rows: Any) -> None:
            part, part_costs = sequences[rows], costs[rows]
            with self._steps_launch(member) as launch:
                steps.take_steps(launch, part, length, orders[rows], part_costs)
            sequences[rows], costs[rows] = part, part_costs

        if batch.which is None:
            self._in_chunks(lambda chunk: step(0, chunk), batch, work, 1)
        else:
            members = np.unique(batch.which).tolist()
            share_out(lambda member: step(member, batch.which == member), members, self._threads)
        return sequences, costs

    def costs_in_each(self, sequence: Integers) -> NDArray[np.int64]:
        """The cost of one sequence, given as a batch of one, in each instance of a stack without setups."""
        checked, _ = self._checked(Batch(sequence), 0)
        costs = np.empty(self._problem.members, np.int64)
        tables = self._scenarios.tables
        states.costs_in_each(self._scenarios, checked[0], vectors(tables.m, tables.jobs.dtype), costs)
        return costs

    @cached_property
    def _scenarios(self) -> states.Scenarios:
        return packed(states.scenarios_of(self._problem))

    @contextmanager
    def _steps_launch(self, member: int) -> Iterator[Any]:
        """A memo knows jobs by their rows, so each instance of a stack gets a launch of its own."""
        if self._problem.members > 1:
            yield packed(steps.empty_launch(self._problem.member(member), memo_bytes=0))
        else:
            launch = self._take_scratch(steps.empty_launch, _STEPS_MEMO_BYTES)
            yield launch
            self._idle_scratch[steps.empty_launch, _STEPS_MEMO_BYTES].append(launch)

    def _extend(self, prefixes: Prefixes, batch: Batch, departures: NDArray[np.int64]) -> None:
        which: Any = np.zeros(len(batch.sequences), np.int32) if batch.which is None else batch.which
        appender = self._take_scratch(states.empty_appender)
        faulty = states.extend(appender, *prefixes, which, batch.sequences, departures)
        self._idle_scratch[states.empty_appender,].append(appender)
        if faulty >= 0:
            raise FaultySequenceError(faulty)

    def _moves(self, kernel: BatchKernel, batch: Batch, work: int, group: int) -> Results:
        """The sources, the targets and the costs."""
        return tuple(self._spread(kernel, batch, (3,), work, group, order="F").T)

    def _spread(
        self,
        kernel: BatchKernel,
        batch: Batch,
        shape: tuple[int, ...],
        work: int,
        group: int,
        order: Literal["C", "F"] = "C",
    ) -> NDArray[np.int64]:
        """Check and evaluate. `shape` is that of a sequence's result."""
        out = np.empty((len(batch.sequences), *shape), np.int64, order)

        def evaluate(chunk: slice) -> None:
            checked, _ = self._checked(batch.rows(chunk), chunk.start)
            scratch = self._take_scratch(kernel.new_scratch, *kernel.sizes)
            results = out[chunk] if order == "C" else np.empty(out[chunk].shape, np.int64)
            kernel.function(scratch, checked, results)
            out[chunk] = results
            self._idle_scratch[kernel.new_scratch, *kernel.sizes].append(scratch)

        self._in_chunks(evaluate, batch, work, group)
        return out

    def _in_chunks(self, evaluate: Callable[[slice], Any], batch: Batch, work: int, group: int) -> None:
        """Of whole groups. `work` is the kernel's for each job and machine."""
        count = len(batch.sequences)
        cells = max(1, batch.width * self._problem.m * work)
        fair_share = count // (16 * self._threads)
        size = max(_CHUNK // cells, min(fair_share, 50 * _CHUNK // cells))
        size = (size // group + 1) * group
        share_out(evaluate, [slice(first, first + size) for first in range(0, count, size)], self._threads)

    def _checked(self, batch: Batch, first_row: int) -> tuple[Sequences, Sequences]:
        """Copies that nobody else can change: of the sequences followed by their jobs, and of the orders."""
        given = batch.sequences if batch.jobs is None else np.concatenate([batch.sequences, batch.jobs], axis=1)
        given_orders = given[:, :0] if batch.orders is None else batch.orders
        sequences, orders = np.empty(given.shape, np.int32), np.empty(given_orders.shape, np.int32)
        seen_in = np.zeros(self._problem.n, np.int64)
        if (faulty := copy_if_valid(given, given_orders, sequences, orders, seen_in)) >= 0:
            raise FaultySequenceError(first_row + faulty)
        if batch.which is not None:
            sequences += self._problem.n * batch.which[:, None]
        return sequences, orders

    def _take_scratch(self, new_scratch: Callable[..., Any], *sizes: int) -> Any:
        try:
            return self._idle_scratch[new_scratch, *sizes].pop()
        except IndexError:
            return packed(new_scratch(self._problem, *sizes))


def _swaps(problem: Problem) -> Swaps:
    return empty_swaps(empty_sequences(problem))


@compiled
def copy_if_valid(
    sequences: Integers, orders: Integers, copy: Sequences, copy_of_orders: Sequences, seen_in: NDArray[np.int64]
) -> int:
    """The first sequence with an unknown or repeated job, or without a job of its order. -1 if there is none."""
    for index in range(len(sequences)):
        for position in range(sequences.shape[1]):
            job = at(row(sequences, index), position)
            if np.uint64(job) >= np.uint64(len(seen_in)) or at(seen_in, job) > index:
                return index
            put(seen_in, job, index + 1)
            put(row(copy, index), position, job)
        for position in range(orders.shape[1]):
            job = at(row(orders, index), position)
            if np.uint64(job) >= np.uint64(len(seen_in)) or at(seen_in, job) <= index:
                return index
            put(row(copy_of_orders, index), position, job)
    return -1
