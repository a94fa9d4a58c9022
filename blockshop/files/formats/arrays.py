"""Named arrays, as JSON and the data files of modelling languages hold them: a table of times, and lists beside it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from blockshop.files.cells import cell_of
from blockshop.files.reading import Reading, one_named, quoted
from blockshop.files.table import Column, Found, Use, columns_of
from blockshop.files.words import Role, role_of, unit_in
from blockshop.instances.limits import MAX_SETUPS, check_limit, check_size
from blockshop.support.errors import InputError
from blockshop.support.names import listing

LAYOUTS = {"job-rows": (Role.JOB, Role.MACHINE), "machine-rows": (Role.MACHINE, Role.JOB)}  # of rows and columns


@dataclass(eq=False)
class Array:
    name: str
    rows: Sequence[Sequence[Any]]  # in a flat array, its lines
    is_flat: bool = False
    is_regular: bool = True  # False for a form that is not read, such as tuples or indexed entries
    indices: list[str] = field(default_factory=list)  # as declared, such as ["1..n", "MACHINES"]
    labels: tuple[list[str], list[str]] = ([], [])  # of the rows and of the columns
    unit: str | None = None

    @cached_property
    def values(self) -> list[Any]:
        return [value for row in self.rows for value in row]

    def fitting_layouts(self, counts: Mapping[Role, Any], reading: Reading) -> list[str]:
        """The one that the user gives, or those in which it has so many jobs and machines."""
        height, width = len(self.rows), len(self.rows[0])
        for number, row in enumerate(self.rows, 1):
            if len(row) != width or not row:
                raise InputError(f"Row {number} of {self.name!r} has {len(row)} times, and row 1 has {width}.")
        fitting = [
            layout
            for layout, (down, across) in LAYOUTS.items()
            if (counts.get(down, height), counts.get(across, width)) == (height, width)
        ]
        if not fitting and not reading.layout:
            declared = " and ".join(f"{counts[role]} {role.name.lower()}s" for role in Role if role in counts)
            raise InputError(
                f"It declares {declared}, which does not fit the {height} rows of {width} times in {self.name!r}. "
                "Mend it, or add --layout to read the rows as they are."
            )
        reading.refuse(["layout"] if reading.layout == "long" else [], "an array has no row for each operation")
        return [reading.layout] if reading.layout else fitting

    def column(self, n: int) -> Column:
        if not self.is_regular or not self.is_flat or len(self.values) != n:
            raise InputError(f"{self.name!r} must be a list with a value for each of the {n} jobs.")
        cells, unit = list(map(cell_of, self.values)), self.unit or unit_in(self.name)
        return Column(self.name, cells, lambda job: f"entry {job + 1} of {self.name!r}", unit)

    def from_to_columns(self) -> list[Column]:
        """Of square tables that stand one below the other."""
        side = len(self.rows[0])
        check_limit(len(self.rows) * side, MAX_SETUPS, "setup times")

        def place(line: int, column: int) -> str:
            return f"table {line // side + 1}, row {line % side + 1}, column {column + 1} of {self.name!r}"

        rows = [list(map(cell_of, row)) for row in self.rows]
        return columns_of(rows, place, True, self.name, self.unit or unit_in(self.name))


def found_in(times: Array, layout: str, names: Mapping[Role, Sequence[str]], reading: Reading) -> Found:
    reading.refuse(["job_column", "quantity_column", "machines", "keep", "header"], "the times are an array")
    across = layout == "machine-rows"
    height, width = len(times.rows), len(times.rows[0])
    n, m = (width, height) if across else (height, width)
    check_size(n, m)

    def place(row: int, column: int) -> str:
        return f"row {row + 1}, column {column + 1} of {times.name!r}"

    found = Found(f"a row of {times.name} for each {'machine' if across else 'job'}")
    rows = [list(map(cell_of, row)) for row in times.rows]
    machines = found.uses[Use.TIMES] = columns_of(rows, place, across, unit=times.unit or unit_in(times.name))
    for role, count in ((Role.JOB, n), (Role.MACHINE, m)):
        if role in names and len(names[role]) != count:
            raise InputError(f"There are {count} {role.name.lower()}s, but {len(names[role])} names for them.")
    for column, name in zip(machines, names.get(Role.MACHINE, ()), strict=False):
        column.name = name
    if jobs := names.get(Role.JOB):
        found.uses[Use.NAMES].append(Array("jobs", [jobs], is_flat=True).column(n))
    return found


def add_lists(found: Found, arrays: Mapping[str, Array], evident: dict[Use, str], reading: Reading) -> set[str]:
    """Add those that flags name, that the format knows, or that are named as due dates. Returns their names."""
    n = len(found.uses[Use.TIMES][0].cells)
    if len(named := [name for name in arrays if role_of(name) is Role.DUE and arrays[name].is_flat]) == 1:
        evident.setdefault(Use.DUE, named[0])
    wanted = [(Use.CARRIED, one_named(name, "--carry", arrays)) for name in reading.carry]
    for use in (Use.DUE, Use.WEIGHT, Use.RELEASE, Use.FAMILY):
        if (stated := getattr(reading, use.value)) or use in evident:
            wanted.append((use, one_named(stated, f"--{use.value}", arrays) if stated else evident[use]))
    for use, name in wanted:
        if len(arrays[name].values) != n and reading.can_do_without(use.value):
            reading.leave_out(name, "no list with a value for each job")
        else:
            found.uses[use].append(column := arrays[name].column(n))
            column.is_evident = use is not Use.RELEASE and not getattr(reading, use.value)
    if reading.needs_due and not found.one(Use.DUE):
        raise InputError('Tardiness needs due dates. Add a list "due", or name the one that holds them with --due.')
    return {name for _, name in wanted}


def refuse_leftovers(names: Sequence[str]) -> None:
    if names:
        way_out = f"Name a list with --due, --weight or --release, or add --ignore {quoted(*names)}."
        raise InputError(f"Numbers are left over in {listing(names)}. {way_out}")
