"""Waiting limits as users state them, and as instances and plans store them."""

import json
import re
from datetime import timedelta
from math import inf
from pathlib import Path

import numpy as np
import pytest

from blockshop import InputError, Instance, evaluate, load
from blockshop.cli import main
from blockshop.instances.serial import from_dict, to_dict
from blockshop.problem import reference
from blockshop.problem.feasibility import violations
from blockshop.reports.schedules.answer import Answer
from blockshop.reports.schedules.summary import as_dict
from tests.planning.test_weeks import assert_all_ways_to_time_it_agree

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


def test_the_summary_has_the_longest_wait_and_the_jobs_that_a_replan_cannot_save(capsys):
    assert main(["evaluate", "orders.csv", "--max-wait", "Cool=20", "--output", "plan.json"]) == 0
    assert re.search("Waits +up to 20 minutes after Cool", capsys.readouterr().out)
    assert main(["evaluate", "orders.csv", "--max-wait", "Cool=5", "--replan", "plan.json", "--now", "55"]) == 0
    assert re.search("Over limit +B, which had begun", capsys.readouterr().out)


@pytest.mark.parametrize("seed", range(12))
def test_the_kernels_go_on_from_a_replan_as_the_reference_does(seed):
    """With the same limits nothing moves. Tighter ones cannot hold back what has begun."""
    random = np.random.default_rng(seed)
    rows = [f"J{job},{','.join(map(str, random.integers(1, 30, 4)))}" for job in range(8)]
    Path("orders.csv").write_text("\n".join(["Order,Mix,Cook,Cool,Pack", *rows]))
    room = {"buffer": str(random.choice(["0", "1", "unlimited"])), "capacity": f"Cook={random.integers(1, 3)}"}
    instance = load("orders.csv", max_wait=["9", "Mix=unlimited"], changeover="Pack=4", **room)
    planned = evaluate(instance, range(8))
    Path("plan.json").write_text(json.dumps(as_dict(Answer.of(planned))))
    replan = {"replan": "plan.json", "now": int(random.integers(20, 90))}
    assert evaluate(load("orders.csv", **replan), range(8)).to_frame().equals(planned.to_frame())
    tighter = evaluate(load("orders.csv", max_wait=0, **replan), range(8))
    assert_all_ways_to_time_it_agree(tighter)
    has_begun = planned.to_frame().start < replan["now"]
    assert tighter.to_frame().start[has_begun].equals(planned.to_frame().start[has_begun])
