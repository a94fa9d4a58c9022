"""Kernels for batches of sequences, for any problem."""

from typing import NamedTuple

import numpy as np
from numba import cuda
from numpy.typing import NDArray

from blockshop.gpu.general.heads import renew, whole_cost
from blockshop.gpu.general.moves import cost_of_placing
from blockshop.gpu.general.scanning import Registers
from blockshop.gpu.general.sequence import Scratch, Sequence, sequence_in
from blockshop.gpu.general.survivors import OF_BEST, Moves, best_moves
from blockshop.gpu.general.tables import (
    FIRST_COST,
    START,
    StackedTables,
    append,
    makespan_term,
    tables_at,
)
from blockshop.gpu.intrinsics import QUAD, THREADS, at, divided, int64, new_part, new_row
from blockshop.gpu.lanes import second_lane_row
from blockshop.gpu.plain.heads import load
from blockshop.rules.requests import NOWHERE, UNKNOWN
from blockshop.support.compiler import inlined


class Whole(NamedTuple):
    """A batch that needs no heads."""

    tables: StackedTables
    jobs: NDArray[np.uint32]  # [sequence, position]
    which: NDArray[np.int32]  # [sequence]: its problem
    values: NDArray[np.int64]  # [sequence]
    completions: NDArray[np.int64]  # [sequence, position], or no rows


class WithHeads(NamedTuple):
    tables: StackedTables
    jobs: NDArray[np.uint32]  # [sequence, position]
    which: NDArray[np.int32]  # [sequence]: its problem
    length: int  # without a job that waits to be placed
    bounded: int  # as in `Sequence`
    scratch: Scratch
    values: NDArray[np.int64]  # [sequence, position]
    targets: NDArray[np.int64]  # [sequence, position]
    is_swap: int = 0
    size: int = 1  # of the blocks of jobs that move
    sources: int = THREADS  # that a block of threads takes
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


def general_heads(batch: WithHeads, slots: int) -> None:
    """A block for each sequence."""
    times = batch.tables.times
    sequence = sequence_of(batch, batch.first_block + cuda.blockIdx.x, 0)
    renew(new_row(times, slots), new_part(times, slots, 2), sequence, 0, 0)


def general_insertions(batch: WithHeads, slots: int) -> None:
    """A thread for each gap in each sequence, where it places the last job."""
    index, gap = divided(batch.first_block * THREADS + cuda.grid(1), batch.length + 1)
    if index < len(batch.jobs):
        row = new_row(batch.tables.times, slots)
        batch.values[index, gap] = cost_of_placing(row, sequence_of(batch, index, 0), gap, UNKNOWN)


def general_moves(batch: WithHeads, slots: int) -> None:
    """A thread for each source in each sequence. Only the least of a sequence's values is sure to be exact."""
    times, terms = batch.tables.times, batch.tables.terms
    registers = Registers(
        new_row(times, slots), new_row(times, slots), second_lane_row(times, slots), new_row(terms, QUAD)
    )
    highest = batch.length - batch.size
    index, group = divided(batch.first_block + cuda.blockIdx.x, highest // batch.sources + 1)
    sequence = sequence_of(batch, index, cuda.blockIdx.x)
    source = int64(group * batch.sources + cuda.threadIdx.x)
    if cuda.threadIdx.x >= batch.sources or source > highest:
        source = highest = NOWHERE
    moves = Moves(batch.is_swap != 0, batch.size, source, source + 1 if batch.is_swap else 0, highest)
    value, target, _ = best_moves(registers, sequence, moves, whole_cost(sequence, slots), OF_BEST)
    if source != NOWHERE:
        batch.values[index, source] = value
        batch.targets[index, source] = target


@inlined
def sequence_of(batch: WithHeads, index: int, block: int) -> Sequence:
    """With the room for bounds that belongs to a block."""
    tables = tables_at(batch.tables, at(batch.which, index))
    return sequence_in(batch.scratch, index, block, tables, at(batch.jobs, index), batch.length, batch.bounded)
