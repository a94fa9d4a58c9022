"""The schemes for any problem: a few sequences cool down side by side, and the worst go over to the best.

This is population annealing (Hukushima and Iba, 2003). At each stage, each member passes the operators once.
"""

from collections.abc import Iterator
from dataclasses import replace
from random import Random

import numpy as np

from blockshop.cpu.costing import CostFunction
from blockshop.cpu.general.insertion import workspace_bytes
from blockshop.problem.lots import LotProblem
from blockshop.problem.problem import Problem
from blockshop.search.population.annealing import LARGEST_TOLERANCE, ZONES
from blockshop.search.population.engine import Child, Member, Operator, Temperatures, best_sequence
from blockshop.search.population.operators import (
    Anneal,
    Annealing,
    Grouping,
    Recreate,
    Recreating,
    Steer,
    descend_from_best,
    spread_of,
    warming_for,
)
from blockshop.search.task import Incumbent, Jobs, Task
from blockshop.support.budget import Budget
from blockshop.support.machine import spare_memory

# Tuned on generated instances. Heats are at the start of a cooling and at its end.
HOT = (0.125, 0.025)
MILD = (0.055, 0.015)  # keeps the outline of its start
WARM = (0.06, 0.015)  # where jobs come in families
COLD = (0.02, 0.003)
STAGES = 30
RECREATING_SHARE = 0.3
GROUPING_SHARE = 0.15  # this and the next three are for jobs that come in families
RECREATING_SHARE_IN_RUNS = 0.45
RUINS_OF_RUNS = 25  # percent
RADIUS_IN_RUNS = 3
JOBS_IN_A_FAMILY = 3  # on average, from which the moves know families
CULLED_SHARE = 0.1  # of the members, at each stage
AMPLE_ITERATIONS = 1.5  # times the square of the jobs: with so many, a hot start catches up with any beam
MOST_MEMBERS = 100
DEVICE_WINDOW = 32  # a position for each thread of a warp
LEAST_SPREAD = 0.3  # of the times' own standard deviation
SETUP_WEIGHT = 1.5  # on the standard deviation of the setups, on the machine where that is largest
NEARLY_LATE = 2  # mean times before its due date, from which on a job counts as partly late
FRONT_SHARE = 0.1  # of each zone's temperature is that of the first

ACCEPTANCES = (0.05, 0.002)  # the heats for lots
AMPLE_LOT_ITERATIONS = 10  # for each lot
LOTS_IN_A_ZONE = 40
LOT_MOVES = Grouping(reach=25, job_share=55, run_share=20, swap_share=25, join_share=70, cooling=0.9)

MOST_CELLS_TO_RECREATE = 2_000_000  # jobs times slots. With more, a step takes a second and its tables 500 MB
_ANNEALING_BYTES = 40  # for each cell


def iteration_seconds(problem: Problem) -> float:
    """About how long an iteration takes. Only plans depend on it, never a limit."""
    return 6e-6 * (len(problem.slots) + 4) * (2 if problem.setups else 1)


class Thermostat:
    """From a heat, which is the same for every problem, to the temperatures along a sequence.

    A temperature is an amount of time, multiplied by what a tick of delay costs. For a sum that is the weight of the
    late jobs that follow, so it falls from the front of the sequence to its end.
    """

    def __init__(self, problem: Problem, counts_lateness: bool = True) -> None:
        """Where only the makespan is left to improve, a delay costs the same everywhere, whatever is late."""
        self._costs = CostFunction(problem) if counts_lateness else None
        self._margin = NEARLY_LATE * float(problem.times.mean())
        self._middles = (2 * np.arange(ZONES) + 1) * problem.n // (2 * ZONES)
        weights = problem.weights
        self._least_weight = 1.0 if weights is None else float(weights.mean())
        setups = max((float(table.std()) for table in problem.setups.values()), default=0.0)
        self._spread = max(spread_of(problem), LEAST_SPREAD * float(problem.times.std())) + SETUP_WEIGHT * setups

    def temperatures(self, heat: float, sequence: Jobs) -> Temperatures:
        if self._costs is None:
            return (heat * self._spread,) * ZONES
        late_weights = self._costs.late_weights(sequence, self._margin)
        weights = FRONT_SHARE * late_weights[0] + (1 - FRONT_SHARE) * late_weights[self._middles]
        return tuple((heat * self._spread * weights.clip(min=self._least_weight)).tolist())


class Stages:
    """What the schemes that cool have in common. They plan by the limit on iterations, or else by the time."""

    member_iterations: float  # times the square of the jobs: what each member should get

    def __init__(self, best: Incumbent, size: int | None, thread_bytes: int) -> None:
        self._best = best
        self._task = task = best.task
        self._size = size
        self._random = Random(task.seed)
        self._members: list[Member] = []
        threads = max(1, min(task.budget.threads, spare_memory() // thread_bytes))
        self.seeds = [self._random.getrandbits(64) for _ in range(threads)]

    def admit(self, child: Child, thread: int) -> None:
        self._members.append(child.current)

    def device_start(self, index: int) -> Jobs:
        return best_sequence(self._best)

    def admit_from_device(self, member: Member) -> None:
        """If it is the best so far, the next round starts from it."""

    def _temperatures(self, heat: float, sequence: Jobs) -> Temperatures:
        raise NotImplementedError

    def _iteration_seconds(self) -> float:
        raise NotImplementedError

    def _round(self, heats: tuple[float, float], share: float) -> Iterator[list[Iterator[Child]]]:
        """The stages of one cooling from the best sequence, in a share of what is left."""
        best, budget = self._best, self._task.budget
        if best.over():
            return
        if budget.iterations is None:
            whole = budget.part(share * budget.remaining())
        else:
            whole = budget.part(iterations=int(self._iterations_in(share)))
        members = [Member(best_sequence(best), best.cost)] * self._size_for(share)
        first, last = heats
        for stage in range(STAGES):
            if best.over():
                return
            heat = first * (last / first) ** (stage / (STAGES - 1))
            temperatures = self._temperatures(heat, members[0].sequence)
            part = _part_of(whole, stage, STAGES)
            threads = min(len(self.seeds), len(members))
            self._members = []
            yield [self._children(members[thread::threads], heat, temperatures, part) for thread in range(threads)]
            members = sorted(self._members, key=lambda member: member.cost)
            culled = int(CULLED_SHARE * len(members) + self._random.random())
            members[len(members) - culled :] = members[:culled]

    def _rounds_for_lots(self) -> Iterator[list[Iterator[Child]]]:
        """With few iterations for each lot, a hot start would lose more of the rules' sequence than it wins back."""
        warmth = min(self._iterations_in(1) / (AMPLE_LOT_ITERATIONS * self._task.problem.n), 1)
        first, last = ACCEPTANCES
        return self._rounds((last + warmth * (first - last), last))

    def _rounds(self, heats: tuple[float, float]) -> Iterator[list[Iterator[Child]]]:
        """One long cooling, and then colder ones from the best sequence."""
        yield from self._round(heats, 0.98)
        while not self._best.over():
            yield from self._round((heats[1], heats[1] / 10), 1)

    def _children(
        self, members: list[Member], heat: float, temperatures: Temperatures, budget: Budget
    ) -> Iterator[Child]:
        for turn, member in enumerate(members):
            if not self._best.over():
                own = _part_of(budget, turn, len(members))
                yield Child(member, temperatures, own, own.iterations, heat)

    def _size_for(self, share: float) -> int:
        """The same number of members for each thread."""
        threads = len(self.seeds)
        affordable = self._iterations_in(share) / (self.member_iterations * self._task.problem.n**2)
        return self._size or threads * max(1, int(min(affordable, MOST_MEMBERS) / threads))

    def _iterations_in(self, share: float) -> float:
        """Of what is left, on all threads."""
        budget = self._task.budget
        if budget.iterations is not None:
            return share * (budget.iterations - self._best.iterations)
        return share * budget.remaining() * len(self.seeds) / self._iteration_seconds()


class Cooling(Stages):
    """For the general kernels. Where jobs come in families, some of the moves know them."""

    member_iterations = 4

    def __init__(self, best: Incumbent, thermostat: Thermostat, size: int | None, swaps: bool) -> None:
        problem = best.task.problem
        self._thermostat = thermostat
        self._annealing = Annealing() if swaps else Annealing(swap_share=0)
        self._grouping = None
        if has_runs(problem):
            self._grouping = Grouping() if swaps else Grouping(swap_share=0)
        self._recreating = None
        cells = problem.n * len(problem.slots)
        thread_bytes = cells * _ANNEALING_BYTES * (2 if self._grouping else 1)
        if cells <= MOST_CELLS_TO_RECREATE and workspace_bytes(problem) <= spare_memory():
            self._recreating = Recreating(spread=None, swaps=swaps)
            if self._grouping:
                self._recreating = replace(self._recreating, job_radius=RADIUS_IN_RUNS, run_share=RUINS_OF_RUNS)
            thread_bytes += workspace_bytes(problem)
            descend_from_best(best, self._recreating)
        super().__init__(best, size, thread_bytes)

    def operators(self, task: Task) -> list[Operator]:
        operators: list[Operator] = []
        if self._grouping:
            operators.append(Anneal(self._best, task, self._grouping, GROUPING_SHARE))
        if self._recreating is None:
            return [*operators, Anneal(self._best, task, self._annealing)]
        share = RECREATING_SHARE_IN_RUNS if self._grouping else RECREATING_SHARE
        return [
            *operators,
            Anneal(self._best, task, self._annealing, 1 - share),
            Recreate(self._best, task, self._recreating, share),
        ]

    def generations(self) -> Iterator[list[Iterator[Child]]]:
        """A short round gives a good sequence early. Where time is scarce, another tries whether a hot start gains."""
        if self._grouping:
            yield from self._round(WARM, 0.98)
        else:
            yield from self._round(MILD, 0.05)
            is_hot = self._iterations_in(1) > AMPLE_ITERATIONS * self._task.problem.n**2
            if not is_hot:
                mild_cost = self._best.cost
                yield from self._round(HOT, 0.15)
                is_hot = self._best.cost < mild_cost
            yield from self._round(HOT if is_hot else MILD, 0.95)
        while not self._best.over():
            yield from self._round(COLD, 1)

    def device_walk(self) -> Annealing:
        return Annealing(self._temperatures(MILD[1], best_sequence(self._best)), window=DEVICE_WINDOW)

    def _temperatures(self, heat: float, sequence: Jobs) -> Temperatures:
        return self._thermostat.temperatures(heat, sequence)

    def _iteration_seconds(self) -> float:
        return iteration_seconds(self._task.problem)


class LotCooling(Stages):
    """For lots. A heat is the share that is made of the moves that cost more."""

    member_iterations = 0.5

    def __init__(self, best: Incumbent, size: int | None, swaps: bool, hottest: float = LARGEST_TOLERANCE) -> None:
        problem = best.task.problem
        super().__init__(best, size, problem.n * (len(problem.slots) + 12) * 8)
        self._grouping = lot_moves(problem.n, problem, hottest)
        if not swaps:
            self._grouping = replace(self._grouping, swap_share=0)

    def operators(self, task: Task) -> list[Operator]:
        return [Steer(self._best, task, self._grouping)]

    def generations(self) -> Iterator[list[Iterator[Child]]]:
        return self._rounds_for_lots()

    def device_walk(self) -> Grouping:
        return replace(self._grouping, warming=warming_for(self._grouping.cooling, ACCEPTANCES[1]))

    def _temperatures(self, heat: float, sequence: Jobs) -> Temperatures:
        return ()

    def _iteration_seconds(self) -> float:
        problem = self._task.problem
        assert isinstance(problem, LotProblem)
        pieces = min(problem.pieces.n / problem.n, 50)
        return 2e-6 * (len(problem.slots) + 4) * (pieces + 1) + 3e-7 * problem.n


def lot_moves(length: int, problem: Problem, hottest: float) -> Grouping:
    """For a sequence of about so many lots."""
    zones = min(max(length // LOTS_IN_A_ZONE, 1), ZONES)
    first = min(problem.unit_temperature / 10 + 1, hottest)
    return replace(LOT_MOVES, temperatures=(first,) * ZONES, zones=zones, hottest=hottest)


def has_runs(problem: Problem) -> bool:
    """Whether changeovers are between families of several jobs each."""
    if not problem.setups or problem.families is None:
        return False
    return len(np.unique(problem.families)) * JOBS_IN_A_FAMILY <= problem.n


def _part_of(whole: Budget, index: int, count: int) -> Budget:
    """One of so many even parts: of the iterations if there is a limit on them, and otherwise of the time."""
    if whole.iterations is None:
        return whole.part(whole.remaining() / (count - index))
    return whole.part(iterations=(whole.iterations + index) // count)
