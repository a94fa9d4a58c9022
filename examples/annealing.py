"""A researcher's own algorithm: simulated annealing on insertion moves.

blockshop sweep mine.db --instances 'VFR20_5_*' --algorithms 'ig,annealing:search[temperature=0.3]' --time 1
"""

import numpy as np

import blockshop


def search(instance, seed, temperature=0.5):
    """Yields the best sequence so far after each move. The sweep stops asking when the budget is spent."""
    random = np.random.default_rng(seed)
    evaluator = blockshop.Evaluator(instance, backend="cpu", threads=1)
    heat = temperature * instance.times.mean() / 10
    sequence = best = random.permutation(instance.n).tolist()
    least = evaluator.makespans([sequence])[0]
    yield best
    while instance.n > 1:
        job = sequence[random.integers(instance.n)]
        others = [other for other in sequence if other != job]
        makespans = evaluator.insertions([others], [job])[0]
        position = np.argmin(makespans - heat * random.gumbel(size=instance.n))  # a draw from Boltzmann's law
        sequence = [*others[:position], job, *others[position:]]
        if makespans[position] < least:
            best, least = sequence, makespans[position]
        yield best
