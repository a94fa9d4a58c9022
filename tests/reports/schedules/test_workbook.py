"""The workbook, as openpyxl reads it back."""

from datetime import datetime, timedelta
from pathlib import Path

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


def test_the_workbook_leads_with_the_orders():
    book = book_of(two_days())
    assert book.sheetnames[:7] == ["Orders", "Operations", "Jobs", "Machines", "Summary", "Comparison", "Late orders"]
    assert list(book.active.values) == [
        ("place", "order", "pieces", "start", "finish", "due", "slack", "tardiness", "Colour", "Customer"),
        (1, "A", 2, march(1, 6), march(2, 7), march(1, 8), None, 23, "Red", "Ash"),
        (2, "B", 1, march(1, 9), march(2, 9), march(5, 10), 73, None, "Blue", "Birch"),
        (3, "C", 1, march(2, 8), march(3, 7), march(1, 7), None, 48, "Red", "Cedar"),
    ]
    assert [row[6] for row in book["Jobs"].values] == ["tardiness", None, 23, 0, 48]


def test_a_station_has_a_row_for_each_order_and_changeover():
    book = book_of(two_days())
    header, *rows = book["Paint"].values
    assert header[:5] == ("place", "order", "pieces", "Colour", "Customer")
    assert header[5:] == ("start", "finish", "departure", "due", "changeover")
    assert rows[:3] == [
        (1, "A", 2, "Red", "Ash", march(1, 7), march(2, 7), march(2, 7), march(1, 8), None),
        (None, "Changeover: Red to Blue", None, None, None, march(2, 7), march(2, 8), None, None, 1),
        (2, "B", 1, "Blue", "Birch", march(2, 8), march(2, 9), march(2, 9), march(5, 10), None),
    ]
    assert [row[1] for row in rows[3:]] == ["Changeover: Blue to Red", "C"]
    assert [row[1] for row in book["Saw"].values] == ["order", "A", "B", "C"]


def test_a_changeover_is_named_by_the_family_that_its_station_has(command):
    Path("orders.csv").write_text("Order,Colour,Paint\nA,Red,3\nB,Blue,4\n")
    flags = "--family Colour --changeover 2 --current White --output a.xlsx"
    assert command("evaluate", "orders.csv", *flags.split())[0] == 0
    assert [(row[1], *row[3:5]) for row in load_workbook("a.xlsx")["Paint"].values][1:] == [
        ("Changeover: White to Red", 0, 2),
        ("A", 2, 5),
        ("Changeover: Red to Blue", 5, 7),
        ("B", 7, 11),
    ]


def test_a_split_order_has_one_row_but_a_station_lists_each_part():
    book = book_of(two_days([0, 3, 1, 2]))
    assert [row[:3] for row in book["Orders"].values][1:] == [(1, "A", 2), (2, "C", 1), (3, "B", 1)]
    assert [row[:3] for row in book["Saw"].values][1:] == [(1, "A", 1), (2, "C", 1), (1, "A", 1), (3, "B", 1)]


def test_the_comparison_and_the_late_orders_have_sheets():
    book = book_of(two_days())
    header, *plans = book["Comparison"].values
    assert header[:4] == ("plan", "late orders", "tardiness", "changeovers")
    assert plans[2] == ("Due-date sort", 2, 27, 1, 1, 9, march(3, 7), "Paint")
    assert list(book["Late orders"].values)[1:] == [
        ("C", march(1, 7), march(3, 7), 48, 1, 1),
        ("A", march(1, 8), march(2, 7), 23, 2, 2),
    ]
    assert book["Late orders"]["D2"].number_format == book["Comparison"]["C2"].number_format == 'General" hours"'
    assert book["Summary"]["B2"].alignment.wrap_text  # or a long sequence would shrink the printed page to nothing
    assert book_of(evaluate(Instance([[1]], due=[5]), [0]))["Late orders"].max_row == 1


@pytest.mark.parametrize(("shifts", "opens"), [("Mon-Fri 06:00-22:00", 6), ("Mon-Fri 18:00-06:00", 18)])
def test_a_station_prints_a_day_to_a_page_under_its_name(shifts, opens):
    sheet = book_of(paint_week(shifts))["Paint"]
    days = [(cell.value - timedelta(hours=opens)).date() for cell in sheet["F"][1:]]
    last_rows = [index + 2 for index in range(len(days) - 1) if days[index] != days[index + 1]]
    assert [page.id for page in sheet.row_breaks.brk] == last_rows != []
    assert (sheet.oddHeader.left.text.strip(), sheet.print_title_rows) == ("Paint – week 9", "$1:$1")
    assert sheet.sheet_properties.pageSetUpPr.fitToPage
    assert sheet["F2"].number_format == "ddd d mmm hh:mm"


def test_any_station_gets_a_title_that_a_workbook_allows():
    names = ["Cut/Weld [1]?", "jobs", "History", "x" * 40, "x" * 41, "'", "🔥" * 20, "R&D"]
    book = book_of(evaluate(Instance([[1] * 8], machines=names), [0]))
    expected = ["Cut-Weld (1)-", "jobs (2)", "History (2)", "x" * 31, "x" * 27 + " (2)", " (2)", "🔥" * 15, "R&D"]
    assert book.sheetnames[4:] == expected


def test_a_carried_column_takes_the_place_of_no_other_and_stays_text():
    carried = {"Start": ("=1+1",), "due": ("007",), "=A1": (" <b>&",)}
    instance = changed(Instance([[timedelta(minutes=2)]], due=[timedelta(minutes=1)]), carried=carried)
    book = book_of(evaluate(instance, [0]))
    for title in ("Orders", "Operations", "Jobs", "Machine 1"):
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
