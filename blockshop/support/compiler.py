"""The decorators that mark compiled code, and the folders in which it is cached.

Compiled code allocates nothing: its caller brings the scratch, usually as one record (see `packing.py`).
"""

import hashlib
import sys
from collections.abc import Callable
from functools import cache, singledispatch
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding
from numba.extending import overload

from blockshop import __version__
from blockshop.support import fingerprints, numba_internals, packing, shortcuts
from blockshop.support.cache import cached, root
from blockshop.support.numba_internals import Kernel, overload_for_cpu

Function = TypeVar("Function", bound=Callable[..., Any])

_COMPILER = (sys.modules[__name__], numba_internals, packing, shortcuts)
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """A kernel for the CPU, which Python calls. It is compiled on first use, is cached, and releases the GIL."""
    return _kernel(function, unrolls=False)


def compiled_and_unrolled(function: Function) -> Function:
    """A kernel whose loops of constant length must be written out, so that its rows can stay in registers."""
    return _kernel(function, unrolls=True)


def _kernel(function: Function, unrolls: bool) -> Function:
    def from_cache(signature: tuple[Any, ...], build: Callable[[], bytes]) -> bytes:
        if not function.__module__.startswith("blockshop."):
            return build()
        key = function.__module__, signature, sources_of("cpu", function, signature)
        return cached(cache_folder("cpu"), function.__name__, repr(key), build)

    return cast(Function, Kernel(function, {"nopython": True, "nogil": True, **_OPTIONS}, from_cache, unrolls))


def subroutine(function: Function) -> Function:
    """A function that kernels call, on the CPU or on a GPU. Called from Python, it runs as plain Python."""
    _register(function, function, is_inlined=False)
    return function


def inlined(function: Function) -> Function:
    """A subroutine that is compiled into each caller, as one that is called from an inner loop should be."""
    _register(function, function, is_inlined=True)
    return function


def outlined(function: Function) -> Function:
    """A subroutine that the CPU never inlines, so that its loop has the registers to itself."""
    function.is_outlined = True  # type: ignore[attr-defined]
    return subroutine(function)


def specialised(function: Callable[..., Any]) -> Any:
    """A subroutine with a version for each class of its first argument, a record. The compiler picks the version.

    As with `functools.singledispatch`, `@function.register(SomeRecord)` adds one.
    """
    generic = singledispatch(function)
    _register(generic, generic, is_inlined=False)
    return generic


def compiles_as(function: Callable[..., Any], target: str, version: Callable[..., Any]) -> None:
    """Let one target, "cpu" or "cuda", compile another function wherever this one is called."""
    _register(function, version, is_inlined=True, targets=(target,))


def _register(
    function: Callable[..., Any],
    version: Any,
    is_inlined: bool,
    targets: tuple[str, ...] = ("cpu", "cuda"),
) -> None:
    def version_for(*kinds: Any) -> Any:
        return version.dispatch(kinds[0].instance_class) if hasattr(version, "dispatch") else version

    for target in targets:
        fingerprints.versions[target][function] = version
        options: dict[str, Any] = {**_OPTIONS, "forceinline": is_inlined}
        if target == "cpu":
            overload_for_cpu(function, version_for, options)
        else:
            overload(function, target=target, jit_options=options, strict=False)(version_for)


@cache
def cpu_features() -> frozenset[str]:
    """The instruction sets that kernels are compiled for: the host's, unless NUMBA_CPU_FEATURES narrows them."""
    features = numba.config.CPU_FEATURES
    if features is None:
        features = binding.get_host_cpu_features().flatten()
    return frozenset(feature[1:] for feature in features.split(",") if feature.startswith("+"))


def sources_of(target: str, *roots: Any) -> str:
    """A fingerprint of all our code that is compiled into a kernel, given it and the types of its arguments."""
    return fingerprints.fingerprint(target, _COMPILER, roots)


def cache_folder(backend: str) -> Path:
    """Where the code for "cpu" or "gpu" is kept."""
    return root() / f"{backend}-{_toolchain()}"


@cache
def _toolchain() -> str:
    cpu = numba.config.CPU_NAME or binding.get_host_cpu_name()
    versions = __version__, sys.version, numba.__version__, np.__version__, cpu, sorted(cpu_features())
    return hashlib.sha256(repr(versions).encode()).hexdigest()[:20]
