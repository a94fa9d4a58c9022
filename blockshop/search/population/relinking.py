"""Path relinking (Glover, 1997): a child is one parent, moved towards the other by swaps of segments.

Each swap gives some job the successor that it has in the guiding parent, at the least estimated cost.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.neighbourhoods import set_sequence
from blockshop.cpu.plain.insertion import search_workspace
from blockshop.cpu.plain.segments import NO_GAP, Joins, close_cycle, cut_at, empty_joins, spread_over_lanes
from blockshop.cpu.simd import at, lane, put, set_lane
from blockshop.problem.cuts import in_order
from blockshop.problem.problem import Problem
from blockshop.rules.editing import swap_segments
from blockshop.rules.randomness import below
from blockshop.rules.requests import CANDIDATE, UNKNOWN, Rows, Run
from blockshop.search.population.recreating import mark_around
from blockshop.search.task import Jobs
from blockshop.support.compiler import compiled, inlined, subroutine
from blockshop.support.packing import packed

CUTS_COMPARED = 6  # a swap is the best of this many


class Relinking(NamedTuple):
    """Job n stands for both ends of a sequence."""

    joins: Joins
    bonus: int  # what a pair of neighbours is worth if the guide has it too
    successors: NDArray[np.int32]  # [job]: in the guide
    positions: NDArray[np.int32]  # [job]: in the child
    differing_gaps: NDArray[np.int32]  # those between two jobs that are no neighbours in the guide


def empty_relinking(problem: Problem, bonus: int) -> Relinking:
    joins = empty_joins(search_workspace(problem))
    return packed(Relinking(joins, bonus, *np.zeros((3, problem.n + 1), np.int32)))


@compiled
def relink(scratch: Relinking, runs: NDArray[Any], rows: Rows, guide: Jobs, swaps: int) -> None:
    """Move a walk's candidate towards the guide."""
    run, n = runs[0], len(guide)
    previous = n
    for position in range(n):
        put(scratch.successors, previous, at(guide, position))
        previous = at(guide, position)
    put(scratch.successors, previous, n)

    for _ in range(swaps):
        differing = compare_with_guide(scratch, rows[CANDIDATE], n)
        first, middle, end = cheapest_swap(scratch, run, n, differing)
        if end:
            swap_segments(rows, first, middle, end)
            mark_around(run, rows, first)
            mark_around(run, rows, first + end - middle)
            mark_around(run, rows, end)


@inlined
def guided_gap(scratch: Relinking, gap: int) -> int:
    """The gap before the job that, in the guide, follows the job before this gap."""
    return at(scratch.positions, at(scratch.successors, at(scratch.joins.work.heads.last_jobs, gap)))


@subroutine
def compare_with_guide(scratch: Relinking, child: Jobs, n: int) -> int:
    """List the gaps that differ from the guide's, and return their number. The others become dearer to cut."""
    joins = scratch.joins
    set_sequence(joins.work, child, n)
    spread_over_lanes(joins, n)
    for position in range(n):
        put(scratch.positions, at(child, position), position)
    put(scratch.positions, n, n)
    differing = 0
    for gap in range(n + 1):
        if guided_gap(scratch, gap) == gap:
            set_lane(joins.present, gap, lane(joins.present, gap) - scratch.bonus)
        else:
            put(scratch.differing_gaps, differing, gap)
            differing += 1
    return differing


@subroutine
def cheapest_swap(scratch: Relinking, run: Run, n: int, differing: int) -> tuple[int, int, int]:
    """The cuts of the best among a few random swaps that follow the guide, or zeros."""
    joins = scratch.joins
    best_estimate = UNKNOWN
    first = middle = end = 0
    for _ in range(min(CUTS_COMPARED, differing)):
        a = at(scratch.differing_gaps, below(run, differing))
        b = guided_gap(scratch, a)
        cut_at(joins, n, a)
        for gap in range(n + 1):
            pairs_gained = (guided_gap(scratch, gap) == a) + (guided_gap(scratch, b) == gap)
            set_lane(joins.back, gap, lane(joins.back, gap) - pairs_gained * scratch.bonus)
        c, estimate = close_cycle(joins, n, a, b)
        if c != NO_GAP and estimate < best_estimate:
            best_estimate = estimate
            first, middle, end = in_order(a, b, c)
    return first, middle, end
