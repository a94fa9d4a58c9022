"""`blockshop init`, as a planner uses it. The workbooks in `plants/` are as an ERP system exports them."""

import shutil
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest

from blockshop import load
from tests.files.samples import CSV, ROWS, SHOP, shop, values, warnings_in, xlsx

WEEK = Path(__file__).parents[2] / "examples/week"
MINUTE = timedelta(minutes=1)


@pytest.fixture
def init(command):
    """Writes line.toml for a file, makes the planner's edits to it, and gives it as it was written."""

    def init(source, *flags, edits=()):
        status, _, err = command("init", source, *flags)
        assert status == 0, err
        written = text = Path("line.toml").read_text("utf-8")
        for old, new in dict(edits).items():
            assert text.count(old) == 1, old
            text = text.replace(old, new)
        Path("line.toml").write_text(text, "utf-8")
        return written

    return init


def plant(name):
    return shutil.copy(Path(__file__).with_name("plants") / name, name)


def cells(book, sheet, **options):
    return pd.read_excel(book, sheet, engine="openpyxl", dtype=object, keep_default_na=False, **options)


def minutes(instance, ticks):
    return [each * instance.unit for each in ticks.tolist()]


def day(cell):
    return cell if isinstance(cell, datetime) else datetime.strptime(cell, "%d.%m.%Y")


def assert_changeovers(instance, station, families, time_between):
    table = instance.line.stations[station].changeovers * instance.unit
    family_of = dict(zip(families, instance.families.tolist(), strict=True))
    for before in family_of:
        for after in family_of.keys() - {before}:
            assert table[family_of[before], family_of[after]] == time_between(before, after)


def test_the_coating_plant_is_read_right_after_four_edits(init):
    book, start = plant("coating-monday.xlsx"), datetime(2027, 3, 1, 6)
    edits = {
        "# blank_as_zero": "blank_as_zero",
        '# weight = "Prio: as is"': 'weight = "ABC: A=5,B=2,C=1"',
        "# family =": "family =",
        '# "Hang" = "Colour change"\n': '"Booth" = "Colour change"\n',
    }
    written = init(book, edits=edits)
    instance = load(book, line="line.toml", start_date=start)

    orders = cells(book, "Open orders", header=3).iloc[:150]
    for name in (*orders.columns, "Routing L2", "Colour change EUR"):
        assert f"#   {name}  " in written
    pieces = orders.loc[orders.index.repeat(orders["Order qty"].astype(int))]
    routing, slower = (
        cells(book, f"Routing {line}", index_col="Material").drop(columns="Description") for line in ("L1", "L2")
    )
    assert (instance.n, instance.objective, instance.machines) == (2618, "tardiness", tuple(routing.columns))
    assert list(instance.orders) == pieces["Prod. Order"].tolist()
    assert values(instance) == [
        [time or 0 for time in row] for row in routing.loc[pieces["Material"]].to_numpy().tolist()
    ]
    assert (instance.lines, '# assigned = "Line"' in written) == (("L1", "L2"), True)
    assert instance.allowed.tolist() == [[True] * 2618, pieces["Material"].isin(slower.index).tolist()]
    assert (instance.times_by_line[1, instance.allowed[1]] / 100).tolist() == [
        [time or 0 for time in slower.loc[product]] for product in pieces["Material"] if product in slower.index
    ]
    ends = [day(cell) + timedelta(days=1) for cell in pieces["Delivery date"]]
    assert minutes(instance, instance.due) == [(end - start) / MINUTE for end in ends]
    ready = [max(start, day(cell or start)) for cell in pieces["Mat. avail."]]
    assert minutes(instance, instance.releases) == [(moment - start) / MINUTE for moment in ready]
    assert instance.weights.tolist() == pieces["ABC"].map({"A": 5, "B": 2, "C": 1}).tolist()
    changes = cells(book, "Colour change", index_col=0)
    colours = [f"RAL {colour.strip()[-4:]}" for colour in pieces["Colour"]]
    assert_changeovers(instance, 4, colours, lambda before, after: changes.loc[before, after])


def test_the_sauce_plant_is_read_right_after_three_edits(init, command):
    book, start = plant("sauces.xlsx"), datetime(2027, 3, 25, 6)
    written = init(book, edits={"# due =": "due =", "# family =": "family =", '# "Mix" = "CIP"': '"Fill" = "CIP"'})
    assert "# ? Truck leaves holds dates" in written
    instance = load(book, line="line.toml", start_date=start)

    orders = cells(book, "Process orders", header=2)
    batches = orders.loc[orders.index.repeat(orders["Batches"].astype(int))]
    assert (instance.n, list(instance.orders)) == (103, batches["Process order"].tolist())
    assert values(instance) == cells(book, "Recipes", index_col=0).loc[batches["Recipe"]].to_numpy().tolist()
    assert minutes(instance, instance.due) == [(leaves - start) / MINUTE for leaves in batches["Truck leaves"]]
    cleaning = cells(book, "CIP").set_index(["From", "To"])["Minutes"]
    assert_changeovers(instance, 3, batches["Allergen"].tolist(), lambda before, after: cleaning[before, after])
    assert "blockshop init" in command("evaluate", book, "--routing", "Recipes", "--start-date", start)[2]


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        "Machine,007,Müller,A-12\nCut,10.5,4,6\nWeld,4,7.25,8\nPaint,3,9,2\n",
        "Job,Machine,Time,Qty\nA,Cut,3,2\nA,Weld,4,2\n",
        'Order,Pos,"Due\n""soon"" \\",Cut\nA,1,9,3\nA,2,8,4\n',
        "3,4\n5,6\n",
    ],
)
def test_the_file_as_written_reads_a_clear_sheet_as_no_file_does(init, text):
    Path("a.csv").write_text(text, "utf-8")
    assert "# ?" not in init("a.csv")
    assert shop(load("a.csv", line="line.toml")) == shop(load("a.csv"))


def test_several_doubts_are_settled_by_taking_marks_away(init):
    Path("a.csv").write_text("Job,Racks,Cut,Cut to length\nA,2,3,4\n")
    edits = {'# "Racks",  # to leave': '"Racks",  # to leave', '# "Cut to length",  # if': '"Cut to length",  # if'}
    assert init("a.csv", edits=edits).count("# ? ") == 2
    assert load("a.csv", line="line.toml").machines == ("Cut", "Cut to length")


def test_a_routing_in_another_folder_is_found_from_the_line_file(command):
    Path("plant").mkdir()
    command("init", WEEK / "orders.csv", "--routing", WEEK / "products.csv", "--output", "plant/line.toml")
    assert load(WEEK / "tuesday.csv", line="plant/line.toml", start_date="2027-03-01").m == 6


def test_the_orders_are_found_behind_the_sheet_that_the_workbook_opens_on(init):
    def add_orders(sheet):
        orders = sheet.parent.create_sheet("Week")
        for row in (["Order", "Product"], ["A", "P"], ["B", "P"]):
            orders.append(row)

    Path("a.xlsx").write_bytes(xlsx([["Product", "Cut", "Weld"], ["P", 3, 4], ["Q", 5, 6]], add_orders))
    init("a.xlsx")
    assert values(load("a.xlsx", line="line.toml")) == [[3, 4], [3, 4]]


def test_no_file_is_overwritten_and_none_is_written_for_a_fault(command):
    Path("a.csv").write_text(CSV, "utf-8")
    Path("b.txt").write_text("2 2\n0 5 1 3\n0 2 1 4\n")
    assert command("init", "b.csv")[0] == command("init", "b.txt")[0] == 2 and not Path("line.toml").exists()
    Path("line.toml").write_text("buffer = 1")
    status, _, err = command("init", "a.csv")
    assert (status, Path("line.toml").read_text()) == (2, "buffer = 1") and "--output" in err
    assert 'job_column = "Order"' in command("init", "a.csv", "--output", "-")[1]
    assert shop(load("a.csv", line="line.toml")) == SHOP


def test_a_priority_is_its_own_weight_only_in_a_line_file_of_version_1(command):
    Path("a.csv").write_text("Job,Prio,Cut\nA,3,1\nB,1,1\n")
    Path("line.toml").write_text('weight = "Prio"')
    assert load("a.csv", line="line.toml").weights.tolist() == [3, 1]
    Path("line.toml").write_text('version = 2\nweight = "Prio"')
    assert "as is" in command("evaluate", "a.csv", "--line", "line.toml")[2]


def test_the_tables_that_are_left_empty_change_nothing(init, caplog):
    Path("orders.csv").write_text(CSV, "utf-8")
    assert "\n[changeover]" in init("orders.csv")
    caplog.clear()
    assert load("orders.csv", line="line.toml").families is None
    assert not warnings_in(caplog)


def test_a_workbook_that_opens_on_none_of_its_tables_gets_its_sheet_named(init):
    def add_sheets(sheet):
        sheet.parent.copy_worksheet(sheet)
        sheet.parent.create_sheet("Cover", 0).append(["Week 12"])

    Path("a.xlsx").write_bytes(xlsx(ROWS, add_sheets))
    assert 'sheet = "Sheet"' in init("a.xlsx")
    assert shop(load("a.xlsx", line="line.toml")) == SHOP
