"""The keywords that describe a line, and the file that holds them."""

from datetime import timedelta
from math import inf
from pathlib import Path

import pytest

from blockshop import InputError, evaluate, load
from blockshop.instances import benchmarks
from blockshop.instances.serial import to_dict
from tests.files.samples import warnings_in

ORDERS = "Order,Colour,Qty,Wash (min),Paint (min),Oven (min)\nA,Red,2,3,4,9\nB,White,1,5,6,9\n"
LINE = """
family = "Colour"
carry = "Qty"
start-date = 2027-03-01 06:00:00
shifts = ["Mon-Fri 06:00-14:00", "Sat 06:00-12:00"]
closed = [2027-03-03]
buffer = 1
capacity = { Oven = 2 }

[changeover]
Wash = "0.25 h"
Paint = "colours.csv"
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("orders.csv").write_text(ORDERS)
    Path("plant").mkdir()
    Path("plant/line.toml").write_text(LINE)
    Path("plant/colours.csv").write_text(",Red,White\nRed,0,40\nWhite,10,0\n")


@pytest.mark.parametrize(
    ("buffer", "expected"),
    [
        (2, (2, 2)),
        ("Unlimited", (inf, inf)),
        (0, None),
        ("paint=1", (0, 1)),
        ({"Wash (min)": inf}, (inf, 0)),
        (["2=0", 3], (3, 0)),
        ("Wash=1,Paint=2", (1, 2)),
    ],
    ids=str,
)
def test_a_buffer_goes_by_the_station_before_it(buffer, expected):
    assert load("orders.csv", buffer=buffer).buffers == expected


@pytest.mark.parametrize("time", [15, "15", "0.25 h", "0,25 h", "0:15:00", timedelta(minutes=15)], ids=repr)
def test_a_single_time_applies_whenever_the_family_changes(time):
    instance = load("orders.csv", family="Colour", changeover=[time, "Oven=0"], capacity="Oven=2")
    assert instance.setups.tolist() == [[[0, 15], [15, 0]]] * 2 + [[[0, 0], [0, 0]]]
    assert instance.capacities == (1, 1, 2)
    assert evaluate(instance, [0, 1, 2]).makespan == 3 + 4 + 15 + 5 + 6 + 9


def test_minutes_among_hours_are_held_exactly_and_shown_briefly(caplog):
    caplog.set_level("INFO", "blockshop")
    Path("hours.csv").write_text("Order,Cut (h)\nA,0.5\nB,1\n")
    instance = load("hours.csv", changeover="10 min")
    assert instance.setups[0, 0, 1] * instance.unit * 60 == 10
    assert "Changeovers: 0.1667 hours" in caplog.text


def test_without_families_each_order_is_one(caplog):
    assert load("orders.csv", changeover=5).families.tolist() == [0, 0, 1]
    assert "Without --family" in warnings_in(caplog)


def test_a_benchmark_takes_a_line_and_is_then_no_benchmark():
    instance = load("ta001", buffer="unlimited", frozen=[3, 1])
    assert instance.frozen == (2, 0)
    assert evaluate(load("ta001", buffer=inf), range(20)).makespan < evaluate(load("ta001"), range(20)).makespan
    assert benchmarks.recognise(instance) is None


def test_frozen_jobs_go_by_name(caplog):
    assert load("orders.csv", frozen="B,A,A").frozen == (2, 0, 1)
    assert load("orders.csv", frozen=["A"]).frozen == (0, 1)
    assert not warnings_in(caplog)
    assert load("orders.csv", frozen=["A"], by_piece=True).frozen == (0,)
    assert "Not frozen: A #2" in warnings_in(caplog)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"buffer": "Pain=1"}, r"'Pain', which is no station. Did you mean Paint\? The stations are Wash, Paint, Oven"),
        ({"buffer": "Oven=1"}, "the last station"),
        ({"buffer": -1}, 'at least 0, or "unlimited"'),
        ({"buffer": [1, 2]}, "2 values for all stations"),
        ({"capacity": "2"}, "needs a station"),
        ({"capacity": {"Oven": 0}}, "at least 1"),
        ({"capacity": {"Owen": 2}}, r"Did you mean Oven\?"),
        ({"capacity": "Oven=2", "changeover": 5}, "Add --changeover Oven=0"),
        ({"changeover": "Paint=-5"}, "negative"),
        ({"changeover": "plant/colors.csv"}, r"Did you mean plant/colours.csv\?"),
        ({"frozen": "C"}, "--frozen names 'C', which is no job"),
        ({"frozen": "B,B"}, "once too often"),
    ],
    ids=str,
)
def test_a_faulty_line_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        load("orders.csv", **options)


def test_a_line_file_holds_the_keywords_and_finds_files_beside_itself():
    by_keywords = load(
        "orders.csv",
        family="Colour",
        carry=["Qty"],
        start_date="2027-03-01 06:00",
        shifts="Mo-Fr\N{NO-BREAK SPACE}6-14; Sa 6-12",
        closed=["2027-03-03"],
        buffer=1,
        capacity="Oven=2",
        changeover={"Wash": 15, "Paint": "plant/colours.csv"},
    )
    assert to_dict(load("orders.csv", line="plant/line.toml")) == to_dict(by_keywords)


def test_keywords_override_a_line_file_or_add_to_it():
    instance = load("orders.csv", line="plant/line.toml", buffer="Paint=3", closed="2027-03-04", shifts="Mo-Do 8-16")
    calendar = instance.line.calendar
    assert (instance.buffers, instance.capacities) == ((1, 3), (1, 1, 2))
    assert sorted(day.day for day in calendar.closed) == [3, 4]
    assert [shift.weekday for shift in calendar.shifts] == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bufer = 1", r"line.toml: Unknown key 'bufer'. Did you mean buffer\?"),
        ("family = Colour", "line.toml: It is not valid TOML.* Text stands in quotes"),
        ("family = true", "family must be text"),
        ('day_first = "yes"', "true or false"),
        ('[buffer]\nWash = 1\nfamily = "Colour"', "Move it above the first heading"),
        ('line = "line.toml"', "Unknown key 'line'"),
        ("version = 3", "version 3"),
    ],
)
def test_a_faulty_line_file_is_refused(text, message):
    Path("line.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load("orders.csv", line="line.toml")
