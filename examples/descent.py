"""A heuristic of one's own, on the evaluator: many random orders, each built by insertion and then descended.

python examples/descent.py VFR60_20_1 gpu 4096
"""

import sys

import numpy as np

import blockshop


def construct(evaluator, orders):
    """NEH on each order: insert its jobs in turn, each where it costs least."""
    sequences = orders[:, :1]
    for length in range(1, orders.shape[1]):
        positions = evaluator.insertions(sequences, orders[:, length]).argmin(axis=1)
        sequences = moved(np.column_stack([sequences, orders[:, length]]), np.full(len(orders), length), positions)
    return sequences


def descend(evaluator, sequences):
    """Make the best move in every sequence, until none has one. A local optimum answers with source = target."""
    sequences, active = sequences.copy(), np.arange(len(sequences))
    while len(active):
        source, target, _ = evaluator.best_moves(sequences[active])
        sequences[active] = moved(sequences[active], source, target)
        active = active[source != target]
    return sequences


def moved(sequences, source, target):
    """Each sequence with the job at its `source` standing at its `target`."""
    places = np.tile(np.arange(sequences.shape[1], dtype=float), (len(sequences), 1))
    places[np.arange(len(sequences)), source] = target + 0.5 * np.sign(target - source)
    return np.take_along_axis(sequences, places.argsort(axis=1), axis=1)


def main(name="VFR60_20_1", backend="auto", count="256"):
    instance = blockshop.load(name)
    evaluator = blockshop.Evaluator(instance, backend)
    orders = np.random.default_rng(0).permuted(np.tile(np.arange(instance.n), (int(count), 1)), axis=1)
    sequences = descend(evaluator, construct(evaluator, orders))
    best = sequences[evaluator.makespans(sequences).argmin()]
    print(f"The best of {count} local optima has the makespan {blockshop.evaluate(instance, best).makespan}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
