"""`sweep`: plan a study, find what its store lacks, and run that."""

import logging
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import Any

from blockshop.files.options import Changeover
from blockshop.gpu import devices
from blockshop.instances import Instance
from blockshop.orchestration import planning
from blockshop.orchestration.executors import ray_session
from blockshop.orchestration.executors.backlog import Backlog, BoundBacklog, RunBacklog, Warnings
from blockshop.orchestration.executors.dispatch import Dispatcher, Progress
from blockshop.orchestration.executors.executor import Executor, Resources
from blockshop.orchestration.executors.local import LocalExecutor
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
    objective: str | None = None,
    due: str | None = None,
    weight: str | None = None,
    blank_as_no_deadline: bool | None = None,
    release: str | None = None,
    family: str | None = None,
    routing: str | PathLike[str] | None = None,
    product_column: str | None = None,
    changeover: Changeover | Mapping[str, Changeover] | Sequence[Changeover] | None = None,
    buffer: float | str | Mapping[str, float | str] | Sequence[float | str] | None = None,
    capacity: str | Mapping[str, int] | Sequence[str] | None = None,
    start_date: datetime | date | str | None = None,
    shifts: str | None = None,
    closed: Sequence[date | str] | None = None,
    day_first: bool | None = None,
    month_first: bool | None = None,
    frozen: Sequence[str | int] | None = None,
    line: str | PathLike[str] | None = None,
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

    Args:
        store: The SQLite file that keeps the runs. It is made if there is none.
        study: A TOML file of settings. The arguments from `instances` to `bounds` override its top level.
        instances: Benchmarks, sets such as `vrf-small`, files, patterns of either, or instances that have a name.
        algorithms: Names as for `solve`, variants such as `igq2[alpha=0.5]`, functions of your own, or
            mappings with the key `algorithm` and settings of their own. A function takes an instance, and returns or
            yields sequences. It is given as itself, wherever it was defined, or as `module:function`.
        objective: What the algorithms minimise: `makespan`, which is the default, `flowtime` or `tardiness`. One store
            may hold runs for several.
        due: The column of the due dates in the files among the instances. Tardiness finds one such as Due by itself.
        weight: Their column of weights.
        blank_as_no_deadline: Whether a blank due date in them is no deadline.
        release: Their column of releases. This and the keywords down to `line` are as for `load`.
        family: Their column of families.
        routing: The times of their products.
        product_column: Their column that is looked up in the routing.
        changeover: A time or a from-to table, for all stations or by station. It applies to benchmarks too.
        buffer: The places after all stations or by station, likewise.
        capacity: By station, how many jobs it holds, likewise.
        start_date: The moment from which calendar dates count.
        shifts: When the line works.
        closed: Days on which no shift begins.
        day_first: Whether 3/4/2027 is 3 April.
        month_first: Whether 3/4/2027 is 4 March.
        frozen: Jobs that run first, by name or else by number from 1.
        line: A TOML file that holds any keywords of `load`.
        parameters: Parameters for all the algorithms.
        replications: The runs of each algorithm on each instance. The default is 1.
        time_factor: Limits each run to this many milliseconds for each job and machine.
        time: Limits each run to this many seconds.
        iterations: Limits each run to this many iterations. The first limit that is reached ends a run, and with
            none the algorithm's default holds.
        seed: What each run's seed is derived from. The default is 0.
        threads: The cores of each run. The default is 1.
        backend: `cpu`, `gpu` or `auto`. The default, `auto`, takes both, or only the CPU under a time limit.
        bounds: Also bound each instance with CP-SAT, for this many seconds.
        workers: The most CPU workers. The default is one for each free core.
        ray: True for a private Ray on this machine, or the address of a cluster. With either, a program that has
            called `ray.init` keeps its own.
        shard: Text such as `3/8`, to make only that part of the runs.
        dry_run: Only count the runs and the core-hours, and write nothing.
        progress: Called a few times a second with how far the sweep has come.

    Returns:
        How many runs were planned, missing, finished and failed. A run that fails raises nothing.

    Raises:
        InputError: An argument or the study is wrong, an algorithm does not support the objective or an instance's
            line, or the store is damaged, in use or made on other terms.
        BackendError: Ray or a GPU was asked for and cannot be had, or no node is left for the remaining runs.
        KeyboardInterrupt: On Ctrl-C, once the finished runs are stored.
        SystemExit: On SIGTERM, likewise.
    """
    given = {name: value for name, value in locals().items() if name in planning.STUDY_KEYS}
    from_file = {} if study is None else planning.read_study(study)
    settings = planning.overridden(from_file, given)
    folder = Path() if study is None else Path(study).parent
    plan = planning.make_plan(settings, folder)
    bound_seconds = real_number("bounds", settings["bounds"]) if "bounds" in settings else None
    part = planning.parse_shard(shard)
    if workers is not None:
        whole_number("workers", workers, 1, 100_000)

    with _opened(store, dry_run) as opened:
        plan = opened.admit_plan(plan)
        opened.commit()
        _warn_of_other_budgets(opened, plan)
        backlogs = _backlogs(plan, bound_seconds, part, opened)
        tally = Tally(
            planned=sum(backlog.planned for backlog in backlogs),
            missing=sum(backlog.waiting for backlog in backlogs),
            core_hours=sum(backlog.expected_seconds_left * backlog.threads for backlog in backlogs) / 3600,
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


def _opened(path: str | PathLike[str], dry_run: bool) -> AbstractContextManager[Store]:
    """A dry run works on a private copy."""
    if not dry_run:
        return writing(path)
    return pooled([path] if Path(path).exists() else [])


def _backlogs(plan: list[Series], bound_seconds: float | None, shard: Shard, store: Store) -> list[Backlog]:
    warnings = Warnings()
    backlogs: list[Backlog] = [RunBacklog(series, shard, store, warnings) for series in plan]
    if bound_seconds is not None:
        for objective, instances in instances_by_objective(plan).items():
            ours = list(filter(shard.has_bound_of, instances))
            bounds = BoundBacklog(ours, objective, bound_seconds, store, warnings)
            bounds.fit(allotted_cores())
            backlogs.append(bounds)
    return backlogs


def _warn_of_other_budgets(store: Store, plan: list[Series]) -> None:
    ours = {str(series.limits) for series in plan}
    objectives = {series.variant.objective for series in plan}
    stored = store.connection.execute("SELECT DISTINCT budget, objective FROM plan")
    others = dict.fromkeys(text for text, objective in stored if objective in objectives and text not in ours)
    if others:
        log.warning("The store also holds runs with another budget: %s.", "; ".join(others))


def _executor(backlogs: list[Backlog], workers: int | None, ray: bool | str) -> AbstractContextManager[Executor]:
    if ray and (ray_session.is_joined() or (isinstance(ray, str) and ray != "local")):
        return ray_session.on_cluster(str(ray))
    plan = [backlog.series for backlog in backlogs if isinstance(backlog, RunBacklog)]
    size = Resources(_local_cores(plan, workers), _local_gpus(plan))
    return ray_session.on_private_ray(size) if ray else nullcontext(LocalExecutor(size))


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
    backends = {series.backend for series in plan}
    if "gpu" in backends:
        if obstacle := devices.obstacle():
            raise BackendError(obstacle)
        return max(devices.count(), 1)  # the simulator stands in for one
    return devices.count() if "auto" in backends else 0


def _note_idle_gpus(backlogs: list[Backlog], executor: Executor) -> None:
    if any(role.gpus for backlog in backlogs for role in backlog.roles):
        return
    if executor.is_shared:
        has_gpus = any(node.total.gpus for node in executor.nodes())
    else:
        has_gpus = os.environ.get("CUDA_VISIBLE_DEVICES") != "" and any(Path("/dev").glob("nvidia[0-9]*"))
    if has_gpus:
        log.info("The GPUs stay idle. Only ig to qvns use them, and under a time limit only with the gpu back end.")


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
