"""What has started keeps its times, and nothing else starts before now."""

import json
import logging
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest

from blockshop import InputError, evaluate, load, save
from blockshop.problem import reference
from blockshop.problem.objective import TARDINESS
from blockshop.solver.calm import calmest
from tests.files.samples import warnings_in

HEADER = "Order,Colour,Qty,Cut (min),Paint (min)\n"
ROWS = {"A": "A,Red,1,60,60\n", "B": "B,White,3,60,60\n", "C": "C,Red,1,60,60\n", "D": "D,Red,1,60,60\n"}
RUSH = "Rush,Blue,1,10,10\n"
LINE = {"family": "Colour", "changeover": "Paint=30", "buffer": 1}
CALENDAR = {"start_date": "2027-03-01 06:00", "shifts": "Mon-Fri 06:00-14:00"}
NOW = "2027-03-01 08:30"  # A and two pieces of B have started, at 06:00, 07:00 and 08:00
COLUMNS = ["job", "machine", "start", "finish", "departure"]


@pytest.fixture(autouse=True)
def first_plan(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "blockshop")
    Path("orders.csv").write_text(HEADER + "".join(ROWS.values()))
    schedule = evaluate(load("orders.csv", **LINE, **CALENDAR), range(6))
    save(schedule, "plan.json")
    return schedule


def replanned(changes=None, **options):
    """`changes` gives an order a new row, or none."""
    Path("orders.csv").write_text(HEADER + "".join((ROWS | (changes or {})).values()))
    return load("orders.csv", **LINE | {"replan": "plan.json", "now": NOW} | options)


def frozen_names(instance):
    return [instance.jobs[job] for job in instance.frozen or ()]


def test_an_unchanged_sheet_can_keep_its_plan(first_plan, caplog):
    instance = replanned()
    assert frozen_names(instance) == ["A", "B #1", "B #2"]
    assert evaluate(instance, range(6)).to_frame()[COLUMNS].equals(first_plan.to_frame()[COLUMNS])
    assert instance.line.calendar == first_plan.instance.line.calendar
    assert not warnings_in(caplog)


def test_orders_are_added_and_cancelled(caplog):
    instance = replanned({"C": "", "Rush": RUSH})
    assert instance.jobs == ("A", "B #1", "B #2", "B #3", "D", "Rush")
    assert "New: Rush." in caplog.text and "Cancelled: C." in caplog.text


def test_a_started_job_stays_as_it_was_planned(caplog):
    instance = replanned({"A": "A,Blue,1,5,5\n", "B": ""})
    assert frozen_names(instance) == ["A", "B #1", "B #2"]
    assert instance.times[list(instance.frozen)].tolist() == [[60, 60]] * 3
    assert "what has started is kept: B." in warnings_in(caplog)
    assert "kept as planned: A." in warnings_in(caplog)


def test_a_quantity_includes_the_started_pieces(caplog):
    instance = replanned({"B": "B,White,1,60,60\n"})
    assert sorted(instance.jobs) == ["A", "B #1", "B #2", "C", "D"]
    assert "B from 3 to 1" in caplog.text and "still to start: 0 of B" in warnings_in(caplog)


@pytest.mark.parametrize(
    ("now", "started"),
    [("2027-03-01 08:00", 2), ("2027-03-01 08:01", 3), ("01.03.2027 08:30", 3), (150, 3), ("2.5 h", 3), ("1 Mar", 0)],
)
def test_a_job_that_starts_just_now_has_not_started(now, started):
    assert len(frozen_names(replanned(now=now))) == started


def test_more_jobs_may_be_frozen_behind_the_started_ones():
    instance = replanned({"Rush": RUSH}, frozen="Rush")
    assert frozen_names(instance) == ["A", "B #1", "B #2", "Rush"]
    assert instance.not_before[instance.frozen[-1]] == 150


def test_the_earlier_sequence_is_kept_with_the_new_jobs_behind_it():
    save(evaluate(load("orders.csv", **LINE, **CALENDAR), [0, 5, 1, 4, 2, 3]), "plan.json")
    instance = replanned({"A": RUSH + ROWS["A"], "B": "B,White,4,60,60\n"}, now=1)
    names = [instance.jobs[job] for job in instance.earlier_sequence]
    assert names == ["A", "D", "B #1", "C", "B #2", "B #3", "Rush", "B #4"]


def test_the_calendar_may_change_from_now_on():
    calendar = replanned(shifts="Mon-Sat 06:00-16:00", closed="2027-03-02").line.calendar
    assert calendar.working_time(datetime(2027, 3, 8)) == timedelta(hours=50)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"now": None}, "--replan needs the moment"),
        ({"now": "10:00"}, "needs the day too"),
        ({"buffer": 2}, "a buffer of 1 after Cut .min., and this line 2"),
        ({"shifts": "Mon-Fri 07:00-14:00", "now": 150}, "working hours before now"),
        ({"behind": "3 h"}, "--behind is more than"),
        ({"behind": "1 h", "replan": None}, "Add --replan"),
        ({"current": "Cut=Red"}, "Cut has no --changeover"),
        ({"start_date": "2027-03-02 06:00"}, "Leave out --start-date"),
        ({"machines": "Paint (min),Cut (min)"}, "has the stations Cut"),
        ({"replan": "orders.csv"}, "not the JSON of a plan"),
        ({"replan": "missing.json"}, "missing.json"),
    ],
    ids=str,
)
def test_what_would_move_a_started_job_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        replanned(**options)


def test_now_does_not_go_back():
    save(evaluate(replanned(), range(6)), "later.json")
    Path("later.json").replace("plan.json")
    with pytest.raises(InputError, match=r"before the moment at which plan.json was planned"):
        replanned(now="2027-03-01 07:00")


@pytest.mark.parametrize("change", [{"version": 9}, {"sequence": ["A"]}, {"machines": 3}, {"basis": {"jobs": 1}}])
def test_a_damaged_plan_is_refused(change):
    Path("plan.json").write_text(json.dumps(json.loads(Path("plan.json").read_text()) | change))
    with pytest.raises(InputError, match=r"plan.json: It (is a damaged plan|has version 9)"):
        replanned()


@pytest.mark.parametrize("time", [None, [], "1e999999999", float("inf")], ids=str)
def test_a_time_in_a_plan_must_be_a_number(time):
    plan = json.loads(Path("plan.json").read_text())
    plan["basis"]["jobs"][0]["times"][0] = time
    Path("plan.json").write_text(json.dumps(plan))
    with pytest.raises(InputError, match="damaged plan"):
        replanned()


def test_a_plan_of_the_release_is_planned_on_from():
    path = Path(__file__).parents[1] / "release/0.1.0/schedule.json"
    plan = json.loads(path.read_text("utf-8"))
    stations = [machine["machine"] for machine in plan["machines"]]
    orders = pd.DataFrame([["Rush", *[1] * len(stations)]], columns=["Order", *stations])
    kept = plan["operations"][: 2 * len(stations)]
    now = plan["operations"][2 * len(stations)]["start"]
    instance = load(orders, time_unit=plan["time_unit"], replan=path, now=now)
    operations = evaluate(instance, [*instance.frozen, 0]).to_frame()[: len(kept)]
    assert [moment.isoformat() for moment in operations.departure] == [each["departure"] for each in kept]


def test_among_equal_plans_the_earlier_sequence_stays_and_a_new_order_keeps_its_place():
    def calm(found):
        schedule = evaluate(instance, [instance.jobs.index(name) for name in found])
        cost = reference.cost(instance, schedule.sequence, TARDINESS)
        return "".join(instance.jobs[job] for job in calmest(schedule, cost, instance.frozen, TARDINESS).sequence)

    orders = pd.DataFrame({"Order": list("ABCD"), "Due (min)": [999, 999, 999, 50], "Cut (min)": 10})
    save(evaluate(load(orders), [0, 2, 1, 3]), "plan.json")
    orders.loc[4] = ["R", 30, 10]
    instance = load(orders, replan="plan.json", now=5)
    assert calm("ABRDC") == "ABRDC"  # before D, as it is here, R would be late in the earlier sequence
    assert calm("ARCDB") == "ARCBD"
    assert calm("ADBCR") == "ACBDR"


def test_a_move_that_gains_nothing_is_undone_beside_one_that_does():
    orders = pd.DataFrame({"Order": list("ABCDE"), "Colour": list("WWWRR"), "Due (min)": 999, "Cut (min)": 10})
    save(evaluate(load(orders, family="Colour"), range(5)), "plan.json")
    orders.loc[4, "Due (min)"] = 20
    instance = load(orders, replan="plan.json", now=5)
    assert calmest(evaluate(instance, [0, 4, 3, 2, 1]), 0, [0], TARDINESS).sequence == [0, 4, 3, 1, 2]
