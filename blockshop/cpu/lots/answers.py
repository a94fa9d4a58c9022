"""The kernel that runs any rules on lots. Every move that they can ask about is an exchange."""

from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import NDArray

from blockshop.cpu.lots.tracking import WORK, TrackedLots, cost_after, empty_tracked, track, whole_cost
from blockshop.problem.lots import LotProblem
from blockshop.rules.requests import (
    BLOCK_INSERTION,
    CANDIDATE,
    EVALUATE,
    JOB_SWAP,
    NOWHERE,
    PLACE,
    TRY,
    Rows,
    Run,
    awaits_answer,
    exchange_from,
    move_as_exchange,
    queued_job,
    report_exchange,
    report_move,
    report_position,
)
from blockshop.support.compiler import compiled, inlined, subroutine


class LotLaunch(NamedTuple):
    """What the kernel works on."""

    advance: Callable[[Run, Rows], bool]
    runs: NDArray[Any]  # one record
    rows: Rows
    tracked: TrackedLots


def lot_launch(problem: LotProblem, advance: Callable[[Run, Rows], bool], runs: NDArray[Any], rows: Rows) -> LotLaunch:
    return LotLaunch(advance, runs, rows, empty_tracked(problem))


@compiled
def run_lots(launch: LotLaunch, steps: int, pause_below: int) -> None:
    """Go on for about so many steps through a slot, or until the rules pause, or the best cost is below a value."""
    run, rows, tracked = launch.runs[0], launch.rows, launch.tracked
    tracked.counters[WORK] = 0
    is_tracked = False
    while tracked.counters[WORK] < 4 * steps and run.best_cost >= pause_below:
        if not awaits_answer(run) and not launch.advance(run, rows):
            return
        run.cost = (
            whole_cost(tracked) if is_tracked and run.request == TRY else track(tracked, rows[CANDIDATE], run.length)
        )
        tracked.counters[WORK] += 1
        if run.request == EVALUATE:
            run.is_answered = True
        elif run.request == TRY:
            answer_try(tracked, run)
        elif run.request == PLACE:
            answer_with_position(tracked, run, rows)
        else:
            answer_with_move(tracked, run, rows)
        is_tracked = run.request == TRY and run.source == NOWHERE


@inlined
def answer_try(tracked: TrackedLots, run: Run) -> None:
    limit = run.cost + run.tolerance
    for start in range(run.cursor, run.cursor + run.queued):
        cost = cost_after(tracked, exchange_from(run, start), limit)
        if cost <= limit:
            report_exchange(run, start, cost)
            return
    report_exchange(run, NOWHERE, run.cost)


@inlined
def answer_with_position(tracked: TrackedLots, run: Run, rows: Rows) -> None:
    """To place a lot is to move it from the end."""
    rows[CANDIDATE, run.length] = run.job
    at_the_end = track(tracked, rows[CANDIDATE], run.length + 1)
    target, cost = best_target(tracked, False, run.length, 1, 0, run.length - 1, at_the_end + 1)
    if cost > at_the_end:
        report_position(run, run.length, at_the_end)
    else:
        report_position(run, target, cost)


@inlined
def answer_with_move(tracked: TrackedLots, run: Run, rows: Rows) -> None:
    """Report on the lot at the front of the queue."""
    source = 0
    while rows[CANDIDATE, source] != queued_job(run, rows, 0):
        source += 1
    is_swap = run.neighbourhood == JOB_SWAP
    size = run.block_size if run.neighbourhood == BLOCK_INSERTION else 1
    lowest = max(source - run.reach, 0) if is_swap else 0
    highest = min(source + run.reach, run.length - 1) if is_swap else run.length - size
    if source + size > run.length:
        highest = -1
    target, cost = best_target(tracked, is_swap, source, size, lowest, highest, run.cost)
    report_move(run, rows, source, target, size, cost - run.cost)


@subroutine
def best_target(
    tracked: TrackedLots, is_swap: bool, source: int, size: int, lowest: int, highest: int, below: int
) -> tuple[int, int]:
    """The first of the targets that cost least, and that cost. If none is below the value, the source and the value."""
    best = source
    for target in range(lowest, highest + 1):
        if target != source:
            cost = cost_after(tracked, move_as_exchange(is_swap, source, target, size), below - 1)
            if cost < below:
                best = target
                below = cost
    return best, below
