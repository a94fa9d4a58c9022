"""From rows of values to a `Table`, unless a sample shows that it is past the limits. Also arrays and DataFrames."""

import re
from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, Any

from blockshop.files import layouts, long
from blockshop.files.cells import Label, cell_of, is_numeric
from blockshop.files.header import with_header
from blockshop.files.reading import Reading
from blockshop.files.table import COLUMN_FOR_EACH_JOB, ROW_FOR_EACH_JOB, Place, Table, table_of
from blockshop.instances.limits import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_JOBS,
    MAX_MACHINES,
    MAX_ROWS,
    LimitError,
    check_limit,
    check_size,
)
from blockshop.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

HEAD = 100  # rows and columns of a sample
TAIL = 30
MOST_LEFT_OUT = 12  # of the sample's rows and columns. With more, the others cannot be taken to hold times

Rows = Sequence[tuple[int, Sequence[Any]]]  # each with its number
CellOf = Callable[[Any], str]


def checked_table(rows: Rows, as_cell: CellOf, reading: Reading, lines: Sequence[Place] = ()) -> Table:
    """`lines` are the columns, if they are not 1, 2, and so on."""
    check_sample(rows, as_cell, reading)
    return table_of(((number, tuple(map(as_cell, values))) for number, values in rows), lines)


def check_sample(rows: Rows, as_cell: CellOf, reading: Reading) -> None:
    width = len(rows[len(rows) // 2][1]) if rows else 0
    check_limit(width, MAX_COLUMNS, "columns")
    could_be_too_large = width > MAX_MACHINES or (len(rows) > MAX_MACHINES and len(rows) * width > MAX_JOBS)
    if could_be_too_large and not reading.ignore and not (reading.machines and width > HEAD + TAIL):
        try:
            _check_size(rows, as_cell, deepcopy(reading))
        except LimitError:
            raise
        except InputError:
            pass  # the reading of the whole table finds the fault, and its place


def _check_size(rows: Rows, as_cell: CellOf, trial: Reading) -> None:
    """Read the first and the last rows and columns, and count the others."""
    sample = table_of((number, list(map(as_cell, _ends(values)))) for number, values in _ends(rows))
    between = [values for _, values in rows[HEAD:-TAIL]]
    body = with_header(sample, deepcopy(trial))
    if trial.layout == "long" or long.is_long(body):
        index = long.job_column(body, trial).line.number - 1
        long.check_job_names(len({str(values[index]) for values in between if index < len(values)}))
        return
    found = layouts.time_cells_of(sample, trial)
    if sum(map(len, trial.left_out.values())) > MOST_LEFT_OUT or 0 in (found.quantities or ()):
        return
    more_rows = sum(any(map(as_cell, values)) for values in between)
    more_columns = sum(is_numeric(as_cell(value)) for value in rows[len(rows) // 2][1][HEAD:-TAIL])
    jobs, machines = found.size
    if found.layout == ROW_FOR_EACH_JOB:
        check_size(jobs + more_rows, machines + more_columns)
    elif found.layout == COLUMN_FOR_EACH_JOB and not trial.machines:
        check_size(jobs + more_columns, machines + more_rows)


def _ends(items: Sequence[Any]) -> list[Any]:
    return [*items[:HEAD], *items[HEAD:][-TAIL:]]


def size_of_array(name: str, rows: Sequence[Sequence[Any]]) -> tuple[int, int]:
    """The numbers of its rows and of its columns."""
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]) or not row:
            raise InputError(f"Row {number} of {name!r} has {len(row)} times, and row 1 has {len(rows[0])}.")
    return len(rows), len(rows[0])


def table_of_frame(frame: "pd.DataFrame", reading: Reading) -> Table:
    """Its rows are numbered from 1, below the names of its columns."""
    import pandas as pd

    def as_cell(value: object) -> str:
        return "" if pd.isna(value) is True else cell_of(value)

    def as_name(name: object) -> str:
        text = as_cell(name[-1] if isinstance(name, tuple) else name)
        return "" if re.fullmatch(r"Unnamed: \d+", text) else Label(text)

    def is_default(labels: pd.Index) -> bool:
        return labels.name is None and labels.equals(pd.RangeIndex(len(labels)))

    check_limit(len(frame), MAX_ROWS, "rows")
    check_limit(frame.size, MAX_CELLS, "cells")
    columns: list[Any] = [column.array for _, column in frame.items()]  # which keeps each value's type
    header = [""] * len(columns) if is_default(frame.columns) else list(map(as_name, frame.columns))
    lines = [Place("column", index + 1) for index in range(len(columns))]
    if not is_default(frame.index):
        for level in reversed(range(frame.index.nlevels)):
            columns.insert(0, [Label(as_cell(value)) for value in frame.index.get_level_values(level)])
            header.insert(0, as_name(frame.index.names[level]) if any(header) else "")
            lines.insert(0, Place("column", 0, "index"))
    return checked_table(list(enumerate([header, *zip(*columns, strict=True)])), as_cell, reading, lines)
