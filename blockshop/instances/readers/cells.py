"""Cells are text, whatever the file was. This reads the times in them."""

import datetime as dt
import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Real
from typing import NamedTuple

from blockshop.instances.readers.words import UNITS
from blockshop.instances.units import CLOCK, as_clock


class Number(str):
    """A cell that its file stores as a number, so a point in it is a decimal point."""


class Label(str):
    """A cell that its file stores as a name, even if it is all digits."""


class Unsaved(str):
    """A formula whose value the workbook does not hold."""


class Missing(str):
    """A cell beyond the end of a short row."""


class Time(NamedTuple):
    value: int | Fraction
    unit: str | None = None  # if the cell states one


MARKS = ("point", "comma")
UNSAVED = "is a formula with no saved value. Open the workbook in Excel or LibreOffice, and save it again."
DASHES = ("-", "–", "—")

_PADDING = "\0\t\n\v\f\r \x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_PLAIN = str.maketrans("−\xa0\u2009\u202f\uff0c\uff0e\uff1a", "-   ,.:")  # typographic and full-width signs
_FAILED = re.compile(r"#[A-Z/0!?]{3,}|[+-]?(nan|inf|infinity)|=.*[A-Z]\$?\d.*", re.IGNORECASE)
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_FRACTION = re.compile(r"(\d+)/([1-9]\d*)")
_WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d_]+)\.?")
_DECIMAL = {
    mark: re.compile(
        rf"(?=\D?\d)(\d*|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+)(?:[{point}](\d*))?([eE][+-]?\d{{1,3}})?"
    )
    for mark, point, group in (("point", ".", ","), ("comma", ",", "."))
}


def trimmed(text: str) -> str:
    return text.strip(_PADDING)


def cell_of(value: object) -> str:
    """The cell for a value that a workbook, a JSON file or a DataFrame holds."""
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value.replace(tzinfo=None)) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        return Number(as_clock(value.total_seconds()))
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return Number(str(value).removesuffix(".0"))
    return "" if value is None else trimmed(str(value)).encode(errors="replace").decode()


@lru_cache(maxsize=2**16, typed=True)
def time_in(cell: str, mark: str) -> Time | None:
    """The time in a cell such as 12, 1.5, 1,200.5, 10/3, 1:30:00 or 45 min, given the decimal mark."""
    if isinstance(cell, Label | Unsaved) or len(cell) > 60:
        return None
    text = cell.translate(_PLAIN)
    sign = -1 if text.startswith("-") else 1
    text = text[1:] if text.startswith(("-", "+")) else text
    if clock := _CLOCK.fullmatch(text):
        seconds = Fraction((clock[3] or "0").replace(",", "."))
        return Time(sign * (3600 * int(clock[1]) + 60 * int(clock[2]) + seconds), CLOCK)
    unit = None
    if suffixed := _WITH_UNIT.fullmatch(text):
        unit = UNITS.get(suffixed[2].casefold() if len(suffixed[2]) > 1 else suffixed[2])  # 12S is a name
        text = suffixed[1] if unit else text
    value = _number(text, "point" if isinstance(cell, Number) else mark)
    return None if value is None else Time(sign * (value.numerator if value.denominator == 1 else value), unit)


def any_time_in(cell: str) -> Time | None:
    """The time in a cell, before the decimal mark is known."""
    return time_in(cell, "point") or time_in(cell, "comma")


def is_numeric(cell: str) -> bool:
    """Whether a cell holds a time, or was meant to: #DIV/0! and a formula without a value count too."""
    if isinstance(cell, Label | Unsaved):
        return isinstance(cell, Unsaved)
    return bool(any_time_in(cell) or _FAILED.fullmatch(cell))


def _number(text: str, mark: str) -> Fraction | None:
    if fraction := _FRACTION.fullmatch(text):
        return Fraction(int(fraction[1]), int(fraction[2]))
    if decimal := _DECIMAL[mark].fullmatch(text):
        whole = "".join(filter(str.isdecimal, decimal[1]))
        return Fraction(f"0{whole}.{decimal[2] or 0}{decimal[3] or ''}")
    return None
