import os
import signal
import threading
from functools import partial

import numpy as np
import pytest

import blockshop
from blockshop.instances import benchmarks
from blockshop.models.branching import branch_and_bound
from blockshop.models.instant import instant_bound
from blockshop.problem.problem import Problem
from blockshop.problem.reference import makespan
from blockshop.search.task import Incumbent, Task
from blockshop.support.budget import Budget
from tests.models.enumeration import optimum, solved

both_trees = pytest.mark.parametrize("memory", [100, 0], ids=["subsets", "tours"])


def searched(times, threads=1, **options):
    found = Incumbent(Task(Problem.plain(times), Budget(threads=threads)))
    nodes = branch_and_bound(found, **options)
    assert sorted(found.sequence) == list(range(len(times)))
    assert makespan(times, found.sequence) == found.cost
    return found, nodes


@both_trees
def test_it_finds_and_proves_the_optimum(memory):
    for times, best in [*solved(400), *solved(8, (7, 7), (3, 25))]:
        found, _ = searched(times, memory=memory)
        assert found.cost == found.lower_bound == best


@pytest.mark.parametrize("longest", [4095, 4096, 2**28 - 1, 2**28])
def test_at_the_edge_of_each_integer_width(longest):
    times = longest - np.random.default_rng(1).integers(0, 3, (5, 4))  # makespans of nearly 8 times the longest
    times[0] = longest
    assert searched(times)[0].lower_bound == optimum(times)


def test_threads_and_trees_agree():
    for n, m, family in [(13, 4, "uniform"), (14, 3, "job-correlated"), (17, 4, "uniform"), (13, 7, "bottleneck")]:
        times = blockshop.generate(n, m, family=family).times
        founds = [searched(times, threads, memory=memory)[0] for threads in (1, 3) for memory in (100, 0)]
        assert len({value for found in founds for value in (found.cost, found.lower_bound)}) == 1


@both_trees
def test_a_limit_on_nodes_holds_repeats_and_leaves_a_valid_bound(memory):
    times = blockshop.load("VFR10_20_1").times
    for limit in (0, 1, 200, 1024, 1040):
        (found, nodes), (again, _) = (searched(times, threads, nodes=limit, memory=memory) for threads in (1, 2))
        assert nodes <= limit
        assert found.lower_bound <= benchmarks.named("VFR10_20_1").published <= found.cost
        assert (found.lower_bound, list(found.sequence)) == (again.lower_bound, list(again.sequence))
    assert found.lower_bound > instant_bound(Problem.plain(times))


@both_trees
def test_equal_jobs_are_not_permuted(memory):
    times = np.tile(blockshop.generate(2, 6).times, (7, 1))
    found, _ = searched(times, nodes=100_000, memory=memory)
    assert found.cost == found.lower_bound


def test_exact_proves_the_papers_optima():
    for benchmark in benchmarks.matching("VFR10_*"):
        result = blockshop.solve(benchmark.instance(), algorithm="exact")
        assert (result.makespan, result.optimal, result.stopped_by) == (benchmark.published, True, "optimal")


def test_exact_proves_twenty_jobs():
    result = blockshop.solve(blockshop.load("VFR20_5_1"), algorithm="exact", time=600, threads=2)
    assert (result.makespan, result.optimal) == (1300, True)


@pytest.mark.parametrize(
    ("name", "limits", "stop"),
    [
        ("VFR30_20_1", {"time": 0}, "time"),
        ("VFR30_20_1", {"time": 0.2}, "time"),
        ("VFR30_20_1", {"iterations": 500}, "iterations"),
        ("VFR30_20_1", {"target": 3300}, "target"),
        ("VFR800_60_1", {"time": 0.2}, "time"),
    ],
)
def test_exact_says_what_stopped_it(name, limits, stop):
    result = blockshop.solve(blockshop.load(name), algorithm="exact", **limits)
    assert (result.stopped_by, result.optimal) == (stop, False)
    assert result.lower_bound <= benchmarks.named(name).published


@pytest.mark.parametrize("run", [blockshop.bound, partial(blockshop.solve, algorithm="exact")], ids=["bound", "exact"])
def test_ctrl_c_ends_every_thread_and_keeps_the_bound(monkeypatch, request, run):
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores Ctrl-C
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    instance, prove, thread_count = blockshop.load("VFR40_20_1"), Incumbent.prove, threading.active_count()
    root = blockshop.bound(instance, time=600, parameters={"method": "assignment"}).lower_bound
    ctrl_c = threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT))

    def prove_and_soon_interrupt(found, lower_bound):
        prove(found, lower_bound)
        if lower_bound > root + 50 and ctrl_c.ident is None:
            ctrl_c.start()

    monkeypatch.setattr(Incumbent, "prove", prove_and_soon_interrupt)
    result = run(instance, time=300, threads=2)
    ctrl_c.join()
    assert root + 50 < result.lower_bound <= benchmarks.named("VFR40_20_1").published
    assert threading.active_count() == thread_count
