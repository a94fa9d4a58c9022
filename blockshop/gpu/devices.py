"""Whether a GPU can be used, and why not. This asks the driver directly: it imports no CUDA and opens no context."""

import ctypes
import os
import sys
from functools import cache
from importlib import metadata, util
from typing import NamedTuple

from blockshop.gpu.architectures import architecture_of

OLDEST = (7, 5)  # the compute capability of Turing, below which CUDA 13 compiles nothing

_LIBRARY = "nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1"
_NO_DEVICE, _STUB_LIBRARY = 100, 34  # the driver's error codes
_MULTIPROCESSORS, _MAJOR, _MINOR = 16, 75, 76  # its numbers for attributes of a device


class Card(NamedTuple):
    name: str
    capability: tuple[int, int]
    memory: int  # bytes
    multiprocessors: int = 1

    @property
    def architecture(self) -> int:
        """Such as 90 for sm_90."""
        major, minor = self.capability
        return 10 * major + minor

    @property
    def replications(self) -> int:
        """How many it runs at once."""
        return self.multiprocessors * architecture_of(self.architecture).resident_blocks


class Driver(NamedTuple):
    version: tuple[int, int]  # the newest CUDA that it runs
    error: int  # what starting it returned
    cards: tuple[Card, ...]


def is_simulated() -> bool:
    """Whether numba's simulator stands in for a device. It is for tests: it is no GPU, and `auto` never takes it."""
    return os.environ.get("NUMBA_ENABLE_CUDASIM", "0") not in ("", "0")


def count() -> int:
    """The real devices that this process can use. CUDA_VISIBLE_DEVICES is read once, on the first call."""
    return 0 if is_simulated() or obstacle() else len(cards())


def cards() -> tuple[Card, ...]:
    """The devices that the driver sees, whether or not they can be used."""
    found = driver()
    return found.cards if found else ()


def obstacle() -> str | None:
    """Why `backend="gpu"` cannot work, with the cure, or None if nothing is known to stand in its way."""
    if is_simulated():
        return None if _has_numba_cuda() else f"numba-cuda is not installed. {installation()}"
    found, built_for = driver(), _cupy_cuda()
    if found is None:
        return "No NVIDIA driver is installed. Install one, start a container with --gpus all, or use the CPU."
    runs = found.version[0]
    if runs < 12:
        return (
            f"The NVIDIA driver is too old: it runs CUDA {runs}, and 12 is needed. Update it to version 525 or later."
        )
    if found.error == _NO_DEVICE or not (found.error or found.cards):
        visible = os.environ.get("CUDA_VISIBLE_DEVICES")
        cure = "Ask the scheduler for one" if visible is None else f"Check CUDA_VISIBLE_DEVICES, which is {visible!r}"
        return f"The NVIDIA driver sees no device. {cure}, or use the CPU."
    if found.error:
        return f"The NVIDIA driver fails to start, with CUDA error {found.error}. See what nvidia-smi says."
    if built_for is None or not _has_numba_cuda():
        return f"CuPy and numba-cuda are not both installed. {installation()}"
    if built_for > runs:
        return (
            f"The NVIDIA driver is too old: it runs CUDA {runs}, and CuPy is built for {built_for}. "
            f"Update the driver, or uninstall cupy-cuda{built_for}x. {installation()}"
        )
    if max(card.capability for card in found.cards) < OLDEST:
        return too_old(found.cards[0])
    return None


def installation() -> str:
    """How to install the extra that fits the driver."""
    found = driver()
    return f"In Blockshop's source folder, run pip install '.[cuda{12 if found and found.version[0] < 13 else 13}]'."


def too_old(card: Card) -> str:
    has, needed = (f"{major}.{minor}" for major, minor in (card.capability, OLDEST))
    return (
        f"The {card.name} is too old: its compute capability is {has}, and {needed} is needed. "
        "Choose another with CUDA_VISIBLE_DEVICES, or use the CPU."
    )


@cache
def driver() -> Driver | None:
    """What the NVIDIA driver reports, or None if there is none."""
    try:
        library = ctypes.CDLL(_LIBRARY)
    except OSError:
        return None
    version, seen = ctypes.c_int(), ctypes.c_int()
    error = library.cuInit(0)
    if error == _STUB_LIBRARY:
        return None
    library.cuDriverGetVersion(ctypes.byref(version))
    error = error or library.cuDeviceGetCount(ctypes.byref(seen))
    found = tuple(_card(library, index) for index in range(seen.value))
    return Driver((version.value // 1000, version.value % 1000 // 10), error, found)


def _card(library: ctypes.CDLL, index: int) -> Card:
    handle, memory = ctypes.c_int(), ctypes.c_size_t()
    name = ctypes.create_string_buffer(256)
    library.cuDeviceGet(ctypes.byref(handle), index)
    library.cuDeviceGetName(name, len(name), handle)
    library.cuDeviceTotalMem_v2(ctypes.byref(memory), handle)

    def attribute(number: int) -> int:
        value = ctypes.c_int()
        library.cuDeviceGetAttribute(ctypes.byref(value), number, handle)
        return value.value

    return Card(name.value.decode(), (attribute(_MAJOR), attribute(_MINOR)), memory.value, attribute(_MULTIPROCESSORS))


def version_of(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _has_numba_cuda() -> bool:
    return version_of("numba-cuda") is not None


def _cupy_cuda() -> int | None:
    """The CUDA that CuPy is built for. A build from conda or from source does not say, and is taken to fit."""
    return next((cuda for cuda in (13, 12) if version_of(f"cupy-cuda{cuda}x")), 0 if util.find_spec("cupy") else None)
