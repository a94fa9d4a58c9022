"""The contract between the rules of a search and a driver.

Rules decide, and never see a processing time. A driver computes costs, and never decides. They share the state of one
replication: a record, `run`, and a few rows of jobs, `rows`. A driver's loop is

    while advance(run, rows):
        answer run.request

and it may stop after any request, to go on later or on another back end. So every iteration must make one, or no time
limit could end it. Every request is about the candidate, `rows[CANDIDATE, :run.length]`. Every answer sets `run.cost`
to the candidate's cost, and leaves the candidate as it is.

EVALUATE  asks for nothing more.
PLACE     asks where `run.job` costs least. Of equal positions the lowest wins.
IMPROVE   asks for the first job of the queue that has an improving move in `run.neighbourhood`, and for its best move.
SURVEY    asks which jobs of the queue have an improving move, and for the best of all their moves.
TRY       asks for the first position at which an exchange adds at most `run.tolerance` to the cost. It may start at the
          `run.queued` positions from `run.cursor` on. Rules that TRY ask for nothing else but EVALUATE. They make the
          exchange that is reported, and ask to EVALUATE after any other change.

The queue is the next `run.queued` jobs of `rows[ORDER]`, round and round from `run.cursor`. A driver may evaluate many
at once, but it reports on them one by one and in order. So a run does not depend on the back end or on its width.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.support.compiler import inlined

_int64: Any = np.int64  # the fields of a compiled tuple must have one type

Run = Any  # one record, with the fields of RUN_FIELDS and those of its rules
Rows = NDArray[np.int32]  # ROW_COUNT rows of more than `run.jobs` entries

CURRENT = 0  # the sequence that was last accepted
CANDIDATE = 1  # the sequence that is being changed
BEST = 2
ORDER = 3  # the order in which a local search tries the jobs
REMOVED = 4  # the jobs that wait to be put back into the candidate
PROMISING_JOBS = 5  # by job: 0 where SURVEY has found no improving move. These are the don't-look bits
PROMISING_GAPS = 6  # the same for the gap behind each job. Job n stands for the start of the sequence
FAMILIES = 7  # by job. It never changes
ROW_COUNT = 8

NO_REQUEST, EVALUATE, PLACE, IMPROVE, SURVEY, TRY = range(6)

INSERTION = 0  # a job moves to another position
SEGMENT_SWAP = 1  # two adjacent segments change places. One begins or ends behind the job that is queued
BLOCK_INSERTION = 2  # the `run.block_size` jobs from the queued one on move as one, if there are so many (or-opt)
JOB_SWAP = 3  # the job changes places with one that is at most `run.reach` positions away
EXCHANGE = 4  # two segments change places, and the jobs between them stay between them. It is what TRY asks about

UNKNOWN = 2**63 - 1  # a cost, until there is a sequence
NOWHERE = -1  # the answer to TRY if no exchange is tolerable
WINDOW = 16  # the most positions in one TRY
LARGEST_BLOCK = 8
MOST_NEIGHBOURS = 12  # the jobs that SEGMENT_SWAP tries as a job's new successor

RUN_FIELDS = [
    # What the caller sets.
    ("jobs", np.int64),
    ("machines", np.int64),
    ("iteration_limit", np.int64),
    ("good_enough", np.int64),  # a cost at which to pause
    ("random_state", np.uint64),
    # The request.
    ("request", np.int64),
    ("length", np.int64),
    ("job", np.int64),
    ("neighbourhood", np.int64),
    ("cursor", np.int64),
    ("queued", np.int64),
    ("block_size", np.int64),
    ("reach", np.int64),
    ("worst_fit", np.int64),  # for SEGMENT_SWAP: how much worse than the present successor a new one may fit
    ("worst_estimate", np.int64),  # likewise: a swap is evaluated only if its estimated change is below this
    ("left", np.int64),  # for TRY: the sizes of the left segment, of what lies between, and of the right segment
    ("between", np.int64),
    ("right", np.int64),
    ("tolerance", np.int64),
    # The answer: `size` jobs at `source` move so that they begin at `target`, which changes the cost by `change`.
    # For JOB_SWAP, the jobs at `source` and at `target` change places. For TRY, the exchange starts at `source`.
    ("is_answered", np.int64),
    ("cost", np.int64),
    ("source", np.int64),
    ("target", np.int64),
    ("size", np.int64),
    ("change", np.int64),
    # Where the search stands.
    ("phase", np.int64),
    ("placed", np.int64),  # how many of the removed jobs are back
    ("iterations", np.int64),
    ("current_cost", np.int64),
    ("best_cost", np.int64),
    ("best_iteration", np.int64),
]


class Exchange(NamedTuple):
    """Three runs of jobs from a position on. The left and the right one change places."""

    start: int
    left: int
    between: int
    right: int


class Rules(NamedTuple):
    """What a driver needs to know of a search."""

    advance: Callable[[Run, Rows], bool]  # takes in the last answer and makes the next request; False is a pause
    state: np.dtype[Any]  # of `run`
    neighbourhoods: frozenset[int]  # that it may ask about. A driver compiles no others


def state_with(fields: list[Any]) -> np.dtype[Any]:
    """The type of a run that has these fields beside the common ones. Each takes a multiple of 8 bytes."""
    return np.dtype([*RUN_FIELDS, *fields], align=True)


@inlined
def ask(run: Run, request: int) -> None:
    run.request = request
    run.is_answered = False
    run.change = 0


@inlined
def awaits_answer(run: Run) -> bool:
    return run.request != NO_REQUEST and not run.is_answered


@inlined
def may_iterate(run: Run) -> bool:
    return run.iterations < run.iteration_limit and run.best_cost > run.good_enough


@inlined
def queued_job(run: Run, rows: Rows, index: int) -> int:
    """The job that is so far from the front of the queue."""
    index += run.cursor
    if index >= run.length:
        index -= run.length
    return np.int64(rows[ORDER, index])  # type: ignore[return-value]


@inlined
def report_position(run: Run, position: int, cost: int) -> None:
    """Answer PLACE."""
    run.target = position
    run.change = cost - run.cost
    run.is_answered = True


@inlined
def dequeue(run: Run, count: int) -> None:
    """Pass over so many jobs at the front of the queue, which need no report of their own."""
    run.cursor += count
    if run.cursor >= run.length:
        run.cursor -= run.length
    run.queued -= count


@inlined
def report_move(run: Run, rows: Rows, source: int, target: int, size: int, change: int) -> None:
    """Report the best move of the job at the front of the queue. A change of 0 says that none improves."""
    if run.request == SURVEY:
        rows[PROMISING_JOBS, rows[ORDER, run.cursor]] = change < 0
    if change < run.change:
        run.source = source
        run.target = target
        run.size = size
        run.change = change
    run.cursor += 1
    if run.cursor == run.length:
        run.cursor = 0
    run.queued -= 1
    run.is_answered = run.queued == 0 or (run.request == IMPROVE and change < 0)


@inlined
def exchange_from(run: Run, start: int) -> Exchange:
    """The exchange that TRY asks about, at one of its positions."""
    return Exchange(start, run.left, run.between, run.right)


@inlined
def move_as_exchange(is_swap: bool, source: int, target: int, size: int) -> Exchange:
    """`size` jobs at `source` move so that they begin at `target`, or else two jobs change places."""
    start = min(source, target)
    distance = source + target - 2 * start
    if is_swap and distance:
        return Exchange(start, _int64(1), distance - 1, _int64(1))
    if source < target:
        return Exchange(start, _int64(size), _int64(0), distance)
    return Exchange(start, distance, _int64(0), _int64(size))


@inlined
def end_of(exchange: Exchange) -> int:
    return exchange.start + exchange.left + exchange.between + exchange.right


@inlined
def old_position(exchange: Exchange, position: int) -> int:
    """Where the job stood that an exchange brings to this position, which is not before its start."""
    start, left, between, right = exchange
    if position < start + right:
        return position + left + between
    if position < start + right + between:
        return position + left - right
    if position < end_of(exchange):
        return position - between - right
    return position


@inlined
def report_exchange(run: Run, start: int, cost: int) -> None:
    """Answer TRY."""
    run.source = start
    run.change = cost - run.cost
    run.is_answered = True
