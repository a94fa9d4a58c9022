"""A cell of a notebook. The fingerprint of its functions is in the store: never edit it."""

import functools
import random

import numpy as np

OFFSETS = np.array([1, 2, 3])
SKIPPED = {"a", "b"}


class Noise:
    scale = 10

    def draw(self, generator):
        return self.scale * generator.random()


@functools.cache
def offset(job):
    return int(OFFSETS[job % 3]) + len(SKIPPED)


def by_load(power):
    def priority(instance, seed):
        generator = random.Random(seed)
        loads = (instance.times**power).sum(axis=1)
        return sorted(range(instance.n), key=lambda job: loads[job] + offset(job) + Noise().draw(generator))

    return priority


ALGORITHMS = [by_load(1), by_load(2)]
