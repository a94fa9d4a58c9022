"""Swapping two jobs, for any problem. A lane holds a partner of one job."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.general.appending import append, gather_jobs, gather_setups
from blockshop.cpu.general.lanes import Sequences, bound_with_suffix
from blockshop.cpu.simd import Lanes, Vectors, at, bits, lane, lane_count, load, put, row, store, vector_rows
from blockshop.problem.arithmetic import Row
from blockshop.support.compiler import inlined, subroutine


class Swaps(NamedTuple):
    """The functions here need `spread_sequence` done."""

    work: Sequences
    jobs: NDArray[np.int32]  # [position % 2, lane]: the last two of each swapped sequence
    job_row: Vectors  # [0, column]
    setups: Vectors | None  # [0, column]
    head: Vectors  # [0, slot]
    costs: Vectors  # one, to be read lane by lane


def empty_swaps(work: Sequences) -> Swaps:
    tables = work.tables
    job_row, setups, head = (vector_rows(table, 1, registers=1) for table in (tables.jobs, tables.setups, tables.jobs))
    return Swaps(work, np.zeros((2, work.lanes), np.int32), job_row, setups, head, work.bounds[:1].copy())


@subroutine
def best_swap(swaps: Swaps, length: int, source: int, lowest: int, highest: int, below: int) -> tuple[int, int]:
    """The first of the best partners from `lowest` to `highest`, and the change in cost, if it is less than `below`.

    Otherwise the change is 0.
    """
    width = lane_count(swaps.costs)
    cost = at(swaps.work.cost, 0)
    limit = cost + below
    partner = source
    for first in range(lowest, highest + 1, width):
        last = min(first + width - 1, highest)
        store(swaps.costs, 0, costs_of_swaps(swaps, length, source, first, last, limit))
        for index in range(last + 1 - first):
            if lane(swaps.costs, index) < limit:
                limit = lane(swaps.costs, index)
                partner = first + index
    return partner, 0 if partner == source else limit - cost


@subroutine
def costs_of_swaps(swaps: Swaps, length: int, source: int, first: int, last: int, limit: int) -> Lanes:
    """For the partners from `first` to `last`. If none is below the limit, they may be mere bounds that show it."""
    work = swaps.work
    start = min(source, first)
    end = max(source, last) + 1
    head = row(work.heads, start)
    cost = load(work.costs_before, start)
    position = start
    while True:
        setups = row(work.setups, position)
        job = row(work.job_rows, position)
        if source <= position <= source + 1 or first <= position <= last + 1:
            setups = row(swaps.setups, 0)
            job = row(swaps.job_row, 0)
            before = swapped_jobs(swaps, position - 1, source, first, last)
            jobs = swapped_jobs(swaps, position, source, first, last)
            gather_setups(work.gatherer, before, jobs, setups)
            gather_jobs(work.gatherer, jobs, job)
        if position >= end:
            bounds = bound_with_suffix(work.suffixes, work, position, cost, head, setups)
            if work.suffixes.is_exact or position == length or not bits(bounds < limit):
                return bounds
        cost += append(work.tables, head, setups, job, row(swaps.head, 0), None)
        head = row(swaps.head, 0)
        position += 1


@inlined
def swapped_jobs(swaps: Swaps, position: int, source: int, first: int, last: int) -> Row:
    """The job that each lane has at a position. Lanes beyond the last partner repeat it."""
    jobs = row(swaps.jobs, position & 1)
    for index in range(lane_count(swaps.costs)):
        partner = min(first + index, last)
        old_position = partner if position == source else source if position == partner else position
        put(jobs, index, at(row(swaps.work.jobs, old_position + 1), 0))
    return jobs
