"""When a line works. Searches count working time alone, and a calendar maps that to the clock and back."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, TypeVar

from blockshop.instances.units import SECONDS_IN
from blockshop.support.errors import InputError

NO_UNIT = "Clock times need the unit of the times. Add --time-unit seconds, minutes, hours or days."

MICROSECOND = timedelta(microseconds=1)
DAY = timedelta(days=1)
WEEK = timedelta(weeks=1)
NO_TIME = timedelta(0)

Edge = TypeVar("Edge", datetime, timedelta)

_A_MONDAY = datetime(2001, 1, 1)


class Shift(NamedTuple):
    """It belongs to the day on which it begins, and counts from that day's midnight. A night shift ends past 24 h."""

    weekday: int  # Monday is 0
    begin: timedelta
    end: timedelta


ALL_WEEK = tuple(Shift(weekday, NO_TIME, DAY) for weekday in range(7))


@dataclass(frozen=True)
class Calendar:
    """One calendar for a whole line: work stops when it closes, and goes on when it opens.

    Working time counts from `start`, and is negative before it. Every day has 24 hours, so a change to summer time
    stretches no operation.

    Attributes:
        start: When the plan begins. It may lie in a closed period.
        shifts: The same in every week. They may overlap.
        closed: Days without the shifts that would begin on them.
    """

    start: datetime
    shifts: tuple[Shift, ...] = ALL_WEEK
    closed: frozenset[date] = frozenset()

    @property
    def is_always_open(self) -> bool:
        return self._week.length == WEEK and not self.closed

    def working_time(self, moment: datetime) -> timedelta:
        """From the start to a moment. In a closed period it stands still."""
        return self._open_until(self._on_the_wall(moment)) - self._origin

    def amount_until(self, moment: datetime, time_unit: str | None) -> Fraction:
        """`working_time` in the unit of the processing times."""
        if time_unit is None:
            raise InputError(NO_UNIT)
        return Fraction(self.working_time(moment) // MICROSECOND, 10**6 * SECONDS_IN[time_unit])

    def start_at(self, working: timedelta) -> datetime:
        """The clock time of a start. At the edge of a shift, it belongs to the shift that begins."""
        return self._clock(working, is_finish=False)

    def finish_at(self, working: timedelta) -> datetime:
        """The clock time of a finish or a due date. At the edge of a shift, it belongs to the shift that ends."""
        return self._clock(working, is_finish=True)

    def span(self, begin: timedelta, end: timedelta) -> tuple[datetime, datetime]:
        """The clock times of a start and its finish. What takes no time finishes when it starts."""
        start = self.start_at(begin)
        return start, self.finish_at(end) if end > begin else start

    def open_periods(self, working: timedelta) -> Iterator[tuple[datetime, datetime]]:
        """When the line works from the start until so much working time has passed, in order."""
        begin, last = self.span(NO_TIME, working)
        for closes, opens in self.closed_periods(begin, last):
            yield begin, closes
            begin = opens
        yield begin, last

    def closed_periods(self, first: datetime, last: datetime) -> Iterator[tuple[datetime, datetime]]:
        """When the line is closed between two moments, in order, and cut to them."""
        if self.is_always_open:
            return
        since = self._on_the_wall(first)
        until = self._on_the_wall(last)
        days = (since.date() + offset * DAY for offset in range(-1, (until - since).days + 2))
        for begin, end in _without([(since, until)], self._periods(day for day in days if day not in self.closed)):
            yield begin.replace(tzinfo=self.start.tzinfo), end.replace(tzinfo=self.start.tzinfo)

    def _clock(self, working: timedelta, is_finish: bool) -> datetime:
        position = self._origin + working
        holidays = self._holidays
        passed = (bisect_left if is_finish else bisect_right)(holidays.positions, position)
        moment = self._week.moment(position + holidays.lost[passed], is_finish)
        return moment.replace(tzinfo=self.start.tzinfo)

    def _open_until(self, moment: datetime) -> timedelta:
        """The working time from a fixed Monday."""
        holidays = self._holidays
        begun = bisect_right(holidays.begins, moment)
        position = self._week.open_until(moment) - holidays.lost[begun]
        return max(position, holidays.positions[begun - 1]) if begun else position

    def _on_the_wall(self, moment: datetime) -> datetime:
        """As the line's clock shows it."""
        if moment.tzinfo and self.start.tzinfo:
            moment = moment.astimezone(self.start.tzinfo)
        return moment.replace(tzinfo=None)

    def _periods(self, days: Iterable[date]) -> list[tuple[datetime, datetime]]:
        """The shifts that begin on these days."""
        midnights = (datetime.combine(day, time()) for day in days)
        return _merged(
            (midnight + shift.begin, midnight + shift.end)
            for midnight in midnights
            for shift in self.shifts
            if shift.weekday == midnight.weekday()
        )

    @cached_property
    def _origin(self) -> timedelta:
        return self._open_until(self._on_the_wall(self.start))

    @cached_property
    def _week(self) -> "_Week":
        return _Week(self.shifts)

    @cached_property
    def _holidays(self) -> "_Holidays":
        open_neighbours = {day + offset for day in self.closed for offset in (-DAY, DAY)} - self.closed
        periods = list(_without(self._periods(self.closed), self._periods(open_neighbours)))
        begins = [begin for begin, _ in periods]
        lost = list(accumulate((end - begin for begin, end in periods), initial=NO_TIME))
        positions = [self._week.open_until(begin) - before for begin, before in zip(begins, lost, strict=False)]
        return _Holidays(begins, positions, lost)


class _Holidays(NamedTuple):
    """The periods that closed days take out of the usual weeks, in order."""

    begins: list[datetime]
    positions: list[timedelta]  # the working time at which each lies
    lost: list[timedelta]  # before each, and after the last


class _Week:
    """Working time in weeks that have no closed day, from a fixed Monday."""

    def __init__(self, shifts: Iterable[Shift]) -> None:
        parts = []
        for weekday, begin, end in shifts:
            midnight = weekday * DAY
            parts.append((midnight + begin, min(midnight + end, WEEK)))
            if midnight + end > WEEK:  # Sunday's night shift
                parts.append((NO_TIME, midnight + end - WEEK))
        periods = _merged(parts)
        self.begins = [begin for begin, _ in periods]
        self.open_before = list(accumulate((end - begin for begin, end in periods), initial=NO_TIME))
        self.length = self.open_before[-1]

    def open_until(self, moment: datetime) -> timedelta:
        weeks, rest = divmod(moment - _A_MONDAY, WEEK)
        period = bisect_right(self.begins, rest) - 1
        if period < 0:
            return weeks * self.length
        in_week = min(self.open_before[period] + rest - self.begins[period], self.open_before[period + 1])
        return weeks * self.length + in_week

    def moment(self, position: timedelta, is_finish: bool) -> datetime:
        weeks, rest = divmod(position, self.length)
        if is_finish and not rest:
            weeks -= 1
            rest = self.length
        period = (bisect_left if is_finish else bisect_right)(self.open_before, rest) - 1
        return _A_MONDAY + (weeks * WEEK + self.begins[period] + rest - self.open_before[period])


def _merged(periods: Iterable[tuple[Edge, Edge]]) -> list[tuple[Edge, Edge]]:
    """In order, with those that touch or overlap joined."""
    merged: list[tuple[Edge, Edge]] = []
    for begin, end in sorted(periods):
        if merged and begin <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((begin, end))
    return merged


def _without(
    periods: list[tuple[datetime, datetime]], others: list[tuple[datetime, datetime]]
) -> Iterator[tuple[datetime, datetime]]:
    """The parts of the periods that none of the others covers. Both lists are merged."""
    for begin, end in periods:
        for other_begin, other_end in others:
            if other_begin < end and other_end > begin:
                if other_begin > begin:
                    yield begin, other_begin
                begin = other_end
        if begin < end:
            yield begin, end
