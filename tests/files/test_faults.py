"""Small files of kinds that are easily misread. `faults/expected.csv` has each one's size and makespan in its order."""

import csv
import json
from pathlib import Path

import pytest

from blockshop import load

FOLDER = Path(__file__).with_name("faults")
EXPECTED = {row["file"]: row for row in csv.DictReader((FOLDER / "expected.csv").read_text().splitlines())}
UNCLEAR = "size-two-lines-small.txt"
REFUSED = "unitless-beside-minutes.csv"


def outcome(command, name, *flags):
    status, out, err = command("evaluate", FOLDER / name, *EXPECTED[name]["flags"].split(), *flags, "--json")
    assert status == 0, err
    answer = json.loads(out)
    return [answer["n"], answer["m"], answer["makespan"]]


def expected(name):
    return [float(EXPECTED[name][field]) for field in ("jobs", "machines", "makespan")]


@pytest.mark.parametrize("name", sorted(EXPECTED.keys() - {UNCLEAR, REFUSED}))
def test_each_file_gives_its_makespan(command, name):
    assert outcome(command, name) == expected(name)


def test_a_size_that_could_be_read_either_way_names_the_flag(command):
    assert "--layout machine-rows" in command("evaluate", FOLDER / UNCLEAR)[2]
    assert outcome(command, UNCLEAR, "--layout", "machine-rows")[:2] == [7, 2]


def test_few_jobs_on_many_machines_are_not_turned_round(command):
    status, _, err = command("evaluate", FOLDER / "five-jobs.txt")
    assert status == 2
    assert "--layout job-rows" in err
    instance = load(FOLDER / "five-jobs.txt", layout="job-rows")
    assert (instance.n, instance.m) == (5, 20)


def test_tardiness_has_the_due_dates_under_reldue(command):
    _, out, _ = command("evaluate", FOLDER / "reldue.txt", "--objective", "tardiness", "--json")
    assert json.loads(out)["tardiness"] == 6


def test_columns_with_no_unit_are_refused_with_the_flag_that_leaves_them_out(command):
    status, _, err = command("evaluate", FOLDER / REFUSED)
    assert status == 2
    assert "--ignore Racks" in err
    assert outcome(command, REFUSED, "--ignore", "Racks") == expected(REFUSED)
