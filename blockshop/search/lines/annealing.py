"""Ruin and recreate on several lines, as simulated annealing.

A step takes a few strings of jobs out, and puts each job back where it adds least. For the makespan, a descent
follows on the lines that it has changed.

The makespan changes only with the last line, and so would leave the search blind to the others. A smooth *guide*
stands in for it: each line costs a share of its end, and the square of what that lies above a level, which is a little
below the best makespan.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.lines.descent import Scans, descend, empty_scans
from blockshop.cpu.lines.plant import (
    Plant,
    ask_for_offer,
    empty_plant,
    makespan_of,
    measure,
    put_together,
    remove,
    take_apart,
    take_offer,
    whole_cost,
)
from blockshop.cpu.simd import at, put, row
from blockshop.problem.line_offers import END, NEW_END, NEW_SUM, NO_LINE, NO_OFFER, POSITION, SUM
from blockshop.problem.lines import LinesProblem
from blockshop.problem.problem import Integers
from blockshop.rules.randomness import below, exponential
from blockshop.rules.requests import Run
from blockshop.support.compiler import compiled, inlined, subroutine

STATE = np.dtype(
    [
        # The settings.
        ("most_strings", np.int64),
        ("longest_string", np.int64),
        ("open_share", np.int64),  # percent of the jobs, which may go to a line that the step has not changed
        ("reach", np.int64),  # a job is tried at most so far from where it would stand as it did on its old line
        ("longest_segment", np.int64),  # this and the next two are for `exchanging.py`
        ("unequal_share", np.int64),  # percent
        ("tail_share", np.int64),  # percent
        ("margin", np.float64),  # in depths: a step that ends at most so far above its tolerance gets a descent
        ("depth", np.float64),  # of the level, below the best makespan
        ("slope", np.float64),  # of the guide, below the level. At the best makespan it is 1
        ("cooling", np.float64),  # what the temperature is multiplied by when a step that costs more is made
        ("warming", np.float64),  # and when it is not
        ("hottest", np.float64),
        ("good_enough", np.int64),
        # Where the search stands.
        ("random_state", np.uint64),
        ("temperature", np.float64),
        ("best_cost", np.int64),
        ("best_makespan", np.int64),
        ("removed", np.int64),
    ],
    align=True,
)
_FLOOR = 3  # times the depth
_UNTOUCHED = -1
_WHOLE_LINE = 2**16  # in `Annealer.places`


class Annealer(NamedTuple):
    """What the kernel works on."""

    runs: NDArray[Any]  # one record
    plant: Plant
    scans: Scans | None
    current: NDArray[np.int32]  # with seams, as is the next
    best: NDArray[np.int32]
    removed: NDArray[np.int32]
    places: Integers  # [job]: how far along its line it stood

    # The lines that a step has changed, as they were before.
    old_jobs: NDArray[np.int32]  # [line, position]
    old_lengths: Integers  # [line], or _UNTOUCHED
    old_sums: Integers
    old_ends: Integers


def empty_annealer(problem: LinesProblem) -> Annealer:
    plant = empty_plant(problem)
    current, best, removed = np.zeros((3, problem.n), np.int32)
    old_lengths, old_sums, old_ends = np.full((3, plant.lines), _UNTOUCHED, np.int64)
    places = np.zeros(problem.n, np.int64)
    return Annealer(
        np.zeros(1, STATE),
        plant,
        empty_scans(problem),
        current,
        best,
        removed,
        places,
        plant.jobs.copy(),
        old_lengths,
        old_sums,
        old_ends,
    )


@compiled
def anneal_lines(work: Annealer, steps: int) -> int:
    """Go on from the current sequence, until the steps are made or the best is good enough. Returns how many were."""
    run, plant = work.runs[0], work.plant
    take_apart(plant, work.current, len(work.current))
    keep_if_best(work, run)
    made = 0
    while made < steps and run.best_cost > run.good_enough:
        step(work, run)
        made += 1
    put_together(plant, work.current)
    return made


@inlined
def step(work: Annealer, run: Run) -> None:
    tolerance = run.temperature * exponential(run)
    ruin(work, run)
    limit = tolerance if work.scans is None else tolerance + run.margin * run.depth / work.plant.lines
    rise = recreate(work, run, limit)
    if rise <= limit and rise != 0:  # most steps that change nothing have put each job back where it was
        rise += descend_on_changed_lines(work.scans, work, run)
    if run.removed == 0:
        keep_if_best(work, run)
    if rise > tolerance:
        restore(work)
    if rise > 0:
        factor = run.warming if rise > tolerance else run.cooling
        run.temperature = min(run.temperature * factor, run.hottest)
    for line in range(work.plant.lines):
        put(work.old_lengths, line, _UNTOUCHED)


@inlined
def descend_on_changed_lines(scans: Scans | None, work: Annealer, run: Run) -> float:
    """Returns the rise in the smooth cost."""
    if scans is None:
        return 0.0
    plant = work.plant
    rise = 0.0
    for line in range(plant.lines):
        if at(work.old_lengths, line) != _UNTOUCHED:
            end = at(row(plant.offers, line), END)
            descend(scans, plant, line, below(run, max(at(plant.lengths, line) - scans.like.work.lanes, 0) + 1))
            rise += rise_of(plant, run, 0, end, 0, at(row(plant.offers, line), END))
    return rise


@subroutine
def keep_if_best(work: Annealer, run: Run) -> None:
    cost = whole_cost(work.plant)
    if cost < run.best_cost:
        run.best_cost = cost
        run.best_makespan = makespan_of(work.plant)
        put_together(work.plant, work.best)


@inlined
def guide(run: Run, end: float) -> float:
    """What a line's end adds to the stand-in for the makespan."""
    above = max(end - run.best_makespan + run.depth, 0.0)
    return run.slope * max(end, floor_of(run)) + (1 - run.slope) * above * above / (2 * run.depth)


@inlined
def floor_of(run: Run) -> float:
    """A line gains nothing by ending sooner than this. Otherwise it would pay to leave a short line empty."""
    return run.best_makespan - _FLOOR * run.depth


@inlined
def guide_slope(run: Run, end: float) -> float:
    """From the floor on."""
    return run.slope + (1 - run.slope) * max(end - run.best_makespan + run.depth, 0.0) / run.depth


@inlined
def rise_of(plant: Plant, run: Run, old_sum: int, old_end: int, new_sum: int, new_end: int) -> float:
    """By how much a change of one line raises the smooth cost."""
    return new_sum - old_sum + plant.makespan_weight * (guide(run, new_end) - guide(run, old_end)) / plant.lines


@subroutine
def touch(work: Annealer, line: int) -> None:
    """Keep a line as it is, before a step first changes it."""
    plant = work.plant
    if at(work.old_lengths, line) == _UNTOUCHED:
        put(work.old_lengths, line, at(plant.lengths, line))
        put(work.old_sums, line, at(row(plant.offers, line), SUM))
        put(work.old_ends, line, at(row(plant.offers, line), END))
        for position in range(at(plant.lengths, line)):
            put(row(work.old_jobs, line), position, at(row(plant.jobs, line), position))


@inlined
def restore(work: Annealer) -> None:
    plant = work.plant
    for line in range(plant.lines):
        if at(work.old_lengths, line) != _UNTOUCHED:
            put(plant.lengths, line, at(work.old_lengths, line))
            put(row(plant.offers, line), SUM, at(work.old_sums, line))
            put(row(plant.offers, line), END, at(work.old_ends, line))
            put(plant.is_stale, line, True)
            for position in range(at(plant.lengths, line)):
                put(row(plant.jobs, line), position, at(row(work.old_jobs, line), position))


@inlined
def ruin(work: Annealer, run: Run) -> None:
    plant = work.plant
    run.removed = 0
    for _ in range(1 + below(run, run.most_strings)):
        line = below(run, plant.lines)
        length = at(plant.lengths, line)
        size = min(1 + below(run, run.longest_string), length)
        position = below(run, length - size + 1)
        touch(work, line)
        for _ in range(size):
            job = remove(plant, line, position)
            put(work.places, job, _WHOLE_LINE * (2 * position + size) // (2 * length))
            put(work.removed, run.removed, job)
            run.removed += 1


@inlined
def recreate(work: Annealer, run: Run, tolerance: float) -> float:
    """Put the jobs back in random order, and return the rise in the smooth cost. It gives up above the tolerance."""
    plant = work.plant
    rise = 0.0
    for line in range(plant.lines):
        if at(work.old_lengths, line) != _UNTOUCHED:
            measure(plant, line)
            offer = row(plant.offers, line)
            rise += rise_of(
                plant, run, at(work.old_sums, line), at(work.old_ends, line), at(offer, SUM), at(offer, END)
            )
    while run.removed > 0 and rise <= tolerance:
        index = below(run, run.removed)
        job = at(work.removed, index)
        run.removed -= 1
        put(work.removed, index, at(work.removed, run.removed))
        rise += put_back(work, run, job)
    return rise


@inlined
def put_back(work: Annealer, run: Run, job: int) -> float:
    plant = work.plant
    best = NO_LINE
    least = 0.0
    is_open = below(run, 100) < run.open_share
    for line in range(plant.lines):
        if not is_open and at(work.old_lengths, line) == _UNTOUCHED:
            continue
        length, offer = at(plant.lengths, line), row(plant.offers, line)
        place = at(work.places, job) * (length + 1) // _WHOLE_LINE
        ask_for_offer(plant, line, job, max(place - run.reach, 0), min(place + run.reach, length))
        if at(offer, POSITION) != NO_OFFER:
            rise = rise_of(plant, run, at(offer, SUM), at(offer, END), at(offer, NEW_SUM), at(offer, NEW_END))
            if best == NO_LINE or rise < least:
                best = line
                least = rise
    touch(work, best)
    take_offer(plant, best, job)
    return least
