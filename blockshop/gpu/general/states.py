"""The kernel that appends jobs to prefixes, of which it keeps only the heads."""

from typing import Any, NamedTuple

import numpy as np
from numba import cuda
from numpy.typing import NDArray

from blockshop.gpu.general.tables import START, StackedTables, append, tables_at
from blockshop.gpu.intrinsics import at, int64, new_row
from blockshop.problem.batches import HEAD, LAST_JOB, NO_JOB, SUM


class Extension(NamedTuple):
    tables: StackedTables
    n: int
    numbers: NDArray[Any]  # this and the next: the `Prefixes`, which change
    used: NDArray[np.int64]
    which: NDArray[np.int32]  # [sequence]: its problem
    jobs: NDArray[Any]  # [sequence, position]: a caller's, unchecked
    departure_slots: NDArray[np.int64]  # [machine]
    departures: NDArray[np.int64]  # [sequence, position, machine], or no rows
    faulty: NDArray[np.int32]  # [1]: the first sequence with an unknown or repeated job


def extend(work: Extension, slots: int) -> None:
    """A thread for each sequence. The slots that fill up its row hold the last completion."""
    index = cuda.grid(1)
    if index >= len(work.jobs):
        return
    numbers, tables = work.numbers, tables_at(work.tables, at(work.which, index))
    last_row = len(numbers) - 1
    row = new_row(work.tables.times, slots)
    for k in range(slots):
        row[k] = numbers[min(HEAD + k, last_row), index]
    before = tables.constants[START] if numbers[LAST_JOB, index] == NO_JOB else int64(numbers[LAST_JOB, index])

    for position in range(work.jobs.shape[1]):
        job = int64(work.jobs[index, position])
        bit = int64(1) << (job & 63)
        if not 0 <= job < work.n or work.used[index, job >> 6] & bit:
            cuda.atomic.min(work.faulty, 0, index)
            return
        work.used[index, job >> 6] |= bit
        numbers[SUM, index] += append(row, tables, before, job)
        numbers[LAST_JOB, index] = before = job
        for k in range(slots):
            if HEAD + k <= last_row:
                numbers[HEAD + k, index] = row[k]
        if len(work.departures):
            for machine in range(len(work.departure_slots)):
                work.departures[index, position, machine] = numbers[HEAD + work.departure_slots[machine], index]
