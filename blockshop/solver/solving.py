"""`solve` and `replicate`: check the arguments, run an algorithm within its limits, and verify what it found."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from time import perf_counter
from typing import Any

from blockshop.evaluator.evaluator import BACKENDS
from blockshop.instances.instance import Instance, changed, check_instance, in_user_unit
from blockshop.instances.several_lines import with_frozen
from blockshop.instances.solution import Sequences, Solution
from blockshop.instances.stops import without_calendar
from blockshop.models.instant import instant_bound
from blockshop.problem.lots import LotProblem
from blockshop.problem.objective import MAKESPAN, Objective
from blockshop.problem.planners_rule import grouped_order, in_order_of
from blockshop.problem.posing import Posed, frozen_by_line, problem_to_solve
from blockshop.problem.schedule import Schedule
from blockshop.search.engine import fills_lanes
from blockshop.search.task import Finding, Incumbent, Jobs, Outcome, Task
from blockshop.solver.calm import calmest, earlier_solution
from blockshop.solver.functions import OwnAlgorithm
from blockshop.solver.registry import Algorithm, algorithm_named
from blockshop.solver.result import Improvement, Result
from blockshop.solver.verification import seconds_to_verify, verified
from blockshop.support import clock
from blockshop.support.budget import Budget, interruptible
from blockshop.support.errors import InputError, real_number, unknown, whole_number
from blockshop.support.machine import thread_count

MAX_REPLICATIONS = 100_000
_WHOLE_ORDERS_SHARE = 0.7  # of the time, where orders may be split
_WITHOUT_STOPS_SHARE = 0.25  # likewise, for which the far quicker kernels of single pieces serve


def solve(
    instance: Instance,
    *,
    objective: str | Mapping[str, float] | None = None,
    frozen: Sequences | None = None,
    algorithm: str | Callable[..., Any] = "auto",
    time: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    seed: int = 0,
    replications: int = 1,
    threads: int | None = None,
    backend: str = "auto",
    start: Sequences | None = None,
    parameters: Mapping[str, Any] | None = None,
    trace: bool = False,
    progress: Callable[[Improvement], None] | None = None,
) -> Result:
    """Search for a sequence of least cost.

    The first limit that is reached stops the search. With neither `time` nor `iterations`, a heuristic takes 5 seconds
    and an exact method 60. Ctrl-C stops it too, and the best so far is returned.

    Args:
        instance: The jobs and their times.
        objective: A term such as "tardiness", or a weighted sum as `Schedule.cost` takes it. By default it is the one
            that `load` read the instance for, and otherwise the makespan.
        frozen: Jobs that have been started, as row indices. The sequence begins with them, in this order. By default
            they are the instance's. Several lines have a list each, here and in `start`.
        algorithm: The name of one. "auto" is the strongest. Or a function of your own as `sweep` takes it, which runs
            in this process.
        time: A limit in seconds for the whole call. Compiling is not counted.
        iterations: A limit that, with the seed, fixes the result on any machine.
        target: Stop at this cost or less.
        seed: Of the random numbers.
        replications: Make so many runs, which share the time and the threads, and return the best.
        threads: The cores to use. By default, all that are allotted.
        backend: "cpu", "gpu", or "auto", which takes a GPU where that gains.
        start: A sequence to begin from, as row indices. The result is never worse. On re-planning, the default
            solver begins from the earlier plan.
        parameters: Changes to the algorithm's settings, by name.
        trace: Keep snapshots of what a learner chose.
        progress: Is called with each new best.

    Returns:
        The best sequence, with its schedule, a lower bound, and how it was found.

    Raises:
        InputError: If an argument is wrong.
        BackendError: If the back end that was asked for cannot run the algorithm.

    Examples:
        >>> result = solve(Instance([[3, 4], [2, 5], [6, 1]]))
        >>> result.makespan, result.optimal
        (14, True)
    """
    goal = objective_for([instance], objective)
    options = Options(
        algorithm, time, iterations, target, threads, backend, start, parameters, trace, progress, goal, frozen
    )
    return solve_together([(instance, own) for own in seeds(seed, replications)], options, only_best=True)[0]


def replicate(
    instances: Instance | Iterable[Instance], *, replications: int = 1, seed: int = 0, **options: Any
) -> list[Result]:
    """Run an algorithm several times on one instance or on several, and return every run.

    All runs share the time, and on a GPU they share each launch.

    Args:
        instances: One instance, or any number.
        replications: The runs on each.
        seed: That of the first run on each instance. The others' are derived from it.
        **options: Any other keyword of `solve`.

    Returns:
        A result for each run, instance by instance.

    Raises:
        InputError: If an argument is wrong.
        BackendError: If the back end that was asked for cannot run the algorithm.
    """
    instances = list(instances) if isinstance(instances, Iterable) and not isinstance(instances, str) else [instances]
    own_seeds = seeds(seed, replications)
    options["objective"] = objective_for(instances, options.get("objective"))
    return solve_together([(instance, own) for instance in instances for own in own_seeds], Options(**options))


def objective_for(instances: Sequence[Instance], given: object) -> Objective:
    """The one that is given, or else the one that all the instances were read for."""
    for instance in instances:
        check_instance(instance)
    if given is not None:
        return Objective.of(given)
    first, *others = sorted({instance.objective for instance in instances}) or [MAKESPAN.name]
    if others:
        raise InputError(f"The instances were read for {first} and for {others[0]}. Say which objective to take.")
    return Objective.of(first)


def seeds(seed: int, replications: int) -> list[int]:
    """The seed itself, then seeds derived from it, so that neighbouring seeds share no replication."""
    seed = whole_number("seed", seed)
    later = range(1, whole_number("replications", replications, 1, MAX_REPLICATIONS))
    return [seed, *(int.from_bytes(hashlib.sha256(f"{seed}/{index}".encode()).digest()[:6]) for index in later)]


@dataclass
class Options:
    """The arguments of `solve` that all replications share, checked."""

    algorithm: str | Callable[..., Any] = "auto"
    time: float | None = None
    iterations: int | None = None
    target: float | None = None
    threads: int | None = None
    backend: str = "auto"
    start: Any = None
    parameters: Mapping[str, Any] | None = None
    trace: bool = False
    progress: Callable[[Improvement], None] | None = None
    objective: Objective = MAKESPAN
    frozen: Any = None

    def __post_init__(self) -> None:
        self.objective = Objective.of(self.objective)
        if self.time is not None:
            self.time = real_number("time", self.time)
        if self.iterations is not None:
            self.iterations = whole_number("iterations", self.iterations)
        if self.target is not None:
            real_number("target", self.target)
        if self.backend not in BACKENDS:
            raise unknown("back end", self.backend, BACKENDS)
        if isinstance(self.start, Iterable):
            self.start = list(self.start.sequences if isinstance(self.start, Solution) else self.start)
        if isinstance(self.frozen, Iterable):
            self.frozen = list(self.frozen)
        self.threads = thread_count(self.threads)


def solve_together(
    runs: Sequence[tuple[Instance, int]], options: Options, only_best: bool = False, own_seconds: Sequence[float] = ()
) -> list[Result]:
    """Run each instance with its seed, all within one budget. Each may have a time limit of its own."""
    for instance, _ in runs:
        check_instance(instance)
    if not runs:
        return []
    wall_started = perf_counter()
    started = clock.now()
    instances = [instance for instance, _ in runs]
    algorithm = _algorithm(instances, options)
    settings = algorithm.settings(options.parameters)
    algorithm.check_backend(options.backend)
    is_unlimited = options.time is None and options.iterations is None
    seconds = algorithm.default_seconds if is_unlimited else options.time
    if seconds is not None and not only_best:
        seconds -= min(seconds_to_verify(instances), seconds / 2)
    budget = Budget(seconds, options.iterations, thread_count(options.threads), started=started)

    with interruptible(budget):
        common = {instance: Posed(instance, options.objective, options.frozen) for instance in dict.fromkeys(instances)}
        common_tasks = {
            instance: _task(each, options, budget, algorithm.is_planner) for instance, each in common.items()
        }
        tasks = [replace(common_tasks[instance], seed=seed) for instance, seed in runs]
        posed = [common[instance] for instance in instances]
        for index, limit in enumerate(own_seconds):
            tasks[index] = replace(tasks[index], budget=replace(budget, seconds=limit))
        for task in common_tasks.values():
            algorithm.check_problem(task.problem)
        if algorithm.is_planner:
            tasks = _after_simpler(tasks, posed, options, lambda simpler: algorithm.run(simpler, settings))
        outcomes = algorithm.run(tasks, settings)
        if only_best:
            index = min(range(len(runs)), key=lambda index: outcomes[index].cost)
            lower_bound = max(outcome.lower_bound for outcome in outcomes)
            runs, posed = [runs[index]], [posed[index]]
            outcomes = [replace(outcomes[index], lower_bound=lower_bound)]
        solutions = [each.solution_of(outcome.sequence) for each, outcome in zip(posed, outcomes, strict=True)]
        schedules = verified(solutions, outcomes, options.objective)
        if algorithm.is_planner and options.start is None:
            schedules = list(map(_calm, schedules, outcomes, posed))
    compile_seconds = max(0.0, perf_counter() - wall_started - budget.elapsed())
    return [
        Result(
            makespan=schedule.makespan,
            sequence=schedule.sequence,
            schedule=schedule,
            lower_bound=options.objective.in_user_unit(instance, outcome.lower_bound),
            optimal=outcome.cost == outcome.lower_bound,
            stopped_by="interrupt" if budget.interrupt.is_set() else outcome.stopped_by,
            seconds=budget.elapsed() if only_best else outcome.seconds,
            iterations=outcome.iterations,
            algorithm=algorithm.name,
            seed=seed,
            backend=outcome.backend,
            objective=options.objective.name,
            frozen=tuple(chain(*common[instance].given)),
            parameters=dict(vars(settings)),
            threads=outcome.threads,
            compile_seconds=compile_seconds,
            improvements=[_for_user(instance, finding, options.objective) for finding in outcome.findings],
            learning=outcome.learning,
        )
        for (instance, seed), outcome, schedule in zip(runs, outcomes, schedules, strict=True)
    ]


def runs_in_lanes(instances: Sequence[Instance], options: Options) -> bool:
    """Whether `solve_together` would give each run a lane of a core, and so be faster than one run after another."""
    algorithm = _algorithm(instances, options)
    if isinstance(algorithm, OwnAlgorithm) or not algorithm.is_rules or algorithm.iteration is None:
        return False
    budget = Budget(options.time, options.iterations, thread_count(options.threads))
    distinct = {id(instance): instance for instance in instances}
    problems = {key: problem_to_solve(instance, options.objective) for key, instance in distinct.items()}
    tasks = [Task(problems[id(instance)], budget) for instance in instances]
    return fills_lanes(tasks, algorithm.settings(options.parameters))


def _algorithm(instances: Sequence[Instance], options: Options) -> Algorithm | OwnAlgorithm:
    if not callable(options.algorithm):
        return algorithm_named(options.algorithm)
    if options.frozen:
        instances = [with_frozen(instance, frozen_by_line(instance, options.frozen)) for instance in instances]
    return OwnAlgorithm(options.algorithm, instances)


def _task(posed: Posed, options: Options, budget: Budget, is_planner: bool) -> Task:
    """What all runs on an instance have in common."""
    instance, problem = posed.instance, posed.problem

    def tell_user(best: Incumbent) -> None:
        assert options.progress
        options.progress(_for_user(instance, best.findings[-1], options.objective))

    start = None
    if options.start is not None:
        start = posed.start_of(options.start)
    elif is_planner and instance.earlier_sequence:
        start = posed.jobs_of(earlier_solution(instance, list(posed.frozen_lines), posed.frozen_lines).sequences)
    target = -1 if options.target is None else options.objective.in_ticks(instance, options.target)
    return Task(
        problem,
        budget,
        start=start,
        suggestions=_planners_plans(posed) if is_planner else (),
        target=min(target, 2**63 - 2),
        lower_bound=instant_bound(problem),
        backend=options.backend,
        traced=options.trace,
        on_improvement=tell_user if options.progress else None,
    )


def _planners_plans(posed: Posed) -> tuple[Jobs, ...]:
    """The planner's rule, and on several lines also with the split that the sheet has."""
    instance, problem = posed.instance, posed.problem
    splits: list[dict[int, int]] = []
    if names := instance.lines:
        own = {job: names.index(name) for job, name in enumerate(instance.basis.sheet_lines) if name in names}
        splits = [{}, own] if own else [{}]
    elif instance.due is not None and (problem.setups or isinstance(problem, LotProblem)):
        splits = [{}]
    frozen = posed.frozen_lines
    plans = (in_order_of(instance, grouped_order(instance), frozen, split | frozen) for split in splits)
    return tuple(posed.jobs_of(plan.sequences) for plan in plans)


def _after_simpler(
    tasks: list[Task], posed: list[Posed], options: Options, run: Callable[[list[Task]], list[Outcome]]
) -> list[Task]:
    """Begin from the solution of a simpler problem, which gets a share of the time or all the iterations."""
    simpler = {each: found for each in set(posed) if (found := _simpler(each, options))}
    indices = [index for index, each in enumerate(posed) if each in simpler]
    if not indices:
        return tasks
    first_tasks = []
    for index in indices:
        (first, share, own_options), budget = simpler[posed[index]], tasks[index].budget
        part = budget.part(share * budget.remaining(), budget.iterations)
        first_tasks.append(replace(_task(first, own_options, part, is_planner=True), seed=tasks[index].seed))

    tasks = tasks.copy()
    for index, outcome in zip(indices, run(first_tasks), strict=True):
        best = Incumbent(replace(tasks[index], on_improvement=None))
        best.offer(posed[index].jobs_of(simpler[posed[index]][0].solution_of(outcome.sequence).sequences))
        best.offer_start()
        tasks[index] = replace(tasks[index], start=best.sequence)
    return tasks


def _simpler(posed: Posed, options: Options) -> tuple[Posed, float, Options] | None:
    """Orders that may be split are first kept whole. Single pieces are first planned without the line's stops."""
    instance = posed.instance
    if instance.orders and not instance.by_piece:
        if not instance.split_orders:
            return None
        whole = Posed(changed(instance, split_orders=False), options.objective, options.frozen)
        start = None if options.start is None else whole.gathered(options.start)
        return whole, _WHOLE_ORDERS_SHARE, replace(options, start=start)
    if not any(each.line.stop_features for each in instance.by_line):
        return None
    linear = Posed(without_calendar(instance), options.objective, options.frozen)
    return linear, _WITHOUT_STOPS_SHARE, replace(options, progress=None, target=None)  # its costs are others


def _calm(schedule: Schedule, outcome: Outcome, posed: Posed) -> Schedule:
    if posed.instance.earlier_sequence is None:
        return schedule
    return calmest(schedule, outcome.cost, list(chain(*posed.given)), posed.objective)


def _for_user(instance: Instance, finding: Finding, objective: Objective) -> Improvement:
    makespan = in_user_unit(instance, finding.makespan)
    return Improvement(finding.seconds, finding.iterations, makespan, objective.in_user_unit(instance, finding.cost))
