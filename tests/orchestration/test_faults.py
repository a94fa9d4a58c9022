"""Processes die, stall and run out of disk under the local executor."""

import os
import resource
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import pytest

import blockshop
from blockshop.cli import main
from tests.orchestration.support import OWN, Gate, alive, driver, query, stored, until

NEH = ["--instances=ta001", "--algorithms=neh"]


@pytest.mark.parametrize(("number", "status"), [(signal.SIGKILL, -9), (signal.SIGTERM, 143), (signal.SIGINT, 130)])
def test_a_stopped_driver_keeps_the_finished_runs_and_leaves_no_worker(tmp_path, capsys, number, status):
    gate = Gate(tmp_path)
    with driver(*gate.arguments, "--workers=2") as process:
        workers = gate.reached(2)
        assert main(["sweep", *gate.arguments]) == 2
        assert "Another sweep is writing" in capsys.readouterr().err
        process.send_signal(number)
        assert process.wait(60) == status
        until(lambda: not any(map(alive, workers)))
        assert "Traceback" not in process.stderr.read()
    assert stored(gate.store) == 6
    gate.open()
    assert main(["sweep", *gate.arguments, "--workers=1"]) == 0
    gate.assert_each_run_is_there_once()


def test_the_run_of_a_killed_or_suspended_worker_is_redone(tmp_path):
    gate = Gate(tmp_path)
    with driver(*gate.arguments, "--workers=2", "--time=50") as process:
        killed, suspended = gate.reached(2)
        os.kill(killed, signal.SIGKILL)
        os.kill(suspended, signal.SIGSTOP)
        time.sleep(1)
        os.kill(suspended, signal.SIGCONT)
        gate.open()
        assert process.wait(60) == 0
    gate.assert_each_run_is_there_once()
    errors = " ".join(error for (error,) in query(gate.store, "SELECT error FROM failures"))
    assert "died (Killed)" in errors and "was suspended" in errors


def test_workers_that_cannot_start_end_the_sweep_with_the_reason(tmp_path, monkeypatch):
    monkeypatch.setattr("blockshop.orchestration.dispatch.__version__", "0.0.0")
    with pytest.raises(blockshop.BackendError, match=r"cannot start .* the driver has 0\.0\.0"):
        blockshop.sweep(tmp_path / "a.db", instances="ta001", algorithms="neh")


def test_a_full_disk_loses_nothing_that_was_stored(tmp_path):
    arguments = [tmp_path / "a.db", "--instances=ta001", f"--algorithms={OWN}:shuffled", "--workers=1"]
    assert main(["sweep", *map(str, arguments), "--replications=5"]) == 0
    room = (tmp_path / "a.db").stat().st_size + 8192

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    with driver(*arguments, "--replications=200", preexec_fn=fill_disk) as process:
        assert process.wait(60) == 2
        assert "the disk is full" in process.stderr.read()
    assert 5 <= stored(tmp_path / "a.db") < 200
    assert main(["sweep", *map(str, arguments), "--replications=200"]) == 0
    assert stored(tmp_path / "a.db") == 200


def test_a_store_whose_writer_died_in_mid_commit_can_be_read(tmp_path):
    store = tmp_path / "a.db"
    blockshop.sweep(store, instances="ta001", algorithms=f"{OWN}:shuffled")
    assert query(store, "PRAGMA journal_mode") == [("delete",)]
    vandal = "PRAGMA cache_size = 1; BEGIN; DELETE FROM runs; CREATE TABLE x AS SELECT zeroblob(1000000)"
    script = f"import os, sqlite3; c = sqlite3.connect({str(store)!r}); c.executescript({vandal!r}); os._exit(0)"
    subprocess.run([sys.executable, "-c", script], check=True)
    assert (tmp_path / "a.db-journal").exists()
    assert len(blockshop.read_runs(store)) == 1


@pytest.mark.parametrize(
    ("script", "complaint"),
    [
        (None, "not a Blockshop store"),
        ("CREATE TABLE runs (precious)", "not a Blockshop store"),
        (f"PRAGMA application_id = {int.from_bytes(b'BkSh')}; PRAGMA user_version = 2", "version 2, newer"),
    ],
)
def test_a_foreign_or_newer_file_is_refused_and_left_alone(tmp_path, capsys, script, complaint):
    file = tmp_path / "a.db"
    if script:
        with closing(sqlite3.connect(file)) as connection:
            connection.executescript(script)
    else:
        file.write_text("my thesis\n")
    before = file.read_bytes()
    for command in (["sweep", str(file), *NEH], ["report", str(file)], ["merge", str(file), str(file)]):
        assert main(command) == 2
        assert complaint in capsys.readouterr().err
    assert file.read_bytes() == before and list(tmp_path.iterdir()) == [file]


def test_a_path_that_cannot_be_a_store_is_refused(tmp_path, capsys):
    (tmp_path / "one byte").write_text("x")
    for path, complaint in {"no/a.db": "no folder", ".": "cannot be opened", "one byte": "not a Blockshop"}.items():
        assert main(["sweep", str(tmp_path / path), *NEH]) == 2
        assert complaint in capsys.readouterr().err
    assert main(["report", str(tmp_path / "absent.db")]) == 2
    assert "There is no store" in capsys.readouterr().err
