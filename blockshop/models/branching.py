"""Branch and bound, in passes under a rising threshold, as in iterative deepening.

A pass searches depth first for a cost below the threshold, and proves the threshold if there is none. Each pass is
several times the size of the one before, so little is lost by repeating, memory stays bounded, and a search that is
stopped has a good bound to show.
"""

from contextlib import suppress
from math import inf, log

from blockshop.models.instant import prove_by_assignment
from blockshop.models.no_wait import TourSolver
from blockshop.models.trees import lines, prefixes
from blockshop.models.trees.lots import branch_on_lots
from blockshop.models.trees.prefixes import PrefixTree
from blockshop.models.trees.stack import NO_FIND, Stack, Tree, stacks_at_root
from blockshop.models.trees.subsets import SubsetTree
from blockshop.models.trees.tours import TourTree
from blockshop.models.trees.windows import WIDTHS, WindowTree
from blockshop.problem.lines import LinesProblem
from blockshop.problem.lots import LotProblem
from blockshop.problem.no_wait import is_tour
from blockshop.problem.problem import Problem
from blockshop.search.task import Incumbent, Task
from blockshop.support import clock
from blockshop.support.budget import Budget
from blockshop.support.threads import share_out

MEMORY = 2000  # megabytes
_FILL_RATE = 5e8  # bytes of the table that a thread fills in a second, at a cautious guess
_GROWTH = 6  # of the nodes, from pass to pass
_TRIAL_SHARE = 0.25  # of the time that a wider tree needs for its root: what the tree at hand gets first
_MOST_ROOT_SHARE = 0.6  # of the time that is left
_MOST_JOBS_WORTH_TRYING = 16
_MOST_PLAIN_JOBS_WORTH_TRYING = 22
_MOST_LOTS_WORTH_TRYING = 9
_MOST_JOBS_WORTH_BRANCHING = 200  # for a bound. With more, a short search adds nothing to the root
_SECONDS_WORTH_COMPILING = 9.0
_MOST_BOUND_SECONDS = 0.5  # ten times as long would take only a twentieth off the gap
_QUICK_ROUNDS = 8


def branch_and_bound(best: Incumbent, *, nodes: int | None = None, memory: float = MEMORY) -> int:
    """Improve the sequence and the bound until they meet, the run is over, or `nodes` are used. Returns those used.

    A search with a limit on nodes takes one thread, so that it repeats exactly. `memory` is in megabytes.
    """
    best.ensure_sequence()
    if is_easy(best.task.problem):
        solve_easy(best)
        return 0
    if isinstance(best.task.problem, LinesProblem):
        if best.task.problem.first_seam <= lines.MOST_JOBS:
            return lines.branch_on_lines(best, inf if nodes is None else nodes)
        bound_root(best)
        return 0
    if is_tour(best.task.problem):
        return TourSolver(best, best.task.budget).solve(best.task.budget, nodes)
    if isinstance(best.task.problem, LotProblem):
        return branch_on_lots(best, inf if nodes is None else nodes)
    search = BranchAndBound(best, nodes, memory)
    search.bound_root()
    search.branch()
    return search.used


def bound_root(best: Incumbent) -> None:
    """By the assignment relaxation alone."""
    if isinstance(best.task.problem, LinesProblem):
        prove_by_assignment(best, best.task.budget)
    else:
        BranchAndBound(best, memory=0).bound_root()


def improve_bound(best: Incumbent, share: float) -> None:
    """Spend at most a share of a timed run on its bound. A short run compiles nothing for that."""
    problem = best.task.problem
    seconds = best.task.budget.remaining()
    budget = best.task.budget.part(min(share * seconds, _MOST_BOUND_SECONDS))
    prove_by_assignment(best, budget, _QUICK_ROUNDS)
    if problem.is_plain and problem.n <= _MOST_JOBS_WORTH_BRANCHING and seconds >= _SECONDS_WORTH_COMPILING:
        bounding = Incumbent(Task(problem, budget, lower_bound=best.lower_bound))
        branch_and_bound(bounding, memory=0)
        best.prove(bounding.lower_bound)
        if bounding.over() == "optimal" and bounding.sequence is not None:
            best.offer(bounding.sequence, bounding.cost)


def is_worth_trying(problem: Problem) -> bool:
    """Whether `branch_and_bound` is likely to finish its proof in a few seconds."""
    if isinstance(problem, LinesProblem):
        return lines.is_small(problem)
    if isinstance(problem, LotProblem):
        return problem.n <= _MOST_LOTS_WORTH_TRYING
    most_jobs = _MOST_PLAIN_JOBS_WORTH_TRYING if problem.is_plain else _MOST_JOBS_WORTH_TRYING
    return problem.n <= most_jobs or is_easy(problem)


def is_easy(problem: Problem) -> bool:
    """One job, or the makespan of a plain blocking line of at most two machines."""
    return problem.n == 1 or (problem.is_plain and problem.m <= 2)


def solve_easy(best: Incumbent) -> None:
    """Offer an optimal sequence, and prove it."""
    with clock.compiling():
        from blockshop.models.gilmore_gomory import gilmore_gomory
    problem = best.task.problem
    best.offer(gilmore_gomory(problem.times) if problem.n > 1 else [0])
    best.prove(best.cost)


class BranchAndBound:
    """Its two stages, for a problem that is not easy."""

    def __init__(self, best: Incumbent, nodes: int | None = None, memory: float = MEMORY) -> None:
        self._best = best
        self._problem = best.task.problem
        self._budget = best.task.budget
        self._limit = inf if nodes is None else nodes
        self._threads = self._budget.threads if nodes is None and self._problem.n > 12 else 1
        self._memory = memory
        self.tree = self._first_tree()
        self.used = 0

    def _first_tree(self) -> Tree | None:
        """The table of subsets is far stronger, if there is room and time for it."""
        problem, memory = self._problem, self._memory
        if not problem.is_plain:
            return PrefixTree(problem, memory / self._threads) if problem.n <= prefixes.MAX_JOBS else None
        size = SubsetTree.bytes_needed(problem)
        is_in_time = size / _FILL_RATE / self._threads <= self._budget.remaining() and 2**problem.n <= self._limit
        if size <= memory * 1e6 and is_in_time:
            with suppress(MemoryError):
                return SubsetTree(problem)
        return TourTree(problem) if TourTree.fits(problem, self._budget) else None

    def bound_root(self) -> None:
        if self.tree is None:
            prove_by_assignment(self._best, self._budget)
        else:
            self.used += self.tree.bound_root(self._best, self._threads, self._limit)

    def branch(self) -> None:
        """Unless nodes are limited, tours that do not soon finish give way to ever wider windows."""
        for width in WIDTHS:
            if self._is_worth_widening(width):
                self._raise_threshold(self._budget.part(_TRIAL_SHARE * self._root_seconds(width)))
                self._widen(width)
        self._raise_threshold(self._budget)

    def _root_seconds(self, width: int) -> float:
        return WindowTree.root_seconds(self._problem, width, self._threads)

    def _is_worth_widening(self, width: int) -> bool:
        if self._limit < inf or not isinstance(self.tree, TourTree | WindowTree):
            return False
        is_in_time = self._root_seconds(width) <= _MOST_ROOT_SHARE * self._budget.remaining()
        return is_in_time and WindowTree.fits(self._problem, width, self._memory)

    def _widen(self, width: int) -> None:
        """Keep the tree of the higher root. On a line with one slow machine, that is the tours'."""
        assert isinstance(self.tree, TourTree | WindowTree)
        if self._best.over():
            return
        with suppress(MemoryError):
            wider = WindowTree(self._problem, width, self.tree if isinstance(self.tree, WindowTree) else None)
            wider.bound_root(self._best, self._threads, self._limit)
            if wider.root_bound > self.tree.root_bound:
                self.tree = wider

    def _raise_threshold(self, budget: Budget) -> None:
        """Make pass after pass, within a part of the run."""
        best = self._best
        rise = max(1.0, best.lower_bound / 200)
        previous_size = 0
        while self.tree is not None and not best.over() and self.used < self._limit:
            used_before = self.used
            started = clock.now()
            threshold = best.lower_bound + max(1, round(rise))
            if threshold + rise / 2 >= best.cost:
                threshold = best.cost
            if not self._pass(self.tree, threshold, budget):
                return
            best.prove(min(threshold, best.cost))

            # The size of a pass grows about exponentially with its threshold. Aim at the largest that can be finished.
            size = max(1, self.used - used_before)
            seconds = max(1e-6, clock.now() - started)
            affordable = 0.8 * min((self._limit - self.used) / size, budget.remaining() / seconds)
            growth = min(_GROWTH, max(1.05, affordable))
            if previous_size:
                rise *= min(2.0, log(growth) / log(max(1.01, size / previous_size)))
            previous_size = size

    def _pass(self, tree: Tree, threshold: int, budget: Budget) -> bool:
        """Search the whole tree for costs below the threshold. False if it was stopped."""
        best = self._best
        allowed = self._limit - self.used

        def search(stack: Stack) -> int:
            explore = tree.explorer()
            used = 0
            while not stack.is_finished() and used < allowed and not best.over() and not budget.expired():
                nodes, cost = explore(stack, min(threshold, best.cost), int(min(tree.slice_nodes, allowed - used)))
                used += nodes
                if cost != NO_FIND:
                    best.offer(tree.jobs[stack.sequence()], cost)
            return used

        stacks = stacks_at_root(self._problem.n, tree.shared_depth, self._threads)
        self.used += sum(share_out(search, stacks, self._threads, self._budget.interrupt))
        return all(stack.is_finished() for stack in stacks)
