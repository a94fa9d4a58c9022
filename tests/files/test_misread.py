"""The sheets in `misread/` are of kinds that are easily taken for something else. `test_roles.py` has more of each."""

import json
import shlex
import shutil
from pathlib import Path

import pytest

import blockshop
from blockshop.orchestration.planning import make_plan

START = '--start-date "2027-03-01 06:00"'
SEARCH = "--iterations 20 --threads 1"
RIGHT = {
    f"evaluate twenty.csv --routing rates.csv {START}": {"end_date": "2027-03-01T06:41:00"},
    "evaluate to-make.csv --routing routing.csv": {"n": 5},
    "evaluate pcs.csv --routing routing.csv": {"n": 5},
    "evaluate urgency.csv": {"m": 2},
    "evaluate ordered.csv": {"n": 3, "m": 2},
    "evaluate due-day.csv --objective tardiness": {"tardiness": 0},
    f"evaluate due-week.csv --objective tardiness {START}": {"tardiness": 0},
    "evaluate colours.csv --family Colour --changeover next-previous.csv": {"changeover_time": 10},
    f"evaluate half-swapped.xlsx --objective tardiness {START}": {"tardiness": 0},
    f"evaluate dots.csv --objective tardiness {START} --month-first": {"tardiness": 0},
    f"evaluate midnight.xlsx --objective tardiness {START}": {"tardiness": 4},
    f"evaluate clock-due.csv --objective tardiness {START}": {"tardiness": 60},
    f"solve rush.csv {SEARCH}": {"sequence": ["Rush", "Stock"], "objective": "tardiness"},
    f"solve rush.csv {SEARCH} --objective makespan": {"sequence": ["Stock", "Rush"]},
    f"solve ready.csv {START} {SEARCH}": {"end_date": "2027-03-02T00:10:00"},
    f"evaluate ready.csv {START} --ignore Ready": {"end_date": "2027-03-01T06:10:00"},
    "evaluate setup-long.csv": {"makespan": 55},
    "evaluate setup-wide.csv": {"m": 2, "makespan": 90},
    "evaluate twenty.csv --routing base-qty.csv": {"makespan": 20.5},
    "evaluate hidden-qty.xlsx --routing routing.csv": {"n": 3},
    f'solve priority.csv --weight "Priority: 1=2,3=1" {SEARCH}': {"sequence": ["Top", "Low"]},
    f'solve priority.csv --weight "Priority: as is" {SEARCH}': {"sequence": ["Low", "Top"]},
    "evaluate lines.csv --routing routing.csv": {"n": 4},
    "evaluate totals.csv": {"makespan": 95},
    "evaluate monday.csv --routing panel.csv": {"sequence": ["4710200", "4710203", "4710206", "4710209"]},
    "evaluate spacing.csv --family Colour --changeover Paint=30": {"makespan": 25},
    "evaluate named-sum.csv": {"sequence": ["A", "@SUM", "Suma", "B"]},
}


@pytest.fixture
def run(command):
    shutil.copytree(Path(__file__).with_name("misread"), ".", dirs_exist_ok=True)
    return lambda line: command(*shlex.split(line))


@pytest.mark.parametrize("line", RIGHT)
def test_each_gives_the_right_value(run, line):
    status, out, err = run(f"{line} --json")
    assert status == 0, err
    assert {key: json.loads(out)[key] for key in RIGHT[line]} == RIGHT[line]


def test_a_priority_needs_its_weights(run):
    status, _, err = run(f"solve priority.csv --objective tardiness --weight Priority {SEARCH}")
    assert status == 2
    assert '--weight "Priority: 1=2,3=1"' in err and '--weight "Priority: as is"' in err


def test_a_rush_order_is_not_taken_for_one_that_has_started(run):
    run(f"evaluate monday.csv --routing panel.csv {START} --output plan.json")
    _, out, err = run('evaluate tuesday.csv --routing panel.csv --replan plan.json --now "2027-03-01 07:30" --json')
    assert json.loads(out)["sequence"][:2] == ["4710200", "4710203"]
    assert "New: 4719999" in err


def test_python_plans_a_sheet_with_due_dates_for_tardiness(run):
    result = blockshop.solve(blockshop.load("rush.csv"), iterations=20, threads=1)
    assert (result.objective, result.cost) == ("tardiness", 0)
    assert blockshop.load("rush.csv", objective="flowtime").objective == "flowtime"
    assert blockshop.Instance([[1]], due=[1]).objective == "makespan"


@pytest.mark.parametrize(
    ("instances", "objective"),
    [("rush.csv", "tardiness"), (["rush.csv", "priority.csv"], "tardiness"), (["rush.csv", "ta001"], "makespan")],
)
def test_a_sweep_has_the_default_that_all_its_instances_share(run, instances, objective):
    (series,) = make_plan({"instances": instances, "algorithms": "neh"}, Path())
    assert series.variant.objective.name == objective
