"""Text with commas, semicolons, tabs, bars or spaces between the cells."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from io import StringIO
from itertools import islice

from blockshop.errors import InputError
from blockshop.instances.limits import MAX_CELLS, check_limit
from blockshop.instances.readers.cells import any_time_in, trimmed
from blockshop.instances.readers.reading import Reading
from blockshop.instances.readers.table import Table, table_of

DELIMITERS = "\t;|,"  # the earlier wins a tie, since a comma may be a decimal one
_END = "\uffff"  # a last line, which only an open quotation swallows


def read_table(text: str, reading: Reading) -> Table:
    if declared := re.match(r'"?sep=([^\w\n"])"?\n', text, re.IGNORECASE):  # Excel's hint
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _delimiter(text[:100_000])
    if delimiter == " ":
        text = re.sub(r"[ \t]+", " ", text)
    if delimiter == "|":  # the rule under a Markdown header
        text = re.sub(r"(?m)^[|: ]*-[-|: ]*$", "", text)
    if delimiter == ";":
        reading.usual_decimal = "comma"
    check_limit(text.count(delimiter), MAX_CELLS, "cells")
    return table_of(_rows(text, delimiter))


def _delimiter(sample: str) -> str:
    """The one that sets the most times apart."""
    scores = dict.fromkeys(DELIMITERS, 0)
    for delimiter in DELIMITERS:
        with suppress(InputError):
            for _, row in islice(_rows(sample, delimiter), 100):
                scores[delimiter] += sum(bool(any_time_in(cell)) for cell in row) if len(row) > 1 else 0
    best = max(scores, key=scores.__getitem__)
    if scores[best]:
        return best
    is_one_column = all(any_time_in(line.strip()) for line in sample.strip().split("\n")[1:100])
    is_spaced = re.search(r"(?m)\S[ \t]+\d[\d.:]*[ \t]*$", sample)
    if is_spaced and not (is_one_column and "\n" in sample.strip()):
        return " "
    return max(DELIMITERS, key=sample.count)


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
            yield number, [trimmed(cell) for cell in row]
    except csv.Error as error:
        raise InputError(f"Cannot read row {number + 1}: {error}.") from error
