"""The Ray executor: each worker is an actor that holds its cores, and a GPU if that is its role."""

import logging
import os
import re
import site
import socket
import subprocess
import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from importlib import reload
from importlib.util import find_spec
from pathlib import Path
from secrets import token_hex
from tempfile import TemporaryDirectory
from typing import Any

from blockshop.errors import BackendError, InputError
from blockshop.orchestration.executor import Node, Role
from blockshop.orchestration.worker import Worker

_AGENT = re.compile(r"agent(/main)?\.py|ray::\w+Agent")  # its command, before and after it has renamed itself


@contextmanager
def ray_executor(address: str | None, cores: int, gpus: int) -> Iterator["RayExecutor"]:
    """On the Ray that the program has joined already, or the one at `address`, or a private one of this size."""
    if find_spec("ray") is None:
        raise BackendError("Ray is not installed. Run pip install 'blockshop[ray]'.")
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield RayExecutor({})
        return
    with _private(cores, gpus) if address is None else _joined(address):
        yield RayExecutor({"HOME": str(Path.home())} if address is None else {})


@contextmanager
def isolation(home: Path) -> Iterator[None]:
    """A Ray that is started inside this block listens on loopback, has a token of its own, and contacts nobody.

    Left alone it would ask cloud metadata services where it runs, report its usage, and find its own address by a
    socket towards a public DNS server.
    """
    (home / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    switches = {
        "HOME": str(home),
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


@contextmanager
def _private(cores: int, gpus: int) -> Iterator[None]:
    with TemporaryDirectory() as home, ExitStack() as stack:
        with isolation(Path(home)):
            import ray

            _reread_environment()
            stack.callback(_reread_environment)
            stack.callback(ray.shutdown)
            quietly = {"include_dashboard": False, "logging_level": logging.ERROR}
            ray.init("local", num_cpus=cores, num_gpus=gpus, object_store_memory=200 * 2**20, **quietly)
        if os.name == "posix":
            stack.enter_context(_agents_die_with_us())
        yield


def _reread_environment() -> None:
    """Ray remembers its switches and its token, and a program may use another Ray before or after ours."""
    from ray._private import ray_constants
    from ray._raylet import AuthenticationTokenLoader

    reload(ray_constants)
    AuthenticationTokenLoader.instance().reset_cache()


@contextmanager
def _agents_die_with_us() -> Iterator[None]:
    """If the driver is killed, Ray's agents spend a minute trying to report it. A shell waits to end them at once."""
    import psutil  # Ray brings it

    agents = []
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if process.parent().name() == "raylet" and _AGENT.search(str(process.cmdline())):
                agents.append(str(process.pid))
    command = ["sh", "-c", 'read -r word || kill -9 "$@"', "sh", *agents]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True) as shell:
        try:
            yield
        finally:
            shell.kill()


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


class RayExecutor:
    def __init__(self, environment: Mapping[str, str]) -> None:
        import ray

        self._environment = environment
        self._actor_class = ray.remote(_Actor)

    def nodes(self) -> list[Node]:
        import ray

        return [
            Node(
                f"{node['NodeManagerHostname']}/{node['NodeID']}",
                int(node["Resources"].get("CPU", 0)),
                int(node["Resources"].get("GPU", 0)),
            )
            for node in ray.nodes()
            if node["Alive"]
        ]

    def hire(self, node: Node, role: Role) -> "_Handle":
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        placed = self._actor_class.options(
            num_cpus=role.cores,
            num_gpus=int(role.kind == "gpu"),
            scheduling_strategy=NodeAffinitySchedulingStrategy(node.name.rpartition("/")[2], soft=False),
        )
        hidden = {} if role.kind == "gpu" else {"CUDA_VISIBLE_DEVICES": ""}  # Ray leaves them all in view
        return _Handle(placed.remote(role.backend, {**self._environment, **hidden}))


class _Actor(Worker):
    def __init__(self, backend: str, environment: Mapping[str, str]) -> None:
        os.environ.update(environment)
        super().__init__(backend)


class _Handle:
    def __init__(self, actor: Any) -> None:
        self._actor = actor

    def call(self, method: str, argument: Any) -> Future[Any]:
        return getattr(self._actor, method).remote(argument).future()

    def dismiss(self) -> None:
        import ray

        ray.kill(self._actor)
