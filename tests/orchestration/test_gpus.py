"""Faulty GPUs, and sweeps that must leave CUDA alone. A stand-in does the work of each GPU on the CPU."""

import os
import subprocess
import sys
import time
from collections import Counter
from pkgutil import resolve_name

import pytest

import blockshop
from blockshop.evaluator import choice
from blockshop.orchestration import sweeping
from blockshop.orchestration.executors import performing, worker
from blockshop.orchestration.executors.backlog import Backlog, Warnings
from blockshop.orchestration.executors.worker import AttemptResult
from blockshop.orchestration.plan import Shard
from blockshop.orchestration.planning import make_plan
from blockshop.orchestration.store.store import pooled
from tests.orchestration.support import OWN, ROOT, query, shared_library

pytestmark = pytest.mark.slow

STUDY = {"instances": "VFR[12]0_5_[1-5]", "algorithms": "ig", "replications": 10, "iterations": 2, "backend": "gpu"}


@pytest.fixture
def gpus(monkeypatch):
    """Takes a rule for each GPU: from the size of the instances, or None for the check, to an error or None."""
    calls = Counter()

    def install(*rules, cores=8, capacity=5):
        class StandIn:
            def __init__(self, environment):
                self.device = environment["CUDA_VISIBLE_DEVICES"]

            def call(self, function, *arguments, deadline):
                rule = rules[int(self.device)] if self.device else healthy
                if resolve_name(function) is performing.check:
                    if error := rule(None):
                        raise blockshop.BackendError(error)
                    return capacity
                work = arguments[0]
                calls[self.device] += 1
                if error := rule(work.runs[0].instance.n):
                    return [AttemptResult(error=error)] * work.size
                time.sleep(0.02)  # a faulty GPU is done sooner, and so asks for more
                return [AttemptResult(one.row | {"device": self.device}) for one in performing.perform(work, "cpu")]

            def close(self):
                pass

        monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
        monkeypatch.setattr(worker, "Process", StandIn)
        monkeypatch.setattr(sweeping, "_local_gpus", lambda _: len(rules))
        monkeypatch.setattr(sweeping, "allotted_cores", lambda: cores)
        monkeypatch.setattr(choice, "START_SECONDS", -1)  # so that even these tiny runs are worth a GPU
        return calls

    return install


def healthy(jobs):
    return None


def dead(jobs):
    return "The device has fallen off the bus."


def passes_only_the_check(jobs):
    return "Uncorrectable ECC error." if jobs else None


def dies_in_mid_run(jobs):
    if jobs:
        raise blockshop.BackendError("Its process died (Aborted).")


def too_small_for_twenty_jobs(jobs):
    return "Out of memory." if jobs == 20 else None


@pytest.mark.parametrize("backend", ["gpu", "auto"])
@pytest.mark.parametrize("fault", [dead, passes_only_the_check, dies_in_mid_run])
def test_faulty_gpus_are_set_aside_and_cost_no_run_its_attempts(gpus, tmp_path, caplog, fault, backend):
    calls = gpus(fault, fault, fault, healthy, cores=4)
    tally = blockshop.sweep(tmp_path / "a.db", **STUDY | {"backend": backend, "replications": 30})
    assert (tally.finished, tally.failed) == (300, 0)
    for device in "012":
        assert caplog.text.count(f"GPU {device} of {os.uname().nodename} is set aside") == 1
    assert "GPU 3" not in caplog.text and calls["3"] > 0


def test_a_gpu_that_keeps_failing_does_not_go_through_the_whole_backlog(gpus, tmp_path):
    def slow_at_first(jobs):
        time.sleep(0.5 if jobs and calls["1"] == 1 else 0)

    calls = gpus(passes_only_the_check, slow_at_first)
    assert blockshop.sweep(tmp_path / "a.db", **STUDY).finished == 100
    assert calls["0"] < 8


@pytest.mark.parametrize(("fault", "cores"), [(dead, 1), (passes_only_the_check, 2)])
def test_a_single_run_moves_to_a_gpu_that_had_no_worker_yet(gpus, tmp_path, fault, cores):
    gpus(fault, healthy, cores=cores)
    blockshop.sweep(tmp_path / "a.db", **STUDY | {"instances": "ta001", "replications": 1})
    assert query(tmp_path / "a.db", "SELECT device FROM runs") == [("1",)]


@pytest.mark.parametrize("count", [1, 2, 4])
def test_runs_that_fail_on_every_gpu_are_given_up_and_no_gpu_is_blamed(gpus, tmp_path, caplog, count):
    gpus(*[too_small_for_twenty_jobs] * count)
    tally = blockshop.sweep(tmp_path / "a.db", **STUDY | {"replications": 4})
    assert (tally.finished, tally.failed) == (20, 20) and "set aside" not in caplog.text
    attempts = query(tmp_path / "a.db", "SELECT count(*) FROM failures GROUP BY instance, replication")
    assert len(attempts) == 20 and min(attempts) >= (3,)


def test_a_size_that_fails_does_not_take_the_others_of_its_bundle_with_it(gpus, tmp_path, caplog):
    gpus(too_small_for_twenty_jobs, capacity=1000)
    tally = blockshop.sweep(tmp_path / "a.db", **STUDY | {"replications": 4})
    assert (tally.finished, tally.failed) == (20, 20) and "set aside" not in caplog.text


def test_bundles_have_the_size_that_the_device_holds(gpus, tmp_path, monkeypatch):
    sizes, perform = [], performing.perform
    monkeypatch.setattr(performing, "perform", lambda work, *rest: sizes.append(work.size) or perform(work, *rest))
    gpus(healthy, capacity=70)
    assert blockshop.sweep(tmp_path / "a.db", **STUDY).finished == 100 and sizes == [70, 30]


def test_auto_leaves_a_few_runs_to_the_cores(gpus, tmp_path, monkeypatch):
    calls = gpus(healthy, cores=3)
    monkeypatch.setattr(choice, "START_SECONDS", 2)
    assert blockshop.sweep(tmp_path / "a.db", **STUDY | {"backend": "auto"}).finished == 100
    assert calls["0"] == 0


def test_one_failure_does_not_cost_a_gpu(gpus, tmp_path, caplog):
    calls = gpus(lambda jobs: "A glitch." if jobs and calls["0"] == 1 else None, healthy)
    assert blockshop.sweep(tmp_path / "a.db", **STUDY).finished == 100
    assert calls["0"] > 2 and "set aside" not in caplog.text and "Runs failed on GPU 0" in caplog.text


@pytest.mark.parametrize("fault", [dead, passes_only_the_check])
def test_with_no_working_gpu_the_cores_take_over_if_they_may(gpus, tmp_path, fault):
    gpus(fault, fault, cores=2)
    assert blockshop.sweep(tmp_path / "a.db", **STUDY | {"backend": "auto"}).finished == 100


def test_with_no_working_gpu_a_sweep_that_needs_one_ends_with_the_cause(gpus, tmp_path):
    gpus(dead, dead)
    with pytest.raises(blockshop.BackendError, match=r"No node is left.*set aside.*fallen off the bus"):
        blockshop.sweep(tmp_path / "a.db", **STUDY)
    assert query(tmp_path / "a.db", "SELECT * FROM failures") == []


@pytest.fixture
def backlog_of():
    with pooled([]) as store:
        yield lambda **study: Backlog(*make_plan({"algorithms": "ig", **study}, ROOT), Shard(), store, Warnings())


@pytest.mark.parametrize(
    ("limit", "sizes"),
    [
        ({"iterations": 1000}, [[(60, 20), (60, 5), (10, 20), (10, 5)]]),
        ({"time_factor": 25}, [[(60, 20), (10, 20)], [(60, 5), (10, 5)]]),
    ],
)
def test_a_gpu_is_filled_with_smaller_instances_but_a_timed_run_is_not_padded(backlog_of, limit, sizes):
    backlog = backlog_of(instances=["VFR[16]0_5_[12]", "VFR[16]0_20_[12]"], replications=3, backend="gpu", **limit)
    bundles = [backlog.take("GPU 0", 1, 2112) for _ in sizes]
    assert [list(dict.fromkeys((run.instance.n, run.instance.m) for run in one.runs)) for one in bundles] == sizes
    assert len({run for bundle in bundles for run in bundle.runs}) == 24 and backlog.waiting == 0
    for bundle in bundles:
        limits = [run.instance.n * run.instance.m / 40 for run in bundle.runs] if "time_factor" in limit else []
        assert list(bundle.own_seconds) == limits


@pytest.mark.parametrize(
    ("study", "cores", "gains"),
    [
        ({"replications": 2000}, 64, True),
        ({"replications": 50}, 64, False),
        ({"replications": 50}, 2, True),
        ({"replications": 50, "objective": "flowtime"}, 2, False),
        ({"replications": 50, "iterations": 1}, 2, False),
        ({"replications": 1}, 0, True),
        ({"replications": 1, "backend": "gpu"}, 64, True),
    ],
)
def test_auto_gives_a_gpu_only_what_it_would_finish_sooner(backlog_of, study, cores, gains):
    assert backlog_of(**{"instances": "VFR100_20_1", "iterations": 10**5, **study}).gains_from("GPU 0", cores) == gains


@pytest.mark.parametrize(("backend", "device"), [("gpu", "5"), ("auto", "")])
def test_a_function_sees_a_gpu_only_if_the_sweep_asks_for_one(tmp_path, monkeypatch, backend, device):
    def check_no_device(self, function, *arguments, **options):
        return 2112 if function.endswith(":check") else call(self, function, *arguments, **options)

    call = worker.Process.call
    monkeypatch.setattr(worker.Process, "call", check_no_device)
    monkeypatch.setenv("NUMBA_ENABLE_CUDASIM", "1")
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "5")
    mine = {"algorithm": f"{OWN}:noting_its_gpu", "parameters": {"folder": str(tmp_path)}}
    blockshop.sweep(tmp_path / "a.db", instances="ta001", algorithms=[mine], replications=2, backend=backend, workers=1)
    assert [file.read_text() for file in tmp_path.glob("*.device")] == [device] * 2
    expected = ("gpu", "5", 1) if device else ("cpu", None, 1)
    assert query(tmp_path / "a.db", "SELECT backend, device, batch FROM runs") == [expected] * 2


TELLTALE_DRIVER = """
#include <stdio.h>
int cuInit(unsigned flags) { fclose(fopen("PATH", "w")); return 100; }
int cuDriverGetVersion(int *version) { *version = 13000; return 0; }
"""


@pytest.mark.parametrize(
    ("flags", "is_initialised"),
    [
        ("--algorithms=ig --iterations=1", True),
        pytest.param("--algorithms=ig --iterations=1 --backend=cpu", False, marks=pytest.mark.slow),
        (f"--algorithms=ig,neh,{OWN}:asking_for_a_gpu --time=0.01", False),
    ],
)
def test_only_a_sweep_that_may_use_a_gpu_initialises_cuda(tmp_path, flags, is_initialised):
    shared_library(TELLTALE_DRIVER.replace("PATH", str(tmp_path / "initialised")), tmp_path / "libcuda.so.1")
    command = [sys.executable, "-m", "blockshop", "sweep", tmp_path / "a.db", "--instances=ta001", "--workers=1"]
    environment = os.environ | {"LD_LIBRARY_PATH": str(tmp_path), "CUDA_VISIBLE_DEVICES": "0"}
    subprocess.run([*command, *flags.split()], cwd=ROOT, env=environment, check=True)
    assert (tmp_path / "initialised").exists() == is_initialised
