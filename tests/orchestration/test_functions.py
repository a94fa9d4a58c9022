"""Runs of a user's function: each is alone in its process, and is ended soon after its limit."""

import os
import time
from pathlib import Path

import pytest

import blockshop
from blockshop.orchestration.functions import running
from blockshop.orchestration.functions.finding import find_function
from blockshop.support import processes
from blockshop.support.errors import BlockshopError
from tests.orchestration.support import OWN, ROOT, alive, driver, outcomes, query, until

TA001 = blockshop.load("ta001")

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")]


def run(algorithm, seconds=None, iterations=None, seed=1, **parameters):
    """With this process as the worker."""
    algorithm = algorithm if ":" in algorithm else f"{OWN}:{algorithm}"
    return running.run(
        running.FunctionCall(find_function(algorithm, ROOT), parameters, TA001, seed, seconds, iterations, threads=1)
    )


@pytest.fixture
def short_grace(monkeypatch):
    monkeypatch.setattr(running, "GRACE_SECONDS", 0.4)


MEDDLER = """
import os, random, sys
import numpy as np
import blockshop
import blockshop.problem.reference, blockshop.search.greedy

calls = []
blockshop.load = None
os.environ["MEDDLED"] = os.environ.get("MEDDLED", "") + "x"


def search(instance):
    calls.append(1)
    assert calls == [1] and os.environ["MEDDLED"] == "x" and not hasattr(np, "meddled") and os.getcwd() != "/"
    assert instance.times.sum() == 5153
    np.meddled = True
    os.chdir("/")
    instance.times.flags.writeable = True
    instance.times[:] //= 10
    instance.times = instance.times[:, :2]
    blockshop.problem.reference.makespan = lambda *_: 1
    blockshop.search.greedy.iterated_greedy = None
    yield random.sample(range(20), 20)
    yield np.random.permutation(20)
"""


def test_a_function_affects_no_other_run_nor_the_driver_nor_the_check_of_its_own_result(tmp_path):
    (tmp_path / "meddler.py").write_text(MEDDLER)
    meddler = {"algorithm": f"{tmp_path}/meddler.py:search", "name": "meddler", "time": 100}
    study = {"instances": "ta001", "replications": 3, "iterations": 5, "workers": 1}
    assert blockshop.sweep(tmp_path / "a.db", algorithms=[meddler, "igq2"], **study).finished == 6
    assert query(tmp_path / "a.db", "SELECT algorithm FROM runs ORDER BY rowid")[0] == ("meddler",)
    assert query(tmp_path / "a.db", "SELECT * FROM failures") == [] and "MEDDLED" not in os.environ
    runs = blockshop.read_runs(tmp_path / "a.db")
    for row in runs.itertuples():
        assert row.makespan == blockshop.evaluate(blockshop.load("ta001"), row.sequence).makespan
    for row in runs[runs.algorithm == "igq2"].itertuples():
        assert row.sequence == blockshop.solve(TA001, algorithm="igq2", iterations=5, seed=row.seed).sequence


@pytest.mark.parametrize("source", ["random", "numpy"])
def test_the_global_generators_start_from_the_runs_seed(source):
    first, again, other = (
        run("unseeded", seed=seed, source=source).schedule.sequence for seed in (2**47, 2**47, 2**47 + 1)
    )
    assert first == again != other


def test_a_generator_made_by_the_module_is_not_shared_by_the_runs():
    assert run("unseeded", source="module").schedule.sequence != run("unseeded", source="module").schedule.sequence


def test_by_default_a_function_takes_only_its_own_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)))
    monkeypatch.setattr("blockshop.support.machine._quotas", list)
    with pytest.raises(BlockshopError, match="has 1 threads"):
        run("counting_threads")


def test_without_fork_a_run_gives_the_same(monkeypatch):
    forked = run("unseeded", source="numpy")
    monkeypatch.setattr(running, "MAY_FORK", False)
    assert run("unseeded", source="numpy").schedule.sequence == forked.schedule.sequence


def test_a_function_may_use_processes_and_none_is_left_behind(tmp_path):
    assert run("with_processes", folder=tmp_path).schedule.sequence == list(range(20))[::-1]
    until(lambda: not alive(int((tmp_path / "pid").read_text())), 10)


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [(None, "must be a list"), ([0.0] * 20, "holds 0.0"), ([0] * 20, "twice"), (range(19), "19 of the 20")],
)
def test_an_answer_that_is_no_sequence_is_refused(answer, complaint):
    with pytest.raises(BlockshopError, match=complaint):
        run("answering", answer=answer)


def test_an_answer_must_begin_with_the_frozen_jobs():
    def answer(jobs):
        function = find_function(f"{OWN}:answering", ROOT)
        instance = blockshop.Instance([[1, 2]] * 3, frozen=[2])
        call = running.FunctionCall(function, {"answer": jobs}, instance, 1, None, None, 1)
        return running.run(call).schedule.sequence

    assert answer([2, 0, 1]) == [2, 0, 1]
    with pytest.raises(BlockshopError, match=r"frozen jobs, which are the rows \[2\]"):
        answer([0, 1, 2])


def test_a_generator_is_stopped_by_the_time_limit():
    result = run("examples/annealing.py:search", seconds=0.05)
    assert (result.stopped_by, result.overrun) == ("time", None)
    assert result.seconds >= 0.05 and all(seconds <= 0.05 for seconds, *_ in result.improvements[1:])


@pytest.mark.parametrize("way", ["sleep", "gil", "signals"])
def test_a_function_that_hangs_is_ended_with_what_it_has_started(short_grace, tmp_path, way):
    result = run("hanging", seconds=0.1, way=way, folder=tmp_path)
    assert result.schedule is None and "still running" in result.overrun
    until(lambda: not any(alive(int(file.stem)) for file in tmp_path.glob("*.pid")), 10)
    assert len(list(tmp_path.glob("*.pid"))) == 2


@pytest.mark.parametrize("way", ["module", "import", "numba", "blockshop"])
def test_loading_and_compiling_count_neither_towards_a_run_nor_towards_its_deadline(short_grace, tmp_path, way):
    (tmp_path / "slow.py").write_text(f"import time\ntime.sleep(1)\nfrom {OWN} import shuffled\n")
    if way == "module":
        result = run(f"{tmp_path}/slow.py:shuffled", seconds=0.1)
    else:
        result = run("compiling", seconds=0.1, way=way, folder=tmp_path)
    assert result.overrun is None and result.seconds < 0.5


def test_checking_sequences_counts_neither_towards_a_run_nor_towards_its_deadline(short_grace, monkeypatch):
    def slow_schedule(instance, sequence):
        time.sleep(0.1)
        return blockshop.Schedule(instance, sequence)

    monkeypatch.setattr(running, "Schedule", slow_schedule)
    result = run("wandering", seconds=0.3, iterations=10)
    assert (result.stopped_by, result.overrun) == ("iterations", None)


def test_a_hang_while_loading_is_ended_too(monkeypatch, tmp_path):
    monkeypatch.setattr(processes, "MOST_COMPILE_SECONDS", 0.3)
    (tmp_path / "stuck.py").write_text("import time\ntime.sleep(1000)\n")
    assert "still loading" in run(f"{tmp_path}/stuck.py:search", seconds=100).overrun


def test_a_hang_is_recorded_and_not_repeated_and_what_was_yielded_in_time_is_kept(tmp_path, caplog):
    algorithms = [
        {"name": name, "algorithm": f"{OWN}:{name}", "parameters": {"way": "gil", "folder": str(tmp_path)}}
        for name in ("hanging", "hanging_later")
    ]
    store = tmp_path / "a.db"
    tally = blockshop.sweep(store, instances="ta001", algorithms=algorithms, time=0.1, workers=2)
    assert (tally.finished, tally.failed) == (1, 1)
    failures = query(store, "SELECT algorithm, error FROM failures ORDER BY algorithm")
    assert [name for name, error in failures if "was ended. Its time limit is 0.1 s" in error] == [
        "hanging",
        "hanging_later",
    ]
    assert [(row[1], row[5]) for row in outcomes(store)] == [("hanging_later", list(range(20)))]
    assert "Replication 1 of hanging on ta001 failed" in caplog.text and "keeps its best sequence" in caplog.text


@pytest.mark.parametrize("victim", ["driver", "worker"])
def test_a_function_that_holds_the_gil_does_not_outlive_those_above_it(tmp_path, victim):
    (tmp_path / "tmp").mkdir()
    algorithm = f"--algorithms={OWN}:hanging[way=gil;folder={tmp_path}]"
    with driver(tmp_path / "a.db", "--instances=ta001", algorithm, "--time=1000", TMPDIR=tmp_path / "tmp") as process:
        until(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
        started = [int(file.stem) for file in tmp_path.glob("*.pid")]
        assert list((tmp_path / "tmp").iterdir())
        worker = int((tmp_path / "worker").read_text())
        os.kill(process.pid if victim == "driver" else worker, 9)
        until(lambda: not any(map(alive, [*started, worker])), 10)
    until(lambda: not list((tmp_path / "tmp").iterdir()), 10)


def test_with_no_time_limit_the_slow_run_is_named(tmp_path, monkeypatch, caplog):
    patience = time.monotonic() + 60

    def open_once_named(_):
        assert time.monotonic() < patience
        if "is slow" in caplog.text:
            Path(tmp_path, "open").touch()

    monkeypatch.setattr("blockshop.orchestration.executors.dispatch.SLOW_SECONDS", 1)
    gated = {"name": "mine", "algorithm": f"{OWN}:gated", "parameters": {"gate": str(tmp_path)}}
    blockshop.sweep(
        tmp_path / "a.db", instances="VFR10_5_1", algorithms=[gated], iterations=1, progress=open_once_named
    )
    assert "Replication 1 of mine on VFR10_5_1 is slow" in caplog.text and "no time limit" in caplog.text
