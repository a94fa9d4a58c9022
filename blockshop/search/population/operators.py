"""The operators that improve a child. Each is a walk of some rules on one core, and belongs to one thread."""

from dataclasses import dataclass, replace
from math import fsum
from typing import Any

import numpy as np

from blockshop.cpu.driver import Driver
from blockshop.problem.problem import Problem
from blockshop.rules.requests import (
    BEST,
    CANDIDATE,
    CURRENT,
    EVALUATE,
    JOB_SWAP,
    NO_REQUEST,
    ROW_COUNT,
    SEGMENT_SWAP,
    UNKNOWN,
    WINDOW,
    Rules,
    Run,
)
from blockshop.search.population import annealing, grouping, recreating
from blockshop.search.population.annealing import ZONES
from blockshop.search.population.engine import Child, Member, Temperatures, best_sequence
from blockshop.search.population.relinking import empty_relinking, relink
from blockshop.search.replication import Trajectory, completed_candidate, prepare_run
from blockshop.search.task import Incumbent, Task
from blockshop.support.budget import Budget

GUIDE_BONUS = 1.4  # in spreads


def step_seconds(problem: Problem) -> float:
    """About how long a step takes on a plain line. Only plans depend on it, never a limit."""
    return 5e-6 + 4e-8 * problem.n * (problem.m + 3)


def spread_of(problem: Problem) -> float:
    """The standard deviation of the times, once the levels of jobs and machines are taken out."""
    times = problem.times
    residuals = times - times.mean(axis=0) - times.mean(axis=1, keepdims=True) + times.mean()
    return float(residuals.std())


class _WalkSettings:
    """Of rules that learn nothing. By default, each setting is the field of the run that has its name."""

    def prepare(self, run: Run, task: Task) -> None:
        for name, value in vars(self).items():
            run[name] = value

    def snapshot(self, run: Run) -> dict[str, Any]:
        return {}


@dataclass(frozen=True)
class Recreating(_WalkSettings):
    """The settings of ruin and recreate. Tuned on generated instances."""

    spread: float | None  # of a plain problem, whose kernels swap segments. With None, jobs are swapped
    temperature: float = 0.0
    swaps: bool = True
    descends: bool = True
    job_radius: int = 8
    run_share: int = 0  # percent

    def rules(self, task: Task) -> Rules:
        return recreating.GENERAL_RULES if self.spread is None else recreating.RULES

    def prepare(self, run: Run, task: Task) -> None:
        run["temperature"] = self.temperature
        run["most_removed"] = 3
        run["run_share"] = self.run_share
        run["job_radius"] = self.job_radius if self.descends else 0
        run["gap_radius"] = 1
        run["survey_size"] = 32
        swaps = JOB_SWAP if self.spread is None else SEGMENT_SWAP
        run["gap_neighbourhood"] = swaps if self.swaps and self.descends else recreating.NO_NEIGHBOURHOOD
        run["reach"] = 15
        if self.spread is not None:
            run["worst_fit"] = round(0.5 * self.spread)
            run["worst_estimate"] = round(0.035 * task.problem.m * self.spread)


@dataclass(frozen=True)
class Annealing(_WalkSettings):
    """The settings of annealing over exchanges. Tuned on generated instances."""

    temperatures: Temperatures = (0.0,) * ZONES
    reach: int = 50  # the most jobs that a job or a block passes
    swap_share: int = 40  # percent
    block_share: int = 35  # percent
    longest_block: int = 6
    window: int = WINDOW  # the positions that one request tries

    def rules(self, task: Task) -> Rules:
        return annealing.RULES


@dataclass(frozen=True)
class Grouping(_WalkSettings):
    """The settings of annealing over moves that know families. Tuned on generated weeks."""

    temperatures: Temperatures = (0.0,) * ZONES
    zones: int = ZONES  # in use
    reach: int = 40  # the most jobs that a move passes before it looks for its family
    job_share: int = 60  # percent: the moves of one job
    run_share: int = 15  # of a whole run. The others move a part of one
    swap_share: int = 40
    join_share: int = 90  # that go to a run of their own family
    cooling: float = 1.0  # with these two at 1, the temperatures stay as they are given
    warming: float = 1.0
    hottest: float = annealing.LARGEST_TOLERANCE

    def rules(self, task: Task) -> Rules:
        return grouping.RULES


def warming_for(cooling: float, acceptance: float) -> float:
    """At which the temperatures settle where this share of the moves that cost more is made."""
    return 1 + (1 - cooling) * acceptance / (1 - acceptance)


class Walk:
    """One run of some rules, which goes on from child to child. It takes a share of each child's steps."""

    def __init__(self, best: Incumbent, task: Task, settings: Trajectory, share: float = 1) -> None:
        rules = settings.rules(task)
        self.runs = np.zeros(1, rules.state)
        self.rows = np.zeros((ROW_COUNT, task.problem.n + 1), np.int32)
        self._run = self.runs[0]
        self._sequences = list(self.rows[:, :-1])
        self._best = best
        self._share = share
        prepare_run(self._run, self.rows, task, settings)
        self._driver = Driver(task.problem, rules, self.runs, self.rows)

    def _go(self, steps: int | None, budget: Budget) -> int:
        """Walk until the steps or the time are used up, or the run needs nothing better. Returns the steps taken."""
        run, best = self._run, self._best
        done = int(run["iterations"])
        run["iteration_limit"] = UNKNOWN if steps is None else min(done + steps, UNKNOWN)
        self._driver.advance()
        while run["request"] != NO_REQUEST and not budget.expired() and best.over() in (None, "iterations"):
            self._driver.advance()
        return best.claim(int(run["iterations"]) - done)

    def _member(self, row: int, cost: str) -> Member:
        return Member(self._sequences[row].copy(), int(self._run[cost]))


class Anneal(Walk):
    """Random exchanges are cheap, and settle each stretch of the sequence."""

    def __call__(self, child: Child) -> None:
        run, best = self._run, self._best
        self.rows[CANDIDATE, :-1] = child.current.sequence
        run["length"] = run["jobs"]
        run["request"] = EVALUATE
        run["is_answered"] = False
        self.set_heat(child)
        run["good_enough"] = max(best.task.target, best.task.lower_bound)
        if child.steps is None:
            self._go(None, child.budget.part(self._share * child.budget.remaining()))
        else:
            self._go(child.steps - int((1 - self._share) * child.steps), child.budget)
        if run["best_cost"] < best.cost:
            best.offer(*self._member(BEST, "best_cost"))
        child.current = self._member(CANDIDATE, "cost")

    def set_heat(self, child: Child) -> None:
        self._run["temperatures"] = child.temperatures


class Steer(Anneal):
    """The same with moves that know families, at temperatures that find themselves. The heat is what is accepted."""

    def __init__(self, best: Incumbent, task: Task, settings: Grouping) -> None:
        super().__init__(best, task, settings)
        self._settings = settings

    def set_heat(self, child: Child) -> None:
        self._run["warming"] = warming_for(self._settings.cooling, child.heat)


class Recreate(Walk):
    """A descent, and then ruin and recreate, which carries jobs over any distance. It takes all the time left."""

    def __call__(self, child: Child) -> None:
        run = self._run
        self.begin(child)
        run["temperature"] = fsum(child.temperatures) / len(child.temperatures)
        steps = self._go(None if child.steps is None else int(self._share * child.steps), child.budget)
        child.best = self._member(BEST, "best_cost")
        if child.best.cost == UNKNOWN:
            sequence = completed_candidate(self._best.task.problem, run, self.rows)
            child.best = Member(sequence, self._best.offer(sequence))
        elif child.best.cost <= self._best.cost:
            self._best.offer(*child.best)
        if steps:
            child.current = self._member(CURRENT, "current_cost")

    def begin(self, child: Child) -> None:
        sequence = child.current.sequence
        recreating.restart(self.runs, self.rows, sequence, 0 if child.is_rebuilt else len(sequence), child.is_promising)


class Relink(Recreate):
    """The same, after moving the child towards its guide. It is for the makespan of a plain line."""

    def __init__(self, best: Incumbent, task: Task, settings: Recreating) -> None:
        super().__init__(best, task, settings)
        self._relinking = empty_relinking(task.problem, round(GUIDE_BONUS * (settings.spread or 0)))

    def begin(self, child: Child) -> None:
        super().begin(child)
        if child.guide is not None:
            relink(self._relinking, self.runs, self.rows, child.guide, child.guided_swaps)


def descend_from_best(best: Incumbent, settings: Recreating) -> None:
    """Take the best sequence to a local optimum. Try NEH's too: it wins where jobs differ in size."""
    task, problem = best.task, best.task.problem
    if best.sequence is None or problem.n * step_seconds(problem) < 4 * task.budget.remaining():
        construct = Recreate(best, task, replace(settings, descends=False))
        construct(Child(Member(problem.insertion_order), (0.0,), task.budget, steps=0, is_rebuilt=True))
    descend = Recreate(best, task, settings)
    descend(Child(Member(best_sequence(best)), (0.0,), task.budget, steps=0, is_promising=True))
