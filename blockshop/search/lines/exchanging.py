"""Annealing by exchanges between two lines, for the makespan. It has the guide and the state of `annealing.py`.

A *sweep* draws two lines, the sizes of two segments, and a window of positions on the second line. It then goes along
the first, and tries each of its segments against all of the window. So after a change only the window's heads and tails
have to be renewed.
"""

from typing import NamedTuple

from blockshop.cpu.lines.columns import need_heads, need_tails
from blockshop.cpu.lines.crossing import (
    Segments,
    empty_segments,
    end_without,
    ends_with_each,
    ends_with_one,
    ends_with_tails_exchanged,
    gather_segments,
)
from blockshop.cpu.lines.plant import Plant, measure, put_together, take_apart, workspace_of
from blockshop.cpu.simd import at, bits, lane, lane_count, largest, load, lowest_bit, put, rest_of, row, store
from blockshop.problem.arithmetic import Row
from blockshop.problem.line_offers import END
from blockshop.problem.lines import LinesProblem
from blockshop.rules.randomness import below, exponential
from blockshop.rules.requests import NOWHERE, Run
from blockshop.search.lines.annealing import Annealer, floor_of, guide, guide_slope, keep_if_best
from blockshop.support.compiler import compiled, inlined, subroutine

_TAILS = -1  # as the size of both segments


class Exchanger(NamedTuple):
    """What the kernel works on."""

    annealer: Annealer
    segments: Segments
    has_equal_lines: int


class Sweep(NamedTuple):
    line: int
    size: int
    other_line: int
    other_size: int
    first: int  # of the window


def empty_exchanger(problem: LinesProblem, annealer: Annealer) -> Exchanger:
    return Exchanger(annealer, empty_segments(annealer.plant.addresses.records), int(len(set(problem.parts)) == 1))


@compiled
def exchange_between_lines(work: Exchanger, sweeps: int) -> int:
    """As `anneal_lines`."""
    annealer = work.annealer
    run, plant = annealer.runs[0], annealer.plant
    take_apart(plant, annealer.current, len(annealer.current))
    keep_if_best(annealer, run)
    made = 0
    while made < sweeps and run.best_cost > run.good_enough:
        go_along(work, run, draw_sweep(work, run))
        made += 1
    put_together(plant, annealer.current)
    return made


@inlined
def draw_sweep(work: Exchanger, run: Run) -> Sweep:
    plant = work.annealer.plant
    line = below(run, plant.lines)
    other_line = (line + 1 + below(run, plant.lines - 1)) % plant.lines
    size = other_size = 1 + below(run, 1 + below(run, run.longest_segment))
    if below(run, 100) < run.unequal_share:
        other_size -= 1
    if work.has_equal_lines and below(run, 100) < run.tail_share:
        size = other_size = _TAILS
    lanes = lane_count(plant.like.ends)
    positions = at(plant.lengths, other_line) - max(other_size, 0) + 1
    first = max(min(below(run, positions + lanes) - lanes, positions - lanes), 0)
    return Sweep(line, size, other_line, other_size, first)


@inlined
def go_along(work: Exchanger, run: Run, sweep: Sweep) -> None:
    plant, segments, first = work.annealer.plant, work.segments, sweep.first
    one, other = workspace_of(plant, sweep.line), workspace_of(plant, sweep.other_line)
    size, other_size = max(sweep.size, 0), max(sweep.other_size, 0)
    lanes = lane_count(one.ends)
    has_changed = True
    gap = int(sweep.size == _TAILS)  # to exchange whole lines would change nothing
    while gap + max(size, 1) <= at(plant.lengths, sweep.line):
        count = min(at(plant.lengths, sweep.other_line) - other_size + 1 - first, lanes)
        if count <= 0:
            break
        if has_changed:
            need_tails(one, gap + size)
            need_heads(other, first + count - 1)
            need_tails(other, first + other_size)
            gather_segments(segments, one, other, first, other_size)
        need_heads(one, gap)
        if sweep.size == _TAILS:
            ends, other_ends = ends_with_tails_exchanged(one, gap, segments, other, first)
        else:
            other_ends = ends_with_one(other, first, other_size, segments, one, gap, gap + size)
            if other_size:
                ends = ends_with_each(one, gap, gap + size, segments, other, first, other_size)
            else:
                ends = end_without(one, gap, gap + size)
        store(one.ends, 0, ends)
        store(other.ends, 0, other_ends)
        index = best_tolerable(plant, run, sweep, count)
        has_changed = index != NOWHERE and exchange(work.annealer, sweep, gap, first + index)
        if has_changed:
            keep_if_best(work.annealer, run)
        gap += 1


@inlined
def best_tolerable(plant: Plant, run: Run, sweep: Sweep, count: int) -> int:
    """The lane, among the first so many. The guide is convex, so its tangent rules out nearly all at once."""
    ends, other_ends = workspace_of(plant, sweep.line).ends, workspace_of(plant, sweep.other_line).ends
    end, other_end = at(row(plant.offers, sweep.line), END), at(row(plant.offers, sweep.other_line), END)
    limit = guide(run, end) + guide(run, other_end) + plant.lines * run.temperature * exponential(run)
    middle = max((end + other_end) / 2, floor_of(run))
    most_ends = 2 * middle + (limit - 2 * guide(run, middle)) / guide_slope(run, middle)
    most_growth = int(min(most_ends - end - other_end, largest(ends)))
    growths = (load(ends, 0) - end) + (load(other_ends, 0) - other_end)
    survivors = bits(growths <= most_growth) & ((1 << count) - 1)
    best = NOWHERE
    while survivors:
        index = lowest_bit(survivors)
        survivors &= survivors - 1
        value = guide(run, lane(ends, index)) + guide(run, lane(other_ends, index))
        if value <= limit:
            best = index
            limit = value
    return best


@subroutine
def exchange(annealer: Annealer, sweep: Sweep, gap: int, other_gap: int) -> bool:
    """Unless a line may not take its new jobs."""
    plant, line, other_line = annealer.plant, sweep.line, sweep.other_line
    end = at(plant.lengths, line) if sweep.size == _TAILS else gap + sweep.size
    other_end = at(plant.lengths, other_line) if sweep.size == _TAILS else other_gap + sweep.other_size
    if not (may_take(plant, other_line, line, gap, end) and may_take(plant, line, other_line, other_gap, other_end)):
        return False
    spare, other_jobs = annealer.removed, row(plant.jobs, other_line)
    for position in range(gap, end):
        put(spare, position - gap, at(row(plant.jobs, line), position))
    replace_segment(plant, line, gap, end, rest_of(other_jobs, other_gap), other_end - other_gap)
    replace_segment(plant, other_line, other_gap, other_end, spare, end - gap)
    return True


@inlined
def may_take(plant: Plant, line: int, giver: int, first: int, end: int) -> bool:
    allowed = 0
    for position in range(first, end):
        allowed += at(row(plant.allowed, line), at(row(plant.jobs, giver), position))
    return allowed == end - first


@inlined
def replace_segment(plant: Plant, line: int, first: int, end: int, new_jobs: Row, count: int) -> None:
    jobs, length = row(plant.jobs, line), at(plant.lengths, line)
    growth = count - (end - first)
    for position in range(length - 1, end - 1 if growth > 0 else length - 1, -1):
        put(jobs, position + growth, at(jobs, position))
    for position in range(end, length if growth < 0 else end):
        put(jobs, position + growth, at(jobs, position))
    for index in range(count):
        put(jobs, first + index, at(new_jobs, index))
    put(plant.lengths, line, length + growth)
    measure(plant, line)
