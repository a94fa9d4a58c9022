"""What a sweep needs of an executor, and the default one, whose workers are processes on this machine."""

import os
import platform
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol

from blockshop.orchestration.executors.worker import Worker, WorkerRole


class Resources(NamedTuple):
    cores: int = 0
    gpus: int = 0

    def room_for(self, role: WorkerRole) -> int:
        """How many workers of a role fit in."""
        by_cores = max(0, self.cores // role.cores)
        return min(by_cores, max(0, self.gpus)) if role.gpus else by_cores

    def without(self, role: WorkerRole) -> "Resources":
        return Resources(self.cores - role.cores, self.gpus - role.gpus)


class Node(NamedTuple):
    key: str
    host: str
    total: Resources  # but for GPUs that are set aside
    free: Resources  # what neither this sweep nor anything else has taken


class WorkerHandle(Protocol):
    """A `Worker`, wherever it lives."""

    def call(self, method: str, *arguments: Any) -> Future[Any]:
        """The future raises what the method raises, and also if the worker is lost."""

    def stop(self) -> None:
        """End the worker, whatever it is doing, and free its resources."""

    def set_aside(self) -> None:
        """Like `stop`, but no later worker is given its GPU."""


class Executor(Protocol):
    is_shared: bool  # whether nodes may join, and others may hold resources for a while

    def nodes(self) -> list[Node]:
        """The nodes that are alive now."""

    def start_worker(self, node: Node, role: WorkerRole) -> WorkerHandle: ...

    def ask_for_room(self, workers: Mapping[WorkerRole, int]) -> None:
        """Let an autoscaler know of workers for which no node has room. This replaces the last such call."""


class LocalExecutor:
    is_shared = False

    def __init__(self, size: Resources) -> None:
        visible = os.environ.get("CUDA_VISIBLE_DEVICES")
        devices = visible.split(",") if visible else [str(index) for index in range(size.gpus)]
        self._cores = size.cores
        self.devices = devices[: size.gpus]  # that are not set aside
        self.handles: list[_LocalHandle] = []

    def nodes(self) -> list[Node]:
        total = Resources(self._cores, len(self.devices))
        free = total
        for handle in self.handles:
            free = free.without(handle.role)
        return [Node("local", platform.node(), total, free)]

    def start_worker(self, node: Node, role: WorkerRole) -> "_LocalHandle":
        taken = {handle.device for handle in self.handles}
        device = next(device for device in self.devices if device not in taken) if role.gpus else ""
        self.handles.append(_LocalHandle(self, role, device))
        return self.handles[-1]

    def ask_for_room(self, workers: Mapping[WorkerRole, int]) -> None:
        """One machine does not grow."""


class _LocalHandle:
    """A thread of the driver waits for each call."""

    def __init__(self, executor: LocalExecutor, role: WorkerRole, device: str) -> None:
        self.role = role
        self.device = device
        self._executor = executor
        self._worker = Worker(role, {"CUDA_VISIBLE_DEVICES": device})
        self._thread = ThreadPoolExecutor(1)

    def call(self, method: str, *arguments: Any) -> Future[Any]:
        return self._thread.submit(getattr(self._worker, method), *arguments)

    def stop(self) -> None:
        self._worker.stop()
        self._thread.shutdown()
        self._executor.handles.remove(self)

    def set_aside(self) -> None:
        self.stop()
        self._executor.devices.remove(self.device)
