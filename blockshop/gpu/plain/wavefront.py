"""Heads by a wavefront. A *team* of neighbouring threads holds one row, each thread a part of a few machines.

A step needs the job's departure from the machine before, and the departure of the job ahead from the machine after. So
each member works one job behind the member before it, and both values come from its neighbours' registers. The heads of
n jobs then take n steps of a part, where one thread would take n steps of a row.
"""

from typing import NamedTuple

from numba import cuda

from blockshop.gpu.intrinsics import QUAD, Row, anew, at, copy_entries, int32, of_thread
from blockshop.gpu.lanes import subtract
from blockshop.gpu.plain.heads import Sides, origin_of
from blockshop.problem.arithmetic import add
from blockshop.problem.recurrence import step
from blockshop.support.compiler import inlined


class Parts(NamedTuple):
    """A member's registers, each from `new_part`."""

    departures: Row
    times: Row
    scratch: Row


@inlined
def team_size(parts: Parts, machines: int) -> int:
    return (machines - 1) // len(parts.departures) + 1


@inlined
def clear_first_head(parts: Parts, sides: Sides, side: int, member: int) -> None:
    """Each member of a team clears its part of the head of no jobs."""
    size = len(parts.departures)
    head = at(at(sides.heads, side), 0)
    for k in range(size):
        head[member * size + k] = 0
    if member == 0:
        sides.origins[side, 0] = 0


@inlined
def update_heads(parts: Parts, sides: Sides, side: int, member: int, first: int, most_jobs: int) -> None:
    """Renew the heads of one side after that of `first` jobs. Every thread of the warp must call this.

    `most_jobs` is the most that any team renews. A thread that is in no team gives a `member` beyond the last.
    """
    departures, times = parts.departures, parts.times
    size = len(departures)
    team = team_size(parts, sides.machines)
    machine = int32(member * size)
    table = at(sides.times, side)[:, machine:]
    heads = at(sides.heads, side)[:, machine:]
    jobs = at(sides.jobs, side)
    origins = at(sides.origins, side)
    end = int32(sides.length if member < team else 0)

    origin = next_job = int32(0)
    for k in range(size):
        departures[k] = times[k] = 0
    if member < team:
        origin = origin_of(sides, side, first)
        copy_part(at(heads, first), departures, size)
        for k in range(size):
            departures[k] = add(departures[k], origin)
        copy_part(at(table, at(jobs, first)), times, size)
        next_job = int32(at(jobs, first + 1))

    thread = anew(cuda.threadIdx.x)
    position = int32(first - member)
    for _ in range(int32(most_jobs + team - 1 if most_jobs else 0)):
        departure = of_thread(thread - 1, departures[size - 1])
        origin = of_thread(thread - 1, origin)
        if member == 0:
            departure = origin = departures[0]
        is_working = int32(first) <= position < end
        if is_working:
            departures[0] = step(departure, times[0], departures[1])
        next_is_free = of_thread(thread + 1, departures[0])
        position = int32(position + 1)
        if is_working:
            finish_part(departures, times, departure if member == team - 1 else next_is_free)
            copy_part(at(table, next_job), times, size)
            next_job = int32(at(jobs, position + 1))
            for k in range(size):
                parts.scratch[k] = subtract(departures[k], origin)
            copy_part(parts.scratch, at(heads, position), size)
            if member == 0:
                origins[position] = origin


@inlined
def finish_part(departures: Row, times: Row, next_is_free: int) -> None:
    """Take the steps after a part's first."""
    for k in range(1, len(departures)):
        is_last = k == len(departures) - 1
        departures[k] = step(departures[k - 1], times[k], next_is_free if is_last else departures[k + 1])


@inlined
def copy_part(source: Row, target: Row, size: int) -> None:
    if size < QUAD:
        copy_entries(source, target, 0, 2)
    else:
        for k in range(0, size, QUAD):
            copy_entries(source, target, k, QUAD)
