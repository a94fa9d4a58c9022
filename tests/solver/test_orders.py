"""Orders as the unit, lateness by the clock, and the weighted terms."""

import json
from io import StringIO
from itertools import groupby, permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.quality_instances import week_in_lots
from blockshop import Evaluator, InputError, bound, evaluate, load, read_runs, solve, sweep
from blockshop.cpu.lots.tracking import LotCosts
from blockshop.instances import serial
from blockshop.instances.instance import changed
from blockshop.problem.objective import Objective
from blockshop.problem.planners_rule import grouped_rule
from blockshop.problem.posing import problem_to_solve
from tests.orders import TERMS, all_sequences, plain_cost, random_objective, random_orders
from tests.simulation import random_line

FILES = Path(__file__).with_name("orders")
FRIDAY = {"start_date": "2027-03-05 06:00", "shifts": "Mon-Fri 06:00-14:00"}
SAUCES = """Order,Qty,Allergen,Recipe,Cook (min),Pack (min)
A,2,Nuts,Pesto,10,5
B,1,Plain,Tomato,10,5
C,2,nuts,Satay,10,5
D,1,Plain,Tomato,10,5
"""


def orders_of(result):
    instance = result.schedule.instance
    return [order for order, _ in groupby(instance.orders[job] for job in result.sequence)]


@pytest.mark.parametrize("shifts", ["Mon-Fri 06:00-14:00", "Mon-Sat 06:00-14:00"])
def test_hours_before_the_start_do_not_change_what_is_overdue(shifts):
    instance = load(FILES / "overdue.csv", start_date="2027-03-01 06:00", shifts=shifts)
    assert evaluate(instance, [0, 1]).tardiness == (48 + 6) * 60 + 40


def test_only_the_big_order_misses_the_truck():
    result = solve(load(FILES / "truck.csv", **FRIDAY))
    assert result.optimal and [order.order for order in result.schedule.orders if order.lateness > 0] == ["BIG"]
    assert result.cost == (48 + 6) * 60 + 91 and result.schedule.late == 1


def test_a_weekend_late_is_not_a_minute():
    sheet = "Order,Due,Paint (min)\nA,2027-03-05 14:00,481\n"
    assert evaluate(load(StringIO(sheet), **FRIDAY), [0]).tardiness == 64 * 60 + 1


def test_every_term_equals_the_simulation():
    random = np.random.default_rng(0)
    for _ in range(60):
        instance = random_orders(random, 4)
        sequence = random.permutation(instance.n).tolist()
        for term in TERMS:
            assert evaluate(instance, sequence).cost(term) == plain_cost(instance, sequence, {term: 1})


@pytest.mark.parametrize("split", [False, True])
def test_proofs_and_bounds_agree_with_brute_force(split):
    random = np.random.default_rng(split)
    for trial in range(40):
        instance = random_orders(random, 2 + trial % 2 if split else 4, 3 - trial % 2 if split else 3, split=split)
        weights = random_objective(random) | ({"tardiness": 1} if trial % 4 else {"late": 3})
        frozen = random.permutation(instance.n)[: (0, 1, 2, instance.n)[trial % 7 % 4]].tolist()
        sequences = all_sequences(instance, frozen)
        costs = [evaluate(instance, sequence).cost(weights) for sequence in sequences]
        options = {"objective": weights, "frozen": frozen}
        for algorithm in ("auto", "exact"):
            result = solve(instance, algorithm=algorithm, iterations=1000, **options)
            assert result.cost == result.lower_bound == min(costs) == plain_cost(instance, result.sequence, weights)
            assert result.optimal and result.sequence in sequences
        assert bound(instance, parameters={"method": "instant"}, **options).lower_bound <= min(costs)
        assert bound(instance, **options).lower_bound == min(costs)


def test_among_equals_less_changeover_wins_and_then_the_shorter_plan():
    random = np.random.default_rng(4)
    for _ in range(25):
        instance = random_orders(random, 4, has_calendar=True)

        def values(sequence, instance=instance):
            return [evaluate(instance, sequence).cost(term) for term in ("tardiness", "changeover_time", "makespan")]

        found = solve(instance, objective="tardiness", iterations=100).sequence
        if instance.setups.any():
            assert values(found) == min(map(values, all_sequences(instance)))


def test_the_search_beats_the_planners_rule_and_repeats():
    instance = week_in_lots(3)
    rule = evaluate(instance, grouped_rule(instance))
    assert solve(instance, iterations=0).cost <= rule.tardiness
    result = solve(instance, iterations=300)
    assert result.cost < rule.tardiness / 2 and result.lower_bound < result.cost
    assert len(orders_of(result)) == len(set(instance.orders))
    assert solve(instance, iterations=300).sequence == result.sequence


def test_split_orders_go_on_from_the_plan_of_whole_ones():
    random = np.random.default_rng(5)
    gains = []
    for _ in range(6):
        whole = random_orders(random, 11, 4)
        costs = [
            solve(each, objective="flowtime", iterations=5).cost for each in (whole, changed(whole, split_orders=True))
        ]
        gains.append(costs[0] - costs[1])
    assert min(gains) >= 0


def test_alternating_pieces_gain_where_different_stations_limit_them():
    sheet = "Order,Qty,Cut,Weld,Pack\nA,3,1,9,1\nB,3,9,1,9\n"
    whole, split = (solve(load(StringIO(sheet), split_orders=each)) for each in (False, True))
    assert whole.optimal and split.optimal and split.cost < whole.cost
    assert len(orders_of(whole)) == 2 < len(orders_of(split))


@pytest.mark.parametrize("algorithm", ["neh", "igq2", "qils"])
def test_the_papers_algorithms_keep_orders_together(algorithm):
    result = solve(load(FILES / "truck.csv", **FRIDAY), algorithm=algorithm, iterations=5)
    assert orders_of(result)[3:] == ["BIG"]


def test_what_cannot_count_orders_refuses_by_name():
    instance = load(FILES / "truck.csv", **FRIDAY)
    for algorithm in ("beam", "cp", "milp"):
        with pytest.raises(InputError, match=f"{algorithm} does not support lateness by the clock or orders"):
            solve(instance, algorithm=algorithm)
    with pytest.raises(InputError, match="cannot compute lateness by the clock or tardiness by order"):
        Evaluator(instance, objective="tardiness")
    assert Evaluator(instance).makespans([range(instance.n)]).tolist() == [571]
    by_piece = Evaluator(load(FILES / "truck.csv", by_piece=True, **FRIDAY), objective="tardiness")
    assert by_piece.costs([range(instance.n)]).tolist() == [11 + 31 + 51 + 71 + 91]


def test_a_start_or_a_function_may_not_split_an_order():
    instance = load(FILES / "truck.csv", **FRIDAY)
    sequence = [3, 0, 1, 2, *range(4, instance.n)]
    for options in ({"start": sequence}, {"algorithm": lambda _: sequence}):
        with pytest.raises(InputError, match="pieces of 'BIG' one after another"):
            solve(instance, **options)
        assert solve(changed(instance, split_orders=True), iterations=1, **options).cost


@pytest.mark.parametrize(("frozen", "pieces"), [("C", 2), ("C,C", 2), ("C #1", 1), ("B,A", 3)])
def test_frozen_names_an_order_or_its_pieces(frozen, pieces):
    instance = load(StringIO(SAUCES), frozen=frozen, carry="Allergen,Recipe")
    result = solve(instance)
    assert len(instance.frozen) == pieces and orders_of(result)[0] == frozen[0] and len(orders_of(result)) == 4


def test_each_station_has_its_own_families(tmp_path):
    cleaning = pd.DataFrame({"From": ["Nuts", "Plain"], "To": ["Plain", "Nuts"], "Minutes": [60, 5]})
    instance = load(
        StringIO(SAUCES),
        family={"Cook": "Allergen", "Pack": "Recipe"},
        changeover={"Cook": cleaning, "Pack": 7},
        changeover_cost={"Cook": 100, "Pack": 2.5},
    )
    for each in (instance, serial.from_dict(json.loads(json.dumps(serial.to_dict(instance))))):
        schedule = evaluate(each, [0, 1, 3, 4, 2, 5])
        assert (schedule.cost("changeover_time"), schedule.cost("changeover_cost")) == (60 + 2 * 7, 105)
    result = solve(instance, objective={"changeover_time": 1})
    assert (result.cost, result.optimal, sorted(orders_of(result)[:2])) == (5 + 2 * 7, True, ["B", "D"])


def test_a_cost_for_no_station_is_paid_once():
    instance = load(StringIO(SAUCES), family="Allergen", carry="Recipe", changeover=5, changeover_cost=30)
    assert evaluate(instance, range(6)).cost("changeover_cost") == 3 * 30


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"family": "Cook=Allergen", "changeover": 5}, "Add --family Pack=COLUMN"),
        ({"family": ["Cook=Allergen", "Pack=Recipe"], "changeover_cost": 5}, "must name one of them"),
        ({"family": "Mix=Allergen"}, "no station"),
        ({"family": "Allergen", "changeover_cost": "5 min"}, "plain number"),
        ({"objective": "changeover_cost"}, "Add --changeover-cost"),
        ({"objective": "makespan=-1"}, "must be a number"),
        ({"objective": "makespan,makespan=2"}, "twice"),
        ({"objective": "makespan=0"}, "above 0"),
    ],
)
def test_what_does_not_fit_is_refused(options, complaint):
    with pytest.raises(InputError, match=complaint):
        solve(load(StringIO(SAUCES), carry="Allergen,Recipe", **options))


def test_an_objective_has_one_name():
    spellings = ["changeover_cost=1, late=2e2", {"late": 200.0, "changeover_cost": 1, "makespan": 0}]
    assert {Objective.of(each).name for each in spellings} == {"late=200,changeover_cost"}
    assert Objective.of({"tardiness": 1}) is Objective.of("tardiness")


def test_an_instance_is_stored_with_its_measure():
    instance = load(FILES / "truck.csv", split_orders=True, **FRIDAY)
    data = json.loads(json.dumps(serial.to_dict(instance)))
    restored = serial.from_dict(data)
    assert data["version"] == 4 and restored.split_orders and serial.to_dict(restored) == data
    assert evaluate(restored, range(instance.n)).tardiness == (48 + 6) * 60 + 91

    of_a_release = {key: data[key] for key in data.keys() - {"measure", "split_orders", "due_dates"}} | {"version": 3}
    assert evaluate(serial.from_dict(of_a_release), range(instance.n)).tardiness == 11 + 31 + 51 + 71 + 91
    assert serial.to_dict(serial.from_dict(of_a_release)) == of_a_release


def test_a_store_by_piece_goes_on_by_piece(tmp_path, caplog):
    settings = {"algorithms": "neh", "objective": "tardiness", "iterations": 1, "workers": 1}
    old, new, sheet = tmp_path / "old.db", tmp_path / "new.db", FILES / "truck.csv"
    sweep(old, instances=load(sheet, by_piece=True, **FRIDAY), **settings)
    for store in (old, new):
        sweep(store, instances=sheet, replications=2, **settings, **FRIDAY)
    assert read_runs(old).cost.tolist() == [1 + 31 + 61 + 91] * 2
    assert read_runs(new).cost.tolist() == [(48 + 6) * 60 + 91] * 2
    assert caplog.text.count("by piece and in working time") == 1
    with pytest.raises(InputError, match="different instance"):
        read_runs(old, new)


def test_the_makespan_beside_one_sum_needs_no_lots():
    random = np.random.default_rng(6)
    weights = {"makespan": 2.5, "tardiness": 1}
    for _ in range(3):
        instance = random_line(random, 5, 3, features=())
        least = min(evaluate(instance, sequence).cost(weights) for sequence in permutations(range(5)))
        result = solve(instance, algorithm="exact", objective=weights)
        assert result.optimal and result.cost == least
    for model in ("cp", "milp"):
        with pytest.raises(InputError, match=f"{model} does not support .*an objective of several terms"):
            solve(instance, algorithm=model, objective=weights)


def test_a_roomy_line_is_planned_on_a_narrow_one_whose_costs_are_no_lower():
    orders = week_in_lots(3)
    roomy = changed(orders, line=orders.line.with_station(4, capacity=100))
    problem = problem_to_solve(roomy, "tardiness")
    narrow = problem.with_less_room()
    assert len(narrow.slots) < len(problem.slots) / 3
    sequence = np.arange(problem.n)
    assert LotCosts(problem)(sequence)[0] <= LotCosts(narrow)(sequence)[0]
    assert solve(roomy, iterations=100).cost < evaluate(roomy, grouped_rule(roomy)).tardiness / 2
