"""Bounds, branch and bound and the models for every objective, on lines with every feature, against brute force."""

from dataclasses import replace
from functools import partial
from itertools import permutations
from math import inf

import numpy as np
import pytest
from ortools.linear_solver.python import model_builder

import blockshop
from blockshop import InputError, Instance, generate
from blockshop.models import branching, cp, milp
from blockshop.models.branching import branch_and_bound
from blockshop.models.instant import instant_bound, prove_by_assignment
from blockshop.models.specification import Specification
from blockshop.problem import reference
from blockshop.problem.problem import Problem
from blockshop.search.task import Incumbent, Task
from blockshop.support.budget import Budget
from tests.models.enumeration import mixtures
from tests.simulation import FEATURES, random_line


def not_plain(cases):
    return [case for case in cases if not case.problem.is_plain]


def cost_and_makespan(problem, sequence):
    tables = problem.tables()
    visits = list(tables.visits(sequence))
    makespan = visits[-1].moments[-1]
    return tables.first_cost + sum(visit.cost for visit in visits) + tables.makespan_weight * makespan, makespan


def searched(problem, threads=1, **options):
    best = Incumbent(Task(problem, Budget(threads=threads)))
    best._cost_of = partial(cost_and_makespan, problem)  # or else a kernel would be compiled for each kind of line
    return best, branch_and_bound(best, **options)


def test_no_bound_at_the_root_exceeds_the_optimum():
    for case in mixtures(200):
        best = Incumbent(Task(case.problem, lower_bound=instant_bound(case.problem)))
        prove_by_assignment(best, Budget(), rounds=3)
        assert 0 <= best.lower_bound <= case.optimum


CHANGEOVER = 100 * (1 - np.eye(3, dtype=int))


@pytest.mark.parametrize(
    ("instance", "objective", "frozen", "optimum"),
    [
        (Instance([[3], [1], [2]], weights=[9, 1, 4]), "flowtime", [], 9 * 3 + 4 * 5 + 6),  # Smith's rule
        (Instance([[1, 5, 1]] * 4, releases=[0, 0, 20, 20]), "makespan", [], 32),
        (Instance([[1]] * 6, families=[0, 1, 2] * 2, setups=[CHANGEOVER]), "makespan", [], 206),
        (Instance([[1]] * 5, families=[0, 1, 2, 1, 2], setups=[CHANGEOVER]), "makespan", [0], 205),
        (Instance([[0, 12]] * 6, capacities=[1, 3]), "makespan", [], 24),
        (Instance([[1, 9], [1, 9], [1, 9]], buffers=inf), "flowtime", [1], 10 + 19 + 28),
        (Instance([[2, 2]] * 3, due=[-5, None, 99], weights=[3, 1, 1]), "tardiness", [], 27),
    ],
)
def test_the_instant_bound_counts_each_feature(instance, objective, frozen, optimum):
    found = blockshop.bound(instance, objective=objective, frozen=frozen, parameters={"method": "instant"})
    assert found.lower_bound == optimum


def test_the_instant_bound_on_tardiness_counts_the_queue():
    instance = Instance([[10]] * 40, due=[200] * 40)  # no job would be late alone
    assert 0.9 * 2100 < instant_bound(Problem.of(instance, "tardiness")) <= 2100


@pytest.mark.parametrize("objective", ["makespan", "flowtime"])
def test_the_assignment_relaxation_counts_blocking_and_setups_between_jobs(objective):
    setups = np.random.default_rng(0).integers(0, 50, (5, 12, 12))
    problem = Problem.of(Instance(generate(12, 5).times, setups=setups), objective)
    optimum = searched(problem)[0].cost
    best = Incumbent(Task(problem))
    prove_by_assignment(best, Budget(), rounds=10)
    assert 0.85 * optimum < best.lower_bound < optimum


@pytest.mark.parametrize("memory", [100, 0.0005], ids=["roomy", "full"])
def test_branch_and_bound_finds_and_proves_the_optimum(memory):
    for case in not_plain([*mixtures(200)[:300], *mixtures(25, (7, 7))]):
        best, _ = searched(case.problem, memory=memory)
        assert case.cost(best.sequence) == best.cost == best.lower_bound == case.optimum


def test_dominance_and_threads_do_not_change_the_optimum():
    random = np.random.default_rng(0)
    for objective in ("makespan", "flowtime", "tardiness"):
        problem = Problem.of(random_line(random, 13, 3, FEATURES), objective)
        runs = [searched(problem, *options, memory=memory) for options, memory in (((1,), 0), ((1,), 9), ((3,), 9))]
        assert len({value for best, _ in runs for value in (best.cost, best.lower_bound)}) == 1


def test_twelve_jobs_take_few_nodes():
    times = generate(12, 10).times
    instance = Instance(times, due=np.linspace(400, 1100, 12).astype(int), weights=[1, 5, 2] * 4)
    for objective in ("flowtime", "tardiness"):
        best, _ = searched(Problem.of(instance, objective), nodes=10_000)
        assert best.over() == "optimal"


def test_identical_jobs_are_not_permuted():
    instance = Instance(np.tile(generate(2, 6).times, (15, 1)), buffers=1)
    assert searched(Problem.of(instance, "flowtime"), nodes=100_000)[0].over() == "optimal"


@pytest.mark.parametrize("model", ["intervals", "circuit", "scip", "highs"])
def test_each_model_finds_the_optimum(model):
    is_cp = model in cp.FORMULATIONS
    for index, case in enumerate(not_plain(mixtures(60) if is_cp else mixtures(10, (1, 4), features=()))):
        specification = Specification(case.problem, model)
        if index % 2:
            start = list(range(case.problem.n))[::-1]
            specification = replace(specification, start=start, lower_bound=instant_bound(case.problem))
        report = {}
        (cp if is_cp else milp).solve(specification, Budget(20), report.update)
        assert case.cost(report["sequence"]) == report["lower_bound"] == case.optimum


@pytest.mark.parametrize("formulation", cp.FORMULATIONS)
def test_the_hint_is_a_whole_solution(formulation):
    for case in mixtures(60)[:90]:
        start = list(range(case.problem.n))[::-1]
        model = cp.ShopModel(Specification(case.problem, formulation, start)).model
        solver = cp.cp_model.CpSolver()
        solver.parameters.fix_variables_to_their_hinted_value = True
        solver.parameters.cp_model_presolve = False
        solver.parameters.num_workers = 1
        assert solver.solve(model) == cp.cp_model.OPTIMAL
        assert solver.objective_value == case.cost(start)
        assert len(model.proto.solution_hint.vars) == len(model.proto.variables)


def test_long_times_are_kept_from_the_presolve():
    problem = Problem.plain(np.array([[5, 1, 9], [7, 8, 9], [6, 5, 3]]) * 10**10)
    report = {}
    cp.solve(Specification(problem, "circuit", [0, 2, 1], 32 * 10**10), Budget(20), report.update)
    assert report["lower_bound"] == 32 * 10**10


SMALL = Instance(generate(5, 3).times / 2, due=[-10, 90, 60, None, 100], weights=[1, 0.5, 3, 2, 3])


def optimum_of(instance, objective, frozen=()):
    orders = permutations(set(range(instance.n)) - set(frozen))
    return min(blockshop.evaluate(instance, [*frozen, *order]).cost(objective) for order in orders)


@pytest.mark.parametrize("algorithm", ["auto", "exact", "cp", "milp"])
def test_solve_proves_weighted_tardiness_in_the_users_unit(algorithm):
    frozen = [] if algorithm == "milp" else [3]
    parameters = {"strengthen": False} if algorithm in ("cp", "milp") else {}
    result = blockshop.solve(SMALL, objective="tardiness", algorithm=algorithm, frozen=frozen, parameters=parameters)
    assert (result.cost, result.stopped_by) == (optimum_of(SMALL, "tardiness", frozen), "optimal")
    found = blockshop.bound(SMALL, objective="tardiness", frozen=frozen)
    assert (found.lower_bound, found.optimal) == (result.cost, True)


def test_the_exported_model_has_the_same_weighted_tardiness(tmp_path):
    milp.export(Specification(Problem.of(SMALL, "tardiness"), "scip"), tmp_path / "model.mps")
    model = model_builder.Model()
    assert model.import_from_mps_file(str(tmp_path / "model.mps"))
    solver = model_builder.Solver("scip")
    solver.solve(model)
    assert round(solver.objective_value) == 4 * optimum_of(SMALL, "tardiness")


@pytest.mark.parametrize("due", [None, 330])
def test_a_proof_in_the_default_solver_takes_the_shortest_of_equally_tardy_sequences(due):
    instance = Instance(generate(7, 4).times, due=[due, due, *[None] * 5])
    values = [
        (reference.cost(instance, order, "tardiness"), reference.makespan(instance, order))
        for order in permutations(range(7))
    ]
    result = blockshop.solve(instance, objective="tardiness", time=60)
    assert (result.cost, result.makespan) == min(values)


def test_what_a_method_cannot_do_is_refused_by_name():
    instance = Instance(generate(5, 2).times, buffers=1, releases=[0, 0, 0, 0, 9])
    with pytest.raises(InputError, match=r"milp does not support buffers or releases\. Choose from: .*cp, exact"):
        blockshop.solve(instance, algorithm="milp")
    with pytest.raises(InputError, match="gilmore-gomory does not support buffers or flowtime or releases"):
        blockshop.bound(instance, objective="flowtime", parameters={"method": "gilmore-gomory"})


def test_a_timed_run_of_the_default_solver_improves_its_bound():
    instance = generate(60, 20)
    instant = instant_bound(Problem.of(instance))
    assert blockshop.solve(instance, iterations=1).lower_bound == instant
    assert blockshop.solve(instance, time=2).lower_bound > 1.05 * instant


@pytest.mark.parametrize(("seconds", "branches"), [(5, False), (60, True)])
def test_only_a_long_run_compiles_a_tree_for_its_bound(monkeypatch, seconds, branches):
    calls = []
    monkeypatch.setattr(branching, "branch_and_bound", lambda *_, **options: calls.append(options))
    branching.improve_bound(Incumbent(Task(Problem.of(generate(60, 20)), Budget(seconds))), 0.02)
    assert bool(calls) == branches
