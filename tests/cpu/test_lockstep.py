"""Replications that share the lanes of a core are those that run alone."""

import numpy as np
import pytest

import blockshop
from blockshop import Instance, generate, replicate, solve
from blockshop.cpu import MOST_JOBS_IN_LANES
from blockshop.cpu.plain import batch_moves, lockstep
from blockshop.cpu.simd import vectors
from blockshop.problem.problem import Problem
from blockshop.rules.requests import SEGMENT_SWAP
from blockshop.search.greedy import rules as greedy
from tests import naive
from tests.gpu.test_equivalence import INT16

MACHINES = 12  # one kernel serves this and every larger number
MARK = -12345
RUNS = {"iterations": 100, "backend": "cpu", "threads": 1}


@pytest.fixture
def rounds(monkeypatch):
    """How many replications took part in each slice."""
    sizes = []
    advance = lockstep.Driver.advance

    def counted(driver, members):
        sizes.append(len(members))
        advance(driver, members)

    monkeypatch.setattr(lockstep.Driver, "advance", counted)
    return sizes


@pytest.fixture(autouse=True)
def nothing_is_written_beside_the_tables(monkeypatch):
    """Kernels check no index, so each table of vectors gets a marked entry on either side."""
    marked = []

    def with_margins(count, dtype, registers):
        room = vectors(count + 2, dtype, registers)
        room["lanes"][[0, -1]] = MARK
        marked.append(room)
        return room[1:-1]

    monkeypatch.setattr(batch_moves, "vectors", with_margins)
    yield
    assert all((room["lanes"][[0, -1]] == MARK).all() for room in marked)


def story(run):
    return run.sequence, run.iterations, run.stopped_by, run.learning, [step[1:] for step in run.improvements]


def assert_as_if_alone(instances, rounds, replications=40, **options):
    options = RUNS | options
    together = replicate(instances, replications=replications, **options)
    assert max(rounds) > 1
    for run in together[::3]:
        assert story(run) == story(solve(run.schedule.instance, seed=run.seed, **options))


@pytest.mark.parametrize("algorithm", ["ig", "igall", "igq1", "igq2", "qig"])
def test_each_algorithm_on_instances_with_many_ties(rounds, algorithm):
    random = np.random.default_rng(0)
    instances = [Instance(naive.awkward_times(random, 9, MACHINES, longest)) for longest in (2, 99)]
    assert_as_if_alone(instances, rounds, algorithm=algorithm)


def test_a_start_a_target_and_a_trace(rounds):
    instance = generate(14, MACHINES)
    target = solve(instance, algorithm="ig", iterations=30).makespan
    assert_as_if_alone(instance, rounds, algorithm="igq2", start=range(14), target=target, trace=True)


def test_the_longest_times_that_fit_a_lane(rounds):
    n = 6
    longest = INT16 // (n + MACHINES)
    times = longest - np.random.default_rng(1).integers(0, 40, (n, MACHINES))
    times[0, 0] = longest
    assert_as_if_alone(Instance(times), rounds, algorithm="igq2")
    assert lockstep.lanes_for([Problem.plain(times + 1)], greedy.RULES) == 0


@pytest.mark.slow
@pytest.mark.parametrize(("n", "m", "longest"), [(20, 5, 99), (MOST_JOBS_IN_LANES, 10, 99), (7, 1, 9), (8, 13, 10**6)])
def test_heads_in_registers_and_wide_lanes(rounds, n, m, longest):
    assert_as_if_alone(generate(n, m, longest=longest), rounds, algorithm="igq2")


def test_what_does_not_share_lanes(rounds):
    short, long = (Problem.of(generate(n, MACHINES)) for n in (MOST_JOBS_IN_LANES, MOST_JOBS_IN_LANES + 1))
    assert lockstep.lanes_for([short], greedy.RULES) > 0
    assert lockstep.lanes_for([long], greedy.RULES) == 0
    assert lockstep.lanes_for([short, Problem.of(generate(9, MACHINES))], greedy.RULES) == 0
    assert lockstep.lanes_for([Problem.of(generate(9, MACHINES), "flowtime")], greedy.RULES) == 0
    assert lockstep.lanes_for([short], greedy.RULES._replace(neighbourhoods=frozenset({SEGMENT_SWAP}))) == 0

    replicate(generate(9, MACHINES), algorithm="ig", replications=40, time=60, **RUNS)
    assert not rounds


def test_a_sweep_shares_lanes_across_instances_and_its_runs_replay(tmp_path):
    instances = [generate(9, MACHINES, seed=seed) for seed in (1, 2)]
    store = tmp_path / "a.db"
    blockshop.sweep(store, instances=instances, algorithms="igq2", iterations=100, replications=20, workers=1)
    runs = blockshop.read_runs(store)
    assert set(runs["batch"]) == {40}
    by_name = {instance.name: instance for instance in instances}
    for run in runs[::7].itertuples():
        assert list(run.sequence) == list(
            solve(by_name[run.instance], algorithm="igq2", seed=run.seed, **RUNS).sequence
        )
