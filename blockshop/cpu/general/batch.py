"""Kernels for batches of sequences, for any problem."""

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.general.appending import append
from blockshop.cpu.general.blocks import gather_blocks
from blockshop.cpu.general.insertion import append_at_gap
from blockshop.cpu.general.lanes import (
    Sequences,
    bound_with_suffix,
    fill_heads,
    fill_suffixes,
    lane_costs,
    spread_sequence,
)
from blockshop.cpu.general.swaps import Swaps, best_swap
from blockshop.cpu.neighbourhoods import COST, Batch, keep_if_better, stay_put
from blockshop.cpu.simd import Lanes, at, lane, put, row, store
from blockshop.support.compiler import compiled, outlined, subroutine


@subroutine
def take_sequences(work: Sequences, batch: Batch, length: int) -> None:
    """Give each lane the first `length` jobs of a sequence, and fill the heads. Further lanes repeat the last."""
    for index in range(work.lanes):
        start = min(index, len(batch) - 1) * batch.shape[1]
        for position in range(length):
            put(row(work.jobs, position + 1), index, at(batch, start + position))
    fill_heads(work, length)


@compiled
def costs(work: Sequences, sequences: Batch, out: NDArray[np.int64]) -> None:
    for first in range(0, len(sequences), work.lanes):
        batch = sequences[first : first + work.lanes]
        take_sequences(work, batch, batch.shape[1])
        store(work.bounds, 0, lane_costs(work, batch.shape[1]))
        for index in range(len(batch)):
            out[first + index] = lane(work.bounds, index)


@compiled
def completions(work: Sequences, sequences: Batch, out: NDArray[np.int64]) -> None:
    heads, last_slot = work.heads, (work.m - 1) * work.lanes
    for first in range(0, len(sequences), work.lanes):
        batch = sequences[first : first + work.lanes]
        take_sequences(work, batch, batch.shape[1])
        for index in range(len(batch)):
            ends = row(out, first + index)
            for position in range(batch.shape[1]):
                put(ends, position, lane(row(heads, position + 1), last_slot + index))


@compiled
def insertions(work: Sequences, sequences: Batch, out: NDArray[np.int64]) -> None:
    """The last job of each sequence, placed before each of the others and last.

    Every cost is wanted, so no bound helps: for a sum, all later jobs are appended.
    """
    length = sequences.shape[1] - 1
    for first in range(0, len(sequences), work.lanes):
        batch = sequences[first : first + work.lanes]
        take_sequences(work, batch, length)
        fill_suffixes(work.suffixes, work, length)
        for index in range(work.lanes):
            put(work.blocks.jobs, index, batch[min(index, len(batch) - 1), length])
        gather_blocks(work.blocks, 1)

        for gap in range(length + 1):
            cost = append_at_gap(work, 1, gap)
            store(work.bounds, gap, cost_with_suffix(work, length, gap, cost))
            for index in range(len(batch)):
                put(row(out, first + index), gap, lane(work.bounds, gap * work.lanes + index))


@outlined
def cost_with_suffix(work: Sequences, length: int, gap: int, cost: Lanes) -> Lanes:
    """The whole cost, given what `append_at_gap` has returned."""
    head, setups = row(work.blocks.head, 0), row(work.outer_setups, 1)
    end = gap if work.suffixes.is_exact else length
    for position in range(gap, end):
        cost += append(work.tables, head, setups, row(work.job_rows, position), head, None)
        setups = row(work.setups, position + 1)
    return bound_with_suffix(work.suffixes, work, end, cost, head, setups)


@compiled
def best_swaps(swaps: Swaps, sequences: Batch, out: NDArray[np.int64]) -> None:
    length = sequences.shape[1]
    for number in range(len(sequences)):
        best = out[number]
        cost = stay_put(swaps.work, sequences[number], best)
        spread_sequence(swaps.work, length)
        for source in range(length - 1):
            partner, change = best_swap(swaps, length, source, source + 1, length - 1, best[COST] - cost)
            keep_if_better(best, source, partner, cost + change)
