"""What an instance holds for a planner survives being stored, and frozen jobs stay in front."""

import json
import pickle
from dataclasses import replace
from datetime import date, datetime
from fractions import Fraction
from io import StringIO
from itertools import permutations

import pytest

from blockshop import InputError, Instance, bound, evaluate, load, solve
from blockshop.instances import serial
from blockshop.instances.calendar import Calendar, shifts_of
from blockshop.instances.instance import changed
from blockshop.instances.timeline import Timeline
from blockshop.planning.plan_file import plan_basis, plan_version
from blockshop.problem.operations import Operations

TIMES = [[3, 4], [2, 5], [6, 1], [1, 1]]


def described():
    instance = Instance(TIMES, time_unit="hours", families=[0, 1, 1, 0], not_before=[0, 4.5, 4.5, 4.5], frozen=[0])
    line = replace(
        instance.line,
        calendar=Calendar(datetime(2027, 3, 1, 6), shifts_of("Mon-Fri 22:00-06:00"), frozenset([date(2027, 3, 3)])),
        family_column="Colour",
        families=("Red", "Blue"),
    )
    return changed(
        instance,
        line=line,
        carried={"Customer": ("Ann", "Bo", "Bo", "")},
        orders=("A", "B", "B", "C"),
        by_piece=True,
        now=Fraction(9, 2),
        earlier_sequence=(0, 3, 1, 2),
    )


def details_of(instance):
    line = instance.line
    of_jobs = instance.carried, instance.orders, instance.now, instance.earlier_sequence
    return line.calendar, line.family_column, line.families, *of_jobs


def test_the_details_are_stored_in_version_3():
    instance = described()
    data = json.loads(json.dumps(serial.to_dict(instance)))
    assert data["version"] == 3
    for restored in (serial.from_dict(data), pickle.loads(pickle.dumps(instance))):
        assert details_of(restored) == details_of(instance)
        assert serial.to_dict(restored) == data


@pytest.mark.parametrize(
    "change",
    [
        {"calendar": {}},
        {"family_names": ["Red"]},
        {"carried": []},
        {"orders": ["A"]},
        {"now": "x"},
        {"frozen": [4]},
        {"earlier_sequence": [0, 1, 1, 2]},
    ],
    ids=str,
)
def test_damaged_details_are_refused(change):
    with pytest.raises(InputError, match=next(iter(change))):
        serial.from_dict(serial.to_dict(described()) | change)


def test_pieces_know_their_order_and_are_stored_as_they_always_were():
    instance = load(StringIO("Order,Qty,Cut,Weld\nA,2,3,4\nB,1,2,5\n"), by_piece=True)
    assert instance.orders == ("A", "A", "B")
    assert serial.to_dict(instance).keys() == serial.to_dict(Instance(TIMES)).keys()


def test_a_job_that_is_held_back_counts_its_flow_time_from_its_release():
    schedule = evaluate(Instance([[3, 4]], releases=[2], not_before=[10]), [0])
    assert schedule.start.tolist() == [[10, 13]]
    assert schedule.flowtime == 15


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["makespan", "flowtime"])
def test_the_solver_keeps_the_frozen_jobs_of_an_instance_in_front(objective):
    instance = Instance(TIMES, releases=[0, 1, 0, 12], not_before=[9, 9, 0, 9], frozen=[2])
    best = min(evaluate(instance, [2, *rest]).cost(objective) for rest in permutations([0, 1, 3]))
    result = solve(instance, objective=objective, time=1)
    assert (result.sequence[0], result.frozen, result.cost) == (2, (2,), best)
    assert bound(instance, objective=objective).lower_bound == best
    with pytest.raises(InputError, match="must begin with those of the instance"):
        solve(instance, frozen=[1])


def test_a_plan_says_what_it_was_made_for():
    instance = described()
    basis = plan_basis(Operations(Timeline.of(instance), [0, 2, 1, 3]))
    job = {"times": [6, 1], "order": "B", "family": "Blue", "carried": {"Customer": "Bo"}}
    assert basis["jobs"][1] == job | {"starts": [4.5, 10.5], "end": 11.5}
    assert basis["calendar"]["closed"] == ["2027-03-03"]
    assert (plan_version(instance), plan_version(Instance(TIMES, due=[1] * 4))) == (3, 1)
