"""A device that is none, for tests: numba's simulator runs the kernels as Python, and NumPy stands in for CuPy."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any

import numpy as np
from numba import cuda
from numpy.typing import NDArray

from blockshop.gpu import devices
from blockshop.gpu.intrinsics import THREADS
from blockshop.gpu.runtime import MOST_SCRATCH, Device, Kernel


class Simulator(Device):
    backend = "simulator"
    is_real = False
    _one_at_a_time = Lock()

    def __init__(self) -> None:
        super().__init__(np, 0, devices.Card("CUDA simulator", devices.OLDEST, MOST_SCRATCH))

    @contextmanager
    def in_use(self) -> Iterator[None]:
        yield

    def room(self) -> int:
        return MOST_SCRATCH

    def upload(self, array: Any) -> Any:
        return np.array(array, order="C")

    def download(self, array: Any) -> NDArray[Any]:
        return array.copy()

    def wait(self) -> None:
        pass

    def launch(self, kernel: Kernel, blocks: int, work: Any, size: int) -> None:
        with self._one_at_a_time, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "overflow", module="blockshop.rules.randomness")  # splitmix64 wraps
            _SimulatedCuda().install()
            interval = sys.getswitchinterval()
            sys.setswitchinterval(1e-5)  # its barriers poll
            try:
                cuda.jit(_thread_of)[blocks, THREADS](kernel, work, size)
            finally:
                sys.setswitchinterval(interval)


def _thread_of(kernel: Kernel, work: Any, size: int) -> None:
    kernel(work, size)


class _SimulatedCuda:
    """What the kernels' modules get in place of `cuda`.

    The simulator gives that name its meaning only in the module of the function that it starts, which is this one. And
    when two threads ask it for a shared array at the same moment, they may get one each.
    """

    def __init__(self) -> None:
        self.shared = self
        self._arrays: dict[Any, NDArray[Any]] = {}
        self._posted: dict[int, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(cuda, name)

    def array(self, shape: Any, dtype: Any) -> NDArray[Any]:
        caller = sys._getframe(1)
        return self._arrays.setdefault((caller.f_code, caller.f_lasti), np.full(shape, 0x5555, dtype))

    def values_of_threads(self, value: Any) -> list[Any]:
        """What each thread of the block gives. The simulator has no shuffles and no votes, and this serves for both."""
        self._posted[cuda.threadIdx.x] = value
        cuda.syncthreads()
        values = [self._posted[thread] for thread in range(THREADS)]
        cuda.syncthreads()
        return values

    def install(self) -> None:
        for name, module in list(sys.modules.items()):
            if name.startswith("blockshop.gpu.") and name != __name__ and hasattr(module, "cuda"):
                vars(module)["cuda"] = self
