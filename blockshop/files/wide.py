"""A table with a row for each job: which of its columns are machines."""

import re
from collections.abc import Iterable
from functools import partial

from blockshop.files import doubts, job_columns
from blockshop.files.cells import Missing, is_numeric
from blockshop.files.columns import (
    check_name,
    check_units,
    is_text,
    join_units,
    named_job_column,
    quantities,
    quantity_column,
    quoted,
    states_unit_in_cells,
    unit_columns,
    without_totals,
)
from blockshop.files.lookalikes import looks_like_times
from blockshop.files.reading import Reading
from blockshop.files.table import COLUMN_FOR_EACH_JOB, ROW_FOR_EACH_JOB, Column, Table, TimeCells
from blockshop.files.words import Role, numbered, role_of, unit_in
from blockshop.instances.limits import check_size
from blockshop.support.errors import InputError

_DATE = re.compile(r"\d{1,4}[-./]\d{1,2}[-./]\d{1,4}\b.*|\d{1,2}[ -][^\W\d]{3,9}[ -]\d{2,4}")


def time_cells_of(table: Table, reading: Reading) -> TimeCells:
    labels = [table.columns[0]]
    if names := job_column(table, reading):
        labels.append(names)
    table = without_totals(table, labels, reading)
    table = doubts.without_unnamed_total(table, job_column(table, reading), reading)
    described = job_columns.job_columns(table, reading)
    job_columns.warn_of_lost_quantity(described, reading)
    texts = job_columns.text_columns(table, reading)
    table = job_columns.without(table, described)
    jobs = job_column(table, reading)
    quantity = quantity_column(table, reading)
    others = [column for column in table.columns if column not in (jobs, quantity)]
    candidates = [column for column in others if not texts.holds(column) or _is_surely_machine(column, reading)]
    machines = _machines(table, candidates, reading)
    if jobs and not reading.is_routing:
        reading.say(f"Job names: {jobs.line if jobs.line.kind == 'row' else jobs.title}.")
    counts = quantities(table, quantity, reading) if quantity else None
    check_size(sum(counts) if counts else len(table.rows), len(machines))
    _check_rectangular(table, machines, reading)
    join_units(machines, table)
    doubts.check(table, jobs, machines, reading)
    check_units(machines, reading)

    if jobs:
        what = "product" if reading.is_routing else "job"
        check_names(what, ((cell, table.place(index, jobs)) for index, cell in enumerate(jobs.cells)))
    has_names = all(column.name for column in machines)
    if has_names:
        check_names("machine", ((column.name, str(column.line)) for column in machines))
    found = TimeCells(
        layout=ROW_FOR_EACH_JOB if table.rows[0].kind == "row" else COLUMN_FOR_EACH_JOB,
        by_job=list(zip(*(column.cells for column in machines), strict=True)),
        place=lambda job, machine: table.place(job, machines[machine]),
        jobs=jobs.cells if jobs else None,
        machines=[column.name for column in machines] if has_names else None,
        units=[column.unit for column in machines],
        quantities=counts,
    )
    return job_columns.add_columns(found, described, texts, partial(job_columns.cells_by_row, table))


def job_column(table: Table, reading: Reading) -> Column | None:
    """The one that is called so, or else a first column of names, or else any column of distinct names."""
    if named := named_job_column(table, reading):
        return named
    free = [column for column in table.columns if any(column.cells) and not _is_surely_machine(column, reading)]
    free = [column for column in free if not any(_DATE.fullmatch(cell) for cell in column.cells[:3])]
    free = [column for column in free if not looks_like_times(column.cells)]
    first = table.columns[0]
    is_under_empty_corner = not first.name and any(column.name for column in table.columns)
    is_remark = role_of(first.name) is Role.OTHER and len(set(first.cells)) < len(first.cells)  # such as Customer
    holds_names = is_text(first) or is_under_empty_corner or any(map(_is_padded, first.cells))
    if first in free and holds_names and not is_remark:
        return first
    texts = (column for column in free if role_of(column.name) is None and is_text(column))
    return next((column for column in texts if len(set(column.cells) - {""}) == len(column.cells)), None)


def _machines(table: Table, candidates: list[Column], reading: Reading) -> list[Column]:
    chosen = [table.find(name, "--machines") for name in reading.machines]
    numeric = [column for column in candidates if role_of(column.name) is None and not is_text(column)]
    among_units = all(states_unit_in_cells(column) for column in numeric if any(column.cells))
    units = unit_columns(table)
    machines = []
    for column in (column for column in candidates if column not in units):
        reason = "as asked" if chosen and column not in chosen else _why_no_machine(column, among_units, reading)
        if reason is None or column in chosen:
            machines.append(column)
        elif any(column.cells):
            job_columns.leave_out(column, reason, reading)
        elif column.name or any(column.cells):
            reading.leave_out(column.title, reason)
    if not (chosen or machines):
        row = "product" if reading.is_routing else "job"
        way_out = (
            "" if reading.is_routing else " If another sheet has the times of each product, name it with --routing."
        )
        raise InputError(
            f"It has no column of times. Expected a row for each {row}, and a column for each machine.{way_out}"
        )
    return chosen or machines


def _why_no_machine(column: Column, among_units: bool, reading: Reading) -> str | None:
    """None for a machine. So it is for a column that looks like times, so that its first faulty cell is refused."""
    role = role_of(column.name)
    if _is_surely_machine(column, reading):
        return None
    if role in (None, Role.TIME) and looks_like_times(column.cells, among_units):
        return None
    if not any(map(is_numeric, column.cells)):
        if role:
            return "not times"
        return "no numbers" if any(column.cells) else "empty"
    if role is Role.TOTAL:
        return "totals"
    return None if role in (None, Role.TIME, Role.MACHINE) else "not named like a machine; --keep reads one as times"


def _is_surely_machine(column: Column, reading: Reading) -> bool:
    has_unit = role_of(column.name) is None and unit_in(column.name) is not None
    return reading.calls_machine(column.name, column.line) or has_unit or numbered(column.name) is Role.MACHINE


def _is_padded(cell: str) -> bool:
    """Such as 007, which nobody writes for a time."""
    return len(cell) > 2 and cell.startswith("0") and cell.isdecimal()


def _check_rectangular(table: Table, machines: list[Column], reading: Reading) -> None:
    """Refuse numbers that stand to the right of the header, or of all other rows."""
    has_header = any(column.name for column in machines)
    for column in machines:
        is_beyond = 2 * sum(isinstance(cell, Missing) for cell in column.cells) > len(column.cells)
        is_stray = not column.name and (has_header or is_beyond) and any(column.cells)
        if is_stray and not reading.calls_machine(column.line):
            index = next(index for index, cell in enumerate(column.cells) if cell)
            raise InputError(
                f"The cell in {table.place(index, column)} holds {column.cells[index][:40]!r}, but "
                f"{'the header has no name for it' if has_header else 'the other rows are shorter'}. "
                f"Mend the table, or add --ignore {quoted(column.line)}."
            )


def check_names(what: str, names_and_places: Iterable[tuple[str, str]]) -> None:
    places: dict[str, str] = {}
    for name, place in names_and_places:
        check_name(name, what, place)
        if name in places:
            advice = " If another column names the jobs, add --job-column." if what == "job" else ""
            raise InputError(f"The {what} name {name[:40]!r} is repeated: in {places[name]} and in {place}.{advice}")
        places[name] = place
