"""When a line works. Searches count working time alone, and a calendar maps that to the clock and back."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, timezone
from fractions import Fraction
from functools import cache, cached_property
from itertools import groupby, pairwise
from math import gcd
from statistics import multimode
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from blockshop.instances.hours import NO_TIME, WEEK, Hours, Period, Week, merged, without
from blockshop.instances.units import SECONDS_IN
from blockshop.support.errors import InputError, unknown
from blockshop.support.names import nearest

NO_UNIT = "Clock times need the unit of the times. Add --time-unit seconds, minutes, hours or days."

MICROSECOND = timedelta(microseconds=1)
HOUR = timedelta(hours=1)
DAY = timedelta(days=1)
ZONE_YEARS = 20  # before and after the start, within which the changes of the clock count


class Shift(NamedTuple):
    """It counts from the midnight of the day to which it belongs. The hours of a night shift reach past 24 h."""

    weekday: int  # Monday is 0
    begin: timedelta
    end: timedelta


ALL_WEEK = tuple(Shift(weekday, NO_TIME, DAY) for weekday in range(7))


class ClockChange(NamedTuple):
    """To summer time or back."""

    moment: datetime  # in UTC
    before: datetime  # what the wall clock would have shown
    after: datetime  # and what it shows


@dataclass(frozen=True)
class Calendar:
    """One calendar for a whole line: work stops when it closes, and goes on when it opens.

    Working time is real time, counts from `start`, and is negative before it. The line is open whenever its wall clock
    shows an open hour. A moment that is given without an offset is read from that clock. A moment that is returned has
    the fixed offset which holds then, if the start has one, so that differences are real time too.

    Attributes:
        start: When the plan begins. It may lie in a closed period.
        shifts: The same in every week. They may overlap.
        closed: Days without the shifts that belong to them.
        extra: Periods that are open whatever the shifts and the closed days say. They are merged.
        stops: Periods that are closed. They are merged, and overlap no extra ones.
        zone: Without one, the offset of the start holds for ever.
    """

    start: datetime
    shifts: tuple[Shift, ...] = ALL_WEEK
    closed: frozenset[date] = frozenset()
    extra: tuple[Period, ...] = ()
    stops: tuple[Period, ...] = ()
    zone: ZoneInfo | None = None

    @classmethod
    def from_dict(cls, data: Any) -> "Calendar":
        def periods(key: str) -> list[Period]:
            return [(_wall_time(begin), _wall_time(end)) for begin, end in data.get(key, ())]

        try:
            closed = frozenset(map(date.fromisoformat, data["closed"]))
            calendar = cls(datetime.fromisoformat(data["start"]), literal_shifts(data["shifts"]), closed)
            calendar = calendar.with_extra(periods("extra")).with_stops(periods("stops"))
        except (KeyError, TypeError, ValueError):
            raise InputError(
                "A stored calendar has a start, closed days and periods in ISO 8601, and its shifts as text."
            ) from None
        return calendar.in_zone(zone_of(data["zone"])) if "zone" in data else calendar

    def to_dict(self) -> dict[str, Any]:
        closed = [day.isoformat() for day in sorted(self.closed)]
        data: dict[str, Any] = {"start": self.start.isoformat(), "shifts": _as_text(self.shifts), "closed": closed}
        for key, periods in (("extra", self.extra), ("stops", self.stops)):
            if periods:
                data[key] = [[edge.isoformat() for edge in period] for period in periods]
        return data | {"zone": self.zone.key} if self.zone else data

    # Other calendars

    def in_zone(self, zone: ZoneInfo) -> "Calendar":
        start = self.start if self.start.tzinfo else self.start.replace(tzinfo=zone)
        return replace(self, start=_with_fixed_offset(start, zone), zone=zone)

    def with_extra(self, periods: Iterable[Period]) -> "Calendar":
        extra = merged([*self.extra, *periods])
        return replace(self, extra=tuple(extra), stops=tuple(without(self.stops, extra)))

    def with_stops(self, periods: Iterable[Period]) -> "Calendar":
        stops = merged([*self.stops, *periods])
        return replace(self, extra=tuple(without(self.extra, stops)), stops=tuple(stops))

    def with_closed(self, days: Iterable[date]) -> "Calendar":
        """Extra hours that begin on a day which was open so far are closed with it."""
        new = frozenset(days) - self.closed
        extra = tuple(period for period in self.extra if period[0].date() not in new)
        return replace(self, closed=self.closed | new, extra=extra)

    def with_past_of(self, earlier: "Calendar", now: datetime) -> "Calendar":
        """From the start until now, it has the hours of the earlier calendar."""
        past = earlier.on_the_wall(earlier.start), earlier.on_the_wall(now)
        were_open, would_be = earlier._open_between(*past), self._open_between(*past)
        return self.with_extra(without(were_open, would_be)).with_stops(without(would_be, were_open))

    @property
    def usual(self) -> "Calendar":
        """Its shifts alone."""
        return Calendar(self.start.replace(tzinfo=None), self.shifts)

    def grain(self, others: Iterable[Period]) -> int:
        """The line opens and closes, and these periods begin and end, at multiples of so many microseconds."""
        start = self.on_the_wall(self.start)
        edges = [self.on_the_wall(edge) for period in (*self.extra, *self.stops, *others) for edge in period]
        edges += [datetime.combine(start, time()) + edge for shift in self.shifts for edge in shift[1:]]
        lengths = [DAY, *(edge - start for edge in edges), *(after - before for _, before, after in self.clock_changes)]
        return gcd(*(length // MICROSECOND for length in lengths))

    # Days

    @property
    def opening_hours(self) -> tuple[timedelta, timedelta]:
        """From when to when a working day reaches, counted from its midnight, so that the days hold all open hours."""
        hours = [(shift.begin, shift.end) for shift in self.shifts]
        for begin, end in self.extra:
            midnight = datetime.combine(begin, time())
            hours.append((begin - midnight, end - midnight))
        opens = min(begin for begin, _ in hours)
        return opens, min(max(end for _, end in hours), opens + DAY)

    @property
    def is_always_open(self) -> bool:
        return self.working_week == WEEK and not self.closed and not self.stops

    @property
    def working_week(self) -> timedelta:
        return self._week.length

    @property
    def working_day(self) -> timedelta:
        """The most common length of a day's shifts, and of several the longest."""
        days = groupby(sorted(self.shifts), lambda shift: shift.weekday)
        hours = (merged((shift.begin, shift.end) for shift in shifts) for _, shifts in days)
        return max(multimode(sum((end - begin for begin, end in day), NO_TIME) for day in hours))

    def end_of(self, day: date) -> datetime:
        """On the wall clock: 24:00, or the end of a night shift that belongs to the day."""
        ends = [shift.end for shift in self.shifts if shift.weekday == day.weekday() and day not in self.closed]
        return datetime.combine(day, time()) + max([DAY, *ends])

    def working_days(self, first: datetime, last: datetime) -> Iterator[Period]:
        """The opening hours of each day on which the line is open at some time between two moments."""
        opens, closes = self.opening_hours
        first, last = self.on_the_wall(first), self.on_the_wall(last)
        midnight = datetime.combine((first - opens).date(), time())
        while midnight + opens < last:
            if self.working_time(min(midnight + closes, last)) > self.working_time(max(midnight + opens, first)):
                yield self.with_offset(midnight + opens), self.with_offset(midnight + closes)
            midnight += DAY

    # From the clock to working time

    def on_the_wall(self, moment: datetime) -> datetime:
        """As the line's clock shows it. If the start has no offset, that is the time as it is written."""
        if moment.tzinfo and self.start.tzinfo:
            moment = moment.astimezone(self.zone or self.start.tzinfo)
        return moment.replace(tzinfo=None)

    def with_offset(self, moment: datetime) -> datetime:
        """As the calendar returns moments. A time that the clock skips is read as if it had not been changed yet."""
        wall = self.on_the_wall(moment)
        if self.zone is None:
            return wall.replace(tzinfo=self.start.tzinfo)
        return _with_fixed_offset(wall.replace(tzinfo=self.zone), self.zone)

    def working_time(self, moment: datetime) -> timedelta:
        """From the start to a moment. In a closed period it stands still."""
        return self._position(moment) - self._origin

    def amount_until(self, moment: datetime, time_unit: str | None) -> Fraction:
        """`working_time` in the unit of the processing times."""
        if time_unit is None:
            raise InputError(NO_UNIT)
        return Fraction(self.working_time(moment) // MICROSECOND, 10**6 * SECONDS_IN[time_unit])

    # And back

    def start_at(self, working: timedelta) -> datetime:
        """The clock time of a start. At the edge of a shift, it belongs to the shift that begins."""
        return self._clock(working, is_finish=False)

    def finish_at(self, working: timedelta) -> datetime:
        """The clock time of a finish or a due date. At the edge of a shift, it belongs to the shift that ends."""
        return self._clock(working, is_finish=True)

    def span(self, begin: timedelta, end: timedelta) -> Period:
        """The clock times of a start and its finish. What takes no time finishes when it starts."""
        start = self.start_at(begin)
        return start, self.finish_at(end) if end > begin else start

    def open_periods(self, working: timedelta) -> Iterator[Period]:
        """When the line works from the start until so much working time has passed, in order."""
        begin, last = self.span(NO_TIME, working)
        for closes, opens in self.closed_periods(begin, last):
            yield begin, closes
            begin = opens
        yield begin, last

    def closed_periods(self, first: datetime, last: datetime) -> Iterator[Period]:
        """When the line is closed between two moments, in order, and cut to them."""
        if self.is_always_open:
            return
        first, last = self.with_offset(first), self.with_offset(last)
        edges = [first, *(change.moment for change in self.clock_changes if first < change.moment < last), last]
        periods = []
        for begin, end in pairwise(edges):
            since = self.on_the_wall(begin)
            until = since + (end - begin)
            for closes, opens in without([(since, until)], self._open_between(since, until)):
                periods.append((begin + (closes - since), begin + (opens - since)))
        for closes, opens in merged(periods):
            yield self.with_offset(closes), self.with_offset(opens)

    @property
    def clock_changes(self) -> list[ClockChange]:
        return _clock_changes(self.zone, self.start.year) if self.zone else []

    # A position is the open time since a fixed Monday. Between two changes of the clock it is that of `Hours`, and a
    # constant more.

    def _position(self, moment: datetime) -> timedelta:
        moment = self.with_offset(moment)
        changed = bisect_right(self.clock_changes, moment, key=lambda change: change.moment)
        return self._hours.position(moment.replace(tzinfo=None)) + self._gains[changed]

    def _clock(self, working: timedelta, is_finish: bool) -> datetime:
        position = self._origin + working
        changed = (bisect_left if is_finish else bisect_right)(self._positions_of_changes, position)
        wall = self._hours.moment(position - self._gains[changed], is_finish)
        if changed < len(self.clock_changes) and wall == self.clock_changes[changed].before:
            return self.with_offset(self.clock_changes[changed].moment)
        is_repeated = changed > 0 and wall < self.clock_changes[changed - 1].before
        return self.with_offset(wall.replace(fold=int(is_repeated)))

    @cached_property
    def _origin(self) -> timedelta:
        return self._position(self.start)

    @cached_property
    def _gains(self) -> list[timedelta]:
        """The open time that the changes of the clock have added, before each of them and after the last."""
        gains = [NO_TIME]
        for _, before, after in self.clock_changes:
            gains.append(gains[-1] + self._hours.position(before) - self._hours.position(after))
        return gains

    @cached_property
    def _positions_of_changes(self) -> list[timedelta]:
        return [self._position(change.moment) for change in self.clock_changes]

    @cached_property
    def _week(self) -> Week:
        return Week((weekday * DAY + begin, weekday * DAY + end) for weekday, begin, end in self.shifts)

    @cached_property
    def _hours(self) -> Hours:
        open_neighbours = {day + offset * DAY for day in self.closed for offset in (-2, -1, 1, 2)} - self.closed
        holidays = without(self._shifts_of(self.closed), self._shifts_of(open_neighbours))
        return Hours(self._week, self.extra, merged([*without(holidays, self.extra), *self.stops]))

    def _open_between(self, since: datetime, until: datetime) -> list[Period]:
        """On the wall clock."""
        days = (since.date() + offset * DAY for offset in range(-2, (until - since).days + 2))
        periods = merged([*self._shifts_of(day for day in days if day not in self.closed), *self.extra])
        return merged((max(begin, since), min(end, until)) for begin, end in without(periods, self.stops))

    def _shifts_of(self, days: Iterable[date]) -> list[Period]:
        midnights = (datetime.combine(day, time()) for day in days)
        return merged(
            (midnight + shift.begin, midnight + shift.end)
            for midnight in midnights
            for shift in self.shifts
            if shift.weekday == midnight.weekday()
        )


def start_of(given: Any) -> datetime:
    """From a datetime, a date or text in ISO 8601. Its offset is fixed."""
    try:
        start = datetime.fromisoformat(str(given).strip())
    except ValueError:
        raise InputError(f'--start-date must look like "2027-03-01 06:00", not {given!r}.') from None
    offset = start.utcoffset()
    return start if offset is None else start.replace(tzinfo=timezone(offset))


def zone_of(name: object) -> ZoneInfo:
    try:
        return ZoneInfo(str(name).strip())
    except (KeyError, ValueError, OSError):
        hint = nearest(name, sorted(available_timezones()))
        raise InputError(f"--timezone takes a name such as Europe/Berlin, and not {name!r:.40}.{hint}") from None


def _wall_time(text: str) -> datetime:
    return datetime.fromisoformat(text).replace(tzinfo=None)


def _with_fixed_offset(moment: datetime, zone: ZoneInfo) -> datetime:
    local = moment.astimezone(UTC).astimezone(zone)
    return local.replace(tzinfo=timezone(local.utcoffset() or NO_TIME), fold=0)


@cache
def _clock_changes(zone: ZoneInfo, year: int) -> list[ClockChange]:
    """`zoneinfo` does not list them, so each week in which the offset changes is searched for the minute."""

    def offset(moment: datetime) -> timedelta:
        return moment.astimezone(zone).utcoffset() or NO_TIME

    minute = timedelta(minutes=1)
    changes = []
    first = datetime(year - ZONE_YEARS, 1, 1, tzinfo=UTC)
    for week in (first + count * WEEK for count in range(53 * (2 * ZONE_YEARS + 1))):
        if (before := offset(week)) != (after := offset(week + WEEK)):
            minutes = bisect_left(range(WEEK // minute), True, key=lambda count: offset(week + count * minute) == after)
            moment = week + minutes * minute
            changes.append(ClockChange(moment, *((moment + each).replace(tzinfo=None) for each in (before, after))))
    return changes


# Shifts as users write them, such as "Mon-Fri 06:00-14:00,14:30-22:00; Sat 06:00-12:00"

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

_GERMAN_WEEKDAYS = ("Montag", "Dienstag", "Mittwoch", "Donnerstag", "Freitag", "Samstag", "Sonntag")
_EXAMPLE = 'Write them as in "Mon-Fri 06:00-14:00,14:30-22:00; Sat 06:00-12:00".'
_TO = r"\s*(?:[-–—]|\bto\b)\s*"
_TIME = r"(\d\d?)(?:[:.h]([0-5]\d))?\s*([ap]m)?"
_HOURS = re.compile(_TIME + _TO + _TIME, re.IGNORECASE)
_DAYS_AND_HOURS = re.compile(r"([^\d;\n]*)(\d(?:[\d\s:.,&+–—-]|[ap]m\b|h(?=\d)|to\b|and\b)*)[;\s]*", re.IGNORECASE)
_AND = re.compile(r"[,&+]|\band\b")
_LONGEST_BREAK = 2 * HOUR


def shifts_of(text: str) -> tuple[Shift, ...]:
    """Hours without days hold on every day. Where two rules overlap on a day, the later replaces the earlier."""
    rules: list[list[Shift]] = []  # each for one day
    for weekdays, hours in _rules(text):
        _check_no_afternoon_is_meant(hours)
        periods = _through_the_night(list(map(_period, hours)))
        for weekday in weekdays:
            rule = [Shift(weekday, *period) for period in periods]
            rules = [earlier for earlier in rules if not _overlap(earlier, rule)] + [rule]
    return tuple(sorted({shift for rule in rules for shift in rule}))


def literal_shifts(text: str) -> tuple[Shift, ...]:
    """As they are stored, and as releases up to 0.2.0 read them: all hours add up, and begin on the day that is named.

    Stored hours that begin after midnight count on, as in 26:30-30:00.
    """
    shifts = set()
    for weekdays, hours in _rules(text):
        shifts |= {Shift(weekday, *_period(part, latest=2 * DAY)) for weekday in weekdays for part in hours}
    return tuple(sorted(shifts))


def shifts_as_text(shifts: Iterable[Shift]) -> str:
    """For people."""
    return _as_text(shifts, is_stored=False)


def _as_text(shifts: Iterable[Shift], is_stored: bool = True) -> str:
    hours: list[list[str]] = [[] for _ in WEEKDAYS]
    for weekday, begin, end in sorted(shifts):
        counts_on = is_stored and begin >= DAY
        shown = (begin, end) if counts_on else (begin % DAY, end if end <= DAY else end - DAY)
        hours[weekday].append("-".join(map(_as_time, shown)))
    parts = []
    for periods, days in groupby(range(len(WEEKDAYS)), hours.__getitem__):
        first, *others = (WEEKDAYS[day][:3] for day in days)
        if periods:
            parts.append(f"{'-'.join([first, *others[-1:]])} {','.join(periods)}")
    return "; ".join(parts)


def _rules(text: str) -> list[tuple[Iterable[int], list[str]]]:
    """Each with its days, and the text of each of its periods."""
    rules = []
    for line in filter(None, map(str.strip, re.split("[;\n]", text))):
        if _DAYS_AND_HOURS.sub("", line):
            raise InputError(f"The shifts {line[:60]!r} do not end with their hours. {_EXAMPLE}")
        for days, hours in _DAYS_AND_HOURS.findall(line):
            rules.append((_weekdays(days), [part.strip() for part in _AND.split(hours) if part.strip()]))
    if not rules:
        raise InputError(f"There are no shifts. {_EXAMPLE}")
    return rules


def _through_the_night(periods: list[tuple[timedelta, timedelta]]) -> list[tuple[timedelta, timedelta]]:
    """Early hours that are written after a night shift, or after a break at midnight, lie on the next morning."""
    moved = periods[:1]
    for begin, end in periods[1:]:
        last_begin, last_end = moved[-1]
        follows_break = begin + DAY - last_end <= _LONGEST_BREAK
        follows_night = last_end > DAY and begin < moved[0][0]
        is_next_day = begin < last_begin and end <= DAY and (follows_break or follows_night)
        moved.append((begin + DAY, end + DAY) if is_next_day else (begin, end))
    return moved


def _overlap(shifts: list[Shift], others: list[Shift]) -> bool:
    return any(a.weekday == b.weekday and a.begin < b.end and b.begin < a.end for a in shifts for b in others)


def _check_no_afternoon_is_meant(hours: list[str]) -> None:
    """In 9:00-5:00 and in 8-12,1-5, an hour of one digit comes too early to follow what is before it. So in 1-5pm."""
    last = NO_TIME
    for text in hours:
        found = _HOURS.fullmatch(text)
        times = [found.groups("")[:3], found.groups("")[3:]] if found else []
        for index, (hour, minutes, half_of_day) in enumerate(times):
            moment = _time(hour, minutes, half_of_day)
            is_too_early = (moment <= last if index else moment < last) and last <= min(13 * HOUR, moment + DAY / 2)
            is_before_pm = not index and times[1][2].lower() == "pm" and moment + DAY / 2 < _time(*times[1])
            if len(hour) == 1 and hour != "0" and not half_of_day and (is_too_early or is_before_pm):
                raise InputError(
                    f"In the shift {text[:40]!r}, {hour} could be in the morning or in the afternoon. "
                    f"Write {_as_time(moment)} or {_as_time(moment + DAY / 2)}."
                )
            last = moment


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


def _period(text: str, latest: timedelta = DAY) -> tuple[timedelta, timedelta]:
    """Hours that end no later than they begin cross midnight."""
    found = _HOURS.fullmatch(text)
    if found:
        begin = _time(*found.groups("")[:3])
        end = _time(*found.groups("")[3:])
        if begin < latest and end <= (DAY if begin < DAY else latest):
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
