"""A program that follows a release's manual keeps working, and a seed and a number of iterations give the same run."""

import json
import re

import pytest

from tests.release import program, replays
from tests.release.fixtures import losses, pinned, use


@pytest.fixture
def first_release(tmp_path, monkeypatch):
    use("0.1.0", tmp_path, monkeypatch)


def unnumbered(found):
    """The pieces of an order are alike, so which of them has which number is not pinned."""
    return json.loads(re.sub(r" #\d+", " #", json.dumps(found)))


def test_a_field_may_be_added_but_not_lost_or_changed():
    assert losses({"a": [1, {"b": 2}]}, {"a": [1, {"b": 2, "c": 3}], "d": 4}) == []
    assert losses({"a": [1, {"b": 2}], "c": 1}, {"a": [1.0, {}], "c": 1}) == [
        "/a/0 was 1, and is 1.0",
        "/a/1/b was 2, and is 'nothing'",
    ]


@pytest.mark.parametrize("part", program.PARTS, ids=lambda part: part.__name__)
def test_a_released_program_gives_the_same_results(first_release, part):
    assert losses(unnumbered(pinned("program")[part.__name__]), unnumbered(program.run(part))) == []


def test_no_argument_has_become_required(first_release):
    signatures = program.signatures()
    for name, parameters in pinned("program")["signatures"].items():
        added = [entry for parameter, entry in signatures[name].items() if parameter not in parameters]
        assert all("default" in entry for entry in added), name


def test_the_json_of_a_schedule_keeps_its_fields(first_release):
    search = ["--algorithm", "igq2", "--iterations", 5, "--trace", "--start-date", "2027-03-01 06:00"]
    search += ["--objective", "makespan", "--by-piece"]  # the upgrade steps for due dates and quantities
    assert program.command("solve", "orders.csv", *search, "--output", "new.json")[0] == 0
    old, new = pinned("schedule"), pinned("new")
    assert set(old) <= set(new)
    for name in ("improvements", "threads"):  # they depend on the clock and on the machine
        del old[name]
    assert losses(unnumbered(program.steady(old)), unnumbered(new)) == []


@pytest.mark.parametrize(
    ("release", "case"),
    [*(("0.1.0", case) for case in replays.CASES), *(("0.2.0", case) for case in replays.CASES_OF_0_2_0)],
)
def test_a_run_replays_from_its_seed_and_iterations(release, case):
    assert losses(pinned(program.INPUTS.with_name(release) / "replays")[case], replays.replay(case)) == []
