"""Just so much of CuPy as the back end uses, on NumPy and the emulator. It is as strict about the host as CuPy is."""

from contextlib import nullcontext
from time import perf_counter
from types import SimpleNamespace
from weakref import WeakValueDictionary

import numpy as np

from tests.gpu import emulator

_pointers = WeakValueDictionary()  # the arrays whose addresses have been handed out
state = SimpleNamespace(is_busy=False, is_running=False, spins=0, free=2**33, launches=[], uploaded=0, fails_after=None)


class ndarray:
    def __init__(self, values):
        self._values, state.is_busy = np.asarray(values), True

    def __getattr__(self, name):
        if name not in ("shape", "strides", "dtype", "ndim", "size", "itemsize", "tolist"):
            raise AttributeError(name)
        return getattr(self._values, name)

    @property
    def data(self):
        assert self._values.flags.c_contiguous, "a kernel takes its arrays to be in C order"
        _pointers[id(self)] = self
        return SimpleNamespace(ptr=self._values.ctypes.data)

    @property
    def __cuda_array_interface__(self):
        return self._values.__array_interface__

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed.")

    def __len__(self):
        return len(self._values)

    def __int__(self):
        return int(self._values)

    def __getitem__(self, key):
        return ndarray(self._values[_index(key)])

    def __setitem__(self, key, value):
        self._values[_index(key)], state.is_busy = value._values, True

    def __floordiv__(self, divisor):
        return ndarray(self._values // divisor)

    def __mul__(self, factor):
        return ndarray(self._values * factor)

    def __add__(self, other):
        return ndarray(self._values + other._values)

    def __sub__(self, other):
        return ndarray(self._values - other._values)

    def reshape(self, shape):
        return ndarray(self._values.reshape(shape))

    def cumsum(self, axis):
        return ndarray(self._values.cumsum(axis))

    def sum(self, axis):
        return ndarray(self._values.sum(axis))

    @property
    def T(self):
        return ndarray(self._values.T)

    def argmin(self, axis):
        return ndarray(self._values.argmin(axis))

    def astype(self, dtype):
        return ndarray(self._values.astype(dtype))

    def copy(self):
        return ndarray(self._values.copy())

    def min(self, axis=None):
        return ndarray(self._values.min(axis))

    def max(self, axis=None):
        return ndarray(self._values.max(axis))


def _index(key):
    parts = key if isinstance(key, tuple) else (key,)
    assert not any(isinstance(part, np.ndarray) for part in parts), "an array of the host as an index"
    return tuple(part._values if isinstance(part, ndarray) else part for part in parts)


def arrays_in(words):
    """The arrays whose addresses are among the arguments of a launch."""
    return [array._values for array in _pointers.values() if array._values.ctypes.data in words]


def empty(shape, dtype):
    if np.prod(shape) * np.dtype(dtype).itemsize > state.free:
        raise OutOfMemoryError
    return ndarray(np.full(shape, 0x55555555, dtype))


def zeros(shape, dtype):
    return ndarray(np.zeros_like(empty(shape, dtype)._values))


def full(shape, fill_value, dtype):
    return ndarray(np.full_like(empty(shape, dtype)._values, fill_value))


def arange(stop, dtype=None):
    return ndarray(np.arange(stop, dtype=dtype))


def from_dlpack(x):
    assert x.__dlpack_device__()[0] == 2
    return ndarray(x.__dlpack__())  # a test's array gives its values in place of a capsule


def concatenate(tup):
    return ndarray(np.concatenate([part._values for part in tup]))


def asarray(a, *, blocking=False):
    if hasattr(a, "__cuda_array_interface__"):
        return ndarray(SimpleNamespace(__array_interface__=a.__cuda_array_interface__, owner=a))
    assert blocking and a.dtype.fields is None
    state.uploaded += a.nbytes
    return ndarray(a.copy())


def ascontiguousarray(a, dtype=None):
    return ndarray(np.ascontiguousarray(a._values, dtype))


def asnumpy(a):
    synchronize()
    return a._values.copy()


def synchronize():
    state.spins += state.is_running
    state.is_busy = state.is_running = False


def get_default_memory_pool():
    return SimpleNamespace(free_bytes=lambda: 0)


class OutOfMemoryError(MemoryError):
    pass


class CUDARuntimeError(RuntimeError):
    pass


class CUDADriverError(RuntimeError):
    pass


class CompileException(Exception):
    pass


class Event:
    def __init__(self, block=False, disable_timing=False):
        self._blocks = block

    def record(self):
        self.recorded = perf_counter()

    def synchronize(self):
        self.seconds = self.recorded  # only now can it be read
        state.spins += state.is_running and not self._blocks
        state.is_busy = state.is_running = False


class Module:
    """Is given PTX where the real one is given a cubin."""

    def load(self, cubin):
        self._ptx = cubin.decode()

    def get_function(self, name):
        assert f".entry {name}(" in self._ptx

        def launch(grid, block, args, shared_mem=0):
            (blocks,), (threads,) = grid, block
            assert type(args) is tuple and {type(word) for word in args} == {np.int64} and blocks > 0
            if state.fails_after is not None and len(state.launches) >= state.fails_after:
                raise CUDADriverError("cudaErrorECCUncorrectable")
            state.launches.append(name)
            state.is_busy = state.is_running = True
            emulator.launch(self._ptx, blocks, threads, args, arrays_in(args), shared_mem)

        return launch


cuda = SimpleNamespace(
    Device=nullcontext,
    Event=Event,
    Module=Module,
    get_elapsed_time=lambda start, end: 1000 * (end.seconds - start.recorded),
    get_current_stream=lambda: SimpleNamespace(done=not state.is_busy),
    memory=SimpleNamespace(OutOfMemoryError=OutOfMemoryError),
    driver=SimpleNamespace(CUDADriverError=CUDADriverError),
    compiler=SimpleNamespace(CompileException=CompileException),
    runtime=SimpleNamespace(
        CUDARuntimeError=CUDARuntimeError, getDevice=lambda: 0, memGetInfo=lambda: (state.free, 2**33)
    ),
)
