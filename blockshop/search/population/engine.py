"""Runs a population: a *scheme* chooses parents and survivors, and *operators* improve each child, as in ALNS."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple, Protocol

from blockshop.rules.requests import UNKNOWN
from blockshop.search.device import rounds_on_device
from blockshop.search.replication import Trajectory
from blockshop.search.task import Incumbent, Jobs, Task
from blockshop.support.budget import Budget
from blockshop.support.threads import share_out

Temperatures = tuple[float, ...]  # one for each zone of the sequence, or one for all of it


class Member(NamedTuple):
    sequence: Jobs
    cost: int = UNKNOWN


@dataclass(slots=True)
class Child:
    """A sequence on its way through the operators, and what they may spend on it."""

    current: Member
    temperatures: Temperatures
    budget: Budget  # for the time
    steps: int | None
    heat: float = 0  # of a cooling's stage
    best: Member | None = None  # on the way through the last operator
    is_promising: bool = False  # whether any of its jobs may have an improving move
    is_rebuilt: bool = False  # whether its jobs are first inserted in turn, as by NEH
    guide: Jobs | None = None  # a second parent
    guided_swaps: int = 0


Operator = Callable[[Child], None]  # it changes `current` and `best`


class Scheme(Protocol):
    seeds: list[int]  # one for each thread

    def operators(self, task: Task) -> list[Operator]:
        """A thread's own, in the order in which each child passes them."""

    def generations(self) -> Iterator[list[Iterator[Child]]]:
        """For each, the children of each thread. All have been admitted before the next is asked for."""

    def admit(self, child: Child, thread: int) -> None: ...

    def device_start(self, index: int) -> Jobs: ...

    def device_walk(self) -> Trajectory: ...

    def admit_from_device(self, member: Member) -> None: ...


def evolve(best: Incumbent, scheme: Scheme, on_device: bool) -> str:
    """Improve the incumbent until its run is over. Returns the back end: a device's, once that has done a round."""
    interrupt = best.task.budget.interrupt
    backend = "cpu"

    @cache
    def operators_of(thread: int) -> list[Operator]:
        return scheme.operators(replace(best.task, seed=scheme.seeds[thread]))

    def improve(share: tuple[int, Iterator[Child]]) -> None:
        thread, children = share
        for child in children:
            first, *others = operators_of(thread)
            first(child)
            for operator in others:
                if not best.over():
                    operator(child)
            scheme.admit(child, thread)

    def on_cores() -> None:
        for shares in scheme.generations():
            share_out(improve, list(enumerate(shares)), len(shares), interrupt)

    def on_the_device() -> None:
        """It has a thread of its own, which mostly waits."""
        nonlocal backend
        for found in rounds_on_device(best, scheme.device_start, scheme.device_walk):
            backend = found.backend
            scheme.admit_from_device(Member(found.sequence, found.cost))

    works = [on_cores, on_the_device] if on_device else [on_cores]
    share_out(lambda work: work(), works, len(works), interrupt)
    return backend


def best_sequence(best: Incumbent) -> Jobs:
    assert best.sequence is not None
    return best.sequence
