"""Kernels that keep only the head of a sequence: appending to many prefixes, and one sequence on many instances."""

from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.general.appending import (
    Gatherer,
    append,
    gather_jobs,
    gather_setups,
    gatherer_for,
    lane_type,
    wide_tables,
)
from blockshop.cpu.simd import (
    Vectors,
    at,
    column,
    lane,
    lane_count,
    load,
    put,
    rest_of,
    row,
    splat,
    store,
    vector_rows,
    vectors,
)
from blockshop.problem.appending import TERMS
from blockshop.problem.arithmetic import Row
from blockshop.problem.batches import HEAD, LAST_JOB, NO_JOB, SUM, departure_slots
from blockshop.problem.problem import Problem
from blockshop.problem.tables import Tables
from blockshop.support.compiler import compiled, inlined

Integers = NDArray[np.int64]


class Appender(NamedTuple):
    """A lane holds a sequence."""

    gatherer: Gatherer
    n: int
    departure_slots: Integers  # [machine]
    jobs: NDArray[np.int32]  # [lane]: the job to append, as its row in the tables
    jobs_before: NDArray[np.int32]
    job_row: Vectors  # [0, column]
    setups: Vectors | None  # [0, column]


def empty_appender(problem: Problem) -> Appender:
    tables = wide_tables(problem)
    job_row = vector_rows(tables.jobs, 1, registers=1)
    lanes = job_row["lanes"].shape[-1]
    return Appender(
        gatherer_for(tables, lanes),
        problem.n,
        departure_slots(problem),
        jobs=np.zeros(lanes, np.int32),
        jobs_before=np.zeros(lanes, np.int32),
        job_row=job_row,
        setups=vector_rows(tables.setups, 1, registers=1),
    )


@compiled
def extend(
    work: Appender, numbers: Integers, used: Integers, which: NDArray[np.int32], jobs: Integers, departures: Integers
) -> int:
    """Append each row of jobs to its prefix, in place. Returns a row with an unknown or repeated job, or else -1.

    `departures` is indexed `[sequence, position, machine]`, or has no rows.
    """
    tables, lanes, last_jobs = work.gatherer.tables, lane_count(work.job_row), row(numbers, LAST_JOB)
    job_row, setups = row(work.job_row, 0), row(work.setups, 0)
    for first in range(0, len(jobs), lanes):
        count = min(lanes, len(jobs) - first)
        sums = column(numbers, first, work.job_row)
        head = rest_of(sums, HEAD)
        for position in range(jobs.shape[1]):
            for index in range(count):
                number = first + index
                job, before = at(row(jobs, number), position), at(last_jobs, number)
                if not take_job(row(used, number), job, work.n):
                    return number
                first_row = at(which, number) * work.n
                put(work.jobs, index, first_row + job)
                put(work.jobs_before, index, tables.start if before == NO_JOB else first_row + before)
                put(last_jobs, number, job)
            gather_jobs(work.gatherer, work.jobs, job_row)
            gather_setups(work.gatherer, work.jobs_before, work.jobs, setups)
            store(sums, SUM, load(sums, SUM) + append(tables, head, setups, job_row, head, None))
            for number in range(first, min(first + count, len(departures))):
                for machine, slot in enumerate(work.departure_slots):
                    departures[number, position, machine] = at(row(numbers, HEAD + slot), number)
    return -1


@inlined
def take_job(used: Row, job: int, n: int) -> bool:
    """Whether it is known and not used yet. From now on it is."""
    if np.uint64(job) >= np.uint64(n):
        return False
    word, bit = at(used, job >> 6), 1 << (job & 63)
    put(used, job >> 6, word | bit)
    return word & bit == 0


class Scenarios(NamedTuple):
    """A lane holds an instance of a stack without setups."""

    tables: Tables
    n: int
    jobs: Vectors  # [vector of instances and job, column]


def scenarios_of(problem: Problem) -> Scenarios:
    tables = problem.tables(lane_type(problem))
    lanes = vectors(1, tables.jobs.dtype)["lanes"].size
    n, columns = problem.n, tables.m + TERMS
    by_member = tables.jobs[: tables.end, :columns].reshape(problem.members, n * columns)
    jobs = vectors(ceil(problem.members / lanes) * n * columns, tables.jobs.dtype)
    for group, room in enumerate(jobs["lanes"].reshape(-1, n * columns, lanes)):
        members = by_member[group * lanes : (group + 1) * lanes]
        room[:, : len(members)] = members.T
    return Scenarios(tables, n, jobs.reshape(-1, columns))


@compiled
def costs_in_each(work: Scenarios, sequence: NDArray[np.int32], head: Vectors, out: Integers) -> None:
    """The cost of one sequence in each instance. `head` is scratch."""
    tables, lanes = work.tables, lane_count(head)
    for group in range((len(out) + lanes - 1) // lanes):
        for k in range(tables.m):
            store(head, k, 0)
        cost = splat(head, 0)
        for job in sequence:
            cost += append(tables, head, None, row(work.jobs, group * work.n + job), head, None)
        store(head, 0, cost + load(head, tables.m - 1) * tables.makespan_weight)
        for index in range(min(lanes, len(out) - group * lanes)):
            put(out, group * lanes + index, lane(head, index))
