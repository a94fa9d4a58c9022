"""A researcher's algorithm in several files. The hash of their text is in the store: never edit them."""

import random

import moves


def walk(instance, seed, objective, steps=1):
    from starts import first_sequence

    generator = random.Random(seed)
    sequence = first_sequence(instance, objective)
    while True:
        for _ in range(steps):
            moves.swap(sequence, generator)
        yield list(sequence)


if __name__ == "__main__":
    import plots

    plots.show()
