"""From a kernel to machine code for one architecture, with no device, and a disk cache that is never stale."""

import re
import sys
from collections.abc import Callable
from functools import cache
from operator import itemgetter
from typing import Any

from cuda.bindings import nvjitlink, nvrtc

from blockshop.gpu import architectures, intrinsics, lanes, ptx
from blockshop.gpu import numba_cuda_internals as compiler
from blockshop.gpu.devices import OLDEST, version_of
from blockshop.gpu.ptx import adapted
from blockshop.support.cache import cached
from blockshop.support.compiler import cache_folder, sources_of

_COMPILER = (sys.modules[__name__], architectures, compiler, intrinsics, lanes, ptx)
_FIRST_KNOWN_TO = {  # the version of nvJitLink, by architecture
    **dict.fromkeys((75, 80, 86, 87, 89, 90), (12, 0)),
    **dict.fromkeys((100, 120), (12, 8)),
    **dict.fromkeys((103, 121), (12, 9)),
    110: (13, 0),
}
_REGISTERS = 128  # to a thread, so that 512 threads fit a multiprocessor: an occupancy of 25%
_LIMIT = f"-Xptxas=--maxrregcount={_REGISTERS}"
_ATTEMPTS: tuple[list[str], ...] = ([_LIMIT], [], [_LIMIT, "-Xptxas=-O1"], ["-Xptxas=-O1"])


@cache
def toolchain() -> tuple[Any, ...]:
    """The versions that machine code depends on. Raises if a part of the CUDA toolkit is missing."""
    packages = ("numba-cuda", "nvidia-nvvm", "nvidia-cuda-nvcc-cu12")  # NVVM comes in one of the last two
    return *map(version_of, packages), compiler.nvvm_version(), nvjitlink.version()


def cubin(kernel: Callable[..., None], work: Any, size: int, architecture: int) -> bytes:
    """The kernel for this kind of record and this size."""

    def build() -> bytes:
        return assembled(compiler.ptx_of(kernel, work, size), architecture)

    return cached(cache_folder("gpu"), kernel.__name__, repr((key_of(kernel, work, size), architecture)), build)


def key_of(kernel: Callable[..., None], work: Any, size: int) -> tuple[Any, ...]:
    """All that the kernel's code depends on, but the architecture."""
    kind = compiler.kind_of(work)
    sources = sources_of("cuda", kernel, kind, _COMPILER)
    return kernel.__module__, _by_name(kind), size, sources, OLDEST, toolchain()


def _by_name(kind: Any) -> Any:
    """The same in every process."""
    if isinstance(kind, tuple):
        return [_by_name(part) for part in kind]
    return f"{kind.__module__}.{kind.__name__}" if callable(kind) else kind


def assembled(ptx: str, architecture: int) -> bytes:
    """The first attempt that neither spills nor takes too many registers, or else the one that comes nearest.

    Told a limit, ptxas fills it with early loads, and may spill a few registers. Left alone it spills nothing, but may
    take a few too many. Which of the two happens changes with the kernel, the architecture and the toolkit.
    """
    _check_architecture(architecture)
    ptx = adapted(ptx, architecture)
    attempts = []
    for options in _ATTEMPTS:
        code, report = _linked(ptx.encode(), [f"-arch=sm_{architecture}", "-verbose", *options])
        used = re.search(r"used (\d+) registers.* (\d+) stack", report)
        flaws = (int(used[2]), max(int(used[1]) - _REGISTERS, 0)) if used else ()
        if not any(flaws):
            return code
        attempts.append((flaws, code))
    return min(attempts, key=itemgetter(0))[1]


def _check_architecture(architecture: int) -> None:
    """Asked for an architecture that it lacks, nvJitLink 12.9 is left with a corrupt heap. NVRTC may be newer."""
    version = nvjitlink.version()
    if architecture in _FIRST_KNOWN_TO:
        is_known = version >= _FIRST_KNOWN_TO[architecture]
    else:
        _, *nvrtc_version = nvrtc.nvrtcVersion()
        is_known = version >= tuple(nvrtc_version) and architecture in nvrtc.nvrtcGetSupportedArchs()[1]
    if not is_known:
        raise ValueError("nvJitLink {}.{} does not know sm_{}. Upgrade it.".format(*version, architecture))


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
