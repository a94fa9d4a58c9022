"""Cells are text, whatever the file was. This reads the numbers and durations in them."""

import datetime as dt
import re
from collections.abc import Sequence
from decimal import Decimal
from enum import Enum, auto
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from numbers import Real
from typing import NamedTuple

from blockshop.files.words import SECONDS, is_piece_word, unit_named
from blockshop.instances.units import CLOCK, as_clock


class Form(Enum):
    """How a time is written, where its meaning depends on the other cells or bears on theirs."""

    CLEAR = auto()
    TWO_FIELDS = auto()  # 9:31, which is taken for hours and minutes until a header says otherwise
    MINUTES_AND_SECONDS = auto()  # 9:31.5 or 9:31 min
    LETTER_M = auto()  # 15m, which could also be metres
    RATE = auto()  # 60 pcs/h


class Time(NamedTuple):
    value: int | Fraction
    unit: str | None = None  # if the cell states one
    form: Form = Form.CLEAR
    parts: tuple[tuple[Fraction, str], ...] = ()  # the amounts and units as written, if `unit` is not the only one


_PLAIN_SIGNS = str.maketrans("−\xa0\u2009\u202f\uff0c\uff0e\uff1a", "-   ,.:")  # typographic and full-width ones
_FRACTION = re.compile(r"(\d+)/([1-9]\d*)")
_DECIMAL = {
    mark: re.compile(
        rf"(?=\D?\d)(\d*|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+)(?:[{point}](\d*))?([eE][+-]?\d{{1,3}})?"
    )
    for mark, point, group in (("point", ".", ","), ("comma", ",", "."))
}
_WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d_]+)\.?")
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?")
_DAYS_AND_CLOCK = re.compile(r"(\d+)(?: ?([^\W\d_]+)\.?,? ?\+?|[. ](?=\d\d:\d\d:))(\d\d?:[\d:.,]+)")
_PART = re.compile(r"(\d+(?:[.,]\d+)?) ?([^\W\d_]+)\.?(?:[ ,:]*(?:(?:and|und|et|y|e|i|и) )?)")
_RATE = re.compile(r"(.*\d) ?([^\W\d_]*)\.? ?(?:/|per) ?([^\W\d_]+)\.?")
_FOR_PIECES = re.compile(r"(.*[^\W\d]) ?(?:/|per) ?([1-9]\d*)")
_ISO_NUMBER = r"(\d+(?:[.,]\d+)?)"
_ISO = re.compile(
    rf"P(?=.*\d)(?:0+Y)?(?:0+M)?(?:{_ISO_NUMBER}W)?(?:{_ISO_NUMBER}D)?"
    rf"(?:T(?:{_ISO_NUMBER}H)?(?:{_ISO_NUMBER}M)?(?:{_ISO_NUMBER}S)?)?",
    re.IGNORECASE,
)
_ISO_UNITS = ("weeks", "days", "hours", "minutes", "seconds")
_NEXT_UNIT = {"hours": "minutes", "minutes": "seconds"}  # of the 30 in 1h30


def parsed_time(text: str, mark: str) -> Time | None:
    """The time that a text holds, given the decimal mark: "point" or "comma"."""
    text = text.translate(_PLAIN_SIGNS)
    sign = -1 if text.startswith("-") else 1
    if text.startswith(("-", "+")):
        text = text[1:]
    number = _number(text, mark)
    if number is not None:
        time: Time | None = Time(number)
    else:
        time = _clock(text) or _with_unit(text, mark) or _days_and_clock(text) or _parts(text, mark) or _iso(text)
        time = time or _of_rate(text, mark) or _of_one_piece(text, mark)
    if time is None:
        return None
    value = sign * time.value
    return time._replace(value=value.numerator if value.denominator == 1 else value)


def _number(text: str, mark: str) -> Fraction | None:
    """Such as 12, 1.5, 1,200.5, 1e3 or 10/3."""
    if fraction := _FRACTION.fullmatch(text):
        return Fraction(int(fraction[1]), int(fraction[2]))
    if decimal := _DECIMAL[mark].fullmatch(text):
        whole = "".join(filter(str.isdecimal, decimal[1]))
        return Fraction(f"0{whole}.{decimal[2] or 0}{decimal[3] or ''}")
    return None


def _clock(text: str) -> Time | None:
    """Such as 1:30:00, 1:30 or 9:31.5. Only seconds have decimals."""
    found = _CLOCK.fullmatch(text)
    if not found:
        return None
    first, second, third, decimals = found.groups()
    two_fields = 60 * int(first) + int(second)
    fraction = _decimal(f"0{decimals or ''}")
    if third:
        return Time(60 * two_fields + int(third) + fraction, CLOCK)
    if decimals:
        return Time(two_fields + fraction, CLOCK, Form.MINUTES_AND_SECONDS)
    return Time(60 * two_fields, CLOCK, Form.TWO_FIELDS)


def _with_unit(text: str, mark: str) -> Time | None:
    """Such as 45 min, 15m or 1:30 h."""
    found = _WITH_UNIT.fullmatch(text)
    if not found:
        return None
    amount, word = found.groups()
    unit = "minutes" if word == "m" else unit_named(word)
    if unit is None:
        return None
    if (number := _number(amount, mark)) is not None:
        return Time(number, unit, Form.LETTER_M if word == "m" else Form.CLEAR)
    clock = _clock(amount)
    if clock is None or unit not in _NEXT_UNIT:
        return None
    if clock.form is Form.TWO_FIELDS and unit == "minutes":
        return Time(Fraction(clock.value, 60), CLOCK, Form.MINUTES_AND_SECONDS)
    return Time(clock.value, CLOCK)


def _days_and_clock(text: str) -> Time | None:
    """As pandas, Python, SQL and .NET write them: 1 days 02:03:04, "1 day, 2:03:04", 1 02:03:04 and 1.02:03:04."""
    found = _DAYS_AND_CLOCK.fullmatch(text)
    if not found:
        return None
    days, word, rest = found.groups()
    clock = _clock(rest)
    if clock is None or (word and unit_named(word) != "days"):
        return None
    return Time(int(days) * SECONDS["days"] + clock.value, CLOCK)


def _parts(text: str, mark: str) -> Time | None:
    """Such as 2h 24m, "1 hour and 5 minutes" or 1h30, in the unit of the last part."""
    parts: list[tuple[Fraction, str]] = []
    while found := _PART.match(text):
        word = found[2].lower()
        number = _number(found[1], mark)
        unit = "minutes" if word == "m" else unit_named(word)
        if number is None or unit is None:
            return None
        parts.append((number, unit))
        text = text[found.end() :]
    if parts and parts[-1][1] in _NEXT_UNIT and re.fullmatch(r"[0-5]\d", text):
        parts.append((Fraction(int(text)), _NEXT_UNIT[parts[-1][1]]))
    elif text:
        return None
    lengths = [SECONDS[unit] for _, unit in parts]
    if len(parts) < 2 or any(earlier <= later for earlier, later in pairwise(lengths)):
        return None
    seconds = sum(number * SECONDS[unit] for number, unit in parts)
    return Time(Fraction(seconds, lengths[-1]), parts[-1][1], parts=tuple(parts))


def _iso(text: str) -> Time | None:
    """Such as PT2H25M. Years and months have no fixed length, and so must be 0."""
    found = _ISO.fullmatch(text)
    if not found or not any(found.groups()):
        return None
    amounts = zip(found.groups("0"), _ISO_UNITS, strict=True)
    return Time(sum(_decimal(amount) * SECONDS[unit] for amount, unit in amounts), CLOCK)


def _of_rate(text: str, mark: str) -> Time | None:
    """The time of one piece at a rate such as 60 pcs/h, in a unit that is fine enough for it."""
    found = _RATE.fullmatch(text)
    if not found or (found[2] and not is_piece_word(found[2])):
        return None
    rate, unit = _number(found[1], mark), unit_named(found[3])
    if not rate or unit is None:
        return None
    finer = "minutes" if SECONDS[unit] > SECONDS["minutes"] else "seconds"
    return Time(SECONDS[unit] / rate / SECONDS[finer], finer, Form.RATE, parts=((1 / rate, unit),))


def _of_one_piece(text: str, mark: str) -> Time | None:
    """From a time for several, such as 50 min/100."""
    found = _FOR_PIECES.fullmatch(text)
    time = _with_unit(found[1], mark) if found else None
    return time._replace(value=Fraction(time.value) / int(found[2])) if found and time else None


def _decimal(text: str) -> Fraction:
    return Fraction(text.replace(",", "."))


class Number(str):
    """A cell that its file stores as a number, so a point in it is a decimal point."""


class Duration(Number):
    """A cell that its file stores as a length of time, so it is no time of day."""


class Label(str):
    """A cell that its file stores as a name, even if it is all digits."""


class SavedDate(str):
    """A cell that its file stores as a date. At midnight, it may stand for a day with no time of day."""


class Unsaved(str):
    """A formula whose value the workbook does not hold."""


class Missing(str):
    """A cell beyond the end of a short row."""


SAMPLED_CELLS = 200  # enough to tell what a column is
MARKS = ("point", "comma")
UNSAVED = "is a formula with no saved value. Open the workbook in Excel or LibreOffice, and save it again."
DASHES = ("-", "–", "—")
BLANKS = ("", *DASHES)

_PADDING = "\0\t\n\v\f\r \x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
# Such as #DIV/0!, #N/A, NaN and =B2*2, but no name such as #Weld.
_FAILED = re.compile(
    r"(?i)#(?:[A-Z/0]+[!?]|N/[A-Z]|Error|(?-i:[A-Z]{3,}))|[+-]?(nan|(?-i:NaT)|inf|infinity)|=.*[A-Z]\$?\d.*"
)


def trimmed(text: str) -> str:
    return text.strip(_PADDING)


def cell_of(value: object) -> str:
    """The cell for a value that a workbook, a JSON file or a DataFrame holds."""
    if isinstance(value, Label):
        return value
    if isinstance(value, dt.time):
        since_midnight = dt.datetime.combine(dt.date.min, value.replace(tzinfo=None)) - dt.datetime.min
        return Number(as_clock(since_midnight.total_seconds()))
    if isinstance(value, dt.timedelta):
        return Duration(as_clock(value.total_seconds()))
    if isinstance(value, dt.date):
        return SavedDate(value)
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return Number(str(value).removesuffix(".0"))
    return "" if value is None else trimmed(str(value)).encode(errors="replace").decode()


@lru_cache(maxsize=2**16, typed=True)
def time_in(cell: str, mark: str) -> Time | None:
    """The time in a cell, given the decimal mark."""
    if isinstance(cell, Label | Unsaved) or len(cell) > 60:
        return None
    if cell.isdecimal():
        return Time(int(cell))
    return parsed_time(cell, "point" if isinstance(cell, Number) else mark)


def any_time_in(cell: str) -> Time | None:
    """The time in a cell, before the decimal mark is known."""
    return time_in(cell, "point") or time_in(cell, "comma")


def is_numeric(cell: str) -> bool:
    """Whether a cell holds a time, or was meant to: #DIV/0! and a formula without a value count too."""
    if isinstance(cell, Label | Unsaved):
        return isinstance(cell, Unsaved)
    return bool(any_time_in(cell) or _FAILED.fullmatch(cell))


def count_in(cell: str, marks: Sequence[str] = MARKS) -> int | None:
    """The whole number in a cell such as 3, 3.0 or "3 pcs", if the decimal mark makes no difference to it."""
    found = _WITH_UNIT.fullmatch(cell)
    number = found[1] if found and is_piece_word(found[2]) else cell
    times = filter(None, (time_in(number, mark) for mark in marks))
    whole = {time.value for time in times if isinstance(time.value, int) and not time.unit}
    return whole.pop() if len(whole) == 1 else None


def with_unit(cell: str, unit: str) -> str:
    """A plain number with this unit behind it. Any other cell stays."""
    time = any_time_in(cell)
    return type(cell)(f"{cell} {unit}") if unit and time and not time.unit else cell


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are whole numbers such as 1, 2, 3 or 101, 102, 103."""
    is_whole = all(cell.isdecimal() and len(cell) < 20 for cell in cells)
    return is_whole and all(int(second) - int(first) == 1 for first, second in pairwise(cells))
