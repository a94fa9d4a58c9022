"""The host's side of the plain kernels: their scratch and their launches."""

from collections.abc import Sequence
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np

from blockshop.gpu.architectures import architecture_of
from blockshop.gpu.intrinsics import HALF_WARP, THREADS, Shared, number_type, width_for
from blockshop.gpu.lanes import lane_count, shared_row_bytes
from blockshop.gpu.launching import Results, blocks_for, first_least, launch_in_parts
from blockshop.gpu.plain import answers, batch
from blockshop.gpu.plain.heads import JOBS_AHEAD
from blockshop.gpu.plain.speculation import MOST_JOBS, Trials
from blockshop.gpu.plain.table import lanes_for, padded, single_lane_type
from blockshop.gpu.runtime import Device, Kernel
from blockshop.gpu.slices import Slice
from blockshop.problem.problem import Problem

_FEW_SHARED_BYTES = 64  # that a block takes besides its rows and heads


class PlainKernels:
    """For makespans of plain lines. The arguments are as those of `GeneralKernels`."""

    def __init__(self, device: Device, problems: Sequence[Problem]) -> None:
        self._device = device
        self._problems = problems
        self._m = max(problem.m for problem in problems)
        self._single_lane_type = single_lane_type(problems)
        self._lane_type, self._stretch = lanes_for(problems)
        self.scratch_bytes = 2 * (28 + width_for(self._m) * self._single_lane_type.itemsize)

    def costs(self, jobs: Any, which: Any) -> Results:
        work = batch.Sequences(self._times, jobs, which, self._device.xp.empty(len(jobs), np.int64))
        self._launch(batch.costs, ceil(len(jobs) / THREADS), work)
        return (work.values,)

    def insertions(self, jobs: Any, which: Any) -> Results:
        work = self._with_sides(self._times, jobs, which, jobs.shape[1] - 1, jobs.shape[1], 0)
        self._launch(batch.insertions, ceil(jobs.size / THREADS), work)
        return (work.values,)

    def best_moves(self, jobs: Any, which: Any, size: int) -> Results:
        """Only of single jobs, in sequences that are not empty."""
        count, length = jobs.shape
        work = self._with_sides(self._times_for_scans, jobs, which, length, 2 * length, 2 * length)
        threads_of_a_side = count * ceil(length / lane_count(work.times))
        launch_in_parts(self._device, batch.best_moves, ceil(threads_of_a_side / HALF_WARP), work, self._m, THREADS)
        best, target, value = first_least(self._device, work.values, work.targets)
        return best // 2, target, value

    def slice_launch(self, work: Slice) -> tuple[Kernel, answers.Launch, int]:
        times, xp = self._times_for_scans, self._device.xp
        n, width = times.shape[2:]
        blocks = blocks_for(self._device, len(work.runs), 2 * n * width * times.itemsize)
        heads = Shared(np.dtype(np.uint16) if times.dtype == np.uint32 else times.dtype, (2, n + 1, width))
        shared_bytes = heads.nbytes + THREADS * shared_row_bytes(self._m, times.itemsize) + _FEW_SHARED_BYTES
        heads_fit = shared_bytes <= architecture_of(self._device.card.architecture).shared_for_a_block
        launch = answers.Launch(
            work,
            improving_swap=None,
            times=times,
            stretch=self._stretch,
            jobs=xp.zeros((blocks, 2, n + JOBS_AHEAD), np.uint32),
            heads=heads if heads_fit else xp.empty((blocks, *heads.shape), times.dtype),
            origins=xp.empty((blocks, 2, n + 1), number_type(times.dtype)),
            trials=Trials(
                positions=xp.empty((blocks, n + 1), np.int32),
                is_chosen=xp.zeros((blocks, n), np.int32),
                sources=xp.empty((blocks, MOST_JOBS), np.int32),
                gains=xp.empty((blocks, 2, n), np.int64),
                targets=xp.empty((blocks, 2, n), np.int32),
            ),
        )
        return answers.run_slice, launch, self._m

    @cached_property
    def _times(self) -> Any:
        return self._device.upload(padded(self._problems, self._single_lane_type))

    @cached_property
    def _times_for_scans(self) -> Any:
        return self._device.upload(padded(self._problems, self._lane_type))

    def _with_sides(self, times: Any, jobs: Any, which: Any, length: int, values: int, targets: int) -> batch.Sided:
        empty, count = self._device.xp.empty, len(jobs)
        work = batch.Sided(
            times,
            jobs,
            which,
            length,
            self._stretch,
            sided_jobs=empty((count, 2, length + JOBS_AHEAD), np.uint32),
            heads=empty((count, 2, length + 1, times.shape[-1]), times.dtype),
            origins=empty((count, 2, length + 1), number_type(times.dtype)),
            values=empty((count, values), np.int64),
            targets=empty((count, targets), np.int64),
        )
        self._launch(batch.fill_heads, ceil(2 * count / batch.sides_in_a_block(self._m)), work)
        return work

    def _launch(self, kernel: Kernel, blocks: int, work: Any) -> None:
        if blocks:
            self._device.launch(kernel, blocks, work, self._m)
