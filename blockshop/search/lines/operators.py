"""The operators that improve a child on several lines: one works across the lines, and one within each."""

from dataclasses import asdict, dataclass

from blockshop.cpu.lines.plant import has_vectors, placing_steps
from blockshop.problem.line_offers import END, SUM
from blockshop.problem.lines import LinesProblem
from blockshop.rules.requests import BEST, CANDIDATE, EVALUATE, UNKNOWN
from blockshop.search.lines.annealing import anneal_lines, empty_annealer
from blockshop.search.lines.exchanging import empty_exchanger, exchange_between_lines
from blockshop.search.population.annealing import LARGEST_TOLERANCE
from blockshop.search.population.engine import Child, Member
from blockshop.search.population.operators import Grouping, Steer, warming_for
from blockshop.search.task import Incumbent, Jobs, Task
from blockshop.support.budget import Budget
from blockshop.support.packing import packed

_SLICE = 200_000  # steps through a slot, between two looks at the clock
_DEPTH = 0.9  # of the guide's level, in mean times


@dataclass(frozen=True)
class Mixing:
    """The settings of the annealing across the lines, as `annealing.STATE` explains them. Tuned on generated lines."""

    most_strings: int = 3
    longest_string: int = 3
    open_share: int = 10
    reach: int = 2**31
    longest_segment: int = 2
    unequal_share: int = 30
    tail_share: int = 15
    margin: float = 1.5
    slope: float = 0.15
    cooling: float = 1.0  # at 1, the temperature is the child's. Otherwise it finds itself, as in `Steer`
    hottest: float = LARGEST_TOLERANCE


class Across:
    """Ruin and recreate. For the makespan on the vector kernels, as many sweeps of exchanges take turns with it."""

    def __init__(self, best: Incumbent, task: Task, settings: Mixing, share: float = 1) -> None:
        problem = task.problem
        assert isinstance(problem, LinesProblem)
        self._best = best
        self._share = share
        self._slice = 1 + _SLICE // placing_steps(problem)
        self._work = work = packed(empty_annealer(problem))
        has_sweeps = problem.is_makespan and has_vectors(problem)
        self._exchanger = packed(empty_exchanger(problem, work)) if has_sweeps else None
        self._run = run = work.runs[0]
        for name, value in asdict(settings).items():
            run[name] = value
        run["depth"] = _DEPTH * float(problem.times.mean()) + 1
        run["temperature"] = min(problem.unit_temperature / 10 + 1, settings.hottest)
        run["random_state"] = task.seed
        run["best_cost"] = UNKNOWN

    def __call__(self, child: Child) -> None:
        run, best, work = self._run, self._best, self._work
        work.current[:] = child.current.sequence
        run["good_enough"] = max(best.task.target, best.lower_bound)
        run["warming"] = warming_for(run["cooling"], child.heat)
        if run["cooling"] == 1:
            (run["temperature"],) = child.temperatures
        budget = child.budget.part(self._share * child.budget.remaining())
        steps = UNKNOWN if child.steps is None else child.steps - int((1 - self._share) * child.steps)
        while True:
            if self._exchanger is not None:
                steps -= best.claim(exchange_between_lines(self._exchanger, min(self._slice, steps // 2)))
            steps -= best.claim(anneal_lines(work, min(self._slice, steps)))
            if run["best_cost"] < best.cost:
                best.offer(work.best, run["best_cost"])
            if steps <= 0 or budget.expired() or best.over():
                break
        child.current = Member(work.current.copy(), self._smooth_cost())

    def _smooth_cost(self) -> int:
        """By which a population is culled. The makespan alone would be too noisy."""
        plant = self._work.plant
        ends = plant.offers[:, END]
        return int(plant.offers[:, SUM].sum()) + plant.makespan_weight * int(ends.max() + 2 * ends.mean()) // 3


class Within:
    """On each line in turn, the moves that know families. It takes the share of the child that `Across` leaves."""

    def __init__(self, best: Incumbent, task: Task, settings: Grouping, share: float) -> None:
        assert isinstance(task.problem, LinesProblem)
        self._problem = task.problem
        self._best = best
        self._share = share
        parts = enumerate(task.problem.in_lots())
        self._walks = [_OnOneLine(best, Task(part, seed=task.seed ^ line), settings) for line, part in parts]

    def __call__(self, child: Child) -> None:
        problem = self._problem
        currents = problem.split(child.current.sequence)
        bests = currents.copy()
        jobs_left = problem.first_seam
        steps_left = None if child.steps is None else int(self._share * child.steps)
        for line, (walk, jobs) in enumerate(zip(self._walks, bests.copy(), strict=True)):
            if len(jobs):
                share = len(jobs) / jobs_left
                steps = None if steps_left is None else round(share * steps_left)
                currents[line], bests[line] = walk.along(
                    jobs, child, steps, child.budget.part(share * child.budget.remaining())
                )
                jobs_left -= len(jobs)
                steps_left = steps_left and steps_left - (steps or 0)
        self._best.offer(problem.joined(bests))
        sequence = problem.joined(currents)
        child.current = Member(sequence, self._best.offer(sequence))


class _OnOneLine(Steer):
    def along(self, jobs: Jobs, child: Child, steps: int | None, budget: Budget) -> tuple[Jobs, Jobs]:
        """Walk from a sequence of some of the jobs. Returns where it ends, and the best on its way."""
        run, length = self._run, len(jobs)
        self.rows[[CANDIDATE, BEST], :length] = jobs
        run["jobs"] = run["length"] = length
        run["request"] = EVALUATE
        run["is_answered"] = False
        run["best_cost"] = UNKNOWN
        run["good_enough"] = -1
        self.set_heat(child)
        self._go(steps, budget)
        return self.rows[CANDIDATE, :length].copy(), self.rows[BEST, :length].copy()
