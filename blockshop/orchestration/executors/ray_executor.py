"""The Ray executor, on a cluster or on a private Ray. Each worker is an actor that holds its cores and its GPU."""

import logging
import os
import site
import socket
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager
from importlib.util import find_spec
from pathlib import Path
from secrets import token_hex
from tempfile import TemporaryDirectory
from time import monotonic
from typing import Any

from blockshop.orchestration.executors import ray_internals
from blockshop.orchestration.executors.executor import Node, Resources
from blockshop.orchestration.executors.worker import Worker, WorkerRole
from blockshop.support.errors import BackendError, InputError
from blockshop.support.processes import Watchdog

_ASKING_SECONDS = 2.0  # between two rounds of asking for room
_HOME_VARIABLES = ("HOME", "USERPROFILE")  # Windows reads the second


class RayExecutor:
    def __init__(self, environment: Mapping[str, str], is_shared: bool) -> None:
        import ray

        self.is_shared = is_shared
        self.handles: list[_RayHandle] = []
        self._environment = environment
        self._actor_class = ray.remote(Worker)
        self._empty_task = ray.remote(_do_nothing)
        self._empty_tasks: dict[WorkerRole, list[Any]] = defaultdict(list)
        self._last_asked = 0.0

    def nodes(self) -> list[Node]:
        import ray

        unreserved = ray_internals.free_resources()
        return sorted(self._node(entry, unreserved) for entry in ray.nodes() if entry["Alive"])

    def start_worker(self, node: Node, role: WorkerRole) -> "_RayHandle":
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        reserved = Resources(role.cores - min(role.cores, self._spare_cores(node.key)), role.gpus)
        placed = self._actor_class.options(
            num_cpus=reserved.cores,
            num_gpus=reserved.gpus,
            scheduling_strategy=NodeAffinitySchedulingStrategy(node.key, soft=False),
        )
        self.handles.append(_RayHandle(self, placed.remote(role, self._environment), node.key, role, reserved))
        return self.handles[-1]

    def ask_for_room(self, workers: Mapping[WorkerRole, int]) -> None:
        """An autoscaler adds nodes for pending tasks, so an empty task stands in for each worker.

        Unlike `request_resources`, tasks do not replace another program's request, and they end with the driver.
        """
        import ray

        if monotonic() - self._last_asked < _ASKING_SECONDS:
            return
        self._last_asked = monotonic()
        for role in {*workers, *self._empty_tasks}:
            tasks = self._empty_tasks[role]
            pending = ray.wait(tasks, num_returns=len(tasks), timeout=0)[1] if tasks else []
            while len(pending) > workers.get(role, 0):
                ray.cancel(pending.pop())
            while len(pending) < workers.get(role, 0):
                pending.append(self._empty_task.options(num_cpus=role.cores, num_gpus=role.gpus).remote())
            self._empty_tasks[role] = pending

    def close(self) -> None:
        """Leave nothing behind on a cluster that the program goes on using."""
        self._last_asked = 0.0
        self.ask_for_room({})
        for handle in list(self.handles):
            handle.stop()

    def _node(self, entry: Mapping[str, Any], unreserved: Mapping[str, Mapping[str, float]] | None) -> Node:
        """Ray's account lags, and omits actors that it has not placed yet. So ours is kept too, and the lower holds."""
        key = entry["NodeID"]
        handles = [handle for handle in self.handles if handle.node_key == key]
        declared = _resources(entry["Resources"])
        by_our_account = _less(declared, [handle.reserved for handle in handles])
        by_rays_account = by_our_account
        if unreserved is not None:
            not_placed = [handle.reserved for handle in handles if not handle.is_placed]
            by_rays_account = _less(_resources(unreserved.get(key, {})), not_placed)
        cores = max(0, min(by_our_account.cores, by_rays_account.cores)) + self._spare_cores(key)
        gpus = min(by_our_account.gpus, by_rays_account.gpus)
        total = Resources(declared.cores, declared.gpus - sum(handle.is_set_aside for handle in handles))
        return Node(key, entry["NodeManagerHostname"], total, Resources(cores, gpus))

    def _spare_cores(self, node_key: str) -> int:
        """An actor that is set aside cannot give its core back, so another worker uses that without reserving it."""
        handles = [handle for handle in self.handles if handle.node_key == node_key]
        reserved = sum(handle.reserved.cores for handle in handles)
        in_use = sum(handle.role.cores for handle in handles if not handle.is_set_aside)
        return reserved - in_use


class _RayHandle:
    def __init__(self, executor: RayExecutor, actor: Any, node_key: str, role: WorkerRole, reserved: Resources) -> None:
        self.node_key = node_key
        self.role = role
        self.reserved = reserved
        self.is_placed = False
        self.is_set_aside = False
        self._executor = executor
        self._actor = actor

    def call(self, method: str, *arguments: Any) -> Future[Any]:
        reply = getattr(self._actor, method).remote(*arguments).future()
        reply.add_done_callback(self._note_reply)
        return reply

    def stop(self) -> None:
        import ray

        ray.kill(self._actor)
        self._executor.handles.remove(self)

    def set_aside(self) -> None:
        """The actor stays until the sweep ends, since Ray would give its GPU to the next one."""
        self._actor.stop.remote()
        self.is_set_aside = True

    def _note_reply(self, _: Future[Any]) -> None:
        self.is_placed = True


def _do_nothing() -> None:
    pass


def _resources(amounts: Mapping[str, float]) -> Resources:
    return Resources(int(amounts.get("CPU", 0)), int(amounts.get("GPU", 0)))


def _less(whole: Resources, parts: list[Resources]) -> Resources:
    cores = whole.cores - sum(part.cores for part in parts)
    gpus = whole.gpus - sum(part.gpus for part in parts)
    return Resources(cores, gpus)


def is_joined() -> bool:
    """Whether the program has called `ray.init` itself."""
    ray = sys.modules.get("ray")
    return ray is not None and ray.is_initialized()


@contextmanager
def on_cluster(address: str) -> Iterator[RayExecutor]:
    """An executor on the Ray that the program has joined already, or else on the one at `address`."""
    _require_ray()
    with ExitStack() as stack:
        if not is_joined():
            stack.enter_context(_joined(address))
        yield stack.enter_context(closing(RayExecutor({}, is_shared=True)))


@contextmanager
def on_private_ray(size: Resources) -> Iterator[RayExecutor]:
    """An executor on a Ray of its own, on this machine."""
    _require_ray()
    real_home = dict.fromkeys(_HOME_VARIABLES, str(Path.home()))
    with _private(size), closing(RayExecutor(real_home, is_shared=False)) as executor:
        yield executor


@contextmanager
def isolation(home: Path) -> Iterator[None]:
    """A Ray that is started inside this block listens on loopback, has a token of its own, and contacts nobody.

    Left alone it would ask cloud metadata services where it runs, report its usage, and find its own address by a
    socket towards a public DNS server.
    """
    (home / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    switches = {
        **dict.fromkeys(_HOME_VARIABLES, str(home)),
        "PYTHONUSERBASE": site.getuserbase(),  # which would move with HOME
        "RAY_AUTH_TOKEN": token_hex(32),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    }
    before = dict(os.environ)
    os.environ.update(switches)
    try:
        yield
    finally:
        for name in switches:
            del os.environ[name]
        os.environ.update(before)


def _require_ray() -> None:
    if find_spec("ray") is None:
        raise BackendError("Ray is not installed. In Blockshop's source folder, run pip install '.[ray]'.")


@contextmanager
def _private(size: Resources) -> Iterator[None]:
    with TemporaryDirectory() as home, ExitStack() as stack:
        with isolation(Path(home)):
            import ray

            ray_internals.reread_environment()
            stack.callback(ray_internals.reread_environment)
            stack.callback(ray.shutdown)
            quietly = {"include_dashboard": False, "logging_level": logging.ERROR}
            ray.init("local", num_cpus=size.cores, num_gpus=size.gpus, object_store_memory=200 * 2**20, **quietly)
        if os.name == "posix":  # if the driver is killed, Ray's agents would spend a minute trying to report it
            agents = map(str, ray_internals.agent_process_ids())
            stack.callback(Watchdog(["kill", "-9", *agents]).cancel)
        yield


@contextmanager
def _joined(address: str) -> Iterator[None]:
    import ray

    try:
        if address != "auto":  # Ray would keep trying for many minutes
            host, _, port = address.rpartition("://")[2].rpartition(":")
            if not (host and port.isdecimal() and int(port) < 2**16):
                raise InputError(f"A Ray address is HOST:PORT or auto, not {address!r}.")
            socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
        ray.init(address, logging_level=logging.ERROR)
    except (OSError, RuntimeError) as error:
        raise BackendError(f"Cannot join the Ray cluster at {address}: {error}") from error
    try:
        yield
    finally:
        ray.shutdown()
