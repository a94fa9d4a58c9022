"""A user's own algorithm: what it is called with, and how its answers are counted and timed.

`solve` runs it in the caller's process, and a sweep in a process of its own. Both go through `follow`.
"""

import inspect
import random
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from time import process_time
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import numpy.random  # ahead of the runs: NumPy would load it on first use
from numba.core import event

from blockshop.instances.instance import Instance
from blockshop.instances.orders import check_together
from blockshop.instances.solution import Solution
from blockshop.problem.posing import Posed
from blockshop.search.task import Incumbent, Outcome, Stop, Task
from blockshop.support import clock
from blockshop.support.clock import now  # by name, so that a function which replaces `clock.now` is still timed
from blockshop.support.errors import BackendError, InputError, whole_number
from blockshop.support.numba_internals import seed_compiled_code

DEFAULT_SECONDS = 5.0  # the limit when the caller sets none


class Offer(NamedTuple):
    """A function gets those of these arguments that it names."""

    seed: int = 0
    time: float | None = None
    iterations: int | None = None
    objective: str = ""


class Answer(NamedTuple):
    """What a function has yielded or returned."""

    seconds: float
    iterations: int
    sequence: list[Any] | None  # or one for each of several lines. None if it is the same as the one before


class Ending(NamedTuple):
    stopped_by: Stop
    seconds: float
    iterations: int
    checking_cpu_seconds: float  # spent on the answers, and not by the function


@dataclass(frozen=True)
class OwnAlgorithm:
    """Stands in for an algorithm of the registry. It has an instance for each task, with the caller's frozen jobs."""

    function: Callable[..., Any]
    instances: Sequence[Instance]
    default_seconds: float = DEFAULT_SECONDS
    is_planner: bool = False

    @property
    def name(self) -> str:
        return name_of(self.function)

    def settings(self, parameters: Mapping[str, Any] | None) -> SimpleNamespace:
        if not isinstance(parameters, Mapping | None):
            raise InputError(f"parameters must map names to values, not {parameters!r}.")
        check_signature(self.function, self.name, parameters or {})
        return SimpleNamespace(**parameters or {})

    def check_backend(self, backend: str) -> None:
        if backend == "gpu":
            raise BackendError(f"{self.name} chooses its own back end. Leave this one out.")

    def check_problem(self, _: object) -> None:
        """A function is given the whole instance, so nothing is left out."""

    def run(self, tasks: list[Task], settings: SimpleNamespace) -> list[Outcome]:
        """One after another, each with its share of the time that is left."""
        outcomes = []
        for index, (task, instance) in enumerate(zip(tasks, self.instances, strict=True)):
            share = task.budget.part(task.budget.remaining() / (len(tasks) - index), task.budget.iterations)
            outcomes.append(self._search(replace(task, budget=share), instance, vars(settings)))
        return outcomes

    def _search(self, task: Task, instance: Instance, parameters: dict[str, Any]) -> Outcome:
        best = Incumbent(task)
        best.offer_start()
        posed = Posed(instance, task.problem.objective)

        def take(answer: Answer) -> Stop | None:
            best.iterations = answer.iterations
            if answer.sequence is not None:
                best.offer(posed.jobs_of(answer.sequence if instance.lines else [answer.sequence]))
            return best.over()

        offer = Offer(task.seed, task.budget.seconds, task.budget.iterations, task.problem.objective.name)
        with _global_generators_restored():
            seed_global_generators(task.seed)
            ending = follow(self.function, instance, offer, parameters, take)
        return best.outcome(ending.stopped_by)


def name_of(function: Callable[..., Any]) -> str:
    if isinstance(function, partial) and not hasattr(function, "__name__"):
        return name_of(function.func)
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


def check_signature(function: Callable[..., Any], name: str, parameters: Mapping[str, Any]) -> None:
    try:
        inspect.signature(function).bind("instance", **_arguments(function, Offer(), parameters))
    except TypeError as error:
        raise InputError(f"Cannot call {name} with an instance and {parameters}: {error}.") from error


def follow(
    function: Callable[..., Any],
    instance: Instance,
    offer: Offer,
    parameters: Mapping[str, Any],
    listener: Callable[[Answer], Stop | None],
) -> Ending:
    """Run a function until it ends, reaches a limit, or the listener stops it. The listener's time is not counted."""
    arguments = _arguments(function, offer, parameters)
    with event.install_listener("numba:compiler_lock", _CompilationOffTheClock()):
        answers = _Answers(instance, offer, listener)
        returned = function(instance, **arguments)
        if not inspect.isgenerator(returned):
            return answers.take_all([returned])
        ending = answers.take_all(returned)
    with suppress(Exception):
        returned.close()
    return ending


def seed_global_generators(seed: int) -> None:
    """Those of Python, NumPy, PyTorch and compiled code."""
    random.seed(seed)
    np.random.seed(divmod(seed, 2**32))
    seed_compiled_code(seed % 2**32)
    if "torch" in sys.modules:
        sys.modules["torch"].manual_seed(seed)


@contextmanager
def _global_generators_restored() -> Iterator[None]:
    """A caller who draws parameters from them would otherwise draw the same after every run."""
    with ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        stack.callback(np.random.set_state, np.random.get_state())
        if torch := sys.modules.get("torch"):
            stack.callback(torch.set_rng_state, torch.get_rng_state())
        yield


def _arguments(function: Callable[..., Any], offer: Offer, parameters: Mapping[str, Any]) -> dict[str, Any]:
    named = inspect.signature(function).parameters
    return {name: value for name, value in offer._asdict().items() if name in named} | dict(parameters)


class _Answers:
    """Checks and counts a function's answers. Each is a solution, or a pair of one and the iterations so far."""

    def __init__(self, instance: Instance, limits: Offer, listener: Callable[[Answer], Stop | None]) -> None:
        self._instance = instance
        self._limits = limits
        self._listener = listener
        self._iterations = 0
        self._latest: list[Any] | None = None
        self._cpu_seconds = 0.0
        self._origin = now()

    def take_all(self, answers: Iterable[Any]) -> Ending:
        stopped_by: Stop | None = None
        for answer in answers:
            began = now()
            cpu_before = process_time()
            stopped_by = self._take(answer, began - self._origin)
            self._cpu_seconds += process_time() - cpu_before
            self._origin += now() - began
            if stopped_by:
                break
        if self._latest is None:
            raise InputError("The function ended without yielding a sequence.")
        return Ending(stopped_by or "finished", now() - self._origin, self._iterations, self._cpu_seconds)

    def _take(self, answer: Any, seconds: float) -> Stop | None:
        """An answer from beyond a limit does not count, unless it is the first."""
        sequence, iterations = answer, self._iterations + 1
        if self._is_pair(answer):
            sequence = answer[0]
            iterations = whole_number("The function's count of iterations so far", answer[1], self._iterations)
        _, most_seconds, most_iterations, _ = self._limits
        if self._latest is not None and most_seconds is not None and seconds > most_seconds:
            return "time"
        if self._latest is not None and most_iterations is not None and iterations > most_iterations:
            return "iterations"
        self._iterations = iterations
        stopped_by = self._listener(Answer(seconds, iterations, self._if_changed(sequence)))
        is_last = most_iterations is not None and iterations >= most_iterations
        return stopped_by or ("iterations" if is_last else None)

    def _is_pair(self, answer: Any) -> bool:
        """A tuple of two jobs is a solution, and so is one of two lines."""
        if not isinstance(answer, tuple) or len(answer) != 2 or isinstance(answer[0], Integral):
            return False
        return not (self._instance.lines and isinstance(answer[1], Iterable))

    def _if_changed(self, given: Any) -> list[Any] | None:
        given = _as_list(given)
        if self._instance.lines and isinstance(given, list):
            given = list(map(_as_list, given))
        if self._latest is not None and given == self._latest:
            return None
        solution = Solution.of(self._instance, given)
        for line, jobs in solution.parts:
            frozen = list(line.frozen or ())
            if jobs[: len(frozen)] != frozen:
                raise InputError(f"The sequence must begin with the frozen jobs, which are the rows {frozen}.")
            check_together(line, jobs, len(frozen), "The sequence")
        self._latest = solution.as_given
        return self._latest


def _as_list(values: Any) -> Any:
    """What is no list stays as it is, for the check to name."""
    if isinstance(values, np.ndarray):
        return values.tolist()
    return list(values) if isinstance(values, Iterable) else values


class _CompilationOffTheClock(event.Listener):
    """Stops the clock while numba compiles the user's own kernels, or loads them from its cache."""

    def __init__(self) -> None:
        self._stops: list[ExitStack] = []

    def on_start(self, _: object) -> None:
        self._stops.append(ExitStack())
        self._stops[-1].enter_context(clock.compiling())

    def on_end(self, _: object) -> None:
        self._stops.pop().close()
