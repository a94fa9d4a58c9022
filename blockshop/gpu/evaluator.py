"""The GPU back end of the evaluator: cuts a batch into chunks that fit, and launches the kernels on each."""

from collections.abc import Callable
from functools import cached_property
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from blockshop.gpu.general.host import GeneralKernels
from blockshop.gpu.intrinsics import HALF_WARP, QUAD, THREADS, number_type
from blockshop.gpu.launching import Results, first_least, launch_in_parts, most_cells
from blockshop.gpu.plain import batch
from blockshop.gpu.plain.heads import JOBS_AHEAD
from blockshop.gpu.plain.lanes import lane_count
from blockshop.gpu.plain.table import lanes_for, padded, single_lane_type
from blockshop.gpu.runtime import Device
from blockshop.problem.problem import Problem
from blockshop.support.errors import FaultySequenceError

Integers = Any  # a NumPy or CuPy array of int32 or int64

_SEEN_WORDS = 256  # the bitmap of seen jobs grows in these steps, so that few sizes are compiled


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
        self._most_cells = most_cells(device)
        slots = len(problem.slots)
        self._width = slots + -slots % QUAD  # of a row in the general kernels
        self._lane_type, self._stretch = lanes_for([problem])
        with device.in_use():
            self._room = device.room()
            if problem.is_plain:
                self._kernels = _Kernels(self._plain_costs, self._plain_insertions, self._plain_moves)
                self._scratch_bytes = 2 * (28 + self._width * self._times.itemsize)
            else:
                self._kernels = _Kernels(self._generally("costs"), self._generally("insertions"), None)
                self._scratch_bytes = self._general.scratch_bytes

    def costs(self, sequences: Integers) -> Any:
        return self._in_chunks(self._kernels.costs, sequences, None, 0, 1)[0]

    def completions(self, sequences: Integers) -> Any:
        return self._in_chunks(self._generally("completions"), sequences, None, 1, 1)[0]

    def insertions(self, sequences: Integers, jobs: Integers) -> Any:
        passes = 3 if self._kernels.moves_by_tails else sequences.shape[1] + 1
        return self._in_chunks(self._kernels.insertions, sequences, jobs, 2, passes)[0]

    def best_moves(self, sequences: Integers, size: int = 1) -> Results:
        length = sequences.shape[1]
        if self._kernels.moves_by_tails and size == 1 and length:
            return self._in_chunks(self._kernels.moves_by_tails, sequences, None, 2, length)
        return self._in_chunks(self._generally("best_moves", size), sequences, None, 2, max(1, length**2))

    def best_swaps(self, sequences: Integers) -> Results:
        return self._in_chunks(self._generally("best_swaps"), sequences, None, 2, max(1, sequences.shape[1] ** 2))

    @cached_property
    def _times(self) -> Any:
        return self._device.upload(padded([self._problem], single_lane_type([self._problem]))[0])

    @cached_property
    def _times_for_scans(self) -> Any:
        return self._device.upload(padded([self._problem], self._lane_type)[0])

    @cached_property
    def _general(self) -> GeneralKernels:
        return GeneralKernels(self._device, [self._problem])

    def _generally(self, method: str, *sizes: int) -> Callable[[Any], Results]:
        return lambda jobs: getattr(self._general, method)(jobs, self.xp.zeros(len(jobs), np.int32), *sizes)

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
        blocks = ceil(threads_of_a_side / HALF_WARP)
        launch_in_parts(self._device, batch.best_moves, blocks, work, self._problem.m, THREADS)
        best, target, value = first_least(self._device, work.values, work.targets)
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

    def _launch_plain(self, kernel: Any, threads: int, work: Any) -> None:
        if threads:
            self._device.launch(kernel, ceil(threads / THREADS), work, self._problem.m)

    def _in_chunks(
        self, evaluate: Callable[[Any], Results], sequences: Integers, added: Integers, rows: int, passes: int
    ) -> Results:
        """For each job of a sequence, `evaluate` keeps `rows` rows of scratch and makes `passes` through a row."""
        device = self._device
        places = sequences.shape[1] + 1
        place_bytes = 12 + rows * self._scratch_bytes // 2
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
