"""Refusing a table that is past the limits from a sample of its rows and columns, before all its cells are read."""

from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from typing import Any

from blockshop.files import layouts, long
from blockshop.files.cells import is_numeric
from blockshop.files.header import with_header
from blockshop.files.reading import Reading
from blockshop.files.table import COLUMN_FOR_EACH_JOB, ROW_FOR_EACH_JOB, Table, table_of_values
from blockshop.instances.limits import MAX_COLUMNS, MAX_JOBS, MAX_MACHINES, LimitError, check_limit, check_size
from blockshop.support.errors import InputError

HEAD = 100
TAIL = 30
MOST_LEFT_OUT = 12  # of the sample's rows and columns. With more, the others cannot be taken to hold times


def checked_table(rows: Sequence[tuple[int, Sequence[Any]]], cell_of: Callable[[Any], str], reading: Reading) -> Table:
    """The table of numbered rows of values, unless a sample shows that it is too large."""
    middle = rows[len(rows) // 2][1] if rows else []
    check_limit(len(middle), MAX_COLUMNS, "columns")
    if could_be_too_large(len(rows), len(middle)):
        sample = [(number, sample_of(values)) for number, values in sample_of(rows)]
        more_rows = sum(any(map(cell_of, values)) for _, values in rows[HEAD:-TAIL])
        more_columns = sum(is_numeric(cell_of(value)) for value in middle[HEAD:-TAIL])
        check_sample(lambda _: table_of_values(sample, cell_of), more_rows, more_columns, reading)
    return table_of_values(rows, cell_of)


def could_be_too_large(rows: int, columns: int) -> bool:
    return max(rows, columns) > MAX_MACHINES and rows * columns > MAX_JOBS


def sample_of(lines: Sequence[Any]) -> list[Any]:
    """The first and the last of the rows or the columns."""
    return [*lines[:HEAD], *lines[HEAD:][-TAIL:]]


def check_long(sample: Callable[[Reading], Table], rows: Iterable[Sequence[str]], reading: Reading) -> None:
    """If the sample has a row for each operation, count the jobs in all the rows, and keep none of the rows."""
    trial = deepcopy(reading)
    try:
        body = with_header(sample(trial), trial)
        if not (trial.layout == "long" or long.is_long(body)) or trial.ignore:
            return
        index = long.job_column(body, trial).line.number - 1
    except InputError:
        return
    long.check_job_names(len({cells[index] for cells in rows if index < len(cells)}))


def check_sample(sample: Callable[[Reading], Table], more_rows: int, more_columns: int, reading: Reading) -> None:
    """Refuse a table whose sample holds times, if it is too large with so many more rows and columns of them.

    Any other fault is left for the reading of the whole table to find, and to place.
    """
    if reading.ignore or (reading.machines and more_columns):
        return
    trial = deepcopy(reading)
    try:
        time_cells = layouts.time_cells_of(sample(trial), trial)
    except LimitError:
        raise
    except InputError:
        return
    if sum(map(len, trial.left_out.values())) > MOST_LEFT_OUT or 0 in (time_cells.quantities or ()):
        return
    jobs, machines = time_cells.size
    if time_cells.layout == ROW_FOR_EACH_JOB:
        check_size(jobs + more_rows, machines + more_columns)
    elif time_cells.layout == COLUMN_FOR_EACH_JOB and not reading.machines:
        check_size(jobs + more_columns, machines + more_rows)
