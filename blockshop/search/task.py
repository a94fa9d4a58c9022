"""What a search is given, its best so far, and its result. All of it counts in ticks, and speaks of cost."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from threading import Lock
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from blockshop.cpu.costing import CostFunction
from blockshop.cpu.lines.plant import LinesCosts
from blockshop.cpu.lots.tracking import LotCosts
from blockshop.problem.lines import LinesProblem
from blockshop.problem.lots import LotProblem
from blockshop.problem.objective import MAKESPAN_TERM
from blockshop.problem.problem import Problem
from blockshop.rules.requests import UNKNOWN
from blockshop.support.budget import Budget

Stop = Literal["optimal", "target", "iterations", "time", "interrupt", "finished"]
Jobs = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Task:
    """What one run of a search is given."""

    problem: Problem
    budget: Budget = field(default_factory=Budget)
    seed: int = 0
    start: Jobs | None = None
    suggestions: tuple[Jobs, ...] = ()  # further sequences that the default solver tries first
    target: int = -1  # a cost that is good enough
    lower_bound: int = 0  # the best that is known beforehand
    backend: str = "cpu"
    traced: bool = False  # whether to keep snapshots of a learner
    on_improvement: Callable[["Incumbent"], None] | None = None


class Finding(NamedTuple):
    """A new best cost, and when it was found."""

    seconds: float
    iterations: int
    cost: int
    makespan: int


@dataclass(frozen=True, eq=False)
class Outcome:
    """The result of a run, as the search claims it."""

    sequence: Jobs
    cost: int
    lower_bound: int
    stopped_by: Stop
    seconds: float
    iterations: int
    findings: list[Finding]
    threads: int
    backend: str
    learning: list[dict[str, Any]]


class Incumbent:
    """The best sequence and the best bound of a run so far. Any thread may add to it."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.sequence: Jobs | None = None
        self.cost = UNKNOWN
        self.makespan = UNKNOWN
        self.lower_bound = task.lower_bound
        self.iterations = 0
        self.findings: list[Finding] = []
        self._lock = Lock()

    def offer(self, sequence: ArrayLike, cost: int | None = None) -> int:
        """Keep a whole sequence if it is the best so far. Returns its cost, which is computed unless it is given."""
        problem = self.task.problem
        with self._lock:
            if cost is not None and cost > self.cost:
                return cost
            if cost is None:
                cost, makespan = self._cost_of(sequence)
            else:
                makespan = cost if problem.is_makespan else self._cost_of(sequence)[1]
            wins_tie = MAKESPAN_TERM in problem.objective.ties and cost == self.cost and makespan < self.makespan
            if cost < self.cost or wins_tie:
                self.sequence = np.array(sequence, np.int32)
                self.cost = int(cost)
                self.makespan = int(makespan)
                self.findings.append(Finding(self.task.budget.elapsed(), self.iterations, self.cost, self.makespan))
                if self.task.on_improvement:
                    self.task.on_improvement(self)
        return cost

    def prefer(self, sequence: Jobs) -> None:
        """Take a sequence that a later phase has chosen among those of the best cost."""
        cost, makespan = self._cost_of(sequence)
        if cost == self.cost:
            self.sequence, self.makespan = sequence, makespan
            self.findings[-1] = self.findings[-1]._replace(makespan=makespan)

    def offer_start(self) -> None:
        if self.task.start is not None:
            self.offer(self.task.start)

    def ensure_sequence(self) -> None:
        """If nothing has been found, take the start, or else the jobs as they stand."""
        if self.sequence is None:
            problem, start = self.task.problem, self.task.start
            self.offer(problem.completed([], np.arange(problem.n)) if start is None else start)

    def prove(self, lower_bound: int) -> None:
        """Keep a valid lower bound if it is the best so far."""
        with self._lock:
            self.lower_bound = max(self.lower_bound, int(lower_bound))

    def claim(self, iterations: int) -> int:
        """Count these iterations as done, or as many of them as the limit allows, and return their number."""
        with self._lock:
            if self.task.budget.iterations is not None:
                iterations = min(iterations, self.task.budget.iterations - self.iterations)
            self.iterations += iterations
            return iterations

    def limit_reached(self) -> Stop | None:
        """Which of the caller's limits ends the run, if one does."""
        budget = self.task.budget
        if self.cost <= self.task.target:
            return "target"
        if self.sequence is not None and budget.iterations is not None and self.iterations >= budget.iterations:
            return "iterations"
        if budget.expired():
            return "interrupt" if budget.interrupt.is_set() else "time"
        return None

    def over(self) -> Stop | None:
        """Why there is nothing more to do: the best sequence is proved optimal, or a limit is reached."""
        return "optimal" if self.cost <= self.lower_bound else self.limit_reached()

    def phase(self, budget: Budget, **changes: Any) -> Task:
        """A task for a part of this run. It starts from the best sequence, and offers each improvement here."""

        def pass_on(phase: Incumbent) -> None:
            assert phase.sequence is not None
            self.offer(phase.sequence, phase.cost if phase.task.problem is self.task.problem else None)

        start = self.task.start if self.sequence is None else self.sequence
        inherited = replace(self.task, budget=budget, start=start, lower_bound=self.lower_bound, on_improvement=pass_on)
        return replace(inherited, **changes)

    def outcome(
        self,
        stopped_by: Stop | None = None,
        threads: int | None = None,
        backend: str = "cpu",
        learning: list[dict[str, Any]] | None = None,
    ) -> Outcome:
        """The result, now that the run has ended."""
        self.ensure_sequence()
        assert self.sequence is not None
        budget = self.task.budget
        return Outcome(
            self.sequence,
            self.cost,
            self.lower_bound,
            stopped_by or self.over() or "finished",
            budget.elapsed(),
            self.iterations,
            self.findings,
            threads or budget.threads,
            backend,
            learning or [],
        )

    @cached_property
    def _cost_of(self) -> CostFunction | LotCosts | LinesCosts:
        problem = self.task.problem
        if isinstance(problem, LinesProblem):
            return LinesCosts(problem)
        return LotCosts(problem) if isinstance(problem, LotProblem) else CostFunction(problem)


class Phase(Incumbent):
    """The best of a part of a run. It begins with the run's best, and its iterations count in the run too."""

    def __init__(self, whole: Incumbent, budget: Budget, **changes: Any) -> None:
        super().__init__(whole.phase(budget, **changes))
        self._whole = whole
        self.ensure_sequence()

    def claim(self, iterations: int) -> int:
        return self._whole.claim(super().claim(iterations))
