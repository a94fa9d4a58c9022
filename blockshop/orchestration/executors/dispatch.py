"""The driver's loop: keep every core and GPU supplied with work, and store what comes back."""

import logging
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty
from time import monotonic
from typing import Any, NamedTuple

from blockshop.orchestration.executors.backlog import Backlog
from blockshop.orchestration.executors.executor import Executor, Node
from blockshop.orchestration.executors.pool import GpuHealth, Pool, PooledWorker, last_line
from blockshop.orchestration.executors.worker import AttemptResult, Bundle, WorkerRole
from blockshop.orchestration.store.store import Store

TICK_SECONDS = 0.25  # between commits
SLOW_SECONDS = 30.0  # no run is called slow before this
WORTH_A_NODE_SECONDS = 120.0  # with less left to do, a cluster that is at work is not asked to grow

log = logging.getLogger("blockshop.sweep")

_LEAST_ASKED_FOR = 16  # workers. A cluster that grows is asked to double


class Progress(NamedTuple):
    """How far a sweep has come in this call. Bounds count as runs.

    Attributes:
        finished: The runs that this call has stored.
        failed: The runs that it has given up.
        total: The runs that were missing when it began.
        workers: The workers that are at work or starting.
        seconds_left: An estimate of the time until it ends.
    """

    finished: int
    failed: int
    total: int
    workers: int
    seconds_left: float


class _UnderWay(NamedTuple):
    backlog: Backlog
    work: Bundle
    started: float


class Dispatcher:
    """Workers are started while there is work for them and room on a node, and stopped when there is none."""

    def __init__(self, executor: Executor, store: Store, backlogs: list[Backlog], most_cpu_workers: int | None) -> None:
        self._executor = executor
        self._store = store
        self._backlogs = backlogs
        self._most_cpu_workers = most_cpu_workers
        self._total = sum(backlog.waiting for backlog in backlogs)
        self._pool = Pool(executor)
        self._health = GpuHealth()
        self._under_way: dict[PooledWorker, _UnderWay] = {}
        self._longest_seconds: dict[Backlog, float] = dict.fromkeys(backlogs, 0.0)
        self._seconds_worked = 0.0
        self._next_slow_notice = 0.0

    def run(self, is_stopped: Callable[[], bool], progress: Callable[[Progress], None] | None) -> None:
        """Work until everything is finished or given up, or until `is_stopped`."""
        next_tick = 0.0
        try:
            while self._has_work_left() and not is_stopped():
                if monotonic() >= next_tick:
                    self._tick()
                    if progress:
                        progress(self._progress())
                    next_tick = monotonic() + TICK_SECONDS
                with suppress(Empty):
                    worker, reply = self._pool.replies.get(timeout=TICK_SECONDS)
                    self._receive(worker, reply, is_stopped())
            while not self._pool.replies.empty():
                self._receive(*self._pool.replies.get(), is_ending=True)
            self._store.commit()
        finally:
            for worker in list(self._pool.workers):
                self._pool.stop(worker)

    def _has_work_left(self) -> bool:
        return bool(self._under_way) or any(backlog.waiting for backlog in self._backlogs)

    def _tick(self) -> None:
        self._store.commit()
        self._pool.stop_overdue()
        nodes = self._executor.nodes()
        for backlog in self._backlogs:
            backlog.fit(max((node.total.cores for node in nodes), default=0))
        self._start_workers(nodes)
        self._charge_what_failed_everywhere()
        for worker in [worker for worker in self._pool.workers if worker.stage == "idle"]:
            self._supply(worker)
        self._name_slow_work()

    def _receive(self, worker: PooledWorker, reply: Future[Any], is_ending: bool) -> None:
        if worker not in self._pool.workers:
            return
        if is_ending:  # the signal that stops the driver may have hit the worker too, which is no failure of its runs
            if worker in self._under_way and not reply.exception():
                backlog, work, _ = self._under_way.pop(worker)
                backlog.settle(work, reply.result(), worker.gpu)
        elif worker.stage == "busy":
            self._take_results(worker, reply)
        else:
            self._pool.continue_start(worker, reply)
            if worker.stage == "idle":
                self._supply(worker)

    def _take_results(self, worker: PooledWorker, reply: Future[Any]) -> None:
        backlog, work, started = self._under_way.pop(worker)
        loss = reply.exception()
        results = [AttemptResult(error=last_line(loss))] * work.size if loss else reply.result()
        seconds = monotonic() - started
        self._seconds_worked += seconds
        error = results[0].error
        if error is None:
            self._longest_seconds[backlog] = max(self._longest_seconds[backlog], seconds)
            self._health.note_success(worker.gpu, work.runs[0].failed_gpus)
            self._supply(worker)  # before storing, so that the worker does not wait for the disk
            backlog.settle(work, results, worker.gpu)
            return
        backlog.settle(work, results, worker.gpu)
        if worker.gpu is not None:
            self._health.note_failure(worker.gpu, error)
            self._pool.restart(worker)  # most of CUDA's errors spoil the process for good
        elif loss:
            self._pool.stop(worker)
        else:
            self._supply(worker)

    def _supply(self, worker: PooledWorker) -> None:
        """Give a worker that has nothing to do the longest work that it may take, or stop it if none will come."""
        worker.stage = "idle"
        backlogs = self._backlogs_of(worker.role)
        if worker.gpu is not None and (fault := self._health.fault(worker.gpu)):
            self._pool.set_aside(worker, fault)
            return
        if not backlogs:
            self._pool.stop(worker)
            return
        if worker.gpu is not None:
            backlogs = self._open_to(worker.gpu, backlogs)
        if backlogs:
            backlog = max(backlogs, key=lambda one: one.next_seconds(worker.gpu))
            work = backlog.take(worker.gpu, len(self._pool.of_role(worker.role)), worker.capacity)
            self._under_way[worker] = _UnderWay(backlog, work, monotonic())
            self._pool.call(worker, "busy", "perform", work)

    def _open_to(self, gpu: str, backlogs: list[Backlog]) -> list[Backlog]:
        """The backlogs with runs that this GPU may take, and would finish sooner than the cores.

        One that keeps failing gets no new runs until those that it has failed are tried elsewhere.
        """
        if self._health.is_suspect(gpu) and any(backlog.has_runs_from(gpu) for backlog in backlogs):
            return [backlog for backlog in backlogs if backlog.has_runs_from_others(gpu)]
        return [one for one in backlogs if one.gains_from(gpu, len(self._pool.of_role(one.roles[-1])))]

    def _charge_what_failed_everywhere(self) -> None:
        for backlog in self._backlogs:
            workers = [worker for worker in self._pool.of_role(backlog.roles[0]) if worker.role.gpus]
            if workers and all(worker.is_ready for worker in workers):
                backlog.charge_what_failed_everywhere({str(worker.gpu) for worker in workers})

    def _start_workers(self, nodes: list[Node]) -> None:
        """Fill the nodes' free resources: GPU workers first, then the bounds' share, then the widest runs."""
        unplaced: Counter[WorkerRole] = Counter()
        waiting = [backlog for backlog in self._backlogs if backlog.waiting]
        for role in sorted({role for backlog in waiting for role in backlog.roles}, key=_precedence):
            wanted = self._workers_wanted(role, sum(node.total.cores for node in nodes))
            unplaced[role] = wanted - self._pool.grow(role, wanted, nodes)
        needed = {backlog.roles[-1]: unplaced[backlog.roles[-1]] for backlog in waiting}
        self._ask_for_room(needed)
        self._pool.explain_idleness(needed, nodes)

    def _workers_wanted(self, role: WorkerRole, cores: int) -> int:
        """Beyond those that there are."""
        workers = self._pool.of_role(role)
        coming = sum(not worker.is_ready and not self._health.has_failed(worker.gpu) for worker in workers)
        wanted = sum(backlog.waiting for backlog in self._backlogs_of(role)) - coming
        if role.kind == "cpu" and self._most_cpu_workers is not None:
            on_cpus = sum(worker.role.kind == "cpu" for worker in self._pool.workers)
            wanted = min(wanted, self._most_cpu_workers - on_cpus)
        runs_wait = any(backlog.waiting and backlog.roles[-1].kind == "cpu" for backlog in self._backlogs)
        if role.kind == "bound" and runs_wait:
            share = max(1, cores // 4 // role.cores)
            wanted = min(wanted, share - len(workers))
        return max(0, wanted)

    def _ask_for_room(self, unplaced: dict[WorkerRole, int]) -> None:
        if not self._executor.is_shared:
            return
        workers = len(self._pool.workers)
        is_worth_it = not workers or self._progress().seconds_left > WORTH_A_NODE_SECONDS
        most = max(_LEAST_ASKED_FOR, workers) if is_worth_it else 0
        self._executor.ask_for_room({role: min(count, most) for role, count in unplaced.items()})

    def _name_slow_work(self) -> None:
        """Name the oldest work that takes far longer than its limit, or with no limit than the others of its kind."""
        now = monotonic()
        slow = [one for one in self._under_way.values() if now - one.started > self._usual_seconds(one)]
        if not slow or now < self._next_slow_notice:
            return
        oldest = min(slow, key=lambda one: one.started)
        seconds = now - oldest.started
        self._next_slow_notice = now + seconds
        message = f"{oldest.work} is slow: its worker has been at it for {seconds:.0f} s."
        if oldest.work.seconds is None:
            message += " It has no time limit."
        else:
            message += " Compiling does not count towards its limit."
        if len(slow) > 1:
            message += f" Other workers that are slow: {len(slow) - 1:,}."
        log.warning("%s", message)

    def _usual_seconds(self, under_way: _UnderWay) -> float:
        usual = under_way.work.seconds or self._longest_seconds[under_way.backlog]
        return SLOW_SECONDS + 2 * usual

    def _backlogs_of(self, role: WorkerRole) -> list[Backlog]:
        return [backlog for backlog in self._backlogs if backlog.waiting and role in backlog.roles]

    def _progress(self) -> Progress:
        expected_seconds_left = sum(backlog.expected_seconds_left for backlog in self._backlogs)
        seconds_attempted = sum(backlog.seconds_attempted for backlog in self._backlogs)
        actual_per_expected = self._seconds_worked / seconds_attempted if seconds_attempted else 1.0
        under_way = sum(monotonic() - one.started for one in self._under_way.values())
        workers = len(self._pool.workers)
        seconds_left = max(0.0, expected_seconds_left * actual_per_expected - under_way) / max(1, workers)
        finished = sum(backlog.finished for backlog in self._backlogs)
        failed = sum(backlog.failed for backlog in self._backlogs)
        return Progress(finished, failed, self._total, workers, seconds_left)


def _precedence(role: WorkerRole) -> tuple[int, int]:
    return ("gpu", "bound", "cpu").index(role.kind), -role.cores
