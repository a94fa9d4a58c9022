"""Whether a table has a row for each job, for each machine or for each operation."""

from blockshop.errors import InputError
from blockshop.instances.limits import MAX_JOBS, check_limit
from blockshop.instances.readers import long, wide
from blockshop.instances.readers.columns import is_text, without_ignored
from blockshop.instances.readers.draft import Draft
from blockshop.instances.readers.header import DEEPEST_HEADER, with_header
from blockshop.instances.readers.reading import Reading
from blockshop.instances.readers.table import Column, Line, Table
from blockshop.instances.readers.words import NAMING, Role, numbered, role_of, unit_in


def draft_of(table: Table, reading: Reading) -> Draft:
    body = without_ignored(with_header(table, reading), reading)
    layout = reading.layout or _evident_layout(body)
    if layout is None:
        reading.warn("Each row is taken for a job. If the rows are machines, add --layout machine-rows.")
    if layout == "long":
        return long.draft_of(body, reading)
    if len(body.rows) > MAX_JOBS + DEEPEST_HEADER:  # a few rows may yet be left out
        check_limit(len(body.rows), MAX_JOBS, "rows of jobs")
    if layout == "machine-rows":
        header = next((row for row in reversed(table.rows) if row.number < body.rows[0].number), Line("row", 0))
        body = _turned(body, header, reading)
    return wide.draft_of(body, reading)


def _evident_layout(table: Table) -> str | None:
    if long.is_long(table):
        return "long"
    first, roles = table.columns[0], [role_of(column.name) for column in table.columns]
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


def _turned(table: Table, header: Line, reading: Reading) -> Table:
    """A table with a row for each machine, as one with a row for each job."""
    naming = [column for column in table.columns if role_of(column.name) is Role.MACHINE]
    naming += [column for column in table.columns if is_text(column)]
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
    usual_unit = naming[0].unit if naming else jobs[0].unit
    columns = [
        Column(row, [job.cells[index] for job in jobs], names[index], unit_in(names[index]) or usual_unit)
        for index, row in enumerate(table.rows)
    ]
    if any(job.name for job in jobs):
        columns.insert(0, Column(header, [job.name for job in jobs], "job"))
    return Table([job.line for job in jobs], columns)
