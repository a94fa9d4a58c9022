"""Several lines: a GPU follows each line to its end, and must walk as the CPU's vectors and bounds do."""

import numpy as np
import pytest

from blockshop import generate
from blockshop.evaluator import choice
from blockshop.gpu import devices
from blockshop.instances.several_lines import on_lines
from blockshop.problem.posing import problem_to_solve
from blockshop.search.engine import gains_from_gpu, run_replications
from blockshop.search.greedy.settings import IGALL, IGQ2
from blockshop.search.task import Task
from blockshop.support.budget import Budget
from tests.gpu.test_lots import tasks_on
from tests.orders import orders_on_lines, random_objective
from tests.simulation import lines_with_all
from tests.solver.test_lines import with_some_frozen


def problems():
    random = np.random.default_rng(1)
    if devices.is_simulated():
        return [problem_to_solve(lines_with_all(random, 4, 2), "tardiness")]
    return [
        problem_to_solve(on_lines(generate(70, 3), 2)),
        problem_to_solve(generate(6, 3)),
        *(
            problem_to_solve(with_some_frozen(random, lines_with_all(random, 9, 3)), objective)
            for objective in ("makespan", "flowtime", "tardiness=2,makespan=3") * 2
        ),
        *(
            problem_to_solve(orders_on_lines(random, 6, split=trial % 2 == 1), random_objective(random) | {"late": 1})
            for trial in range(8)
        ),
    ]


@pytest.mark.parametrize("search", [IGQ2] if devices.is_simulated() else [IGALL, IGQ2])
def test_a_gpu_walks_as_a_core_does(gpu, search):
    cases = problems()
    on_cpu, on_gpu = (run_replications(tasks_on(each, cases, min(len(cases), 3)), search) for each in ("cpu", gpu))
    for first, second in zip(on_cpu, on_gpu, strict=True):
        assert (first.sequence.tolist(), first.cost) == (second.sequence.tolist(), second.cost)


def test_auto_takes_a_gpu_only_for_far_more_replications_than_on_one_line(monkeypatch):
    monkeypatch.setattr(choice, "gpu_works", lambda: True)
    budget = Budget(60, threads=16)
    one, several = (Task(problem_to_solve(on_lines(generate(200, 5), lines)), budget) for lines in (1, 3))
    assert gains_from_gpu([one] * 1000) and gains_from_gpu([several] * 4000)
    assert not gains_from_gpu([several] * 1000)
