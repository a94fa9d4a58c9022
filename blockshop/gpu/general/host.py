"""The host's side of the general kernels: their scratch and their launches."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np

from blockshop.gpu.general import answers, batch
from blockshop.gpu.general.sequence import Scratch
from blockshop.gpu.general.tables import stacked_tables
from blockshop.gpu.intrinsics import THREADS
from blockshop.gpu.launching import Results, blocks_for, first_least, launch_in_parts, most_cells
from blockshop.gpu.runtime import Device, Kernel
from blockshop.gpu.slices import Slice
from blockshop.problem.problem import Problem

_BOUND_BYTES = 4 * THREADS  # of a block, for each gap


class GeneralKernels:
    """For any problems. All arrays lie on the device.

    `jobs` is a valid batch of uint32, and `which` has the index of each sequence's problem, as int32.
    """

    def __init__(self, device: Device, problems: Sequence[Problem]) -> None:
        self._device = device
        self.tables = device.upload_record(stacked_tables(problems))
        self._width = self.tables.times.shape[-1]
        self._has_tails = all(problem.is_makespan for problem in problems)

    @property
    def scratch_bytes(self) -> int:
        """At most so many are taken for each gap of a sequence, by `insertions`, `best_moves` and `best_swaps`."""
        return 32 + 3 * self._width * self.tables.times.itemsize

    def costs(self, jobs: Any, which: Any) -> Results:
        return (self._whole(jobs, which, 0).values,)

    def completions(self, jobs: Any, which: Any) -> Results:
        return (self._whole(jobs, which, len(jobs)).completions,)

    def insertions(self, jobs: Any, which: Any) -> Results:
        """Of the last job of each sequence."""
        length = jobs.shape[1] - 1
        work = self._with_heads(jobs, which, length, length if self._has_tails else 0, length + 1, 1)
        launch_in_parts(self._device, batch.general_insertions, ceil(jobs.size / THREADS), work, self._width, THREADS)
        return (work.values,)

    def best_moves(self, jobs: Any, which: Any, size: int) -> Results:
        return self._best_of(jobs, which, size, is_swap=False)

    def best_swaps(self, jobs: Any, which: Any) -> Results:
        return self._best_of(jobs, which, 1, is_swap=True)

    def slice_launch(self, work: Slice) -> tuple[Kernel, answers.Launch, int]:
        """The kernel that runs these replications, what it works on, and the size that is compiled in."""
        xp, gaps = self._device.xp, self.tables.times.shape[1]
        blocks = blocks_for(self._device, len(work.runs), gaps * (self.scratch_bytes + _BOUND_BYTES))
        launch = answers.Launch(
            work,
            self.tables,
            jobs=xp.zeros((blocks, gaps), np.int32),
            mirrored_jobs=xp.zeros((blocks, gaps), np.int32),
            positions=xp.empty((blocks, gaps), np.int32),
            scratch=self._scratch(blocks, gaps, blocks),
            sources=self._sources(self._passes(gaps, is_swap=False), gaps),
        )
        return answers.general_slice, launch, self._width

    def _whole(self, jobs: Any, which: Any, rows_of_completions: int) -> batch.Whole:
        empty = self._device.xp.empty
        completions = empty((rows_of_completions, jobs.shape[1]), np.int64)
        work = batch.Whole(self.tables, jobs, which, empty(len(jobs), np.int64), completions)
        if len(jobs):
            self._device.launch(batch.general_costs, ceil(len(jobs) / THREADS), work, self._width)
        return work

    def _best_of(self, jobs: Any, which: Any, size: int, is_swap: bool) -> Results:
        device, (count, length) = self._device, jobs.shape
        if length < size:
            return device.xp.zeros(count, np.int64), device.xp.zeros(count, np.int64), *self.costs(jobs, which)
        passes = self._passes(length, is_swap) + 2 * size
        sources = self._sources(passes, length)
        blocks = count * ceil((length - size + 1) / sources)
        at_once = max(1, blocks if self._has_tails else blocks_for(device, blocks, (length + 1) * _BOUND_BYTES))
        work = self._with_heads(jobs, which, length, length, length - size + 1, at_once)
        work = work._replace(is_swap=int(is_swap), size=size, sources=sources)
        launch_in_parts(device, batch.general_moves, blocks, work, self._width, sources * passes, at_once)
        return first_least(device, work.values, work.targets)

    def _passes(self, length: int, is_swap: bool) -> int:
        """Through a sequence, for the moves of one source, if all survive whose bound is not exact."""
        return 3 if self._has_tails and not is_swap else 3 + length // 2

    def _sources(self, passes: int, length: int) -> int:
        """How many a block takes: one for each thread, unless it could then outlast a launch."""
        block_cells = most_cells(self._device) // self._device.card.replications
        return max(1, min(THREADS, block_cells // (passes * length * self._width)))

    def _with_heads(
        self, jobs: Any, which: Any, length: int, bounded: int, values: int, blocks: int
    ) -> batch.WithHeads:
        """With room for so many values of each sequence, and for the bounds of so many blocks."""
        empty, count = self._device.xp.empty, len(jobs)
        work = batch.WithHeads(
            self.tables,
            jobs,
            which,
            length,
            bounded,
            self._scratch(count, length + 1, blocks),
            values=empty((count, values), np.int64),
            targets=empty((count, values), np.int64),
        )
        launch_in_parts(self._device, batch.general_heads, count, work, self._width, 2 * THREADS)
        return work

    def _scratch(self, count: int, gaps: int, blocks: int) -> Scratch:
        empty, dtype = self._device.xp.empty, self.tables.times.dtype
        rows = count, gaps, self._width
        return Scratch(
            heads=empty(rows, dtype),
            costs=empty((count, gaps), np.int64),
            entries=None if self._has_tails or self.tables.links is None else empty(rows, dtype),
            suffixes=empty(rows, dtype),
            constants=empty((count, gaps), np.int64),
            bounds=None if self._has_tails else empty((blocks, gaps, THREADS), np.int32),
        )
