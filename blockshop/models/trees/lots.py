"""Branch and bound for lots: depth first over prefixes, with the best bound first.

A prefix is bounded by appending each other order right behind it, without a changeover, and by the work that each
station has left. That proves about ten lots.
"""

from math import inf

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.lots.tracking import TrackedLots, copy_head, empty_tracked, track
from blockshop.problem.lot_tables import (
    END_BATCH,
    FIRST_BATCH,
    ORDER,
    Integers,
    append_lot,
    order_cost,
    stops_before,
    worked,
)
from blockshop.problem.lots import LotProblem
from blockshop.problem.recurrence import SHARED
from blockshop.search.task import Incumbent
from blockshop.support.compiler import compiled, subroutine
from blockshop.support.packing import packed

MOST_LOTS = 40


def branch_on_lots(best: Incumbent, nodes: float = inf) -> int:
    """Search until the best sequence is proved optimal, the run is over, or the nodes are used. Returns those used."""
    problem = best.task.problem
    assert isinstance(problem, LotProblem)
    best.ensure_sequence()
    if problem.n > MOST_LOTS:
        return 0
    tracked = packed(empty_tracked(problem))
    kinds = problem.kinds()
    bounds = np.zeros(problem.n, np.int64)
    stack = [(best.lower_bound, 0, list(range(problem.n)))]  # a bound, the length of a prefix, and a sequence with it
    used = 0
    while stack and used < nodes and not best.over():
        bound, length, sequence = stack.pop()
        if bound >= best.cost:
            continue
        if length >= problem.n - 1:
            best.offer(sequence)
            continue
        used += 1
        bound_children(tracked, np.array(sequence, np.int32), length, bounds)
        one_of_each_kind = {kinds[sequence[position]]: position for position in range(length, problem.n)}
        children = []
        for position in one_of_each_kind.values():
            child = sequence.copy()
            child.insert(length, child.pop(position))
            children.append((max(bound, int(bounds[position])), length + 1, child))
        stack += sorted(children, reverse=True)
    best.prove(min([best.cost, *(bound for bound, _, _ in stack)]))
    return used


@compiled
def bound_children(tracked: TrackedLots, sequence: NDArray[np.int32], length: int, bounds: Integers) -> None:
    """For each position behind the prefix, a bound on the sequences in which its lot comes next."""
    for position in range(length, len(sequence)):
        sequence[length], sequence[position] = sequence[position], sequence[length]
        bounds[position] = _bound_prefix(tracked, sequence, length + 1)
        sequence[length], sequence[position] = sequence[position], sequence[length]


@subroutine
def _bound_prefix(tracked: TrackedLots, sequence: NDArray[np.int32], length: int) -> int:
    tables = tracked.tables
    lots, last = tables.lots, tables.m - 1
    track(tracked, sequence, length)
    for position in range(len(sequence)):
        tracked.marks[lots[sequence[position], ORDER]] = position

    cost = tables.first_cost + tracked.changes_behind[0]
    makespan = 0
    for position in range(len(sequence)):
        lot = sequence[position]
        if position < length:
            completion = tracked.ends[position]
        else:
            copy_head(tracked.heads[length], tracked.head, tables.m, 0)
            cost += append_lot(tables, tracked.head, tracked.earlier, tables.nothing, lot)
            completion = tracked.head[last]
        if tracked.marks[lots[lot, ORDER]] == position:
            cost += order_cost(tables, lot, completion, stops_before(tables, completion))
        makespan = max(makespan, completion)

    for slot in range(tables.m):
        if tables.links[slot] != SHARED:
            end = tracked.heads[length, slot]
            for position in range(length, len(sequence)):
                for batch in range(lots[sequence[position], FIRST_BATCH], lots[sequence[position], END_BATCH]):
                    end += tables.counts[batch] * tables.times[batch, slot]
            makespan = max(makespan, end)
    return cost + tables.makespan_weight * worked(tables, makespan, stops_before(tables, makespan))
