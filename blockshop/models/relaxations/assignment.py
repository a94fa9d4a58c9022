"""The assignment relaxation of any line, as a single machine that knows of blocking and of setups between jobs.

A sequence is a tour through the jobs and a depot, and on a mean of the stations' clocks its makespan is at least the
tour's length. Any feasible duals of that tour's assignment problem split each delay as `one_machine.py` needs it. Good
ones come from Sinkhorn's scaling at a falling temperature. Between its rounds, the stations on which the assignment is
longest gain a larger share of the mean, by exponentiated gradient ascent.
"""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from blockshop.models.relaxations.one_machine import Machines, machines_from
from blockshop.models.relaxations.stations import Floats, Stations
from blockshop.problem.problem import Problem

MOST_JOBS = 2000
_BLOCK_CELLS = 60_000  # delays that are held at once
_SCALINGS = 12  # in a round
_TEMPERATURES = (0.06, 0.004)  # the first and the least, in spreads of the delays
_RATE = 0.8  # how far the first round moves the shares
_LEAST_LOGIT = -8.0  # counted from the largest; any lower, and a share would be slow to recover
_GRAIN = 2.0**-10  # shares and duals are rounded to this, so that the last bits of `exp` do not change a result


def round_seconds(problem: Problem) -> float:
    """About how long a round takes, which cannot be interrupted."""
    seconds_per_delay = 2e-8 if problem.setups else 4e-9
    return 5e-4 + problem.n**2 * (5e-8 + problem.m * seconds_per_delay)


def assignment_machines(stations: Stations) -> Iterator[Machines]:
    """One machine after another, without end. Later ones tend to be better. There must be two jobs or more."""
    n = stations.problem.n
    spread = _spread(stations)
    is_blocking = np.roll(stations.is_blocked, 1)
    logits = np.where(is_blocking & ~stations.is_blocked, _LEAST_LOGIT, 0.0)  # the blocked one's delays include these
    loads = stations.loads.sum(axis=0)
    logits = _shifted(logits, loads / (spread * n))
    column_duals = np.zeros(n + 1)
    rounds = 0
    while True:
        rounds += 1
        shares = np.round(np.exp(logits) / np.exp(logits).sum() / _GRAIN)
        shares[shares.argmax()] += 1 / _GRAIN - shares.sum()
        shares = shares.clip(min=0) / shares.clip(min=0).sum()
        costs = _arc_costs(stations, shares)
        temperature = spread * max(_TEMPERATURES[0] / sqrt(rounds), _TEMPERATURES[1])
        column_duals, flows = _scaled(costs, column_duals, temperature)
        as_predecessor, as_successor = _feasible_duals(costs, column_duals)
        yield machines_from(stations, shares[None], as_predecessor[None, :n], as_successor[None, :n])
        logits = _shifted(logits, _lengths(stations, flows) * _RATE / (spread * sqrt(n * rounds)))


def _spread(stations: Stations) -> float:
    """How much the delays differ, judged by those between neighbouring rows."""
    jobs = np.arange(stations.problem.n)
    own = (stations.loads + stations.least_setups).std(axis=0).mean()
    return max(own, stations.delays(np.roll(jobs, 1), jobs).std(axis=0).mean(), 0.1)


def _shifted(logits: Floats, change: Floats) -> Floats:
    moved = logits + change
    return np.maximum(moved - moved.max(), _LEAST_LOGIT)


def _arc_costs(stations: Stations, shares: Floats) -> Floats:
    """`[before, after]`, with the depot last."""
    n, m = stations.times.shape
    jobs = np.arange(n)
    costs = np.empty((n + 1, n + 1))
    block = max(1, _BLOCK_CELLS // (n * m))
    for first in range(0, n, block):
        rows = jobs[first : first + block]
        costs[rows, :n] = np.einsum("ijk,k->ij", stations.delays(rows[:, None], jobs), shares)
    costs[n, :n] = np.einsum("jk,k->j", stations.as_first - stations.family_setups, shares)
    costs[:n, n] = np.einsum("jk,k->j", stations.remaining, shares)
    np.fill_diagonal(costs, np.inf)
    return costs


def _feasible_duals(costs: Floats, column_duals: Floats) -> tuple[Floats, Floats]:
    """The largest duals of the rows that these allow, and then the largest of the columns."""
    row_duals = (costs - np.round(column_duals / _GRAIN) * _GRAIN).min(axis=1)
    return row_duals, (costs - row_duals[:, None]).min(axis=0)


def _scaled(costs: Floats, column_duals: Floats, temperature: float) -> tuple[Floats, Floats]:
    """Better duals of the columns, and the fractional assignment that they stand for."""
    row_duals, column_duals = _feasible_duals(costs, column_duals)
    kernel = np.exp(np.maximum((row_duals[:, None] + column_duals - costs) / temperature, -60))
    np.fill_diagonal(kernel, 0)
    column_scales = np.ones(len(costs))
    for _ in range(_SCALINGS):
        row_scales = 1 / np.einsum("ij,j->i", kernel, column_scales)
        column_scales = 1 / np.einsum("ij,i->j", kernel, row_scales)
    flows = row_scales[:, None] * kernel * column_scales
    column_duals = column_duals + temperature * np.log(column_scales)
    return column_duals - column_duals[:-1].min(), flows


def _lengths(stations: Stations, flows: Floats) -> Floats:
    """The length of a fractional assignment on each station's clock. Only its larger flows are looked at."""
    n = stations.problem.n
    before, after = np.nonzero(flows[:n, :n] >= np.minimum(0.02, flows[:n, :n].max(axis=0)))
    large = flows[before, after]
    between_jobs = np.einsum("ak,a->k", stations.delays(before, after), large) * (n - 1) / large.sum()
    first = np.einsum("jk,j->k", stations.as_first - stations.family_setups, flows[n, :n])
    last = np.einsum("jk,j->k", stations.remaining, flows[:n, n])
    families = (stations.family_setups / stations.family_sizes[:, None]).sum(axis=0)
    return first + between_jobs + last + families
