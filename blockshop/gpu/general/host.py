"""The host's side of the general kernels: their scratch and their launches."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np

from blockshop.gpu.general import answers, batch
from blockshop.gpu.general.tables import stacked_tables
from blockshop.gpu.intrinsics import THREADS
from blockshop.gpu.launching import Results, blocks_for, first_least, launch_in_parts
from blockshop.gpu.runtime import Device, Kernel
from blockshop.gpu.slices import Slice
from blockshop.problem.problem import Problem
from blockshop.rules.requests import BLOCK_INSERTION, INSERTION, JOB_SWAP


class GeneralKernels:
    """For any problems. All arrays lie on the device.

    `jobs` is a valid batch of uint32, and `which` has the index of each sequence's problem, as int32.
    """

    def __init__(self, device: Device, problems: Sequence[Problem]) -> None:
        self._device = device
        self._tables = device.upload_record(stacked_tables(problems))
        self._width = self._tables.times.shape[-1]

    @property
    def scratch_bytes(self) -> int:
        """At most so many are taken for each gap of a sequence, by `insertions`, `best_moves` and `best_swaps`."""
        return 2 * (28 + self._width * self._tables.times.itemsize)

    def costs(self, jobs: Any, which: Any) -> Results:
        return (self._whole(jobs, which, 0).values,)

    def completions(self, jobs: Any, which: Any) -> Results:
        return (self._whole(jobs, which, len(jobs)).completions,)

    def insertions(self, jobs: Any, which: Any) -> Results:
        """Of the last job of each sequence."""
        work = self._with_prefixes(jobs, which, INSERTION, 1)
        launch_in_parts(self._device, batch.general_insertions, ceil(jobs.size / THREADS), work, self._width, THREADS)
        return (work.values,)

    def best_moves(self, jobs: Any, which: Any, size: int) -> Results:
        return self._best_of(jobs, which, BLOCK_INSERTION, size)

    def best_swaps(self, jobs: Any, which: Any) -> Results:
        return self._best_of(jobs, which, JOB_SWAP, 1)

    def slice_launch(self, work: Slice) -> tuple[Kernel, answers.Launch, int]:
        """The kernel that runs these replications, what it works on, and the size that is compiled in."""
        times, xp = self._tables.times, self._device.xp
        gaps = times.shape[1]
        blocks = blocks_for(self._device, len(work.runs), gaps * self.scratch_bytes)
        launch = answers.Launch(
            work,
            self._tables,
            jobs=xp.zeros((blocks, gaps), np.int32),
            heads=xp.empty((blocks, gaps, self._width), times.dtype),
            costs=xp.empty((blocks, gaps), np.int64),
            positions=xp.empty((blocks, gaps), np.int32),
        )
        return answers.general_slice, launch, self._width

    def _whole(self, jobs: Any, which: Any, rows_of_completions: int) -> batch.Whole:
        empty = self._device.xp.empty
        completions = empty((rows_of_completions, jobs.shape[1]), np.int64)
        work = batch.Whole(self._tables, jobs, which, empty(len(jobs), np.int64), completions)
        self._launch(batch.general_costs, len(jobs), work)
        return work

    def _best_of(self, jobs: Any, which: Any, neighbourhood: int, size: int) -> Results:
        zeros = self._device.xp.zeros
        if jobs.shape[1] < size:
            return zeros(len(jobs), np.int64), zeros(len(jobs), np.int64), *self.costs(jobs, which)
        work = self._with_prefixes(jobs, which, neighbourhood, size)
        launch_in_parts(self._device, batch.general_moves, work.values.size, work, self._width, jobs.shape[1])
        return first_least(self._device, work.values, work.targets)

    def _with_prefixes(self, jobs: Any, which: Any, neighbourhood: int, size: int) -> batch.WithPrefixes:
        empty, (count, length) = self._device.xp.empty, jobs.shape
        work = batch.WithPrefixes(
            self._tables,
            jobs,
            which,
            heads=empty((count, length + 1, self._width), self._tables.times.dtype),
            costs=empty((count, length + 1), np.int64),
            neighbourhood=neighbourhood,
            size=size,
            values=empty((count, length - size + 1), np.int64),
            targets=empty((count, length - size + 1), np.int64),
        )
        self._launch(batch.general_heads, count, work)
        return work

    def _launch(self, kernel: Kernel, threads: int, work: Any) -> None:
        if threads:
            self._device.launch(kernel, ceil(threads / THREADS), work, self._width)
