"""What holds at each station of any line, in whatever order the jobs come.

The *clock* of a station is when the last job left it. For a station that holds c jobs, it is the mean of the moments at
which the last c left. Each job moves the clock on by a least *delay*, which depends only on that job and the one
before it. No job completes before the clock shows its departure and it has had its time on the later stations.
"""

import numpy as np
from numpy.typing import NDArray

from blockshop.problem.problem import Problem
from blockshop.problem.recurrence import BLOCKING, SHARED

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


class Stations:
    """The arrays are indexed `[job, station]`, and count in ticks.

    Attributes:
        loads: The job's time, divided by the jobs that the station holds.
        earliest: The clock, once the job has left, counted as if it had found the station empty.
        as_first: The same if the job is the first after the frozen ones, and so pays the setup from them.
        remaining: Its time on the later stations.
        least_setups: The least setup from any other job to this one.
        family_setups: What a setup costs beyond that, at least, when it is from another family.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.times = problem.times.astype(float)
        self.first_slots, self.capacities, self.is_blocked = _layout(problem)
        self.families = np.zeros(problem.n, np.intp) if problem.families is None else problem.families
        self.family_sizes = np.bincount(self.families)[self.families]  # [job]
        self.loads = self.times / self.capacities
        self.remaining = self.times.sum(axis=1, keepdims=True) - self.times.cumsum(axis=1)
        self.least_setups, self.family_setups = self._least_setups()

        free = np.zeros(problem.m) if problem.past is None else problem.past.head[self.first_slots].astype(float)
        entries = self._entries(free)
        self.earliest_completions = entries[:, -1] + self.times[:, -1]  # [job]
        self.earliest = self.as_first = self._clocks(entries)
        if problem.first_family is not None and problem.setups:
            first_setups = problem.line.changeovers_between(np.full(problem.n, problem.first_family), self.families)
            self.as_first = self._clocks(self._entries(free + first_setups))

    def delays(self, before: Indices, after: Indices) -> Floats:
        """`[..., station]`: how far the clock moves when one job follows another, without `family_setups`.

        A job needs its setup and its time. If the station is blocked, it must also wait until the job before has had
        its time on the next station, and that has been set up.
        """
        own = self.loads[after]
        next_station = np.minimum(np.arange(self.problem.m) + 1, self.problem.m - 1)
        blocked = self.times[before][..., next_station] * self.is_blocked
        if not self.problem.setups:
            return np.maximum(own, blocked)
        setups = self.problem.line.changeovers_between(
            *np.broadcast_arrays(self.families[before], self.families[after])
        )
        delays = np.maximum(own + setups, blocked + setups[..., next_station] * self.is_blocked)
        changes_family = self.families[before] != self.families[after]
        return delays - changes_family[..., None] * self.family_setups[after]

    def shares_of_slots(self, shares: Floats) -> Floats:
        """From shares of the stations' clocks, in the last axis, to those of a head's entries."""
        spread = np.zeros((*shares.shape[:-1], len(self.problem.slots)))
        for station, (first, count) in enumerate(zip(self.first_slots, self.capacities, strict=True)):
            spread[..., first : first + count] = shares[..., station, None] / count
        return spread

    def _entries(self, free: Floats) -> Floats:
        """When each job would enter each station, if the stations were free from these moments on."""
        before = self.times.cumsum(axis=1) - self.times
        releases = 0 if self.problem.releases is None else self.problem.releases[:, None]
        return before + np.maximum(releases, np.maximum.accumulate(free - before, axis=1))

    def _clocks(self, entries: Floats) -> Floats:
        next_entries = np.roll(entries, -1, axis=1)
        return np.where(self.is_blocked, next_entries, entries + self.loads)

    def _least_setups(self) -> tuple[Floats, Floats]:
        problem = self.problem
        least, extra = np.zeros((2, *self.times.shape))
        if not problem.setups or problem.n == 1:
            return least, extra
        present, family_of_job, sizes = np.unique(self.families, return_inverse=True, return_counts=True)
        for station, whole_table in problem.setups.items():
            table = whole_table[present[:, None], present].astype(float)
            from_same = np.where(sizes > 1, table.diagonal(), np.inf)
            np.fill_diagonal(table, np.inf)
            from_other = table.min(axis=0) if len(present) > 1 else from_same
            least[:, station] = np.minimum(from_same, from_other)[family_of_job]
            extra[:, station] = from_other[family_of_job] - least[:, station]
        return least, extra


def _layout(problem: Problem) -> tuple[Indices, Indices, NDArray[np.bool_]]:
    """Each station's first slot, the jobs that it holds, and whether the next station blocks it job by job."""
    links = problem.slots.links
    first_slots = problem.slots.of_machines
    unshared = np.flatnonzero(links != SHARED)
    capacities = unshared[np.searchsorted(unshared, first_slots)] - first_slots + 1
    is_adjacent = (links[first_slots[:-1]] == BLOCKING) & (np.diff(first_slots) == 1)
    return first_slots, capacities, np.append(is_adjacent & (capacities[1:] == 1), False)
