"""The worker's side of a run of a user's function: it starts the child, evaluates what that reports, and ends it.

The child may change its instance, its modules, Blockshop or its environment. All of that ends with it.
"""

import multiprocessing
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from math import inf
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numba

from blockshop.evaluator import Evaluator
from blockshop.instances import generate
from blockshop.orchestration.deadline import POLL_SECONDS, ClockChange, Deadline
from blockshop.orchestration.functions import child, loading
from blockshop.orchestration.functions.child import Ended, FunctionCall, Yielded
from blockshop.orchestration.functions.code import UserFunction
from blockshop.orchestration.processes import ProcessGroup, Watchdog, cause_of_death, removal_command
from blockshop.problem.schedule import Schedule
from blockshop.solver.result import Improvement
from blockshop.support.errors import BackendError, InputError

GRACE_SECONDS = 2.0  # a run is ended this long, and a tenth of its limit, after the limit
START_METHOD = "fork" if sys.platform == "linux" else "spawn"  # on macOS a fork is not safe, and Windows has none


@dataclass
class FunctionResult:
    """The best sequence that a run has reported. It has none if the run was ended before its first."""

    cost: int | float = inf
    makespan: int | float = inf
    sequence: list[int] = field(default_factory=list)
    improvements: list[Improvement] = field(default_factory=list)
    iterations: int = 0
    seconds: float = 0.0
    cpu_seconds: float | None = None
    stopped_by: str = "time"
    overrun: str | None = None  # why the process had to be ended, if it had
    untracked: list[str] = field(default_factory=list)


def run(call: FunctionCall) -> FunctionResult:
    """Run the function in a new process. Raises a BlockshopError if it fails."""
    result = FunctionResult()
    limit = None if call.seconds is None else 1.1 * call.seconds + GRACE_SECONDS
    with _child_process(call) as connection:
        deadline = Deadline(limit)
        while not (overrun := deadline.overrun()):
            if not connection.poll(POLL_SECONDS):
                continue
            message = connection.recv()
            if isinstance(message, ClockChange):
                deadline.follow(message)
            elif isinstance(message, Yielded):
                _evaluate(result, message, call)
                deadline.set_elapsed(message.seconds)
                connection.send_bytes(b"")
            elif isinstance(message, Ended):
                return _ended(result, message)
            else:
                raise InputError(message)
    result.overrun = overrun
    result.seconds = deadline.elapsed
    return result


def _evaluate(result: FunctionResult, yielded: Yielded, call: FunctionCall) -> None:
    result.iterations = yielded.iterations
    if yielded.sequence is None:
        return
    schedule = Schedule(call.instance, yielded.sequence)
    cost = schedule.cost(call.objective)
    if cost < result.cost:
        result.cost = cost
        result.makespan = schedule.makespan
        result.sequence = schedule.sequence
        result.improvements.append(Improvement(yielded.seconds, yielded.iterations, schedule.makespan, cost))


def _ended(result: FunctionResult, ended: Ended) -> FunctionResult:
    if not result.improvements:
        raise InputError("The function ended without yielding a sequence.")
    result.iterations = ended.iterations
    result.seconds = ended.seconds
    result.cpu_seconds = ended.cpu_seconds
    result.stopped_by = ended.stopped_by
    result.untracked = ended.untracked
    return result


@contextmanager
def _child_process(call: FunctionCall) -> Iterator[Connection]:
    """Yields the pipe to a child that has begun the run. Afterwards it is dead, with all that it has started."""
    context: Any = multiprocessing.get_context(START_METHOD)
    ours, theirs = context.Pipe()
    process = context.Process(target=child.main, args=(call, _prepared(call.function), theirs))
    process.start()
    theirs.close()
    group = ProcessGroup(process.pid)
    has_died = False
    try:
        ours.recv()
        ours.send_bytes(b"")
        yield ours
    except (EOFError, OSError):
        has_died = True
    finally:
        group.kill()
        process.kill()  # if it had no group of its own yet
        process.join()
        ours.close()
    if has_died:
        raise BackendError(f"Its process died ({cause_of_death(process.exitcode)}).")


@cache
def _prepared(function: UserFunction) -> loading.Copies:
    """Do once in this worker what every run would repeat: copy the files, and import the large libraries."""
    for library in function.libraries if START_METHOD == "fork" else ():
        with suppress(Exception):  # the run will meet the same error, and report it
            _load_ahead(library)
    folder, _ = _temporary_folder()
    return loading.write_copies(function, Path(tempfile.mkdtemp(dir=folder)))


@cache
def _load_ahead(library: str) -> None:
    """The first kernel that a process loads or compiles takes ten times as long as the next."""
    import_module(library)
    if library == "blockshop":
        Evaluator(generate(2, 2), "cpu", threads=1).makespans([[0, 1]])
    elif library == "numba":
        numba.njit(lambda: 0)()


@cache
def _temporary_folder() -> tuple[str, Watchdog]:
    """A worker always ends by being killed, so it cannot remove the folder itself."""
    folder = tempfile.mkdtemp(prefix="blockshop-")
    return folder, Watchdog(removal_command(folder))
