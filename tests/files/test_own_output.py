"""Nothing that Blockshop writes is taken for processing times."""

from pathlib import Path

import pandas as pd
import pytest

from blockshop import InputError, evaluate, load, save
from blockshop.instances.instance import changed
from blockshop.reports.schedules.answer import Answer
from blockshop.reports.schedules.terminal import as_text
from blockshop.solver.records import shipped_file
from tests.files.samples import CSV, TIMES, values
from tests.reports.schedules.weeks import two_days
from tests.reports.study.stores import true_store


def assert_refused(source, what, **options):
    with pytest.raises(InputError, match=f"It is {what}.*no table of processing times"):
        load(source, **options)


def assert_is_no_table(source):
    with pytest.raises(InputError):
        load(source)


@pytest.mark.parametrize("flags", [[], ["--start-date", "2027-03-01 06:00", "--time-unit", "minutes"]])
@pytest.mark.parametrize("sheet", [CSV, "Job,Cut\nA,0:01:30\n"], ids=["a shop", "one operation"])
def test_a_plan_is_refused_in_every_form(command, sheet, flags):
    Path("orders.csv").write_text(sheet, "utf-8")
    files = "--output a.xlsx --output a.csv --output a.json --gantt a.html --gantt a.png --gantt a.svg --gantt a.pdf"
    Path("summary.txt").write_text(command("evaluate", "orders.csv", *flags, *files.split())[1], "utf-8")
    Path("printed.json").write_text(command("evaluate", "orders.csv", *flags, "--json")[1])
    pd.read_csv("a.csv").drop(columns="position").to_csv("saved again.csv", sep=";")
    frame = pd.read_excel("a.xlsx", engine="openpyxl")
    for source in ("a.xlsx", "a.csv", "a.json", "printed.json", "saved again.csv", frame):
        assert_refused(source, "a plan that Blockshop wrote")
    for title in ("Operations", "Jobs", "Machines", "Summary", 5):
        assert_refused("a.xlsx", "a plan that Blockshop wrote", sheet=title)
    assert_refused("a.csv", "a plan that Blockshop wrote", layout="long", header=1)
    for name in ("a.html", "a.png", "a.svg", "a.pdf"):
        assert_refused(name, ".* such as a chart")
    assert_is_no_table("summary.txt")


def test_every_sheet_of_a_plan_for_a_real_line_is_refused(command):
    carried = {"Time (min)": ("1", "2", "3", "4"), "Start": ("5", "6", "7", "8")}
    plan = evaluate(changed(two_days().instance, carried=carried), range(4))
    for name in ("a.xlsx", "a.csv", "a.json"):
        save(plan, name)
        assert_refused(name, "a plan that Blockshop wrote")
    sheets = pd.read_excel("a.xlsx", sheet_name=None, engine="openpyxl")
    assert len(sheets) == 9
    for title in sheets:
        assert_refused("a.xlsx", "a plan that Blockshop wrote", sheet=title)
    assert_refused(plan.to_frame(), "a plan that Blockshop wrote")
    Path("summary.txt").write_text(as_text(Answer.of(plan, objective="tardiness")))
    assert_is_no_table("summary.txt")


def test_a_plan_is_read_once_it_is_cut_down_to_a_column_of_times(command):
    Path("orders.csv").write_text(CSV, "utf-8")
    command("evaluate", "orders.csv", "--output", "a.csv")
    plan = pd.read_csv("a.csv")
    assert values(load(plan[["job", "machine"]].assign(duration=plan.finish - plan.start))) == TIMES
    for columns in (["start", "finish"], ["blocked"]):
        with pytest.raises(InputError, match="It looks like a schedule"):
            load(plan[["job", "machine", *columns]])


def test_what_a_study_leaves_is_refused(command):
    true_store(Path("a.db"), "VFR10_5_[12]", {"ig": range(10), "igq2": range(10)[::-1]})
    Path("report.txt").write_text(
        command("report", "a.db", "--csv", "a.csv", "--html", "a.html", "--latex", "a.tex")[1]
    )
    for name, what in {"a.db": ".* store of a sweep", "a.html": ".* a report", "a.tex": "a report"}.items():
        assert_refused(name, what)
    assert_is_no_table("report.txt")
    for source in ("a.csv", pd.read_csv("a.csv")):
        assert_refused(source, "a list of runs")


@pytest.mark.parametrize(
    "arguments",
    [
        "records ta00?",
        "records ta001 --json",
        "records ta00? --objective flowtime",
        "instances",
        "bound ta001 --time 0",
        "bound ta001 --time 0 --json",
    ],
)
def test_what_other_commands_print_is_refused(command, arguments):
    Path("printed").write_text(command(*arguments.split())[1])
    assert_is_no_table("printed")


@pytest.mark.parametrize("objective", ["makespan", "flowtime"])
def test_a_file_of_records_is_refused(objective):
    assert_refused(shipped_file(objective), "a list of records")
    assert_refused(pd.read_csv(shipped_file(objective), skiprows=1), "a list of records")
