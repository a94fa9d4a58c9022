"""From a table to its roles, whether it has a row for each job, for each machine or for each operation."""

import re
from itertools import pairwise

from blockshop.files import long, wide
from blockshop.files.cells import Duration, any_time_in, count_in, is_numeric, with_unit
from blockshop.files.doubts import looks_like_times
from blockshop.files.evidence import is_surely_machine
from blockshop.files.header import DEEPEST_HEADER, with_header
from blockshop.files.reading import Reading
from blockshop.files.roles import Roles, stated_columns
from blockshop.files.table import Column, Place, Table, Use, check_distinct, column_at, with_role
from blockshop.files.words import NAMING, Role, numbered, pace_in, stated_job_count, unit_in
from blockshop.instances.limits import MAX_JOBS, check_limit
from blockshop.instances.units import CLOCK
from blockshop.support.errors import InputError

IN_WORDS = {
    "job-rows": "a row for each job",
    "machine-rows": "a column for each job",
    "long": "a row for each operation",
}

_DAY_IN_1900 = re.compile(r"1900-01-([0-3]\d)[ T](\d\d)(:\d\d:\d\d(?:\.\d+)?)")


def roles_in(table: Table, reading: Reading) -> Roles:
    body = with_header(table, reading)
    _drop_row_counter(body, reading)
    _restore_long_durations(body, reading)
    layout = reading.layout or _evident_layout(body, reading)
    if layout is None and reading.job_column is None:
        reading.say("A row is a job. If the rows are machines, add --layout machine-rows.")
    if layout != "long" and len(body.rows) > MAX_JOBS + DEEPEST_HEADER:  # a few rows may yet be left out
        check_limit(len(body.rows), MAX_JOBS, "rows of jobs")
    if layout == "machine-rows":
        header = next((row for row in reversed(table.rows) if row.number < body.rows[0].number), Place("row"))
        body = _transposed(body, header, reading)
    roles = Roles(body, reading, IN_WORDS[layout or "job-rows"])
    (long if layout == "long" else wide).give_roles(roles)
    return roles


def finish(roles: Roles) -> None:
    """Once no doubt is left, make a column for each machine that has its units, its setups and its bases."""
    times, setups = roles.uses[Use.TIMES], roles.uses[Use.SETUP]
    if not times:
        row = "product" if roles.reading.is_routing else "job"
        way_out = " If another sheet has the times of each product, name it with --routing." if row == "job" else ""
        raise InputError(
            f"It has no column of times. Expected a row for each {row}, and one for each machine.{way_out}"
        )
    check_distinct("machine name", [column.title for column in times], lambda index: times[index].line)
    for column in (*times, *setups):
        wide.join_units(roles, column)
    for column in times:
        roles.attach(column, column.title)
    if roles.one(Use.MACHINE):
        long.pivot(roles)


def _evident_layout(table: Table, reading: Reading) -> str | None:
    if long.is_long(table):
        return "long"
    first = table.columns[0]
    roles = [column.role for column in table.columns]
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
    if roles[0] in NAMING or Role.QUANTITY in roles:
        return "job-rows"
    jobs = stated_job_count(reading.titles, len(table.rows), sum(not column.is_text() for column in table.columns))
    return None if jobs is None else "job-rows" if jobs == len(table.rows) else "machine-rows"


def _transposed(table: Table, header: Place, reading: Reading) -> Table:
    """A table with a row for each machine, as one with a row for each job."""
    first = table.columns[0]

    def is_remark(column: Column) -> bool:
        """And not a job's times that are mostly faulty."""
        is_job = numbered(column.name) is Role.JOB or any(map(is_numeric, column.cells)) or looks_like_times(column)
        return column.is_text() and (column is first or column.role is not None or not is_job)

    naming = [*with_role(table.columns, Role.MACHINE), *filter(is_remark, table.columns)]
    naming += with_role(table.columns, Role.STEP, Role.NUMBER)
    naming += [first] if any(column.name for column in table.columns) and not first.name else []
    jobs = []
    for column in table.columns:
        if column not in naming and any(column.cells) and not column.hidden:
            jobs.append(column)
        elif column not in naming[:1]:
            reading.leave_out(column.title, "hidden" if column.hidden else "not times", not column.hidden)
    if not jobs:
        raise InputError("It has no column of times.")
    for names in naming[:1]:  # whose header may state the unit for all
        reading.titles += [names.heading] if any(pace_in(names.heading)) else []
        reading.usual_unit = (not pace_in(names.heading).rate_unit and names.unit) or reading.usual_unit
    units = {job.unit for job in jobs} - {None}
    beside = [column for column in wide.unit_columns(table) if column not in naming[:1]]
    if len(units) == 1:
        reading.usual_unit = next(iter(units))
    for job in jobs:
        job.cells = [with_unit(cell, job.unit) for cell in job.cells] if len(units) > 1 else job.cells
        job.cells = list(map(with_unit, job.cells, beside[0].cells)) if beside else job.cells
    rows = [job.line for job in jobs]
    columns = [column_at(header, rows, [job.name for job in jobs], "job")] if any(job.name for job in jobs) else []
    for index, cells in enumerate(zip(*(job.cells for job in jobs), strict=True)):
        name = naming[0].cells[index] if naming else ""
        columns.append(column_at(table.rows[index], rows, cells, name, unit=unit_in(name), heading=name))
    return Table(rows, columns)


def _drop_row_counter(table: Table, reading: Reading) -> None:
    """A first column that only numbers the rows, under a name such as Lp. or S/N, before their names."""
    if len(table.columns) < 3 or table.columns[0].is_text():
        return
    first, names, *others = table.columns
    numbers = [count_in(cell) for cell in first.cells if is_numeric(cell)]
    ordered = sorted(number for number in numbers if number is not None)  # the sheet may be sorted by another column
    steps = {later - earlier for earlier, later in pairwise(ordered)}
    is_regular = len(numbers) > 2 and steps in ({1}, {10}) and (numbers == ordered or len(numbers) > 4)
    if None in numbers or not (is_regular or (steps == {1} and ordered[0] <= 1)):
        return
    is_stated = any(table.column_named(name) is first for _, name, _ in stated_columns(table, reading))
    is_machine = first.unit or is_surely_machine(first) or reading.calls_machine(first.name, first.line)
    has_jobs = with_role(table.columns, Role.JOB, Role.PRODUCT, Role.TIME)
    lists_machines = names.role is Role.MACHINE and names.is_distinct() and not has_jobs
    names_the_jobs = (first.role is Role.NUMBER or (names.name and not first.name)) and not lists_machines
    if is_stated or is_machine or names_the_jobs or first.role not in (None, Role.NUMBER):
        return
    is_names = names.role in NAMING or (names.is_text() and not looks_like_times(names))
    if is_names and not all(map(Column.is_text, others)):
        reading.leave_out(table.columns.pop(0).title, "it numbers the rows")
        pairs = zip(first.cells, names.cells, strict=True)  # the name of a row such as Total may stand in either
        names.cells = [name if name or is_numeric(cell) else cell for cell, name in pairs]


def _restore_long_durations(table: Table, reading: Reading) -> None:
    """Among clock times, read 1900-01-01 03:00:00 as 27:00:00, which is what a spreadsheet's cell held."""

    def is_clock(cell: str) -> bool:
        return (time := any_time_in(cell)) is not None and time.unit == CLOCK

    for column in (column for column in table.columns if any(map(_DAY_IN_1900.fullmatch, column.sample))):
        found = filter(None, map(_DAY_IN_1900.fullmatch, column.cells))
        restored = {it[0]: Duration(f"{24 * int(it[1]) + int(it[2])}{it[3]}") for it in found}
        cells = set(column.cells) - {""}
        has_clocks = any(is_clock(cell) for other in table.columns for cell in other.sample)
        is_no_date = cells == {"1900-01-01 00:00:00"}  # as some databases write a missing one
        if has_clocks and not is_no_date and all(map(is_clock, cells - restored.keys())):
            date, duration = next(iter(restored.items()))
            reading.say(f"{date} in {column.title} is read as {duration}, as a spreadsheet counts days.")
            column.cells = [restored.get(cell, cell) for cell in column.cells]
