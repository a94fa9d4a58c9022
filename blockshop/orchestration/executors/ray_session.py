"""Joining a Ray cluster, or starting a private one, for the length of a sweep."""

import logging
import os
import site
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from importlib.util import find_spec
from pathlib import Path
from secrets import token_hex
from tempfile import TemporaryDirectory

from blockshop.orchestration.executors import ray_internals
from blockshop.orchestration.executors.executor import Resources
from blockshop.orchestration.executors.ray_executor import RayExecutor
from blockshop.orchestration.processes import Watchdog
from blockshop.support.errors import BackendError, InputError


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
    with _private(size), closing(RayExecutor({"HOME": str(Path.home())}, is_shared=False)) as executor:
        yield executor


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


def _require_ray() -> None:
    if find_spec("ray") is None:
        raise BackendError("Ray is not installed. Run pip install 'blockshop[ray]'.")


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
