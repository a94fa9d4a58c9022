"""Runs PTX on the host, by translating it to C. `emulator.cpp` takes the threads in turn and checks their memory.

The simulator runs a kernel's Python. This runs what the compiler made of it: the integer widths, the wide loads and
their alignment, the inline assembly, the calling convention and the true block size. It can also count what the warps
of a device would do (`profile.h`).
"""

import ctypes
import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from blockshop.support.cache import cached
from blockshop.support.compiler import cache_folder
from tests.gpu.translation import Instruction, Translation

GLOBAL, SHARED, LOCAL = range(3)
FEW_THREADS = 8
SITE = np.dtype([(name, np.int64) for name in ("instructions", "issues", "threads", "cycles", "misses")])
SECTOR_BYTES = 32


class KernelFaultError(Exception):
    pass


class Profile(NamedTuple):
    """What one launch has done. `profile.h` explains the counts."""

    code: list  # [site]: its instructions, or the one that is an access to memory
    sites: np.ndarray  # [site], of SITE
    traffic: list[int]  # [array, and then local memory]: the bytes that move between the L1 cache and what lies beyond
    steps: int
    narrow_steps: int  # in which fewer than FEW_THREADS work

    def waits(self):
        """How often a warp waits for loads, and how often for one that misses the L1 cache.

        The loads of a run of instructions are taken to be issued together.
        """
        runs = np.cumsum([not isinstance(code, Instruction) for code in self.code])
        is_load = np.array([isinstance(code, Instruction) and code.parts[0] == "ld" for code in self.code])
        waits, misses = np.zeros((2, runs[-1] + 1), np.int64)
        np.maximum.at(waits, runs[is_load], self.sites["issues"][is_load])
        np.maximum.at(misses, runs[is_load], self.sites["misses"][is_load])
        return int(waits.sum()), int(misses.sum())


def cached_ptx(kernel, work, size, architecture):
    """In place of a cubin. It is kept on disk, so that pytest's processes do not each compile it."""
    from blockshop.gpu import cubins
    from blockshop.gpu import numba_cuda_internals as compiler

    def build():
        return compiler.ptx_of(kernel, work, size).encode()

    if not kernel.__module__.startswith("blockshop."):  # broken on purpose, and in no file
        ptx = build()
    else:
        ptx = cached(cache_folder("gpu"), f"{kernel.__name__}.ptx", repr(cubins.key_of(kernel, work, size)), build)
    return cubins.adapted(ptx.decode(), architecture).encode()


def built(language, source, *flags):
    with TemporaryDirectory() as folder:
        library = Path(folder, "library.so")
        command = ["g++", "-x", language, "-", "-shared", "-fPIC", "-I", Path(__file__).parent, "-o", library, *flags]
        subprocess.run(command, input=source, text=True, check=True)
        return ctypes.CDLL(library, ctypes.RTLD_GLOBAL if language == "c++" else ctypes.RTLD_LOCAL)


@cache
def runner():
    library = built("c++", Path(__file__).with_suffix(".cpp").read_text(), "-O2", "-std=c++17")
    library.launch.restype = ctypes.c_char_p
    return library


@cache
def translated(ptx):
    runner()
    translation = Translation(ptx)
    return translation, built("c", translation.source, "-O0", "-fwrapv", "-ffp-contract=off").kernel


def launch(ptx, blocks, threads, parameters, arrays, shared_bytes=0, profile=None):
    """Run a kernel that may touch these NumPy arrays, with so much dynamic shared memory."""
    translation, kernel = translated(ptx)
    assert len(parameters) == translation.parameters
    spaces = [(np.empty(size or shared_bytes, np.uint8), SHARED) for size in translation.shared.values()]
    spaces += [(array, GLOBAL) for array in arrays] + [(np.empty(threads * translation.local, np.uint8), LOCAL)]
    layout = np.array([(array.ctypes.data, array.nbytes, space) for array, space in spaces], np.uint64)
    words = np.array(parameters, np.int64)
    counts = len(translation.registers), blocks, threads
    if fault := runner().launch(kernel, *counts, words.ctypes, layout.ctypes, len(layout), profile):
        raise KernelFaultError(fault.decode())


def profiled(ptx, blocks, threads, parameters, arrays, shared_bytes, cache_bytes, has_dpx):
    """Like `launch`, for a block that has so many bytes of the L1 cache to itself."""
    translation, _ = translated(ptx)
    sites = np.zeros(len(translation.sites), SITE)
    sites["instructions"] = [machine_instructions(code, has_dpx) for code in translation.sites]
    sectors = np.zeros(len(translation.shared) + len(arrays) + 1, np.int64)
    profile = np.array([sites.ctypes.data, sectors.ctypes.data, max(1, cache_bytes // 128), FEW_THREADS, 0, 0])
    launch(ptx, blocks, threads, parameters, arrays, shared_bytes, profile.ctypes)
    traffic = SECTOR_BYTES * sectors[len(translation.shared) :]
    return Profile(translation.sites, sites, traffic.tolist(), *profile[-2:].tolist())


def machine_instructions(code, has_dpx):
    """About how many the assembler makes of a run of PTX.

    Copies and parameters cost none, and integers of 64 bits two. With DPX, a sum that goes into a maximum costs none.
    """
    if isinstance(code, Instruction):
        return 0
    maxima = {operand for _, parts, operands in code if parts[0] == "max" for operand in operands[1:]}
    count = 0
    for instruction in code:
        name, kind = instruction.parts[0], instruction.parts[-1]
        is_fused = has_dpx and name == "add" and kind in ("s32", "s16x2") and instruction.operands[0] in maxima
        if instruction.is_access:
            count += 1
        elif name not in ("mov", "cvt", "cvta", "ld", "madc") and not is_fused:
            count += 2 if kind in ("s64", "u64", "b64") else 1
    return count
