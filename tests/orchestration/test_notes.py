"""What a report says of stores that several releases have written."""

import shutil
import sqlite3
from contextlib import closing

import pytest

import blockshop
from blockshop.reports.study import notes
from blockshop.reports.study.study import Study

pytestmark = pytest.mark.usefixtures("workers_in_this_process")

BOTH = f"Blockshop 0.0.1 and {blockshop.__version__}"


@pytest.fixture(scope="module")
def made_today(tmp_path_factory):
    store = tmp_path_factory.mktemp("today") / "today.db"
    blockshop.sweep(store, instances="ta001", algorithms="ig,ig[destroy=2]", iterations=1, replications=2, workers=1)
    return store


@pytest.fixture
def warnings_after(made_today, tmp_path):
    def warnings(script):
        with closing(sqlite3.connect(shutil.copy(made_today, tmp_path / "a.db"))) as store:
            store.executescript(script)
        return " ".join(notes.warnings(Study([tmp_path / "a.db"])))

    return warnings


def older(condition):
    return f"UPDATE runs SET versions = replace(versions, '{blockshop.__version__}', '0.0.1') WHERE {condition};"


@pytest.mark.parametrize("method", ["auto", "beam"])
@pytest.mark.parametrize("condition", ["replication = 1", "algorithm = 'ig'"])
def test_runs_of_an_algorithm_that_may_improve_are_not_pooled_in_silence(warnings_after, method, condition):
    assert f"The runs of {method} come from {BOTH}" in warnings_after(
        f"UPDATE algorithms SET method = '{method}'; {older(condition)}"
    )


def test_one_release_for_each_algorithm_needs_no_warning(warnings_after):
    script = "UPDATE algorithms SET method = iif(algorithm = 'ig', 'auto', 'beam');" + older("algorithm = 'ig'")
    assert warnings_after(script) == ""


def test_the_papers_algorithms_need_a_warning_only_under_a_time_limit(warnings_after):
    assert warnings_after(older("replication = 1")) == ""
    assert f"The timed runs come from {BOTH}" in warnings_after(
        older("replication = 1") + "UPDATE plan SET time_limit = 9"
    )


def test_a_failed_bound_is_named_until_one_is_stored(warnings_after):
    failure = "INSERT INTO failures VALUES ('ta001', 'makespan', '', '', 0, '2027', 'No room.', NULL);"
    assert warnings_after(failure) == "The bound failed on ta001. The last error: No room."
    bound = "INSERT INTO bounds (instance, time_limit, objective, lower_bound) VALUES ('ta001', 1, 'makespan', 1200)"
    assert warnings_after(failure + bound) == ""
