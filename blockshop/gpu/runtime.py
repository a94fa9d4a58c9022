"""The one seam between the kernels and a device: memory and launches. CuPy is imported here and nowhere else.

Every copy and launch goes to the caller's current CuPy stream, in order. A download waits for all before it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from numpy.typing import NDArray

from blockshop.gpu import devices
from blockshop.gpu.intrinsics import THREADS, Shared
from blockshop.support import clock
from blockshop.support.errors import BackendError

Kernel = Callable[[Any, int], None]  # takes a record of arrays and integers, and a size that is compiled in

MOST_SCRATCH = 2**30


def open_device() -> "Device":
    """CuPy's current device, once `devices` has found no obstacle."""
    import cupy

    from blockshop.gpu import cubins

    cubins.toolchain()
    try:
        return _opened(cupy, cupy.cuda.runtime.getDevice())
    except (cupy.cuda.runtime.CUDARuntimeError, cupy.cuda.driver.CUDADriverError) as error:
        cure = "If another process holds the device, wait for it. See what nvidia-smi says."
        raise BackendError(f"Cannot open the GPU: {error}. {cure}") from error


@cache
def _opened(cupy: Any, number: int) -> "Device":
    card = devices.cards()[number]
    if card.capability < devices.OLDEST:
        raise BackendError(f"Cannot use a GPU. {devices.too_old(card)}")
    cupy.cuda.runtime.memGetInfo()  # opens the context, which may fail
    return Device(cupy, number, card)


def dynamic_shared_bytes(work: Any) -> int:
    return sum(field.nbytes for field in work if isinstance(field, Shared))


class Device:
    backend = "gpu"
    is_real = True

    def __init__(self, cupy: Any, number: int, card: devices.Card) -> None:
        self.xp, self._number, self.card = cupy, number, card
        self._loaded: dict[Any, Any] = {}
        self.trusted: set[Any] = set()  # the variants of kernels that have given the CPU's answers here

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """All else happens inside this, as another thread, or the caller by now, may have another current device."""
        try:
            with self.xp.cuda.Device(self._number):
                yield
        except self.xp.cuda.memory.OutOfMemoryError as error:
            raise BackendError(f"The {self.card.name} is out of memory: ask for less at once. {error}") from error
        except (self.xp.cuda.runtime.CUDARuntimeError, self.xp.cuda.driver.CUDADriverError) as error:
            raise BackendError(f"The {self.card.name} has failed: {error}. See what nvidia-smi says.") from error
        except self.xp.cuda.compiler.CompileException as error:  # of one of CuPy's own kernels
            raise BackendError(f"CuPy cannot compile for the {self.card.name}: {error}") from error

    def room(self) -> int:
        """The bytes that one call may take for scratch."""
        free = self.xp.cuda.runtime.memGetInfo()[0] + self.xp.get_default_memory_pool().free_bytes()
        return min(MOST_SCRATCH, free // 4)

    def upload(self, array: Any) -> Any:
        """In C order. An array that is on the device in that order is not copied."""
        return self.xp.ascontiguousarray(self.xp.asarray(array, blocking=True))

    def upload_record(self, record: Any) -> Any:
        return record._make(None if array is None else self.upload(array) for array in record)

    def download(self, array: Any) -> NDArray[Any]:
        self.wait()
        return self.xp.asnumpy(array)

    def wait(self) -> None:
        """Asleep. A stream's own synchronisation would spin, and take a core from the search."""
        done = self.xp.cuda.Event(block=True, disable_timing=True)
        done.record()
        done.synchronize()

    def variant_of(self, kernel: Kernel, work: Any, size: int) -> Any:
        """It is the same for launches that run the same machine code."""
        from blockshop.gpu import numba_cuda_internals as compiler

        return kernel, compiler.kind_of(work), size

    def launch(self, kernel: Kernel, blocks: int, work: Any, size: int) -> None:
        from blockshop.gpu import numba_cuda_internals as compiler

        key = self.variant_of(kernel, work, size)
        if key not in self._loaded:
            with clock.compiling():
                self._loaded[key] = self._load(kernel, work, size)
        self._loaded[key]((blocks,), (THREADS,), compiler.parameters(work, size), dynamic_shared_bytes(work))

    def _load(self, kernel: Kernel, work: Any, size: int) -> Any:
        from blockshop.gpu import cubins

        try:
            module = self.xp.cuda.Module()
            module.load(cubins.cubin(kernel, work, size, self.card.architecture))
            return module.get_function(kernel.__name__)
        except Exception as error:
            cure = "The CUDA toolkit must know the device, and not be of a later major version than the driver."
            raise BackendError(
                f"Cannot build {kernel.__name__} for the {self.card.name}: {error}\n{cure} {devices.installation()}"
            ) from error
