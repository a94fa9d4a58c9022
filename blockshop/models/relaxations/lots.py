"""A lower bound for lots: the sum of a bound on each term.

For a sum over the orders, each station in turn is a single machine, on which an order is one job that may be
interrupted. Lateness in working time is never more than that by the clock.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.line import Line
from blockshop.models.relaxations.costs import lower_bound
from blockshop.models.relaxations.one_machine import station_machines
from blockshop.models.relaxations.stations import Stations
from blockshop.problem.lot_tables import DUE, FLOW_ORIGIN, ORDER, WEIGHT_COLUMNS, Integers
from blockshop.problem.lots import LotProblem
from blockshop.problem.objective import FLOWTIME_TERM, LATE_TERM, MAKESPAN_TERM, TARDINESS_TERM, Term
from blockshop.problem.problem import Problem
from blockshop.problem.slots import slots_of

_BUSIEST = 3  # the stations that are tried


def bound_for_lots(problem: LotProblem) -> int:
    orders = Orders(problem)
    return sum(
        factor * (problem.frozen_values.get(term, 0) + _bound_on(term, problem, orders))
        for term, factor in problem.factors.items()
    )


class Orders:
    """What holds for each order in any sequence. The tables are indexed `[order, station]`."""

    def __init__(self, problem: LotProblem) -> None:
        pieces = problem.pieces
        _, self.first_lots, numbers = np.unique(problem.lots[:, ORDER], return_index=True, return_inverse=True)
        of_pieces = numbers.repeat(np.diff(problem.piece_ranges).ravel())
        by_order = np.argsort(of_pieces, kind="stable")
        rows, starts = problem.piece_rows[by_order], np.searchsorted(of_pieces[by_order], np.arange(numbers.max() + 1))

        times = pieces.times[rows]
        before = times.cumsum(axis=1) - times
        after = times.sum(axis=1, keepdims=True) - before - times
        free = 0 if pieces.past is None else pieces.past.head[pieces.slots.of_machines]
        releases = 0 if pieces.releases is None else pieces.releases[rows, None]
        entries = before + np.maximum(releases, np.maximum.accumulate(free - before, axis=1))
        capacities = [station.capacity for station in problem.line.stations]
        self.work = np.add.reduceat(times, starts) // np.array(capacities, np.int64)
        self.releases = np.minimum.reduceat(entries, starts)
        self.deliveries = np.minimum.reduceat(after, starts)
        slowest_pieces = np.maximum.reduceat(entries[:, -1] + times[:, -1], starts)
        self.earliest_completions = np.maximum(
            slowest_pieces, (self.releases + self.work + self.deliveries).max(axis=1)
        )


def _bound_on(term: Term, problem: LotProblem, orders: Orders) -> int:
    """In the term's own ticks, without what the frozen pieces have settled."""
    if term == MAKESPAN_TERM:
        return _station_bound(problem.pieces)
    if not term.uses_weights:
        return changeover_bound([problem], term)
    ends = orders.earliest_completions
    return bound_on_sum(term, problem, orders.first_lots, ends, problem.horizon, partial(_sum_bound, orders))


def bound_on_sum(
    term: Term,
    problem: LotProblem,
    first_lots: NDArray[np.intp],
    ends: Integers,
    horizon: int,
    sum_bound: Callable[[Integers, Integers], int],
) -> int:
    """Over orders that complete no sooner than `ends`. `sum_bound` takes their weights and origins in working time."""
    lots, clock = problem.lots[first_lots], problem.clock
    if term not in (FLOWTIME_TERM, TARDINESS_TERM, LATE_TERM) or problem.origins is None:
        return 0
    weights = lots[:, WEIGHT_COLUMNS[term]]
    if term == FLOWTIME_TERM:
        return sum_bound(weights, lots[:, FLOW_ORIGIN])
    lateness = clock.scale * ends + clock.closed[clock.stops.searchsorted(ends)] - lots[:, DUE]
    if term == LATE_TERM:
        return sum(weights[lateness > 0].tolist())
    # What an order costs even on an empty line is counted apart, and its due date moves to that completion.
    due = np.maximum(np.minimum(problem.origins[first_lots], horizon), ends)
    return int(weights @ np.maximum(lateness, 0)) + clock.scale * sum_bound(weights, due)


def _sum_bound(orders: Orders, weights: Integers, origins: Integers) -> int:
    line = Line.of(1)
    slots = slots_of(line, len(weights), has_releases=True)
    machines = (
        Problem(
            orders.work[:, [station]],
            line,
            slots,
            weights=weights,
            origins=origins - orders.deliveries[:, station],
            makespan_weight=0,
            releases=orders.releases[:, station],
        )
        for station in np.argsort(-orders.work.sum(axis=0), kind="stable")[:_BUSIEST]
    )
    return max(map(_station_bound, machines))


def _station_bound(problem: Problem) -> int:
    stations = Stations(problem)
    return lower_bound(stations, station_machines(stations))


def changeover_bound(lines: Sequence[LotProblem], term: Term) -> int:
    """Each family is changed to at least once, but for the first on each line that has no family before it."""
    families = lines[0].pieces.families
    if families is None or any(not np.array_equal(np.asarray(line.pieces.families), families) for line in lines):
        return 0
    present = np.unique(families).tolist()
    least = np.min([_least_changes(line, term, present) for line in set(lines)], axis=0)
    return sum(sorted(least.tolist(), reverse=True)[sum(line.first_family is None for line in lines) :])


def _least_changes(problem: LotProblem, term: Term, present: list[int]) -> list[int]:
    """To each of these families."""
    changes, first = problem.changes_of(term), problem.first_family
    if not changes.any():
        return [0] * len(present)
    sources = present if first is None else [*present, first]
    return [
        0 if after == first else min((int(changes[before, after]) for before in sources if before != after), default=0)
        for after in present
    ]
