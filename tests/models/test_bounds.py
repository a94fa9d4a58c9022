import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import blockshop
from blockshop.cli import main
from blockshop.instances import benchmarks
from blockshop.models.branching import BranchAndBound
from blockshop.models.gilmore_gomory import gilmore_gomory
from blockshop.models.instant import instant_bound
from blockshop.models.relaxations.lots import bound_for_lots
from blockshop.models.trees.hungarian import assign, empty_assignment
from blockshop.problem.lot_tables import LATE_WEIGHT, WEIGHT_COLUMNS
from blockshop.problem.objective import Term
from blockshop.problem.posing import problem_to_solve
from blockshop.problem.problem import Problem
from blockshop.problem.reference import makespan
from blockshop.search.task import Incumbent, Task
from blockshop.solver import bounding
from tests.models.enumeration import solved


def test_the_optimum_lies_between_the_instant_bound_and_the_horizon():
    for times, optimum in solved(400):
        assert times.sum(axis=0).max() <= instant_bound(Problem.plain(times)) <= optimum
        assert makespan(times, range(len(times))) <= Problem.plain(times).horizon


def test_a_new_term_does_not_get_the_bound_of_another(monkeypatch):
    term = Term("new", "new term", uses_weights=True, needs_due=True)
    monkeypatch.setitem(WEIGHT_COLUMNS, term, LATE_WEIGHT)
    all_late = problem_to_solve(blockshop.Instance([[3, 4], [2, 5]], due=[0, 0]), "late")
    assert bound_for_lots(all_late) == 2
    assert bound_for_lots(replace(all_late, factors={term: 1})) == 0


def test_the_instant_bound_uses_blocking():
    times = np.array([[9, 1], [1, 1], [1, 1], [1, 1], [1, 5], [1, 5], [1, 5]])  # with buffers, 20 is reached
    assert instant_bound(Problem.plain(times)) == makespan(times, gilmore_gomory(times)) == 24


def test_no_bound_exceeds_a_makespan_on_any_benchmark():
    for benchmark in benchmarks.catalogue().values():
        times = benchmark.instance().times
        found = Incumbent(Task(Problem.plain(times), lower_bound=instant_bound(Problem.plain(times))))
        if benchmark.n <= 60:
            BranchAndBound(found, nodes=30, memory=0).bound_root()
        assert found.lower_bound <= (benchmark.published or makespan(times, range(benchmark.n))), benchmark.name


def test_gilmore_gomory_is_optimal():
    for times, optimum in solved(300, (1, 6), (1, 2)):
        sequence = gilmore_gomory(times)
        assert sorted(sequence) == list(range(len(times)))
        assert makespan(times, sequence) == optimum


def test_gilmore_gomory_agrees_with_branching():
    for seed in range(20):
        times = blockshop.generate(12, 2, seed=seed).times
        found = Incumbent(Task(Problem.plain(times)))
        search = BranchAndBound(found)
        search.bound_root()
        search.branch()
        assert makespan(times, gilmore_gomory(times)) == found.cost == found.lower_bound


def test_the_assignment_is_optimal_from_any_duals():
    random = np.random.default_rng(0)
    for size in range(1, 16):
        problem = empty_assignment(size)
        problem.costs[:], problem.column_duals[:] = random.integers(0, 20, (size, size)), random.integers(-9, 9, size)
        total = assign(problem, size)
        assert total == problem.costs[linear_sum_assignment(problem.costs)].sum()
        assert total == problem.row_duals.sum() + problem.column_duals.sum()
        assert (problem.costs - problem.row_duals[:, None] - problem.column_duals).min() == 0


def bound_by(method, instance, **options):
    return blockshop.bound(instance, parameters={"method": method}, **{"threads": 1, "time": 60, **options})


def test_bound_is_valid_by_each_method_and_reaches_the_optimum():
    for times, optimum in solved(400)[:100]:
        instance = blockshop.Instance(times)
        assert bound_by("instant", instance).lower_bound <= bound_by("assignment", instance).lower_bound <= optimum
        assert bound_by(None, instance).lower_bound == optimum


def test_each_method_is_stronger_than_the_one_before():
    instance = blockshop.load("VFR20_5_1")
    results = [bound_by(method, instance) for method in ("instant", "assignment", "branching")]
    assert [result.method for result in results] == ["instant", "assignment", "branching"]
    assert results[0].lower_bound < results[1].lower_bound < results[2].lower_bound == 1300
    assert [result.optimal for result in results] == [False, False, True]


def test_cp_sat_can_be_picked():
    instance = blockshop.generate(6, 4)
    result = bound_by("cp-sat", instance)
    assert (result.method, result.lower_bound) == ("cp-sat", bound_by("branching", instance).lower_bound)


def test_cp_sat_follows_branching_in_a_long_run_if_it_fits(monkeypatch):
    monkeypatch.setattr(bounding, "_branching", lambda *_: ())
    instance = blockshop.generate(6, 4)
    assert blockshop.bound(instance, time=1000).method == "cp-sat"
    assert blockshop.bound(instance, time=1000, parameters={"memory": 0}).method == "instant"


def test_two_machines_are_solved_at_any_size():
    instance = blockshop.generate(20_000, 2)
    result = blockshop.solve(instance, algorithm="exact")
    assert result.optimal
    assert blockshop.bound(instance).lower_bound == result.makespan


def test_what_is_too_large_is_skipped():
    instance = blockshop.generate(3000, 4)
    assert blockshop.bound(instance, time=1000).lower_bound == instant_bound(Problem.plain(instance.times))


def test_no_time_gives_the_instant_bound():
    assert blockshop.bound(blockshop.load("VFR20_10_1"), time=0).method == "instant"


def test_the_bound_is_in_the_users_unit():
    assert blockshop.bound(blockshop.Instance([[0.1, 0.2, 0.1], [0.2, 0.1, 0.1]])).lower_bound == 0.5


def test_the_command(capsys):
    assert main(["bound", "VFR10_5_1", "--json", "--time", "60"]) == 0
    assert json.loads(capsys.readouterr().out).items() >= {"lower_bound": 716, "method": "branching"}.items()
    assert main(["bound", "VFR10_5_1", "--time", "60"]) == 0
    assert "716  (the optimum)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--set", "method=assigment"], "Did you mean assignment?"),
        (["--set", "method=gilmore-gomory"], "two machines, not 60"),
        (["--set", "method=cp-sat"], "--set memory="),
        (["--set", "memory=-1"], "memory must be"),
        (["--time", "-1"], "time must be"),
        (["--threads", "0"], "threads must be"),
    ],
)
def test_bad_input(capsys, flags, message):
    assert main(["bound", "VFR800_60_1", *flags]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("objective", ["makespan", "flowtime", "tardiness"])
def test_bound_takes_an_objective_and_frozen_jobs(objective):
    instance = blockshop.Instance([[0.5, 2], [1, 1]], due=[1, 1], weights=[1.5, 1], releases=[0, 9])
    found = blockshop.bound(instance, objective=objective, frozen=[0])
    assert (found.objective, found.lower_bound) == (objective, blockshop.evaluate(instance, [0, 1]).cost(objective))
