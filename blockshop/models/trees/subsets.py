"""The tree for few jobs: sequences grow from the front, and a table bounds what every set of jobs has yet to cost.

The table is Held and Karp's (1962) dynamic program, relaxed. The tail of a suffix says how long it takes from entering
each machine to the end. Putting a job in front maps tails to tails, and never turns a shorter one into a longer one. So
let the row for "job j, then the set U" be, machine by machine, the least over all i in U of j in front of the row for
"i, then U - i". Then no order of U gives a shorter tail. Unlike a bound from loads, this follows the critical path from
machine to machine, and it knows who blocks whom.

A set is a bit mask, and lane j of every vector belongs to job j.
"""

from collections.abc import Iterator
from functools import partial
from itertools import groupby
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.simd import (
    TILE_BYTES,
    Lanes,
    aligned_zeros,
    at,
    bits,
    gather,
    lane,
    largest,
    least,
    load,
    lowest_bit,
    narrowest_type,
    register_bytes,
    select,
    splat,
    store,
    vectors,
)
from blockshop.models.trees.stack import (
    FINISHED,
    NO_FIND,
    UNEXPANDED,
    Explorer,
    Stack,
    as_set,
    claim,
    identical_to_previous,
)
from blockshop.problem.problem import Problem
from blockshop.problem.recurrence import join, step
from blockshop.search.task import Incumbent
from blockshop.support.compiler import compiled, inlined
from blockshop.support.packing import packed
from blockshop.support.threads import share_out

Vectors = NDArray[Any]

LANES = 32
_SPARE_ROWS = 37  # they keep the jobs' rows from lying a power of two apart, where they would crowd the cache
_BLOCK_JOBS = 13  # the sets that differ only in their lowest so many jobs are filled in one slice


class TableWorkspace(NamedTuple):
    """One thread's room to fill the table."""

    n: int
    table: NDArray[Any]  # [row, machine]; the only array that threads share
    times: Vectors  # [machine]
    least_tails: Vectors  # [machine]: of each job in front of the set at hand


class SubsetWorkspace(NamedTuple):
    """One thread's room to search the tree."""

    table: NDArray[Any]
    times: Vectors
    identical: int  # the set of jobs that have the same times as the job before them
    job_bits: Vectors  # two: each job's bit in the lower half of a set, and in the upper half
    row_starts: NDArray[np.int64]  # [child]: where its row begins in the table
    tails: Vectors  # [machine]: the children's rows
    heads: Vectors  # [depth, machine]: when each child of the node one level up leaves the machine
    bounds: Vectors  # [depth]: of the children that are yet to be visited
    unplaced: NDArray[np.int64]  # [depth]: a set


class SubsetTree:
    """For the makespan of a plain blocking line."""

    shared_depth = 3

    def __init__(self, problem: Problem) -> None:
        self.jobs = np.lexsort(problem.times.T)
        self.slice_nodes = 500_000 // problem.m
        self._times = problem.times[self.jobs]
        self._table = np.zeros((row_of(problem.n, problem.n, 0), problem.m), _lane_type(problem))

    @staticmethod
    def bytes_needed(problem: Problem) -> float:
        n, m = problem.n, problem.m
        return row_of(n, n, 0) * m * _lane_type(problem).itemsize if n <= LANES else inf

    def bound_root(self, best: Incumbent, threads: int, nodes: float) -> int:
        """Fill the table. Each set counts as a node."""
        n, m = self._times.shape
        block_size = 2 ** min(n, _BLOCK_JOBS)

        def fill_blocks(blocks: Iterator[int]) -> int:
            work = packed(TableWorkspace(n, self._table, self._time_vectors(), self._vectors(m)))
            sets = 0
            for first in blocks:
                if best.over():
                    break
                fill(work, first, first + block_size)
                sets += block_size
            return sets

        # A block needs only blocks of fewer jobs, so those of equally many can be filled at once.
        filled = 0
        for _, layer in groupby(sorted(range(0, 2**n, block_size), key=int.bit_count), key=int.bit_count):
            shared_blocks = iter(list(layer))
            filled += sum(share_out(fill_blocks, [shared_blocks] * threads, threads, best.task.budget.interrupt))
        # A row that is not filled holds zeros, which are bounds too.
        all_jobs = 2**n - 1
        best.prove(min(self._table[row_of(n, job, all_jobs ^ 1 << job), 0] for job in range(n)))
        return filled

    def explorer(self) -> Explorer:
        n, m = self._times.shape
        job_bits = self._vectors(2)
        half_bits = (1 << np.arange(16)).astype(self._table.dtype)
        job_bits["lanes"][0, :16] = half_bits
        job_bits["lanes"][1, 16:] = half_bits
        work = SubsetWorkspace(
            self._table,
            self._time_vectors(),
            identical=as_set(identical_to_previous(self._times)),
            job_bits=job_bits,
            row_starts=aligned_zeros((LANES,), np.int64),
            tails=self._vectors(m + TILE_BYTES),
            heads=self._vectors((n + 1) * m),
            bounds=self._vectors(n),
            unplaced=np.full(n, 2**n - 1),
        )
        return partial(explore, packed(work))

    def _vectors(self, count: int) -> Vectors:
        dtype = self._table.dtype
        return vectors(count, dtype, LANES * dtype.itemsize // register_bytes())

    def _time_vectors(self) -> Vectors:
        n, m = self._times.shape
        times = self._vectors(m)
        times["lanes"][:, :n] = self._times.T
        return times


def _lane_type(problem: Problem) -> np.dtype[Any]:
    return narrowest_type(problem.horizon + 1)


@inlined
def row_of(n: int, job: int, rest: int) -> int:
    """The row for a job and a set without it. Each job has its own rows, after a few of zeros."""
    lower_jobs = (1 << job) - 1
    without_its_bit = rest & lower_jobs | rest >> 1 & ~lower_jobs
    return job * (_SPARE_ROWS + (1 << n - 1)) + _SPARE_ROWS + without_its_bit


@compiled
def fill(work: TableWorkspace, first: int, stop: int) -> None:
    """Compute the rows for a range of sets, each with every other job in front of it."""
    n = work.n
    m = len(work.times)
    for rest in range(first, stop):
        for k in range(m):
            store(work.least_tails, k, largest(work.least_tails))
        if rest == 0:
            put_in_front(work, 0)
        inside = rest
        while inside:
            job = lowest_bit(inside)
            inside &= inside - 1
            put_in_front(work, row_of(n, job, rest ^ 1 << job))
        outside = (1 << n) - 1 - rest
        while outside:
            job = lowest_bit(outside)
            outside &= outside - 1
            row = work.table[row_of(n, job, rest)]
            for k in range(m):
                row[k] = lane(work.least_tails, k * LANES + job)


@inlined
def put_in_front(work: TableWorkspace, row: int) -> None:
    """Put every job in front of a row, and keep the least tails so far."""
    m = len(work.times)
    least_tails = work.least_tails
    tail = splat(least_tails, at(work.table, row * m + m - 1))
    for k in range(m - 1, 0, -1):
        tail = step(tail, load(work.times, k), at(work.table, row * m + k - 1))
        store(least_tails, k, min(tail, load(least_tails, k)))
    tail = step(tail, load(work.times, 0), tail)
    store(least_tails, 0, min(tail, load(least_tails, 0)))


@compiled
def explore(work: SubsetWorkspace, stack: Stack, cutoff: int, nodes: int) -> tuple[int, int]:
    """Go on depth first, the child of the least bound first."""
    n = len(stack.branches)
    depth = stack.depth[0]
    used = 0
    while used < nodes and depth != FINISHED:
        if stack.branches[depth] == UNEXPANDED:
            expand(work, depth, stack.branches[depth - 1] if depth else 0)
            used += 1
        bounds = load(work.bounds, depth)
        bound = least(bounds)
        if bound >= cutoff:
            stack.branches[depth] = UNEXPANDED
            depth -= 1
            continue
        job = lowest_bit(bits(bounds == bound))
        stack.branches[depth] = job
        store(work.bounds, depth, select(lanes_of(work, 1 << job), largest(work.bounds), bounds))
        if depth == n - 1:
            stack.depth[0] = depth
            return used, bound
        if claim(stack, depth):
            work.unplaced[depth + 1] = work.unplaced[depth] ^ (1 << job)
            depth += 1
    stack.depth[0] = depth
    return used, NO_FIND


@inlined
def expand(work: SubsetWorkspace, depth: int, last: int) -> None:
    """Append every unplaced job to the prefix that ends in job `last`, and bound each of these children."""
    n = len(work.bounds)
    m = len(work.times)
    unplaced = work.unplaced[depth]
    for job in range(LANES):
        is_unplaced = unplaced >> job & 1
        work.row_starts[job] = is_unplaced * row_of(n, job, unplaced ^ 1 << job) * m
    gather(work.table, work.row_starts, m, work.tails, 0)

    parent = depth * m * LANES + last
    head = splat(work.heads, lane(work.heads, parent))
    bounds = head
    for k in range(m):
        bounds = join(bounds, lane(work.heads, parent + k * LANES), load(work.tails, k))
        next_is_free = lane(work.heads, parent + (k + 1) * LANES) if k < m - 1 else 0
        head = step(head, load(work.times, k), next_is_free)
        store(work.heads, (depth + 1) * m + k, head)
    children = unplaced & ~(work.identical & unplaced << 1)  # of identical jobs, only the first
    store(work.bounds, depth, select(lanes_of(work, children), bounds, largest(work.bounds)))


@inlined
def lanes_of(work: SubsetWorkspace, jobs: int) -> Lanes:
    """A set as a mask of lanes."""
    return (load(work.job_bits, 0) & jobs | load(work.job_bits, 1) & jobs >> 16) != 0
