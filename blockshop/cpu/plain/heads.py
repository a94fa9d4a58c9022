"""The heads of one sequence, kept up to date as it changes. Its tails are the heads of the mirror image.

A head is stored under its last job, and counts from that job's departure from the first machine. A few jobs after a
change the heads in that form are the old ones again, so an update costs little more than reading the sequence.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.plain.times import padded
from blockshop.cpu.simd import (
    Vectors,
    at,
    bits,
    broadcast_table,
    gather,
    lane_count,
    last_lane,
    load,
    next_lanes,
    put,
    row,
    running_maximum,
    splat,
    store,
    store_for_spread,
    tiles,
)
from blockshop.problem.recurrence import step
from blockshop.support.compiler import inlined, outlined

STALE = -1


class Heads(NamedTuple):
    """One direction of a sequence. Job n stands for the empty prefix, and its head is all zeros."""

    m: int
    width: int  # of a row of `times` or `departures`
    times: NDArray[Any]  # [job, machine]
    departures: NDArray[Any]  # [job, machine]: the head that ends in the job, less its first entry
    broadcast_times: NDArray[Any]  # the same two, to be put into every lane
    broadcast_departures: NDArray[Any]
    summed_times: Vectors  # [job, tile of machines]: its times up to each machine
    departure_tiles: Vectors  # [job, tile of machines]: the memory of `departures`
    delays: NDArray[np.int64]  # [job]: how much later than the job ahead it leaves the first machine
    predecessors: NDArray[np.int32]  # [job]: the job from whose head its own was computed
    successors: NDArray[np.int32]  # [job]: the job whose head was computed from its own, or STALE
    last_jobs: NDArray[np.int32]  # [i]: the last of the first i jobs
    origins: NDArray[np.int64]  # [i]: when that job leaves the first machine


def empty_heads(times: NDArray[np.int64], dtype: np.dtype[Any]) -> Heads:
    n, m = times.shape
    table = padded(times, dtype)
    departures = np.zeros_like(table)
    return Heads(
        m,
        table.shape[1],
        table,
        departures,
        broadcast_times=broadcast_table(table),
        broadcast_departures=broadcast_table(departures),
        summed_times=tiles(table.cumsum(axis=1, dtype=dtype)),
        departure_tiles=tiles(departures),
        delays=np.zeros(n + 1, np.int64),
        predecessors=np.full(n + 1, STALE, np.int32),
        successors=np.full(n + 1, STALE, np.int32),
        last_jobs=np.full(n + 1, n, np.int32),
        origins=np.zeros(n + 1, np.int64),
    )


@outlined
def update_heads(heads: Heads, sequence: NDArray[np.int32], first: int, stride: int, length: int) -> None:
    """Make these the heads of the jobs at `first`, `first + stride` and so on."""
    previous = at(heads.last_jobs, 0)
    origin = 0
    for count in range(length):
        job = at(sequence, first + count * stride)
        if at(heads.successors, previous) != job or at(heads.predecessors, job) != previous:
            append(heads, previous, job)
        origin += at(heads.delays, job)
        put(heads.last_jobs, count + 1, job)
        put(heads.origins, count + 1, origin)
        previous = job


@inlined
def append(heads: Heads, previous: int, job: int) -> None:
    """Compute a job's head from that of the job ahead, with a machine in each lane.

    A job leaves a machine as if nothing blocked it, but later by the longest wait that this machine or an earlier one
    forces on it. After the last machine a row repeats its last entry, which blocks nothing.
    """
    ahead, own = row(heads.departure_tiles, previous), row(heads.departure_tiles, job)
    delay = step(0, at(row(heads.times, job), 0), at(row(heads.departures, previous), 1))
    waited = differences = splat(own, 0)
    last = heads.summed_times.shape[1] - 1
    for tile in range(last + 1):
        unblocked = step(0, load(row(heads.summed_times, job), tile), 0)
        next_is_free = next_lanes(load(ahead, tile), load(ahead, min(tile + 1, last)))
        waited = max(last_lane(waited), running_maximum(next_is_free - unblocked))
        departures = unblocked - delay + waited
        differences |= departures - load(own, tile)
        store(own, tile, departures)
        store_for_spread(row(heads.broadcast_departures, job), tile * lane_count(own), departures)
    put(heads.delays, job, delay)
    put(heads.predecessors, job, previous)
    put(heads.successors, previous, job)
    if bits(differences != 0):
        put(heads.successors, job, STALE)


@inlined
def row_after(heads: Heads, count: int) -> int:
    """Where the head of the first `count` jobs begins in `departures`, and the times of its last job in `times`."""
    return at(heads.last_jobs, count) * heads.width


@outlined
def gather_heads(heads: Heads, offsets: NDArray[np.int64], into: Vectors, first: int) -> None:
    """Into each lane, the head whose row begins at its offset."""
    gather(heads.departures, offsets, heads.m, into, first)


@inlined
def makespan_of(heads: Heads, count: int) -> int:
    return at(heads.origins, count) + at(heads.departures, row_after(heads, count) + heads.m - 1)
