"""The default executor: worker processes on this machine, each called through its standard input and output.

They are started with `python -m`, not by multiprocessing, which would run the caller's script again in each of them.
"""

import os
import pickle
import platform
import signal
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from threading import Thread
from typing import Any, BinaryIO

from blockshop.errors import BackendError
from blockshop.orchestration.executor import Node, Role


class LocalExecutor:
    def __init__(self, cores: int, gpus: int) -> None:
        visible = os.environ.get("CUDA_VISIBLE_DEVICES")
        self._free_devices = visible.split(",")[:gpus] if visible else [str(index) for index in range(gpus)]
        self._node = Node(platform.node(), cores, len(self._free_devices))

    def nodes(self) -> list[Node]:
        return [self._node]

    def hire(self, node: Node, role: Role) -> "_Process":
        return _Process(role, self._free_devices)


class _Process:
    def __init__(self, role: Role, free_devices: list[str]) -> None:
        self._free_devices = free_devices
        self._devices = [free_devices.pop(0)] if role.kind == "gpu" else []
        environment = {
            "CUDA_VISIBLE_DEVICES": ",".join(self._devices),
            "OMP_NUM_THREADS": str(role.cores),
            "PYTHONPATH": os.pathsep.join(folder or os.curdir for folder in sys.path),
        }
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, role.backend],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | environment,
            start_new_session=True,  # Ctrl-C is for the driver alone
        )
        self._caller = ThreadPoolExecutor(1)

    def call(self, method: str, argument: Any) -> Future[Any]:
        return self._caller.submit(self._exchange, method, argument)

    def dismiss(self) -> None:
        _end(self._process.pid)
        self._process.wait()
        self._caller.shutdown()
        with suppress(OSError), self._process:  # closes the pipes
            self._free_devices += self._devices

    def _exchange(self, method: str, argument: Any) -> Any:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump((method, argument), self._process.stdin)
            self._process.stdin.flush()
            answer = pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            status = self._process.wait()
            cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            raise BackendError(f"The worker died ({cause}).") from None
        if isinstance(answer, BackendError):
            raise answer
        return answer


def _end(pid: int) -> None:
    """End a worker, and whatever it has started."""
    with suppress(OSError):
        if sys.platform == "win32":
            os.kill(pid, signal.SIGTERM)
        else:
            os.killpg(pid, signal.SIGKILL)


def _serve(backend: str) -> None:
    """A worker's main loop. What an algorithm prints goes to standard error."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    from blockshop.orchestration.worker import Worker

    worker = Worker(backend)
    calls: SimpleQueue[tuple[str, Any]] = SimpleQueue()
    Thread(target=_listen, args=(requests, calls), daemon=True).start()
    while True:
        method, argument = calls.get()
        try:
            answer = getattr(worker, method)(argument)
        except Exception as error:
            answer = BackendError(str(error))
        sys.stdout.flush()
        pickle.dump(answer, replies)
        replies.flush()


def _listen(requests: BinaryIO, calls: SimpleQueue[tuple[str, Any]]) -> None:
    """The pipe closes when the driver dies, however it dies. The worker then ends, even in mid-run."""
    try:
        while True:
            calls.put(pickle.load(requests))
    finally:
        _end(os.getpid())


if __name__ == "__main__":
    _serve(sys.argv[1])
