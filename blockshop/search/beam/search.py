"""Runs the beam: narrow rounds that learn the prices, then some as wide as the time and the memory allow."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle
from math import ceil, sqrt
from typing import Any, Protocol

import numpy as np

from blockshop.problem.problem import Problem
from blockshop.search.beam.general_ranker import GeneralRanker, rounded
from blockshop.search.beam.plain import bytes_per_prefix
from blockshop.search.beam.plain_ranker import PlainRanker
from blockshop.search.beam.tree import MAX_WIDTH
from blockshop.search.task import Incumbent, Jobs, Outcome, Task
from blockshop.support.errors import real_number, whole_number
from blockshop.support.machine import spare_memory
from blockshop.support.threads import share_out

LEARNING_SHARE = 0.3
MOST_ROUNDS = 200
_MOST_BEAMS = 100  # of the greatest width, however much time is left
_SLICE = 30_000_000  # cells between two looks at the clock: a few milliseconds
_RANKER_BYTES = 16  # for each job and slot, about
_OVERHEAD = 100  # what it costs to keep a prefix, as a number of jobs appended to it


@dataclass(frozen=True)
class Beam:
    """The parameters of beam search. `docs/methods.md` explains each."""

    width: int | None = None
    prices: bool = True
    memory: float = 500

    def __post_init__(self) -> None:
        if self.width is not None:
            whole_number("width", self.width, 1)
        real_number("memory", self.memory, 1)


BEAM = Beam()


class Ranker(Protocol):
    """A kernel with what it ranks by. Its sequences may number and order the jobs in a way of its own."""

    levels: int  # the jobs that the next beam has to place
    learns: bool  # whether narrow beams teach it anything

    def empty_prefixes(self, width: int) -> Any: ...

    def grow(self, prefixes: Any, first: int, end: int, width: int, sequence: Jobs) -> None:
        """Build the levels from `first` to `end`, and put the best prefix into `sequence`."""

    def jobs(self, sequence: Jobs) -> Jobs:
        """The problem's own sequence."""

    def learn(self, sequence: Jobs) -> None:
        """Learn from a beam, and prepare the next."""

    def settle(self, sequence: Jobs) -> None:
        """The same for a wide beam, which takes the mean prices of all before it."""


def beam_search(task: Task, settings: Beam) -> Outcome:
    """A limit on iterations is taken as the width."""
    iterations = task.budget.iterations
    if iterations is not None:
        settings = replace(settings, width=settings.width or max(iterations, 1))
    best, _ = wide_beams(task, settings, count=1)
    best.iterations = iterations or 0
    return best.outcome()


def wide_beams(task: Task, settings: Beam, count: int) -> tuple[Incumbent, list[Jobs]]:
    """The best of all beams, and the sequences of about `count` wide ones. Only those of a plain line differ much.

    Each thread searches on its own. Beams of a given width take one thread, and repeat exactly.
    """
    affordable_threads = spare_memory() // (_RANKER_BYTES * task.problem.n * len(task.problem.slots))
    threads = 1 if settings.width else max(1, min(task.budget.threads, affordable_threads))
    best = Incumbent(replace(task, budget=replace(task.budget, threads=threads)))
    best.offer_start()
    search = partial(_search, best, settings, ceil(count / threads))
    found = share_out(search, _rankers(task, settings, threads), threads, task.budget.interrupt)
    return best, [sequence for sequences in found for sequence in sequences]


def _rankers(task: Task, settings: Beam, threads: int) -> list[Callable[[], Ranker]]:
    """What makes each thread's ranker. On a plain line, every other thread begins from the back."""
    randoms = [np.random.default_rng([task.seed, index]) for index in range(threads)]
    if task.problem.is_plain:
        directions = zip(randoms, cycle((1, -1)))
        return [partial(PlainRanker, task.problem, random, way, settings.prices) for random, way in directions]
    problem = rounded(task.problem)
    return [partial(GeneralRanker, problem, random, settings.prices) for random in randoms]


def cells(problem: Problem, first: int = 0, end: int | None = None) -> float:
    """The work for each unit of width, between two levels."""
    end = problem.n if end is None else end
    return (end - first) * (problem.n - (first + end) / 2 + _OVERHEAD) * (len(problem.slots) + 4)


def _search(best: Incumbent, settings: Beam, count: int, new_ranker: Callable[[], Ranker]) -> list[Jobs]:
    """Without a width, each beam takes its share of the time that is left."""

    def is_over() -> bool:
        return best.over() not in (None, "iterations")

    beams = _Beams(best, settings, new_ranker())
    sequence = beams.run(1)
    learning_width = LEARNING_SHARE * (count * settings.width if settings.width else beams.affordable_width())
    rounds = int(min(MOST_ROUNDS, 2 * sqrt(learning_width), learning_width))
    if not beams.ranker.learns:
        rounds = 0
    for rounds_left in range(rounds, 0, -1):
        if is_over():
            return []
        beams.ranker.learn(sequence)
        share = LEARNING_SHARE / (rounds * (1 - LEARNING_SHARE) + rounds_left * LEARNING_SHARE)
        sequence = beams.run(int(learning_width / rounds if settings.width else share * beams.affordable_width()))

    found: list[Jobs] = []
    while len(found) < count and not is_over():
        if rounds or found:
            beams.ranker.settle(sequence)
        beams_left = count - len(found)
        if settings.width or beams_left > 1:
            sequence = beams.run(settings.width or int(beams.affordable_width() / beams_left))
        else:
            sequence = beams.run(int(2 * beams.affordable_width()), fits_the_time=True)
        found.append(beams.ranker.jobs(sequence))
    return found


class _Beams:
    """Runs beams of one ranker, offers their sequences, and keeps track of their speed."""

    def __init__(self, best: Incumbent, settings: Beam, ranker: Ranker) -> None:
        self._best = best
        self._problem = problem = best.task.problem
        self._budget = best.task.budget
        megabytes = settings.memory / self._budget.threads
        self._widest = int(min(MAX_WIDTH, megabytes * 1e6 / bytes_per_prefix(problem.n, len(problem.slots))))
        self._recent_cells = 0.0
        self._recent_seconds = 0.0
        self.ranker = ranker

    def affordable_width(self, level: int = 0) -> float:
        """The width at which the levels from here would take the time that is left, at the recent speed."""
        speed = self._recent_cells / max(self._recent_seconds, 1e-9)
        return min(
            self._budget.remaining() * speed / self._cells(level, self.ranker.levels), _MOST_BEAMS * self._widest
        )

    def _cells(self, first: int, end: int) -> float:
        fixed = self._problem.n - self.ranker.levels
        return cells(self._problem, fixed + first, fixed + end)

    def run(self, widest: int, fits_the_time: bool = False) -> Jobs:
        """One beam, in the ranker's numbering of the jobs.

        If time runs out, it is finished at width 1. Where even that takes long, the other jobs follow as they stand.
        """
        budget, n, levels = self._budget, self._problem.n, self.ranker.levels
        widest = max(1, min(widest, self._widest))
        prefixes = self.ranker.empty_prefixes(widest)
        sequence = np.zeros(n, np.int32)
        level = 0
        while level < levels and not (budget.expired() and self._cells(level, levels) > _SLICE):
            width = 1 if budget.expired() else widest
            if fits_the_time:
                width = max(1, min(width, int(0.95 * self.affordable_width(level))))
            end = min(levels, level + 1 + int(_SLICE / (width * self._cells(level, level + 1))))
            started = budget.elapsed()
            self.ranker.grow(prefixes, level, end, width, sequence)
            self._recent_cells = 0.9 * self._recent_cells + width * self._cells(level, end)
            self._recent_seconds = 0.9 * self._recent_seconds + budget.elapsed() - started
            level = end
        if level < levels:
            sequence[level:] = np.setdiff1d(np.arange(n), sequence[:level])
        self._best.offer(self.ranker.jobs(sequence))
        return sequence
