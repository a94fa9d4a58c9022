"""The scheme for the makespan of a plain line: threads make children of one population, which draws together."""

from collections.abc import Iterator
from dataclasses import replace
from math import sqrt
from random import Random
from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.simd import at, put, row
from blockshop.search.population.engine import Child, Member, Operator, best_sequence
from blockshop.search.population.operators import Recreating, Relink, descend_from_best, spread_of, step_seconds
from blockshop.search.task import Incumbent, Jobs, Task
from blockshop.support.compiler import compiled

# Tuned on generated instances. Amounts of time are in spreads (see `spread_of`).
TEMPERATURE = (0.13, 0.06)  # at the start and at the end
POPULATION_FACTOR = 10  # members, times the jobs, over the square root of the steps
FOUNDING_SHARE = 0.04  # of the steps, for the walks from the founders
RANDOM_START_SHARE = 0.15  # the same for random starts, where the steps suffice for them to catch up
SPACING = 0.5  # the share of their pairs of neighbours in which members should differ, at the start
STEPS_TO_PART = 300  # but no more pairs than one for this many steps


def planned_steps(task: Task) -> int | None:
    """The limit on iterations, unless the time will surely end first. A plan made from it never looks at the clock."""
    steps, seconds = task.budget.iterations, task.budget.seconds
    is_out_of_reach = steps and seconds is not None and steps * step_seconds(task.problem) > 4 * seconds
    return None if is_out_of_reach else steps


def expected_steps(task: Task) -> int:
    """Those that are planned, or else those that should fit the time that is left."""
    if (steps := planned_steps(task)) is not None:
        return steps
    return int(task.budget.remaining() * task.budget.threads / step_seconds(task.problem))


def population_size(n: int, steps: float) -> int:
    return max(2, min(int(POPULATION_FACTOR * sqrt(steps) / n), 100))


@compiled
def measure_distances(sequence: Jobs, new: int, successors: NDArray[np.int32], distances: NDArray[np.int64]) -> None:
    """Fill a new member's row of both tables, and its column of distances. It is further from itself than from any."""
    n, own = len(sequence), row(successors, new)
    for position in range(n):
        put(own, at(sequence, position), at(sequence, position + 1) if position + 1 < n else n)
    for other in range(new + 1):
        distance = n + 1 if other == new else 0
        for job in range(n):
            distance += at(own, job) != at(row(successors, other), job)
        put(row(distances, new), other, distance)
        put(row(distances, other), new, distance)


class Population:
    """Any thread may add and pick. The distance of two sequences is the number of jobs whose successors differ."""

    def __init__(self, size: int, n: int) -> None:
        self.size = size
        self._lock = Lock()
        self._members: list[Member] = []
        self._successors = np.zeros((size + 1, n), np.int32)
        self._distances = np.zeros((size + 1, size + 1), np.int64)

    def __len__(self) -> int:
        return len(self._members)

    def add(self, member: Member, spacing: float) -> None:
        """When full, drop the worse of the closest two if they are within `spacing`, and otherwise the worst of all."""
        with self._lock:
            new = len(self._members)
            measure_distances(member.sequence, new, self._successors, self._distances)
            if new < self.size:
                self._members.append(member)
                return
            members = [*self._members, member]
            closest = divmod(int(self._distances.argmin()), new + 1)
            candidates = range(new + 1) if self._distances.item(closest) > spacing else closest
            dropped = max(candidates, key=lambda index: members[index].cost)
            if dropped != new:
                self._members[dropped] = member
                for table in (self._successors, self._distances, self._distances.T):
                    table[dropped] = table[new]

    def pick(self, index: int) -> Jobs:
        return self._members[index % len(self._members)].sequence


class Memetic:
    """The population is founded on the best sequence, then on the `founders`, and then on random starts.

    An iteration is a step of ruin and recreate.
    """

    def __init__(self, best: Incumbent, founders: list[Jobs], size: int | None = None, swaps: bool = True) -> None:
        self._best = best
        self._task = task = best.task
        self._spread = spread_of(task.problem)
        self._settings = Recreating(self._spread, swaps=swaps)
        self._started = task.budget.elapsed()
        self._planned_steps = planned_steps(task)
        self._founders = iter(founders)  # threads share it
        steps = expected_steps(task)
        n = task.problem.n
        self._population = Population(size or population_size(n, steps), n)
        steps_per_member = steps / self._population.size
        self._child_steps = min(10, 1 + n // 12) * (1 + task.budget.threads // 4)  # threads take turns between children
        self._founding_steps = max(self._child_steps, int(FOUNDING_SHARE * steps_per_member))
        self._random_start_steps = int(RANDOM_START_SHARE * steps_per_member) if steps >= 3 * n * n else 0
        self._spacing = min(SPACING * n, steps / STEPS_TO_PART)
        self._randoms = [Random(f"{task.seed}/{thread}") for thread in range(task.budget.threads)]
        self._latest: dict[int, Jobs] = {}  # by thread: where its last child has ended
        self.seeds = [random.getrandbits(64) for random in self._randoms]
        descend_from_best(best, self._settings)

    def operators(self, task: Task) -> list[Operator]:
        return [Relink(self._best, task, self._settings)]

    def generations(self) -> Iterator[list[Iterator[Child]]]:
        """There is only one, which lasts as long as the run."""
        yield [self._children(thread) for thread in range(len(self.seeds))]

    def admit(self, child: Child, thread: int) -> None:
        self._latest[thread] = child.current.sequence
        if child.best is not None:
            self.admit_from_device(child.best)

    def device_start(self, index: int) -> Jobs:
        return self._population.pick(index) if len(self._population) else best_sequence(self._best)

    def device_walk(self) -> Recreating:
        return replace(self._settings, temperature=self._temperature())

    def admit_from_device(self, member: Member) -> None:
        self._population.add(member, (1 - self._progress()) * self._spacing)

    def _children(self, thread: int) -> Iterator[Child]:
        random, population, n = self._randoms[thread], self._population, self._task.problem.n
        while not self._best.over():
            count = len(population)
            is_founding = 0 < count < population.size
            if is_founding and (founder := next(self._founders, None)) is not None:
                yield self._child(founder, self._founding_steps, is_promising=True)
            elif is_founding and self._random_start_steps:
                order = np.array(random.sample(range(n), n), np.int32)
                yield self._child(order, self._random_start_steps, is_promising=True, is_rebuilt=True)
            elif count < population.size or (population.size == 1 and thread not in self._latest):
                yield self._child(best_sequence(self._best), self._child_steps)
            elif population.size == 1:  # plain annealing
                yield self._child(self._latest[thread], self._child_steps)
            else:
                parent, guide = map(population.pick, random.sample(range(population.size), 2))
                swaps = random.randint(1, min(20, 2 + n // 4))
                yield self._child(parent, self._child_steps, guide=guide, guided_swaps=swaps)

    def _child(self, sequence: Jobs, steps: int, **start: Any) -> Child:
        budget = self._task.budget
        if budget.iterations is not None:
            steps = min(steps, budget.iterations - self._best.iterations)
        return Child(Member(sequence), (self._temperature(steps),), budget, steps, **start)

    def _temperature(self, steps_ahead: int = 0) -> float:
        first, last = TEMPERATURE
        return (first + (last - first) * self._progress(steps_ahead)) * self._spread

    def _progress(self, steps_ahead: int = 0) -> float:
        budget = self._task.budget
        if self._planned_steps is not None:
            return (self._best.iterations + steps_ahead) / max(self._planned_steps, 1)
        used = budget.elapsed() - self._started
        return used / max(used + budget.remaining(), 1e-9)
