"""Beams for the makespan of a plain line, which run from the front and from the back in turn.

A beam begins a sequence well, while it can choose among all jobs, and ends it badly with those that are left. But the
line is reversible. So each beam runs against the one before, and keeps that one's beginning as its own fixed suffix.
"""

from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.problem.problem import Problem
from blockshop.search.beam import plain
from blockshop.search.beam.plain import WEIGHT, Ranking, measure_heads
from blockshop.search.beam.ranking import Criticality, Prices, first_ranking, price_weights, whole_shares
from blockshop.search.task import Jobs

# Tuned on generated instances.
RATE = 0.2  # how far a price moves towards the waste last seen
LATENESS = 0.01  # of the mean time: what a price gains for a job that was left to the very end
SUFFIX_FACTOR = 3.4  # the jobs of a suffix, over the square root of the machines
SUFFIX_SHARE = 0.35  # but at most this share of the jobs beyond the first few
FEW_JOBS = 10
SUFFIX_VARIATION = 0.4  # the share by which its length varies at random, so that the beams differ


class PlainRanker:
    """A direction is 1 for a beam from the front, and -1 for one from the back."""

    learns = True  # which machines are critical, even without prices

    def __init__(self, problem: Problem, random: np.random.Generator, direction: int, learns_prices: bool) -> None:
        n, m = problem.n, problem.m
        self.levels = n
        self._random = random
        self._direction = direction
        self._jobs = random.permutation(n)  # the seed breaks ties
        self._rankings = {way: first_ranking(problem.times[self._jobs, ::way]) for way in (1, -1)}
        self._mean_time = max(1.0, float(self._ranking.means.mean()))
        self._prices = Prices(np.zeros(n), RATE * learns_prices, LATENESS * self._mean_time * learns_prices)
        self._criticality = Criticality(n, m)
        self._suffix: Jobs = np.zeros(0, np.int32)
        self._usual_suffix = min(SUFFIX_FACTOR * sqrt(m), SUFFIX_SHARE * max(0, n - FEW_JOBS))

    @property
    def _ranking(self) -> Ranking:
        return self._rankings[self._direction]

    def empty_prefixes(self, width: int) -> Any:
        n, m = self._ranking.times.shape
        return plain.empty_prefixes(n, m, width)

    def grow(self, prefixes: Any, first: int, end: int, width: int, sequence: Jobs) -> None:
        plain.grow(prefixes, self._ranking, first, end, width, sequence)
        sequence[self.levels :] = self._suffix

    def jobs(self, sequence: Jobs) -> Jobs:
        return self._jobs[sequence[:: self._direction]].astype(np.int32)

    def learn(self, sequence: Jobs) -> None:
        direction, levels = self._direction, self.levels
        heads = _heads(self._ranking, sequence)
        tails = _heads(self._rankings[-direction], sequence[::-1].copy())[::-1, ::-1]
        waste = np.diff(heads.mean(axis=1)) - self._ranking.means[sequence]
        self._prices.learn(sequence[:levels], waste[:levels])
        self._criticality.learn((heads + tails)[::direction, ::direction] / self._mean_time)
        self._turn(sequence, heads)

    def settle(self, sequence: Jobs) -> None:
        self.learn(sequence)
        self._ranking.prices[:] = self._prices.mean

    def _turn(self, sequence: Jobs, heads: NDArray[np.int64]) -> None:
        """Prepare a beam in the other direction. The head of the jobs that are kept becomes their tail."""
        kept = int(self._usual_suffix * self._random.uniform(1 - SUFFIX_VARIATION, 1 + SUFFIX_VARIATION))
        tail = heads[kept, ::-1]
        self._direction = direction = -self._direction
        self._suffix = sequence[:kept][::-1].copy()
        self.levels = len(sequence) - kept

        ranking = self._ranking
        ranking.is_fixed[:] = False
        ranking.is_fixed[self._suffix] = True
        ranking.suffix_tail[:-1] = ranking.artificial[:-1].cumsum() + tail[1:] - tail[0]
        ranking.weights[:] = whole_shares(self._criticality.shares[::direction, ::direction][1:], WEIGHT)
        ranking.prices[:] = self._prices.latest
        ranking.price_weights[: self.levels] = price_weights(self.levels)


def _heads(ranking: Ranking, sequence: Jobs) -> NDArray[np.int64]:
    n, m = ranking.times.shape
    heads = np.zeros((n + 1, m + 1), np.int64)
    measure_heads(ranking, sequence, heads)
    return heads[:, :m]
