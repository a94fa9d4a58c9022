"""Kernels for batches of sequences on a blocking line, in which each lane holds a sequence of its own."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.neighbourhoods import Batch
from blockshop.cpu.plain.times import lane_type, padded
from blockshop.cpu.simd import aligned_zeros, at, gather, lane, lane_count, load, put, row, splat, store, vectors
from blockshop.problem.problem import Problem
from blockshop.problem.recurrence import join, step
from blockshop.support.compiler import compiled, inlined, subroutine


class Scratch(NamedTuple):
    m: int
    times: NDArray[Any]  # [job, machine]
    mirrored_times: NDArray[Any]
    offsets: NDArray[np.int64]  # [lane]: a row to gather
    origins: NDArray[np.int64]  # [lane]: the moment from which the lane's head counts
    head: NDArray[Any]  # [machine]
    next_times: NDArray[Any]  # [machine]: those of the job that each lane appends
    own_times: NDArray[Any]  # [machine]: those of the job that each lane inserts
    results: NDArray[Any]  # a vector, to be read lane by lane
    tails: NDArray[Any]  # [position, machine]


def scratch(problem: Problem, positions: int) -> Scratch:
    """With room for the tails of so many positions."""
    m, dtype = problem.m, lane_type(problem)
    times = padded(problem.times, dtype)
    mirrored_times = padded(problem.times[:, ::-1], dtype)
    arrays = [vectors(count + times.shape[1], dtype, registers=1) for count in (0, 0, 0, 0, positions * m)]
    offsets, origins = aligned_zeros((2, arrays[0]["lanes"].shape[1]), np.int64)
    return Scratch(m, times, mirrored_times, offsets, origins, *arrays)


@subroutine
def gather_times(
    work: Scratch, times: NDArray[Any], batch: Batch, position: int, into: NDArray[Any], first: int
) -> None:
    """The times of the job at one position of each sequence. Lanes beyond the batch keep an old job."""
    for index in range(len(batch)):
        put(work.offsets, index, at(batch, index * batch.shape[1] + position) * times.shape[1])
    gather(times, work.offsets, work.m, into, first)


@inlined
def clear_head(work: Scratch) -> None:
    for k in range(work.m + 1):
        store(work.head, k, 0)
    for index in range(lane_count(work.head)):
        put(work.origins, index, 0)


@subroutine
def append_jobs(work: Scratch, times: NDArray[Any], batch: Batch, position: int) -> None:
    """Append the job at one position in each lane. The head then counts from its departure from the first machine."""
    gather_times(work, times, batch, position, work.next_times, 0)
    delay = step(0, load(work.next_times, 0), load(work.head, 1))
    departure = delay
    for k in range(1, work.m):
        departure = step(departure, load(work.next_times, k), load(work.head, k + 1))
        store(work.head, k, departure - delay)
    store(work.results, 0, delay)
    for index in range(lane_count(work.head)):
        put(work.origins, index, at(work.origins, index) + lane(work.results, index))


@compiled
def costs(work: Scratch, sequences: Batch, out: NDArray[np.int64]) -> None:
    lanes = lane_count(work.head)
    for first in range(0, len(sequences), lanes):
        batch = sequences[first : first + lanes]
        clear_head(work)
        for position in range(batch.shape[1]):
            append_jobs(work, work.times, batch, position)
        for index in range(len(batch)):
            out[first + index] = at(work.origins, index) + lane(work.head, (work.m - 1) * lanes + index)


@compiled
def insertions(work: Scratch, sequences: Batch, out: NDArray[np.int64]) -> None:
    """The last job of each sequence, placed before each of the others and last: tails going left, then heads."""
    m, lanes = work.m, lane_count(work.head)
    length = sequences.shape[1] - 1
    for first in range(0, len(sequences), lanes):
        batch = sequences[first : first + lanes]
        clear_head(work)
        for position in range(length, -1, -1):
            if position < length:
                append_jobs(work, work.mirrored_times, batch, position)
            for k in range(m):
                store(work.tails, position * m + k, load(work.head, m - 1 - k))
            for index in range(len(batch)):
                put(row(out, first + index), position, at(work.origins, index))

        gather_times(work, work.times, batch, length, work.own_times, 0)
        clear_head(work)
        for position in range(length + 1):
            if position > 0:
                append_jobs(work, work.times, batch, position - 1)
            departure = span = splat(work.head, 0)
            for k in range(m):
                departure = step(departure, load(work.own_times, k), load(work.head, k + 1))
                span = join(span, departure, load(work.tails, position * m + k))
            store(work.results, 0, span)
            for index in range(len(batch)):
                makespans = row(out, first + index)
                put(makespans, position, at(makespans, position) + at(work.origins, index) + lane(work.results, index))
