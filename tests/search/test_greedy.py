"""NEH and the paper's five algorithms."""

import numpy as np
import pytest

from blockshop import Evaluator, Instance, generate, load, replicate, solve
from blockshop.cpu import driver
from blockshop.instances import benchmarks
from blockshop.solver.registry import ALGORITHMS
from tests import naive
from tests.search import pseudocode

PRESETS = ["ig", "igall", "igq1", "igq2", "qig"]
READINGS = [
    ("igq2", {"reward": "last_improved", "local_search": "insertion", "partial_search": "insertion"}),
    ("igq2", {"learner": "none", "partial_search": "referenced", "first_search": "none"}),
    ("ig", {"reinsertion": "random", "first_search": "insertion", "temperature": 0, "destroy": 50}),
    ("qig", {"episode": 2, "decay": 0.8, "temperature": [0.5, 5]}),
    ("igq1", {"decay": 0.8, "alpha": 0.3, "gamma": 0.5}),
]


class EvaluatedSearch(pseudocode.Search):
    """The transcription with the evaluator in place of the reference, to reach sequences longer than a vector."""

    def __init__(self, times, *arguments):
        super().__init__(times, *arguments)
        self.evaluator = Evaluator(Instance(times), "cpu")

    def f(self, sequence):
        return int(self.evaluator.makespans([sequence])[0])

    def insert_at_best(self, sequence, job):
        position = self.evaluator.insertions([sequence], [job]).argmin()
        return [*sequence[:position], job, *sequence[position:]]


def assert_same_trajectory(times, algorithm, parameters, iterations, transcription=pseudocode.Search):
    slow = transcription(times, 7, ALGORITHMS[algorithm].settings(parameters))
    expected = list(slow.run(iterations))
    options = {"algorithm": algorithm, "parameters": parameters, "seed": 7, "backend": "cpu"}
    result = solve(Instance(times), iterations=iterations, trace=True, **options)
    actual = [
        (
            min(step.makespan for step in result.improvements if step.iterations <= snapshot["iterations"]),
            snapshot["destroy"],
            snapshot["temperature"],
            [list(row.values()) for row in snapshot["q"].values()],
        )
        for snapshot in result.learning
    ]
    assert actual == expected
    assert result.sequence == slow.best


@pytest.mark.parametrize(("algorithm", "parameters"), [*((name, {}) for name in PRESETS), *READINGS])
def test_follows_the_pseudocode(algorithm, parameters):
    assert_same_trajectory(generate(12, 4, seed=1).times, algorithm, parameters, 30)


@pytest.mark.parametrize(("n", "m", "longest"), [(1, 1, 5), (2, 3, 5), (9, 1, 3), (10, 3, 2), (9, 3, 10**12)])
def test_follows_the_pseudocode_through_ties_zeros_and_huge_times(n, m, longest):
    assert_same_trajectory(naive.awkward_times(np.random.default_rng(n), n, m, longest), "igq2", {}, 10)


@pytest.mark.parametrize(
    ("algorithm", "n", "longest"),
    [("igq2", 150, 99), ("igall", 70, 32767 // 6), pytest.param("ig", 70, 10**5, marks=pytest.mark.slow)],
)
def test_speculation_does_not_change_the_trajectory(algorithm, n, longest):
    assert_same_trajectory(generate(n, 5, longest=longest).times, algorithm, {}, 8, EvaluatedSearch)


def test_slicing_and_threads_do_not_change_a_run(monkeypatch):
    instance, options = generate(80, 6), {"algorithm": "qig", "iterations": 30, "replications": 3, "backend": "cpu"}
    whole = replicate(instance, threads=1, **options)
    monkeypatch.setattr(driver, "SLICE", 1)
    sliced = replicate(instance, threads=2, **options)
    assert [(run.sequence, run.learning) for run in sliced] == [(run.sequence, run.learning) for run in whole]
    assert len({tuple(run.sequence) for run in whole}) == 3


def test_neh_follows_the_pseudocode():
    instance = generate(25, 7, longest=9)
    result = solve(instance, algorithm="neh")
    assert result.sequence == pseudocode.Search(instance.times, 0, None).neh()
    assert result.stopped_by == "finished"


@pytest.mark.parametrize("algorithm", PRESETS)
def test_reaches_the_forty_proven_optima(algorithm):
    ten_jobs = benchmarks.matching("VFR10_*")
    assert len(ten_jobs) == 40
    for benchmark in ten_jobs:
        limits = {"iterations": 20_000, "target": benchmark.published}
        result = solve(load(benchmark.name), algorithm=algorithm, replications=5, backend="cpu", threads=1, **limits)
        assert result.makespan == benchmark.published, benchmark.name
