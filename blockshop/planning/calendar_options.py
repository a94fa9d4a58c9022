"""The calendar that --start-date, --shifts and --closed describe, and the moment that --now names."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from typing import Any

from blockshop.files.cells import any_time_in
from blockshop.files.dates import date_in, dates_in
from blockshop.files.reading import Reading
from blockshop.instances.calendar import ALL_WEEK, MICROSECOND, Calendar, shifts_as_text, shifts_of, start_of
from blockshop.instances.job import Amount
from blockshop.instances.units import SECONDS_IN, Scale
from blockshop.planning.line_file import listed
from blockshop.planning.stations import amount_of
from blockshop.support.errors import InputError
from blockshop.support.names import listing

LONGEST_CLOSURE = 1_000  # days

_UNTIL = re.compile(r"\s*(?:\.\.+|–|\s(?:-|to)\s)\s*")


def calendar_of(options: Mapping[str, Any], earlier: Calendar | None, reading: Reading) -> Calendar | None:
    """What the options leave out is as in the calendar of an earlier plan. `reading` is told the start."""
    calendar = earlier
    if "start_date" in options:
        start = _start(options["start_date"], reading)
        if earlier and earlier.working_time(start):
            raise InputError(
                f"The earlier plan starts on {earlier.start:%Y-%m-%d %H:%M}, and so does the new one. "
                "Leave out --start-date, and give the moment of re-planning with --now."
            )
        calendar = earlier or Calendar(start)
    if calendar is None:
        for option in ("shifts", "closed"):
            if option in options:
                raise InputError(f'--{option} needs the start of the plan, as in --start-date "2027-03-01 06:00".')
        return None
    reading.start = calendar.start
    if "shifts" in options:
        shifts = options["shifts"]
        text = "; ".join(map(str, shifts)) if isinstance(shifts, list | tuple) else str(shifts)
        calendar = replace(calendar, shifts=shifts_of(text))
    if "closed" in options:
        calendar = replace(calendar, closed=calendar.closed | _closed_days(listed(options["closed"]), reading))
    if not calendar.is_always_open and not 1900 < calendar.start.year < 9000:
        raise InputError(f"--start-date lies in the year {calendar.start.year}, for which there are no shifts.")
    return calendar


def calendar_in_words(calendar: Calendar) -> str:
    shifts = "at all hours" if calendar.shifts == ALL_WEEK else shifts_as_text(calendar.shifts)
    coming = [f"{day:%a %Y-%m-%d}" for day in sorted(calendar.closed) if day >= calendar.start.date()]
    closed = f" It is closed on {listing(coming, 6)}." if coming else ""
    return f"The line works {shifts}.{closed}"


def as_duration(amount: Amount, time_unit: str) -> timedelta:
    return round(amount * SECONDS_IN[time_unit] * 10**6) * MICROSECOND


def now_of(given: Any, calendar: Calendar | None, time_unit: str | None, scale: Scale, reading: Reading) -> Fraction:
    """In working time. A moment before the start is the start."""
    text = str(given).strip()
    if calendar and isinstance(given, str | time) and re.fullmatch(r"(?i)\d\d?(:\d\d){1,2} ?([ap]m)?", text):
        raise InputError(f'--now needs the day too, as in --now "{calendar.start:%Y-%m-%d} {text}".')
    if isinstance(given, timedelta) or any_time_in(text):
        return Fraction(amount_of(given, "time", "--now", scale, reading))
    (dated,) = dates_in([text], lambda _: "--now", reading)
    if calendar is None:
        raise InputError(
            "--now is a date, but the plan has no start. Add --start-date, or give a time from the start, such as 240."
        )
    if not 1900 < dated.moment.year < 9000:
        raise InputError(f"--now lies in the year {dated.moment.year}.")
    return max(Fraction(0), calendar.amount_until(dated.moment, time_unit))


def _start(given: Any, reading: Reading) -> datetime:
    text = str(given).strip()
    try:
        return start_of(given)
    except InputError:
        if not (date_in(text, is_day_first=True) or date_in(text, is_day_first=False)):
            raise
    return start_of(dates_in([text], lambda _: "--start-date", reading)[0].moment)


def _closed_days(given: Iterable[Any], reading: Reading) -> frozenset[date]:
    """Days, and periods such as 2027-12-24..2027-12-31."""
    periods = [_UNTIL.split(str(each).strip(), maxsplit=1) for each in given]
    texts = [text for period in periods for text in period]
    days = {}
    for text, dated in zip(texts, dates_in(texts, lambda _: "A day in --closed", reading), strict=True):
        if dated.moment.time() != time() or not 1900 < dated.moment.year < 9000:
            raise InputError(f"--closed takes whole days such as 2027-03-04, and not {text[:40]!r}.")
        days[text] = dated.moment.date()
    closed: set[date] = set()
    for period in periods:
        first, last = days[period[0]], days[period[-1]]
        if not 0 <= (last - first).days < LONGEST_CLOSURE:
            raise InputError(f"--closed runs from {first} to {last}, and a period has 1 to {LONGEST_CLOSURE:,} days.")
        closed.update(first + timedelta(offset) for offset in range((last - first).days + 1))
    return frozenset(closed)
