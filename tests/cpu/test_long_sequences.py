"""The moves of sequences that take several vectors, held to the kernel that tries every insertion."""

import numpy as np
import pytest

from blockshop import Evaluator
from tests.simulation import FEATURES, with_all


def check_descent(evaluator, sequence, steps):
    """Each sequence differs little from the last, and ties and close calls grow towards a local optimum."""
    sequence = list(sequence)
    for _ in range(steps):
        costs = evaluator.insertions([np.delete(sequence, source) for source in range(len(sequence))], sequence)
        source, target = np.unravel_index(costs.argmin(), costs.shape)
        assert tuple(np.ravel(evaluator.best_moves([sequence]))) == (source, target, costs.min())
        if source == target:
            return
        sequence.insert(target, sequence.pop(source))


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
def test_a_descent_on_a_line_with_all_features(objective):
    random = np.random.default_rng(0)
    for n in (33, 70):
        evaluator = Evaluator(with_all(random, n, 4, FEATURES, 1000), "cpu", objective=objective)
        for length in (n, n - 7, n):
            check_descent(evaluator, random.permutation(n)[:length], steps=30)
