"""The kernel that answers TRY, request by request against the reference."""

import numpy as np
import pytest

from blockshop.cpu.general.exchanges import empty_exchanges, run_exchanges
from blockshop.problem.problem import Problem
from blockshop.rules.requests import BEST, CANDIDATE, NOWHERE, ROW_COUNT, TRY
from blockshop.search.population import annealing
from blockshop.search.population.operators import Annealing
from blockshop.search.replication import prepare_run
from blockshop.search.task import Task
from blockshop.support.packing import packed
from tests import naive
from tests.simulation import FEATURES, with_all


def exchanged(jobs, start, run):
    left_end, between_end, end = start + np.cumsum([run["left"], run["between"], run["right"]])
    return jobs[:start] + jobs[between_end:end] + jobs[left_end:between_end] + jobs[start:left_end] + jobs[end:]


def check_walk(instance, objective, frozen, temperature, requests):
    """Returns how many exchanges were made."""
    problem = Problem.of(instance, objective, frozen)
    free = np.setdiff1d(np.arange(instance.n), frozen)

    def costs(*sequences):
        return naive.costs(instance, [[*frozen, *free[sequence]] for sequence in sequences], objective)

    runs, rows = np.zeros(1, annealing.STATE), np.zeros((ROW_COUNT, problem.n + 1), np.int32)
    run = runs[0]
    prepare_run(run, rows, Task(problem), Annealing((temperature,) * annealing.ZONES))
    run["iteration_limit"] = requests
    work = packed(empty_exchanges(problem, annealing.advance, runs, rows))
    made = 0
    for request in range(requests):
        run_exchanges(work, 20_000 if request % 10 == 9 else 1, -1)  # a long slice leaves stale bounds behind
        jobs = rows[CANDIDATE, :-1].tolist()
        assert [run["cost"], run["best_cost"]] == costs(jobs, rows[BEST, :-1])
        if run["request"] == TRY:
            starts = range(run["cursor"], run["cursor"] + run["queued"])
            changes = np.array(costs(*(exchanged(jobs, start, run) for start in starts))) - run["cost"]
            tolerable = [pair for pair in zip(starts, changes, strict=True) if pair[1] <= run["tolerance"]]
            assert (run["source"], run["change"]) == (tolerable[0] if tolerable else (NOWHERE, 0))
            made += bool(tolerable)
    return made


@pytest.mark.parametrize(
    ("objectives", "features", "scale"),
    [
        (("makespan", "flowtime", "tardiness"), FEATURES, 1000),
        pytest.param(("flowtime", "tardiness"), (), 1000, marks=pytest.mark.slow),
        pytest.param(("makespan", "tardiness"), ("releases", "setups"), 10**9, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_each_answer_is_the_first_tolerable_exchange(objectives, features, scale):
    random = np.random.default_rng(0)
    for objective in objectives:
        made = 0
        for n, frozen, temperature in (4, [2], 0), (9, [], 2), (9, [3, 0], 30), (28, [5], 0), (28, [], 2):
            made += check_walk(with_all(random, n, 3, features, scale), objective, frozen, temperature * scale, 30)
        assert 20 < made < 150
