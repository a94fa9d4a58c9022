"""The shipped records, and adding to them."""

import json

import pytest

from benchmarks import records as filling
from blockshop import InputError, evaluate, load, read_runs, solve
from blockshop.instances import benchmarks
from blockshop.models.instant import instant_bound
from blockshop.problem.posing import problem_to_solve
from blockshop.solver import records


def test_every_benchmark_has_a_record_that_the_reference_confirms_and_no_bound_exceeds():
    shipped = records.read(records.SHIPPED)
    assert [record.instance for record in shipped] == filling.with_records("makespan")
    for record in shipped:
        assert instant_bound(problem_to_solve(record.schedule.instance)) <= record.verified().cost


def test_no_record_is_behind_its_published_makespan():
    assert filling.still_open("all", "makespan") == []


def test_the_command_compares_credits_and_gives_the_sequence(command):
    status, output, _ = command("records", "VFR10_5_*")
    assert status == 0
    assert "Against Tasgetiren, Kizilay and Kandiller 2024: 0 better, 10 equal, 0 worse" in output
    (record,) = json.loads(command("records", "ta001", "--json")[1])["records"]
    checked = command("evaluate", "ta001", "--sequence", ",".join(map(str, record["sequence"])), "--json")[1]
    assert json.loads(checked)["makespan"] == record["makespan"] == 1374


def test_a_better_sequence_is_added_and_a_worse_one_is_not(command, monkeypatch, tmp_path):
    instance = load("ta031")
    neh, better = solve(instance, algorithm="neh"), solve(instance, algorithm="ig", iterations=50)
    monkeypatch.setattr(records, "SHIPPED", tmp_path / "shipped.csv")
    records.add([records.Record("ta031", neh.makespan, 2700, "neh", neh.sequence)], records.SHIPPED)

    def add(result):
        jobs = ",".join(str(job + 1) for job in result.sequence)
        return command("records", "ta031", "--add", jobs, "--found-by", '=IG, "tuned"')[1]

    assert "a new record" in add(better)
    assert "and stays" in add(neh)
    expected = records.Record("ta031", better.makespan, 2700, '\'=IG, "tuned"', better.sequence)
    assert records.best_known() == {"ta031": expected}
    assert command("records", "ta031", "--add", "1,2,2")[0] == command("records", "ta03?", "--add", "1")[0] == 2


def test_a_record_of_several_lines_takes_the_published_bound_and_makes_the_file_version_2(command):
    def add(name, *sequences, objective="makespan"):
        text = "|".join(",".join(str(job + 1) for job in jobs) for jobs in sequences)
        return command("records", name, "--add", text, "--objective", objective)

    add("VFR10_5_1", range(10), objective="flowtime")
    assert records.own_file("flowtime").read_text().splitlines()[0].endswith("format 1")
    sequences = [list(range(9)), [], list(range(9, 20))]
    assert "a new record for ta001-3lines-unlimited" in add("ta1-3lines-unlimited", *sequences)[1]
    assert records.own_file().read_text().splitlines()[0].endswith("format 2")
    (row,) = json.loads(command("records", "ta001-3lines-unlimited", "--json")[1])["records"]
    assert row["cost"] == evaluate(load("ta001-3lines-unlimited"), sequences).makespan
    assert (row["published"], row["lower_bound"], row["sequences"][1:]) == (575, 575, [[], list(range(10, 21))])
    assert "8,9||10,11" in command("records", "ta001-3lines-unlimited")[1]
    assert "each of the 3 lines" in add("ta001-3lines", range(20))[2]


def test_taillards_benchmarks_have_flow_times_that_are_shown_with_no_makespans_values(command):
    rows = json.loads(command("records", "--objective=flowtime", "--json")[1])["records"]
    assert [row["instance"] for row in rows] == [benchmark.name for benchmark in benchmarks.selected("taillard")]
    first = rows[0]
    schedule = evaluate(load("ta001"), [job - 1 for job in first["sequence"]])
    assert (first["cost"], first["makespan"]) == (schedule.flowtime, schedule.makespan)
    assert schedule.makespan < first["lower_bound"] <= first["cost"] and "published" not in first
    table = command("records", "ta001", "--objective=flowtime")[1]
    assert str(first["cost"]) in table and "1374" not in table
    assert "no record of the flow time" in command("records", "vrf", "--objective=flowtime")[1]


def test_a_flow_time_is_added_to_a_file_of_its_own(command):
    def add(sequence):
        return command(
            "records", "VFR10_5_1", "--objective=flowtime", "--add", ",".join(str(job + 1) for job in sequence)
        )[1]

    worse, better = sorted((range(10), range(9, -1, -1)), key=lambda jobs: -evaluate(load("VFR10_5_1"), jobs).flowtime)
    assert ["a new record" in add(sequence) for sequence in (worse, better, worse)] == [True, True, False]
    assert records.best_known("flowtime")["VFR10_5_1"].verified().sequence == list(better)
    assert not records.own_file().exists()
    with pytest.raises(InputError, match="not a file of Blockshop records of the makespan"):
        records.read(records.own_file("flowtime"))


@pytest.mark.slow
def test_filling_the_flow_times_resumes_and_keeps_to_its_objective(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(records, "SHIPPED", tmp_path / "shipped.csv")
    flags = ["--objective=flowtime", "--algorithm=ig", "--set=destroy=3", "--again=0.1", "--workers=1"]
    flags.append(f"--folder={tmp_path}/runs")
    filling.main(["ta001", *flags])
    filling.main(["ta00[12]", *flags])
    assert "Runs to go: 1 of 2" in capsys.readouterr().out
    runs = read_runs(*tmp_path.glob("runs/*.db"))
    assert {name: record.cost for name, record in filling.shipped("flowtime").items()} == dict(
        zip(runs.instance, runs.cost, strict=True)
    )
    assert {record.found_by.split()[0] for record in filling.shipped("flowtime").values()} == {"ig[destroy=3]"}
    filling.merge(tmp_path / "runs", "makespan")
    assert filling.shipped("makespan") == {}


@pytest.mark.slow
def test_filling_the_records_of_several_lines_resumes_and_takes_the_published_bounds(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(records, "SHIPPED", tmp_path / "shipped.csv")
    flags = ["--algorithm=ig", "--again=0.1", "--workers=1", f"--folder={tmp_path}/runs"]
    filling.main(["ta001-2lines", *flags])
    filling.main(["ta001-lines", *flags])
    assert "Runs to go: 5 of 6" in capsys.readouterr().out
    runs, kept = read_runs(*tmp_path.glob("runs/*.db")), filling.shipped("makespan")
    assert {name: record.verified().sequences for name, record in kept.items()} == dict(
        zip(runs.instance, runs.sequences, strict=True)
    )
    assert kept["ta001-2lines"].lower_bound == 746


def test_a_false_claim_is_refused(tmp_path):
    with pytest.raises(InputError, match="claims 1000"):
        records.add([records.Record("ta001", 1000, 0, "", list(range(20)))], tmp_path / "records.csv")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,value\n", "not a file of Blockshop records"),
        ("# Blockshop records, format 3\n", "format 3"),
        ("# Blockshop records, format 1\nheader\nta001,1,2\n", "Line 3"),
        ("# Blockshop records, format 2\nheader\nta001-3lines,1,2,me,00|01\n", "2 sequences for 3 lines"),
    ],
)
def test_a_foreign_newer_or_damaged_file_is_refused_and_kept(command, text, message):
    records.own_file().parent.mkdir()
    records.own_file().write_text(text)
    status, _, errors = command("records", "ta001", "--add", ",".join(map(str, range(1, 21))))
    assert (status, records.own_file().read_text()) == (2, text)
    assert message in errors
