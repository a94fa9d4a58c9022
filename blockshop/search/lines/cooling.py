"""The scheme for several lines."""

from collections.abc import Iterator
from dataclasses import replace

from blockshop.cpu.lines.plant import has_vectors, placing_steps
from blockshop.problem.lines import LinesProblem
from blockshop.search.greedy.settings import IGQ2, Greedy
from blockshop.search.lines.operators import Across, Mixing, Within
from blockshop.search.population.annealing import LARGEST_TOLERANCE
from blockshop.search.population.cooling import LEAST_SPREAD, Stages, lot_moves
from blockshop.search.population.engine import Child, Operator, Temperatures
from blockshop.search.population.operators import spread_of
from blockshop.search.task import Incumbent, Jobs, Task

# Tuned on generated instances. Heats are at the start of a cooling and at its end.
MAKESPAN_HEATS = (0.22, 0.05)  # times the spread
SUM_HEATS = (0.25, 0.008)  # the share that is made of the steps that cost more
SUM_MIXING = Mixing(longest_string=4, open_share=30, cooling=0.99)
LOT_MIXING = Mixing(longest_string=4, open_share=100, reach=8, cooling=0.9)
ACROSS_SHARE = 0.7  # for lots


class LinesCooling(Stages):
    """Lots, and lines that the vector kernels cannot serve together, also get the moves of one line."""

    member_iterations = 300

    def __init__(self, best: Incumbent, size: int | None, hottest: float = LARGEST_TOLERANCE) -> None:
        problem = best.task.problem
        assert isinstance(problem, LinesProblem)
        self._problem = problem
        self._has_vectors = has_vectors(problem)
        self._hottest = hottest
        self._spread = max(spread_of(problem), LEAST_SPREAD * float(problem.times.mean()))
        super().__init__(best, size, sum(problem.n * (len(part.slots) + 12) * 24 for part in problem.parts))

    def operators(self, task: Task) -> list[Operator]:
        if self._has_vectors:
            return [Across(self._best, task, Mixing() if self._problem.is_makespan else SUM_MIXING)]
        moves = lot_moves(self._problem.first_seam // len(self._problem.parts), self._problem, self._hottest)
        return [
            Across(self._best, task, replace(LOT_MIXING, hottest=self._hottest), ACROSS_SHARE),
            Within(self._best, task, moves, 1 - ACROSS_SHARE),
        ]

    def generations(self) -> Iterator[list[Iterator[Child]]]:
        if not self._has_vectors:
            return self._rounds_for_lots()
        return self._rounds(MAKESPAN_HEATS if self._problem.is_makespan else SUM_HEATS)

    def device_walk(self) -> Greedy:
        return IGQ2

    def _temperatures(self, heat: float, sequence: Jobs) -> Temperatures:
        """For the makespan, whose guide is a mean over the lines."""
        return (heat * self._spread / len(self._problem.parts),)

    def _iteration_seconds(self) -> float:
        return 5e-7 + placing_steps(self._problem) * (2e-9 if self._has_vectors else 3e-10)
