"""The makespan of a no-wait line as a tour: branch and bound takes turns with a local search."""

from math import inf

import numpy as np
from numpy.typing import NDArray

from blockshop.models.trees.subtours import SubtourTree
from blockshop.problem.no_wait import arc_lengths
from blockshop.search.population.engine import best_sequence
from blockshop.search.task import Incumbent
from blockshop.search.tour import TourSearch
from blockshop.support.budget import Budget
from blockshop.support.threads import share_out

_CELLS_IN_A_TURN = 2 * 10**7  # a node reads up to n² arcs, and a turn should take milliseconds
_MOST_NODES_IN_A_TURN = 1000
_KICKS_IN_A_TURN = 2000


class TourSolver:
    """For a problem that `is_tour`. It begins by offering the bound of the assignment, and its patched tour."""

    def __init__(self, best: Incumbent, budget: Budget) -> None:
        self._best = best
        self._tree = tree = SubtourTree(arc_lengths(best.task.problem), budget)
        tour = tree.best_tour()
        best.offer(tour[1:], tree.root_bound + int(tree.reduced[tour, np.roll(tour, -1)].sum()))
        best.prove(tree.root_bound)

    def solve(self, budget: Budget, steps: int | None = None, branches: bool = True) -> int:
        """Go on until the run or this part of it is over. Returns the nodes and kicks that it took.

        Further threads only search. With a limit on steps there are none, so that it repeats exactly.
        """
        best, tree = self._best, self._tree
        n = best.task.problem.n
        limit = inf if steps is None else steps
        nodes_in_a_turn = min(_MOST_NODES_IN_A_TURN, 1 + _CELLS_IN_A_TURN // n**2)

        def take_turns(thread: int) -> int:
            search = None
            used = 0
            while used < limit and not best.over() and not budget.expired():
                if thread == 0 and branches:
                    used += self._branch(int(min(nodes_in_a_turn, (limit - used + 1) / 2)))
                kicks = int(min(_KICKS_IN_A_TURN, limit - used))
                if kicks and not best.over():
                    search = search or TourSearch(tree.reduced, best.task.seed + thread)
                    tour, length = search.improved(np.append(n, best_sequence(best)), kicks)
                    best.offer(tour[1:], tree.root_bound + length)
                    used += kicks
            return used

        threads = budget.threads if steps is None else 1
        return sum(share_out(take_turns, range(threads), threads, budget.interrupt))

    def arcs_worth_taking(self) -> NDArray[np.bool_]:
        """No other is in a tour that is as short as the best."""
        return self._tree.reduced <= self._best.cost - self._tree.root_bound

    def _branch(self, nodes: int) -> int:
        best, tree = self._best, self._tree
        used = 0
        while tree.can_branch and used < nodes and not best.over():
            cutoff = best.cost
            more, length = tree.explore(cutoff, nodes - used)
            if length < cutoff:
                best.offer(tree.best_tour()[1:], length)
            best.prove(tree.lower_bound)
            used += more
        return used
