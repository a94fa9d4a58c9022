"""Runs replications of any trajectory search until their limits, on cores or on a GPU."""

import logging
from collections import deque
from collections.abc import Iterator
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu import driver as cpu
from blockshop.cpu.memo import MEMO_BYTES
from blockshop.cpu.plain import lockstep
from blockshop.evaluator import choice
from blockshop.rules.requests import NO_REQUEST, ROW_COUNT, Rows, Rules
from blockshop.search.replication import Replication, Trajectory
from blockshop.search.task import Outcome, Task
from blockshop.support import clock
from blockshop.support.errors import BackendError
from blockshop.support.threads import share_out

if TYPE_CHECKING:
    from blockshop.gpu.runtime import Device

log = logging.getLogger("blockshop.gpu")

_FEWEST_REPLICATIONS = 32
_LEAST_FILL = 0.5  # of the lanes
FEWEST_ITERATIONS_IN_LANES = 100  # shorter runs would not repay the compiling of another kernel
_NEIGHBOURHOODS = 5  # about the work of an iteration


def run_replications(tasks: list[Task], search: Trajectory) -> list[Outcome]:
    """Run tasks that share one budget, on the back end that they ask for. Only their time limits may differ.

    If `auto` has taken a GPU and that fails, the runs go on from where they are, on the CPU.
    """
    rules = search.rules(tasks[0])
    runs = np.zeros(len(tasks), rules.state)
    rows = np.zeros((len(tasks), ROW_COUNT, max(task.problem.n for task in tasks) + 1), np.int32)
    replications = [Replication(task, search, runs[index : index + 1], rows[index]) for index, task in enumerate(tasks)]

    asked = tasks[0].backend
    if asked == "gpu" or (asked == "auto" and gains_from_gpu(tasks)):
        try:
            _on_gpu(choice.gpu(), replications, rules, runs, rows)
        except BackendError as error:
            if asked == "gpu":
                raise
            log.warning("Going on without the GPU. %s", error)
    if fills_lanes(tasks, search):
        _in_lanes(replications, rules, runs, rows)
    _on_cpu([replication for replication in replications if replication.outcome is None], rules)
    return [replication.outcome for replication in replications if replication.outcome]


def gains_from_gpu(tasks: list[Task]) -> bool:
    """Whether a GPU works, and these replications are many and long enough to gain. Imports CUDA only if they are."""
    budget = tasks[0].budget
    slowdown = choice.slowdown(tasks[0].problem.n, tasks[0].problem.is_plain)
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


def _in_lanes(replications: list[Replication], rules: Rules, runs: NDArray[Any], rows: Rows) -> None:
    """Each thread runs its share of the replications side by side, while enough of them are left to fill its lanes."""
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


def _on_cpu(replications: list[Replication], rules: Rules) -> None:
    """Threads take the replications in turn, a slice at a time, so that all get the same share of the time."""
    if not replications:
        return
    budget = replications[0].task.budget
    threads = min(budget.threads, len(replications))
    memo_bytes = MEMO_BYTES * threads // len(replications)
    waiting = deque(_slices(replication, rules, memo_bytes) for replication in replications)

    def take_turns(_: int) -> None:
        while True:
            try:
                slices = waiting.popleft()
            except IndexError:
                return
            if next(slices, False):
                waiting.append(slices)

    share_out(take_turns, range(threads), threads, budget.interrupt)


def _slices(replication: Replication, rules: Rules, memo_bytes: int) -> Iterator[bool]:
    """Runs one replication, and yields between its slices. A slice ends at each new best cost."""
    driver = None
    replication.collect("cpu")
    while replication.outcome is None:
        driver = driver or cpu.Driver(replication.task.problem, rules, replication.runs, replication.rows, memo_bytes)
        driver.advance(pause_below=replication.best.cost)
        replication.collect("cpu")
        yield replication.outcome is None


def _on_gpu(device: "Device", replications: list[Replication], rules: Rules, runs: NDArray[Any], rows: Rows) -> None:
    """All share each launch. Between launches the host looks only at those with a new best cost, a pause or no time."""
    with clock.compiling():
        from blockshop.gpu import driver as gpu

    tasks = [replication.task for replication in replications]
    budget = tasks[0].budget
    is_traced = any(task.traced for task in tasks)
    limits = np.array([inf if task.budget.seconds is None else task.budget.seconds for task in tasks])
    is_active = np.ones(len(tasks), bool)
    with device.in_use():
        driver = gpu.Driver(device, [task.problem for task in tasks], rules, runs, rows)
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
