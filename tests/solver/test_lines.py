"""Several lines: the solvers against brute force, and NEH against its definition."""

from itertools import permutations, product

import numpy as np
import pytest

from blockshop import InputError, Instance, evaluate, generate, solve
from blockshop.instances.several_lines import on_lines, with_frozen
from blockshop.instances.solution import Solution
from blockshop.problem import reference
from blockshop.problem.feasibility import violations
from blockshop.problem.objective import Objective
from blockshop.problem.posing import Posed
from blockshop.search.lines.cooling import LinesCooling
from blockshop.search.lines.operators import Across, Mixing
from blockshop.search.population.engine import Child, Member, evolve
from blockshop.search.task import Incumbent, Task
from blockshop.support.budget import Budget
from tests.orders import orders_on_lines, random_objective
from tests.simulation import lines_with_all, random_solution


def least_cost(instance, objective):
    """Of every assignment of the orders, and every sequence on each line."""
    posed = Posed(instance, objective)
    problem, costs = posed.problem, []
    for jobs in permutations(range(problem.first_seam)):
        for lines in product(range(len(problem.parts)), repeat=len(jobs)):
            if list(lines) == sorted(lines):
                sequences = [
                    [job for job, own in zip(jobs, lines, strict=True) if own == line]
                    for line in range(len(problem.parts))
                ]
                try:
                    solution = posed.solution_of(problem.joined(sequences))
                except InputError:  # a job on a line that cannot make it, or an order on two
                    continue
                if all(problem.allowed[line, job] for job, line in zip(jobs, lines, strict=True)):
                    costs.append(reference.cost(instance, solution, objective))
    return min(costs)


def annealed(instance, objective, iterations=3000):
    """The search alone, without the proof that `solve` would find first."""
    posed = Posed(instance, objective)
    best = Incumbent(Task(posed.problem, Budget(iterations=iterations, threads=1)))
    best.ensure_sequence()
    evolve(best, LinesCooling(best, None), on_device=False)
    solution = posed.solution_of(best.sequence)
    assert not list(violations(instance, reference.timetable(instance, solution), solution))
    assert reference.cost(instance, solution, objective) == best.cost
    return best.cost


def with_some_frozen(random, instance):
    return with_frozen(instance, [jobs[: random.integers(2)] for jobs in random_solution(random, instance)])


@pytest.mark.parametrize("objective", ["makespan", "flowtime", "tardiness", "tardiness=2,makespan=3"])
def test_the_search_finds_what_brute_force_does(objective):
    random = np.random.default_rng(1)
    for trial in range(6):
        instance = lines_with_all(random, 5 if trial % 2 else 4, 3)
        instance = with_some_frozen(random, instance) if trial % 2 else instance
        assert annealed(instance, objective) == least_cost(instance, objective)


def test_the_search_finds_what_brute_force_does_for_orders():
    random = np.random.default_rng(2)
    for trial in range(12):
        split = trial % 3 == 2
        instance = orders_on_lines(random, 2 if split else 4, 2 if split else 3, split=split)
        objective = Objective.of(random_objective(random) | {"late": 1})
        assert annealed(instance, objective) == least_cost(instance, objective)


def plain_neh(instance, objective):
    sequences = [[] for _ in instance.lines]

    def measures(line, jobs):
        """The cost of all lines, the end of this one, and its own cost."""
        changed = Solution(instance, (*sequences[:line], jobs, *sequences[line + 1 :]))
        own = instance.by_line[line]
        return (
            reference.cost(instance, changed, objective),
            reference.makespan(own, jobs),
            reference.cost(own, jobs, objective),
        )

    for job in Posed(instance, objective).problem.insertion_order[len(sequences) - 1 :].tolist():
        offers = []
        for line, jobs in enumerate(sequences):
            if instance.allowed is None or instance.allowed[line, job]:
                trials = [[*jobs[:position], job, *jobs[position:]] for position in range(len(jobs) + 1)]
                offer = min(trials, key=lambda trial: measures(line, trial)[2])
                offers.append((measures(line, offer)[:2], line, offer))
        _, line, sequences[line] = min(offers)
    return sequences


@pytest.mark.parametrize("objective", ["makespan", "flowtime", "tardiness=2,makespan=3", "late"])
@pytest.mark.parametrize("n", [1, 7, 45])
def test_neh_gives_each_job_the_best_offer(objective, n):
    instance = lines_with_all(np.random.default_rng(n), n, 3) if n > 1 else Instance([[3, 4]], lines=2, due=[1])
    assert solve(instance, algorithm="neh", objective=objective).sequences == plain_neh(instance, objective)


@pytest.mark.parametrize("algorithm", ["ig", "igall", "igq1", "igq2", "qig", "auto"])
def test_the_algorithms_improve_on_neh_and_repeat(algorithm):
    instance = on_lines(generate(30, 5, seed=1), 3)
    first, second = (solve(instance, algorithm=algorithm, iterations=2000) for _ in range(2))
    assert first.sequences == second.sequences
    assert evaluate(instance, first.sequences).makespan == first.makespan < solve(instance, algorithm="neh").makespan


@pytest.mark.parametrize("split", [False, True])
def test_the_default_solver_improves_on_neh_for_orders(split):
    instance = orders_on_lines(np.random.default_rng(4), 20, split=split)
    result = solve(instance, objective="flowtime", iterations=300)
    assert result.cost < solve(instance, objective="flowtime", algorithm="neh").cost


@pytest.mark.parametrize("algorithm", ["igq2", "auto"])
def test_frozen_jobs_and_a_start_have_a_list_for_each_line(algorithm):
    instance = on_lines(generate(12, 3, seed=2), 2)
    start = [[5, 0, 1, 2, 3, 4], [11, 10, 6, 7, 8, 9]]
    result = solve(instance, algorithm=algorithm, frozen=[[5], [11, 10]], start=start, iterations=50)
    assert (result.sequences[0][:1], result.sequences[1][:2], result.frozen) == ([5], [11, 10], (5, 11, 10))
    assert result.makespan <= evaluate(instance, start).makespan
    assert solve(instance, algorithm=algorithm, frozen=start, iterations=5).sequences == start
    with pytest.raises(InputError, match="a list of jobs for each line"):
        solve(instance, algorithm=algorithm, frozen=[5, 11])


@pytest.mark.parametrize("frozen", [[[2]], [[2], [0]]])
@pytest.mark.parametrize("kind", [list, np.array, iter])
def test_frozen_jobs_may_be_any_list_of_lists(frozen, kind):
    assert Posed(on_lines(generate(4, 3), len(frozen)), frozen=kind(frozen)).given == frozen


def test_the_default_solver_begins_from_neh_on_long_lines():
    instance = on_lines(generate(510, 3), 7)
    assert solve(instance, iterations=1).cost <= solve(instance, algorithm="neh").cost


def test_a_run_without_time_still_keeps_each_job_on_a_line_that_may_make_it():
    instance = lines_with_all(np.random.default_rng(5), 40, 3)
    assert instance.allowed is not None
    for algorithm in ("neh", "ig", "auto"):
        result = solve(instance, algorithm=algorithm, time=0)
        assert all(instance.allowed[line, jobs].all() for line, jobs in enumerate(result.sequences))


@pytest.mark.parametrize("algorithm", ["qils", "qvns", "beam", "milp"])
def test_other_algorithms_refuse_several_lines(algorithm):
    with pytest.raises(InputError, match=f"{algorithm} does not support several lines. Choose from: auto, neh"):
        solve(Instance([[1, 2], [3, 4]], lines=2), algorithm=algorithm)


@pytest.mark.parametrize("seed", range(3))
def test_no_short_line_is_left_empty_to_save_filling_it(seed):
    instance = on_lines(generate(24, 40, seed=seed), 7)
    posed = Posed(instance)
    task = Task(posed.problem)
    child = Child(Member(posed.problem.completed([], np.arange(24))), (1.0,), Budget(), steps=20_000)
    Across(Incumbent(task), task, Mixing(slope=0.7))(child)
    assert all(map(len, posed.problem.split(child.current.sequence)))
