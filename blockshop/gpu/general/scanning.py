"""Bounds on all moves of a block of adjacent jobs, in O(m) each. A thread holds the block.

As the block moves right, the thread appends the jobs that it passes to a head of its own, and the sequence has the
suffixes. As it moves left, the thread puts them in front of a suffix of its own, and the sequence has the heads. All
threads are at the same target at once, so what they read of the sequence is broadcast.
"""

from typing import NamedTuple

from numba import cuda

from blockshop.gpu.block import least_of_block, precedes
from blockshop.gpu.general.sequence import (
    Sequence,
    as_kept,
    begin_suffix,
    bound_with,
    extend_suffix,
    job_after,
    job_before,
)
from blockshop.gpu.general.tables import append, layout_of, pair_of
from blockshop.gpu.intrinsics import Row, at, int32, int64
from blockshop.gpu.plain.heads import load
from blockshop.problem import arithmetic
from blockshop.problem.appending import append_job
from blockshop.rules.requests import NOWHERE, UNKNOWN
from blockshop.support.compiler import inlined


class Registers(NamedTuple):
    """A thread's rows."""

    passed: Row  # the head or the suffix that has the jobs which the block has passed
    head: Row  # behind the block
    times: Row  # of the block's first job
    terms: Row


@inlined
def scan(registers: Registers, sequence: Sequence, cost: int, source: int, size: int) -> tuple[int, int]:
    """The least bound on a move of the block at `source`, and the first target that has it. Every thread calls it.

    Those that hold no block give NOWHERE. Bounds that are not exact are all kept in the sequence, which costs `cost`.
    """
    lowest, _ = least_of_block(sequence.length if source == NOWHERE else source, 0)
    highest = -least_of_block(-source, 0)[0]
    job = 0 if source == NOWHERE else int64(at(sequence.jobs, source))
    load(registers.times, at(sequence.tables.times, job))
    load(registers.terms, at(sequence.tables.terms, job))
    least, favourite = _scan_left(registers, sequence, cost, source, size, highest)
    bound, target = _scan_right(registers, sequence, cost, source, size, lowest)
    if precedes(bound, target, least, favourite):
        return bound, target
    return least, favourite


@inlined
def _scan_left(
    registers: Registers, sequence: Sequence, cost: int, source: int, size: int, highest: int
) -> tuple[int, int]:
    least, favourite = UNKNOWN, NOWHERE
    if source == NOWHERE:
        return least, favourite
    suffix = registers.passed
    value = begin_suffix(suffix, sequence, source, sequence.length - source - size)
    behind = job_after(sequence, source + size)
    for target in range(int32(highest - 1), int32(-1), int32(-1)):
        if target < int32(source):
            value, constant = extend_suffix(suffix, sequence, target, behind, value)
            behind = int64(at(sequence.jobs, target))
            before = job_before(sequence, target)
            added, pair = _append_block(registers, sequence, source, size, at(sequence.heads, target), before, behind)
            bound = bound_with(sequence, at(sequence.costs, target) + added, registers.head, pair, suffix, constant)
            arithmetic.store(at(sequence.bounds, target), cuda.threadIdx.x, as_kept(bound, cost))
            if bound <= least:
                least, favourite = bound, target
    return least, favourite


@inlined
def _scan_right(
    registers: Registers, sequence: Sequence, cost: int, source: int, size: int, lowest: int
) -> tuple[int, int]:
    least, favourite = UNKNOWN, NOWHERE
    if source == NOWHERE:
        return least, favourite
    tables, head = sequence.tables, registers.passed
    load(head, at(sequence.heads, source))
    cost_before = at(sequence.costs, source)
    before = job_before(sequence, source)
    for target in range(int32(lowest + 1), int32(sequence.length - size + 1)):
        if target > int32(source):
            gap = target + size
            job = int64(at(sequence.jobs, gap - 1))
            cost_before += append(head, tables, before, job)
            before = job
            added, pair = _append_block(registers, sequence, source, size, head, before, job_after(sequence, gap))
            suffix, constant = (
                at(sequence.suffixes, sequence.length - gap),
                at(sequence.constants, sequence.length - gap),
            )
            bound = bound_with(sequence, cost_before + added, registers.head, pair, suffix, constant)
            arithmetic.store(at(sequence.bounds, target), cuda.threadIdx.x, as_kept(bound, cost))
            if bound < least:
                least, favourite = bound, target
    return least, favourite


@inlined
def _append_block(
    registers: Registers, sequence: Sequence, source: int, size: int, head: Row, before: int, behind: int
) -> tuple[int, int]:
    """Put the block between two jobs, and fill `registers.head`. Gives what it adds to a sum, and the pair after it."""
    tables = sequence.tables
    slots = layout_of(tables, len(registers.head))
    job = int64(at(sequence.jobs, source))
    setups = at(tables.setups, pair_of(tables, before, job))
    cost = append_job(slots, head, setups, registers.times, registers.terms, registers.head, None, None)
    for position in range(int32(source + 1), int32(source + size)):
        before = job
        job = int64(at(sequence.jobs, position))
        cost += append(registers.head, tables, before, job)
    return cost, pair_of(tables, job, behind)
