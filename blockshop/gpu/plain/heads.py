"""Heads and tails, for one thread and its row. Tails are the heads of the mirror image: jobs and machines reversed.

A stored head counts from its *origin*, the moment at which its last job entered the line. So its first entry is how
much later the next origin is.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.gpu.intrinsics import QUAD, Row, at, copy_entries, entry, int64
from blockshop.problem.arithmetic import Time, add
from blockshop.problem.recurrence import join, step
from blockshop.support.compiler import inlined

FORWARD, MIRRORED = range(2)
JOBS_AHEAD = 2  # that a loop reads beyond the end of a sequence. They must be jobs


class Sides(NamedTuple):
    """A sequence and its mirror image."""

    times: NDArray[Any]  # [side, job, machine]
    jobs: NDArray[np.uint32]  # [side, position]
    heads: NDArray[Any]  # [side, number of jobs, machine]
    origins: NDArray[Any]  # [side, number of jobs]
    length: int
    machines: int  # a constant


@inlined
def origin_of(sides: Sides, side: int, count: int) -> Time:
    return at(at(sides.origins, side), count)


@inlined
def makespan_of(sides: Sides) -> Time:
    last_departure = entry(at(at(sides.heads, FORWARD), sides.length), sides.machines - 1)
    return add(origin_of(sides, FORWARD, sides.length), last_departure)


@inlined
def load(row: Row, source: Row) -> None:
    for k in range(len(row)):
        row[k] = entry(source, k)


@inlined
def store(row: Row, target: Row) -> None:
    for k in range(0, len(row), QUAD):
        copy_entries(row, target, k, QUAD)


@inlined
def append(row: Row, times: Row) -> None:
    """From the departures of one job to those of the next, which has these times."""
    departure = row[0]
    for k in range(len(row)):
        departure = step(departure, entry(times, k), row[k + 1] if k + 1 < len(row) else departure)
        row[k] = departure


@inlined
def makespan_of_join(sides: Sides, head_gap: int, tail_gap: int) -> Time:
    """The makespan of the head at one gap and the tail at another."""
    head = at(at(sides.heads, FORWARD), head_gap)
    tail = at(at(sides.heads, MIRRORED), sides.length - tail_gap)
    span = entry(head, 0)
    for k in range(sides.machines):
        span = join(span, entry(head, k), entry(tail, sides.machines - 1 - k))
    return int64(span) + origin_of(sides, FORWARD, head_gap) + origin_of(sides, MIRRORED, sides.length - tail_gap)


@inlined
def makespan_of_insertion(sides: Sides, job: int, gap: int) -> Time:
    """The makespan with one more job at a gap."""
    times = at(at(sides.times, FORWARD), job)
    head = at(at(sides.heads, FORWARD), gap)
    tail = at(at(sides.heads, MIRRORED), sides.length - gap)
    last = sides.machines - 1
    departure = span = entry(head, 0)
    for k in range(sides.machines):
        departure = step(departure, entry(times, k), entry(head, k + 1) if k < last else departure)
        span = join(span, departure, entry(tail, last - k))
    return int64(span) + origin_of(sides, FORWARD, gap) + origin_of(sides, MIRRORED, sides.length - gap)
