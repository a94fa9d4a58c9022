"""Cells that were meant as times, but cannot be read. Their column must be refused, and not left out."""

import re
from collections.abc import Sequence

from blockshop.files.cells import DASHES, SAMPLED_CELLS, Label, any_time_in, counts_up
from blockshop.files.words import unit_named

# A spreadsheet counts days from 1900, so a duration in a date's format is a date of about then.
EARLY_DATE = re.compile(r"(?:1899|190[04])[-/.]\d\d?[-/.]\d\d?\b.*|\d\d?[-/.]\d\d?[-/.](?:1899|190[04])\b.*")
_NO_DATE = re.compile(r"(?:1900-01-01|0?1[-/.]0?1[-/.]1900|1899-12-3[01])(?:[ T][0:.]+)?")  # as databases write it

_NUMBER = r"\d+(?:[.,]\d+)?"
_ROUGH_NUMBER = re.compile(
    "|".join(
        (
            rf"[~≈<>≤≥=±'(]* ?{_NUMBER} ?[)*?+!]*",  # ~15, (15) and 15*
            rf"{_NUMBER}(?: ?(?:\+|±|\+/?-) ?{_NUMBER})+",  # 10+5
            rf"{_NUMBER} ?\({_NUMBER}\)",  # 15 (20)
            r"\d+(?::\d\d)+(?:[.,]\d+)?(?: AM)?(?<!^\d:\d\d AM)(?<!^\d\d:\d\d AM)",  # 1:75, 1:02:03:04 and 0:45:00 AM
            r"\d+ ?['\u2019\u2032] ?(?:\d+ ?(?:\"|''|\u2033)?)?",  # 5'30"
            r"\d* ?[¼½¾⅓⅔]|\d+ \d/\d",  # 1½
            rf"(?:.*[=: ])?[\w.(]*[\[{{(][\[{{| ]*{_NUMBER}",  # p = [[15, the first cell of an array
            rf"{_NUMBER} ?[|\]}});,\\][|\]}});,\\ ]*",  # 15]];, its last
        )
    )
)
_RANGE = re.compile(r"([1-9]\d{0,2}(?:[.,]\d+)?) ?(?:[-–~]|\.\.\.?|to|bis) ?([1-9]\d{0,2}(?:[.,]\d+)?)")
_QUALIFIERS = re.compile(
    r"(?i)\b(?:about|approx|approximately|around|ca|circa|est|etwa|env|max|over|under|up to|and|or|each|per \w+)\b\.?"
    r"|/ ?[^\W\d]+\.?$"
)
_AMOUNT = re.compile(r"(?<![^\W\d])[\d¼½¾⅓⅔] ?([^\W\d¼½¾⅓⅔]+)")
_NEARLY_UNIT = re.compile(r"(?i:min|sec|sek|hour|stund|shift|schicht|month).*|[Hmw]")
_NUMBER_AND_WORD = re.compile(rf"(?:{_NUMBER} ?[^\W\d]{{2,}}\.? ?)+")
_OTHER_AMOUNT = re.compile(
    r"(?i)\d ?(?:kg|mg|lbs?|oz|mm|cm|km|ft|in|inch|ml|pcs?|pieces?|stk|szt|units?|box(?:es)?|pallets?|racks?|coats?"
    r"|layers?|bar|psi|rpm|kw|eur|usd|gbp|st|nd|rd|th|x+l|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\b"
)


def looks_like_times(cells: Sequence[str], among_units: bool = False) -> bool:
    """Whether at least half of the filled cells look like times, and cannot be read as times.

    With `among_units`, the stations' cells state their units, and so a number with an unknown word counts too.
    """
    filled = [cell for cell in cells[:SAMPLED_CELLS] if cell and cell not in DASHES]
    if len(filled) > 1 and counts_up([cell.strip("()") for cell in filled]):  # items such as 1) and 2)
        return False
    short = [cell for cell in filled if len(cell) <= 60 and not isinstance(cell, Label)]
    unread = [cell for cell in short if not any_time_in(cell)]
    alike = [cell for cell in unread if _looks_like_time(cell, among_units)]
    return bool(alike) and 2 * len(alike) >= len(filled)


def _looks_like_time(cell: str, among_units: bool) -> bool:
    if among_units and _has_unknown_unit(cell):
        return True
    if EARLY_DATE.fullmatch(cell):
        return not _NO_DATE.fullmatch(cell)
    text = _QUALIFIERS.sub("", cell).strip()
    if bounds := _RANGE.fullmatch(text):
        least, most = (float(bound.replace(",", ".")) for bound in bounds.groups())
        return least < most
    if _ROUGH_NUMBER.fullmatch(text) or re.fullmatch(r"-?P(?:T-?|\d+[YMWD])[-\d.,YMWDTHS]*", text):
        return True
    after_numbers = _AMOUNT.findall(text)
    has_other_words = len(re.findall(r"[^\W\d¼½¾⅓⅔]+", text)) > len(after_numbers)
    has_unit = any(unit_named(word) or _NEARLY_UNIT.fullmatch(word) for word in after_numbers)
    return has_unit and not has_other_words and not re.search(r"\d ?[x×] ?\d.*m$", text)


def _has_unknown_unit(cell: str) -> bool:
    return bool(_NUMBER_AND_WORD.fullmatch(cell)) and not _OTHER_AMOUNT.search(cell) and not cell.isupper()
