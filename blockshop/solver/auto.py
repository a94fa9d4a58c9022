"""The default solver: a proof where that is cheap, then beams for a start, then the improvement search."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain
from math import ceil
from typing import NamedTuple

from blockshop.cpu.costing import CostFunction
from blockshop.cpu.lines.plant import has_vectors
from blockshop.evaluator import choice
from blockshop.models.branching import branch_and_bound, improve_bound, is_worth_trying
from blockshop.models.instant import instant_bound
from blockshop.models.no_wait import TourSolver
from blockshop.problem.lines import LinesProblem
from blockshop.problem.lots import LotProblem, with_ties_broken
from blockshop.problem.no_wait import is_tour
from blockshop.problem.objective import CHANGEOVER_TIME_TERM, MAKESPAN_TERM
from blockshop.problem.problem import Problem
from blockshop.search.beam.search import Beam, cells, wide_beams
from blockshop.search.device import DEVICE_WALKS
from blockshop.search.engine import gains_from_gpu
from blockshop.search.greedy.settings import NEH, neh
from blockshop.search.lines.cooling import LinesCooling
from blockshop.search.population.annealing import LARGEST_TOLERANCE
from blockshop.search.population.cooling import Cooling, LotCooling, Thermostat, has_runs, iteration_seconds
from blockshop.search.population.engine import Scheme, best_sequence, evolve
from blockshop.search.population.memetic import Memetic, expected_steps, planned_steps, population_size
from blockshop.search.population.operators import step_seconds
from blockshop.search.population.regrouping import regroup
from blockshop.search.population.starts import rules_of_thumb
from blockshop.search.task import Incumbent, Jobs, Outcome, Phase, Task
from blockshop.support.budget import Budget
from blockshop.support.errors import real_number, whole_number

log = logging.getLogger(__name__)

_BOUND_SHARE = 0.02  # of a timed run
_FREE_NODES = 50_000  # under a limit on iterations. They prove 12 jobs
_NODES_PER_ITERATION = 20
_BEAM_CELLS_PER_SECOND = 1e10  # to turn a number of iterations into a width
_MOST_BEAM_SHARE = 0.6
_BEAM_JOBS = 1000  # at which the beam's share would be the whole
_TARDINESS_BEAM_JOBS = 500
_PLAIN_BEAM_JOBS = 300
_FLOW_TIME_BEAM_JOBS = 200
_TIE_SHARE = 0.15  # of the improvement search
_LEAST_TIE_SHARE = 0.02  # where it looks as if the last job will be late
_REGROUPING_SHARE = 0.03
_LOT_TIE_SHARE = 0.1
_ROOMY = 2  # times the slots of its stand-in, from which a line is first planned on that
_ROOMY_SHARE = 0.2  # that is left for the line itself
_NEH_JOBS = 500  # on several lines. With more, annealing from a rule of thumb may not catch up with NEH in time
_NEH_SHARE = 0.5  # of the time, at most
_DEVICE_WORTH_SECONDS = 20.0


@dataclass(frozen=True)
class Auto:
    """The parameters of the default solver. `docs/methods.md` explains each."""

    beam_share: float | None = None
    prices: bool = True
    swaps: bool = True
    population: int | None = None
    memory: float = 500

    def __post_init__(self) -> None:
        if self.beam_share is not None:
            real_number("beam_share", self.beam_share, 0, 0.99)
        if self.population is not None:
            whole_number("population", self.population, 1, 1000)
        real_number("memory", self.memory, 1)


AUTO = Auto()


def auto(task: Task, settings: Auto) -> Outcome:
    on_device = _takes_device(task)
    if task.budget.iterations is not None:  # so that the run repeats exactly
        task = replace(task, budget=replace(task.budget, threads=1))
    best = Incumbent(task)
    best.offer_start()
    if isinstance(task.problem, LinesProblem):
        return _solve_lines(best, settings, on_device)
    if isinstance(task.problem, LotProblem):
        return _solve_lots(best, settings, on_device)
    if is_tour(task.problem):
        return _solve_tour(best)
    return (_solve_plain if task.problem.is_plain else _solve_general)(best, settings, on_device)


def _solve_plain(best: Incumbent, settings: Auto, on_device: bool) -> Outcome:
    """There is a wide beam for each member of the population."""
    problem = best.task.problem
    if _try_to_prove(best, settings):
        return best.outcome()
    share = _beam_share(problem, settings, _PLAIN_BEAM_JOBS)
    count = settings.population or population_size(problem.n, (1 - share) * expected_steps(best.task))
    founders = _run_beams(best, settings, share, count, step_seconds(problem))
    if best.sequence is not None and best.over() not in (None, "iterations"):
        return best.outcome()
    return best.outcome(backend=evolve(best, Memetic(best, founders, settings.population, settings.swaps), on_device))


def _solve_tour(best: Incumbent) -> Outcome:
    budget, has_ties = best.task.budget, bool(best.task.problem.ties)
    _offer_rules_of_thumb(best)
    part = budget.part((1 - _REGROUPING_SHARE * has_ties) * budget.remaining())
    if not part.expired():
        best.iterations = TourSolver(best, part).solve(part, budget.iterations)
    if has_ties:
        regroup(best)
    return best.outcome(stopped_by=best.over() or "time")


def _solve_general(best: Incumbent, settings: Auto, on_device: bool) -> Outcome:
    """A phase for the cost, and then one for each term that breaks ties. Each leaves the later ones their shares."""
    problem = best.task.problem
    _offer_rules_of_thumb(best)
    if not _try_to_prove(best, settings) and not (has_runs(problem) and settings.beam_share is None):
        _run_beams(best, settings, _beam_share(problem, settings, _beam_jobs(problem)), 1, iteration_seconds(problem))
    phases = _Phases(best, settings, on_device)
    tie_breaks = [_TIE_BREAKS[term] for term in problem.ties]
    shares = [tie_break.share(best) for tie_break in tie_breaks]
    phases.lower_cost(phases.all_but(sum(shares)))
    for index, tie_break in enumerate(tie_breaks):
        tie_break.search(phases, phases.all_but(sum(shares[index + 1 :])))
    return best.outcome(backend=phases.backend, stopped_by=best.over() or "time")


def _solve_lots(best: Incumbent, settings: Auto, on_device: bool) -> Outcome:
    """A phase for the cost, and one in which less changeover, and then the shorter makespan, decide between equals."""
    problem = best.task.problem
    assert isinstance(problem, LotProblem)
    _offer_rules_of_thumb(best)
    phases = _Phases(best, settings, on_device)
    (with_ties,) = with_ties_broken([problem])
    if not (is_worth_trying(problem) and _try_to_prove(best, settings)):
        narrow = problem.with_less_room()
        if len(narrow.slots) * _ROOMY <= len(problem.slots):
            phases.cool_lots(Phase(best, phases.all_but(_ROOMY_SHARE), problem=narrow, target=-1, lower_bound=0))
        phases.cool_lots(Phase(best, phases.all_but(0 if with_ties is problem else _LOT_TIE_SHARE)))
    if with_ties is not problem and best.cost > best.task.target:
        phases.break_ties_of_lots(with_ties)
    return best.outcome(backend=phases.backend, stopped_by=best.over() or "time")


def _solve_lines(best: Incumbent, settings: Auto, on_device: bool) -> Outcome:
    """It has the phases of `_solve_lots`."""
    problem, budget = best.task.problem, best.task.budget
    assert isinstance(problem, LinesProblem)
    _offer_rules_of_thumb(best)
    if problem.first_seam > _NEH_JOBS and has_vectors(problem):
        neh([best.phase(budget.part(_NEH_SHARE * budget.remaining()), backend="cpu", traced=False)], NEH)
    phases = _Phases(best, settings, on_device)
    with_ties = problem.with_ties_broken()
    if not _try_to_prove(best, settings):
        phases.cool_lines(Phase(best, phases.all_but(0 if with_ties is None else _LOT_TIE_SHARE)))
    if with_ties is not None and best.cost > best.task.target:
        phase = Phase(best, phases.all_but(0), problem=with_ties, target=-1, lower_bound=instant_bound(with_ties))
        if best.over() == "optimal" and is_worth_trying(with_ties):
            _try_to_prove(phase, settings)
        phases.cool_lines(phase, hottest=with_ties.in_lots()[0].usual_tie_cost())
        best.prefer(best_sequence(phase))
    return best.outcome(backend=phases.backend, stopped_by=best.over() or "time")


class _Phases:
    """The searches that follow the beam on any problem."""

    def __init__(self, best: Incumbent, settings: Auto, on_device: bool) -> None:
        self._best = best
        self._settings = settings
        self._on_device = on_device
        self._seconds = best.task.budget.remaining()
        self.backend = "cpu"  # until a device has done its part

    def all_but(self, share: float) -> Budget:
        """What is left of the run, less a share for later phases."""
        budget = self._best.task.budget
        if (steps := planned_steps(self._best.task)) is None:
            return budget.part(max(0.0, budget.remaining() - share * self._seconds))
        return budget.part(iterations=ceil((1 - share) * (steps - self._best.iterations)))

    def lower_cost(self, budget: Budget) -> None:
        self._cool(Phase(self._best, budget), counts_lateness=True)

    def shorten_makespan(self, budget: Budget) -> None:
        """Go on at a cost in which the makespan decides between equal sums, unless the caller's target is reached."""
        best, problem = self._best, self._best.task.problem
        if best.cost <= best.task.target or budget.expired():
            return
        if best.over() != "optimal" and _ends_late(best):
            self.lower_cost(budget)
            return
        phase = Phase(best, budget, problem=problem.with_makespan_as_tie_break(), target=-1, lower_bound=0)
        if best.over() == "optimal":
            phase.prove(phase.cost - phase.makespan + instant_bound(problem.with_makespan_alone()))
            if is_worth_trying(problem):
                _try_to_prove(phase, self._settings)
        self._cool(phase, counts_lateness=False)

    def save_changeovers(self, _: Budget) -> None:
        regroup(self._best)

    def break_ties_of_lots(self, with_ties: LotProblem) -> None:
        best = self._best
        phase = Phase(best, self.all_but(0), problem=with_ties, target=-1, lower_bound=instant_bound(with_ties))
        if best.over() == "optimal" and is_worth_trying(with_ties):
            _try_to_prove(phase, self._settings)
        else:
            _offer_rules_of_thumb(phase)
        self.cool_lots(phase, hottest=with_ties.usual_tie_cost())
        best.prefer(best_sequence(phase))

    def cool_lots(self, phase: Phase, hottest: float = LARGEST_TOLERANCE) -> None:
        if not phase.over():
            self._evolve(phase, LotCooling(phase, self._settings.population, self._settings.swaps, hottest))

    def cool_lines(self, phase: Phase, hottest: float = LARGEST_TOLERANCE) -> None:
        if not phase.over():
            self._evolve(phase, LinesCooling(phase, self._settings.population, hottest))

    def _evolve(self, phase: Phase, scheme: Scheme) -> None:
        if (backend := evolve(phase, scheme, self._on_device)) != "cpu":
            self.backend = backend

    def _cool(self, phase: Phase, counts_lateness: bool) -> None:
        if phase.over() in (None, "iterations"):
            thermostat = Thermostat(self._best.task.problem, counts_lateness)
            self._evolve(phase, Cooling(phase, thermostat, self._settings.population, self._settings.swaps))


def _ends_late(best: Incumbent) -> bool:
    """If the last job is late, the cost itself presses for an early end."""
    return bool(CostFunction(best.task.problem).late_weights(best_sequence(best))[-1] > 0)


class _TieBreak(NamedTuple):
    share: Callable[[Incumbent], float]  # of the budget. A phase also gets all that those before it have left
    search: Callable[[_Phases, Budget], None]


def _makespan_share(best: Incumbent) -> float:
    return _LEAST_TIE_SHARE if _ends_late(best) else _TIE_SHARE


def _regrouping_share(best: Incumbent) -> float:
    """Regrouping takes time, and no iterations."""
    return _REGROUPING_SHARE if planned_steps(best.task) is None else 0


_TIE_BREAKS = {
    MAKESPAN_TERM: _TieBreak(_makespan_share, _Phases.shorten_makespan),
    CHANGEOVER_TIME_TERM: _TieBreak(_regrouping_share, _Phases.save_changeovers),
}


def _offer_rules_of_thumb(best: Incumbent) -> None:
    """No plan is worse than these."""
    for sequence in chain(rules_of_thumb(best.task.problem), best.task.suggestions):
        best.offer(sequence)


def _try_to_prove(best: Incumbent, settings: Auto) -> bool:
    """Returns whether the best sequence is proved optimal. Where a proof is out of reach, it only raises the bound."""
    task, budget = best.task, best.task.budget
    if not is_worth_trying(task.problem):
        if budget.iterations is None and task.target < 0:
            improve_bound(best, _BOUND_SHARE)
        return best.over() == "optimal"
    steps = planned_steps(task)
    nodes = None if steps is None else _FREE_NODES + _NODES_PER_ITERATION * steps
    proof = Incumbent(best.phase(budget.part(budget.remaining() / 2 if nodes is None else None)))
    branch_and_bound(proof, nodes=nodes, memory=settings.memory)
    best.prove(proof.lower_bound)
    return best.over() == "optimal"


def _run_beams(best: Incumbent, settings: Auto, share: float, count: int, seconds_of_step: float) -> list[Jobs]:
    """Returns the sequences of about `count` wide beams."""
    budget = best.task.budget
    if not share or best.over() == "target":
        return []
    width = None
    if (steps := planned_steps(best.task)) is not None:
        seconds = share / (1 - share) * steps * seconds_of_step
        width = 1 + int(seconds * _BEAM_CELLS_PER_SECOND / cells(best.task.problem) / count)
    beam_budget = budget.part(None if width else share * budget.remaining())
    return wide_beams(best.phase(beam_budget, start=None), Beam(width, settings.prices, settings.memory), count)[1]


def _beam_share(problem: Problem, settings: Auto, beam_jobs: int) -> float:
    return min(_MOST_BEAM_SHARE, problem.n / beam_jobs) if settings.beam_share is None else settings.beam_share


def _beam_jobs(problem: Problem) -> int:
    """The beam gains most under a sum, unless releases or setups mislead its estimate."""
    if problem.origins is None or problem.releases is not None or problem.setups:
        return _BEAM_JOBS
    return _TARDINESS_BEAM_JOBS if problem.origins.any() else _FLOW_TIME_BEAM_JOBS


def _takes_device(task: Task) -> bool:
    """A GPU joins only a timed run, since what it adds depends on its speed."""
    if task.backend == "gpu":
        choice.gpu()  # or else the error that names the cause
        if task.budget.iterations is not None:
            log.warning("With a limit on iterations, auto runs on the CPU alone, so that it repeats exactly.")
    if task.backend == "cpu" or task.budget.iterations is not None:
        return False
    if isinstance(task.problem, LotProblem | LinesProblem):  # whose kernels for a device bound nothing
        return task.backend == "gpu"
    is_long = task.budget.remaining() >= _DEVICE_WORTH_SECONDS and not is_worth_trying(task.problem)
    return task.backend == "gpu" or (is_long and gains_from_gpu([task] * DEVICE_WALKS))
