"""A driver can stop only after a request, so every iteration must make one."""

from dataclasses import replace

import pytest

from blockshop import generate
from blockshop.cpu.driver import SLICE, Driver
from blockshop.problem.problem import Problem
from blockshop.search.greedy.settings import IG, IGQ2
from blockshop.search.iterated.settings import QILS, QVNS
from blockshop.search.replication import batch_of
from blockshop.search.task import Task
from blockshop.support.budget import Budget


@pytest.mark.parametrize(
    ("jobs", "search"),
    [(1, IG), (1, IGQ2), (1, QILS), (1, QVNS), (2, replace(QILS, perturbations=("swap2",)))],
)
def test_a_slice_ends_though_no_iteration_changes_the_sequence(jobs, search):
    task = Task(Problem.of(generate(jobs, 3)), Budget(iterations=10 * SLICE))
    _, rules, runs, rows = batch_of([task], search)
    Driver(task.problem, rules, runs, rows[0]).advance()
    assert 0 < runs["iterations"][0] < SLICE
