"""From a kernel to machine code for one architecture, with no device, and a disk cache that is never stale."""

import hashlib
import logging
import re
from collections.abc import Callable
from functools import cache
from operator import itemgetter
from typing import Any

from cuda.bindings import nvjitlink
from cuda.core import Linker, LinkerOptions, ObjectCode
from filelock import FileLock

from blockshop.compiler import announce, cache_folder
from blockshop.gpu import compiler
from blockshop.gpu.devices import version_of

log = logging.getLogger("blockshop.compiler")

_REGISTERS = 128  # to a thread, so that 512 threads fit a multiprocessor: an occupancy of 25%
_ATTEMPTS = ([f"--maxrregcount={_REGISTERS}"], None, ["-O1"])


@cache
def toolchain() -> tuple[Any, ...]:
    """The versions that machine code depends on. Raises if a part of the CUDA toolkit is missing."""
    return version_of("numba-cuda"), version_of("nvidia-nvvm"), compiler.nvvm_version(), nvjitlink.version()


def cubin(kernel: Callable[..., None], work: Any, size: int, architecture: int) -> bytes:
    """The kernel for this kind of record and this size. A damaged file is a miss, and a full disk no error."""
    folder = cache_folder("gpu")
    if folder is None:
        return _compiled(kernel, work, size, architecture)
    key = kernel.__module__, kernel.__name__, compiler.kinds(work), size, architecture, toolchain()
    path = folder / f"{kernel.__name__}-{_digest(repr(key).encode()).hex()}"
    with FileLock(folder / "compile.lock"):
        stored = path.read_bytes() if path.exists() else b""
        if stored[:16] == _digest(stored[16:]):
            return stored[16:]
        code = _compiled(kernel, work, size, architecture)
        try:
            path.write_bytes(_digest(code) + code)
        except OSError as error:
            log.warning("Cannot cache compiled code in %s: %s.", folder, error.strerror)
        return code


def assembled(ptx: str, architecture: int) -> bytes:
    """The first attempt that neither spills nor takes too many registers, or else the first that spills least.

    Told a limit, ptxas fills it with early loads, and may spill a few registers. Left alone it spills nothing, but may
    take a few too many. Which of the two happens changes with the kernel, the architecture and the toolkit.
    """
    attempts = []
    for options in _ATTEMPTS:
        settings = LinkerOptions(arch=f"sm_{architecture}", verbose=True, ptxas_options=options)
        linker = Linker(ObjectCode.from_ptx(ptx.encode()), options=settings)
        code = bytes(linker.link("cubin").code)
        used = re.search(r"used (\d+) registers.* (\d+) stack", linker.get_info_log())
        flaws = (int(used[2]), int(used[1]) > _REGISTERS) if used else ()
        if not any(flaws):
            return code
        attempts.append((flaws, code))
    return min(attempts, key=itemgetter(0))[1]


def _compiled(kernel: Callable[..., None], work: Any, size: int, architecture: int) -> bytes:
    announce()
    return assembled(compiler.ptx_of(kernel, work, size), architecture)


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()[:16]
