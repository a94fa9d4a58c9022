"""From an instance and its frozen jobs to a problem, and from the problem's sequences back to solutions."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.instance import Instance
from blockshop.instances.orders import check_together, first_rows, gathered, keeps_orders_together
from blockshop.instances.several_lines import is_list, of_single_line, with_frozen
from blockshop.instances.solution import Sequences, Solution, permutation
from blockshop.problem import reference
from blockshop.problem.lines import LinesProblem, lines_problem
from blockshop.problem.lot_building import in_lots
from blockshop.problem.objective import MAKESPAN, Objective
from blockshop.problem.problem import Integers, Problem, beyond_the_formula
from blockshop.support.errors import InputError

Jobs = NDArray[np.int32]


def problem_to_solve(
    instance: Instance, objective: Objective | str = MAKESPAN, frozen: Sequences | None = None
) -> Problem:
    """By default the frozen jobs are the instance's."""
    return Posed(instance, objective, frozen).problem


class Posed:
    """The problem has the pieces that are not frozen, or their lots, in the order of their rows.

    Attributes:
        given: For each line, the jobs that the instance or the caller has frozen.
        frozen: Those that the problem leaves out. An order that is partly frozen goes on first, if it is the last on
            its line. A problem has at least one job: if all are frozen, the last is left to it, with no other place.
        frozen_lines: The line of each of those, and of that last one.
        free: The rows of the others.
    """

    def __init__(
        self, instance: Instance, objective: Objective | str = MAKESPAN, frozen: Sequences | None = None
    ) -> None:
        self.instance = instance
        self.objective = Objective.of(objective)
        self.given = frozen_by_line(instance, frozen)
        self.frozen = [_with_rest_of_last_order(instance, jobs) for jobs in self.given]
        self.frozen_lines = {job: line for line, jobs in enumerate(self.frozen) for job in jobs}
        if sum(map(len, self.frozen)) == instance.n:
            lines = zip(self.frozen, instance.by_line, strict=True)
            not_all_started = [jobs for jobs, line in lines if len(jobs) > len(line.frozen or ())]
            (not_all_started or list(filter(None, self.frozen)))[-1].pop()
        self.free: Integers = np.delete(np.arange(instance.n), list(chain(*self.frozen)))

    @cached_property
    def problem(self) -> Problem:
        instance, objective, free = self.instance, self.objective, self.free
        objective.check(instance)
        beyond = frozenset[str]().union(*(beyond_the_formula(line, objective) for line in set(instance.by_line)))
        has_orders = instance.orders and len(np.unique(np.take(first_rows(instance), free))) < len(free)
        if has_orders and (keeps_orders_together(instance) or instance.lines):
            beyond |= {"orders"}
        lines = list(zip(instance.by_line, map(tuple, self.frozen), strict=True))
        parts = {(line, frozen): self._on_one_line(line, frozen, beyond) for line, frozen in set(lines)}
        if not instance.lines:
            return parts[lines[0]]
        first = parts[lines[0]]
        leaders = free[[first.pieces_of([job])[0] for job in range(first.n)]]
        frozen_ends = [reference.makespan(line, frozen) for line, frozen in lines]
        return lines_problem([parts[line] for line in lines], self._allowed()[:, leaders], frozen_ends)

    def _on_one_line(self, line: Instance, frozen: Sequence[int], beyond: frozenset[str]) -> Problem:
        if beyond:
            return in_lots(line, self.objective, frozen, self.free, beyond)
        return Problem.of(line, self.objective, frozen).with_only(self.free, frozen)

    def _allowed(self) -> NDArray[np.bool_]:
        """[line, row]. An order that has begun on a line stays there."""
        instance = self.instance
        allowed = (
            np.ones((len(self.frozen), instance.n), np.bool_) if instance.allowed is None else instance.allowed.copy()
        )
        firsts = np.array(first_rows(instance))
        for first, line in {firsts[job]: line for job, line in self.frozen_lines.items()}.items():
            allowed[:, firsts == first] = (np.arange(len(allowed)) == line)[:, None]
        return allowed

    def start_of(self, given: Sequences) -> Jobs:
        """A user's start, which is checked."""
        solution = Solution.of(self.instance, given)
        for jobs, frozen in zip(solution.sequences, self.given, strict=True):
            if jobs[: len(frozen)] != frozen:
                raise InputError("The start must begin with the frozen jobs, in their order.")
            check_together(self.instance, jobs, len(frozen), "The start")
        return self.jobs_of(solution.sequences)

    def gathered(self, given: Sequences) -> list[list[int]]:
        """The same solution with the pieces of each order together."""
        pairs = zip(Solution.of(self.instance, given).sequences, self.given, strict=True)
        return [gathered(self.instance, jobs, len(frozen)) for jobs, frozen in pairs]

    def jobs_of(self, sequences: Iterable[Sequence[int]]) -> Jobs:
        """From the rows on each line, with or without the frozen ones, to a sequence of the problem."""
        problem, free = self.problem, self.free
        pieces = [np.searchsorted(free, np.compress(np.isin(rows, free), rows)) for rows in sequences]
        if not isinstance(problem, LinesProblem):
            return problem.jobs_of(pieces[0])
        by_line = [part.jobs_of(own) for part, own in zip(problem.parts, pieces, strict=True)]
        kept = [jobs[problem.allowed[line, jobs]] for line, jobs in enumerate(by_line)]
        return problem.completed(
            problem.joined(kept), np.setdiff1d(np.arange(problem.first_seam), np.concatenate(kept))
        )

    def solution_of(self, jobs: Jobs) -> Solution:
        """And back. It is checked."""
        problem, instance = self.problem, self.instance
        if not (instance.lines or instance.orders or self.given[0]):
            return Solution.of(instance, jobs)
        parts = (
            zip(problem.parts, problem.split(jobs), strict=True)
            if isinstance(problem, LinesProblem)
            else [(problem, jobs)]
        )
        rows: list[Any] = [self.free[part.pieces_of(own)].tolist() if len(own) else [] for part, own in parts]
        return Solution.of(instance, [[*frozen, *free] for frozen, free in zip(self.frozen, rows, strict=True)])


def frozen_by_line(instance: Instance, jobs: Any) -> list[list[int]]:
    """The caller may freeze more jobs than the instance does, but not others in their place."""
    started = [list(line.frozen or ()) for line in instance.by_line]
    if jobs is None:
        return started
    try:
        if instance.lines:
            lists = (list(jobs) or [[]] * len(started)) if is_list(jobs) else jobs
            frozen = [list(line.frozen or ()) for line in with_frozen(instance, lists).by_line]
        else:
            frozen = [permutation(of_single_line(jobs), instance.n, is_whole=False)]
    except InputError as error:
        raise InputError(f"The frozen jobs are wrong. {error}") from None
    if any(more[: len(own)] != own for more, own in zip(frozen, started, strict=True)):
        raise InputError("The frozen jobs must begin with those of the instance, in their order.")
    return frozen


def _with_rest_of_last_order(instance: Instance, frozen: list[int]) -> list[int]:
    if not frozen or not keeps_orders_together(instance):
        return frozen.copy()
    firsts = np.array(first_rows(instance))
    return list(dict.fromkeys([*frozen, *np.flatnonzero(firsts == firsts[frozen[-1]]).tolist()]))
