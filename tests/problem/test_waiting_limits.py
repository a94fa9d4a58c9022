"""Waiting limits in the recurrence, the kernels and the models, mixed with all else that a line may have."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from blockshop import Evaluator, InputError, Instance, generate, solve
from blockshop.instances.instance import changed
from blockshop.models import cp
from blockshop.models.instant import instant_bound, prove_by_assignment
from blockshop.models.specification import Specification
from blockshop.problem import reference
from blockshop.problem.appending import RELEASE, Passage, append_job, differentiate, joined, prepend_job
from blockshop.problem.problem import Problem
from blockshop.search.task import Incumbent, Task
from blockshop.support.budget import Budget
from tests import naive
from tests.cpu.test_exchanges import check_walk
from tests.models.enumeration import mixtures
from tests.models.test_any_problem import not_plain, searched
from tests.simulation import WITH_LIMITS, random_features, random_line, simulated_completions, with_all

slow = pytest.mark.slow


def random_tables(count, objective):
    """Each with the setups before each job, and then those after the last."""
    random = np.random.default_rng(count)
    for _ in range(count):
        n, m = random.integers(1, 8), random.integers(2, 6)
        instance = random_line(random, n, m, [*random_features(random), "max_wait"])
        tables = Problem.of(instance, objective).tables()
        families = tables.families[[tables.start, *range(n), tables.end]]
        pairs = families[:-1] * tables.family_count + families[1:]
        yield random, instance, tables, [None if tables.setups is None else tables.setups[pair] for pair in pairs]


def test_heads_equal_the_reference_and_join_every_tail():
    for _, instance, tables, setups in random_tables(400, "makespan"):
        jobs = range(instance.n)
        visits = list(tables.visits(jobs))
        timetable = reference.timetable(instance, jobs)
        machines = Problem.of(instance).slots.of_machines
        assert np.array_equal(np.array([visit.moments for visit in visits])[:, machines], timetable.start)
        tail, released_end = [0] * tables.m, 0
        for job in reversed(jobs):
            assert joined(tables, visits[job].head, setups[job + 1], tail, released_end) == timetable.departure.max()
            span = prepend_job(tables, tables.mirrored_links, tables.jobs[job], setups[job + 1], tail, tail)
            released_end = max(released_end, tables.jobs[job, tables.m + RELEASE] + span)


def test_no_head_costs_less_than_the_tangent_says():
    """A head that no job has left behind serves too, since the cost is convex in any."""
    for random, instance, tables, setups in random_tables(300, "tardiness"):
        heads, passages = [random.integers(0, 30, tables.m)], []
        for job in range(instance.n):
            head, entries = np.zeros((2, tables.m), int)
            terms = tables.jobs[job, tables.m :]
            append_job(tables, heads[-1], setups[job], tables.jobs[job], terms, head, entries, None)
            passages.append(Passage(terms, heads[-1], setups[job], entries))
            heads.append(head)
        slopes = np.zeros(tables.m, int)
        for passage in reversed(passages):
            differentiate(tables, passage, slopes, slopes)

        others = [heads[0], *np.maximum(heads[0] + random.integers(-4, 5, (6, tables.m)), 0)]
        costs = [sum(visit.cost for visit in tables._replace(first_head=h).visits(range(instance.n))) for h in others]
        assert (costs[0] + (others - heads[0]) @ slopes <= costs).all()


def cases(count):
    return not_plain(mixtures(count, more=("max_wait",)))


def test_no_bound_exceeds_the_optimum():
    for case in cases(60):
        best = Incumbent(Task(case.problem, lower_bound=instant_bound(case.problem)))
        prove_by_assignment(best, Budget(), rounds=2)
        assert best.lower_bound <= case.optimum


@pytest.mark.parametrize("model", cp.FORMULATIONS)
def test_cp_finds_the_optimum(model):
    for index, case in enumerate(cases(60)[:90]):
        specification, report = Specification(case.problem, model), {}
        start = list(range(case.problem.n)) if index % 2 else None
        cp.solve(replace(specification, start=start), Budget(20), report.update)
        assert case.cost(report["sequence"]) == report["lower_bound"] == case.optimum


def test_the_milp_refuses_them_by_name():
    with pytest.raises(InputError, match="milp does not support waiting limits"):
        solve(Instance(generate(5, 3).times, max_wait=5), algorithm="milp")


@slow
def test_branch_and_bound_finds_the_optimum():
    for case in cases(150):
        best, _ = searched(case.problem)
        assert case.cost(best.sequence) == best.cost == best.lower_bound == case.optimum


@slow
def test_the_evaluator_equals_a_simulation():
    """The simulation takes the same line in longer ticks."""
    for seed in range(60):
        simulated, instance = (random_line(np.random.default_rng(seed), 7, 4, WITH_LIMITS, scale=by) for by in (1, 999))
        sequences = naive.random_sequences(np.random.default_rng(seed), 3, 7)
        evaluator = Evaluator(instance, "cpu", objective="tardiness")
        expected = [simulated_completions(simulated, row) for row in sequences]
        assert (evaluator.completions(sequences) / 999).tolist() == expected
        assert np.array_equal(
            evaluator.departures(sequences)[0], reference.timetable(instance, sequences[0]).departure[sequences[0]]
        )


@slow
@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
def test_each_answer_is_the_first_tolerable_exchange(objective):
    random = np.random.default_rng(0)
    walks = (9, [], 2000), (9, [3, 0], 30_000), (28, [5], 0), (28, [], 2000)
    assert sum(check_walk(with_all(random, n, 4, WITH_LIMITS, 1000), objective, *rest, 30) for n, *rest in walks) > 10


@slow
@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
@pytest.mark.parametrize("algorithm", ["auto", "igall", "beam"])
def test_searches_equal_brute_force(algorithm, objective):
    random = np.random.default_rng(0)
    parameters = {"temperature": 5, "destroy": 3} if algorithm == "igall" else None
    for _ in range(10):
        instance = with_all(random, 6, 3, WITH_LIMITS, scale=1000)
        frozen = random.permutation(6)[: random.integers(1, 3)].tolist()
        orders = permutations(set(range(6)) - set(frozen))
        options = {"objective": objective, "algorithm": algorithm, "parameters": parameters, "iterations": 300}
        optimum = min(naive.costs(instance, [[*frozen, *order] for order in orders], objective))
        assert solve(instance, frozen=frozen, **options).cost == optimum


def in_orders(instance, quantities):
    rows = np.arange(instance.n).repeat(quantities)
    columns = {name: getattr(instance, name) for name in ("times", "due", "weights", "releases", "families")}
    pieces = {name: values[rows] for name, values in columns.items() if values is not None}
    return changed(instance, orders=tuple(map(str, rows)), **pieces)


@slow
def test_orders_equal_brute_force():
    """Some are long enough for whole periods of their pieces to be skipped."""
    random = np.random.default_rng(0)
    for objective in ["makespan", "tardiness", "late"] * 6:
        quantities = random.choice([1, 2, 30], 4)
        instance = in_orders(random_line(random, 4, 3, [*random_features(random), "max_wait"]), quantities)
        lots = np.split(np.arange(instance.n), quantities.cumsum()[:-1])
        optimum = min(naive.costs(instance, list(map(np.concatenate, permutations(lots))), objective))
        if instance.n > 4:
            assert solve(instance, objective=objective, iterations=50).cost == optimum
