"""From rows of values to a `Table`, unless a sample shows that it is past the limits. Also DataFrames."""

import re
from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from itertools import chain, islice
from typing import Any

from blockshop.files import layouts
from blockshop.files.cells import Label, cell_of, is_numeric
from blockshop.files.reading import Reading
from blockshop.files.table import Place, Table, Use, table_of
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

FIRST_ROWS = MAX_JOBS + 10_000  # by which a longer table is judged before the rest is read
HEAD = 100  # rows and columns of a sample
TAIL = 30
MOST_LEFT_OUT = 12  # of the sample's rows and columns. With more, the others cannot be taken to hold times

Row = tuple[int, Sequence[Any]]  # with its number
AsCell = Callable[[Any], str]


def checked_table(rows: Iterable[Row], as_cell: AsCell, reading: Reading, lines: Sequence[Place] = ()) -> Table:
    """`lines` are the columns, if they are not 1, 2, and so on."""
    rest = iter(rows)
    first = list(islice(rest, FIRST_ROWS))
    width = len(first[len(first) // 2][1]) if first else 0
    check_limit(width, MAX_COLUMNS, "columns")
    could_be_too_large = width > MAX_MACHINES or (len(first) > MAX_MACHINES and len(first) * width > MAX_JOBS)
    if could_be_too_large and not reading.ignore and not (reading.machines and width > HEAD + TAIL):
        try:
            check_size(*_least_size(first, as_cell, deepcopy(reading)))
        except LimitError as error:
            where = f" That is in its first {FIRST_ROWS:,} rows." if len(first) == FIRST_ROWS else ""
            raise LimitError(f"{error}{where}") from None
    return table_of(((number, tuple(map(as_cell, values))) for number, values in chain(first, rest)), lines)


def _least_size(rows: Sequence[Row], as_cell: AsCell, trial: Reading) -> tuple[int, int]:
    """Read the first and the last rows and columns, and count the others."""

    def ends(items: Sequence[Any]) -> list[Any]:
        return [*items[:HEAD], *items[HEAD:][-TAIL:]]

    try:
        sample = table_of((number, list(map(as_cell, ends(values)))) for number, values in ends(rows))
        roles = layouts.roles_in(sample, trial)
    except InputError:
        return 0, 0  # the reading of the whole table finds the fault, and its place
    between = [values for _, values in rows[HEAD:-TAIL]]
    if roles.one(Use.MACHINE):
        index = roles.uses[Use.NAMES][0].line.number - 1
        return len({str(values[index]) for values in between if index < len(values)}), 1
    if roles.doubts or sum(map(len, trial.left_out.values())) > MOST_LEFT_OUT:
        return 0, 0
    more = [sum(any(map(as_cell, values)) for values in between)]
    more += [sum(is_numeric(as_cell(value)) for value in rows[len(rows) // 2][1][HEAD:-TAIL])]
    jobs, machines = more if roles.table.rows[0].kind == "row" else more[::-1]
    return len(roles.table.rows) + jobs, len(roles.stations) + (0 if trial.machines else machines)


def table_of_frame(frame: Any, reading: Reading) -> Table:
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
    for level in () if is_default(frame.index) else reversed(range(frame.index.nlevels)):
        columns.insert(0, [Label(as_cell(value)) for value in frame.index.get_level_values(level)])
        header.insert(0, as_name(frame.index.names[level]) if any(header) else "")
        lines.insert(0, Place("column", 0, "index"))
    return checked_table(enumerate(chain([header], zip(*columns, strict=True))), as_cell, reading, lines)
