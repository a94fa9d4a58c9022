"""Processes die, stall and run out of disk under the local executor."""

import os
import resource
import signal
import subprocess
import sys
import time

import pytest

import blockshop
from blockshop.cli import main
from blockshop.orchestration.executors import worker
from blockshop.orchestration.executors.worker import AttemptResult
from blockshop.orchestration.plan import BOUND
from blockshop.orchestration.stopwatch import timing
from blockshop.support import clock, processes
from tests.orchestration.support import Gate, alive, driver, query, stored, until

pytestmark = pytest.mark.slow

NEH = ["--instances=ta001", "--algorithms=neh"]


@pytest.mark.parametrize(
    ("number", "status"),
    [(signal.SIGKILL, -9), pytest.param(signal.SIGTERM, 143, marks=pytest.mark.slow), (signal.SIGINT, 130)],
)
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
    monkeypatch.setattr("blockshop.orchestration.executors.pool.__version__", "0.0.0")
    with pytest.raises(blockshop.BackendError, match=r"cannot start .* the driver has 0\.0\.0"):
        blockshop.sweep(tmp_path / "a.db", instances="ta001", algorithms="neh")


def test_a_full_disk_loses_nothing_that_was_stored(tmp_path):
    arguments = [tmp_path / "a.db", *NEH, "--workers=1"]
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


def test_a_built_in_algorithm_that_hangs_is_ended_and_tried_again(tmp_path, monkeypatch):
    def freeze_once_in_mid_run(self, work):
        if not frozen:
            frozen.append(self._process.pid)
            os.kill(frozen[0], signal.SIGSTOP)
        return perform(self, work)

    frozen, perform = [], worker.Worker.perform
    monkeypatch.setattr(worker.Worker, "perform", freeze_once_in_mid_run)
    monkeypatch.setattr(worker, "GRACE_SECONDS", 1)
    assert blockshop.sweep(tmp_path / "a.db", instances="ta001", algorithms="ig", time=0.01).finished == 1
    assert "was still running" in query(tmp_path / "a.db", "SELECT error FROM failures")[0][0]
    assert not alive(frozen[0])


def test_a_first_run_on_a_cold_cache_is_not_taken_for_a_hang(tmp_path, monkeypatch):
    monkeypatch.setenv("BLOCKSHOP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(worker, "GRACE_SECONDS", 1)
    assert blockshop.sweep(tmp_path / "a.db", instances="ta001", algorithms="neh", time=0.01).finished == 1
    assert query(tmp_path / "a.db", "SELECT * FROM failures") == []


def test_a_suspension_of_the_whole_job_does_not_count_towards_a_deadline(monkeypatch):
    moments = iter([0, 0.2, 3600, 3600.9, 3601.8])
    monkeypatch.setattr(processes, "monotonic", lambda: next(moments))
    watched = processes.Deadline(2.5)
    assert [watched.overrun() for _ in range(4)] == [None, None, None, "was still running after 3.0 s"]


def test_a_wait_off_the_clock_takes_nothing_from_the_cpu_time_of_a_run():
    def compute(seconds):
        done = time.process_time() + seconds
        while time.process_time() < done:
            pass

    with timing() as stopwatch:
        compute(0.05)
        with clock.compiling():
            compute(0.1)
            time.sleep(0.1)
    assert 0.05 <= stopwatch.cpu_seconds() < 0.1


def test_the_cpu_time_of_a_run_includes_that_of_its_processes():
    with timing() as stopwatch:
        subprocess.run([sys.executable, "-c", "import time\nwhile time.process_time() < 0.2: pass"], check=True)
    assert stopwatch.cpu_seconds() > 0.15


def test_a_bound_that_fails_is_tried_three_times_and_reported(tmp_path, monkeypatch, command):
    def without_bounds(self, work):
        return [AttemptResult(error="No room.")] if work.variant.algorithm == BOUND else perform(self, work)

    perform = worker.Worker.perform
    monkeypatch.setattr(worker.Worker, "perform", without_bounds)
    status, output, errors = command("sweep", "a.db", *NEH, "--bounds=1")
    assert status == 1 and "1 finished, 1 failed" in output and "The bound of ta001 failed 3 times" in errors
    assert query("a.db", "SELECT algorithm, replication, error FROM failures") == [("", 0, "No room.")] * 3
