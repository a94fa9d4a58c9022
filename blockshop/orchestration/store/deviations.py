"""How far a cost is from the best, in per cent."""

import numpy as np
from numpy.typing import ArrayLike


def rpd(cost: ArrayLike, reference: ArrayLike) -> np.ndarray:
    """The relative percentage deviation. From a reference of 0 it is 0 for a cost of 0, and otherwise NaN."""
    cost, reference = np.asarray(cost, float), np.asarray(reference, float)
    divisor = np.where(reference == 0, np.where(cost == 0, 1, np.nan), reference)
    return 100 * (cost - reference) / divisor


def rdi(cost: ArrayLike, best: ArrayLike, worst: ArrayLike) -> np.ndarray:
    """The relative deviation index: 0 at the best cost and 100 at the worst. It is 0 where those are the same."""
    cost, best, worst = (np.asarray(values, float) for values in (cost, best, worst))
    return 100 * (cost - best) / np.where(worst == best, 1, worst - best)
