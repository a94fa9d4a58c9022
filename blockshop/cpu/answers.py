"""The kernel that runs a replication on a core: it advances the rules, and answers their requests."""

from collections.abc import Callable
from math import sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.general.blocks import find_block_moves
from blockshop.cpu.general.lanes import spread_sequence
from blockshop.cpu.general.swaps import Swaps, best_swap
from blockshop.cpu.memo import UNTRIED, Memo, entry_of, holds
from blockshop.cpu.neighbourhoods import Moves, Scan, Workspace, best_position, find_moves, set_sequence
from blockshop.cpu.plain.segments import Joins, improving_swap, spread_over_lanes
from blockshop.cpu.simd import at, lowest_bit, put, row, select
from blockshop.problem.arithmetic import Row
from blockshop.rules.requests import (
    BLOCK_INSERTION,
    CANDIDATE,
    EVALUATE,
    INSERTION,
    JOB_SWAP,
    PLACE,
    SURVEY,
    Rows,
    Run,
    awaits_answer,
    dequeue,
    queued_job,
    report_move,
    report_position,
)
from blockshop.support.compiler import compiled, inlined, subroutine

MOST_SPECULATION = 1_000_000  # steps of a vector through one machine, in one go
MOST_SWAP_SCANS = 64

COUNTERS = np.dtype(
    [
        ("entry", np.int64),  # of the memo
        ("is_in_workspace", np.int64),
        ("changes_seen", np.int64),
        ("failures", np.int64),  # the jobs tried since one improved
        ("usual_failures", np.int64),  # a running mean of those
    ]
)


class Seen(NamedTuple):
    """The candidate as it was at the last request."""

    counters: NDArray[Any]  # one record of COUNTERS
    sequence: NDArray[np.int32]
    positions: NDArray[np.int32]  # [job]. Job n stands before the first
    chosen: NDArray[np.int64]  # a bit for each position whose job is about to be tried
    ranks: NDArray[np.int32]  # [position]: where a chosen job stands in the queue


class Launch(NamedTuple):
    """What the kernel works on."""

    advance: Callable[[Run, Rows], bool]
    runs: NDArray[Any]  # one record
    rows: Rows
    work: Workspace
    moves: Moves
    memo: Memo
    seen: Seen
    joins: Joins | None  # for SEGMENT_SWAP
    blocks: Scan | None  # for BLOCK_INSERTION
    swaps: Swaps | None  # for JOB_SWAP


def nothing_seen(n: int) -> Seen:
    return Seen(
        np.zeros(1, COUNTERS),
        np.zeros(n, np.int32),
        np.full(n + 1, -1, np.int32),
        np.zeros(n // 64 + 1, np.int64),
        np.zeros(n, np.int32),
    )


@compiled
def run_slice(launch: Launch, steps: int, pause_below: int) -> None:
    """Go on for about so many steps of a vector, or until the rules pause, or the best cost is below a value."""
    run = launch.runs[0]
    while steps > 0 and run.best_cost >= pause_below:
        if not awaits_answer(run) and not launch.advance(run, launch.rows):
            return
        scans = answer(launch, run)
        steps -= (1 + 2 * scans) * (run.length + 4) * (launch.work.m + 4)


@subroutine
def answer(launch: Launch, run: Run) -> int:
    """Answer the request, or a part of it. Returns how many vectors of moves that took."""
    run.cost = see_candidate(launch, run.length)
    if run.request == EVALUATE:
        run.is_answered = True
        return 0
    if run.request == PLACE:
        answer_with_position(launch, run)
        return 0
    if run.neighbourhood == INSERTION:
        return answer_with_insertions(launch, run)
    if run.neighbourhood == BLOCK_INSERTION:
        return answer_with_blocks(launch, launch.blocks, run)
    if run.neighbourhood == JOB_SWAP:
        return answer_with_job_swaps(launch, launch.swaps, run)
    return answer_with_segment_swaps(launch, launch.joins, run)


@subroutine
def see_candidate(launch: Launch, length: int) -> int:
    """Look the candidate up in the memo, and return its cost."""
    memo, seen, candidate = launch.memo, launch.seen, launch.rows[CANDIDATE]
    counters = seen.counters[0]
    if not holds(memo, counters.entry, candidate, length):
        for position in range(length):
            job = at(candidate, position)
            put(seen.sequence, position, job)
            put(seen.positions, job, position)
        counters.changes_seen += 1
        counters.entry = entry_of(memo, candidate, length, counters.changes_seen)
        counters.is_in_workspace = False
    if at(memo.costs, counters.entry) == UNTRIED:
        update_workspace(launch, length)
    return at(memo.costs, counters.entry)


@subroutine
def update_workspace(launch: Launch, length: int) -> None:
    counters = launch.seen.counters[0]
    if not counters.is_in_workspace:
        put(launch.memo.costs, counters.entry, set_sequence(launch.work, launch.seen.sequence, length))
        counters.is_in_workspace = True


@subroutine
def answer_with_position(launch: Launch, run: Run) -> None:
    entry = launch.seen.counters[0].entry
    changes, targets = row(launch.memo.changes, entry), row(launch.memo.targets, entry)
    if at(changes, run.job) == UNTRIED:
        update_workspace(launch, run.length)
        position, cost = best_position(launch.work, run.length, run.job)
        put(targets, run.job, position)
        put(changes, run.job, cost - run.cost)
    report_position(run, at(targets, run.job), run.cost + at(changes, run.job))


@subroutine
def answer_with_insertions(launch: Launch, run: Run) -> int:
    """Report on the queue as far as one round of speculation reaches."""
    counters = launch.seen.counters[0]
    changes, targets = row(launch.memo.changes, counters.entry), row(launch.memo.targets, counters.entry)
    scans = 0
    while not run.is_answered:
        if run.request != SURVEY:
            counters.failures += pass_over_failures(run, launch.rows, changes)
        job = queued_job(run, launch.rows, 0)
        if at(changes, job) == UNTRIED:
            if scans:
                break
            scans = speculate(launch, run)
        report_move(run, launch.rows, at(launch.seen.positions, job), at(targets, job), 1, at(changes, job))
        counters.failures += 1
        if at(changes, job) < 0:
            counters.usual_failures += (min(counters.failures, run.length) - counters.usual_failures) // 4
            counters.failures = 0
    return scans


@inlined
def pass_over_failures(run: Run, rows: Rows, changes: Row) -> int:
    """Dequeue the jobs that are known not to gain, but for the last of the queue, whose report is the answer."""
    count = 0
    while count < run.queued - 1 and at(changes, queued_job(run, rows, count)) == 0:
        count += 1
    dequeue(run, count)
    return count


@subroutine
def speculate(launch: Launch, run: Run) -> int:
    """Find the best moves of the next jobs in the queue, although all after the first gain may be of no use.

    Jobs that stand close together go into the same vector. Once one gains, those behind it in the queue are left out.
    """
    moves, seen = launch.moves, launch.seen
    entry = seen.counters[0].entry
    changes, targets = row(launch.memo.changes, entry), row(launch.memo.targets, entry)
    wanted = choose_jobs(launch, run, launch.work.lanes * vectors_worth_trying(launch, run))
    update_workspace(launch, run.length)

    scans = 0
    count = take_chosen(launch, wanted)
    while count:
        find_moves(launch.work, run.length, moves, count, 0)
        scans += 1
        for index in range(count):
            source = at(moves.sources, index)
            job, change = at(seen.sequence, source), at(moves.changes, index)
            put(changes, job, change)
            put(targets, job, at(moves.targets, index))
            if change < 0 and run.request != SURVEY:
                wanted = min(wanted, at(seen.ranks, source))
        count = take_chosen(launch, wanted)
    return scans


@inlined
def choose_jobs(launch: Launch, run: Run, room: int) -> int:
    """Mark the positions of the first untried jobs of the queue, and note their places in it."""
    seen = launch.seen
    changes = row(launch.memo.changes, seen.counters[0].entry)
    index = 0
    while room and index < run.queued:
        job = queued_job(run, launch.rows, index)
        position = at(seen.positions, job)
        word, bit = at(seen.chosen, position >> 6), 1 << (position & 63)
        is_new = (at(changes, job) == UNTRIED) & (word & bit == 0)  # a branch on this would often be mispredicted
        put(seen.chosen, position >> 6, word | select(is_new, bit, 0))
        put(seen.ranks, position, select(is_new, index, at(seen.ranks, position)))
        room -= is_new
        index += 1
    return index


@subroutine
def take_chosen(launch: Launch, wanted: int) -> int:
    """Make the lowest chosen positions the sources of a vector, if their jobs are among the first so many queued."""
    seen, count = launch.seen, 0
    for index in range(len(seen.chosen)):
        word = at(seen.chosen, index)
        while word and count < launch.work.lanes:
            position = 64 * index + lowest_bit(word)
            word &= word - 1
            put(launch.moves.sources, count, position)
            count += at(seen.ranks, position) < wanted
        put(seen.chosen, index, word)
    return count


@inlined
def vectors_worth_trying(launch: Launch, run: Run) -> int:
    """More than one where gains are rare, or where every job of the queue is asked about."""
    counters, work = launch.seen.counters[0], launch.work
    if run.request == SURVEY:
        count = run.queued // work.lanes
    else:
        count = int(sqrt(max(counters.usual_failures, counters.failures) / work.lanes))
    return max(1, min(count, MOST_SPECULATION // (run.length * work.m)))


@subroutine
def answer_with_segment_swaps(launch: Launch, joins: Joins | None, run: Run) -> int:
    if joins is None:
        return 0
    update_workspace(launch, run.length)
    spread_over_lanes(joins, run.length)
    tried = 0
    while not run.is_answered and tried < launch.work.lanes:
        gap = at(launch.seen.positions, queued_job(run, launch.rows, 0)) + 1
        first, middle, end, change = improving_swap(joins, run.length, gap, run.worst_fit, run.worst_estimate)
        report_move(run, launch.rows, first, first + end - middle, middle - first, change)
        tried += 1
    return 1


@subroutine
def answer_with_blocks(launch: Launch, blocks: Scan | None, run: Run) -> int:
    """One vector of the queue. A block that would run over the end is replaced by the last one, and not reported."""
    if blocks is None:
        return 0
    work, moves, size = blocks.work, blocks.moves, run.block_size
    last_source = run.length - size
    count = min(work.lanes, run.queued)
    if last_source > 0:
        set_sequence(work, launch.seen.sequence, run.length)
        for index in range(count):
            put(moves.sources, index, min(at(launch.seen.positions, queued_job(run, launch.rows, index)), last_source))
        find_block_moves(work, run.length, size, moves, count, 0)
    for index in range(count):
        source = at(launch.seen.positions, queued_job(run, launch.rows, 0))
        change = at(moves.changes, index) if last_source > 0 and source <= last_source else 0
        report_move(run, launch.rows, source, at(moves.targets, index), size, change)
        if run.is_answered:
            break
    return 2


@subroutine
def answer_with_job_swaps(launch: Launch, swaps: Swaps | None, run: Run) -> int:
    if swaps is None:
        return 0
    set_sequence(swaps.work, launch.seen.sequence, run.length)
    spread_sequence(swaps.work, run.length)
    scans = 1
    while not run.is_answered and scans < MOST_SWAP_SCANS:
        source = at(launch.seen.positions, queued_job(run, launch.rows, 0))
        lowest = max(source - run.reach, 0)
        highest = min(source + run.reach, run.length - 1)
        partner, change = best_swap(swaps, run.length, source, lowest, highest, 0)
        report_move(run, launch.rows, source, partner, 1, change)
        scans += 1 + (highest - lowest) // swaps.work.lanes
    return scans
