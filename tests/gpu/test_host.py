"""What happens around the kernels: finding a device, choosing it, memory, caching, `doctor` and the benchmark."""

import inspect
import json
import logging
import re
import subprocess
import sys
import tracemalloc
from collections import Counter
from functools import reduce
from pathlib import Path
from threading import Event
from types import SimpleNamespace

import numpy as np
import pytest

from blockshop import BackendError, Evaluator, InputError, Instance, generate, replicate, solve
from blockshop.cli import main
from blockshop.cpu.memo import MEMO_BYTES
from blockshop.evaluator import choice
from blockshop.gpu import devices
from blockshop.problem.problem import Problem
from blockshop.search import device as device_rounds
from blockshop.search.engine import gains_from_gpu, run_replications
from blockshop.search.greedy.settings import IG
from blockshop.search.population import memetic
from blockshop.search.population.cooling import Cooling
from blockshop.search.task import Task
from blockshop.solver import checkup
from blockshop.support import cache, clock
from blockshop.support.budget import Budget
from tests import naive
from tests.gpu import stand_in
from tests.gpu.conftest import CARD
from tests.simulation import FEATURES, with_all

pytestmark = pytest.mark.skipif(devices.is_simulated(), reason="these are about real devices")

INSTANCE = generate(9, 3)
BATCH = naive.random_sequences(np.random.default_rng(0), 50, 9)
DRIVER = """
#include <string.h>
#include <cuda.h>
CUresult cuInit(unsigned flags) { return STATUS; }
CUresult cuDriverGetVersion(int *version) { *version = 12040; return 0; }
CUresult cuDeviceGetCount(int *count) { *count = 2; return 0; }
CUresult cuDeviceGet(CUdevice *device, int number) { *device = 7 + number; return 0; }
CUresult cuDeviceGetName(char *name, int size, CUdevice device) { strcpy(name, device == 7 ? "A" : "B"); return 0; }
CUresult cuDeviceTotalMem(size_t *bytes, CUdevice device) { *bytes = 80ull << 30; return 0; }
CUresult cuDeviceGetAttribute(int *value, CUdevice_attribute name, CUdevice device) {
    *value = name == CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR ? 8
           : name == CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT ? 108
           : name == CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR;
    return 0;
}
"""
MAXIMUM = rb"max\.s16x2 (\S+), (\S+), \S+;"
SHORT_START = {"igq2": None, "auto": {"beam_share": 0}}
FAILING_IMPORT = """
import sys, blockshop
from blockshop.evaluator import choice
from blockshop.gpu import devices

class Broken:
    def find_spec(name, *_):
        if name == "{module}":
            raise RuntimeError("{module} needs a newer part")

devices.driver = lambda: devices.Driver((13, 0), 0, (devices.Card("H100", (9, 0), 2**33),))
devices.obstacle = lambda: None
sys.meta_path.insert(0, Broken)
choice.START_SECONDS = 0
instance = blockshop.generate(9, 3)
print(blockshop.solve(instance, algorithm="neh", replications=32, threads=1).backend)
try:
    blockshop.Evaluator(instance, "gpu")
except blockshop.BackendError as error:
    print(error)
"""


def answers(evaluator, batch, jobs):
    return [evaluator.makespans(batch), evaluator.insertions(batch, jobs), *evaluator.best_moves(batch)]


def assert_right(results):
    expected = answers(Evaluator(INSTANCE, "cpu"), BATCH[:, :-1], BATCH[:, -1])
    assert [(result.tolist(), result.dtype) for result in results] == [(right.tolist(), np.int64) for right in expected]


@pytest.mark.parametrize(
    ("status", "expected"),
    [
        ("CUDA_SUCCESS", ((12, 4), 0, (("A", (8, 1), 80 * 2**30, 108), ("B", (8, 1), 80 * 2**30, 108)))),
        ("CUDA_ERROR_NO_DEVICE", ((12, 4), devices._NO_DEVICE, ())),
        ("CUDA_ERROR_STUB_LIBRARY", None),
    ],
)
def test_asks_a_driver_that_is_built_on_nvidias_header(emulator, monkeypatch, tmp_path, status, expected):
    from cuda.pathfinder import find_nvidia_header_directory

    flags = ["-shared", "-fPIC", f"-DSTATUS={status}", "-I", find_nvidia_header_directory("cudart")]
    subprocess.run(["g++", "-x", "c", "-", "-o", tmp_path / "driver.so", *flags], input=DRIVER, text=True, check=True)
    monkeypatch.undo()
    monkeypatch.setattr(devices, "_LIBRARY", str(tmp_path / "driver.so"))
    assert devices.driver.__wrapped__() == expected


@pytest.mark.parametrize(
    ("driver", "installed", "message"),
    [
        (None, ["cupy-cuda13x"], "No NVIDIA driver .* Install one"),
        (((11, 8), 0, (CARD,)), ["cupy-cuda12x"], "too old: it runs CUDA 11.* Update"),
        (((12, 4), 0, (CARD,)), ["cupy-cuda13x", "numba-cuda"], r"too old.* built for 13.*\.\[cuda12\]"),
        (((13, 0), 100, ()), ["cupy-cuda13x"], "sees no device. Check CUDA_VISIBLE_DEVICES, which is '9'"),
        (((13, 0), 803, ()), ["cupy-cuda13x"], "fails to start, with CUDA error 803"),
        (((13, 0), 0, (CARD,)), ["cupy-cuda13x"], r"not both installed.* run pip install '\.\[cuda13\]'"),
        (
            ((12, 0), 0, (CARD._replace(capability=(7, 0)),)),
            ["cupy-cuda12x", "numba-cuda"],
            "is 7.0, and 7.5 is needed",
        ),
    ],
)
def test_gpu_without_one_names_the_cause_and_the_cure(monkeypatch, capsys, driver, installed, message):
    monkeypatch.setattr(devices, "driver", lambda: driver and devices.Driver(*driver))
    monkeypatch.setattr(devices, "version_of", lambda package: "1" if package in installed else None)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "9")
    with pytest.raises(BackendError, match=message):
        Evaluator(INSTANCE, "gpu")
    assert devices.count() == 0 and not choice.gpu_works.__wrapped__()
    assert main(["solve", "ta001", "--algorithm", "neh", "--backend", "gpu"]) == 2
    assert "Cannot use a GPU" in capsys.readouterr().err


def test_real_cupy_without_a_usable_driver_gives_a_clear_error(toolkit, monkeypatch, caplog):
    if devices.cards():
        pytest.skip("there is a driver")
    monkeypatch.setattr(devices, "driver", lambda: devices.Driver((13, 0), 0, (CARD,)))
    with pytest.raises(BackendError, match=r"Cannot open the GPU: .*[Dd]river"):
        Evaluator(INSTANCE, "gpu")
    assert not choice.gpu_works.__wrapped__() and "Running on the CPU" in caplog.text


def test_the_stand_in_offers_nothing_that_cupy_lacks(toolkit):
    import cupy

    for name, ours in vars(stand_in).items():
        if inspect.isfunction(ours) and hasattr(np, name) and name != "from_dlpack":  # which shows no signature
            assert set(inspect.signature(ours).parameters) <= set(inspect.signature(getattr(cupy, name)).parameters)
    others = (
        "asnumpy from_dlpack get_default_memory_pool cuda.MemoryPool.free_bytes cuda.Stream.done cuda.Device.__enter__"
    )
    others += " ndarray.astype ndarray.copy ndarray.min ndarray.T"
    others += " cuda.Module.load cuda.Module.get_function cuda.Event.record cuda.Event.synchronize ndarray.tolist"
    inner = [
        f"cuda.{part}.{name}"
        for part in ("memory", "runtime", "driver", "compiler")
        for name in vars(getattr(stand_in.cuda, part))
    ]
    for name in [*others.split(), *inner, *(f"cuda.{name}" for name in vars(stand_in.cuda))]:
        assert reduce(getattr, name.split("."), cupy)


def test_the_cpu_and_small_jobs_import_no_cuda():
    program = (
        "import sys, blockshop; from blockshop.gpu import devices; devices.driver = None\n"
        "instance = blockshop.generate(9, 3)\n"
        "for backend, count in ('cpu', 300), ('auto', 300), ('auto', 1):\n"
        "    blockshop.solve(instance, algorithm='igq2', iterations=2, replications=count, backend=backend)\n"
        "    blockshop.Evaluator(instance, backend).makespans([range(9)] * count)\n"
        "assert not {'cupy', 'numba.cuda', 'cuda.core'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True, cwd=Path(__file__).parents[2])


@pytest.mark.parametrize(
    ("count", "budget", "expected"),
    [
        (256, {"seconds": 60}, True),
        (256, {"iterations": 1000}, True),
        (256, {"seconds": 0.5}, False),
        (256, {"seconds": 60, "iterations": 1}, False),
        (256, {"seconds": 60, "threads": 64}, False),
        (8, {"seconds": 60}, False),
    ],
)
def test_auto_takes_the_gpu_for_many_long_replications(emulator, count, budget, expected):
    assert gains_from_gpu([Task(Problem.of(generate(100, 20)), Budget(**budget))] * count) == expected


def test_auto_names_the_back_end_that_it_took(emulator, monkeypatch):
    monkeypatch.setattr(choice, "START_SECONDS", 0)
    assert solve(INSTANCE, algorithm="neh", replications=32, threads=1).backend == "gpu"


def test_the_default_solver_takes_in_what_the_device_finds(emulator, monkeypatch):
    instance, options = generate(30, 3), {"parameters": {"beam_share": 0}}
    without_a_walk = solve(instance, iterations=0, **options).makespan
    monkeypatch.setattr(device_rounds, "DEVICE_WALKS", 2)
    monkeypatch.setattr(device_rounds, "DEVICE_ROUND_SECONDS", 0.2)
    monkeypatch.setattr(memetic.Memetic, "generations", lambda _: [])
    result = solve(instance, backend="gpu", time=60, target=without_a_walk - 1, **options)
    assert (result.backend, result.stopped_by) == ("gpu", "target")


@pytest.mark.slow
def test_the_default_solver_takes_in_what_the_device_finds_on_any_line(emulator, monkeypatch):
    instance = with_all(np.random.default_rng(3), 25, 3, FEATURES, 1000)
    options = {"objective": "flowtime", "frozen": [4], "parameters": {"beam_share": 0}}
    without_a_walk = solve(instance, iterations=0, **options).cost
    monkeypatch.setattr(device_rounds, "DEVICE_WALKS", 2)
    monkeypatch.setattr(device_rounds, "DEVICE_ROUND_SECONDS", 0.2)
    monkeypatch.setattr(Cooling, "generations", lambda _: [])
    result = solve(instance, backend="gpu", time=60, target=without_a_walk - 1, **options)
    assert (result.backend, result.stopped_by) == ("gpu", "target")


def test_a_gpu_that_fails_costs_the_default_solver_nothing(emulator, monkeypatch, caplog):
    instance = generate(30, 3)
    monkeypatch.setattr(emulator, "fails_after", 0)
    result = solve(instance, backend="gpu", time=0.5)
    assert result.backend == "cpu" and result.stopped_by == "time"
    assert result.makespan < solve(instance, algorithm="neh").makespan
    assert "Going on without the GPU. The Emulated H100 has failed: cudaErrorECCUncorrectable" in caplog.text


@pytest.mark.parametrize("launches", [0, 4])
def test_replications_go_on_from_where_a_gpu_failed_unless_it_was_asked_for(emulator, monkeypatch, launches):
    monkeypatch.setattr(choice, "START_SECONDS", 0)
    monkeypatch.setattr("blockshop.gpu.driver._MOST_GROWTH", 1)
    monkeypatch.setattr("blockshop.gpu.driver.LAUNCH_SECONDS", 1000)
    options = {"algorithm": "igq2", "iterations": 9, "replications": 32, "threads": 1, "trace": True}
    expected = [(run.sequence, run.learning) for run in replicate(INSTANCE, backend="cpu", **options)]
    assert choice.gpu_works() and solve(INSTANCE, algorithm="neh", backend="gpu")  # so that the kernel is trusted
    emulator.launches.clear()
    monkeypatch.setattr(emulator, "fails_after", launches)
    assert [(run.sequence, run.learning) for run in replicate(INSTANCE, **options)] == expected
    assert emulator.launches.count("run_slice") == launches
    with pytest.raises(BackendError, match="has failed"):
        replicate(INSTANCE, backend="gpu", **options)


def test_an_evaluator_goes_back_to_the_cpu_if_the_gpu_that_it_chose_fails(emulator, monkeypatch):
    monkeypatch.setattr(choice, "saving", lambda *_: choice.START_SECONDS)
    assert choice.gpu_works()
    monkeypatch.setattr(emulator, "fails_after", 0)
    evaluator = Evaluator(INSTANCE)
    assert_right(answers(evaluator, BATCH[:, :-1], BATCH[:, -1]))
    assert evaluator.backend == "cpu"


def test_an_evaluator_changes_to_the_gpu_once_that_has_paid(emulator, monkeypatch):
    monkeypatch.setattr(choice, "saving", lambda jobs, *_: 0.4 * choice.START_SECONDS if jobs > 9 else -1)
    evaluator, used = Evaluator(INSTANCE), []
    for batch in (BATCH, BATCH, BATCH, BATCH[:1]):
        evaluator.makespans(batch)
        used.append(evaluator.backend)
    assert used == ["cpu", "cpu", "gpu", "cpu"]


def test_only_heavy_batches_are_worth_copying():
    assert choice.saving(1000 * 800, 800, 20, 16) > 0 > choice.saving(10**6 * 20, 1, 5, 16)


@pytest.mark.parametrize("is_foreign", [False, True])
def test_device_arrays_stay_there_and_are_complete_on_return(gpu, is_foreign):
    device = choice.gpu()
    arrays = [device.upload(BATCH[:, :-1].astype(np.int16 if is_foreign else np.int32)), device.upload(BATCH[:, -1])]
    given = [SimpleNamespace(__cuda_array_interface__=array.__cuda_array_interface__) for array in arrays]
    evaluator = Evaluator(INSTANCE)
    answers(evaluator, *arrays)  # which uploads the tables
    uploaded = stand_in.state.uploaded
    results = answers(evaluator, *(given if is_foreign else arrays))
    assert evaluator.backend == "gpu" and all(isinstance(result, device.xp.ndarray) for result in results)
    assert device.xp.cuda.get_current_stream().done and stand_in.state.uploaded - uploaded < BATCH.size
    assert_right(results)
    with pytest.raises(InputError, match="sequences is on a GPU, but the back end is cpu"):
        Evaluator(INSTANCE, "cpu").makespans(arrays[0])
    with pytest.raises(InputError, match=r"jobs\[0\] repeats"):
        evaluator.insertions(device.upload(BATCH), arrays[1])


@pytest.mark.parametrize("on_device", [False, True])
def test_a_batch_too_large_for_the_device_is_chunked(emulator, monkeypatch, on_device):
    monkeypatch.setattr(emulator, "free", 20_000)
    evaluator, place = Evaluator(INSTANCE, "gpu"), choice.gpu().upload if on_device else np.asarray
    assert_right(answers(evaluator, place(BATCH[:, :-1]), place(BATCH[:, -1])))
    assert emulator.launches.count("best_moves") > 3 and not emulator.is_busy
    with pytest.raises(InputError, match=r"sequences\[50, 1\] repeats"):
        evaluator.best_moves(place(np.vstack([BATCH, [0] * 9])))


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
def test_one_long_sequence_takes_many_launches_and_no_wait_spins(emulator, monkeypatch, objective):
    from blockshop.gpu import launching, runtime

    monkeypatch.setattr(launching, "_LAUNCH_CELLS", 1)
    monkeypatch.setattr(devices.Card, "replications", 2)
    monkeypatch.setattr(runtime.Device, "is_real", False)  # so that no trial's launches are counted
    instance, batch = Instance(generate(140, 3).times * 10, due=range(140)), np.arange(140)[None]
    gpu, cpu = (Evaluator(instance, name, objective=objective) for name in ("gpu", "cpu"))
    assert np.array_equal(gpu.best_moves(batch), cpu.best_moves(batch))
    assert np.array_equal(gpu.insertions(batch[:, 1:], [0]), cpu.insertions(batch[:, 1:], [0]))
    kernels = Counter(emulator.launches)
    if objective == "makespan":
        assert kernels["best_moves"] == 3
    else:
        assert (kernels["general_moves"], kernels["general_insertions"]) == (70, 3)
    assert emulator.spins == 0


@pytest.fixture
def miscompiled(emulator, monkeypatch):
    """A device whose assembler gets the maximum of pairs wrong. Kernels with single lanes, such as costs, are right."""
    from blockshop.gpu import cubins, runtime

    right = cubins.cubin
    monkeypatch.setattr("blockshop.gpu.driver._MOST_SLICES_TO_FINISH", 1)
    monkeypatch.setattr(cubins, "cubin", lambda *launch: re.sub(MAXIMUM, rb"mov.b32 \1, \2;", right(*launch)))
    monkeypatch.setattr(runtime, "_opened", runtime._opened.__wrapped__)
    monkeypatch.setattr(choice, "START_SECONDS", 0)


@pytest.mark.slow
def test_a_device_that_gives_wrong_answers_is_refused_where_it_was_asked_for(miscompiled):
    assert Evaluator(INSTANCE, "gpu").costs(BATCH).tolist() == naive.costs(INSTANCE, BATCH)
    with pytest.raises(BackendError, match=r"Emulated H100 gives wrong answers.* best_moves differ from the CPU's"):
        Evaluator(INSTANCE, "gpu").best_moves(BATCH)
    for algorithm in ("igq2", "auto"):
        with pytest.raises(BackendError, match=r"gives wrong answers.* replications differ"):
            solve(generate(40, 3), algorithm=algorithm, time=60, backend="gpu", parameters=SHORT_START[algorithm])


def test_auto_leaves_a_device_that_gives_wrong_answers_and_says_why(miscompiled, monkeypatch, caplog):
    monkeypatch.setattr(choice, "saving", lambda *_: 1)
    assert_right(answers(Evaluator(INSTANCE), BATCH[:, :-1], BATCH[:, -1]))
    options = {"algorithm": "igq2", "iterations": 3, "replications": 32, "threads": 1}
    runs = [
        [(run.sequence, run.backend) for run in replicate(INSTANCE, backend=name, **options)]
        for name in ("auto", "cpu")
    ]
    assert runs[0] == runs[1]
    assert "best_moves differ" in caplog.text and "replications differ" in caplog.text


@pytest.mark.parametrize("module", ["numba.cuda", "cuda.bindings", "cupy"])
def test_a_failing_import_is_named_and_auto_takes_the_cpu(toolkit, module):
    program = FAILING_IMPORT.format(module=module)
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=Path(__file__).parents[2], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    cause = f"CUDA fails to load, with RuntimeError: {module} needs a newer part"
    assert done.stdout.startswith(f"cpu\nCannot use a GPU: {cause}") and "another process" not in done.stdout
    assert done.stderr.startswith("Running on the CPU.") and cause in done.stderr


@pytest.mark.slow
def test_many_replications_take_little_memory(backend):
    instance, options = Instance(generate(100, 3).times * 1000), {"objective": "flowtime", "backend": backend}
    options |= {"algorithm": "igq2", "iterations": 0, "start": range(100), "parameters": {"first_search": "none"}}
    replicate(instance, **options)
    tracemalloc.start()
    try:
        runs = replicate(instance, replications=500, **options)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert len(runs) == 500 and peak < 500 * 30_000 + 2 * MEMO_BYTES


def test_a_full_device_is_a_clear_error(emulator, monkeypatch):
    monkeypatch.setattr(emulator, "free", 100)
    with pytest.raises(BackendError, match="Emulated H100 is out of memory"):
        solve(INSTANCE, algorithm="neh", backend="gpu")


def test_an_interrupt_ends_replications_at_the_next_launch(emulator):
    interrupt, seen = Event(), []

    def stop(_):
        interrupt.set()
        seen.append(len(emulator.launches))

    tasks = [
        Task(Problem.of(INSTANCE), Budget(interrupt=interrupt), backend="gpu", on_improvement=stop) for _ in range(3)
    ]
    assert [run.stopped_by for run in run_replications(tasks, IG)] == ["interrupt"] * 3 and len(
        emulator.launches
    ) <= seen[0] + 1


def test_runs_that_share_a_gpu_each_end_at_their_own_time(emulator, monkeypatch):
    from blockshop.solver.solving import Options, solve_together

    solve(INSTANCE, algorithm="neh", backend="gpu")  # so that the kernel is trusted
    emulator.launches.clear()
    monkeypatch.setattr(clock, "now", lambda: len(emulator.launches) / 8)
    runs = solve_together(
        [(INSTANCE, 1), (generate(5, 3), 2)], Options("ig", time=2, backend="gpu"), own_seconds=(2, 0.5)
    )
    assert [(run.seconds, run.stopped_by) for run in runs] == [(2, "time"), (0.5, "time")]


def test_slices_grow_to_the_length_of_a_launch_and_shrink_to_the_time_left(toolkit, monkeypatch):
    from benchmarks.gpu_code import Recorder
    from blockshop.gpu.driver import Driver
    from blockshop.rules.requests import IMPROVE, ROW_COUNT
    from blockshop.search.greedy.rules import RULES

    device, runs, ends = Recorder(), np.zeros(1, RULES.state), [0.0]
    runs["request"] = IMPROVE
    monkeypatch.setattr(device, "launch", lambda _, __, work, ___: ends.append(ends[-1] + work.slice.steps * 1e-6))
    monkeypatch.setattr(clock, "now", lambda: ends[-1])
    running = Driver.of(device, [Problem.of(INSTANCE)], RULES, runs, np.zeros((1, ROW_COUNT, 10), np.int32))
    while ends[-1] < 0.55:
        running.advance(np.zeros(1, np.int32), 0.55 - ends[-1], False)
    assert len(ends) < 12 and ends[-1] < 0.551 and max(np.diff(ends)) == pytest.approx(0.1, abs=0.001)


def test_compiled_kernels_are_cached_announced_and_off_the_clock(toolkit, monkeypatch, tmp_path, caplog):
    from benchmarks.gpu_code import launches
    from blockshop.gpu import cubins, runtime

    compiled, loaded = [], []

    def assembled(ptx, architecture):
        compiled.append(architecture)
        assert clock.now() == clock.now()
        return f"{architecture} {ptx}".encode()

    def launch(m, capability=(9, 0)):
        module = SimpleNamespace(load=loaded.append, get_function=lambda _: lambda *_: None)
        device = runtime.Device(
            SimpleNamespace(cuda=SimpleNamespace(Module=lambda: module)), 0, CARD._replace(capability=capability)
        )
        kernel, blocks, work, size = launches(9, m)["costs"]
        device.launch(kernel, blocks, work._make(map(stand_in.ndarray, work)), size)

    monkeypatch.setattr(cubins, "cache_folder", lambda _: tmp_path)
    monkeypatch.setattr(cubins, "assembled", assembled)
    cache._announce.cache_clear()
    with caplog.at_level(logging.INFO, "blockshop"):
        launch(3), launch(3)
    assert compiled == [90] and loaded[0] == loaded[1] and "Compiling" in caplog.text
    (stored,) = tmp_path.glob("costs-*")
    stored.write_bytes(stored.read_bytes()[:-1])
    launch(3), launch(4), launch(3, (8, 6))
    monkeypatch.setattr(cubins, "toolchain", lambda: "newer")
    launch(3)
    assert compiled == [90, 90, 90, 86, 90] and loaded[2] == loaded[0]


def test_doctor_checks_each_back_end(emulator, monkeypatch, capsys):
    monkeypatch.setattr(checkup, "CASES", [(35, 3, 99)])
    assert main(["doctor"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[-3:] == ["GPU 0 Emulated H100, compute capability 9.0, 80 GiB", "Check cpu passed", "Check gpu passed"]
    assert "-bit vectors" in lines[2] and "run_slice" in emulator.launches
    monkeypatch.setattr(checkup, "makespan", lambda *_: 0)
    assert main(["doctor"]) == 1 and "FAILED: makespans" in capsys.readouterr().out


def test_a_device_that_the_toolkit_does_not_know(emulator, monkeypatch, capsys):
    from blockshop.gpu import cubins, runtime

    monkeypatch.setattr(cubins, "cubin", lambda *_: cubins.assembled("", 999))
    monkeypatch.setattr(checkup, "CASES", [(35, 3, 99)])
    monkeypatch.setattr(runtime, "_opened", runtime._opened.__wrapped__)
    assert not choice.gpu_works()
    assert main(["doctor"]) == 1 and "Cannot build copy_if_valid for the Emulated H100" in capsys.readouterr().out


@pytest.mark.slow
def test_doctor_says_why_there_is_no_gpu(monkeypatch, capsys):
    monkeypatch.setattr(devices, "driver", lambda: None)
    assert main(["doctor"]) == 0 and "not run. No NVIDIA driver" in capsys.readouterr().out


def test_the_benchmark_writes_after_each_case_and_ends_in_time(emulator, monkeypatch, tmp_path):
    from benchmarks import gpu

    def seconds():
        """Each case that has been written has taken 200."""
        report = json.loads((tmp_path / "gpu.json").read_text()) if (tmp_path / "gpu.json").exists() else {}
        return 200 * len({row["kernel"] for title in ("kernels", "replications") for row in report.get(title, [])})

    monkeypatch.setattr(gpu, "load", lambda _: INSTANCE)
    monkeypatch.setattr(gpu, "monotonic", seconds)
    monkeypatch.setattr(gpu, "SHORT", [gpu.Case(workload, "any") for workload in ("costs", "igq2", "insertions")])
    counts = ["--batches", "1", "70", "--replications", "2", "--rounds", "1"]
    gpu.main([*counts, "--seconds", "0.1", "--output", str(tmp_path)])
    report = json.loads((tmp_path / "gpu.json").read_text())
    assert report["device"] == CARD.name and CARD.name in (tmp_path / "gpu.md").read_text()
    assert [row["batch"] for row in report["kernels"] + report["replications"]] == [1, 70, 2]
    assert all(row[column] > 0 for row in report["kernels"] for column in ("device ms", "upload ms", "download ms"))
    assert [case["workload"] for case in report["left out for lack of time"]] == ["insertions"]
    assert (tmp_path / "gpu.png").read_bytes().startswith(b"\x89PNG")


def test_the_benchmark_does_not_time_wrong_answers(miscompiled, monkeypatch, tmp_path):
    from benchmarks import gpu

    monkeypatch.setattr(gpu, "load", lambda _: INSTANCE)
    with pytest.raises(SystemExit, match="wrong answers, so it is not timed"):
        gpu.main(["--output", str(tmp_path)])


@pytest.mark.slow
def test_the_benchmark_says_first_that_there_is_no_device(toolkit, monkeypatch, tmp_path, capsys):
    from benchmarks import gpu

    monkeypatch.setattr(devices, "driver", lambda: None)
    gpu.main(
        ["--instances", "VFR10_5_1", "--architectures", "120", "--objectives", "flowtime", "--output", str(tmp_path)]
    )
    assert capsys.readouterr().out.startswith("There is no GPU")
    report = json.loads((tmp_path / "gpu.json").read_text())
    assert report["device"] is None and {row["architecture"] for row in report["machine code"]} == {"sm_120"}
    assert [(row["objective"], row["a second (model)"] > 0) for row in report["model"]] == [("flowtime", True)] * 2


def test_the_benchmark_installs_neither_or_tools_nor_ray(monkeypatch):
    from benchmarks.gpu_setup import requirements

    monkeypatch.setattr(devices, "version_of", lambda _: None)
    monkeypatch.setattr(devices, "driver", lambda: devices.Driver((12, 2), 0, (CARD,)))
    names = " ".join(requirements(None))
    assert "cupy-cuda12x" in names and "numba>=" in names and "ortools" not in names and "ray" not in names
