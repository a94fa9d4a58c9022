"""The parts of the default solver's improvement search."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from blockshop import Evaluator, generate
from blockshop.problem.problem import Problem
from blockshop.problem.reference import makespan
from blockshop.rules.requests import CANDIDATE
from blockshop.search.population.engine import Child, Member
from blockshop.search.population.memetic import Population, planned_steps
from blockshop.search.population.operators import Recreating, Relink, spread_of
from blockshop.search.task import Incumbent, Task
from blockshop.support.budget import Budget


def walk_on(instance, **settings):
    task = Task(Problem.of(instance))
    return Relink(Incumbent(task), task, Recreating(spread_of(task.problem), **settings))


def walked(walk, child):
    walk(child)
    return child


def file_order(instance, steps=0, temperature=0.0):
    return Child(Member(np.arange(instance.n, dtype=np.int32)), (temperature,), Budget(), steps, is_promising=True)


def test_a_descent_that_looks_at_every_job_after_each_move_ends_in_a_local_optimum():
    instance = generate(90, 7)
    walk = walk_on(instance)
    walk.runs["job_radius"] = 90
    sequence, cost = walked(walk, file_order(instance)).best
    assert np.ravel(Evaluator(instance, "cpu").best_moves([sequence])).tolist() == [0, 0, cost]


def test_swaps_of_segments_improve_on_insertions_alone():
    instance = generate(120, 4)
    costs = []
    for swaps in (True, False):
        sequence, cost = walked(walk_on(instance, swaps=swaps), file_order(instance)).best
        assert cost == makespan(instance.times, sequence)
        costs.append(cost)
    assert costs[0] < costs[1]


@pytest.mark.parametrize(("temperature", "ends_at_its_best"), [(0.0, True), (1e6, False)])
def test_only_a_warm_walk_accepts_losses(temperature, ends_at_its_best):
    instance = generate(40, 8)
    walk = walk_on(instance)
    child = walked(walk, file_order(instance, 200, temperature))
    assert walk.runs["iterations"] == 200
    assert (makespan(instance.times, child.current.sequence) == child.best.cost) == ends_at_its_best


def test_relinking_brings_in_the_neighbours_of_the_guide():
    instance = generate(50, 5)
    guide = np.random.default_rng(0).permutation(50).astype(np.int32)
    walk = walk_on(instance)
    walk.begin(replace(file_order(instance), guide=guide, guided_swaps=10))
    child = walk.rows[CANDIDATE, :50].tolist()
    assert sorted(child) == list(range(50))
    assert len(set(pairwise(child)) & set(pairwise(guide))) >= 10


def test_the_population_drops_a_near_twin_before_the_worst():
    near, twin, far = np.array([[0, 1, 2, 3, 4, 5], [0, 1, 2, 3, 5, 4], [5, 4, 3, 2, 1, 0]], np.int32)
    for spacing, kept in [(3, far), (0, twin)]:
        population = Population(2, 6)
        for sequence, cost in [(far, 30), (twin, 20), (near, 10)]:
            population.add(Member(sequence, cost), spacing)
        assert {tuple(population.pick(index)) for index in range(2)} == {tuple(near), tuple(kept)}


@pytest.mark.parametrize(
    ("seconds", "iterations", "planned"), [(None, 10**9, 10**9), (1, 1000, 1000), (1, 10**9, None)]
)
def test_it_plans_by_the_limit_that_will_bind(seconds, iterations, planned):
    assert planned_steps(Task(Problem.of(generate(100, 20)), Budget(seconds, iterations))) == planned
