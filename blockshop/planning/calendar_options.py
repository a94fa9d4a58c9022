"""The calendar that flags such as --start-date and --shifts describe, and the moment that --now names."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from math import ceil
from typing import Any
from zoneinfo import ZoneInfo

from blockshop.files.cells import any_time_in
from blockshop.files.dates import Dated, date_in, dates_in, on_the_wall
from blockshop.files.reading import Reading
from blockshop.instances.calendar import (
    ALL_WEEK,
    DAY,
    MICROSECOND,
    Calendar,
    Shift,
    literal_shifts,
    shifts_as_text,
    shifts_of,
    start_of,
    zone_of,
)
from blockshop.instances.hours import Period
from blockshop.instances.job import Amount
from blockshop.instances.units import SECONDS_IN, Scale
from blockshop.planning.line_file import LiteralShifts, listed, shifts_text
from blockshop.planning.stations import amount_of
from blockshop.support.errors import InputError
from blockshop.support.names import listing

LONGEST_PERIOD = 1_000  # days

_UNTIL = re.compile(r"\s*(?:\.\.+|–|\s(?:-|to)\s)\s*")
_TIME_OF_DAY = re.compile(r"(?i)\d\d?(:\d\d){1,2} ?([ap]m)?")
_A_PERIOD = '"2027-03-06 06:00..2027-03-06 12:00"'


def calendar_of(options: Mapping[str, Any], earlier: Calendar | None, reading: Reading) -> Calendar | None:
    """What the options leave out is as in the calendar of an earlier plan. `reading` is told the result."""
    calendar = _with_start(options, earlier, reading)
    if calendar is None:
        for option in ("shifts", "closed", "extra"):
            if option in options:
                raise InputError(f'--{option} needs the start of the plan, as in --start-date "2027-03-01 06:00".')
        return None
    reading.start, reading.calendar = calendar.start, calendar
    if "shifts" in options:
        calendar = replace(calendar, shifts=_shifts(options["shifts"], reading))
    days, stops = days_and_hours(listed(options.get("closed", ())), "--closed", reading)
    whole_days, extra = days_and_hours(listed(options.get("extra", ())), "--extra", reading)
    if whole_days:
        raise InputError(f"--extra needs the hours on {min(whole_days)}, as in {_A_PERIOD}.")
    calendar = calendar.with_closed(days).with_extra(extra).with_stops(stops)
    if earlier and calendar != earlier and (now := moment_of_now(options["now"], reading)):
        calendar = _from_now_on(calendar, earlier, now, reading)
    reading.calendar = calendar
    if not calendar.is_always_open:
        _check_year(calendar.start, "--start-date")
    return calendar


def _from_now_on(calendar: Calendar, earlier: Calendar, now: datetime, reading: Reading) -> Calendar:
    """Whatever the flags say, the line was open until now when the earlier plan had it open."""
    if now - earlier.on_the_wall(earlier.start) > LONGEST_PERIOD * DAY:
        raise InputError(f"--now is more than {LONGEST_PERIOD:,} days after the start of the earlier plan.")
    joined = calendar.with_past_of(earlier, now)
    if joined != calendar:
        reading.say("The hours before now stay those of the earlier plan.")
    return joined


def check_same_past(earlier: Calendar, calendar: Calendar, now: timedelta, title: str) -> None:
    """By the clock. A new zone can move the past, and so can new hours if now is given as a working time."""

    def hours(of: Calendar) -> list[list[datetime]]:
        return [list(map(of.on_the_wall, period)) for period in of.open_periods(now)]

    if now and calendar != earlier and hours(calendar) != hours(earlier):
        raise InputError(
            f"The working hours before now are not those of {title}, so what has started would not keep its times. "
            "Give --now as a date and a time, and no --timezone whose clock has changed during the work."
        )


def hours_in_words(periods: Iterable[Period]) -> list[str]:
    """An end goes by its weekday, unless that leaves the week open."""
    return [
        f"{begin:%a %Y-%m-%d %H:%M} to {end:{'%a' if end - begin < 6 * DAY else '%a %Y-%m-%d'} %H:%M}"
        for begin, end in periods
    ]


def calendar_in_words(calendar: Calendar) -> str:
    shifts = "at all hours" if calendar.shifts == ALL_WEEK else shifts_as_text(calendar.shifts)
    zone = f" in {calendar.zone}" if calendar.zone else ""
    extra = f", and {listing(hours_in_words(calendar.extra), 6)}" if calendar.extra else ""
    coming = [f"{day:%a %Y-%m-%d}" for day in sorted(calendar.closed) if day >= calendar.start.date()]
    coming += hours_in_words(calendar.stops)
    closed = f" It is closed on {listing(coming, 6)}." if coming else ""
    return f"The line works {shifts}{zone}{extra}.{closed}"


def as_duration(amount: Amount, time_unit: str) -> timedelta:
    return round(amount * SECONDS_IN[time_unit] * 10**6) * MICROSECOND


def moment_of_now(given: Any, reading: Reading) -> datetime | None:
    """On the line's clock, and rounded up to the second. It is None if a time from the start is given."""
    text = str(given).strip()
    if reading.start and isinstance(given, str | time) and _TIME_OF_DAY.fullmatch(text):
        raise InputError(f'--now needs the day too, as in --now "{reading.start:%Y-%m-%d} {text}".')
    if isinstance(given, timedelta) or any_time_in(text):
        return None
    ((moment, _),) = dates_in([text], lambda _: "--now", reading)
    if reading.start is None:
        raise InputError(
            "--now is a date, but the plan has no start. Add --start-date, or give a time from the start, such as 240."
        )
    _check_year(moment, "--now")
    moment = moment.replace(microsecond=0) + timedelta(seconds=ceil(moment.microsecond / 10**6))
    return on_the_wall(moment, f"--now is {text}", reading)


def now_of(given: Any, calendar: Calendar | None, time_unit: str | None, scale: Scale, reading: Reading) -> Fraction:
    """In working time. A moment before the start is the start."""
    moment = moment_of_now(given, reading)
    if moment is None or calendar is None:
        return Fraction(amount_of(given, "time", "--now", scale, reading))
    return max(Fraction(0), calendar.amount_until(moment, time_unit))


def _with_start(options: Mapping[str, Any], earlier: Calendar | None, reading: Reading) -> Calendar | None:
    """The earlier calendar or a new one, in its zone. A start that is a datetime may bring that."""
    given = options.get("start_date")
    calendar = earlier or (None if given is None else Calendar(_start(given, reading)))
    if calendar is None:
        return None
    own_zone = getattr(given, "tzinfo", None)
    if zone := options.get("timezone", own_zone if isinstance(own_zone, ZoneInfo) and not reading.as_stored else None):
        _check_year(calendar.start, "--start-date")
        calendar = calendar.in_zone(zone_of(zone))
    if earlier and calendar.on_the_wall(calendar.start) != earlier.on_the_wall(earlier.start):
        raise InputError(f"The earlier plan starts at {earlier.start}, and the clocks of {zone} show another time.")
    if earlier and given is not None and calendar.working_time(_start(given, reading)):
        raise InputError(
            f"The earlier plan starts on {earlier.start:%Y-%m-%d %H:%M}, and so does the new one. "
            "Leave out --start-date, and give the moment of re-planning with --now."
        )
    return calendar


def _start(given: Any, reading: Reading) -> datetime:
    text = str(given).strip()
    try:
        return start_of(given)
    except InputError:
        if not (date_in(text, is_day_first=True) or date_in(text, is_day_first=False)):
            raise
    return start_of(dates_in([text], lambda _: "--start-date", reading)[0].moment)


def _shifts(given: Any, reading: Reading) -> tuple[Shift, ...]:
    is_literal = reading.as_stored or isinstance(given, LiteralShifts)
    return (literal_shifts if is_literal else shifts_of)(shifts_text(given))


def days_and_hours(
    given: Iterable[Any], flag: str, reading: Reading, clock: Calendar | None = None
) -> tuple[set[date], list[Period]]:
    """From days, from days such as 2027-12-24..2027-12-31, and from hours such as "2027-03-06 06:00..12:00".

    The hours are wall times, unless they get their offsets from a calendar.
    """
    periods = [_UNTIL.split(str(each).strip(), maxsplit=1) for each in given]
    texts = [text for period in periods for text in period if text is period[0] or not _TIME_OF_DAY.fullmatch(text)]
    dates = dict(zip(texts, dates_in(texts, lambda _: f"A date in {flag}", reading), strict=True))
    days: set[date] = set()
    hours = []
    for period in periods:
        first = dates[period[0]]
        last = dates.get(period[-1]) or _next_time_of_day(period[-1], first.moment, flag, reading)
        for moment, _ in (first, last):
            _check_year(moment, flag)
        if len(period) == 1 and first.moment.time() != time():
            raise InputError(f"{flag} has the moment {period[0][:40]!r}. Give its end too, as in {_A_PERIOD}.")
        if len(period) == 1 or not (first.has_time or last.has_time):
            begin, end = first.moment.replace(tzinfo=None), last.moment.replace(tzinfo=None) + DAY
            _check_length(begin, end, period, flag)
            days.update(begin.date() + offset * DAY for offset in range((end - begin).days))
        else:
            begin, end = (on_the_wall(moment, f"{flag} has {moment}", reading) for moment, _ in (first, last))
            end = end if last.has_time else end + DAY
            begin, end = (clock.with_offset(begin), clock.with_offset(end)) if clock else (begin, end)
            _check_length(begin, end, period, flag)
            hours.append((begin, end))
    return days, hours


def _next_time_of_day(text: str, after: datetime, flag: str, reading: Reading) -> Dated:
    ((moment, _),) = dates_in([f"{after:%Y-%m-%d} {text}"], lambda _: f"A date in {flag}", reading)
    moment = moment.replace(tzinfo=after.tzinfo)
    return Dated(moment if moment > after else moment + DAY, has_time=True)


def _check_length(begin: datetime, end: datetime, period: list[str], flag: str) -> None:
    if not begin < end <= begin + LONGEST_PERIOD * DAY:
        raise InputError(
            f"{flag} runs from {period[0]} to {period[-1]}. A period ends after it begins, "
            f"and lasts at most {LONGEST_PERIOD:,} days."
        )


def _check_year(moment: datetime, flag: str) -> None:
    if not 1900 < moment.year < 9000:
        raise InputError(f"{flag} lies in the year {moment.year}.")
