"""A problem's tables on the CPU, and appending a job, in one sequence or in a vector of them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.plain.table import narrowest_type
from blockshop.cpu.simd import TILE_BYTES, at, load, row, store
from blockshop.problem.arithmetic import Time, maximum
from blockshop.problem.problem import Problem
from blockshop.problem.recurrence import linked_step
from blockshop.problem.tables import ORIGIN, RELEASE, WEIGHT, tables_of
from blockshop.support.compiler import inlined

Row = Any  # a row of integers or of vectors, or None for one of zeros


class Line(NamedTuple):
    """Every row is as wide as `jobs`. Those of heads and setups have a 0 after the last slot, which blocks nothing."""

    m: int  # the number of slots
    end: int  # the job that stands for the end of a sequence
    start: int  # and the one for its start
    jobs: NDArray[Any]  # [job]: its time in each slot, and then its terms
    families: NDArray[np.int64]
    family_count: int
    setups: NDArray[Any] | None  # [pair of families, slot]
    links: NDArray[np.int64] | None
    first_head: NDArray[np.int64]
    first_cost: int
    makespan_weight: int
    has_releases: int


def lane_type(problem: Problem) -> np.dtype[Any]:
    """Lanes hold moments from time 0, whole costs and positions. The largest number stands for none."""
    return narrowest_type(max(problem.largest_cost, problem.horizon, problem.n + 1) + 1)


def line_of(problem: Problem, dtype: np.dtype[Any]) -> Line:
    tables = tables_of(problem)
    m = tables.times.shape[1]
    columns = m + tables.terms.shape[1]
    width = columns + -columns % (TILE_BYTES // dtype.itemsize)

    def widened(table: NDArray[np.int64]) -> NDArray[Any]:
        return np.pad(table, ((0, 0), (0, width - table.shape[1])))

    return Line(
        m,
        end=problem.n,
        start=problem.n + 1,
        jobs=widened(np.hstack([tables.times, tables.terms])).astype(dtype, order="C"),
        families=tables.families,
        family_count=1 if tables.setups is None else len(tables.setups),
        setups=None if tables.setups is None else widened(tables.setups.reshape(-1, m)).astype(dtype, order="C"),
        links=tables.links,
        first_head=widened(tables.first_head[None])[0],
        first_cost=problem.past.cost if problem.past else 0,
        makespan_weight=problem.objective.makespan_weight,
        has_releases=int(problem.releases is not None),
    )


@inlined
def pair_of(line: Line, before: int, after: int) -> int:
    """The row of `line.setups` between two jobs."""
    return at(line.families, before) * line.family_count + at(line.families, after)


@inlined
def append(line: Line, head: Row, setups: Row, job: Row, new_head: Row, entries: Row) -> Time:
    """Append a job to a head, which may be the new one too, and return what the job adds to a sum.

    `entries` gets the moments at which the job goes on from each slot.
    """
    m = line.m
    moment = maximum(load(head, 0) + load(setups, 0), load(job, m + RELEASE))
    for k in range(m):
        next_is_free = load(head, k + 1) + load(setups, k + 1)
        moment, is_free = linked_step(load(line.links, k), moment, load(job, k), next_is_free)
        store(new_head, k, is_free)
        store(entries, k, moment)
    return load(job, m + WEIGHT) * maximum(moment - load(job, m + ORIGIN), 0)


@inlined
def append_one(line: Line, head: Row, before: int, job: int) -> int:
    """Append a job behind another, to the head of a single sequence."""
    return append(line, head, row(line.setups, pair_of(line, before, job)), row(line.jobs, job), head, None)
