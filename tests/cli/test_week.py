"""The week of the planners' page. `tests/test_docs.py` runs the page's commands, and these check what they give."""

import json
import re
import shutil
import tomllib
from pathlib import Path

import pytest

from blockshop import InputError, bound, evaluate, load, read_runs, replicate, sweep

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/planners.md").read_text("utf-8")
WEEK = ["orders.csv", "--line=line.toml", "--start-date=2027-03-01 06:00"]
TUESDAY = ["tuesday.csv", "--line=line.toml", "--replan=plan.json", "--now=2027-03-02 10:00"]


@pytest.fixture(autouse=True)
def week(command, tmp_path):
    shutil.copytree(ROOT / "examples/week", tmp_path, dirs_exist_ok=True)


def succeeding(command, *arguments):
    status, output, errors = command(*arguments)
    assert status == 0, errors
    return output, errors


def rules_of_thumb(text):
    """The comparison without its column for the plan."""
    table = re.split("\n\n|```", text[text.index("This plan") :])[0].splitlines()[1:]
    return [[cells[0], *cells[2:]] for cells in (re.split("  +", row) for row in table)]


def test_the_page_shows_the_files():
    assert f"```toml\n{Path('line.toml').read_text()}```" in PAGE
    tables = [table.splitlines() for table in re.findall(r"(?m)(?:^\|.*\n)+", PAGE)]
    for name, (header, _, *rows) in zip(["orders.csv", "products.csv", "colours.csv"], tables, strict=False):
        shown = {",".join(cell.strip() for cell in row.split("|")[1:-1]) for row in (header, *rows)}
        assert shown <= set(Path(name).read_text().splitlines())


def test_the_page_shows_the_reading_and_the_rules_of_thumb(command):
    output, errors = succeeding(command, "evaluate", *WEEK)
    assert f"```text\n{errors}```" in PAGE
    assert rules_of_thumb(output) == rules_of_thumb(PAGE)


@pytest.mark.slow
def test_the_week_is_planned_and_planned_anew(command):
    succeeding(command, "solve", *WEEK, "--iterations=300", "--output=plan.json")
    _, errors = succeeding(command, "solve", *TUESDAY, "--iterations=300", "--output=tuesday.json")
    assert "New: WO-2141.\n  Cancelled: WO-2108." in errors
    monday, tuesday = (json.loads(Path(name).read_text()) for name in ("plan.json", "tuesday.json"))
    by_due_date = {row[0]: row[2] for row in rules_of_thumb(PAGE)}
    assert monday["cost"] < int(by_due_date["Tardiness"].split()[0]) / 10
    assert monday["changeovers"] < int(by_due_date["Changeovers"])

    for operation in monday["operations"] + tuesday["operations"]:
        assert "06:00" <= operation["start"][11:16] < "10:00" or "10:30" <= operation["start"][11:16] < "14:30"
    kept = 6 * sum(operation["start"] < "2027-03-02T10:00" for operation in monday["operations"][::6])
    assert kept > 0 and tuesday["operations"][:kept] == monday["operations"][:kept]
    assert min(operation["start"] for operation in tuesday["operations"][kept:]) >= "2027-03-02T10:30:00"

    unchanged, _ = succeeding(command, "solve", "orders.csv", *TUESDAY[1:], "--iterations=0", "--json")
    assert json.loads(unchanged)["cost"] <= monday["cost"]


@pytest.mark.slow
def test_bounds_and_replications_keep_to_the_line(command):
    instance = load("orders.csv", line="line.toml", start_date="2027-03-01 06:00", frozen="WO-2101")
    results = replicate(instance, replications=2, objective="tardiness", algorithm="ig", iterations=1)
    assert [result.sequence[0] for result in results] == [0, 0]
    assert [result.cost for result in results] == [evaluate(instance, result.sequence).tardiness for result in results]
    printed, _ = succeeding(command, "bound", *WEEK, "--frozen=WO-2101", "--objective=makespan", "--time=0", "--json")
    assert json.loads(printed)["lower_bound"] == bound(instance, objective="makespan", time=0).lower_bound
    assert json.loads(printed)["lower_bound"] <= results[0].makespan


def as_they_stand(instance):
    return range(instance.n)


@pytest.mark.slow
def test_a_sweep_takes_the_line_for_files_and_benchmarks():
    Path("study.toml").write_text('instances = "orders.csv"\nline = "line.toml"\nstart_date = 2027-03-01 06:00:00\n')
    sweep("runs.db", study="study.toml", algorithms=[as_they_stand], workers=1)
    sweep("runs.db", instances="ta001", buffer="unlimited", algorithms=[as_they_stand], workers=1)
    runs = read_runs("runs.db").set_index("instance")
    week = load("orders.csv", line="line.toml", start_date="2027-03-01 06:00")
    assert runs.objective["orders"] == tomllib.loads(Path("line.toml").read_text())["objective"]
    assert runs.cost["orders"] == evaluate(week, range(week.n)).tardiness
    assert runs.cost["ta001"] == evaluate(load("ta001", buffer="unlimited"), range(20)).makespan
    with pytest.raises(InputError, match="a different instance named ta001"):
        sweep("runs.db", instances="ta001", buffer=1, algorithms=[as_they_stand], workers=1)


@pytest.mark.parametrize("column", ["Customer", "Colour", "job", "order", "family"])
def test_a_chart_is_coloured_by_a_column_that_is_not_carried(command, column):
    succeeding(
        command,
        "evaluate",
        "orders.csv",
        "--routing=products.csv",
        "--family=Colour",
        "--gantt=a.html",
        f"--colour-by={column}",
    )
    assert ("Larch Marine" in Path("a.html").read_text()) == (column == "Customer")


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--output=products.csv", "the file that was read"),
        ("--output=colours.csv", "the file that was read"),
        ("--colour-by=Custmer", "--colour-by names 'Custmer'"),
    ],
)
def test_a_slip_is_refused(command, flag, message):
    status, _, errors = command("evaluate", *WEEK, "--gantt=a.html", flag)
    assert status == 2 and message in errors
