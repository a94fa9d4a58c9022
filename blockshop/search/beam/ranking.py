"""What the beam ranks by on a plain line: a learned weight for each machine, and a learned price for each job.

Ranking by waste alone spends the easy jobs first and leaves the awkward ones for the end. So a job that is placed earns
its price: the waste that it is expected to cause anyway.
"""

import numpy as np
from numpy.typing import NDArray

from blockshop.search.beam.plain import WEIGHT, Ranking
from blockshop.search.task import Jobs
from blockshop.support.packing import packed

POINTS = 256  # to the mean time. The beam only ranks, so it may round the times, and int32 serves every instance
ARTIFICIAL_SHARE = 0.72  # the artificial job's share of a machine's mean time
PRICE_WEIGHT = (1.3, 0.6)  # the weight of the prices, and what it gains towards the end, as choices run out
FAN = 2.0  # how fast the machines that count spread out from either end of the sequence
SLACK = 0.5  # of the mean time: with so much more slack, a machine is less critical by a factor of e
CRITICALITY_RATE = 0.05  # how far a machine's share moves towards its criticality last seen


def first_ranking(times: NDArray[np.int64]) -> Ranking:
    """A ranking in which all prices are 0, and no job is fixed."""
    n, m = times.shape
    scale = min(POINTS / max(times.mean(), 1e-9), 2**21 / ((m + 1) * max(times.max(), 1)))
    points = np.rint(times * (int(scale) if scale >= 1 else scale)).astype(np.int32)
    artificial = (ARTIFICIAL_SHARE * points.mean(axis=0)).astype(np.int32)
    artificial = np.roll(artificial, 1)  # to reach a machine it passes the one before
    ranking = Ranking(
        times=np.ascontiguousarray(points - artificial),
        artificial=artificial,
        weights=machine_weights(n, m, WEIGHT),
        means=np.rint(points.mean(axis=1)).astype(np.int64),
        prices=np.zeros(n, np.int64),
        price_weights=price_weights(n),
        is_fixed=np.zeros(n, np.bool_),
        suffix_tail=artificial.cumsum(dtype=np.int64),
    )
    return packed(ranking)


def price_weights(levels: int) -> NDArray[np.int64]:
    progress = np.arange(1, levels + 1) / levels
    return (WEIGHT * (PRICE_WEIGHT[0] + PRICE_WEIGHT[1] * progress**3)).astype(np.int64)


def machine_weights(n: int, m: int, total: int) -> NDArray[np.int32]:
    """For each level, before anything is learned."""
    return whole_shares(Criticality(n, m).shares[1:], total)


def whole_shares(shares: NDArray[np.float64], total: int) -> NDArray[np.int32]:
    """Each row in whole numbers that add up to the total."""
    running = shares.cumsum(axis=1)
    return np.diff(np.rint(total * running / running[:, -1:]), prepend=0).astype(np.int32)


class Criticality:
    """Learns how likely the critical path is to cross each gap on each machine. Only a delay there costs anything."""

    def __init__(self, n: int, m: int) -> None:
        """The path runs from the first machine to the last, so at the ends those count, and in between all alike."""
        gaps, machines = np.arange(n + 1)[:, None], np.arange(m)
        from_first = machines / (FAN * (gaps + 1) ** 1.5)
        from_last = machines[::-1] / (FAN * (n + 2 - gaps) ** 1.5)
        self.shares = _soft_minimum(from_first**2 + from_last**2)  # [gap, machine]

    def learn(self, paths: NDArray[np.float64]) -> None:
        """`paths` holds the longest through each gap on each machine, in mean times. Neighbouring gaps learn alike."""
        shares = self.shares
        shares += CRITICALITY_RATE * (_soft_minimum(-paths / SLACK) - shares)
        shares[1:-1] = (shares[:-2] + 2 * shares[1:-1] + shares[2:]) / 4


def _soft_minimum(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Shares that add up to 1 in each row, and fall exponentially with the value."""
    shares = np.exp(values.min(axis=1, keepdims=True) - values)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


class Prices:
    """Learns the waste that each job is expected to cause."""

    def __init__(self, first: NDArray[np.float64], rate: float, lateness: float) -> None:
        self.latest = first
        self.mean = first.copy()  # over the rounds, which is less noisy
        self._rate = rate
        self._lateness = lateness
        self._rounds = 0

    def learn(self, sequence: Jobs, waste: NDArray[np.float64]) -> None:
        """Move each price towards the mean of the job's waste and its successor's. `waste` is by position."""
        n = len(sequence)
        waste = np.append(waste, waste[-1])
        waste[0] = waste[1]  # the first job's is the line filling up
        lateness = self._lateness * np.arange(n) / n
        self.latest[sequence] += self._rate * ((waste[:-1] + waste[1:]) / 2 - self.latest[sequence]) + lateness
        self._rounds += 1
        self.mean += (self.latest - self.mean) * 3 / (self._rounds + 2)  # later rounds count more
