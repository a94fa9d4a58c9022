"""What `solve` and `evaluate` print, write and draw."""

import csv
import json
import re
from datetime import datetime, timedelta
from pathlib import Path
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.image import imread
from openpyxl import load_workbook

import blockshop
from blockshop import InputError, Instance, evaluate
from blockshop.reports.schedules.look import BLOCKED_COLOUR
from blockshop.solver import registry
from blockshop.support.text import split_list
from blockshop.support.writing import replacing

# In the file's order, 007 is cut by 3, but stays until A leaves the welder at 5.
ORDERS = "Order,Cut,Weld\nA,2,3\n007,1,4.5\n"
OPERATIONS = [
    [1, "A", "Cut", 0, 2, 2, 0],
    [1, "A", "Weld", 2, 5, 5, 0],
    [2, "007", "Cut", 2, 3, 5, 2],
    [2, "007", "Weld", 5, 9.5, 9.5, 0],
]
COLUMNS = ["position", "job", "machine", "start", "finish", "departure", "blocked"]
AWKWARD = ["=1+1", "<b>", "$x$", "$\\frac$", "</script><!--", "@SUM(A1)", "订单", "#N/A"]


@pytest.fixture(autouse=True)
def orders(command):
    Path("orders.csv").write_text(ORDERS)


@pytest.fixture
def awkward():
    return evaluate(Instance(np.full((8, 2), 5), name="$<i>$", jobs=AWKWARD, machines=["=A1", "$y$\x07"]), range(8))


def csv_rows(path):
    return list(csv.reader(Path(path).read_text("utf-8-sig").splitlines()))


def sheet_rows(path, title="Operations"):
    return [list(row) for row in load_workbook(path)[title].values]


def test_the_summary(command):
    status, out, err = command("evaluate", "orders.csv", "--sequence", "007,A", "--time-unit", "hours")
    assert status == 0
    assert out.splitlines() == [
        "Makespan     8.5 hours",
        "File order   9.5 hours; this sequence is 1 hour (10.5%) shorter",
        "Bottleneck   Weld, which works 88.2% of the time",
        "Sequence     007,A",
        "",
        "Machine  Working  Blocked     Idle",
        "Cut        35.3%    29.4%    35.3%",
        "Weld       88.2%     0.0%    11.8%",
    ]
    assert "2 jobs on 2 machines" in err


def test_solve_prints_one_json_object(command):
    status, out, _ = command("solve", "orders.csv", "--algorithm", "ig", "--iterations", 3, "--json", "--trace")
    answer = json.loads(out)
    assert (status, answer["version"], answer["makespan"], answer["sequence"]) == (0, 1, 8.5, ["007", "A"])
    assert (answer["lower_bound"], answer["optimal"], answer["file_order_makespan"]) == (8.5, True, 9.5)
    assert answer["improvements"][-1]["makespan"] == 8.5
    assert answer.keys() >= {"seconds", "iterations", "stopped_by", "backend", "compile_seconds", "learning"}


def test_a_benchmark_is_compared_with_the_published_best(command):
    answer = json.loads(command("solve", "vrf10_5_1", "--algorithm", "neh", "--json")[1])
    assert sorted(answer["sequence"]) == list(range(1, 11))
    sequence, excess = ",".join(map(str, answer["sequence"])), answer["makespan"] / answer["published"] - 1
    out = command("evaluate", "VFR10_5_1", "--sequence", sequence)[1]
    assert f"Makespan     {answer['makespan']}\n" in out
    assert f"(Tasgetiren, Kizilay and Kandiller 2024); this is {excess:.2%} above it" in out


def test_a_start_is_given_by_name(command):
    Path("twins.csv").write_text("Job,Cut\nx,1\ny,1\nz,1\n")
    out = command("solve", "twins.csv", "--algorithm", "ig", "--iterations", 0, "--start", "y,z,x", "--json")[1]
    assert json.loads(out)["sequence"] == ["y", "z", "x"]


def test_the_default_time_says_how_to_ask_for_more(command, monkeypatch):
    brief = registry.Algorithm(**vars(registry.algorithm_named("ig")) | {"default_seconds": 0.01})
    monkeypatch.setattr("blockshop.solver.solving.algorithm_named", lambda name: brief)
    assert "--time 60" in command("solve", "ta051")[2]
    _, out, err = command("solve", "ta051", "--time", 0.01)
    assert "stopped at the time limit" in out
    assert "--time 60" not in err


def test_each_file_holds_every_operation(command):
    for name in ("a.csv", "a.XLSX", "a.json"):
        assert command("evaluate", "orders.csv", "--output", name)[0] == 0
    assert csv_rows("a.csv") == [COLUMNS, *([str(cell) for cell in row] for row in OPERATIONS)]
    assert sheet_rows("a.XLSX") == [COLUMNS, *OPERATIONS]
    assert sheet_rows("a.XLSX", "Jobs")[1:] == [[1, "A", 0, 5, 0], [2, "007", 2, 9.5, 2]]
    saved = json.loads(Path("a.json").read_text())
    assert (saved["format"], saved["version"], saved["makespan"]) == ("blockshop-schedule", 1, 9.5)
    assert saved["operations"] == [dict(zip(COLUMNS, row, strict=True), line=1) for row in OPERATIONS]


def test_every_file_that_is_named_is_written(command):
    flags = "--output a.json --gantt a.svg --output a.csv --gantt a.html --output b.csv --trace"
    status, _, err = command("solve", "orders.csv", "--algorithm", "neh", *flags.split())
    assert (status, err.count("Wrote")) == (0, 5)
    assert {path.name for path in Path().iterdir()} == {"orders.csv", "a.json", "a.svg", "a.csv", "a.html", "b.csv"}


def test_a_file_that_fails_keeps_back_no_other(command, monkeypatch):
    def fill_the_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("blockshop.reports.schedules.export._write_csv", fill_the_disk)
    flags = "--output a.csv --output a.json --output b.csv --gantt a.html"
    status, out, err = command("evaluate", "orders.csv", *flags.split())
    assert (status, "Makespan" in out) == (2, True)
    assert re.search("Cannot write a.csv.*Cannot write b.csv", err)
    assert {path.name for path in Path().iterdir()} == {"orders.csv", "a.json", "a.html"}


def test_a_sequence_too_long_for_a_cell_goes_on_below():
    names = [f"{job},{'x' * 200}" for job in range(400)]
    blockshop.save(evaluate(Instance(np.ones((400, 1)), jobs=names), range(400)), "a.xlsx")
    parts = [text for heading, text in sheet_rows("a.xlsx", "Summary") if heading.startswith("Sequence")]
    assert len(parts) == 3
    assert split_list("".join(parts)) == names


def test_clock_times(command):
    for name in ("a.csv", "a.xlsx", "a.json"):
        command("evaluate", "orders.csv", "--time-unit", "hours", "--start-date", "2027-03-01 20:00", "--output", name)
    moments = [datetime(2027, 3, 1, 22), datetime(2027, 3, 1, 23), datetime(2027, 3, 2, 1)]
    assert csv_rows("a.csv")[3][3:] == [*map(str, moments), "2"]
    assert sheet_rows("a.xlsx")[3][3:] == [*moments, 2]
    assert json.loads(Path("a.json").read_text())["end_date"] == "2027-03-02T05:30:00"


def test_summer_time_stretches_no_operation():
    night = datetime(2027, 3, 28, 1, tzinfo=ZoneInfo("Europe/Berlin"))
    blockshop.save(evaluate(Instance([[3]], time_unit="hours"), [0]), "a.csv", start_date=night)
    assert datetime.fromisoformat(csv_rows("a.csv")[1][4]).timestamp() - night.timestamp() == 3 * 3600


def test_durations_come_back_as_they_were_typed(command):
    Path("clock.csv").write_text("Job,Cut\nA,25:00:00\nB,0:01:30\n")
    assert "Makespan     25:01:30\n" in command("evaluate", "clock.csv", "--output", "a.csv")[1]
    assert csv_rows("a.csv")[2][3:] == ["25:00:00", "25:01:30", "25:01:30", "0:00:00"]
    command(
        "solve", "clock.csv", "--algorithm", "neh", "--target", "26:00:00", "--output", "a.xlsx", "--gantt", "a.svg"
    )
    assert sheet_rows("a.xlsx")[2][4] == timedelta(hours=25, seconds=90)
    assert ">3:00:00<" in Path("a.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--output", "nowhere/a.csv"], "no folder"),
        (["--output", "nowhere/a.csv", "--output", "a.csv"], "no folder"),
        (["--output", "a.txt"], ".xlsx, .csv, .json"),
        (["--output", "./orders.csv"], "the file that was read"),
        (["--output", "folder.csv"], "it is a folder"),
        (["--colour-by", "job"], "Add --gantt"),
        (["--colour-by", "family", "--gantt", "a.png"], "--family"),
        (["--gantt", "a.csv"], ".html, .png"),
        (["--start-date", "2027-03-01"], "--time-unit"),
        (["--start-date", "01/03/2027", "--time-unit", "days"], "--day-first"),
        (["--start-date", "9999-12-25", "--time-unit", "days"], "year 9999"),
        (["--start", "1,2"], "named like A,007"),
        (["--trace"], "--json"),
    ],
)
def test_bad_flags_are_refused_before_the_search(command, monkeypatch, flags, message):
    Path("folder.csv").mkdir()
    monkeypatch.setattr("blockshop.solver.solving.solve", lambda *_, **__: pytest.fail("searched"))
    status, out, err = command("solve", "orders.csv", *flags)
    assert (status, out) == (2, "")
    assert message in err
    assert sorted(path.name for path in Path().iterdir()) == ["folder.csv", "orders.csv"]


def test_no_file_that_was_read_is_written_over(command):
    Path("list.csv").write_text("Order,Product\n1,A\n")
    Path("products.csv").write_text("Product,Cut\nA,2\n")
    status, _, err = command("evaluate", "list.csv", "--routing", "products.csv", "--output", "products.csv")
    assert (status, "the file that was read" in err, Path("products.csv").read_text()) == (
        2,
        True,
        "Product,Cut\nA,2\n",
    )


def test_a_failed_write_leaves_the_old_file():
    with pytest.raises(InputError, match="No space"), replacing("orders.csv") as draft:
        draft.write_text("half")
        raise OSError(28, "No space left on device")
    assert [path.read_text() for path in Path().iterdir()] == [ORDERS]


def test_names_stay_text_in_sheets(awkward):
    blockshop.save(awkward, "a.csv")
    assert [row[1] for row in csv_rows("a.csv")[1::2]] == [f"'{name}" if name[0] in "=@" else name for name in AWKWARD]
    blockshop.save(awkward, "a.xlsx")
    assert [row[1] for row in sheet_rows("a.xlsx")[1::2]] == AWKWARD
    assert {cell.data_type for sheet in load_workbook("a.xlsx") for row in sheet for cell in row} == {"s", "n"}


def test_names_stay_text_in_charts(awkward):
    for name in ("a.svg", "a.pdf", "a.html"):
        blockshop.draw(awkward, name)
    texts = {text.text for text in ElementTree.parse("a.svg").iter("{http://www.w3.org/2000/svg}text")}
    assert texts >= {*AWKWARD, "=A1", "$<i>$: makespan 45"}
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")
    page = Path("a.html").read_text("utf-8")
    assert not re.search("<b>|<i>|<!--|https?:|src=", page)
    assert page.count("</script>") == 1
    data = json.loads(re.search("const data = (.*);", page)[1])
    assert (data["jobs"], data["rows"][1]["departure"][-1]) == (AWKWARD, 45)


@pytest.mark.parametrize("name", ["a\r=1+1", "a\n=1+1", "a;=1+1", "\t=1+1"])
def test_no_spreadsheet_finds_a_formula_in_a_name(name):
    blockshop.save(evaluate(Instance([[1]], jobs=[name]), [0]), "a.csv")
    for delimiter in ",;":
        with Path("a.csv").open(encoding="utf-8-sig", newline="") as file:
            cells = [cell for row in csv.reader(file, delimiter=delimiter) for cell in row]
        assert not any(re.match(r"\s*=", cell) for cell in cells)


def test_control_and_direction_characters_reach_no_screen_and_no_chart(command):
    odd = "\x1b[2J\u202e\u2066\u200f\x9b"
    source = f"in{odd}.csv"
    Path(source).write_text(f"Job,Cut{odd}x,Note{odd}x\nA{odd}x,3,text\n", "utf-8")
    files = ["--output", f"a{odd}.csv", "--output", "a.xlsx", "--gantt", "a.svg", "--gantt", "a.html"]
    runs = [files, ["--output", f"{odd}/a.csv"], [odd], ["--machines", "Oven"]]
    texts = [text for flags in runs for text in command("evaluate", source, *flags)[1:]]
    texts += [Path("a.svg").read_text("utf-8")]
    texts += [cell for sheet in load_workbook("a.xlsx") for row in sheet.values for cell in row]
    page = json.loads(re.search("const data = (.*);", Path("a.html").read_text("utf-8"))[1])
    texts += [
        page["title"],
        *page["jobs"],
        page["rows"][0]["name"],
        page["shares"][1][0],
        repr(Instance([[1]], name=odd)),
    ]
    assert [text for text in texts if re.search("[\x1b\u202e\u2066\u200f\x9b]", str(text))] == []


def test_blocking_is_plain_to_see():
    def share_of_red(times):
        blockshop.draw(evaluate(Instance(times), [0, 1]), "a.png")
        return np.isclose(imread("a.png")[..., :3], to_rgb(BLOCKED_COLOUR), atol=0.01).all(axis=2).mean()

    assert share_of_red([[1, 9], [1, 1]]) > 0.08 > 0.002 > share_of_red([[1, 1], [1, 1]])


def test_a_chart_on_the_callers_axes_has_every_bar():
    schedule, axes = evaluate(blockshop.load("VFR800_60_1"), range(800)), Figure().add_subplot()
    blockshop.draw(schedule, axes)
    bars = sum(len(patch.get_path().vertices) // 5 for patch in axes.patches)
    assert bars == 800 * 60 + np.count_nonzero(schedule.blocked)
    assert axes.get_xlim() == (0, schedule.makespan)


@pytest.mark.parametrize("name", ["a.png", "a.html", "a.xlsx"])
def test_a_shop_of_no_time_at_all(command, name):
    Path("zero.csv").write_text("Job,Cut\nA,0\n")
    status, out, _ = command("evaluate", "zero.csv", "--output" if name == "a.xlsx" else "--gantt", name)
    assert (status, Path(name).stat().st_size > 1000) == (0, True)
    assert "Makespan     0\n" in out
