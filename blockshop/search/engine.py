"""Runs replications of any trajectory search until their limits, on cores or on a GPU."""

import logging
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import replace
from math import ceil, inf
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu import driver as cpu
from blockshop.cpu.memo import MEMO_BYTES
from blockshop.cpu.plain import lockstep
from blockshop.evaluator import choice
from blockshop.evaluator.checked import TRIAL_JOBS, WrongAnswerError
from blockshop.problem.problem import Problem
from blockshop.rules.requests import BEST, NO_REQUEST, Rows, Rules
from blockshop.search.replication import Batch, Replication, Trajectory, batch_of
from blockshop.search.task import Outcome, Task
from blockshop.support import clock
from blockshop.support.budget import Budget
from blockshop.support.errors import BackendError
from blockshop.support.threads import share_out

if TYPE_CHECKING:
    from blockshop.gpu.runtime import Device

log = logging.getLogger("blockshop.gpu")

_FEWEST_REPLICATIONS = 32
_LEAST_FILL = 0.5  # of the lanes
FEWEST_ITERATIONS_IN_LANES = 100  # shorter runs would not repay the compiling of another kernel
_NEIGHBOURHOODS = 5  # about the work of an iteration
_TRIAL_ITERATIONS = 2


def run_replications(tasks: list[Task], search: Trajectory) -> list[Outcome]:
    """Run tasks that share one budget, on the back end that they ask for. Only their time limits may differ.

    If `auto` has taken a GPU and that fails, the runs go on from where they are, on the CPU.
    """
    batch = batch_of(tasks, search)
    asked = tasks[0].backend
    if asked == "gpu" or (asked == "auto" and gains_from_gpu(tasks)):
        try:
            _on_gpu(choice.gpu(), batch, search)
        except BackendError as error:
            if asked == "gpu":
                raise
            log.warning("Going on without the GPU. %s", error)
    if fills_lanes(tasks, search):
        _in_lanes(batch)
    _on_cpu(batch)
    return [replication.outcome for replication in batch.replications if replication.outcome]


def gains_from_gpu(tasks: list[Task]) -> bool:
    """Whether a GPU works, and these replications are many and long enough to gain. Imports CUDA only if they are."""
    budget = tasks[0].budget
    slowdown = choice.slowdown(tasks[0].problem)
    if len(tasks) < max(_FEWEST_REPLICATIONS, slowdown * budget.threads):
        return False
    seconds = budget.remaining()
    if budget.iterations is not None:
        neighbourhood_cells = sum(task.problem.n * task.problem.times.size for task in tasks)
        cells = neighbourhood_cells * (1 + _NEIGHBOURHOODS * budget.iterations)
        seconds = min(seconds, cells / (choice.CORE_CELLS * budget.threads))
    return seconds >= choice.START_SECONDS and choice.gpu_works()


def fills_lanes(tasks: list[Task], search: Trajectory) -> bool:
    """Whether these replications run side by side in the lanes of a core. Timed ones never do."""
    budget = tasks[0].budget
    if budget.remaining() < inf or (budget.iterations or 0) < FEWEST_ITERATIONS_IN_LANES:
        return False
    lanes = lockstep.lanes_for([task.problem for task in tasks], search.rules(tasks[0]))
    return 0 < lanes * _LEAST_FILL * budget.threads <= len(tasks)


def _in_lanes(batch: Batch) -> None:
    """Each thread runs its share of the replications side by side, while enough of them are left to fill its lanes."""
    replications, rules, runs, rows = batch
    problems = [replication.task.problem for replication in replications]
    lanes = lockstep.lanes_for(problems, rules)
    fewest = lanes * _LEAST_FILL
    budget = replications[0].task.budget
    active = np.flatnonzero([replication.outcome is None for replication in replications])

    def run_share(thread: int) -> None:
        driver = lockstep.Driver(problems, rules, runs, rows)
        share = active[thread :: budget.threads]
        while len(share) >= fewest and not budget.expired():
            members = share[np.argsort(runs["iterations"][share])[:lanes]]  # so that all end together
            best_costs = runs["best_cost"][members]
            driver.advance(members)
            has_news = (runs["best_cost"][members] < best_costs) | (runs["request"][members] == NO_REQUEST)
            for index in members[has_news]:
                replications[index].collect("cpu")
                if replications[index].outcome:
                    share = share[share != index]

    share_out(run_share, range(budget.threads), budget.threads, budget.interrupt)


def _on_cpu(batch: Batch) -> None:
    """Threads take the replications in turn, a slice at a time, so that all get the same share of the time."""
    waiting = deque(replication for replication in batch.replications if replication.outcome is None)
    if not waiting:
        return
    budget = waiting[0].task.budget
    threads = min(budget.threads, len(waiting))
    drivers = _Drivers(batch.rules, [replication.task.problem for replication in waiting], threads)

    def take_turns(_: int) -> None:
        while True:
            try:
                replication = waiting.popleft()
            except IndexError:
                return
            if not replication.best.limit_reached():
                drivers.advance(replication)
            replication.collect("cpu")
            if replication.outcome is None:
                waiting.append(replication)

    share_out(take_turns, range(threads), threads, budget.interrupt)


class _Drivers:
    """The replications of a problem share its drivers, so memory grows with the threads and not with the runs."""

    def __init__(self, rules: Rules, problems: list[Problem], threads: int) -> None:
        self._rules = rules
        self._idle: dict[Problem, list[tuple[cpu.Driver, NDArray[Any], Rows]]] = {problem: [] for problem in problems}
        most_drivers = sum(min(count, threads) for count in Counter(problems).values())
        self._memo_bytes = MEMO_BYTES * threads // most_drivers

    def advance(self, replication: Replication) -> None:
        """By a slice, which ends at each new best cost."""
        problem = replication.task.problem
        try:
            driver, runs, rows = self._idle[problem].pop()
        except IndexError:
            runs, rows = replication.runs.copy(), replication.rows.copy()
            driver = cpu.Driver(problem, self._rules, runs, rows, self._memo_bytes)
        own_bytes, drivers_bytes = replication.runs.view(np.uint8), runs.view(np.uint8)  # a record is slow to copy
        drivers_bytes[:] = own_bytes
        rows[:] = replication.rows
        driver.advance(pause_below=replication.best.cost)
        own_bytes[:] = drivers_bytes
        replication.rows[:] = rows
        self._idle[problem].append((driver, runs, rows))


def _on_gpu(device: "Device", batch: Batch, search: Trajectory) -> None:
    """All share each launch. Between launches the host looks only at those with a new best cost, a pause or no time."""
    with clock.compiling():
        from blockshop.gpu import driver as gpu

    replications, rules, runs, rows = batch
    tasks = [replication.task for replication in replications]
    budget = tasks[0].budget
    is_traced = any(task.traced for task in tasks)
    limits = np.array([inf if task.budget.seconds is None else task.budget.seconds for task in tasks])
    is_active = np.ones(len(tasks), bool)
    with device.in_use():
        driver = gpu.Driver.of(device, [task.problem for task in tasks], rules, runs, rows)
        if device.is_real and driver.variant not in device.trusted:
            with clock.compiling():
                _try_device(device, tasks, search)
        while is_active.any():
            remaining = max(0.0, limits[is_active].min() - budget.elapsed())
            latest = driver.advance(np.flatnonzero(is_active), remaining, pauses_at_best=is_traced)
            has_news = (latest["best_cost"] < runs["best_cost"]) | (latest["request"] == NO_REQUEST)
            has_news |= (limits <= budget.elapsed()) | budget.interrupt.is_set()
            due = np.flatnonzero(is_active & has_news)
            if len(due):
                driver.download()
            for index in due:
                replications[index].collect(device.backend)
                is_active[index] = replications[index].outcome is None
            if len(due) and is_traced:  # only then does a run go on after a pause
                driver.upload_runs()


def _try_device(device: "Device", tasks: list[Task], search: Trajectory) -> None:
    """Trust the kernel for these tasks once two short runs on a few of the jobs end as they do on the CPU."""
    from blockshop.gpu import driver as gpu

    problems = list(dict.fromkeys(task.problem for task in tasks))
    largest = max(problems, key=lambda problem: problem.n)
    small = largest.of_jobs(np.arange(min(largest.n, TRIAL_JOBS)))
    budget = Budget(iterations=_TRIAL_ITERATIONS)
    trials = [Task(small, budget, seed=1), Task(small, budget, seed=2, start=small.completed([], np.arange(small.n)))]

    expected, found = batch_of(trials, search), batch_of(trials, search)
    _on_cpu(expected)
    driver = gpu.Driver.of(device, [small, small, *problems], found.rules, found.runs, found.rows)
    driver.finish()
    fields = ["iterations", "random_state", "current_cost", "best_cost"]
    are_costs_equal = np.array_equal(found.runs[fields], expected.runs[fields])
    if not are_costs_equal or not np.array_equal(found.rows[:, BEST, : small.n], expected.rows[:, BEST, : small.n]):
        raise WrongAnswerError(device.card.name, "replications")
    device.trusted.add(driver.variant)


def in_turn(search: Callable[[Task, Any], Outcome], tasks: list[Task], settings: Any) -> list[Outcome]:
    """Replications of a search that runs one task at a time. Each gets its share of the threads and of the time."""
    if len(tasks) == 1:
        return [search(tasks[0], settings)]
    budget = tasks[0].budget
    at_once = min(budget.threads, len(tasks))
    outcomes: dict[int, Outcome] = {}

    def take_turns(first: int) -> None:
        for index in range(first, len(tasks), at_once):
            turns_left = ceil((len(tasks) - index) / at_once)
            share = budget.part(budget.remaining() / turns_left, budget.iterations, budget.threads // at_once)
            outcomes[index] = search(replace(tasks[index], budget=share), settings)

    share_out(take_turns, range(at_once), at_once, budget.interrupt)
    return [outcomes[index] for index in range(len(tasks))]
