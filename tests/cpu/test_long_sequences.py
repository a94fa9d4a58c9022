"""The moves of sequences that take several vectors, held to the kernel that tries every insertion."""

import numpy as np
import pytest

from blockshop import Evaluator, Instance
from tests import naive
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


@pytest.mark.parametrize("m", [1, 2, 3, 7, 8, 9, 20])
def test_a_descent_on_a_plain_line_up_to_the_edge_of_int16(m):
    random = np.random.default_rng(m)
    for longest in (3, 99, 2**15 // (m + 3), (2**15 - 1) // (m + 1)):
        for times in (naive.awkward_times(random, 150, m, longest), random.integers(0, longest + 1, (150, m))):
            check_descent(Evaluator(Instance(times), "cpu"), random.permutation(150), steps=40)


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
def test_a_descent_on_a_line_with_all_features(objective):
    random = np.random.default_rng(0)
    for n in (33, 70):
        evaluator = Evaluator(with_all(random, n, 4, FEATURES, 1000), "cpu", objective=objective)
        for length in (n, n - 7, n):
            check_descent(evaluator, random.permutation(n)[:length], steps=30)
