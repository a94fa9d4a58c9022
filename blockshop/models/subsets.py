"""The tree for few jobs: sequences grow from the front, and a table bounds what every set of jobs has yet to cost.

The tails of a sequence say how long it takes from entering each machine to the end. Putting a job in front maps tails
to tails, and never turns shorter ones into longer ones. So if `table[U]` is, machine by machine, the least over all
j in U of "j in front of `table[U - j]`", no order of U has shorter tails. Unlike a bound from loads, this follows the
critical path from machine to machine. A set is a bit mask, and lane j of every vector belongs to job j.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import groupby, takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.compiler import compiled, inlined
from blockshop.cpu.simd import (
    TILE_BYTES,
    bits,
    lane,
    largest,
    least,
    load,
    lowest_bit,
    register_bytes,
    select,
    splat,
    store,
    vectors,
)
from blockshop.cpu.table import gather
from blockshop.models.instant import horizon
from blockshop.models.walk import DEPTH, FINISHED, NOTHING, Explorer, Walk, claim
from blockshop.task import Task

LANES = 32
_BLOCK = 14  # the sets that differ only in their lowest so many jobs are filled in one slice


class Arrays(NamedTuple):
    table: NDArray[Any]  # [set, machine], flat; the only array that threads share
    times: NDArray[Any]  # a vector for each machine
    twins: int  # the jobs that have the same times as the job before them
    jobs: NDArray[Any]  # two vectors: each job's bit in the lower half of a set, and in the upper half
    offsets: NDArray[np.int64]
    tails: NDArray[Any]  # for each machine: the table's entry for the set at hand without each job
    heads: NDArray[Any]  # [depth, machine]: when each child of the node one level up leaves the machine
    bounds: NDArray[Any]  # [depth]: the bounds of the children that are yet to be visited
    unplaced: NDArray[np.int64]  # [depth]


class SubsetTree:
    """Jobs with the same times must be neighbours in `times`."""

    shared_depth = 3
    slice_nodes = 50_000

    def __init__(self, times: NDArray[np.int64]) -> None:
        self.times = times
        self.table = np.zeros((times.shape[1] << len(times)) + TILE_BYTES, _lane_type(times))

    @staticmethod
    def bytes_needed(times: NDArray[np.int64]) -> float:
        n, m = times.shape
        return m * _lane_type(times).itemsize * 2**n if n <= LANES else float("inf")

    def prepare(self, task: Task, threads: int, nodes: float) -> int:
        """Fill the table and prove its bound. Returns the nodes that this counts for: one a set."""
        n, m = self.times.shape
        size, filled = 2 ** min(n, _BLOCK), 0

        def fill_blocks(blocks: Iterator[int]) -> int:
            arrays, sets = self.arrays(), 0
            for first in takewhile(lambda _: not task.over(), blocks):
                fill(arrays, first, first + size)
                sets += size
            return sets

        # A block needs only blocks of fewer jobs, so those of equally many can be filled at once.
        with ThreadPoolExecutor(threads) as pool:
            for _, layer in groupby(sorted(range(0, 2**n, size), key=int.bit_count), key=int.bit_count):
                filled += sum(pool.map(fill_blocks, [iter(list(layer))] * threads))
        task.prove(self.table[(2**n - 1) * m])  # a row that is not filled holds zeros, which are bounds too
        return filled

    def arrays(self) -> Arrays:
        n, m = self.times.shape
        dtype = self.table.dtype

        def room(count: int) -> NDArray[Any]:
            return vectors(count, dtype, LANES * dtype.itemsize // register_bytes())

        times, jobs = room(m), room(2)
        times["lanes"][:, :n] = self.times.T
        jobs["lanes"][0, :16] = jobs["lanes"][1, 16:] = (1 << np.arange(16)).astype(dtype)
        twins = sum(1 << job for job in range(1, n) if (self.times[job] == self.times[job - 1]).all())
        offsets, unplaced = np.zeros(LANES, np.int64), np.full(n, 2**n - 1)
        return Arrays(
            self.table, times, twins, jobs, offsets, room(m + TILE_BYTES), room((n + 1) * m), room(n), unplaced
        )

    def explorer(self) -> Explorer:
        return partial(explore, self.arrays())


def _lane_type(times: NDArray[np.int64]) -> np.dtype[Any]:
    return next(np.dtype(kind) for kind in (np.int16, np.int32, np.int64) if horizon(times) < np.iinfo(kind).max)


@compiled
def fill(arrays: Arrays, first: int, stop: int) -> None:
    """Compute the table for a range of sets."""
    m = len(arrays.times)
    for jobs in range(max(1, first), stop):
        look_up(arrays, jobs)
        members = lanes_of(arrays, jobs)
        tail = load(arrays.tails, m - 1)
        for k in range(m - 1, -1, -1):
            tail += load(arrays.times, k)
            if k > 0:
                tail = max(tail, load(arrays.tails, k - 1))
            arrays.table[jobs * m + k] = least(select(members, tail, largest(arrays.tails)))


@compiled
def explore(arrays: Arrays, walk: Walk, cutoff: int, nodes: int) -> tuple[int, int]:
    """Go on depth first, the most promising child first. Returns the nodes used, and the makespan of any find."""
    n, depth, used = len(walk.path), walk.state[DEPTH], 0
    while used < nodes and depth != FINISHED:
        if walk.path[depth] == NOTHING:
            expand(arrays, depth, walk.path[depth - 1] if depth else 0)
            used += 1
        bounds = load(arrays.bounds, depth)
        bound = least(bounds)
        if bound >= cutoff:
            walk.path[depth] = NOTHING
            depth -= 1
            continue
        walk.path[depth] = job = lowest_bit(bits(bounds == bound))
        store(arrays.bounds, depth, select(lanes_of(arrays, 1 << job), largest(arrays.bounds), bounds))
        if depth == n - 1:
            walk.state[DEPTH] = depth
            return used, bound
        if claim(walk, depth):
            arrays.unplaced[depth + 1] = arrays.unplaced[depth] ^ (1 << job)
            depth += 1
    walk.state[DEPTH] = depth
    return used, NOTHING


@inlined
def expand(arrays: Arrays, depth: int, last: int) -> None:
    """Append every unplaced job to the prefix that ends in job `last`, and bound each of these children."""
    m, unplaced = len(arrays.times), arrays.unplaced[depth]
    look_up(arrays, unplaced)
    parent = depth * m * LANES + last
    head = splat(arrays.heads, lane(arrays.heads, parent))
    bounds = head
    for k in range(m):
        head += load(arrays.times, k)
        if k < m - 1:
            head = max(head, lane(arrays.heads, parent + (k + 1) * LANES))
        store(arrays.heads, (depth + 1) * m + k, head)
        bounds = max(bounds, head + load(arrays.tails, k))
    children = unplaced & ~(arrays.twins & unplaced << 1)  # of equal jobs, only the first
    store(arrays.bounds, depth, select(lanes_of(arrays, children), bounds, largest(arrays.bounds)))


@inlined
def look_up(arrays: Arrays, jobs: int) -> None:
    """Put the table's row for a set without job j into lane j of the tails."""
    m = len(arrays.times)
    for job in range(LANES):
        arrays.offsets[job] = (jobs & ~(1 << job)) * m
    gather(arrays.table, arrays.offsets, m, arrays.tails, 0)


@inlined
def lanes_of(arrays: Arrays, jobs: int) -> Any:
    """A set as a mask of lanes."""
    return (load(arrays.jobs, 0) & jobs | load(arrays.jobs, 1) & jobs >> 16) != 0
