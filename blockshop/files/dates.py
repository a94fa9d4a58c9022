"""Calendar dates: telling them from numbers, and reading them. What one date leaves open, others may settle."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta
from typing import NamedTuple

from dateutil.parser import parse

from blockshop.files.cells import SavedDate
from blockshop.files.reading import Reading
from blockshop.files.words import words_of
from blockshop.support.errors import InputError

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


def day_and_month_in_any_order(cell: str) -> tuple[int, int] | None:
    """The first two numbers of a date such as 3/4/2027. Dots mean that the day comes first."""
    found = _YEAR_LAST.fullmatch(_split(cell)[0])
    return (int(found[1]), int(found[3])) if found and found[2] != "." else None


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
        first, mark, second, year = found.groups()
        day, month = (first, second) if is_day_first or mark == "." else (second, first)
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
        dated = date_in(cell, is_day_first, reading.start)
        if dated is None:
            exists_otherwise = date_in(cell, not is_day_first, reading.start) is not None
            fault = (
                f"with the {'day' if is_day_first else 'month'} first" if exists_otherwise else f"such as {_EXAMPLES}"
            )
            raise InputError(f"{subject(index)} is {cell[:40]!r}, which is no date {fault}.")
        dates.append(dated)
    return dates


def without_idle_midnights(cells: Sequence[str], dates: Sequence[Dated]) -> list[Dated]:
    """Spreadsheets and databases save a day as its midnight. Text means the midnight only beside other times of day."""
    is_midnight = [
        dated.moment.time() == time() and "24:00" not in cell for cell, dated in zip(cells, dates, strict=True)
    ]
    are_all_days = all(is_midnight)
    return [
        Dated(dated.moment, has_time=False) if is_idle and (are_all_days or isinstance(cell, SavedDate)) else dated
        for cell, dated, is_idle in zip(cells, dates, is_midnight, strict=True)
    ]


def on_the_wall(moment: datetime, start: datetime) -> datetime:
    """As the line's clock shows it. If the start has no zone, that is the time as it is written."""
    if moment.tzinfo and start.tzinfo:
        moment = moment.astimezone(start.tzinfo)
    return moment.replace(tzinfo=None)


def _is_day_first(cells: Sequence[str], subject: Callable[[int], str], reading: Reading) -> bool:
    if reading.day_first or reading.month_first:
        return reading.day_first
    pairs = {index: pair for index, cell in enumerate(cells) if (pair := day_and_month_in_any_order(cell))}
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
