"""Runs the improvement search on a plain line: threads make children of one population, which draws together."""

from dataclasses import replace
from math import sqrt
from random import Random

import numpy as np

from blockshop.cpu.workspaces import registers_for
from blockshop.search.device import rounds_on_device
from blockshop.search.memetic.population import Population
from blockshop.search.memetic.relinking import empty_relinking, relink
from blockshop.search.memetic.walk import Annealing, Walk, descend_from_best, spread_of, step_seconds
from blockshop.search.task import Incumbent, Jobs, Task
from blockshop.support.threads import share_out

# Tuned on generated instances. Amounts of time are in spreads (see `spread_of`).
TEMPERATURE = (0.13, 0.06)  # at the start and at the end
GUIDE_BONUS = 1.4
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


class Memetic:
    """Improves an incumbent until its run is over. An iteration is a step of ruin and recreate.

    The population is founded on the best sequence, then on the `founders`, and then on random starts.
    """

    def __init__(self, best: Incumbent, founders: list[Jobs], size: int | None = None, swaps: bool = True) -> None:
        self._best = best
        self._task = task = best.task
        self._annealing = Annealing(spread_of(task.problem), swaps=swaps)
        self._started = task.budget.elapsed()
        self._planned_steps = planned_steps(task)
        self._founders = iter(founders)  # threads share it
        steps = expected_steps(task)
        n = task.problem.n
        self._population = Population(size or population_size(n, steps), n)
        steps_per_member = steps / self._population.size
        self._founding_steps = int(FOUNDING_SHARE * steps_per_member)
        self._random_start_steps = int(RANDOM_START_SHARE * steps_per_member) if steps >= 3 * n * n else 0
        self._spacing = min(SPACING * n, steps / STEPS_TO_PART)
        self.backend = "cpu"  # until a device has done its part

    def run(self, on_device: bool) -> None:
        """Each thread makes children. A device gets a thread of its own, which mostly waits."""
        budget = self._task.budget
        descend_from_best(self._best, self._annealing)

        def work(index: int) -> None:
            if index < budget.threads:
                self._make_children(index)
            else:
                self._walk_on_device()

        threads = budget.threads + on_device
        share_out(work, range(threads), threads, budget.interrupt)

    def _make_children(self, index: int) -> None:
        task, population, n = self._task, self._population, self._task.problem.n
        random = Random(f"{task.seed}/{index}")
        walk = Walk(replace(task, seed=random.getrandbits(64)), self._annealing)
        bonus = round(GUIDE_BONUS * self._annealing.spread)
        relinking = empty_relinking(task.problem, bonus, registers_for(task.problem))
        child_steps = min(10, 1 + n // 12) * (1 + task.budget.threads // 4)  # threads take turns between children
        has_walked = False
        while not self._best.over():
            steps = child_steps
            is_founding = 0 < len(population) < population.size
            if is_founding and (founder := next(self._founders, None)) is not None:
                walk.begin(founder, n, True)
                steps = max(steps, self._founding_steps)
            elif is_founding and self._random_start_steps:
                walk.begin(np.array(random.sample(range(n), n), np.int32), 0, True)
                steps = self._random_start_steps
            elif len(population) < population.size or (population.size == 1 and not has_walked):
                walk.begin(self._best_sequence(), n, False)
            elif population.size == 1:  # plain annealing
                walk.begin(walk.current(), n, False)
            else:
                first, second = random.sample(range(population.size), 2)
                walk.begin(population.pick(first), n, False)
                relink(relinking, walk.runs, walk.rows, population.pick(second), random.randint(1, min(20, 2 + n // 4)))
            self._admit(*walk.go(self._best.claim(steps), self._temperature(), self._best))
            has_walked = True

    def _walk_on_device(self) -> None:
        """Let walks from all members run side by side, round after round, and admit the best of each round."""

        def walk() -> Annealing:
            return replace(self._annealing, temperature=self._temperature())

        for found in rounds_on_device(self._best, self._member, walk):
            self.backend = found.backend
            self._admit(found.sequence, found.cost)

    def _member(self, index: int) -> Jobs:
        return self._population.pick(index) if len(self._population) else self._best_sequence()

    def _best_sequence(self) -> Jobs:
        assert self._best.sequence is not None
        return self._best.sequence

    def _admit(self, sequence: Jobs, cost: int) -> None:
        self._population.add(sequence, cost, (1 - self._progress()) * self._spacing)

    def _temperature(self) -> float:
        first, last = TEMPERATURE
        return (first + (last - first) * self._progress()) * self._annealing.spread

    def _progress(self) -> float:
        budget = self._task.budget
        if self._planned_steps is not None:
            return self._best.iterations / max(self._planned_steps, 1)
        used = budget.elapsed() - self._started
        return used / max(used + budget.remaining(), 1e-9)
