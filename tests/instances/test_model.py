"""Jobs, lines, objectives and solutions, and the memory that they take."""

import json
import pickle
import tracemalloc
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from io import StringIO
from math import inf

import numpy as np
import pandas as pd
import pytest

from blockshop import InputError, Instance, evaluate, load, replicate, save
from blockshop.instances.calendar import Calendar, shifts_of
from blockshop.instances.instance import changed, instance_of, jobs_of, line_of
from blockshop.instances.job import Job
from blockshop.instances.line import Line
from blockshop.instances.serial import to_dict
from blockshop.instances.solution import Solution
from blockshop.instances.ticks import NO_DEADLINE
from blockshop.problem import reference
from blockshop.problem.feasibility import violations
from blockshop.problem.objective import CHANGEOVER_TIME_TERM, FLOWTIME, MAKESPAN_TERM, OBJECTIVES, Objective
from blockshop.problem.planners_rule import in_order_of
from blockshop.problem.problem import Problem
from tests.simulation import random_features, random_line

MEGABYTE = 10**6


def test_an_order_becomes_its_pieces():
    calendar = Calendar(datetime(2027, 3, 1, 6), shifts_of("Mon-Fri 06:00-14:00"))
    jobs = [
        Job(
            "A", [1, Fraction(1, 2)], 2, due=datetime(2027, 3, 2, 7), family="Red", setup=[3, 0], carried={"To": "Ann"}
        ),
        Job("none of it", [9, 9], 0, weight=7, family="Green"),
        Job(None, [2, 2], release=datetime(2027, 2, 1), family="Blue"),
    ]
    instance = instance_of(jobs, replace(Line.of(2, ["Cut", "Weld"]), calendar=calendar), time_unit="hours")
    assert (instance.jobs, instance.orders) == (("A #1", "A #2", "3"), ("A", "A", "3"))
    assert (instance.times.tolist(), instance.unit) == ([[8, 1], [2, 1], [4, 4]], Fraction(1, 2))
    assert (instance.due.tolist(), instance.releases.tolist()) == ([18, 18, NO_DEADLINE], [0, 0, 0])
    assert (instance.families.tolist(), instance.line.families) == ([0, 0, 1], ("Red", "Blue"))
    assert (instance.weights, instance.carried) == (None, {"To": ("Ann", "Ann", "")})


def test_an_instance_is_the_same_when_built_from_its_jobs_and_its_line():
    random = np.random.default_rng(3)
    instances = [random_line(random, 6, 3, random_features(random)) for _ in range(30)]
    instances.append(Instance([[0.5], [1]], due=[None, -2], weights=[0.1, 3], setups=[[[0, 0.25], [1, 0]]]))
    for instance in instances:
        assert to_dict(instance_of(jobs_of(instance), line_of(instance))) == to_dict(instance)


def test_a_frame_gives_only_its_times_and_names():
    frame = pd.DataFrame({"Job": ["a", "b"], "Qty": [2, 1], "Cut": [1.5, 2], "Due": [5, None], "Ready": [0, "soon"]})
    instance = Instance(frame, due=[1, 2, 3])
    assert (instance.times.tolist(), instance.due.tolist(), instance.releases) == ([[3], [3], [4]], [2, 4, 6], None)
    assert (instance.jobs, instance.orders, instance.machines) == (("a #1", "a #2", "b"), ("a", "a", "b"), ("Cut",))


def test_what_was_given_is_stored_even_if_it_changes_nothing():
    """A store knows an instance by this text."""
    instance = Instance([[1, 2]], buffers=0, capacities=[1, 1], setups=[[[0]], [[0]]])
    assert not instance.line.features
    assert json.dumps(to_dict(instance)).endswith(
        '"families": [0], "setups": [[[0]], [[0]]], "buffers": [0], "capacities": [1, 1]}'
    )


def test_a_weighted_objective_is_exact_in_a_tick_of_its_own():
    instance = Instance([[1.5], [2]], weights=[0.5, 1], setups=[[[0, 1], [1, 0]]])  # completed at 1.5 and 4.5
    (flowtime, _), *_ = FLOWTIME.terms
    objective = Objective(((flowtime, 2), (MAKESPAN_TERM, Fraction(1, 5)), (CHANGEOVER_TIME_TERM, 10)))
    assert objective.name == "flowtime=2,makespan=0.2,changeover_time=10"
    assert objective.in_user_unit(instance, reference.cost(instance, [0, 1], objective)) == 21.4
    with pytest.raises(InputError, match="weight above 0"):
        Objective(((MAKESPAN_TERM, 0),))


@pytest.mark.parametrize("objective", OBJECTIVES.values(), ids=OBJECTIVES)
def test_the_origins_of_a_term_agree_with_the_reference(objective):
    instance = Instance([[3, 4], [2, 5], [6, 1]], due=[5, inf, 8], weights=[1, 2, 3], releases=[0, 9, 1])
    ends = np.array(reference.completions(instance, range(3)))
    problem = Problem.of(instance, objective)
    expected = ends[-1] if problem.origins is None else problem.weights @ np.maximum(0, ends - problem.origins)
    assert reference.cost(instance, range(3), Objective.of(objective.name)) == expected


def test_instances_that_were_read_for_different_objectives_need_one_to_be_named():
    instance = Instance([[3, 4], [2, 5]])
    with pytest.raises(InputError, match="read for flowtime and for makespan"):
        replicate([instance, changed(instance, objective="flowtime")])


def test_a_solution_keeps_frozen_jobs_in_front_and_is_stored_by_its_labels():
    instance = Instance([[1]] * 3, jobs=["a", "b", "c"], frozen=[2])
    solution = in_order_of(instance, range(3))
    assert (solution.sequences, solution.labels) == (([2, 0, 1],), ["c", "a", "b"])
    assert Solution.named(instance, ",".join(solution.labels)) == solution == evaluate(instance, [2, 0, 1]).solution


@pytest.fixture
def peak_memory():
    """Gives the most bytes that have been allocated at once since the test began."""
    load(sheet(1), changeover=5)  # which imports the readers
    tracemalloc.start()
    yield lambda: tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()


def sheet(jobs, quantity=1):
    return StringIO("Job,Qty,A,B,C,D,E,F\n" + "".join(f"J{job},{quantity},1,2,3,4,5,6\n" for job in range(jobs)))


@pytest.mark.parametrize("changeover", [5, 2.5])
def test_one_changeover_for_all_stations_is_held_once(peak_memory, tmp_path, changeover):
    instance = load(sheet(600), changeover=changeover, buffer=20)
    table_bytes = 8 * 600**2
    assert len(pickle.dumps(instance)) < 1.1 * table_bytes
    held = tracemalloc.get_traced_memory()[0]
    assert peak_memory() - held < 8 * table_bytes
    tracemalloc.reset_peak()
    assert not list(violations(instance, reference.timetable(instance, range(600)), range(600)))
    save(evaluate(instance, range(600)), tmp_path / "a.csv")
    assert peak_memory() - held < 2 * table_bytes  # a table for each station would take six


def test_large_buffers_and_capacities_take_no_memory_for_each_place_of_each_job(peak_memory):
    instance = load(sheet(20, quantity=100), buffer=500, capacity={"F": 500})
    tracemalloc.reset_peak()
    held = tracemalloc.get_traced_memory()[0]
    assert not list(violations(instance, reference.timetable(instance, range(instance.n)), range(instance.n)))
    assert peak_memory() - held < 2 * MEGABYTE  # 2,000 jobs times 3,000 places would take 48


def test_too_many_changeovers_or_pieces_are_refused_before_memory_is_spent(peak_memory):
    with pytest.raises(InputError, match="13,500,000 changeover times"):
        load(sheet(1500), changeover=5)
    with pytest.raises(InputError, match="1,000,000,000 jobs"):
        instance_of([Job("A", [1], 10**9)], Line.of(1))
    assert peak_memory() < 10 * MEGABYTE
