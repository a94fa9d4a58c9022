"""The default solver."""

import numpy as np
import pytest

from blockshop import Instance, generate, load, solve
from blockshop.cpu import simd
from blockshop.instances.generators import FAMILIES
from tests import naive


def test_a_seed_and_an_iteration_count_repeat_exactly():
    first, again, other = (solve(generate(80, 8), iterations=400, seed=seed) for seed in (1, 1, 2))
    assert first.sequence == again.sequence != other.sequence


@pytest.mark.parametrize(("n", "m"), [(1, 5), (12, 10), (16, 5), (500, 2), (30, 1)])
def test_it_stops_early_with_a_proof_where_one_is_cheap(n, m):
    result = solve(generate(n, m), time=600)
    assert (result.optimal, result.stopped_by) == (True, "optimal")


def test_it_stops_when_it_meets_the_lower_bound():
    assert solve(generate(100, 5, family="bottleneck"), time=600).stopped_by == "optimal"


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.slow
def test_it_does_not_lose_to_igq2_at_equal_iterations(family):
    instance, options = generate(150, 8, family=family), {"iterations": 1500, "threads": 1}
    assert solve(instance, **options).makespan <= solve(instance, algorithm="igq2", **options).makespan


@pytest.mark.parametrize("parameters", [{}, {"beam_share": 0, "population": 1}, {"swaps": False, "memory": 1}])
@pytest.mark.slow
def test_awkward_instances_on_one_thread_and_on_several(parameters):
    random = np.random.default_rng(0)
    for n, m, longest in [(25, 3, 1), (64, 9, 32767 // 10), (65, 61, 99), (40, 4, 10**12), (30, 3, 0)]:
        instance = Instance(naive.awkward_times(random, n, m, longest))
        goal = solve(instance, algorithm="neh").makespan
        assert solve(instance, iterations=100, parameters=parameters).makespan <= goal
        on_threads = solve(instance, time=60, target=goal, threads=3, parameters=parameters)
        assert on_threads.makespan <= goal and on_threads.threads == 3


@pytest.mark.slow
@pytest.mark.parametrize("features", [(), ("avx2",), ("avx512bw",)], ids=str)
def test_the_width_of_the_vectors_does_not_change_a_run(monkeypatch, features):
    """LLVM makes a vector of any width from the registers that the CPU has."""
    instance = load("VFR60_20_1")
    native = solve(instance, iterations=300)
    monkeypatch.setattr(simd, "cpu_features", lambda: features)
    other = solve(instance, iterations=300)
    assert other.sequence == native.sequence
    assert [step[1:] for step in other.improvements] == [step[1:] for step in native.improvements]
