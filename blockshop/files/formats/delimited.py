"""Text with commas, semicolons, tabs, bars or spaces between the cells, and with comments and titles among them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from io import StringIO
from itertools import islice

from blockshop.files.cells import any_time_in, counts_up, trimmed
from blockshop.files.formats.values import checked_table
from blockshop.files.header import is_corner
from blockshop.files.reading import Reading
from blockshop.files.table import Table
from blockshop.files.words import is_size_statement, numbered, role_of
from blockshop.instances.limits import MAX_CELLS, check_limit
from blockshop.support.errors import InputError

DELIMITERS = "\t;|,"  # the earlier wins a tie, since a comma may be a decimal one
SAMPLED_CHARACTERS = 100_000
SAMPLED_LINES = 300

_END = "\uffff"  # a last line, which only an open quotation swallows
_LABEL = re.compile(r'(?m)^ *([^\W\d][^\n:,;|\t"]{0,40}:)[ \t]+(?=\d)')
_WORD_AND_NUMBER = re.compile(r"(?<!\S)([^\W\d]{3,12}) (\d{1,6})(?!\S)")
_PHRASES = r"-?\d+ days?,? \+?\d\d?:\d\d:[\d.]+|[^\W\d]\w* [(\[][\w:/]{1,12}[)\]]"  # 1 days 02:00:00 and Oven (min)
# A mark starts no comment where it is part of a name that times follow, as in "#1001 3 4" and "#A,red,3,4".
_NAME_AND_TIMES = r"[^\s#/%!](?:\S* +\d[\d.:]*(?: +\d|[ ]*$)|[^\n]*[,;|\t] *\d[\d.:]* *(?:[,;|\t]|$))"
_MARKED_LINE = re.compile(rf"(?m)^[ \t]*(#++|//++|%++|!++)(?!\d+[^\d\s]*(?:[,;|\t]| +[^a-z]))(?!{_NAME_AND_TIMES}).*$")
_SENTENCE = re.compile(r" (?:the|of|and|for|each|is|are|per|with|by|then|from|one|in \w+s)\b| [a-z]{2,}[.:]$")


def read_table(text: str, reading: Reading) -> Table:
    if declared := re.match(r'(?i)"?sep=([^\w\n"])"?(?=\n)', text):  # Excel's hint
        text = text[declared.end() :]
    delimiter = declared[1] if declared else _delimiter(text[:SAMPLED_CHARACTERS])
    reading.has_comments = True
    reading.usual_decimal = "comma" if delimiter == ";" else "point"
    if delimiter == " ":
        text = _with_phrases_quoted(re.sub(r"[ \t]{2,}|\t", " ", text))
    if delimiter == "|":  # the rule under a Markdown header
        text = re.sub(r"(?m)^[|: ]*-[-|: ]*$", "", text)
    check_limit(text.count(delimiter), MAX_CELLS, "cells")
    labelled = [bool(_LABEL.match(line)) for line in re.findall(r"(?m)^[^\d\n]*\d.*", _uncommented(text))]
    if 2 * sum(labelled) > max(2, len(labelled)):  # most lines start like "Oven: 18, 32"
        text = _LABEL.sub(lambda label: f'"{label[1]}"{delimiter}', text)
    return checked_table(_rows(_without_prose(text, delimiter, reading), delimiter), trimmed, reading)


def _delimiter(sample: str) -> str:
    """The one that sets the most times apart, or else the one that gives all rows one length."""
    uncommented = _uncommented(sample)
    has_spaced_times = re.search(r"(?m)\d[ \t]+\d[\d.:]*[ \t]*$", uncommented)
    for text in (uncommented,) if has_spaced_times else (uncommented, sample):
        scores: Counter[str] = Counter()
        for delimiter in DELIMITERS:
            with suppress(InputError):
                for _, row in islice(_rows(text, delimiter), 100):
                    scores[delimiter] += _count_times(list(map(trimmed, row))) if len(row) > 1 else 0
        if scores.total():
            return max(DELIMITERS, key=scores.__getitem__)
    sample = uncommented if re.search(r"\d", uncommented) else sample
    lines = list(filter(str.strip, sample.split("\n")[:100]))
    for delimiter in DELIMITERS:
        if len(lines) > 1 and delimiter in lines[0] and len({line.count(delimiter) for line in lines}) == 1:
            return delimiter
    is_one_column = len(lines) > 1 and all(any_time_in(line.strip()) for line in lines[1:])
    is_spaced = re.search(r"(?m)\S[ \t]+\d[\d.:]*[ \t]*(?:$|#|//|%|!)", sample)
    return " " if is_spaced and not is_one_column else max(DELIMITERS, key=sample.count)


def _with_phrases_quoted(text: str) -> str:
    """Between spaces, "Machine 2", "Oven (min)" and "1 days 02:00:00" are one cell each."""
    if '"' in _uncommented(text):
        return text
    uses = Counter(word for word, _ in set(_WORD_AND_NUMBER.findall(text[:SAMPLED_CHARACTERS])))
    phrases = [_PHRASES, *(rf"{word} \d{{1,6}}" for word, count in uses.items() if count > 1 and numbered(f"{word} 1"))]
    pattern = re.compile(rf"(?<!\S)(?:{'|'.join(phrases)})(?!\S)")
    return pattern.sub(r'"\g<0>"', text) if pattern.search(text, 0, SAMPLED_CHARACTERS) else text


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, tuple[str, ...]]]:
    """The filled ones, numbered as a spreadsheet would, where a cell may hold several lines."""
    source = StringIO(f"{text}\n{_END}")
    lines = (line.strip(" ").replace(" \n", "\n") for line in source) if delimiter == " " else source
    number = 0
    try:
        for number, row in enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1):
            if row and row[-1].endswith(f"\n{_END}"):
                raise InputError(f"A quotation mark in row {number}, column {len(row)} is never closed.")
            if any(row) and row != [_END]:
                yield number, tuple(row)  # the garbage collector would take seconds over a million lists
    except csv.Error as error:
        raise InputError(f"Cannot read row {number + 1}: {error}.") from error


# Comments and titles. They are taken out before the rows are split, since their words are no cells.


def _uncommented(text: str) -> str:
    """A sample without the lines that start like comments, unless one of them ends a cell in quotes."""
    rest = _MARKED_LINE.sub("", sample := text[:SAMPLED_CHARACTERS])
    return sample if rest.count('"') % 2 > sample.count('"') % 2 else rest


def _without_prose(text: str, delimiter: str, reading: Reading) -> str:
    """The text with empty lines in place of its comments and titles. Those above the table go to `reading.titles`."""
    if has_marks := any(mark in text for mark in ("#", "//", "%", "!")):
        # After a line's last number, a % or a ! starts a comment only if it also starts a line.
        marks = "|".join({"#", "//", *(mark[0] for mark in _MARKED_LINE.findall(text) if mark[0] != "/")})
        no_more_cells = "" if delimiter == " " else rf"(?!.{{0,200}}{re.escape(delimiter)} *\d)"
        text = re.sub(rf'(?m)(?<=\d)[ \t]+(?:{marks}){no_more_cells}(?: |[^\W\d])[^"\n]{{1,200}}$', "", text)
    lines = text.split("\n")
    if not (rows := _rows_of_times(lines, delimiter)):  # so the marks belong to names, as in the order #1001
        return text
    first = min(rows)
    width = len(rows[first])
    above = [_cells(line, delimiter) for line in lines[:first] if not _MARKED_LINE.match(line)]
    has_header = any(_could_be_header(cells, width) for cells in above)
    is_in_quotes = False
    for index, line in enumerate(lines if has_marks else lines[:first]):
        is_above, is_marked = index < first, _MARKED_LINE.match(line)
        if (is_above or is_marked) and not is_in_quotes and index + 1 != reading.header:
            cells = _cells(line, delimiter)
            if not is_marked:
                if _is_title(cells, delimiter, width):
                    reading.titles.append(" ".join(cells))
                    lines[index] = ""
            elif is_above and not has_header and (header := _header_in_comment(line, delimiter, list(rows.values()))):
                lines[index] = header
            elif delimiter == " " or not _is_row(cells, width):
                lines[index] = ""
                is_row = len(cells) >= max(2, width) and _holds_times(cells) and not is_size_statement(line)
                if is_above and not is_row:
                    reading.titles.append(line.strip().rstrip(delimiter))
                else:
                    reading.leave_out(f"row {index + 1}", "commented out" if is_row else "comments", not is_row)
        is_in_quotes ^= lines[index].count('"') % 2 == 1
    return "\n".join(lines)


def _rows_of_times(lines: list[str], delimiter: str) -> dict[int, list[str]]:
    """The cells of the first lines that hold times and have the table's width, by the index of each line."""
    unmarked = ((index, line) for index, line in enumerate(lines) if line.strip() and not _MARKED_LINE.match(line))
    rows: dict[int, list[str]] = {}
    widths: Counter[int] = Counter()
    for index, line in islice(unmarked, SAMPLED_LINES):
        if (count := _count_times(cells := _cells(line, delimiter))) and not is_size_statement(line):
            rows[index] = cells
            widths[len(cells)] += count
    rows = {index: cells for index, cells in rows.items() if len(cells) == widths.most_common(1)[0][0]}
    return {index: cells for index, cells in rows.items() if _holds_times(cells)} or rows


def _is_row(cells: list[str], width: int) -> bool:
    """Whether the mark that starts a line is its first cell, or a part of it."""
    name = cells[0].lstrip("#/%!")
    return any(cells[1:]) and (not name or (name[0].isalnum() and len(cells) >= width and _count_times(cells[1:]) > 0))


def _header_in_comment(line: str, delimiter: str, rows: list[list[str]]) -> str | None:
    """Such as "# Job Cut Weld", as numpy writes it, or "# Cut Weld" above rows that start with their names."""
    width, comment = len(rows[0]), line.lstrip(" #/%!") if delimiter == " " else line
    names = _cells(comment, delimiter)
    if delimiter != " ":
        fits = len(names) == width and not _holds_times(names) and all(len(name.split()) <= 5 for name in names)
        return line if fits or (len(names) >= width and is_corner(names[0])) else None
    if not names or _is_sentence(names) or _holds_times(names) or is_size_statement(comment):
        return None
    are_machines = all(map(numbered, names)) or all(name[:1].isupper() and not role_of(name) for name in names)
    if len(names) == width and (are_machines or is_corner(names[0])):
        return comment
    labels = [cells[0] for cells in rows]
    return f"# {comment}" if len(names) == width - 1 and (not _count_times(labels) or counts_up(labels)) else None


def _could_be_header(cells: list[str], width: int) -> bool:
    names = list(filter(None, cells))
    is_wide_enough = len(cells) >= width or all(map(numbered, names))
    return len(names) >= max(2, width - 1) and is_wide_enough and not _is_sentence(cells)


def _is_title(cells: list[str], delimiter: str, width: int) -> bool:
    """Whether a line above the times is no header. Between spaces, each word of a title would pass for a name."""
    if is_size_statement(" ".join(cells)):
        return True
    if delimiter != " " or not cells:
        return False
    could_be_header = abs(len(cells) - width) <= 1 or is_corner(cells[0]) or any(map(numbered, cells))
    return _is_sentence(cells) or not (could_be_header or _holds_times(cells))


def _is_sentence(cells: list[str]) -> bool:
    return all(len(cell.split()) <= 1 for cell in cells) and bool(_SENTENCE.search(" ".join(cells)))


def _holds_times(cells: list[str]) -> bool:
    """Whether at least half of the filled cells after the first are times."""
    rest = [cell for cell in cells[1:200] if cell] or cells
    return 2 * _count_times(rest) >= len(rest) > 0


def _count_times(cells: Sequence[str]) -> int:
    return sum(any_time_in(cell) is not None for cell in cells[:200])


def _cells(line: str, delimiter: str) -> list[str]:
    with suppress(csv.Error):
        return list(map(trimmed, next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])))
    return [trimmed(line)]
