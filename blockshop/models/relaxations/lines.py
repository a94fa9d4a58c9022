"""Lower bounds for several lines.

Each line is relaxed to single machines, as in `one_machine.py`. Give each line a *share*, so that these add up to 1.
The lines then make one *pooled* machine, on which a job may be interrupted, and takes the least of its times multiplied
by their lines' shares. Any shares are valid. The best are the duals of the lines' loads, which equal lines have equal.
"""

from collections.abc import Iterator
from functools import partial
from itertools import repeat
from math import ceil, sqrt
from typing import Any, NamedTuple

import numpy as np

from blockshop.models.relaxations import assignment
from blockshop.models.relaxations.costs import Summands, makespan_bounds, relative_error, sum_bound
from blockshop.models.relaxations.lots import Orders, bound_on_sum, changeover_bound
from blockshop.models.relaxations.one_machine import Machines, station_machines
from blockshop.models.relaxations.stations import Floats, Indices, Stations
from blockshop.problem.lines import LinesProblem
from blockshop.problem.lots import LotProblem
from blockshop.problem.objective import MAKESPAN_TERM
from blockshop.problem.problem import Integers, Problem

_BUSIEST = 4  # the machines for which shares are sought
_MOST_STEPS = 40  # of that search
_CELLS = 1_000_000  # lines times machines times jobs, in all steps together


class Relaxed(NamedTuple):
    """The tables are indexed `[line, machine, job]`, and are infinite where a line may not make a job."""

    counts: Integers  # [line]: the equal lines that it stands for
    earliest_completions: Floats  # [job], on any line
    releases: Floats
    times: Floats
    deliveries: Floats


class LinesRelaxation:
    """The bounds of one problem. For lots, those of the makespan come from the single pieces."""

    def __init__(self, problem: LinesProblem) -> None:
        self._problem = problem
        groups = [lines for lines in problem.equal_lines if problem.allowed[lines[0]].any()]
        self._counts = np.array(list(map(len, groups)))
        self._lines = [(problem.parts[line], np.flatnonzero(problem.allowed[line])) for line, *_ in groups]
        self._pieces = [part.pieces_of(jobs) for part, jobs in self._lines]
        self._stations = [
            Stations(_in_pieces(part).of_jobs(pieces))
            for (part, _), pieces in zip(self._lines, self._pieces, strict=True)
        ]
        self._machines = list(map(station_machines, self._stations))

    def round_seconds(self) -> float:
        """About how long each of `assignments` takes."""
        problems = [stations.problem for stations in self._stations]
        return sum(assignment.round_seconds(one) if one.n <= assignment.MOST_JOBS else np.inf for one in problems)

    def assignments(self) -> Iterator[tuple[Machines, ...]]:
        """Without end: for each line, one more machine, which knows of blocking and of setups between jobs."""
        rounds = (
            assignment.assignment_machines(stations) if stations.problem.n > 1 else repeat(machines.rows(np.array([0])))
            for stations, machines in zip(self._stations, self._machines, strict=True)
        )
        return zip(*rounds, strict=True)

    def bound(self, further: tuple[Machines, ...] = ()) -> int:
        """From the stations, and from one entry of `assignments`."""
        problem = self._problem
        first, _ = self._lines[0]  # of those that get work: where all jobs have begun, only that has their true weights
        machines = list(map(Machines.joined, self._machines, further)) if further else self._machines
        tables = [
            (stations.earliest_completions, own.releases, own.times, own.deliveries)
            for stations, own in zip(self._stations, machines, strict=True)
        ]
        pieces = _relaxed(self._counts, self._pieces, tables)
        if isinstance(first, LotProblem):
            return self._bound_for_lots(first, pieces)
        bound = sum(part.past.cost for part in problem.parts if part.past)
        if problem.makespan_weight:
            bound += problem.makespan_weight * _makespan_bound(problem, pieces)
        if problem.weights is not None and problem.origins is not None:
            bound += _sum_bound(problem, pieces, problem.weights, problem.origins)
        return bound

    def _bound_for_lots(self, first: LotProblem, pieces: Relaxed) -> int:
        """The sum of a bound on each term."""
        problem, lines = self._problem, self._problem.in_lots()
        by_part: dict[Problem, Orders] = {part: Orders(part) for part in set(lines)}
        first_lots = by_part[first].first_lots
        columns, tables = [], []
        for part, jobs in self._lines:
            own, mine = by_part[part], np.flatnonzero(np.isin(first_lots, jobs))
            columns.append(mine)
            tables.append(
                [table[mine].T for table in (own.earliest_completions, own.releases, own.work, own.deliveries)]
            )
        orders = _relaxed(self._counts, columns, tables)
        ends = np.ceil(orders.earliest_completions * (1 - _error(problem))).astype(np.int64)
        bound = 0
        for term, factor in first.factors.items():
            if term == MAKESPAN_TERM:
                value = max(_makespan_bound(problem, pieces), _makespan_bound(problem, orders))
            elif term.uses_weights:
                value = bound_on_sum(
                    term, first, first_lots, ends, problem.horizon, partial(_sum_bound, problem, orders)
                )
            else:
                value = changeover_bound(lines, term)
            bound += factor * (value + sum(line.frozen_values.get(term, 0) for line in lines))
        return bound


def _relaxed(counts: Integers, columns: list[Indices], tables: list[Any]) -> Relaxed:
    """Each line has tables for the jobs in its `columns`. One more machine is the busiest of each."""
    jobs = 1 + max(int(own.max()) for own in columns)
    earliest = np.full(jobs, np.inf)
    spread = np.full((3, len(counts), len(tables[0][1]) + 1, jobs), np.inf)
    for line, (own, (completions, releases, times, deliveries)) in enumerate(zip(columns, tables, strict=True)):
        earliest[own] = np.minimum(earliest[own], completions)
        machines = [*range(len(times)), times.sum(axis=1).argmax()]
        for table, values in zip(spread, (releases, times, deliveries), strict=True):
            table[line][:, own] = values[machines]
    return Relaxed(counts, earliest, *spread)


def _makespan_bound(problem: LinesProblem, lines: Relaxed) -> int:
    """The best of the bounds from one job, from the jobs that only one line may make, and from all lines together."""
    lines, shares = _with_shares(lines)
    bounds = [lines.earliest_completions.max(), makespan_bounds(_pooled(lines, shares)).max()]
    bounds.append(_level(lines, _idle_times(lines), shares).max())
    may_make = np.isfinite(lines.times[:, 0])
    for line, own in enumerate(may_make & (lines.counts @ may_make == 1)):
        if own.any():
            bounds.append(makespan_bounds(_machines(*(table[line][:, own] for table in lines[2:]))).max())
    return max(ceil(max(bounds) - problem.horizon * _error(problem)), *problem.frozen_ends)


def _sum_bound(problem: LinesProblem, lines: Relaxed, weights: Integers, origins: Integers) -> int:
    """A job is in work for longer than its pooled time. It ends half of that after the middle of its work, which is
    the same on both (Eastman, Even and Isaacs, 1964).
    """
    lines, shares = _with_shares(lines)
    pooled = _pooled(lines, shares)
    error = _error(problem)
    origins = np.minimum(origins, problem.horizon)
    jobs = Summands(weights.astype(float), origins.astype(float), lines.earliest_completions, problem.horizon * error)
    lags = (lines.times.min(axis=0) - pooled.times) / 2
    largest = jobs.weights.sum() * (problem.horizon - min(0, int(origins.min())))
    return max(0, ceil(sum_bound(jobs, pooled, np.arange(len(pooled)), lags) - largest * error))


def _error(problem: LinesProblem) -> float:
    """As a part of a result, more than floating point can add to it."""
    return relative_error(problem) + max(relative_error(_in_pieces(part)) for part in set(problem.parts))


def _in_pieces(part: Problem) -> Problem:
    return part.pieces if isinstance(part, LotProblem) else part


def _with_shares(lines: Relaxed) -> tuple[Relaxed, Floats]:
    """The busiest machines, and for each the best shares that are found, as `[line, machine]`.

    They begin as the lines' speeds, and then rise for the lines that would get the most work.
    """
    counts = lines.counts[:, None]
    may_make = np.isfinite(lines.times)
    shares = may_make.sum(axis=2) / (lines.times.sum(axis=2, where=may_make) + 1e-3)
    shares /= (counts * shares).sum(axis=0)
    idle = _idle_times(lines)
    busiest = np.argsort(-_level(lines, idle, shares), kind="stable")[: None if len(counts) == 1 else _BUSIEST]
    lines = Relaxed(lines.counts, lines.earliest_completions, *(table[:, busiest] for table in lines[2:]))
    shares, idle = shares[:, busiest], idle[:, busiest]

    best, highest = shares, _level(lines, idle, shares)
    least_idle = idle[lines.counts.cumsum() - lines.counts]
    for step in range(min(_MOST_STEPS, _CELLS // lines.times.size) if len(counts) > 1 else 0):
        is_chosen = (shares[..., None] * lines.times).argmin(axis=0) == np.arange(len(counts))[:, None, None]
        ends = least_idle + lines.times.sum(axis=2, where=is_chosen) / counts
        shares = shares * (1 + (ends / np.maximum(highest, 1) - 1).clip(-1, 1) / (2 * sqrt(step + 1)))
        shares /= (counts * shares).sum(axis=0)
        level = _level(lines, idle, shares)
        best, highest = np.where(level > highest, shares, best), np.maximum(level, highest)
    return lines, best


def _idle_times(lines: Relaxed) -> Floats:
    """`[line, machine]`, with a row for each of the equal lines too: a release and a delivery time.

    Equal lines begin with different jobs, and end with different ones. So the k-th has the k-th least of both.
    """
    least = np.sort(lines.releases, axis=2) + np.sort(lines.deliveries, axis=2)
    ranks = [np.minimum(np.arange(count), least.shape[2] - 1) for count in lines.counts]
    return np.vstack([own[:, rank].T for own, rank in zip(least, ranks, strict=True)])


def _level(lines: Relaxed, idle: Floats, shares: Floats) -> Floats:
    """`[machine]`: the moment by which the lines have had time for all the pooled work. Some may stay unused."""
    work = (shares[..., None] * lines.times).min(axis=0).sum(axis=1)
    order = idle.argsort(axis=0)
    idle, shares = (np.take_along_axis(table, order, 0) for table in (idle, shares.repeat(lines.counts, axis=0)))
    return ((work + (shares * idle).cumsum(axis=0)) / shares.cumsum(axis=0)).min(axis=0)


def _pooled(lines: Relaxed, shares: Floats) -> Machines:
    tables = lines.releases, shares[..., None] * lines.times, lines.deliveries
    return _machines(*(table.min(axis=0) for table in tables))


def _machines(releases: Floats, times: Floats, deliveries: Floats) -> Machines:
    """Without what only branching needs."""
    return Machines(np.empty(0), releases, times, deliveries, np.empty(0))
