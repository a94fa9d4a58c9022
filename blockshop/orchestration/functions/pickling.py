"""Pickles that hold the code of whatever no other process could import, such as a function in a notebook.

A fingerprint holds the full names of the two functions at the end, so they must keep them.
"""

import functools
import marshal
import sys
from collections.abc import Callable
from importlib import import_module
from io import BytesIO
from types import CodeType
from typing import Any

import cloudpickle

PROTOCOL = 4  # under which an array gives its content as plain bytes

_CACHED = type(functools.cache(print))
_SEEDED_MODULES = ("random", "numpy.random")


class Pickler(cloudpickle.Pickler):
    """Corrects cloudpickle where its copy would fail, or would not behave as the original does."""

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):  # cloudpickle would drop the name of its file, which tracebacks need
            return marshal.loads, (marshal.dumps(thing),)
        if isinstance(thing, _CACHED) and not is_importable(thing):  # cloudpickle would only name it
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        if is_kernel(thing) and is_importable(thing):  # numba would copy it, and the copy would have no cache
            return thing.__qualname__
        if isinstance(thing, functools.cached_property):  # which holds a lock
            return functools.cached_property, (thing.func,), {"attrname": thing.attrname}
        for module in _SEEDED_MODULES:  # after `from random import shuffle`, a copy would draw the same in every run
            if module in sys.modules and thing is _global_generator(module):
                return _global_generator, (module,)
        return super().reducer_override(thing)


def pickled(thing: object) -> bytes:
    buffer = BytesIO()
    Pickler(buffer, PROTOCOL).dump(thing)
    return buffer.getvalue()


def is_kernel(thing: object) -> bool:
    """Whether it is a function under one of numba's decorators."""
    return type(thing).__module__.startswith("numba.") and hasattr(thing, "__wrapped__")


def is_importable(function: Any) -> bool:
    module = sys.modules.get(function.__module__)
    return function.__module__ != "__main__" and getattr(module, function.__qualname__, None) is function


def _global_generator(module: str) -> object:
    return import_module(module).shuffle.__self__


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**parameters)(function)
