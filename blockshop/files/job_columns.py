"""The columns that say more of a job than its times, such as its due date. They are read only on request."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from blockshop.files.cells import SAMPLED_CELLS
from blockshop.files.columns import is_text, quoted
from blockshop.files.dates import is_date
from blockshop.files.reading import FEATURE_FLAGS, Reading
from blockshop.files.table import Column, FeatureCells, Table, TimeCells
from blockshop.files.words import Role, is_due_name, is_family_name, is_release_name, is_urgency_name, role_of
from blockshop.support.errors import InputError
from blockshop.support.names import listing, name_key

NOT_TIMES = "not times; --carry shows a column beside the plan"

_COLOURINGS = ("job", "order", "family")  # that a chart has without a column


class TextColumns(NamedTuple):
    """They are no machines, but may also name the jobs, or hold their quantities or due dates."""

    family: Column | None
    carried: list[Column]

    def holds(self, column: Column) -> bool:
        return column is self.family or column in self.carried


def job_columns(table: Table, reading: Reading) -> dict[str, Column]:
    """The columns of numbers and dates that flags ask for, by the feature that each holds."""
    found = {}
    for feature, name in reading.named_features().items():
        if feature != "family":
            found[feature] = table.find(name, FEATURE_FLAGS[feature])
    if reading.needs_due and "due" not in found:
        found["due"] = _due_column(table, reading)
    for feature, column in found.items():
        _check_has_one_meaning(table, column, FEATURE_FLAGS[feature], reading)
    return found


def text_columns(table: Table, reading: Reading) -> TextColumns:
    family = None if reading.family is None else table.find(reading.family, "--family")
    carried = [table.find(name, "--carry") for name in reading.carry]
    wanted = reading.colour_by
    if wanted is not None and (table.column_named(wanted) or name_key(wanted) not in _COLOURINGS):
        carried.append(table.find(wanted, "--colour-by"))
    return TextColumns(family, list(dict.fromkeys(carried)))


def add_columns(
    found: TimeCells, described: Mapping[str, Column], texts: TextColumns, cells_of: Callable[[Column], FeatureCells]
) -> TimeCells:
    found.features = {feature: cells_of(column) for feature, column in described.items()}
    if texts.family:
        found.features["family"] = cells_of(texts.family)
    found.carried = list(map(cells_of, texts.carried))
    return found


def leave_out(column: Column, reason: str, reading: Reading) -> None:
    """Say which flag would use a column, where its name tells. Otherwise the reason is the one that is given."""
    name = quoted(column.title)
    has_dates = any(map(is_date, column.cells[:SAMPLED_CELLS]))
    start = ", with --start-date" if has_dates and reading.start is None else ""
    if is_due_name(column.name) and not (reading.due or reading.needs_due):
        use = f"due dates count only with --objective tardiness or --due {name}{start}"
    elif is_release_name(column.name) and not reading.release:
        use = f"releases count only with --release {name}{start}"
    elif is_family_name(column.name) and not reading.family:
        use = f"changeovers count only with --family {name} and --changeover"
    elif is_urgency_name(column.name) and not reading.weight and not is_text(column):
        use = f"weights count only with --weight {name}, and larger means more"
    else:
        reading.leave_out(column.title, NOT_TIMES if reason == "not times" else reason, reason == "not times")
        return
    could_be_times = "--keep" in reason
    reading.leave_out(column.title, f"{use}; --keep reads it as times" if could_be_times else use, not could_be_times)


def without(table: Table, columns: Mapping[str, Column]) -> Table:
    others = [column for column in table.columns if column not in columns.values()]
    if not others:
        raise InputError("It has no column of times.")
    return Table(table.rows, others)


def cells_by_row(table: Table, column: Column, rows: Sequence[int] | None = None) -> FeatureCells:
    """The column's cells in all the rows, or in one row for each job."""
    indices = range(len(table.rows)) if rows is None else rows
    cells = [column.cells[index] for index in indices]
    return FeatureCells(column.title, cells, lambda job: table.place(indices[job], column), column.unit)


def cells_by_job(table: Table, column: Column, rows_of_jobs: Mapping[str, list[int]]) -> FeatureCells:
    """Where a job has several rows, its value may stand in all of them or in some."""
    rows = []
    for job, own_rows in rows_of_jobs.items():
        first, *others = [row for row in own_rows if column.cells[row]] or own_rows[:1]
        for row in others:
            if column.cells[row] != column.cells[first]:
                raise InputError(
                    f"Job {job[:40]!r} has {column.cells[first][:40]!r} in {table.rows[first]} "
                    f"and {column.cells[row][:40]!r} in {table.place(row, column)}. It can have only one."
                )
        rows.append(first)
    return cells_by_row(table, column, rows)


def warn_of_lost_quantity(described: Mapping[str, Column], reading: Reading) -> None:
    for column in described.values():
        if role_of(column.name) is Role.QUANTITY and reading.quantity_column is None:
            reading.warn(f"{column.title} is not read as a quantity, so each job runs once.")


def _due_column(table: Table, reading: Reading) -> Column:
    named = [column for column in table.columns if is_due_name(column.name)]
    found = [column for column in named if not reading.calls_machine(column.name, column.line)]
    if not found:
        kind = table.columns[0].line.kind
        titles = listing(column.title for column in table.columns)
        raise InputError(
            f"Tardiness needs due dates, and no {kind} is named Due or Deadline. Add one, or name one of {titles} "
            "with --due."
        )
    if len(found) > 1:
        raise InputError(f"{listing(column.name for column in found)} could hold the due dates. Choose with --due.")
    return found[0]


def _check_has_one_meaning(table: Table, column: Column, flag: str, reading: Reading) -> None:
    claims = {"--job-column": reading.job_column, "--quantity-column": reading.quantity_column}
    others = [other for other, name in claims.items() if name is not None and table.find(name, other) is column]
    if reading.calls_machine(column.name, column.line):
        others.append("--machines" if reading.machines else "--keep")
    if others:
        raise InputError(f"Both {flag} and {others[0]} name {quoted(column.title)}. A column has one meaning.")
