"""Appending a job on a line with stops (see `instances/stops.py`). Python, the CPU and the GPU all run these functions.

Heads count in ticks of the clock. `tables` is any record with the fields of `StopTables`, and with `m`, `links` and
`setup_columns`.

All lists of pauses lie in one array. A list is known by the place of its *index*, which divides the time into buckets
of one length, and says for each where the search for the next pause begins. A pause is two entries, BEGIN and END.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.stops import Pauses, Stops
from blockshop.problem.arithmetic import Row, load, store
from blockshop.problem.recurrence import linked_step
from blockshop.problem.slots import Slots
from blockshop.support.compiler import inlined, subroutine

Integers = NDArray[np.int64]

NEVER = 2**61
BEGIN, END, PAUSE = range(3)  # the last is the size of one
SLOT, IDLE, WORK, PASSING, NO_PAUSE, MAX_WAIT = range(6)  # a station's rules. Three are the lists of `StationStops`
RULES = 6

_BUCKETS_A_PAUSE = 4


class StopTables(NamedTuple):
    stations: int  # their number, or 0 on a line without stops
    rules: Integers  # [station, rule]. One more stands for the end of the line, where IDLE is `Stops.leaving`
    has_limits: int  # on waiting
    pauses: Integers
    bucket_bits: int
    last_bucket: int


NO_STOPS = StopTables(0, np.zeros((1, RULES), np.int64), 0, np.zeros(1, np.int64), 0, 0)


def stop_tables(stops: Stops, slots: Slots) -> StopTables:
    lists = dict.fromkeys([stops.leaving, *(pauses for station in stops.stations for pauses in station[:3])], 0)
    buckets = _BUCKETS_A_PAUSE * max(len(pauses.periods) for pauses in lists) + 1
    bits = (stops.end // buckets).bit_length()
    parts: list[Integers] = []
    for pauses in lists:
        lists[pauses] = sum(map(len, parts))
        parts.append(_with_index(pauses, np.arange(buckets) << bits, lists[pauses]))

    rules = np.zeros((len(stops.stations) + 1, RULES), np.int64)
    rules[:, SLOT] = [*slots.of_machines, len(slots)]
    rules[-1, IDLE] = lists[stops.leaving]
    for row, (idle, work, passing, no_pause, limit) in zip(rules, stops.stations, strict=False):
        row[IDLE:] = lists[idle], lists[work], lists[passing], no_pause, NEVER if limit is None else limit
    has_limits = int(any(station.max_wait is not None for station in stops.stations))
    return StopTables(len(stops.stations), rules, has_limits, np.concatenate(parts), bits, buckets - 1)


def _with_index(pauses: Pauses, buckets: Integers, place: int) -> Integers:
    """The first and the last pause are never reached."""
    periods = np.array([(-NEVER, -NEVER), *pauses.periods, (NEVER, NEVER)], np.int64)
    index = place + len(buckets) + PAUSE * periods[:, END].searchsorted(buckets, "right")
    return np.concatenate([index, periods.ravel()])


@subroutine
def append_between_stops(tables: Any, head: Row, setups: Row, times: Row, release: int) -> None:
    """In place. Under waiting limits, the job first tries its way, and the head is raised to where it may enter."""
    for station in range(tables.stations):
        slot = tables.rules[station, SLOT]
        setup = load(setups, load(tables.setup_columns, slot))
        if setup:
            store(head, slot, _finish(tables, tables.rules[station, IDLE], load(head, slot), setup))
    store(head, 0, max(load(head, 0), release))
    is_settled = tables.has_limits == 0
    while True:
        _pass_line(tables, head, times, is_settled)
        if is_settled:
            return
        is_settled = _keeps_limits(tables, head, times)


@inlined
def _pass_line(tables: Any, head: Row, times: Row, moves: bool) -> None:
    """Unless the job moves, only the moments at which it enters the stations are noted."""
    rules, pauses = tables.rules, tables.pauses
    done = load(head, 0)
    station = 0
    for k in range(tables.m):
        arrival = done
        entry = done = max(arrival, load(head, k))
        if k == rules[station, SLOT]:
            time = load(times, k)
            if entry + time >= load(pauses, _next_pause(tables, rules[station, IDLE], entry) + BEGIN):
                entry = _entry(tables, station, entry, time)
                done = _finish(tables, rules[station, WORK], entry, time)
            else:
                done = entry + time
            store(head, k, entry)
            station += 1
        if moves and k > 0:
            _, is_free = linked_step(load(tables.links, k - 1), arrival, 0, load(head, k))
            store(head, k - 1, is_free)
    if moves:
        store(head, tables.m - 1, _first_gap(tables, rules[station, IDLE], done, 1))


@inlined
def _keeps_limits(tables: Any, head: Row, times: Row) -> bool:
    """The backward pass. Where a job would wait too long, it enters the station before that later."""
    rules = tables.rules
    is_kept = True
    for station in range(tables.stations - 2, -1, -1):
        slot = rules[station, SLOT]
        finish = load(head, rules[station + 1, SLOT]) - rules[station, MAX_WAIT]
        if finish > load(head, slot) + load(times, slot):
            start = _first_start(tables, rules[station, WORK], finish, load(times, slot))
            if start > load(head, slot):
                store(head, slot, start)
                is_kept = False
    return is_kept


@inlined
def _next_pause(tables: Any, index: int, moment: int) -> int:
    """The place of the first that ends after a moment."""
    pause = load(tables.pauses, index + min(moment >> tables.bucket_bits, tables.last_bucket))
    while load(tables.pauses, pause + END) <= moment:
        pause += PAUSE
    return pause


@inlined
def _first_gap(tables: Any, index: int, moment: int, length: int) -> int:
    """The first moment from this one on that is followed by so much time without a pause."""
    pause = _next_pause(tables, index, moment)
    while moment + length > load(tables.pauses, pause + BEGIN):
        moment = load(tables.pauses, pause + END)
        pause += PAUSE
    return moment


@subroutine
def _entry(tables: Any, station: int, moment: int, time: int) -> int:
    rules = tables.rules
    while True:
        entry = _first_gap(tables, rules[station, IDLE if time else PASSING], moment, 1)
        moment = _first_gap(tables, rules[station, WORK], entry, time) if time and rules[station, NO_PAUSE] else entry
        if moment == entry:
            return entry


@subroutine
def _finish(tables: Any, index: int, start: int, time: int) -> int:
    pause = _next_pause(tables, index, start)
    while time and start + time > load(tables.pauses, pause + BEGIN):
        time -= max(load(tables.pauses, pause + BEGIN) - start, 0)
        start = load(tables.pauses, pause + END)
        pause += PAUSE
    return start + time


@inlined
def _first_start(tables: Any, index: int, finish: int, time: int) -> int:
    """The tick after the last from which an operation is done before a moment."""
    pause = _next_pause(tables, index, finish - 1)
    end = min(finish - 1, load(tables.pauses, pause + BEGIN)) if time else finish - 1
    while time and end - time < load(tables.pauses, pause - PAUSE + END):
        pause -= PAUSE
        time -= end - load(tables.pauses, pause + END)
        end = load(tables.pauses, pause + BEGIN)
    return end - time + 1
