"""The tree for some dozens of jobs: sequences grow from the front, under the bounds of `window_table.py`.

The last jobs of a prefix and the job to come make a window. So one row of the table, joined to the head before that
window, bounds all children of a node at once. A set of jobs is a bit mask.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.simd import at, bits, load, lowest_bit, put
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
from blockshop.models.trees.window_table import Integers, Walks, WindowTable, first_vector
from blockshop.problem.problem import Problem
from blockshop.problem.recurrence import join, step
from blockshop.search.task import Incumbent
from blockshop.support.compiler import compiled, inlined
from blockshop.support.packing import packed

MAX_JOBS = 63
WIDTHS = (3, 4)  # narrower windows bound no better than tours, and serve to find the first multipliers
_MOMENTUM = 0.5  # the share of a subgradient that stays for the next round
_FILL_RATE = 2.5e10  # bytes of vectors that a thread computes in a second
_NARROW_SECONDS = 0.1  # for the ascents on the narrower windows


class Ascent(NamedTuple):
    """Subgradient ascent of the multipliers. The lengths of its steps are in mean times, and fall geometrically."""

    rounds: int
    first_step: float
    last_step: float


# By the width of the window. Each starts from the multipliers of the one before.
ASCENTS = {1: Ascent(60, 1.0, 0.05), 2: Ascent(40, 0.4, 0.02), 3: Ascent(20, 0.16, 0.015), 4: Ascent(10, 0.08, 0.02)}


class WindowWorkspace(NamedTuple):
    """One thread's room to search the tree. Times are in points."""

    walks: Walks
    scale: int  # points to the tick
    identical: int  # the set of jobs that have the same times as the job before them
    weight: int  # of a window's first job
    heads: Integers  # [depth, machine]: with a 0 after the last machine
    unplaced: Integers  # [depth]: a set
    unearned: Integers  # [depth]: the multipliers of the unplaced jobs
    stems: Integers  # [depth]: the last jobs of the prefix, one fewer than a window
    children: Integers  # [depth]: the set of those that are yet to be visited


class WindowTree:
    """For the makespan of a plain blocking line. It goes on from the multipliers of a narrower tree, if any."""

    shared_depth = 3

    def __init__(self, problem: Problem, width: int, narrower: "WindowTree | None" = None) -> None:
        self.jobs = np.lexsort(problem.times.T)
        self.slice_nodes = max(1, 500_000 // problem.m)
        self.root_bound = 0
        self._width = width
        self._times = problem.times[self.jobs]
        self._first_width: int = narrower._width + 1 if narrower else 1
        self._multipliers: NDArray[np.float64] = narrower._multipliers if narrower else self._times.mean(axis=1)
        self._table = WindowTable(self._times, width)

    @staticmethod
    def fits(problem: Problem, width: int, megabytes: float) -> bool:
        if not width < problem.n <= MAX_JOBS:
            return False
        return WindowTable.fits(problem.times) and WindowTable.bytes_needed(problem.times, width) <= megabytes * 1e6

    @staticmethod
    def root_seconds(problem: Problem, width: int, threads: int) -> float:
        """About how long `bound_root` takes."""
        fills = ASCENTS[width].rounds + 1
        return _NARROW_SECONDS + fills * WindowTable.bytes_computed(problem.times, width) / _FILL_RATE / threads

    def bound_root(self, best: Incumbent, threads: int, nodes: float) -> int:
        """Find good multipliers, and leave their table. That counts as no node, and is void if the run ends first."""
        for width in range(self._first_width, self._width):
            self._ascend(WindowTable(self._times, width), best, threads)
        self._ascend(self._table, best, threads)
        self._table.fill(self._multipliers, best, threads)
        return 0

    def _ascend(self, table: WindowTable, best: Incumbent, threads: int) -> None:
        """Raise the multipliers of the jobs that the shortest walk skips, and keep those of the highest bound."""
        ascent = ASCENTS[table.walks.width]
        multipliers = self._multipliers
        direction = np.zeros(len(multipliers))
        highest = -np.inf
        for length in self._times.mean() * np.geomspace(ascent.first_step, ascent.last_step, ascent.rounds):
            if not table.fill(multipliers, best, threads):
                return
            bound, visits = table.shortest_walk()
            if bound > highest:
                highest = bound
                self._multipliers = multipliers
                self.root_bound = -(-bound // table.scale)
                best.prove(self.root_bound)
            direction = _MOMENTUM * direction + 1 - visits
            multipliers = multipliers + length * direction / max(np.linalg.norm(direction), 1)

    def explorer(self) -> Explorer:
        n, m = self._times.shape
        walks = self._table.walks
        work = WindowWorkspace(
            walks,
            self._table.scale,
            identical=as_set(identical_to_previous(self._times)),
            weight=n ** (self._width - 1),
            heads=np.zeros((n + 1, m + 1), np.int64),
            unplaced=np.full(n + 1, 2**n - 1),
            unearned=np.full(n + 1, walks.multipliers.sum()),
            stems=np.zeros(n + 1, np.int64),
            children=np.zeros(n, np.int64),
        )
        return partial(explore, packed(work))


@compiled
def explore(work: WindowWorkspace, stack: Stack, cutoff: int, nodes: int) -> tuple[int, int]:
    """Go on depth first."""
    n, m = work.walks.times.shape
    depth = stack.depth[0]
    used = 0
    while used < nodes and depth != FINISHED:
        if at(stack.branches, depth) == UNEXPANDED:
            put(work.children, depth, promising_children(work, depth, cutoff))
            used += 1
        children = at(work.children, depth)
        if not children:
            put(stack.branches, depth, UNEXPANDED)
            depth -= 1
            continue
        put(stack.branches, depth, lowest_bit(children))
        put(work.children, depth, children & children - 1)
        append(work, stack, depth)
        if depth < n - 1:
            depth += claim(stack, depth)
        elif work.heads[n, m - 1] < cutoff * work.scale:
            stack.depth[0] = depth
            return used, work.heads[n, m - 1] // work.scale
    stack.depth[0] = depth
    return used, NO_FIND


@inlined
def promising_children(work: WindowWorkspace, depth: int, cutoff: int) -> int:
    """The set of the jobs that may come next in a sequence whose makespan is below the cutoff."""
    walks = work.walks
    n, m = walks.times.shape
    unplaced = at(work.unplaced, depth)
    children = unplaced & ~(work.identical & unplaced << 1)  # of identical jobs, only the first
    start = depth - walks.width + 1  # of the window
    if start < 0:
        return children
    row = first_vector(walks, n - start, at(work.stems, depth))
    bounds = load(walks.tails, row) + at(work.heads, start * (m + 1))
    for k in range(1, m):
        bounds = join(bounds, at(work.heads, start * (m + 1) + k), load(walks.tails, row + k))
    return children & bits(bounds <= (cutoff - 1) * work.scale - at(work.unearned, start))


@inlined
def append(work: WindowWorkspace, stack: Stack, depth: int) -> None:
    """Make the node below a depth, by the branch that is taken there."""
    walks = work.walks
    n, m = walks.times.shape
    job = at(stack.branches, depth)
    head = depth * (m + 1)
    departure = at(work.heads, head)
    for k in range(m):
        departure = step(departure, at(walks.times, job * m + k), at(work.heads, head + k + 1))
        put(work.heads, head + m + 1 + k, departure)
    put(work.unplaced, depth + 1, at(work.unplaced, depth) ^ 1 << job)
    put(work.unearned, depth + 1, at(work.unearned, depth) - at(walks.multipliers, job))
    start = depth - walks.width + 1
    dropped = at(stack.branches, start) if start >= 0 else 0
    put(work.stems, depth + 1, at(work.stems, depth) * n + job - dropped * work.weight)
