"""Lots and every term on every back end: against brute force, and request by request against the reference."""

from itertools import permutations

import numpy as np
import pytest

from blockshop import generate, replicate
from blockshop.gpu import devices
from blockshop.problem import reference
from blockshop.problem.objective import Objective
from blockshop.problem.posing import Posed, problem_to_solve
from blockshop.search.engine import run_replications
from blockshop.search.population.annealing import ZONES
from blockshop.search.population.operators import Grouping, Recreating
from blockshop.search.task import Task
from blockshop.support.budget import Budget
from tests.orders import plain_cost, random_objective, random_orders

SIMULATED = devices.is_simulated()
MOVES = Grouping((9.0,) * ZONES, zones=2, reach=5, cooling=0.9, warming=1.02)


def tasks_on(backend, problems, iterations):
    budget = Budget(iterations=iterations)
    return [Task(problem, budget, seed, backend=backend) for seed, problem in enumerate(problems)]


def test_the_moves_that_know_families_reach_what_brute_force_finds(backend):
    random = np.random.default_rng(1)
    cases = []
    for trial in range(1 if SIMULATED else 24):
        split = trial % 3 == 2
        instance = random_orders(random, 2 if split else 4, 2 if split else 3, split=split)
        cases.append((instance, random_objective(random) | {"late": 1}, [instance.n - 1] * (trial % 2)))
    problems = [problem_to_solve(instance, weights, frozen) for instance, weights, frozen in cases]
    outcomes = run_replications(tasks_on(backend, problems, 1 if SIMULATED else 4), MOVES)
    for (instance, weights, frozen), problem, outcome in zip(cases, problems, outcomes, strict=True):
        posed = Posed(instance, weights, frozen)
        sequences = [posed.solution_of(np.array(lots)).sequence for lots in permutations(range(problem.n))]
        least = min(plain_cost(instance, sequence, weights) for sequence in sequences)
        assert Objective.of(weights).in_user_unit(instance, outcome.cost) == least


@pytest.mark.skipif(SIMULATED, reason="too slow to simulate")
@pytest.mark.parametrize(
    "search", [MOVES, pytest.param(Recreating(None, 5.0, run_share=30), marks=pytest.mark.slow)], ids=["moves", "ruin"]
)
def test_a_gpu_walks_as_a_core_does(gpu, search):
    """The CPU bounds what follows a move and a GPU does not, so a wrong bound would lead them apart."""
    random = np.random.default_rng(2)
    instances = [random_orders(random, 9, (3, 40, 2)[trial % 3], split=trial % 3 == 2) for trial in range(24)]
    objectives = [Objective.of(random_objective(random) | {"late": 1}) for _ in instances]
    problems = list(map(problem_to_solve, instances, objectives))
    on_cpu, on_gpu = (run_replications(tasks_on(each, problems, 3), search) for each in ("cpu", gpu))
    for instance, objective, problem, first, second in zip(
        instances, objectives, problems, on_cpu, on_gpu, strict=True
    ):
        assert (first.sequence.tolist(), first.cost) == (second.sequence.tolist(), second.cost)
        assert first.cost == reference.cost(instance, problem.pieces_of(first.sequence).tolist(), objective)


@pytest.mark.slow
@pytest.mark.skipif(SIMULATED, reason="too slow to simulate")
@pytest.mark.parametrize("algorithm", ["qig", "qvns"])
def test_the_papers_algorithms_take_orders_beside_plain_jobs(gpu, algorithm):
    random = np.random.default_rng(3)
    instances = [*(random_orders(random, 7) for _ in range(4)), generate(6, 3)]
    options = {"algorithm": algorithm, "objective": "flowtime", "iterations": 4}
    on_cpu, on_gpu = (replicate(instances, backend=each, **options) for each in ("cpu", gpu))
    assert [result.sequence for result in on_cpu] == [result.sequence for result in on_gpu]
