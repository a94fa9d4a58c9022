"""The host's side of one replication: a task goes into the state that rules work on, and what they find comes out."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from blockshop.problem.problem import Problem
from blockshop.rules.requests import BEST, CANDIDATE, EVALUATE, FAMILIES, REMOVED, ROW_COUNT, UNKNOWN, Rows, Rules, Run
from blockshop.search.task import Incumbent, Outcome, Task


class Trajectory(Protocol):
    """A trajectory search with its settings: all that the engine needs to run it on any back end."""

    def rules(self, task: Task) -> Rules: ...

    def prepare(self, run: Run, task: Task) -> None:
        """Fill in the fields that these rules add to a run."""

    def snapshot(self, run: Run) -> dict[str, Any]:
        """What the run has learned so far."""


def prepare_run(run: Run, rows: Rows, task: Task, search: Trajectory) -> None:
    """Fill a zeroed state, so that the rules begin with the task's start, or else with NEH."""
    problem = task.problem
    run["jobs"] = problem.n
    run["machines"] = problem.m
    run["good_enough"] = task.target
    run["random_state"] = task.seed
    run["current_cost"] = UNKNOWN
    run["best_cost"] = UNKNOWN
    run["request"] = EVALUATE
    rows[FAMILIES, : problem.n] = np.arange(problem.n) if problem.families is None else problem.families
    if task.start is None:
        rows[REMOVED, : problem.n] = problem.insertion_order
    else:
        rows[CANDIDATE, : problem.n] = task.start
        run["length"] = problem.n
    search.prepare(run, task)


def completed_candidate(problem: Problem, run: Run, rows: Rows) -> NDArray[np.int32]:
    """The candidate, followed by the jobs that are yet to be put back."""
    waiting = rows[REMOVED, run["placed"] :][: run["jobs"] - run["length"]]
    return problem.completed(rows[CANDIDATE, : run["length"]], waiting)


class Replication:
    """`runs` is an array of one record. A driver advances it and `rows`, and `collect` is called between slices."""

    def __init__(self, task: Task, search: Trajectory, runs: NDArray[Any], rows: Rows) -> None:
        self.task = task
        self.runs = runs
        self.rows = rows
        self.best = Incumbent(task)
        self.outcome: Outcome | None = None
        self._search = search
        self._run = runs[0]
        self._learning: list[dict[str, Any]] = []
        prepare_run(self._run, rows, task, search)
        self._set_next_pause()

    def collect(self, backend: str) -> None:
        """Take in what has been found, and set `outcome` if a limit is reached."""
        run, best = self._run, self.best
        if run["best_cost"] < best.cost:
            best.iterations = int(run["best_iteration"])
            best.offer(self.rows[BEST, : run["jobs"]], run["best_cost"])
        best.iterations = int(run["iterations"])

        stop = best.limit_reached()
        is_at_pause = best.sequence is not None and best.iterations >= run["iteration_limit"]
        if stop or (self.task.traced and is_at_pause):
            self._learning.append(self._search.snapshot(run))
            self._set_next_pause()
        if stop:
            if best.sequence is None:
                best.offer(completed_candidate(self.task.problem, run, self.rows))
            self.outcome = best.outcome(stopped_by=stop, threads=1, backend=backend, learning=self._learning)

    def _set_next_pause(self) -> None:
        """A traced run pauses for a snapshot: after each iteration at first, and then after each 1% more."""
        limit = self.task.budget.iterations
        pause = UNKNOWN if limit is None else limit
        if self.task.traced:
            pause = min(pause, self.best.iterations + 1 + self.best.iterations // 100)
        self._run["iteration_limit"] = pause


class Batch(NamedTuple):
    """Replications whose states lie side by side, as the drivers of lanes and of a GPU need them."""

    replications: list[Replication]
    rules: Rules
    runs: NDArray[Any]  # [replication]
    rows: Rows  # [replication, row, position]


def batch_of(tasks: list[Task], search: Trajectory) -> Batch:
    rules = search.rules(tasks[0])
    runs = np.zeros(len(tasks), rules.state)
    rows = np.zeros((len(tasks), ROW_COUNT, max(task.problem.n for task in tasks) + 1), np.int32)
    replications = [Replication(task, search, runs[index : index + 1], rows[index]) for index, task in enumerate(tasks)]
    return Batch(replications, rules, runs, rows)
