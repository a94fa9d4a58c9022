"""The GPU back end of the evaluator: checks a batch, cuts it into chunks that fit, and launches the kernels on each."""

from collections.abc import Callable
from functools import cached_property, partial
from math import ceil, inf
from typing import Any

import numpy as np

from blockshop.gpu.driver import Driver
from blockshop.gpu.general import states
from blockshop.gpu.general.host import GeneralKernels
from blockshop.gpu.intrinsics import THREADS
from blockshop.gpu.launching import most_cells
from blockshop.gpu.plain import batch as checking
from blockshop.gpu.plain.host import PlainKernels
from blockshop.gpu.runtime import Device
from blockshop.problem.batches import Batch, Prefixes, Results, departure_slots, empty_prefixes
from blockshop.problem.problem import Problem
from blockshop.rules import steps
from blockshop.rules.requests import CANDIDATE, CURRENT, NO_REQUEST, REMOVED, ROW_COUNT
from blockshop.support.errors import FaultySequenceError

_SEEN_WORDS = 256  # the bitmap of seen jobs grows in these steps, so that few sizes are compiled
_JOB_BYTES = 12  # as it is given, and its copy
_FIRST_STEPS_SLICE = 2**13


class BatchEvaluator:
    """Batch evaluation of one problem, or of a stack. Results lie where the batch does, and are complete on return."""

    def __init__(self, problem: Problem, device: Device) -> None:
        self._device = device
        self._problem = problem
        self._members = [problem.member(number) for number in range(problem.members)]
        with device.in_use():
            self._room = device.room()
            self._kernels = PlainKernels(device, self._members) if problem.is_plain else self._general

    def check(self, batch: Batch) -> Results:
        return self._in_chunks(batch, partial(self._launch, lambda jobs, which: ()), 0, 1)

    def costs(self, batch: Batch) -> Results:
        return self._in_chunks(batch, partial(self._launch, self._kernels.costs), 0, 1)

    def completions(self, batch: Batch) -> Results:
        with self._device.in_use():
            return self._in_chunks(batch, partial(self._launch, self._general.completions), 8, 1)

    def insertions(self, batch: Batch) -> Results:
        return self._in_chunks(batch, partial(self._launch, self._kernels.insertions), self._kernels.scratch_bytes, 3)

    def best_moves(self, batch: Batch, size: int = 1) -> Results:
        with self._device.in_use():
            kernels = self._kernels if size == 1 and batch.width else self._general
            evaluate = partial(self._launch, partial(kernels.best_moves, size=size))
            return self._in_chunks(batch, evaluate, kernels.scratch_bytes, 3)

    def best_swaps(self, batch: Batch) -> Results:
        with self._device.in_use():
            general = self._general
            return self._in_chunks(batch, partial(self._launch, general.best_swaps), general.scratch_bytes, 3)

    def steps(self, batch: Batch) -> Results:
        """The sequences once the batch's jobs are put in and they have descended by its orders, and their costs."""
        row_bytes = 4 * ROW_COUNT * (self._problem.n + 1) + steps.STATE.itemsize
        return self._in_chunks(batch, self._take_steps, row_bytes // (batch.width + 1) + 1, 1)

    def departures(self, batch: Batch) -> Results:
        def evaluate(chunk: Batch) -> Results:
            departures = self._device.xp.empty((*chunk.sequences.shape, self._problem.m), np.int64)
            self._extend(chunk, empty_prefixes(self._problem, len(departures)), departures)
            return (departures,)

        return self._in_chunks(batch, evaluate, 8 * self._problem.m, 2)

    def append(self, batch: Batch, prefixes: Prefixes) -> Results:
        device = self._device
        with device.in_use():
            extended = self._extend(self._uploaded(batch), prefixes, device.xp.empty((0, 0, 0), np.int64))
            return tuple(map(device.download, extended)) if isinstance(batch.sequences, np.ndarray) else extended

    @cached_property
    def _general(self) -> GeneralKernels:
        return GeneralKernels(self._device, self._members)

    def _launch(self, method: Callable[[Any, Any], Results], chunk: Batch) -> Results:
        """The kernels need not wait for the verdict on the jobs."""
        given = self._checked(chunk)
        results = method(given.jobs, chunk.which)
        self._refuse_faulty(given.faulty, len(given.jobs))
        return results

    def _take_steps(self, chunk: Batch) -> Results:
        xp, (count, length), width = self._device.xp, chunk.sequences.shape, chunk.width
        given = self._checked(chunk)
        self._refuse_faulty(given.faulty, count)
        rows = xp.zeros((count, ROW_COUNT, self._problem.n + 1), np.int32)
        rows[:, CANDIDATE, :length] = given.jobs[:, :length]
        rows[:, REMOVED, : width - length] = given.jobs[:, length:]
        rows[:, CURRENT, : given.orders.shape[1]] = given.orders
        runs = np.zeros(max(count, 1), steps.STATE)
        runs["jobs"] = self._problem.n
        steps.begin_step(runs.view(np.recarray), length, width - length, given.orders.shape[1])

        driver = Driver(self._device, self._kernels, steps.RULES, runs, rows, chunk.which, _FIRST_STEPS_SLICE)
        active, latest = np.arange(count), runs
        while len(active):
            latest = driver.advance(active, inf, pauses_at_best=False)
            active = np.flatnonzero(latest["request"] != NO_REQUEST)
        sequences = xp.ascontiguousarray(driver.rows_on_device[:, CANDIDATE, :width])
        return sequences, self._device.upload(np.ascontiguousarray(latest["cost"][:count]))

    def _extend(self, chunk: Batch, prefixes: Prefixes, departures: Any) -> Prefixes:
        device, count, tables = self._device, len(chunk.sequences), self._general.tables
        extended = Prefixes(*(device.upload(array).copy() for array in prefixes))
        work = states.Extension(
            tables,
            self._problem.n,
            *extended,
            chunk.which,
            chunk.sequences,
            device.upload(departure_slots(self._problem)),
            departures,
            faulty=device.upload(np.array([count], np.int32)),
        )
        if count:
            device.launch(states.extend, ceil(count / THREADS), work, tables.times.shape[-1])
        self._refuse_faulty(work.faulty, count)
        return extended

    def _in_chunks(self, batch: Batch, evaluate: Callable[[Batch], Results], gap_bytes: int, passes: int) -> Results:
        """For each gap of a sequence, `evaluate` takes so many bytes, and its unsplit launches so many passes."""
        device, gaps = self._device, batch.width + 1
        by_memory = self._room // (gaps * (_JOB_BYTES + gap_bytes))
        size = max(1, min(by_memory, most_cells(device) // (gaps * passes * len(self._problem.slots))))
        on_host = isinstance(batch.sequences, np.ndarray)
        chunks = []
        with device.in_use():
            for first in range(0, max(1, len(batch.sequences)), size):
                try:
                    results = evaluate(self._uploaded(batch.rows(slice(first, first + size))))
                except FaultySequenceError as fault:
                    raise FaultySequenceError(first + fault.row) from None
                chunks.append(tuple(map(device.download, results)) if on_host else results)
            xp = np if on_host else device.xp
            joined = chunks[0] if len(chunks) == 1 else tuple(map(xp.concatenate, zip(*chunks, strict=True)))
            device.wait()
            return joined

    def _uploaded(self, batch: Batch) -> Batch:
        """Kernels always take a `which`."""
        batch = self._device.upload_record(batch)
        zeros = self._device.xp.zeros
        return batch._replace(which=zeros(len(batch.sequences), np.int32)) if batch.which is None else batch

    def _checked(self, chunk: Batch) -> checking.Given:
        device, n, count = self._device, self._problem.n, len(chunk.sequences)
        no_jobs = device.xp.empty((count, 0), chunk.sequences.dtype)
        given = checking.Given(
            chunk.sequences,
            no_jobs if chunk.jobs is None else chunk.jobs,
            no_jobs if chunk.orders is None else chunk.orders,
            n,
            jobs=device.xp.empty((count, chunk.width), np.uint32),
            faulty=device.upload(np.array([count], np.int32)),
        )
        if count:
            device.launch(checking.copy_if_valid, count, given, _SEEN_WORDS * ceil(n / (32 * _SEEN_WORDS)))
        return given

    def _refuse_faulty(self, faulty: Any, count: int) -> None:
        if (row := int(self._device.download(faulty)[0])) < count:
            raise FaultySequenceError(row)
