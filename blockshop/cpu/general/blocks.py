"""The jobs that the lanes insert: in each lane one job, or a block of adjacent ones (or-opt)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.general.appending import Gatherer, append, gather_jobs, gather_setups, gatherer_for
from blockshop.cpu.neighbourhoods import Moves, Workspace
from blockshop.cpu.simd import Lanes, Vectors, row, vector_rows
from blockshop.problem.arithmetic import Row
from blockshop.problem.problem import Problem
from blockshop.problem.tables import Tables
from blockshop.support.compiler import inlined, specialised, subroutine
from blockshop.support.machine import check_memory

NO_GAP = -1


class Blocks(NamedTuple):
    gatherer: Gatherer
    jobs: NDArray[np.int32]  # [job of the block, lane]
    rows: Vectors  # [job of the block, column]
    setups: Vectors | None  # [job of the block, column]: those behind it
    head: Vectors  # [0, slot]: behind the block


def empty_blocks(tables: Tables, size: int, registers: int) -> Blocks:
    """With room for blocks of up to so many jobs."""
    head = vector_rows(tables.jobs, 1, registers)
    lanes = head["lanes"].shape[-1]
    return Blocks(
        gatherer_for(tables, lanes),
        jobs=np.zeros((size, lanes), np.int32),
        rows=vector_rows(tables.jobs, size, registers),
        setups=vector_rows(tables.setups, size, registers),
        head=head,
    )


def check_workspace(problem: Problem, size_in_bytes: int) -> None:
    size = f"{problem.n:,} jobs on a line that holds {len(problem.slots):,} at once"
    check_memory(size_in_bytes, f"Evaluating moves of {size}")


@specialised
def find_block_moves(work: Workspace, length: int, size: int, moves: Moves, count: int, below: int) -> None:
    """Like `find_moves`, for the `size` jobs from each source on. The sources may come in any order."""
    raise NotImplementedError


@subroutine
def gather_blocks(blocks: Blocks, size: int) -> None:
    """Fill `rows`, and the setups between the jobs of a block, once `jobs` is filled."""
    gatherer, jobs = blocks.gatherer, blocks.jobs
    for member in range(size):
        gather_jobs(gatherer, row(jobs, member), row(blocks.rows, member))
    for member in range(size - 1):
        gather_setups(gatherer, row(jobs, member), row(jobs, member + 1), row(blocks.setups, member))


@inlined
def append_blocks(blocks: Blocks, size: int, head: Row, setups: Row) -> Lanes:
    """Put each lane's block behind a head and these setups. Fills `blocks.head`, and returns what it adds to a sum."""
    tables, new_head = blocks.gatherer.tables, row(blocks.head, 0)
    cost = append(tables, head, setups, row(blocks.rows, 0), new_head, None)
    for member in range(1, size):
        cost += append(tables, new_head, row(blocks.setups, member - 1), row(blocks.rows, member), new_head, None)
    return cost
