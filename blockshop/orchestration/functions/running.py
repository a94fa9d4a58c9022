"""One run of a user's function. A child process calls it and reports its sequences, and the worker evaluates them.

The child may change its instance, its modules, Blockshop or its environment. All of that ends with it.
"""

import builtins
import gc
import multiprocessing
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from importlib.util import resolve_name
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

import numba

from blockshop.evaluator import Evaluator
from blockshop.instances import Instance, generate
from blockshop.orchestration.functions import finding, loading
from blockshop.orchestration.functions.code import AnyObjective, UserFunction
from blockshop.orchestration.functions.objectives import OwnCost
from blockshop.orchestration.stopwatch import timing, wall_seconds
from blockshop.problem.objective import MAKESPAN, Objective
from blockshop.problem.schedule import Schedule
from blockshop.solver.functions import Answer, Offer, follow, seed_global_generators
from blockshop.solver.result import Improvement
from blockshop.support import clock, machine, processes
from blockshop.support.errors import InputError

GRACE_SECONDS = 2.0  # a run is ended this long, and a tenth of its limit, after the limit
MAY_FORK = sys.platform == "linux"  # on macOS a fork is not safe, and Windows has none


class FunctionCall(NamedTuple):
    """All that a run is given."""

    function: UserFunction
    parameters: dict[str, Any]
    instance: Instance
    seed: int
    seconds: float | None
    iterations: int | None
    threads: int
    objective: AnyObjective = MAKESPAN
    clock: str = "wall"


@dataclass
class FunctionResult:
    """The best sequence that a run has reported. It has none if the run was ended before its first."""

    cost: int | float = inf
    schedule: Schedule | None = None
    improvements: list[Improvement] = field(default_factory=list)
    iterations: int = 0
    seconds: float = 0.0
    cpu_seconds: float | None = None
    stopped_by: str = "time"
    overrun: str | None = None  # why the process had to be ended, if it had
    untracked: list[str] = field(default_factory=list)  # the user's files that it imported, and that were not foreseen

    def offer(self, schedule: Schedule, cost: int | float, seconds: float) -> None:
        if cost < self.cost:
            self.cost = cost
            self.schedule = schedule
            self.improvements.append(Improvement(seconds, self.iterations, schedule.makespan, cost))


def run(call: FunctionCall, on_gpu: bool = False) -> FunctionResult:
    """Run the function in a new process, which sees this one's GPU. Raises a BlockshopError if it fails."""
    result = FunctionResult()
    allowed = inf if call.seconds is None else 1.1 * call.seconds + GRACE_SECONDS
    deadline = processes.Deadline(wall_seconds(allowed, call.clock), is_stopped=True)
    fork = MAY_FORK and not on_gpu  # CUDA does not survive a fork
    copies = _copies(call.function)

    def evaluate(answer: Answer) -> None:
        seconds, result.iterations, sequence = answer
        deadline.set_elapsed(seconds)
        if seconds > allowed:  # by the CPU clock, which the deadline cannot read
            raise processes.OverrunError(f"It was still running after {seconds:.1f} s, and was ended.")
        if sequence is not None:
            schedule = Schedule(call.instance, sequence)
            result.offer(schedule, cost_of(schedule), seconds)
            deadline.set_elapsed(seconds)

    try:
        with _cost_function(call, fork) as cost_of, _process_for(call.function, fork) as child:
            ending = child.call(f"{__name__}:_run_here", call, copies, deadline=deadline, listener=evaluate)
    except processes.OverrunError as error:
        ending = {"overrun": str(error), "seconds": deadline.elapsed}
    except processes.ProcessError as error:
        raise InputError(loading.with_original_paths(str(error), copies)) from error
    vars(result).update(ending)
    return result


@contextmanager
def _cost_function(call: FunctionCall, fork: bool) -> Iterator[Callable[[Schedule], int | float]]:
    objective = call.objective
    if isinstance(objective, Objective):
        yield lambda schedule: schedule.cost(objective)
        return
    assert objective.function is not None
    with _process_for(objective.function, fork) as process:
        cost = OwnCost(process, objective.function, _copies(objective.function), call.instance)
        yield lambda schedule: cost(schedule.solution.as_given)


def _process_for(function: UserFunction, fork: bool) -> closing[processes.Process]:
    for library in function.libraries if fork else ():
        _load_ahead(library)
    return closing(processes.Process(fork=fork))


@cache
def _load_ahead(library: str) -> None:
    """Once in the worker, and not in every run. The first kernel that a process loads takes ten times as long."""
    with suppress(Exception):  # the run will meet the same error, and report it
        import_module(library)
        if library == "blockshop":
            Evaluator(generate(2, 2), "cpu", threads=1).makespans([[0, 1]])
        elif library == "numba":
            numba.njit(lambda: 0)()


@cache
def _copies(function: UserFunction) -> loading.Copies:
    return loading.write_copies(function, Path(tempfile.mkdtemp(dir=_temporary_folder()[0])))


@cache
def _temporary_folder() -> tuple[str, processes.Watchdog]:
    """A worker always ends by being killed, so it cannot remove the folder itself."""
    folder = tempfile.mkdtemp(prefix="blockshop-")
    removal = [sys.executable, "-I", "-S", "-c", "import shutil, sys; shutil.rmtree(sys.argv[1])", folder]
    return folder, processes.Watchdog(removal)


def _run_here(call: FunctionCall, copies: loading.Copies) -> dict[str, Any]:
    """The child's side. Returns those fields of the result that only it knows."""
    gc.freeze()  # collecting the worker's objects would copy their pages, on the run's clock
    foreseen = {*sys.modules, *(module.name for module in call.function.imports)}
    multiprocessing.set_start_method(None, force=True)  # as in a new program
    machine.limit_cores(call.threads)
    with clock.compiling():
        seed_global_generators(call.seed)  # forked from one worker, all runs would otherwise draw the same numbers
        function = loading.load(call.function, copies)
        seed_global_generators(call.seed)  # again, in case the module has set a fixed seed
    objective = call.objective.name if isinstance(call.objective, Objective) else call.objective.words
    offer = Offer(call.seed, call.seconds, call.iterations, objective)
    _take_imports_off_the_clock()
    last_sent = 0.0

    def send(answer: Answer) -> None:
        """A new sequence, or now and then the clock's reading. It waits until the worker has evaluated it."""
        nonlocal last_sent
        if answer.sequence is not None or answer.seconds - last_sent > processes.POLL_SECONDS:
            processes.tell(answer, wait=True)
            last_sent = answer.seconds

    with timing(call.clock) as stopwatch:
        ending = follow(function, call.instance, offer, call.parameters, send)
    cpu_seconds = max(0.0, stopwatch.cpu_seconds() - ending.checking_cpu_seconds)
    stopwatch.refuse_unfair_run(call.seconds)

    sys.stderr.flush()
    untracked = finding.own_modules_loaded(call.function, foreseen).values()
    return {
        "seconds": ending.seconds,
        "cpu_seconds": cpu_seconds,
        "iterations": ending.iterations,
        "stopped_by": ending.stopped_by,
        "untracked": [spec.origin for spec in untracked if spec.has_location],
    }


def _take_imports_off_the_clock() -> None:
    """An import inside the function is made anew in every run."""
    plain_import = builtins.__import__

    def unclocked_import(name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        module = sys.modules.get(resolve_name("." * level + name, globals.get("__package__")) if level > 0 else name)
        if module is not None and getattr(module, "__dict__", {}).keys() >= set(fromlist or ()):
            return plain_import(name, globals, locals, fromlist, level)
        with clock.compiling():
            return plain_import(name, globals, locals, fromlist, level)

    builtins.__import__ = unclocked_import
