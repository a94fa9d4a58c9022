"""Swaps of two adjacent segments of any length: the 3-opt move that reverses nothing, which generalises or-opt.

Gap i lies before position i. Cutting at the gaps a < b < c and swapping the two segments joins the head at a to the
tail at b, that at b to the tail at c, and that at c to the tail at a. A head forgets what came more than a few jobs
before it, so the three joins, less the three that they replace, estimate the change in makespan, and exactly so for
long segments. A lane holds a gap.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.plain.heads import Heads, gather_heads, makespan_of, row_after
from blockshop.cpu.plain.insertion import HeadsAndTails, need_tails
from blockshop.cpu.simd import (
    at,
    bits,
    lane,
    lane_count,
    largest,
    least,
    load,
    lowest_bit,
    put,
    register_bytes,
    row,
    select,
    set_lane,
    splat,
    spread,
    store,
    vectors,
)
from blockshop.problem.cuts import LEVEL_SAMPLES, go_round, in_order, sampled_machine
from blockshop.problem.recurrence import join, step
from blockshop.rules.requests import MOST_NEIGHBOURS
from blockshop.support.compiler import inlined, subroutine

NO_GAP = -1


class Joins(NamedTuple):
    """The joins between the gaps of the sequence in `work`."""

    work: HeadsAndTails
    heads: NDArray[Any]  # [vector of gaps, machine]
    tails: NDArray[Any]  # [vector of gaps, machine]
    gaps: NDArray[Any]  # [gap]: its own number
    levels: NDArray[Any]  # [gap]: about the mean of its tail, without which tails cannot be compared
    present: NDArray[Any]  # [gap]: its head joined to its own tail
    fits: NDArray[Any]  # [b]: the head at a joined to the tail at b, less that tail's level
    back: NDArray[Any]  # [c]: the head at c joined to the tail at a, less the present join at c
    closings: NDArray[Any]  # [c]: the head at b joined to the tail at c, plus `back`
    head: NDArray[np.int64]  # [machine]: one head, to evaluate a swap exactly


def empty_joins(work: HeadsAndTails) -> Joins:
    gaps, width = work.heads.departures.shape
    count = -(-gaps // work.lanes)
    registers = work.costs.itemsize // register_bytes()
    dtype = work.heads.departures.dtype
    tables = [vectors(count * width, dtype, registers) for _ in range(2)]
    rows = [vectors(count, dtype, registers) for _ in range(6)]
    rows[0]["lanes"] = np.minimum(np.arange(count * work.lanes), gaps).reshape(count, -1)
    return Joins(work, *tables, *rows, np.zeros(width, np.int64))  # type: ignore[call-arg]


@inlined
def vector_count(joins: Joins, length: int) -> int:
    return length // lane_count(joins.gaps) + 1


@subroutine
def spread_over_lanes(joins: Joins, length: int) -> None:
    """Put the heads and tails of the sequence into lanes. The functions below need that done."""
    work = joins.work
    m, width, lanes = work.m, work.heads.width, lane_count(joins.gaps)
    need_tails(work, length)
    for vector in range(vector_count(joins, length)):
        for index in range(lanes):
            put(work.offsets, index, row_after(work.heads, min(vector * lanes + index, length)))
        gather_heads(work.heads, work.offsets, joins.heads, vector * width)
        for index in range(lanes):
            put(work.offsets, index, row_after(work.tails, max(length - vector * lanes - index, 0)))
        gather_heads(work.tails, work.offsets, joins.tails, vector * width)

        for index in range(lanes):
            total = 0
            for sample in range(LEVEL_SAMPLES):
                total += at(work.tails.departures, at(work.offsets, index) + sampled_machine(sample, m))
            set_lane(joins.levels, vector * lanes + index, total // LEVEL_SAMPLES)
        span = splat(joins.gaps, 0)
        for k in range(m):
            span = join(span, load(joins.heads, vector * width + k), load(joins.tails, vector * width + m - 1 - k))
        store(joins.present, vector, span)


@subroutine
def improving_swap(joins: Joins, length: int, a: int, worst_fit: int, worst_estimate: int) -> tuple[int, int, int, int]:
    """The first swap that cuts at gap a and improves: its cuts in order, and the change, which is 0 if there is none.

    It tries the tails that fit the head at a best, as a neighbour list does, each with the third cut that promises
    most.
    """
    cut_at(joins, length, a)
    own_fit = lane(joins.present, a) - lane(joins.levels, a)
    for _ in range(min(MOST_NEIGHBOURS, length)):
        b = least_gap(joins.fits, vector_count(joins, length))
        if b == NO_GAP or lane(joins.fits, b) - own_fit > worst_fit:
            break
        c, estimate = close_cycle(joins, length, a, b)
        if c != NO_GAP and estimate < worst_estimate:
            first, middle, end = in_order(a, b, c)
            change = makespan_after_swap(joins, length, first, middle, end) - makespan_of(joins.work.heads, length)
            if change < 0:
                return first, middle, end, change
        set_lane(joins.fits, b, largest(joins.fits))
    return 0, 0, 0, 0


@subroutine
def cut_at(joins: Joins, length: int, a: int) -> None:
    """Choose the first cut: fill `fits` and `back`."""
    for vector in range(vector_count(joins, length)):
        gaps = load(joins.gaps, vector)
        fits = join_to_lanes(joins.work.heads, a, joins.tails, vector) - load(joins.levels, vector)
        store(joins.fits, vector, select((gaps <= length) & (gaps != a), fits, largest(joins.gaps)))
        back = join_to_lanes(joins.work.tails, length - a, joins.heads, vector) - load(joins.present, vector)
        store(joins.back, vector, back)


@subroutine
def close_cycle(joins: Joins, length: int, a: int, b: int) -> tuple[int, int]:
    """After `cut_at(a)`, with the tail at b chosen: the best third cut or NO_GAP, and the estimated change."""
    for vector in range(vector_count(joins, length)):
        gaps = load(joins.gaps, vector)
        closings = join_to_lanes(joins.work.heads, b, joins.tails, vector) + load(joins.back, vector)
        store(joins.closings, vector, select(go_round(a, b, gaps) & (gaps <= length), closings, largest(joins.gaps)))
    c = least_gap(joins.closings, vector_count(joins, length))
    if c == NO_GAP:
        return c, 0
    opening = lane(joins.fits, b) + lane(joins.levels, b) - lane(joins.present, a)
    return c, opening + lane(joins.closings, c) - lane(joins.present, b)


@inlined
def join_to_lanes(side: Heads, count: int, others: NDArray[Any], vector: int) -> Any:
    """Join the head of `count` jobs to the tail at each gap of a vector, or their tail to each head."""
    departures = row(side.broadcast_departures, at(side.last_jobs, count))
    span = splat(others, 0)
    for k in range(side.m):
        span = join(span, load(others, vector * side.width + k), spread(others, departures, side.m - 1 - k))
    return span


@subroutine
def least_gap(values: NDArray[Any], count: int) -> int:
    """The first of the least lanes in `count` vectors, or NO_GAP if all hold the largest number."""
    lowest = load(values, 0)
    for vector in range(1, count):
        lowest = min(lowest, load(values, vector))
    value = least(lowest)
    if value == largest(values):
        return NO_GAP
    vector = 0
    while not bits(load(values, vector) == value):
        vector += 1
    return vector * lane_count(values) + lowest_bit(bits(load(values, vector) == value))


@subroutine
def makespan_after_swap(joins: Joins, length: int, first: int, middle: int, end: int) -> int:
    heads, tails = joins.work.heads, joins.work.tails
    copy_head(heads, first, joins.head)
    origin = at(heads.origins, first)
    origin += append_segment(heads, joins.head, middle, end)
    origin += append_segment(heads, joins.head, first, middle)
    tail_end = row_after(tails, length - end) + heads.m - 1
    span = 0
    for k in range(heads.m):
        span = join(span, at(joins.head, k), at(tails.departures, tail_end - k))
    return origin + span + at(tails.origins, length - end)


@inlined
def copy_head(heads: Heads, count: int, head: NDArray[np.int64]) -> None:
    for k in range(heads.m):
        put(head, k, at(heads.departures, row_after(heads, count) + k))


@subroutine
def append_segment(heads: Heads, head: NDArray[np.int64], first: int, end: int) -> int:
    """Append a segment to a head, and return how far its origin moves. Once it is the old head again, skip ahead."""
    lead = 0
    for position in range(first, end):
        own = row_after(heads, position + 1)
        delay = step(0, at(heads.times, own), at(head, 1))
        departure = delay
        changed_bits = 0
        for k in range(1, heads.m):
            departure = step(departure, at(heads.times, own + k), at(head, k + 1))
            changed_bits |= (departure - delay) ^ at(heads.departures, own + k)
            put(head, k, departure - delay)
        lead += delay
        if not changed_bits:
            copy_head(heads, end, head)
            return lead + at(heads.origins, end) - at(heads.origins, position + 1)
    return lead
