"""Every back end against the reference, and replications on a GPU against those on the CPU."""

from itertools import count

import numpy as np
import pytest

from blockshop import Evaluator, InputError, Instance, generate, load, replicate, solve
from blockshop.gpu import devices
from blockshop.problem.problem import Problem
from blockshop.search.engine import run_replications
from blockshop.search.population.operators import Recreating, spread_of
from blockshop.search.task import Task
from blockshop.solver.registry import ALGORITHMS
from blockshop.support import clock
from blockshop.support.budget import Budget
from tests import naive
from tests.gpu.conftest import GPUS, with_backends

INT16, INT32 = 2**15 - 1, 2**31 - 1
LARGEST_HALF_FLOAT = int(np.finfo(np.float16).max.view(np.uint16))  # its bits
SIMULATED = devices.is_simulated()  # a thousand times slower, and with blocks of four threads

WIDE = [(40, 60, 99)]  # whose heads do not fit in shared memory

large = pytest.mark.skipif(SIMULATED, reason="too slow to simulate")


def longest_in_pairs(m):
    return (LARGEST_HALF_FLOAT - 1) // (m + 2)


def longest_times(n, m):
    """Ordinary and huge times, and both sides of each edge between widths: the GPU's two, and the CPU's."""
    edges = [longest_in_pairs(m), INT32 // (n + m - 1), *([] if SIMULATED else [INT16 // (m + 1), INT32 // (m + 1)])]
    return [1, 99, 10**12, *edges, *(edge + 1 for edge in edges)]


def check(backend, times, sequences, tried=2):
    """The ends of the batch against the reference, and all of it against the CPU, one sequence at a time."""
    evaluator, cpu = Evaluator(Instance(times), backend), Evaluator(Instance(times), "cpu")
    assert evaluator.makespans(sequences).tolist() == naive.costs(times, sequences)
    inserted = evaluator.insertions(sequences[:, :-1], sequences[:, -1])
    moves = np.column_stack(evaluator.best_moves(sequences))
    for row in [0, len(sequences) - 1][:tried]:
        assert inserted[row].tolist() == naive.insertions(times, sequences[row, :-1], sequences[row, -1])
        assert tuple(moves[row]) == naive.best_move(times, sequences[row])
    for row, alone in enumerate(sequences[:, None]):  # on the CPU, a lone sequence takes another kernel
        assert np.array_equal(inserted[row], cpu.insertions(alone[:, :-1], alone[:, -1])[0])
        assert np.array_equal(moves[row], np.ravel(cpu.best_moves(alone)))


@pytest.mark.parametrize(
    ("backend", "m"),
    with_backends(GPUS, [(1,), (5,), (61,)], [])
    if SIMULATED
    else with_backends(["cpu", *GPUS], [(3,)], [(1,), (2,), (8,), (17,), (61,)]),
    indirect=["backend"],
)
def test_small_instances_at_the_edge_of_every_width(backend, m):
    random = np.random.default_rng(m)
    for n in (1, 2, 5) if SIMULATED else (1, 2, 3, 6, 9):
        for longest in longest_times(n, m):
            times = naive.awkward_times(random, n, m, longest)
            length = random.integers(1, n + 1) if random.random() < 0.3 else n
            size = random.choice([1, 3, 5] if SIMULATED else [1, 5, 31, 33, 65])
            check(backend, times, naive.random_sequences(random, size, n, length))


@pytest.mark.parametrize("makespan", [INT32 - 1, INT32 + 5])
def test_makespans_on_either_side_of_the_largest_int32(backend, makespan):
    check(backend, np.full((4, 3), makespan // 6), naive.random_sequences(np.random.default_rng(0), 2, 4))


@large
@pytest.mark.parametrize("n", [15, 16, 17, 31, 32, 33, 63, 64, 65])
def test_lengths_around_the_number_of_lanes(backend, n):
    random = np.random.default_rng(n)
    m = int(random.integers(1, 5)) if backend == "cpu" else 3
    for longest in (3, longest_in_pairs(m), INT16 // (m + 1), INT32 // (m + 1) if n < 40 else 99):
        check(backend, naive.awkward_times(random, n, m, longest), naive.random_sequences(random, 70, n), tried=1)


@large
@pytest.mark.parametrize(
    ("backend", "n", "m", "longest"),
    with_backends(
        ["cpu", *GPUS], [(130, 3, 999), (800, 60, 99), (150, 3, 10**12)], [(300, 17, INT16 // 18), (5, 1000, 99)]
    ),
    indirect=["backend"],
)
def test_best_moves_of_large_instances_are_the_least_of_all_insertions(backend, n, m, longest):
    random = np.random.default_rng(n)
    instance, sequence = Instance(naive.awkward_times(random, n, m, longest)), random.permutation(n)
    evaluator, rest = Evaluator(instance, backend), [np.delete(sequence, source) for source in range(n)]
    values = Evaluator(instance, "cpu").insertions(rest, sequence)
    assert values[0, 0] == naive.costs(instance.times, [sequence])[0] == evaluator.makespans([sequence])[0]
    assert np.array_equal(evaluator.insertions(rest[:3], sequence[:3]), values[:3])
    expected = (*np.unravel_index(values.argmin(), values.shape), values.min())
    assert tuple(np.ravel(evaluator.best_moves([sequence]))) == expected


@pytest.mark.parametrize(("size", "length"), [(0, 3), (2, 0), (0, 0)])
def test_empty_batches_and_sequences(backend, size, length):
    evaluator, batch = Evaluator(Instance([[2, 3, 0]] * 4), backend), np.zeros((size, length), np.int32)
    assert evaluator.makespans(batch).tolist() == [0] * size
    inserted = evaluator.insertions(batch, np.zeros(size, np.int32))
    assert inserted.shape == (size, length + 1) and (inserted == 5).all()
    assert [(part.tolist(), part.dtype) for part in evaluator.best_moves(batch)] == [([0] * size, np.int64)] * 3


@pytest.mark.parametrize(
    ("sequence", "job", "message"),
    [
        ([0, 40], 1, r"sequences\[1, 1\] is 40, but jobs are the rows 0 to 39"),
        ([-1, 2], 1, r"sequences\[1, 0\] is -1"),
        ([2**32 + 3, 2], 1, r"sequences\[1, 0\] is 4294967299"),
        ([31, 31], 1, r"sequences\[1, 1\] repeats job 31"),
        ([39, 2], 39, r"jobs\[1\] repeats job 39"),
        ([3, 2], 77, r"jobs\[1\] is 77"),
    ],
)
def test_the_first_faulty_sequence_is_named(backend, sequence, job, message):
    with pytest.raises(InputError, match=message):
        Evaluator(generate(40, 3), backend).insertions([[0, 32], sequence, [5, 5]], [1, job, 1])


def assert_same_runs(gpu, instances, **options):
    def outcomes(backend):
        results = replicate(instances, backend=backend, seed=3, **options)
        assert {result.backend for result in results} == {"simulator" if SIMULATED and backend == gpu else backend}
        return [
            (run.sequence, run.iterations, run.stopped_by, run.learning, run.improvements[-1][1:])
            + (([step[1:] for step in run.improvements],) if options.get("trace") else ())
            for run in results
        ]

    assert outcomes(gpu) == outcomes("cpu")


@pytest.mark.parametrize(
    "algorithm",
    [
        pytest.param(name, marks=[] if algorithm.is_pinned else [pytest.mark.slow])
        for name, algorithm in ALGORITHMS.items()
        if algorithm.is_rules
    ],
)
def test_replications_of_several_instances_share_launches_and_equal_the_cpus(gpu, algorithm):
    sizes = [(6, 3), (1, 1)] if SIMULATED else [(12, 3), (1, 1), (2, 3), (70, 2)]
    instances = [generate(n, m, longest=9 if n > 50 else 99) for n, m in sizes]
    assert_same_runs(gpu, instances, algorithm=algorithm, iterations=7 if SIMULATED else 20, replications=2)


@pytest.mark.parametrize(
    "parameters",
    [
        {"reward": "last_improved", "local_search": "single_pass", "partial_search": "referenced"},
        {"reinsertion": "random", "first_search": "none", "temperature": 0, "destroy": 50, "local_search": "insertion"},
        {"learner": "qig", "episode": 2, "decay": 0.8, "temperature": [0.5, 5]},
    ],
)
def test_traces_are_equal_to_the_last_bit_of_every_q_value(gpu, parameters):
    instance, iterations = (generate(5, 3), 6) if SIMULATED else (generate(14, 3), 120)
    assert_same_runs(gpu, instance, algorithm="igq2", parameters=parameters, iterations=iterations, trace=True)


@pytest.mark.parametrize(
    ("gpu", "n", "m", "longest"),
    with_backends(GPUS, [], [(6, 3, 10**12), (9, 3, longest_in_pairs(3) + 1), *([] if SIMULATED else WIDE)]),
    indirect=["gpu"],
)
def test_replications_with_wide_rows_and_huge_times(gpu, n, m, longest):
    assert_same_runs(gpu, generate(n, m, longest=longest), algorithm="igq2", iterations=3)


@pytest.mark.parametrize("seed", range(1 if SIMULATED else 4))
def test_replications_at_the_longest_times_that_pairs_hold(gpu, seed):
    """The origin then moves after every job. The long sequence has more jobs than are tried at once."""
    random, sizes = np.random.default_rng(seed), [7] if SIMULATED else [7, 140]
    instances = [Instance(naive.awkward_times(random, n, 3, longest_in_pairs(3))) for n in sizes]
    assert_same_runs(gpu, instances, algorithm="igall", iterations=3)


@large
@pytest.mark.parametrize("gpu", [pytest.param(GPUS[0], marks=pytest.mark.slow), *GPUS[1:]], indirect=True)
@pytest.mark.parametrize("name", ["VFR100_20_1", "ta051"])
def test_benchmarks(gpu, name):
    instance = load(name)
    check(gpu, instance.times, naive.random_sequences(np.random.default_rng(0), 3, instance.n), tried=1)
    assert_same_runs(gpu, instance, algorithm="igq2", iterations=3)


def test_a_start_and_a_target(gpu):
    instance, start = generate(7, 3), [3, 1, 0, 6, 5, 2, 4]
    reachable = solve(instance, algorithm="ig", iterations=3, seed=3, start=start, backend="cpu").makespan
    assert_same_runs(gpu, instance, algorithm="ig", iterations=9, start=start, target=reachable, replications=2)
    assert_same_runs(gpu, instance, algorithm="ig", iterations=1, start=start, parameters={"first_search": "none"})


def test_the_smallest_slices_and_fewer_blocks_than_runs_change_nothing(gpu, monkeypatch):
    from blockshop.gpu import driver

    for name, value in {"FIRST_SLICE": 1, "LAUNCH_SECONDS": 0}.items():
        monkeypatch.setattr(driver, name, value)
    monkeypatch.setattr("blockshop.gpu.launching._MOST_BLOCKS", 2)
    assert_same_runs(gpu, [generate(6, 3), generate(4, 2)], algorithm="igq2", iterations=2, replications=2)


def test_a_timed_run_replays_on_the_cpu(gpu, monkeypatch):
    instance = generate(6, 3)
    looks = count()
    monkeypatch.setattr(clock, "now", lambda: next(looks) / 100)  # whatever the machine's speed
    monkeypatch.setattr("blockshop.gpu.driver._MOST_GROWTH", 2)
    timed = solve(instance, algorithm="igq2", time=0.15, replications=2, backend=gpu)
    assert timed.stopped_by == "time" and timed.iterations > 0
    again = solve(instance, algorithm="igq2", iterations=timed.iterations, seed=timed.seed, backend="cpu")
    assert (again.sequence, again.learning) == (timed.sequence, timed.learning)


@pytest.mark.parametrize(("n", "m"), [(7, 3)] if SIMULATED else [(1, 3), (3, 3), (30, 3), (70, 3)])
def test_the_default_solvers_walk_is_the_same_as_on_the_cpu(gpu, n, m):
    problem = Problem.of(generate(n, m))
    walk = Recreating(spread_of(problem), temperature=3.0)

    def outcomes(backend):
        budget = Budget(iterations=3 if SIMULATED else 25)
        tasks = [Task(problem, budget, seed, backend=backend, traced=True) for seed in (1, 2)]
        return [(run.sequence.tolist(), [step[1:] for step in run.findings]) for run in run_replications(tasks, walk)]

    assert outcomes(gpu) == outcomes("cpu")


def test_no_time_at_all_still_gives_a_whole_sequence(gpu):
    result = solve(generate(30, 3), algorithm="ig", time=0, backend=gpu)
    assert sorted(result.sequence) == list(range(30)) and result.iterations == 0
