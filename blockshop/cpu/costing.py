"""One pass along one sequence of any problem, for searches that need its cost, or where it loses time."""

from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from blockshop.cpu.general.appending import append_behind, wide_tables
from blockshop.cpu.simd import at, put, row
from blockshop.problem.appending import ORIGIN, WEIGHT
from blockshop.problem.problem import Problem
from blockshop.problem.tables import Tables
from blockshop.support.compiler import compiled
from blockshop.support.packing import packed

Integers = NDArray[np.int64]

_NO_SLOTS = np.zeros(0, np.int64)
_PACKED: WeakKeyDictionary[Problem, Tables] = WeakKeyDictionary()  # for all replications of a problem


class CostFunction:
    """Several threads may use it at once. The jobs are not checked."""

    def __init__(self, problem: Problem) -> None:
        if problem not in _PACKED:
            _PACKED[problem] = packed(wide_tables(problem))
        self._tables = _PACKED[problem]

    def __call__(self, sequence: ArrayLike) -> tuple[int, int]:
        """The cost and the makespan."""
        return self._follow(sequence, _NO_SLOTS)[0]

    def heads(self, sequence: ArrayLike, slots: Integers) -> Integers:
        """Their entries for some slots, indexed `[gap, slot]`."""
        return self._follow(sequence, slots)[1]

    def late_weights(self, sequence: NDArray[np.int32], margin: float = 0) -> NDArray[np.float64]:
        """For each position, what each tick of a delay from there on would cost.

        A job counts in part if it ends less than the margin before its origin.
        """
        tables = self._tables
        terms = tables.jobs[sequence, tables.m :]
        lateness = self.heads(sequence, np.array([tables.m - 1]))[1:, 0] - terms[:, ORIGIN]
        shares = np.clip(1 + lateness / margin, 0, 1) if margin else lateness >= 0
        return tables.makespan_weight + np.cumsum((shares * terms[:, WEIGHT])[::-1], dtype=float)[::-1]

    def _follow(self, sequence: ArrayLike, slots: Integers) -> tuple[tuple[int, int], Integers]:
        jobs, head = np.array(sequence, np.int32), self._tables.first_head.copy()
        heads = np.empty((len(jobs) + 1, len(slots)), np.int64)
        heads[0] = head[slots]
        return follow(self._tables, jobs, head, slots, heads), heads


@compiled
def follow(
    tables: Tables, sequence: NDArray[np.int32], head: Integers, slots: Integers, heads: Integers
) -> tuple[int, int]:
    cost = tables.first_cost
    before = tables.start
    for position in range(len(sequence)):
        job = at(sequence, position)
        cost += append_behind(tables, head, before, job, head)
        before = job
        for index in range(len(slots)):
            put(row(heads, position + 1), index, at(head, at(slots, index)))
    makespan = at(head, tables.m - 1)
    return cost + tables.makespan_weight * makespan, makespan
