"""A first column that only numbers the rows, under a name such as Lp. or S/N, and stands before their names."""

from itertools import pairwise

from blockshop.files.cells import any_time_in, is_numeric
from blockshop.files.columns import is_text, quoted
from blockshop.files.lookalikes import looks_like_times
from blockshop.files.reading import Reading
from blockshop.files.table import Column, Table
from blockshop.files.words import NAMING, Role, is_due_name, numbered, role_of
from blockshop.support.errors import InputError
from blockshop.support.names import is_same_name


def without_row_counter(table: Table, reading: Reading) -> Table:
    """Without that column. Other numbers that stand between the start of the rows and their names are doubted."""
    if len(table.columns) < 3 or not _stands_before_names(table, reading):
        return table
    first, names, *others = table.columns
    numbers = [number for number in map(_whole_number, first.cells) if number is not None]
    if len(numbers) < sum(map(is_numeric, first.cells)):
        return table
    flag_value = quoted(first.title)
    if _is_counter(numbers):
        reading.leave_out(first.title, "it numbers the rows")
        labels = list(map(_label, first.cells, names.cells))
        return Table(table.rows, [Column(names.line, labels, names.name, names.unit), *others])
    if len(numbers) > 3 and all(earlier < later for earlier, later in pairwise(numbers)):
        raise InputError(
            f"The numbers in {first.title} rise from row to row, as a row counter's do. "
            f"Add --ignore {flag_value} to leave them out, or --keep {flag_value} if they are times."
        )
    if role_of(first.name) is None and first.name:
        reading.warn(f"{first.title} stands before the names, but is read as times. If not, add --ignore {flag_value}.")
    return table


def _stands_before_names(table: Table, reading: Reading) -> bool:
    """Whether the first column holds numbers that nothing explains, the second names, and a later one times."""
    first, second, *others = table.columns
    claims = (reading.job_column, reading.quantity_column, *reading.named_features().values(), *reading.carry)
    is_claimed = any(
        is_same_name(claim, name) for claim in claims for name in (first.name, first.line, 1, "A") if claim
    )
    if (
        is_claimed
        or (reading.needs_due and is_due_name(first.name))
        or reading.calls_machine(first.name, first.line)
        or first.unit
        or numbered(first.name) is Role.MACHINE
    ):
        return False
    role = role_of(first.name)
    second_role = role_of(second.name)
    names_the_jobs = role is Role.NUMBER or (not first.name and bool(second.name))
    if role not in (None, Role.NUMBER) or (names_the_jobs and not _lists_machines(table)):
        return False
    is_names = second_role in NAMING or (is_text(second) and any(second.cells) and not looks_like_times(second.cells))
    return is_names and not is_text(first) and any(not is_text(column) for column in others)


def _lists_machines(table: Table) -> bool:
    """Whether the second column names a machine in each row, and none twice."""
    second = table.columns[1]
    has_jobs = any(role_of(column.name) in (Role.JOB, Role.PRODUCT, Role.TIME) for column in table.columns)
    return role_of(second.name) is Role.MACHINE and len(set(second.cells)) == len(second.cells) and not has_jobs


def _label(counter_cell: str, name: str) -> str:
    """The name of a row such as Total may stand in the counter's column."""
    return name if name or is_numeric(counter_cell) else counter_cell


def _whole_number(cell: str) -> int | None:
    time = any_time_in(cell)
    return time.value if time and isinstance(time.value, int) and not time.unit else None


def _is_counter(numbers: list[int]) -> bool:
    """Such as 1, 2, 3 or 10, 20, 30, also after the sheet was sorted by another column."""
    ordered = sorted(numbers)
    steps = {later - earlier for earlier, later in pairwise(ordered)}
    if steps == {1} and ordered[0] <= 1:
        return True
    return len(numbers) > 2 and steps in ({1}, {10}) and (numbers == ordered or len(numbers) > 4)
