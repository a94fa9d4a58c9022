"""`sweep`: plan a study, find what its store lacks, and run that."""

import logging
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from blockshop.errors import BackendError, InputError, real_number, whole_number
from blockshop.gpu import devices
from blockshop.instances import Instance
from blockshop.machine import allotted_cores
from blockshop.orchestration import planning
from blockshop.orchestration.backlog import Backlog
from blockshop.orchestration.cluster import ray_executor
from blockshop.orchestration.dispatch import Dispatcher, Progress
from blockshop.orchestration.executor import Executor
from blockshop.orchestration.local import LocalExecutor
from blockshop.orchestration.plan import BOUND, Limits, Series, Shard, Variant
from blockshop.orchestration.store import Store, pooled, writing

MOST_BOUND_THREADS = 8  # CP-SAT has all its kinds of search going by then

log = logging.getLogger("blockshop.sweep")


@dataclass(frozen=True)
class Tally:
    """What a call of `sweep` found and did. A bound counts as a run."""

    planned: int
    missing: int  # before the call
    core_hours: float  # that the missing runs cost: their time limits, or a guess where they have none
    finished: int = 0
    failed: int = 0


def sweep(
    store: str | PathLike[str],
    *,
    study: str | PathLike[str] | None = None,
    instances: Iterable[str | PathLike[str] | Instance] | str | None = None,
    algorithms: Iterable[str | Mapping[str, Any]] | str | None = None,
    parameters: Mapping[str, Any] | None = None,
    replications: int | None = None,
    time_factor: float | None = None,
    time: float | None = None,
    iterations: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    backend: str | None = None,
    bounds: float | None = None,
    workers: int | None = None,
    ray: bool | str = False,
    shard: str | None = None,
    dry_run: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Tally:
    """Run every algorithm on every instance `replications` times, skipping the runs that `store` holds already.

    `study` is a TOML file, whose settings the other arguments override. `ray` is True for a private Ray here,
    or the address of a cluster. On Ctrl-C or SIGTERM the finished runs are kept, and KeyboardInterrupt or SystemExit is
    raised. docs/sweeps.md describes the rest.
    """
    given = {name: value for name, value in locals().items() if name in planning.STUDY_KEYS}
    settings = planning.overridden({} if study is None else planning.read_study(study), given)
    plan = planning.make_plan(settings, Path() if study is None else Path(study).parent)
    bounding = [_bounds(plan, real_number("bounds", settings["bounds"]))] if "bounds" in settings else []
    part = planning.parse_shard(shard)
    if workers is not None:
        whole_number("workers", workers, 1, 100_000)

    with pooled([store] if Path(store).exists() else []) if dry_run else writing(store) as opened:
        opened.admit_plan(plan)
        opened.commit()
        _warn_of_other_budgets(opened, plan)
        backlogs = [Backlog(series, part, opened) for series in plan + bounding]
        tally = Tally(
            planned=sum(backlog.planned for backlog in backlogs),
            missing=sum(backlog.waiting for backlog in backlogs),
            core_hours=sum(backlog.seconds * backlog.series.variant.threads for backlog in backlogs) / 3600,
        )
        if dry_run or not tally.missing:
            return tally
        backlogs = [backlog for backlog in backlogs if backlog.waiting]
        with _executor([one.series for one in backlogs], workers, ray) as executor, _stop_signals() as stopped:
            backlogs = _fitted(backlogs, executor, part, opened)
            dispatcher = Dispatcher(executor, opened, backlogs, workers)
            dispatcher.run(stopped, progress)
        return replace(tally, finished=dispatcher.finished, failed=dispatcher.failed)


def _bounds(plan: list[Series], seconds: float) -> Series:
    problems = list(dict.fromkeys(problem for series in plan for problem in series.problems))
    return Series(
        Variant(BOUND, BOUND, threads=_bound_threads(allotted_cores())), Limits(time=seconds), problems, 1, "cpu"
    )


def _bound_threads(cores: int) -> int:
    return max(1, min(MOST_BOUND_THREADS, cores // 2))


def _warn_of_other_budgets(store: Store, plan: list[Series]) -> None:
    ours = {str(series.limits) for series in plan}
    if others := [text for (text,) in store.connection.execute("SELECT DISTINCT budget FROM plan") if text not in ours]:
        log.warning("The store also holds runs with another budget: %s.", "; ".join(others))


def _executor(plan: list[Series], workers: int | None, ray: bool | str) -> AbstractContextManager[Executor]:
    if isinstance(ray, str) and ray != "local":
        return ray_executor(ray, 0, 0)
    cores, backends = allotted_cores(), {series.backend for series in plan}
    if "gpu" in backends and (obstacle := devices.obstacle()):
        raise BackendError(obstacle)
    gpus = max(devices.count(), int("gpu" in backends))  # the simulator stands in for one
    if workers is not None and workers > cores:
        if any(series.limits.timed for series in plan):
            log.warning("%d workers share %d cores, so timed runs get less than a core each.", workers, cores)
        cores = workers
    return ray_executor(None, cores, gpus) if ray else nullcontext(LocalExecutor(cores, gpus))


def _fitted(backlogs: list[Backlog], executor: Executor, shard: Shard, store: Store) -> list[Backlog]:
    """The backlogs, if the nodes can run them all, with the bounds sized for those nodes rather than the driver's."""
    nodes = executor.nodes()
    widest, gpus = max(node.cores for node in nodes), sum(node.gpus for node in nodes)
    fitted = []
    for backlog in backlogs:
        series, variant = backlog.series, backlog.series.variant
        if variant.algorithm == BOUND:
            backlog = Backlog(replace(series, variant=replace(variant, threads=_bound_threads(widest))), shard, store)
        elif variant.threads > widest:
            raise InputError(f"{variant.name} asks for {variant.threads} cores, and no node has more than {widest}.")
        elif series.backend == "gpu" and not gpus:
            raise BackendError("The GPU back end was asked for, and no node of the cluster declares a GPU.")
        fitted.append(backlog)
    if gpus and all(backlog.series.backend == "cpu" for backlog in backlogs):
        log.info("The GPUs stay idle. Only ig to qig use them, and under a time limit only with the gpu back end.")
    return fitted


@contextmanager
def _stop_signals() -> Iterator[Callable[[], bool]]:
    """Holds Ctrl-C and SIGTERM back until the block ends. Yields a function that tells whether one has come."""
    received: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {number: signal.signal(number, lambda number, _: received.append(number)) for number in numbers}
    try:
        yield lambda: bool(received)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler or signal.SIG_DFL)
    if received:
        log.warning("Stopped. The finished runs are kept, and the same command resumes.")
        raise KeyboardInterrupt if received[0] == signal.SIGINT else SystemExit(128 + received[0])
