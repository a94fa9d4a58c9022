"""`sweep`: plan a study, find what its store lacks, and run that."""

import logging
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

from blockshop.gpu import devices
from blockshop.instances import Instance
from blockshop.orchestration import planning
from blockshop.orchestration.executors import ray_executor
from blockshop.orchestration.executors.backlog import Backlog, BoundBacklog, Warnings
from blockshop.orchestration.executors.dispatch import Dispatcher, Progress
from blockshop.orchestration.executors.executor import Executor, LocalExecutor, Resources
from blockshop.orchestration.functions.code import OwnObjective
from blockshop.orchestration.plan import Series, Shard, instances_by_objective
from blockshop.orchestration.store.store import Store, pooled, writing
from blockshop.support.errors import BackendError, InputError, real_number, whole_number
from blockshop.support.machine import allotted_cores

log = logging.getLogger("blockshop.sweep")


@dataclass(frozen=True)
class Tally:
    """What a call of `sweep` found and did. A bound counts as a run.

    Attributes:
        planned: The runs of the study, or of its shard.
        missing: Those of them that the store lacked before the call.
        core_hours: What the missing runs take: their time limits, or a guess where they have none.
        finished: The runs that the call stored.
        failed: The runs that it gave up. The same call tries them again.
    """

    planned: int
    missing: int
    core_hours: float
    finished: int = 0
    failed: int = 0


def sweep(
    store: str | PathLike[str],
    *,
    study: str | PathLike[str] | None = None,
    instances: Iterable[str | PathLike[str] | Instance] | str | None = None,
    algorithms: Iterable[str | Callable[..., Any] | Mapping[str, Any]] | str | Callable[..., Any] | None = None,
    objective: str | Mapping[str, float] | Callable[..., float] | None = None,
    parameters: Mapping[str, Any] | None = None,
    replications: int | None = None,
    time_factor: float | None = None,
    time: float | None = None,
    iterations: int | None = None,
    clock: str | None = None,
    seed: int | None = None,
    share_seeds: bool | None = None,
    threads: int | None = None,
    backend: str | None = None,
    bounds: float | None = None,
    workers: int | None = None,
    ray: bool | str = False,
    shard: str | None = None,
    dry_run: bool = False,
    progress: Callable[[Progress], None] | None = None,
    **reading: Any,
) -> Tally:
    """Run every algorithm on every instance `replications` times, skipping the runs that `store` holds already.

    Args:
        store: The SQLite file that keeps the runs. It is made if there is none.
        study: A TOML file of settings. `reading` and `instances` to `bounds` override its top level.
        instances: Benchmarks, sets such as `vrf-small`, files, patterns of either, or instances that have a name.
        algorithms: Names as for `solve`, variants such as `igq2[alpha=0.5]`, functions of your own, or
            mappings with the key `algorithm` and settings of their own. A function takes an instance, and returns or
            yields sequences, or a list of them on several lines. It is given as itself, wherever it was defined, or as
            `module:function`.
        objective: What the algorithms minimise, as for `solve`. By default it is tardiness if all the instances
            are sheets with due dates, and else the makespan. One store may hold runs for several.
            For functions of your own, it may be a function of an instance and a solution that returns the cost.
        parameters: Parameters for all the algorithms.
        replications: The runs of each algorithm on each instance. The default is 1.
        time_factor: Limits each run to this many milliseconds for each job and machine.
        time: Limits each run to this many seconds.
        iterations: Limits each run to this many iterations. The first limit that is reached ends a run, and with
            none the algorithm's default holds.
        clock: What a time limit counts: `wall` time, which is the default, or the `cpu` time of the run's threads.
        seed: What each run's seed is derived from. The default is 0.
        share_seeds: Give all the algorithms the same seed for an instance and a replication.
        threads: The cores of each run. The default is 1.
        backend: `cpu`, `gpu` or `auto`. The default, `auto`, takes both, or only the CPU under a time limit.
            A function of your own gets a GPU only with `gpu`.
        bounds: Also bound each instance for this many seconds, with CP-SAT wherever that supports it.
        workers: The most CPU workers. The default is one for each free core.
        ray: True for a private Ray on this machine, or the address of a cluster. With either, a program that has
            called `ray.init` keeps its own.
        shard: Text such as `3/8`, to make only that part of the runs.
        dry_run: Only count the runs and the core-hours, and write nothing.
        progress: Called a few times a second with how far the sweep has come.
        **reading: Keywords of `load` about the jobs and the line, such as `due`, `changeover` and `shifts`, or `line`
            for a file that holds any. They apply to files, and those about the line to benchmarks too.
            `lines` may list several numbers, such as `[2, 3, 4]`. It puts every instance on each, as `ta051-2lines`.

    Returns:
        How many runs were planned, missing, finished and failed. A run that fails raises nothing.

    Raises:
        InputError: An argument or the study is wrong, an algorithm does not support the objective or an instance's
            line, or the store is damaged, in use or made on other terms.
        BackendError: Ray or a GPU was asked for and cannot be had, or no node is left for the remaining runs.
        KeyboardInterrupt: On Ctrl-C, once the finished runs are stored.
        SystemExit: On SIGTERM, likewise.
    """
    given = {name: value for name, value in locals().items() if name in planning.STUDY_KEYS} | reading
    planning.check_keys(reading, planning.STUDY_KEYS, "keyword")
    from_file = {} if study is None else planning.read_study(study)
    settings = planning.overridden(from_file, given)
    folder = Path() if study is None else Path(study).parent
    plan = _plan(settings, folder, store)
    bound_seconds = real_number("bounds", settings["bounds"]) if "bounds" in settings else None
    part = planning.parse_shard(shard)
    if workers is not None:
        whole_number("workers", workers, 1, 100_000)

    existing = [store] if Path(store).exists() else []
    with pooled(existing) if dry_run else writing(store) as opened:  # a dry run works on a private copy
        plan = opened.admit_plan(plan)
        _warn_of_other_budgets(opened, plan)
        backlogs = _backlogs(plan, bound_seconds, part, opened)
        opened.commit()
        core_seconds = sum(backlog.expected_seconds_left * backlog.series.variant.threads for backlog in backlogs)
        tally = Tally(
            planned=sum(backlog.planned for backlog in backlogs),
            missing=sum(backlog.waiting for backlog in backlogs),
            core_hours=core_seconds / 3600,
        )
        if dry_run or not tally.missing:
            return tally
        unfinished = [backlog for backlog in backlogs if backlog.waiting]
        with _executor(unfinished, workers, ray) as executor, _stop_signals() as is_stopped:
            _note_idle_gpus(unfinished, executor)
            Dispatcher(executor, opened, unfinished, workers).run(is_stopped, progress)
        finished = sum(backlog.finished for backlog in backlogs)
        failed = sum(backlog.failed for backlog in backlogs)
        return replace(tally, finished=finished, failed=failed)


def _plan(settings: Mapping[str, Any], folder: Path, store: str | PathLike[str]) -> list[Series]:
    """How a file is read may depend on what the store holds. The store is looked into only then."""
    if not Path(store).exists():
        return planning.make_plan(settings, folder)
    with ExitStack() as stack:
        earlier = cache(lambda: stack.enter_context(pooled([store])))
        return planning.make_plan(settings, folder, lambda instance, objective: earlier().holds(instance, objective))


def _backlogs(plan: list[Series], bound_seconds: float | None, shard: Shard, store: Store) -> list[Backlog]:
    warnings = Warnings()
    backlogs = [Backlog(series, shard, store, warnings) for series in plan]
    if bound_seconds is not None:
        for objective, instances in instances_by_objective(plan).items():
            if isinstance(objective, OwnObjective):
                raise InputError(
                    f"CP-SAT cannot bound {objective.words}, which is your own function. Leave out bounds."
                )
            ours = list(filter(shard.has_bound_of, instances))
            bounds = BoundBacklog(ours, objective, bound_seconds, store, warnings)
            bounds.fit(allotted_cores())
            backlogs.append(bounds)
    return backlogs


def _warn_of_other_budgets(store: Store, plan: list[Series]) -> None:
    ours = {str(series.limits) for series in plan}
    objectives = {series.variant.objective.name for series in plan}
    stored = store.connection.execute("SELECT DISTINCT budget, objective FROM plan")
    others = dict.fromkeys(text for text, objective in stored if objective in objectives and text not in ours)
    if others:
        log.warning("The store also holds runs with another budget: %s.", "; ".join(others))


def _executor(backlogs: list[Backlog], workers: int | None, ray: bool | str) -> AbstractContextManager[Executor]:
    if ray and (ray_executor.is_joined() or (isinstance(ray, str) and ray != "local")):
        return ray_executor.on_cluster(str(ray))
    plan = [backlog.series for backlog in backlogs]
    size = Resources(_local_cores(plan, workers), _local_gpus(plan))
    return ray_executor.on_private_ray(size) if ray else nullcontext(LocalExecutor(size))


def _local_cores(plan: list[Series], workers: int | None) -> int:
    cores = allotted_cores()
    if workers is not None and workers > cores:
        if any(series.limits.timed for series in plan):
            log.warning("%d workers share %d cores, so timed runs get less than a core each.", workers, cores)
        cores = workers
    for variant in (series.variant for series in plan):
        if variant.threads > cores:
            raise InputError(f"{variant.name} asks for {variant.threads} cores, and no node has more than {cores}.")
    return cores


def _local_gpus(plan: list[Series]) -> int:
    """Counting them initialises CUDA, so it is done only if some run may use one."""
    if any(series.asks_for_gpu for series in plan):
        if obstacle := devices.obstacle():
            raise BackendError(obstacle)
        return max(devices.count(), 1)  # the simulator stands in for one
    return devices.count() if any(series.backend == "auto" for series in plan) else 0


def _note_idle_gpus(backlogs: list[Backlog], executor: Executor) -> None:
    if any(role.gpus for backlog in backlogs for role in backlog.roles):
        return
    if executor.is_shared:
        has_gpus = any(node.total.gpus for node in executor.nodes())
    else:
        has_gpus = os.environ.get("CUDA_VISIBLE_DEVICES") != "" and any(Path("/dev").glob("nvidia[0-9]*"))
    if has_gpus:
        log.info(
            "The GPUs stay idle. They run ig to qvns, and with the gpu back end timed runs and your own functions."
        )


@contextmanager
def _stop_signals() -> Iterator[Callable[[], bool]]:
    """Holds Ctrl-C and SIGTERM back until the block ends. Yields a function that tells whether one has come."""
    received: list[int] = []
    handlers = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            handlers[number] = signal.signal(number, lambda number, _: received.append(number))
    try:
        yield lambda: bool(received)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler or signal.SIG_DFL)
    if received:
        log.warning("Stopped. The finished runs are kept, and the same command resumes.")
        raise KeyboardInterrupt if received[0] == signal.SIGINT else SystemExit(128 + received[0])
