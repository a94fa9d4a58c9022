"""The kernels build with every set of CUDA packages that a user may well have."""

import os
import subprocess
from pathlib import Path

import pytest

from tests.gpu import toolkits
from tests.gpu.conftest import need

PROGRAM = """
from cuda.bindings import nvjitlink
from benchmarks import gpu_code
from blockshop.gpu import cubins

for kernel, _, work, size in gpu_code.launches(9, 5, architecture=75).values():
    for architecture in (75, 90):
        assert cubins.cubin(kernel, work, size, architecture).startswith(b"\\x7fELF")
try:
    cubins.cubin(kernel, work, size, 120)
except ValueError as error:
    print(error)
print(nvjitlink.version())
"""

OTHER_FAMILIES = """
import numpy as np
from benchmarks import gpu_code
from blockshop.gpu.driver import Driver
from blockshop.gpu.numba_cuda_internals import ptx_of
from blockshop.instances.instance import changed
from blockshop.instances.several_lines import on_lines
from blockshop.problem.posing import problem_to_solve
from blockshop.problem.problem import Problem
from blockshop.rules.requests import ROW_COUNT
from blockshop.search.greedy import rules as greedy
from blockshop.search.population import annealing, grouping
from tests.gpu.test_general import line_with_ties

def slice_of(problem, rules):
    device, rows = gpu_code.Recorder(), np.zeros((1, ROW_COUNT, problem.n + 1), np.int32)
    Driver.of(device, [problem], rules, np.zeros(1, rules.state), rows).advance(np.arange(1), 1, False)
    return device.launches

line = line_with_ties(9)
launches = gpu_code.launches_of(Problem.of(line, "tardiness"))
launches |= slice_of(Problem.of(line, "tardiness"), annealing.RULES)
launches |= slice_of(problem_to_solve(line, {"late": 1}), grouping.RULES)
launches |= slice_of(problem_to_solve(on_lines(line, 2)), greedy.RULES)
limited = Problem.of(changed(line, line=line.line.with_station(0, max_wait=0)), "tardiness")
for name, (kernel, _, work, size) in [*launches.items(), *slice_of(limited, annealing.RULES).items()]:
    assert name in ptx_of(kernel, work, size)
print(*launches)
"""


def output_of(program, toolkit, cache):
    """An old NVVM may loop forever on code that a new one compiles."""
    python = toolkits.python_of(toolkit)
    need(python.exists(), "the packages that `make test-slow` installs")
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2]), "BLOCKSHOP_CACHE": str(cache)}
    done = subprocess.run([python, "-c", program], env=environment, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout.strip()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["oldest-12", "oldest-13"])
def test_the_kernels_for_real_lines_and_lots_compile(name, tmp_path):
    compiled = set(output_of(OTHER_FAMILIES, name, tmp_path).split())
    assert compiled >= {"general_moves", "general_slice", "lots_slice", "lines_slice"}


@pytest.mark.slow
@pytest.mark.parametrize("name", toolkits.TOOLKITS)
def test_every_plain_kernel_links(name, tmp_path):
    expected = "nvJitLink 12.3 does not know sm_120. Upgrade it.\n(12, 3)" if name.endswith("12") else "(13, 0)"
    assert output_of(PROGRAM, name, tmp_path) == expected
