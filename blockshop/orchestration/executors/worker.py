"""A worker: a long-lived process that performs work, and the object that watches it. Every executor uses this class.

The object lives in the driver or in a Ray actor, and runs no algorithm, so it can end a process that hangs.
"""

import os
from collections.abc import Mapping
from threading import Lock
from typing import NamedTuple

from blockshop import __version__
from blockshop.orchestration.executors.work import AttemptResult, Bundle, Work, WorkerRole
from blockshop.orchestration.interpreter import Interpreter
from blockshop.support.errors import BackendError, BlockshopError

CHECK_SECONDS = 120.0  # for a new process to start and pass its check, compiling aside
GRACE_SECONDS = 10.0  # Blockshop's own algorithms are ended this long, and a tenth of their limit, after the limit

_PERFORMING = "blockshop.orchestration.executors.performing"
_SECONDS_PER_OPERATION = 2e-6  # to load an instance and verify a result, which come on top of the limit


class Identity(NamedTuple):
    version: str  # of Blockshop
    device: str  # its CUDA_VISIBLE_DEVICES


class Readiness(NamedTuple):
    capacity: int = 0  # the runs that it holds at once
    obstacle: str | None = None  # why it cannot work


class Worker:
    def __init__(self, role: WorkerRole, environment: Mapping[str, str]) -> None:
        """A GPU worker takes the device that `environment` names, or else the one that this process was given."""
        self._role = role
        self._environment = {
            "CUDA_VISIBLE_DEVICES": os.environ.get("CUDA_VISIBLE_DEVICES", "0") if role.gpus else "",
            "OMP_NUM_THREADS": str(role.cores),
            **environment,
        }
        self._interpreter: Interpreter | None = None
        self._is_stopped = False
        self._lock = Lock()

    def identify(self) -> Identity:
        return Identity(__version__, self._environment["CUDA_VISIBLE_DEVICES"])

    def start(self) -> Readiness:
        """Start a new process, in place of any earlier one."""
        try:
            capacity = self._new_interpreter().call(f"{_PERFORMING}:check", self._role.backend, seconds=CHECK_SECONDS)
        except (BlockshopError, OSError) as error:
            return Readiness(obstacle=str(error))
        return Readiness(capacity)

    def perform(self, work: Work) -> list[AttemptResult]:
        """A result for each run or bound. Raises a BackendError if the process dies or has to be ended."""
        assert self._interpreter is not None
        return self._interpreter.call(f"{_PERFORMING}:perform", work, self._role.backend, seconds=_allowance(work))

    def stop(self) -> None:
        """End the process, whatever it is doing. Another thread may call this."""
        with self._lock:
            self._is_stopped = True
            if self._interpreter is not None:
                self._interpreter.stop()

    def _new_interpreter(self) -> Interpreter:
        with self._lock:
            if self._is_stopped:
                raise BackendError("The worker was stopped.")
            if self._interpreter is not None:
                self._interpreter.stop()
            self._interpreter = Interpreter(self._environment)
            return self._interpreter


def _allowance(work: Work) -> float | None:
    """The seconds after which the process is ended. A user's function has a child process, with its own deadline.

    Several runs share one allowance, since a GPU runs them at once and a core gets several only if they are tiny.
    """
    if work.seconds is None or (isinstance(work, Bundle) and work.variant.function):
        return None
    instance = work.runs[0].instance if isinstance(work, Bundle) else work.instance
    operations = work.size * instance.n * instance.m
    return 1.1 * work.seconds + GRACE_SECONDS + operations * _SECONDS_PER_OPERATION
