"""The rules of ruin and recreate (Schrimpf et al., 2000) under simulated annealing.

    ruin -> descent in the partial sequence -> recreation -> descent -> acceptance -> ruin

The descent is a variable neighbourhood descent over insertions and swaps of segments. It keeps don't-look bits
(Bentley, 1992): a job or a gap is promising from a change near it until it has been tried in vain. So a step costs
O(n·m), where an iteration of iterated greedy costs O(n²·m).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.rules.editing import accept, copy_row, insert_job, is_back_at_current, make_move, remove_job
from blockshop.rules.randomness import accepts, below
from blockshop.rules.requests import (
    CANDIDATE,
    CURRENT,
    EVALUATE,
    FAMILIES,
    IMPROVE,
    INSERTION,
    JOB_SWAP,
    NO_REQUEST,
    ORDER,
    PLACE,
    PROMISING_GAPS,
    PROMISING_JOBS,
    REMOVED,
    SEGMENT_SWAP,
    SURVEY,
    UNKNOWN,
    Rows,
    Rules,
    Run,
    ask,
    may_iterate,
    state_with,
)
from blockshop.support.compiler import compiled, outlined, subroutine

RECREATION, DESCENT, ACCEPTANCE, RUIN = range(4)
NO_NEIGHBOURHOOD = -1
LONGEST_RUN = 8  # that is removed

STATE = state_with(
    [
        ("temperature", np.float64),
        ("most_removed", np.int64),
        ("run_share", np.int64),  # percent: the ruins that take a run of one family
        ("job_radius", np.int64),  # how far from a change jobs become promising
        ("gap_radius", np.int64),
        ("survey_size", np.int64),  # the descent makes the best move among so many jobs
        ("gap_neighbourhood", np.int64),  # SEGMENT_SWAP, JOB_SWAP of the job before a gap, or NO_NEIGHBOURHOOD
        ("listed", np.int64),  # how many gaps the last request has queued
    ]
)


@compiled
def restart(runs: NDArray[Any], rows: Rows, sequence: NDArray[np.int32], kept: int, is_promising: bool) -> None:
    """Forget the walk so far, and begin from the first `kept` jobs of a sequence. The others are put back in turn."""
    run = runs[0]
    for position in range(run.jobs):
        rows[CANDIDATE, position] = sequence[position]
    for position in range(kept, run.jobs):
        rows[REMOVED, position - kept] = sequence[position]
    run.length = kept
    run.placed = 0
    run.iterations = 0
    run.current_cost = UNKNOWN
    run.best_cost = UNKNOWN
    run.phase = RECREATION
    mark_all(run, rows, is_promising)
    ask(run, EVALUATE)


@subroutine
def advance(run: Run, rows: Rows) -> bool:
    take_answer(run, rows)
    while run.request == NO_REQUEST:
        if run.phase == RECREATION:
            recreation(run, rows)
        elif run.phase == DESCENT:
            descent(run, rows)
        elif run.phase == ACCEPTANCE:
            acceptance(run, rows)
        elif may_iterate(run):
            ruin(run, rows)
        else:
            return False
    return True


@subroutine
def take_answer(run: Run, rows: Rows) -> None:
    if run.request == IMPROVE:
        for index in range(run.listed - run.queued):
            rows[PROMISING_GAPS, rows[ORDER, index]] = False
    if run.request == PLACE:
        insert_job(run, rows, run.target)
        run.cost += run.change
        mark_around(run, rows, run.target)
        mark_around(run, rows, run.target + 1)
    elif run.request != NO_REQUEST and run.change < 0:
        make_move(run, rows)
        if run.neighbourhood == JOB_SWAP:
            mark_around(run, rows, run.source)
            mark_around(run, rows, run.source + 1)
        mark_around(run, rows, run.source if run.source < run.target else run.source + run.size)
        mark_around(run, rows, run.target)
        mark_around(run, rows, run.target + run.size)
    run.request = NO_REQUEST


@subroutine
def ruin(run: Run, rows: Rows) -> None:
    """Remove a few random jobs, or a run, from a copy of the current sequence. One job always stays."""
    copy_row(rows, CURRENT, CANDIDATE, run.jobs)
    run.phase = DESCENT
    if run.run_share and below(run, 100) < run.run_share:
        remove_run(run, rows, below(run, run.length))
        return
    for _ in range(1 + below(run, run.most_removed)):
        if run.length == 1:
            break
        position = below(run, run.length)
        remove_job(run, rows, position)
        mark_around(run, rows, position)


@subroutine
def remove_run(run: Run, rows: Rows, position: int) -> None:
    """The job at a position, and its neighbours of the same family."""
    family = rows[FAMILIES, rows[CANDIDATE, position]]
    for _ in range(min(LONGEST_RUN, run.jobs - 1)):
        if position > 0 and rows[FAMILIES, rows[CANDIDATE, position - 1]] == family:
            position -= 1
        elif position == run.length or rows[FAMILIES, rows[CANDIDATE, position]] != family:
            break
        remove_job(run, rows, position)
    mark_around(run, rows, position)


@subroutine
def recreation(run: Run, rows: Rows) -> None:
    """Put each removed job back where it costs least."""
    if run.length < run.jobs:
        run.job = rows[REMOVED, run.placed]
        ask(run, PLACE)
    else:
        run.phase = DESCENT


@subroutine
def descent(run: Run, rows: Rows) -> None:
    """Ask about the promising jobs, then about the promising gaps, and hand over once there are none."""
    is_whole = run.length == run.jobs
    if is_whole and is_back_at_current(run, rows):
        mark_all(run, rows, False)
    elif queue_promising_jobs(run, rows):
        run.neighbourhood = INSERTION
        ask(run, SURVEY)
    elif is_whole and run.gap_neighbourhood != NO_NEIGHBOURHOOD and queue_promising_gaps(run, rows):
        run.neighbourhood = run.gap_neighbourhood
        ask(run, IMPROVE)
    if run.request == NO_REQUEST:
        run.phase = ACCEPTANCE if is_whole else RECREATION


@subroutine
def acceptance(run: Run, rows: Rows) -> None:
    is_first = run.best_cost == UNKNOWN
    if not is_first:
        run.iterations += 1
    if is_first or accepts(run, run.cost - run.current_cost, run.temperature):
        accept(run, rows)
    run.phase = RUIN


@subroutine
def queue_promising_jobs(run: Run, rows: Rows) -> bool:
    """Queue the first few, which stand close together. False if there are none."""
    count = 0
    for position in range(run.length):
        job = rows[CANDIDATE, position]
        rows[ORDER, count] = job
        count += rows[PROMISING_JOBS, job]
        if count == run.survey_size:
            break
    run.cursor = 0
    run.queued = count
    return count > 0


@subroutine
def queue_promising_gaps(run: Run, rows: Rows) -> bool:
    """Queue the job before each. False if there are none."""
    count = 0
    for gap in range(0 if run.gap_neighbourhood == SEGMENT_SWAP else 1, run.length + 1):
        job = job_before(run, rows, gap)
        rows[ORDER, count] = job
        count += rows[PROMISING_GAPS, job]
        if count == run.length:
            break
    run.cursor = 0
    run.queued = count
    run.listed = count
    return count > 0


@subroutine
def job_before(run: Run, rows: Rows, gap: int) -> int:
    return rows[CANDIDATE, gap - 1] if gap > 0 else run.jobs


@outlined
def mark_around(run: Run, rows: Rows, gap: int) -> None:
    """The sequence has changed at this gap, so the jobs and the gaps near it are promising."""
    for position in range(max(gap - run.job_radius, 0), min(gap + run.job_radius, run.length)):
        rows[PROMISING_JOBS, rows[CANDIDATE, position]] = True
    for near in range(max(gap - run.gap_radius, 0), min(gap + run.gap_radius, run.length) + 1):
        rows[PROMISING_GAPS, job_before(run, rows, near)] = True


@subroutine
def mark_all(run: Run, rows: Rows, is_promising: bool) -> None:
    for job in range(run.jobs + 1):
        rows[PROMISING_JOBS, job] = is_promising
        rows[PROMISING_GAPS, job] = is_promising


RULES = Rules(advance, STATE, frozenset({INSERTION, SEGMENT_SWAP}))  # for the makespan of a plain line
GENERAL_RULES = Rules(advance, STATE, frozenset({INSERTION, JOB_SWAP}))  # for any problem
