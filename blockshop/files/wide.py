"""A table with a row for each job: which of its columns are machines, and in which units."""

import re
from collections.abc import Sequence

from blockshop.files.cells import SAMPLED_CELLS, Form, Missing, any_time_in, is_numeric, with_unit
from blockshop.files.doubts import is_sum, likeness, looks_like_times, rough_values
from blockshop.files.reading import Reading, quoted
from blockshop.files.roles import (
    Remedy,
    Roles,
    Use,
    add_columns,
    add_position,
    add_setups_and_bases,
    check_distinct,
    distinct_job_names,
    drop_totals,
    is_surely_machine,
    judge_other,
    likely_names,
    marked_names,
    take_evident,
    take_setups,
)
from blockshop.files.table import COLUMN_FOR_EACH_JOB, ROW_FOR_EACH_JOB, Column, FeatureCells, Table, TimeCells
from blockshop.files.words import (
    UNITS,
    Pace,
    Role,
    has_other_pace,
    is_suspect,
    numbered,
    pace_in,
    pace_of_title,
    role_of,
    station_key,
    unit_named,
)
from blockshop.instances.limits import check_size
from blockshop.support.errors import InputError

_SYMBOLS = {"r", "d", "w"}  # of the literature, unless the machines are lettered
_FOR_THE_LOT = re.compile(r"(?i)total|(?:/|per )(?:lot|order)")


def roles_in(table: Table, reading: Reading) -> Roles:
    roles = Roles(table, reading)
    if not roles.one(Use.NAMES) and (names := likely_names(roles)):
        roles.give(names, Use.NAMES)
    drop_totals(roles, [table.columns[0], *roles.all(Use.NAMES)[:1]])
    add_position(roles)
    take_evident(roles)
    take_units(roles)
    machines = [table.find(name, "--machines") for name in reading.machines] or _undoubted(roles, _likely(roles))
    check_size(len(table.rows), len(machines))
    for column in machines:
        roles.give(column, Use.TIMES)
    roles.stations = [column.title for column in machines]
    take_setups(roles, roles.stations)
    for column in roles.free():
        if reading.machines and not column.is_text() and role_of(column.name) is None:
            roles.leave_out(column, "as asked")
        else:
            judge_other(roles, column, _why_no_machine(column))
    _doubt_sums(roles, machines)
    return roles


def time_cells_of(roles: Roles) -> TimeCells:
    table, machines = roles.table, roles.all(Use.TIMES)
    if not machines:
        row = "product" if roles.reading.is_routing else "job"
        way_out = " If another sheet has the times of each product, name it with --routing." if row == "job" else ""
        raise InputError(
            f"It has no column of times. Expected a row for each {row}, and a column for each machine.{way_out}"
        )
    jobs = distinct_job_names(roles)
    has_names = all(column.name for column in machines)
    if has_names:
        check_distinct("machine", roles.stations, lambda machine: machines[machine].line)
    bases = [(machine, join_units(roles, column)) for machine, column in enumerate(machines)]
    for column in roles.set_up:
        join_units(roles, column)
    found = TimeCells(
        layout=ROW_FOR_EACH_JOB if table.rows[0].kind == "row" else COLUMN_FOR_EACH_JOB,
        by_job=list(zip(*(column.cells for column in machines), strict=True)),
        place=lambda job, machine: table.place(job, machines[machine]),
        jobs=jobs,
        machines=roles.stations if has_names else None,
        units=[column.unit for column in machines],
        bases=[(machine, base) for machine, base in bases if base],
    )
    add_columns(found, roles, table.cells_of)
    add_setups_and_bases(found, roles, lambda column, _: table.cells_of(column))
    return found


def _likely(roles: Roles) -> list[Column]:
    """The columns of numbers whose names have no other role. So is one that looks like times, to be refused by cell."""
    numeric = [column for column in roles.free() if role_of(column.name) is None and not column.is_text()]
    among_units = all(_states_unit_in_cells(column) for column in numeric if any(column.cells))

    def is_likely(column: Column) -> bool:
        role = role_of(column.name)
        if is_surely_machine(column, roles.reading):
            return True
        if roles.is_shared(column):
            return False
        if any(map(is_numeric, column.cells)):
            is_release = role is Role.RELEASE and roles.reading.is_routing  # which products have not
            return role in (None, Role.TIME, Role.MACHINE, Role.TOTAL) or is_release
        return role in (None, Role.TIME) and looks_like_times(column.cells, among_units)

    likely = list(filter(is_likely, roles.free()))
    plain = {"", *(station_key(column.name) for column in likely if role_of(column.name) is not Role.TOTAL)}
    for column in likely:  # "Cut total" is a machine, unless Cut is one
        if role_of(column.name) is Role.TOTAL and station_key(column.name) in plain and not roles.is_kept(column):
            roles.leave_out(column, "totals")
    return [column for column in likely if column not in roles.left_out]


def _undoubted(roles: Roles, likely: list[Column]) -> list[Column]:
    """Those against which neither a name speaks, nor their units, their place or their numbers."""
    for column in _apart(roles, likely):
        judge_other(roles, column, "it has no unit, and stands apart from the machines")
    likely = [column for column in likely if column not in roles.left_out and column not in roles.doubts]
    if not likely:
        return []
    _check_rectangular(roles, likely)
    sample = rough_values(likely)[:SAMPLED_CELLS]
    silent = _without_unit(likely, roles.reading)
    for index, column in enumerate(likely):
        if roles.is_kept(column):
            continue
        could_name = not roles.one(Use.NAMES) and column is roles.table.columns[0] and len(likely) > 1
        why = likeness(column, sample, index, could_name) or _suspicion(roles, column, likely)
        quantity = roles.one(Use.QUANTITY)
        if why:
            roles.doubt(column, why, *(["job_column"] if could_name else []), "keep")
        elif column in silent:
            unit = next((other.unit for other in likely if other.unit in ("seconds", "hours", "days")), "minutes")
            in_unit = Remedy("time_unit", unit, "or so, if it holds times")
            roles.doubt(column, "has no unit, while other machines have", in_unit)
        elif quantity and _FOR_THE_LOT.search(column.name) and roles.reading.base_quantity is None:
            for_the_lot = Remedy("base_quantity", quantity.title, "if it is")
            roles.doubt(column, "could be the time of the whole order", for_the_lot, "keep")
    return [column for column in likely if column not in roles.doubts]


def _suspicion(roles: Roles, column: Column, likely: Sequence[Column]) -> str | None:
    columns = roles.table.columns
    names = roles.one(Use.NAMES)
    role = role_of(column.name)
    if column.hidden:
        return "is hidden"
    if column.line.kind == "row" and column.name in marked_names((other.name for other in likely), roles.reading):
        return "could be commented out"
    if has_other_pace(column.name):
        return "gives no time for one piece"
    if is_suspect(column.name) or role is Role.RELEASE or (role is Role.TIME and len(likely) > 1):
        return "is not named after a machine"
    letters = {other.name for other in likely}
    if column.name in _SYMBOLS and len(letters & _SYMBOLS) > 1 and "c" not in letters:
        return "could be a release, a due date or a weight"
    if role is Role.TOTAL and any(role_of(other.name) is not Role.TOTAL for other in likely):
        return "is named as a total"
    if not column.unit and _is_in_metres(column) and sum(map(_states_unit_in_cells, likely)) == 1 < len(likely):
        return "has an m that could be minutes or metres"
    is_before_names = names and columns.index(column) < columns.index(names) < columns.index(likely[-1])
    if is_before_names and not is_surely_machine(column, roles.reading):
        return "stands before the names, apart from the machines"
    return None


def _apart(roles: Roles, likely: Sequence[Column]) -> list[Column]:
    """Where the machines state their units: the columns that state none, and that another parts from the first."""
    columns = roles.table.columns
    first = next((column for column in likely if column.unit), None)
    if first is None or sum(bool(column.unit) for column in likely) < 2:
        return []
    before = columns[: columns.index(first)]
    gap = max((place for place, column in enumerate(before) if column not in likely and any(column.cells)), default=0)
    apart = [column for column in before[:gap] if column in likely]
    return [
        column for column in apart if not (is_surely_machine(column, roles.reading) or _states_unit_in_cells(column))
    ]


def _without_unit(likely: Sequence[Column], reading: Reading) -> list[Column]:
    """Among machines that state a unit, a column with none may count racks or degrees.

    A unit that is stated once, among several columns with none, is meant for all. A time of 0 needs no unit.
    """
    stating = [column for column in likely if column.unit or _states_unit_in_cells(column) or _rate_unit(column)]
    silent = [column for column in likely if column not in stating and numbered(column.name) is not Role.MACHINE]
    silent = [column for column in silent if any(time and time.value for time in map(any_time_in, column.cells))]
    is_for_all = len(stating) == 1 and bool(stating[0].unit) and len(silent) > 1
    return [] if not stating or is_for_all or reading.time_unit or reading.usual_unit else silent


def _why_no_machine(column: Column) -> str:
    """Nothing where that is plain."""
    if role_of(column.name) is None:
        return "no numbers"
    return "" if column.is_text() else "not named like a machine; --keep reads one as times"


def _doubt_sums(roles: Roles, machines: Sequence[Column]) -> None:
    """The first or the last row may hold totals under any name."""
    names = roles.one(Use.NAMES)
    values = rough_values(machines)
    for index in (0, len(roles.table.rows) - 1) if machines else ():
        name = names.cells[index] if names else ""
        is_job = numbered(name) is Role.JOB or roles.reading.keeps(roles.table.rows[index], name)
        if is_sum(values, index) and not is_job:
            roles.doubt_row(index, "holds the sums of the others")


def _check_rectangular(roles: Roles, machines: list[Column]) -> None:
    """Refuse numbers that stand to the right of the header, or of all other rows."""
    has_header = any(column.name for column in machines)
    for column in machines:
        is_beyond = 2 * sum(isinstance(cell, Missing) for cell in column.cells) > len(column.cells)
        is_stray = not column.name and (has_header or is_beyond) and any(column.cells)
        if is_stray and not roles.is_kept(column):
            index = next(index for index, cell in enumerate(column.cells) if cell)
            raise InputError(
                f"The cell in {roles.table.place(index, column)} holds {column.cells[index][:40]!r}, but "
                f"{'the header has no name for it' if has_header else 'the other rows are shorter'}. "
                f"Mend the table, or add --ignore {quoted(column.line)}."
            )


# Units


def unit_columns(table: Table) -> list[Column]:
    """The columns that hold nothing but units, as beside the times of a routing, unless all have one plain unit."""
    found = list(filter(_holds_units, table.columns))
    units = {unit_named(cell) for column in found for cell in set(column.cells) if cell}
    return found if len(units) > 1 or None in units else []


def take_units(roles: Roles) -> None:
    for column in unit_columns(roles.table):
        roles.give(column, Use.UNITS)


def join_units(roles: Roles, column: Column) -> FeatureCells | None:
    """Add to each plain time its rate's unit, or the unit to its right, or that in the only column of units.

    The result is the number of pieces that the times are for, if the header or a title states one.
    """
    columns, units = roles.table.columns, roles.all(Use.UNITS)
    pace = next(
        filter(any, [pace_in(column.heading or column.name), *map(pace_of_title, roles.reading.titles)]), Pace()
    )
    if pace.rate_unit and column not in roles.set_up and (_rate_unit(column) or not column.unit):
        column.cells = [with_unit(cell, f"pcs/{pace.rate_unit}") for cell in column.cells]
        column.unit = None
        roles.reading.say(f"{column.title} is a rate, from which the time of one piece follows.")
    elif units and not column.unit:
        place = columns.index(column)
        beside = [other for other in columns[place + 1 : place + 2] if other in units]
        for other in beside or units * (len(units) == 1):
            column.cells = list(map(with_unit, column.cells, other.cells))
    if pace.pieces is None:
        return None
    return FeatureCells(pace.pieces, [pace.pieces] * len(column.cells), lambda _: f"the header of {column.line}")


def _rate_unit(column: Column) -> str | None:
    return pace_in(column.heading or column.name).rate_unit


def _states_unit_in_cells(column: Column) -> bool:
    return any(time and time.unit for time in map(any_time_in, column.cells[:SAMPLED_CELLS]))


def _is_in_metres(column: Column) -> bool:
    return {time.form for cell in column.cells[:SAMPLED_CELLS] if (time := any_time_in(cell))} == {Form.LETTER_M}


def _holds_units(column: Column) -> bool:
    cells = set(column.cells[:SAMPLED_CELLS]) - {""}
    is_called_so = re.search("(?i)unit|uom|einheit|unidad", column.name)
    is_unit = [cell.lower() in UNITS or (is_called_so and unit_named(cell)) or _is_pace(cell) for cell in cells]
    return bool(cells) and all(is_unit)


def _is_pace(cell: str) -> bool:
    return cell[0].isalpha() and len(cell) < 20 and any(pace_in(cell))
