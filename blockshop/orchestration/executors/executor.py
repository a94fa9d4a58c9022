"""What a sweep needs of an executor: a list of nodes, and workers on them that answer calls."""

from collections.abc import Mapping
from concurrent.futures import Future
from typing import Any, NamedTuple, Protocol

from blockshop.orchestration.executors.work import WorkerRole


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
