"""What a release stored opens whole, resumes and can be planned on from."""

import json
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

import blockshop
from blockshop.solver import records
from tests.release import program, stored
from tests.release.fixtures import losses, pinned, use


@pytest.fixture
def first_release(tmp_path, monkeypatch):
    use("0.1.0", tmp_path, monkeypatch)


@pytest.fixture
def second_release(tmp_path, monkeypatch):
    use("0.2.0", tmp_path, monkeypatch)


@pytest.fixture(params=["0.1.0", "0.2.0"])
def each_release(request, tmp_path, monkeypatch):
    use(request.param, tmp_path, monkeypatch)


def tables_of(store):
    with closing(sqlite3.connect(store)) as connection:
        connection.row_factory = sqlite3.Row
        return {
            name: [dict(row) for row in connection.execute(f"SELECT * FROM {name} ORDER BY rowid")]
            for name in ("instances", "runs", "bounds", "failures")
        }


def assert_has_every_row(tables):
    now = tables_of("store.db")
    for name, rows in tables.items():
        assert losses(rows, now[name][: len(rows)], name) == []


def assert_has_runs(key, store="store.db"):
    assert losses(pinned("stored")[key], program.plain(program.runs_in(store))) == []


def test_a_store_is_read_whole_and_left_as_it_is(each_release):
    before = Path("store.db").read_bytes()
    assert_has_runs("runs")
    status, report = program.command("report", "store.db", "--full")
    assert status == 0
    assert all(run["algorithm"] in report and run["instance"] in report for run in pinned("stored")["runs"])
    assert Path("store.db").read_bytes() == before


def test_a_store_merges_into_a_new_one(each_release):
    assert program.command("merge", "new.db", "store.db")[0] == 0
    assert_has_runs("runs", "new.db")


def test_a_store_of_version_1_loses_nothing_and_makes_its_missing_runs_as_the_release_made_them(first_release):
    with closing(sqlite3.connect("store.db")) as store, store:
        assert store.execute("DELETE FROM runs WHERE replication = 2 AND algorithm != 'tabu'").rowcount == 10
    tables = tables_of("store.db")
    assert all(tables.values())
    tally = blockshop.sweep("store.db", study="study.toml", workers=1)
    assert (tally.missing, tally.failed) == (11, 1)  # one algorithm always fails
    assert_has_every_row(tables)
    assert_has_runs("runs")


def test_an_unfinished_store_makes_only_its_missing_runs_and_as_the_release_made_them(second_release):
    tables = tables_of("store.db")
    tally = stored.sweep_study("store.db")
    assert tally.missing == tally.finished == pinned("stored")["missing"] < tally.planned / 2
    assert_has_every_row(tables)
    assert_has_runs("resumed")


@pytest.mark.parametrize("file", ["search.py", "moves.py", "starts.py"])
def test_an_edit_to_any_module_of_a_stored_function_makes_its_runs_anew(second_release, file):
    with Path("lab", file).open("a") as module:
        module.write("EDITED = True\n")
    of_the_function = sum(run["algorithm"].startswith("lab/") for run in pinned("stored")["runs"])
    assert stored.sweep_study("store.db", dry_run=True).missing == pinned("stored")["missing"] + of_the_function


def test_the_runs_of_a_notebook_s_functions_count_and_keep_their_seeds(second_release):
    if list(sys.version_info[:2]) != pinned("stored")["python"]:
        pytest.skip("a fingerprint holds for one minor version of Python")
    tally = stored.sweep_notebook("store.db", replications=3)
    assert (tally.planned, tally.missing) == (6, 2)
    runs = [run for run in program.runs_in("store.db") if run["algorithm"].startswith("priority")]
    assert losses(pinned("stored")["widened"], program.plain(runs)) == []


def test_a_sweep_of_a_sheet_with_due_dates_resumes_for_the_makespan(second_release):
    assert stored.sweep_dated("dated.db", replications=2).missing == 1
    assert losses(pinned("dated")["widened"], program.plain(program.runs_in("dated.db"))) == []


def replanned(plan, *arguments):
    """The plan that follows, without what depends on the rules for ties and for numbering pieces."""
    assert program.command("evaluate", *arguments, "--replan", plan, "--output", "next.json")[0] == 0
    return essentials(pinned("next"))


def essentials(plan):
    operations = [row | {"job": row["job"].partition(" #")[0]} for row in plan["operations"]]
    figures = ("n", "m", "cost", "makespan", "flowtime", "tardiness", "changeover_time", "start_date", "end_date")
    return {"operations": operations} | {name: plan[name] for name in figures if name in plan}


@pytest.mark.parametrize("plan", stored.PLANS)
def test_a_plan_is_planned_on_from_as_the_release_did(second_release, plan):
    assert json.loads(Path(plan).read_text())["version"] == int(plan.removesuffix(".json")[-1])
    arguments = [*stored.REPLANS[plan], "--by-piece"]  # the upgrade step for quantities and shifts
    if "--line" not in arguments:  # the upgrade step for a sheet with due dates
        arguments = [*arguments, "--objective", "makespan"]
    assert losses(essentials(pinned("stored")[f"after {plan}"]), replanned(plan, *arguments)) == []


def test_what_has_started_in_a_plan_of_the_first_release_keeps_its_times(first_release):
    old = essentials(pinned("schedule"))["operations"]
    started = {row["position"] for row in old if row["start"] < "2027-03-01T06:40"}
    kept = [row for row in old if row["position"] in started]
    new = replanned("schedule.json", "orders.csv", "--now", "2027-03-01 06:40")["operations"]
    assert 0 < len(kept) < len(old) == len(new)
    assert losses(kept, new[: len(kept)]) == []


def test_a_line_file_describes_the_same_line(second_release):
    instance = blockshop.load("plant/week.csv", by_piece=True, **stored.LINE)
    assert losses(pinned("stored")["line"], program.plain(stored.scheduled(instance))) == []


def test_a_line_file_takes_its_column_of_priorities_as_weights(second_release):
    instance = blockshop.load("dated.csv", line="priority.toml", ignore="Release")  # which now counts without a flag
    assert losses(pinned("dated")["weighted"], program.plain(stored.scheduled(instance))) == []


@pytest.mark.parametrize("name", stored.INSTANCES)
def test_an_instance_as_json_opens_whole(second_release, name):
    assert losses(pinned("stored")[name], program.plain(stored.scheduled(blockshop.load(name)))) == []


@pytest.mark.parametrize(("objective", "file"), [("makespan", "records.csv"), ("flowtime", "records-flowtime.csv")])
def test_a_user_s_records_open_whole(second_release, objective, file):
    (record,) = records.read(Path(file), objective)
    assert [record.instance, record.verified().cost, list(record.sequence)] == pinned("stored")[f"{objective} record"]
    assert record.lower_bound == 1000
    assert record.found_by.endswith('=NEH, "as is"')


def test_the_command_lists_a_user_s_record(second_release, monkeypatch):
    monkeypatch.setenv("BLOCKSHOP_RECORDS", str(Path("records.csv").absolute()))
    name, cost, _ = pinned("stored")["flowtime record"]
    (listed,) = program.printed_json("records", name, "--objective", "flowtime")["records"]
    assert listed["cost"] == cost


def test_the_records_of_the_first_release_open_whole(first_release):
    (record,) = records.read(Path("records.csv"))
    assert [record.verified().makespan, list(record.sequence)] == pinned("stored")["record"]
    assert (record.instance, record.lower_bound) == ("ta051", 4000)
    assert record.found_by.endswith('=NEH, "as is"')
