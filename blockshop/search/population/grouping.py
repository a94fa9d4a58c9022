"""The rules of simulated annealing over moves that know families. A *run* is a stretch of jobs of one family.

What moves is a job, a whole run, or the part of a run before or behind a job. It joins another run of its family, goes
between two runs, or changes places with a job of its family or with a run.

Costs may be minutes, orders or money, and a move costs more where many late jobs follow. So no temperature is given.
Each zone of the sequence steers its own, such that a given share of the moves that cost more is made.
"""

import numpy as np

from blockshop.problem.arithmetic import product
from blockshop.rules.randomness import below, exponential
from blockshop.rules.requests import (
    CANDIDATE,
    EVALUATE,
    EXCHANGE,
    FAMILIES,
    NOWHERE,
    TRY,
    Rows,
    Rules,
    Run,
    ask,
    may_iterate,
    state_with,
)
from blockshop.search.population.annealing import (
    LARGEST_TOLERANCE,
    REQUESTS_PER_ITERATION,
    ZONES,
    begin_without_a_start,
    mostly_small,
    take_answer,
)
from blockshop.support.compiler import inlined, subroutine

REQUESTS_PER_POSITION = 8  # in one sweep
LEAST_TEMPERATURE = 0.01

STATE = state_with(
    [
        ("temperatures", np.float64, (ZONES,)),
        ("hottest", np.float64),
        ("warming", np.float64),  # what a temperature is multiplied by when a move is refused
        ("cooling", np.float64),  # and when one that costs more is made
        ("job_share", np.int64),  # percent, as are the next three
        ("run_share", np.int64),
        ("swap_share", np.int64),
        ("join_share", np.int64),
        ("zone", np.int64),  # of the last request
        ("zones", np.int64),
        ("requests", np.int64),  # in this iteration
        ("swept", np.int64),  # the requests in this sweep
    ]
)


@subroutine
def advance(run: Run, rows: Rows) -> bool:
    if run.length < run.jobs:
        begin_without_a_start(run, rows)
        return True

    if run.request == TRY:
        steer(run)
    take_answer(run, rows)
    if run.requests == REQUESTS_PER_ITERATION:
        run.requests = 0
        run.iterations += 1
    if run.requests == 0 and not may_iterate(run):
        return False
    run.requests += 1
    if run.jobs == 1:
        ask(run, EVALUATE)
        return True
    run.swept += 1
    if run.swept >= REQUESTS_PER_POSITION * run.jobs:
        run.swept = 0
    draw_move(run, rows, run.swept // REQUESTS_PER_POSITION)
    run.queued = 1
    run.zone = (run.cursor + (run.left + run.between + run.right) // 2) * run.zones // run.jobs
    run.tolerance = np.int64(min(product(run.temperatures[run.zone], exponential(run)), LARGEST_TOLERANCE))
    ask(run, TRY)
    return True


@inlined
def steer(run: Run) -> None:
    temperature = run.temperatures[run.zone]
    if run.source == NOWHERE:
        run.temperatures[run.zone] = min(product(temperature, run.warming), run.hottest)
    elif run.change > 0:
        run.temperatures[run.zone] = max(product(temperature, run.cooling), LEAST_TEMPERATURE)


@inlined
def family_at(run: Run, rows: Rows, position: int) -> int:
    """-1 beyond the ends."""
    return np.int64(rows[FAMILIES, rows[CANDIDATE, position]] if 0 <= position < run.jobs else -1)  # type: ignore[return-value]


@subroutine
def end_of_run(run: Run, rows: Rows, position: int, step: int) -> int:
    """The farthest position of the same run in one direction, within reach."""
    family = family_at(run, rows, position)
    for _ in range(run.reach):
        if family_at(run, rows, position + step) != family:
            break
        position += step
    return position


@subroutine
def draw_move(run: Run, rows: Rows, position: int) -> None:
    """The jobs from `back` to `front` move in the direction of `step`, as far as `target`."""
    step = 2 * below(run, 2) - 1
    if not 0 <= position + step < run.jobs:
        step = -step
    back = front = position
    kind = below(run, 100)
    is_single = kind < run.job_share
    if not is_single:
        front = end_of_run(run, rows, position, step)
        if kind < run.job_share + run.run_share:
            back = end_of_run(run, rows, position, -step)
        if below(run, 8) == 0:  # the next run comes along
            front = end_of_run(run, rows, min(max(front + step, 0), run.jobs - 1), step)
        if not 0 <= front + step < run.jobs:
            back = front = position
    room = run.jobs - 1 - front if step > 0 else front
    target = front + step * mostly_small(run, min(run.reach, room))

    is_swap = below(run, 100) < run.swap_share
    if below(run, 100) < run.join_share and (is_single or not is_swap):
        target = towards_family(run, rows, family_at(run, rows, position), target, step)
        if not is_swap and target != front + step and below(run, 2):
            target -= step
    elif not (is_single and is_swap):
        target = end_of_run(run, rows, target, step)

    passed = (target - front) * step
    other = passed  # the jobs that go the other way. Any further ones stay between
    if is_swap:
        other = 1 if is_single else min((target - end_of_run(run, rows, target, -step)) * step + 1, passed)
    moved = (front - back) * step + 1
    run.cursor = min(back, target)
    run.between = passed - other
    run.left, run.right = (moved, other) if step > 0 else (other, moved)


@inlined
def towards_family(run: Run, rows: Rows, family: int, position: int, step: int) -> int:
    """The next position from here on that has a job of the family, or else this one."""
    for distance in range(run.reach):
        if family_at(run, rows, position + step * distance) == family:
            return position + step * distance
    return position


RULES = Rules(advance, STATE, frozenset({EXCHANGE}))
