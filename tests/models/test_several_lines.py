"""Bounds, the search over subsets and CP on several lines, against brute force."""

from dataclasses import replace
from functools import cache
from itertools import permutations, product
from typing import NamedTuple

import numpy as np
import pytest

from blockshop import InputError, Instance, bound, generate, solve
from blockshop.instances import benchmarks
from blockshop.instances.instance import changed
from blockshop.instances.orders import first_rows, keeps_orders_together
from blockshop.instances.several_lines import joined, line_names, on_lines, with_frozen
from blockshop.models import cp
from blockshop.models.branching import branch_and_bound
from blockshop.models.instant import instant_bound, prove_by_assignment
from blockshop.models.specification import Specification
from blockshop.problem import reference
from blockshop.problem.objective import MAKESPAN_TERM, OBJECTIVES, Objective
from blockshop.problem.posing import Posed, problem_to_solve
from blockshop.search.task import Incumbent, Task
from blockshop.support.budget import Budget
from tests.orders import orders_on_lines, random_objective, random_orders
from tests.simulation import WITH_LIMITS, random_line, random_solution
from tests.stops import with_stops


class Case(NamedTuple):
    posed: Posed
    optimum: int

    def cost(self, sequence):
        """Of a sequence of the problem."""
        return reference.cost(self.posed.instance, self.posed.solution_of(np.array(sequence)), self.posed.objective)


def optimum(instance, objective):
    """Of every assignment of the orders, and every sequence on each line. Frozen orders are frozen whole."""
    weight = dict(objective.factors(instance)).get(MAKESPAN_TERM, 0)
    orders = {}
    for job, first in enumerate(first_rows(instance)):
        if job not in (instance.frozen or ()):
            orders.setdefault(first, []).append(job)

    @cache
    def sums_and_makespans(line, own):
        lots = [orders[first] for first in own]
        lots = lots if keeps_orders_together(instance) else [[job] for lot in lots for job in lot]
        sequences = ([*(line.frozen or ()), *(job for lot in each for job in lot)] for each in permutations(lots))
        pairs = ((reference.cost(line, jobs, objective), reference.makespan(line, jobs)) for jobs in sequences)
        return {(cost - weight * makespan, makespan) for cost, makespan in pairs}

    costs = []
    for numbers in product(range(len(instance.lines)), repeat=len(orders)):
        if instance.allowed is None or instance.allowed[list(numbers), list(orders)].all():
            by_line = [
                sums_and_makespans(
                    line, tuple(first for first, own in zip(orders, numbers, strict=True) if own == number)
                )
                for number, line in enumerate(instance.by_line)
            ]
            for choice in product(*by_line):
                sums, makespans = zip(*choice, strict=True)
                costs.append(sum(sums) + weight * max(makespans))
    return min(costs)


def case_of(instance, objective):
    return Case(Posed(instance, objective), optimum(instance, Objective.of(objective)))


def awkward_lines(random):
    """Equal or not, each with features of its own, and with some jobs forbidden or frozen."""
    n, m, count = int(random.integers(1, 6)), int(random.integers(1, 4)), int(random.integers(2, 4))
    sizes = {"longest": int(random.choice([1, 9, 9])), "scale": int(random.choice([1, 1, 1, 10**10]))}
    features = [[feature for feature in WITH_LIMITS if random.random() < 0.4] for _ in range(count)]
    first, *others = (random_line(random, n, m, own, **sizes) for own in features)
    others = [changed(first, times=other.times, line=other.line, families=other.families) for other in others]
    allowed = random.random((count, n)) < random.choice([0.6, 1])
    allowed[random.integers(count, size=n), np.arange(n)] = True
    instance = joined(
        [first, *(other if random.random() < 0.5 else first for other in others)], line_names(count), allowed
    )
    if random.random() < 0.3:
        return with_frozen(instance, [jobs[: random.integers(3)] for jobs in random_solution(random, instance)])
    return instance


@cache
def of_pieces(count):
    random = np.random.default_rng(count)
    return [
        case_of(instance, name) for instance in (awkward_lines(random) for _ in range(count)) for name in OBJECTIVES
    ]


@cache
def of_orders(count):
    """With weighted terms and calendars. Every fourth has its first order frozen, and some have stops."""
    random = np.random.default_rng(count)
    cases = []
    for number in range(count):
        size = {"count": 2, "most_pieces": 2, "split": True} if number % 3 == 2 else {"count": 4}
        instance = orders_on_lines(random, **size) if number % 2 else on_lines(random_orders(random, **size), 2)
        if number % 5 == 0:
            instance = with_stops(random, random_orders(random, **size))
            other = changed(instance, line=instance.line.with_station(0, down=(), runs_on=True))
            instance = joined([instance, other], line_names(2))
        if number % 4 == 1:
            instance = with_frozen(instance, [[job for job, first in enumerate(first_rows(instance)) if not first], []])
        cases.append(case_of(instance, random_objective(random)))
    return cases


@cache
def of_sums_beside_the_makespan(count):
    random = np.random.default_rng(count)
    return [case_of(awkward_lines(random), f"flowtime=1,makespan={1 + number % 5}") for number in range(count)]


def all_cases():
    return [*of_pieces(40), *of_orders(40), *of_sums_beside_the_makespan(30)]


@pytest.mark.slow
def test_no_bound_exceeds_the_optimum():
    for case in all_cases():
        best = Incumbent(Task(case.posed.problem, lower_bound=instant_bound(case.posed.problem)))
        prove_by_assignment(best, Budget(), rounds=2)
        assert 0 <= best.lower_bound <= case.optimum


@pytest.mark.parametrize(
    ("instance", "objective", "expected"),
    [
        (Instance([[1, 10, 2]] * 6, lines=3), "makespan", 23),
        (Instance([[1, 10, 2]] * 6, lines=3), "flowtime", 3 * (13 + 23)),
        (Instance([[5, 5], [1, 1], [1, 1]], lines=2), "makespan", 10),
        (Instance([[[2]] * 9, [[4]] * 9], lines=2), "makespan", 12),
        (Instance([[3, 1]] * 4, lines=2, allowed=[[1, 1, 1, 1], [0, 0, 0, 1]]), "makespan", 10),
        (Instance([[4]] * 5, lines=2, frozen=[[0, 1], []], releases=[2, 0, 0, 0, 0]), "makespan", 11),
        (Instance([[4]] * 6, lines=2, releases=[0, 0, 50, 50, 50, 50]), "makespan", 58),
        (Instance([[0]] * 4, lines=2, setups=[7 - 7 * np.eye(4, dtype=int)]), "changeover_time", 14),
    ],
)
def test_the_instant_bound_knows_each_cause(instance, objective, expected):
    assert instant_bound(problem_to_solve(instance, objective)) == expected


def test_the_instant_bound_lies_just_below_the_best_published_makespans():
    for benchmark in benchmarks.matching("ta0[0-6]1-lines-unlimited")[::4]:
        assert 0.7 * benchmark.published < instant_bound(problem_to_solve(benchmark.instance())) <= benchmark.published


@pytest.mark.slow
def test_the_search_over_subsets_proves_the_optimum():
    for case in all_cases():
        best = Incumbent(Task(case.posed.problem))
        best._cost_of = lambda sequence, case=case: (case.cost(sequence), 0)  # and so no kernel for each kind of line
        branch_and_bound(best)
        assert best.cost == best.lower_bound == case.optimum


@pytest.mark.slow
def test_among_equal_costs_less_changeover_is_proved_to_win_and_then_the_shorter_plan():
    for case in of_orders(40)[::2]:
        instance, objective = case.posed.instance, Objective.of("late")
        result = solve(instance, objective=objective, iterations=1000)
        changeovers = "changeover_time" if "setups" in instance.line.features else "changeover_cost"
        in_turn = Objective.of({"late": 10**6, changeovers: 1000, "makespan": 1})
        assert result.optimal and reference.cost(instance, result.schedule.solution, in_turn) == optimum(
            instance, in_turn
        )


def test_a_search_that_is_stopped_proves_nothing():
    result = solve(on_lines(generate(12, 5), 2), algorithm="exact", iterations=10)
    assert (result.optimal, result.stopped_by, result.iterations) == (False, "iterations", 10)


def specifications(cases, formulation):
    """Every other has a start and a bound."""
    random = np.random.default_rng(0)
    for number, case in enumerate(cases):
        specification = Specification(case.posed.problem, formulation)
        if number % 2:
            start = case.posed.jobs_of(random_solution(random, case.posed.instance)).tolist()
            specification = replace(specification, start=start, lower_bound=instant_bound(case.posed.problem))
        yield case, specification


@pytest.mark.slow
@pytest.mark.parametrize("formulation", cp.FORMULATIONS)
def test_cp_proves_the_optimum(formulation):
    for case, specification in specifications(of_pieces(40), formulation):
        report = {}
        cp.solve(specification, Budget(20), report.update)
        assert case.cost(report["sequence"]) == report["lower_bound"] == case.optimum


@pytest.mark.slow
@pytest.mark.parametrize("formulation", cp.FORMULATIONS)
def test_the_hint_is_a_whole_solution(formulation):
    for case, specification in list(specifications(of_pieces(40), formulation))[1::2]:
        model = cp.ShopModel(specification).model
        solver = cp.cp_model.CpSolver()
        solver.parameters.fix_variables_to_their_hinted_value = True
        solver.parameters.cp_model_presolve = False
        solver.parameters.num_workers = 1
        assert solver.solve(model) == cp.cp_model.OPTIMAL
        assert solver.objective_value == case.cost(specification.start)
        assert len(model.proto.solution_hint.vars) == len(model.proto.variables)


def test_solve_and_bound_prove_a_handful_of_jobs():
    instance = with_frozen(on_lines(generate(6, 3, seed=1), 2), [[], [4]])
    best = optimum(instance, Objective.of("makespan"))
    assert bound(instance, parameters={"method": "instant"}).lower_bound < best
    assert (bound(instance).lower_bound, bound(instance).method, bound(instance).optimal) == (best, "branching", True)
    for algorithm in ("auto", "exact"):
        result = solve(instance, algorithm=algorithm)
        assert (result.cost, result.stopped_by, result.sequences[1][0]) == (best, "optimal", 4)


@pytest.mark.slow
def test_solve_and_bound_run_cp():
    instance = on_lines(generate(6, 3, seed=1), 2)
    best = optimum(instance, Objective.of("makespan"))
    for strengthen in (False, True):
        result = solve(instance, algorithm="cp", parameters={"strengthen": strengthen}, threads=1)
        assert (result.cost, result.optimal) == (best, True)
    assert bound(instance, parameters={"method": "cp-sat"}, threads=1).lower_bound == best


def test_what_cannot_take_the_problem_is_refused_by_name():
    with pytest.raises(InputError, match="gilmore-gomory does not support several lines"):
        bound(Instance([[1, 2], [3, 4]], lines=2), parameters={"method": "gilmore-gomory"})
    orders = on_lines(random_orders(np.random.default_rng(0), 4, has_calendar=False), 2)
    with pytest.raises(InputError, match="cp does not support orders"):
        solve(orders, algorithm="cp")
    with pytest.raises(InputError, match="cp-sat does not support orders"):
        bound(orders, parameters={"method": "cp-sat"})
