"""The default solver: a proof where that is cheap, then beams for a start, then the improvement search."""

import logging
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from blockshop.evaluator import choice
from blockshop.models.branching import branch_and_bound, improve_bound, is_worth_trying
from blockshop.problem.problem import Problem
from blockshop.search.beam.search import Beam, cells, wide_beams
from blockshop.search.cooling.search import Cooling, iteration_seconds
from blockshop.search.cooling.temperatures import Thermostat
from blockshop.search.device import DEVICE_WALKS
from blockshop.search.engine import gains_from_gpu
from blockshop.search.memetic.search import Memetic, expected_steps, planned_steps, population_size
from blockshop.search.memetic.walk import step_seconds
from blockshop.search.task import Incumbent, Jobs, Outcome, Phase, Task
from blockshop.solver.regrouping import regroup
from blockshop.solver.ties import breaks_ties, ends_at_no_cost, tie_phase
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
    if not task.problem.is_plain:
        _offer_rules_of_thumb(best)
    if is_worth_trying(task.problem):
        if _try_to_prove(best, settings):
            regroup(best)
            return best.outcome()
    elif task.budget.iterations is None and task.target < 0:
        improve_bound(best, _BOUND_SHARE)
    founders = [] if best.over() in ("optimal", "target") else _run_beams(best, settings)
    if not task.problem.is_plain:
        return _cool(best, settings, on_device)
    if best.sequence is not None and best.over() not in (None, "iterations"):
        return best.outcome()
    memetic = Memetic(best, founders, settings.population, settings.swaps)
    memetic.run(on_device)
    return best.outcome(backend=memetic.backend)


def _offer_rules_of_thumb(best: Incumbent) -> None:
    """The jobs as they stand, and sorted by due date or by release. No plan is worse than these."""
    problem = best.task.problem
    best.offer(np.arange(problem.n))
    for keys in (problem.objective.origins, problem.releases):
        if keys is not None:
            best.offer(np.argsort(keys, kind="stable"))


def _try_to_prove(best: Incumbent, settings: Auto) -> bool:
    """Returns whether nothing is left to improve, not even the makespan among equal costs."""
    budget = best.task.budget
    steps = planned_steps(best.task)
    nodes = None if steps is None else _FREE_NODES + _NODES_PER_ITERATION * steps
    proof_budget = budget.part(budget.remaining() / 2 if nodes is None else None)
    proof = Incumbent(best.phase(proof_budget))
    branch_and_bound(proof, nodes=nodes, memory=settings.memory)
    best.prove(proof.lower_bound)

    if best.over() != "optimal" or not breaks_ties(best):
        return best.over() == "optimal"
    ties = tie_phase(best, proof_budget)
    branch_and_bound(ties, nodes=nodes, memory=settings.memory)
    return ties.over() == "optimal"


def _cool(best: Incumbent, settings: Auto, on_device: bool) -> Outcome:
    """Under tardiness a last phase shortens the makespan. It takes all that is left once the cost is proved optimal."""
    problem, budget = best.task.problem, best.task.budget
    backend = "cpu"
    if problem.setups is not None and planned_steps(best.task) is None:
        budget = budget.part((1 - _REGROUPING_SHARE) * budget.remaining())

    def part(share: float) -> Budget:
        if (steps := planned_steps(best.task)) is None:
            return budget.part(share * budget.remaining())
        return budget.part(iterations=ceil(share * (steps - best.iterations)))

    def search(phase: Phase, counts_lateness: bool = True) -> None:
        nonlocal backend
        if phase.over() in (None, "iterations"):
            cooling = Cooling(phase, Thermostat(problem, counts_lateness), settings.population, settings.swaps)
            cooling.run(on_device)
            backend = backend if cooling.backend == "cpu" else cooling.backend

    tie_share = 0.0
    if breaks_ties(best):
        tie_share = _TIE_SHARE if ends_at_no_cost(best) else _LEAST_TIE_SHARE
    search(Phase(best, part(1 - tie_share)))
    if breaks_ties(best) and not budget.expired():
        if best.over() == "optimal" or ends_at_no_cost(best):
            search(tie_phase(best, part(1)), counts_lateness=False)
        else:
            search(Phase(best, part(1)))
    regroup(best)
    return best.outcome(backend=backend, stopped_by=best.over() or ("time" if budget.expired() else "finished"))


def _run_beams(best: Incumbent, settings: Auto) -> list[Jobs]:
    """Returns the sequences of the wide beams: on a plain line, one for each member of the population."""
    budget, problem = best.task.budget, best.task.problem
    share = _beam_share(problem) if settings.beam_share is None else settings.beam_share
    if not share:
        return []
    count = 1
    if problem.is_plain:
        count = settings.population or population_size(problem.n, (1 - share) * expected_steps(best.task))
    width = None
    if (steps := planned_steps(best.task)) is not None:
        seconds = share / (1 - share) * steps * (step_seconds if problem.is_plain else iteration_seconds)(problem)
        width = 1 + int(seconds * _BEAM_CELLS_PER_SECOND / cells(problem) / count)
    beam_budget = budget.part(None if width else share * budget.remaining())
    return wide_beams(best.phase(beam_budget, start=None), Beam(width, settings.prices, settings.memory), count)[1]


def _beam_share(problem: Problem) -> float:
    """The beam gains with the jobs, and most under a sum, unless releases or setups mislead its estimate."""
    origins = problem.objective.origins
    if problem.is_plain:
        jobs = _PLAIN_BEAM_JOBS
    elif origins is None or problem.releases is not None or problem.setups is not None:
        jobs = _BEAM_JOBS
    else:
        jobs = _TARDINESS_BEAM_JOBS if origins.any() else _FLOW_TIME_BEAM_JOBS
    return min(_MOST_BEAM_SHARE, problem.n / jobs)


def _takes_device(task: Task) -> bool:
    """A GPU joins only a timed run, since what it adds depends on its speed."""
    if task.backend == "gpu":
        choice.gpu()  # or else the error that names the cause
        if task.budget.iterations is not None:
            log.warning("With a limit on iterations, auto runs on the CPU alone, so that it repeats exactly.")
    if task.backend == "cpu" or task.budget.iterations is not None:
        return False
    is_long = task.budget.remaining() >= _DEVICE_WORTH_SECONDS and not is_worth_trying(task.problem)
    return task.backend == "gpu" or (is_long and gains_from_gpu([task] * DEVICE_WALKS))
