"""Iterated greedy (Ruiz and Stützle, 2007): the one loop behind NEH, IG, IGALL, IGQ1, IGQ2 and QIG.

    destruction -> local search of the partial sequence -> construction -> local search -> acceptance -> destruction

These are the paper's Algorithms 1 to 4. A run enters at construction with every job removed, which is NEH. Each phase
either makes a request or hands over to the next.
"""

import numpy as np

from blockshop.rules.editing import accept, copy_row, insert_job, make_move, remove_job
from blockshop.rules.learning import MOST_ACTIONS
from blockshop.rules.randomness import accepts, below, shuffle
from blockshop.rules.requests import (
    BEST,
    CANDIDATE,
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
    may_iterate,
    state_with,
)
from blockshop.search.greedy.adaptation import ADAPTATION_FIELDS, adapt, begin_adapting
from blockshop.support.compiler import subroutine

CONSTRUCTION, LOCAL_SEARCH, ACCEPTANCE, DESTRUCTION = range(4)

NO_SEARCH = 0
REPEATED_PASSES = 1  # every job once, in random order, and again while that improves
SINGLE_PASS = 2  # Algorithm 1 to the letter: n jobs drawn at random, with repetition
REFERENCED = 3  # Algorithm 3: round and round the best sequence, until n jobs in a row fail

STATE = state_with(
    [
        *ADAPTATION_FIELDS,
        ("sizes", np.int64, (MOST_ACTIONS,)),
        ("temperatures", np.float64, (MOST_ACTIONS,)),
        ("first_search", np.int64),  # after NEH
        ("partial_search", np.int64),  # after destruction
        ("full_search", np.int64),  # after construction
        ("reinserts_randomly", np.int64),
        ("seams", np.int64),  # the last so many jobs stand between several lines, and are never removed
        ("search", np.int64),  # the one under way
        ("pass_improved", np.int64),
    ]
)


@subroutine
def advance(run: Run, rows: Rows) -> bool:
    take_answer(run, rows)
    while run.request == NO_REQUEST:
        if run.phase == CONSTRUCTION:
            construction(run, rows)
        elif run.phase == LOCAL_SEARCH:
            local_search(run, rows)
        elif run.phase == ACCEPTANCE:
            acceptance(run, rows)
        elif may_iterate(run):
            destruction(run, rows)
        else:
            return False
    return True


@subroutine
def take_answer(run: Run, rows: Rows) -> None:
    if run.request == PLACE:
        insert_job(run, rows, run.target)
        run.cost += run.change
    elif run.request == IMPROVE and run.change < 0:
        make_move(run, rows)
        run.pass_improved = True
        if run.search == REFERENCED:
            run.queued = run.length
    run.request = NO_REQUEST


@subroutine
def destruction(run: Run, rows: Rows) -> None:
    """Remove random jobs from a copy of the current sequence. One job always stays."""
    copy_row(rows, CURRENT, CANDIDATE, run.jobs)
    for _ in range(run.sizes[run.size_action]):
        if run.length == 1 + run.seams:
            break
        position = below(run, run.length)
        while rows[CANDIDATE, position] >= run.jobs - run.seams:
            position = below(run, run.length)
        remove_job(run, rows, position)
    begin_search(run, rows, run.partial_search)
    if run.length == run.jobs:  # there is only one, and every iteration must make a request
        ask(run, EVALUATE)


@subroutine
def construction(run: Run, rows: Rows) -> None:
    """Put the removed jobs back, in the order of their removal."""
    is_neh = run.best_cost == UNKNOWN
    if run.length == run.jobs:
        begin_search(run, rows, run.first_search if is_neh else run.full_search)
    elif run.reinserts_randomly and not is_neh:
        insert_job(run, rows, below(run, run.length + 1))
    else:
        run.job = rows[REMOVED, run.placed]
        ask(run, PLACE)


@subroutine
def begin_search(run: Run, rows: Rows, search: int) -> None:
    """Begin a pass of a local search, by queueing the jobs in the order in which it tries them."""
    run.phase = LOCAL_SEARCH
    run.search = search
    run.pass_improved = False
    run.cursor = 0
    run.queued = 0 if search == NO_SEARCH else run.length
    if search == REPEATED_PASSES:
        copy_row(rows, CANDIDATE, ORDER, run.length)
        shuffle(run, rows, ORDER, run.length)
    elif search == SINGLE_PASS:
        for index in range(run.length):
            rows[ORDER, index] = rows[CANDIDATE, below(run, run.length)]
    elif search == REFERENCED:
        order_like_best(run, rows)


@subroutine
def order_like_best(run: Run, rows: Rows) -> None:
    """Order the candidate's jobs as they stand in the best sequence."""
    count = 0
    for position in range(run.jobs):
        job = rows[BEST, position]
        is_removed = False
        for index in range(run.jobs - run.length):
            is_removed |= rows[REMOVED, index] == job
        if not is_removed:
            rows[ORDER, count] = job
            count += 1


@subroutine
def local_search(run: Run, rows: Rows) -> None:
    if run.queued > 0:
        ask(run, IMPROVE)
    elif run.search == REPEATED_PASSES and run.pass_improved:
        begin_search(run, rows, run.search)
    elif run.length < run.jobs:
        run.phase = CONSTRUCTION
    else:
        run.phase = ACCEPTANCE


@subroutine
def acceptance(run: Run, rows: Rows) -> None:
    """Keep the candidate if it is better, or by chance if it is not. The first one is always kept."""
    run.phase = DESTRUCTION
    if run.best_cost == UNKNOWN:
        accept(run, rows)
        begin_adapting(run)
        return
    run.iterations += 1
    improved = run.cost < run.current_cost
    accepted = accepts(run, run.cost - run.current_cost, run.temperatures[run.temperature_action])
    if accepted:
        accept(run, rows)
    adapt(run, improved, accepted)


RULES = Rules(advance, STATE, frozenset({INSERTION}))
