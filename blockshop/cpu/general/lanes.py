"""The general kernels' workspace with a sequence in each lane, and the pass from the front over those."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.general.appending import Gatherer, append, gather_jobs, gather_setups
from blockshop.cpu.general.blocks import Blocks
from blockshop.cpu.simd import Lanes, Vectors, at, lane_count, load, put, row, store
from blockshop.problem.arithmetic import Row
from blockshop.problem.tables import Tables
from blockshop.support.compiler import inlined, specialised, subroutine

Suffixes = Any  # Tails or Slopes


class Sequences(NamedTuple):
    """Gap i lies before position i. Row i of `jobs` holds the job before gap i, which at first is the start."""

    lanes: int
    m: int
    tables: Tables
    suffixes: Suffixes
    gatherer: Gatherer

    # One sequence, whose neighbours the lanes hold.
    sequence: NDArray[np.int32]
    cost: NDArray[np.int64]  # one number
    single_head: NDArray[np.int64]

    # The lanes' sequences.
    jobs: NDArray[np.int32]  # [1 + position, lane]
    job_rows: Vectors  # [position, column]
    setups: Vectors | None  # [gap, column]
    heads: Vectors  # [gap, slot]
    entries: Vectors | None  # [position, slot], where slopes need them and they differ from the heads
    costs_before: Vectors  # [gap]: of the jobs before it

    # The jobs that each lane inserts.
    blocks: Blocks
    outer_setups: Vectors | None  # [0 or 1, column]: before and behind the block
    bounds: Vectors  # [gap]: on the cost with the block there
    favourites: Vectors  # one vector each, to be read or written lane by lane
    best_gaps: Vectors
    best_costs: Vectors


@specialised
def fill_suffixes(suffixes: Suffixes, work: Sequences, length: int) -> None:
    """The pass from the back, after `fill_heads`."""
    raise NotImplementedError


@specialised
def bound_with_suffix(suffixes: Suffixes, work: Sequences, gap: int, cost: Lanes, head: Row, setups: Row) -> Lanes:
    """A lower bound on the cost of another prefix, then these setups, and then the jobs after a gap.

    It is exact at the last gap, and everywhere if `suffixes.is_exact`.
    """
    raise NotImplementedError


@subroutine
def fill_heads(work: Sequences, length: int) -> None:
    """The pass from the front, once `jobs` holds each lane's sequence."""
    tables, jobs = work.tables, work.jobs
    for index in range(lane_count(work.bounds)):
        put(row(jobs, 0), index, tables.start)
        put(row(jobs, length + 1), index, tables.end)
    for k in range(tables.m):
        store(row(work.heads, 0), k, at(tables.first_head, k))
    store(work.costs_before, 0, tables.first_cost)

    for gap in range(length + 1):
        setups = row(work.setups, gap)
        gather_setups(work.gatherer, row(jobs, gap), row(jobs, gap + 1), setups)
        if gap < length:
            job = row(work.job_rows, gap)
            gather_jobs(work.gatherer, row(jobs, gap + 1), job)
            added = append(tables, row(work.heads, gap), setups, job, row(work.heads, gap + 1), row(work.entries, gap))
            store(work.costs_before, gap + 1, load(work.costs_before, gap) + added)


@inlined
def lane_costs(work: Sequences, length: int) -> Lanes:
    """After `fill_heads`."""
    return load(work.costs_before, length) + load(row(work.heads, length), work.m - 1) * work.tables.makespan_weight


@subroutine
def spread_sequence(work: Sequences, length: int) -> None:
    """Put the one sequence into every lane, and make both passes."""
    for position in range(length):
        for index in range(lane_count(work.bounds)):
            put(row(work.jobs, position + 1), index, at(work.sequence, position))
    fill_heads(work, length)
    fill_suffixes(work.suffixes, work, length)
