"""Shifts, dated hours, zones and working days, from the flags to the clock times of a plan."""

import json
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from blockshop import evaluate, load, save
from blockshop.instances.serial import from_dict, to_dict
from blockshop.orchestration.plan import StoredInstance
from blockshop.orchestration.sources import find_instances
from blockshop.reports.schedules.answer import Answer
from blockshop.reports.schedules.chart import Chart
from tests.files.samples import warnings_in

DAYS = "--shifts=Mon-Fri 06:00-14:00"
NIGHTS = "--shifts=Mon-Fri 22:00-02:00,02:30-06:00"
MONDAY = "--start-date=2027-03-01 06:00"
BERLIN = "--timezone=Europe/Berlin"
SIX_HOURS = "Job,Cut (h)\nA,6\n"
TEN_HOURS = "Job,Cut (h)\nA,10\n"
SUMMER = "Job,Due,Cut (h)\nA,2027-03-29T14:00+02:00,16\n"


@pytest.fixture
def run(command):
    def evaluated(sheet, *flags):
        Path("orders.csv").write_text(sheet)
        return command("evaluate", "orders.csv", *flags, "--json")

    return evaluated


@pytest.mark.parametrize(
    ("sheet", "flags", "end"),
    [
        (SIX_HOURS, ["--start-date=2027-03-05 22:00", NIGHTS], "03-06T04:30:00"),
        (SIX_HOURS, ["--start-date=2027-03-02 22:00", NIGHTS, "--closed=2027-03-03"], "03-03T04:30:00"),
        (SIX_HOURS, ["--start-date=2027-03-03 22:00", NIGHTS, "--closed=2027-03-03"], "03-05T04:30:00"),
        (SIX_HOURS, ["--start-date=2027-03-01 00:00", NIGHTS], "03-02T04:30:00"),
        (TEN_HOURS, ["--start-date=2027-03-05 08:00", "--shifts=Mon-Fri 8-17; Fri 8-12"], "03-08T14:00:00"),
        ("Job,Weld (days),Paint (days)\nA,2,1\n", [MONDAY, DAYS], "03-03T14:00:00"),
        ("Job,Weld\nA,3\n", [MONDAY, DAYS, "--time-unit=days"], "03-03T14:00:00"),
        ("Job,Weld (weeks)\nA,1\n", [MONDAY, DAYS], "03-05T14:00:00"),
        ("Job,Weld,Paint\nA,1 d,2 h\n", [MONDAY, DAYS], "03-02T08:00:00"),
        ("Job,Weld\nA,1 d 2 h\n", [MONDAY, DAYS], "03-02T08:00:00"),
        ("Job,Qty,Weld (pcs/day)\nA,6,4\n", [MONDAY, DAYS], "03-02T10:00:00"),
        ("Job,Weld (days)\nA,3\n", [MONDAY], "03-04T06:00:00"),
        ("Job,Cut (h)\nA,1\nB,1\n", [MONDAY, DAYS, "--changeover=1 day"], "03-02T08:00:00"),
        (TEN_HOURS, [MONDAY, DAYS, "--extra=2027-03-01 15:00..2027-03-01 18:00"], "03-01T17:00:00"),
        (TEN_HOURS, [MONDAY, DAYS, "--extra=2027-03-01 23:00..02:00"], "03-02T01:00:00"),
        (SIX_HOURS, [MONDAY, DAYS, "--closed=2027-03-01", "--extra=2027-03-01 08:00..16:00"], "03-01T14:00:00"),
        (SIX_HOURS, [MONDAY, DAYS, "--closed=2027-03-01 08:00..2027-03-01 09:30"], "03-01T13:30:00"),
        (SIX_HOURS, [MONDAY, DAYS, "--closed=2027-03-01 08:00..2027-03-02"], "03-03T10:00:00"),
        (SIX_HOURS, ["--start-date=2027-03-27 22:00", BERLIN], "03-28T05:00:00+02:00"),
        (SIX_HOURS, ["--start-date=2027-10-30 21:30", BERLIN], "10-31T02:30:00+01:00"),
        (SIX_HOURS, ["--start-date=2027-10-30T18:30Z", BERLIN], "10-31T02:30:00+02:00"),
    ],
)
def test_the_end(run, sheet, flags, end):
    status, output, errors = run(sheet, *flags)
    assert status == 0, errors
    assert json.loads(output)["end_date"] == f"2027-{end}"


@pytest.mark.parametrize(
    ("sheet", "flags", "expected"),
    [
        ("Job,Due (days),Cut (h)\nA,1,10\nB,2,10\n", [MONDAY, DAYS], {"late": 2}),
        ("Job,Due,Cut (h)\nA,2027-03-01,6\n", ["--start-date=2027-03-01 22:00", NIGHTS], {"tardiness": 0}),
        ("Job,Due,Cut (h)\nA,2027-03-01,8\n", ["--start-date=2027-03-01 22:00", NIGHTS], {"late": 1}),
        (SUMMER, ["--start-date=2027-03-26T06:00+01:00", DAYS, BERLIN], {"tardiness": 0}),
        (
            "Order,Due,Cook (min),Fill (min)\nA,2027-03-28 06:00,270,180\n",
            ["--start-date=2027-03-27 22:00", BERLIN],
            {"tardiness": 30},
        ),
    ],
)
def test_the_lateness(run, sheet, flags, expected):
    assert json.loads(run(sheet, *flags)[1]).items() >= expected.items()


@pytest.mark.parametrize(
    ("sheet", "flags", "message"),
    [
        (SUMMER, ["--start-date=2027-03-26T06:00+01:00", DAYS], "--timezone Europe/Berlin"),
        (f"{SUMMER}B,2027-03-26T14:00+01:00,1\n", [MONDAY], "different offsets"),
        (SIX_HOURS, [MONDAY, "--timezone=Europe/Berln"], "Did you mean Europe/Berlin?"),
        (SIX_HOURS, [MONDAY, "--timezone=../Berlin"], "takes a name such as"),
        (SIX_HOURS, [MONDAY, "--extra=2027-03-06"], "needs the hours"),
        (SIX_HOURS, ["--extra=2027-03-06 06:00..12:00"], "--extra needs the start"),
        (SIX_HOURS, [MONDAY, "--closed=2027-03-06 06:00"], "Give its end too"),
        (SIX_HOURS, [MONDAY, "--closed=2027-03-06 06:00..2027-03-05 06:00"], "ends after it begins"),
    ],
)
def test_what_is_unclear_is_refused(run, sheet, flags, message):
    status, _, errors = run(sheet, *flags)
    assert status == 2 and message in errors


def test_every_output_shows_the_clock_of_the_line(tmp_path):
    orders = pd.DataFrame({"Job": ["A", "B"], "Due": "2027-03-28 09:00", "Cut (h)": [5, 1]})
    instance = load(orders, start_date=datetime(2027, 3, 27, 22, tzinfo=ZoneInfo("Europe/Berlin")))
    schedule = evaluate(from_dict(to_dict(instance)), [0, 1])
    assert [str(moment) for moment in schedule.to_frame().start] == [
        "2027-03-27 22:00:00+01:00",
        "2027-03-28 04:00:00+02:00",
    ]
    save(schedule, tmp_path / "plan.csv")
    assert "2027-03-28 04:00:00+02:00" in (tmp_path / "plan.csv").read_text()
    save(schedule, tmp_path / "plan.xlsx")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None, engine="openpyxl").values()
    cells = [cell for sheet in sheets for cell in sheet.to_numpy(object).flat if isinstance(cell, datetime)]
    assert {cell.hour for cell in cells} == {22, 4, 5, 9}
    assert Chart(Answer.of(schedule)).end == 7 * 3600


OLD_SHIFTS = "Mon-Fri 22:00-02:00,02:30-06:00; Sat 9:00-5:00; Sat 10:00-11:00"
AS_RELEASED = "Mon-Fri 02:30-06:00,22:00-02:00; Sat 09:00-05:00,10:00-11:00"


def test_a_line_file_of_a_release_keeps_its_hours(command, caplog):
    Path("orders.csv").write_text(SIX_HOURS)
    Path("line.toml").write_text(f'shifts = "{OLD_SHIFTS}"')
    stored = to_dict(load("orders.csv", line="line.toml", start_date="2027-03-05 22:00"))
    assert (stored["version"], stored["calendar"]["shifts"]) == (3, AS_RELEASED)
    assert "add version = 2" in warnings_in(caplog)
    assert to_dict(from_dict(stored)) == stored


def test_a_sweep_of_a_release_goes_on_with_its_hours_its_days_and_its_due_dates(command):
    Path("orders.csv").write_text("Job,Due,Cut (days)\nA,2027-03-01,1\n")
    calendar = {"start": "2027-03-01T22:00:00", "shifts": AS_RELEASED, "closed": []}
    options = {"start_date": calendar["start"], "shifts": OLD_SHIFTS, "objective": "tardiness"}
    stored = {"format": "blockshop-instance", "version": 3, "name": "orders", "jobs": ["A"], "machines": ["Cut (days)"]}
    stored |= {"time_unit": "days", "unit": "1/12", "ticks": [[12]], "due": [1], "calendar": calendar}
    released = StoredInstance.of(from_dict(stored))
    found, _ = find_instances("orders.csv", Path(), options, holds=lambda instance, _: instance == released)
    assert found == [released]
