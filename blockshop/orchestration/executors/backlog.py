"""The work that is still to do, and what becomes of each attempt: it is stored, tried again, or given up."""

import logging
from collections import deque
from collections.abc import Iterator, Set
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain, islice
from math import ceil

from blockshop.cpu import MOST_JOBS_IN_LANES
from blockshop.evaluator import choice
from blockshop.orchestration.executors.worker import AttemptResult, Bundle, Run, WorkerRole
from blockshop.orchestration.functions.code import AnyObjective
from blockshop.orchestration.plan import BOUND, Limits, Series, Shard, StoredInstance, Variant
from blockshop.orchestration.store.store import Store
from blockshop.problem.objective import Objective
from blockshop.problem.posing import problem_to_solve
from blockshop.problem.problem import Problem

ATTEMPTS = 3  # of a run or a bound
BUNDLE_SECONDS = 0.05  # short runs travel together for about this long, to share one message
LANES_BUNDLE = 64  # runs that a core takes side by side, one to a lane
LEAST_LANES_BUNDLE = 16
LANES_BUNDLE_SECONDS = 120.0  # of their time one after another. An interruption loses the whole bundle
MOST_BOUND_THREADS = 8  # CP-SAT has all its kinds of search going by then

log = logging.getLogger("blockshop.sweep")

_MOST_WARNINGS = 5


@dataclass
class Warnings:
    """Tells the user of the first few troubles of a sweep, each once. The store has every failure."""

    _told: set[str] = field(default_factory=set)

    def tell(self, message: str) -> None:
        if message not in self._told and len(self._told) < _MOST_WARNINGS:
            self._told.add(message)
            log.warning("%s", message)


class Backlog:
    """The missing runs of a series. They are made as they are needed, so memory does not grow with them.

    A run that fails on a GPU is not charged for it. It waits for another GPU or a core, and only once every GPU has
    failed it does that count as its own fault. A failure of several sizes together says nothing of any one, so each
    size is first tried again apart.
    """

    _table = "runs"

    def __init__(self, series: Series, shard: Shard, store: Store, warnings: Warnings) -> None:
        self.series = series
        self.planned = 0
        self.waiting = 0  # neither stored, nor given up, nor with a worker
        self.finished = 0
        self.failed = 0
        self.expected_seconds_left = 0.0
        self.seconds_attempted = 0.0  # as expected, and not as measured
        self._shard = shard
        self._store = store
        self._warnings = warnings
        for instance in series.instances:
            missing = len(self._missing(instance))
            self.planned += len(series.replications_in(shard, instance))
            self.waiting += missing
            self.expected_seconds_left += missing * series.expected_seconds(instance)
        self._seconds_under_way = 0.0
        self._unmade_of = {instance: self._runs_of(instance) for instance in self._longest_first()}
        self._unmade = chain.from_iterable(self._unmade_of.values())
        self._queue: deque[Run] = deque()
        self._failed_on: dict[frozenset[str], deque[Run]] = {}  # by the GPUs that are not to get them again

    @property
    def roles(self) -> list[WorkerRole]:
        """The workers that may take this work. It needs at least the last of them."""
        variant = self.series.variant
        on_cores = WorkerRole("cpu", variant.threads)
        on_gpu = WorkerRole("gpu", variant.threads if variant.function else 1)
        return {"cpu": [on_cores], "gpu": [on_gpu], "auto": [on_gpu, on_cores]}[self.series.backend]

    def fit(self, cores: int) -> None:
        """Size the work for nodes with up to this many cores. A run has the threads that its study gives it."""

    def next_seconds(self, gpu: str | None) -> float:
        """About how long the next run for the worker with this GPU takes."""
        queue = self._queue_for(gpu)
        return self.series.expected_seconds(queue[0].instance) if queue else 0.0

    def take(self, gpu: str | None, colleagues: int, capacity: int = 1) -> Bundle:
        """The next runs for a worker that holds `capacity` at once, and shares the backlog with its colleagues."""
        queue = self._queue_for(gpu)
        first = queue[0]
        fair_share = ceil(self.waiting / colleagues)
        is_side_by_side = gpu and self.series.variant.traits.runs_on_gpu
        most = min(capacity if is_side_by_side else self._most_in_turn(first, fair_share), fair_share)
        runs: list[Run] = []
        while queue and len(runs) < most and _size(queue[0].instance) == _size(first.instance):
            runs.append(queue.popleft())
            self._make_next_run()
        if gpu and not first.error:
            runs += self._smaller_runs(first.instance, most - len(runs))
        self.waiting -= len(runs)
        self._seconds_under_way += sum(self.series.expected_seconds(run.instance) for run in runs)
        limits = self.series.limits
        own_seconds = tuple(limits.seconds(run.instance) or 0.0 for run in runs) if gpu and limits.timed else ()
        seconds = limits.seconds(first.instance)
        return Bundle(self.series.variant, seconds, limits.iterations, runs, own_seconds, limits.clock)

    def gains_from(self, gpu: str, cpu_workers: int) -> bool:
        """Whether this GPU has a bundle to take that it would finish before these workers finish all that waits.

        A GPU runs a bundle's runs side by side, so it needs as long as for the longest.
        """
        queue = self._queue_for(gpu)
        if not queue or self.series.backend == "gpu" or not cpu_workers:
            return bool(queue)
        instance = queue[0].instance
        slowdown = choice.slowdown(_problem(instance, self.series.variant.objective))
        on_gpu = choice.START_SECONDS + slowdown * self.series.expected_seconds(instance)
        return on_gpu < (self.expected_seconds_left - self._seconds_under_way) / cpu_workers

    def settle(self, work: Bundle, results: list[AttemptResult], gpu: str | None) -> None:
        """Store what came of some runs, and put back those that are to be tried again."""
        is_mixed = len({_size(run.instance) for run in work.runs}) > 1
        for run, result in zip(work.runs, results, strict=True):
            self.seconds_attempted += self.series.expected_seconds(run.instance)
            self._seconds_under_way -= self.series.expected_seconds(run.instance)
            if result.warning:
                self._warnings.tell(result.warning)
            if result.error is not None:
                error = result.error if gpu is None else f"On {gpu}: {result.error}"
                self._store.add_failure(work.variant, run.instance, run.replication, error)
                run = run._replace(error=error)
            if result.row is not None:
                self._finish(run, result)
            elif is_mixed:
                self._queue.append(run)
                self.waiting += 1
            elif result.is_final:
                self._give_up(run, "failed")
            elif gpu is not None:
                self._send_elsewhere(run, gpu)
            else:
                self._charge(run, 1)

    def has_runs_from(self, gpu: str) -> bool:
        """Whether runs that failed on this GPU wait for another."""
        return any(queue and gpu in gpus for gpus, queue in self._failed_on.items())

    def has_runs_from_others(self, gpu: str) -> bool:
        """Whether this GPU could take runs that others have failed."""
        return self._queue_for(gpu) is not self._queue

    def charge_what_failed_everywhere(self, working_gpus: Set[str]) -> None:
        """Runs that have failed on each of these GPUs go to the cores if they may, and otherwise lose attempts."""
        for gpus in [gpus for gpus, queue in self._failed_on.items() if queue and gpus >= working_gpus]:
            if self.series.backend == "gpu":
                for run in self._failed_on.pop(gpus):
                    self.waiting -= 1
                    self._charge(run._replace(failed_gpus=frozenset()), len(working_gpus))
            elif self.series.backend == "auto":
                error = self._failed_on[gpus][0].error
                log.warning("%s failed on every GPU, and goes on without them. %s", self.series.variant, error)
                self.series = replace(self.series, backend="cpu")

    def _finish(self, run: Run, result: AttemptResult) -> None:
        assert result.row is not None
        self._store.add(self._table, result.row)
        self.finished += 1
        self.expected_seconds_left -= self.series.expected_seconds(run.instance)
        if result.error is not None:
            self._warnings.tell(f"{self._name(run)} keeps its best sequence from within the limit. {result.error}")

    def _send_elsewhere(self, run: Run, gpu: str) -> None:
        gpus = run.failed_gpus | {gpu}
        self._failed_on.setdefault(gpus, deque()).append(run._replace(failed_gpus=gpus))
        self.waiting += 1

    def _charge(self, run: Run, attempts: int) -> None:
        run = run._replace(attempts=run.attempts + attempts)
        if run.attempts >= ATTEMPTS:
            self._give_up(run, f"failed {run.attempts} times")
        else:
            self._queue.appendleft(run)
            self.waiting += 1

    def _give_up(self, run: Run, how: str) -> None:
        self.failed += 1
        self.expected_seconds_left -= self.series.expected_seconds(run.instance)
        self._warnings.tell(f"{self._name(run)} {how}. {run.error}")

    def _name(self, run: Run) -> str:
        return self.series.variant.name_of_run(run.instance, run.replication)

    def _smaller_runs(self, largest: StoredInstance, count: int) -> list[Run]:
        """Runs to fill a GPU with. All of a launch pay for its most machines, which would be unfair to timed ones."""
        fewest_machines = largest.m if self.series.limits.timed else 1

        def fits(instance: StoredInstance) -> bool:
            is_smaller = instance.n <= largest.n and fewest_machines <= instance.m <= largest.m
            return is_smaller and (instance.lines > 1) == (largest.lines > 1)  # several lines have kernels of their own

        runs: list[Run] = []
        while self._queue and len(runs) < count and not self._queue[0].error and fits(self._queue[0].instance):
            runs.append(self._queue.popleft())
        unmade = chain.from_iterable(own for instance, own in self._unmade_of.items() if fits(instance))
        return [*runs, *islice(unmade, count - len(runs))]

    def _most_in_turn(self, first: Run, fair_share: int) -> int:
        if first.attempts or not self.series.variant.traits.has_predictable_speed:
            return 1
        seconds = self.series.expected_seconds(first.instance)
        in_turn = max(1, int(BUNDLE_SECONDS / seconds))
        in_lanes = min(LANES_BUNDLE, int(LANES_BUNDLE_SECONDS / seconds), fair_share)
        may_fill_lanes = in_lanes >= LEAST_LANES_BUNDLE and self._may_share_lanes(first)
        return max(in_turn, in_lanes) if may_fill_lanes else in_turn

    def _may_share_lanes(self, run: Run) -> bool:
        """The worker has the last word, since the lanes depend on its CPU."""
        if run.instance.n > MOST_JOBS_IN_LANES or self.series.limits.timed:
            return False
        return _problem(run.instance, self.series.variant.objective).is_plain

    def _queue_for(self, gpu: str | None) -> deque[Run]:
        """Runs that other GPUs have failed come first, since they show whose fault it was."""
        for gpus, queue in self._failed_on.items():
            if queue and gpu not in gpus:
                return queue
        self._make_next_run()
        return self._queue

    def _make_next_run(self) -> None:
        if not self._queue and (run := next(self._unmade, None)):
            self._queue.append(run)

    def _longest_first(self) -> list[StoredInstance]:
        return sorted(
            self.series.instances, key=lambda one: (self.series.expected_seconds(one), _size(one)), reverse=True
        )

    def _runs_of(self, instance: StoredInstance) -> Iterator[Run]:
        for replication in self._missing(instance):
            yield Run(instance, replication)

    def _missing(self, instance: StoredInstance) -> list[int]:
        finished = self._store.finished(self.series.variant, instance)
        return [number for number in self.series.replications_in(self._shard, instance) if number not in finished]


class BoundBacklog(Backlog):
    """The instances whose bound on one objective is missing. Each is replication 0 of a variant with no name."""

    _table = "bounds"

    def __init__(
        self, instances: list[StoredInstance], objective: Objective, seconds: float, store: Store, warnings: Warnings
    ) -> None:
        self._seconds = seconds
        series = Series(Variant("", BOUND, objective=objective), Limits(time=seconds), instances, 1, "cpu")
        super().__init__(series, Shard(), store, warnings)

    @property
    def roles(self) -> list[WorkerRole]:
        return [WorkerRole("bound", self.series.variant.threads)]

    def fit(self, cores: int) -> None:
        threads = max(1, min(MOST_BOUND_THREADS, cores // 2))
        self.series = replace(self.series, variant=replace(self.series.variant, threads=threads))

    def _missing(self, instance: StoredInstance) -> list[int]:
        return [] if self._store.has_bound(instance, self.series.variant.objective, self._seconds) else [0]


@lru_cache(maxsize=64)
def _problem(instance: StoredInstance, objective: AnyObjective) -> Problem:
    return problem_to_solve(instance.restored(), Objective.of(objective))


def _size(instance: StoredInstance) -> tuple[int, int, int]:
    return instance.n, instance.m, instance.lines
