"""What cells look like, whatever their header says: times that cannot be read, and numbers that are no times."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from blockshop.files.cells import BLANKS, Label, any_time_in, counts_up
from blockshop.files.dates import EARLY_DATE
from blockshop.files.table import Column
from blockshop.files.words import Role, numbered, says, unit_named
from blockshop.instances.limits import MAX_TICKS

Values = NDArray[np.float64]  # [row, column]

_NO_DATE = re.compile(r"(?:1900-01-01|0?1[-/.]0?1[-/.]1900|1899-12-3[01])(?:[ T][0:.]+)?")  # as databases write it
_NUMBER = r"\d+(?:[.,]\d+)?"
_ROUGH_NUMBER = re.compile(
    rf"[~≈<>≤≥=±'(]* ?{_NUMBER} ?[)*?+!]*"  # ~15, (15) and 15*
    rf"|{_NUMBER}(?: ?(?:\+|±|\+/?-) ?{_NUMBER})+|{_NUMBER} ?\({_NUMBER}\)"  # 10+5 and 15 (20)
    r"|\d+(?::\d\d)+(?:[.,]\d+)?(?: AM)?(?<!^\d:\d\d AM)(?<!^\d\d:\d\d AM)"  # 1:75, 1:02:03:04 and 0:45:00 AM
    r"|\d+ ?['\u2019\u2032] ?(?:\d+ ?(?:\"|''|\u2033)?)?|\d* ?[¼½¾⅓⅔]|\d+ \d/\d"  # 5'30" and 1½
    r"|-?P(?:T-?|\d+[YMWD])[-\d.,YMWDTHS]*"  # P1M
    rf"|(?:.*[=: ])?[\w.(]*[\[{{(][\[{{| ]*{_NUMBER}"  # p = [[15, the first cell of an array
    rf"|{_NUMBER} ?[|\]}});,\\][|\]}});,\\ ]*"  # 15]];, its last
)
_RANGE = re.compile(r"([1-9]\d{0,2}(?:[.,]\d+)?) ?(?:[-–~]|\.\.\.?|to|bis) ?([1-9]\d{0,2}(?:[.,]\d+)?)")
_QUALIFIERS = re.compile(
    r"(?i)\b(?:about|approx|approximately|around|ca|circa|est|etwa|env|max|over|under|up to|and|or|each|per \w+)\b\.?"
    r"|/ ?[^\W\d]+\.?$"
)
_AFTER_A_NUMBER = re.compile(r"(?<![^\W\d])[\d¼½¾⅓⅔] ?([^\W\d¼½¾⅓⅔]+)")
_NEARLY_UNIT = re.compile(r"(?i:min|sec|sek|hour|stund|shift|schicht|month).*|[Hmw]")
_NUMBERS_AND_WORDS = re.compile(rf"(?:{_NUMBER} ?[^\W\d]{{2,}}\.? ?)+")


def looks_like_times(column: Column, among_units: bool = False) -> bool:
    """Whether half of the filled cells look like times and cannot be read. Such a column is refused, not left out.

    With `among_units`, the stations' cells state their units, and so a number with an unknown word counts too.
    """
    filled = [cell for cell in column.sample if cell not in BLANKS]
    if len(filled) > 1 and counts_up([cell.strip("()") for cell in filled]):  # items such as 1) and 2)
        return False
    unread = [cell for cell in filled if len(cell) <= 60 and not isinstance(cell, Label) and not any_time_in(cell)]
    return 2 * sum(_looks_like_time(cell, among_units) for cell in unread) >= len(filled) > 0


def _looks_like_time(cell: str, among_units: bool) -> bool:
    if among_units and _NUMBERS_AND_WORDS.fullmatch(cell) and not (cell.isupper() or says(cell, "other_amount")):
        return True
    if EARLY_DATE.fullmatch(cell):
        return not _NO_DATE.fullmatch(cell)
    text = _QUALIFIERS.sub("", cell).strip()
    if bounds := _RANGE.fullmatch(text.replace(",", ".")):
        return float(bounds[1]) < float(bounds[2])
    words = _AFTER_A_NUMBER.findall(text)
    has_other_words = len(re.findall(r"[^\W\d¼½¾⅓⅔]+", text)) > len(words) or re.search(r"\d ?[x×] ?\d.*m$", text)
    has_unit = any(unit_named(word) or _NEARLY_UNIT.fullmatch(word) for word in words)
    return bool(_ROUGH_NUMBER.fullmatch(text)) or (has_unit and not has_other_words)


def likeness(column: Column, values: Values, index: int, could_name: bool) -> str | None:
    """What the column at an index of the values looks like, if not like times."""
    cells = column.cells
    if is_sum(values.T, index):
        return "holds the sum of the others"
    if len(cells) < 2 or values.shape[1] < 2 or numbered(column.name) is Role.MACHINE or column.unit:
        return None
    if len(cells) > (2 if could_name else 3) and counts_up(cells):
        return "counts up, as job numbers do"
    if all(re.fullmatch(r"[0-3]?\d/[0-3]?\d", cell) for cell in cells):
        return "looks like dates"
    others = np.delete(values, index, axis=1)
    if len(cells) > 3 and set(cells) == {"0", "1"} and np.median(others) > 5:
        return "holds only 0 and 1, as a yes or no does"
    if not all(cell.isdecimal() and len(cell) > 2 for cell in cells):
        return None
    least = values[:, index].min()
    is_narrow = values[:, index].max() < 1.2 * least
    is_far_larger = least > 10 * np.median(others) > 0
    is_first_id = could_name and (is_far_larger or (is_narrow and least > others.max()))
    is_other_id = is_far_larger and (least >= 10_000 or (least >= 1_000 and is_narrow))
    is_date = is_far_larger and is_narrow and len(cells[0]) in (5, 8)  # 46450 or 20270304
    is_id = (is_first_id or is_other_id) and column.is_distinct()
    return "looks like order numbers or dates" if is_id or is_date else None


def sums_up(row: Values, others: Values) -> bool:
    """Whether most of a row's numbers are the sums or the rounded means of those in the other rows."""
    if not len(others):
        return False
    is_summary = np.isclose(row, others.sum(axis=0)) | (np.abs(row - others.mean(axis=0)) <= 0.5)
    return bool(2 * is_summary[row != 0].sum() > np.count_nonzero(row))


def is_sum(values: Values, index: int, least: int = 6) -> bool:
    """Whether a row is the sum of the others, with at least `least` terms in all, so that it is hardly chance."""
    if not values[index].any() or not np.allclose(2 * values[index], values.sum(axis=0), rtol=1e-9, atol=0):
        return False
    terms = np.count_nonzero(np.delete(values, index, axis=0), axis=0)
    return bool(terms[terms > 1].sum() >= least)


def rough_values(columns: Sequence[Column]) -> Values:
    """Roughly the times, with 0 for whatever is none."""
    times = {cell: any_time_in(cell) for column in columns for cell in set(column.cells)}
    huge = MAX_TICKS**2
    rough = {cell: float(time.value) if time and -huge < time.value < huge else 0 for cell, time in times.items()}
    return np.array([[rough[cell] for cell in column.cells] for column in columns], float).T
