"""What tables of every layout share: the columns of names and of quantities, and what the user asks to leave out."""

from collections import Counter
from collections.abc import Sequence

from blockshop.files.notation.cells import MARKS, UNSAVED, Unsaved, is_numeric, time_in
from blockshop.files.notation.roles import NAMING, Role, role_of
from blockshop.files.reading import Reading
from blockshop.files.tables.table import Column, Table
from blockshop.instances.limits import MAX_JOBS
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
