"""When each station stands still, on a line that has *stops*: rules for which working time alone is not enough.

Those are stations that are down, cannot pause or run on, and waiting limits under a calendar (`Line.stop_features`).
Such a line is timed by the clock, from the calendar's start. To enter a station later is never to leave it earlier, so
each sequence still has one earliest schedule. But a delay may grow or vanish on its way.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import accumulate, pairwise
from math import ceil, inf
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from blockshop.instances.calendar import MICROSECOND, Calendar
from blockshop.instances.history import latest_in
from blockshop.instances.hours import WEEK, merged
from blockshop.instances.instance import Instance, earliest_starts, with_each_line
from blockshop.instances.line import Line, Station
from blockshop.instances.units import SECONDS_IN
from blockshop.support.errors import InputError

Time = Any  # in ticks on an instance, and a fraction of the user's unit before that

MOST_YEARS = 500  # over which a line is followed by the clock

_STOPS: "WeakKeyDictionary[Instance, Stops]" = WeakKeyDictionary()


class Pauses:
    """Periods in which some work stands still. Each holds its beginning, and not its end."""

    def __init__(self, periods: Iterable[tuple[Time, Time]]) -> None:
        self.periods: list[tuple[Time, Time]] = merged((max(begin, 0), end) for begin, end in periods)
        self._ends = [end for _, end in self.periods]
        self._paused = list(accumulate((end - begin for begin, end in self.periods), initial=0))  # before each
        self._worked = [*(begin - paused for (begin, _), paused in zip(self.periods, self._paused, strict=False)), inf]

    def worked(self, moment: Time) -> Time:
        """The time outside the pauses, from 0 to a moment."""
        over = bisect_right(self._ends, moment)
        return min(moment - self._paused[over], self._worked[over])

    def start_at(self, worked: Time) -> Time:
        """The reverse of `worked`. At a pause, it is its end."""
        return worked + self._paused[bisect_right(self._worked, worked)]

    def finish_at(self, worked: Time) -> Time:
        """The reverse of `worked`. At a pause, it is its beginning."""
        return worked + self._paused[bisect_left(self._worked, worked)]

    def finish(self, start: Time, time: Time) -> Time:
        """When work is done that may start at a moment."""
        return self.finish_at(self.worked(start) + time) if time else start

    def resumed(self, moment: Time) -> Time:
        """The first moment from this one on that lies in no pause."""
        return self.start_at(self.worked(moment))

    def next_end(self, moment: Time) -> Time:
        return self._ends[bisect_right(self._ends, moment)]


class StationStops(NamedTuple):
    idle: Pauses  # in which it takes no job in and does not change over: the line is closed, or the station down
    work: Pauses  # in which an operation stands still
    passing: Pauses  # as `idle`, for a job that takes no time here. That may still pass as the line closes
    no_pause: bool
    max_wait: Time | None

    def entry(self, moment: Time, time: Time) -> Time:
        """The first moment from this one on at which it takes in a job of this time."""
        moment = (self.idle if time else self.passing).resumed(moment)
        while self.no_pause and self.work.finish(moment, time) > moment + time:
            moment = self.idle.resumed(self.work.next_end(moment))
        return moment

    def first_start(self, finish: Time, time: Time) -> Time:
        """The first tick from which an operation of this time finishes at or after a moment."""
        return self.work.finish_at(self.work.worked(finish - 1) - time + 1) if time else finish


class Stops:
    """Those of a whole line, as far as so much working time reaches. `unit` is in microseconds.

    Attributes:
        closed: When the line is closed. Outside these pauses lies working time.
        leaving: When no job leaves the line. One that is done as the line closes still does.
        stations: By machine.
        end: The moment until which they are known.
    """

    def __init__(self, line: Line, unit: Fraction, reach: Time) -> None:
        calendar = line.calendar
        assert calendar is not None
        self._calendar, self._unit = calendar, unit
        if reach * unit > MOST_YEARS * 53 * (calendar.working_week // MICROSECOND):
            raise InputError(f"The schedule could take more than {MOST_YEARS} years. Check --time-unit.")
        end = calendar.start_at(ceil(reach * unit) * MICROSECOND)
        self.end = self.since_start(end)
        self.closed = Pauses(self._periods(calendar.closed_periods(calendar.start, end)))
        self.leaving = Pauses((closes + 1, opens) for closes, opens in self.closed.periods)
        self.stations = [self._of(station, is_first=not machine) for machine, station in enumerate(line.stations)]

    @property
    def last(self) -> Time:
        """The moment from which nothing stops any more."""
        return max((end for station in self.stations for _, end in station.idle.periods[-1:]), default=0)

    def since_start(self, moment: datetime) -> Time:
        time = (self._calendar.with_offset(moment) - self._calendar.start) // MICROSECOND / self._unit
        return time.numerator if time.denominator == 1 else time

    def _periods(self, periods: Iterable[tuple[datetime, datetime]]) -> list[tuple[Time, Time]]:
        return [(self.since_start(begin), self.since_start(end)) for begin, end in periods]

    def _of(self, station: Station, is_first: bool) -> StationStops:
        down = self._periods(station.down)
        idle, passing = (Pauses(each.periods + down) if down else each for each in (self.closed, self.leaving))
        work = Pauses(down) if station.runs_on else idle
        return StationStops(idle, work, idle if is_first else passing, station.no_pause, station.max_wait)


def stops_of(instance: Instance) -> Stops | None:
    """Of an instance of one line, in its ticks. They reach as far as any of its schedules can."""
    if not instance.line.stop_features:
        return None
    if instance not in _STOPS:
        _STOPS[instance] = Stops(instance.line, microseconds_a_tick(instance), latest_end(instance))
    return _STOPS[instance]


def without_calendar(instance: Instance) -> Instance:
    """The same jobs in working time alone. Of the stops, only waiting limits remain."""

    def of_line(line: Line) -> Line:
        return replace(line, calendar=None, stations=tuple(replace(station, down=()) for station in line.stations))

    return with_each_line(instance, of_line)


def microseconds_a_tick(instance: Instance) -> Fraction:
    assert instance.time_unit is not None
    return instance.unit * SECONDS_IN[instance.time_unit] * 10**6


def usual_shifts(calendar: Calendar) -> list[timedelta]:
    """How long the line is open at a stretch, for each stretch of a usual week. One that never closes has none."""
    usual = calendar.usual
    closed = list(usual.closed_periods(usual.start, usual.start + 3 * WEEK))
    return [closes - opens for (_, opens), (closes, _) in pairwise(closed) if opens <= usual.start + WEEK]


def latest_end(instance: Instance) -> int:
    """No schedule of an instance of one line takes more working ticks.

    A critical path holds at most n changeovers and n + m - 1 operations. Under waiting limits it may hold them all.
    """
    line, starts = instance.line, earliest_starts(instance)
    operations = instance.n * instance.m if line.max_wait else instance.n + instance.m - 1
    work = min(int(instance.times.sum()), operations * int(instance.times.max()))
    latest_start = max(0 if starts is None else int(starts.max()), latest_in(instance.history))
    end = latest_start + work + instance.n * line.longest_changeover
    return _with_stops(instance, end) if line.stop_features else end


def _with_stops(instance: Instance, end: int) -> int:
    """Add the time for which jobs may be held back until they fit between two stops.

    Under waiting limits, the jobs could at worst run one at a time, and each without a stop.
    """
    stations, calendar, tick = instance.line.stations, instance.line.calendar, microseconds_a_tick(instance)
    assert calendar is not None

    def ticks(length: timedelta) -> int:
        return ceil(length // MICROSECOND / tick)

    if instance.line.max_wait:
        count, stretch = instance.n, int(instance.times.sum(axis=1).max()) + 1
    else:
        unbroken = [station.no_pause and not station.runs_on for station in stations]
        count, stretch = instance.n + instance.m - 1, int(instance.times[:, unbroken].max(initial=0))
    shifts = list(map(ticks, usual_shifts(calendar)))
    too_short = sum(length for length in shifts if length < stretch)
    one_wait = stretch + too_short * (instance.m if stretch > max(shifts, default=inf) else 1)
    end += count * one_wait

    down = [period for station in stations for period in station.down]
    end += sum(ticks(until - since) for since, until in down)
    clock_changes = 2 + end // (20 * ticks(calendar.working_week)) if calendar.zone else 0
    exceptions = len(down) + len(calendar.closed) + len(calendar.extra) + len(calendar.stops) + clock_changes
    return end + exceptions * (3 * one_wait + int(instance.times.max())) + 1
