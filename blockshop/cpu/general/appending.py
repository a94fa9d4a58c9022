"""Appending a job on the CPU, in one sequence or in a vector of them. A job's row holds its times and its terms."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.simd import aligned_zeros, at, gather, lane_count, load, narrowest_type, put, rest_of, row, store
from blockshop.problem.appending import RELEASE, append_job, prepend_job
from blockshop.problem.arithmetic import Row, Time
from blockshop.problem.problem import Problem
from blockshop.problem.recurrence import join
from blockshop.problem.tables import Tables
from blockshop.support.compiler import inlined, subroutine


class Gatherer(NamedTuple):
    """It brings a row of the tables into each lane."""

    tables: Tables
    offsets: NDArray[np.int64]  # [lane]: where its row begins


def gatherer_for(tables: Tables, lanes: int) -> Gatherer:
    return Gatherer(tables, aligned_zeros((lanes,), np.int64))


def lane_type(problem: Problem) -> np.dtype[Any]:
    """Lanes hold moments from time 0, whole costs and positions. The largest number stands for none."""
    return narrowest_type(max(problem.largest_cost, problem.horizon, problem.n + 1) + 1)


def wide_tables(problem: Problem) -> Tables:
    """In at least 32 bits, for kernels that would gain too little from 16 to be compiled for them."""
    return problem.tables(np.promote_types(lane_type(problem), np.int32))


@inlined
def pair_of(tables: Tables, before: int, after: int) -> int:
    """The row of `tables.setups` between two jobs."""
    return at(tables.families, before) * tables.family_count + at(tables.families, after)


@inlined
def append(tables: Tables, head: Row, setups: Row, job: Row, new_head: Row, entries: Row) -> Time:
    return append_job(tables, head, setups, job, rest_of(job, tables.m), new_head, entries, None)


@inlined
def append_behind(tables: Tables, head: Row, before: int, job: int, new_head: Row) -> int:
    """Append a job behind another: the same two in all lanes, if there are lanes."""
    setups, times = row(tables.setups, pair_of(tables, before, job)), row(tables.jobs, job)
    return append_job(tables, head, setups, times, rest_of(times, tables.m), new_head, None, None)


@inlined
def prepend_before(tables: Tables, tail: Row, job: int, after: int, new_tail: Row) -> None:
    """The same for a tail. Its entry after the last slot is how soon its jobs can end, given their releases."""
    m, setups, times = tables.m, row(tables.setups, pair_of(tables, job, after)), row(tables.jobs, job)
    span = prepend_job(tables, tables.mirrored_links, times, setups, tail, new_tail)
    store(new_tail, m, join(load(tail, m), load(times, m + RELEASE), span))


@subroutine
def gather_jobs(gatherer: Gatherer, jobs: Row, into: Row) -> None:
    """The rows of a job for each lane."""
    tables, offsets = gatherer.tables, gatherer.offsets
    width = tables.jobs.shape[1]
    for index in range(lane_count(into)):
        put(offsets, index, at(jobs, index) * width)
    gather(tables.jobs, offsets, width, into, 0)


@subroutine
def gather_setups(gatherer: Gatherer, before: Row, after: Row, into: Row) -> None:
    """The setups between two jobs for each lane."""
    if into is None:
        return
    tables, offsets = gatherer.tables, gatherer.offsets
    width = tables.setups.shape[1]
    for index in range(lane_count(into)):
        put(offsets, index, pair_of(tables, at(before, index), at(after, index)) * width)
    gather(tables.setups, offsets, tables.setup_count, into, 0)
