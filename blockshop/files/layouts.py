"""Whether a table has a row for each job, for each machine or for each operation."""

import re
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

from blockshop.files import long, wide
from blockshop.files.cells import SAMPLED_CELLS, Duration, any_time_in, count_in, is_numeric, with_unit
from blockshop.files.doubts import looks_like_times
from blockshop.files.header import DEEPEST_HEADER, with_header
from blockshop.files.reading import Reading
from blockshop.files.roles import Roles, Use, is_surely_machine, refuse_doubts, stated_columns
from blockshop.files.stated_size import stated_job_count
from blockshop.files.table import Column, Place, Table, TimeCells
from blockshop.files.words import NAMING, Role, numbered, pace_in, role_of, unit_in
from blockshop.instances.limits import MAX_JOBS, check_limit
from blockshop.instances.units import CLOCK, as_clock
from blockshop.support.errors import InputError

_DAY_IN_1900 = re.compile(r"1900-01-([0-3]\d)[ T](\d\d):(\d\d):(\d\d(?:\.\d+)?)")


def time_cells_of(table: Table, reading: Reading) -> TimeCells:
    roles = roles_in(table, reading)
    refuse_doubts(roles)
    return cells_by_roles(roles)


def cells_by_roles(roles: Roles) -> TimeCells:
    return long.time_cells_of(roles) if roles.one(Use.MACHINE) else wide.time_cells_of(roles)


def roles_in(table: Table, reading: Reading) -> Roles:
    body = _without_row_counter(with_header(table, reading), reading)
    _restore_long_durations(body, reading)
    layout = reading.layout or _evident_layout(body) or _layout_by_titles(body, reading)
    if layout is None and reading.job_column is None:
        reading.say("A row is a job. If the rows are machines, add --layout machine-rows.")
    if layout == "long":
        return long.roles_in(body, reading)
    if len(body.rows) > MAX_JOBS + DEEPEST_HEADER:  # a few rows may yet be left out
        check_limit(len(body.rows), MAX_JOBS, "rows of jobs")
    if layout == "machine-rows":
        header = next((row for row in reversed(table.rows) if row.number < body.rows[0].number), Place("row", 0))
        body = _transposed(body, header, reading)
    return wide.roles_in(body, reading)


def _evident_layout(table: Table) -> str | None:
    if long.is_long(table):
        return "long"
    first = table.columns[0]
    roles = [role_of(column.name) for column in table.columns]
    across = {numbered(column.name) for column in table.columns[1:]} - {None}
    down = {numbered(cell) for cell in first.cells[:DEEPEST_HEADER]} - {None}
    if across == {Role.MACHINE}:
        return "job-rows"
    if roles[0] in (Role.MACHINE, Role.STEP) and (first.is_text() or Role.JOB not in roles):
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
    columns = sum(1 for column in table.columns if not column.is_text())
    jobs = stated_job_count(reading.titles, len(table.rows), columns)
    if jobs is None:
        return None
    return "job-rows" if jobs == len(table.rows) else "machine-rows"


def _transposed(table: Table, header: Place, reading: Reading) -> Table:
    """A table with a row for each machine, as one with a row for each job."""
    naming = table.with_role(Role.MACHINE)
    naming += [column for column in table.columns if _describes_machines(column, table)]
    naming += [column for column in table.columns if role_of(column.name) in (Role.STEP, Role.NUMBER)]
    if any(column.name for column in table.columns) and not table.columns[0].name:
        naming.append(table.columns[0])
    others = set(naming) | {column for column in table.columns if not any(column.cells)}
    others |= {column for column in table.columns if column.hidden}
    jobs = [column for column in table.columns if column not in others]
    if not jobs:
        raise InputError("It has no column of times.")
    for column in table.columns:
        if column in others and column not in naming[:1]:
            reading.leave_out(column.title, "hidden" if column.hidden else "not times", not column.hidden)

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
    if not column.is_text():
        return False
    if column is table.columns[0] or role_of(column.name) is not None:
        return True
    is_job = numbered(column.name) is Role.JOB or any(map(is_numeric, column.cells)) or looks_like_times(column.cells)
    return not is_job


def _pass_units_on(table: Table, names: Column | None, jobs: list[Column], reading: Reading) -> None:
    """Keep the units that the header or a column states, which the transposed table has no place for."""
    if names and any(pace_in(names.heading)):
        reading.titles.append(names.heading)
    if names and names.unit and not pace_in(names.heading).rate_unit:
        reading.usual_unit = names.unit
    job_units = {job.unit for job in jobs} - {None}
    if len(job_units) == 1:
        reading.usual_unit = job_units.pop()
    for job in jobs if len(job_units) > 1 else ():
        job.cells = [with_unit(cell, job.unit or "") for cell in job.cells]
    for units in wide.unit_columns(table)[:1]:
        for job in jobs:
            job.cells = list(map(with_unit, job.cells, units.cells))


def _without_row_counter(table: Table, reading: Reading) -> Table:
    """Without a first column that only numbers the rows, under a name such as Lp. or S/N, before their names."""
    if len(table.columns) < 3 or table.columns[0].is_text():
        return table
    first, names, *others = table.columns
    numbers = [count_in(cell) for cell in first.cells if is_numeric(cell)]
    if None in numbers or not _is_counter([number or 0 for number in numbers]):
        return table
    is_stated = any(table.column_named(name) is first for _, name, _ in stated_columns(table, reading))
    if is_stated or first.unit or is_surely_machine(first, reading) or not _stands_before_names(table):
        return table
    reading.leave_out(first.title, "it numbers the rows")
    # The name of a row such as Total may stand in the counter's column.
    labels = [name if name or is_numeric(cell) else cell for cell, name in zip(first.cells, names.cells, strict=True)]
    return Table(table.rows, [replace(names, cells=labels), *others])


def _stands_before_names(table: Table) -> bool:
    """Whether nothing explains the first column, the second holds names, and a later one times."""
    first, second, *others = table.columns
    role = role_of(first.name)
    has_jobs = table.with_role(Role.JOB, Role.PRODUCT, Role.TIME)
    lists_machines = role_of(second.name) is Role.MACHINE and second.is_distinct() and not has_jobs
    could_name_the_jobs = role is Role.NUMBER or (not first.name and bool(second.name))
    if role not in (None, Role.NUMBER) or (could_name_the_jobs and not lists_machines):
        return False
    is_names = role_of(second.name) in NAMING or (second.is_text() and not looks_like_times(second.cells))
    return is_names and not all(map(Column.is_text, others))


def _is_counter(numbers: list[int]) -> bool:
    """Such as 1, 2, 3 or 10, 20, 30, also after the sheet was sorted by another column."""
    ordered = sorted(numbers)
    steps = {later - earlier for earlier, later in pairwise(ordered)}
    if steps == {1} and ordered[0] <= 1:
        return True
    return len(numbers) > 2 and steps in ({1}, {10}) and (numbers == ordered or len(numbers) > 4)


def _restore_long_durations(table: Table, reading: Reading) -> None:
    """Among clock times, read 1900-01-01 03:00:00 as 27:00:00, which is what a spreadsheet's cell held."""
    dated = [column for column in table.columns if any(map(_DAY_IN_1900.fullmatch, column.cells[:SAMPLED_CELLS]))]
    if not dated or not any(_is_clock(cell) for column in table.columns for cell in column.cells[:SAMPLED_CELLS]):
        return
    for column in dated:
        cells = set(column.cells) - {""}
        is_blank_date = cells == {"1900-01-01 00:00:00"}  # as some databases write a missing date
        if not is_blank_date and all(_is_clock(cell) or _DAY_IN_1900.fullmatch(cell) for cell in cells):
            first = next(filter(_DAY_IN_1900.fullmatch, column.cells))
            reading.say(f"{first} in {column.title} is read as {_as_duration(first)}, as a spreadsheet counts days.")
            column.cells = list(map(_as_duration, column.cells))


def _is_clock(cell: str) -> bool:
    time = any_time_in(cell)
    return time is not None and time.unit == CLOCK


def _as_duration(cell: str) -> str:
    if not (found := _DAY_IN_1900.fullmatch(cell)):
        return cell
    days, hours, minutes, seconds = map(float, found.groups())
    return Duration(as_clock(timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds).total_seconds()))
