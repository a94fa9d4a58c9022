"""The equivalence suite under numba's simulator, which needs a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from blockshop import generate, solve
from blockshop.evaluator import choice
from blockshop.gpu import devices


@pytest.mark.slow
@pytest.mark.skipif(devices.is_simulated(), reason="this is that process")
def test_the_suite_passes_under_the_simulator(toolkit):
    files = [
        Path(__file__).with_name(name)
        for name in (
            "test_equivalence.py",
            "test_general.py",
            "test_steps.py",
            "test_lots.py",
            "test_lines.py",
            "test_simulator.py",
        )
    ]
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        "-k",
        "simulator",
        "-m",
        "not slow",
        *files,
    ]
    done = subprocess.run(command, env={**os.environ, "NUMBA_ENABLE_CUDASIM": "1"}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-5000:] + done.stderr[-5000:]


def test_the_simulator_is_never_taken_for_a_gpu(toolkit, monkeypatch):
    monkeypatch.setenv("NUMBA_ENABLE_CUDASIM", "1")
    monkeypatch.setattr(choice, "gpu_works", choice.gpu_works.__wrapped__)
    monkeypatch.setattr(choice, "START_SECONDS", 0)
    assert devices.count() == 0 and devices.obstacle() is None
    assert solve(generate(5, 2), algorithm="ig", iterations=1, replications=64, threads=1).backend == "cpu"
