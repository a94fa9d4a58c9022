"""A table with a row for each operation: its job, its machine and its time."""

from collections.abc import Iterable
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from blockshop.files import evidence
from blockshop.files.cells import any_time_in, is_numeric
from blockshop.files.doubts import looks_like_times
from blockshop.files.reading import one_named, quoted
from blockshop.files.roles import Remedy, Roles
from blockshop.files.table import Column, Table, Use, with_role
from blockshop.files.wide import unit_columns
from blockshop.files.words import NAMING, Role, says
from blockshop.instances.limits import check_size
from blockshop.support.errors import InputError
from blockshop.support.names import listing

Routes = dict[str, dict[str, int]]  # for each job, its machines and the row of each

_ASK_FOR_ORDER = "If all jobs pass the machines in one order, give it with --machines."
_THREE_COLUMNS = "A long table needs three columns, named job, machine and time or standing in that order."


def is_long(table: Table) -> bool:
    """Whether the header says so, or three columns pair each of several jobs with each of several machines."""
    machines = with_role(table.columns, Role.MACHINE, Role.STEP)
    if (names := with_role(table.columns, *NAMING)) and machines:
        repeats = machines[0].is_text() and not (machines[0].is_distinct() and names[0].is_distinct())
        unnamed = _unnamed_numbers(table.columns)
        if with_role(table.columns, Role.TIME) or (repeats and (len(unnamed) == 1 or all(map(_is_moment, unnamed)))):
            return True
    if len(table.columns) != 3:
        return False
    jobs, stations, _ = table.columns
    n, m = len(set(jobs.cells)), len(set(stations.cells))
    if min(n, m) < 2 or not n * m == len(table.rows) == len(set(zip(jobs.cells, stations.cells, strict=True))):
        return False
    if n * m >= 6 and not (jobs.is_text() or stations.is_text()):  # fewer rows pair up by chance
        raise InputError(
            "It could hold job, machine and time, or three machines. Add --layout long or --layout job-rows."
        )
    return jobs.is_text() or stations.is_text()


def give_roles(roles: Roles) -> None:
    """The job, the machine and the time go by their names, or else stand in that order."""
    job = [*roles.uses[Use.NAMES], *roles.free(*NAMING), *roles.free(), *roles.table.columns][0]
    if not roles.one(Use.NAMES):
        roles.give(job, Use.NAMES)
    others = [column for column in roles.free() if not roles.is_shared(column)]
    if len(others) < 2:
        raise InputError(_THREE_COLUMNS)
    machine, *steps = sorted(with_role(others, Role.MACHINE, Role.STEP), key=Column.is_text, reverse=True) or others[:1]
    roles.give(machine, Use.MACHINE)
    evidence.drop_totals(roles, [machine, job])
    for step in with_role([column for column in steps if not column.is_text()], Role.STEP, Role.MACHINE)[:1]:
        roles.give(step, Use.STEP)
    first_spellings = {name.casefold(): name for name in reversed(machine.cells)}
    machine.cells = [first_spellings[name.casefold()] for name in machine.cells]
    roles.stations = list(dict.fromkeys(machine.cells))
    evidence.add_position(roles, machine)
    evidence.take_evident(roles)
    for column in unit_columns(roles.table):
        roles.give(column, Use.UNITS)
    for column in roles.uses[Use.SETUP] or roles.free(Role.SETUP):
        if not column.is_text():
            roles.give(column, Use.SETUP)
    _take_time(roles)
    for column in roles.free():
        if _is_moment(column):
            roles.leave_out(column, "moments of a schedule", is_harmless=True)
        else:
            evidence.judge_other(roles, column)


def _take_time(roles: Roles) -> None:
    """Any other column with a unit of time could be a part of the work too."""
    free = [column for column in roles.free() if not roles.is_shared(column)]
    numbers = _unnamed_numbers(free)
    lengths = [column for column in (*with_role(free, Role.TIME), *numbers) if not _is_moment(column)]
    times = [it for it in free if it.is_kept] or [it for it in lengths if it.role or it.unit] or lengths
    if not times and numbers:
        raise InputError(
            f"It looks like a schedule: {numbers[-1].title} would say when an operation ends or waits, and not "
            f"how long it takes. Add a column named Time, or --keep {quoted(numbers[-1].title)} if that is it."
        )
    if not times and len(free) != 1:
        raise InputError(_THREE_COLUMNS)
    for column in times or free:
        if len(times) > 1:
            the_one = Remedy("keep", column.title, "if it alone does")
            roles.doubt(column, "is one of several that could hold the times", the_one)
        else:
            roles.give(column, Use.TIMES)


def _unnamed_numbers(columns: list[Column]) -> list[Column]:
    return [it for it in with_role(columns, None) if any(map(is_numeric, it.cells)) or looks_like_times(it)]


def _is_moment(column: Column) -> bool:
    return says(column.name, "moment")


def pivot(roles: Roles) -> None:
    """Give the columns a cell for each job, and make one of times for each machine."""
    (machine,), (time,) = roles.uses[Use.MACHINE], roles.uses[Use.TIMES]
    names = roles.names() or ()
    machine.check_filled("machine")
    check_size(len(set(names)), len(roles.stations))
    routes: Routes = {}
    for row, (job, station) in enumerate(zip(names, machine.cells, strict=True)):
        if (earlier := routes.setdefault(job, {}).setdefault(station, row)) != row:
            places = f"in {roles.table.rows[earlier]} and in {machine.place(row)}"
            raise InputError(f"Job {job[:40]!r} on {station[:40]!r} is repeated: {places}.")
    order = [one_named(name, "--machines", roles.stations) for name in roles.reading.machines]
    for station in (station for station in roles.stations if order and station not in order):
        roles.reading.leave_out(station, "as asked", is_harmless=True)
    roles.stations = order or _evident_order(routes.values(), roles.one(Use.STEP))
    jobs = list(routes)

    def on(station: str) -> Column:
        def missing(job: int) -> str:
            return f"the row for job {jobs[job][:40]!r} on {station[:40]!r}, which is missing,"

        return replace(time.only([route.get(station) for route in routes.values()], missing), name=station)

    for use in roles.uses.keys() - {Use.TIMES, Use.SETUP, Use.BASE, Use.MACHINE, Use.STEP, Use.UNITS}:
        roles.uses[use] = [_by_job(column, routes, roles.table) for column in roles.uses[use]]
    roles.uses[Use.TIMES] = list(map(on, roles.stations))


def _by_job(column: Column, routes: Routes, table: Table) -> Column:
    """A job's value may stand in all of its rows or in some."""
    rows, cells = [], column.cells
    for job, route in routes.items():
        first, *others = [row for row in route.values() if cells[row]] or [min(route.values())]
        for row in (row for row in others if cells[row] != cells[first]):
            raise InputError(
                f"Job {job[:40]!r} has {cells[first][:40]!r} in {table.rows[first]} "
                f"and {cells[row][:40]!r} in {column.place(row)}. It can have only one."
            )
        rows.append(first)
    return column.only(rows)


def _evident_order(routes: Iterable[dict[str, int]], step: Column | None) -> list[str]:
    """The one order of the machines that agrees with each job's steps, or else with the order of its rows."""
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for route in routes:
        steps = {name: it.value for name, row in route.items() if step and (it := any_time_in(step.cells[row]))}
        names = sorted(route, key=steps.__getitem__) if len(steps) == len(route) else list(route)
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
