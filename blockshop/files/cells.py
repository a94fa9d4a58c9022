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

SAMPLED_CELLS = 200  # enough to tell what a column is
BLANKS = ("", "-", "–", "—")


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


class Form(Enum):
    """How a time is written, where its meaning depends on the other cells or bears on theirs."""

    CLEAR = auto()
    TWO_FIELDS = auto()  # 9:31, which is taken for hours and minutes until a header says otherwise
    MINUTES_AND_SECONDS = auto()  # 9:31.5 or 9:31 min
    RATE = auto()  # 60 pcs/h


class Time(NamedTuple):
    value: int | Fraction
    unit: str | None = None  # if the cell states one
    form: Form = Form.CLEAR
    parts: tuple[tuple[Fraction, str], ...] = ()  # the amounts and units as written, since a day may be a working day


_PADDING = "\0\t\n\v\f\r \x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_PLAIN_SIGNS = str.maketrans("−\xa0\u2009\u202f\uff0c\uff0e\uff1a", "-   ,.:")  # typographic and full-width ones
# Such as #DIV/0!, #N/A, NaN and =B2*2, but no name such as #Weld.
_FAILED = re.compile(r"#(?i:[A-Z/0]+[!?]|N/[A-Z]|Error)|#[A-Z]{3,}|NaT|(?i:[+-]?(nan|inf|infinity)|=.*[A-Z]\$?\d.*)")
_FRACTION = re.compile(r"(\d+)/([1-9]\d*)")
_DECIMAL = {
    mark: re.compile(
        rf"(?=\D?\d)(\d*|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+)(?:[{point}](\d*))?([eE][+-]?\d{{1,3}})?"
    )
    for mark, point, group in (("point", ".", ","), ("comma", ",", "."))
}
_WORD = r"([^\W\d_]+)\.?"
_DAYS = rf"(\d+)(?: ?{_WORD},? ?\+?|[. ](?=\d\d:\d\d:))"  # as pandas, Python, SQL and .NET write them before a clock
_CLOCK = re.compile(rf"(?:{_DAYS})?(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?(?: ?{_WORD})?")
_PART = re.compile(
    rf"([.,]?\d(?:[\d.,/'\u2019 ]*\d)?(?:[eE][+-]?\d+(?= ))?) ?{_WORD}[ ,:]*(?:(?:and|und|et|y|e|i|и) )?"
)
_RATE = re.compile(rf"(.*\d) ?(?:{_WORD})? ?(?:/|per) ?{_WORD}")
_FOR_PIECES = re.compile(r"(.*[^\W\d]) ?(?:/|per) ?([1-9]\d*)")
_PIECES = re.compile(rf"(.*\d) ?{_WORD}")
_ISO = re.compile("(?i)P(?:0+Y)?(?:0+M)?(?:#W)?(?:#D)?(?:T(?:#H)?(?:#M)?(?:#S)?)?".replace("#", r"(\d+(?:[.,]\d+)?)"))
_ISO_UNITS = ("weeks", "days", "hours", "minutes", "seconds")
_NEXT_UNIT = {"hours": "minutes", "minutes": "seconds"}  # of the 30 in 1h30


def trimmed(text: str) -> str:
    return text.strip(_PADDING)


def cell_of(value: object) -> str:
    """The cell for a value that a workbook, a JSON file or a DataFrame holds."""
    if isinstance(value, Label | Number):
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
    """The time in a cell, given the decimal mark: "point" or "comma"."""
    if isinstance(cell, Label | Unsaved) or len(cell) > 60:
        return None
    if cell.isdecimal():
        return Time(int(cell))
    text = cell.translate(_PLAIN_SIGNS)
    time = _unsigned(re.sub("^[-+]", "", text), "point" if isinstance(cell, Number) else mark)
    if time is None:
        return None
    value = -time.value if text.startswith("-") else time.value
    return time._replace(value=value.numerator if value.denominator == 1 else value)


def _unsigned(text: str, mark: str) -> Time | None:
    if (number := _number(text, mark)) is not None:
        return Time(number)
    if found := _CLOCK.fullmatch(text):
        return _clock(*found.groups(""))
    if (found := _ISO.fullmatch(text)) and any(found.groups()):  # such as PT2H25M
        amounts = zip(found.groups("0"), _ISO_UNITS, strict=True)
        return Time(sum(Fraction(amount.replace(",", ".")) * SECONDS[unit] for amount, unit in amounts), CLOCK)
    if found := _RATE.fullmatch(text):  # such as 60 pcs/h, in a unit that is fine enough for one piece
        rate, unit = _number(found[1], mark), unit_named(found[3])
        if not rate or not unit or not is_piece_word(found[2] or "pcs"):
            return None
        finer = "minutes" if SECONDS[unit] > SECONDS["minutes"] else "seconds"
        return Time(SECONDS[unit] / rate / SECONDS[finer], finer, Form.RATE, ((1 / rate, unit),))
    if found := _FOR_PIECES.fullmatch(text):  # such as 50 min/100
        time = _unsigned(found[1], mark)
        return Time(Fraction(time.value, int(found[2])), time.unit) if time and not time.parts else None
    return _parts(text, mark)


def _number(text: str, mark: str) -> Fraction | None:
    """Such as 12, 1.5, 1,200.5, 1e3 or 10/3."""
    if found := _FRACTION.fullmatch(text):
        return Fraction(int(found[1]), int(found[2]))
    if found := _DECIMAL[mark].fullmatch(text):
        return Fraction(f"0{''.join(filter(str.isdecimal, found[1]))}.{found[2] or 0}{found[3] or ''}")
    return None


def _clock(days: str, day_word: str, first: str, second: str, third: str, decimals: str, word: str) -> Time | None:
    """Such as 1:30:00, 1:30, 9:31.5, 1:30 h or "1 day, 2:03:04". Only seconds have decimals."""
    unit = "minutes" if word == "m" else unit_named(word)
    if (day_word and unit_named(day_word) != "days") or (word and (days or unit not in _NEXT_UNIT)):
        return None
    two_fields = 60 * int(first) + int(second)
    rest = int(days or 0) * SECONDS["days"] + Fraction(f"0{decimals}".replace(",", "."))
    if not third and (decimals or unit == "minutes"):
        return Time(two_fields + rest, CLOCK, Form.MINUTES_AND_SECONDS)
    form = Form.CLEAR if third or days or word else Form.TWO_FIELDS
    return Time(60 * two_fields + int(third or 0) + rest, CLOCK, form)


def _parts(text: str, mark: str) -> Time | None:
    """Such as 45 min, 2h 24m, "1 hour and 5 minutes" or 1h30, in the unit of the last part."""
    parts: list[tuple[Fraction, str]] = []
    while found := _PART.match(text):
        text = text[found.end() :]
        word = found[2].lower() if parts or text else found[2]  # 2H alone is a name
        number, unit = _number(found[1], mark), "minutes" if word == "m" else unit_named(word)
        if number is None or unit is None or (parts and SECONDS[unit] >= SECONDS[parts[-1][1]]):
            return None
        parts.append((number, unit))
    if parts and parts[-1][1] in _NEXT_UNIT and re.fullmatch(r"[0-5]\d", text):
        parts.append((Fraction(text), _NEXT_UNIT[parts[-1][1]]))
    elif text or not parts:
        return None
    seconds, last = sum(number * SECONDS[unit] for number, unit in parts), parts[-1][1]
    return Time(Fraction(seconds, SECONDS[last]), last, parts=tuple(parts) if len(parts) > 1 else ())


def any_time_in(cell: str) -> Time | None:
    """The time in a cell, before the decimal mark is known."""
    return time_in(cell, "point") or time_in(cell, "comma")


def is_numeric(cell: str) -> bool:
    """Whether a cell holds a time, or was meant to: #DIV/0! and a formula without a value count too."""
    if isinstance(cell, Label | Unsaved):
        return isinstance(cell, Unsaved)
    return bool(any_time_in(cell) or _FAILED.fullmatch(cell))


def count_in(cell: str, mark: str | None = None) -> int | None:
    """The whole number in a cell such as 3, 3.0 or "3 pcs", if an unknown decimal mark makes no difference to it."""
    found = _PIECES.fullmatch(cell)
    number = found[1] if found and is_piece_word(found[2]) else cell
    times = filter(None, (time_in(number, mark or each) for each in _DECIMAL))
    whole = {time.value for time in times if isinstance(time.value, int) and not time.unit}
    return whole.pop() if len(whole) == 1 else None


def with_unit(cell: str, unit: str | None) -> str:
    """A plain number with this unit behind it. Any other cell stays."""
    time = any_time_in(cell)
    return type(cell)(f"{cell} {unit}") if unit and time and not time.unit else cell


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are whole numbers such as 1, 2, 3 or 101, 102, 103."""
    is_whole = all(cell.isdecimal() and len(cell) < 20 for cell in cells)
    return is_whole and all(int(second) - int(first) == 1 for first, second in pairwise(cells))
