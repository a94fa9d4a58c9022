"""The makespan of a no-wait line as a tour: its arcs, its search, its tree and its circuit."""

from itertools import permutations

import numpy as np
import pytest

import blockshop
from blockshop import Instance, generate
from blockshop.instances import benchmarks
from blockshop.instances.instance import changed
from blockshop.models import cp
from blockshop.models.no_wait import TourSolver
from blockshop.models.specification import Specification
from blockshop.models.trees import subtours
from blockshop.problem import reference
from blockshop.problem.no_wait import arc_lengths, is_tour
from blockshop.problem.problem import Problem
from blockshop.search.task import Incumbent, Task
from blockshop.support.budget import Budget
from tests import naive
from tests.simulation import random_line


def small_tours(count):
    """With setups, buffers and frozen jobs. Each comes with the makespan of every sequence of its problem."""
    random = np.random.default_rng(count)
    for _ in range(count):
        n, m, frozen = random.integers(2, 7), random.integers(2, 6), list(range(random.choice([0, 0, 1, 2])))
        features = [feature for feature in ("setups", "buffers") if random.random() < 0.5]
        sizes = {"longest": random.choice([1, 9, 99]), "scale": random.choice([1, 10**8])}
        instance = random_line(random, n + len(frozen), m, features, **sizes)
        for machine in range(m - 1):
            instance = changed(instance, line=instance.line.with_station(machine, max_wait=0))
        orders = list(permutations(range(n)))
        makespans = naive.costs(instance, [[*frozen, *np.add(order, len(frozen))] for order in orders])
        yield Problem.of(instance, frozen=frozen), dict(zip(orders, makespans, strict=True))


def solved(problem, budget=None, **options):
    best = Incumbent(Task(problem, budget or Budget()))
    solver = TourSolver(best, best.task.budget)
    solver.solve(best.task.budget, **options)
    return best, solver


def test_every_tour_is_as_long_as_its_makespan():
    for problem, makespans in small_tours(100):
        assert is_tour(problem)
        tours = np.column_stack([np.full(len(makespans), problem.n), list(makespans)])
        assert arc_lengths(problem)[tours, np.roll(tours, -1, axis=1)].sum(axis=1).tolist() == list(makespans.values())


@pytest.mark.parametrize("other", [{"max_wait": [0, 1]}, {"releases": [0, 1]}, {"capacities": [1, 2, 1]}])
def test_other_lines_are_no_tours(other):
    assert not is_tour(Problem.of(Instance([[1, 2, 3]] * 2, **{"max_wait": 0} | other)))


@pytest.mark.parametrize("branches", [True, False])
def test_the_tree_and_the_search_each_find_the_optimum(branches):
    for problem, makespans in small_tours(100):
        best, _ = solved(problem, steps=500, branches=branches)
        assert best.lower_bound <= best.cost == makespans[tuple(best.sequence)] == min(makespans.values())
        assert best.over() == "optimal" or not branches


@pytest.mark.parametrize("leaves_out_arcs", [True, False])
def test_the_circuit_finds_the_optimum(leaves_out_arcs):
    for problem, makespans in small_tours(40):
        best, solver = solved(problem, steps=0)
        findings = {"start": best.sequence.tolist(), "arcs": solver.arcs_worth_taking()} if leaves_out_arcs else {}
        report = {}
        cp.solve(Specification(problem, "intervals", **findings), Budget(20), report.update)
        assert makespans[tuple(report["sequence"])] == report["lower_bound"] == min(makespans.values())


def test_the_tree_and_the_circuit_agree_on_longer_tours():
    for seed in range(3):
        problem, report = Problem.of(Instance(generate(25, 20, seed=seed).times, max_wait=0)), {}
        cp.solve(Specification(problem, "circuit"), Budget(20), report.update)
        best, _ = solved(problem)
        assert best.cost == best.lower_bound == report["lower_bound"]


def test_a_run_that_is_cut_short_has_a_tour_and_a_valid_bound(monkeypatch):
    instance = Instance(generate(60, 20).times, max_wait=0)
    optimum = solved(Problem.of(instance))[0].cost
    without_time, _ = solved(Problem.of(instance), Budget(0))
    monkeypatch.setattr(subtours, "_DEEPEST", 1)
    without_depth, _ = solved(Problem.of(instance), steps=300)
    for best in (without_time, without_depth):
        assert best.lower_bound < optimum <= best.cost == reference.makespan(instance, best.sequence)


def test_the_search_improves_on_patching_where_jobs_are_alike():
    random = np.random.default_rng(0)
    instance = Instance(random.integers(5, 95, (80, 1)) + random.integers(0, 10, (80, 10)), max_wait=0)
    patched, searched = (solved(Problem.of(instance), steps=steps, branches=False)[0] for steps in (0, 2000))
    assert reference.makespan(instance, searched.sequence) == searched.cost < patched.cost


@pytest.mark.parametrize("algorithm", ["auto", "exact", pytest.param("cp", marks=pytest.mark.slow)])
def test_solve_and_bound_prove_a_benchmark(algorithm):
    instance = blockshop.load("ta051", max_wait=0)
    result = blockshop.solve(instance, algorithm=algorithm, time=60, threads=1)
    found = blockshop.bound(instance, time=60, parameters={"method": "cp-sat"} if algorithm == "cp" else None)
    assert result.optimal and found.optimal
    assert result.makespan == found.lower_bound == benchmarks.recognise(instance).published


def test_a_limit_on_iterations_repeats_exactly():
    instance = Instance(generate(10, 8).times.repeat(8, axis=0), max_wait=0)
    first, second = (blockshop.solve(instance, iterations=3000, threads=threads) for threads in (1, 2))
    assert (first.sequence, first.iterations) == (second.sequence, 3000)
