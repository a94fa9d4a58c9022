"""Runs the improvement search: threads breed children from one population, which draws together as it cools."""

from dataclasses import dataclass
from math import sqrt
from random import Random

import numpy as np
from numpy.typing import NDArray

from blockshop.search.memetic.breeding import anneal, begin, relink
from blockshop.search.memetic.population import Population
from blockshop.search.memetic.walker import Walker, new_walker
from blockshop.task import Task

# Tuned on generated instances. Amounts of time are in spreads: the standard deviation of the times, once the levels of
# jobs and machines are taken out.
TEMPERATURE = (0.13, 0.06)  # at the start and at the end
CROWD = 11  # members, times the jobs, over the square root of the steps
FOUNDING_SHARE = 0.15  # of the steps, where they suffice for a random start to catch up with the beam
SPACING = 0.5  # the share of their junctions in which members should differ, at the start
STEPS_TO_PART = 300  # but no more junctions than one for this many steps


def step_seconds(n: int, m: int) -> float:
    """About how long a step takes. Only plans depend on it, never a limit."""
    return 5e-6 + 4e-8 * n * (m + 3)


def planned_steps(task: Task) -> int | None:
    """The limit on iterations, unless the time will surely end first. A plan made from it never looks at the clock."""
    steps, seconds = task.budget.iterations, task.budget.seconds
    is_out_of_reach = steps and seconds is not None and steps * step_seconds(*task.times.shape) > 4 * seconds
    return None if is_out_of_reach else steps


@dataclass
class Memetic:
    """An iteration is a step of ruin and repair."""

    task: Task
    alarm: NDArray[np.bool_]
    size: int | None = None
    swaps: bool = True

    def __post_init__(self) -> None:
        times, budget = self.task.times, self.task.budget
        residuals = times - times.mean(axis=0) - times.mean(axis=1, keepdims=True) + times.mean()
        self._spread = float(residuals.std())
        steps = self._planned_steps = planned_steps(self.task)
        if steps is None:
            steps = int(budget.remaining() * budget.threads / step_seconds(*times.shape))
        n = len(times)
        self.population = Population(self.size or max(2, min(int(CROWD * sqrt(steps) / n), 100)), n)
        self._founding_steps = int(FOUNDING_SHARE * steps / self.population.size) if steps >= 3 * n * n else 0
        self._spacing = min(SPACING * n, steps / STEPS_TO_PART)
        self._started = budget.elapsed()

    def walker(self, index: int) -> Walker:
        return new_walker(
            self.task.times,
            self.alarm,
            random=Random(f"{self.task.seed}/{index}").getrandbits(64),
            job_radius=8,
            gap_radius=1,
            breadth=12 if self.swaps else 0,
            margin=round(0.035 * self.task.times.shape[1] * self._spread),
            allowance=round(0.5 * self._spread),
            pull=round(1.4 * self._spread),
            ruin=3,
        )

    def progress(self) -> float:
        budget = self.task.budget
        if self._planned_steps is not None:
            return self.task.iterations / max(self._planned_steps, 1)
        used = budget.elapsed() - self._started
        return used / max(used + budget.remaining(), 1e-9)

    def admit(self, sequence: NDArray[np.int32], makespan: int) -> None:
        self.task.offer(sequence, makespan)
        self.population.add(sequence, makespan, (1 - self.progress()) * self._spacing)

    def prepare(self, walker: Walker) -> None:
        """Take the task's best sequence to a local optimum. Offer NEH's first: it wins where jobs differ in size."""
        task, n = self.task, len(self.task.times)
        if task.sequence is None or n * step_seconds(*task.times.shape) < 4 * task.budget.remaining():
            begin(walker, np.argsort(-task.times.sum(axis=1), kind="stable").astype(np.int32), 0, False)
            task.offer(walker.sequence[:n], walker.state["cost"][0])
        assert task.sequence is not None
        best = np.empty(n, np.int32)
        begin(walker, task.sequence, n, True)
        task.offer(best, anneal(walker, 0, 0.0, best))

    def breed(self, walker: Walker, index: int) -> None:
        """Anneal child after child, until the task is over."""
        task, n = self.task, len(self.task.times)
        random, best = Random(f"{task.seed}/{index}/parents"), np.empty(n, np.int32)
        assert task.sequence is not None
        begin(walker, task.sequence, n, False)
        while not task.over():
            steps = task.claim(self._conceive(walker, random))
            temperature = TEMPERATURE[0] + (TEMPERATURE[1] - TEMPERATURE[0]) * self.progress()
            self.admit(best, anneal(walker, steps, temperature * self._spread, best))

    def _conceive(self, walker: Walker, random: Random) -> int:
        """Take the walker to where the next child starts, and return the steps that it deserves."""
        task, population, n = self.task, self.population, len(self.task.times)
        assert task.sequence is not None
        if 0 < len(population) < population.size and self._founding_steps:
            begin(walker, np.array(random.sample(range(n), n), np.int32), 0, True)
            return self._founding_steps
        if len(population) < population.size:
            begin(walker, task.sequence, n, False)
        elif population.size > 1:  # the only member goes on from where it is
            first, second = random.sample(range(population.size), 2)
            begin(walker, population.pick(first), n, False)
            relink(walker, population.pick(second), random.randint(1, min(20, 2 + n // 4)))
        return min(10, 1 + n // 12) * (1 + task.budget.threads // 4)  # threads take turns in Python between children
