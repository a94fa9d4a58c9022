"""Text with commas, semicolons, tabs, bars or spaces between the cells, and with comments and titles among them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from io import StringIO
from itertools import islice

from blockshop.files.cells import any_time_in, counts_up, trimmed
from blockshop.files.formats.values import check_sample, checked_table
from blockshop.files.reading import Reading
from blockshop.files.stated_size import is_size_statement
from blockshop.files.table import Table
from blockshop.files.words import NAMING, Role, numbered, role_of
from blockshop.instances.limits import MAX_CELLS, MAX_JOBS, LimitError, check_limit
from blockshop.support.errors import InputError

DELIMITERS = "\t;|,"  # the earlier wins a tie, since a comma may be a decimal one
SAMPLED_CHARACTERS = 100_000
SAMPLED_LINES = 300
FIRST_ROWS = MAX_JOBS + 10_000  # by which a longer table is judged before the rest is split

_END = "\uffff"  # a last line, which only an open quotation swallows
_LABEL = re.compile(r'(?m)^ *([^\W\d][^\n:,;|\t"]{0,40}:)[ \t]+(?=\d)')
_WORD_AND_NUMBER = re.compile(r"(?<!\S)([^\W\d]{3,12}) (\d{1,6})(?!\S)")
_DAYS_AND_CLOCK = re.compile(r"(?<!\S)-?\d+ days?,? \+?\d\d?:\d\d:[\d.]+(?!\S)")
_NAME_AND_UNIT = re.compile(r"(?<!\S)[^\W\d]\w* [(\[][\w:/]{1,12}[)\]](?!\S)")

# A mark starts no comment where it is part of a name that times follow, as in "#1001 3 4" and "#A,red,3,4".
_NAME_AND_TIMES = r"[^\s#/%!](?:\S* +\d[\d.:]*(?: +\d|[ ]*$)|[^\n]*[,;|\t] *\d[\d.:]* *(?:[,;|\t]|$))"
_MARK = r"^[ \t]*(#++|//++|%++|!++)"
_MARKED_LINE = re.compile(rf"(?m){_MARK}(?!\d+[^\d\s]*(?:[,;|\t]| +[^a-z]))(?!{_NAME_AND_TIMES}).*$")
_BLOCK_COMMENT = re.compile(r"(?m)^[ \t]*/\*(?s:(?!/\*).)*?\*/")
_SENTENCE = re.compile(r" (?:the|of|and|for|each|is|are|per|with|by|then|from|one|in \w+s)\b| [a-z]{2,}[.:]$")


def read_table(text: str, reading: Reading) -> Table:
    if declared := re.match(r'"?sep=([^\w\n"])"?\n', text, re.IGNORECASE):  # Excel's hint
        delimiter = declared[1]
        text = text[declared.end() - 1 :]
    else:
        delimiter = _delimiter(text[:SAMPLED_CHARACTERS])
    reading.has_comments = True
    if delimiter == ";":
        reading.usual_decimal = "comma"
    stream = _filled_rows(text, delimiter, reading)
    rows = list(islice(stream, FIRST_ROWS))
    if len(rows) == FIRST_ROWS:
        try:
            check_sample(rows, trimmed, reading)
        except LimitError as error:
            raise LimitError(f"{error} That is in its first {FIRST_ROWS:,} rows.") from None
    return checked_table([*rows, *stream], trimmed, reading)


def _filled_rows(text: str, delimiter: str, reading: Reading) -> Iterator[tuple[int, tuple[str, ...]]]:
    if delimiter == " ":
        text = _with_phrases_quoted(re.sub(r"[ \t]{2,}|\t", " ", text))
    if delimiter == "|":  # the rule under a Markdown header
        text = re.sub(r"(?m)^[|: ]*-[-|: ]*$", "", text)
    check_limit(text.count(delimiter), MAX_CELLS, "cells")
    text = _without_prose(_with_labels_apart(text, delimiter), delimiter, reading)
    # The garbage collector passes over tuples of text, and would take seconds over a million lists.
    return ((number, tuple(cells)) for number, cells in _rows(text, delimiter) if any(cells))


def _delimiter(sample: str) -> str:
    """The one that sets the most times apart, or else the one that gives all rows one length."""
    uncommented = _uncommented(sample)
    has_spaced_times = re.search(r"(?m)\d[ \t]+\d[\d.:]*[ \t]*$", uncommented)
    for text in (uncommented,) if has_spaced_times else (uncommented, sample):
        scores = {delimiter: _times_apart(text, delimiter) for delimiter in DELIMITERS}
        if any(scores.values()):
            return max(scores, key=scores.__getitem__)
    if re.search(r"\d", uncommented):
        sample = uncommented
    lines = [line for line in sample.split("\n")[:100] if line.strip()]
    for delimiter in DELIMITERS:
        counts = {line.count(delimiter) for line in lines}
        if len(lines) > 1 and len(counts) == 1 and counts != {0}:
            return delimiter
    is_one_column = len(lines) > 1 and all(any_time_in(line.strip()) for line in lines[1:])
    is_spaced = re.search(r"(?m)\S[ \t]+\d[\d.:]*[ \t]*(?:$|#|//|%|!)", sample)
    if is_spaced and not is_one_column:
        return " "
    return max(DELIMITERS, key=sample.count)


def _times_apart(sample: str, delimiter: str) -> int:
    count = 0
    with suppress(InputError):
        for _, row in islice(_rows(sample, delimiter), 100):
            if len(row) > 1:
                count += sum(bool(any_time_in(trimmed(cell))) for cell in row)
    return count


def _with_labels_apart(text: str, delimiter: str) -> str:
    """Where most lines start like "Oven: 18, 32", with the label in a cell of its own."""
    sample = _uncommented(text[:SAMPLED_CHARACTERS])
    lines = [line for line in sample.split("\n") if re.search(r"\d", line)]
    labelled = sum(1 for line in lines if _LABEL.match(line))
    if labelled < 2 or 2 * labelled <= len(lines):
        return text
    return _LABEL.sub(lambda label: f'"{label[1]}"{delimiter}', text)


def _with_phrases_quoted(text: str) -> str:
    """Between spaces, "Machine 2", "Oven (min)" and "1 days 02:00:00" are one cell each."""
    sample = text[:SAMPLED_CHARACTERS]
    if '"' in _uncommented(sample):
        return text
    if "day" in sample:
        text = _DAYS_AND_CLOCK.sub(r'"\g<0>"', text)
    uses = Counter(word for word, _ in set(_WORD_AND_NUMBER.findall(sample)))
    words = [word for word, count in uses.items() if count > 1 and numbered(f"{word} 1")]
    if words:
        text = re.sub(rf"(?<!\S)(?:{'|'.join(words)}) \d{{1,6}}(?!\S)", r'"\g<0>"', text)
    return _NAME_AND_UNIT.sub(r'"\g<0>"', text) if _NAME_AND_UNIT.search(sample) else text


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Numbered as a spreadsheet would, where a cell may hold several lines."""
    source = StringIO(f"{text}\n{_END}")
    lines = (line.strip(" ").replace(" \n", "\n") for line in source) if delimiter == " " else source
    number = 0
    try:
        for number, row in enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1):
            if row == [_END]:
                return
            if row and row[-1].endswith(f"\n{_END}"):
                raise InputError(f"A quotation mark in row {number}, column {len(row)} is never closed.")
            yield number, row
    except csv.Error as error:
        raise InputError(f"Cannot read row {number + 1}: {error}.") from error


# Comments and titles. They are taken out before the rows are split, since their words are no cells.


def with_line_comments(text: str) -> str:
    """With a mark before each line of a comment that stands between /* and */."""
    if "/*" not in text:
        return text
    return _BLOCK_COMMENT.sub(lambda comment: "# " + comment[0].replace("\n", "\n# "), text)


def _uncommented(sample: str) -> str:
    """Without the lines that start like comments, unless one of them ends a cell in quotes."""
    rest = _MARKED_LINE.sub("", sample)
    return sample if rest.count('"') % 2 > sample.count('"') % 2 else rest


def _without_prose(text: str, delimiter: str, reading: Reading) -> str:
    """The text with empty lines in place of its comments and titles. Those above the table go to `reading.titles`."""
    has_marks = any(mark in text for mark in ("#", "//", "%", "!"))
    lines = (_without_trailing_comments(text, delimiter) if has_marks else text).split("\n")
    rows = _rows_of_times(lines, delimiter)
    if not rows:  # so the marks belong to names, as in the order #1001
        return "\n".join(lines)
    first = min(rows)
    width = len(rows[first])
    above = [_cells(line, delimiter) for line in lines[:first] if not _MARKED_LINE.match(line)]
    has_header = any(_could_be_header(cells, width) for cells in above)
    is_in_quotes = False
    for index, line in enumerate(lines if has_marks else lines[:first]):
        is_above = index < first
        if is_in_quotes or index + 1 == reading.header:
            pass
        elif not _MARKED_LINE.match(line):
            if is_above and _is_title(_cells(line, delimiter), delimiter, width):
                reading.titles.append(" ".join(_cells(line, delimiter)))
                lines[index] = ""
        elif is_above and not has_header and (header := _header_in_comment(line, delimiter, list(rows.values()))):
            lines[index] = header
        elif not _is_row(line, delimiter, width):
            _note_comment(line, index + 1, is_above, delimiter, width, reading)
            lines[index] = ""
        is_in_quotes ^= lines[index].count('"') % 2 == 1
    return "\n".join(lines)


def _note_comment(line: str, number: int, is_above: bool, delimiter: str, width: int, reading: Reading) -> None:
    cells = _cells(line, delimiter)
    if len(cells) >= max(2, width) and _holds_times(cells) and not is_size_statement(line):
        reading.leave_out(f"row {number}", "commented out")
    elif is_above:
        reading.titles.append(line.strip().rstrip(delimiter))
    else:
        reading.leave_out(f"row {number}", "comments")


def _without_trailing_comments(text: str, delimiter: str) -> str:
    """Without comments after a line's last number. A % or a ! starts one only if it also starts a line."""
    marks = "|".join({"#", "//", *(mark[0] for mark in _MARKED_LINE.findall(text) if mark[0] != "/")})
    no_more_cells = "" if delimiter == " " else rf"(?!.{{0,200}}{re.escape(delimiter)} *\d)"
    return re.sub(rf'(?m)(?<=\d)[ \t]+(?:{marks}){no_more_cells}(?: |[^\W\d])[^"\n]{{1,200}}$', "", text)


def _rows_of_times(lines: list[str], delimiter: str) -> dict[int, list[str]]:
    """The cells of the first lines that hold times and have the table's width, by the index of each line."""
    unmarked = ((index, line) for index, line in enumerate(lines) if line.strip() and not _MARKED_LINE.match(line))
    by_width: dict[int, dict[int, list[str]]] = {}
    weights: Counter[int] = Counter()
    for index, line in islice(unmarked, SAMPLED_LINES):
        cells = _cells(line, delimiter)
        if (count := _count_times(cells)) and not is_size_statement(line[:200]):
            by_width.setdefault(len(cells), {})[index] = cells
            weights[len(cells)] += count
    rows = by_width[max(weights, key=weights.__getitem__)] if weights else {}
    return {index: cells for index, cells in rows.items() if _holds_times(cells)} or rows


def _is_row(line: str, delimiter: str, width: int) -> bool:
    """Whether the mark that starts a line is its first cell, or a part of it."""
    cells = _cells(line, delimiter)
    name = cells[0].lstrip("#/%!")
    if delimiter == " " or not any(cells[1:]):
        return False
    return not name or (name[0].isalnum() and len(cells) >= width and _count_times(cells[1:]) > 0)


def _header_in_comment(line: str, delimiter: str, rows: list[list[str]]) -> str | None:
    """Such as "# Job Cut Weld", as numpy writes it, or "# Cut Weld" above rows that start with their names."""
    width = len(rows[0])
    if delimiter != " ":
        cells = _cells(line, delimiter)
        fits = len(cells) == width and not _holds_times(cells) and all(len(cell.split()) <= 5 for cell in cells)
        return line if fits or (len(cells) >= width and _starts_a_header(cells[0])) else None
    comment = line.lstrip(" #/%!")
    names = _cells(comment, delimiter)
    if not names or _is_sentence(names) or _holds_times(names) or is_size_statement(comment):
        return None
    are_machines = all(map(numbered, names)) or all(name[:1].isupper() and not role_of(name) for name in names)
    if len(names) == width and (are_machines or _starts_a_header(names[0])):
        return comment
    labels = [cells[0] for cells in rows]
    has_labels = not _count_times(labels) or counts_up(labels)
    return f"# {comment}" if len(names) == width - 1 and has_labels else None


def _could_be_header(cells: list[str], width: int) -> bool:
    names = [cell for cell in cells if cell]
    is_wide_enough = len(cells) >= width or all(map(numbered, names))
    return len(names) >= max(2, width - 1) and is_wide_enough and not _is_sentence(cells)


def _is_title(cells: list[str], delimiter: str, width: int) -> bool:
    """Whether a line above the times is no header. Between spaces, each word of a title would pass for a name."""
    if is_size_statement(" ".join(cells)):
        return True
    if delimiter != " " or not cells:
        return False
    could_be_header = abs(len(cells) - width) <= 1 or _starts_a_header(cells[0]) or any(map(numbered, cells))
    return _is_sentence(cells) or not (could_be_header or _holds_times(cells))


def _starts_a_header(cell: str) -> bool:
    return role_of(cell) in (*NAMING, Role.MACHINE)


def _is_sentence(cells: list[str]) -> bool:
    return all(len(cell.split()) <= 1 for cell in cells) and bool(_SENTENCE.search(" ".join(cells)))


def _holds_times(cells: list[str]) -> bool:
    """Whether at least half of the filled cells after the first are times."""
    rest = [cell for cell in cells[1:200] if cell] or cells
    return 2 * _count_times(rest) >= len(rest) > 0


def _count_times(cells: list[str]) -> int:
    return sum(any_time_in(cell) is not None for cell in cells[:200])


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [trimmed(cell) for cell in cells]
