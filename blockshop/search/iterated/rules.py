"""Iterated local search (Lourenço, Martin and Stützle, 2003) and variable neighbourhood search (Mladenović and Hansen,
1997): the one loop behind QILS and QVNS.

    perturbation -> construction -> descent -> acceptance -> perturbation

The descent moves single jobs until none improves. In QVNS it then turns to a further neighbourhood, and goes back to
single jobs after each gain there. A run enters at construction with every job removed, which is NEH.
"""

import numpy as np

from blockshop.rules.editing import accept, copy_row, insert_job, is_back_at_current, make_move
from blockshop.rules.learning import MOST_ACTIONS
from blockshop.rules.randomness import accepts, shuffle
from blockshop.rules.requests import (
    BLOCK_INSERTION,
    CANDIDATE,
    CURRENT,
    EVALUATE,
    IMPROVE,
    INSERTION,
    JOB_SWAP,
    NO_REQUEST,
    ORDER,
    PLACE,
    PROMISING_JOBS,
    REMOVED,
    UNKNOWN,
    Rows,
    Rules,
    Run,
    ask,
    may_iterate,
    state_with,
)
from blockshop.search.iterated.payoff import NEIGHBOURHOOD, PAYOFF_FIELDS, PERTURBATION, choose, learn
from blockshop.search.iterated.perturbation import perturb
from blockshop.support.compiler import subroutine

CONSTRUCTION, DESCENT, ACCEPTANCE, PERTURBING = range(4)
AHEAD = PROMISING_JOBS  # a row that only SURVEY needs. By job: the one ahead of it in the current sequence

# The unit of work is to try one job at every position. These ratios are about those on a core, for the makespan.
REQUEST_WORK = 12  # to take up a new sequence
BLOCK_WORK = 2

STATE = state_with(
    [
        *PAYOFF_FIELDS,
        ("temperature", np.float64),
        ("kinds", np.int64, (MOST_ACTIONS,)),  # of the perturbations
        ("strengths", np.int64, (MOST_ACTIONS,)),
        ("neighbourhoods", np.int64, (MOST_ACTIONS,)),  # the further ones. INSERTION stands for none
        ("block_sizes", np.int64, (MOST_ACTIONS,)),
        ("asked", np.int64),  # how many jobs the last request has queued
    ]
)


@subroutine
def advance(run: Run, rows: Rows) -> bool:
    take_answer(run, rows)
    while run.request == NO_REQUEST:
        if run.phase == CONSTRUCTION:
            construction(run, rows)
        elif run.phase == DESCENT:
            descent(run, rows)
        elif run.phase == ACCEPTANCE:
            acceptance(run, rows)
        elif may_iterate(run):
            perturbation(run, rows)
        else:
            return False
    return True


@subroutine
def take_answer(run: Run, rows: Rows) -> None:
    if run.request == PLACE:
        run.work += REQUEST_WORK
        insert_job(run, rows, run.target)
        run.cost += run.change
    elif run.request == IMPROVE:
        run.work += REQUEST_WORK + work_of_one_try(run) * (run.asked - run.queued)
        if run.change < 0:
            make_move(run, rows)
            try_every_job(run, INSERTION)
    run.request = NO_REQUEST


@subroutine
def work_of_one_try(run: Run) -> int:
    if run.neighbourhood == JOB_SWAP:
        return min(run.reach, run.jobs)
    return BLOCK_WORK if run.neighbourhood == BLOCK_INSERTION else 1


@subroutine
def perturbation(run: Run, rows: Rows) -> None:
    copy_row(rows, CURRENT, CANDIDATE, run.jobs)
    option = run.chosen[PERTURBATION]
    perturb(run, rows, run.kinds[option], run.strengths[option])
    run.phase = CONSTRUCTION


@subroutine
def construction(run: Run, rows: Rows) -> None:
    """Put back the jobs that are removed, if there are any. The descent then tries all jobs, in random order."""
    if run.length < run.jobs:
        run.job = rows[REMOVED, run.placed]
        ask(run, PLACE)
        return
    copy_row(rows, CANDIDATE, ORDER, run.jobs)
    shuffle(run, rows, ORDER, run.jobs)
    run.cursor = 0
    try_every_job(run, INSERTION)
    run.phase = DESCENT


@subroutine
def descent(run: Run, rows: Rows) -> None:
    option = run.chosen[NEIGHBOURHOOD]
    further = run.neighbourhoods[option]
    if is_back_at_current(run, rows):
        run.phase = ACCEPTANCE
        if run.work == 0:  # the perturbation has changed nothing, and every iteration must make a request
            ask(run, EVALUATE)
    elif run.queued > 0:
        run.asked = run.queued
        ask(run, IMPROVE)
    elif run.neighbourhood != further:
        run.block_size = run.block_sizes[option]
        try_every_job(run, further)
    else:
        run.phase = ACCEPTANCE


@subroutine
def try_every_job(run: Run, neighbourhood: int) -> None:
    """Queue them all, from the one whose turn it is."""
    run.neighbourhood = neighbourhood
    run.queued = run.jobs


@subroutine
def acceptance(run: Run, rows: Rows) -> None:
    """Keep the candidate if it is better, or by chance if it is not. The first one is always kept."""
    if run.best_cost == UNKNOWN:
        accept(run, rows)
    else:
        run.iterations += 1
        accepted = accepts(run, run.cost - run.current_cost, run.temperature)
        learn(run, new_junctions(run, rows) if accepted else 0, run.cost < run.current_cost)
        if accepted:
            accept(run, rows)
    choose(run)
    run.phase = PERTURBING


@subroutine
def new_junctions(run: Run, rows: Rows) -> int:
    """The distance from the current sequence: how many jobs have another job ahead of them in the candidate."""
    ahead = run.jobs
    for position in range(run.jobs):
        rows[AHEAD, rows[CURRENT, position]] = ahead
        ahead = rows[CURRENT, position]
    count = 0
    ahead = run.jobs
    for position in range(run.jobs):
        count += rows[AHEAD, rows[CANDIDATE, position]] != ahead
        ahead = rows[CANDIDATE, position]
    return count


INSERTION_RULES = Rules(advance, STATE, frozenset({INSERTION}))
RULES = Rules(advance, STATE, frozenset({INSERTION, BLOCK_INSERTION, JOB_SWAP}))
