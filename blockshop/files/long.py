"""A table with a row for each operation: its job, its machine and its time."""

from collections.abc import Iterable, Sequence
from functools import partial
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from blockshop.files import job_columns
from blockshop.files.cells import any_time_in, is_numeric
from blockshop.files.columns import (
    check_name,
    is_text,
    join_units,
    named_job_column,
    quantities,
    quantity_column,
    quoted,
    unit_columns,
    with_role,
    without_totals,
)
from blockshop.files.header import DEEPEST_HEADER
from blockshop.files.lookalikes import looks_like_times
from blockshop.files.reading import Reading
from blockshop.files.table import Column, Table, TimeCells
from blockshop.files.words import NAMING, Role, role_of, words_of
from blockshop.instances.limits import MAX_JOBS, LimitError, check_size
from blockshop.support.errors import InputError
from blockshop.support.names import is_same_name, listing, nearest

Routes = dict[str, dict[str, int]]  # for each job, its machines and the row of each
_ASK_FOR_ORDER = "If all jobs pass the machines in one order, give it with --machines."
_MOMENTS = {"finish", "finished", "end", "ends", "departure", "completion", "blocked", "ende", "fin"}


def is_long(table: Table) -> bool:
    """Whether the header says so, or three columns pair each of several jobs with each of several machines."""
    machines = with_role(table.columns, Role.MACHINE, Role.STEP)
    if with_role(table.columns, *NAMING) and machines:
        repeats = is_text(machines[0]) and len(set(machines[0].cells)) < len(table.rows)
        if with_role(table.columns, Role.TIME) or (repeats and len(_unnamed_numbers(table.columns)) == 1):
            return True
    if len(table.columns) != 3:
        return False
    jobs = table.columns[0].cells
    stations = table.columns[1].cells
    n = len(set(jobs))
    m = len(set(stations))
    if min(n, m) < 2 or not n * m == len(jobs) == len(set(zip(jobs, stations, strict=True))):
        return False
    if is_text(table.columns[0]) or is_text(table.columns[1]):
        return True
    if n * m < 6:  # so few rows pair up by chance
        return False
    raise InputError(
        "Its columns could be job, machine and time, or three machines. Add --layout long or --layout job-rows."
    )


def job_column(table: Table, reading: Reading) -> Column:
    return named_job_column(table, reading) or table.columns[0]


def check_job_names(count: int) -> None:
    """Refuse so many different cells in the column of the jobs. A few of them may be titles or totals."""
    if count > MAX_JOBS + DEEPEST_HEADER:
        raise LimitError(f"About {round(count, -2):,} jobs are more than the limit of {MAX_JOBS:,}.")


def time_cells_of(table: Table, reading: Reading) -> TimeCells:
    check_job_names(len(set(job_column(table, reading).cells)))
    job, machine, _ = _three_columns(_without_job_columns(table, reading), reading)
    table = without_totals(table, [job, machine], reading)
    described = job_columns.job_columns(table, reading)
    job_columns.warn_of_lost_quantity(described, reading)
    texts = job_columns.text_columns(table, reading)
    job, machine, time = _three_columns(_without_job_columns(table, reading), reading)
    table = job_columns.without(table, described)
    _check_is_no_schedule(time, reading)
    join_units([time], table)
    quantity = quantity_column(table, reading)
    steps = [column for column in with_role(table.columns, Role.STEP, Role.MACHINE) if not is_text(column)]
    step = next((column for column in steps if column is not machine), None)
    units = unit_columns(table)
    for column in table.columns:
        if column not in (job, machine, time, quantity, step, *units) and any(column.cells) and not texts.holds(column):
            job_columns.leave_out(column, "not times", reading)

    first_spellings = {name.casefold(): name for name in reversed(machine.cells)}
    machine.cells = [first_spellings[name.casefold()] for name in machine.cells]
    check_size(len(set(job.cells)), len(set(machine.cells)))
    routes = _routes(table, job, machine)
    order = _given_order(machine, reading) if reading.machines else _evident_order(routes, step)
    rows = [[route.get(name) for name in order] for route in routes.values()]
    jobs = list(routes)
    rows_of_jobs = {name: list(route.values()) for name, route in routes.items()}

    def place(job_index: int, machine_index: int) -> str:
        row = rows[job_index][machine_index]
        if row is None:
            return f"the row for job {jobs[job_index][:40]!r} on {order[machine_index][:40]!r}, which is missing,"
        return table.place(row, time)

    found = TimeCells(
        layout="a row for each operation",
        by_job=[["" if row is None else time.cells[row] for row in route] for route in rows],
        place=place,
        jobs=jobs,
        machines=order,
        units=[time.unit] * len(order),
        quantities=_job_quantities(table, quantity, routes, reading) if quantity else None,
    )
    cells_of = partial(job_columns.cells_by_job, table, rows_of_jobs=rows_of_jobs)
    return job_columns.add_columns(found, described, texts, cells_of)


def _without_job_columns(table: Table, reading: Reading) -> Table:
    """The columns among which the job, the machine and the time are."""
    texts = job_columns.text_columns(table, reading)
    rest = job_columns.without(table, job_columns.job_columns(table, reading))
    job = job_column(rest, reading)
    return Table(rest.rows, [column for column in rest.columns if column is job or not texts.holds(column)])


def _three_columns(table: Table, reading: Reading) -> tuple[Column, Column, Column]:
    """The job, the machine and the time: by their names, or else in that order."""
    job = job_column(table, reading)
    others = [column for column in table.columns if column is not job]
    machines = sorted(with_role(others, Role.MACHINE, Role.STEP), key=is_text, reverse=True) or others[:1]
    others = [column for column in others if column not in machines[:1]]
    times = with_role(others, Role.TIME) or _unnamed_numbers(others)
    if not times and len(others) == 1:
        times = others
    if not times:
        raise InputError("A long table needs three columns, named job, machine and time or standing in that order.")
    if len(times) > 1:
        raise InputError(
            f"{listing(column.title for column in times)} could hold the times. Leave all but one out with --ignore."
        )
    return job, machines[0], times[0]


def _unnamed_numbers(columns: Iterable[Column]) -> list[Column]:
    unnamed = [column for column in columns if role_of(column.name) is None]
    return [column for column in unnamed if any(map(is_numeric, column.cells)) or looks_like_times(column.cells)]


def _check_is_no_schedule(time: Column, reading: Reading) -> None:
    if _MOMENTS & set(words_of(time.name)) and not reading.keeps(time.name, time.line):
        raise InputError(
            f"It looks like a schedule: {time.title} would say when an operation ends or waits, and not how long it "
            f"takes. Add a column named Time, or --keep {quoted(time.title)} if that holds the times."
        )


def _routes(table: Table, job: Column, machine: Column) -> Routes:
    routes: Routes = {}
    for row, (job_name, machine_name) in enumerate(zip(job.cells, machine.cells, strict=True)):
        check_name(job_name, "job", table.place(row, job))
        check_name(machine_name, "machine", table.place(row, machine))
        earlier = routes.setdefault(job_name, {}).setdefault(machine_name, row)
        if earlier != row:
            raise InputError(
                f"Job {job_name[:40]!r} on {machine_name[:40]!r} is repeated: "
                f"in {table.rows[earlier]} and in {table.place(row, machine)}."
            )
    return routes


def _given_order(machine: Column, reading: Reading) -> list[str]:
    present = list(dict.fromkeys(machine.cells))
    order = []
    for name in reading.machines:
        found = [each for each in present if is_same_name(name, each)]
        if not found:
            raise InputError(f"--machines names {name!r}, which is none of {listing(present)}.{nearest(name, present)}")
        order.append(found[0])
    for name in present:
        if name not in order:
            reading.leave_out(name, "as asked")
    return order


def _evident_order(routes: Routes, step: Column | None) -> list[str]:
    """The one order of the machines that agrees with each job's steps, or else with the order of its rows."""
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for route in routes.values():
        names = _by_step(route, step.cells) if step else list(route)
        sorter.add(names[0])
        for earlier, later in pairwise(names):
            sorter.add(later, earlier)
    try:
        sorter.prepare()
    except CycleError as error:
        raise InputError(f"The jobs list {listing(error.args[1][1:])} in different orders. {_ASK_FOR_ORDER}") from None
    order: list[str] = []
    while ready := sorter.get_ready():
        if len(ready) > 1:
            raise InputError(f"No job tells which of {listing(ready)} comes first. {_ASK_FOR_ORDER}")
        order += ready
        sorter.done(*ready)
    return order


def _by_step(route: dict[str, int], steps: Sequence[str]) -> list[str]:
    numbers = {name: number.value for name, row in route.items() if (number := any_time_in(steps[row]))}
    return sorted(route, key=numbers.__getitem__) if len(numbers) == len(route) else list(route)


def _job_quantities(table: Table, column: Column, routes: Routes, reading: Reading) -> list[int]:
    counts = quantities(table, column, reading)
    of_jobs = []
    for job, route in routes.items():
        first, *others = route.values()
        for row in others:
            if counts[row] != counts[first]:
                raise InputError(
                    f"Job {job[:40]!r} has one quantity in {table.rows[first]} "
                    f"and another in {table.place(row, column)}."
                )
        of_jobs.append(counts[first])
    return of_jobs
