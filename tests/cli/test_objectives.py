"""The commands speak of the objective that they were given."""

import json
import sys
import time
from pathlib import Path

import openpyxl
import pytest

from blockshop import InputError, Instance, evaluate, load, save
from blockshop.cli.solve import progress_line
from blockshop.problem.objective import FLOWTIME
from blockshop.solver.result import Improvement

# In this order the jobs are completed at 7, 12 and 14.
ORDERS = "Job,Due,Weight,Cut (min),Weld (min)\nA,5,1,3,4\nB,,2,2,5\nC,8,3,6,1\n"
TARDINESS = ["orders.csv", "--objective=tardiness", "--blank-as-no-deadline"]


@pytest.fixture(autouse=True)
def orders(command):
    Path("orders.csv").write_text(ORDERS)


def printed(command, *arguments):
    status, output, errors = command(*arguments, "--json")
    assert status == 0, errors
    return json.loads(output)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--ignore Due", {"objective": "makespan", "cost": 14, "flowtime": 33}),
        ("--objective flowtime --weight Weight --ignore Due", {"objective": "flowtime", "cost": 73, "flowtime": 73}),
        (
            "--objective makespan --blank-as-no-deadline",
            {"objective": "makespan", "cost": 14, "tardiness": 8, "late": 2},
        ),
        ("--blank-as-no-deadline", {"objective": "tardiness", "cost": 8, "late": 2}),
        ("--objective tardiness --blank-as-no-deadline --weight Weight", {"cost": 20, "tardiness": 20, "late": 2}),
    ],
)
def test_the_json_has_the_cost_and_every_value_that_applies(command, flags, expected):
    data = printed(command, "evaluate", "orders.csv", *flags.split())
    assert {name: data[name] for name in expected} == expected
    assert (data["makespan"], data["file_order_makespan"], data["file_order_cost"]) == (14, 14, data["cost"])
    assert ("tardiness" in data) == ("late" in data) == ("late" in expected)


def test_the_summary_begins_with_the_objective(command):
    output = command("evaluate", *TARDINESS, "--weight=Weight", "--sequence=C,A,B", "--start-date=2027-03-01")[1]
    assert output.split("\n\n")[1].splitlines()[:4] == [  # below the orders
        "Tardiness    8 minutes, weighted; 1 of the 3 orders is late",
        "File order   20 minutes; this sequence has 12 minutes (60.0%) less",
        "Makespan     18 minutes",
        "Runs         from Mon 2027-03-01 00:00 to Mon 2027-03-01 00:18",
    ]
    assert (
        "\nTardiness    8 minutes; 2 of the 3 orders are late\n"
        in command("evaluate", *TARDINESS[::2], "--objective=makespan")[1]
    )


def test_a_file_order_with_no_tardiness_is_not_divided_by(command):
    Path("easy.csv").write_text("Job,Due,Cut\nA,1,1\nB,9,2\n")
    assert "Tardiness    0; no order is late" in command("evaluate", "easy.csv", "--objective=tardiness")[1]
    assert (
        "0; this sequence has 2 more" in command("evaluate", "easy.csv", "--objective=tardiness", "--sequence=B,A")[1]
    )


def test_a_published_makespan_is_shown_only_for_the_makespan_of_the_bare_times(command):
    times = Path("ta001.csv")
    times.write_text(
        "M1,M2,M3,M4,M5,Due\n" + "".join(f"{','.join(map(str, row))},500\n" for row in load("ta001").times)
    )
    for arguments, is_shown in (
        (["ta001.csv", "--ignore=Due"], True),
        (["ta001", "--objective=flowtime"], False),
        (["ta001.csv", "--objective=makespan"], False),
    ):
        assert ("Published" in command("evaluate", *arguments)[1]) == is_shown
        assert ("published" in printed(command, "evaluate", *arguments)) == is_shown


def test_solve_searches_traces_and_stops_by_the_cost(command):
    search = ["solve", *TARDINESS, "--algorithm=ig", "--iterations=20", "--trace"]
    data = printed(command, *search)
    assert (data["objective"], data["cost"], data["sequence"]) == ("tardiness", 4, ["A", "C", "B"])
    assert (data["improvements"][-1]["cost"], data["improvements"][-1]["makespan"]) == (4, data["makespan"])
    flowtime = ["solve", "ta001", "--objective=flowtime", "--algorithm=ig", "--iterations=3"]
    assert printed(command, *flowtime, "--target=30000")["stopped_by"] == "target"
    assert printed(command, *flowtime, "--target=3000")["stopped_by"] == "iterations"


def test_a_bound_is_of_its_objective(command):
    arguments = ["bound", "ta001", "--objective=flowtime", "--set=method=instant"]
    data = printed(command, *arguments)
    assert data["objective"] == "flowtime" and 5000 < data["lower_bound"] <= 14953
    assert "objective    flow time" in command(*arguments)[1]


def test_the_workbook_and_the_chart_speak_of_the_objective(command):
    flags = ["--weight=Weight", "--output=plan.xlsx", "--gantt=plan.svg"]
    assert command("evaluate", *TARDINESS, *flags)[0] == 0
    book = openpyxl.load_workbook("plan.xlsx")
    assert [row[5:] for row in book["Jobs"].values] == [
        ("due", "tardiness", "weight"),
        (5, 2, 1),
        (None, 0, 2),
        (8, 6, 3),
    ]
    assert list(book["Summary"].values)[1][0] == "Tardiness"
    assert "orders: weighted tardiness 20 minutes" in Path("plan.svg").read_text()
    assert "a plan that Blockshop wrote" in command("evaluate", "plan.xlsx", "--sheet=Jobs")[2]

    assert command("evaluate", "orders.csv", "--objective=flowtime", "--output=plan.xlsx")[0] == 0
    assert [row[5] for row in openpyxl.load_workbook("plan.xlsx")["Jobs"].values] == ["flowtime", 7, 12, 14]


def test_the_progress_line_shows_the_least_cost(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    shown = ""
    with progress_line(Instance([[1]], time_unit="hours"), FLOWTIME) as note:
        note(Improvement(0, 0, makespan=5, cost=70))
        note(Improvement(0, 0, makespan=4, cost=80))
        for _ in range(1000):
            time.sleep(0.02)
            shown += capsys.readouterr().err
            if "Ctrl-C" in shown:
                break
    assert "best flow time 70 hours" in shown


@pytest.mark.parametrize("features", [{"releases": [10**12]}, {"due": [10**12]}, {"due": [-(10**12)]}])
def test_clock_times_beyond_the_calendar_are_refused(features):
    with pytest.raises(InputError, match="the year"):
        save(evaluate(Instance([[1]], time_unit="days", **features), [0]), "plan.xlsx", start_date="2027-03-01")


def test_the_shares_of_a_station_that_holds_several_jobs_are_means_over_its_places(command):
    Path("oven.json").write_text('{"times": [[10], [10], [10]], "capacities": [2]}')
    assert printed(command, "evaluate", "oven.json")["machines"][0]["working"] == 0.75


@pytest.mark.parametrize(("objective", "has_unit"), [("tardiness", True), ("late", False)])
def test_a_bound_is_in_minutes_only_if_the_cost_is(command, objective, has_unit):
    flags = ["--blank-as-no-deadline", "--set=method=instant", f"--objective={objective}"]
    status, output, errors = command("bound", "orders.csv", *flags)
    assert status == 0, errors
    assert ("minute" in output) == has_unit


@pytest.mark.parametrize("flag", ["--split-orders", "--by-piece"])
def test_the_workbook_of_a_plan_with_split_orders_is_read_as_it_was_written(command, flag):
    Path("pieces.csv").write_text("Order,Qty,Cut,Weld\nA,2,3,4\nB,1,2,5\nC,1,6,1\n")
    evaluating = ["evaluate", "pieces.csv", flag]
    alternating = ["A #1", "B", "A #2", "C"]
    assert command(*evaluating, "--sequence", ",".join(alternating), "--output=plan.xlsx")[0] == 0
    assert printed(command, *evaluating, "--sequence=plan.xlsx")["sequence"] == alternating

    book = openpyxl.load_workbook("plan.xlsx")
    book["Orders"]["A4"] = 0.5  # the place of C
    book.save("moved.xlsx")
    _, output, errors = command(*evaluating, "--sequence=moved.xlsx", "--json")
    assert json.loads(output)["sequence"] == ["C", "A #1", "A #2", "B"]
    assert "those that the plan splits are now kept together" in errors


def test_a_workbook_keeps_the_pieces_of_one_order_on_their_two_lines(command):
    Path("pieces.csv").write_text("Order,Qty,Cut,Weld\nA,2,3,4\nB,1,2,5\n")
    evaluating = ["evaluate", "pieces.csv", "--by-piece", "--lines=2"]
    assert command(*evaluating, "--sequence=A #1,B | A #2", "--output=plan.xlsx")[0] == 0
    assert printed(command, *evaluating, "--sequence=plan.xlsx")["sequences"] == [["A #1", "B"], ["A #2"]]


def test_an_order_that_has_grown_since_it_started_can_be_evaluated_from_the_list_of_orders(command):
    sheet = "Order,Qty,Cut,Weld\nA,{},3,4\nB,2,2,5\nC,1,6,1\nD,1,1,1\n"
    Path("pieces.csv").write_text(sheet.format(1))
    assert command("evaluate", "pieces.csv", "--output=plan.json")[0] == 0
    Path("pieces.csv").write_text(sheet.format(2))
    again = ["evaluate", "pieces.csv", "--replan=plan.json", "--now=4"]
    planned = ["A #1", "B #1", "B #2", "C", "A #2", "D"]
    assert command(*again, "--sequence", ",".join(planned), "--output=again.xlsx")[0] == 0
    assert printed(command, *again, "--sequence=again.xlsx")["sequence"] == planned
    assert printed(command, *again, "--sequence=A,B,D,C")["sequence"] == ["A #1", "B #1", "B #2", "A #2", "D", "C"]
    assert "must begin with the frozen jobs" in command(*again, "--sequence=B,A,D,C")[2]
