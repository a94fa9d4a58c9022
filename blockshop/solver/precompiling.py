"""Compiles ahead all that the searches and the evaluator need for an instance, by giving each a moment's work."""

import numpy as np

from blockshop.cpu.plain import lockstep
from blockshop.cpu.plain.times import lane_type
from blockshop.evaluator import Evaluator
from blockshop.instances import Instance, generate
from blockshop.models.branching import MEMORY, BranchAndBound, is_easy, is_worth_trying
from blockshop.models.trees.windows import WindowTree
from blockshop.problem.objective import Objective
from blockshop.problem.posing import problem_to_solve
from blockshop.problem.problem import Problem, beyond_the_formula
from blockshop.search.engine import FEWEST_ITERATIONS_IN_LANES
from blockshop.search.greedy import rules as greedy
from blockshop.search.task import Incumbent, Task
from blockshop.solver.registry import ALGORITHMS
from blockshop.solver.solving import replicate, solve

_USUAL_JOBS = (20, 50, 100, 200)  # the proof, and the vectors of the searches, differ with the length
_USUAL_MACHINES = 20
_LONGEST_TIMES = (99, 99_999, 10**9)  # for each width of integer
_STEPS_TO_REACH_EVERY_PHASE = 50  # of the default solver
_FEW_NODES = 2
_BATCHES = (1, 64)  # a small batch has another kernel than one that fills the lanes


def usual_instances(objective: str) -> list[Instance]:
    """Short and long sequences, in each width of integer."""
    due_dates = {"tardiness_factor": 0.4, "due_range": 0.6} if Objective.of(objective).needs_due else {}
    return [
        generate(n, _USUAL_MACHINES, longest=longest, **due_dates)  # type: ignore[arg-type]
        for longest in _LONGEST_TIMES
        for n in _USUAL_JOBS
    ]


def one_of_each_kind(instances: list[Instance], objective: str) -> list[Instance]:
    """Instances of one size and one width of integer, on one kind of line, share their kernels."""
    kinds = {}
    for instance in instances:
        problem = problem_to_solve(instance, objective)
        kinds[problem.times.shape, len(instance.by_line), lane_type(problem), frozenset(problem.features)] = instance
    return list(kinds.values())


def compile_for(instance: Instance, objective: str, backend: str) -> None:
    problem = problem_to_solve(instance, objective)
    if not any(beyond_the_formula(line, problem.objective) for line in instance.by_line):
        for line in dict.fromkeys(instance.by_line):
            _compile_evaluator(line, objective, backend)
    for algorithm in ALGORITHMS.values():
        if algorithm.is_rules and not algorithm.lacks(problem):
            solve(instance, algorithm=algorithm.name, objective=objective, backend=backend, iterations=0)
    if backend != "cpu":
        return
    _compile_proofs(instance, problem)
    solve(instance, objective=objective, iterations=_STEPS_TO_REACH_EVERY_PHASE)
    if lanes := lockstep.lanes_for([problem], greedy.RULES):
        replicate(instance, algorithm="ig", replications=lanes, iterations=FEWEST_ITERATIONS_IN_LANES, threads=1)


def _compile_proofs(instance: Instance, problem: Problem) -> None:
    """A plain line has a table of subsets, which needs a node for each. Its search without one serves any size."""
    nodes = _FEW_NODES
    if problem.is_plain:
        solve(generate(9, 5), algorithm="exact", parameters={"memory": 0})
        if WindowTree.fits(problem, 1, MEMORY):
            _compile_windows(problem)
        if is_worth_trying(problem) and not is_easy(problem):
            nodes = 2**problem.n
    solve(instance, algorithm="exact", objective=problem.objective.name, iterations=nodes)


def _compile_windows(problem: Problem) -> None:
    """The narrowest window has the same kernels as any."""
    best = Incumbent(Task(problem))
    best.ensure_sequence()
    search = BranchAndBound(best, nodes=_FEW_NODES, memory=0)
    search.tree = WindowTree(problem, 1)
    search.bound_root()
    search.branch()


def _compile_evaluator(instance: Instance, objective: str, backend: str) -> None:
    evaluator = Evaluator(instance, backend, objective=objective)
    for count in _BATCHES:
        sequences = np.tile(np.arange(instance.n), (count, 1))
        evaluator.costs(sequences)
        evaluator.insertions(sequences[:, :-1], sequences[:, -1])
        evaluator.best_moves(sequences)
