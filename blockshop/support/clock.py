"""A clock that stands still while code is compiled or loaded, so that no run is charged for that."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Lock
from time import perf_counter, process_time

_read = perf_counter
_lock = Lock()
_compilers = 0  # threads inside `compiling`
_stopped_at = 0.0
_stood_still = 0.0
_observers: list[Callable[[bool], None]] = []


@contextmanager
def compiling() -> Iterator[None]:
    """Stop the clock. Blocks may nest, and overlap between threads."""
    global _compilers, _stopped_at, _stood_still
    with _lock:
        if _compilers == 0:
            _stopped_at = _read()
            _tell_observers(True)
        _compilers += 1
    try:
        yield
    finally:
        with _lock:
            _compilers -= 1
            if _compilers == 0:
                _tell_observers(False)
                _stood_still += _read() - _stopped_at


@contextmanager
def counting_cpu_time() -> Iterator[None]:
    """Inside the block, the clock counts the CPU time of this process's threads. Its origin is then another."""
    global _read
    _read = process_time
    try:
        yield
    finally:
        _read = perf_counter


@contextmanager
def observed(observer: Callable[[bool], None]) -> Iterator[None]:
    """Inside the block, `observer` is called with True when the clock stops, and with False when it goes on."""
    _observers.append(observer)
    try:
        yield
    finally:
        _observers.remove(observer)


def _tell_observers(is_stopped: bool) -> None:
    for observer in _observers:
        observer(is_stopped)


def now() -> float:
    """Seconds from an arbitrary origin, without those spent compiling."""
    with _lock:
        return (_stopped_at if _compilers else _read()) - _stood_still
