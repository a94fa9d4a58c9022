"""Sweeps over numbers of lines: what is planned, stored, imported and reported."""

import csv
import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import blockshop
from blockshop import InputError, Instance, evaluate, generate, load
from blockshop.orchestration.executors.backlog import Backlog, Warnings
from blockshop.orchestration.plan import Shard
from blockshop.orchestration.planning import make_plan
from blockshop.orchestration.sources import find_instances, reading_options
from blockshop.orchestration.store.store import pooled
from blockshop.problem import reference

pytestmark = [
    pytest.mark.usefixtures("workers_in_this_process"),
    pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning"),
]


def dealt(jobs, lines):
    return [list(jobs[line::lines]) for line in range(lines)]


def planned(sources, folder, **settings):
    found, _ = find_instances(sources, folder, reading_options(settings, folder))
    return [(each.name, each.lines, each.data is None) for each in found]


def test_each_instance_stands_on_each_number_of_lines_under_a_name_of_its_own(tmp_path):
    (tmp_path / "week.csv").write_text("Job,Cut,Weld\nA,3,4\nB,2,5\nC,6,1\n")
    own = Instance(generate(4, 2).times, name="own")
    assert planned(["ta001", "week.csv", own], tmp_path, lines="1,3") == [
        *(("ta001", 1, True), ("week", 1, False), ("own", 1, False)),
        *(("ta001-3lines", 3, True), ("week-3lines", 3, False), ("own-3lines", 3, False)),
    ]
    assert planned("ta001", tmp_path, lines=[2], buffer="unlimited") == [("ta001-2lines-unlimited", 2, True)]
    assert planned("ta001", tmp_path, lines=2, buffer=1) == [("ta001-2lines", 2, False)]
    assert planned("week.csv", tmp_path, lines="North,South") == [("week-2lines", 2, False)]
    assert planned("ta001-2lines", tmp_path) == [("ta001-2lines", 2, True)]


def test_lines_that_a_routing_numbers_are_not_taken_for_numbers_of_lines(tmp_path):
    (tmp_path / "orders.csv").write_text("Order,Product\nA,P\nB,P\n")
    (tmp_path / "routing.csv").write_text("Product,Line,Cut,Weld\nP,1,3,4\nP,2,2,5\nP,3,6,1\n")
    (tmp_path / "line.toml").write_text('routing = "routing.csv"\nlines = ["1", "3"]\n')
    assert planned("orders.csv", tmp_path, line="line.toml") == [("orders-2lines", 2, False)]
    with pytest.raises(InputError, match="has lines of its own"):
        planned("orders.csv", tmp_path, routing="routing.csv", lines=[2, 3])


@pytest.mark.parametrize("lines", ["2-7", "2,x", [0], [2.5], []])
def test_what_is_no_list_of_numbers_of_lines_is_refused(tmp_path, lines):
    with pytest.raises(InputError, match="lines must"):
        planned("ta001", tmp_path, lines=lines)


@pytest.fixture
def imported(tmp_path, command):
    """Two algorithms on 2 and 3 lines of each kind, with enough runs for the check to take them side by side."""
    random = np.random.default_rng(0)
    names = [f"ta00{number}-{lines}lines{kind}" for kind in ("", "-unlimited") for lines in (2, 3) for number in (1, 2)]
    with (tmp_path / "runs.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["instance", "algorithm", "sequence"])
        for name in names:
            for algorithm in ["a", "b"] * (reference.SIDE_BY_SIDE if name == names[0] else 1):
                cuts = np.sort(random.integers(21, size=len(load(name).lines) - 1))
                sequences = np.split(random.permutation(20) + 1, cuts)
                writer.writerow([name, algorithm, "|".join(",".join(map(str, jobs)) for jobs in sequences)])
    assert command("import", tmp_path / "a.db", tmp_path / "runs.csv")[0] == 0
    return tmp_path / "a.db"


def test_runs_keep_a_sequence_for_each_line_through_import_export_and_merge(imported, command, tmp_path):
    runs = blockshop.read_runs(imported)
    assert len(runs) == 2 * reference.SIDE_BY_SIDE + 14
    for run in runs.itertuples():
        schedule = evaluate(load(run.instance), run.sequences)
        assert (run.cost, run.sequence, run.lines) == (schedule.makespan, schedule.sequence, len(schedule.sequences))
    blockshop.report(imported).save(tmp_path / "again.csv")
    assert command("import", tmp_path / "b.db", tmp_path / "again.csv")[0] == 0
    assert command("merge", tmp_path / "c.db", imported, tmp_path / "b.db")[0] == 0
    assert blockshop.read_runs(tmp_path / "c.db").sequences.tolist() == runs.sequences.tolist()


@pytest.mark.parametrize("sequence", [list(range(20)), [list(range(20)), []], dealt(range(20), 3)])
def test_a_run_whose_lines_are_damaged_is_left_out(imported, sequence):
    before = len(blockshop.read_runs(imported))
    with closing(sqlite3.connect(imported)) as connection, connection:
        connection.execute("UPDATE runs SET sequence = ? WHERE rowid = 1", [json.dumps(sequence)])
    assert len(blockshop.read_runs(imported)) == before - 1


def test_a_report_keeps_the_kinds_apart_and_measures_from_the_published_values_of_each(imported):
    report, runs = blockshop.report(imported), blockshop.read_runs(imported)
    unlimited = report.tables["ARPD by number of lines: Taillard instances on several lines with unlimited buffers"]
    own = runs[(runs.algorithm == "a") & runs.instance.str.endswith("3lines-unlimited")]
    assert unlimited.loc["3", "a"] == pytest.approx(100 * (own.cost / [575, 578] - 1).mean()) == own.rpd.mean()
    assert unlimited.index.tolist() == ["2", "3", "all"]
    blocking = report.tables["Best makespans: Taillard instances on several lines"]
    assert "published" not in blocking and blocking.loc["ta001-2lines", "lower bound"] >= 746
    assert "best makespans in the sweep" in report.findings[0] and not report.warnings


@pytest.mark.slow
def test_a_wider_sweep_adds_only_its_new_numbers_of_lines_and_solve_repeats_each_run(tmp_path):
    own = Instance([generate(12, 3, seed=seed).times for seed in (1, 2)], lines=2, name="own")
    study = {"algorithms": "neh,ig,auto", "iterations": 20, "workers": 1}
    assert blockshop.sweep(tmp_path / "a.db", instances=[own, "ta001-2lines"], **study).finished == 6
    (tmp_path / "study.toml").write_text('instances = "ta001"\nlines = [1, 2, 3]\n')
    tally = blockshop.sweep(tmp_path / "a.db", study=tmp_path / "study.toml", **study)
    assert (tally.planned, tally.finished) == (9, 6)
    for run in blockshop.read_runs(tmp_path / "a.db").itertuples():
        instance = own if run.instance == "own" else load(run.instance)
        result = blockshop.solve(instance, algorithm=run.algorithm, iterations=20, seed=run.seed)
        assert (run.sequences, run.cost, run.lower_bound) == (result.sequences, result.cost, result.lower_bound)


def test_a_gpu_takes_all_numbers_of_lines_together_and_one_line_apart(tmp_path):
    study = {"instances": "ta001", "lines": [1, 2, 3], "algorithms": "ig", "iterations": 9, "backend": "gpu"}
    with pooled([]) as store:
        backlog = Backlog(*make_plan(study, tmp_path), Shard(), store, Warnings())
        bundles = [backlog.take("GPU 0", 1, 2112) for _ in range(2)]
    assert [[run.instance.lines for run in bundle.runs] for bundle in bundles] == [[3, 2], [1]]


def dealing(instance, seed):
    """Yields a tuple, which on two lines is no pair of a sequence and a count, and changes its lists in place."""
    jobs, sequences = np.random.default_rng(seed).permutation(instance.n), tuple([] for _ in instance.lines)
    for count in range(1, 100):
        for sequence, own in zip(sequences, dealt(np.roll(jobs, -count), len(sequences)), strict=True):
            sequence[:] = own
        yield (sequences, count) if count % 2 else sequences


def test_solve_takes_such_a_function_too():
    instance = Instance(generate(8, 3).times, lines=2, frozen=[[], [3]])
    result = blockshop.solve(instance, algorithm=lambda _: [[7, 0, 1], [3, 2, 4, 6, 5]])
    assert result.sequences == [[7, 0, 1], [3, 2, 4, 6, 5]]
    for answer, message in [(range(8), "a list of jobs for each"), ([[3, 0, 1], [7, 2, 4, 6, 5]], "frozen jobs")]:
        with pytest.raises(InputError, match=message):
            blockshop.solve(instance, algorithm=lambda _, answer=answer: answer)


def imbalance(instance, sequences):
    return np.ptp([instance.times[jobs].sum() for jobs in sequences])


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["makespan", imbalance])
def test_an_own_function_gives_a_list_for_each_line(tmp_path, objective):
    study = {"instances": "ta001", "lines": [2, 3], "algorithms": dealing, "objective": objective, "iterations": 8}
    assert blockshop.sweep(tmp_path / "a.db", **study, workers=1).finished == 2
    for run in blockshop.read_runs(tmp_path / "a.db").itertuples():
        instance, jobs = load(run.instance), np.random.default_rng(run.seed).permutation(20)
        tried = [dealt(np.roll(jobs, -count), run.lines) for count in range(1, 9)]
        cost = objective if callable(objective) else lambda *given: evaluate(*given).makespan
        assert run.cost == min(cost(instance, each) for each in tried) == cost(instance, run.sequences)
