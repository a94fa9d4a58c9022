"""What a cluster allots, and what its disks do not support."""

import os
import subprocess
import sys

import pytest
from filelock import SoftFileLock

from blockshop import InputError
from blockshop.solver import records
from blockshop.support import machine
from tests.orchestration.support import ROOT, without_locks


@pytest.mark.parametrize(
    ("per_task", "on_node", "cores"),
    [("4", "", 4), ("4", "16", 4), ("", "16", 16), ("128", "", 64), ("0", "", 64), ("4(x2)", "", 64)],
)
def test_the_cores_are_capped_by_what_slurm_allots(monkeypatch, tmp_path, per_task, on_node, cores):
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", per_task)
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", on_node)
    assert machine.allotted_cores() == cores


@pytest.mark.parametrize("error", ["ENOSYS", "ENOLCK"])
def test_a_record_is_added_where_locks_do_not_work(tmp_path, error):
    file = tmp_path / "records.csv"
    file.with_suffix(".csv.lock").touch()  # as a machine whose locks work leaves it
    script = f"from blockshop.solver.records import *; add(read(SHIPPED)[:1], Path({str(file)!r}))"
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, env=without_locks(error, tmp_path), check=True, timeout=60)
    assert records.read(file) == records.read(records.SHIPPED)[:1]


def test_a_lock_that_is_never_released_is_named(monkeypatch, tmp_path):
    monkeypatch.setattr(records, "LOCK_SECONDS", 0.05)
    with SoftFileLock(tmp_path / "a.csv.writing"), pytest.raises(InputError, match=r"delete .*a\.csv\.writing"):
        records.add([], tmp_path / "a.csv")


def test_adding_to_the_shipped_records_leaves_no_lock_file_in_the_package(monkeypatch, tmp_path):
    monkeypatch.setattr(records, "SHIPPED", tmp_path / "package/records.csv")
    records.add([], records.SHIPPED)
    assert list(records.SHIPPED.parent.iterdir()) == [records.SHIPPED]
