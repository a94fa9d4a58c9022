"""Whole steps, states, rows of different lengths and batches of instances, on every back end, by their definitions."""

from types import SimpleNamespace

import numpy as np
import pytest

from blockshop import Evaluator, InputError, Instance, generate
from blockshop.evaluator import choice
from blockshop.gpu import devices
from blockshop.problem import reference
from tests import naive
from tests.gpu.test_general import slot_count
from tests.simulation import FEATURES, with_all

SIMULATED = devices.is_simulated()
NO_POSITION = np.iinfo(np.int64).max
N = 4 if SIMULATED else 9
ROWS = 2 if SIMULATED else 19


def plain_line(random):
    """Its times are full of ties."""
    return Instance(random.integers(0, 3, (N, 3)) * 40)


def full_line(random):
    instance = with_all(random, N, 3, FEATURES, 1000)
    return instance if SIMULATED or 8 < slot_count(instance) <= 12 else full_line(random)


PROBLEMS = [(plain_line, "makespan"), (full_line, "tardiness")]
problems = pytest.mark.parametrize(("make", "objective"), PROBLEMS)
problems_for_steps = pytest.mark.parametrize(
    ("make", "objective"),
    [
        PROBLEMS[0],
        *(
            pytest.param(full_line, name, marks=[] if SIMULATED else pytest.mark.slow)
            for name in ("tardiness", "makespan")
        ),
    ],
)


def departures(instance, sequence):
    whole = [*sequence, *(job for job in range(instance.n) if job not in sequence)]
    return reference.timetable(instance, whole).departure[list(sequence)].tolist()


def listed(results):
    return [result.tolist() for result in results]


@problems_for_steps
def test_rebuild_and_descend(backend, make, objective):
    random = np.random.default_rng(0)
    for kept in (0, N - 3) if SIMULATED else (0, 1, N - 3, N):
        instance = make(random)
        evaluator, rows = Evaluator(instance, backend, objective=objective), naive.random_sequences(random, ROWS, N)
        expected = [naive.rebuilt(instance, row[:kept], row[kept:], objective) for row in rows]
        assert list(zip(*listed(evaluator.rebuild(rows[:, :kept], rows[:, kept:])), strict=True)) == expected

        rows = rows[: ROWS // 2, : N - kept]
        repeating = random.permuted(rows, axis=1)[:, random.integers(max(N - kept, 1), size=(N - kept) // 2)]
        for orders in (None, repeating):
            pairs = zip(rows, rows if orders is None else orders, strict=True)
            expected = [naive.descended(instance, row, order, objective) for row, order in pairs]
            assert list(zip(*listed(evaluator.descend(rows, orders)), strict=True)) == expected


@problems
def test_departures_and_appending(backend, make, objective):
    random = np.random.default_rng(1)
    instance = make(random)
    evaluator, rows = Evaluator(instance, backend, objective=objective), naive.random_sequences(random, ROWS, N)
    expected = np.array([departures(instance, row) for row in rows])
    assert np.array_equal(evaluator.departures(rows), expected)

    states = [evaluator.begin(ROWS)]
    for position in range(N):
        states.append(evaluator.append(states[-1], rows[:, position]))
    assert not states[0].departures.any() and not states[0].costs.any()
    for length, state in enumerate(states[1:], 1):
        assert np.array_equal(state.departures, expected[:, length - 1]) and state.departures.dtype == np.int64
        assert state.costs.tolist() == naive.costs(instance, rows[:, :length], objective)
    branched = evaluator.append(states[1], rows[:, 2])
    assert branched.costs.tolist() == naive.costs(instance, rows[:, [0, 2]], objective)


def all_answers(evaluator, rows, jobs, **keywords):
    return [
        evaluator.costs(rows, **keywords),
        evaluator.makespans(rows, **keywords),
        evaluator.completions(rows, **keywords),
        evaluator.departures(rows, **keywords),
        evaluator.insertions(rows, jobs, **keywords),
        *evaluator.best_moves(rows, **keywords),
        *evaluator.best_moves(rows, 2, **keywords),
        *evaluator.best_swaps(rows, **keywords),
        *evaluator.rebuild(rows, jobs[:, None], **keywords),
        *evaluator.descend(rows, **keywords),
    ]


def assert_equals_each_row_alone(answers, instances, objective, rows, jobs, lengths):
    for number, (instance, length) in enumerate(zip(instances, lengths, strict=True)):
        row = slice(number, number + 1)
        alone = all_answers(Evaluator(instance, "cpu", objective=objective), rows[row, :length], jobs[row])
        for method, (answer, expected) in enumerate(zip(answers, alone, strict=True)):
            found, (expected,) = np.array(answer.tolist())[number], expected
            if found.ndim:
                assert (found[len(expected) :] == (NO_POSITION if method == 4 else -1)).all(), method
                found = found[: len(expected)]
            assert np.array_equal(found, expected), method


@pytest.mark.parametrize("kind", ["array", "list", pytest.param("lines", marks=[] if SIMULATED else pytest.mark.slow)])
def test_every_method_takes_each_rows_instance_and_length(backend, kind):
    random = np.random.default_rng(2)
    instances = [(full_line if kind == "lines" else plain_line)(random) for _ in range(3)]
    objective = "tardiness" if kind == "lines" else "makespan"
    given = np.array([instance.times for instance in instances]) if kind == "array" else instances
    evaluator, count = Evaluator(given, backend, objective=objective), 2 if SIMULATED else 7
    whole = naive.random_sequences(random, count, N)
    rows, jobs = whole[:, :-1].copy(), whole[:, -1]
    which, lengths = random.integers(3, size=count), np.append(random.integers(N, size=count - 1), N - 1)
    rows[np.arange(N - 1) >= lengths[:, None]] = -7
    answers = all_answers(evaluator, rows, jobs, which=which, lengths=lengths)
    assert_equals_each_row_alone(answers, [instances[number] for number in which], objective, rows, jobs, lengths)
    own = [naive.costs(instance, [whole[0]], objective)[0] for instance in instances]
    assert (
        evaluator.costs(whole[[0, 0, 0]]).tolist() == own == evaluator.costs(np.broadcast_to(whole[0], (3, N))).tolist()
    )


def test_a_stack_keeps_each_instances_due_dates_weights_and_releases(backend):
    random = np.random.default_rng(3)
    instances = [with_all(random, N, 3, ("releases",), 1000) for _ in range(3 if SIMULATED else 37)]
    evaluator, rows = (
        Evaluator(instances, backend, objective="tardiness"),
        naive.random_sequences(random, len(instances), N),
    )
    expected = [naive.costs(instance, [row], "tardiness")[0] for instance, row in zip(instances, rows, strict=True)]
    state = evaluator.begin(len(instances))
    for jobs in rows.T:
        state = evaluator.append(state, jobs)
    assert state.costs.tolist() == expected == evaluator.costs(rows).tolist()
    of_the_first = [naive.costs(instance, rows[:1], "tardiness")[0] for instance in instances]
    assert evaluator.costs(np.broadcast_to(rows[0], rows.shape)).tolist() == of_the_first


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda e: e.rebuild([[0], [1]], [[1, 2], [2, 1]]),
            r"jobs\[1, 1\] repeats job 1, which is at sequences\[1, 0\]",
        ),
        (lambda e: e.descend([[0, 1], [1, 2]], [[0], [3]]), r"orders\[1, 0\] is 3, which is not in that sequence"),
        (lambda e: e.descend([[0, 1], [1, 2]], [[0], [-1]]), r"orders\[1, 0\] is -1"),
        (lambda e: e.descend([[0], [1]], [[0, 0], [1, 1]]), "An order of 2 jobs is longer"),
        (lambda e: e.departures([[0, 1], [2, 2]]), r"sequences\[1, 1\] repeats job 2"),
        (lambda e: e.append(e.begin(2), [0, 9]), r"jobs\[1\] is 9, but jobs are the rows 0 to 8"),
        (
            lambda e: e.append(e.append(e.begin(2), [0, 1]), [1, 1]),
            r"jobs\[1\] is 1, which is in that sequence already",
        ),
        (lambda e: e.append(Evaluator(generate(9, 3)).begin(2), [0, 1]), "state must come from"),
        (lambda e: e.costs([[0, 9, 9], [1, 9, 2]], lengths=[1, 2]), r"sequences\[1, 1\] is 9"),
        (lambda e: e.costs([[0], [1]], lengths=[1, 2]), "lengths holds 2, but its numbers must be from 0 to 1"),
        (lambda e: e.costs([[0], [1]], which=[0, 2]), "which holds 2"),
        (lambda e: e.costs([[0]], which=[0, 1]), "1 sequences but which has 2"),
        (lambda e: e.costs([[0]] * 3), "3 sequences for 2 instances"),
        (lambda e: e.costs(np.broadcast_to([0, 0], (2, 2))), r"sequences\[0, 1\] repeats job 0"),
    ],
)
def test_a_fault_is_named(backend, call, message):
    with pytest.raises(InputError, match=message):
        call(Evaluator([generate(9, 3, seed=seed) for seed in (1, 2)], backend))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([generate(3, 2), generate(4, 2)], "must be of one size"),
        ([generate(3, 2), "ta001"], "Expected an Instance"),
        (np.ones((2, 3, 2)), "whole numbers, not float64"),
        (np.ones((3, 2), int), "a table of jobs and machines for each instance"),
        (np.arange(12).reshape(2, 3, 2)[::-1] - 1, "holds -1"),
        (np.ones((0, 3, 2), int), "must not be empty"),
    ],
)
def test_faulty_instances_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        Evaluator(given)


class OnlyDLPack:
    def __init__(self, array):
        self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__


def test_an_array_with_only_dlpack_is_read_without_a_copy():
    times, rows = np.arange(24).reshape(2, 4, 3), np.array([[0, 1, 2, 3], [3, 1, 0, 2]], np.int32)
    evaluator = Evaluator(OnlyDLPack(times), "cpu")
    expected = [naive.costs(one, [row])[0] for one, row in zip(times[::-1], rows, strict=True)]
    assert evaluator.costs(OnlyDLPack(rows), which=OnlyDLPack(np.array([1, 0]))).tolist() == expected
    assert np.shares_memory(evaluator._batch(OnlyDLPack(rows), None).sequences, rows)


@pytest.mark.skipif(SIMULATED, reason="its arrays are the host's")
def test_everything_stays_on_the_device(gpu):
    random, device = np.random.default_rng(4), choice.gpu()
    instances = [plain_line(random) for _ in range(3)]
    whole = naive.random_sequences(random, 3, N)
    rows, jobs, lengths = whole[:, :-1], whole[:, -1], np.array([N - 1, 2, 5])

    def with_only_dlpack(array):
        there = device.upload(array)
        if hasattr(there, "__dlpack__"):
            return OnlyDLPack(there)
        return SimpleNamespace(__dlpack__=lambda: np.array(there.tolist()), __dlpack_device__=lambda: (2, 0))

    evaluator = Evaluator(with_only_dlpack(np.array([instance.times for instance in instances])))
    answers = all_answers(evaluator, with_only_dlpack(rows), device.upload(jobs), lengths=device.upload(lengths))
    assert_equals_each_row_alone(answers, instances, "makespan", rows, jobs, lengths)
    state = evaluator.append(evaluator.begin(3), device.upload(jobs))
    assert state.departures.tolist() == [departures(*pair)[0] for pair in zip(instances, jobs[:, None], strict=True)]
    assert all(isinstance(array, device.xp.ndarray) for array in [*answers, state.departures, state.costs])
    assert evaluator.append(state, rows[:, 0]).costs.tolist() == evaluator.costs(whole[:, [-1, 0]]).tolist()
