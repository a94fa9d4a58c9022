"""Due dates and releases as people save them. The plan starts on Monday 1 March 2027 at 06:00."""

import csv
from datetime import date, datetime
from io import StringIO

import pandas as pd
import pytest

from blockshop import InputError, evaluate, load
from blockshop.instances.ticks import NO_DEADLINE
from tests.files.samples import warnings_in, xlsx

START = {"start_date": "2027-03-01 06:00"}
SHIFTS = {"shifts": "Mon-Fri 06:00-14:00,14:30-22:00"}  # 930 minutes a day
BEGINNING_OF_4_MARCH = 18 * 60 + 2 * 24 * 60
END_OF_4_MARCH = BEGINNING_OF_4_MARCH + 24 * 60


def rows(*cells):
    return [["Order", "When", "Cut (min)"], *([f"J{row}", cell, 10] for row, cell in enumerate(cells))]


def sheet(*cells):
    csv.writer(text := StringIO()).writerows(rows(*cells))
    return text.getvalue()


def amounts(instance, feature):
    return [None if ticks == NO_DEADLINE else ticks * instance.unit for ticks in getattr(instance, feature).tolist()]


@pytest.fixture
def due(read):
    return lambda *cells, **options: amounts(read(sheet(*cells), due="When", **START | options), "due")


@pytest.fixture
def releases(read):
    return lambda *cells, **options: amounts(read(sheet(*cells), release="When", **START | options), "releases")


@pytest.mark.parametrize(
    "cell",
    [
        *("2027-03-04", "2027/3/4", "2027-03-04 00:00:00", "04.03.2027", "4.3.27", "4. 3. 2027", "04.03."),
        *("4 Mar 2027", "4-Mar-27", "4-Mar", "March 4, 2027", "4th of March 2027", "4. März 2027", "2027年3月4日"),
        *("Thu 04.03.2027", "Do, 04.03.2027", "Thursday, 4 March 2027", "46450", "20270304"),
    ],
)
def test_a_day_is_due_at_its_end_and_released_at_its_beginning(due, releases, cell):
    assert due(cell) == [END_OF_4_MARCH]
    assert releases(cell) == [BEGINNING_OF_4_MARCH]


@pytest.mark.parametrize(
    "cell",
    ["2027-03-04 15:00", "2027-03-04T15:00:00", "04.03.2027 15:00 Uhr", "4 Mar 2027 3:00 PM", "4 Mar 3pm", "46450.625"],
)
def test_a_time_of_day_is_kept(due, releases, cell):
    assert due(cell) == releases(cell) == [BEGINNING_OF_4_MARCH + 15 * 60]


def test_a_written_midnight_is_meant_only_beside_other_times_of_day(due):
    assert due("2027-03-04 00:00", "2027-03-04 01:00") == [BEGINNING_OF_4_MARCH, BEGINNING_OF_4_MARCH + 60]
    assert due("2027-03-04 24:00") == [END_OF_4_MARCH]


def test_the_dates_of_a_workbook_and_of_a_frame(read):
    table = rows(date(2027, 3, 4), datetime(2027, 3, 4), datetime(2027, 3, 4, 1))
    frame = pd.DataFrame(table[1:], columns=table[0]).astype({"When": "datetime64[s]"})
    for instance in (read(xlsx(table), "week.xlsx", due="When", **START), load(frame, due="When", **START)):
        assert amounts(instance, "due") == [END_OF_4_MARCH, END_OF_4_MARCH, BEGINNING_OF_4_MARCH + 60]


def test_slashes_are_settled_by_the_column_or_by_a_flag(due):
    assert due("4/3/2027", "15/3/2027")[0] == due("3/4/2027", "3/15/2027")[0] == END_OF_4_MARCH
    assert due("4/3/2027", day_first=True) == due("3/4/2027", month_first=True) == [END_OF_4_MARCH]
    assert due("3/3/2027") == [BEGINNING_OF_4_MARCH]
    assert due("03.04.2027", month_first=True) == due("04.03.2027", "3/15/2027")[:1] == [END_OF_4_MARCH]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["3/3/2027", "3/4/2027"], {}, "row 3, .* could be 3 April or 4 March. Add --day-first or --month-first"),
        (["15/3/2027", "3/16/2027"], {}, "row 3, .* no date with the day first"),
        (["15/3/2027"], {"month_first": True}, "no date with the month first"),
        (["2027-02-30"], {}, "row 2, .* no date such as"),
        (["2027-03-04", "soon"], {}, "row 3, .* 'soon', which is not a date"),
        (["2027-03-04", ""], {}, "row 3, .* --blank-as-no-deadline"),
        (["2027-03-04"], {"start_date": None}, "add --start-date"),
        (["2027-03-04"], {"day_first": True, "month_first": True}, "contradict"),
        (["5"], {"start_date": "Monday"}, "--start-date must look like"),
        (["5"], {"start_date": None, **SHIFTS}, "--shifts needs the start"),
        (["5"], {"closed": "2027-03-02 10:00"}, "Give its end too"),
        (["5"], {"closed": "2027-03-05..2027-03-02"}, "runs from 2027-03-05 to 2027-03-02"),
        (["5"], {"closed": "Easter"}, "A date in --closed is 'Easter'"),
    ],
)
def test_what_is_open_or_faulty_is_refused(due, cells, options, message):
    with pytest.raises(InputError, match=message):
        due(*cells, **options)


def test_a_moment_in_a_closed_period_is_the_working_time_at_which_that_began(due, releases):
    moments = ["2027-03-01 14:10", "2027-03-01 23:00", "2027-03-02 05:59", "2027-03-02 06:01", "2027-03-07 12:00"]
    assert due(*moments, **SHIFTS) == releases(*moments, **SHIFTS) == [480, 930, 930, 931, 5 * 930]


@pytest.mark.parametrize(
    "closed", ["2027-03-02,2027-03-03", "02.03.2027..03.03.2027", [date(2027, 3, 2), "3 Mar"], "2 Mar - 3 Mar"], ids=str
)
def test_closed_days_do_not_count(due, closed):
    assert due("2027-03-03", "2027-03-04", closed=closed, **SHIFTS) == [930, 2 * 930]


def test_a_day_ends_with_its_night_shift(due):
    assert due("2027-03-01", "2027-03-02", shifts="Mon-Fri 22:00-06:00") == [480, 960]


def test_what_lies_before_the_start_is_overdue_or_there(due, releases, caplog):
    assert releases("2027-02-25", "", **SHIFTS) == [0, 0]
    assert due("2027-02-25", **SHIFTS) == [-930]
    assert "due before the work begins: 1" in caplog.text


def test_plain_numbers_are_working_time_from_the_start(due):
    assert due("1000", "2 h", **SHIFTS) == [1000, 120]


def test_no_deadline(due):
    assert due("9999-12-31", "", "4 Mar", blank_as_no_deadline=True) == [None, None, END_OF_4_MARCH]


def test_zones_count_if_the_line_has_one(due, caplog):
    assert due("2027-03-01T07:00Z", start_date="2027-03-01 06:00", timezone="Europe/Berlin") == [120]
    assert due("2027-03-01T08:00+01:00", start_date="2027-03-01 06:00+01:00") == [120]
    assert due("2027-03-01T07:00Z") == [60]
    assert "time zones" in warnings_in(caplog)


def test_a_date_far_from_the_start_is_doubted(due, caplog):
    due("2026-03-04")
    assert "far from the start" in warnings_in(caplog)


def test_a_clock_time_is_held_exactly_among_hours(read):
    instance = read("Order,Due,Cut (h)\nA,2027-03-01 06:20,0.5\n", objective="tardiness", **START)
    assert evaluate(instance, [0]).tardiness == 1 / 6


@pytest.mark.parametrize("start", ["01.03.2027 06:00", "1 Mar 2027 6am", datetime(2027, 3, 1, 6)], ids=str)
def test_the_start_is_written_as_any_date_is(due, start):
    assert due("4 Mar", start_date=start) == [END_OF_4_MARCH]
