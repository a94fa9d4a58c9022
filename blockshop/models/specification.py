"""What a model for OR-Tools is built from, and how it tells of what its solver finds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from blockshop.problem.appending import ORIGIN, RELEASE, WEIGHT
from blockshop.problem.lines import LinesProblem
from blockshop.problem.no_wait import is_tour
from blockshop.problem.problem import Problem
from blockshop.problem.tables import Tables

MilpSolver = Literal["scip", "highs"]
Formulation = Literal["intervals", "circuit"]

# Called with what is new of `sequence`, `lower_bound`, `iterations` and `out_of_time`, from any thread.
Notify = Callable[..., None]

_MEGABYTES_PER_TERM = 2e-3


@dataclass(frozen=True)
class Specification:
    """Without a start and a lower bound, a model of a plain blocking line is as the paper prints it."""

    problem: Problem
    model: MilpSolver | Formulation  # the MILP on a solver, or a formulation for CP-SAT
    start: list[int] | None = None
    lower_bound: int = 0
    seed: int = 0
    arcs: NDArray[np.bool_] | None = None  # of a no-wait tour: those that are worth taking, or None for all

    @cached_property
    def tables(self) -> Tables:
        return self.problem.tables()

    @cached_property
    def releases(self) -> list[int]:
        return self._terms(RELEASE)

    @cached_property
    def weights(self) -> list[int]:
        return self._terms(WEIGHT)

    @cached_property
    def origins(self) -> list[int]:
        return self._terms(ORIGIN)

    def _terms(self, column: int) -> list[int]:
        return self.tables.jobs[: self.problem.n, self.tables.m + column].tolist()

    @cached_property
    def horizon(self) -> int:
        """Some optimal schedule ends no later."""
        if self.start is None or not self.problem.is_makespan:
            return self.problem.horizon
        frozen_ends = self.problem.frozen_ends if isinstance(self.problem, LinesProblem) else ()
        return max([*frozen_ends, *(line.end for line in self.by_line)])

    @cached_property
    def end(self) -> int:
        """Of the start on one line."""
        return max((visit.moments[-1] for visit in self.tables.visits(self.start or [])), default=0)

    @cached_property
    def by_line(self) -> list["Specification"]:
        """Each line alone, with its part of the start."""
        if not isinstance(self.problem, LinesProblem):
            return [self]
        lines = zip(self.problem.parts, self.problem.split(self.start or []), strict=True)
        return [Specification(part, self.model, jobs.tolist()) for part, jobs in lines]

    def ordered_jobs(self) -> NDArray[np.bool_]:
        """The jobs that the interval model keeps in one order with every other by constraints.

        On a line with nothing more, blocking forces that order, unless a job can pass a machine in no time. But saying
        so makes proofs far shorter, so it is said of all jobs while the constraints are few.
        """
        problem = self.problem
        are_all = bool(problem.features) or problem.n * problem.times.size <= 100_000
        return (problem.times == 0).any(axis=1) | are_all

    def megabytes(self) -> float:
        """An estimate of what the solver needs before it searches."""
        if self.model in get_args(Formulation) and is_tour(self.problem):
            return (self.problem.n**2 if self.arcs is None else int(self.arcs.sum())) * _MEGABYTES_PER_TERM
        return sum(line._megabytes_of_one_line() for line in self.by_line)

    def _megabytes_of_one_line(self) -> float:
        n, slots = self.problem.n, len(self.problem.slots)
        if self.model == "intervals":
            orders = int(self.ordered_jobs().sum()) * (2 if self.problem.setups else 1)
            return n * slots * (20 + orders) * _MEGABYTES_PER_TERM
        weight_levels = 0 if self.model == "circuit" else len(set(self.weights) - {0})
        return n * n * (slots + weight_levels) * _MEGABYTES_PER_TERM
