"""A hash of what a function does: of its code, and of the functions, classes and values that it uses.

The hash of its pickle would not do. A pickle holds the path of a notebook's cell, line numbers, random identifiers and
the order of sets, so a restarted notebook would never find its runs again. Stores know a function by this hash, and
its seeds derive from it, so it must not change.
"""

import dis
import hashlib
import inspect
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from importlib.util import resolve_name
from io import BytesIO
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

from blockshop.instances import Instance
from blockshop.instances.calendar import Calendar
from blockshop.orchestration.functions import held_instances
from blockshop.orchestration.functions.pickling import PROTOCOL, Pickler, is_importable, is_kernel
from blockshop.problem.schedule import Schedule

_ATOMS = (type(None), bool, int, float, complex, str)
# Of names that have moved since they were hashed.
_FIRST_MODULES = {"load": "blockshop.instances.loading", "Details": "blockshop.instances.details"}
_CALLING_FLAGS = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS | inspect.CO_GENERATOR
_BOOKKEEPING = ("__dict__", "__doc__", "__firstlineno__", "__module__", "__slotnames__", "__weakref__", "_abc_impl")


class Fingerprint:
    """Visits all that the function's pickle holds. What that only names, such as a module, counts by its name."""

    def __init__(self, function: object) -> None:
        self.functions: list[FunctionType] = []  # those whose code is in the pickle
        self.variables: list[tuple[str, Any]] = []  # that they take from outside, the function's own first
        self.imported_names: set[str] = set()  # what it may import, when it is loaded or when it runs
        self._pickler = Pickler(BytesIO())
        self._visited: dict[int, tuple[object, bytes]] = {}  # with the object, so that its id is not used again
        self.digest = self._hash(function).hex()[:12]

    def _hash(self, thing: Any) -> bytes:
        if type(thing) in _ATOMS:
            return hashlib.sha256(ascii(thing).encode()).digest()
        if type(thing) in (bytes, bytearray):
            return hashlib.sha256(type(thing).__name__.encode() + thing).digest()
        if id(thing) not in self._visited:
            label = f"{type(thing).__name__} {thing.__name__ if isinstance(thing, FunctionType | type) else ''}"
            self._visited[id(thing)] = thing, label.encode()  # which stands for it wherever it leads back to itself
            hashes = [self._hash(part) for part in self._parts(thing)]
            if type(thing) in (set, frozenset):
                hashes.sort()
            self._visited[id(thing)] = thing, hashlib.sha256(b"".join([label.encode(), *hashes])).digest()
        return self._visited[id(thing)][1]

    def _parts(self, thing: Any) -> Any:
        if type(thing) in (tuple, list, set, frozenset):
            return thing
        if type(thing) is dict:
            return thing.items()
        if isinstance(thing, CodeType):
            return _parts_of_code(thing)
        if isinstance(thing, TypeVar):
            return [thing.__name__]
        if isinstance(thing, ModuleType):
            return self._named(thing.__name__)
        if is_kernel(thing) and not is_importable(thing):  # what it has compiled so far makes no difference
            return [thing.__wrapped__, getattr(thing, "targetoptions", None)]
        return self._parts_as_pickled(thing)

    def _parts_as_pickled(self, thing: Any) -> Any:
        reduced = self._pickler.reducer_override(thing)
        if isinstance(thing, FunctionType | type):
            if reduced is NotImplemented:
                return self._named(thing.__module__, thing.__qualname__)
            return _parts_of_class(thing) if isinstance(thing, type) else self._parts_of_function(thing)
        if reduced is NotImplemented:
            reducer = self._pickler.dispatch_table.get(type(thing))
            try:
                reduced = reducer(thing) if reducer else thing.__reduce_ex__(PROTOCOL)
            except Exception:  # the pickle will fail too, unless it leaves this out, as it does part of an enumeration
                return []
        if isinstance(thing, Instance | Schedule | Calendar):
            reduced = *reduced[:2], held_instances.state_of(thing), *reduced[3:]
        if isinstance(reduced, str):
            return self._named(getattr(thing, "__module__", None) or "builtins", reduced)
        return [_settled(part, type(thing)) for part in reduced]

    def _named(self, module: str, name: str = "") -> list[str]:
        self.imported_names |= {module, module.partition(".")[0]}
        return [_FIRST_MODULES.get(name, module) if module.startswith("blockshop.") else module, name]

    def _parts_of_function(self, function: FunctionType) -> list[Any]:
        self.functions.append(function)
        instructions = list(_instructions(function.__code__))
        self.imported_names.update(_imported_names(instructions, function.__globals__.get("__package__")))
        names = [step.argval for step in instructions if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
        used = {name: function.__globals__[name] for name in names if name in function.__globals__}
        used |= enclosed_values(function)
        self.variables += used.items()
        return [function.__code__, function.__defaults__, function.__kwdefaults__, vars(function), used]


def enclosed_values(function: FunctionType) -> dict[str, Any]:
    """The variables that a closure takes from the functions around it."""
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            values[name] = cell.cell_contents
    return values


def _settled(part: Any, owner: type) -> Any:
    """A part of what an object is rebuilt from. Properties that it happens to have cached make no difference."""
    if type(part) is dict:
        return [item for item in part.items() if not isinstance(getattr(owner, str(item[0]), None), cached_property)]
    return list(part) if isinstance(part, Iterator) else part


def _parts_of_code(code: CodeType) -> list[Any]:
    """All but where it was written."""
    return [
        code.co_code,
        code.co_exceptiontable,
        code.co_consts,
        code.co_names,
        code.co_varnames,
        code.co_freevars,
        code.co_argcount,
        code.co_kwonlyargcount,
        code.co_flags & _CALLING_FLAGS,
    ]


def _parts_of_class(kind: type) -> list[Any]:
    members = {name: member for name, member in vars(kind).items() if name not in _BOOKKEEPING}
    return [type(kind), kind.__bases__, members]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """With those of the functions and comprehensions inside it."""
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _imported_names(instructions: list[dis.Instruction], package: str | None) -> Iterator[str]:
    """An import statement loads the number of its dots and the names after `import`, and then imports."""
    for dots, members, step in zip(instructions, instructions[1:], instructions[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            with suppress(ImportError):  # a relative name outside a package
                module = resolve_name("." * dots.argval + step.argval, package)
                yield module
                yield from (f"{module}.{member}" for member in members.argval or ())
