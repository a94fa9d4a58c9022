"""A sequence with its heads and its suffixes, and what one thread can tell from them.

A *suffix* is a row and a constant that bound what the last jobs cost: a tail and the end that their releases allow, or
the slopes and the intercept of a tangent. Suffixes are counted from the end, so they outlast any change before them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.gpu.general.tables import END, START, StackedTables, layout_of, pair_of
from blockshop.gpu.intrinsics import Row, at, entry, int32, int64
from blockshop.gpu.plain.heads import load
from blockshop.problem.appending import RELEASE, Passage, differentiate, joined, prepend_job, tangent_at
from blockshop.problem.recurrence import join
from blockshop.support.compiler import inlined


class Scratch(NamedTuple):
    """The arrays of `Sequence`, each with a first axis for the sequence. That of `bounds` is for the block."""

    heads: NDArray[Any]  # [gap, slot]
    costs: NDArray[np.int64]  # [gap]: of the jobs before it
    entries: NDArray[Any] | None  # [gap, slot]: of the job before it. None if they are the heads, or not needed
    suffixes: NDArray[Any]  # [number of jobs, slot]
    constants: NDArray[np.int64]  # [number of jobs]
    bounds: NDArray[np.int32] | None  # [target, thread]: see `as_kept`. None for the makespan, where they are exact


class Sequence(NamedTuple):
    tables: StackedTables
    jobs: NDArray[Any]
    length: int
    bounded: int  # the suffixes of up to so many jobs hold. With 0 the bounds are off, and every move is evaluated
    heads: NDArray[Any]
    costs: NDArray[np.int64]
    entries: NDArray[Any] | None
    suffixes: NDArray[Any]
    constants: NDArray[np.int64]
    bounds: NDArray[np.int32] | None


@inlined
def sequence_in(
    scratch: Scratch, index: int, block: int, tables: StackedTables, jobs: NDArray[Any], length: int, bounded: int
) -> Sequence:
    return Sequence(
        tables,
        jobs,
        int64(length),
        int64(bounded),
        at(scratch.heads, index),
        at(scratch.costs, index),
        at(scratch.entries, index),
        at(scratch.suffixes, index),
        at(scratch.constants, index),
        at(scratch.bounds, block),
    )


@inlined
def has_tails(sequence: Sequence) -> bool:
    """Or else it has tangents. The compiler knows which."""
    return sequence.bounds is None


@inlined
def as_kept(bound: int, cost: int) -> int:
    """How far a bound lies below the sequence's cost, cut to 32 bits. That keeps the order of bounds."""
    return int32(min(max(bound - cost, -(2**31)), 0))


@inlined
def job_before(sequence: Sequence, gap: int) -> int:
    return int64(at(sequence.jobs, gap - 1)) if gap else sequence.tables.constants[START]


@inlined
def job_after(sequence: Sequence, gap: int) -> int:
    return int64(at(sequence.jobs, gap)) if gap < sequence.length else sequence.tables.constants[END]


@inlined
def bound_with(sequence: Sequence, cost: int, head: Row, pair: int, suffix: Row, constant: int) -> int:
    """A lower bound on the cost of a prefix, then the setups of a pair, and then a suffix."""
    slots = layout_of(sequence.tables, len(head))
    setups = at(sequence.tables.setups, pair)
    if has_tails(sequence):
        return max(int64(joined(slots, head, setups, suffix, head[0])), constant)
    return tangent_at(slots, head, setups, suffix, cost + constant)


@inlined
def begin_suffix(row: Row, sequence: Sequence, gap: int, count: int) -> int:
    """Load the suffix of the last `count` jobs, to put the jobs before a gap in front of it. Returns its *value*.

    That of a tail is its constant, and that of a tangent is what it gives for the head at the gap.
    """
    load(row, at(sequence.suffixes, count))
    constant = at(sequence.constants, count)
    if has_tails(sequence):
        return constant
    tables = sequence.tables
    setups = at(tables.setups, pair_of(tables, job_before(sequence, gap), job_after(sequence, sequence.length - count)))
    return tangent_at(layout_of(tables, len(row)), at(sequence.heads, gap), setups, row, constant)


@inlined
def extend_suffix(row: Row, sequence: Sequence, position: int, behind: int, value: int) -> tuple[int, int]:
    """Put the job at a position in front of a suffix, which begins with the job `behind`. Gives value and constant."""
    tables = sequence.tables
    slots = layout_of(tables, len(row))
    job = int64(at(sequence.jobs, position))
    terms = at(tables.terms, job)
    if has_tails(sequence):
        setups = at(tables.setups, pair_of(tables, job, behind))
        span = prepend_job(slots, tables.mirrored_links, at(tables.times, job), setups, row, row)
        released_end = join(value, entry(terms, RELEASE), span)
        return released_end, released_end
    setups = at(tables.setups, pair_of(tables, job_before(sequence, position), job))
    product = differentiate(slots, _passage(sequence, sequence.entries, position, terms, setups), row, row)
    value += at(sequence.costs, position + 1) - at(sequence.costs, position)
    return value, value - product


@inlined
def _passage(sequence: Sequence, entries: NDArray[Any] | None, position: int, terms: Row, setups: Row) -> Passage:
    if entries is None:
        return Passage(terms, at(sequence.heads, position), setups, at(sequence.heads, position + 1))
    return Passage(terms, at(sequence.heads, position), setups, at(entries, position + 1))
