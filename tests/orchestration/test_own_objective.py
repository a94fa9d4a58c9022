"""A sweep whose cost is a user's function."""

import sqlite3
from contextlib import closing
from itertools import islice

import numpy as np
import pytest

import blockshop
from tests.orchestration.algorithms import wandering
from tests.orchestration.support import query

pytestmark = [
    pytest.mark.slow,
    pytest.mark.usefixtures("workers_in_this_process"),
    pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning"),
]

SOURCE = """
def energy(instance, solution):
    return sum(place * int(instance.times[job, 0]) for place, job in enumerate(solution)) / 7 - {}
"""


def energy(instance, solution, offset=0):
    return sum(place * int(instance.times[job, 0]) for place, job in enumerate(solution)) / 7 - offset


def longest_first(instance, objective):
    assert objective == "energy"
    return np.argsort(-instance.times[:, 0], kind="stable")


def sweep(store, objective, **study):
    study = {"instances": "ta00[12]", "algorithms": [wandering, longest_first], "iterations": 6} | study
    return blockshop.sweep(store, objective=objective, workers=1, **study)


@pytest.fixture(scope="module")
def swept(tmp_path_factory, workers_in_this_process):
    """The objective's file is gone afterwards."""
    folder = tmp_path_factory.mktemp("own")
    (folder / "cost.py").write_text(SOURCE.format(0))
    assert sweep(folder / "a.db", f"{folder}/cost.py:energy").finished == 4
    (folder / "cost.py").unlink()
    return folder / "a.db"


def test_each_run_keeps_its_best_solution_by_that_cost(swept):
    for run in blockshop.read_runs(swept).itertuples():
        instance = blockshop.load(run.instance)
        tried = [longest_first(instance, "energy").tolist()]
        if run.algorithm == "wandering":
            tried = list(islice(wandering(instance, run.seed), 6))
        assert run.cost == min(energy(instance, sequence) for sequence in tried) == energy(instance, run.sequence)
        assert run.makespan == blockshop.evaluate(instance, run.sequence).makespan
    assert query(swept, "SELECT source FROM objectives") == [(SOURCE.format(0),)]


def test_a_report_needs_no_code_and_says_what_it_could_not_check(swept, tmp_path):
    costs = blockshop.read_runs(swept).pivot(index="instance", columns="algorithm", values="cost")
    report = blockshop.report(swept)
    assert report.findings[0].startswith("For the energy on 2 Taillard instances, longest_first is the best")
    assert report.tables["Summary"].ARPD.to_dict() == pytest.approx(
        {"longest_first": 0, "wandering": 100 * (costs.wandering / costs.longest_first - 1).mean()}
    )
    assert [warning[:52] for warning in report.warnings] == ["The costs by energy are as the sweep computed them, "]
    for name in ("a.html", "a.tex", "a.csv"):
        report.save(tmp_path / name)
    from_file = blockshop.report(swept, reference=tmp_path / "a.csv").tables["Summary"]
    assert from_file.ARPD.to_dict() == pytest.approx(report.tables["Summary"].ARPD.to_dict(), abs=1e-9)


@pytest.mark.parametrize("change", ["cost = cost - 1", "cost = cost + 1", "makespan = makespan - 1"])
def test_a_changed_cost_is_noticed_without_the_code(swept, tmp_path, command, change):
    assert command("merge", tmp_path / "a.db", swept)[0] == 0
    with closing(sqlite3.connect(tmp_path / "a.db")) as connection:
        assert connection.execute("SELECT count(*) FROM objectives").fetchone() == (1,)
        connection.executescript(f"UPDATE runs SET {change} WHERE rowid = 1")
    assert len(blockshop.read_runs(tmp_path / "a.db")) == 3


def test_the_same_cost_resumes_and_an_edited_one_has_its_own_runs_which_may_be_negative(tmp_path):
    def defined(offset):
        exec(SOURCE.format(offset), cell := {"__name__": "__main__"})
        return cell["energy"]

    store = tmp_path / "a.db"
    assert [sweep(store, defined(offset), instances="ta001").finished for offset in (0, 0, 10**6)] == [2, 0, 2]
    positive, negative = (table for name, table in blockshop.report(store).tables.items() if "Summary: energy@" in name)
    assert "ARPD" in positive and negative.ARDI.to_dict() == {"longest_first": 0, "wandering": 100}
    assert blockshop.read_runs(store).rpd.min() == 0


def test_a_cost_that_draws_from_the_global_generator_meets_the_same_scenarios_in_every_run(tmp_path):
    sweep(tmp_path / "a.db", lambda instance, solution: np.random.random(), algorithms=wandering)
    assert blockshop.read_runs(tmp_path / "a.db").cost.nunique() == 1


@pytest.mark.parametrize(
    ("cost", "error"),
    [
        (lambda instance, solution: None, "must return a finite number, not None"),
        (lambda instance, solution: float("nan"), "must return a finite number, not nan"),
        (lambda instance, solution: 1 / 0, "ZeroDivisionError"),
        (lambda instance, solution: np.random.default_rng().random(), "Fix its seed"),
    ],
)
def test_a_cost_that_is_no_fixed_number_fails_the_run(tmp_path, cost, error):
    assert sweep(tmp_path / "a.db", cost, instances="ta001", algorithms=wandering).failed == 1
    stored = query(tmp_path / "a.db", "SELECT error FROM failures")[0][0]
    assert stored.startswith("The objective lambda") and error in stored


@pytest.mark.parametrize(
    ("cost", "study", "complaint"),
    [
        (energy, {"algorithms": "qig"}, "qig is built in, and only your own functions can minimise energy"),
        (energy, {"algorithms": wandering, "bounds": 1}, "cannot bound energy"),
        (lambda solution: 1, {}, "with an instance and a solution"),
    ],
)
def test_what_cannot_take_the_cost_is_refused(tmp_path, cost, study, complaint):
    with pytest.raises(blockshop.InputError, match=complaint):
        sweep(tmp_path / "a.db", cost, **study)


def test_a_weighted_sum_of_terms_is_reported_too(tmp_path):
    sweep(tmp_path / "a.db", {"flowtime": 1, "makespan": 2}, instances="ta001", algorithms=wandering)
    run = blockshop.read_runs(tmp_path / "a.db").iloc[0]
    schedule = blockshop.evaluate(blockshop.load("ta001"), run.sequence)
    assert run.cost == schedule.flowtime + 2 * schedule.makespan
    assert blockshop.report(tmp_path / "a.db").findings[0].startswith("For the 2 × makespan + flow time on 1 Taillard")
