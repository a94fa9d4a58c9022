"""Breaks ties by the changeover time: a line with time to spare has many equally good plans.

This is a descent that moves a run of jobs of one family, or one job of it, and never raises the cost or the makespan.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.costing import CostFunction
from blockshop.problem.problem import Problem
from blockshop.search.population.engine import best_sequence
from blockshop.search.task import Incumbent, Jobs

_MOST_TRIES = 200_000_000  # counted in operations, so that a run under a limit on iterations ends too


def regroup(best: Incumbent) -> None:
    problem, budget = best.task.problem, best.task.budget
    cost_of = CostFunction(problem)
    changeovers = _changeover_times(problem)
    tries = _MOST_TRIES // (problem.n * max(problem.m, len(problem.slots) // 2))
    has_gained = True
    while has_gained:
        has_gained = False
        for sequence in _with_less_changeover(problem, changeovers, best_sequence(best)):
            tries -= 1
            if tries < 0 or budget.expired():
                return
            cost, makespan = cost_of(sequence)
            if cost <= best.cost and makespan <= best.makespan:
                best.offer(sequence, cost)
                best.sequence = sequence
                has_gained = True
                break


def _changeover_times(problem: Problem) -> NDArray[np.int64]:
    """Over all machines, by the family before and the one after. The last index stands for an end of the sequence."""
    times = np.pad(sum(problem.setups.values()), (0, 1))
    if problem.first_family is not None:
        times[-1] = times[problem.first_family]
    return times


def _with_less_changeover(problem: Problem, times: NDArray[np.int64], sequence: Jobs) -> Iterator[Jobs]:
    """The neighbours that save changeover time. Then those that save none yet, but empty a run into longer ones."""
    assert problem.families is not None
    families = problem.families[sequence]
    bounds = [0, *(np.flatnonzero(np.diff(families)) + 1), len(sequence)]
    runs = sorted(pairwise(bounds), key=lambda run: run[1] - run[0])
    for first, end in runs:
        rest = np.concatenate([[-1], families[:first], families[end:], [-1]])
        before, after, family = rest[:-1], rest[1:], families[first]
        added = times[before, family] + times[family, after] - times[before, after]
        for target in np.argsort(added, kind="stable")[: np.count_nonzero(added < added[first])]:
            yield _moved(sequence, first, end, target)

    for index, (first, end) in enumerate(runs):
        family = families[first]
        if end - first == 1:
            continue
        for other_first, other_end in runs[index + 1 :]:
            if families[other_first] == family:
                for source in range(first, end):
                    for gap in (other_first, other_end):
                        yield _moved(sequence, source, source + 1, gap - (gap > source))


def _moved(sequence: Jobs, first: int, end: int, target: int) -> Jobs:
    return np.insert(np.delete(sequence, slice(first, end)), target, sequence[first:end])
