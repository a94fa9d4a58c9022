"""What a worker's process does: it performs runs and bounds, and describes each as a row of the store."""

import json
import os
import platform
import traceback
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache, lru_cache, partial
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING, Any

from blockshop import __version__
from blockshop.evaluator import choice
from blockshop.gpu import devices
from blockshop.instances import generate
from blockshop.orchestration import solvers
from blockshop.orchestration.executors.work import AttemptResult, BoundWork, Bundle, Run, StoreRow, Work
from blockshop.orchestration.functions import parent
from blockshop.orchestration.functions.child import FunctionCall
from blockshop.orchestration.plan import StoredInstance
from blockshop.orchestration.stopwatch import timing
from blockshop.support import machine
from blockshop.support.errors import BackendError, BlockshopError

if TYPE_CHECKING:
    from blockshop.solver.result import Result

_restored = lru_cache(maxsize=64)(StoredInstance.restored)


def check(backend: str) -> int:
    """Show that this process can do its part, and return how many runs it holds at once. A GPU has to solve a toy."""
    solvers.load()
    if backend != "gpu":
        return 1
    if obstacle := devices.obstacle():
        raise BackendError(obstacle)
    _warm_up("ig", backend)
    return choice.gpu().card.replications


def perform(work: Work, backend: str) -> list[AttemptResult]:
    """A result for each run or bound. A GPU takes all its runs at once, and so does a core if they fill its lanes."""
    if isinstance(work, BoundWork):
        return _attempt(partial(_bound, work), 1)
    if backend == "gpu" or _fills_lanes(work):
        return _attempt(partial(_solve, work, work.runs, backend), work.size)
    attempts = []
    for run in work.runs:
        if work.variant.function is None:
            attempts += _attempt(partial(_solve, work, [run], backend), 1)
        else:
            attempts += _attempt(partial(_call_function, work, run), 1)
    return attempts


def _fills_lanes(bundle: Bundle) -> bool:
    if bundle.size == 1 or bundle.seconds is not None or bundle.variant.function is not None:
        return False
    return solvers.runs_in_lanes([_restored(run.instance) for run in bundle.runs], **_options(bundle))


def _options(bundle: Bundle) -> dict[str, Any]:
    """Those of `solve`."""
    variant = bundle.variant
    return {
        "algorithm": variant.algorithm,
        "objective": variant.objective,
        "time": bundle.seconds,
        "iterations": bundle.iterations,
        "threads": variant.threads,
        "parameters": variant.parameters,
    }


def _attempt(action: Callable[[], list[AttemptResult]], count: int) -> list[AttemptResult]:
    try:
        return action()
    except BlockshopError as error:
        return [AttemptResult(error=str(error))] * count
    except Exception:
        return [AttemptResult(error=traceback.format_exc(limit=-4).strip())] * count


@cache
def _warm_up(algorithm: str, backend: str, objective: str = "makespan") -> None:
    """Load an algorithm's code on a toy, so that it counts towards no run's CPU time."""
    toy = generate(6, 3, tardiness_factor=0.4, due_range=0.6)
    limits: dict[str, Any] = {"time": 0.05, "iterations": 1, "threads": 1}
    solvers.solve_together([(toy, 0)], algorithm=algorithm, objective=objective, backend=backend, **limits)


def _solve(bundle: Bundle, runs: list[Run], backend: str) -> list[AttemptResult]:
    variant = bundle.variant
    _warm_up(variant.algorithm, backend, variant.objective)
    seeds = [variant.seed_of(run.instance, run.replication) for run in runs]
    instances = [_restored(run.instance) for run in runs]
    with timing() as stopwatch:
        results = solvers.solve_together(
            list(zip(instances, seeds, strict=True)), bundle.own_seconds, backend=backend, **_options(bundle)
        )
    cpu_seconds = stopwatch.cpu_seconds() / len(runs)
    stopwatch.refuse_suspension(bundle.seconds)
    circumstances = _circumstances(backend, variant.threads, cpu_seconds, len(runs))
    attempts = []
    for run, seed, result in zip(runs, seeds, results, strict=True):
        row = _run_row(bundle, run, seed, result) | circumstances
        row["parameters"] = _compact(result.parameters)
        row["lower_bound"] = result.lower_bound
        row["optimal"] = result.optimal
        row["learning"] = _compact(result.learning)
        attempts.append(AttemptResult(row))
    return attempts


def _call_function(bundle: Bundle, run: Run) -> list[AttemptResult]:
    variant = bundle.variant
    assert variant.function is not None
    seed = variant.seed_of(run.instance, run.replication)
    instance = _restored(run.instance)
    call = FunctionCall(
        variant.function,
        variant.parameters,
        instance,
        seed,
        bundle.seconds,
        bundle.iterations,
        variant.threads,
        variant.objective,
    )
    result = parent.run(call)
    error = None
    if result.overrun:
        limit = "" if bundle.seconds is None else f" Its time limit is {bundle.seconds:.10g} s."
        error = f"It {result.overrun}, and was ended.{limit}"
    if not result.sequence or (error and bundle.seconds is None):
        return [AttemptResult(error=error, is_final=True)]
    row = _run_row(bundle, run, seed, result) | _circumstances("cpu", variant.threads, result.cpu_seconds)
    row["parameters"] = _compact(variant.parameters)
    warning = None
    if result.untracked:
        warning = (
            f"{variant.name} imports {', '.join(result.untracked)} by a name that it computes. An edit there goes "
            "unnoticed, and other nodes are not sent it. Name it in an import statement too."
        )
    return [AttemptResult(row, error, warning=warning)]


def _bound(work: BoundWork) -> list[AttemptResult]:
    instance = _restored(work.instance)
    with timing() as stopwatch:
        found = solvers.bound(instance, work.objective, work.seconds, work.threads)
    cpu_seconds = stopwatch.cpu_seconds()
    stopwatch.refuse_suspension(work.seconds)
    row = {
        "instance": work.instance.name,
        "objective": work.objective,
        "time_limit": work.seconds,
        "lower_bound": found.lower_bound,
        "method": found.method,
        "seconds": found.seconds,
    }
    return [AttemptResult(row | _circumstances("cpu", work.threads, cpu_seconds))]


def _run_row(bundle: Bundle, run: Run, seed: int, result: "Result | parent.FunctionResult") -> StoreRow:
    if result.stopped_by == "interrupt":
        raise BackendError("The run was interrupted.")
    trace = [(round(best.seconds, 6), best.iterations, best.cost) for best in result.improvements]
    return {
        "instance": run.instance.name,
        "algorithm": bundle.variant.name,
        "version": bundle.variant.version,
        "replication": run.replication,
        "seed": seed,
        "objective": bundle.variant.objective,
        "cost": result.cost,
        "makespan": result.makespan,
        "sequence": _compact(result.sequence),
        "stopped_by": result.stopped_by,
        "iterations": result.iterations,
        "seconds": result.seconds,
        "improvements": _compact(trace),
    }


def _circumstances(backend: str, threads: int, cpu_seconds: float | None, runs_together: int = 1) -> StoreRow:
    return {
        "cpu_seconds": cpu_seconds,
        "backend": backend,
        "threads": threads,
        "batch": runs_together,
        "host": platform.node(),
        "hardware": _hardware(backend),
        "device": os.environ.get("CUDA_VISIBLE_DEVICES") if backend == "gpu" else None,
        "versions": _versions(),
        "finished": datetime.now(UTC).isoformat(timespec="milliseconds"),
    }


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))


@cache
def _hardware(backend: str) -> str:
    if backend != "gpu":
        return machine.processor_name()
    return "a simulated GPU" if devices.is_simulated() else devices.cards()[0].name


@cache
def _versions() -> str:
    found = {"blockshop": __version__, "python": platform.python_version()}
    for package in ("numpy", "numba", "numba-cuda", "ortools"):
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            continue
    return _compact(found)
