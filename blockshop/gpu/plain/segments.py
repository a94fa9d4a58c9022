"""Swaps of two adjacent segments, chosen as `cpu/plain/segments.py` chooses them. A thread holds a gap."""

from numba import cuda

from blockshop.gpu.block import least_of_block, precedes
from blockshop.gpu.intrinsics import THREADS, Row, anew, at, entry, int32, int64, read_anew
from blockshop.gpu.plain.heads import FORWARD, MIRRORED, Sides, append, load, makespan_of, makespan_of_join, origin_of
from blockshop.problem.cuts import LEVEL_SAMPLES, go_round, in_order, sampled_machine
from blockshop.problem.recurrence import join
from blockshop.rules.requests import MOST_NEIGHBOURS, UNKNOWN, Run
from blockshop.support.compiler import inlined


@inlined
def improving_swap(row: Row, sides: Sides, run: Run, a: int) -> tuple[int, int, int, int]:
    """The first swap that cuts at gap a and improves: its cuts in order, and the change, which is 0 if there is none.

    Every thread must call it, and all get the same answer.
    """
    makespan = int64(makespan_of(sides))
    own_fit = makespan - level_of(sides, run.machines, a)
    fit = -UNKNOWN
    b = 0
    for _ in range(int32(MOST_NEIGHBOURS)):
        fit, b = next_best_fit(sides, run.machines, a, fit, b)
        if fit == UNKNOWN or fit - own_fit > run.worst_fit:
            break
        closing, c = close_cycle(sides, a, b)
        if closing != UNKNOWN and makespan_of_join(sides, a, b) + closing - 3 * makespan < run.worst_estimate:
            first, middle, end = in_order(a, b, c)
            change = makespan_after_swap(row, sides, int32(first), int32(middle), int32(end)) - makespan
            if change < 0:
                return first, middle, end, change
    return 0, 0, 0, 0


@inlined
def level_of(sides: Sides, machines: int, gap: int) -> int:
    """About the mean of a tail. In the mirror image, the machines that pad a row come first."""
    tail = at(at(sides.heads, MIRRORED), sides.length - gap)
    total = 0
    for sample in range(LEVEL_SAMPLES):
        total += int64(entry(tail, sides.machines - machines + sampled_machine(sample, machines)))
    return total // LEVEL_SAMPLES + origin_of(sides, MIRRORED, sides.length - gap)


@inlined
def next_best_fit(sides: Sides, machines: int, a: int, last_fit: int, last_gap: int) -> tuple[int, int]:
    """Of the tails that fit the head at a less well than the last one tried, the best: its fit and its gap."""
    best = UNKNOWN
    b = 0
    for gap in range(anew(cuda.threadIdx.x), sides.length + 1, THREADS):
        read_anew()
        fit = makespan_of_join(sides, a, gap) - level_of(sides, machines, gap)
        if gap != a and fit < best and precedes(last_fit, last_gap, fit, gap):
            best = fit
            b = gap
    return least_of_block(best, b)


@inlined
def close_cycle(sides: Sides, a: int, b: int) -> tuple[int, int]:
    """The least sum of the two joins that a third cut brings, and that cut."""
    best = UNKNOWN
    c = 0
    for gap in range(anew(cuda.threadIdx.x), sides.length + 1, THREADS):
        if go_round(a, b, gap):
            read_anew()
            closing = makespan_of_join(sides, b, gap) + makespan_of_join(sides, gap, a)
            if closing < best:
                best = closing
                c = gap
    return least_of_block(best, c)


@inlined
def makespan_after_swap(row: Row, sides: Sides, first: int, middle: int, end: int) -> int:
    load(row, at(at(sides.heads, FORWARD), first))
    position = middle
    while True:  # to the end, and on from the first
        append(row, at(at(sides.times, FORWARD), at(at(sides.jobs, FORWARD), position)))
        position = first if position + 1 == end else int32(position + 1)
        if position == middle:
            break
    tail = at(at(sides.heads, MIRRORED), sides.length - end)
    span = row[0]
    for k in range(len(row)):
        span = join(span, row[k], entry(tail, len(row) - 1 - k))
    return int64(span) + origin_of(sides, FORWARD, first) + origin_of(sides, MIRRORED, sides.length - end)
