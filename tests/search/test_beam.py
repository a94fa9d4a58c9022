"""Beam search."""

from itertools import permutations

import numpy as np
import pytest

from blockshop import generate, solve
from blockshop.problem.problem import Problem
from blockshop.problem.reference import makespan
from blockshop.search.beam.plain import WEIGHT, empty_prefixes, grow
from blockshop.search.beam.plain_ranker import PlainRanker
from blockshop.search.beam.ranking import Criticality, first_ranking
from blockshop.search.beam.search import Beam, wide_beams
from blockshop.search.task import Task
from blockshop.support.budget import Budget


def plain_beam(ranking, width):
    """The beam in NumPy. Returns the scores that each level keeps."""
    (n, m), times = ranking.times.shape, ranking.times + ranking.artificial
    prefixes, kept = [([], np.zeros(m + 1, np.int64))], []
    for level in range(n):
        children = []
        for jobs, head in prefixes:
            for job in set(range(n)) - set(jobs):
                new, placed = np.zeros(m + 1, np.int64), [*jobs, job]
                for k in range(m):
                    new[k] = max((new[k - 1] if k else head[0]) + times[job, k], head[k + 1])
                score = np.maximum.accumulate(new[:m] - ranking.artificial.cumsum()) @ ranking.weights[level]
                score -= (
                    WEIGHT * ranking.means[placed].sum() + ranking.price_weights[level] * ranking.prices[placed].sum()
                )
                children.append((score, placed, new))
        prefixes = [child[1:] for child in sorted(children, key=lambda child: child[0])[:width]]
        kept.append({jobs[-1] for jobs, _ in prefixes})
    return kept


@pytest.mark.parametrize(("n", "m", "width"), [(12, 1, 3), (20, 7, 1), (70, 4, 3), (131, 3, 2)])
def test_the_beam_keeps_the_prefixes_that_a_plain_one_keeps(n, m, width):
    ranking = first_ranking(generate(n, m, longest=10**6).times)
    ranking.prices[:] = np.random.default_rng(0).permutation(200)[:n]
    beam, sequence = empty_prefixes(n, m, width), np.zeros(n, np.int32)
    for level in range(n):
        grow(beam, ranking, level, level + 1, width, sequence)
    depth = 1 if m == 1 else n  # one machine has only ties from there on
    assert [set(jobs) for jobs in beam.jobs.tolist()][:depth] == plain_beam(ranking, width)[:depth]
    assert sorted(sequence) == list(range(n))


def test_a_beam_with_room_for_every_prefix_finds_the_optimum():
    instance = generate(6, 5)
    optimum = min(makespan(instance.times, order) for order in permutations(range(6)))
    assert solve(instance, algorithm="beam", parameters={"width": 720}).makespan == optimum


def beam_of(ranker, width):
    sequence = np.zeros(18, np.int32)
    ranker.grow(ranker.empty_prefixes(width), 0, ranker.levels, width, sequence)
    return sequence


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("m", [1, 2, 6])
def test_a_beam_keeps_the_beginning_of_the_last_and_joins_it_at_best(monkeypatch, m, direction):
    monkeypatch.setattr("blockshop.search.beam.plain_ranker.SUFFIX_VARIATION", 0)
    times = generate(18, m).times
    ranker = PlainRanker(Problem.plain(times), np.random.default_rng(0), direction, learns_prices=True)
    ranker._usual_suffix = 12
    first = beam_of(ranker, 5)
    kept = ranker.jobs(first)[::direction][:12].tolist()
    ranker.learn(first)

    second = ranker.jobs(beam_of(ranker, 720))
    others = permutations(set(range(18)) - set(kept))
    assert second[::direction][:12].tolist() == kept
    assert makespan(times, second) == min(makespan(times, [*kept, *rest][::direction]) for rest in others)


def test_the_machines_of_the_longest_paths_become_critical():
    criticality = Criticality(40, 4)
    assert criticality.shares[20] == pytest.approx([0.25] * 4, abs=0.01)
    for _ in range(200):
        criticality.learn(np.tile([0.0, 0.0, 5.0, 0.0], (41, 1)))
    assert criticality.shares[:, 2].min() > 0.99
    assert criticality.shares.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize(("threads", "width", "seconds"), [(1, 20, None), (2, None, 0.3)])
def test_wide_beams_give_different_sequences(threads, width, seconds):
    times = generate(80, 10).times
    best, sequences = wide_beams(Task(Problem.plain(times), Budget(seconds, threads=threads)), Beam(width), count=6)
    assert all(sorted(sequence) == list(range(80)) for sequence in sequences)
    assert all(best.cost <= makespan(times, sequence) for sequence in sequences)
    if width:
        assert len({tuple(sequence) for sequence in sequences}) == 6


def test_a_beam_that_runs_out_of_time_is_finished_greedily():
    instance = generate(300, 10)
    greedy = solve(instance, algorithm="beam", parameters={"width": 1})
    assert solve(instance, algorithm="beam", time=0, threads=1).sequence == greedy.sequence


def test_prices_make_a_long_sequence_better():
    instance = generate(300, 10)
    priced, plain = (
        solve(instance, algorithm="beam", iterations=200, parameters={"prices": on}) for on in (True, False)
    )
    assert priced.makespan < plain.makespan < solve(instance, algorithm="neh").makespan
