"""The back ends that a test can be given: the CPU, compiled kernels in the emulator, and a device if there is one.

Under NUMBA_ENABLE_CUDASIM=1 there is only the simulator, as numba cannot both simulate and compile in one process.
"""

import os
import shutil
import sys

import pytest

from blockshop.evaluator import choice
from blockshop.gpu import devices
from tests.gpu import stand_in
from tests.gpu.emulator import cached_ptx

CARD = devices.Card("Emulated H100", (9, 0), 80 * 2**30, 132)
GPUS = ["simulator"] if devices.is_simulated() else ["emulator", *["device"] * bool(devices.count())]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        if GPUS[-1] in (parameters.get("gpu"), parameters.get("backend")):
            item.add_marker("on_gpu")


def need(is_there, what):
    if not is_there:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def with_backends(backends, cases, slow_when_compiled):
    """Each case on each back end. A GPU's kernels are compiled for each size, so there the further cases are slow."""
    is_compiled = {backend: backend in ("emulator", "device") for backend in backends}
    return [
        pytest.param(backend, *case, marks=[pytest.mark.slow] * (is_compiled[backend] and case in slow_when_compiled))
        for backend in backends
        for case in [*cases, *slow_when_compiled]
    ]


@pytest.fixture
def toolkit():
    need(devices.version_of("numba-cuda"), "the extra cuda12 or cuda13")


@pytest.fixture
def emulator(monkeypatch, toolkit):
    """A driver with one card, and the stand-in for CuPy. Gives the stand-in's state."""
    need(shutil.which("g++"), "g++")
    from blockshop.gpu import cubins

    monkeypatch.setattr(devices, "driver", lambda: devices.Driver((13, 0), 0, (CARD,)))
    monkeypatch.setitem(sys.modules, "cupy", stand_in)
    monkeypatch.setattr(cubins, "cubin", cached_ptx)
    monkeypatch.setattr(stand_in.state, "launches", [])
    monkeypatch.setattr(stand_in.state, "spins", 0)
    choice.gpu_works.cache_clear()
    yield stand_in.state
    choice.gpu_works.cache_clear()


@pytest.fixture(params=GPUS)
def gpu(request):
    if request.param == "emulator":
        request.getfixturevalue("emulator")
    return "gpu"


@pytest.fixture(params=["cpu", *GPUS])
def backend(request):
    if request.param == "emulator":
        request.getfixturevalue("emulator")
    return "cpu" if request.param == "cpu" else "gpu"
