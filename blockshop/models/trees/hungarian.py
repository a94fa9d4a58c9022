"""The assignment problem, by the Hungarian method: shortest augmenting paths, from given duals of the columns."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.support.compiler import inlined, subroutine

FREE = -1
_FAR = 2**62


class Assignment(NamedTuple):
    """Once it is solved, no reduced cost is negative, and those of the assigned pairs are 0."""

    costs: NDArray[np.int64]
    row_duals: NDArray[np.int64]
    column_duals: NDArray[np.int64]
    row_of: NDArray[np.int64]  # [column]
    column_of: NDArray[np.int64]  # [row]
    distances: NDArray[np.int64]  # [column], in the search for a path
    reached_from: NDArray[np.int64]  # [column]: a row
    settled: NDArray[np.int64]  # [column]: _FAR once its distance is final, and otherwise 0


def empty_assignment(size: int) -> Assignment:
    return Assignment(np.zeros((size, size), np.int64), *np.zeros((7, size), np.int64))


@subroutine
def assign(assignment: Assignment, size: int) -> int:
    """Solve the top left corner of the costs, and return the least total. Duals near the final ones save most work."""
    for column in range(size):
        assignment.row_of[column] = FREE
    for row in range(size):
        assign_greedily(assignment, size, row)
    for row in range(size):
        if assignment.column_of[row] == FREE:
            augment(assignment, size, row, _FAR)
    total = 0
    for row in range(size):
        total += assignment.costs[row, assignment.column_of[row]]
    return total


@inlined
def reduced_cost(assignment: Assignment, row: int, column: int) -> int:
    """The least by which the total rises if this row must take this column."""
    return assignment.costs[row, column] - assignment.row_duals[row] - assignment.column_duals[column]


@inlined
def assign_greedily(assignment: Assignment, size: int, row: int) -> None:
    """Give a row its largest feasible dual, and a free column of reduced cost 0 if there is one."""
    cheapest = _FAR
    for column in range(size):
        cheapest = min(cheapest, assignment.costs[row, column] - assignment.column_duals[column])
    assignment.row_duals[row] = cheapest
    assignment.column_of[row] = FREE
    for column in range(size):
        if reduced_cost(assignment, row, column) == 0 and assignment.row_of[column] == FREE:
            assignment.row_of[column] = row
            assignment.column_of[row] = column
            break


@inlined
def augment(assignment: Assignment, size: int, start: int, limit: int) -> int:
    """Give a row a column along the shortest path to a free one, and move the duals so that this path costs nothing.

    Returns by how much the total rises. If that would reach the limit, it returns the limit and changes nothing.
    """
    end = shortest_path(assignment, size, start, limit)
    if end == FREE:
        return limit
    length = assignment.distances[end]
    assignment.row_duals[start] += length
    for column in range(size):
        if assignment.settled[column] and column != end:
            change = length - assignment.distances[column]
            assignment.column_duals[column] -= change
            assignment.row_duals[assignment.row_of[column]] += change

    column = end
    while column != FREE:
        row = assignment.reached_from[column]
        given_up = assignment.column_of[row]
        assignment.row_of[column] = row
        assignment.column_of[row] = column
        column = given_up
    return length


@inlined
def shortest_path(assignment: Assignment, size: int, start: int, limit: int) -> int:
    """Dijkstra's algorithm on the reduced costs. Returns the nearest free column, if it is nearer than the limit."""
    distances = assignment.distances
    settled = assignment.settled
    reached_from = assignment.reached_from
    for column in range(size):
        distances[column] = _FAR - 1
        settled[column] = 0
    row = start
    distance = 0
    nearest = 0
    while row != FREE:
        costs = assignment.costs[row]
        offset = distance - assignment.row_duals[row]
        distance = _FAR
        for column in range(size):
            through_row = costs[column] - assignment.column_duals[column] + offset
            known = distances[column]
            shortest = min(known, through_row)
            reached_from[column] = row if through_row < known else reached_from[column]
            distances[column] = shortest
            distance = min(distance, shortest + settled[column])
        if distance >= limit:
            return FREE
        nearest = 0
        while distances[nearest] + settled[nearest] != distance:
            nearest += 1
        settled[nearest] = _FAR
        row = assignment.row_of[nearest]
    return nearest
