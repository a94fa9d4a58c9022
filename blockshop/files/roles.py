"""The one rule: every column and row gets a role, or the table is refused.

A role is stated by a flag, or evident from an unmistakable name, or plainly has no effect on the plan. Where two
readings would give different plans there is a doubt, and one message names all doubts, each with its flags.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from blockshop.files.cells import is_numeric
from blockshop.files.dates import TIME_OF_DAY
from blockshop.files.options import ABOUT, Kind, flag_of
from blockshop.files.reading import Reading, Unsettled, as_argument, quoted, source_name
from blockshop.files.table import Column, Found, Table, Use, with_role
from blockshop.files.words import Role, stated_unit
from blockshop.support.errors import InputError
from blockshop.support.names import is_same_name, name_key, names_in
from blockshop.support.text import printable, printable_lines

_COLOURINGS = ("job", "order", "family")  # that a chart has without a column
_SHARED = (Use.FAMILY, Use.CARRIED, Use.BASE)  # which a column may have beside another use
_CONDITIONS = {
    "job_column": "if it names the jobs",
    "quantity_column": "if it is the quantity",
    "done": "if it counts the finished pieces",
    "base_quantity": "if the times are for so many pieces",
    "due": "if it holds the due dates",
    "release": "if no job can start before it",
    "keep": "if it holds times",
    "ignore": "to leave it out",
}


class Remedy(NamedTuple):
    """A flag that settles a doubt."""

    option: str
    value: str
    condition: str

    def __str__(self) -> str:
        value = as_argument(self.value) if ABOUT[self.option].kind is Kind.NAME else quoted(self.value)
        return f"{flag_of(self.option)} {value} {self.condition}"


class Doubt(NamedTuple):
    title: str  # of the column or the row
    why: str
    remedies: Sequence[Remedy]


class Roles(Found):
    """What each column of a table is. Making one takes in what the flags state."""

    def __init__(self, table: Table, reading: Reading, layout: str) -> None:
        super().__init__(layout)
        self.table, self.reading = table, reading
        self.left_out: dict[Column, str] = {}  # with the reason
        self.doubts: dict[Column | int, Doubt] = {}  # a row goes by its number
        self.stations: list[str] = []
        self.set_up: dict[Column, str] = {}  # the station of each column of setup times, unless it is for all
        for use, name, flag in stated_columns(table, reading):
            if (column := table.find(name, flag)) not in self.uses[use]:
                self.uses[use].append(column)
        self._taken = {column for use, columns in self.uses.items() if use not in _SHARED for column in columns}
        for column in table.columns:
            column.is_kept = reading.calls_machine(column.name, column.line)
        for use in (Use.DUE, Use.RELEASE, Use.WEIGHT, Use.DONE):
            for column in self.uses[use]:
                others = [other.value for other in (Use.NAMES, Use.QUANTITY) if column in self.uses[other]]
                if column.is_kept:
                    others.append("machines" if reading.machines else "keep")
                if others:
                    flags = f"{flag_of(use.value)} and {flag_of(others[0])}"
                    raise InputError(f"Both {flags} name {quoted(column.title)}. A column has one meaning.")

    def free(self, *roles: Role) -> list[Column]:
        """The columns that have no role yet, or those of them with cells whose names say one of these, best first."""
        free = [column for column in self.table.columns if column not in self._taken]
        return [column for column in with_role(free, *roles) if not column.is_kept] if roles else free

    def is_shared(self, column: Column) -> bool:
        return any(column in self.uses[use] for use in _SHARED)

    def give(self, column: Column, use: Use) -> None:
        if column not in self.uses[use]:
            self.uses[use].append(column)
        column.is_evident = True
        self._taken.add(column)

    def attach(self, times: Column, *station: str) -> None:
        """Add this table's setups and bases to the times of a machine that goes by these names."""
        times.setups = [*times.setups, *(it for it in self.uses[Use.SETUP] if self.set_up.get(it) in (None, *station))]
        times.bases = [*times.bases, *self.uses[Use.BASE]]

    def leave_out(self, column: Column, reason: str, is_harmless: bool = False) -> None:
        self._taken.add(column)
        if (column.name or any(column.cells)) and not self.is_shared(column):
            self.left_out[column] = reason
            self.reading.leave_out(column.title, reason, is_harmless)

    def doubt(self, column: Column, why: str, *remedies: str | Remedy, could_ignore: bool = True) -> None:
        """A remedy may be the option that takes the column's name."""
        self._taken.add(column)
        remedies = (*remedies, "ignore") if could_ignore else remedies
        ways = [Remedy(it, column.title, _CONDITIONS[it]) if isinstance(it, str) else it for it in remedies]
        self.doubts[column] = Doubt(column.title, why, ways)

    def doubt_row(self, index: int, name: str, why: str) -> None:
        """Unless --keep names the row."""
        row = self.table.rows[index]
        if not self.reading.keeps(row, name):
            ways = [Remedy("keep", str(row), "if it is a job"), Remedy("ignore", str(row), "to leave it out")]
            self.doubts[row.number] = Doubt(str(row).capitalize(), why, ways)


def refuse_doubts(*sheets: Roles) -> None:
    lines = []
    for roles in (roles for roles in sheets if roles.doubts):
        lines.append(printable(f"{source_name(roles.reading)}: It can be read in more than one way."))
        for title, why, remedies in list(roles.doubts.values())[:30]:
            lines.append(printable(f"  {printable(title, 40)} {why}. Add {', or '.join(map(str, remedies))}."))
    if lines:
        if not any(roles.stations for roles in sheets):
            lines.append("If another sheet has the times of each product, name it with --routing.")
        lines.append("To settle this once for every week, `blockshop init ORDERS` writes a line file.")
        raise Unsettled(printable_lines("\n".join(lines)))


def stated_columns(table: Table, reading: Reading) -> list[tuple[Use, str, str]]:
    """Each name that a flag gives for a column, with its use and the flag."""
    is_one_name = not reading.job_column or table.column_named(reading.job_column)
    names: dict[Use, Iterable[object]] = {
        Use.CARRIED: reading.carry,
        **{use: [getattr(reading, use.value)] for use in (Use.PRODUCT, Use.QUANTITY, Use.DONE, Use.WEIGHT, Use.FAMILY)},
        Use.NAMES: [reading.job_column] if is_one_name else names_in(reading.job_column),
        Use.BASE: [] if is_numeric(str(reading.base_quantity)) else [reading.base_quantity],
        Use.SETUP: [entry.rpartition("=")[2].strip() for entry in reading.setup],
        Use.DUE: [_without_unit(reading.due, table)],
        Use.RELEASE: [_without_unit(reading.release, table)],
    }
    found = [(use, str(name), flag_of(use.value)) for use in names for name in names[use] if name is not None]
    wanted = reading.colour_by
    if wanted is not None and (table.column_named(wanted) or name_key(wanted) not in _COLOURINGS):
        found.append((Use.CARRIED, wanted, "--colour-by"))
    return found


def _without_unit(name: str | None, table: Table) -> str | None:
    """The column in --due "Due (h)", if its header has no unit. The column is given that of the flag."""
    found = re.fullmatch(r"(.+?) *(\([^()]*\))", name or "")
    if not found or table.column_named(name) or not (column := table.column_named(found[1])):
        return name
    unit = TIME_OF_DAY if is_same_name(found[2], f"({TIME_OF_DAY})") else stated_unit(found[2])
    column.unit = unit or column.unit
    return found[1] if unit else name
