"""Appending a lot, and what its completion costs. Python, the CPU and the GPU all run these functions.

A lot is a few *batches*, and a batch is so many equal pieces. `times`, `families` and the setups are as in `Tables`,
with a row for each batch. No field but `waits` is ever None, so that one compiled kernel serves most problems.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.problem.appending import RELEASE, append_job
from blockshop.problem.arithmetic import Row, load, store
from blockshop.problem.objective import FLOWTIME_TERM, LATE_TERM, TARDINESS_TERM
from blockshop.problem.stop_tables import NO_STOPS, append_between_stops
from blockshop.support.compiler import inlined, subroutine

Integers = NDArray[np.int64]

# The columns of a lot. The weights and the dates are those of its order. DUE is in ticks of the clock.
# From LATEST_RELEASE on, neither a release nor a stop holds it back.
FIRST_BATCH, END_BATCH, ORDER, LATEST_RELEASE, FLOW_WEIGHT, FLOW_ORIGIN, TARDINESS_WEIGHT, LATE_WEIGHT, DUE = range(9)
LOT_COLUMNS = 9
WEIGHT_COLUMNS = {FLOWTIME_TERM: FLOW_WEIGHT, TARDINESS_TERM: TARDINESS_WEIGHT, LATE_TERM: LATE_WEIGHT}

_FEWEST_TO_SKIP = 12  # pieces of a batch, from which it pays to look for a steady state


class LotTables(NamedTuple):
    """Nothing writes to them, so all threads share them."""

    m: int  # the number of slots
    links: Integers  # [slot]
    waits: Integers | None
    setup_columns: Integers  # [slot]
    start: int  # the batch that stands before the first
    nothing: int  # and one behind which there is no changeover
    times: Integers  # [batch, slot]
    terms: Integers  # [batch]: its release, for `append_job`
    counts: Integers  # [batch]: its pieces
    families: Integers  # [batch]
    family_count: int
    setups: Integers  # [pair of families, column]
    change_costs: Integers  # [pair of families]
    lots: Integers  # [lot, column]
    is_split: int  # whether some order has several lots
    clock_scale: int  # these three are as in `Clock`. The last stop is never passed
    stops: Integers
    closed: Integers
    first_head: Integers  # [slot]
    first_cost: int
    makespan_weight: int

    # On a line with stops, heads and `stops` count in ticks of the clock. All but the first are `StopTables`
    paused: Integers = NO_STOPS.pauses  # as `closed`: what to take off for working time
    stations: int = NO_STOPS.stations
    rules: Integers = NO_STOPS.rules
    has_limits: int = NO_STOPS.has_limits
    pauses: Integers = NO_STOPS.pauses
    bucket_bits: int = NO_STOPS.bucket_bits
    last_bucket: int = NO_STOPS.last_bucket


@inlined
def last_batch(tables: LotTables, lot: int) -> int:
    return tables.lots[lot, END_BATCH] - 1


@subroutine
def append_lot(tables: LotTables, head: Row, earlier: Row, before: int, lot: int) -> int:
    """Append a lot behind a batch, in place, and return what its changeovers cost. `earlier` is scratch."""
    cost = 0
    for batch in range(tables.lots[lot, FIRST_BATCH], tables.lots[lot, END_BATCH]):
        family = tables.families[batch]
        change = tables.families[before] * tables.family_count + family
        no_change = family * tables.family_count + family
        further = tables.counts[batch] - 1
        cost += tables.change_costs[change] + further * tables.change_costs[no_change]
        if tables.stations:
            times, release = tables.times[batch], tables.terms[batch, RELEASE]
            for piece in range(further + 1):
                append_between_stops(tables, head, tables.setups[no_change if piece else change], times, release)
        else:
            _append_pieces(tables, head, change, batch, 1)
            if further >= _FEWEST_TO_SKIP:
                further = _append_until_steady(tables, head, earlier, no_change, batch, further)
            _append_pieces(tables, head, no_change, batch, further)
        before = batch
    return cost


@inlined
def _append_pieces(tables: LotTables, head: Row, pair: int, batch: int, count: int) -> None:
    setups, times, terms = tables.setups[pair], tables.times[batch], tables.terms[batch]
    for _ in range(count):
        append_job(tables, head, setups, times, terms, head, None, None)


@inlined
def _append_until_steady(tables: LotTables, head: Row, earlier: Row, pair: int, batch: int, count: int) -> int:
    """Returns how many of the pieces are still to be appended.

    Once a head is an earlier one plus a constant, the pieces between them repeat, and whole periods can be skipped. The
    earlier head is renewed after twice as many pieces each time (Brent, 1980).
    """
    longest_period = 2
    while count > 0:
        for k in range(tables.m):
            store(earlier, k, load(head, k))
        for period in range(1, min(longest_period, count) + 1):
            _append_pieces(tables, head, pair, batch, 1)
            count -= 1
            delay = load(head, 0) - load(earlier, 0)
            k = tables.m - 1
            while k > 0 and load(head, k) - load(earlier, k) == delay:
                k -= 1
            if k == 0:
                periods = count // period
                for slot in range(tables.m):
                    store(head, slot, load(head, slot) + periods * delay)
                return count - periods * period
        longest_period *= 2
    return 0


@subroutine
def stops_before(tables: LotTables, moment: int) -> int:
    """How often the line has closed before a moment."""
    low = 0
    high = len(tables.stops) - 1
    while low < high:
        middle = (low + high) // 2
        if tables.stops[middle] < moment:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def worked(tables: LotTables, completion: int, stops: int) -> int:
    """A completion in working time. `stops` is `stops_before` it."""
    return completion - tables.paused[stops] if tables.stations else completion


@inlined
def end_of_head(tables: LotTables, head: Row) -> int:
    """The makespan of the lots that a head follows."""
    completion = head[tables.m - 1]
    return worked(tables, completion, stops_before(tables, completion)) if tables.stations else completion


@inlined
def order_cost(tables: LotTables, lot: int, completion: int, stops: int) -> int:
    """Of the lot's order, if this is its last lot. `stops` is `stops_before` the completion."""
    lots = tables.lots
    cost = lots[lot, FLOW_WEIGHT] * max(worked(tables, completion, stops) - lots[lot, FLOW_ORIGIN], 0)
    lateness = tables.clock_scale * completion + tables.closed[stops] - lots[lot, DUE]
    if lateness > 0:
        cost += lots[lot, LATE_WEIGHT] + lots[lot, TARDINESS_WEIGHT] * lateness
    return cost
