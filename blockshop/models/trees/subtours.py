"""Branch and bound for the asymmetric travelling salesman, on the assignment problem (Carpaneto and Toth, 1980).

An assignment falls into cycles. A node branches on an arc of the cycle that has the fewest open ones: first without
that arc, and then with it for good. Its cycles are also patched into a tour (Karp, 1979). On a no-wait line the
assignment is so close to a tour that hundreds of jobs are mostly proved in a few thousand nodes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.models.trees.hungarian import FREE, Assignment, assign_greedily, augment
from blockshop.search.tour import copy
from blockshop.support.budget import Budget
from blockshop.support.compiler import compiled, inlined, subroutine
from blockshop.support.packing import packed

Integers = NDArray[np.int64]

_DEEPEST = 500  # arcs that are left out at once
_CELLS_IN_A_SLICE = 10**7
_FAR = 2**60
_DEPTH, _BOUND, _ROW = range(-3, 0)  # the last entries of a node
_FINISHED, _TOO_DEEP = -1, -2  # depths


class Subtours(NamedTuple):
    """Rows are jobs, and columns their successors."""

    assignment: Assignment
    is_fixed: Integers  # [row]: whether it keeps its arc
    node: Integers  # the memory of the duals, the assignment and `is_fixed`, and then _DEPTH, _BOUND and _ROW
    path: Integers  # [depth]: each node above, whose _ROW has lost its arc
    cycles: Integers  # [row]: the number of its cycle
    sizes: Integers  # [cycle]
    patched: Integers  # [row]: its successor
    best: Integers  # the same, of the best tour


class SubtourTree:
    """It searches in passes under a rising threshold, as `branching.py` does.

    Attributes:
        root_bound: The least assignment, or a bound on that if the budget ended first.
        reduced: The reduced costs there. A tour is as long as those of its arcs and `root_bound` together.
        lower_bound: What has been proved of every tour.
    """

    def __init__(self, lengths: Integers, budget: Budget) -> None:
        """It takes over the lengths."""
        size = len(lengths)
        node = np.zeros(5 * size + 3, np.int64)
        row_duals, column_duals, row_of, column_of, is_fixed = node[:_DEPTH].reshape(5, size)
        assignment = Assignment(lengths, row_duals, column_duals, row_of, column_of, *np.zeros((3, size), np.int64))
        path = np.empty((_DEEPEST, len(node)), np.int64)
        self._work = packed(Subtours(assignment, is_fixed, node, path, *np.zeros((4, size), np.int64)))

        column_duals[:] = np.median(lengths, axis=0)
        row_of[:] = FREE
        rows = 1 + _CELLS_IN_A_SLICE // size**2
        assign_rows(self._work, 0, 0)
        for first in range(0, size, rows):
            if not budget.expired():
                assign_rows(self._work, first, min(first + rows, size))
        self.root_bound = self.lower_bound = node[_BOUND] = sum(row_duals.tolist()) + sum(column_duals.tolist())
        self.reduced = lengths - row_duals[:, None] - column_duals
        self.can_branch = FREE not in column_of
        for row in np.flatnonzero(column_of == FREE):
            columns = np.flatnonzero(row_of == FREE)
            column_of[row] = columns[self.reduced[row, columns].argmin()]
            row_of[column_of[row]] = row
        self._root = node.copy()
        self._threshold = 0
        patch_root(self._work)

    def best_tour(self) -> list[int]:
        """The last that was found, from the depot on."""
        successors = self._work.best.tolist()
        tour = [len(successors) - 1]
        while len(tour) < len(successors):
            tour.append(successors[tour[-1]])
        return tour

    def explore(self, cutoff: int, nodes: int) -> tuple[int, int]:
        """Look for a tour that is shorter than the cutoff. Returns the nodes used, and its length or the cutoff."""
        node = self._work.node
        if self._threshold <= self.lower_bound:
            rise = max(1, (self.lower_bound - self.root_bound) // 3, (cutoff - self.root_bound) // 16)
            self._threshold = self.lower_bound + rise
            node[:] = self._root
        used, length = explore(self._work, self._threshold, cutoff, nodes)
        self.can_branch = node[_DEPTH] != _TOO_DEEP
        if node[_DEPTH] == _FINISHED:
            self.lower_bound = min(self._threshold, length)
        return used, length


@compiled
def assign_rows(work: Subtours, first: int, end: int) -> None:
    """With no rows, it gives all of them their first duals."""
    assignment, size = work.assignment, len(work.best)
    for row in range(size if end == 0 else 0):
        assign_greedily(assignment, size, row)
    for row in range(first, end):
        if assignment.column_of[row] == FREE:
            augment(assignment, size, row, _FAR)


@compiled
def patch_root(work: Subtours) -> None:
    patch(work, _FAR)


@compiled
def explore(work: Subtours, threshold: int, cutoff: int, nodes: int) -> tuple[int, int]:
    """Go on depth first, below the nodes whose bounds are less than both the threshold and the cutoff."""
    assignment, node = work.assignment, work.node
    used = 0
    while used < nodes and node[_DEPTH] >= 0:
        slack = min(threshold, cutoff) - node[_BOUND]
        row = open_row(work) if slack > 0 else FREE
        if row == FREE:
            back_up(work)
        elif node[_DEPTH] == len(work.path):
            node[_DEPTH] = _TOO_DEEP
        else:
            leave_out(work, row)
            rise = augment(assignment, len(work.best), row, slack)
            node[_BOUND] += rise
            used += 1
            if rise < slack:
                cutoff = node[_BOUND] + patch(work, cutoff - node[_BOUND])
    return used, cutoff


@inlined
def leave_out(work: Subtours, row: int) -> None:
    """Go down to the child that lacks the row's arc."""
    assignment, node = work.assignment, work.node
    node[_ROW] = row
    copy(node, work.path[node[_DEPTH]])
    node[_DEPTH] += 1
    column = assignment.column_of[row]
    assignment.costs[row, column] += _FAR
    assignment.row_of[column] = assignment.column_of[row] = FREE


@inlined
def back_up(work: Subtours) -> None:
    """Go to the parent, and fix the arc that its child lacked: by the duals, no other row can reach that column."""
    assignment, node = work.assignment, work.node
    node[_DEPTH] -= 1
    if node[_DEPTH] != _FINISHED:
        copy(work.path[node[_DEPTH]], node)
        row = node[_ROW]
        column = assignment.column_of[row]
        assignment.costs[row, column] -= _FAR
        assignment.row_duals[row] += _FAR
        assignment.column_duals[column] -= _FAR
        work.is_fixed[row] = True


@inlined
def open_row(work: Subtours) -> int:
    """One whose arc is not fixed, in the cycle that has the fewest such. FREE if a cycle has none, or is a tour."""
    count = find_cycles(work, work.assignment.column_of)
    for row in range(len(work.best)):
        work.sizes[work.cycles[row]] -= work.is_fixed[row]
    cycle = smallest_cycle(work, count)
    for row in range(len(work.best)):
        if count > 1 and work.cycles[row] == cycle and not work.is_fixed[row]:
            return row
    return FREE


@subroutine
def find_cycles(work: Subtours, successors: Integers) -> int:
    """Fill `cycles` and `sizes`, and return how many there are."""
    for row in range(len(successors)):
        work.cycles[row] = FREE
    count = 0
    for first in range(len(successors)):
        if work.cycles[first] == FREE:
            work.sizes[count] = 0
            row = first
            while work.cycles[row] == FREE:
                work.cycles[row] = count
                work.sizes[count] += 1
                row = successors[row]
            count += 1
    return count


@inlined
def smallest_cycle(work: Subtours, count: int) -> int:
    smallest = 0
    for cycle in range(count):
        smallest = cycle if work.sizes[cycle] < work.sizes[smallest] else smallest
    return smallest


@subroutine
def patch(work: Subtours, limit: int) -> int:
    """Join the smallest cycle to another until there is a tour, and keep that if it adds less than the limit.

    Returns what it adds, or else the limit.
    """
    costs, successors = work.assignment.costs, work.patched
    copy(work.assignment.column_of, successors)
    added = 0
    while added < limit:
        count = find_cycles(work, successors)
        if count == 1:
            copy(successors, work.best)
            return added
        cycle = smallest_cycle(work, count)
        least, inside, outside = _FAR, 0, 0
        for row in range(len(successors)):
            for other in range(len(successors) if work.cycles[row] == cycle else 0):
                change = costs[row, successors[other]] + costs[other, successors[row]]
                change -= costs[row, successors[row]] + costs[other, successors[other]]
                if change < least and work.cycles[other] != cycle:
                    least, inside, outside = change, row, other
        successors[inside], successors[outside] = successors[outside], successors[inside]
        added += least
    return limit
