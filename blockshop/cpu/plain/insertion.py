"""Insertion moves for the makespan of a blocking line, by Taillard's (1990) acceleration.

A lane holds a position for a new job, or else a job that is taken out and tried at every other position.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu import neighbourhoods
from blockshop.cpu.neighbourhoods import Moves
from blockshop.cpu.plain.heads import Heads, empty_heads, gather_heads, makespan_of, row_after, update_heads
from blockshop.cpu.plain.scanning import (
    Row,
    append_and_bound,
    append_job,
    append_two_and_bound,
    append_two_and_try,
    bound_own_job,
    sum_in_pairs,
    try_own_job,
)
from blockshop.cpu.plain.times import lane_type
from blockshop.cpu.simd import (
    Lanes,
    aligned_zeros,
    at,
    bits,
    gather,
    lane,
    lane_count,
    least,
    load,
    prefetch,
    put,
    register_bytes,
    row,
    select,
    set_lane,
    splat,
    spread,
    store,
    store_where,
    vectors,
)
from blockshop.problem.problem import Problem
from blockshop.problem.recurrence import join, step
from blockshop.support.compiler import inlined, subroutine

_FAR_APART = 0.3  # the share of a sequence between the first and the last job that move at once
_MOST_JOBS_FOR_ONE_REGISTER = min(4 * register_bytes(), 128)
_MOST_JOBS_BOTH_WAYS = 64  # up to which a search needs no other scan, and so compiles none
_FIRST_LOOK_AHEAD = 32  # so many positions behind the last job that moves, and then at twice the distance
_ENTRIES_TO_A_CACHE_LINE = 16
_CELLS_IN_NEAREST_CACHE = 2500
_CACHE_BYTES = 2**19  # heads are worth keeping only while they stay near the core


class HeadsAndTails(NamedTuple):
    """The workspace for the makespan of a blocking line."""

    lanes: int
    m: int
    heads: Heads
    tails: Heads
    slack: int  # how far lanes may run ahead of their origin before they could overflow
    offsets: NDArray[np.int64]  # [lane]: a row to gather
    lane_heads: NDArray[Any]  # [machine]
    lane_tails: NDArray[Any]  # [machine]
    carried_heads: NDArray[Any]  # [0 or 1, machine]: those that a scan carries along
    own_times: NDArray[Any]  # [machine]: those of the job that each lane moves
    own_pairs: NDArray[Any] | None  # [machine // 2]: the same, summed in pairs. None if all scans go both ways
    kept_heads: NDArray[Any]  # [gap, machine], for `both_ways_at_once`; no rows where that is not to be used
    has_tails: NDArray[np.bool_]  # whether they are up to date
    sources: NDArray[Any]  # one vector each, to be read or written lane by lane
    targets: NDArray[Any]
    costs: NDArray[Any]
    limits: NDArray[Any]


def search_workspace(problem: Problem) -> HeadsAndTails:
    """Two registers to a vector keep a core busier than one, but speculate twice as far."""
    work = heads_and_tails(problem, 1 if problem.n <= _MOST_JOBS_FOR_ONE_REGISTER else 2)
    return work._replace(own_pairs=None) if problem.n <= _MOST_JOBS_BOTH_WAYS and len(work.kept_heads) else work


def heads_and_tails(problem: Problem, registers: int) -> HeadsAndTails:
    dtype = lane_type(problem)
    heads = empty_heads(problem.times, dtype)
    tails = empty_heads(problem.times[:, ::-1], dtype)

    def room(count: int) -> NDArray[Any]:
        return vectors(count, dtype, registers)

    vector_bytes = room(1).itemsize
    lanes = vector_bytes // dtype.itemsize
    gaps = problem.n + 2
    can_keep = problem.horizon < np.iinfo(dtype).max and gaps * (problem.m + 2) * vector_bytes <= _CACHE_BYTES
    carried_heads = room(2 * (problem.m + 2)).reshape(2, -1)
    carried_heads["lanes"] = -np.iinfo(dtype).max  # beyond the last machine, nothing blocks
    return HeadsAndTails(
        lanes,
        problem.m,
        heads,
        tails,
        slack=np.iinfo(dtype).max - (problem.m + 1) * problem.longest_time,
        offsets=aligned_zeros((lanes,), np.int64),
        lane_heads=room(heads.width),
        lane_tails=room(heads.width),
        carried_heads=carried_heads,
        own_times=room(heads.width),
        own_pairs=room(heads.width),
        kept_heads=room(gaps * (problem.m + 2) if can_keep else 0).reshape(-1, problem.m + 2),
        has_tails=np.zeros(1, np.bool_),
        sources=room(1),
        targets=room(1),
        costs=room(1),
        limits=room(1),
    )


@neighbourhoods.set_sequence.register(HeadsAndTails)
def set_sequence(work: HeadsAndTails, sequence: NDArray[np.int32], length: int) -> int:
    update_heads(work.heads, sequence, 0, 1, length)
    work.has_tails[0] = False
    return makespan_of(work.heads, length)


@inlined
def need_tails(work: HeadsAndTails, length: int) -> None:
    if not work.has_tails[0]:
        update_heads(work.tails, work.heads.last_jobs, length, -1, length)
        work.has_tails[0] = True


@neighbourhoods.best_position.register(HeadsAndTails)
def best_position(work: HeadsAndTails, length: int, job: int) -> tuple[int, int]:
    return scan_positions(work, length, job, None)


@inlined
def scan_positions(work: HeadsAndTails, length: int, job: int, makespans: Row) -> tuple[int, int]:
    """The best position and its makespan. `makespans` gets that of every position, unless it is None."""
    heads, tails, m = work.heads, work.tails, work.m
    lanes = lane_count(work.costs)
    need_tails(work, length)
    best = 0
    best_makespan = 2**63 - 1
    for first in range(0, length + 1, lanes):
        count = min(lanes, length + 1 - first)
        for index in range(count):
            put(work.offsets, index, row_after(heads, first + index))
        gather_heads(heads, work.offsets, work.lane_heads, 0)
        store(work.lane_heads, m, 0)
        for index in range(count):
            put(work.offsets, index, row_after(tails, length - first - index))
        gather_heads(tails, work.offsets, work.lane_tails, 0)

        departure = span = splat(work.costs, 0)
        for k in range(m):
            departure = step(
                departure, spread(work.costs, row(heads.broadcast_times, job), k), load(work.lane_heads, k + 1)
            )
            span = join(span, departure, load(work.lane_tails, m - 1 - k))
        store(work.costs, 0, span)

        for position in range(first, first + count):
            origins = at(heads.origins, position) + at(tails.origins, length - position)
            makespan = origins + lane(work.costs, position - first)
            store(makespans, position, makespan)
            if makespan < best_makespan:
                best = position
                best_makespan = makespan
    return best, best_makespan


@neighbourhoods.find_moves.register(HeadsAndTails)
def find_moves(work: HeadsAndTails, length: int, moves: Moves, count: int, below: int) -> None:
    lowest = at(moves.sources, 0)
    highest = at(moves.sources, count - 1)
    for index in range(lane_count(work.sources)):
        source = at(moves.sources, index) if index < count else lowest
        set_lane(work.sources, index, source)
        put(work.offsets, index, row_after(work.heads, source + 1))

    changes, targets = scan(work, work.own_pairs, length, lowest, highest, below)
    store(work.costs, 0, changes)
    store(work.targets, 0, targets)
    for index in range(count):
        put(moves.changes, index, lane(work.costs, index))
        put(moves.targets, index, lane(work.targets, index))


@inlined
def scan(
    work: HeadsAndTails, own_pairs: Row, length: int, lowest: int, highest: int, below: int
) -> tuple[Lanes, Lanes]:
    """A move to the left is a move to the right in the mirror image. In those two scans, some lanes idle."""
    if own_pairs is None or (highest - lowest > _FAR_APART * length and len(work.kept_heads)):
        return both_ways_at_once(work, length)
    need_tails(work, length)
    sources = load(work.sources, 0)
    last = length - 1
    right_change, right_target = scan_right(work, work.heads, work.tails, length, sources, lowest, below, 0)
    left_change, left_target = scan_right(
        work, work.tails, work.heads, length, last - sources, last - highest, below, 1
    )
    return min(left_change, right_change), select(left_change <= right_change, last - left_target, right_target)


@subroutine
def scan_right(
    work: HeadsAndTails,
    heads: Heads,
    tails: Heads,
    length: int,
    sources: Lanes,
    first: int,
    below: int,
    last_wins_ties: int,
) -> tuple[Lanes, Lanes]:
    """For each lane, the least change in makespan from moving its job to the right, or 0, and where to.

    All lanes go right together from the head at `first`. Each skips its own job, so that it holds the head of the
    sequence without it. Behind every job each lane tries its own, and joins that with the tail, which they all share.
    Where no lane skips, they pass two jobs at once. They stop once a look ahead finds nothing more to gain.
    """
    m = work.m
    gather_own_times(work, heads)
    sum_in_pairs(m, work.own_times, work.own_pairs)
    head, spare = row(work.carried_heads, 0), row(work.carried_heads, 1)
    for k in range(m):
        store(head, k, at(heads.departures, row_after(heads, first) + k))
    origin = at(heads.origins, first)
    makespan = makespan_of(heads, length)
    store(work.costs, 0, 0)
    store(work.limits, 0, below)
    store(work.targets, 0, sources)

    position, end = first, length
    last_source = -least(0 - sources)
    next_look_ahead = last_source + _FIRST_LOOK_AHEAD
    while position < end:
        lead = at(heads.origins, position) - origin
        if lead > work.slack:
            for k in range(m):
                store(head, k, load(head, k) - lead)
            origin += lead
        if position >= next_look_ahead:
            advances = advances_of(heads, position, head, origin)
            end = end_of_scan(work, heads, tails, length, position, end, load(work.limits, 0) + advances)
            next_look_ahead = 2 * position - last_source
        behind = length - 1 - position
        times, tail = times_at(heads, position), head_of(tails, behind)
        if behind >= 3 and length * m > _CELLS_IN_NEAREST_CACHE:
            prefetch_rows(times_at(heads, position + 2), head_of(tails, behind - 2), m)
            prefetch_rows(times_at(heads, position + 3), head_of(tails, behind - 3), m)
        is_skipped = (sources == position) | (sources == position + 1)
        if bits(is_skipped) or behind == 0 or at(heads.origins, position + 1) - origin > work.slack:
            bound = append_and_bound(m, head, times, work.own_pairs, tail, sources != position)
        else:
            both_times, both_tails = (times, times_at(heads, position + 1)), (tail, head_of(tails, behind - 1))
            first_bound, bound = append_two_and_bound(m, head, spare, both_times, work.own_pairs, both_tails)
            offset = origin + at(tails.origins, behind) - makespan
            if bits((sources < position) & (first_bound + offset < load(work.limits, 0))):
                append_job(m, head, head, times, None)
                try_position(work, head, tail, offset, sources, position, last_wins_ties)
            head, spare = spare, head
            position += 1
            behind -= 1
        offset = origin + at(tails.origins, behind) - makespan
        if bits((sources < position) & (bound + offset < load(work.limits, 0))):
            try_position(work, head, head_of(tails, behind), offset, sources, position, last_wins_ties)
        position += 1
    return load(work.costs, 0), load(work.targets, 0)


@inlined
def advances_of(heads: Heads, count: int, head: Row, origin: int) -> Lanes:
    """The most by which each lane's head is earlier than that of the whole sequence. At no later gap is it more."""
    whole, lead = head_of(heads, count), at(heads.origins, count) - origin
    advances = splat(head, 0)
    for k in range(heads.m):
        advances = max(advances, spread(head, whole, k) + lead - load(head, k))
    return advances


@subroutine
def end_of_scan(
    work: HeadsAndTails, heads: Heads, tails: Heads, length: int, first: int, end: int, limits: Lanes
) -> int:
    """The last gap after `first`, up to `end`, where a second copy of some lane's job would add less than its limit.

    That needs no heads of the lanes' own. With their advances in the limits, no move beyond that gap is of interest.
    """
    m, makespan = work.m, makespan_of(heads, length)
    for gap in range(end, first, -1):
        head, tail = head_of(heads, gap), head_of(tails, length - gap)
        if gap > 2:
            prefetch_rows(head_of(heads, gap - 2), head_of(tails, length - gap + 2), m)
        offset = at(heads.origins, gap) + at(tails.origins, length - gap) - makespan
        may_gain = bits(bound_own_job(m, head, work.own_pairs, tail) + offset < limits)
        if may_gain and bits(try_own_job(m, head, work.own_times, tail) + offset < limits):
            return gap
    return first


@inlined
def times_at(heads: Heads, position: int) -> Row:
    return row(heads.broadcast_times, at(heads.last_jobs, position + 1))


@inlined
def head_of(side: Heads, count: int) -> Row:
    """That of the first so many jobs, or the tail of the last."""
    return row(side.broadcast_departures, at(side.last_jobs, count))


@inlined
def prefetch_rows(times: Row, tail: Row, m: int) -> None:
    for k in range(0, m, _ENTRIES_TO_A_CACHE_LINE):
        prefetch(times, k)
        prefetch(tail, k)


@inlined
def try_position(
    work: HeadsAndTails, head: Row, tail: Row, offset: int, sources: Lanes, position: int, last_wins_ties: int
) -> None:
    """The offset turns a join of this head and tail into a change in makespan."""
    change = try_own_job(work.m, head, work.own_times, tail) + offset
    is_better = (sources < position) & (change < load(work.limits, 0))
    store_where(work.costs, 0, change, is_better)
    store_where(work.limits, 0, change + last_wins_ties, is_better)
    store_where(work.targets, 0, splat(head, position), is_better)


@subroutine
def both_ways_at_once(work: HeadsAndTails, length: int) -> tuple[Lanes, Lanes]:
    """Each lane keeps the heads of the sequence without its job. One scan of the mirror image then tries every gap.

    No lane idles, which more than pays for the heads. At most gaps some lane comes close to a gain, so a bound would
    rule out too few. Both passes take two jobs at a time. Moments count from time 0.
    """
    m, kept = work.m, work.kept_heads
    sources = load(work.sources, 0)
    for position in range(0, length, 2):
        times = times_at(work.heads, position), times_at(work.heads, min(position + 1, length - 1))
        into = row(kept, position + 1), row(kept, position + 2)
        appends = sources != position, sources != position + 1
        append_two_and_try(m, row(kept, position), into, times, appends, None, (None, None))

    gather_own_times(work, work.tails)
    tail = row(work.carried_heads, 0)
    for k in range(m):
        store(tail, k, 0)
    makespan = makespan_of(work.heads, length)
    best = splat(work.costs, makespan - 1)
    target = sources
    for gap in range(length - length % 2, -1, -2):
        later = min(gap + 1, length)
        times = mirrored_times_at(work, later, length), mirrored_times_at(work, gap, length)
        appends = sources != later, sources != gap
        heads = row(kept, later), row(kept, gap)
        later_span, span = append_two_and_try(m, tail, (None, tail), times, appends, work.own_times, heads)
        target = select(later_span <= best, later, target)
        best = min(best, later_span)
        target = select(span <= best, gap, target)
        best = min(best, span)
    return select(target == sources, 0, best - makespan), select(target > sources, target - 1, target)


@inlined
def mirrored_times_at(work: HeadsAndTails, position: int, length: int) -> Row:
    """Beyond the last job they are zeros, which leave an empty tail as it is."""
    return row(work.tails.broadcast_times, at(work.heads.last_jobs, position + 1 if position < length else 0))


@subroutine
def gather_own_times(work: HeadsAndTails, side: Heads) -> None:
    gather(side.times, work.offsets, work.m, work.own_times, 0)
