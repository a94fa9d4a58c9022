"""The algorithms by name. A module is imported only when one of its algorithms is asked for."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from math import ceil
from typing import Any

from blockshop import clock
from blockshop.errors import BackendError, unknown
from blockshop.task import Task

NAMES = ("auto", "neh", "ig", "igall", "igq1", "igq2", "qig", "beam", "milp", "cp", "exact")


@dataclass(frozen=True)
class Algorithm:
    defaults: Any  # a frozen dataclass of its parameters
    run: Callable[[list[Task], Any], None]  # runs replications that share one budget; each ends with a sequence
    default_seconds: float | None = 5.0  # the limit when the caller gives neither a time nor an iteration count


def algorithm_named(name: str) -> Algorithm:
    if name not in NAMES:
        raise unknown("algorithm", name, NAMES)
    module = "exact" if name in ("milp", "cp", "exact") else "heuristics"
    with clock.compiling():
        return import_module(f"blockshop.solver.{module}").ALGORITHMS[name]


def in_turn(search: Callable[[Task, Any], None]) -> Callable[[list[Task], Any], None]:
    """Lets a CPU algorithm for one task run several, each on its share of the threads and of the time."""

    def run(tasks: list[Task], settings: Any) -> None:
        budget = tasks[0].budget
        if tasks[0].backend == "gpu":
            raise BackendError("This algorithm runs on the CPU only. Leave out the back end, or choose ig to qig.")
        workers = min(budget.threads, len(tasks))

        def run_one(index: int) -> None:
            turns_left = ceil((len(tasks) - index) / workers)
            task = tasks[index]
            task.backend = "cpu"
            if len(tasks) > 1:
                task.budget = budget.part(budget.remaining() / turns_left, budget.iterations, budget.threads // workers)
            search(task, settings)
            task.close()

        if workers == 1:
            for index in range(len(tasks)):
                run_one(index)
        else:
            with ThreadPoolExecutor(workers) as pool:
                list(pool.map(run_one, range(len(tasks))))

    return run
