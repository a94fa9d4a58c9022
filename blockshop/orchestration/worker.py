"""What a worker does with a batch. Every executor runs this same class."""

import json
import os
import platform
import traceback
from datetime import UTC, datetime
from functools import cache, lru_cache
from importlib.metadata import PackageNotFoundError, version
from threading import Thread
from time import monotonic, process_time, sleep
from typing import Any

from blockshop import __version__, clock, machine
from blockshop.errors import BackendError, BlockshopError
from blockshop.gpu import devices
from blockshop.instances import generate
from blockshop.orchestration import custom
from blockshop.orchestration.plan import BOUND, Batch, Problem, Run
from blockshop.solver.bounding import bound
from blockshop.solver.solving import Options, solve_together

Row = dict[str, Any]  # columns of the store
Answer = Row | str  # a finished run, or why it failed

_instance = lru_cache(maxsize=16)(Problem.instance)


class Worker:
    def __init__(self, backend: str) -> None:
        self.backend = backend
        self.hardware = machine.processor_name()
        self.warm: set[str] = set()
        self.pauses = Pauses()

    def start(self, driver_version: str) -> None:
        """Show that this worker can do its part."""
        if __version__ != driver_version:
            raise BackendError(f"It has Blockshop {__version__}, and the driver has {driver_version}.")
        if self.backend == "gpu":
            if obstacle := devices.obstacle():
                raise BackendError(obstacle)
            driver = None if devices.is_simulated() else devices.driver()
            self.hardware = driver.cards[0].name if driver else "a simulated GPU"

    def perform(self, batch: Batch) -> list[Answer]:
        """An answer for each run. A GPU takes them all at once, and a core one by one."""
        groups = [batch.runs] if self.backend == "gpu" else [[run] for run in batch.runs]
        return [answer for runs in groups for answer in self._attempt(batch._replace(runs=runs))]

    def _attempt(self, batch: Batch) -> list[Answer]:
        try:
            self._warm_up(batch)
            return list(self._measured(batch))
        except BlockshopError as error:
            return [str(error)] * len(batch.runs)
        except (Exception, SystemExit):
            return [traceback.format_exc(limit=-4).strip()] * len(batch.runs)

    def _warm_up(self, batch: Batch) -> None:
        """Load an algorithm's code on a toy, so that it counts towards no run's CPU time."""
        variant = batch.variant
        if variant.algorithm not in {BOUND, *self.warm} and variant.source is None:
            options = Options(variant.algorithm, time=0.05, iterations=1, threads=1, backend=self.backend)
            solve_together([(generate(6, 3), 0)], options)
            self.warm.add(variant.algorithm)

    def _measured(self, batch: Batch) -> list[Row]:
        for run in batch.runs:
            _instance(run.problem)
        self.pauses.longest()
        wall, on_clock, cpu = monotonic(), clock.now(), _cpu_seconds()
        rows = self._rows(batch)
        off_clock = (monotonic() - wall) - (clock.now() - on_clock)
        cpu_seconds = max(0.0, _cpu_seconds() - cpu - off_clock) / len(rows)
        if batch.seconds is not None and (pause := self.pauses.longest()) > max(0.5, batch.seconds / 100, off_clock):
            raise BackendError(f"The worker was suspended for {pause:.1f} s of a timed run.")
        circumstances = {
            "cpu_seconds": cpu_seconds,
            "backend": self.backend,
            "threads": batch.variant.threads,
            "batch": len(rows),
            "host": platform.node(),
            "hardware": self.hardware,
            "device": os.environ.get("CUDA_VISIBLE_DEVICES") if self.backend == "gpu" else None,
            "versions": _versions(),
            "finished": datetime.now(UTC).isoformat(timespec="milliseconds"),
        }
        return [row | circumstances for row in rows]

    def _rows(self, batch: Batch) -> list[Row]:
        variant = batch.variant
        seeded = [(_instance(run.problem), variant.seed_of(run.problem, run.replication)) for run in batch.runs]
        if variant.algorithm == BOUND:
            return [_bound_row(batch)]
        if variant.source is not None:
            return [_run_row(batch, batch.runs[0], custom.run(batch, *seeded[0]), variant.parameters)]
        options = Options(
            variant.algorithm,
            batch.seconds,
            batch.iterations,
            threads=variant.threads,
            backend=self.backend,
            parameters=variant.parameters,
        )
        return [
            _run_row(batch, run, result, result.parameters)
            | {"lower_bound": result.lower_bound, "optimal": result.optimal, "learning": _compact(result.learning)}
            for run, result in zip(batch.runs, solve_together(seeded, options), strict=True)
        ]


class Pauses:
    """Notices that the process was suspended: between two ticks of a thread, time passed and no CPU time did.

    Unlike a signal this sees a frozen cgroup or virtual machine too, and a run that merely sleeps goes on ticking.
    """

    def __init__(self) -> None:
        self._last = monotonic(), process_time()
        self._longest = 0.0
        Thread(target=self._keep_ticking, daemon=True).start()

    def longest(self) -> float:
        """The longest pause since the last call, in seconds."""
        self._tick()
        longest, self._longest = self._longest, 0.0
        return longest

    def _tick(self) -> None:
        (wall, cpu), now = self._last, (monotonic(), process_time())
        self._longest = max(self._longest, (now[0] - wall) - (now[1] - cpu))
        self._last = now

    def _keep_ticking(self) -> None:
        while True:
            sleep(0.1)
            self._tick()


def _run_row(batch: Batch, run: Run, result: Any, parameters: dict[str, Any]) -> Row:
    if result.stopped_by == "interrupt":
        raise BackendError("The run was interrupted.")
    trace = [(round(seconds, 6), iterations, makespan) for seconds, iterations, makespan in result.improvements]
    return {
        "instance": run.problem.name,
        "algorithm": batch.variant.name,
        "version": batch.variant.version,
        "replication": run.replication,
        "seed": batch.variant.seed_of(run.problem, run.replication),
        "objective": "makespan",
        "makespan": result.makespan,
        "sequence": _compact(result.sequence),
        "stopped_by": result.stopped_by,
        "iterations": result.iterations,
        "seconds": result.seconds,
        "improvements": _compact(trace),
        "parameters": _compact(parameters),
    }


def _bound_row(batch: Batch) -> Row:
    problem = batch.runs[0].problem
    found = bound(
        _instance(problem), time=batch.seconds, threads=batch.variant.threads, parameters={"method": "cp-sat"}
    )
    return {
        "instance": problem.name,
        "objective": "makespan",
        "time_limit": batch.seconds,
        "lower_bound": found.lower_bound,
        "method": found.method,
        "seconds": found.seconds,
    }


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))


def _cpu_seconds() -> float:
    """Of this process, and of the children that it has waited for."""
    times = os.times()
    return process_time() + times.children_user + times.children_system


@cache
def _versions() -> str:
    found = {"blockshop": __version__, "python": platform.python_version()}
    for package in ("numpy", "numba", "numba-cuda", "ortools"):
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            continue
    return _compact(found)
