"""Heads and tails by a wavefront, as in `plain/wavefront.py`, and tangents.

Half of the warp renews the heads, and the other half the tails, which are the heads of the mirror image. Each thread
holds a few slots, and works one job behind the thread before it.

A waiting limit lets a later slot hold a job back in an earlier one, which no wavefront can follow. On such a line one
thread renews the heads, and then the suffixes.
"""

from typing import Any, NamedTuple

from numba import cuda
from numpy.typing import NDArray

from blockshop.gpu.general.sequence import (
    Sequence,
    begin_suffix,
    extend_suffix,
    has_tails,
    job_after,
    job_before,
)
from blockshop.gpu.general.tables import FIRST_COST, MAKESPAN_WEIGHT, layout_of, pair_of
from blockshop.gpu.intrinsics import HALF_WARP, THREADS, Row, anew, at, entry, int32, int64, of_thread
from blockshop.gpu.plain.heads import load, store
from blockshop.problem import arithmetic
from blockshop.problem.appending import RELEASE, append_job, cost_of_job
from blockshop.problem.arithmetic import Time, add, maximum
from blockshop.problem.recurrence import join, linked_step
from blockshop.support.compiler import inlined


class Member(NamedTuple):
    """A thread's place in the wavefront."""

    part: Row  # its slots of the row, from `new_part`
    is_mirrored: bool
    number: int
    is_last: bool
    slot: int  # its first
    direction: int  # in which the slots and the jobs follow each other


@inlined
def renew(row: Row, part: Row, sequence: Sequence, first_gap: int, first_count: int) -> None:
    """Renew the heads after a gap, and the suffixes of more jobs than `first_count`. Every thread calls it."""
    _begin(sequence, len(row))
    cuda.syncthreads()
    _renew_heads(row, part, sequence, sequence.tables.waits, first_gap, first_count)
    cuda.syncthreads()
    if not has_tails(sequence) or sequence.tables.waits is not None:
        if cuda.threadIdx.x == 0 and first_count < sequence.bounded:
            _renew_suffixes(row, sequence, first_count)
        cuda.syncthreads()


@inlined
def whole_cost(sequence: Sequence, slots: int) -> int:
    makespan = at(at(sequence.heads, sequence.length), slots - 1)
    return at(sequence.costs, sequence.length) + sequence.tables.constants[MAKESPAN_WEIGHT] * makespan


@inlined
def _begin(sequence: Sequence, slots: int) -> None:
    """The head and the suffix of no jobs."""
    tables = sequence.tables
    last_slope = 0 if has_tails(sequence) else tables.constants[MAKESPAN_WEIGHT]
    slot = anew(cuda.threadIdx.x)
    while slot < slots:
        sequence.heads[0, slot] = at(tables.first_heads, slot)
        sequence.suffixes[0, slot] = last_slope if slot == slots - 1 else 0
        slot = int32(slot + THREADS)
    if cuda.threadIdx.x == 0:
        sequence.costs[0] = tables.constants[FIRST_COST]
        sequence.constants[0] = 0


@inlined
def _renew_heads(row: Row, part: Row, sequence: Sequence, waits: Row | None, first_gap: int, first_count: int) -> None:
    if waits is None:
        _wavefront(part, sequence, len(row), first_gap, first_count)
    elif cuda.threadIdx.x == 0:
        _append_one_by_one(row, sequence, first_gap)


@inlined
def _append_one_by_one(row: Row, sequence: Sequence, first_gap: int) -> None:
    tables = sequence.tables
    slots = layout_of(tables, len(row))
    load(row, at(sequence.heads, first_gap))
    cost = at(sequence.costs, first_gap)
    for gap in range(first_gap, sequence.length):
        job = job_after(sequence, gap)
        setups = at(tables.setups, pair_of(tables, job_before(sequence, gap), job))
        times, terms = at(tables.times, job), at(tables.terms, job)
        cost += append_job(slots, row, setups, times, terms, row, at(sequence.entries, gap + 1), None)
        store(row, at(sequence.heads, gap + 1))
        sequence.costs[gap + 1] = cost


@inlined
def _renew_suffixes(row: Row, sequence: Sequence, first_count: int) -> None:
    value = begin_suffix(row, sequence, sequence.length - first_count, first_count)
    for count in range(first_count + 1, sequence.bounded + 1):
        position = sequence.length - count
        value, constant = extend_suffix(row, sequence, position, job_after(sequence, position + 1), value)
        sequence.constants[count] = constant
        store(row, at(sequence.suffixes, count))


@inlined
def _wavefront(part: Row, sequence: Sequence, slots: int, first_gap: int, first_count: int) -> None:
    """A side's `total` is what its jobs cost so far, or else the end that their releases allow."""
    tables, size = sequence.tables, len(part)
    team = slots // size
    thread = anew(cuda.threadIdx.x)
    member = _member(part, thread, team)
    is_mirrored = has_tails(sequence) and member.is_mirrored
    rows = sequence.suffixes if is_mirrored else sequence.heads
    first = first_count if is_mirrored else first_gap
    end = sequence.bounded if is_mirrored else sequence.length
    if member.number >= team or member.is_mirrored != is_mirrored:
        end = 0

    total = neighbour = 0
    for k in range(size):
        part[k] = 0
    if first < end:
        total = at(sequence.constants if is_mirrored else sequence.costs, first)
        neighbour = job_after(sequence, sequence.length - first) if is_mirrored else job_before(sequence, first)
        for k in range(size):
            part[k] = at(at(rows, first), member.slot + k * member.direction)

    most_jobs = max(sequence.length - first_gap, sequence.bounded - first_count if has_tails(sequence) else 0)
    count = int32(first - member.number)
    moment = part[0]
    for _ in range(int32(most_jobs + team - 1 if most_jobs else 0)):
        moment = of_thread(thread - 1, moment)
        is_working = int32(first) <= count < int32(end)
        job = neighbour
        if is_working:
            job = int64(at(sequence.jobs, sequence.length - 1 - count if is_mirrored else count))
        before, behind = (job, neighbour) if is_mirrored else (neighbour, job)
        setups = at(tables.setups, pair_of(tables, before, behind))
        release = at(at(tables.terms, job), RELEASE)
        count = int32(count + 1)
        if is_working:
            if member.number == 0:
                moment = maximum(_ready(sequence, member, setups, 0, part[0]), 0 if is_mirrored else release)
            moment = _step(sequence, member, job, count, 0, moment, _ready(sequence, member, setups, 1, part[1]))

        next_part = of_thread(thread + 1, part[0])
        if is_working:
            for k in range(1, size - 1):
                next_is_free = _ready(sequence, member, setups, k + 1, part[k + 1])
                moment = _step(sequence, member, job, count, k, moment, next_is_free)
            next_is_free = moment if member.is_last else _ready(sequence, member, setups, size, next_part)
            moment = _step(sequence, member, job, count, size - 1, moment, next_is_free)
            for k in range(size):
                at(rows, count)[member.slot + k * member.direction] = part[k]
            if member.is_last and is_mirrored:
                total = join(total, release, moment)
                sequence.constants[count] = total
            elif member.is_last:
                total += 0 if has_tails(sequence) else cost_of_job(at(tables.terms, job), moment)
                sequence.costs[count] = total
            neighbour = job


@inlined
def _member(part: Row, thread: int, team: int) -> Member:
    number = int32(thread % HALF_WARP)
    slot = number * len(part)
    if thread < HALF_WARP:
        return Member(part, False, number, number == team - 1, int32(slot), int32(1))
    return Member(part, True, number, number == team - 1, int32(team * len(part) - 1 - slot), int32(-1))


@inlined
def _ready(sequence: Sequence, member: Member, setups: Row, k: int, is_free: Time) -> Time:
    """When a member's slot, which is free from that moment, has been set up."""
    slot = member.slot + k * member.direction
    return add(is_free, _setup_of(setups, sequence.tables.setup_columns, slot))


@inlined
def _step(sequence: Sequence, member: Member, job: int, count: int, k: int, moment: Time, next_is_free: Time) -> Time:
    """Take a job through one of a member's slots, and return when it goes on."""
    tables, slot = sequence.tables, member.slot + k * member.direction
    link = _single(tables.mirrored_links if member.is_mirrored else tables.links, slot)
    onward, member.part[k] = linked_step(link, moment, at(at(tables.times, job), slot), next_is_free)
    arithmetic.store(at(sequence.entries, count), slot, onward)
    return onward


@inlined
def _setup_of(setups: Row, columns: NDArray[Any] | None, slot: int) -> Time:
    if columns is None:
        return _single(setups, slot)
    return _single(setups, at(columns, slot))


@inlined
def _single(row: Row | None, k: int) -> Time:
    """Like `entry`, but it loads no quad."""
    if row is None:
        return entry(row, k)
    return at(row, k)
