"""The GPU back end of the evaluator: cuts a batch into chunks that fit, and launches the kernels on each."""

from collections.abc import Callable
from functools import cached_property, partial
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from blockshop.gpu.general import batch as general
from blockshop.gpu.general.tables import StackedTables, stacked_tables
from blockshop.gpu.intrinsics import HALF_WARP, QUAD, THREADS, number_type
from blockshop.gpu.plain import batch
from blockshop.gpu.plain.heads import JOBS_AHEAD
from blockshop.gpu.plain.lanes import lane_count
from blockshop.gpu.plain.table import lanes_for, padded, single_lane_type
from blockshop.gpu.runtime import Device
from blockshop.problem.problem import Problem
from blockshop.rules.requests import BLOCK_INSERTION, INSERTION, JOB_SWAP
from blockshop.support.errors import FaultySequenceError

Integers = Any  # a NumPy or CuPy array of int32 or int64
Results = tuple[Any, ...]

_SEEN_WORDS = 256  # the bitmap of seen jobs grows in these steps, so that few sizes are compiled
_LAUNCH_CELLS = 2**31  # for each multiprocessor: about 0.1 s, so that Ctrl-C is heard and a display does not freeze


class _Kernels(NamedTuple):
    """Those of one family."""

    costs: Callable[[Any], Results]
    insertions: Callable[[Any], Results]
    moves_by_tails: Callable[[Any], Results] | None  # or else each move appends all the jobs behind it


class BatchEvaluator:
    """Batch evaluation of one problem. Results lie where `sequences` does, and are complete on return."""

    def __init__(self, problem: Problem, device: Device) -> None:
        self.backend = device.backend
        self.xp = device.xp
        self._device = device
        self._problem = problem
        self._most_cells = _LAUNCH_CELLS * device.card.multiprocessors
        slots = len(problem.slots)
        self._width = slots + -slots % QUAD  # of a row in the general kernels
        self._lane_type, self._stretch = lanes_for([problem])
        with device.in_use():
            self._room = device.room()
            if problem.is_plain:
                self._kernels = _Kernels(self._plain_costs, self._plain_insertions, self._plain_moves)
                self._itemsize = self._times.itemsize
            else:
                self._kernels = _Kernels(self._general_costs, self._general_insertions, None)
                self._itemsize = self._tables.times.itemsize

    def costs(self, sequences: Integers) -> Any:
        return self._in_chunks(self._kernels.costs, sequences, None, 0, 1)[0]

    def completions(self, sequences: Integers) -> Any:
        return self._in_chunks(self._completions, sequences, None, 1, 1)[0]

    def insertions(self, sequences: Integers, jobs: Integers) -> Any:
        passes = 3 if self._kernels.moves_by_tails else sequences.shape[1] + 1
        return self._in_chunks(self._kernels.insertions, sequences, jobs, 2, passes)[0]

    def best_moves(self, sequences: Integers, size: int = 1) -> Results:
        length = sequences.shape[1]
        if self._kernels.moves_by_tails and size == 1 and length:
            return self._in_chunks(self._kernels.moves_by_tails, sequences, None, 2, length)
        return self._best_of(BLOCK_INSERTION, size, sequences)

    def best_swaps(self, sequences: Integers) -> Results:
        return self._best_of(JOB_SWAP, 1, sequences)

    @cached_property
    def _times(self) -> Any:
        return self._device.upload(padded([self._problem], single_lane_type([self._problem]))[0])

    @cached_property
    def _times_for_scans(self) -> Any:
        return self._device.upload(padded([self._problem], self._lane_type)[0])

    @cached_property
    def _tables(self) -> StackedTables:
        return self._device.upload_record(stacked_tables([self._problem]))

    def _plain_costs(self, jobs: Any) -> Results:
        work = batch.Sequences(self._times[0], jobs, self.xp.empty(len(jobs), np.int64))
        self._launch_plain(batch.costs, len(jobs), work)
        return (work.values,)

    def _plain_insertions(self, jobs: Any) -> Results:
        work = self._with_sides(self._times, jobs, jobs.shape[1] - 1, jobs.shape[1], 0)
        self._launch_plain(batch.insertions, jobs.size, work)
        return (work.values,)

    def _plain_moves(self, jobs: Any) -> Results:
        count, length = jobs.shape
        work = self._with_sides(self._times_for_scans, jobs, length, 2 * length, 2 * length)
        threads_of_a_side = count * ceil(length / lane_count(work.times))
        self._launch_in_parts(batch.best_moves, ceil(threads_of_a_side / HALF_WARP), work, self._problem.m, THREADS)
        best, target, value = self._first_least(work.values, work.targets)
        return best // 2, target, value

    def _with_sides(self, times: Any, jobs: Any, length: int, values: int, targets: int) -> batch.Sided:
        empty, count = self.xp.empty, len(jobs)
        work = batch.Sided(
            times,
            jobs,
            length,
            self._stretch,
            sided_jobs=empty((count, 2, length + JOBS_AHEAD), np.uint32),
            heads=empty((count, 2, length + 1, times.shape[-1]), times.dtype),
            origins=empty((count, 2, length + 1), number_type(times.dtype)),
            values=empty((count, values), np.int64),
            targets=empty((count, targets), np.int64),
        )
        blocks = ceil(2 * count / batch.sides_in_a_block(self._problem.m))
        self._launch_plain(batch.fill_heads, THREADS * blocks, work)
        return work

    def _general_costs(self, jobs: Any) -> Results:
        return (self._whole(jobs, 0).values,)

    def _completions(self, jobs: Any) -> Results:
        return (self._whole(jobs, len(jobs)).completions,)

    def _whole(self, jobs: Any, rows_of_completions: int) -> general.Whole:
        completions = self.xp.empty((rows_of_completions, jobs.shape[1]), np.int64)
        work = general.Whole(self._tables, jobs, self.xp.empty(len(jobs), np.int64), completions)
        self._launch(general.general_costs, len(jobs), work)
        return work

    def _general_insertions(self, jobs: Any) -> Results:
        work = self._with_prefixes(jobs, INSERTION, 1)
        self._launch_in_parts(general.general_insertions, ceil(jobs.size / THREADS), work, self._width, THREADS)
        return (work.values,)

    def _best_of(self, neighbourhood: int, size: int, sequences: Integers) -> Results:
        evaluate = partial(self._general_moves, neighbourhood, size)
        return self._in_chunks(evaluate, sequences, None, 2, max(1, sequences.shape[1] ** 2))

    def _general_moves(self, neighbourhood: int, size: int, jobs: Any) -> Results:
        if jobs.shape[1] < size:
            return self.xp.zeros(len(jobs), np.int64), self.xp.zeros(len(jobs), np.int64), *self._general_costs(jobs)
        work = self._with_prefixes(jobs, neighbourhood, size)
        self._launch_in_parts(general.general_moves, work.values.size, work, self._width, jobs.shape[1])
        return self._first_least(work.values, work.targets)

    def _with_prefixes(self, jobs: Any, neighbourhood: int, size: int) -> general.WithPrefixes:
        empty, (count, length) = self.xp.empty, jobs.shape
        work = general.WithPrefixes(
            self._tables,
            jobs,
            heads=empty((count, length + 1, self._width), self._tables.times.dtype),
            costs=empty((count, length + 1), np.int64),
            neighbourhood=neighbourhood,
            size=size,
            values=empty((count, length - size + 1), np.int64),
            targets=empty((count, length - size + 1), np.int64),
        )
        self._launch(general.general_heads, count, work)
        return work

    def _first_least(self, values: Any, targets: Any) -> Results:
        rows = self.xp.arange(len(values))
        best = values.argmin(axis=1)
        return best, targets[rows, best], values[rows, best]

    def _launch(self, kernel: Any, threads: int, work: Any) -> None:
        if threads:
            self._device.launch(kernel, ceil(threads / THREADS), work, self._width)

    def _launch_plain(self, kernel: Any, threads: int, work: Any) -> None:
        if threads:
            self._device.launch(kernel, ceil(threads / THREADS), work, self._problem.m)

    def _launch_in_parts(self, kernel: Any, blocks: int, work: Any, size: int, passes: int) -> None:
        """For a kernel whose every block makes so many passes through a sequence. Long ones take several launches."""
        block_cells = max(1, passes * work.jobs.shape[1] * size)
        part = max(self._most_cells // block_cells, self._device.card.replications)
        for first in range(0, blocks, part):
            if first:
                self._device.wait()
            self._device.launch(kernel, min(part, blocks - first), work._replace(first_block=first), size)

    def _in_chunks(
        self, evaluate: Callable[[Any], Results], sequences: Integers, added: Integers, rows: int, passes: int
    ) -> Results:
        """For each job of a sequence, `evaluate` keeps `rows` rows of scratch and makes `passes` through a row."""
        device = self._device
        places = sequences.shape[1] + 1
        place_bytes = 12 + rows * (28 + self._width * self._itemsize)
        size = max(1, min(self._room // (places * place_bytes), self._most_cells // (places * passes * self._width)))
        on_host = isinstance(sequences, np.ndarray)
        chunks = []
        with device.in_use():
            for first in range(0, max(1, len(sequences)), size):
                chunk = slice(first, first + size)
                given = self._checked(sequences[chunk], None if added is None else added[chunk])
                results = evaluate(given.jobs)
                if (faulty := int(device.download(given.faulty)[0])) < len(given.jobs):
                    raise FaultySequenceError(first + faulty)
                chunks.append(tuple(map(device.download, results)) if on_host else results)
            if len(chunks) == 1:
                return chunks[0]
            joined = tuple((np if on_host else self.xp).concatenate(parts) for parts in zip(*chunks, strict=True))
            device.wait()
            return joined

    def _checked(self, sequences: Integers, added: Integers) -> batch.Given:
        device, n = self._device, self._problem.n
        count, length = sequences.shape
        given = batch.Given(
            device.upload(sequences),
            self.xp.empty(0, sequences.dtype) if added is None else device.upload(added),
            n,
            jobs=self.xp.empty((count, length + (added is not None)), np.uint32),
            faulty=device.upload(np.array([count], np.int32)),
        )
        if count:
            device.launch(batch.copy_if_valid, count, given, _SEEN_WORDS * ceil(n / (32 * _SEEN_WORDS)))
        return given
