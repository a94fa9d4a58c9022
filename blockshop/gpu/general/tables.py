"""Problems' tables on a device, and appending a job in one thread's row."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.gpu.intrinsics import QUAD, Row, at, entry, width_for
from blockshop.problem import arithmetic
from blockshop.problem.appending import NO_STATION, TERMS, append_job
from blockshop.problem.problem import Problem
from blockshop.support.compiler import compiles_as, inlined

START, END, FAMILY_COUNT, FIRST_COST, MAKESPAN_WEIGHT = range(5)  # the constants of a problem

compiles_as(arithmetic.select, "cuda", arithmetic.select)
compiles_as(arithmetic.in_lanes_of, "cuda", arithmetic.in_lanes_of)
compiles_as(arithmetic.load, "cuda", lambda row, k: entry(row, k))
compiles_as(arithmetic.store, "cuda", arithmetic.store)


class Layout(NamedTuple):
    """The slots, as the functions of `problem/appending.py` take them."""

    m: int
    links: NDArray[np.int32] | None
    waits: NDArray[Any] | None
    setup_columns: NDArray[np.int32] | None


class StackedTables(NamedTuple):
    """The tables of several problems, each with a first axis for the problem. In `tables_at` that axis is gone.

    Rows are filled up with slots that take no time, which come last and so delay nobody.
    """

    times: NDArray[Any]  # [job, slot]
    terms: NDArray[np.int64]  # [job, column]
    families: NDArray[np.int32]  # [job]
    setups: NDArray[Any] | None  # [pair of families, column]
    setup_columns: NDArray[np.int32] | None  # [slot]
    links: NDArray[np.int32] | None  # [slot]
    mirrored_links: NDArray[np.int32] | None
    waits: NDArray[Any] | None  # two for each slot
    first_heads: NDArray[Any]  # [slot]
    constants: NDArray[np.int64]


def stacked_tables(problems: Sequence[Problem]) -> StackedTables:
    """On the host."""
    tables = [problem.tables() for problem in problems]
    dtype = np.int32 if max(map(_largest_entry, problems)) <= np.iinfo(np.int32).max else np.int64
    slots = width_for(max(one.m for one in tables))
    setup_count = slots
    columns = None
    if any(one.setup_columns is not None for one in tables):
        setup_count = max(one.setup_count for one in tables) + 1  # with a column of zeros for the slots that are added
        columns = np.full((len(tables), slots), setup_count - 1, np.int32)
        for row, one in zip(columns, tables, strict=True):
            if one.setups is not None:
                row[: one.m] = np.arange(one.m) if one.setup_columns is None else one.setup_columns
    setups = [None if one.setups is None else one.setups[:, : one.setup_count] for one in tables]
    return StackedTables(
        _stacked([one.jobs[:, : one.m] for one in tables], dtype, slots),
        _stacked([one.jobs[:, one.m : one.m + TERMS] for one in tables], np.int64, QUAD),
        _stacked([one.families for one in tables], np.int32),
        _stacked(setups, dtype, setup_count + -setup_count % QUAD),
        columns,
        _stacked([one.links for one in tables], np.int32, slots),
        _stacked([one.mirrored_links for one in tables], np.int32, slots),
        _stacked([_waits_of(problem, dtype) for problem in problems], dtype, 2 * slots, NO_STATION),
        _stacked([one.first_head for one in tables], dtype, slots),
        np.array([[one.start, one.end, one.family_count, one.first_cost, one.makespan_weight] for one in tables]),
    )


def _largest_entry(problem: Problem) -> int:
    """Of a row, which holds moments or slopes."""
    weight = 0 if problem.weights is None else sum(problem.weights.tolist())
    return max(problem.horizon, weight + problem.makespan_weight)


def _waits_of(problem: Problem, dtype: Any) -> NDArray[Any] | None:
    return problem.slots.waits(problem.line.max_wait, dtype) if problem.line.max_wait else None


def _stacked(arrays: list[Any], dtype: Any, width: int = 0, filling: int = 0) -> Any:
    """The arrays filled up to one shape, and to at least this width. None if they all are."""
    present = [array for array in arrays if array is not None]
    if not present:
        return None
    *shape, widest = np.max([array.shape for array in present], axis=0)
    stack = np.full((len(arrays), *shape, max(widest, width)), filling, dtype)
    for index, array in enumerate(arrays):
        if array is not None:
            stack[index][tuple(map(slice, array.shape))] = array
    return stack


@inlined
def tables_at(tables: StackedTables, problem: int) -> StackedTables:
    return StackedTables(
        at(tables.times, problem),
        at(tables.terms, problem),
        at(tables.families, problem),
        at(tables.setups, problem),
        at(tables.setup_columns, problem),
        at(tables.links, problem),
        at(tables.mirrored_links, problem),
        at(tables.waits, problem),
        at(tables.first_heads, problem),
        at(tables.constants, problem),
    )


@inlined
def layout_of(tables: StackedTables, slots: int) -> Layout:
    return Layout(slots, tables.links, tables.waits, tables.setup_columns)


@inlined
def pair_of(tables: StackedTables, before: int, job: int) -> int:
    """The row of the setups between two jobs."""
    return at(tables.families, before) * tables.constants[FAMILY_COUNT] + at(tables.families, job)


@inlined
def append(row: Row, tables: StackedTables, before: int, job: int) -> int:
    """Append a job behind another, and return what it adds to a sum."""
    slots = layout_of(tables, len(row))
    setups = at(tables.setups, pair_of(tables, before, job))
    return append_job(slots, row, setups, at(tables.times, job), at(tables.terms, job), row, None, None)


@inlined
def makespan_term(row: Row, tables: StackedTables) -> int:
    return tables.constants[MAKESPAN_WEIGHT] * row[len(row) - 1]
