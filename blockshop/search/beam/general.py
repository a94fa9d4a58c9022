"""One level of the beam for any problem. A lane holds a job that is appended.

A prefix is ranked by its cost so far and an estimate of what the other jobs will add. For that they run in the order of
a dispatching rule on one machine, which stands for the line, and on which each job takes its *size*. The estimate is
made once for each level, for the *leader*, which is the best prefix. It is linear around that one:

    score = cost + late weight · mean time at which the machines are free + the values of the jobs that are left

The late weight is that of the jobs left that will end past their origin. A job's *value* is its own cost in the
estimate, and the delay that it brings to the late jobs behind it. Scores are divided by the late weight, and count in
1/UNIT of a tick.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.general.appending import append_behind, pair_of
from blockshop.cpu.simd import (
    Lanes,
    aligned_zeros,
    at,
    gather,
    lane_count,
    load,
    lowest_bit,
    put,
    rest_of,
    row,
    set_lane,
    vector_rows,
    vectors,
)
from blockshop.problem.appending import ORIGIN, WEIGHT, append_job
from blockshop.problem.arithmetic import Row
from blockshop.problem.tables import Tables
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
    set_column,
    trace_back,
)
from blockshop.support.compiler import compiled, inlined, subroutine
from blockshop.support.packing import packed

UNIT = 2**12  # the sum of the machines' weights
LONGEST_HORIZON = 2**17  # so that scores fit int32
LEADER = 2  # in `counts`

# Tuned on generated instances.
DOUBT = 0.5  # of how far ahead a completion lies: the span around a job's origin in which it counts as partly late
CHANCE_TO_BE_NEXT = 0.2  # that a job is taken before its turn, because it fits


class Outlook(NamedTuple):
    """What the estimate is made from."""

    tables: Tables  # in int32, within LONGEST_HORIZON
    weights: NDArray[np.int32]  # [level, slot]
    order: NDArray[np.int32]  # of the dispatching rule
    sizes: NDArray[np.float64]  # [job]: the time from the completion before it to its own
    delays: NDArray[np.float64]  # [job]: its size, as the jobs behind it are charged for it
    earliest_ends: NDArray[np.float64]  # [job]
    least_doubt: float  # the span of DOUBT for the next job
    pressure: NDArray[np.float64]  # one number: a factor on the late weight


class Prefixes(NamedTuple):
    """The prefixes of two levels, indexed by `level % 2` first, and the tree of all that came before."""

    counts: NDArray[np.int64]  # of PREFIXES and of SLOTS in use, and the index of the LEADER
    heads: NDArray[np.int32]  # [2 · prefix + level % 2, slot of the line]
    costs: NDArray[np.int64]  # [prefix]
    placed: NDArray[np.int64]  # [prefix, word]: a bit for each slot
    parents: NDArray[np.int32]  # [level, prefix]
    jobs: NDArray[np.int32]  # [level, prefix]
    slots: NDArray[np.int32]  # [slot]: its job
    table: NDArray[Any]  # [vector of slots, column of `tables.jobs`], with weights in the unit of scores
    credits: NDArray[Any]  # [slot]: what placing its job takes off a score
    scores: NDArray[Any]  # one vector, to be read lane by lane
    setups: NDArray[Any] | None  # [0, column of `tables.setups`]
    child_head: NDArray[Any] | None  # [0, slot of the line], which only waiting limits need
    offsets: NDArray[np.int64]  # [lane]: a row to gather
    children: NDArray[np.int64]
    is_left: NDArray[np.int64]  # [job]: by the leader
    ends: NDArray[np.float64]  # [job]: in the estimate
    values: NDArray[np.float64]  # [job]


def empty_prefixes(outlook: Outlook, width: int) -> Prefixes:
    n, columns = len(outlook.order), outlook.tables.jobs.shape[1]
    lanes = vectors(1, np.int32, 4)["lanes"].shape[1]
    count = -(-n // lanes)
    prefixes = Prefixes(
        counts=np.zeros(3, np.int64),
        heads=np.zeros((2 * width, columns), np.int32),
        costs=np.zeros((2, width), np.int64),
        placed=np.zeros((2, width, n // 64 + 1), np.int64),
        parents=np.zeros((n, width), np.int32),
        jobs=np.zeros((n, width), np.int32),
        slots=np.zeros(count * lanes, np.int32),
        table=vector_rows(outlook.tables.jobs, count, 4),
        credits=vectors(count, np.int32, 4),
        scores=vectors(1, np.int32, 4),
        setups=vector_rows(outlook.tables.setups, 1, 4),
        child_head=None if outlook.tables.waits is None else vector_rows(outlook.tables.jobs, 1, 4),
        offsets=aligned_zeros((lanes,), np.int64),
        children=np.zeros(2 * width + n + 64, np.int64),
        is_left=np.zeros(n, np.int64),
        ends=np.zeros(n),
        values=np.zeros(n),
    )
    return packed(prefixes)


@compiled
def grow(beam: Prefixes, outlook: Outlook, first: int, end: int, width: int, sequence: NDArray[np.int32]) -> None:
    """Build the levels from `first` to `end`, and put the prefix that costs least into `sequence`."""
    tables = outlook.tables
    if first == 0:
        start_empty(beam, outlook)
    for level in range(first, end):
        scale = set_credits(beam, outlook, level % 2)
        count = best_children(beam, outlook, level, width, scale)
        leader = 0
        for index in range(count):
            keep_child(beam, tables, level, index)
            if beam.children[index] < beam.children[leader]:
                leader = index
        beam.counts[LEADER] = leader
        beam.counts[PREFIXES] = count
        retire_slots(beam, tables.jobs, (level + 1) % 2)

    best = 0
    for prefix in range(beam.counts[PREFIXES]):
        if whole_cost(beam, tables, end % 2, prefix) < whole_cost(beam, tables, end % 2, best):
            best = prefix
    trace_back(beam, end, best, sequence)


@inlined
def head_of(beam: Prefixes, side: int, prefix: int) -> Row:
    return row(beam.heads, 2 * prefix + side)


@inlined
def last_job(beam: Prefixes, tables: Tables, level: int, prefix: int) -> int:
    return beam.jobs[level - 1, prefix] if level else tables.start


@inlined
def whole_cost(beam: Prefixes, tables: Tables, side: int, prefix: int) -> int:
    return beam.costs[side, prefix] + tables.makespan_weight * at(head_of(beam, side, prefix), tables.m - 1)


@subroutine
def start_empty(beam: Prefixes, outlook: Outlook) -> None:
    """Start from the empty prefix, in prefixes that have not been used."""
    tables = outlook.tables
    beam.counts[PREFIXES] = 1
    beam.counts[SLOTS] = len(outlook.order)
    for k in range(tables.m):
        put(head_of(beam, 0, 0), k, at(tables.first_head, k))
    for job in range(len(outlook.order)):
        put_in_slot(beam, tables.jobs, job, job)


@subroutine
def estimate(beam: Prefixes, outlook: Outlook, now: float) -> float:
    """Fill in the ends and the values, and return the late weight. A job that is not left is valued as if it were."""
    tables, n = outlook.tables, len(outlook.order)
    moment = now
    for index in range(n):
        job = at(outlook.order, index)
        beam.ends[job] = max(moment + outlook.sizes[job], outlook.earliest_ends[job])
        if at(beam.is_left, job):
            moment = beam.ends[job]

    late_weight = float(tables.makespan_weight)
    heaviest = 1
    for index in range(n - 1, -1, -1):
        job = at(outlook.order, index)
        weight = at(row(tables.jobs, job), tables.m + WEIGHT)
        lateness = beam.ends[job] - at(row(tables.jobs, job), tables.m + ORIGIN)
        beam.values[job] = weight * max(lateness, 0.0) + outlook.pressure[0] * late_weight * outlook.delays[job]
        span = outlook.least_doubt + DOUBT * (beam.ends[job] - now)
        late_weight += at(beam.is_left, job) * weight * max(0.0, min(0.5 + lateness / span, 1.0))
        heaviest = max(heaviest, weight)
    return max(outlook.pressure[0] * late_weight, heaviest)


@subroutine
def set_credits(beam: Prefixes, outlook: Outlook, side: int) -> float:
    """Value the jobs for this level. Returns what a unit of cost adds to a score."""
    tables, leader = outlook.tables, beam.counts[LEADER]
    for job in range(len(outlook.order)):
        put(beam.is_left, job, 0)
    for slot in range(beam.counts[SLOTS]):
        put(beam.is_left, at(beam.slots, slot), ~beam.placed[side, leader, slot // 64] >> slot % 64 & 1)
    now = float(at(head_of(beam, side, leader), tables.m - 1))
    late_weight = estimate(beam, outlook, now)

    scale = UNIT / late_weight
    for slot in range(beam.counts[SLOTS]):
        job = at(beam.slots, slot)
        weight = at(row(tables.jobs, job), tables.m + WEIGHT)
        end_if_next = max(now + outlook.sizes[job], outlook.earliest_ends[job])
        late_if_next = max(end_if_next - at(row(tables.jobs, job), tables.m + ORIGIN), 0.0)
        value_if_next = weight * late_if_next + late_weight * outlook.delays[job]
        beam.values[job] += CHANCE_TO_BE_NEXT * (value_if_next - beam.values[job])
        rate = int(weight * scale + 0.5)
        rounding = (rate - weight * scale) * late_if_next
        set_column(beam, tables.jobs, slot, tables.m + WEIGHT, rate)
        set_lane(beam.credits, slot, int(min(beam.values[job] * scale + rounding, 2.0**30)))
    return scale


@subroutine
def best_children(beam: Prefixes, outlook: Outlook, level: int, width: int, scale: float) -> int:
    """Score every child, leave the best at the front of `children`, and return their number."""
    tables, side = outlook.tables, level % 2
    origin = UNIT * at(head_of(beam, side, beam.counts[LEADER]), 0)
    count = 0
    cutoff = 2**62
    for parent in range(beam.counts[PREFIXES]):
        offset = int(scale * distance_from_leader(beam, side, parent)) - origin
        for first in range(0, beam.counts[SLOTS], lane_count(beam.table)):
            gather_setups(beam, tables, last_job(beam, tables, level, parent), first, row(beam.setups, 0))
            scores = child_scores(beam, tables, row(outlook.weights, level), head_of(beam, side, parent), first)
            count = note_children(beam, side, parent, first, scores, offset, cutoff, count)
        if count >= 2 * width:
            cutoff = score_of(select_least(beam.children, count, width))
            count = width
    return keep_least(beam, count, width)


@inlined
def distance_from_leader(beam: Prefixes, side: int, prefix: int) -> float:
    """How much more a prefix has cost, together with the values of the jobs that it has left."""
    leader = beam.counts[LEADER]
    distance = float(beam.costs[side, prefix] - beam.costs[side, leader])
    for word in range((beam.counts[SLOTS] + 63) // 64):
        placed = beam.placed[side, prefix, word]
        differing = placed ^ beam.placed[side, leader, word]
        while differing and 64 * word + lowest_bit(differing) < beam.counts[SLOTS]:
            bit = lowest_bit(differing)
            differing &= differing - 1
            sign = 1 - 2 * (placed >> bit & 1)
            distance += sign * beam.values[at(beam.slots, 64 * word + bit)]
    return distance


@inlined
def gather_setups(beam: Prefixes, tables: Tables, before: int, first: int, into: Row) -> None:
    """From one job to those in a vector of slots."""
    if into is None:
        return
    for index in range(lane_count(beam.table)):
        put(beam.offsets, index, pair_of(tables, before, at(beam.slots, first + index)) * tables.setups.shape[1])
    gather(tables.setups, beam.offsets, tables.setup_count, into, 0)


@inlined
def child_scores(beam: Prefixes, tables: Tables, weights: Row, head: Row, first: int) -> Lanes:
    """For the jobs in a vector of slots, but for what their parent adds."""
    vector = first // lane_count(beam.table)
    job = row(beam.table, vector)
    setups, child_head = row(beam.setups, 0), row(beam.child_head, 0)
    scores = append_job(tables, head, setups, job, rest_of(job, tables.m), child_head, None, weights)
    return scores - load(beam.credits, vector)


@inlined
def keep_child(beam: Prefixes, tables: Tables, level: int, index: int) -> None:
    """Make a prefix of the next level from a child."""
    side = level % 2
    parent, job = add_to_tree(beam, level, index)
    before = last_job(beam, tables, level, parent)
    added = append_behind(tables, head_of(beam, side, parent), before, job, head_of(beam, 1 - side, index))
    beam.costs[1 - side, index] = beam.costs[side, parent] + added


@compiled
def dispatch(outlook: Outlook) -> None:
    """Sort `order` by the weighted modified due date, with the origins as due dates.

    For flow time that is the weighted shortest size. The wait for a release counts towards a job's size.
    """
    tables, order = outlook.tables, outlook.order
    moment = float(at(tables.first_head, tables.m - 1))
    for position in range(len(order)):
        chosen = position
        least = np.inf
        for index in range(position, len(order)):
            job = at(order, index)
            weight = at(row(tables.jobs, job), tables.m + WEIGHT)
            latest = max(outlook.earliest_ends[job], at(row(tables.jobs, job), tables.m + ORIGIN))
            span = max(outlook.delays[job], latest - moment)
            if span < least * weight:
                chosen = index
                least = span / weight
        job = at(order, chosen)
        put(order, chosen, at(order, position))
        put(order, position, job)
        moment = max(moment + outlook.sizes[job], outlook.earliest_ends[job])
