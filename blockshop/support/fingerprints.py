"""What a kernel's machine code depends on, so that an edit recompiles the kernels that it touches and no others.

A kernel depends on the source file of each function and class that it can reach by name, and on the value of each
constant that these functions name.
"""

import hashlib
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_CONSTANTS = (int, float, str, np.generic, np.dtype)

# By target and function: what is compiled where that function is called.
versions: dict[str, dict[Any, Callable[..., Any]]] = defaultdict(dict)


def fingerprint(target: str, *roots: Any) -> str:
    """The roots are a kernel, the types of its arguments, and the modules of its compiler."""
    reached = _Reached(versions[target])
    reached.add(roots)
    reached.add_specialised_versions()
    return hashlib.sha256(repr(sorted(reached.facts)).encode()).hexdigest()


class _Reached:
    def __init__(self, compiled_as: dict[Any, Callable[..., Any]]) -> None:
        self.facts: set[str] = set()
        self._compiled_as = compiled_as
        self._seen: set[Any] = set()

    def add(self, value: Any) -> None:
        if isinstance(value, tuple):
            for part in value:
                self.add(part)
        elif isinstance(value, ModuleType) and _is_ours(value.__name__):
            self.facts.add(_digest_of(value.__name__))
        elif hasattr(value, "instance_class"):  # numba's type of a record
            self.add(value.key)
        elif callable(value) and value not in self._seen:
            self._seen.add(value)
            self._add_definition(getattr(value, "py_func", value))

    def add_specialised_versions(self) -> None:
        """Only those for the records that occur, so that it does not matter which others have been imported."""
        count = 0
        while count < len(self._seen):
            count = len(self._seen)
            generics = [function for function in self._seen if hasattr(function, "registry")]
            self.add(tuple(generic.registry.get(record) for generic in generics for record in self._seen))

    def _add_definition(self, definition: Any) -> None:
        module = getattr(definition, "__module__", None) or ""
        if not _is_ours(module) and definition not in self._compiled_as:
            return
        self.facts.add(_digest_of(module))
        self.add(self._compiled_as.get(definition))
        if isinstance(function := getattr(definition, "__wrapped__", definition), FunctionType):
            for name, value in _named_by(function):
                self.facts.add(f"{module}.{name} = {_described(value)}")
                self.add(value)


def _named_by(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """Its globals, what it takes from those that are our modules, and the variables of its closure."""
    names = set(_names_in(function.__code__))
    scopes = {"": function.__globals__}
    for name in names:
        if isinstance(value := function.__globals__.get(name), ModuleType) and _is_ours(value.__name__):
            scopes[f"{name}."] = vars(value)
    for prefix, scope in scopes.items():
        yield from ((prefix + name, scope[name]) for name in names & scope.keys())
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        yield name, cell.cell_contents


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)


def _described(value: Any) -> str:
    """The same in every process."""
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.tolist()}"
    if isinstance(value, tuple):
        return str([_described(part) for part in value])
    return repr(value) if isinstance(value, _CONSTANTS) else getattr(value, "__qualname__", type(value).__name__)


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == "blockshop"


@cache
def _digest_of(module: str) -> str:
    """Of its source, if it has a file."""
    path = getattr(sys.modules.get(module), "__file__", None)
    return f"{module} {hashlib.sha256(Path(path).read_bytes()).hexdigest()}" if path else module
