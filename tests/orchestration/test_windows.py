"""What is done otherwise on Windows, as far as Linux can show it."""

import ntpath
import os
import subprocess
import sys
import time
from contextlib import closing

import pytest

from blockshop.orchestration.executors.ray_executor import isolation
from blockshop.orchestration.stopwatch import timing
from blockshop.support import processes
from tests.orchestration.support import alive, until


@pytest.fixture
def flags(monkeypatch):
    """Takes Windows' branches. Returns the flags with which each process was created."""
    found, popen = [], subprocess.Popen
    monkeypatch.setattr(processes, "IS_WINDOWS", True)
    monkeypatch.setattr(
        subprocess,
        "Popen",
        lambda command, creationflags, **rest: found.append(creationflags) or popen(command, **rest),
    )
    return found


def compute_and_start_another():
    while time.process_time() < 0.5:
        pass
    return subprocess.Popen([sys.executable, "-c", "import time; time.sleep(1000)"]).pid


def test_a_process_hears_no_ctrl_c_is_ended_with_its_own_and_has_its_cpu_time_counted(flags):
    with timing() as stopwatch, closing(processes.Process()) as process:
        grandchild = process.call(f"{__name__}:compute_and_start_another")
    assert flags == [0x200] * 2  # CREATE_NEW_PROCESS_GROUP, for the process and for its watchdog
    assert stopwatch.cpu_seconds() >= 0.45
    until(lambda: not alive(process.pid) and not alive(grandchild), 10)


def test_a_private_ray_finds_its_own_home(tmp_path):
    before = dict(os.environ)
    with isolation(tmp_path):
        assert ntpath.expanduser("~") == str(tmp_path)
    assert os.environ == before
