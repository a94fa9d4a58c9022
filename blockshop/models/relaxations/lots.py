"""A lower bound for lots: the sum of a bound on each term.

For a sum over the orders, each station in turn is a single machine, on which an order is one job that may be
interrupted. Lateness in working time is never more than that by the clock.
"""

import numpy as np

from blockshop.instances.line import Line
from blockshop.models.relaxations.costs import lower_bound
from blockshop.models.relaxations.one_machine import station_machines
from blockshop.models.relaxations.stations import Stations
from blockshop.problem.lot_tables import DUE, FLOW_ORIGIN, FLOW_WEIGHT, ORDER, Integers
from blockshop.problem.lots import LotProblem
from blockshop.problem.objective import FLOWTIME_TERM, LATE_TERM, MAKESPAN_TERM, TARDINESS_TERM, Term
from blockshop.problem.problem import Problem
from blockshop.problem.slots import slots_of

_BUSIEST = 3  # the stations that are tried


def bound_for_lots(problem: LotProblem) -> int:
    orders = _Orders(problem)
    return sum(
        factor * (problem.frozen_values.get(term, 0) + _bound_on(term, problem, orders))
        for term, factor in problem.factors.items()
    )


class _Orders:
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


def _bound_on(term: Term, problem: LotProblem, orders: _Orders) -> int:
    """In the term's own ticks, without what the frozen pieces have settled."""
    if term == MAKESPAN_TERM:
        return _station_bound(problem.pieces)
    if not term.uses_weights:
        return _changeover_bound(problem, problem.changes_of(term))
    lots, clock = problem.lots[orders.first_lots], problem.clock
    weights = lots[:, FLOW_WEIGHT]
    if term == FLOWTIME_TERM:
        return _sum_bound(orders, weights, lots[:, FLOW_ORIGIN])
    ends = orders.earliest_completions
    lateness = clock.scale * ends + clock.closed[clock.stops.searchsorted(ends)] - lots[:, DUE]
    if term == LATE_TERM:
        return sum(weights[lateness > 0].tolist())
    if term != TARDINESS_TERM:
        return 0
    assert problem.origins is not None
    # What an order costs even on an empty line is counted apart, and its due date moves to that completion.
    due = np.maximum(np.minimum(problem.origins[orders.first_lots], problem.horizon), ends)
    return int(weights @ np.maximum(lateness, 0)) + clock.scale * _sum_bound(orders, weights, due)


def _sum_bound(orders: _Orders, weights: Integers, origins: Integers) -> int:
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


def _changeover_bound(problem: LotProblem, changes: Integers) -> int:
    """Each family is changed to at least once, but for the first if no family comes before it."""
    assert problem.pieces.families is not None
    present = np.unique(problem.pieces.families).tolist()
    sources = present if problem.first_family is None else [*present, problem.first_family]
    least = [
        min((int(changes[before, after]) for before in sources if before != after), default=0)
        for after in present
        if after != problem.first_family
    ]
    return sum(least) - (max(least) if problem.first_family is None else 0)
