"""Calendar dates: telling them from numbers, and reading them. What one date leaves open, others may settle."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple

from dateutil.parser import parse

from blockshop.files.cells import SavedDate
from blockshop.files.reading import Reading
from blockshop.files.words import words_of
from blockshop.support.errors import InputError

# In place of a unit, a column of due dates or releases may have one of these.
CALENDAR_WEEK = "calendar week"
TIME_OF_DAY = "time of day"

NO_ZONE = "Name the zone of the line, as in --timezone Europe/Berlin."

_WEEK = re.compile(r"(?i)(?:(\d{4})-?)?(?:c?w|kw|wk|week) ?(\d\d?)")  # 2027-W09 and KW 9
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DATE = re.compile(
    "|".join(
        (
            r".{0,12}\b\d{1,4}([-./]) ?\d{1,2}\1 ?\d{1,4}(?:\D.*)?",  # 2027-03-04, 04.03.2027 and "Thu 3/4/27 06:00"
            r"[0-3]?\d/[0-3]?\d|0\d\.[01]\d|[0-3]?\d\.[01]?\d\.",  # a day and a month
            r"[0-3]?\d[./][0-3]?\d\.? \d\d?:\d\d.*",  # the same, and a time of day
            r"\d{1,2}\.?[ -][^\W\d]{3,9}\.?[ -]\d{4}\b.*",  # 4. März 2027
            rf"(?=.*\d).*(?<![a-z])(?:{_MONTHS}).*",  # 4-Mar and "March 4, 2027"
            r"\d{4}[年년].*",
        )
    ),
    re.IGNORECASE,
)
_SPREADSHEET_DAYS = re.compile(r"[45]\d{4}(?:[.,]\d+)?")  # from 2009 to 2064
_EIGHT_DIGITS = re.compile(r"20\d\d(?:0[1-9]|1[0-2])[0-3]\d")
_SINCE_1970 = re.compile(r"[12]\d{9}(?:\d{3})?")  # in seconds or milliseconds
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)

_WEEKDAY = re.compile(
    r"(?i)^(?:(?:mo|tu|we|th|fr|sa|su)[a-z]*|di(?:enstag)?|mi(?:ttwoch)?|do(?:nnerstag)?|so(?:nntag)?)\b\.?,? *"
)
_TIME_OF_DAY = re.compile(
    r"(?i)(?:,? +(?:at )?|(?<=\d)T)(\d\d?(?:(?::\d\d)+(?:\.\d+)?(?: ?[ap]\.?m\.?)?| ?[ap]m))(?: Uhr| ?h)?"
    r" ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})[-./年년] ?(\d\d?)[-./月월] ?(\d\d?)[.日일]?")
_YEAR_LAST = re.compile(r"(\d\d?)([-./]) ?(\d\d?)(?:\2 ?(\d{4}|\d\d))?\.?")
_MONTH_NAMES = (  # in English, German, French and Spanish, without accents
    "jan january januar janv janvier ene enero",
    "feb february februar fevr fevrier febrero",
    "mar march marz mrz mars marzo",
    "apr april avr avril abr abril",
    "may mai mayo",
    "jun june juni juin junio",
    "jul july juli juil juillet julio",
    "aug august aout ago agosto",
    "sep sept september septembre septiembre",
    "oct october okt oktober octobre octubre",
    "nov november novembre noviembre",
    "dec december dez dezember decembre dic diciembre",
)
_MONTH_OF = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_FILLERS = ("st", "nd", "rd", "th", "of", "de", "er")


class Dated(NamedTuple):
    """A date as it is written. Without a time of day, its moment is the day's beginning."""

    moment: datetime
    has_time: bool


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell[:60]))


def could_be_date_number(cell: str) -> bool:
    """Whether a number could be a date, as 46450 and 20270304 could."""
    return any(pattern.fullmatch(cell) for pattern in (_SPREADSHEET_DAYS, _EIGHT_DIGITS, _SINCE_1970))


def date_of_number(cell: str) -> Dated | None:
    """The date that a spreadsheet or a database would have saved as this number."""
    if _SPREADSHEET_DAYS.fullmatch(cell):
        days = float(cell.replace(",", "."))
        return Dated(_SPREADSHEET_EPOCH + timedelta(minutes=round(days * 24 * 60)), not days.is_integer())
    return date_in(f"{cell[:4]}-{cell[4:6]}-{cell[6:]}") if _EIGHT_DIGITS.fullmatch(cell) else None


def week_in(cell: str) -> tuple[int | None, int] | None:
    """The year, if there is one, and the number of a calendar week."""
    found = _WEEK.fullmatch(cell)
    return (_year(found[1]), int(found[2])) if found else None


def _day_and_month_in_any_order(cell: str) -> tuple[int, int] | None:
    """The first two numbers of a date such as 3/4/2027. Dots mean that the day comes first."""
    found = _YEAR_LAST.fullmatch(_split(cell)[0])
    return (int(found[1]), int(found[3])) if found and found[2] != "." else None


@lru_cache(maxsize=4096)
def date_in(cell: str, is_day_first: bool = True, near: datetime | None = None) -> Dated | None:
    """None if it is no date that exists. One without a year is the nearest to `near`."""
    day_text, time_text = _split(cell)
    with suppress(ValueError, OverflowError):
        year, month, day = _fields(day_text, is_day_first)
        midnight = datetime(year, month, day) if year else _nearest(month, day, near)
        if not time_text:
            return Dated(midnight, has_time=False)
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


def _fields(text: str, is_day_first: bool) -> tuple[int | None, int, int]:
    """The year, if there is one, the month and the day."""
    if found := _YEAR_FIRST.fullmatch(text):
        return int(found[1]), int(found[2]), int(found[3])
    if found := _YEAR_LAST.fullmatch(text):
        first, _, second, year = found.groups()
        day, month = (first, second) if is_day_first else (second, first)
        return _year(year), int(month), int(day)
    words = [word for word in words_of(text) if word not in _FILLERS]
    months = [_MONTH_OF[word] for word in words if word in _MONTH_OF]
    numbers = [word for word in words if word.isdecimal()]
    if len(months) != 1 or len(numbers) not in (1, 2) or len(words) > len(numbers) + 1:
        raise ValueError(text)
    day, *years = sorted(numbers, key=lambda number: len(number) > 2)
    return _year(years[0] if years else None), months[0], int(day)


def _year(digits: str | None) -> int | None:
    if digits is None:
        return None
    return int(digits) + (2000 if len(digits) <= 2 else 0)


def _nearest(month: int, day: int, near: datetime | None) -> datetime:
    if near is None:
        raise ValueError("no year")
    days = []
    for year in (near.year - 1, near.year, near.year + 1):
        with suppress(ValueError):
            days.append(datetime(year, month, day))
    return min(days, key=lambda each: abs(each - near.replace(tzinfo=None)))


_EXAMPLES = '2027-03-04, 04.03.2027 or "4 Mar 2027 14:00"'


def dates_in(cells: Sequence[str], subject: Callable[[int], str], reading: Reading) -> list[Dated]:
    """`subject` begins a sentence on the cell with an index, as in "The due date in row 3"."""
    is_day_first = _is_day_first(cells, subject, reading)
    dates = []
    for index, cell in enumerate(cells):
        has_dots = (
            re.search(r"\d\. ?\d", cell[:20]) is not None
        )  # which put the day first, unless a flag says otherwise
        dated = date_in(cell, is_day_first or (has_dots and not reading.month_first), reading.start)
        if dated is None:
            exists_otherwise = date_in(cell, not is_day_first, reading.start) is not None
            fault = (
                f"with the {'day' if is_day_first else 'month'} first" if exists_otherwise else f"such as {_EXAMPLES}"
            )
            raise InputError(f"{subject(index)} is {cell[:40]!r}, which is no date {fault}.")
        dates.append(dated)
    return dates


def without_idle_midnights(cells: Sequence[str], dates: Sequence[Dated]) -> list[Dated]:
    """Spreadsheets and databases save a day as its midnight.

    Text means the midnight beside any other time of day, and a saved date where most of the others have one.
    """
    is_midnight = [
        dated.moment.time() == time() and "24:00" not in cell for cell, dated in zip(cells, dates, strict=True)
    ]
    are_all_days = all(is_midnight)
    are_most_days = 2 * sum(is_midnight) >= len(cells)
    return [
        Dated(dated.moment, has_time=False)
        if is_idle and (are_most_days if isinstance(cell, SavedDate) else are_all_days)
        else dated
        for cell, dated, is_idle in zip(cells, dates, is_midnight, strict=True)
    ]


def swapped_back(cells: Sequence[str], dates: list[Dated], reading: Reading) -> list[Dated]:
    """Undo what a spreadsheet of another country does to a column of dates such as 02/03/2027 and 15/03/2027.

    It saves the first with its day and month swapped, and leaves the second as text. That has happened if every text
    is such a date, every saved date could be, and swapping brings the saved ones nearer to the others.
    """
    saved = [index for index, cell in enumerate(cells) if isinstance(cell, SavedDate)]
    texts = [index for index, cell in enumerate(cells) if not isinstance(cell, SavedDate)]
    are_texts_unswappable = all(max(_day_and_month_in_any_order(cells[index]) or (0,)) > 12 for index in texts)
    if not (saved and texts and are_texts_unswappable) or any(dates[index].moment.day > 12 for index in saved):
        return dates
    swapped = list(dates)
    for index in saved:
        moment, has_time = dates[index]
        swapped[index] = Dated(moment.replace(month=moment.day, day=moment.month), has_time)

    def distance(of: list[Dated]) -> int:
        return sum(abs(of[index].moment.toordinal() - dates[texts[0]].moment.toordinal()) for index in saved)

    if distance(swapped) >= distance(dates):
        return dates
    index = next(index for index in saved if swapped[index] != dates[index])
    reading.say(
        "A spreadsheet has swapped day and month where it could, and they are swapped back: "
        f"{dates[index].moment:%Y-%m-%d} is read as {swapped[index].moment:%Y-%m-%d}."
    )
    return swapped


def on_the_wall(moment: datetime, subject: str, reading: Reading) -> datetime:
    """As the line's clock shows it. Without a zone, nothing says when the offset of the start gives way to another."""
    calendar = reading.calendar
    assert calendar is not None
    offsets = {moment.utcoffset(), calendar.start.utcoffset()} - {None}
    if len(offsets) > 1 and not (calendar.zone or reading.as_stored):
        raise InputError(f"{subject}, whose offset is not that of the start, {calendar.start:%z}. {NO_ZONE}")
    return calendar.on_the_wall(moment)


def order_by_start(cells: Sequence[str], start: datetime) -> bool | None:
    """Whether the day comes first, if only one order puts many dates all within two weeks of the start."""
    unclear = [cell for cell in cells if _day_and_month_in_any_order(cell)]
    if len(unclear) < 8 or len(set(unclear)) < 2:
        return None

    def are_near(is_day_first: bool) -> bool:
        dates = [date_in(cell, is_day_first, start) for cell in set(unclear)]
        return all(dated and abs(dated.moment.toordinal() - start.toordinal()) <= 14 for dated in dates)

    return are_near(True) if are_near(True) != are_near(False) else None


def _is_day_first(cells: Sequence[str], subject: Callable[[int], str], reading: Reading) -> bool:
    if reading.day_first or reading.month_first:
        return reading.day_first
    pairs = {index: pair for index, cell in enumerate(cells) if (pair := _day_and_month_in_any_order(cell))}
    proofs = [first > 12 for first, second in pairs.values() if min(first, second) <= 12 < max(first, second) <= 31]
    if proofs:
        return proofs[0]
    for index, (first, second) in pairs.items():
        if first != second and 0 < min(first, second) <= max(first, second) <= 12:
            by_day, by_month = (
                f"{day} {datetime(2000, month, 1):%B}" for day, month in ((first, second), (second, first))
            )
            raise InputError(
                f"{subject(index)} is {cells[index][:40]!r}, which could be {by_day} or {by_month}. "
                "Add --day-first or --month-first."
            )
    return True
