"""The steps of a user's own search, as rules: put jobs into a sequence one by one, and descend by insertion moves.

The jobs to put in wait in the row REMOVED, and the order of a descent lies in the row CURRENT.
"""

import numpy as np

from blockshop.rules.editing import insert_job, make_move
from blockshop.rules.requests import (
    CURRENT,
    EVALUATE,
    IMPROVE,
    INSERTION,
    NO_REQUEST,
    ORDER,
    PLACE,
    REMOVED,
    UNKNOWN,
    Rows,
    Rules,
    Run,
    ask,
    state_with,
)
from blockshop.support.compiler import inlined, subroutine

STATE = state_with(
    [
        ("to_place", np.int64),  # how many jobs
        ("order_length", np.int64),
        ("next_in_order", np.int64),
        ("stayed", np.int64),  # jobs in a row
        ("asked", np.int64),  # the length of the last queue
    ]
)


@inlined
def begin_step(run: Run, length: int, to_place: int, order_length: int) -> None:
    """For a candidate of this length."""
    run.length = length
    run.to_place = to_place
    run.placed = 0
    run.order_length = order_length
    run.next_in_order = 0
    run.stayed = 0
    run.current_cost = UNKNOWN
    ask(run, EVALUATE)


@subroutine
def advance(run: Run, rows: Rows) -> bool:
    if run.request == PLACE:
        insert_job(run, rows, run.target)
        run.cost += run.change
    elif run.request == IMPROVE:
        take_move(run, rows)

    if run.placed < run.to_place:
        run.job = rows[REMOVED, run.placed]
        ask(run, PLACE)
    elif run.stayed < run.order_length:
        queue_next_jobs(run, rows)
        ask(run, IMPROVE)
    else:
        run.request = NO_REQUEST
    return run.request != NO_REQUEST


@subroutine
def take_move(run: Run, rows: Rows) -> None:
    tried = run.asked - run.queued
    run.next_in_order = (run.next_in_order + tried) % run.order_length
    run.stayed += tried
    if run.change < 0 and run.cost < run.current_cost:  # the cost always falls, unless a device is faulty
        run.current_cost = run.cost
        make_move(run, rows)
        run.stayed = 0


@subroutine
def queue_next_jobs(run: Run, rows: Rows) -> None:
    """A queue holds no more jobs than the sequence."""
    run.cursor = 0
    run.queued = run.asked = min(run.order_length - run.stayed, run.length)
    next_in_order = run.next_in_order
    for index in range(run.queued):
        rows[ORDER, index] = rows[CURRENT, next_in_order]
        next_in_order = next_in_order + 1 if next_in_order + 1 < run.order_length else 0


RULES = Rules(advance, STATE, frozenset({INSERTION}))
