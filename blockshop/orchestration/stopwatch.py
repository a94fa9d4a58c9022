"""The CPU time of a run, and whether its process was suspended meanwhile."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from threading import Thread
from time import monotonic, process_time, sleep

from blockshop.support import clock
from blockshop.support.errors import BackendError
from blockshop.support.processes import children_cpu_seconds

_MOST_SLOWDOWN = 10  # a run that gets less than a tenth of a core is taken to hang


class Stopwatch:
    """Runs from its construction, inside `timing`. Time spent compiling is left out."""

    def __init__(self, kind_of_clock: str) -> None:
        self._kind_of_clock = kind_of_clock
        self._pauses = _pauses_of(os.getpid())
        self._pauses.longest()
        self._own_cpu_origin = process_time()
        self._children_cpu_origin = children_cpu_seconds()
        self._compile_seconds = 0.0
        self._compile_cpu_seconds = 0.0
        self._stopped_at = monotonic()
        self._cpu_when_stopped = self._own_cpu_origin

    def cpu_seconds(self) -> float:
        """Of this process and its children."""
        return process_time() - self._own_cpu_origin - self._compile_cpu_seconds + self._children_cpu_seconds()

    def refuse_unfair_run(self, time_limit: float | None) -> None:
        """Raise a BackendError if a timed run has lost a noticeable part of its time, or has had more."""
        if time_limit is None:
            return
        if self._kind_of_clock == "cpu":
            if (uncounted := self._children_cpu_seconds()) > max(0.05, time_limit / 100):
                raise BackendError(f"It spent {uncounted:.1f} s in other processes, which the CPU clock cannot limit.")
        elif (pause := self._pauses.longest()) > max(0.5, time_limit / 100, self._compile_seconds):
            raise BackendError(f"The worker was suspended for {pause:.1f} s of a timed run.")

    def follow_clock(self, is_stopped: bool) -> None:
        if is_stopped:
            self._stopped_at = monotonic()
            self._cpu_when_stopped = process_time()
        else:
            self._compile_seconds += monotonic() - self._stopped_at
            self._compile_cpu_seconds += process_time() - self._cpu_when_stopped

    def _children_cpu_seconds(self) -> float:
        """While the clock stood still and this process was idle, a child was loading."""
        loading = max(0.0, self._compile_seconds - self._compile_cpu_seconds)
        return max(0.0, children_cpu_seconds() - self._children_cpu_origin - loading)


@contextmanager
def timing(kind_of_clock: str = "wall") -> Iterator[Stopwatch]:
    """Time limits inside the block go by this clock. Read the stopwatch at its end, or straight after it."""
    stopwatch = Stopwatch(kind_of_clock)
    with clock.observed(stopwatch.follow_clock), clock.counting_cpu_time() if kind_of_clock == "cpu" else nullcontext():
        yield stopwatch


def wall_seconds(seconds: float, kind_of_clock: str) -> float:
    """How long to wait for a run that may take so many seconds of its clock."""
    return seconds * _MOST_SLOWDOWN if kind_of_clock == "cpu" else seconds


class _Pauses:
    """Notices that the process was suspended: between two samples by a thread, time passed and no CPU time did.

    Unlike a signal this sees a frozen cgroup or virtual machine too, and a run that merely sleeps is still sampled.
    """

    def __init__(self) -> None:
        self._idle_seconds = monotonic() - process_time()
        self._longest = 0.0
        Thread(target=self._keep_sampling, daemon=True).start()

    def longest(self) -> float:
        """The longest pause since the last call, in seconds."""
        self._sample()
        longest = self._longest
        self._longest = 0.0
        return longest

    def _sample(self) -> None:
        idle_seconds = monotonic() - process_time()
        self._longest = max(self._longest, idle_seconds - self._idle_seconds)
        self._idle_seconds = idle_seconds

    def _keep_sampling(self) -> None:
        while True:
            sleep(0.1)
            self._sample()


@cache
def _pauses_of(process_id: int) -> _Pauses:
    """A forked child has none of its parent's threads, and so needs its own."""
    return _Pauses()
