"""A table with a row for each job: which of its columns are machines, and in which units."""

import re
from collections.abc import Sequence

from blockshop.files import evidence, words
from blockshop.files.cells import SAMPLED_CELLS, Missing, any_time_in, is_numeric, with_unit
from blockshop.files.doubts import is_sum, likeness, looks_like_times, rough_values
from blockshop.files.evidence import is_surely_machine, judge_other
from blockshop.files.reading import quoted
from blockshop.files.roles import Remedy, Roles
from blockshop.files.table import Column, Table, Use
from blockshop.files.words import Pace, Role, numbered, pace_in, station_key, unit_named
from blockshop.instances.limits import check_size
from blockshop.support.errors import InputError

_SYMBOLS = {"r", "d", "w"}  # of the literature, unless the machines are lettered
_FOR_THE_LOT = re.compile(r"(?i)total|(?:/|per )(?:lot|order)")


def give_roles(roles: Roles) -> None:
    table, reading = roles.table, roles.reading
    if not roles.one(Use.NAMES) and (names := evidence.likely_names(roles)):
        roles.give(names, Use.NAMES)
    evidence.drop_totals(roles, [table.columns[0], *roles.uses[Use.NAMES][:1]])
    evidence.add_position(roles)
    evidence.take_evident(roles)
    for column in unit_columns(table):
        roles.give(column, Use.UNITS)
    machines = [table.find(name, "--machines") for name in reading.machines] or _undoubted(roles, _likely(roles))
    check_size(len(table.rows), len(machines))
    for column in machines:
        roles.give(column, Use.TIMES)
    roles.stations = [column.title for column in machines]
    evidence.take_setups(roles)
    for column in roles.free():
        if column.role is None and reading.machines and not column.is_text():
            roles.leave_out(column, "as asked", is_harmless=True)
        elif column.role and not column.is_text():
            judge_other(roles, column, "not named like a machine; --keep reads one as times")
        else:
            judge_other(roles, column, "" if column.role else "no numbers")
    values = rough_values(machines)
    for index in (0, len(table.rows) - 1) if machines else ():  # which may hold totals under any name
        name = next((column.cells[index] for column in roles.uses[Use.NAMES]), "")
        if is_sum(values, index) and numbered(name) is not Role.JOB:
            roles.doubt_row(index, name, "holds the sums of the others")


def _likely(roles: Roles) -> list[Column]:
    """The columns of numbers whose names have no other role. So is one that looks like times, to be refused by cell."""
    numeric = [column for column in roles.free() if column.role is None and any(column.cells) and not column.is_text()]
    among_units = all(map(_has_units_in_cells, numeric))

    def is_likely(column: Column) -> bool:
        if is_surely_machine(column) or roles.is_shared(column):
            return is_surely_machine(column)
        if not any(map(is_numeric, column.cells)):
            return column.role in (None, Role.TIME) and looks_like_times(column, among_units)
        is_release = column.role is Role.RELEASE and roles.reading.is_routing  # which products have not
        return column.role in (None, Role.TIME, Role.MACHINE, Role.TOTAL) or is_release

    likely = list(filter(is_likely, roles.free()))
    plain = {"", *(station_key(column.name) for column in likely if column.role is not Role.TOTAL)}
    for column in likely:  # "Cut total" is a machine, unless Cut is one
        if column.role is Role.TOTAL and station_key(column.name) in plain and not column.is_kept:
            roles.leave_out(column, "totals")
    likely = [column for column in likely if column not in roles.left_out]
    # Where the machines state their units, a column with none is no machine if another parts it from them.
    with_units = [column for column in likely if column.unit]
    before = roles.table.columns[: roles.table.columns.index(with_units[0])] if len(with_units) > 1 else []
    gaps = [place for place, column in enumerate(before) if column not in likely and any(column.cells)]
    for column in before[: max(gaps, default=0)]:
        if column in likely and not (is_surely_machine(column) or _has_units_in_cells(column)):
            judge_other(roles, column, "it has no unit, and stands apart from the machines")
            likely.remove(column)
    return likely


def _undoubted(roles: Roles, likely: list[Column]) -> list[Column]:
    """Those against which neither a name speaks, nor their units, their place or their numbers."""
    reading, quantity = roles.reading, roles.one(Use.QUANTITY)
    has_header = any(column.name for column in likely)
    sample = rough_values(likely)[:SAMPLED_CELLS]
    silent = [] if reading.time_unit or reading.usual_unit else _without_unit(likely)
    for index, column in enumerate(likely):
        if column.is_kept:
            continue
        is_beyond = 2 * sum(isinstance(cell, Missing) for cell in column.cells) > len(column.cells)
        if not column.name and (has_header or is_beyond) and column.sample:
            place = column.place(column.cells.index(column.sample[0]))
            fault = "the header has no name for it" if has_header else "the other rows are shorter"
            way_out = f"Mend the table, or add --ignore {quoted(column.line)}."
            raise InputError(f"The cell in {place} holds {column.sample[0][:40]!r}, but {fault}. {way_out}")
        could_name = not roles.one(Use.NAMES) and column is roles.table.columns[0] and len(likely) > 1
        if why := likeness(column, sample, index, could_name) or _suspicion(roles, column, likely):
            roles.doubt(column, why, *(["job_column"] if could_name else []), "keep")
        elif column in silent:
            unit = next((other.unit for other in likely if other.unit in ("seconds", "hours", "days")), "minutes")
            in_unit = Remedy("time_unit", unit, "or so, if it holds times")
            roles.doubt(column, "has no unit, while other machines have", in_unit)
        elif quantity and _FOR_THE_LOT.search(column.name) and reading.base_quantity is None:
            for_the_lot = Remedy("base_quantity", quantity.title, "if it is")
            roles.doubt(column, "could be the time of the whole order", for_the_lot, "keep")
    return [column for column in likely if column not in roles.doubts]


def _suspicion(roles: Roles, column: Column, likely: Sequence[Column]) -> str | None:
    place, names, role = roles.table.columns.index, roles.one(Use.NAMES), column.role
    titles = {other.name for other in likely}
    if column.hidden:
        return "is hidden"
    if column.line.kind == "row" and column.name in evidence.marked_names(titles, roles.reading):
        return "could be commented out"
    if words.has_other_pace(column.name):
        return "gives no time for one piece"
    if words.is_odd_for_a_station(column.name) or role is Role.RELEASE or (role is Role.TIME and len(likely) > 1):
        return "is not named after a machine"
    if column.name in _SYMBOLS and len(titles & _SYMBOLS) > 1 and "c" not in titles:
        return "could be a release, a due date or a weight"
    if role is Role.TOTAL and any(other.role is not Role.TOTAL for other in likely):
        return "is named as a total"
    lengths = {re.sub(r"^[\d.,]+ ?", "", cell) for cell in column.sample if any_time_in(cell)}
    if not column.unit and lengths == {"m"} and sum(map(_has_units_in_cells, likely)) == 1 < len(likely):
        return "has an m that could be minutes or metres"
    if names and place(column) < place(names) < place(likely[-1]) and not is_surely_machine(column):
        return "stands before the names, apart from the machines"
    return None


def _without_unit(likely: Sequence[Column]) -> list[Column]:
    """Among machines that state a unit, a column with none may count racks or degrees.

    A unit that is stated once, among several columns with none, is meant for all. A time of 0 needs no unit.
    """
    stating = [column for column in likely if column.unit or _has_units_in_cells(column) or pace_in(column.heading)[0]]
    silent = [column for column in likely if column not in stating and numbered(column.name) is not Role.MACHINE]
    silent = [column for column in silent if any(time and time.value for time in map(any_time_in, column.cells))]
    is_for_all = len(stating) == 1 and stating[0].unit and len(silent) > 1
    return silent if stating and not is_for_all else []


def _has_units_in_cells(column: Column) -> bool:
    return any(time and time.unit for time in map(any_time_in, column.sample))


def unit_columns(table: Table) -> list[Column]:
    """The columns that hold nothing but units, as beside the times of a routing, unless all have one plain unit."""

    def is_unit(cell: str, name: str) -> bool:
        is_called_so = unit_named(cell) and re.search("(?i)unit|uom|einheit|unidad", name)
        is_pace = cell[0].isalpha() and len(cell) < 20 and any(pace_in(cell))
        return bool(cell.lower() in words.UNITS or is_called_so or is_pace)

    found = [it for it in table.columns if it.sample and all(is_unit(cell, it.name) for cell in it.sample)]
    units = {unit_named(cell) for column in found for cell in set(column.cells) if cell}
    return found if len(units) > 1 or None in units else []


def join_units(roles: Roles, column: Column) -> None:
    """Add to each plain time its rate's unit, or the unit to its right, or that in the only column of units.

    If the header or a title says for how many pieces the times are, that becomes a base.
    """
    columns, units, own = roles.table.columns, roles.uses[Use.UNITS], pace_in(column.heading)
    pace = next(filter(any, [own, *map(pace_in, filter(words.is_pace_for_all, roles.reading.titles))]), Pace())
    if pace.rate_unit and column in roles.uses[Use.TIMES] and (own.rate_unit or not column.unit):
        column.cells, column.unit = [with_unit(cell, f"pcs/{pace.rate_unit}") for cell in column.cells], None
        roles.reading.say(f"{column.title} is a rate, from which the time of one piece follows.")
    elif units and not column.unit:
        beside = [other for other in columns[columns.index(column) + 1 :][:1] if other in units]
        for other in beside or units * (len(units) == 1):
            column.cells = list(map(with_unit, column.cells, other.cells))
    if pace.pieces:
        cells = [pace.pieces] * len(column.cells)
        column.bases = [Column(pace.pieces, cells, lambda _: f"the header of {column.line}")]
