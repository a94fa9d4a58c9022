"""On lines with stops, a GPU must walk as a core does, and both must claim the reference's cost."""

import numpy as np
import pytest

from blockshop.problem import reference
from blockshop.problem.posing import Posed
from blockshop.search.engine import run_replications
from blockshop.search.greedy.settings import IGQ2
from tests.gpu.test_lots import MOVES, SIMULATED, tasks_on
from tests.orders import random_objective, random_orders
from tests.stops import lines_with_stops, with_stops


def one_line(random, count):
    return with_stops(random, random_orders(random, count, split=random.random() < 0.3))


@pytest.mark.skipif(SIMULATED, reason="too slow to simulate")
@pytest.mark.parametrize(
    ("make", "search"), [(one_line, MOVES), pytest.param(lines_with_stops, IGQ2, marks=pytest.mark.slow)]
)
def test_a_gpu_walks_as_a_core_does(gpu, make, search):
    random = np.random.default_rng(6)
    cases = [Posed(make(random, 7), random_objective(random)) for _ in range(10)]
    problems = [posed.problem for posed in cases]
    on_cpu, on_gpu = (run_replications(tasks_on(each, problems, 2), search) for each in ("cpu", gpu))
    for posed, first, second in zip(cases, on_cpu, on_gpu, strict=True):
        assert (first.sequence.tolist(), first.cost) == (second.sequence.tolist(), second.cost)
        assert first.cost == reference.cost(posed.instance, posed.solution_of(first.sequence), posed.objective)
