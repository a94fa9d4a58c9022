"""`solve` for every objective, on lines with every feature."""

import pickle
from itertools import permutations

import numpy as np
import pytest

from blockshop import Evaluator, InputError, Instance, evaluate, generate, solve
from blockshop.problem import reference
from blockshop.solver.registry import ALGORITHMS
from tests import naive
from tests.simulation import FEATURES, with_all

WITH_DUE_DATES = Instance(generate(12, 4).times * 100, due=np.arange(12) * 5000, weights=[1, 2.5] * 6)


def optimum(instance, objective, frozen=()):
    others = [job for job in range(instance.n) if job not in frozen]
    return min(naive.costs(instance, [[*frozen, *order] for order in permutations(others)], objective))


@pytest.mark.parametrize("objective", ["makespan", "flowtime", "tardiness"])
@pytest.mark.parametrize("algorithm", ["auto", "igall"])
def test_heuristics_equal_brute_force_on_lines_with_every_feature(algorithm, objective):
    random = np.random.default_rng(0)
    for _ in range(12):
        instance = with_all(random, 7, 3, FEATURES, scale=1000)
        frozen = random.permutation(7)[: random.choice([1, 2, 3, 7])].tolist()
        parameters = {"temperature": 5, "destroy": 3} if algorithm == "igall" else None
        options = {"objective": objective, "algorithm": algorithm, "parameters": parameters}
        result = solve(instance, frozen=frozen, iterations=300, **options)
        assert result.sequence[: len(frozen)] == frozen
        assert result.lower_bound <= result.cost == optimum(instance, objective, frozen)


def test_the_makespan_stays_the_makespan_and_the_cost_is_in_the_users_units():
    result = solve(WITH_DUE_DATES, objective="tardiness", algorithm="ig", iterations=20)
    schedule = evaluate(WITH_DUE_DATES, result.sequence)
    assert (result.objective, result.cost, result.makespan) == ("tardiness", schedule.tardiness, schedule.makespan)
    assert result.cost * 2 == reference.cost(WITH_DUE_DATES, result.sequence, "tardiness")
    last = pickle.loads(pickle.dumps(result.improvements[-1]))
    assert (last.makespan, last.cost) == (result.makespan, result.cost)
    again = solve(WITH_DUE_DATES, objective="tardiness", algorithm="ig", target=result.cost, time=60)
    assert (again.stopped_by, again.cost) == ("target", result.cost)


@pytest.mark.parametrize("algorithm", [name for name, algorithm in ALGORITHMS.items() if algorithm.is_rules])
def test_nothing_divides_by_a_cost_of_0(algorithm):
    instance = Instance(WITH_DUE_DATES.times, due=[None] * 12)
    result = solve(instance, objective="tardiness", algorithm=algorithm, iterations=30)
    assert (result.cost, result.gap, result.optimal) == (0, 0, True)
    values = [value for snapshot in result.learning for row in snapshot["q"].values() for value in row.values()]
    assert np.isfinite(values).all()


@pytest.mark.parametrize(
    ("instance", "options", "message"),
    [
        (generate(5, 3), {"objective": "tardiness"}, "Tardiness needs due dates"),
        (generate(5, 3), {"objective": "flow time"}, "Did you mean flowtime"),
        (generate(5, 3), {"frozen": [1, 1]}, "The frozen jobs are wrong. Job 1 is in the sequence twice"),
        (generate(3, 3), {"frozen": [1], "start": [0, 1, 2]}, "must begin with the frozen jobs"),
        (Instance([[10**12]] * 99, weights=[10**6] * 99), {"objective": "flowtime"}, "could pass 64 bits"),
    ],
)
def test_a_problem_that_cannot_be_is_refused(instance, options, message):
    with pytest.raises(InputError, match=message):
        solve(instance, **options)


def test_the_evaluator_refuses_a_sum_that_could_pass_64_bits():
    with pytest.raises(InputError, match="The flowtime could pass 64 bits"):
        Evaluator(Instance([[10**12]] * 4000), objective="flowtime")
