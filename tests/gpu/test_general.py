"""Every objective on every kind of line, on every back end, against the reference."""

import numpy as np
import pytest

from blockshop import Evaluator, Instance, generate, replicate
from blockshop.evaluator import choice
from blockshop.gpu import devices
from blockshop.instances.instance import changed
from blockshop.problem import reference
from blockshop.problem.problem import Problem
from blockshop.search.engine import run_replications
from blockshop.search.population.annealing import ZONES
from blockshop.search.population.operators import Annealing, Recreating
from blockshop.search.task import Task
from blockshop.support.budget import Budget
from tests import naive
from tests.simulation import FEATURES, WITH_LIMITS, random_features, random_line, simulated_completions, with_all

SIMULATED = devices.is_simulated()
large = pytest.mark.skipif(SIMULATED, reason="too slow to simulate")
slow = pytest.mark.slow

# Each of these compiles kernels of its own.
VARIANTS = [
    ("tardiness", (), 1000),
    ("makespan", FEATURES, 1000),
    ("tardiness", FEATURES, 1000),
    *(
        pytest.param(*variant, marks=slow)
        for variant in [
            ("flowtime", (), 1),
            ("makespan", (), 1),
            ("flowtime", ("setups",), 1000),
            ("makespan", ("buffers", "capacities"), 1000),
            ("makespan", WITH_LIMITS, 1000),
            ("tardiness", WITH_LIMITS, 1000),
            ("makespan", ("max_wait",), 1),
            ("flowtime", FEATURES, 10**9),
            ("makespan", ("releases",), 10**9),
        ]
    ),
]


def check(backend, instance, objective, sequences):
    evaluator = Evaluator(instance, backend, objective=objective)
    assert evaluator.costs(sequences).tolist() == naive.costs(instance, sequences, objective)
    assert evaluator.completions(sequences).tolist() == [reference.completions(instance, row) for row in sequences]
    inserted = evaluator.insertions(sequences[:, :-1], sequences[:, -1])
    assert inserted.tolist() == [naive.insertions(instance, row[:-1], row[-1], objective) for row in sequences]
    few = sequences[:2]
    assert list(zip(*evaluator.best_swaps(few), strict=True)) == [
        naive.best_swap(instance, row, objective) for row in few
    ]
    for length in (1, 2, 3):
        expected = [naive.best_move(instance, row, objective, length) for row in few]
        assert list(zip(*evaluator.best_moves(few, length), strict=True)) == expected


@pytest.mark.parametrize(("objective", "features", "scale"), VARIANTS, ids=str)
def test_the_evaluator_equals_the_reference(backend, objective, features, scale):
    random = np.random.default_rng(len(features))
    for trial in range(1 if SIMULATED else 25 if backend == "cpu" else 6):
        n = 5 if SIMULATED else int(random.integers(5, 20 if trial % 3 == 0 else 9))
        instance = with_all(random, n, 3, features, scale)
        while backend != "cpu" and not 8 < slot_count(instance) <= 12 and "capacities" in features:
            instance = with_all(random, n, 3, features, scale)  # a device compiles for each number of slots
        length = n if trial % 4 < 3 else int(random.integers(1, n))
        check(backend, instance, objective, naive.random_sequences(random, 2 if SIMULATED else 19, n, length))


@large
@slow
def test_whole_steps_on_instances_with_different_waiting_limits(backend):
    random = np.random.default_rng(0)
    limits = [0, 900, np.inf], [0, 900, np.inf], [np.inf, 0, 2000]
    instances = [Instance(1000 * random.integers(1, 20, (7, 4)), max_wait=own) for own in limits]
    for members in (instances, instances[:2]):  # the latter make a stack
        evaluator, batch = Evaluator(members, backend), naive.random_sequences(random, len(members), 7)
        rebuilt, descended = evaluator.rebuild(batch[:, :4], batch[:, 4:]), evaluator.descend(batch)
        departures = evaluator.departures(batch)
        for index, (instance, row) in enumerate(zip(members, batch, strict=True)):
            assert (rebuilt[0][index].tolist(), rebuilt[1][index]) == naive.rebuilt(instance, row[:4], row[4:])
            assert (descended[0][index].tolist(), descended[1][index]) == naive.descended(instance, row, row)
            assert np.array_equal(departures[index], reference.timetable(instance, row).departure[row])
    state = evaluator.append(evaluator.append(evaluator.begin(2), batch[:, 0]), batch[:, 1])
    assert np.array_equal(state.departures, departures[:, 1])


def slot_count(instance):
    return len(Problem.of(instance).slots)


@slow
def test_random_mixtures_on_the_cpu():
    random = np.random.default_rng(0)
    for _ in range(300):
        n, m = random.integers(1, 10), random.integers(1, 6)
        instance = random_line(random, n, m, random_features(random), scale=4000)
        objective = random.choice(["makespan", "flowtime", "tardiness"])
        if instance.times.max() * (n + m) > 2**16:
            check("cpu", instance, objective, naive.random_sequences(random, 3, n))


@slow
def test_the_evaluator_equals_a_simulation_on_random_mixtures():
    """The simulation takes the same line in longer ticks."""
    for seed in range(200):
        random = np.random.default_rng(seed)
        n, m, features = random.integers(4, 10), random.integers(2, 6), random_features(random)
        simulated, instance = (random_line(np.random.default_rng(seed), n, m, features, scale=by) for by in (1, 4000))
        if instance.times.max() * (n + m) > 2**16:
            sequences = naive.random_sequences(random, 3, n)
            completions = Evaluator(instance, "cpu", objective="flowtime").completions(sequences)
            assert (completions / 4000).tolist() == [simulated_completions(simulated, row) for row in sequences]


@large
@pytest.mark.parametrize("objective", ["flowtime", "tardiness"])
def test_the_bounded_search_of_a_long_sequence_finds_the_least_of_all_insertions(backend, objective):
    random = np.random.default_rng(1)
    instance = Instance(generate(70, 4).times * 10, due=random.integers(5000, 45000, 70))
    evaluator, cpu = (Evaluator(instance, name, objective=objective) for name in (backend, "cpu"))
    sequence = list(random.permutation(70))
    for step in range(60):  # on towards a local optimum, where the bounds are close calls
        values = cpu.insertions([np.delete(sequence, source) for source in range(70)], sequence)
        source, target = np.unravel_index(values.argmin(), values.shape)
        if backend == "cpu" or step % 30 == 29:
            assert tuple(np.ravel(evaluator.best_moves([sequence]))) == (source, target, values.min())
        sequence.insert(target, sequence.pop(source))


def line_with_ties(n, scale=1000):
    """Its jobs are of few kinds, so that many moves cost the same. It compiles to the kernels of FEATURES."""
    random = np.random.default_rng(4)
    kinds = random.integers(0, 4, n)
    line = {"families": kinds % 2, "setups": scale * random.integers(1, 3, (3, 2, 2))}
    line["setups"][1] = 0
    line |= {"buffers": [5, np.inf], "capacities": [1, 2, 1]}
    dates = {"releases": 9 * scale * random.integers(0, n // 2, n), "due": 9 * scale * random.integers(0, n, n)}
    return Instance(scale * random.integers(1, 9, (4, 3))[kinds], **line, **dates)


@large
@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
@pytest.mark.parametrize("change", ["none", "few sources", "no bounds"])
def test_of_equal_moves_in_a_long_sequence_the_cpus_wins(gpu, monkeypatch, objective, change):
    from blockshop.gpu.general.host import GeneralKernels

    with_heads = GeneralKernels._with_heads
    if change == "few sources":
        monkeypatch.setattr(GeneralKernels, "_sources", lambda *_: 5)
    elif change == "no bounds":
        monkeypatch.setattr(GeneralKernels, "_with_heads", lambda *given: with_heads(*given[:4], 0, *given[5:]))
    instance = line_with_ties(45)
    descent = replicate(instance, algorithm="igq2", objective=objective, iterations=1, backend="cpu")[0].sequence
    batch = np.vstack([descent, naive.random_sequences(np.random.default_rng(5), 3, 45)])
    ours, cpu = (Evaluator(instance, name, objective=objective) for name in (gpu, "cpu"))
    assert np.array_equal(ours.best_swaps(batch), cpu.best_swaps(batch))
    for length in (1, 4):
        assert np.array_equal(ours.best_moves(batch, length), cpu.best_moves(batch, length))


@large
@slow
@pytest.mark.parametrize(("objective", "m"), [("makespan", 35), ("flowtime", 66)])
def test_the_moves_of_a_long_line_equal_the_cpus(gpu, objective, m):
    """A thread of the wavefront then holds 4 or 8 slots, and the times of a job that moves lie in shared memory."""
    instance = Instance(generate(12, m).times * 100, releases=range(0, 60_000, 5000))
    batch = naive.random_sequences(np.random.default_rng(7), 3, 12)
    ours, cpu = (Evaluator(instance, name, objective=objective) for name in (gpu, "cpu"))
    assert np.array_equal(ours.best_moves(batch), cpu.best_moves(batch))


@large
def test_each_sequence_of_a_batch_has_its_own_problem(gpu):
    from blockshop.gpu.general.host import GeneralKernels

    instances = [line_with_ties(9), Instance(generate(9, 2).times, due=range(0, 900, 100))]
    which = np.array([1, 0, 0, 1], np.int32)
    batch = naive.random_sequences(np.random.default_rng(6), len(which), 9)
    device = choice.gpu()
    with device.in_use():
        kernels = GeneralKernels(device, [Problem.of(instance, "tardiness") for instance in instances])
        results = kernels.best_moves(device.upload(batch.astype(np.uint32)), device.upload(which), 1)
        moves = list(zip(*map(device.download, results), strict=True))
    assert moves == [
        naive.best_move(instances[one], row, "tardiness", 1) for one, row in zip(which, batch, strict=True)
    ]


def test_empty_batches_and_sequences_and_blocks_longer_than_they(backend):
    evaluator = Evaluator(Instance([[2000, 3000]] * 4, due=[0] * 4, weights=[9] * 4), backend, objective="tardiness")
    for count, length in (0, 3), (2, 0):
        batch = np.zeros((count, length), np.int32)
        assert evaluator.costs(batch).tolist() == [0] * count
        assert evaluator.completions(batch).shape == (count, length)
        assert np.array(evaluator.best_swaps(batch)).tolist() == [[0] * count] * 3
    assert np.ravel(evaluator.best_moves([[0, 1]], length=5)).tolist() == [0, 0, 9 * 13000]
    assert evaluator.makespans([[0, 1]]).tolist() == [8000]


@pytest.mark.parametrize(
    ("objective", "features", "scale"),
    [VARIANTS[2], *(pytest.param(*one, marks=[] if SIMULATED else slow) for one in VARIANTS[:2]), VARIANTS[-2]],
    ids=str,
)
def test_replications_equal_the_cpus(gpu, objective, features, scale):
    random = np.random.default_rng(2)
    instances = [with_all(random, n, m, features, scale) for n, m in ([(5, 3)] if SIMULATED else [(9, 3), (70, 2)])]

    def outcomes(backend, algorithm, frozen):
        options = {"objective": objective, "frozen": frozen, "iterations": 2 if SIMULATED else 6, "trace": True}
        runs = replicate(instances[: 2 if not features else 1], algorithm=algorithm, backend=backend, **options)
        return [(run.sequence, run.learning, [(step[1:], step.cost) for step in run.improvements]) for run in runs]

    for algorithm, frozen in ("igq2", []), ("qig", [3, 1]), ("neh", [0]), ("qvns", []):
        assert outcomes(gpu, algorithm, frozen) == outcomes("cpu", algorithm, frozen)


@large
@slow
@pytest.mark.parametrize("objective", ["makespan", "tardiness", "late"])
def test_searches_under_waiting_limits_equal_the_cpus(gpu, objective):
    instance = line_with_ties(20)
    instance = changed(instance, line=instance.line.with_station(0, max_wait=2000).with_station(1, max_wait=0))
    options = {"algorithm": "igq2", "objective": objective, "iterations": 4, "frozen": [3]}
    ours, cpus = (replicate(instance, backend=backend, **options)[0].sequence for backend in (gpu, "cpu"))
    assert ours == cpus


@large
@slow
@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
def test_searches_of_long_sequences_equal_the_cpus(gpu, objective):
    def sequence(backend, n, algorithm):
        options = {"algorithm": algorithm, "objective": objective, "iterations": 3, "backend": backend}
        return replicate(line_with_ties(n), **options)[0].sequence

    for n, algorithm in (140, "neh"), (45, "igq2"), (45, "qils"):
        assert sequence(gpu, n, algorithm) == sequence("cpu", n, algorithm)


@large
@slow
@pytest.mark.parametrize(
    ("objective", "settings"),
    [
        ("tardiness", Annealing((2000.0,) * ZONES)),
        ("tardiness", Annealing((20000.0,) * ZONES, window=32)),
        ("makespan", Annealing((200.0,) * ZONES, window=32)),
        ("tardiness", Recreating(None, 2000.0)),
    ],
    ids=["exchanges", "a warp of exchanges", "exchanges by tails", "surveys"],
)
def test_walks_equal_the_cpus(gpu, objective, settings):
    problem = Problem.of(line_with_ties(60), objective, [4])

    def outcomes(backend):
        tasks = [Task(problem, Budget(iterations=2), seed, backend=backend) for seed in range(2)]
        return [(run.sequence.tolist(), run.cost) for run in run_replications(tasks, settings)]

    assert outcomes(gpu) == outcomes("cpu")
