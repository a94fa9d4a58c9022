"""The kernels as each architecture gets them, and proof that the checks can fail."""

import re
import shutil
import sys
from itertools import product
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

from benchmarks.commits import real_line
from benchmarks.gpu import ARCHITECTURES
from blockshop import Evaluator, Instance, generate
from blockshop.gpu import devices
from blockshop.gpu.intrinsics import Shared
from blockshop.instances.limits import MAX_JOBS, MAX_MACHINES, MAX_OPERATIONS
from blockshop.problem.batches import Batch
from blockshop.problem.problem import Problem
from blockshop.rules import steps
from blockshop.rules.requests import ROW_COUNT
from blockshop.solver import checkup
from tests.gpu.conftest import need
from tests.gpu.emulator import KernelFaultError, cached_ptx
from tests.gpu.test_general import line_with_ties

pytestmark = pytest.mark.skipif(devices.is_simulated(), reason="the simulator compiles nothing")

KERNELS = {"copy_if_valid", "costs", "fill_heads", "insertions", "best_moves", "run_slice", "run_slice (walk)"}
GENERAL_KERNELS = {"copy_if_valid", *(f"general_{name}" for name in ("costs", "heads", "insertions", "moves", "slice"))}


@pytest.fixture
def gpu_code(toolkit):
    from benchmarks import gpu_code

    return gpu_code


@pytest.mark.slow
@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("lanes", ["paired", "int32", "int64"])
def test_every_kernel_compiles_and_fits(gpu_code, lanes, architecture):
    launches = gpu_code.launches(800, 3, lanes, count=300, architecture=architecture)
    assert set(launches) == KERNELS
    for name, launch in launches.items():
        assert not gpu_code.excesses(launch, gpu_code.code_of(launch, architecture, loop=False)), name


@pytest.mark.slow
@pytest.mark.parametrize("architecture", [80, 90])
def test_spills_and_occupancy_at_800_by_60(gpu_code, architecture):
    for name, launch in gpu_code.launches(800, 60, architecture=architecture).items():
        code = gpu_code.code_of(launch, architecture, loop=False)
        is_crowded = (name, architecture) == ("run_slice (walk)", 80)
        assert code.local == 0 and code.occupancy >= (3 / 16 if is_crowded else 1 / 4), name


@pytest.mark.slow
@pytest.mark.parametrize(
    ("objective", "scale"),
    [("tardiness", 1000), ("tardiness", 10**9), ("makespan", 1000)],
    ids=["int32", "int64", "tails"],
)
def test_every_general_kernel_compiles_and_fits(gpu_code, objective, scale):
    """On the lines of `test_general.py`, whose kernels are compiled already."""
    problem = Problem.of(line_with_ties(9, scale), objective)
    launches = gpu_code.launches_of(problem)
    assert set(launches) == GENERAL_KERNELS
    for (name, launch), architecture in product(launches.items(), ARCHITECTURES):
        code = gpu_code.code_of(launch, architecture, loop=False)
        assert not gpu_code.excesses(launch, code) and code.local == 0, (name, architecture)


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["makespan", "flowtime"])
def test_the_kernels_of_steps_and_prefixes_compile_and_fit(gpu_code, objective):
    from blockshop.gpu.driver import Driver
    from blockshop.gpu.evaluator import BatchEvaluator

    device, problem = gpu_code.Recorder(), Problem.of(Instance(generate(9, 3).times * 1000), objective)
    BatchEvaluator(problem, device).departures(Batch(np.zeros((1, 9), np.int32)))
    runs, rows = np.zeros(1, steps.STATE), np.zeros((1, ROW_COUNT, 10), np.int32)
    Driver.of(device, [problem], steps.RULES, runs, rows).advance(np.arange(1), 1, False)
    assert set(device.launches) == {"extend", "run_slice" if problem.is_plain else "general_slice"}
    for (name, launch), architecture in product(device.launches.items(), ARCHITECTURES):
        assert not gpu_code.excesses(launch, gpu_code.code_of(launch, architecture, loop=False)), name


@pytest.mark.slow
@pytest.mark.parametrize(("n", "objective", "billions"), [(100, "flowtime", 8), (200, "makespan", 30)])
def test_the_model_of_general_moves_on_an_h100(gpu_code, n, objective, billions):
    """The makespan is that of a line with setups and buffers."""
    need(shutil.which("g++"), "g++")
    from benchmarks import gpu_model

    instance = generate(n, 20, seed=1)
    instance = real_line(instance.times) if objective == "makespan" else instance
    device = gpu_model.Profiler(90)
    moves = gpu_model.evaluate_moves(device, instance, objective)
    row = gpu_model.row_of(device.counts, moves)
    assert row["a second (model)"] >= billions * 1e9 and row["busy lanes"] > 0.5
    code = gpu_code.code_of(gpu_code.launches_of(Problem.of(instance, objective))["general_moves"], 90, loop=False)
    assert code.local == 0 and code.occupancy >= 3 / 16


@pytest.mark.parametrize(
    ("m", "on_sm_80", "on_sm_90"),
    [(60, 4.2, 2.6), *(pytest.param(*case, marks=pytest.mark.slow) for case in [(5, 7, 5), (20, 4.2, 2.6)])],
)
def test_the_instructions_for_a_move_and_machine(gpu_code, m, on_sm_80, on_sm_90):
    launch = gpu_code.launches(800, m)["best_moves"]
    for architecture, fewest, most in (80, 3, on_sm_80), (90, 1.5, on_sm_90):
        code = gpu_code.code_of(launch, architecture)
        assert fewest <= gpu_code.per_move_and_machine(launch, code) <= most
        assert code.local == 0 and code.occupancy >= 0.25


@pytest.mark.parametrize(("n", "architecture", "fit"), [(100, 90, True), (200, 90, False), (100, 75, False)])
def test_heads_lie_in_shared_memory_where_that_costs_no_occupancy(gpu_code, n, architecture, fit):
    assert isinstance(gpu_code.launches(n, 20, architecture=architecture)["run_slice"].work.heads, Shared) == fit


@pytest.mark.slow
def test_few_threads_work_in_less_than_a_quarter_of_a_replications_steps(toolkit):
    need(shutil.which("g++"), "g++")
    from benchmarks import gpu_model

    device = gpu_model.Profiler(90)
    iterations = gpu_model.iterate(device, generate(100, 20, seed=1), "makespan")
    row = gpu_model.row_of(device.counts, iterations)
    assert 0.05 < row["serial steps"] < 0.25 and 0.5 < row["busy lanes"] < 1 - 0.75 * row["serial steps"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "m", "count"), [(MAX_JOBS, 60, 2), (MAX_OPERATIONS // MAX_MACHINES, MAX_MACHINES, 2), (1, 60, 100_000)]
)
def test_the_largest_launches_fit(gpu_code, n, m, count):
    for name, launch in gpu_code.launches(n, m, "int64", count, 75).items():
        assert not gpu_code.excesses(launch, gpu_code.code_of(launch, 75, loop=False)), name
        assert max(value.strides[0] for value in launch.work if hasattr(value, "strides")) < 2**32  # as `at` needs


def test_the_rules_fuse_no_product_with_a_sum(gpu_code):
    launch = gpu_code.launches(9, 3)["run_slice"]
    ptx = cached_ptx(launch.kernel, launch.work, launch.size, 90).decode()
    assert "mul.rn.f64" in ptx and "fma" not in re.findall(r"\s(\w+)\.\S*f64", ptx)
    fusable = set(re.findall(r"\smul\.f64\s.*, (\S+);", ptx))  # the assembler may fuse these
    assert fusable == {"0d3CA0000000000000"}  # 2**-53, which rounds nothing


def test_occupancy_is_limited_by_registers_shared_memory_and_blocks(gpu_code):
    cases = [(32, 0, 80), (128, 0, 90), (129, 0, 90), (32, 40 * 1024, 80), (16, 0, 75)]
    assert [gpu_code.occupancy(*case) for case in cases] == [1 / 2, 16 / 64, 12 / 64, 4 / 64, 1 / 2]


def break_batch(monkeypatch, right, wrong):
    """Have the back end use batch kernels in whose source one thing is wrong."""
    from blockshop.gpu import evaluator
    from blockshop.gpu.plain import batch, host

    source, broken = Path(batch.__file__).read_text("utf-8"), ModuleType("broken_batch")
    assert right in source
    monkeypatch.setitem(sys.modules, broken.__name__, broken)
    exec(source.replace(right, wrong, 1), vars(broken))
    monkeypatch.setattr(evaluator, "checking", broken)
    monkeypatch.setattr(host, "batch", broken)


@pytest.mark.parametrize(
    ("right", "wrong", "fault"),
    [
        ("seen[word] = 0\n    cuda.syncthreads()", "seen[word] = 0", "race"),
        ("cuda.syncthreads()\n    if thread < count", "pass\n    if thread < count", "race"),
        ("thread]\n        cuda.sync", "thread]\n            cuda.sync", "not all threads reach"),
        ("thread < count:\n        batch.values", "thread <= count:\n        batch.values", "out of bounds"),
    ],
    ids=["dropped barrier", "dropped barrier in a loop", "divergent barrier", "off by one"],
)
def test_the_emulator_catches(emulator, monkeypatch, right, wrong, fault):
    break_batch(monkeypatch, right, wrong)
    with pytest.raises(KernelFaultError, match=fault):
        Evaluator(generate(70, 3), "gpu").makespans([range(70)] * 3)


def test_the_equivalence_check_catches_an_off_by_one(emulator, monkeypatch):
    break_batch(monkeypatch, "row[machines - 1]", "row[machines - 2]")
    monkeypatch.setattr(checkup, "CASES", [(6, 3, 99)])
    assert checkup.disagreements("gpu") == ["costs at 6×3 with times up to 93"]


def test_compiling_catches_an_oversized_shared_array(gpu_code, monkeypatch):
    break_batch(monkeypatch, "THREADS + 1)", "THREADS + 500)")
    with pytest.raises(ValueError, match="too much shared data"):
        gpu_code.code_of(gpu_code.launches(9, 3)["costs"], 90)
