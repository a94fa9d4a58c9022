"""Orders: which pieces belong together, and how late a completion is by the clock.

An order has the due date, the weight and the release of its first row.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from fractions import Fraction
from math import gcd
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.calendar import MICROSECOND
from blockshop.instances.instance import Instance
from blockshop.instances.stops import MOST_YEARS, latest_end, microseconds_a_tick
from blockshop.instances.ticks import NO_DEADLINE
from blockshop.instances.timeline import Timeline
from blockshop.support.errors import InputError

Integers = NDArray[np.int64]

_CLOCKS: "WeakKeyDictionary[Instance, Clock]" = WeakKeyDictionary()


def first_rows(instance: Instance) -> list[int]:
    """For each piece, the first row of its order. Where pieces are judged one by one, that is its own."""
    if instance.orders is None or instance.by_piece:
        return list(range(instance.n))
    firsts: dict[str, int] = {}
    return [firsts.setdefault(order, row) for row, order in enumerate(instance.orders)]


def keeps_orders_together(instance: Instance) -> bool:
    return instance.orders is not None and not instance.by_piece and not instance.split_orders


def gathered(instance: Instance, sequence: Sequence[int], frozen: int = 0) -> list[int]:
    """Behind so many frozen jobs, each order's pieces as the rows have them, in the place of the first.

    The order of the last frozen piece goes on first.
    """
    firsts = first_rows(instance)
    as_they_come = dict.fromkeys(firsts[job] for job in sequence[max(frozen - 1, 0) :])
    places = {order: place for place, order in enumerate(as_they_come)}
    return [*sequence[:frozen], *sorted(sequence[frozen:], key=lambda job: (places[firsts[job]], job))]


def check_together(instance: Instance, sequence: Sequence[int], frozen: int, subject: str) -> None:
    """Refuse a sequence that is no solution, since orders are to be kept together. Equal pieces may change places."""
    if keeps_orders_together(instance):
        assert instance.orders is not None
        for job, expected in zip(sequence, gathered(instance, sequence, frozen), strict=True):
            order = instance.orders[expected]
            if job == expected:
                continue
            if instance.orders[job] != order or (instance.times[job] != instance.times[expected]).any():
                raise InputError(
                    f"{subject} does not run the pieces of {order[:40]!r} one after another. "
                    "To allow that, add --split-orders."
                )


def is_late_by_the_clock(instance: Instance) -> bool:
    """Whether lateness differs from that in working time."""
    calendar = instance.line.calendar
    return instance.due is not None and calendar is not None and not calendar.is_always_open and not instance.by_piece


def due_moment(timeline: Timeline, row: int) -> datetime:
    """A date stands as it was given, even if the line is closed then. A number counts in working time."""
    instance, calendar = timeline.instance, timeline.calendar
    assert instance.due is not None and calendar is not None
    if instance.due_dates and (date := instance.due_dates[row]):
        return calendar.with_offset(date)
    working = timeline.duration(int(instance.due[row]))
    return calendar.finish_at(working) if working else calendar.start


def microseconds_between(first: datetime, last: datetime) -> int:
    """As they really pass. Python would subtract two moments of one time zone by the wall clock."""
    if first.tzinfo and last.tzinfo:
        first, last = first.astimezone(UTC), last.astimezone(UTC)
    return (last - first) // MICROSECOND


@dataclass(frozen=True, eq=False)
class Clock:
    """The time that really passes, in ticks of its own from the calendar's start.

    A completion at the working tick t is at `scale * t + closed[k]`, where k of the `stops` are below t.
    """

    scale: int  # its ticks in one of the instance's. More than 1 where a break is no whole number of those
    microseconds: Fraction  # in one of its ticks
    stops: Integers  # the last working tick before each closed period
    closed: Integers  # the length of the closed periods before each, and of them all
    due: Integers  # [job]. No deadline is NO_DEADLINE


def clock_of(instance: Instance) -> Clock:
    """It reaches as far as any schedule can. Several lines have one clock."""
    instance = instance.part_of or instance
    if instance not in _CLOCKS:
        _CLOCKS[instance] = _new_clock(instance)
    return _CLOCKS[instance]


def _new_clock(instance: Instance) -> Clock:
    timeline = Timeline.of(instance)
    calendar = timeline.calendar
    assert calendar is not None and instance.due is not None
    tick = microseconds_a_tick(instance)
    end = calendar.start_at(timeline.duration(max(map(latest_end, instance.by_line))))
    if end.year - calendar.start.year > MOST_YEARS:
        raise InputError(f"The schedule could take more than {MOST_YEARS} years. Check --time-unit.")

    stops, closed = [], [0]
    for closes, opens in calendar.closed_periods(calendar.start, end):
        worked = microseconds_between(calendar.start, closes) - closed[-1]
        stops.append(worked * tick.denominator // tick.numerator)
        closed.append(closed[-1] + microseconds_between(closes, opens))

    dates = instance.due_dates or (None,) * instance.n
    keys = list(zip(instance.due.tolist(), dates, strict=True))
    rows = {key: row for row, key in enumerate(keys) if key[0] != NO_DEADLINE}
    due = {key: microseconds_between(calendar.start, due_moment(timeline, row)) for key, row in rows.items()}

    own_tick = Fraction(gcd(tick.numerator, tick.denominator * gcd(*closed, *due.values())), tick.denominator)
    due_ticks = {key: int(moment / own_tick) for key, moment in due.items()}
    return Clock(
        scale=int(tick / own_tick),
        microseconds=own_tick,
        stops=np.array(stops, np.int64),
        closed=np.array([length * own_tick.denominator // own_tick.numerator for length in closed], np.int64),
        due=np.array([due_ticks.get(key, NO_DEADLINE) for key in keys], np.int64),
    )
