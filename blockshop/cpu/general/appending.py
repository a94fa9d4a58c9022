"""Appending a job on the CPU, in one sequence or in a vector of them. A job's row holds its times and its terms."""

from typing import Any

import numpy as np

from blockshop.cpu.simd import at, narrowest_type, rest_of, row
from blockshop.problem.appending import append_job
from blockshop.problem.arithmetic import Row, Time
from blockshop.problem.problem import Problem
from blockshop.problem.tables import Tables
from blockshop.support.compiler import inlined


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
    """Append a job behind another, in a single sequence."""
    setups, times = row(tables.setups, pair_of(tables, before, job)), row(tables.jobs, job)
    return append_job(tables, head, setups, times, rest_of(times, tables.m), new_head, None, None)
