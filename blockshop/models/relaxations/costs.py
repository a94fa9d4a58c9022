"""Lower bounds on the cost of single machines with release and delivery times, for each objective."""

from math import ceil
from typing import NamedTuple

import numpy as np

from blockshop.models.relaxations.one_machine import Machines
from blockshop.models.relaxations.stations import Floats, Indices, Stations
from blockshop.problem.problem import Problem

_INTERVALS = 48  # of time, and as many more between due dates
_CELLS = 20_000  # machines times intervals times jobs, for the integral


class Summands(NamedTuple):
    """The jobs of a sum of weight · max(0, completion - origin)."""

    weights: Floats
    origins: Floats
    earliest_completions: Floats
    margin: float  # more than floating point can add to a moment


def lower_bound(stations: Stations, machines: Machines) -> int:
    """The best bound of any of the machines, in whole ticks."""
    problem = stations.problem
    makespans = makespan_bounds(machines)
    bound = problem.makespan_weight * max(makespans.max(), stations.earliest_completions.max())
    if not problem.is_makespan:
        weights, origins = weights_and_origins(problem)
        jobs = Summands(weights, origins, stations.earliest_completions, problem.horizon * relative_error(problem))
        bound += sum_bound(jobs, machines, np.argsort(-makespans, kind="stable"))
    return max(0, ceil(bound - rounding_margin(problem))) + (problem.past.cost if problem.past else 0)


def rounding_margin(problem: Problem) -> float:
    """More than floating point can add to a bound. It is below one tick unless the costs have a dozen digits."""
    return problem.largest_cost * relative_error(problem)


def relative_error(problem: Problem) -> float:
    operations = problem.n + len(problem.slots) + 16  # in the longest sum
    return operations * 2.0**-48


def weights_and_origins(problem: Problem) -> tuple[Floats, Floats]:
    """Of the objective's sum, with zeros if it has none. No origin lies beyond the horizon."""
    if problem.weights is None or problem.origins is None:
        return np.zeros(problem.n), np.zeros(problem.n)
    return problem.weights.astype(float), np.minimum(problem.origins, problem.horizon).astype(float)


def smith_order(times: Floats, weights: Floats) -> Indices:
    """By rising time for each unit of weight, along the last axis. Jobs of no weight come last (Smith, 1956)."""
    ratios = np.divide(times, weights, out=np.full(times.shape, np.inf), where=weights > 0)
    return np.argsort(ratios, kind="stable")


def makespan_bounds(machines: Machines) -> Floats:
    """For each machine: the jobs from some release on need their times, and then the least of their deliveries."""
    latest_first = np.argsort(-machines.releases, axis=1)
    releases, times, deliveries = (
        np.take_along_axis(values, latest_first, axis=1)
        for values in (machines.releases, machines.times, machines.deliveries)
    )
    return (releases + times.cumsum(axis=1) + np.minimum.accumulate(deliveries, axis=1)).max(axis=1)


def sum_bound(jobs: Summands, machines: Machines, busiest: Indices, lags: Floats | float = 0) -> float:
    """`lags` are further delivery times, which hold only in the weighted sum over the jobs."""
    weights, origins, earliest_completions, margin = jobs
    is_surely_late = origins <= earliest_completions
    by_smith = _smith_bounds(machines, weights * is_surely_late, origins - lags).max()

    # What a job costs even on an empty line is counted apart, and its due date moves to that completion.
    due = np.maximum(origins, earliest_completions)
    unavoidable = (weights * (due - origins)).sum()
    count = np.clip(_CELLS // (_INTERVALS * len(weights)), 2, 6)
    integrals = [_late_weight_integral(machines, row, weights, due, margin) for row in busiest[:count]]
    return max(by_smith, unavoidable + max(integrals))


def _smith_bounds(machines: Machines, weights: Floats, origins: Floats) -> Floats:
    """For each machine, the least weighted lateness if all jobs were released with the first."""
    order = smith_order(machines.times, weights)
    ends = machines.releases.min(axis=1, keepdims=True) + np.take_along_axis(machines.times, order, axis=1).cumsum(1)
    return (weights[order] * ends).sum(axis=1) + (weights * (machines.deliveries - origins)).sum(axis=1)


def _late_weight_integral(machines: Machines, row: int, weights: Floats, due: Floats, margin: float) -> float:
    """Weighted tardiness is the integral over time of the weight that is due and not done.

    At any moment that weight is least if all work so far went to jobs that are due, in Smith's order. This is a
    continuous knapsack problem. Its value is convex in the work, so an interval may take it at its mean work. The
    `margin` is added to the work, against rounding.
    """
    order = smith_order(machines.times[row], weights)
    times = machines.times[row, order]
    due_here = (due - machines.deliveries[row])[order]
    moments, work = _work_over_time(machines.releases[row], machines.times[row])

    n = len(times)
    steps = max(2, min(_INTERVALS, 50 * _CELLS // n))
    some_due_dates = np.sort(due_here)[:: -(-n // steps)]
    edges = np.unique(np.append(np.linspace(due_here.min(), moments[-1], steps), some_due_dates).clip(max=moments[-1]))
    lengths = np.diff(edges)
    work_at_edges = np.interp(edges, moments, work)
    mean_work = np.minimum(work_at_edges[:-1] + lengths / 2, work_at_edges[1:]) + margin

    due_times = times * (due_here <= edges[:-1, None])  # [interval, job]
    undone = np.clip(due_times.cumsum(axis=1) - mean_work[:, None], 0, due_times)
    densities = np.divide(weights[order], times, out=np.zeros(n), where=times > 0)
    return float(np.einsum("i,ij,j->", lengths, undone, densities))


def _work_over_time(releases: Floats, times: Floats) -> tuple[Floats, Floats]:
    """The corners of the most work that can be done by each moment: that of a machine that never idles by choice."""
    order = np.argsort(releases)
    work_after = times[order].cumsum()
    work_before = np.append(0, work_after[:-1])
    idle = np.maximum.accumulate(releases[order] - work_before)
    work = np.column_stack([work_before, work_after])
    return (work + idle[:, None]).ravel(), work.ravel()
