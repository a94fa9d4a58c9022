"""Whether a table has a row for each job, for each machine or for each operation."""

from blockshop.files import long, wide
from blockshop.files.cells import is_numeric
from blockshop.files.columns import is_text, restore_long_durations, unit_columns, with_unit, without_ignored
from blockshop.files.header import DEEPEST_HEADER, with_header
from blockshop.files.lookalikes import looks_like_times
from blockshop.files.reading import ROWS_ASSUMED, Reading
from blockshop.files.row_counter import without_row_counter
from blockshop.files.stated_size import stated_job_count
from blockshop.files.table import Column, Line, Table, TimeCells
from blockshop.files.words import NAMING, Role, numbered, role_of, unit_in
from blockshop.instances.limits import MAX_JOBS, check_limit
from blockshop.support.errors import InputError


def time_cells_of(table: Table, reading: Reading) -> TimeCells:
    body = without_ignored(with_header(table, reading), reading)
    body = without_row_counter(body, reading)
    restore_long_durations(body, reading)
    layout = reading.layout or _evident_layout(body) or _layout_by_titles(body, reading)
    if layout is None:
        reading.warn(ROWS_ASSUMED)
    if layout == "long":
        return long.time_cells_of(body, reading)
    if len(body.rows) > MAX_JOBS + DEEPEST_HEADER:  # a few rows may yet be left out
        check_limit(len(body.rows), MAX_JOBS, "rows of jobs")
    if layout == "machine-rows":
        header = next((row for row in reversed(table.rows) if row.number < body.rows[0].number), Line("row", 0))
        body = _transposed(body, header, reading)
    return wide.time_cells_of(body, reading)


def _evident_layout(table: Table) -> str | None:
    if long.is_long(table):
        return "long"
    first = table.columns[0]
    roles = [role_of(column.name) for column in table.columns]
    across = {numbered(column.name) for column in table.columns[1:]} - {None}
    down = {numbered(cell) for cell in first.cells[:DEEPEST_HEADER]} - {None}
    if across == {Role.MACHINE}:
        return "job-rows"
    if roles[0] in (Role.MACHINE, Role.STEP) and (is_text(first) or Role.JOB not in roles):
        return "machine-rows"
    if Role.JOB in roles or Role.PRODUCT in roles[1:] or down == {Role.JOB}:
        return "job-rows"
    if across == {Role.JOB} or down == {Role.MACHINE}:
        return "machine-rows"
    return "job-rows" if roles[0] in NAMING or Role.QUANTITY in roles else None


def _layout_by_titles(table: Table, reading: Reading) -> str | None:
    """The layout in which the table has the numbers of jobs and machines that the lines above it state."""
    if not reading.titles:
        return None
    columns = sum(1 for column in table.columns if not is_text(column))
    jobs = stated_job_count(reading.titles, len(table.rows), columns)
    if jobs is None:
        return None
    return "job-rows" if jobs == len(table.rows) else "machine-rows"


def _transposed(table: Table, header: Line, reading: Reading) -> Table:
    """A table with a row for each machine, as one with a row for each job."""
    naming = [column for column in table.columns if role_of(column.name) is Role.MACHINE]
    naming += [column for column in table.columns if _describes_machines(column, table)]
    naming += [column for column in table.columns if role_of(column.name) in (Role.STEP, Role.NUMBER)]
    if any(column.name for column in table.columns) and not table.columns[0].name:
        naming.append(table.columns[0])
    others = set(naming) | {column for column in table.columns if not any(column.cells)}
    jobs = [column for column in table.columns if column not in others]
    if not jobs:
        raise InputError("It has no column of times.")
    for column in table.columns:
        if column in others and column not in naming[:1]:
            reading.leave_out(column.title, "not times")

    names = naming[0].cells if naming else [""] * len(table.rows)
    _pass_units_on(table, naming[0] if naming else None, jobs, reading)
    columns = [
        Column(row, [job.cells[index] for job in jobs], names[index], unit_in(names[index]))
        for index, row in enumerate(table.rows)
    ]
    if any(job.name for job in jobs):
        columns.insert(0, Column(header, [job.name for job in jobs], "job"))
    return Table([job.line for job in jobs], columns)


def _describes_machines(column: Column, table: Table) -> bool:
    """Whether a column holds names or remarks, and not a job's times that are mostly faulty."""
    if not is_text(column):
        return False
    if column is table.columns[0] or role_of(column.name) is not None:
        return True
    is_job = numbered(column.name) is Role.JOB or any(map(is_numeric, column.cells)) or looks_like_times(column.cells)
    return not is_job


def _pass_units_on(table: Table, names: Column | None, jobs: list[Column], reading: Reading) -> None:
    """Keep the units that the header or a column states, which the transposed table has no place for."""
    if names and names.unit:
        reading.usual_unit = names.unit
    job_units = {job.unit for job in jobs} - {None}
    if len(job_units) == 1:
        reading.usual_unit = job_units.pop()
    for job in jobs if len(job_units) > 1 else ():
        job.cells = [with_unit(cell, job.unit or "") for cell in job.cells]
    for units in unit_columns(table)[:1]:
        for job in jobs:
            job.cells = list(map(with_unit, job.cells, units.cells))
