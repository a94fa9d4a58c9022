"""When a line works. Searches count working time alone, and a calendar maps that to the clock and back."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, groupby
from typing import Any, NamedTuple, TypeVar

from blockshop.instances.units import SECONDS_IN
from blockshop.support.errors import InputError, unknown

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

    @classmethod
    def from_dict(cls, data: Any) -> "Calendar":
        try:
            closed = frozenset(map(date.fromisoformat, data["closed"]))
            return cls(datetime.fromisoformat(data["start"]), shifts_of(data["shifts"]), closed)
        except (KeyError, TypeError, ValueError):
            raise InputError(
                "A stored calendar has a start and closed days in ISO 8601, and its shifts as text."
            ) from None

    def to_dict(self) -> dict[str, Any]:
        closed = [day.isoformat() for day in sorted(self.closed)]
        return {"start": self.start.isoformat(), "shifts": shifts_as_text(self.shifts), "closed": closed}

    @property
    def opening_hours(self) -> tuple[timedelta, timedelta]:
        """From when to when a working day reaches, counted from its midnight, so that the days hold all shifts."""
        opens = min(shift.begin for shift in self.shifts)
        return opens, min(max(shift.end for shift in self.shifts), opens + DAY)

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

    def working_days(self, first: datetime, last: datetime) -> Iterator[tuple[datetime, datetime]]:
        """The opening hours of each day on which the line is open at some time between two moments."""
        opens, closes = self.opening_hours
        midnight = datetime.combine((first - opens).date(), time(), first.tzinfo)
        while midnight + opens < last:
            if self.working_time(min(midnight + closes, last)) > self.working_time(max(midnight + opens, first)):
                yield midnight + opens, midnight + closes
            midnight += DAY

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


def start_of(given: Any) -> datetime:
    """From a datetime, a date or text in ISO 8601."""
    try:
        start = datetime.fromisoformat(str(given).strip())
    except ValueError:
        raise InputError(f'--start-date must look like "2027-03-01 06:00", not {given!r}.') from None
    offset = start.utcoffset()  # kept fixed, so that a change to summer time stretches no operation
    return start if offset is None else start.replace(tzinfo=timezone(offset))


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


# Shifts as users write them, such as "Mon-Fri 06:00-14:00,14:30-22:00; Sat 06:00-12:00"

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

_GERMAN_WEEKDAYS = ("Montag", "Dienstag", "Mittwoch", "Donnerstag", "Freitag", "Samstag", "Sonntag")
_EXAMPLE = 'Write them as in "Mon-Fri 06:00-14:00,14:30-22:00; Sat 06:00-12:00".'
_TO = r"\s*(?:[-–—]|\bto\b)\s*"
_TIME = r"(\d\d?)(?:[:.h]([0-5]\d))?\s*([ap]m)?"
_HOURS = re.compile(_TIME + _TO + _TIME, re.IGNORECASE)
_DAYS_AND_HOURS = re.compile(r"([^\d;\n]*)(\d(?:[\d\s:.,&+–—-]|[ap]m\b|h(?=\d)|to\b|and\b)*)[;\s]*", re.IGNORECASE)
_AND = re.compile(r"[,&+]|\band\b")


def shifts_of(text: str) -> tuple[Shift, ...]:
    """Hours without days hold on every day. Hours that end no later than they begin cross midnight."""
    shifts: set[Shift] = set()
    for line in filter(None, map(str.strip, re.split("[;\n]", text))):
        if _DAYS_AND_HOURS.sub("", line):
            raise InputError(f"The shifts {line[:60]!r} do not end with their hours. {_EXAMPLE}")
        for days, hours in _DAYS_AND_HOURS.findall(line):
            periods = [_period(part.strip()) for part in _AND.split(hours) if part.strip()]
            shifts.update(Shift(weekday, *period) for weekday in _weekdays(days) for period in periods)
    if not shifts:
        raise InputError(f"There are no shifts. {_EXAMPLE}")
    return tuple(sorted(shifts))


def shifts_as_text(shifts: Iterable[Shift]) -> str:
    """As `shifts_of` reads them."""
    hours: list[list[str]] = [[] for _ in WEEKDAYS]
    for weekday, begin, end in sorted(shifts):
        hours[weekday].append(f"{_as_time(begin)}-{_as_time(end if end <= DAY else end - DAY)}")
    parts = []
    for periods, days in groupby(range(len(WEEKDAYS)), hours.__getitem__):
        first, *others = (WEEKDAYS[day][:3] for day in days)
        if periods:
            parts.append(f"{'-'.join([first, *others[-1:]])} {','.join(periods)}")
    return "; ".join(parts)


def _weekdays(text: str) -> Iterable[int]:
    """Such as Mon, "Mon,Wed" or Sun-Thu."""
    text = " ".join(text.split()).strip(" :")
    if text.casefold() in ("", "daily"):
        return range(7)
    weekdays = []
    for part in _AND.split(text):
        ends = [_weekday(name.strip(" .")) for name in re.split(_TO, part, maxsplit=1)]
        weekdays += [(ends[0] + offset) % 7 for offset in range((ends[-1] - ends[0]) % 7 + 1)]
    return weekdays


def _weekday(name: str) -> int:
    for weekday, full_names in enumerate(zip(WEEKDAYS, _GERMAN_WEEKDAYS, strict=True)):
        if len(name) > 1 and any(full_name.startswith(name.capitalize()) for full_name in full_names):
            return weekday
    raise unknown("day in the shifts:", name, (full_name[:3] for full_name in WEEKDAYS))


def _period(text: str) -> tuple[timedelta, timedelta]:
    found = _HOURS.fullmatch(text)
    if found:
        begin = _time(*found.groups("")[:3])
        end = _time(*found.groups("")[3:])
        if begin < DAY and end <= DAY:
            return begin, end if end > begin else end + DAY
    raise InputError(f"The shift {text[:40]!r} is not from one time of day to another. {_EXAMPLE}")


def _time(hours: str, minutes: str, half_of_day: str) -> timedelta:
    hour = int(hours)
    if half_of_day and hour <= 12:
        hour = hour % 12 + (12 if half_of_day.lower() == "pm" else 0)
    return timedelta(hours=hour, minutes=int(minutes or 0))


def _as_time(since_midnight: timedelta) -> str:
    hours, minutes = divmod(since_midnight // timedelta(minutes=1), 60)
    return f"{hours:02}:{minutes:02}"
