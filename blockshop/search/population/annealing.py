"""The rules of simulated annealing over random exchanges of two segments, for any problem.

By the sizes of its segments an exchange is an insertion, a swap of two jobs, a move of a block or a swap of two blocks.
One request draws the sizes and a tolerance, and tries them at a window of neighbouring positions. The window sweeps
along the sequence, so that after a change a driver has to renew only what lies close by.

A delay costs a sum more where many late jobs follow. So each zone of the sequence has a temperature of its own, and all
freeze together.
"""

import numpy as np

from blockshop.problem.arithmetic import product
from blockshop.rules.editing import copy_row, exchange_segments, insert_job
from blockshop.rules.randomness import below, exponential
from blockshop.rules.requests import (
    BEST,
    CANDIDATE,
    EVALUATE,
    EXCHANGE,
    NO_REQUEST,
    NOWHERE,
    TRY,
    Rows,
    Rules,
    Run,
    ask,
    exchange_from,
    may_iterate,
    state_with,
)
from blockshop.support.compiler import inlined, subroutine

ZONES = 16
REQUESTS_PER_ITERATION = 128
REQUESTS_PER_POSITION = 4  # in one sweep
LARGEST_TOLERANCE = 2.0**61

STATE = state_with(
    [
        ("temperatures", np.float64, (ZONES,)),
        ("swap_share", np.int64),  # percent
        ("block_share", np.int64),  # percent
        ("longest_block", np.int64),
        ("window", np.int64),  # the most positions in one request
        ("requests", np.int64),  # in this iteration
        ("swept", np.int64),  # the requests in this sweep
    ]
)


@subroutine
def advance(run: Run, rows: Rows) -> bool:
    if run.length < run.jobs:
        begin_without_a_start(run, rows)
        return True

    take_answer(run, rows)
    if run.requests == REQUESTS_PER_ITERATION:
        run.requests = 0
        run.iterations += 1
    if run.requests == 0 and not may_iterate(run):
        return False
    run.requests += 1
    if run.jobs == 1:
        ask(run, EVALUATE)
    else:
        draw_sizes(run)
        place_window(run)
        ask(run, TRY)
    return True


@inlined
def begin_without_a_start(run: Run, rows: Rows) -> None:
    """The jobs are taken as they stand."""
    while run.length < run.jobs:
        insert_job(run, rows, run.length)
    ask(run, EVALUATE)


@inlined
def take_answer(run: Run, rows: Rows) -> None:
    if run.request == TRY and run.source != NOWHERE:
        exchange_segments(rows, exchange_from(run, run.source))
        run.cost += run.change
    if run.request != NO_REQUEST and run.cost < run.best_cost:
        run.best_cost = run.cost
        run.best_iteration = run.iterations
        copy_row(rows, CANDIDATE, BEST, run.jobs)
    run.request = NO_REQUEST


@inlined
def mostly_small(run: Run, largest: int) -> int:
    """A number from 1 to the largest."""
    return 1 + below(run, 1 + below(run, largest))


@inlined
def draw_sizes(run: Run) -> None:
    """A job or a block passes some jobs, to the left or to the right. In a swap, the last of those take its place."""
    passed = mostly_small(run, min(run.reach, run.jobs - 1))
    moved = 1
    if below(run, 100) < run.block_share:
        moved = min(1 + mostly_small(run, run.longest_block - 1), run.jobs - passed)
    other = passed
    if below(run, 100) < run.swap_share:
        other = min(1 + below(run, moved), passed)
    run.between = passed - other
    run.left, run.right = (moved, other) if below(run, 2) else (other, moved)


@inlined
def place_window(run: Run) -> None:
    """Centre the exchanges on the sweep's position, as far as the ends allow, and draw a tolerance for that zone."""
    run.swept += 1
    if run.swept >= REQUESTS_PER_POSITION * run.jobs:
        run.swept = 0
    span = run.left + run.between + run.right
    starts = run.jobs - span + 1
    run.queued = min(run.window, starts)
    half = (run.queued + span - 1) // 2
    run.cursor = max(0, min(run.swept // REQUESTS_PER_POSITION - half, starts - run.queued))
    temperature = run.temperatures[(run.cursor + half) * ZONES // run.jobs]
    run.tolerance = np.int64(min(product(temperature, exponential(run)), LARGEST_TOLERANCE))


RULES = Rules(advance, STATE, frozenset({EXCHANGE}))
