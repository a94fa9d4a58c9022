"""The reference and the feasibility check on lines with releases, setups, buffers, capacities and waiting limits."""

import numpy as np
import pytest

from blockshop import Instance, evaluate
from blockshop.problem import reference
from blockshop.problem.feasibility import violations
from tests import naive
from tests.simulation import random_features, random_line, simulated_completions


def random_cases(count):
    random = np.random.default_rng(count)
    for _ in range(count):
        features = random_features(random) + ["max_wait"] * random.integers(2)
        instance = random_line(random, random.integers(1, 9), random.integers(1, 5), features)
        yield random, instance, random.permutation(instance.n).tolist()


def test_the_reference_equals_a_simulation():
    for _, instance, sequence in random_cases(600):
        assert reference.completions(instance, sequence) == simulated_completions(instance, sequence)


def test_many_sequences_side_by_side_end_as_each_alone():
    for random, instance, _ in random_cases(40):
        sequences = naive.random_sequences(random, reference.SIDE_BY_SIDE, instance.n)
        expected = [reference.completions(instance, sequence) for sequence in sequences]
        assert reference.completions_of_many(instance, sequences) == expected


def test_its_schedule_is_feasible_and_no_job_can_enter_anywhere_sooner():
    for random, instance, sequence in random_cases(300):
        timetable = reference.timetable(instance, sequence)
        assert list(violations(instance, timetable, sequence)) == []
        job, machine = random.integers(instance.n), random.integers(instance.m)
        timetable.start[job, machine] -= 1
        timetable.finish[job, machine] -= 1
        if machine and not (instance.buffers and instance.buffers[machine - 1]):
            timetable.departure[job, machine - 1] -= 1
        assert list(violations(instance, timetable, sequence))


@pytest.mark.parametrize(
    ("lenient", "strict", "message"),
    [
        ({}, {"releases": [0, 9, 0]}, "Job 1 on machine 0 starts before its release."),
        (
            {},
            {"setups": np.ones((2, 3, 3), int)},
            "Job 1 enters machine 0 before the changeover after job 0 has ended.",
        ),
        ({"buffers": 2}, {"buffers": 1}, "Job 2 enters the buffer after machine 0 before job 1 has left it."),
        ({}, {"max_wait": 7}, "Job 1 waits too long after machine 0."),
        ({"capacities": [1, 3]}, {"capacities": [1, 2]}, "Job 2 enters machine 1 before job 0 has left it."),
    ],
)
def test_each_rule_is_named(lenient, strict, message):
    times = [[1, 9]] * 3
    assert message in violations(Instance(times, **strict), reference.timetable(Instance(times, **lenient), range(3)))


def test_the_objectives_by_hand():
    instance = Instance([[2, 3], [1, 1.5], [4, 1]], due=[4, None, 9.25], weights=[1, 0.5, 2], releases=[0, 1, 6])
    schedule = evaluate(instance, [0, 1, 2])  # completions 5, 6.5 and 11
    assert (schedule.makespan, schedule.late) == (11, 2)
    assert schedule.flowtime == 5 + 0.5 * 5.5 + 2 * 5
    assert schedule.tardiness == 1 + 2 * 1.75
