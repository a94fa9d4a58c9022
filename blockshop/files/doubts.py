"""Numbers that no header explains, and that look like something other than times: ids, dates and sums."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from blockshop.files.cells import SAMPLED_CELLS, any_time_in, counts_up
from blockshop.files.columns import is_text, quoted
from blockshop.files.reading import Reading
from blockshop.files.table import Column, Table
from blockshop.files.words import Role, numbered, role_of, unit_in
from blockshop.instances.limits import MAX_TICKS
from blockshop.support.errors import InputError

_DAY_AND_MONTH = re.compile(r"[0-3]?\d/[0-3]?\d")


def check(table: Table, jobs: Column | None, machines: Sequence[Column], reading: Reading) -> None:
    """Refuse to guess, and name the flags that settle it."""
    values = _values(machines)
    _check_columns(table, jobs, machines, values[:SAMPLED_CELLS], reading)
    _check_first_and_last_row(table, jobs, values, reading)


def _check_columns(
    table: Table, jobs: Column | None, machines: Sequence[Column], sample: NDArray[np.float64], reading: Reading
) -> None:
    for index, column in enumerate(machines):
        if reading.calls_machine(column.name, column.line):
            continue
        name = quoted(column.title)
        could_name = jobs is None and column is table.columns[0] and len(machines) > 1
        doubt = _likeness(column, sample, index, could_name)
        if doubt:
            naming = f"--job-column {name} if it names the jobs, " if could_name else ""
            raise InputError(
                f"{_called(column)} {doubt}. Add {naming}--ignore {name} to leave it out, "
                f"or --keep {name} if it holds times."
            )
        if len(column.cells) > 3 and counts_up(column.cells) and numbered(column.name) is None:
            reading.warn(f"{_called(column)} counts up, but is read as times. To leave it out, add --ignore {name}.")


def _check_first_and_last_row(table: Table, jobs: Column | None, values: NDArray[np.float64], reading: Reading) -> None:
    for index in (0, len(table.rows) - 1):
        row = table.rows[index]
        name = jobs.cells[index] if jobs else ""
        if _is_sum(values, index) and numbered(name) is not Role.JOB and not reading.keeps(row, name):
            raise InputError(
                f"The times in {row} are the sums of the others. Add --ignore {quoted(row)} if they are totals, or "
                f"--keep {quoted(row)} if they are a job."
            )


def without_unnamed_total(table: Table, jobs: Column | None, reading: Reading) -> Table:
    """Without a last row that, unlike the others, has no name, and that holds their sums."""
    last = len(table.rows) - 1
    if jobs is None or jobs.cells[last]:
        return table
    summed = [
        column
        for column in table.columns
        if column.cells[last] and not is_text(column) and role_of(column.name) is None
    ]
    if not summed or not _is_sum(_values(summed), last, least=2):
        return table
    reading.leave_out(table.rows[last], "totals")
    return table.only(range(last))


def _likeness(column: Column, values: NDArray[np.float64], index: int, could_name: bool) -> str | None:
    """What a column looks like, if not like times."""
    cells = column.cells
    if _is_sum(values.T, index):
        return "holds the sum of the others"
    if values.shape[1] > 1 and role_of(column.name) is Role.TIME:
        return "is not named after a machine"
    if len(cells) < 2 or values.shape[1] < 2 or numbered(column.name) is Role.MACHINE or unit_in(column.name):
        return None
    if could_name and len(cells) > 2 and counts_up(cells):
        return "counts up, as job numbers do"
    if all(_DAY_AND_MONTH.fullmatch(cell) for cell in cells):
        return "looks like dates"
    if not all(cell.isdecimal() and len(cell) > 2 for cell in cells):
        return None
    least = values[:, index].min()
    most = values[:, index].max()
    others = np.delete(values, index, axis=1)
    is_distinct = len(set(cells)) == len(cells)
    is_narrow = most < 1.2 * least
    is_far_larger = least > 10 * np.median(others) > 0
    is_first_id = could_name and is_distinct and (is_far_larger or (is_narrow and least > others.max()))
    is_other_id = is_far_larger and is_distinct and (least >= 10_000 or (least >= 1_000 and is_narrow))
    is_date = is_far_larger and is_narrow and len(cells[0]) in (5, 8)  # 46450 or 20270304
    return "looks like order numbers or dates" if is_first_id or is_other_id or is_date else None


def _is_sum(values: NDArray[np.float64], index: int, least: int = 6) -> bool:
    """Whether a row is the sum of the others, with at least `least` terms in all, so that it is hardly chance."""
    if not values[index].any() or not np.allclose(2 * values[index], values.sum(axis=0), rtol=1e-9, atol=0):
        return False
    terms = np.count_nonzero(np.delete(values, index, axis=0), axis=0)
    return bool(terms[terms > 1].sum() >= least)


def _values(columns: Sequence[Column]) -> NDArray[np.float64]:
    """Roughly the times, `[job, machine]`, with 0 for whatever is none."""
    cells = {cell for column in columns for cell in column.cells}
    rough = {cell: _rough_time(cell) for cell in cells}
    return np.array([[rough[cell] for cell in column.cells] for column in columns], float).T


def _rough_time(cell: str) -> float:
    time = any_time_in(cell)
    huge = MAX_TICKS**2
    return float(time.value) if time and -huge < time.value < huge else 0


def _called(column: Column) -> str:
    if column.name:
        return f"The {column.line.kind} {column.name[:40]!r}"
    line = str(column.line)
    return line[0].upper() + line[1:]
