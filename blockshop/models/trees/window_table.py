"""A Lagrangian bound on what is left of a sequence, from walks in which a job may come again.

This is the state-space relaxation of Christofides, Mingozzi and Toth (1981), on tails. The table in `subsets.py` knows
which jobs a suffix holds. This one knows only their number and the first few, its window. So it also covers walks that
repeat a job, once it has left the window. A job earns its multiplier each time that it is visited. All sequences
earn the same, and multipliers that favour the jobs that the shortest walk skips leave it little to gain by repeating.

A window is a number in base n, with its first job in the highest digit. Its last job is the lane.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.simd import (
    lane,
    lane_count,
    largest,
    load,
    narrowest_type,
    register_bytes,
    set_lane,
    splat,
    store,
    vectors,
)
from blockshop.problem.recurrence import step
from blockshop.search.task import Incumbent
from blockshop.support.compiler import compiled, inlined
from blockshop.support.packing import packed
from blockshop.support.threads import share_out

Vectors = NDArray[Any]
Integers = NDArray[np.int64]

_POINTS = 512  # to the mean time, at least, so that multipliers can be whole numbers
_HEADROOM = 8  # times the longest walk: what a lane must hold
_BYTES_WORTH_THREADS = 2e7


class Walks(NamedTuple):
    """The table, and what it is filled from. Times are in points."""

    width: int  # of a window
    tails: Vectors  # [length, window without its last job, machine]: the least, less the multipliers earned
    times: Integers  # [job, machine]
    multipliers: Integers  # [job]
    time_lanes: Vectors  # [machine]: with a lane for each job
    barriers: Vectors  # [job]: longer than any walk in that job's lane, and shorter than any in the others


class WindowTable:
    """For the makespan of a plain blocking line with more jobs than the width."""

    def __init__(self, times: Integers, width: int) -> None:
        n, m = times.shape
        self.scale = _scale(times)
        self._vectors = partial(vectors, dtype=_lane_type(times), registers=_vector_bytes(times) // register_bytes())
        self._stems = n ** (width - 1)
        points = times * self.scale
        time_lanes, barriers = self._vectors(m), self._vectors(n)
        time_lanes["lanes"][:, :n] = points.T
        barriers["lanes"][:, :n] = (2 * np.eye(n, dtype=np.int64) - 1) * 3 * _longest_walk(times)
        tails = self._vectors((n + 1) * self._stems * m)
        self.walks = packed(Walks(width, tails, points, np.zeros(n, np.int64), time_lanes, barriers))

    @staticmethod
    def fits(times: Integers) -> bool:
        return _HEADROOM * _longest_walk(times) < 2**63

    @staticmethod
    def bytes_needed(times: Integers, width: int) -> int:
        n, m = times.shape
        return int((n + 1) * n ** (width - 1) * m * _vector_bytes(times))

    @staticmethod
    def bytes_computed(times: Integers, width: int) -> int:
        """The work of one fill."""
        return len(times) * WindowTable.bytes_needed(times, width)

    def fill(self, multipliers: NDArray[np.float64], best: Incumbent, threads: int) -> bool:
        """False if the run was over first. The multipliers are in ticks."""
        n, m = self.walks.times.shape
        longest_job = self.walks.times.sum(axis=1).max()
        self.walks.multipliers[:] = np.rint(multipliers * self.scale).clip(-longest_job, longest_job)
        if self.walks.tails.nbytes < _BYTES_WORTH_THREADS:
            threads = 1
        shares = [(index, threads, self._vectors(m)) for index in range(threads)]
        for length in range(1, n + 1):
            if best.over():
                return False
            share_out(partial(self._fill_share, length), shares, threads, best.task.budget.interrupt)
        return True

    def _fill_share(self, length: int, share: tuple[int, int, Vectors]) -> None:
        index, count, least_tails = share
        fill(self.walks, length, self._stems * index // count, self._stems * (index + 1) // count, least_tails)

    def shortest_walk(self) -> tuple[int, Integers]:
        """The bound on the makespan in points, and how often the walk that gives it visits each job."""
        visits = np.zeros(len(self.walks.times), np.int64)
        return trace_shortest(self.walks, visits) + int(self.walks.multipliers.sum()), visits


def _scale(times: Integers) -> int:
    return int(_POINTS // max(times.mean(), 1)) + 1


def _longest_walk(times: Integers) -> int:
    return len(times) * int(times.sum(axis=1).max()) * _scale(times) + 1


def _lane_type(times: Integers) -> np.dtype[Any]:
    return np.promote_types(np.int32, narrowest_type(_HEADROOM * _longest_walk(times)))


def _vector_bytes(times: Integers) -> int:
    return (32 if len(times) <= 32 else 64) * _lane_type(times).itemsize


@inlined
def first_vector(walks: Walks, length: int, stem: int) -> int:
    """Where the tails begin for the windows that add one job to a stem."""
    n, m = walks.times.shape
    return length * (len(walks.tails) // (n + 1)) + stem * m


@inlined
def jobs_in(walks: Walks, digits: int, count: int) -> int:
    """The set of so many jobs, or -1 if one of them is there twice."""
    n = len(walks.times)
    jobs = 0
    for _ in range(count):
        job = digits % n
        digits //= n
        jobs |= -1 if jobs >> job & 1 else 1 << job
    return jobs


@compiled
def fill(walks: Walks, length: int, first: int, end: int, least_tails: Vectors) -> None:
    """Compute the tails of one length, for the windows that put any job in front of a range of stems.

    The walks of no length have tails of 0. So a window may reach past the end of its walk, and those jobs cost nothing.
    """
    n, m = walks.times.shape
    lanes = lane_count(least_tails)
    stems = n ** (walks.width - 1)
    for stem in range(first, end):
        taken = jobs_in(walks, stem, walks.width - 1)
        if taken < 0:
            continue
        for k in range(m):
            store(least_tails, k, largest(least_tails))
        for last in range(n):
            if not taken >> last & 1:
                put_in_front(walks, first_vector(walks, length - 1, stem) * lanes + last, last, least_tails)
        for job in range(n):
            window = job * stems + stem
            target = first_vector(walks, length, window // n) * lanes + window % n
            multiplier = walks.multipliers[job]
            for k in range(m):
                set_lane(walks.tails, target + k * lanes, lane(least_tails, k * lanes + job) - multiplier)


@inlined
def put_in_front(walks: Walks, source: int, last: int, least_tails: Vectors) -> None:
    """Put every job but its last in front of a window, and keep the least tails so far."""
    m, lanes = len(walks.time_lanes), lane_count(least_tails)
    tail = max(splat(least_tails, lane(walks.tails, source + (m - 1) * lanes)), load(walks.barriers, last))
    for k in range(m - 1, 0, -1):
        tail = step(tail, load(walks.time_lanes, k), lane(walks.tails, source + (k - 1) * lanes))
        store(least_tails, k, min(tail, load(least_tails, k)))
    store(least_tails, 0, min(tail + load(walks.time_lanes, 0), load(least_tails, 0)))


@compiled
def trace_shortest(walks: Walks, visits: Integers) -> int:
    """Return the least tail of all n jobs from the first machine, and count the visits along its critical path."""
    n = len(walks.times)
    lanes = lane_count(walks.tails)
    stems = n ** (walks.width - 1)
    shortest = largest(walks.tails)
    window = 0
    for other in range(n * stems):
        tail = lane(walks.tails, first_vector(walks, n, other // n) * lanes + other % n)
        if tail < shortest and jobs_in(walks, other, walks.width) >= 0:
            shortest = tail
            window = other

    machine = 0
    for length in range(n, 0, -1):
        visits[window // stems] += 1
        window, machine = next_on_path(walks, length, window, machine)
    return shortest


@inlined
def next_on_path(walks: Walks, length: int, window: int, machine: int) -> tuple[int, int]:
    """The window and the machine, one job further on, from which a tail was computed."""
    n, m = walks.times.shape
    lanes = lane_count(walks.tails)
    job, stem = divmod(window, n ** (walks.width - 1))
    taken = jobs_in(walks, window, walks.width)
    shortest = largest(walks.tails)
    following = (0, 0)
    for last in range(n):
        source = first_vector(walks, length - 1, stem) * lanes + last
        tail = lane(walks.tails, source + (m - 1) * lanes)
        critical = m - 1
        for k in range(m - 1, max(machine, 1) - 1, -1):
            tail += walks.times[job, k]
            if lane(walks.tails, source + (k - 1) * lanes) > tail:
                tail = lane(walks.tails, source + (k - 1) * lanes)
                critical = k - 1
        if tail < shortest and not taken >> last & 1:
            shortest = tail
            following = (stem * n + last, critical)
    return following
