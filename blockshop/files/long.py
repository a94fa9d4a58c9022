"""A table with a row for each operation: its job, its machine and its time."""

from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from blockshop.files.cells import any_time_in, is_numeric
from blockshop.files.doubts import looks_like_times
from blockshop.files.header import DEEPEST_HEADER
from blockshop.files.reading import Reading, one_named, quoted
from blockshop.files.roles import (
    Remedy,
    Roles,
    Use,
    add_columns,
    add_position,
    add_setups_and_bases,
    check_filled,
    drop_totals,
    job_names,
    judge_other,
    take_evident,
)
from blockshop.files.table import Column, FeatureCells, Table, TimeCells
from blockshop.files.wide import join_units, take_units
from blockshop.files.words import NAMING, Role, role_of, words_of
from blockshop.instances.limits import MAX_JOBS, LimitError, check_size
from blockshop.support.errors import InputError
from blockshop.support.names import listing

Routes = dict[str, dict[str, int]]  # for each job, its machines and the row of each

_ASK_FOR_ORDER = "If all jobs pass the machines in one order, give it with --machines."
_MOMENTS = {"start", "finish", "finished", "end", "ends", "departure", "completion", "blocked", "ende", "fin"}


def is_long(table: Table) -> bool:
    """Whether the header says so, or three columns pair each of several jobs with each of several machines."""
    machines = _with_role(table.columns, Role.MACHINE, Role.STEP)
    if (names := _with_role(table.columns, *NAMING)) and machines:
        repeats = machines[0].is_text() and not (machines[0].is_distinct() and names[0].is_distinct())
        unnamed = _unnamed_numbers(table.columns)
        if _with_role(table.columns, Role.TIME) or (repeats and (len(unnamed) == 1 or all(map(_is_moment, unnamed)))):
            return True
    if len(table.columns) != 3:
        return False
    jobs, stations, _ = table.columns
    n = len(set(jobs.cells))
    m = len(set(stations.cells))
    if min(n, m) < 2 or not n * m == len(table.rows) == len(set(zip(jobs.cells, stations.cells, strict=True))):
        return False
    if jobs.is_text() or stations.is_text():
        return True
    if n * m < 6:  # so few rows pair up by chance
        return False
    raise InputError(
        "Its columns could be job, machine and time, or three machines. Add --layout long or --layout job-rows."
    )


def job_column(table: Table, reading: Reading) -> Column:
    roles = Roles(table, reading)
    return [*roles.all(Use.NAMES), *roles.free(*NAMING), *roles.free(), *table.columns][0]


def check_job_names(count: int) -> None:
    """Refuse so many different cells in the column of the jobs. A few of them may be titles or totals."""
    if count > MAX_JOBS + DEEPEST_HEADER:
        raise LimitError(f"About {round(count, -2):,} jobs are more than the limit of {MAX_JOBS:,}.")


def roles_in(table: Table, reading: Reading) -> Roles:
    """The job, the machine and the time go by their names, or else stand in that order."""
    roles = Roles(table, reading)
    job = job_column(table, reading)
    check_job_names(len(set(job.cells)))
    if not roles.one(Use.NAMES):
        roles.give(job, Use.NAMES)
    others = [column for column in roles.free() if not roles.is_shared(column)]
    if len(others) < 2:
        raise InputError("A long table needs three columns, named job, machine and time or standing in that order.")
    machine, *steps = (
        sorted(_with_role(others, Role.MACHINE, Role.STEP), key=Column.is_text, reverse=True) or others[:1]
    )
    roles.give(machine, Use.MACHINE)
    drop_totals(roles, [machine, job])
    for step in _with_role([column for column in steps if not column.is_text()], Role.STEP, Role.MACHINE)[:1]:
        roles.give(step, Use.STEP)
    first_spellings = {name.casefold(): name for name in reversed(machine.cells)}
    machine.cells = [first_spellings[name.casefold()] for name in machine.cells]
    roles.stations = list(dict.fromkeys(machine.cells))
    add_position(roles, machine)
    take_evident(roles)
    take_units(roles)
    for column in roles.all(Use.SETUP) or roles.free(Role.SETUP):
        if not column.is_text():
            roles.give(column, Use.SETUP)
            roles.set_up[column] = ""  # each row names its own station
    _take_time(roles)
    for column in roles.free():
        if _is_moment(column):
            roles.leave_out(column, "moments of a schedule", is_harmless=True)
        else:
            judge_other(roles, column)
    return roles


def _take_time(roles: Roles) -> None:
    """Any other column with a unit of time could be a part of the work too."""
    free = [column for column in roles.free() if not roles.is_shared(column)]
    numbers = _unnamed_numbers(free)
    named = [column for column in free if role_of(column.name) is Role.TIME and any(column.cells)]
    times = [column for column in (*named, *numbers) if not _is_moment(column) and (column in named or column.unit)]
    times = list(filter(roles.is_kept, free)) or times or [column for column in numbers if not _is_moment(column)]
    if not times and numbers:
        raise InputError(
            f"It looks like a schedule: {numbers[-1].title} would say when an operation ends or waits, and not "
            f"how long it takes. Add a column named Time, or --keep {quoted(numbers[-1].title)} if that is it."
        )
    if not times and len(free) != 1:
        raise InputError("A long table needs three columns, named job, machine and time or standing in that order.")
    for column in times or free:
        if len(times) > 1:
            the_one = Remedy("keep", column.title, "if it alone does")
            roles.doubt(column, "is one of several that could hold the times", the_one)
        else:
            roles.give(column, Use.TIMES)


def time_cells_of(roles: Roles) -> TimeCells:
    table, reading = roles.table, roles.reading
    (machine,), (time,) = roles.all(Use.MACHINE), roles.all(Use.TIMES)
    names = job_names(roles) or ()
    check_filled(table, machine, "machine")
    check_size(len(set(names)), len(roles.stations))
    routes = _routes(table, names, machine)
    order = _given_order(roles.stations, reading) if reading.machines else _evident_order(routes, roles.one(Use.STEP))
    roles.stations = order
    jobs = list(routes)
    base = join_units(roles, time)
    for column in roles.set_up:
        join_units(roles, column)

    def on_machine(column: Column, index: int) -> FeatureCells:
        rows = [route.get(order[index]) for route in routes.values()]

        def place(job: int) -> str:
            missing = f"the row for job {jobs[job][:40]!r} on {order[index][:40]!r}, which is missing,"
            return missing if (row := rows[job]) is None else table.place(row, column)

        return FeatureCells(
            column.title, ["" if row is None else column.cells[row] for row in rows], place, column.unit
        )

    times = [on_machine(time, index) for index in range(len(order))]
    found = TimeCells(
        layout="a row for each operation",
        by_job=list(zip(*(each.cells for each in times), strict=True)),
        place=lambda job, index: times[index].place(job),
        jobs=jobs,
        machines=order,
        units=[time.unit] * len(order),
        bases=[(index, base.only(range(len(jobs)))) for index in range(len(order))] if base else [],
    )
    add_columns(found, roles, lambda column: _cells_by_job(table, column, routes))
    add_setups_and_bases(found, roles, on_machine)
    return found


def _with_role(columns: Sequence[Column], *roles: Role) -> list[Column]:
    return [column for role in roles for column in columns if role_of(column.name) is role and any(column.cells)]


def _unnamed_numbers(columns: Iterable[Column]) -> list[Column]:
    unnamed = [column for column in columns if role_of(column.name) is None]
    return [column for column in unnamed if any(map(is_numeric, column.cells)) or looks_like_times(column.cells)]


def _is_moment(column: Column) -> bool:
    return not _MOMENTS.isdisjoint(words_of(column.name))


def _routes(table: Table, jobs: Sequence[str], machine: Column) -> Routes:
    routes: Routes = {}
    for row, (job_name, machine_name) in enumerate(zip(jobs, machine.cells, strict=True)):
        earlier = routes.setdefault(job_name, {}).setdefault(machine_name, row)
        if earlier != row:
            raise InputError(
                f"Job {job_name[:40]!r} on {machine_name[:40]!r} is repeated: "
                f"in {table.rows[earlier]} and in {table.place(row, machine)}."
            )
    return routes


def _cells_by_job(table: Table, column: Column, routes: Routes) -> FeatureCells:
    """A job's value may stand in all of its rows or in some."""
    rows = []
    for job, route in routes.items():
        first, *others = [row for row in route.values() if column.cells[row]] or [min(route.values())]
        for row in others:
            if column.cells[row] != column.cells[first]:
                raise InputError(
                    f"Job {job[:40]!r} has {column.cells[first][:40]!r} in {table.rows[first]} "
                    f"and {column.cells[row][:40]!r} in {table.place(row, column)}. It can have only one."
                )
        rows.append(first)
    return table.cells_of(column, rows)


def _given_order(present: list[str], reading: Reading) -> list[str]:
    order = [one_named(name, "--machines", present) for name in reading.machines]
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
