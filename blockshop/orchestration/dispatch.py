"""The driver's loop: keep every core and GPU supplied with one batch, and store what comes back."""

import logging
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any, NamedTuple

from blockshop import __version__
from blockshop.errors import BackendError
from blockshop.orchestration.backlog import Backlog
from blockshop.orchestration.executor import Executor, Handle, Node, Role
from blockshop.orchestration.plan import Batch, Run
from blockshop.orchestration.store import Store

ATTEMPTS = 3  # of a run, and of starting a worker on a node
TICK = 0.25  # seconds between commits

log = logging.getLogger("blockshop.sweep")


class Progress(NamedTuple):
    """How far a sweep has come in this call. Bounds count as runs."""

    finished: int
    failed: int
    total: int
    workers: int
    seconds_left: float


@dataclass(eq=False)
class _Member:
    """A worker, and what it is doing. It has no batch while it starts."""

    handle: Handle
    node: Node
    role: Role
    work: tuple[Backlog, Batch] | None = None
    since: float = 0.0


class Dispatcher:
    """Workers are hired while there are runs for them and room on a node, and dismissed when there are none."""

    def __init__(self, executor: Executor, store: Store, backlogs: list[Backlog], workers: int | None) -> None:
        self.executor, self.store, self.backlogs, self.most_cpu_workers = executor, store, backlogs, workers
        self.total = sum(backlog.waiting for backlog in backlogs)
        self.finished = self.failed = 0
        self._crew: dict[Role, list[_Member]] = {role: [] for role in sorted(_roles(backlogs), key=_precedence)}
        self._replies: SimpleQueue[tuple[_Member, Future[Any]]] = SimpleQueue()
        self._false_starts: Counter[tuple[Node, Role]] = Counter()
        self._why_not = ""  # the last worker's reason for not starting
        self._cost_left = sum(backlog.seconds for backlog in backlogs)
        self._cost_done = self._seconds_worked = 1e-3

    def run(self, stopped: Callable[[], bool], progress: Callable[[Progress], None] | None) -> None:
        ticked = 0.0
        try:
            while self.finished + self.failed < self.total and not stopped():
                if monotonic() - ticked >= TICK:
                    self.store.commit()
                    self._hire()
                    if progress:
                        progress(self._progress())
                    ticked = monotonic()
                with suppress(Empty):
                    member, reply = self._replies.get(timeout=TICK)
                    if not (stopped() and reply.exception()):  # the signal that stops us may have hit the worker too
                        self._receive(member, reply)
            while not self._replies.empty():
                member, reply = self._replies.get()
                if member.work and not reply.exception():
                    self._record(*member.work, reply.result())
            self.store.commit()
        finally:
            for member in self._members():
                member.handle.dismiss()

    def _receive(self, member: _Member, reply: Future[Any]) -> None:
        work, loss = member.work, reply.exception()
        why = _last_line(loss) if loss else ""
        if work:
            self._seconds_worked += monotonic() - member.since
            if member.role.kind == "gpu" and not loss and isinstance(refusal := reply.result()[0], str):
                work[0].fall_back(refusal)
        if loss:
            self._dismiss(member)
        else:
            self._supply(member)  # before storing, so that the worker does not wait for the disk
        if work:
            self._record(*work, [why] * len(work[1].runs) if loss else reply.result())
        elif loss:
            self._false_starts[member.node, member.role] += 1
            self._why_not = f"A {member.role.kind} worker cannot start on {member.node.name}. {why}"
            if self._false_starts[member.node, member.role] == ATTEMPTS:
                log.warning(self._why_not)

    def _supply(self, member: _Member) -> None:
        if not (backlogs := self._backlogs_of(member.role)):
            self._dismiss(member)
            return
        backlog = max(backlogs, key=Backlog.next_cost)
        batch = backlog.take(member.role, len(self._crew[member.role]))
        member.work, member.since = (backlog, batch), monotonic()
        self._call(member, "perform", batch)

    def _record(self, backlog: Backlog, batch: Batch, answers: list[Any]) -> None:
        for run, answer in zip(batch.runs, answers, strict=True):
            cost = backlog.series.cost(run.problem)
            self._cost_done += cost
            if isinstance(answer, str):
                self.store.add_failure(batch.variant, run, answer)
                if run.attempts + 1 < ATTEMPTS:
                    backlog.put_back(run._replace(attempts=run.attempts + 1))
                    continue
                self._give_up(batch, run, answer)
            else:
                self.store.add_result(batch.variant, answer)
                self.finished += 1
            self._cost_left -= cost

    def _give_up(self, batch: Batch, run: Run, why: str) -> None:
        self.failed += 1
        if self.failed <= 5:
            name = f"{batch.variant.name} on {run.problem.name}, replication {run.replication}"
            log.warning("%s, failed %d times. %s", name, ATTEMPTS, why)

    def _hire(self) -> None:
        """Fill the nodes' free cores: GPU workers first, then the bounds' share, then the widest runs."""
        nodes = self.executor.nodes()
        cores = Counter({node: node.cores for node in nodes})
        gpus = Counter({node: node.gpus for node in nodes})
        for member in self._members():
            cores[member.node] -= member.role.cores
            gpus[member.node] -= member.role.kind == "gpu"
        for role, members in self._crew.items():
            vacancies = self._vacancies(role, sum(node.cores for node in nodes))
            for node in nodes:
                room = min(cores[node] // role.cores, gpus[node] if role.kind == "gpu" else vacancies, vacancies)
                for _ in range(room if self._false_starts[node, role] < ATTEMPTS else 0):
                    members.append(_Member(self.executor.hire(node, role), node, role))
                    self._call(members[-1], "start", __version__)
                    cores[node] -= role.cores
                    vacancies -= 1
        if not self._members():
            raise BackendError(self._why_not or "No node is left that can take the remaining runs.")

    def _vacancies(self, role: Role, cores: int) -> int:
        starting = sum(member.work is None for member in self._crew[role])
        vacancies = sum(backlog.waiting for backlog in self._backlogs_of(role)) - starting
        on_cpus = [other for other in self._crew if other.kind == "cpu"]
        if role.kind == "cpu" and self.most_cpu_workers is not None:
            return min(vacancies, self.most_cpu_workers - sum(len(self._crew[other]) for other in on_cpus))
        if role.kind == "bound" and any(self._backlogs_of(other) for other in on_cpus):
            return min(vacancies, max(1, cores // 4 // role.cores) - len(self._crew[role]))
        return vacancies

    def _call(self, member: _Member, method: str, argument: Any) -> None:
        member.handle.call(method, argument).add_done_callback(lambda reply: self._replies.put((member, reply)))

    def _dismiss(self, member: _Member) -> None:
        self._crew[member.role].remove(member)
        member.handle.dismiss()

    def _backlogs_of(self, role: Role) -> list[Backlog]:
        return [backlog for backlog in self.backlogs if backlog.waiting and role in backlog.roles]

    def _members(self) -> list[_Member]:
        return [member for members in self._crew.values() for member in members]

    def _progress(self) -> Progress:
        members = self._members()
        under_way = sum(monotonic() - member.since for member in members if member.work)
        left = self._cost_left * self._seconds_worked / self._cost_done - under_way
        return Progress(self.finished, self.failed, self.total, len(members), max(0.0, left / len(members)))


def _roles(backlogs: list[Backlog]) -> set[Role]:
    return {role for backlog in backlogs for role in backlog.roles}


def _precedence(role: Role) -> tuple[int, int]:
    return ("gpu", "bound", "cpu").index(role.kind), -role.cores


def _last_line(error: BaseException) -> str:
    """Ray wraps a cause in pages of context, and puts it last."""
    return (str(error).strip() or type(error).__name__).splitlines()[-1]
