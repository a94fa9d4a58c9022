"""The algorithms that can prove a sequence optimal, by name."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from blockshop.models.branching import MEMORY, bound_root, branch_and_bound, is_easy, solve_easy
from blockshop.models.isolation import solve_isolated
from blockshop.models.no_wait import TourSolver
from blockshop.models.specification import Formulation, MilpSolver, Specification
from blockshop.problem.lots import LotProblem
from blockshop.problem.no_wait import is_tour
from blockshop.search.engine import run_replications
from blockshop.search.greedy.settings import IGQ2
from blockshop.search.population.cooling import LotCooling
from blockshop.search.population.engine import evolve
from blockshop.search.population.starts import rules_of_thumb
from blockshop.search.task import Incumbent, Outcome, Task
from blockshop.support import clock
from blockshop.support.budget import Budget
from blockshop.support.errors import InputError, real_number
from blockshop.support.writing import check_writable, replacing

_ITERATIONS_FOR_A_LOT = 10  # of the search for a first sequence
_STEPS_FOR_A_JOB = 200  # of that for a first tour


@dataclass(frozen=True)
class Exact:
    """The parameters of branch and bound. `docs/bounds.md` explains these and the others."""

    memory: float = MEMORY

    def __post_init__(self) -> None:
        real_number("memory", self.memory)


@dataclass(frozen=True)
class Milp(Exact):
    strengthen: bool = True
    solver: MilpSolver = "scip"
    export: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.export is not None:
            if Path(self.export).suffix.lower() not in (".mps", ".lp"):
                raise InputError(f"export must name a file that ends in .mps or .lp, not {self.export!r}.")
            check_writable(self.export)


@dataclass(frozen=True)
class Cp(Exact):
    strengthen: bool = True
    formulation: Formulation = "intervals"


EXACT = Exact()
MILP = Milp()
CP = Cp()


def exact(task: Task, settings: Exact) -> Outcome:
    best = Incumbent(task)
    if not is_easy(task.problem) and not is_tour(task.problem):
        warm_up(best)
    best.iterations = branch_and_bound(best, nodes=task.budget.iterations, memory=settings.memory)
    if task.budget.iterations is None and not best.over():  # too large to branch on
        _improve(best, task.budget.part())
    return best.outcome()


def milp(task: Task, settings: Milp) -> Outcome:
    best = Incumbent(task)
    specification = specify(task, settings.solver, settings.memory)
    if settings.strengthen:
        specification = _strengthened(specification, best)
    if settings.export is not None:
        with clock.compiling():
            from blockshop.models.milp import export
        with replacing(settings.export) as draft:
            export(specification, draft)
    return _solve(best, specification)


def cp(task: Task, settings: Cp) -> Outcome:
    best = Incumbent(task)
    if is_tour(task.problem) and settings.strengthen:
        return _solve(best, specify_tour(best, settings.memory))
    specification = specify(task, settings.formulation, settings.memory)
    return _solve(best, _strengthened(specification, best) if settings.strengthen else specification)


def warm_up(best: Incumbent, share: float = 0.2) -> None:
    """Find a good sequence, in a share of the time at most."""
    problem, budget = best.task.problem, best.task.budget
    iterations = min(2 ** min(problem.n // 2 + 2, 15), 10**9 // (problem.n * problem.times.size))
    if isinstance(problem, LotProblem):
        iterations = min(iterations, _ITERATIONS_FOR_A_LOT * problem.n)
    _improve(best, budget.part(share * budget.remaining(), iterations))


def _improve(best: Incumbent, budget: Budget) -> None:
    target = max(best.task.target, best.lower_bound)
    task = best.phase(budget, backend="cpu", traced=False, target=target)
    if isinstance(task.problem, LotProblem):
        phase = Incumbent(replace(task, budget=replace(budget, threads=1)))
        phase.offer_start()
        for sequence in rules_of_thumb(task.problem):
            phase.offer(sequence)
        evolve(phase, LotCooling(phase, size=1, swaps=True), on_device=False)
    else:
        run_replications([task], IGQ2)


def specify(task: Task, model: MilpSolver | Formulation, memory: float, **findings: Any) -> Specification:
    """The model as printed, unless it is too large."""
    problem = task.problem
    specification = Specification(problem, model, seed=task.seed, **findings)
    if (needed := specification.megabytes()) > memory:
        raise InputError(
            f"This model of {len(problem.times):,} jobs on {problem.m:,} machines would need about {needed:,.0f} MB, "
            f"and may take {memory:,.0f}. Use the default algorithm for a sequence and `blockshop bound` for a bound, "
            "or allow more with --set memory=MEGABYTES."
        )
    return specification


def specify_tour(best: Incumbent, memory: float) -> Specification:
    """The circuit of a no-wait line, without the arcs that a short search rules out."""
    budget = best.task.budget
    best.offer_start()
    solver = TourSolver(best, budget)
    solver.solve(budget.part(budget.remaining() / 5), _STEPS_FOR_A_JOB * best.task.problem.n, branches=False)
    return with_findings(specify(best.task, "circuit", memory, arcs=solver.arcs_worth_taking()), best)


def with_findings(specification: Specification, best: Incumbent) -> Specification:
    """The model with the best sequence and the best bound."""
    assert best.sequence is not None
    return replace(specification, start=best.sequence.tolist(), lower_bound=best.lower_bound)


def _strengthened(specification: Specification, best: Incumbent) -> Specification:
    warm_up(best)
    if is_easy(best.task.problem):
        solve_easy(best)
    else:
        budget = best.task.budget
        root = Incumbent(best.phase(budget.part(budget.remaining() / 5)))
        bound_root(root)
        best.prove(root.lower_bound)
    return with_findings(specification, best)


def _solve(best: Incumbent, specification: Specification) -> Outcome:
    best.offer_start()
    solve_isolated(best, specification)
    return best.outcome()
