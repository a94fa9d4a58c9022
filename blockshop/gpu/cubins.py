"""From a kernel to machine code for one architecture, with no device, and a disk cache that is never stale."""

import hashlib
import logging
import re
from collections.abc import Callable
from functools import cache
from operator import itemgetter
from typing import Any

from cuda.bindings import nvjitlink, nvrtc
from filelock import FileLock

from blockshop.compiler import announce, cache_folder
from blockshop.gpu import compiler
from blockshop.gpu.devices import version_of

log = logging.getLogger("blockshop.compiler")

_REGISTERS = 128  # to a thread, so that 512 threads fit a multiprocessor: an occupancy of 25%
_ATTEMPTS: tuple[list[str], ...] = ([f"-Xptxas=--maxrregcount={_REGISTERS}"], [], ["-Xptxas=-O1"])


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
    if architecture not in nvrtc.nvrtcGetSupportedArchs()[1]:  # nvJitLink 12.9 would be left with a corrupt heap
        raise ValueError(f"this CUDA toolkit does not know sm_{architecture}.")
    attempts = []
    for options in _ATTEMPTS:
        code, report = _linked(ptx.encode(), [f"-arch=sm_{architecture}", "-verbose", *options])
        used = re.search(r"used (\d+) registers.* (\d+) stack", report)
        flaws = (int(used[2]), int(used[1]) > _REGISTERS) if used else ()
        if not any(flaws):
            return code
        attempts.append((flaws, code))
    return min(attempts, key=itemgetter(0))[1]


def _linked(ptx: bytes, options: list[str]) -> tuple[bytes, str]:
    """The cubin and the log. `cuda.core.Linker` may hand the job to a newer driver, which takes no such options."""
    linker = nvjitlink.create(len(options), options)

    def result(size: Callable[..., int], fill: Callable[..., None]) -> bytes:
        buffer = bytearray(size(linker) + 1)  # a log's size may leave out its closing 0
        fill(linker, buffer)
        return bytes(buffer[:-1])

    try:
        nvjitlink.add_data(linker, nvjitlink.InputType.PTX, ptx, len(ptx), "kernel")
        nvjitlink.complete(linker)
        report = result(nvjitlink.get_info_log_size, nvjitlink.get_info_log).decode()
        return result(nvjitlink.get_linked_cubin_size, nvjitlink.get_linked_cubin), report
    except nvjitlink.nvJitLinkError as error:
        raise ValueError(result(nvjitlink.get_error_log_size, nvjitlink.get_error_log).decode().strip("\0")) from error
    finally:
        nvjitlink.destroy(linker)


def _compiled(kernel: Callable[..., None], work: Any, size: int, architecture: int) -> bytes:
    announce()
    return assembled(compiler.ptx_of(kernel, work, size), architecture)


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()[:16]
