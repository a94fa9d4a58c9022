"""A researcher's own algorithm, named `module:function`. The module's text travels to the workers with each batch."""

import hashlib
import inspect
import json
import sys
import tokenize
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, suppress
from functools import cache
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from numba.core import event

from blockshop import clock
from blockshop.errors import InputError
from blockshop.instances import Instance
from blockshop.orchestration.plan import Batch, Source
from blockshop.schedule import Schedule
from blockshop.task import Improvement

DEFAULT_SECONDS = 5.0
_OFFERED = ("seed", "time", "iterations")  # the function gets those of these that it names


class Outcome(NamedTuple):
    """The fields of a Result that a function's run has too."""

    makespan: int | float
    sequence: list[int]
    stopped_by: str
    seconds: float
    iterations: int
    improvements: list[Improvement]


def source_of(algorithm: str, folder: Path) -> Source:
    """The module, which is a dotted name or the path of a file."""
    module = algorithm.rpartition(":")[0]
    file = module if module.endswith(".py") else module.replace(".", "/") + ".py"
    path = next((root / file for root in (folder, Path()) if (root / file).is_file()), None)
    with suppress(ImportError, ValueError):
        if path is None and (spec := find_spec(module)) and str(spec.origin).endswith(".py"):
            path = Path(str(spec.origin))
    if path is None:
        raise InputError(f"Cannot find the module of {algorithm}: there is no {file}, here or among those installed.")
    try:
        with tokenize.open(path) as text:
            return Source(str(path.absolute()), text.read())
    except (OSError, SyntaxError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {error}.") from error


def checked_parameters(algorithm: str, source: Source, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters, with text such as `0.5` read as a value, if the function can be called with them."""
    signature = inspect.signature(_function(algorithm, source))
    values = {name: _value(value) for name, value in parameters.items()}
    try:
        signature.bind("instance", **{name: 0 for name in _OFFERED if name in signature.parameters}, **values)
    except TypeError as error:
        raise InputError(f"Cannot call {algorithm}{signature} with an instance and {values}: {error}.") from error
    return values


def run(batch: Batch, instance: Instance, seed: int) -> Outcome:
    """Call the function. It returns a sequence, or yields one each iteration until a limit is reached."""
    assert batch.variant.source is not None
    function = _function(batch.variant.algorithm, batch.variant.source)
    offered = dict(zip(_OFFERED, (seed, batch.seconds, batch.iterations), strict=True))
    arguments = {name: offered[name] for name in inspect.signature(function).parameters if name in offered}
    improvements: list[Improvement] = []
    best, latest, iterations, stopped_by = [], None, 0, "finished"
    with event.install_listener("numba:compiler_lock", _OffTheClock()):
        started = clock.now()
        answer = function(instance, **arguments, **batch.variant.parameters)
        answers = answer if inspect.isgenerator(answer) else [answer]
        for sequence in islice(answers, None if batch.iterations is None else max(1, batch.iterations)):
            seconds = clock.now() - started
            if batch.seconds is not None and seconds > batch.seconds and improvements:
                stopped_by = "time"
                break
            iterations += 1
            with clock.compiling():  # our check is no part of the run
                if latest is None or list(sequence) != latest.sequence:
                    latest = Schedule(instance, sequence)
                if not improvements or latest.makespan < improvements[-1].makespan:
                    best = latest.sequence
                    improvements.append(Improvement(seconds, iterations, latest.makespan))
        seconds = clock.now() - started
    if not improvements:
        raise InputError(f"{batch.variant.algorithm} ended without yielding a sequence.")
    if iterations == batch.iterations:
        stopped_by = "iterations"
    return Outcome(improvements[-1].makespan, best, stopped_by, seconds, iterations, improvements)


@cache
def _function(algorithm: str, source: Source) -> Callable[..., Any]:
    module_name, _, function_name = algorithm.rpartition(":")
    module = ModuleType(f"blockshop_custom_{hashlib.sha256(source.text.encode()).hexdigest()[:12]}")
    module.__file__ = source.path
    sys.modules[module.__name__] = module  # dataclasses look their module up
    if (folder := str(Path(source.path).parent)) not in sys.path:
        sys.path.append(folder)  # for the modules beside it
    try:
        with clock.compiling():
            exec(compile(source.text, source.path, "exec"), module.__dict__)
    except Exception as error:
        raise InputError(f"Cannot load {module_name}: {type(error).__name__}: {error}") from error
    function = getattr(module, function_name, None)
    if not callable(function):
        raise InputError(f"{module_name} has no function named {function_name!r}.")
    return function


def _value(value: Any) -> Any:
    with suppress(ValueError, TypeError):
        return json.loads(value)
    return value


class _OffTheClock(event.Listener):
    """Stops the clock while numba compiles the researcher's own kernels."""

    def __init__(self) -> None:
        self._stops: list[AbstractContextManager[None]] = []

    def on_start(self, _: object) -> None:
        self._stops.append(clock.compiling())
        self._stops[-1].__enter__()

    def on_end(self, _: object) -> None:
        self._stops.pop().__exit__(None, None, None)
