"""Kernels for batches of sequences, for any problem."""

from typing import Any, NamedTuple

import numpy as np
from numba import cuda
from numpy.typing import NDArray

from blockshop.gpu.general.moves import Prefixes, best_target, cost_after_exchange, fill_prefixes, move_as_exchange
from blockshop.gpu.general.tables import FIRST_COST, START, StackedTables, append, makespan_term, tables_at
from blockshop.gpu.intrinsics import THREADS, at, divided, int64, new_row
from blockshop.gpu.plain.heads import load
from blockshop.rules.requests import JOB_SWAP
from blockshop.support.compiler import inlined


class Whole(NamedTuple):
    """A batch that needs no heads."""

    tables: StackedTables
    jobs: NDArray[np.uint32]  # [sequence, position]
    which: NDArray[np.int32]  # [sequence]: its problem
    values: NDArray[np.int64]  # [sequence]
    completions: NDArray[np.int64]  # [sequence, position], or no rows


class WithPrefixes(NamedTuple):
    tables: StackedTables
    jobs: NDArray[np.uint32]  # [sequence, position]
    which: NDArray[np.int32]  # [sequence]: its problem
    heads: NDArray[Any]  # [sequence, gap, slot]
    costs: NDArray[np.int64]  # [sequence, gap]
    neighbourhood: int
    size: int  # of the blocks that move
    values: NDArray[np.int64]  # [sequence, position]
    targets: NDArray[np.int64]  # [sequence, position]
    first_block: int = 0  # of this launch, where the work takes several


def general_costs(batch: Whole, slots: int) -> None:
    """A thread for each sequence."""
    index = cuda.grid(1)
    if index < len(batch.jobs):
        row = new_row(batch.tables.times, slots)
        tables = tables_at(batch.tables, at(batch.which, index))
        load(row, tables.first_heads)
        cost = tables.constants[FIRST_COST]
        before = tables.constants[START]
        for position in range(batch.jobs.shape[1]):
            job = int64(batch.jobs[index, position])
            cost += append(row, tables, before, job)
            before = job
            if len(batch.completions):
                batch.completions[index, position] = row[slots - 1]
        batch.values[index] = cost + makespan_term(row, tables)


def general_heads(batch: WithPrefixes, slots: int) -> None:
    """A thread for each sequence."""
    index = cuda.grid(1)
    if index < len(batch.jobs):
        fill_prefixes(new_row(batch.tables.times, slots), prefixes_of(batch, index), 0, batch.jobs.shape[1])


def general_insertions(batch: WithPrefixes, slots: int) -> None:
    """A thread for each position in each sequence, to which it moves the last job."""
    length = batch.jobs.shape[1]
    index, target = divided(batch.first_block * THREADS + cuda.grid(1), length)
    if index < len(batch.jobs):
        row = new_row(batch.tables.times, slots)
        prefixes = prefixes_of(batch, index)
        move = move_as_exchange(False, length - 1, int64(target), 1)
        batch.values[index, target] = cost_after_exchange(row, prefixes, length, move)


def general_moves(batch: WithPrefixes, slots: int) -> None:
    """A block for each source in each sequence, and a thread for each target. Staying put is one of them."""
    row = new_row(batch.tables.times, slots)
    length = batch.jobs.shape[1]
    index, source = divided(batch.first_block + cuda.blockIdx.x, batch.values.shape[1])
    lowest = int64(source) if batch.neighbourhood == JOB_SWAP else 0
    value, target = best_target(
        row,
        prefixes_of(batch, index),
        length,
        batch.neighbourhood,
        int64(source),
        batch.size,
        lowest,
        length - batch.size,
    )
    if cuda.threadIdx.x == 0:
        batch.values[index, source] = value
        batch.targets[index, source] = target


@inlined
def prefixes_of(batch: WithPrefixes, index: int) -> Prefixes:
    tables = tables_at(batch.tables, at(batch.which, index))
    return Prefixes(tables, at(batch.jobs, index), at(batch.heads, index), at(batch.costs, index))
