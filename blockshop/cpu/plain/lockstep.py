"""Drives many replications of short sequences on one core, with a replication in each lane.

One replication cannot keep a vector full: it has few jobs, and their moves depend on its next step. Here each round
takes one request from every replication, and finds all insertion moves of all their candidates at once.

A candidate that is shorter than the others ends in jobs that take no time, which change no makespan and no best move.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu import MOST_JOBS_IN_LANES
from blockshop.cpu.plain import batch_moves
from blockshop.cpu.plain.batch_moves import Sequences, find_moves, set_job
from blockshop.cpu.simd import at, lane, lane_count, put, row
from blockshop.problem.problem import Problem
from blockshop.rules.requests import (
    CANDIDATE,
    EVALUATE,
    IMPROVE,
    INSERTION,
    PLACE,
    Rows,
    Rules,
    Run,
    awaits_answer,
    dequeue,
    queued_job,
    report_move,
    report_position,
)
from blockshop.support.compiler import compiled_and_unrolled, inlined
from blockshop.support.packing import packed

SLICE = 4_000_000  # steps of a vector through one machine: a few milliseconds
SHORT_ROUND = 6  # about what it costs, in scans for one job


class Launch(NamedTuple):
    """What the kernel works on."""

    advance: Callable[[Run, Rows], bool]
    runs: NDArray[Any]  # [replication]
    rows: NDArray[np.int32]  # [replication, row, position]
    first_jobs: NDArray[np.int64]  # [replication]: where the jobs of its problem begin in the table of times
    work: Sequences
    positions: NDArray[np.int32]  # [lane, job]


def lanes_for(problems: list[Problem], rules: Rules) -> int:
    """How many replications on these problems run side by side, or 0 if they do not."""
    model = _model_of(problems)
    are_alike = all(problem.is_plain and problem.times.shape == model.times.shape for problem in problems)
    is_short = model.n <= min(MOST_JOBS_IN_LANES, batch_moves.longest_sequence(model))
    return batch_moves.lanes_for(model) if are_alike and is_short and rules.neighbourhoods == {INSERTION} else 0


def _model_of(problems: list[Problem]) -> Problem:
    """The problem that asks most of a lane."""
    return max(problems, key=lambda problem: problem.longest_time)


class Driver:
    """Each replication has a problem, a record in `runs` and its `rows`. Those two are advanced in place."""

    def __init__(self, problems: list[Problem], rules: Rules, runs: NDArray[Any], rows: NDArray[np.int32]) -> None:
        model = _model_of(problems)
        distinct = {id(problem): problem for problem in problems}
        first_job = {key: number * model.n for number, key in enumerate(distinct)}
        first_jobs = np.array([first_job[id(problem)] for problem in problems], np.int64)
        work = batch_moves.empty_sequences(model, np.concatenate([problem.times for problem in distinct.values()]))
        positions = np.zeros((batch_moves.lanes_for(model), model.n), np.int32)
        self._launch = packed(Launch(rules.advance, runs, rows, first_jobs, work, positions))
        self._rounds = 1 + SLICE // (model.n * model.times.size)

    def advance(self, members: NDArray[np.int64]) -> None:
        """Run at most a replication to a lane for a slice, or until one of them pauses or has a new best cost."""
        run_rounds(self._launch, members, self._rounds)


@compiled_and_unrolled
def run_rounds(launch: Launch, members: NDArray[np.int64], rounds: int) -> None:
    """A round for the requests to place a job moves only that one. It is short, and the other requests wait for it."""
    for number in range(rounds):
        has_news = False
        longest = 1  # an empty candidate is the job that takes no time
        placing = 0
        for index, member in enumerate(members):
            run = launch.runs[member]
            is_answered = not awaits_answer(run)
            if is_answered:
                best_cost = run.best_cost
                has_news |= not launch.advance(run, launch.rows[member]) or run.best_cost < best_cost
            if is_answered or number == 0:
                set_candidate(launch, index, member)
            longest = max(longest, run.length + (run.request == PLACE))
            placing += run.request == PLACE
        if has_news:
            return

        is_short_round = placing * longest > SHORT_ROUND * len(members)
        find_moves(launch.work, longest, 1 if is_short_round else longest, False)
        for index, member in enumerate(members):
            if launch.runs[member].request == PLACE or not is_short_round:
                answer(launch, index, member, longest)


@inlined
def set_candidate(launch: Launch, index: int, member: int) -> None:
    """Put a candidate into a lane. A job to be placed stands first, and moves from there."""
    work, run = launch.work, launch.runs[member]
    candidate, first_job = row(launch.rows[member], CANDIDATE), at(launch.first_jobs, member)
    skip = 1 if run.request == PLACE else 0
    length = run.length
    set_job(work, index, 0, first_job + run.job)
    for position in range(length):
        job = at(candidate, position)
        set_job(work, index, skip + position, first_job + job)
        put(row(launch.positions, index), job, position)
    for position in range(skip + length, run.jobs):
        set_job(work, index, position, len(work.times) - 1)


@inlined
def answer(launch: Launch, index: int, member: int, longest: int) -> None:
    work, run, rows = launch.work, launch.runs[member], launch.rows[member]
    lanes = lane_count(work.results)
    jobs = longest - (run.request == PLACE)
    cost = lane(row(work.mirrored.heads, jobs), (work.m - 1) * lanes + index)
    run.cost = cost
    if run.request == EVALUATE:
        run.is_answered = True
    elif run.request == PLACE:
        report_position(run, lane(work.targets, index), lane(work.makespans, index))

    positions = row(launch.positions, index)
    while not run.is_answered:
        if run.request == IMPROVE:
            dequeue(run, failures_ahead(launch, index, member))
        source = at(positions, queued_job(run, rows, 0))
        change = lane(work.makespans, source * lanes + index) - cost
        report_move(run, rows, source, lane(work.targets, source * lanes + index), 1, change)


@inlined
def failures_ahead(launch: Launch, index: int, member: int) -> int:
    """How many jobs at the front of the queue have no improving move. The last of the queue does not count."""
    work, run, rows = launch.work, launch.runs[member], launch.rows[member]
    for failures in range(run.queued - 1):
        source = at(row(launch.positions, index), queued_job(run, rows, failures))
        if lane(work.makespans, source * lane_count(work.results) + index) < run.cost:
            return failures
    return run.queued - 1
