"""Another Python process, which calls functions on request. It can always be ended, with all that it has started.

Sweeps' workers, the runs of users' functions and OR-Tools' solvers all live in one. `multiprocessing` would not do: it
runs the caller's script again in a new process, and its children outlive a parent that is killed.
"""

import os
import pickle
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from pkgutil import resolve_name
from queue import Empty, SimpleQueue
from threading import Lock, Thread
from time import monotonic
from typing import IO, Any
from weakref import WeakSet

from blockshop.support import clock
from blockshop.support.errors import BackendError, BlockshopError

IS_WINDOWS = sys.platform == "win32"
POLL_SECONDS = 0.2  # between two looks at a deadline
MOST_COMPILE_SECONDS = 900.0  # in one stretch: longer is taken for a hang

_CANCEL_SECONDS = 0.005  # between two looks at whether a call is still wanted
_LONGEST_GAP = 1.0  # if more time passes between two looks, the whole job was suspended
_EXIT_SECONDS = 5  # to wait for a killed process. One that hangs in a device's driver may never end
_CREATE_NEW_PROCESS_GROUP = 0x200

_private_pipes: WeakSet[IO[bytes]] = WeakSet()  # a forked child that kept one open would hide its parent's death
_to_parent: IO[bytes]  # in a process that serves
_from_parent: IO[bytes]
_sending = Lock()
_ended_cpu_seconds = 0.0  # of the processes that this one has ended on Windows


class ProcessError(BackendError):
    """The process died, or its function raised an error that is not Blockshop's."""


class OverrunError(ProcessError):
    """The process was ended because its deadline had passed."""


class Deadline:
    """Follows another process's clock, which stands still while it compiles. With no seconds, only that can hang."""

    def __init__(self, seconds: float | None, is_stopped: bool = False) -> None:
        self.elapsed = 0.0
        self._seconds = seconds
        self._compile_seconds = 0.0
        self._is_stopped = is_stopped
        self._last_look = monotonic()

    def follow(self, is_stopped: bool) -> None:
        self._advance()
        self._is_stopped = is_stopped
        self._compile_seconds = 0.0

    def set_elapsed(self, seconds: float) -> None:
        """Take the process's own reading of its clock."""
        self._advance()
        self.elapsed = seconds

    def overrun(self) -> str | None:
        """What the process has done for too long, as in `was still running after 12 s`, or None."""
        self._advance()
        if self._compile_seconds > MOST_COMPILE_SECONDS:
            return f"was still loading or compiling after {MOST_COMPILE_SECONDS:g} s"
        if self._seconds is not None and self.elapsed > self._seconds:
            return f"was still running after {self.elapsed:.1f} s"
        return None

    def _advance(self) -> None:
        now = monotonic()
        gap = min(now - self._last_look, _LONGEST_GAP)
        self._last_look = now
        if self._is_stopped:
            self._compile_seconds += gap
        else:
            self.elapsed += gap


class Process:
    """It ends with `close`, when a call overruns, or when this process dies. Ctrl-C does not reach it."""

    def __init__(self, environment: Mapping[str, str] = {}, log: IO[bytes] | None = None, fork: bool = False) -> None:
        """A new interpreter prints to `log`, or else to standard error. A fork has this process's environment."""
        self._process: Any = _Fork() if fork else _interpreter(environment, log)
        self.pid = self._process.pid
        if IS_WINDOWS:
            self._watchdog = Watchdog(["taskkill", "/F", "/T", "/PID", str(self.pid)])
        else:
            self._watchdog = Watchdog(["kill", "-s", "KILL", "--", f"-{self.pid}"])
        self._is_closed = False
        self._closing = Lock()
        self._messages: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        Thread(target=self._read_messages, daemon=True).start()

    def call(
        self,
        function: str,
        *arguments: Any,
        deadline: Deadline | None = None,
        listener: Callable[[Any], None] | None = None,
        is_cancelled: Callable[[], bool] | None = None,
    ) -> Any:
        """Call `module:function` there, and return its answer, or None if the call is cancelled and the process ended.

        The listener gets what the function sends with `tell`. Raises the function's BlockshopError, or a ProcessError.
        """
        self._send((function, arguments, deadline is not None))
        while not (is_cancelled and is_cancelled()):
            if deadline and (overrun := deadline.overrun()):
                self.close()
                raise OverrunError(f"It {overrun}, and was ended.")
            try:
                kind, content = self._messages.get(timeout=_CANCEL_SECONDS if is_cancelled else POLL_SECONDS)
            except Empty:
                continue
            if kind == "answer":
                return content
            if kind == "error":
                raise content
            if kind == "end":
                self.close()  # which leaves another such message for later calls
                raise ProcessError(f"Its process died ({_cause_of_death(self._process.returncode)}).")
            if kind == "clock" and deadline:
                deadline.follow(content)
            elif listener:
                listener(content)
            if kind == "awaited":
                self._send(None)
        self.close()
        return None

    def close(self) -> None:
        """End the process, whatever it is doing. Any thread may call this, and more than once."""
        with self._closing:
            if not self._is_closed:
                self._is_closed = True
                _kill_with_descendants(self.pid)
                self._watchdog.cancel()
                with suppress(subprocess.TimeoutExpired, OSError):
                    self._process.wait(_EXIT_SECONDS)
                    self._process.stdin.close()
            self._messages.put(("end", None))

    def _send(self, message: object) -> None:
        data = pickle.dumps(message)
        with suppress(OSError, ValueError):  # the process is dead, as its output will show
            self._process.stdin.write(data)
            self._process.stdin.flush()

    def _read_messages(self) -> None:
        with suppress(Exception), self._process.stdout as output:
            while True:
                self._messages.put(pickle.load(output))
        self._messages.put(("end", None))


class Watchdog:
    """Runs a command once this process is dead, however it dies: a small process waits for a pipe to close.

    A thread in the process that is to be ended would not do, since it cannot run while an algorithm holds the GIL.
    """

    def __init__(self, command: Sequence[str]) -> None:
        waiter = ["/bin/sh", "-c", 'read -r line; "$@"', "sh"]
        if IS_WINDOWS:
            script = "import subprocess, sys; sys.stdin.read(); subprocess.run(sys.argv[1:])"
            waiter = [sys.executable, "-I", "-S", "-c", script]
        self._process = _detached([*waiter, *command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _private_pipes.add(self._process.stdin)

    def cancel(self) -> None:
        self._process.kill()
        self._process.wait()
        self._process.stdin.close()


class _Fork:
    """A copy of this process that serves calls and leads a process group. It stands in for a `Popen`."""

    def __init__(self) -> None:
        self.returncode: int | None = None
        their_input, our_output = os.pipe()
        our_input, their_output = os.pipe()
        self.stdin = os.fdopen(our_output, "wb")
        self.stdout = os.fdopen(our_input, "rb")
        _private_pipes.update([self.stdin, self.stdout])
        self.pid = os.fork()
        if self.pid == 0:
            try:
                _serve(their_input, their_output)
            finally:
                os._exit(1)
        os.setpgid(self.pid, self.pid)
        os.close(their_input)
        os.close(their_output)

    def wait(self, _: float) -> None:
        self.returncode = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])


def tell(message: object, wait: bool = False) -> None:
    """From a function that a `Process` calls, to that call's listener. It may wait until the listener has returned."""
    _send_to_parent("awaited" if wait else "told", message)
    if wait:
        pickle.load(_from_parent)


def children_cpu_seconds() -> float:
    """Of the processes that this one has ended or waited for. On Windows, only of those that were a `Process`."""
    times = os.times()
    return _ended_cpu_seconds if IS_WINDOWS else times.children_user + times.children_system


def _detached(command: list[str], **options: Any) -> Any:
    """In a process group of its own, which the terminal's Ctrl-C does not reach."""
    options |= {"creationflags": _CREATE_NEW_PROCESS_GROUP} if IS_WINDOWS else {"start_new_session": True}
    return subprocess.Popen(command, stdin=subprocess.PIPE, **options)


def _interpreter(environment: Mapping[str, str], log: IO[bytes] | None) -> subprocess.Popen[bytes]:
    import_path = os.pathsep.join(map(os.path.abspath, sys.path))
    variables = {"PYTHONHASHSEED": "0", **os.environ, "PYTHONPATH": import_path, **environment}
    script = f"from {__name__} import _serve_standard_streams; _serve_standard_streams()"
    return _detached([sys.executable, "-P", "-c", script], stdout=subprocess.PIPE, stderr=log, env=variables)


def _kill_with_descendants(pid: int) -> None:
    global _ended_cpu_seconds
    if not IS_WINDOWS:
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
        return
    import psutil

    with suppress(psutil.Error):
        child = psutil.Process(pid)
        for member in (child, *child.children(recursive=True)):
            with suppress(psutil.Error):
                times = member.cpu_times()
                _ended_cpu_seconds += times.user + times.system
                member.kill()


def _cause_of_death(status: int | None) -> str:
    if status is None:
        return "cause unknown"
    if status < 0:
        return signal.strsignal(-status) or f"signal {-status}"
    return f"exit status {status}"


def _serve_standard_streams() -> None:
    """Other code gets no input, and what it prints goes to standard error."""
    pipes = os.dup(0), os.dup(1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    _serve(*pipes)


def _serve(calls: int, messages: int) -> None:
    global _from_parent, _to_parent
    _from_parent = os.fdopen(calls, "rb")
    _to_parent = os.fdopen(messages, "wb", closefd=False)  # the parent is to see its end only once we are dead
    _private_pipes.update([_from_parent, _to_parent])
    while _from_parent.peek(1):
        name, arguments, is_timed = pickle.load(_from_parent)
        try:
            with clock.observed(lambda is_stopped: _send_to_parent("clock", is_stopped)) if is_timed else nullcontext():
                with clock.compiling():
                    function = resolve_name(name)
                answer = function(*arguments)
            _send_to_parent("answer", answer)
        except BlockshopError as error:
            _send_to_parent("error", error)
        except BaseException:
            _send_to_parent("error", ProcessError(traceback.format_exc(limit=-4).strip()))


def _send_to_parent(kind: str, content: object) -> None:
    data = pickle.dumps((kind, content))
    with _sending:
        _to_parent.write(data)
        _to_parent.flush()


def _disconnect_private_pipes() -> None:
    nothing = os.open(os.devnull, os.O_RDWR)
    for pipe in _private_pipes:
        if not pipe.closed:
            os.dup2(nothing, pipe.fileno(), inheritable=False)
    os.close(nothing)


if not IS_WINDOWS:
    os.register_at_fork(after_in_child=_disconnect_private_pipes)
