"""Compilation for the CPU, with a disk cache that is never stale and that many processes can share.

numba's own cache misses an edit to a function in another file, and numbers its files without a lock. Here the cache
folder is named after every source that a kernel can reach, and is read and written under a file lock.
"""

import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock
from llvmlite import binding
from numba.core import caching
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.extending import overload, register_jitable
from platformdirs import user_cache_path

from blockshop import clock

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger("blockshop.compiler")

_PACKAGE = Path(__file__).parent
_SHARED_CODE = ("rules", "cpu")  # a kernel may call compiled code from these subpackages and from its own
_OPTIONS = {"error_model": "numpy", "_nrt": False}  # no reference counts, so no allocation: callers bring the scratch

as_int: Any = np.int64  # in compiled code `int` leaves an int32 as it is, and each callee would be compiled twice


def compiled(function: Function) -> Function:
    """A kernel that Python calls. It is compiled on first use, cached, and releases the GIL."""
    kernel = _Kernel(function, targetoptions={"nopython": True, "nogil": True, "no_cfunc_wrapper": True, **_OPTIONS})
    return cast(Function, kernel)


def subroutine(function: Function) -> Function:
    """A function that kernels call. Called from Python, it runs as plain Python."""
    return cast(Function, register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A subroutine that is compiled into each caller, as one that is called from an inner loop should be."""
    return cast(Function, register_jitable(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def cpu_version(function: Function) -> Function:
    """A subroutine that is not compiled for CUDA, because `gpu/compiler.py` has a version of its own."""
    overload(function, target="cpu", jit_options=_OPTIONS, strict=False)(lambda *_: function)
    return function


@cache
def announce() -> None:
    """Say, once in a process, that the cache did not hold what is needed."""
    log.info("Compiling the kernels for this machine. They are cached, and the time is not charged to the run.")


@cache
def cpu_features() -> frozenset[str]:
    """The instruction sets that kernels are compiled for: the host's, unless NUMBA_CPU_FEATURES narrows them."""
    features = numba.config.CPU_FEATURES
    if features is None:
        features = binding.get_host_cpu_features().flatten()
    return frozenset(feature[1:] for feature in features.split(",") if feature.startswith("+"))


@cache
def cache_folder(subpackage: str) -> Path | None:
    """Where a subpackage's compiled code is kept, or None if that cannot be written."""
    cpu = numba.config.CPU_NAME or binding.get_host_cpu_name()
    digest = hashlib.sha256(
        repr((sys.version, numba.__version__, np.__version__, cpu, sorted(cpu_features()))).encode()
    )
    sources = {source for name in (*_SHARED_CODE, subpackage) for source in (_PACKAGE / name).rglob("*.py")}
    for source in sorted({Path(__file__), *sources}):
        digest.update(source.read_bytes())
    root = Path(os.environ.get("BLOCKSHOP_CACHE") or user_cache_path("blockshop"))
    folder = root / f"{subpackage}-{digest.hexdigest()[:20]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder), FileLock(folder / "probe.lock"):
            return folder
    except (OSError, NotImplementedError):  # the latter on a file system without locks
        log.warning("Cannot write to %s, so every start compiles anew. Set BLOCKSHOP_CACHE to another folder.", root)
        return None


def _folder_of(function: Callable[..., Any]) -> Path | None:
    package, _, module = function.__module__.partition(".")
    return cache_folder(module.partition(".")[0]) if package == "blockshop" else None


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def get_cache_path(self) -> str:
        return str(_folder_of(self._function))

    def get_source_stamp(self) -> int:
        return 0  # the folder's name is the stamp

    def get_disambiguator(self) -> str:
        return self._function.__module__

    @classmethod
    def from_function(cls, function: Callable[..., Any], _path: str) -> "_Locator":
        return cls(function)


class _CacheImplementation(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):
    """Takes a damaged file for a miss, and a full disk for a reason not to save."""

    _impl_class = _CacheImplementation

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # all that loading needs. numba would set up its whole compiler, for 0.3 s
        try:
            return self._load_overload(signature, context)
        except Exception:
            Path(self._cache_file._index_path).unlink(missing_ok=True)
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        try:
            super().save_overload(signature, code)
        except OSError as error:
            log.warning("Cannot cache compiled code in %s: %s.", self.cache_path, error.strerror)


class _Kernel(CPUDispatcher):
    def __init__(self, function: Callable[..., Any], targetoptions: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=targetoptions)
        compile_anew = self._compiler.compile

        def announced(*signature: Any) -> Any:
            announce()
            return compile_anew(*signature)

        self._compiler.compile = announced

    def _compile_for_args(self, *arguments: Any) -> Any:
        with clock.compiling(), global_compiler_lock:
            folder = _folder_of(self.py_func)
            if folder is None:
                return super()._compile_for_args(*arguments)
            self._cache = _Cache(self.py_func)
            with FileLock(folder / "compile.lock"):
                return super()._compile_for_args(*arguments)
