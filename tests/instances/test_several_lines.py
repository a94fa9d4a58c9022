import pickle
from datetime import timedelta
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from blockshop import InputError, Instance, evaluate
from blockshop.instances.serial import from_dict, to_dict
from blockshop.instances.solution import Solution
from blockshop.problem import reference
from blockshop.problem.feasibility import violations
from tests.simulation import random_features, random_lines, random_solution, simulated_completions

TIMES = [[3, 4], [2, 5], [6, 1]]


def test_the_makespan_is_that_of_the_last_line_and_sums_add():
    schedule = evaluate(Instance(TIMES, lines=2, due=[7, 7, 7]), [[0, 2], [1]])
    assert (schedule.makespan, schedule.flowtime, schedule.tardiness, schedule.late) == (10, 24, 3, 1)
    assert (schedule.sequence, schedule.sequences) == ([0, 2, 1], [[0, 2], [1]])
    assert schedule.departure.tolist() == [[3, 7], [2, 7], [9, 10]]


def test_one_line_is_an_ordinary_instance():
    instance = Instance(TIMES, lines=1)
    assert instance.lines is None and to_dict(instance) == to_dict(Instance(TIMES))
    assert evaluate(instance, [[1, 0, 2]]).sequences == evaluate(instance, [1, 0, 2]).sequences == [[1, 0, 2]]
    assert Instance(TIMES, lines=1, frozen=[[1]]).frozen == Instance(TIMES, lines=1, frozen=[1]).frozen == (1,)


def test_lines_with_their_own_times_share_one_unit():
    slower = [[4.5, 4], [None, None], [6, 1.25]]
    instance = Instance([TIMES, slower], lines=["A", "B"], allowed=[[0, 1, 1], [1, 0, 1]], due=[None, 1, 2])
    assert instance.unit == Fraction(1, 4)
    assert instance.times.tolist() == [[18, 16], [8, 20], [24, 4]]
    schedule = evaluate(instance, [[1], [0, 2]])
    assert (schedule.makespan, schedule.tardiness) == (11.75, 6 + 9.75)


def test_durations_on_lines_with_their_own_times():
    tables = [[[timedelta(seconds=time * factor) for time in row] for row in TIMES] for factor in (1, 2)]
    assert evaluate(Instance(tables, lines=2, allowed=[[1, 1, 1], [0, 1, 1]]), [[0, 2], [1]]).makespan == 14


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"lines": 0}, "lines"),
        ({"lines": ["A", "A"]}, "2 lines are named 'A'"),
        ({"allowed": [[1, 1, 1]]}, "Give lines too"),
        ({"lines": 2, "allowed": [[1, 0, 1], [1, 0, 1]]}, "No line may make job 2"),
        ({"lines": 2, "allowed": [[1, 1, 1]]}, "one for each line"),
        ({"lines": 2, "allowed": [[1, 1, 1], [1, "no", 1]]}, "True or False"),
        ({"lines": 2, "frozen": [0, 1]}, "a list of jobs for each line"),
        ({"lines": 2, "frozen": [[0], [0]]}, "frozen 2 times"),
        ({"times": [TIMES, TIMES]}, "give lines too"),
        ({"times": [TIMES, TIMES], "lines": 3}, "one for each line"),
        ({"times": [TIMES, TIMES[:2]], "lines": 2}, "the same jobs"),
        ({"times": [[[1, 2], [3]], TIMES], "lines": 2}, "has 1 times, but times.0. has 2"),
        ({"times": [pd.DataFrame(TIMES, columns=list(names)) for names in ("ab", "ba")], "lines": 2}, "same machines"),
        (
            {"times": [pd.DataFrame(TIMES, list(names), ["a", "b"]) for names in ("xyz", "zyx")], "lines": 2},
            "same jobs",
        ),
    ],
)
def test_wrong_lines_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        Instance(**{"times": TIMES} | keywords)


@pytest.mark.parametrize(
    ("sequences", "message"),
    [([0, 1, 2], "has 2 lines"), ([0, 1], "has 2 lines"), ([[0], [1]], "missing"), ([[0], [1, 2]], "cannot make it")],
)
def test_wrong_solutions_are_refused(sequences, message):
    with pytest.raises(InputError, match=message):
        evaluate(Instance(TIMES, lines=2, allowed=[[1, 1, 1], [1, 1, 0]]), sequences)


def test_a_text_has_bars_between_the_lines():
    assert Solution.named(Instance(TIMES, lines=3), "3, 1 | | 2").sequences == ([2, 0], [], [1])


@pytest.mark.parametrize("seed", range(40))
def test_random_lines_are_timed_as_simulated_and_stored_whole(seed):
    random = np.random.default_rng(seed)
    instance = random_lines(random, 6, 3, random_features(random))
    solution = Solution.of(instance, random_solution(random, instance))
    ends = [end for line, jobs in solution.parts for end in simulated_completions(line, jobs)]
    assert reference.completions(instance, solution) == ends
    assert not list(violations(instance, reference.timetable(instance, solution), solution))
    for copy in (from_dict(to_dict(instance)), pickle.loads(pickle.dumps(instance))):
        assert to_dict(copy) == to_dict(instance)
        assert evaluate(copy, solution.sequences).tardiness == evaluate(instance, solution).tardiness


def test_a_job_on_the_wrong_line_is_a_violation():
    instance = Instance(TIMES, lines=2, allowed=[[1, 1, 1], [1, 1, 0]])
    solution = Solution(instance, ([0], [1, 2]))
    assert list(violations(instance, reference.timetable(instance, solution), solution)) == [
        "Job 2 is on line 1, which cannot make it."
    ]
