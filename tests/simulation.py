"""A line simulated tick by tick, which shares no idea with the recurrence, and random lines to simulate."""

from itertools import pairwise
from math import inf

import numpy as np

from blockshop import Instance
from blockshop.instances.instance import changed
from blockshop.instances.several_lines import joined, line_names, on_lines

FEATURES = ("releases", "setups", "buffers", "capacities")
WITH_LIMITS = (*FEATURES, "max_wait")


class Station:
    def __init__(self, places, machine=None):
        self.places = places
        self.machine = machine
        self.jobs = []  # first in, first out, each with the tick at which it is done
        self.last_job = None
        self.emptied_at = 0

    def takes(self, instance, job, tick):
        if len(self.jobs) >= self.places:
            return False
        if self.machine is None or self.last_job is None or instance.setups is None:
            return True
        setup = instance.setups[self.machine, instance.families[self.last_job], instance.families[job]]
        return tick >= self.emptied_at + setup


def simulated_completions(instance, sequence):
    """A job that has waited too long is held back before that machine, and the whole line runs again."""
    held_until = np.zeros((instance.n, instance.m), int)
    while True:
        completions, entered = one_run(instance, sequence, held_until)
        waits = entered[:, 1:] - entered[:, :-1] - instance.times[:, :-1]
        excess = waits - np.array(instance.max_wait or inf)
        if not (excess > 0).any():
            return completions
        for job, machine in np.argwhere(excess > 0):
            held_until[job, machine] = entered[job, machine] + excess[job, machine]


def one_run(instance, sequence, held_until):
    entered = np.zeros_like(held_until)
    releases = np.zeros(instance.n) if instance.releases is None else instance.releases
    stations = [Station(inf)]
    stations[0].jobs = [(job, releases[job]) for job in sequence]
    for machine in range(instance.m):
        stations.append(Station(instance.capacities[machine] if instance.capacities else 1, machine))
        if instance.buffers and machine < instance.m - 1 and instance.buffers[machine]:
            stations.append(Station(instance.buffers[machine]))
    stations.append(Station(inf))

    tick = 0
    while len(stations[-1].jobs) < len(sequence):
        for here, there in pairwise(stations):
            if here.jobs and here.jobs[0][1] <= tick and there.takes(instance, here.jobs[0][0], tick):
                job = here.jobs[0][0]
                if there.machine is not None:
                    if tick < held_until[job, there.machine]:
                        continue
                    entered[job, there.machine] = tick
                here.jobs.pop(0)
                here.emptied_at = tick
                there.jobs.append((job, tick + (0 if there.machine is None else instance.times[job, there.machine])))
                there.last_job = job
                break
        else:
            tick += 1
    return [int(done) for _, done in stations[-1].jobs], entered


def random_line(random, n, m, features=FEATURES, longest=9, scale=1):
    """With zeros among all kinds of times, and due dates and weights. `scale` multiplies every time."""
    times = random.integers(0, longest + 1, (n, m)) * (random.random((n, m)) < 0.85)
    span = int(times.sum() // m + times.sum() // n) + 1
    due = [None if random.random() < 0.1 else scale * int(date) for date in random.integers(-span // 8, span, n)]
    extras = {"due": due, "weights": random.integers(0, 4, n) if random.random() < 0.6 else None}
    capacities = np.ones(m, int)
    if "capacities" in features:
        capacities = random.choice([1, 1, 2, 3, n + 1], m)
        capacities[random.integers(m)] = 2
        extras["capacities"] = capacities
    if "buffers" in features:
        extras["buffers"] = random.choice([0, 1, 2, n, inf], m - 1)
    if "max_wait" in features:
        limits = random.choice([0, 0, 1, longest // 2, 2 * longest, inf], m - 1)
        limits[random.integers(max(m - 1, 1)) :][:1] = random.integers(3)
        extras["max_wait"] = scale * limits
    if "releases" in features:
        extras["releases"] = scale * random.integers(0, span, n) * (random.random(n) < 0.6)
    if "setups" in features:
        count = int(random.integers(1, n + 1))
        extras["families"] = random.integers(0, count, n)
        extras["setups"] = scale * random.integers(0, longest + 1, (m, count, count)) * (capacities == 1)[:, None, None]
    return Instance(scale * times, **extras)


def random_lines(random, n, m, features=FEATURES):
    """Two or three lines. Mostly they differ in their times, in all that their stations have, and in their jobs."""
    count = int(random.integers(2, 4))
    first, *others = (random_line(random, n, m, features) for _ in range(count))
    if random.random() < 0.3:
        return on_lines(first, count)
    others = [changed(first, times=other.times, line=other.line, families=other.families) for other in others]
    allowed = random.random((count, n)) < 0.7
    allowed[random.integers(count, size=n), np.arange(n)] = True
    return joined([first, *others], line_names(count), allowed)


def lines_with_all(random, n, m):
    """Several on each of which all features make a difference, so that one set of vector kernels serves them."""
    while True:
        instance = random_lines(random, n, m, WITH_LIMITS)
        if all(
            line.line.features == {"setups", "buffers", "capacities", "waiting limits"} for line in instance.by_line
        ):
            return instance


def random_solution(random, instance):
    sequences = [[] for _ in instance.by_line]
    for job in random.permutation(instance.n).tolist():
        lines = len(sequences) if instance.allowed is None else np.flatnonzero(instance.allowed[:, job])
        sequences[random.choice(lines)].append(job)
    return sequences


def with_all(random, n, m, features, scale):
    """A line on which each of the features makes a difference, so that one set of kernels serves all.

    At a scale of 1000 its work is too much for int16.
    """
    while True:
        instance = random_line(random, n, m, features, scale=scale)
        has_setups = instance.setups is None or instance.setups.any()
        if instance.times.sum() >= 40 * scale and (n + m - 1) * instance.times.max() >= 40 * scale and has_setups:
            return instance


def random_features(random):
    return [feature for feature in FEATURES if random.random() < 0.6]
