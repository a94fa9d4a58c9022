"""A cluster's node, with its own Python and packages, the CUDA toolkit in its usual place, and no network.

`toolkits.py` installs the packages. The driver is a stub, and CuPy is the stand-in, which runs kernels in the emulator.
"""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from benchmarks.gpu import SHORT
from benchmarks.gpu_timing import size_of
from tests.gpu import toolkits
from tests.gpu.conftest import need

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
ABSENT = ["blockshop", "pip", "platformdirs", "cloudpickle", "filelock", "openpyxl", "ortools", "ray", "xdist"]
DRIVER = """
#include <string.h>
int cuInit(unsigned flags) { return 0; }
int cuDriverGetVersion(int *version) { *version = 13000; return 0; }
int cuDeviceGetCount(int *count) { *count = 1; return 0; }
int cuDeviceGet(int *device, int number) { *device = 0; return 0; }
int cuDeviceGetName(char *name, int size, int device) { strcpy(name, "Imitated H100"); return 0; }
int cuDeviceTotalMem_v2(size_t *bytes, int device) { *bytes = 80ull << 30; return 0; }
int cuDeviceGetAttribute(int *value, int name, int device) { *value = name == 75 ? 9 : name == 16; return 0; }
"""
CUPY = '''
"""Every kernel is assembled as for a device, but the emulator is given its PTX."""
from blockshop.gpu import cubins
from tests.gpu.stand_in import *

def assembled(ptx, architecture, really=cubins.assembled):
    assert really(ptx, architecture).startswith(b"\\x7fELF")
    return cubins.adapted(ptx, architecture).encode()

cubins.assembled = assembled
'''


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    """Runs a command in a fresh copy of the source tree, and gives its output."""
    python = toolkits.python_of(toolkits.BARE_NODE)
    need(python.exists(), "Python 3.12, and the packages that `make test-slow` installs")
    need(Path("/usr/local/cuda/nvvm").exists(), "the CUDA toolkit in /usr/local/cuda")
    need(shutil.which("g++") and subprocess.run(["unshare", "-rn", "true"]).returncode == 0, "g++ and unshare")
    system, tree = tmp_path_factory.mktemp("system"), tmp_path_factory.mktemp("tree")
    (system / "cupy.py").write_text(CUPY)
    command = ["g++", "-x", "c", "-", "-shared", "-fPIC", "-o", system / "libcuda.so.1"]
    subprocess.run(command, input=DRIVER, text=True, check=True)
    for folder in ("blockshop", "benchmarks", "examples", "tests"):
        shutil.copytree(ROOT / folder, tree / folder)
    for file in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / file, tree)
    environment = {
        "PATH": f"{python.parent}{os.pathsep}{os.defpath}",
        "HOME": str(system),
        "PYTHONPATH": str(system),
        "LD_LIBRARY_PATH": str(system),
    }

    def run(*command, folder=tree):
        command = ["timeout", "900", "unshare", "-rn", *command]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-5000:] + done.stderr[-5000:]
        assert not (tree / ".venv").exists()
        return done.stdout

    return run


def test_the_node_is_bare(node, tmp_path):
    program = (
        "import sys, numpy; from importlib import metadata, util\n"
        f"print(sys.version[:4], numpy.__version__[:3], [name for name in {ABSENT} if util.find_spec(name)])\n"
        "print([each.name for each in metadata.distributions() if 'nvvm' in each.name or 'nvcc' in each.name])"
    )
    assert node("python3", "-c", program, folder=tmp_path) == "3.12 2.5 []\n[]\n"


def test_the_short_benchmark_runs(node, tmp_path):
    node("make", "bench-gpu", f"ARGS=--seconds 0.5 --rounds 1 --minutes 60 --output {tmp_path}")
    report = json.loads((tmp_path / "gpu.json").read_text())
    timed = {(row["kernel"], row["size"], row["objective"]) for row in report["kernels"] + report["replications"]}
    assert report["device"] == "Imitated H100"
    assert timed == {(case.workload, size_of(case.loaded()), case.objective) for case in SHORT[:-1]}
    assert len(report["own algorithm"]) == 3


def test_the_tests_of_a_device_pass(node):
    output = node("make", "test-gpu", "ARGS=-v")
    assert "[VFR100_20_1-device] PASSED" in output and "[emulator" not in output and "skipped" not in output
