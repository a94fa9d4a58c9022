"""Text with commas, semicolons, tabs, bars or spaces between the cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from io import StringIO
from itertools import islice

from blockshop.files.cells import any_time_in, trimmed
from blockshop.files.formats.prose import without_marked_lines, without_prose
from blockshop.files.formats.values import checked_table
from blockshop.files.reading import Reading
from blockshop.files.table import Table
from blockshop.files.words import numbered
from blockshop.instances.limits import MAX_CELLS, check_limit
from blockshop.support.errors import InputError

DELIMITERS = "\t;|,"  # the earlier wins a tie, since a comma may be a decimal one
SAMPLED_CHARACTERS = 100_000

_END = "\uffff"  # a last line, which only an open quotation swallows
_LABEL = re.compile(r'(?m)^ *([^\W\d][^\n:,;|\t"]{0,40}:)[ \t]+(?=\d)')
_WORD_AND_NUMBER = re.compile(r"(?<!\S)([^\W\d]{3,12}) (\d{1,6})(?!\S)")
_DAYS_AND_CLOCK = re.compile(r"(?<!\S)-?\d+ days?,? \+?\d\d?:\d\d:[\d.]+(?!\S)")
_NAME_AND_UNIT = re.compile(r"(?<!\S)[^\W\d]\w* [(\[][\w:/]{1,12}[)\]](?!\S)")


def read_table(text: str, reading: Reading) -> Table:
    if declared := re.match(r'"?sep=([^\w\n"])"?\n', text, re.IGNORECASE):  # Excel's hint
        delimiter = declared[1]
        text = text[declared.end() - 1 :]
    else:
        delimiter = _delimiter(text[:SAMPLED_CHARACTERS])
    if delimiter == ";":
        reading.usual_decimal = "comma"
    return checked_table(_filled_rows(text, delimiter, reading), trimmed, reading)


def _filled_rows(text: str, delimiter: str, reading: Reading) -> list[tuple[int, tuple[str, ...]]]:
    if delimiter == " ":
        text = _with_phrases_quoted(re.sub(r"[ \t]{2,}|\t", " ", text))
    if delimiter == "|":  # the rule under a Markdown header
        text = re.sub(r"(?m)^[|: ]*-[-|: ]*$", "", text)
    check_limit(text.count(delimiter), MAX_CELLS, "cells")
    text = without_prose(_with_labels_apart(text, delimiter), delimiter, reading)
    # The garbage collector passes over tuples of text, and would take seconds over a million lists.
    return [(number, tuple(cells)) for number, cells in _rows(text, delimiter) if any(cells)]


def _delimiter(sample: str) -> str:
    """The one that sets the most times apart, or else the one that gives all rows one length."""
    uncommented = without_marked_lines(sample)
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
    sample = without_marked_lines(text[:SAMPLED_CHARACTERS])
    lines = [line for line in sample.split("\n") if re.search(r"\d", line)]
    labelled = sum(1 for line in lines if _LABEL.match(line))
    if labelled < 2 or 2 * labelled <= len(lines):
        return text
    return _LABEL.sub(lambda label: f'"{label[1]}"{delimiter}', text)


def _with_phrases_quoted(text: str) -> str:
    """Between spaces, "Machine 2", "Oven (min)" and "1 days 02:00:00" are one cell each."""
    sample = text[:SAMPLED_CHARACTERS]
    if '"' in without_marked_lines(sample):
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
