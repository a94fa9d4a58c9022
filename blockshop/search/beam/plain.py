"""One level of the beam for the makespan of a plain line: append every free job to every prefix, and keep the best.

A lane holds a job that is appended. Times are in points (see `ranking.py`), and scores in points times WEIGHT.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.simd import at, lane_count, load, put, set_lane, splat, vectors
from blockshop.problem.recurrence import join, step
from blockshop.search.beam.tree import (
    PREFIXES,
    SLOTS,
    add_to_tree,
    keep_least,
    note_children,
    put_in_slot,
    retire_slots,
    score_of,
    select_least,
    trace_back,
)
from blockshop.support.compiler import compiled, inlined, subroutine
from blockshop.support.packing import packed

WEIGHT = 256  # the sum of the machines' weights


class Ranking(NamedTuple):
    """How prefixes are ranked."""

    times: NDArray[np.int32]  # [job, machine]: less the artificial job's time on the machine
    artificial: NDArray[np.int32]  # [machine]: the times of an artificial next job, as Liu and Reeves (2001) append one
    weights: NDArray[np.int32]  # [level, machine]
    means: NDArray[np.int64]  # [job]: its mean time
    prices: NDArray[np.int64]  # [job]: the waste that it is expected to cause
    price_weights: NDArray[np.int64]  # [level]: the weight of the prices
    is_fixed: NDArray[np.bool_]  # [job]: whether it stands in the suffix, which the prefixes must leave alone
    suffix_tail: NDArray[np.int64]  # [machine]: what joins `next_free` to the suffix, less what joins `spent` to it


class Prefixes(NamedTuple):
    """The prefixes of two levels, indexed by `level % 2` first, and the tree of all that came before."""

    counts: NDArray[np.int64]  # of PREFIXES and of SLOTS in use
    next_free: NDArray[np.int32]  # [prefix, machine]: when the next one is free, less the artificial job's times so far
    spent: NDArray[np.int64]  # [prefix]: when the first machine is free, less the mean times of the jobs placed
    earned: NDArray[np.int64]  # [prefix]: the prices of the jobs placed
    placed: NDArray[np.int64]  # [prefix, word]: a bit for each slot
    parents: NDArray[np.int32]  # [level, prefix]
    jobs: NDArray[np.int32]  # [level, prefix]
    slots: NDArray[np.int32]  # [slot]: its job
    table: NDArray[Any]  # [vector of slots, machine]
    credits: NDArray[Any]  # [slot]: what placing its job takes off a score
    scores: NDArray[Any]  # one vector, to be read lane by lane
    children: NDArray[np.int64]


def empty_prefixes(n: int, m: int, width: int) -> Prefixes:
    lanes = vectors(1, np.int32, 4)["lanes"].shape[1]
    count = -(-n // lanes)
    prefixes = Prefixes(
        np.zeros(2, np.int64),
        np.full((2, width, m), -(2**30), np.int32),
        np.zeros((2, width), np.int64),
        np.zeros((2, width), np.int64),
        np.zeros((2, width, n // 64 + 1), np.int64),
        np.zeros((n, width), np.int32),
        np.zeros((n, width), np.int32),
        np.zeros(n, np.int32),
        vectors(count * m, np.int32, 4),
        vectors(count, np.int32, 4),
        vectors(1, np.int32, 4),
        np.zeros(2 * width + n + 64, np.int64),
    )
    return packed(prefixes)


def bytes_per_prefix(n: int, m: int) -> int:
    return 8 * (n + m + 2 * (n // 64) + 9)


@compiled
def grow(beam: Prefixes, ranking: Ranking, first: int, end: int, width: int, sequence: NDArray[np.int32]) -> None:
    """Build the levels from `first` to `end`, and put the prefix that joins the suffix best into `sequence`."""
    if first == 0:
        start_empty(beam, ranking)
    for level in range(first, end):
        count = best_children(beam, ranking, level, width)
        for index in range(count):
            keep_child(beam, ranking, level, index)
        beam.counts[PREFIXES] = count
        retire_slots(beam, ranking.times, (level + 1) % 2)

    side = end % 2
    best = 0
    least = 2**62
    for prefix in range(beam.counts[PREFIXES]):
        rest = 0
        for k in range(len(ranking.artificial) - 1):
            rest = join(rest, beam.next_free[side, prefix, k], ranking.suffix_tail[k])
        if beam.spent[side, prefix] + rest < least:
            least = beam.spent[side, prefix] + rest
            best = prefix
    trace_back(beam, end, best, sequence)


@subroutine
def start_empty(beam: Prefixes, ranking: Ranking) -> None:
    """Start from the empty prefix."""
    n, m = ranking.times.shape
    beam.counts[PREFIXES] = 1
    beam.counts[SLOTS] = 0
    beam.spent[0, 0] = beam.earned[0, 0] = 0
    for k in range(m - 1):
        beam.next_free[0, 0, k] = (beam.next_free[0, 0, k - 1] if k else 0) - ranking.artificial[k]
    for word in range(beam.placed.shape[2]):
        beam.placed[0, 0, word] = 0
    for job in range(n):
        if not ranking.is_fixed[job]:
            put_in_slot(beam, ranking.times, job, beam.counts[SLOTS])
            beam.counts[SLOTS] += 1


@subroutine
def best_children(beam: Prefixes, ranking: Ranking, level: int, width: int) -> int:
    """Score every child, leave the best at the front of `children`, and return their number.

    The score is the weighted mean time at which the machines are free, less what the jobs placed were expected to
    take. A machine counts as free only when a short artificial job right behind could reach it.
    """
    side = level % 2
    m, lanes, slots = len(ranking.artificial), lane_count(beam.table), beam.counts[SLOTS]
    for slot in range(slots):
        job = at(beam.slots, slot)
        set_lane(
            beam.credits,
            slot,
            -WEIGHT * at(ranking.means, job) - ranking.price_weights[level] * at(ranking.prices, job),
        )
    origin = WEIGHT * beam.spent[side, 0] - ranking.price_weights[level] * beam.earned[side, 0]
    count = 0
    cutoff = 2**62
    for parent in range(beam.counts[PREFIXES]):
        next_free = beam.next_free[side, parent]
        offset = WEIGHT * beam.spent[side, parent] - ranking.price_weights[level] * beam.earned[side, parent] - origin
        for first in range(0, slots, lanes):
            score = load(beam.credits, first // lanes)
            departure = splat(beam.table, 0)
            reached = splat(beam.table, -(2**31))
            for k in range(m):
                departure = step(departure, load(beam.table, first // lanes * m + k), at(next_free, k))
                reached = max(reached, departure)
                score += reached * at(ranking.weights, level * m + k)
            count = note_children(beam, side, parent, first, score, offset, cutoff, count)
        if count >= 2 * width:
            cutoff = score_of(select_least(beam.children, count, width))
            count = width
    return keep_least(beam, count, width)


@inlined
def keep_child(beam: Prefixes, ranking: Ranking, level: int, index: int) -> None:
    """Make a prefix of the next level from a child."""
    side = level % 2
    m = len(ranking.artificial)
    parent, job = add_to_tree(beam, level, index)
    old = beam.next_free[side, parent]
    new = beam.next_free[1 - side, index]
    departure = step(0, at(ranking.times, job * m), at(old, 0))
    delay = departure + ranking.artificial[0]
    for k in range(1, m):
        departure = step(departure, at(ranking.times, job * m + k), at(old, k))
        put(new, k - 1, departure + at(ranking.artificial, k) - delay)
    beam.spent[1 - side, index] = beam.spent[side, parent] + delay - ranking.means[job]
    beam.earned[1 - side, index] = beam.earned[side, parent] + ranking.prices[job]


@compiled
def measure_heads(ranking: Ranking, sequence: NDArray[np.int32], heads: NDArray[np.int64]) -> None:
    """When the jobs before each gap have left each machine. `heads` is n + 1 rows of m + 1 zeros."""
    for position in range(len(sequence)):
        departure = heads[position, 0]
        for k in range(len(ranking.artificial)):
            time = ranking.times[sequence[position], k] + ranking.artificial[k]
            departure = step(departure, time, heads[position, k + 1])
            heads[position + 1, k] = departure
