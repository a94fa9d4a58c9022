"""Stations that are down, cannot pause or run on, and waiting limits under shifts, as a planner meets them."""

from datetime import datetime, timedelta
from io import StringIO
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from matplotlib.dates import date2num

from blockshop import InputError, draw, evaluate, load, save, solve
from blockshop.problem import reference
from blockshop.problem.feasibility import violations
from blockshop.reports.schedules.answer import Answer

PLANTS = Path(__file__).with_name("plants")
FRIDAY = {"start_date": "2027-03-05 06:00", "shifts": "Mon-Fri 06:00-10:00,10:30-14:00"}
SHEET = """Order,Colour,Due,Paint (min),Oven (min)
A,Red,2027-03-05,150,60
B,Blue,2027-03-05,60,60
C,Red,2027-03-05,210,90
"""


def plan(sheet=SHEET, **options):
    instance = load(StringIO(sheet), **(options if "replan" in options else FRIDAY | options))
    return evaluate(instance, instance.earlier_sequence or range(instance.n))


def moments(schedule, station, columns=("start", "finish")):
    frame = schedule.to_frame()
    rows = frame[frame.machine.str.startswith(station)][list(columns)].itertuples(index=False)
    return [" ".join(f"{moment:%a %H:%M}".removeprefix("Fri ") for moment in row) for row in rows]


@pytest.fixture
def replan(tmp_path):
    def anew(schedule, now, sheet=SHEET, **options):
        path = tmp_path / f"plan{len(list(tmp_path.iterdir()))}.json"
        save(schedule, path)
        return plan(sheet, replan=path, now=f"2027-03-{now}", **options)

    return anew


def test_a_station_that_is_down_lets_a_finished_job_out_and_takes_none_in():
    schedule = plan(down={"Paint": "2027-03-05 08:30..09:00"})
    assert moments(schedule, "Paint")[:2] == ["06:00 08:30", "09:00 10:00"]
    assert moments(schedule, "Oven")[0] == "08:30 09:30"


def test_a_changeover_stands_still_while_its_station_is_down(tmp_path):
    schedule = plan(family="Colour", changeover={"Paint": 20}, down="Paint=2027-03-05 08:40..09:00")
    save(schedule, tmp_path / "plan.xlsx")
    rows = pd.read_excel(tmp_path / "plan.xlsx", "Paint (min)")[1:4]
    assert [f"{row.order} {row.start:%H:%M} {row.finish:%H:%M}" for row in rows.itertuples()] == [
        "Changeover: Red to Blue 08:30 09:10",
        "Down 08:40 09:00",
        "B 09:10 10:40",
    ]
    assert "down" in [text.get_text() for text in draw(schedule).legends[0].get_texts()]


def test_the_chart_shows_no_work_where_a_lot_starves():
    figure = draw(plan("Order,Qty,Paint (min),Oven (min)\nWO-1,4,30,30\n", down="Paint=2027-03-05 07:00..09:00"))
    (work,) = (patch.get_path() for patch in figure.axes[0].patches if patch.get_label() == "_working")
    is_drawn = [work.contains_point((date2num(datetime(2027, 3, 5, hour, 15)), 1)) for hour in (7, 8, 9)]
    assert is_drawn == [True, False, False]


def test_a_day_of_being_down_has_its_night_shift():
    schedule = plan(shifts="22:00-06:00", down="Paint=2027-03-05")
    assert moments(schedule, "Paint")[0] == "Sat 22:00 Sun 00:30"


def test_a_job_waits_until_it_can_pass_a_no_pause_station_unbroken():
    assert moments(plan(no_pause="Oven"), "Oven") == ["08:30 09:30", "10:30 11:30", "Mon 06:00 Mon 07:30"]


def test_a_job_that_ran_on_leaves_when_the_line_opens_and_is_late_until_then():
    schedule = plan(runs_on="Oven")
    assert moments(schedule, "Oven", ["start", "finish", "departure"])[1:] == [
        "09:30 10:30 10:30",
        "13:30 15:00 Mon 06:00",
    ]
    assert (schedule.orders[-1].finish, schedule.tardiness) == (datetime(2027, 3, 8, 6), 54 * 60)
    assert plan(SHEET.replace("210,90", "210,30"), runs_on="Oven").tardiness == 0  # done as the line closes


def test_stops_between_the_ticks_of_the_times_are_kept():
    sheet = "Order,Paint (h),Oven (h)\nA,3,2\n"
    assert moments(plan(sheet, no_pause="Oven", down="Oven=2027-03-05 10:30..10:50"), "Oven") == ["10:50 12:50"]


def test_a_stop_that_no_job_meets_changes_nothing():
    sheet = (
        "Order,Due,Mask (min),Paint (min),Pack (min)\nA,2027-03-05,5,235,0\nB,2027-03-05,0,210,0\nC,2027-03-05,9,0,1\n"
    )
    with_stop = plan(sheet, down="Pack=2027-04-01")
    assert with_stop.orders == plan(sheet).orders and with_stop.to_frame().equals(plan(sheet).to_frame())


def test_a_wait_counts_by_the_clock():
    sheet = "Order,Cool (min),Fill (min)\nA,180,5\nB,60,5\n"
    assert moments(plan(sheet, max_wait=30), "Cool")[1] == "09:00 10:00"
    assert moments(plan(sheet, max_wait=29), "Cool")[1] == "09:01 10:31"
    assert moments(plan(sheet, max_wait=29, no_pause="Cool"), "Cool")[1] == "10:30 11:30"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"no_pause": "Paint", "shifts": "06:00-09:00"}, "C takes 210 minutes at Paint, which cannot pause, and the"),
        ({"no_pause": "Paint,Oven", "max_wait": 10}, "C fits nowhere in the shifts"),
        ({"no_pause": "Ovne"}, "--no-pause names 'Ovne', which is no station. Did you mean"),
        ({"down": "2027-03-05"}, "--down needs a station"),
        ({"down": "Oven="}, "--down needs a period"),
        ({"down": "Oven=2027-03-05 08:00"}, "Give its end too"),
        ({"down": "Oven=2027-03-05", "start_date": None, "shifts": None}, "--down needs the start of the plan"),
    ],
)
def test_what_cannot_be_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        plan(**options)


def test_the_line_file_and_the_flags_add_up(tmp_path):
    path = tmp_path / "line.toml"
    path.write_text('no-pause = "Oven"\n[down]\nPaint = ["2027-03-05 06:00..07:00", 2027-03-08]\n')
    schedule = plan(line=path, down="Paint=2027-03-05 07:00..07:10")
    assert moments(schedule, "Paint") == ["07:10 09:40", "10:30 11:30", "11:30 Tue 07:00"]


def test_a_replan_keeps_the_stops_and_changes_them_only_from_now_on(replan):
    first = plan(down="Paint=2027-03-05 07:00..09:00")
    assert replan(first, "05 08:00").to_frame().equals(first.to_frame())
    assert moments(replan(first, "05 08:00", down="Paint=none"), "Paint")[0] == "06:00 09:30"
    assert moments(replan(first, "05 08:00", down="Paint=2027-03-05 06:00..09:30"), "Paint")[0] == "06:00 11:30"


def test_a_replan_says_what_has_begun_and_cannot_keep_the_rules(replan, caplog):
    replan(plan(no_pause="Oven"), "05 09:00", down="Oven=2027-03-05 09:10..11:00")
    assert "Oven cannot pause, but these have begun there and meet a stop: A." in caplog.text


def test_a_line_that_is_behind_has_not_filled_its_oven_before_the_break(replan):
    schedule = replan(plan(no_pause="Oven"), "05 09:50", behind=50)
    assert moments(schedule, "Oven")[0] == "10:30 11:30"
    assert moments(schedule, "Paint")[:2] == ["06:50 09:20", "10:30 11:30"]


def test_a_job_in_the_oven_overnight_is_not_finished(replan, caplog):
    sheet = SHEET.replace("Colour", "Made").replace("A,Red", "A,1").replace("Blue", "1").replace("Red", "0")
    schedule = replan(plan(runs_on="Oven"), "05 14:30", sheet, done="Made")
    assert moments(schedule, "Oven")[-1] == "13:30 15:00" and "planned again" not in caplog.text


def test_save_does_not_overwrite_the_plan_that_was_read(replan, tmp_path):
    schedule = replan(plan(), "05 08:00")
    with pytest.raises(InputError, match="it is the file that was read"):
        save(schedule, tmp_path / "plan0.json")


COATING = {
    "sheet": "Open orders",
    "routing": "Routing L1",
    "job_column": "Prod. Order",
    "blank_as_zero": True,
    "weight": "ABC: A=5,B=2,C=1",
    "family": "Colour",
    "changeover": {"Booth": "Colour change"},
    "buffer": 2,
    "capacity": {"Wash": 4, "Oven": 12},
    "shifts": "Mon-Fri 06:00-10:00,10:30-18:00,18:30-22:00",
    "no_pause": "Oven",
    "down": {"Booth": "2027-03-03 06:00..10:00"},
}


def first_line(day, folder):
    book = openpyxl.load_workbook(PLANTS / f"coating-{day}.xlsx")
    orders = book["Open orders"]
    for row in range(orders.max_row, 4, -1):
        if orders.cell(row, 16).value != "L1":
            orders.delete_rows(row)
    book.save(folder / f"{day}.xlsx")
    return folder / f"{day}.xlsx"


@pytest.mark.slow
def test_the_coating_line_is_planned_on_monday_and_again_on_tuesday(tmp_path):
    moment = {"start_date": "2027-03-01 06:00"}
    for day in ("monday", "tuesday"):
        result = solve(load(first_line(day, tmp_path), **COATING, **moment), iterations=1500)
        answer, instance = Answer.of(result), result.schedule.instance
        assert answer.cost <= answer.grouped_rule.cost and answer.changeovers <= answer.grouped_rule.changeovers
        assert not list(violations(instance, reference.timetable(instance, result.sequence), result.sequence))

        frame = result.schedule.to_frame()
        oven, booth = (frame[frame.machine == f"{station} (min)"] for station in ("Oven", "Booth"))
        shifts = [
            pd.cut(oven[edge].dt.hour + oven[edge].dt.minute / 60, [5, 10.1, 18.1, 23]) for edge in ("start", "finish")
        ]
        assert shifts[0].equals(shifts[1]) and (oven.finish - oven.start <= timedelta(minutes=30)).all()
        assert not booth.start.between("2027-03-03 06:00", "2027-03-03 10:00", "left").any()
        assert not booth.finish.between("2027-03-03 06:00", "2027-03-03 10:00", "right").any()
        save(result, tmp_path / f"{day}.json")
        moment = {"replan": tmp_path / f"{day}.json", "now": "2027-03-02 10:00", "behind": "2h"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "hours",
    [{}, {"shifts": "06:00-14:00,14:30-22:00", "no_pause": "Cook,Cool", "down": "Fill=2027-03-26 09:00..13:00"}],
)
def test_no_batch_of_the_sauces_waits_over_20_minutes(hours):
    options = {"routing": "Recipes", "due": "Truck leaves", "family": "Allergen", "changeover": {"Fill": "CIP"}}
    options |= {"start_date": "2027-03-25 06:00", "timezone": "Europe/Berlin"} | hours

    def longest_wait(**limit):
        frame = solve(load(PLANTS / "sauces.xlsx", **options, **limit), iterations=100).schedule.to_frame()
        cooled, filled = (frame[frame.machine == f"{station} (min)"].set_index("job") for station in ("Cool", "Fill"))
        return (filled.start - cooled.finish).max()

    assert longest_wait(max_wait={"Cool": 20}) <= timedelta(minutes=20) < longest_wait()
