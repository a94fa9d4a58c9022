"""The process of one run of a user's function. It reports sequences, and leaves their evaluation to its parent."""

import builtins
import gc
import inspect
import multiprocessing
import os
import random
import sys
import traceback
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, suppress
from itertools import islice
from multiprocessing.connection import Connection
from threading import Lock
from time import process_time
from typing import Any, NamedTuple

import numpy as np
import numpy.random  # ahead of the runs: NumPy would load it on first use
from numba.core import event

from blockshop.instances import Instance
from blockshop.instances.solution import permutation
from blockshop.orchestration.deadline import POLL_SECONDS, ClockChange
from blockshop.orchestration.functions import discovery, finding, loading
from blockshop.orchestration.functions.code import UserFunction
from blockshop.orchestration.stopwatch import timing
from blockshop.support import clock, machine
from blockshop.support.clock import now  # by name, so that a function which replaces `clock.now` is still timed
from blockshop.support.errors import BlockshopError


class FunctionCall(NamedTuple):
    """All that a run is given."""

    function: UserFunction
    parameters: dict[str, Any]
    instance: Instance
    seed: int
    seconds: float | None
    iterations: int | None
    threads: int
    objective: str = "makespan"


class Yielded(NamedTuple):
    """How far the run has come. The child waits, off its clock, until the parent has taken this in."""

    seconds: float
    iterations: int
    sequence: list[int] | None  # None if it is the same as before


class Ended(NamedTuple):
    """The last message of a run that went well. That of any other is its error, as text."""

    seconds: float
    iterations: int
    stopped_by: str
    cpu_seconds: float
    untracked: list[str]  # files of the user's that it imported, and that are no part of its identity


def main(call: FunctionCall, copies: loading.Copies, connection: Connection) -> None:
    if sys.platform != "win32":
        os.setsid()
    gc.freeze()  # collecting the worker's objects would copy their pages, on the run's clock
    parent = _Parent(connection)
    parent.exchange(None)  # the parent answers once it can end this process's group
    try:
        with clock.observed(parent.report_clock):
            last: Ended | str = _run(call, copies, parent)
    except BlockshopError as error:
        last = str(error)
    except BaseException:
        last = loading.with_original_paths(traceback.format_exc(limit=-4).strip(), copies)
    with suppress(Exception):
        sys.stdout.flush()
        sys.stderr.flush()
    parent.send(last)


class _Parent:
    """The pipe to the worker. Any thread may use it, and processes that the function forks do not."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._sending = Lock()
        if sys.platform != "win32":
            os.register_at_fork(after_in_child=connection.close)

    def send(self, message: object) -> None:
        if not self._connection.closed:
            with self._sending:
                self._connection.send(message)

    def exchange(self, message: object) -> None:
        self.send(message)
        self._connection.recv_bytes()

    def report_clock(self, is_stopped: bool) -> None:
        self.send(ClockChange(is_stopped))


def _run(call: FunctionCall, copies: loading.Copies, parent: _Parent) -> Ended:
    modules_before = set(sys.modules)
    jobs = call.instance.n
    multiprocessing.set_start_method(None, force=True)  # as in a new program
    machine.limit_cores(call.threads)
    with clock.compiling():
        _seed_global_generators(call.seed)
        function = loading.load(call.function, copies)
        _seed_global_generators(call.seed)  # again, in case the module has set a fixed seed
    offered = {"seed": call.seed, "time": call.seconds, "iterations": call.iterations, "objective": call.objective}
    arguments = {name: offered[name] for name in discovery.names_taken(function, call.parameters)}
    _take_imports_off_the_clock()
    event.register("numba:compiler_lock", _CompilationOffTheClock())

    with timing() as stopwatch:
        reporter = _Reporter(parent, jobs)
        answer = function(call.instance, **arguments, **call.parameters)
        sequences = answer if inspect.isgenerator(answer) else [answer]
        stopped_by = _report_sequences(sequences, call, reporter)
    seconds = reporter.seconds()
    cpu_seconds = max(0.0, stopwatch.cpu_seconds() - reporter.cpu_seconds)
    stopwatch.refuse_suspension(call.seconds)

    if inspect.isgenerator(answer):
        with suppress(Exception):
            answer.close()
    return Ended(seconds, reporter.iterations, stopped_by, cpu_seconds, _untracked(call.function, modules_before))


def _report_sequences(sequences: Iterable[Any], call: FunctionCall, reporter: "_Reporter") -> str:
    """Returns what stopped the run. The first sequence counts even if it is late."""
    most = None if call.iterations is None else max(1, call.iterations)
    for sequence in islice(sequences, most):
        if call.seconds is not None and reporter.iterations and reporter.seconds() > call.seconds:
            return "time"
        reporter.report(sequence)
    return "iterations" if reporter.iterations == call.iterations else "finished"


class _Reporter:
    """Sends each sequence that differs from the one before, and keeps the time that this takes off the run's clock."""

    def __init__(self, parent: _Parent, jobs: int) -> None:
        self.iterations = 0
        self.cpu_seconds = 0.0  # of the reporting
        self._parent = parent
        self._jobs = jobs
        self._latest: list[int] | None = None
        self._origin = now()
        self._last_sent = self._origin

    def seconds(self) -> float:
        return now() - self._origin

    def report(self, sequence: Any) -> None:
        began = now()
        cpu_before = process_time()
        self.iterations += 1
        changed = self._if_changed(sequence)
        if changed is not None or began - self._last_sent > POLL_SECONDS:
            self._parent.exchange(Yielded(began - self._origin, self.iterations, changed))
            self._last_sent = began
        self.cpu_seconds += process_time() - cpu_before
        self._origin += now() - began

    def _if_changed(self, sequence: Any) -> list[int] | None:
        if isinstance(sequence, np.ndarray):
            sequence = sequence.tolist()
        elif isinstance(sequence, Iterable):
            sequence = list(sequence)
        if self._latest is not None and sequence == self._latest:
            return None
        is_plain = isinstance(sequence, list) and set(map(type, sequence)) == {int}
        self._latest = sequence if is_plain else permutation(sequence, self._jobs)
        return self._latest


def _seed_global_generators(seed: int) -> None:
    """Forked from one worker, all runs would otherwise draw the same numbers."""
    random.seed(seed)
    np.random.seed(divmod(seed, 2**32))
    if "torch" in sys.modules:
        sys.modules["torch"].manual_seed(seed)


def _take_imports_off_the_clock() -> None:
    """An import inside the function is made anew in every run."""
    plain_import: Callable[..., Any] = builtins.__import__

    def unclocked_import(name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        module = sys.modules.get(_absolute(name, globals, level))
        known = getattr(module, "__dict__", {})
        if module is not None and all(attribute in known for attribute in fromlist or ()):
            return plain_import(name, globals, locals, fromlist, level)
        with clock.compiling():
            return plain_import(name, globals, locals, fromlist, level)

    builtins.__import__ = unclocked_import


def _absolute(name: str, importer: dict[str, Any] | None, level: int) -> str:
    if level == 0:
        return name
    package = (importer or {}).get("__package__") or ""
    base = package.rsplit(".", level - 1)[0]
    return f"{base}.{name}" if name else base


class _CompilationOffTheClock(event.Listener):
    """Stops the clock while numba compiles the researcher's own kernels."""

    def __init__(self) -> None:
        self._stops: list[AbstractContextManager[None]] = []

    def on_start(self, _: object) -> None:
        self._stops.append(clock.compiling())
        self._stops[-1].__enter__()

    def on_end(self, _: object) -> None:
        self._stops.pop().__exit__(None, None, None)


def _untracked(function: UserFunction, modules_before: set[str]) -> list[str]:
    specs = discovery.specs_loaded_since(modules_before | {module.name for module in function.imports})
    return [str(spec.origin) for spec in specs if spec.has_location and finding.is_own(spec, function)]
