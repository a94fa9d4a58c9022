"""A function that is passed to `sweep` as an object: how it is sent, and what it is called."""

import inspect
import linecache
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from numbers import Real
from types import FunctionType, MethodType
from typing import Any

from blockshop.orchestration.functions.code import PickledFunction, UserFunction
from blockshop.orchestration.functions.fingerprint import Fingerprint, enclosed_values
from blockshop.orchestration.functions.pickling import pickled
from blockshop.solver.functions import name_of
from blockshop.support.errors import InputError


def packed(function: Callable[..., Any]) -> UserFunction:
    """The function as it is now, with all that it uses, so far without its imports."""
    name = name_of(function)
    try:
        fingerprint = Fingerprint(function)
    except RecursionError as error:
        raise InputError(f"Cannot send {name} to the workers: a value that it uses is nested too deeply.") from error
    try:
        content = pickled(function)
    except Exception as error:
        raise InputError(f"Cannot send {name} to the workers: {_cause(error, fingerprint)}") from error
    paths = dict.fromkeys(part.__code__.co_filename for part in fingerprint.functions)
    code = PickledFunction(
        name=name,
        content=content,
        digest=fingerprint.digest,
        text="\n".join(dict.fromkeys(filter(None, map(_source, fingerprint.functions)))),
        files=tuple((path, "".join(linecache.getlines(path))) for path in paths),
        imported_names=tuple(sorted(fingerprint.imported_names)),
    )
    return UserFunction(name, code, import_folders=())


def distinctions(function: Callable[..., Any], others: Sequence[Callable[..., Any]]) -> dict[str, Any]:
    """The values that tell a function from others of its name, as those do that one factory has given its closures."""
    namesakes = [_held_values(other) for other in others if name_of(other) == name_of(function)]
    held = _held_values(function)
    return {key: value for key, value in held.items() if any(theirs.get(key) != value for theirs in namesakes)}


def _held_values(function: Any) -> dict[str, Any]:
    """By name, those that could stand in a variant's name: numbers, texts, and the names of functions."""
    held: dict[str, Any] = {}
    if isinstance(function, partial):
        held = _held_values(function.func) | function.keywords
    elif isinstance(function, FunctionType):
        parameters = inspect.signature(function).parameters
        held = {name: parameter.default for name, parameter in parameters.items()} | enclosed_values(function)
    else:
        held = getattr(function.__self__ if isinstance(function, MethodType) else function, "__dict__", {})
    named = {key: name_of(value) if inspect.isroutine(value) else value for key, value in held.items()}
    return {key: value for key, value in named.items() if isinstance(value, Real | str)}


def _cause(error: Exception, fingerprint: Fingerprint) -> str:
    """Names the innermost variable that cannot be pickled, rather than a helper that uses it."""
    reason = str(error).rstrip(".")
    for name, value in reversed(fingerprint.variables):
        try:
            if not isinstance(value, FunctionType) and not name.startswith("_"):
                pickled(value)
        except Exception:
            return f"it uses {name}, which cannot be copied ({reason}). Make or import that inside the function."
    return f"{reason}."


def _source(function: FunctionType) -> str:
    """Python keeps none of what was typed at its prompt."""
    with suppress(Exception):
        return inspect.getsource(function.__code__)
    return ""
