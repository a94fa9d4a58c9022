"""`bound`: a cost that no sequence can beat."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from blockshop.instances.instance import Instance
from blockshop.instances.solution import Sequences
from blockshop.models.branching import BranchAndBound, bound_root, branch_and_bound, is_easy, solve_easy
from blockshop.models.instant import instant_bound, prove_by_assignment
from blockshop.models.isolation import solve_isolated
from blockshop.models.no_wait import TourSolver
from blockshop.models.specification import Specification
from blockshop.models.trees import lines
from blockshop.models.trees.lots import MOST_LOTS
from blockshop.models.trees.subsets import SubsetTree
from blockshop.problem.lines import LinesProblem
from blockshop.problem.lots import LotProblem
from blockshop.problem.no_wait import is_tour
from blockshop.problem.objective import MAKESPAN
from blockshop.problem.posing import problem_to_solve
from blockshop.problem.problem import Problem
from blockshop.search.task import Incumbent, Task
from blockshop.solver.exact import Exact, specify, specify_tour, warm_up, with_findings
from blockshop.solver.registry import algorithm_named
from blockshop.solver.solving import objective_for
from blockshop.support.budget import Budget, interruptible
from blockshop.support.errors import InputError, real_number
from blockshop.support.machine import thread_count
from blockshop.support.settings import configured

DEFAULT_SECONDS = 5.0
_LONG = 100.0  # seconds; in less, CP-SAT's share would be too short to catch up with branching


@dataclass(frozen=True)
class Bounding(Exact):
    method: Literal["instant", "gilmore-gomory", "assignment", "branching", "cp-sat"] | None = None


@dataclass(frozen=True, kw_only=True)
class Bound:
    """What `bound` has proved.

    Attributes:
        lower_bound: No sequence has a lower value of the objective. It is in the instance's unit.
        method: The first method that reached it.
        optimal: Whether a sequence was found that attains it.
        seconds: The time that it took, without compiling.
        objective: What was bounded.
    """

    lower_bound: int | float
    method: str
    optimal: bool
    seconds: float
    objective: str = MAKESPAN.name


def bound(
    instance: Instance,
    *,
    objective: str | Mapping[str, float] | None = None,
    frozen: Sequences | None = None,
    time: float | None = None,
    threads: int | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Bound:
    """Prove a lower bound on the cost. Ctrl-C ends the proof early, and what was proved so far is returned.

    Args:
        instance: The jobs and their times.
        objective: As for `solve`.
        frozen: As for `solve`. Only sequences that begin with these jobs, in this order, count.
        time: The limit in seconds. By default, 5.
        threads: The cores to use. By default, all that are allotted.
        parameters: `method` picks one of instant, gilmore-gomory, assignment, branching and cp-sat. `memory` is the
            megabytes that a table or a model may take.

    Returns:
        The best bound that was proved, and how.

    Raises:
        InputError: If an argument is wrong, or the method that was picked does not fit the instance.
    """
    goal = objective_for([instance], objective)
    settings = configured(Bounding(), parameters)
    budget = Budget(DEFAULT_SECONDS if time is None else real_number("time", time), threads=thread_count(threads))
    problem = problem_to_solve(instance, goal, frozen)
    with interruptible(budget):
        best = Incumbent(Task(problem, budget, lower_bound=instant_bound(problem)))
        highest = best.lower_bound
        method = "instant"
        for stage in _stages(best, settings):
            if best.lower_bound > highest:
                highest = best.lower_bound
                method = stage
    assert highest <= best.cost, "a bound never exceeds a cost"
    return Bound(
        lower_bound=goal.in_user_unit(instance, highest),
        method=method,
        optimal=highest == best.cost,
        seconds=budget.elapsed(),
        objective=goal.name,
    )


def _stages(best: Incumbent, settings: Bounding) -> Iterator[str]:
    """Run one method after another, and yield the name of each when it is done."""
    method, budget, problem = settings.method, best.task.budget, best.task.problem
    if method == "instant":
        return
    if isinstance(problem, LotProblem):
        if method not in (None, "branching"):
            raise InputError(f"{method} does not support {' or '.join(sorted(problem.beyond))}. Leave out the method.")
        if problem.n <= MOST_LOTS:
            warm_up(best, share=0.1)
            branch_and_bound(best)
        yield "branching"
    elif is_tour(problem) and method != "gilmore-gomory":
        yield from _tour(best, settings)
    elif method == "cp-sat":
        yield from _cp_sat(best, settings)
    elif is_easy(problem):
        solve_easy(best)
        yield "gilmore-gomory"
    elif method == "gilmore-gomory" and not problem.is_plain:
        lacking = sorted(problem.features | {problem.objective.name} - {MAKESPAN.name})
        raise InputError(f"gilmore-gomory does not support {' or '.join(lacking)}. Leave out the method.")
    elif method == "gilmore-gomory":
        raise InputError(f"gilmore-gomory is for two machines, not {problem.m}. Leave out the method.")
    elif method == "assignment":
        bound_root(best)
        yield "assignment"
    elif isinstance(problem, LinesProblem):
        can_branch = problem.first_seam <= lines.MOST_JOBS
        prove_by_assignment(best, budget.part(budget.remaining() / 5) if can_branch else budget)
        yield "assignment"
        if can_branch:
            warm_up(best, share=0.1)
            branch_and_bound(best)
            yield "branching"
    elif method is None and budget.remaining() >= _LONG and _circuit_fits(problem, settings):
        branching = Incumbent(best.phase(budget.part(0.8 * budget.remaining())))
        for stage in _branching(branching, settings):
            best.prove(branching.lower_bound)
            yield stage
        yield from _cp_sat(best, settings)
    else:
        yield from _branching(best, settings)


def _tour(best: Incumbent, settings: Bounding) -> Iterator[str]:
    """Branching proves most at once. Where jobs are alike the assignment is weak, and CP-SAT's cuts do better."""
    method, budget = settings.method, best.task.budget
    if method == "cp-sat":
        solve_isolated(best, specify_tour(best, settings.memory))
        yield "cp-sat"
        return
    solver = TourSolver(best, budget)
    yield "assignment"
    if method == "assignment":
        return
    solver.solve(budget.part(budget.remaining() / 3))
    yield "branching"
    circuit = Specification(best.task.problem, "circuit", arcs=solver.arcs_worth_taking())
    if method is None and circuit.megabytes() <= settings.memory:
        solve_isolated(best, with_findings(circuit, best))
        yield "cp-sat"
    solver.solve(budget)
    yield "branching"


def _circuit_fits(problem: Problem, settings: Bounding) -> bool:
    return problem.is_plain and Specification(problem, "circuit").megabytes() <= settings.memory


def _branching(best: Incumbent, settings: Bounding) -> Iterator[str]:
    search = BranchAndBound(best, memory=settings.memory)
    search.bound_root()
    if not isinstance(search.tree, SubsetTree):
        yield "assignment"
    if search.tree is not None and not best.over():
        warm_up(best, share=0.02)
        search.branch()
    yield "branching"


def _cp_sat(best: Incumbent, settings: Bounding) -> Iterator[str]:
    if lacking := algorithm_named("cp").lacks(best.task.problem):
        raise InputError(f"cp-sat does not support {' or '.join(lacking)}. Leave out the method.")
    specification = specify(best.task, "circuit", settings.memory)
    if not best.over():
        warm_up(best, share=0.05)
        solve_isolated(best, with_findings(specification, best))
    yield "cp-sat"
