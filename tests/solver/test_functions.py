"""`solve` with a user's function, which it calls as a sweep does."""

import random
import time
from itertools import count

import numba
import numpy as np
import pytest

import blockshop

TA001 = blockshop.load("ta001")


def shuffles(instance, seed, step=None):
    generator = random.Random(seed)
    frozen = list(instance.frozen or ())
    free = [job for job in range(instance.n) if job not in frozen]
    for number in count(1):
        sequence = frozen + generator.sample(free, len(free))
        yield sequence if step is None else (sequence, number * step)


def best_of(number, seed, instance=TA001, objective="makespan"):
    tried = (sequence for sequence, _ in zip(shuffles(instance, seed), range(number), strict=False))
    return min(tried, key=lambda sequence: blockshop.evaluate(instance, sequence).cost(objective))


@pytest.mark.parametrize("objective", ["makespan", "flowtime"])
def test_the_result_is_the_best_that_was_yielded(objective):
    seen = []
    result = blockshop.solve(TA001, algorithm=shuffles, objective=objective, iterations=9, seed=4, progress=seen.append)
    assert result.sequence == best_of(9, 4, objective=objective)
    assert (result.algorithm, result.iterations, result.stopped_by) == ("shuffles", 9, "iterations")
    assert seen == result.improvements and seen[-1].cost == result.cost


def test_a_function_gets_the_arguments_that_it_names_and_runs_in_this_process():
    calls = []

    def search(instance, seed, time, iterations, objective, depth):
        calls.append((instance, seed, time, iterations, objective, depth))
        return range(instance.n), 77

    result = blockshop.solve(TA001, algorithm=search, seed=3, iterations=100, parameters={"depth": 2})
    assert calls == [(TA001, 3, None, 100, "makespan", 2)]
    assert (result.iterations, result.stopped_by, result.parameters) == (77, "finished", {"depth": 2})
    with pytest.raises(blockshop.InputError, match=r"Cannot call search .* 'depth'"):
        blockshop.solve(TA001, algorithm=search)


@pytest.mark.parametrize(("limit", "counted"), [(300, 300), (350, 300), (50, 100)])
def test_a_function_may_count_its_own_iterations(limit, counted):
    result = blockshop.solve(TA001, algorithm=shuffles, iterations=limit, parameters={"step": 100})
    assert (result.sequence, result.iterations) == (best_of(counted // 100, 0), counted)


def test_a_count_that_falls_is_refused_and_two_jobs_are_no_count():
    def search(instance):
        yield range(instance.n), 5
        yield range(instance.n), 4

    with pytest.raises(blockshop.InputError, match="count of iterations so far"):
        blockshop.solve(TA001, algorithm=search)
    assert blockshop.solve(blockshop.Instance([[1, 2], [2, 1]]), algorithm=lambda _: (1, 0)).sequence == [1, 0]


def test_the_other_keywords_hold_too():
    frozen = blockshop.solve(TA001, algorithm=shuffles, iterations=5, frozen=[7, 2])
    assert frozen.sequence == best_of(5, 0, blockshop.Instance(TA001.times, frozen=[7, 2]))
    start = blockshop.solve(TA001, algorithm="neh").sequence
    assert blockshop.solve(TA001, algorithm=shuffles, iterations=2, start=start).sequence == start
    assert blockshop.solve(TA001, algorithm=shuffles, target=10**6).stopped_by == "target"
    assert blockshop.solve(TA001, algorithm=shuffles, time=0.01).stopped_by == "time"
    runs = blockshop.replicate(TA001, algorithm=shuffles, iterations=3, replications=2)
    assert [run.sequence for run in runs] == [best_of(3, run.seed) for run in runs]


def test_the_global_generators_start_from_the_seed_and_the_callers_go_on():
    @numba.njit
    def draw():
        return np.random.random()

    draws = []

    def search(instance):
        draws.append((random.random(), np.random.random(), draw()))
        return range(instance.n)

    before = random.getstate(), np.random.get_state()[1].tolist()
    for seed in (1, 1, 2):
        blockshop.solve(TA001, algorithm=search, seed=seed)
    assert draws[0] == draws[1] and not set(draws[0]) & set(draws[2])
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before


def test_compiling_is_off_the_clock():
    def slow(job):
        raise NotImplementedError

    numba.extending.overload(slow)(lambda job: time.sleep(0.3) or (lambda job: job))

    def search(instance):
        numba.njit(lambda: slow(1))()
        return range(instance.n)

    assert blockshop.solve(TA001, algorithm=search).compile_seconds >= 0.3
