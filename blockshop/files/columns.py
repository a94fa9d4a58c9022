"""What tables of every layout share: the columns of names and of quantities, and what the user asks to leave out."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import timedelta
from itertools import zip_longest

from blockshop.files.cells import MARKS, SAMPLED_CELLS, UNSAVED, Form, Number, Unsaved, any_time_in, is_numeric, time_in
from blockshop.files.reading import Reading
from blockshop.files.table import Column, Table
from blockshop.files.words import NAMING, UNITS, Role, numbered, role_of, unit_named
from blockshop.instances.limits import MAX_JOBS
from blockshop.instances.units import CLOCK, as_clock
from blockshop.support.errors import InputError
from blockshop.support.names import listing
from blockshop.support.text import as_list


def is_text(column: Column) -> bool:
    """Whether most of a column's cells are no numbers."""
    filled = Counter(cell for cell in column.cells if cell)
    numbers = sum(count for cell, count in filled.items() if is_numeric(cell))
    return 2 * numbers < filled.total()


def with_role(columns: Sequence[Column], *roles: Role) -> list[Column]:
    """The columns whose names have these roles, in the order of the roles."""
    return [column for role in roles for column in columns if role_of(column.name) is role and any(column.cells)]


def named_job_column(table: Table, reading: Reading) -> Column | None:
    """The column that the user or the header gives for the names of the jobs."""
    if reading.job_column is not None:
        return table.find(reading.job_column, "--job-column")
    return next(iter(with_role(_unclaimed(table, reading), *NAMING)), None)


def quantity_column(table: Table, reading: Reading) -> Column | None:
    if reading.is_routing:
        return None
    if reading.quantity_column is not None:
        return table.find(reading.quantity_column, "--quantity-column")
    found = with_role(_unclaimed(table, reading), Role.QUANTITY)
    found = [column for column in found if any(map(is_numeric, column.cells))]
    if len(found) > 1:
        raise InputError(
            f"{listing(column.name for column in found)} could be the quantity. Choose with --quantity-column."
        )
    return found[0] if found else None


def quantities(table: Table, column: Column, reading: Reading) -> list[int]:
    marks = [reading.decimal] if reading.decimal else MARKS
    counts = []
    for index, cell in enumerate(column.cells):
        readings = filter(None, (time_in(cell, mark) for mark in marks))
        whole = {time.value for time in readings if isinstance(time.value, int) and not time.unit}
        if len(whole) != 1 or not 0 <= min(whole) <= MAX_JOBS:
            raise InputError(
                f"The quantity in {table.place(index, column)} is {cell[:40]!r}, not a plain whole number from 0 to "
                f"{MAX_JOBS:,}. If each job runs once, add --ignore {quoted(column.title)}."
            )
        counts.append(int(whole.pop()))
    reading.say(
        f"{column.title} repeats each job. If the times are for the whole lot, add --ignore {quoted(column.title)}."
    )
    return counts


def without_ignored(table: Table, reading: Reading) -> Table:
    """Without the rows and columns that --ignore lists. A row goes by its number and by any text in it."""
    if not reading.ignore:
        return table
    columns = []
    rows = []
    for column in table.columns:
        if reading.ignores(column.name, column.line):
            reading.leave_out(column.title, "as asked")
        else:
            columns.append(column)
    naming = [column for column in table.columns if is_text(column) or role_of(column.name) in NAMING]
    for index, row in enumerate(table.rows):
        if reading.ignores(row, *(column.cells[index] for column in naming)):
            reading.leave_out(row, "as asked")
        else:
            rows.append(index)
    if not rows or not columns:
        raise InputError("--ignore leaves nothing to read.")
    return Table(table.rows, columns).only(rows)


def without_totals(table: Table, labels: Sequence[Column], reading: Reading) -> Table:
    """Without the rows that are labelled as totals, and those that repeat the header."""
    kept = []
    header = [column.name for column in table.columns]
    for index, row in enumerate(table.rows):
        names = [column.cells[index] for column in labels]
        is_below_total = "totals" in reading.left_out  # where Max is hardly a customer
        extremes = ("max", "min", "maximum", "minimum") if is_below_total else ()
        total = next((name for name in names if role_of(name) is Role.TOTAL or name.casefold() in extremes), None)
        if reading.keeps(row, *names):
            kept.append(index)
        elif total:
            reading.leave_out(f"{total} in {row}", "totals")
        elif table.columns[0].cells[index] == header[0] and table.row(index) == header:
            reading.leave_out(row, "the header again")
        else:
            kept.append(index)
    if not kept:
        raise InputError("It has no row of times.")
    return table if len(kept) == len(table.rows) else table.only(kept)


def check_name(name: str, what: str, place: str) -> None:
    if isinstance(name, Unsaved):
        raise InputError(f"The name of the {what} in {place} {UNSAVED}")
    if not name:
        raise InputError(f"The {what} in {place} has no name. Give it one, or leave its row out with --ignore.")


def quoted(*names: object) -> str:
    """One or more names as they are typed after a flag."""
    text = as_list(" ".join(str(name).split()) for name in names)
    if text.replace(",", "").isalnum():
        return text
    return f"'{text}'" if '"' in text else f'"{text}"'


def _unclaimed(table: Table, reading: Reading) -> list[Column]:
    """The columns that no flag declares to be machines."""
    return [column for column in table.columns if not reading.calls_machine(column.name, column.line)]


_DAY_IN_1900 = re.compile(r"1900-01-([0-3]\d)[ T](\d\d):(\d\d):(\d\d(?:\.\d+)?)")


def states_unit_in_cells(column: Column) -> bool:
    times = map(any_time_in, column.cells[:SAMPLED_CELLS])
    return any(time and time.unit for time in times)


def unit_columns(table: Table) -> list[Column]:
    """The columns that hold nothing but units, as beside the times of a routing, if those units differ."""
    found = [column for column in table.columns if _holds_units(column)]
    units = {unit_named(cell) for column in found for cell in set(column.cells) if cell}
    return found if len(units) > 1 else []


def join_units(machines: Sequence[Column], table: Table) -> None:
    """Add to each plain time the unit from the column to its right, or from the table's only column of units."""
    units = unit_columns(table)
    for column, to_the_right in zip_longest(table.columns, table.columns[1:]):
        if column.unit or not units or column not in machines:
            continue
        if to_the_right in units:
            column.cells = list(map(with_unit, column.cells, to_the_right.cells))
        elif len(units) == 1:
            column.cells = list(map(with_unit, column.cells, units[0].cells))


def with_unit(cell: str, unit: str) -> str:
    time = any_time_in(cell)
    if not unit or time is None or time.unit:
        return cell
    return type(cell)(f"{cell} {unit}")


def restore_long_durations(table: Table, reading: Reading) -> None:
    """Among clock times, read 1900-01-01 03:00:00 as 27:00:00, which is what a spreadsheet's cell held."""
    dated = [column for column in table.columns if any(map(_DAY_IN_1900.fullmatch, column.cells[:SAMPLED_CELLS]))]
    if not dated or not any(_is_clock(cell) for column in table.columns for cell in column.cells[:SAMPLED_CELLS]):
        return
    for column in dated:
        cells = set(column.cells) - {""}
        is_blank_date = cells == {"1900-01-01 00:00:00"}  # as some databases write a missing date
        if not is_blank_date and all(_is_clock(cell) or _DAY_IN_1900.fullmatch(cell) for cell in cells):
            first = next(filter(_DAY_IN_1900.fullmatch, column.cells))
            reading.warn(f"{first} in {column.title} is read as {_as_duration(first)}, as a spreadsheet counts days.")
            column.cells = list(map(_as_duration, column.cells))


def check_units(machines: Sequence[Column], reading: Reading) -> None:
    """A column with no unit, among machines that state one, may count racks or degrees. It is refused or warned of."""
    unsettled = [column for column in machines if not reading.calls_machine(column.name, column.line)]
    in_cells = [column for column in machines if states_unit_in_cells(column)]
    in_header = [column for column in machines if column.unit]
    _check_metres(unsettled, in_cells, len(machines))
    silent = [column for column in unsettled if not column.unit and column not in in_cells]
    if not in_header:
        silent = [column for column in silent if not _is_zero(column)]
    if not silent or not (in_header or in_cells):
        return
    names = listing(column.title for column in silent)
    flag_value = quoted(*(column.title for column in silent))
    stating = (in_header or in_cells)[0].title
    is_stated_once = len(in_header) == 1 and not in_cells and (in_header[0] is machines[0] or len(silent) > 1)
    is_settled = reading.time_unit or reading.usual_unit or all(map(_needs_no_unit, silent))
    if is_stated_once or is_settled or not in_header:  # without a unit in a header, the cells are refused one by one
        reading.warn(
            f"No unit is stated for {names}, as one is for {stating}. The numbers are read as times. "
            f"If they are none, add --ignore {flag_value}."
        )
    else:
        raise InputError(
            f"No unit is stated for {names}, as one is for {stating}. If the numbers are no times, add "
            f"--ignore {flag_value}. If they are, give their unit with --time-unit."
        )


def _check_metres(columns: Sequence[Column], in_cells: Sequence[Column], machines: int) -> None:
    if len(in_cells) != 1 or machines == 1 or in_cells[0] not in columns or in_cells[0].unit:
        return
    column = in_cells[0]
    times = [time for cell in column.cells[:SAMPLED_CELLS] if (time := any_time_in(cell))]
    if all(time.form is Form.LETTER_M for time in times):
        raise InputError(
            f"The m in {column.title} could be minutes or metres. Add --keep {quoted(column.title)} if it holds "
            f"times, or --ignore {quoted(column.title)} to leave it out."
        )


def _needs_no_unit(column: Column) -> bool:
    """A machine such as M3, or one that takes no time, which is how a buffer is entered."""
    return numbered(column.name) is Role.MACHINE or _is_zero(column)


def _is_zero(column: Column) -> bool:
    return set(column.cells) <= {"0", ""}


def _holds_units(column: Column) -> bool:
    cells = set(column.cells[:SAMPLED_CELLS]) - {""}
    is_called_so = re.search("(?i)unit|uom|einheit|unidad", column.name)
    if not cells or not all(map(unit_named, cells)):
        return False
    return bool(is_called_so) or all(cell.lower() in UNITS for cell in cells)


def _is_clock(cell: str) -> bool:
    time = any_time_in(cell)
    return time is not None and time.unit == CLOCK


def _as_duration(cell: str) -> str:
    if not (found := _DAY_IN_1900.fullmatch(cell)):
        return cell
    days, hours, minutes, seconds = map(float, found.groups())
    return Number(as_clock(timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds).total_seconds()))
