"""Cells are text, whatever the file was. This reads the times in them."""

import datetime as dt
import re
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from numbers import Real

from blockshop.files.notation.durations import Time, parsed_time
from blockshop.instances.units import as_clock


class Number(str):
    """A cell that its file stores as a number, so a point in it is a decimal point."""


class Label(str):
    """A cell that its file stores as a name, even if it is all digits."""


class SavedDate(str):
    """A cell that its file stores as a date. At midnight, it stands for a day with no time of day."""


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
_FAILED = re.compile(r"#[A-Z/0!?]{3,}|[+-]?(nan|(?-i:NaT)|inf|infinity)|=.*[A-Z]\$?\d.*", re.IGNORECASE)


def trimmed(text: str) -> str:
    return text.strip(_PADDING)


def cell_of(value: object) -> str:
    """The cell for a value that a workbook, a JSON file or a DataFrame holds."""
    if isinstance(value, Label):
        return value
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value.replace(tzinfo=None)) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        return Number(as_clock(value.total_seconds()))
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


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are whole numbers such as 1, 2, 3 or 101, 102, 103."""
    is_whole = all(cell.isdecimal() and len(cell) < 20 for cell in cells)
    return is_whole and all(int(second) - int(first) == 1 for first, second in pairwise(cells))
