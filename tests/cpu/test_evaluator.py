"""What only the CPU's kernels have. `tests/gpu/test_equivalence.py` holds all back ends to the reference."""

import os
import platform
import subprocess
import sys

import numpy as np
import pytest

from blockshop import Evaluator, Instance
from blockshop.cpu.plain.times import lane_type
from blockshop.problem.problem import Problem
from tests import naive
from tests.gpu.test_equivalence import INT16, INT32, check


def test_makespans_at_the_edge_of_the_kernel_that_keeps_them_in_lanes():
    random = np.random.default_rng(0)
    for longest in (INT16 // 12, INT16 // 12 + 1, INT16 // 11 + 1):
        times = longest - random.integers(0, 2, (8, 4))
        check("cpu", times, naive.random_sequences(random, 40, 8))


def test_the_width_is_the_narrowest_that_the_bound_allows():
    edges = [1, 99, INT16 // 7, INT16 // 7 + 1, INT32 // 7, INT32 // 7 + 1, 10**12]
    widths = [lane_type(Problem.plain(np.full((3, 6), longest))).itemsize for longest in edges]
    assert widths == [2, 2, 2, 4, 4, 8, 8]
    assert lane_type(Problem.plain(np.ones((40_000, 1), np.int64))) == np.int32  # lanes hold positions too


def test_threads_share_a_large_batch():
    random = np.random.default_rng(1)
    instance = Instance(random.integers(1, 100, (60, 20)))
    sequences = naive.random_sequences(random, 5000, 60)
    one, three = (Evaluator(instance, "cpu", threads=threads) for threads in (1, 3))
    assert np.array_equal(one.best_moves(sequences), three.best_moves(sequences))
    assert three.makespans(sequences)[-3:].tolist() == naive.costs(instance.times, sequences[-3:])


def check_a_few():
    random = np.random.default_rng(2)
    for n, m in [(7, 9), (18, 3), (35, 2)]:
        check("cpu", naive.awkward_times(random, n, m, 99), naive.random_sequences(random, 40, n))


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 targets")
def test_a_narrower_cpu():
    environment = {**os.environ, "NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": "+sse2"}
    program = (
        "from blockshop.cpu.simd import register_bytes; assert register_bytes() == 16\n"
        "from tests.cpu.test_evaluator import check_a_few; check_a_few()"
    )
    subprocess.run([sys.executable, "-c", program], env=environment, check=True)
