"""The cache of compiled code, and the clock that leaves compilation out."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import blockshop
from blockshop.support import clock, machine

KERNEL = """
from blockshop.support.compiler import compiled
from blockshop.rules.piece import piece

@compiled
def kernel():
    return piece()
"""
PIECE = "from blockshop.support.compiler import subroutine\n\n@subroutine\ndef piece():\n    return {}\n"
PROGRAM = (
    "import logging; logging.basicConfig(level='INFO'); from blockshop.search.probe import kernel; print(kernel())"
)


@pytest.mark.slow
def test_the_cache_is_used_and_survives_damage_and_is_not_stale_after_an_edit_elsewhere(tmp_path):
    package, cache = tmp_path / "blockshop", tmp_path / "cache"
    shutil.copytree(Path(blockshop.__file__).parent, package)
    (package / "search/probe.py").write_text(KERNEL)

    def run():
        environment = os.environ | {"BLOCKSHOP_CACHE": str(cache), "PYTHONPATH": str(tmp_path)}
        done = subprocess.run([sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment, capture_output=True)
        return done.stdout.strip(), b"Compiling" in done.stderr

    (package / "rules/piece.py").write_text(PIECE.format(1))
    assert [run(), run()] == [(b"1", True), (b"1", False)]
    (package / "rules/piece.py").write_text(PIECE.format(22))
    assert run() == (b"22", True)
    for file in cache.glob("*/kernel-*"):
        code = file.read_bytes()
        start = code.index(b"\x7fELF" if sys.platform == "linux" else b"kernel") + 64
        file.write_bytes(code[:start] + bytes(512) + code[start + 512 :])
    assert [run(), run()] == [(b"22", True), (b"22", False)]


EDITS = [
    ("support/errors.py", "can cause and cure", "may cause and cure", []),
    ("problem/problem.py", "A problem:", "The problem:", []),
    ("cpu/general/swaps.py", "import numpy", "import math, numpy", ["search"]),
    ("problem/recurrence.py", "maximum(add(entry, time), next", "maximum(add(time, entry), next", ["batch", "search"]),
    ("cpu/simd.py", "import numpy", "import math, numpy", ["batch", "search"]),
    ("rules/randomness.py", "import numpy", "import math, numpy", ["search"]),
    ("rules/requests.py", "CURRENT = 0", "CURRENT = 9", ["search"]),
]
KEYS = """
import json, blockshop
from blockshop.support import compiler

def note(folder, name, key, build):
    if name in wanted:
        raise LookupError(key)
    return cached(folder, name, key, build)

cached, compiler.cached, keys = compiler.cached, note, {}
instance = blockshop.generate(9, 3)
for kind, wanted, call in [
    ("batch", ["costs"], lambda: blockshop.Evaluator(instance, "cpu").costs([[0]])),
    ("search", ["run_slice"], lambda: blockshop.solve(instance, algorithm="ig", iterations=1)),
]:
    try:
        call()
    except LookupError as error:
        keys[kind] = str(error)
print(json.dumps(keys))
"""


@pytest.mark.slow
def test_an_edit_recompiles_the_kernels_that_it_touches_and_no_others(tmp_path):
    shutil.copytree(Path(blockshop.__file__).parent, tmp_path / "blockshop")

    def keys():
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return json.loads(subprocess.check_output([sys.executable, "-c", KEYS], cwd=tmp_path, env=environment))

    before = keys()
    assert list(before) == ["batch", "search"]
    for file, old, new, touched in EDITS:
        path = tmp_path / "blockshop" / file
        source = path.read_text("utf-8")
        assert old in source, file
        path.write_text(source.replace(old, new, 1), "utf-8")
        assert [kind for kind, key in keys().items() if key != before[kind]] == touched, file
        path.write_text(source, "utf-8")


def test_the_clock_stands_still_while_compiling(monkeypatch):
    wall = [100.0]
    monkeypatch.setattr(clock, "_read", lambda: wall[0])
    monkeypatch.setattr(clock, "_stood_still", 0.0)
    wall[0] += 1
    with clock.compiling():
        wall[0] += 10
        with clock.compiling():
            wall[0] += 10
        assert clock.now() == 101
    wall[0] += 2
    assert clock.now() == 103


@pytest.mark.parametrize(("quota", "cores"), [("max 100000", 64), ("350000 100000", 3), ("50000 100000", 1)])
@pytest.mark.skipif(sys.platform != "linux", reason="cgroups")
def test_the_cores_are_capped_by_the_quota(monkeypatch, tmp_path, quota, cores):
    (tmp_path / "cpu.max").write_text(quota)
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)))
    assert machine.allotted_cores() == cores


@pytest.mark.parametrize(
    ("program", "unwanted"),
    [
        ("import blockshop.cli; blockshop.cli.main([])", "numpy numba ray ortools pandas matplotlib cupy"),
        (
            "import blockshop.cli; blockshop.cli.main('solve ta001 --algorithm neh'.split())",
            "ray ortools pandas matplotlib cupy numba.cuda",
        ),
    ],
)
def test_heavy_packages_are_loaded_only_when_needed(program, unwanted):
    check = f"{program}; import sys; loaded = set({unwanted.split()}) & set(sys.modules); assert not loaded, loaded"
    subprocess.run([sys.executable, "-c", check], check=True, stdout=subprocess.DEVNULL)


FOR_BOTH_BACK_ENDS = """
import blockshop
from benchmarks import gpu_code
from blockshop.gpu.numba_cuda_internals import ptx_of
from blockshop.problem.problem import Problem

instance = blockshop.generate(9, 3)
blockshop.solve(instance, objective="flowtime", algorithm="neh")
kernel, _, work, size = gpu_code.launches_of(Problem.of(instance, "flowtime"))["general_moves"]
ptx_of(kernel, work, size)
print(blockshop.Evaluator(instance, "cpu", objective="flowtime").costs([[0]])[0] == instance.times[0].sum())
"""


@pytest.mark.slow
def test_the_cpu_compiles_a_subroutine_again_after_a_gpu_has(tmp_path):
    pytest.importorskip("numba_cuda")
    environment = os.environ | {"BLOCKSHOP_CACHE": str(tmp_path)}
    root = Path(blockshop.__file__).parents[1]
    done = subprocess.run([sys.executable, "-c", FOR_BOTH_BACK_ENDS], cwd=root, env=environment, capture_output=True)
    assert done.stdout.strip() == b"True", done.stderr[-1000:]
