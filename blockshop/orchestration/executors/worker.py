"""A worker is a long-lived process that performs runs. Here are its messages, and the object that watches it.

The object lives in the driver or in a Ray actor, and runs no algorithm, so it can end a process that hangs.
"""

import os
from collections.abc import Mapping
from threading import Lock
from typing import Any, NamedTuple

from blockshop import __version__
from blockshop.orchestration.plan import StoredInstance, Variant
from blockshop.orchestration.stopwatch import wall_seconds
from blockshop.support.errors import BackendError, BlockshopError
from blockshop.support.processes import Deadline, Process

CHECK_SECONDS = 120.0  # for a new process to start and pass its check, compiling aside
GRACE_SECONDS = 10.0  # Blockshop's own algorithms are ended this long, and a tenth of their limit, after the limit

_PERFORMING = "blockshop.orchestration.executors.performing"
_SECONDS_PER_OPERATION = 2e-6  # to load an instance and verify a result, which come on top of the limit

StoreRow = dict[str, Any]  # columns of the store


class WorkerRole(NamedTuple):
    """What a worker is for, and the cores that it keeps to itself."""

    kind: str  # gpu, bound or cpu
    cores: int = 1

    @property
    def gpus(self) -> int:
        return int(self.kind == "gpu")

    @property
    def backend(self) -> str:
        return "gpu" if self.kind == "gpu" else "cpu"


class Run(NamedTuple):
    """One run of a variant on an instance, with its failures so far."""

    instance: StoredInstance
    replication: int
    attempts: int = 0  # that have failed, and count against it
    failed_gpus: frozenset[str] = frozenset()  # on which it has failed without that being counted
    error: str = ""  # of the last failure


class Bundle(NamedTuple):
    """Runs of one variant that go to a worker together. None has a larger instance or more time than the first."""

    variant: Variant
    seconds: float | None
    iterations: int | None
    runs: list[Run]
    own_seconds: tuple[float, ...] = ()  # of each run, where they are timed side by side on a GPU
    clock: str = "wall"

    @property
    def size(self) -> int:
        return len(self.runs)

    def __str__(self) -> str:
        first = self.runs[0]
        name = self.variant.name_of_run(first.instance, first.replication)
        return name if self.size == 1 else f"{name} with {self.size - 1:,} more runs"


class AttemptResult(NamedTuple):
    """Of one run or bound: a row, or an error. A function that was ended after it gave a sequence has both."""

    row: StoreRow | None = None
    error: str | None = None
    is_final: bool = False  # whether another attempt would fail in the same way
    warning: str | None = None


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
        self._process: Process | None = None
        self._is_stopped = False
        self._lock = Lock()

    def identify(self) -> Identity:
        return Identity(__version__, self._environment["CUDA_VISIBLE_DEVICES"])

    def start(self) -> Readiness:
        """Start a new process, in place of any earlier one."""
        try:
            capacity = self._new_process().call(
                f"{_PERFORMING}:check", self._role.backend, deadline=Deadline(CHECK_SECONDS)
            )
        except (BlockshopError, OSError) as error:
            return Readiness(obstacle=str(error))
        return Readiness(capacity)

    def perform(self, work: Bundle) -> list[AttemptResult]:
        """A result for each run or bound. Raises a BackendError if the process dies or has to be ended."""
        assert self._process is not None
        return self._process.call(f"{_PERFORMING}:perform", work, self._role.backend, deadline=_deadline(work))

    def stop(self) -> None:
        """End the process, whatever it is doing. Another thread may call this."""
        with self._lock:
            self._is_stopped = True
            if self._process is not None:
                self._process.close()

    def _new_process(self) -> Process:
        with self._lock:
            if self._is_stopped:
                raise BackendError("The worker was stopped.")
            if self._process is not None:
                self._process.close()
            self._process = Process(self._environment)
            return self._process


def _deadline(work: Bundle) -> Deadline | None:
    """A user's function has a child process, with its own deadline.

    Several runs share one, since a GPU runs them at once and a core gets several only if they are tiny.
    """
    if work.seconds is None or work.variant.function:
        return None
    instance = work.runs[0].instance
    operations = work.size * instance.n * instance.m
    return Deadline(wall_seconds(1.1 * work.seconds + GRACE_SECONDS + operations * _SECONDS_PER_OPERATION, work.clock))
