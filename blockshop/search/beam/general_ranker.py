"""What the beam ranks by on any problem: the size of each job, learned from narrow runs, and an order of the jobs."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.costing import CostFunction
from blockshop.problem.appending import ORIGIN, RELEASE, WEIGHT
from blockshop.problem.past import Past
from blockshop.problem.problem import Problem
from blockshop.search.beam import general
from blockshop.search.beam.general import LONGEST_HORIZON, UNIT, Outlook
from blockshop.search.beam.ranking import Prices, machine_weights
from blockshop.search.task import Jobs
from blockshop.support.packing import packed

# Tuned on generated instances.
PRESSURE = 1.12
PRICE_WEIGHT = 1.25  # on a price's distance from the mean, in a job's delay
TIME_WEIGHT = (1.05, 0.8)  # the same for its time: where a job can be on time, and where all are late
RATE = 0.3
LATENESS = 0.015
LEAST_DOUBT = 6  # mean times
JITTER = 0.02  # of the mean time: how far the seed moves a price

_HEAVIEST = 2**16


class GeneralRanker:
    """Ranks the prefixes of any problem that is `rounded`."""

    def __init__(self, problem: Problem, random: np.random.Generator, learns_prices: bool) -> None:
        self.learns = learns_prices
        self.levels = problem.n
        n, tables = problem.n, problem.tables(np.int32)
        self._costs = CostFunction(problem)
        self._machines = problem.slots.of_machines
        self._times = problem.times.mean(axis=1)
        self._unit = max(float(self._times.mean()), 1e-9)
        self._jitter = JITTER * self._unit * random.standard_normal(n)
        self._prices: Prices | None = None

        terms = tables.jobs[:n, tables.m :]
        earliest_ends = terms[:, RELEASE] + problem.times.sum(axis=1, dtype=float)
        surely_late = terms[earliest_ends >= terms[:, ORIGIN], WEIGHT].sum() / max(terms[:, WEIGHT].sum(), 1)
        self._time_weight = np.interp(surely_late, (0, 1), TIME_WEIGHT)

        weights = np.zeros((n, tables.m), np.int32)
        weights[:, self._machines] = machine_weights(n, problem.m, UNIT)
        order = problem.insertion_order.copy()
        sizes, delays = np.zeros((2, n))
        outlook = Outlook(
            tables, weights, order, sizes, delays, earliest_ends, LEAST_DOUBT * self._unit, np.array([PRESSURE])
        )
        self.outlook = packed(outlook)
        self._set_prices(np.zeros(n))

    def empty_prefixes(self, width: int) -> Any:
        return general.empty_prefixes(self.outlook, width)

    def grow(self, prefixes: Any, first: int, end: int, width: int, sequence: Jobs) -> None:
        general.grow(prefixes, self.outlook, first, end, width, sequence)

    def jobs(self, sequence: Jobs) -> Jobs:
        return sequence

    def learn(self, sequence: Jobs) -> None:
        heads = self._costs.heads(sequence, self._machines)
        waste = np.diff(heads.mean(axis=1)) - self._times[sequence]
        if self._prices is None:
            self._prices = Prices(np.full(len(sequence), np.median(waste)), RATE, LATENESS * self._unit)
        self._prices.learn(sequence, waste)
        self._use(self._prices.latest)

    def settle(self, sequence: Jobs) -> None:
        self.learn(sequence)
        assert self._prices
        self._use(self._prices.mean)

    def _use(self, prices: NDArray[np.float64]) -> None:
        self._set_prices(prices - LATENESS * self._unit / (2 * RATE))  # less what lateness adds on average
        general.dispatch(self.outlook)

    def _set_prices(self, prices: NDArray[np.float64]) -> None:
        outlook, times = self.outlook, self._times
        outlook.sizes[:] = np.maximum(times + prices, 0)
        distances = self._time_weight * (times - times.mean()) + PRICE_WEIGHT * (prices - prices.mean())
        outlook.delays[:] = np.maximum(outlook.sizes.mean() + distances + self._jitter, 0)


def rounded(problem: Problem) -> Problem:
    """The beam only ranks, so it may round the times and the weights, and int32 serves every problem."""
    scale = min(1.0, LONGEST_HORIZON / max(problem.horizon, 1))

    def scaled(values: Any, factor: float = scale) -> Any:
        return None if values is None else np.rint(np.asarray(values, float) * factor).astype(np.int64)

    weights = origins = None
    if problem.weights is not None and problem.origins is not None:
        weights = scaled(problem.weights, min(1.0, _HEAVIEST / max(int(problem.weights.max()), 1)))
        origins = scaled(problem.origins.clip(0, problem.horizon))
    return replace(
        problem,
        times=scaled(problem.times),
        line=problem.line if scale == 1 else problem.line.converted(lambda _, times: scaled(times)),
        weights=weights,
        origins=origins,
        releases=scaled(problem.releases),
        past=problem.past and Past(scaled(problem.past.head), problem.past.family, 0),
    )
