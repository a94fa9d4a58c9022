"""Waiting limits as users state them, and as instances and plans store them."""

import json
from datetime import timedelta
from math import inf
from pathlib import Path

import pytest

from blockshop import InputError, Instance, evaluate, load
from blockshop.cli import main
from blockshop.instances.serial import from_dict, to_dict
from blockshop.problem import reference
from blockshop.problem.feasibility import violations

ORDERS = "Order,Cook (min),Cool (min),Pack (min)\nA,10,10,60\nB,10,10,30\nC,10,10,30\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("orders.csv").write_text(ORDERS)


@pytest.mark.parametrize(
    ("max_wait", "starts"),
    [(inf, [10, 20, 80]), (0, [60, 70, 80]), ([inf, 20], [10, 50, 80]), ([5, 20], [35, 50, 80])],
)
def test_a_job_starts_later_or_is_held_where_there_is_no_limit(max_wait, starts):
    instance = Instance([[10, 10, 60], [10, 10, 30]], max_wait=max_wait)
    assert reference.timetable(instance, [0, 1]).start[1].tolist() == starts


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (0, (0, 0)),
        ("Cool=0.5 h", (inf, 30)),
        (["20", "Cook=unlimited"], (inf, 20)),
        ({"Cook": timedelta(minutes=5), "Cool": inf}, (5, inf)),
        ("unlimited", None),
    ],
)
def test_the_keyword_of_load(given, expected):
    assert load("orders.csv", max_wait=given).max_wait == expected


@pytest.mark.parametrize(("given", "message"), [("Pack=5", "last station"), (-1, "negative"), ("soon", "soon")])
def test_a_faulty_flag_is_named(given, message):
    with pytest.raises(InputError, match=message):
        load("orders.csv", max_wait=given)


@pytest.mark.parametrize("given", [-1, [1], "5", [1, "x"], float("nan"), True, timedelta(1)])
def test_a_faulty_argument_is_named(given):
    with pytest.raises(InputError, match="max_wait"):
        Instance([[1, 2, 3]], max_wait=given)


def test_limits_share_the_ticks_of_the_times_and_are_stored():
    instance = Instance([[1, 2, 3, 4]], max_wait=[0, 0.5, inf], lines=2)
    stored = from_dict(json.loads(json.dumps(to_dict(instance))))
    assert instance.max_wait == stored.by_line[1].max_wait == (0, 1, inf)
    assert evaluate(stored, [[0], []]).makespan == 10


def test_a_replan_keeps_the_limits_and_the_past():
    Path("line.toml").write_text('[max-wait]\nCook = 0\nCool = "20 min"\n')
    assert main(["evaluate", "orders.csv", "--line", "line.toml", "--output", "plan.json"]) == 0
    assert load("orders.csv", replan="plan.json", now=45).max_wait == (0, 20)
    tighter = load("orders.csv", replan="plan.json", now=45, max_wait="Cool=0")
    timetable = reference.timetable(tighter, range(3))
    assert timetable.start[1:].tolist() == [[40, 70, 80], [90, 100, 110]]
    assert list(violations(tighter, timetable, range(3))) == []
