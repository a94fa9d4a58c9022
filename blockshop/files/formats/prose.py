"""Comments and titles in a text file. They are taken out before the table is read, since their words are no cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from blockshop.files.cells import any_time_in, counts_up, trimmed
from blockshop.files.columns import quoted
from blockshop.files.reading import Reading
from blockshop.files.stated_size import is_size_statement
from blockshop.files.words import NAMING, Role, numbered, role_of

# A mark starts no comment where it is part of a name that times follow, as in "#1001 3 4" and "#A,red,3,4".
_NAME_AND_TIMES = r"[^\s#/%!](?:\S* +\d[\d.:]*(?: +\d|[ ]*$)|[^\n]*[,;|\t] *\d[\d.:]* *(?:[,;|\t]|$))"
_MARK = r"^[ \t]*(#++|//++|%++|!++)"
MARKED_LINE = re.compile(rf"(?m){_MARK}(?!\d+[^\d\s]*(?:[,;|\t]| +[^a-z]))(?!{_NAME_AND_TIMES}).*$")

SAMPLED_LINES = 3_000
SAMPLED_CHARACTERS = 30_000

_BLOCK_COMMENT = re.compile(r"(?m)^[ \t]*/\*(?s:(?!/\*).)*?\*/")
_SENTENCE = re.compile(r" (?:the|of|and|for|each|is|are|per|with|by|then|from|one|in \w+s)\b| [a-z]{2,}[.:]$")


class Shape(NamedTuple):
    """What the lines without a comment's mark tell about the table."""

    width: int
    first_row: int  # the number of the first line of times
    has_header: bool
    has_labels: bool  # a first column of names, or of numbers that count up


def with_line_comments(text: str) -> str:
    """With a mark before each line of a comment that stands between /* and */."""
    if "/*" not in text:
        return text
    return _BLOCK_COMMENT.sub(lambda comment: "# " + comment[0].replace("\n", "\n# "), text)


def without_marked_lines(sample: str) -> str:
    """Without the lines that start like comments, unless one of them ends a cell in quotes."""
    rest = MARKED_LINE.sub("", sample)
    return sample if rest.count('"') % 2 > sample.count('"') % 2 else rest


def without_prose(text: str, delimiter: str, reading: Reading) -> str:
    """The text with empty lines in place of its comments and titles. Those above the table go to `reading.titles`."""
    text = _without_trailing_comments(text, delimiter)
    shape = _shape(text, delimiter)
    if shape is None:
        return text
    last_to_check = None if MARKED_LINE.search(text) else shape.first_row
    lines = text.split("\n")
    is_in_quotes = False
    for number, line in enumerate(lines[:last_to_check], 1):
        if not is_in_quotes and number != reading.header:
            if MARKED_LINE.match(line):
                lines[number - 1] = _marked_line_kept(line, number, delimiter, shape, reading)
            elif number < shape.first_row and _is_title(line, delimiter, shape):
                reading.titles.append(" ".join(_cells(line, delimiter)))
                lines[number - 1] = ""
        is_in_quotes ^= lines[number - 1].count('"') % 2 == 1
    text = "\n".join(lines)
    _warn_of_marked_row(text, delimiter, reading)
    return text


def _warn_of_marked_row(text: str, delimiter: str, reading: Reading) -> None:
    """A row such as "#B,3,4" is read, but may have been commented out."""
    for found in re.finditer(rf"(?m){_MARK}[^\W\d].*", text):
        cells = _cells(found[0], delimiter)
        if len(cells) > 1 and _holds_times(cells):
            reading.warn(f"{cells[0]} is read as a name. If its row is a comment, add --ignore {quoted(cells[0])}.")
            return


def _without_trailing_comments(text: str, delimiter: str) -> str:
    """Without comments after a line's last number. A % or a ! starts one only if it also starts a line."""
    if not any(mark in text for mark in ("#", "//", "%", "!")):
        return text
    marks = "|".join({"#", "//", *(mark[0] for mark in MARKED_LINE.findall(text) if mark[0] != "/")})
    no_more_cells = "" if delimiter == " " else rf"(?!.{{0,200}}{re.escape(delimiter)} *\d)"
    comment = rf'(?m)(?<=\d)[ \t]+(?:{marks}){no_more_cells}(?: |[^\W\d])[^"\n]{{1,200}}$'
    return re.sub(comment, "", text)


def _shape(text: str, delimiter: str) -> Shape | None:
    """None if no line without a mark holds times. Then the marks belong to names, as in the order #1001."""
    rows = {number: _cells(line, delimiter) for number, line in _sampled_lines(text)}
    with_times = {number: cells for number, cells in rows.items() if any(map(any_time_in, cells))}
    with_times = {number: cells for number, cells in with_times.items() if not is_size_statement(" ".join(cells))}
    if not with_times:
        return None
    times_by_width: Counter[int] = Counter()
    for cells in with_times.values():
        times_by_width[len(cells)] += _count_times(cells)
    width = times_by_width.most_common(1)[0][0]
    full = {number: cells for number, cells in with_times.items() if len(cells) == width}
    first_row = next((number for number, cells in full.items() if _holds_times(cells)), min(full))
    labels = [cells[0] for number, cells in full.items() if number >= first_row]
    above = [cells for number, cells in rows.items() if number < first_row]
    has_header = any(_could_head(cells, width) for cells in above)
    return Shape(width, first_row, has_header, has_labels=not any(map(any_time_in, labels)) or counts_up(labels))


def _could_head(cells: list[str], width: int) -> bool:
    names = [cell for cell in cells if cell]
    is_wide_enough = len(cells) >= width or all(map(numbered, names))
    return len(names) >= max(2, width - 1) and is_wide_enough and not _is_sentence(cells)


def _sampled_lines(text: str) -> Iterator[tuple[int, str]]:
    """The first lines without a mark, and their numbers."""
    length = 0
    for number, line in enumerate(text.split("\n", SAMPLED_LINES)[:SAMPLED_LINES], 1):
        if line.strip() and not MARKED_LINE.match(line):
            yield number, line
            length += min(len(line), SAMPLED_CHARACTERS // 3)
            if length >= SAMPLED_CHARACTERS:
                return


def _marked_line_kept(line: str, number: int, delimiter: str, shape: Shape, reading: Reading) -> str:
    """What stays of a line that starts like a comment. It may be a header, or the row of a job such as #1001."""
    cells = _cells(line, delimiter)
    comment = line.lstrip(" \t").lstrip("#/%!")
    could_be_header = number < shape.first_row and not shape.has_header
    if could_be_header and (header := _as_header(line, comment, delimiter, shape)):
        return header
    if delimiter != " " and comment.lstrip(" ").startswith(delimiter) and any(cells[1:]):  # a cell such as "#"
        return line
    is_row = len(cells) > 1 and _holds_times(cells) and not is_size_statement(comment)
    if len(cells) >= shape.width and delimiter != " " and comment[:1].isalnum() and _count_times(cells[1:]):
        return line
    if is_row and len(cells) >= shape.width and any_time_in(cells[-1]):
        reading.leave_out(f"row {number}", "commented out")
    elif number < shape.first_row:
        reading.titles.append(line.strip().rstrip(delimiter))
    else:
        reading.leave_out(f"row {number}", "comments")
    return ""


def _as_header(line: str, comment: str, delimiter: str, shape: Shape) -> str | None:
    cells = _cells(line, delimiter)
    if delimiter != " ":
        has_long_cell = any(len(cell.split()) > 5 for cell in cells)
        fits = len(cells) == shape.width or (len(cells) > shape.width and _starts_a_header(cells[0]))
        is_names = not _holds_times(cells) or _starts_a_header(cells[0])
        return line if fits and is_names and not has_long_cell else None
    if _is_sentence(cells) or is_size_statement(comment):
        return None
    if not comment.startswith(" "):
        return line if len(cells) == shape.width and not _holds_times(cells) else None
    names = cells[1:]
    if len(names) == shape.width and _are_names(names):  # as numpy's savetxt writes a header
        return comment
    is_mark_a_name = len(cells) == shape.width and shape.has_labels
    return line if is_mark_a_name else None


def _is_title(line: str, delimiter: str, shape: Shape) -> bool:
    """Whether a line above the times is no header. Between spaces, each word of a title would pass for a name."""
    cells = _cells(line, delimiter)
    if is_size_statement(" ".join(cells)):
        return True
    if delimiter != " " or not cells:
        return False
    if _is_sentence(cells):
        return True
    could_be_header = abs(len(cells) - shape.width) <= 1 or _starts_a_header(cells[0]) or any(map(numbered, cells))
    return not could_be_header and not _holds_times(cells)


def _are_names(cells: list[str]) -> bool:
    if _starts_a_header(cells[0]) or all(map(numbered, cells)):
        return True
    return all(cell[:1].isupper() and role_of(cell) is None for cell in cells)


def _starts_a_header(cell: str) -> bool:
    return role_of(cell) in (*NAMING, Role.MACHINE)


def _is_sentence(cells: list[str]) -> bool:
    return all(len(cell.split()) <= 1 for cell in cells) and bool(_SENTENCE.search(" ".join(cells)))


def _holds_times(cells: list[str]) -> bool:
    """Whether at least half of the filled cells after the first are times."""
    rest = [cell for cell in cells[1:] if cell] or cells
    return 2 * _count_times(rest) >= len(rest) > 0


def _count_times(cells: Iterable[str]) -> int:
    return sum(any_time_in(cell) is not None for cell in islice(cells, 200))


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [trimmed(cell) for cell in cells]
