"""A clock that stands still while code is compiled or loaded, so that no run is charged for that."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from time import perf_counter

_lock = Lock()
_compilers = 0  # threads inside `compiling`
_stopped_at = 0.0
_stood_still = 0.0


@contextmanager
def compiling() -> Iterator[None]:
    """Stop the clock. Blocks may nest, and overlap between threads."""
    global _compilers, _stopped_at, _stood_still
    with _lock:
        if _compilers == 0:
            _stopped_at = perf_counter()
        _compilers += 1
    try:
        yield
    finally:
        with _lock:
            _compilers -= 1
            if _compilers == 0:
                _stood_still += perf_counter() - _stopped_at


def now() -> float:
    """Seconds from an arbitrary origin, without those spent compiling."""
    with _lock:
        return (_stopped_at if _compilers else perf_counter()) - _stood_still
