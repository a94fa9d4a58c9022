"""Calendar dates: telling them from numbers, and reading them. What one date leaves open, others may settle."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from dateutil.parser import parse

from blockshop.files.reading import Reading
from blockshop.files.words import WORDS, by_word, words_of
from blockshop.support.errors import InputError

# In place of a unit, a column of due dates or releases may have one of these.
CALENDAR_WEEK = "calendar week"
TIME_OF_DAY = "time of day"

NO_ZONE = "Name the zone of the line, as in --timezone Europe/Berlin."
WEEK = re.compile(r"(?i)(?:(\d{4})-?)?(?:c?w|kw|wk|week) ?(\d\d?)")  # 2027-W09 and KW 9
# A spreadsheet counts days from 1900, so a duration in a date's format is a date of about then.
EARLY_DATE = re.compile(r"(?:1899|190[04])[-/.]\d\d?[-/.]\d\d?\b.*|\d\d?[-/.]\d\d?[-/.](?:1899|190[04])\b.*")
# A spreadsheet's days from 2009 to 2064, 20270304, and seconds or milliseconds since 1970.
DATE_NUMBER = re.compile(r"([45]\d{4}(?:[.,]\d+)?)|(20\d\d)(0[1-9]|1[0-2])([0-3]\d)|[12]\d{9}(?:\d{3})?")

_DATE = re.compile(
    r"(?i).{0,12}\b\d{1,4}([-./]) ?\d{1,2}\1 ?\d{1,4}(?:\D.*)?"  # 2027-03-04, 04.03.2027 and "Thu 3/4/27 06:00"
    r"|[0-3]?\d/[0-3]?\d|0\d\.[01]\d|[0-3]?\d\.[01]?\d\."  # a day and a month
    r"|[0-3]?\d[./][0-3]?\d\.? \d\d?:\d\d.*"  # the same, and a time of day
    r"|\d{1,2}\.?[ -][^\W\d]{3,9}\.?[ -]\d{4}\b.*"  # 4. März 2027
    r"|(?=.*\d).*(?<![a-z])(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec).*"  # 4-Mar and "March 4, 2027"
    r"|\d{4}[年년].*"
)
_WEEKDAY = re.compile(r"(?i)^(?:(?:mo|tu|we|th|fr|sa|su)[a-z]*|di(?:enstag)?|mi(?:ttwoch)?|[ds]o(?:nn\w+)?)\b\.?,? *")
_TIME_OF_DAY = re.compile(
    r"(?i)(?:,? +(?:at )?|(?<=\d)T)(\d\d?(?:(?::\d\d)+(?:\.\d+)?(?: ?[ap]\.?m\.?)?| ?[ap]m))(?: Uhr| ?h)?"
    r" ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})[-./年년] ?(\d\d?)[-./月월] ?(\d\d?)[.日일]?")
_YEAR_LAST = re.compile(r"(\d\d?)([-./]) ?(\d\d?)(?:\2 ?(\d{4}|\d\d))?\.?")
_MONTHS = by_word("months")


class Dated(NamedTuple):
    """A date as it is written. Without a time of day, its moment is the day's beginning."""

    moment: datetime
    has_time: bool


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell[:60]))


def date_of_number(cell: str) -> Dated | None:
    """The date that a spreadsheet or a database would have saved as this number."""
    if (found := DATE_NUMBER.fullmatch(cell)) and found[1]:
        days = float(cell.replace(",", "."))
        return Dated(datetime(1899, 12, 30) + timedelta(minutes=round(days * 24 * 60)), not days.is_integer())
    return date_in("-".join(found.groups("")[1:])) if found else None


@lru_cache(maxsize=4096)
def date_in(cell: str, is_day_first: bool = True, near: datetime | None = None) -> Dated | None:
    """None if it is no date that exists. One without a year is the nearest to `near`."""
    day_text, time_text = _split(cell)
    with suppress(ValueError, OverflowError):
        digits, month, day = _fields(day_text, is_day_first)
        year = digits and int(digits) + (2000 if len(digits) <= 2 else 0)
        midnight = in_nearest_year(lambda year: datetime(year, int(month), int(day)), year or None, near)
        if midnight is None or not time_text:
            return Dated(midnight, has_time=False) if midnight else None
        if re.fullmatch("24:00(:00)?", time_text):
            return Dated(midnight + timedelta(days=1), has_time=True)
        moment = parse(time_text, default=midnight)
        moment.utcoffset()  # which raises if the offset is past a day
        return Dated(moment, has_time=True)
    return None


def _split(cell: str) -> tuple[str, str]:
    """The day without its weekday, and the time of day with its zone."""
    text = _WEEKDAY.sub("", " ".join(cell[:100].split()))
    found = _TIME_OF_DAY.search(text)
    return (text[: found.start()], f"{found[1]} {(found[2] or '').upper()}".strip()) if found else (text, "")


def _fields(text: str, is_day_first: bool) -> Sequence[str]:
    """The year, if there is one, the month and the day."""
    if found := _YEAR_FIRST.fullmatch(text):
        return found.groups()
    if found := _YEAR_LAST.fullmatch(text):
        first, _, second, year = found.groups("")
        return (year, second, first) if is_day_first else (year, first, second)
    words = [word for word in words_of(text) if word not in WORDS["date_filler"]]
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    numbers = sorted(filter(str.isdecimal, words), key=lambda number: len(number) > 2)
    if len(months) != 1 or len(numbers) not in (1, 2) or len(words) > len(numbers) + 1:
        raise ValueError(text)
    return "".join(numbers[1:]), months[0], numbers[0]


def in_nearest_year(day_in: Callable[[int], datetime], year: int | None, near: datetime | None) -> datetime | None:
    """The day in its year or, if it has none, in the one that puts it nearest. None if there is no such day."""
    days = []
    for each in [year] if year else range(near.year - 1, near.year + 2) if near else ():
        with suppress(ValueError):
            days.append(day_in(each))
    return min(days, key=lambda day: abs(day.toordinal() - (near or day).toordinal()), default=None)


def in_any_order(cells: Iterable[str]) -> dict[int, tuple[int, int]]:
    """The first two numbers of the dates such as 3/4/2027, by index. Dots mean that the day comes first."""
    matches = enumerate(_YEAR_LAST.fullmatch(_split(cell)[0]) for cell in cells)
    return {index: (int(found[1]), int(found[3])) for index, found in matches if found and found[2] != "."}


def dates_in(cells: Sequence[str], subject: Callable[[int], str], reading: Reading) -> list[Dated]:
    """`subject` begins a sentence on the cell with an index, as in "The due date in row 3"."""
    pairs = {} if reading.day_first or reading.month_first else in_any_order(cells)
    proofs = [first > 12 for first, second in pairs.values() if min(first, second) <= 12 < max(first, second) <= 31]
    for index, pair in pairs.items():
        if not proofs and 0 < min(pair) < max(pair) <= 12:
            by_day, by_month = (f"{day} {datetime(2000, month, 1):%B}" for day, month in (pair, pair[::-1]))
            raise InputError(
                f"{subject(index)} is {cells[index][:40]!r}, which could be {by_day} or {by_month}. "
                "Add --day-first or --month-first."
            )
    dates = []
    for index, cell in enumerate(cells):
        is_day_first = proofs[0] if proofs and index in pairs else not reading.month_first
        if not (dated := date_in(cell, is_day_first, reading.start)):
            fault = 'such as 2027-03-04, 04.03.2027 or "4 Mar 2027 14:00"'
            if date_in(cell, not is_day_first, reading.start):
                fault = f"with the {'day' if is_day_first else 'month'} first"
            raise InputError(f"{subject(index)} is {cell[:40]!r}, which is no date {fault}.")
        dates.append(dated)
    return dates


def on_the_wall(moment: datetime, subject: str, reading: Reading) -> datetime:
    """As the line's clock shows it. Without a zone, nothing says when the offset of the start gives way to another."""
    calendar = reading.calendar
    assert calendar is not None
    offsets = {moment.utcoffset(), calendar.start.utcoffset()} - {None}
    if len(offsets) > 1 and not (calendar.zone or reading.as_stored):
        raise InputError(f"{subject}, whose offset is not that of the start, {calendar.start:%z}. {NO_ZONE}")
    return calendar.on_the_wall(moment)
