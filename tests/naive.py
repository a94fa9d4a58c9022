"""The evaluator's questions, answered by trying everything with the reference, and instances to ask them of.

A line is an instance, or bare times.
"""

from itertools import combinations, cycle

import numpy as np

from blockshop import Instance
from blockshop.problem.reference import completions_of_many, cost_of_completions


def instance_of(line):
    return line if isinstance(line, Instance) else Instance(line)


def costs(line, sequences, objective="makespan"):
    instance = instance_of(line)
    batch = np.array(sequences, np.int64)
    pairs = zip(batch.tolist(), completions_of_many(instance, batch), strict=True)
    return [cost_of_completions(instance, sequence, ends, objective) for sequence, ends in pairs]


def insertions(line, sequence, job, objective="makespan"):
    sequence = list(sequence)
    candidates = [[*sequence[:position], job, *sequence[position:]] for position in range(len(sequence) + 1)]
    return costs(line, candidates, objective)


def best_move(line, sequence, objective="makespan", length=1):
    sequence = list(sequence)
    moved = {(0, 0): sequence}
    for source in range(len(sequence) - length + 1):
        block = sequence[source : source + length]
        rest = sequence[:source] + sequence[source + length :]
        for target in range(len(rest) + 1):
            moved[source, target] = rest[:target] + block + rest[target:]
    return first_of_the_best(line, moved, objective)


def best_swap(line, sequence, objective="makespan"):
    swapped = {(0, 0): list(sequence)}
    for first, second in combinations(range(len(sequence)), 2):
        swapped[first, second] = list(sequence)
        swapped[first, second][first] = sequence[second]
        swapped[first, second][second] = sequence[first]
    return first_of_the_best(line, swapped, objective)


def first_of_the_best(line, neighbours, objective):
    value, positions = min(zip(costs(line, list(neighbours.values()), objective), neighbours, strict=True))
    return *positions, value


def awkward_times(random, n, m, longest):
    """Times up to `longest`, which occurs: uniform, or full of ties and zeros, or of nothing but extremes."""
    kind = random.integers(4)
    times = random.integers(0, longest + 1, (n, m))
    if kind == 1:
        times = random.integers(0, 3, (n, m)) * (longest // 2)
    elif kind == 2:
        times = random.integers(0, 2, (n, m)) * longest
    elif kind == 3:  # whole jobs of nothing or of the longest time, which spread heads furthest
        times = np.repeat(random.integers(0, 2, (n, 1)) * longest, m, axis=1)
    times[random.integers(n), random.integers(m)] = longest
    return times


def random_sequences(random, count, n, length=None):
    return np.array([random.permutation(n)[:length] for _ in range(count)], np.int64)


def best_insertion(line, sequence, job, objective="makespan"):
    values = insertions(line, sequence, job, objective)
    return values.index(min(values)), min(values)


def rebuilt(line, sequence, jobs, objective="makespan"):
    sequence = [int(job) for job in sequence]
    for job in jobs:
        sequence.insert(best_insertion(line, sequence, job, objective)[0], int(job))
    return sequence, costs(line, [sequence], objective)[0]


def descended(line, sequence, order, objective="makespan"):
    sequence, cost = rebuilt(line, sequence, [], objective)
    stayed = 0
    for job in cycle(order):
        if stayed == len(order):
            break
        moved, new_cost = rebuilt(line, [other for other in sequence if other != job], [job], objective)
        sequence, cost, stayed = (moved, new_cost, 0) if new_cost < cost else (sequence, cost, stayed + 1)
    return sequence, cost
