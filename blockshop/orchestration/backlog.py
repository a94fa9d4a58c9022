"""The runs of a series that are still to do. They are made as they are needed, so memory does not grow with them."""

import logging
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from blockshop.orchestration.executor import Role
from blockshop.orchestration.plan import BOUND, Batch, Problem, Run, Series, Shard
from blockshop.orchestration.store import Store

BUNDLE_SECONDS = 0.05  # short runs travel together for about this long, to share the cost of a message
GPU_BATCH = 1024
TIMED_GPU_BATCH = 128  # few enough for every run to have a block on the device all the time

log = logging.getLogger("blockshop.sweep")


class Backlog:
    def __init__(self, series: Series, shard: Shard, store: Store) -> None:
        self.series, self._shard, self._store = series, shard, store
        self.planned = self.waiting = 0
        self.seconds = 0.0  # the cost of the runs that were waiting at the start
        for problem in series.problems:
            missing = len(self._missing(problem))
            self.planned += len(series.replications_in(shard, problem))
            self.waiting += missing
            self.seconds += missing * series.cost(problem)
        self._next: deque[Run] = deque()
        self._later = self._longest_first()

    @property
    def roles(self) -> list[Role]:
        """The workers that may take these runs."""
        variant, backend = self.series.variant, self.series.backend
        on_cores = Role("bound" if variant.algorithm == BOUND else "cpu", variant.threads)
        return {"cpu": [on_cores], "gpu": [Role("gpu")], "auto": [Role("gpu"), on_cores]}[backend]

    def next_cost(self) -> float:
        return self.series.cost(self._peek().problem)

    def take(self, role: Role, colleagues: int) -> Batch:
        """The next batch for a worker that shares the backlog with others in its role."""
        first, series = self._peek(), self.series
        if role.kind == "gpu":
            most = TIMED_GPU_BATCH if series.limits.timed else GPU_BATCH
        else:
            most = int(BUNDLE_SECONDS / self.next_cost()) if series.is_steady and not first.attempts else 1
        most = max(1, min(most, -(-self.waiting // colleagues)))
        runs: list[Run] = []
        while self.waiting and len(runs) < most and _size(self._peek().problem) == _size(first.problem):
            runs.append(self._next.popleft())
            self.waiting -= 1
        return Batch(series.variant, series.limits.seconds(first.problem), series.limits.iterations, runs)

    def put_back(self, run: Run) -> None:
        self._next.appendleft(run)
        self.waiting += 1

    def fall_back(self, why: str) -> None:
        """A GPU could not do these runs. Where the back end is open, the cores take them from now on."""
        if self.series.backend == "auto":
            log.warning("%s failed on a GPU, and goes on without them. %s", self.series.variant.name, why)
            self.series = replace(self.series, backend="cpu")

    def _peek(self) -> Run:
        if not self._next:
            self._next.append(next(self._later))
        return self._next[0]

    def _longest_first(self) -> Iterator[Run]:
        order = sorted(self.series.problems, key=lambda one: (self.series.cost(one), _size(one)), reverse=True)
        return (Run(problem, replication) for problem in order for replication in self._missing(problem))

    def _missing(self, problem: Problem) -> list[int]:
        finished = self._store.finished(self.series, problem)
        return [number for number in self.series.replications_in(self._shard, problem) if number not in finished]


def _size(problem: Problem) -> tuple[int, int]:
    return problem.n, problem.m
