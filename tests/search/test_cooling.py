"""The default solver's search on any problem. Its proofs are turned off, since they would settle such small ones."""

from itertools import permutations

import numpy as np
import pytest

from blockshop import Instance, evaluate, generate, solve
from blockshop.problem import reference
from blockshop.problem.problem import Problem
from blockshop.search.population import cooling
from blockshop.search.population.cooling import Thermostat
from blockshop.search.population.engine import evolve
from blockshop.search.population.operators import Anneal
from blockshop.search.task import Incumbent, Task
from blockshop.solver import auto
from blockshop.support.budget import Budget
from tests import naive
from tests.simulation import FEATURES, with_all

slow = pytest.mark.slow


@pytest.fixture(autouse=True)
def without_proofs(monkeypatch):
    monkeypatch.setattr(auto, "is_worth_trying", lambda _: False)


def line(seed, n):
    """Each station draws its own buffer, capacity and setups. One set of kernels serves all such lines."""
    return with_all(np.random.default_rng(seed), n, 3, FEATURES, scale=1000)


def sequences(instance, frozen):
    return [[*frozen, *order] for order in permutations(set(range(instance.n)) - set(frozen))]


@pytest.mark.parametrize(
    "objective", ["flowtime", pytest.param("tardiness", marks=slow), pytest.param("makespan", marks=slow)]
)
def test_it_equals_brute_force(objective):
    for seed in range(12):
        instance, frozen = line(seed, 7), [5, 2][: seed % 3]
        result = solve(instance, objective=objective, frozen=frozen, iterations=300, parameters={"beam_share": 0})
        assert result.cost == min(naive.costs(instance, sequences(instance, frozen), objective))


@slow
@pytest.mark.parametrize("objective", ["flowtime", "tardiness", "makespan"])
def test_a_beam_with_room_for_every_prefix_equals_brute_force(objective):
    for seed in range(8):
        drawn, frozen = line(seed, 6), [5][: seed % 2]
        features = {name: getattr(drawn, name) for name in ("weights", "families", "buffers", "capacities")}
        times = {name: getattr(drawn, name) // 1000 for name in ("times", "releases", "setups")}  # it rounds long ones
        instance = Instance(due=drawn.due.clip(max=10**6) // 1000, **times, **features)
        options = {"algorithm": "beam", "parameters": {"width": 720, "prices": False}}
        result = solve(instance, objective=objective, frozen=frozen, **options)
        assert result.cost == min(naive.costs(instance, sequences(instance, frozen), objective))


def with_due_dates(instance, due):
    features = {name: getattr(instance, name) for name in (*FEATURES, "families")}
    return Instance(instance.times, due=due, **features)


@slow
@pytest.mark.parametrize("due", [[None] * 7, [0, 9000, *[None] * 5]], ids=["none is late", "some are late"])
def test_of_equally_tardy_sequences_it_takes_the_shortest(due):
    for seed in range(5):
        instance = with_due_dates(line(seed, 7), due)
        every = sequences(instance, [])
        least = min(zip(naive.costs(instance, every, "tardiness"), naive.costs(instance, every), strict=True))
        result = solve(instance, objective="tardiness", iterations=1000)
        assert (result.cost, result.makespan) == least


@slow
def test_it_goes_on_after_reaching_no_tardiness_unless_that_is_the_target():
    instance = with_due_dates(line(0, 40), [None] * 40)
    stopped, further = (solve(instance, objective="tardiness", iterations=300, target=goal) for goal in (0, None))
    assert stopped.cost == further.cost == 0 and further.stopped_by == "optimal"
    assert stopped.iterations == 0 < further.iterations <= 300
    assert further.makespan < stopped.makespan


@slow
def test_with_no_time_it_is_no_worse_than_the_rules_of_thumb():
    instance = line(1, 300)
    by_due_date = reference.cost(instance, np.argsort(instance.due, kind="stable"), "tardiness")
    assert solve(instance, objective="tardiness", time=0).cost <= min(
        by_due_date, evaluate(instance, range(300)).tardiness
    )


@slow
def test_iterations_repeat_exactly_and_threads_share_a_timed_run():
    instance = line(2, 60)
    first, again, other = (solve(instance, objective="flowtime", iterations=200, seed=seed) for seed in (1, 1, 2))
    assert first.sequence == again.sequence != other.sequence
    assert (first.iterations, first.stopped_by) == (200, "iterations")
    assert first.cost < solve(instance, objective="flowtime", algorithm="neh").cost
    options = {"threads": 3, "parameters": {"population": 4, "beam_share": 0, "swaps": False}}
    goal = 1.02 * first.cost
    assert solve(instance, objective="flowtime", time=20, target=goal, **options).stopped_by == "target"


def test_a_temperature_follows_the_weight_of_the_late_jobs_behind():
    instance = Instance(generate(64, 3).times, due=[0] * 32 + [None] * 32, buffers=np.inf, releases=[1] * 64)
    thermostat = Thermostat(Problem.of(instance, "tardiness"))
    temperatures = np.array(thermostat.temperatures(1, np.arange(64, dtype=np.int32)))
    assert (np.diff(temperatures[:9]) < 0).all() and (temperatures[8:] == temperatures[-1]).all()
    assert temperatures[0] == pytest.approx(temperatures[-1] * (3.2 + 0.9 * 30) / 3.2)


def test_with_little_memory_it_takes_one_thread_and_only_exchanges(monkeypatch):
    monkeypatch.setattr(cooling, "spare_memory", lambda: 1000)
    task = Task(Problem.of(line(0, 30), "flowtime"), Budget(iterations=50, threads=4))
    best = Incumbent(task)
    first_cost = best.offer(np.arange(30))
    scheme = cooling.Cooling(best, Thermostat(task.problem), size=None, swaps=True)
    assert len(scheme.seeds) == 1 and {type(operator) for operator in scheme.operators(task)} == {Anneal}
    evolve(best, scheme, on_device=False)
    assert best.iterations == 50 and best.cost < first_cost
