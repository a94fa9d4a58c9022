"""The kernel that runs rules on several lines. They may ask to place a job, and for a job's best insertion move.

A job moves as if it were taken out and placed anew. A seam is placed at the end, and never moves.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import NDArray

from blockshop.cpu.lines.plant import Plant, ask_for_offer, empty_plant, insert, measure, remove, take_apart
from blockshop.cpu.simd import at, put, row
from blockshop.problem.line_offers import END, POSITION, SUM, best_offer, cost_with
from blockshop.problem.lines import LinesProblem
from blockshop.rules.requests import (
    CANDIDATE,
    EVALUATE,
    PLACE,
    Rows,
    Run,
    awaits_answer,
    queued_job,
    report_move,
    report_position,
)
from blockshop.support.compiler import compiled, inlined, subroutine


class LinesLaunch(NamedTuple):
    """What the kernel works on."""

    advance: Callable[[Run, Rows], bool]
    runs: NDArray[Any]  # one record
    rows: Rows
    plant: Plant
    is_makespan: int


def lines_launch(
    problem: LinesProblem, advance: Callable[[Run, Rows], bool], runs: NDArray[Any], rows: Rows
) -> LinesLaunch:
    return LinesLaunch(advance, runs, rows, empty_plant(problem), int(problem.is_makespan))


@compiled
def run_lines(launch: LinesLaunch, jobs: int, pause_below: int) -> None:
    """Answer for so many jobs, or until the rules pause, or the best cost is below a value."""
    run, rows, plant = launch.runs[0], launch.rows, launch.plant
    for turn in range(jobs):
        is_new = not awaits_answer(run)
        if run.best_cost < pause_below or (is_new and not launch.advance(run, rows)):
            return
        if is_new or turn == 0:
            run.cost = take_apart(plant, rows[CANDIDATE], run.length)
        if run.request == EVALUATE:
            run.is_answered = True
        elif run.request != PLACE:
            answer_with_move(launch, run)
        elif run.job >= plant.first_seam:
            report_position(run, run.length, run.cost)
        else:
            position, cost = best_place(plant, run.job)
            report_position(run, position, cost)


@inlined
def answer_with_move(launch: LinesLaunch, run: Run) -> None:
    """Report on the job at the front of the queue."""
    rows, plant = launch.rows, launch.plant
    job = queued_job(run, rows, 0)
    source = line = position = 0
    while at(row(rows, CANDIDATE), source) != job:
        is_seam = at(row(rows, CANDIDATE), source) >= plant.first_seam
        line += is_seam
        position = 0 if is_seam else position + 1
        source += 1
    if job >= plant.first_seam or (launch.is_makespan and another_line_ends_at(plant, line, run.cost)):
        report_move(run, rows, source, source, 1, 0)
        return

    own = row(plant.offers, line)
    total, end = at(own, SUM), at(own, END)
    remove(plant, line, position)
    measure(plant, line)
    target, cost = best_place(plant, job)
    insert(plant, line, position, job)
    put(own, SUM, total)
    put(own, END, end)
    report_move(run, rows, source, target, 1, min(cost - run.cost, 0))


@inlined
def another_line_ends_at(plant: Plant, line: int, moment: int) -> bool:
    others = 0
    for other in range(plant.lines):
        others += other != line and at(row(plant.offers, other), END) == moment
    return others > 0


@subroutine
def best_place(plant: Plant, job: int) -> tuple[int, int]:
    """A position in the sequence with seams, and the cost with the job there."""
    for line in range(plant.lines):
        ask_for_offer(plant, line, job, 0, at(plant.lengths, line))
    best = best_offer(plant.offers, plant.lines, plant.makespan_weight)
    position = at(row(plant.offers, best), POSITION)
    for line in range(best):
        position += at(plant.lengths, line) + 1
    return position, cost_with(plant.offers, plant.lines, plant.makespan_weight, best)
