"""Small awkward instances, and their optima by trying every sequence."""

from functools import cache
from itertools import permutations
from typing import NamedTuple

import numpy as np

from blockshop import Instance
from blockshop.problem.objective import OBJECTIVES
from blockshop.problem.problem import Problem
from blockshop.problem.reference import completions_of_many, cost, cost_of_completions
from tests.naive import awkward_times, costs
from tests.simulation import random_features, random_line

LONGEST = (3, 99, 10**6, 10**12)


def optimum(times):
    return min(costs(times, list(permutations(range(len(times))))))


@cache
def solved(count, jobs=(1, 6), machines=(1, 6), longest=LONGEST):
    """Pairs of times and optimum. Both ends of the ranges of jobs and machines occur."""
    random = np.random.default_rng([count, *jobs, *machines])
    sizes = [[random.integers(least, most + 1) for least, most in (jobs, machines)] for _ in range(count - 2)]
    sizes = [(jobs[0], machines[1]), (jobs[1], machines[0]), *sizes]
    instances = [awkward_times(random, *size, longest[index % len(longest)]) for index, size in enumerate(sizes)]
    return [(times, optimum(times)) for times in instances]


class Mixture(NamedTuple):
    instance: Instance
    objective: str
    frozen: list[int]
    problem: Problem
    optimum: int

    def cost(self, sequence):
        """Of a sequence of the problem's jobs, which are those that are not frozen."""
        assert sorted(sequence) == list(range(self.problem.n))
        free = [job for job in range(self.instance.n) if job not in self.frozen]
        return cost(self.instance, [*self.frozen, *(free[job] for job in sequence)], self.objective)


@cache
def mixtures(count, jobs=(1, 5), features=None, more=()):
    """Each of `count` lines under each objective. Unless they are given, the features and frozen jobs are random."""
    random = np.random.default_rng([count, *jobs])
    found = []
    for _ in range(count):
        n = int(random.integers(jobs[0], jobs[1] + 1))
        m = int(random.integers(1, 5))
        sizes = {"longest": int(random.choice([1, 9, 9])), "scale": int(random.choice([1, 1, 1, 10**10]))}
        given = random_features(random) if features is None else features
        instance = random_line(random, n, m, [*given, *more], **sizes)
        frozen = random.permutation(n)[: random.choice([0, 0, 1, 3]) % n].tolist() if features is None else []
        sequences = [[*frozen, *order] for order in permutations(set(range(n)) - set(frozen))]
        ends = completions_of_many(instance, np.array(sequences))
        for objective in OBJECTIVES:
            best = min(cost_of_completions(instance, *pair, objective) for pair in zip(sequences, ends, strict=True))
            found.append(Mixture(instance, objective, frozen, Problem.of(instance, objective, frozen), best))
    return found
