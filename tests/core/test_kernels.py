"""Every CPU kernel against the reference."""

import os
import platform
import subprocess
import sys

import numpy as np
import pytest

from blockshop import Evaluator, Instance
from blockshop.cpu.table import narrowest_type
from tests import naive

INT16, INT32 = 2**15 - 1, 2**31 - 1


def longest_times(m):
    """Both sides of each edge between widths, and ordinary and huge times."""
    return [1, 99, INT16 // (m + 1), INT16 // (m + 1) + 1, INT32 // (m + 1), INT32 // (m + 1) + 1, 10**12]


def check(times, sequences, tried=2):
    evaluator = Evaluator(Instance(times), "cpu")
    assert evaluator.makespans(sequences).tolist() == naive.makespans(times, sequences)
    inserted = evaluator.insertions(sequences[:, :-1], sequences[:, -1])
    moves = np.column_stack(evaluator.best_moves(sequences))
    for row in [0, len(sequences) - 1][:tried]:
        assert inserted[row].tolist() == naive.insertions(times, sequences[row, :-1], sequences[row, -1])
        assert tuple(moves[row]) == naive.best_move(times, sequences[row])
    one_by_one = [np.column_stack(evaluator.best_moves(sequence[None]))[0] for sequence in sequences]
    assert np.array_equal(moves, one_by_one)  # a lone sequence takes the other kernel


@pytest.mark.parametrize("m", [1, 2, 3, 7, 8, 9, 17, 61])
def test_small_instances_at_the_edge_of_every_width(m):
    random = np.random.default_rng(m)
    for longest in longest_times(m):
        for n in (1, 2, 3, 6, 9):
            times = naive.awkward_times(random, n, m, longest)
            length = random.integers(1, n + 1) if random.random() < 0.3 else n
            check(times, naive.random_sequences(random, random.choice([1, 5, 31, 33, 65]), n, length))


@pytest.mark.parametrize("n", [15, 16, 17, 31, 32, 33, 63, 64, 65])
def test_lengths_around_the_vector_width(n):
    random = np.random.default_rng(n)
    m = int(random.integers(1, 5))
    for longest in (3, INT16 // (m + 1), INT32 // (m + 1) if n < 40 else 99):
        check(naive.awkward_times(random, n, m, longest), naive.random_sequences(random, 70, n), tried=1)


@pytest.mark.parametrize(("n", "m", "longest"), [(130, 4, 99), (300, 20, INT16 // 21), (800, 60, 99), (150, 3, 10**12)])
def test_best_moves_of_long_sequences_are_the_least_of_all_insertions(n, m, longest):
    random = np.random.default_rng(n)
    evaluator = Evaluator(Instance(naive.awkward_times(random, n, m, longest)), "cpu")
    sequence = random.permutation(n)
    values = evaluator.insertions([np.delete(sequence, source) for source in range(n)], sequence)
    assert values[0, 0] == naive.makespans(evaluator.instance.times, [sequence])[0]
    expected = (*np.unravel_index(values.argmin(), values.shape), values.min())
    assert tuple(np.ravel(evaluator.best_moves([sequence]))) == expected


def test_makespans_at_the_edge_of_the_kernel_that_keeps_them_in_lanes():
    random = np.random.default_rng(0)
    for longest in (INT16 // 12, INT16 // 12 + 1, INT16 // 11 + 1):
        times = longest - random.integers(0, 2, (8, 4))
        check(times, naive.random_sequences(random, 40, 8))


def test_the_width_is_the_narrowest_that_the_bound_allows():
    widths = [narrowest_type(np.full((3, 6), longest)).itemsize for longest in longest_times(6)]
    assert widths == [2, 2, 2, 4, 4, 8, 8]
    assert narrowest_type(np.ones((40_000, 1), np.int64)) == np.int32  # lanes hold positions too


def test_threads_share_a_large_batch():
    random = np.random.default_rng(1)
    instance = Instance(random.integers(1, 100, (60, 20)))
    sequences = naive.random_sequences(random, 5000, 60)
    one, three = (Evaluator(instance, "cpu", threads=threads) for threads in (1, 3))
    assert np.array_equal(one.best_moves(sequences), three.best_moves(sequences))
    assert three.makespans(sequences)[-3:].tolist() == naive.makespans(instance.times, sequences[-3:])


def check_a_few():
    random = np.random.default_rng(2)
    for n, m in [(7, 9), (18, 3), (35, 2)]:
        check(naive.awkward_times(random, n, m, 99), naive.random_sequences(random, 40, n))


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 targets")
def test_a_narrower_cpu():
    environment = {**os.environ, "NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": "+sse2"}
    program = (
        "from blockshop.cpu.simd import register_bytes; assert register_bytes() == 16\n"
        "from tests.core.test_kernels import check_a_few; check_a_few()"
    )
    subprocess.run([sys.executable, "-c", program], env=environment, check=True)
