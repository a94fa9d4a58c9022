"""The ends of two lines after they exchange segments, or their tails, for the makespan. Each takes O(m).

On one line the segment is the same in all lanes. On the other, a lane holds the position at which its own begins.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.general.appending import append, gather_jobs, gather_setups, pair_of
from blockshop.cpu.lines.columns import LONGEST_SEGMENT, Columns, tail_at
from blockshop.cpu.simd import Lanes, Vectors, at, column, lane_count, load, put, rest_of, row, splat, vector_rows
from blockshop.problem.appending import joined
from blockshop.problem.arithmetic import Row
from blockshop.problem.tables import Tables
from blockshop.support.compiler import inlined


class Segments(NamedTuple):
    """Those of the lanes."""

    times: Vectors  # [member, column]: on the line that takes them
    before: NDArray[np.int32]  # [0, lane]: the same job in each
    after: NDArray[np.int32]


def empty_segments(works: Sequence[Columns]) -> Segments:
    times = vector_rows(max((work.tables.jobs for work in works), key=np.size), LONGEST_SEGMENT, registers=1)
    return Segments(times, works[0].newcomer.copy(), works[0].newcomer.copy())


@inlined
def gather_segments(segments: Segments, taker: Columns, giver: Columns, first: int, size: int) -> None:
    for member in range(size):
        gather_jobs(taker.gatherer, jobs_before(giver, first + member + 1), row(segments.times, member))


@inlined
def jobs_before(work: Columns, first_gap: int) -> Row:
    """A job for each lane."""
    return rest_of(row(work.jobs, 0), first_gap)


@inlined
def in_all_lanes(work: Columns, job: int, jobs: NDArray[np.int32], setups: Vectors | None) -> Row:
    """Only setups need that."""
    if setups is not None:
        for index in range(lane_count(work.ends)):
            put(jobs, index, job)
    return row(jobs, 0)


@inlined
def setups_between(work: Columns, before: Row, after: Row) -> Row:
    gather_setups(work.gatherer, before, after, row(work.junctions, 0))
    return row(work.junctions, 0)


@inlined
def joined_in_lanes(work: Columns, head: Row, setups: Row, tail: Row) -> Lanes:
    return joined(work.tables, head, setups, tail, splat(work.ends, 0) + load(tail, work.tables.m))


@inlined
def ends_with_each(
    taker: Columns, gap: int, end: int, segments: Segments, giver: Columns, first: int, size: int
) -> Lanes:
    """With each lane's segment of at least one job in place of the jobs between two gaps."""
    tables, head = taker.tables, row(taker.head, 0)
    before = in_all_lanes(taker, at(taker.jobs, gap), segments.before, taker.junctions)
    after = in_all_lanes(taker, at(taker.jobs, end + 1), segments.after, taker.junctions)
    setups = setups_between(taker, before, jobs_before(giver, first + 1))
    append(tables, column(taker.heads, gap, None), setups, row(segments.times, 0), head, None)
    for member in range(1, size):
        setups = setups_between(taker, jobs_before(giver, first + member), jobs_before(giver, first + member + 1))
        append(tables, head, setups, row(segments.times, member), head, None)
    setups = setups_between(taker, jobs_before(giver, first + size), after)
    return joined_in_lanes(taker, head, setups, tail_at(taker, end, None))


@inlined
def end_without(work: Columns, gap: int, end: int) -> Lanes:
    """Without the jobs between two gaps. It is the same in all lanes."""
    setups = setups_of(work.tables, at(work.jobs, gap), at(work.jobs, end + 1))
    return joined_in_lanes(work, column(work.heads, gap, None), setups, tail_at(work, end, None))


@inlined
def ends_with_one(
    taker: Columns, first: int, size: int, segments: Segments, giver: Columns, gap: int, end: int
) -> Lanes:
    """With the jobs between two gaps of the other line in place of each lane's segment."""
    tables, head = taker.tables, row(taker.head, 0)
    leader = in_all_lanes(taker, at(giver.jobs, gap + 1), segments.after, taker.junctions)
    last = in_all_lanes(taker, at(giver.jobs, end), segments.before, taker.junctions)
    setups = setups_between(taker, jobs_before(taker, first), leader)
    append(
        tables, column(taker.heads, first, taker.ends), setups, row(tables.jobs, at(giver.jobs, gap + 1)), head, None
    )
    for later in range(gap + 1, end):
        before, job = at(giver.jobs, later), at(giver.jobs, later + 1)
        append(tables, head, setups_of(tables, before, job), row(tables.jobs, job), head, None)
    setups = setups_between(taker, last, jobs_before(taker, first + size + 1))
    return joined_in_lanes(taker, head, setups, tail_at(taker, first + size, taker.ends))


@inlined
def ends_with_tails_exchanged(
    one: Columns, gap: int, segments: Segments, other: Columns, first: int
) -> tuple[Lanes, Lanes]:
    """Of two equal lines."""
    before = in_all_lanes(one, at(one.jobs, gap), segments.before, one.junctions)
    after = in_all_lanes(one, at(one.jobs, gap + 1), segments.after, one.junctions)
    setups = setups_between(one, before, jobs_before(other, first + 1))
    ends = joined_in_lanes(one, column(one.heads, gap, None), setups, tail_at(other, first, one.ends))
    setups = setups_between(one, jobs_before(other, first), after)
    return ends, joined_in_lanes(one, column(other.heads, first, one.ends), setups, tail_at(one, gap, None))


@inlined
def setups_of(tables: Tables, before: int, after: int) -> Row:
    return row(tables.setups, pair_of(tables, before, after))
