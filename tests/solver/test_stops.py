"""The search on lines with stops: its kernels against the reference, its bounds, and what refuses such a line."""

import numpy as np
import pytest

from blockshop import Evaluator, InputError, bound, evaluate, kernels, load, solve
from blockshop.cpu.lots.tracking import LotCosts, cost_after, empty_tracked, track
from blockshop.instances.instance import changed
from blockshop.problem import reference
from blockshop.problem.feasibility import violations
from blockshop.problem.objective import Objective
from blockshop.problem.posing import Posed
from blockshop.rules.requests import Exchange, old_position
from blockshop.support.compiler import compiled
from blockshop.support.packing import packed
from tests.orders import all_sequences, random_objective, random_orders
from tests.solver.test_lines import annealed, least_cost
from tests.stops import lines_with_stops, with_stops


def random_case(random, count, most_pieces=3, split=False):
    instance = with_stops(random, random_orders(random, count, most_pieces, split=split))
    return instance, Objective.of(random_objective(random))


def test_the_kernels_time_every_sequence_as_the_reference_does():
    random = np.random.default_rng(0)
    for trial in range(60):
        instance, objective = random_case(random, 6, split=trial % 3 == 0)
        instance = changed(instance, by_piece=trial % 5 == 0)
        posed = Posed(instance, objective, random.permutation(instance.n)[: trial % 4].tolist())
        cost_of = LotCosts(posed.problem)
        for _ in range(3):
            lots = random.permutation(posed.problem.n)
            sequence = posed.solution_of(lots).sequence
            assert cost_of(lots) == (
                reference.cost(instance, sequence, objective),
                reference.makespan(instance, sequence),
            )
            assert not list(violations(instance, reference.timetable(instance, sequence), sequence))


@compiled
def cost_of_exchange(tracked, sequence, start, left, between, right, limit):
    track(tracked, sequence, len(sequence))
    return cost_after(tracked, Exchange(start, left, between, right), limit)


@pytest.mark.slow
def test_no_bound_rules_out_an_exchange_that_is_within_its_limit():
    random = np.random.default_rng(1)
    for _ in range(100):
        problem = Posed(*random_case(random, 30, 2)).problem
        tracked, cost_of = packed(empty_tracked(problem)), LotCosts(problem)
        sequence = random.permutation(problem.n).astype(np.int32)
        for _ in range(30):
            exchange = Exchange(*map(int, random.integers([0, 1, 0, 1], [24, 3, 3, 3])))
            moved = sequence.copy()
            moved[exchange.start :] = sequence[
                [old_position(exchange, each) for each in range(exchange.start, problem.n)]
            ]
            cost, _ = cost_of(moved)
            assert cost_of_exchange(tracked, sequence, *exchange, cost) == cost
            assert cost_of_exchange(tracked, sequence, *exchange, cost - 1) >= cost
            sequence = moved


@pytest.mark.slow
def test_solvers_and_bounds_equal_brute_force():
    random = np.random.default_rng(2)
    for trial in range(40):
        instance, objective = random_case(random, 5)
        frozen = [instance.n - 1] * (trial % 2)
        least = min(evaluate(instance, sequence).cost(objective) for sequence in all_sequences(instance, frozen))
        options = {"objective": objective, "frozen": frozen, "threads": 1}
        for algorithm in ("auto", "exact"):
            result = solve(instance, algorithm=algorithm, iterations=1000, **options)
            assert (result.cost, result.optimal) == (least, True)
        assert bound(instance, parameters={"method": "instant"}, **options).lower_bound <= least


@pytest.mark.slow
def test_several_lines_equal_brute_force_where_only_one_has_stops():
    random = np.random.default_rng(5)
    for _ in range(16):
        instance, objective = lines_with_stops(random, 4), Objective.of(random_objective(random))
        least = least_cost(instance, objective)
        assert annealed(instance, objective) == least
        assert bound(instance, objective=objective, time=0.05).lower_bound <= objective.in_user_unit(instance, least)


@pytest.mark.slow
@pytest.mark.parametrize("lines", [None, 2])
def test_single_pieces_begin_from_a_plan_without_the_stops(lines):
    line = {"time_unit": "minutes", "start_date": "2027-03-01 06:00", "lines": lines}
    instance, reported = load("ta041", down="2=2027-03-01 12:00..13:00", **line), []
    result = solve(instance, iterations=20, progress=reported.append)
    unaware = solve(load("ta041", **line), iterations=20)
    assert result.cost <= evaluate(instance, unaware.sequences if lines else unaware.sequence).makespan
    assert min(each.cost for each in reported) == result.cost


def test_the_check_finds_a_timetable_that_ignores_the_stops():
    random = np.random.default_rng(3)
    found = set()
    for _ in range(40):
        instance, _ = random_case(random, 5)
        careless = reference.timetable(changed(instance, line=instance.line.without_stops()), range(instance.n))
        broken = list(violations(instance, careless, range(instance.n)))
        is_right = np.array_equal(careless, reference.timetable(instance, range(instance.n)))
        assert bool(broken) != is_right
        found.update(sentence.split(maxsplit=5)[-1] for sentence in broken)
    assert {"enters while it is down.", "pauses.", "waits too long by the clock."} <= found


def test_what_counts_working_time_refuses_stops_by_name():
    instance, _ = random_case(np.random.default_rng(4), 3, 1)
    attempts = [
        lambda: Evaluator(instance),
        lambda: kernels.workspace(instance),
        lambda: bound(instance, parameters={"method": "cp-sat"}),
        *(lambda name=name: solve(instance, algorithm=name) for name in ("beam", "cp", "milp")),
    ]
    for attempt in attempts:
        with pytest.raises(InputError, match="stations that are down"):
            attempt()
