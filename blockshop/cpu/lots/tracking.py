"""One sequence of lots with its heads, and what an exchange in it would cost.

Behind an exchange the lots stand as before. If each entry of the new head is later than the old one by at least some
delay, so is each completion, but for what waiting for a release absorbs. That bounds the cost of the rest without
appending it. Once all entries have the same delay and no release interferes, the bound is exact.

A stop may absorb a delay as a release does. But an earlier head may gain any time by it, and then nothing is bounded.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from blockshop.cpu.simd import at, put, row
from blockshop.problem.arithmetic import Row
from blockshop.problem.lot_tables import (
    LATEST_RELEASE,
    ORDER,
    Integers,
    LotTables,
    append_lot,
    end_of_head,
    last_batch,
    order_cost,
    stops_before,
    worked,
)
from blockshop.problem.lots import LotProblem
from blockshop.rules.requests import UNKNOWN, Exchange, end_of, old_position
from blockshop.support.compiler import compiled, inlined, subroutine
from blockshop.support.packing import packed

LENGTH, WORK, MAKESPAN = range(3)  # the counters. Work is in steps through one slot


class TrackedLots(NamedTuple):
    tables: LotTables
    counters: Integers
    sequence: NDArray[np.int32]  # with room for one more
    heads: Integers  # [gap, slot]
    ends: Integers  # [position]: its completion
    waits: Integers  # [position]: at most so long it waits for releases
    changes: Integers  # [position]: what its changeovers cost
    closes: Integers  # [position]: whether it is the last lot of its order
    costs: Integers  # [gap]: of the lots before it, without the makespan
    changes_behind: Integers  # [gap]: the sum of `changes`
    latest_releases: Integers  # [gap]: among the lots behind it
    last_positions: Integers  # [order]
    marks: Integers  # [order]: scratch
    would_close: Integers  # [position]: scratch
    head: Integers  # [slot]: scratch
    earlier: Integers  # [slot]: scratch


def empty_tracked(problem: LotProblem) -> TrackedLots:
    tables, gaps = problem.lot_tables, problem.n + 1
    heads = np.zeros((gaps, tables.m), np.int64)
    heads[0] = tables.first_head
    by_gap = ("ends", "waits", "changes", "closes", "costs", "changes_behind", "latest_releases", "would_close")
    sizes = dict.fromkeys(by_gap, gaps)
    sizes |= dict.fromkeys(("last_positions", "marks"), tables.lots[:, ORDER].max() + 1)
    sizes |= {"head": tables.m, "earlier": tables.m, "counters": 3}
    arrays = {name: np.zeros(size, np.int64) for name, size in sizes.items()}
    return TrackedLots(tables, sequence=np.zeros(gaps, np.int32), heads=heads, **arrays)


class LotCosts:
    """The cost and the makespan of a sequence. It serves one thread at a time."""

    def __init__(self, problem: LotProblem) -> None:
        self._tracked = packed(empty_tracked(problem))

    def __call__(self, sequence: ArrayLike) -> tuple[int, int]:
        return cost_and_makespan(self._tracked, np.array(sequence, np.int32))


@compiled
def cost_and_makespan(tracked: TrackedLots, sequence: NDArray[np.int32]) -> tuple[int, int]:
    return track(tracked, sequence, len(sequence)), makespan_of(tracked)


@inlined
def makespan_of(tracked: TrackedLots) -> int:
    return tracked.counters[MAKESPAN]


@inlined
def whole_cost(tracked: TrackedLots) -> int:
    return tracked.costs[tracked.counters[LENGTH]] + tracked.tables.makespan_weight * makespan_of(tracked)


@inlined
def batch_before(tracked: TrackedLots, gap: int) -> int:
    return last_batch(tracked.tables, tracked.sequence[gap - 1]) if gap else tracked.tables.start


@inlined
def copy_head(source: Row, target: Row, m: int, delay: int) -> None:
    for k in range(m):
        put(target, k, at(source, k) + delay)


@subroutine
def track(tracked: TrackedLots, sequence: NDArray[np.int32], length: int) -> int:
    """Take up the first `length` lots of a sequence, and return their cost. Only what has changed is appended anew."""
    first = length
    end = 0
    for position in range(length):
        if tracked.sequence[position] != sequence[position] or position >= tracked.counters[LENGTH]:
            tracked.sequence[position] = sequence[position]
            first = min(first, position)
            end = position + 1
    tracked.counters[LENGTH] = length
    _renew_heads(tracked, first, end)
    tracked.counters[MAKESPAN] = end_of_head(tracked.tables, tracked.heads[length])
    _renew_costs(tracked, 0 if tracked.tables.is_split else first)
    return whole_cost(tracked)


@subroutine
def _renew_heads(tracked: TrackedLots, first: int, end: int) -> None:
    """The lots from `first` to `end` are new."""
    tables, head, length = tracked.tables, tracked.head, tracked.counters[LENGTH]
    tracked.latest_releases[length] = 0
    for position in range(length - 1, -1, -1):
        release = tables.lots[tracked.sequence[position], LATEST_RELEASE]
        tracked.latest_releases[position] = max(release, tracked.latest_releases[position + 1])
    copy_head(row(tracked.heads, first), head, tables.m, 0)
    for position in range(first, length):
        tracked.changes[position] = _append(tracked, batch_before(tracked, position), tracked.sequence[position])
        gap = position + 1
        if gap > end:
            least, most = _delays(tracked, gap)
            if _is_exact(tracked, gap, least, most):
                for later in range(gap, length + 1 if least else gap):
                    copy_head(row(tracked.heads, later), row(tracked.heads, later), tables.m, least)
                return
        copy_head(head, row(tracked.heads, gap), tables.m, 0)


@subroutine
def _renew_costs(tracked: TrackedLots, first: int) -> None:
    tables, length = tracked.tables, tracked.counters[LENGTH]
    tracked.changes_behind[length] = 0
    for position in range(length - 1, -1, -1):
        tracked.changes_behind[position] = tracked.changes[position] + tracked.changes_behind[position + 1]
    for position in range(first, length):
        tracked.last_positions[tables.lots[tracked.sequence[position], ORDER]] = position
    tracked.costs[0] = tables.first_cost
    stops = stops_before(tables, tracked.heads[first, tables.m - 1])
    for position in range(first, length):
        lot, completion = tracked.sequence[position], tracked.heads[position + 1, tables.m - 1]
        tracked.ends[position] = completion
        tracked.waits[position] = max(tables.lots[lot, LATEST_RELEASE] - tracked.heads[position, 0], 0)
        tracked.closes[position] = tracked.last_positions[tables.lots[lot, ORDER]] == position
        while tables.stops[stops] < completion:
            stops += 1
        own = order_cost(tables, lot, completion, stops) if tracked.closes[position] else 0
        tracked.costs[position + 1] = tracked.costs[position] + tracked.changes[position] + own
    tracked.counters[WORK] += 6 * length


@inlined
def _append(tracked: TrackedLots, before: int, lot: int) -> int:
    tables = tracked.tables
    tracked.counters[WORK] += (tables.m + 4) * min(tables.counts[last_batch(tables, lot)] + 1, 1000)
    return append_lot(tables, tracked.head, tracked.earlier, before, lot)


@inlined
def _delays(tracked: TrackedLots, gap: int) -> tuple[int, int]:
    """The least and the greatest by which an entry of the scratch head is later than that at a gap."""
    old = row(tracked.heads, gap)
    least = most = at(tracked.head, 0) - at(old, 0)
    for k in range(1, tracked.tables.m):
        least = min(least, at(tracked.head, k) - at(old, k))
        most = max(most, at(tracked.head, k) - at(old, k))
    return least, most


@inlined
def _is_exact(tracked: TrackedLots, gap: int, least: int, most: int) -> bool:
    """Whether all that follows is delayed by just so much."""
    are_released = tracked.latest_releases[gap] <= tracked.heads[gap, 0] + min(least, 0)
    return least == most and (least == 0 or are_released)


@subroutine
def cost_after(tracked: TrackedLots, exchange: Exchange, limit: int) -> int:
    """The cost after an exchange if that is at most the limit, and otherwise any number above the limit."""
    tables, length, end = tracked.tables, tracked.counters[LENGTH], end_of(exchange)
    if tables.is_split:
        _find_closers(tracked, exchange)
    copy_head(row(tracked.heads, exchange.start), tracked.head, tables.m, 0)
    cost = tracked.costs[exchange.start]
    before = batch_before(tracked, exchange.start)
    stops = stops_before(tables, tracked.head[tables.m - 1])
    bounded_delay = -1 if tables.stations else -UNKNOWN
    for position in range(exchange.start, length):
        lot = tracked.sequence[old_position(exchange, position)]
        cost += _append(tracked, before, lot)
        before = last_batch(tables, lot)
        completion = tracked.head[tables.m - 1]
        while tables.stops[stops] < completion:
            stops += 1
        if not tables.is_split or (tracked.would_close[position] if position < end else tracked.closes[position]):
            cost += order_cost(tables, lot, completion, stops)
        if cost > limit:
            return cost
        if position >= end:
            least, most = _delays(tracked, position + 1)
            is_exact = _is_exact(tracked, position + 1, least, most)
            if is_exact or least > bounded_delay:
                bound = cost + _cost_of_rest(tracked, position + 1, least, stops, limit - cost)
                if is_exact or bound > limit:
                    return bound
                bounded_delay = least
    return cost + tables.makespan_weight * worked(tables, tracked.head[tables.m - 1], stops)


@subroutine
def _cost_of_rest(tracked: TrackedLots, gap: int, delay: int, stops: int, limit: int) -> int:
    """At least so much the lots behind a gap cost, if they are delayed. It may stop counting above the limit."""
    tables, length = tracked.tables, tracked.counters[LENGTH]
    cost = tracked.changes_behind[gap]
    completion = tracked.head[tables.m - 1]
    for position in range(gap, length):
        if delay >= 0:
            undelayed = whole_cost(tracked) - tracked.costs[position] - tracked.changes_behind[position]
            if delay == 0 or cost + undelayed > limit:
                return cost + undelayed
            delay = max(delay - tracked.waits[position], 0)
        completion = max(completion, tracked.ends[position] + delay)
        while tables.stops[stops] < completion:
            stops += 1
        if tracked.closes[position]:
            cost += order_cost(tables, tracked.sequence[position], completion, stops)
        tracked.counters[WORK] += 2
    return cost + tables.makespan_weight * worked(tables, completion, stops)


@subroutine
def _find_closers(tracked: TrackedLots, exchange: Exchange) -> None:
    """Which of the lots that an exchange moves would be the last of their orders."""
    lots, end = tracked.tables.lots, end_of(exchange)
    for position in range(exchange.start, end):
        tracked.marks[lots[tracked.sequence[old_position(exchange, position)], ORDER]] = position
    for position in range(exchange.start, end):
        order = lots[tracked.sequence[old_position(exchange, position)], ORDER]
        tracked.would_close[position] = tracked.marks[order] == position and tracked.last_positions[order] < end
