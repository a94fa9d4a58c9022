"""The workbook, as openpyxl reads it back."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from openpyxl import load_workbook

from blockshop import Instance, evaluate, save
from blockshop.instances.instance import changed
from tests.reports.schedules.weeks import paint_week, two_days

pytestmark = pytest.mark.usefixtures("command")  # for its empty folder


def book_of(plan):
    save(plan, "a.xlsx")
    return load_workbook("a.xlsx")


def march(day, hour):
    return datetime(2027, 3, day, hour)


def test_a_station_has_its_clock_times_changeovers_and_carried_columns():
    book = book_of(two_days())
    assert book.sheetnames == ["Operations", "Jobs", "Machines", "Summary", "Comparison", "Late orders", "Saw", "Paint"]
    header, *rows = book["Paint"].values
    assert header[:6] == ("position", "job", "Colour", "Customer", "changeover at", "changeover")
    assert header[6:] == ("start", "finish", "departure", "due")
    assert rows[1] == (2, "A #2", "Red", "Ash", None, None, march(1, 9), march(2, 7), march(2, 7), march(1, 8))
    assert rows[3] == (4, "C", "Red", "Cedar", march(2, 9), 1, march(3, 6), march(3, 7), march(3, 7), march(1, 7))
    assert "changeover" not in next(book["Saw"].values)


def test_the_comparison_and_the_late_orders_have_sheets():
    book = book_of(two_days())
    header, *plans = book["Comparison"].values
    assert header[:4] == ("plan", "late orders", "tardiness", "changeovers")
    assert plans[2] == ("Due-date sort", 2, 10, 1, 1, 9, march(3, 7), "Paint")
    assert list(book["Late orders"].values)[1:] == [
        ("C", march(1, 7), march(3, 7), 8, 1, 1),
        ("A", march(1, 8), march(2, 7), 3, 2, 2),
    ]
    assert book["Late orders"]["D2"].number_format == book["Comparison"]["C2"].number_format == 'General" hours"'
    assert book["Summary"]["B2"].alignment.wrap_text  # or a long sequence would shrink the printed page to nothing
    assert book_of(evaluate(Instance([[1]], due=[5]), [0]))["Late orders"].max_row == 1


@pytest.mark.parametrize(("shifts", "opens"), [("Mon-Fri 06:00-22:00", 6), ("Mon-Fri 18:00-06:00", 18)])
def test_a_station_prints_a_day_to_a_page_under_its_name(shifts, opens):
    sheet = book_of(paint_week(shifts))["Paint"]
    days = [(cell.value - timedelta(hours=opens)).date() for cell in sheet["G"][1:]]
    last_rows = [index + 2 for index in range(len(days) - 1) if days[index] != days[index + 1]]
    assert [page.id for page in sheet.row_breaks.brk] == last_rows != []
    assert (sheet.oddHeader.left.text.strip(), sheet.print_title_rows) == ("Paint – week 9", "$1:$1")
    assert sheet.sheet_properties.pageSetUpPr.fitToPage
    assert sheet["G2"].number_format == "ddd d mmm hh:mm"


def test_any_station_gets_a_title_that_a_workbook_allows():
    names = ["Cut/Weld [1]?", "jobs", "History", "x" * 40, "x" * 41, "'", "🔥" * 20, "R&D"]
    book = book_of(evaluate(Instance([[1] * 8], machines=names), [0]))
    expected = ["Cut-Weld (1)-", "jobs (2)", "History (2)", "x" * 31, "x" * 27 + " (2)", " (2)", "🔥" * 15, "R&D"]
    assert book.sheetnames[4:] == expected


def test_a_carried_column_takes_the_place_of_no_other_and_stays_text():
    carried = {"Start": ("=1+1",), "due": ("007",), "=A1": (" <b>&",)}
    instance = changed(Instance([[timedelta(minutes=2)]], due=[timedelta(minutes=1)]), carried=carried)
    book = book_of(evaluate(instance, [0]))
    for title in ("Operations", "Jobs", "Machine 1"):
        header, row = book[title].values
        assert len(set(header)) == len(header)
        assert {"=1+1", "007", " <b>&", timedelta(minutes=2)} <= set(row)
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}


def test_the_operations_are_those_of_the_frame():
    plan = evaluate(Instance(np.arange(30).reshape(10, 3) / 4), range(10))
    assert list(book_of(plan)["Operations"].values)[1:] == list(plan.to_frame().itertuples(index=False))


def test_names_that_look_like_markup_links_or_codes_stay_text():
    names = ["<r><t>&</t></r>", "https://example.org", "{=1+1}"]
    book = book_of(evaluate(Instance([[1]] * 3, jobs=names, machines=["P&G"]), range(3)))
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in book["P&G"]["B"][1:]] == [
        (name, "s", None) for name in names
    ]
    assert book["P&G"].oddHeader.left.text.replace("\u200b", "") == "P&&G"


def test_many_stations_need_few_open_files():
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    plan = evaluate(Instance([[1] * 100]), [0])
    with open(__file__) as file:  # noqa: PTH123
        first_free = file.fileno()
    resource.setrlimit(resource.RLIMIT_NOFILE, (first_free + 50, limits[1]))
    try:
        save(plan, "a.xlsx")
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert len(load_workbook("a.xlsx", read_only=True).sheetnames) == 104
