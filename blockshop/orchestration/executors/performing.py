"""What a worker's process does: it performs runs and bounds, and describes each as a row of the store."""

import json
import os
import platform
import traceback
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache
from typing import Any

from blockshop import __version__
from blockshop.evaluator import choice
from blockshop.gpu import devices
from blockshop.instances import generate
from blockshop.instances.several_lines import on_lines
from blockshop.orchestration.executors.worker import AttemptResult, Bundle, Run, StoreRow
from blockshop.orchestration.functions import running
from blockshop.orchestration.plan import BOUND
from blockshop.orchestration.stopwatch import timing
from blockshop.problem.objective import MAKESPAN, OBJECTIVES, TARDINESS, Objective
from blockshop.problem.posing import problem_to_solve
from blockshop.solver import bounding, solving
from blockshop.solver.registry import algorithm_named
from blockshop.solver.result import Result
from blockshop.support import machine
from blockshop.support.errors import BackendError, BlockshopError


def check(backend: str) -> int:
    """Show that this process can do its part, and return how many runs it holds at once. A GPU has to solve a toy."""
    if backend != "gpu":
        return 1
    if obstacle := devices.obstacle():
        raise BackendError(obstacle)
    _warm_up("ig", backend)
    return choice.gpu().card.replications


def perform(bundle: Bundle, backend: str) -> list[AttemptResult]:
    """A result for each run. A GPU takes all its runs at once, and so does a core if they fill its lanes."""
    if bundle.variant.algorithm == BOUND:
        return _attempt(_bound, bundle, backend)
    if bundle.variant.function:
        return _attempt(_call_function, bundle, backend)
    if backend == "gpu" or _fills_lanes(bundle):
        return _attempt(_solve, bundle, backend)
    return [result for run in bundle.runs for result in _attempt(_solve, bundle._replace(runs=[run]), backend)]


def _fills_lanes(bundle: Bundle) -> bool:
    if bundle.size == 1 or bundle.seconds is not None:
        return False
    return solving.runs_in_lanes([run.instance.restored() for run in bundle.runs], _options(bundle, "cpu"))


def _options(bundle: Bundle, backend: str) -> solving.Options:
    variant = bundle.variant
    return solving.Options(
        algorithm=variant.algorithm,
        objective=Objective.of(variant.objective),
        time=bundle.seconds,
        iterations=bundle.iterations,
        threads=variant.threads,
        parameters=variant.parameters,
        backend=backend,
    )


def _attempt(action: Callable[[Bundle, str], list[AttemptResult]], bundle: Bundle, backend: str) -> list[AttemptResult]:
    try:
        return action(bundle, backend)
    except BlockshopError as error:
        return [AttemptResult(error=str(error))] * bundle.size
    except Exception:
        return [AttemptResult(error=traceback.format_exc(limit=-4).strip())] * bundle.size


@cache
def _warm_up(algorithm: str, backend: str, objective: Objective = MAKESPAN, lines: int = 1) -> None:
    """Load an algorithm's code on a toy, so that it counts towards no run's CPU time."""
    toy = on_lines(generate(6, 3, tardiness_factor=0.4, due_range=0.6), lines)
    objective = OBJECTIVES.get(objective.name, TARDINESS)  # the toy has no changeovers, which others may count
    options = solving.Options(algorithm, time=0.05, iterations=1, threads=1, backend=backend, objective=objective)
    solving.solve_together([(toy, 0)], options)


def _solve(bundle: Bundle, backend: str) -> list[AttemptResult]:
    variant = bundle.variant
    runs = bundle.runs
    _warm_up(variant.algorithm, backend, Objective.of(variant.objective), min(runs[0].instance.lines, 2))
    seeds = [variant.seed_of(run.instance, run.replication) for run in runs]
    seeded = [(run.instance.restored(), seed) for run, seed in zip(runs, seeds, strict=True)]
    with timing(bundle.clock) as stopwatch:
        results = solving.solve_together(seeded, _options(bundle, backend), own_seconds=bundle.own_seconds)
    cpu_seconds = stopwatch.cpu_seconds() / len(runs)
    stopwatch.refuse_unfair_run(bundle.seconds)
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


def _call_function(bundle: Bundle, backend: str) -> list[AttemptResult]:
    variant = bundle.variant
    (run,) = bundle.runs
    assert variant.function is not None
    seed = variant.seed_of(run.instance, run.replication)
    limits = bundle.seconds, bundle.iterations, variant.threads
    call = running.FunctionCall(
        variant.function, variant.parameters, run.instance.restored(), seed, *limits, variant.objective, bundle.clock
    )
    result = running.run(call, on_gpu=backend == "gpu")
    error = result.overrun
    if error and bundle.seconds is not None:
        error += f" Its time limit is {bundle.seconds:.10g} s."
    if not result.schedule or (error and bundle.seconds is None):
        return [AttemptResult(error=error, is_final=True)]
    row = _run_row(bundle, run, seed, result) | _circumstances(backend, variant.threads, result.cpu_seconds)
    row["parameters"] = _compact(variant.parameters)
    warning = None
    if result.untracked:
        warning = (
            f"{variant.name} imports {', '.join(result.untracked)} by a name that it computes. An edit there goes "
            "unnoticed, and other nodes are not sent it. Name it in an import statement too."
        )
    return [AttemptResult(row, error, warning=warning)]


def _bound(bundle: Bundle, backend: str) -> list[AttemptResult]:
    variant = bundle.variant
    (run,) = bundle.runs
    instance = run.instance.restored()
    options: dict[str, Any] = {"time": bundle.seconds, "threads": variant.threads}
    if not algorithm_named("cp").lacks(problem_to_solve(instance, variant.objective.name)):
        options["parameters"] = {"method": "cp-sat"}
    with timing() as stopwatch:
        found = bounding.bound(instance, objective=variant.objective.name, **options)
    cpu_seconds = stopwatch.cpu_seconds()
    stopwatch.refuse_unfair_run(bundle.seconds)
    row = {
        "instance": run.instance.name,
        "objective": variant.objective.name,
        "time_limit": bundle.seconds,
        "lower_bound": found.lower_bound,
        "method": found.method,
        "seconds": found.seconds,
    }
    return [AttemptResult(row | _circumstances(backend, variant.threads, cpu_seconds))]


def _run_row(bundle: Bundle, run: Run, seed: int, result: Result | running.FunctionResult) -> StoreRow:
    if result.stopped_by == "interrupt":
        raise BackendError("The run was interrupted.")
    assert result.schedule is not None
    trace = [(round(best.seconds, 6), best.iterations, best.cost) for best in result.improvements]
    return {
        "instance": run.instance.name,
        "algorithm": bundle.variant.name,
        "version": bundle.variant.version,
        "replication": run.replication,
        "seed": seed,
        "objective": bundle.variant.objective.name,
        "cost": result.cost,
        "makespan": result.schedule.makespan,
        "sequence": _compact(result.schedule.solution.as_given),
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
    found |= {
        name: version for name in ("numpy", "numba", "numba-cuda", "ortools") if (version := devices.version_of(name))
    }
    return _compact(found)
