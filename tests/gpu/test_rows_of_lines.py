"""The evaluator's rows of several lines, on every back end, against the simulation."""

from itertools import chain

import numpy as np
import pytest

from blockshop import Evaluator, InputError, Instance, generate, kernels
from blockshop.evaluator import choice
from blockshop.instances.instance import changed
from blockshop.instances.several_lines import joined, on_lines
from tests.gpu.test_steps import ROWS, SIMULATED, N, full_line, plain_line
from tests.simulation import random_features, random_lines, random_solution, simulated_completions

OBJECTIVES = {
    "makespan": (1, 0, 0),
    "flowtime": (0, 1, 0),
    "tardiness": (0, 0, 1),
    "makespan=3,tardiness=2": (3, 0, 2),
}


def simulated_cost(instance, sequences, objective):
    ends = np.zeros(instance.n, np.int64)
    for line, jobs in zip(instance.by_line, sequences, strict=True):
        ends[jobs] = simulated_completions(line, jobs)
    weights = np.isin(np.arange(instance.n), list(chain(*sequences))) * (
        1 if instance.weights is None else instance.weights
    )
    flowtime = weights @ (ends - (0 if instance.releases is None else instance.releases))
    tardiness = 0 if instance.due is None else weights @ np.maximum(0, ends - instance.due)
    return np.dot(OBJECTIVES[objective], [ends.max(), flowtime, tardiness])


def random_batch(random, instance, count):
    """Every other solution leaves jobs out, and its row ends in numbers that are no jobs."""
    solutions = [random_solution(random, instance) for _ in range(count)]
    solutions[::2] = [[jobs[: random.integers(len(jobs) + 1)] for jobs in sequences] for sequences in solutions[::2]]
    rows = np.array([[*chain(*sequences), *[-7] * instance.n][: instance.n] for sequences in solutions])
    return solutions, rows, np.array([list(map(len, sequences)) for sequences in solutions])


def assert_equals_the_simulation(random, instance, backend, objective, count=ROWS):
    solutions, rows, lengths = random_batch(random, instance, count)
    evaluator = Evaluator(instance, backend, objective=objective)
    for method, measure in ((evaluator.costs, objective), (evaluator.makespans, "makespan")):
        expected = [simulated_cost(instance, sequences, measure) for sequences in solutions]
        assert method(rows, lengths=lengths).tolist() == expected


def small_lines(random, count=3):
    times = random.integers(0, 3, (count, N, 3)) * 40
    allowed = (np.arange(count)[:, None] != np.arange(N) % 4).tolist()
    return Instance(times, lines=count, allowed=allowed)


def test_equal_and_different_lines(backend):
    random = np.random.default_rng(0)
    for instance in (on_lines(plain_line(random), 4), small_lines(random)):
        assert_equals_the_simulation(random, instance, backend, "makespan")


def test_sums_add_up_over_lines_with_their_own_features(backend):
    random = np.random.default_rng(1)
    first, other = full_line(random), full_line(random)
    instance = joined([first, changed(first, times=other.times, line=other.line, families=other.families)], "AB")
    solutions, rows, lengths = random_batch(random, instance, 2)
    found = Evaluator(instance, backend, objective="makespan=3,tardiness=2").costs(rows, lengths=lengths)
    assert found.tolist() == [simulated_cost(instance, each, "makespan=3,tardiness=2") for each in solutions]


@pytest.mark.slow
def test_seeded_mixtures(backend):
    random = np.random.default_rng(2)
    for number in range(200 if backend == "cpu" else 4):
        instance = random_lines(random, int(random.integers(1, N + 1)), 3, random_features(random))
        assert_equals_the_simulation(random, instance, backend, list(OBJECTIVES)[number % 4], 4)


def test_instances_of_one_line_stand_for_equal_lines(backend):
    random = np.random.default_rng(3)
    instances = [plain_line(random) for _ in range(2)]
    solutions, rows, lengths = random_batch(random, on_lines(instances[0], 2), 3)
    which = [1, 0, 1]
    expected = [
        simulated_cost(on_lines(instances[each], 2), solutions[row], "makespan") for row, each in enumerate(which)
    ]
    assert Evaluator(instances, backend).costs(rows, which=which, lengths=lengths).tolist() == expected
    assert Evaluator(instances[1], backend).costs(rows, lengths=lengths).tolist()[::2] == expected[::2]
    assert Evaluator(instances[1], backend).costs(rows[:0], lengths=lengths[:0]).tolist() == []


@pytest.mark.skipif(SIMULATED, reason="its arrays are the host's")
def test_the_rows_stay_on_the_device(gpu, monkeypatch):
    random, device = np.random.default_rng(4), choice.gpu()
    instance = small_lines(random)
    solutions, rows, lengths = random_batch(random, instance, ROWS)
    downloaded, download = [], device.xp.asnumpy
    monkeypatch.setattr(device.xp, "asnumpy", lambda array: downloaded.append(array.ndim) or download(array))
    found = Evaluator(instance).costs(device.upload(rows), lengths=device.upload(lengths))
    assert isinstance(found, device.xp.ndarray) and set(downloaded) == {1}
    assert found.tolist() == [simulated_cost(instance, sequences, "makespan") for sequences in solutions]


@pytest.mark.parametrize(
    ("rows", "lengths", "message"),
    [
        ([[1, 2, 3], [1, 2, 1]], [[1, 1, 1], [1, 1, 1]], r"sequences\[1, 2\] repeats job 1"),
        ([[1, 2, 99]], [[1, 1, 1]], r"sequences\[0, 2\] is 99"),
        ([[1, 2, 3], [3, 0, 1]], [[1, 1, 1], [1, 2, 0]], r"sequences\[1, 2\] is job 1, which line 1 cannot make"),
        ([[1, 2, 3]], [[2, 2, 0]], "The sum of a row of lengths holds 4"),
        ([[1, 2, 3]], [[2, -1, 2]], "lengths holds -1"),
        ([[1, 2, 3]], [[2, 1]], r"lengths of the shape \(1, 3\)"),
        ([[1, 2, 3]], [3], r"lengths of the shape \(1, 3\)"),
        ([[1, 2, 3]], None, r"lengths of the shape \(1, 3\)"),
    ],
)
def test_a_fault_is_named(backend, rows, lengths, message):
    with pytest.raises(InputError, match=message):
        Evaluator(small_lines(np.random.default_rng(5)), backend).costs(rows, lengths=lengths)


def test_what_works_on_one_line_says_so_and_takes_each_line_alone():
    instance = Instance([generate(4, 3, seed=seed).times for seed in (1, 2)], lines=2)
    evaluator = Evaluator(instance, "cpu")
    for call in (
        lambda: evaluator.insertions([[0]], [1]),
        lambda: evaluator.begin(1),
        lambda: kernels.workspace(instance),
    ):
        with pytest.raises(InputError, match="by_line"):
            call()
    with pytest.raises(InputError, match="an evaluator of its own"):
        Evaluator([instance, instance])
    alone = Evaluator(instance.by_line, "cpu").insertions([[0]], [1], which=[1])
    assert alone.tolist() == [evaluator.costs([[1, 0], [0, 1]], lengths=[[0, 2], [0, 2]]).tolist()]
