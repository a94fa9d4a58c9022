"""The workers of a sweep: where they are started, whether they come up and keep working, and why there may be none."""

import logging
from collections import Counter
from collections.abc import Iterable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from queue import SimpleQueue
from time import monotonic
from typing import Any, Literal

from blockshop import __version__
from blockshop.orchestration.executors.executor import Executor, Node, WorkerHandle
from blockshop.orchestration.executors.worker import Identity, WorkerRole
from blockshop.support.errors import BackendError

START_ATTEMPTS = 3  # on a node, or on a GPU
FAILURES_IN_A_ROW = 3  # after which a GPU is suspect
PLACEMENT_SECONDS = 120.0  # for a node to begin a worker
NOTICE_SECONDS = 10.0  # with no worker at work, before the sweep says why
WAIT_SECONDS = 900.0  # with no room for any worker, before it gives up

log = logging.getLogger("blockshop.sweep")

Stage = Literal["requested", "starting", "idle", "busy"]


@dataclass(eq=False)
class PooledWorker:
    """A worker as the driver knows it."""

    handle: WorkerHandle
    node: Node
    role: WorkerRole
    stage: Stage = "requested"
    since: float = field(default_factory=monotonic)  # it entered that stage
    gpu: str | None = None  # a name that is unique in the sweep, once the worker has said which it has
    capacity: int = 1  # the runs that it holds at once
    failed_starts: int = 0  # in a row

    @property
    def is_ready(self) -> bool:
        return self.stage in ("idle", "busy")


class Pool:
    def __init__(self, executor: Executor) -> None:
        self.workers: list[PooledWorker] = []
        self.replies: SimpleQueue[tuple[PooledWorker, Future[Any]]] = SimpleQueue()
        self._executor = executor
        self._failed_starts: Counter[tuple[str, WorkerRole]] = Counter()  # in a row, by node
        self._last_obstacle = ""
        self._last_ready = monotonic()
        self._notice_after = NOTICE_SECONDS
        self._node_names: dict[str, str] = {}

    def of_role(self, role: WorkerRole) -> list[PooledWorker]:
        return [worker for worker in self.workers if worker.role == role]

    def grow(self, role: WorkerRole, count: int, nodes: list[Node]) -> int:
        """Start up to so many workers on the free resources of `nodes`, which are updated. Returns how many."""
        started = 0
        for index, node in enumerate(nodes):
            while started < count and nodes[index].free.room_for(role) and not self._is_barred(node, role):
                worker = PooledWorker(self._executor.start_worker(node, role), node, role)
                self.workers.append(worker)
                self.call(worker, "requested", "identify")
                nodes[index] = node._replace(free=nodes[index].free.without(role))
                started += 1
        return started

    def call(self, worker: PooledWorker, stage: Stage, method: str, *arguments: Any) -> None:
        """The reply comes through `replies`."""
        worker.stage = stage
        worker.since = monotonic()
        worker.handle.call(method, *arguments).add_done_callback(lambda reply: self.replies.put((worker, reply)))

    def restart(self, worker: PooledWorker) -> None:
        """Give a worker a new process on the same resources."""
        self.call(worker, "starting", "start")

    def continue_start(self, worker: PooledWorker, reply: Future[Any]) -> None:
        """Take the reply of a worker that is not ready yet. It may be idle afterwards."""
        if loss := reply.exception():
            self._fail_to_start(worker, last_line(loss))
        elif worker.stage == "requested":
            self._identify(worker, reply.result())
        elif (obstacle := reply.result().obstacle) is None:
            worker.stage = "idle"
            worker.capacity = reply.result().capacity
            worker.failed_starts = 0
            del self._failed_starts[worker.node.key, worker.role]
        elif worker.gpu is None:
            self._fail_to_start(worker, obstacle)
        else:
            worker.failed_starts += 1
            if worker.failed_starts < START_ATTEMPTS:
                self.restart(worker)
            else:
                self.set_aside(worker, obstacle)

    def stop(self, worker: PooledWorker) -> None:
        self.workers.remove(worker)
        worker.handle.stop()

    def set_aside(self, worker: PooledWorker, fault: str) -> None:
        """Stop a worker, and use its GPU no more."""
        self._last_obstacle = f"{worker.gpu} is set aside for the rest of this sweep. {fault}"
        log.warning("%s", self._last_obstacle)
        self.workers.remove(worker)
        worker.handle.set_aside()

    def stop_overdue(self) -> None:
        """Give up on workers that their node has not begun in time."""
        for worker in list(self.workers):
            if worker.stage == "requested" and monotonic() - worker.since > PLACEMENT_SECONDS:
                cause = f"It did not begin within {PLACEMENT_SECONDS:g} s. Others may hold the node's resources."
                self._fail_to_start(worker, cause)

    def explain_idleness(self, needed: Mapping[WorkerRole, int], nodes: list[Node]) -> None:
        """While no worker is ready, say why from time to time. Raises a BackendError if waiting will not help."""
        if any(worker.is_ready for worker in self.workers) or not needed:
            self._last_ready = monotonic()
            self._notice_after = NOTICE_SECONDS
            return
        waited = monotonic() - self._last_ready
        if self.workers:
            hosts = ", ".join(sorted({worker.node.host for worker in self.workers}))
            situation = f"Workers are still starting on {hosts}."
        else:
            situation = self._lack_of_room(needed, nodes)
            if waited > WAIT_SECONDS:
                raise BackendError(f"{situation} Gave up after {waited:.0f} s. The same command resumes.")
            situation += f" Waiting for up to {WAIT_SECONDS / 60:g} minutes."
        if waited > self._notice_after:
            log.warning("No run has been under way for %.0f s. %s", waited, situation)
            self._notice_after = 3 * waited

    def _lack_of_room(self, needed: Mapping[WorkerRole, int], nodes: list[Node]) -> str:
        role = min(needed)
        wanted = "a GPU and a core" if role.gpus else f"{role.cores} core{'s' * (role.cores > 1)}"
        usable = [
            node for node in nodes for one in needed if node.total.room_for(one) and not self._is_barred(node, one)
        ]
        if usable:
            return f"A worker needs {wanted}, and the cluster's resources are taken by others."
        if self._last_obstacle:
            raise BackendError(f"No node is left that can take the remaining runs. {self._last_obstacle}")
        if not self._executor.is_shared:
            raise BackendError("No node is left that can take the remaining runs.")
        return f"A worker needs {wanted}, and no node of the cluster has that. One may yet join."

    def _identify(self, worker: PooledWorker, identity: Identity) -> None:
        if identity.version != __version__:
            self._fail_to_start(worker, f"It has Blockshop {identity.version}, and the driver has {__version__}.")
            return
        if worker.role.gpus:
            worker.gpu = f"GPU {identity.device} of {self._name_of(worker.node)}"
        self.restart(worker)

    def _name_of(self, node: Node) -> str:
        """Its host, and its key too if one host has several nodes."""
        is_taken = node.host in self._node_names.values()
        return self._node_names.setdefault(node.key, f"{node.host} ({node.key[:8]})" if is_taken else node.host)

    def _fail_to_start(self, worker: PooledWorker, cause: str) -> None:
        self.stop(worker)
        key = worker.node.key, worker.role
        self._failed_starts[key] += 1
        message = f"A {worker.role.kind} worker cannot start on {worker.node.host}. {cause}"
        if self._failed_starts[key] == 1:
            log.warning("%s", message)
        if self._failed_starts[key] >= START_ATTEMPTS:
            self._last_obstacle = message

    def _is_barred(self, node: Node, role: WorkerRole) -> bool:
        return self._failed_starts[node.key, role] >= START_ATTEMPTS


def last_line(error: BaseException) -> str:
    """Ray wraps a cause in pages of context, and puts it last."""
    return (str(error).strip() or type(error).__name__).splitlines()[-1]


class GpuHealth:
    """A GPU is faulty if it keeps failing, and runs that it has failed succeed elsewhere. A success clears it."""

    def __init__(self) -> None:
        self._failures: Counter[str] = Counter()
        self._last_errors: dict[str, str] = {}
        self._blamed: set[str] = set()

    def note_failure(self, gpu: str, error: str) -> None:
        if gpu not in self._last_errors:
            log.warning("Runs failed on %s, and are tried elsewhere if they can be. %s", gpu, error)
        self._failures[gpu] += 1
        self._last_errors[gpu] = error

    def note_success(self, gpu: str | None, failed_before_on: Iterable[str]) -> None:
        """Runs have succeeded on this GPU, or for None on a core."""
        self._blamed.update(other for other in failed_before_on if self._failures[other])
        if gpu is not None:
            del self._failures[gpu]
            self._blamed.discard(gpu)

    def has_failed(self, gpu: str | None) -> bool:
        """Whether its last work failed."""
        return gpu is not None and self._failures[gpu] > 0

    def is_suspect(self, gpu: str) -> bool:
        return self._failures[gpu] >= FAILURES_IN_A_ROW

    def fault(self, gpu: str) -> str | None:
        """Why the GPU is to be set aside, or None."""
        if not (self.is_suspect(gpu) and gpu in self._blamed):
            return None
        return (
            f"It failed {self._failures[gpu]} times in a row, at runs that succeed elsewhere. {self._last_errors[gpu]}"
        )
