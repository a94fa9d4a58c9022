"""After `doctor --compile`, no run has to wait for the compiler."""

import subprocess
import sys

import pytest

from blockshop import generate
from blockshop.cpu.plain.insertion import search_workspace
from blockshop.cpu.plain.times import lane_type
from blockshop.cpu.simd import register_bytes
from blockshop.problem.problem import Problem
from blockshop.solver.precompiling import one_of_each_kind, usual_instances

# A new process asks the cache once for each kernel that it uses.
LATE_KERNELS = """
import numpy as np
import blockshop
from blockshop.cli import main
from blockshop.solver import checkup
from blockshop.support import compiler

asked = []
cached = compiler.cached
compiler.cached = lambda folder, name, *rest: asked.append(name) or cached(folder, name, *rest)
checkup.CASES = ()
assert main(["doctor", "--compile", "VFR30_5_*"]) == 0 and asked
asked.clear()

instance = blockshop.load("VFR30_5_7")
blockshop.solve(instance, time=0.3)
blockshop.solve(instance, iterations=5000)
blockshop.solve(instance, algorithm="exact", time=2)
blockshop.solve(instance, algorithm="beam", time=0.1)
blockshop.solve(instance, algorithm="qig", iterations=20)
blockshop.replicate(instance, algorithm="igq2", iterations=100, replications=64, threads=1)
blockshop.Evaluator(instance).best_moves(np.tile(np.arange(30), (500, 1)))
print("Late:", asked)
"""


@pytest.mark.slow
def test_nothing_is_compiled_after_compiling_ahead():
    done = subprocess.run([sys.executable, "-c", LATE_KERNELS], capture_output=True, text=True, check=False)
    assert done.stdout.count("Compiled ") == 1, done.stderr
    assert done.stdout.endswith("Late: []\n")


def test_the_usual_instances_cover_each_width_and_each_length_of_vector():
    problems = [Problem.of(instance, "makespan") for instance in usual_instances("makespan")]
    kinds = {(lane_type(problem).itemsize, search_workspace(problem).lanes) for problem in problems}
    assert kinds == {(width, registers * register_bytes() // width) for width in (2, 4, 8) for registers in (1, 2)}


@pytest.mark.parametrize("objective", ["tardiness", "late", "flowtime,tardiness=2"])
def test_the_usual_instances_have_due_dates_for_any_objective_that_needs_them(objective):
    assert all(instance.due is not None for instance in usual_instances(objective))


def test_instances_that_share_their_kernels_are_taken_once():
    alike = [generate(30, 5, seed=seed) for seed in range(3)]
    others = [generate(30, 6), generate(30, 5, longest=10**6)]
    assert one_of_each_kind([*alike, *others], "makespan") == [alike[-1], *others]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--compile", "VFR31_*"], "No benchmark or file matches"),
        (["--objective", "flowtime"], "needs --compile"),
        (["--compile", "--buffer", "2"], "name its instances"),
    ],
)
def test_a_mistake_is_told_before_any_work(command, flags, cause):
    status, output, errors = command("doctor", *flags)
    assert status == 2 and not output and cause in errors
