"""Changeovers are saved only where that costs nothing."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from blockshop import load, solve
from blockshop.problem import reference
from blockshop.problem.problem import Problem
from blockshop.search.population.regrouping import regroup
from blockshop.search.task import Incumbent, Task
from tests.simulation import FEATURES, with_all

WEEK = Path(__file__).parents[2] / "examples/week"


def changeover_time(instance, sequence):
    return sum(instance.setups[:, before, after].sum() for before, after in pairwise(instance.families[sequence]))


def measures(instance, sequence):
    tardiness = reference.cost(instance, sequence, "tardiness")
    return np.array([tardiness, reference.makespan(instance, sequence), changeover_time(instance, sequence)])


def test_nothing_gets_worse_behind_frozen_jobs_and_something_is_saved():
    saved = 0
    for seed in range(30):
        instance = with_all(np.random.default_rng(seed), 12, 3, FEATURES, scale=1000)
        best = Incumbent(Task(Problem.of(instance, "tardiness", frozen=[0, 1])))
        best.ensure_sequence()
        regroup(best)
        before, after = measures(instance, list(range(12))), measures(instance, [0, 1, *(best.sequence + 2)])
        assert (after <= before).all() and best.cost == after[0]
        saved += before[2] - after[2]
    assert saved > 0


@pytest.mark.slow
def test_a_week_with_time_to_spare_changes_over_far_less_than_the_due_date_sort():
    instance = load(WEEK / "orders.csv", line=WEEK / "line.toml", start_date="2027-03-01 06:00", shifts="Mon-Fri 6-22")
    result = solve(instance, objective="tardiness", iterations=2000)
    by_due_date = np.argsort(instance.due, kind="stable")
    assert result.cost == 0
    assert changeover_time(instance, result.sequence) < changeover_time(instance, by_due_date) / 3
