"""Columns of cells that remember where they stood, tables of them, and what every format is read as: `Found`."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from itertools import islice
from typing import Any, NamedTuple

from blockshop.files.cells import SAMPLED_CELLS, Missing, Unsaved, is_numeric
from blockshop.files.words import Role, role_of
from blockshop.instances.limits import MAX_CELLS, MAX_COLUMNS, check_limit
from blockshop.support.errors import InputError
from blockshop.support.names import is_same_name, listing, name_key, nearest
from blockshop.support.text import printable

UNSAVED = "a formula with no saved value. Open the workbook in Excel or LibreOffice, and save it again."


class Place(NamedTuple):
    """A row or a column of the file."""

    kind: str = "column"
    number: int = 0
    letters: str = ""  # a workbook's name for a column

    def __str__(self) -> str:
        return f"{self.kind} {self.letters or self.number}"


@dataclass(eq=False)
class Column:
    name: str
    cells: Sequence[str]
    place: Callable[[int], str]  # of the cell with an index, for messages
    unit: str | None = None  # that its header gives
    line: Place = field(default_factory=Place)
    heading: str = ""  # all that the rows of the header say of it
    hidden: bool = False  # in a workbook
    is_kept: bool = False  # by --keep or --machines, as times
    is_evident: bool = False  # so that no flag states its use
    setups: Sequence["Column"] = ()  # of a machine: the time to set it up for each job
    bases: Sequence["Column"] = ()  # of a machine: the pieces that each time is for

    @property
    def title(self) -> str:
        """What messages and flags call it."""
        return self.name or str(self.line)

    @property
    def role(self) -> Role | None:
        return role_of(self.name)

    @property
    def sample(self) -> list[str]:
        """Its first filled cells."""
        return list(islice(filter(None, self.cells), SAMPLED_CELLS))

    def is_text(self) -> bool:
        """Whether most of its first filled cells are no numbers."""
        filled = Counter(self.sample)
        return 2 * sum(count for cell, count in filled.items() if is_numeric(cell)) < filled.total()

    def is_distinct(self) -> bool:
        """Whether every cell is filled, and none is repeated."""
        return len(set(self.cells) - {""}) == len(self.cells)

    def only(self, rows: Sequence[int | None], missing: Callable[[int], str] = str, source: str = "") -> "Column":
        """Its cells in these rows. None gives a blank, whose place `missing` tells. `source` precedes the others'."""
        place = self.place
        return replace(
            self,
            cells=["" if row is None else self.cells[row] for row in rows],
            place=lambda index: missing(index) if (row := rows[index]) is None else source + place(row),
            setups=[column.only(rows, missing, source) for column in self.setups],
            bases=[column.only(rows, missing, source) for column in self.bases],
        )

    def subject(self, noun: str, index: int) -> str:
        """The beginning of a sentence on a cell."""
        return f"The {noun} in {self.place(index)} is {self.cells[index][:40]!r}"

    def check_filled(self, noun: str, blanks: Sequence[str] = ("",)) -> None:
        for index, cell in enumerate(self.cells):
            if cell in blanks or isinstance(cell, Unsaved):
                blank = "blank. Fill it in, or leave its row out with --ignore."
                raise InputError(f"The {noun} in {self.place(index)} is {blank if cell in blanks else UNSAVED}")


def column_at(line: Place, rows: Sequence[Place], cells: Sequence[str], name: str = "", **more: Any) -> Column:
    """One of a table, whose places are such as "row 3, column B (Oven)"."""
    named = f"{line} ({printable(name, 40)})" if name else line

    def place(index: int) -> str:
        return f"{rows[index]}, {named}" if line.kind == "column" else f"{named}, {rows[index]}"

    return Column(name, cells, place, line=line, **more)


def columns_of(
    rows: Sequence[Sequence[str]],
    place: Callable[[int, int], str],
    across: bool,
    name: str = "",
    unit: str | None = None,
) -> list[Column]:
    """Those of an array whose cells have a place by row and column. With `across`, each row becomes one."""

    def column(number: int, cells: Sequence[str]) -> Column:
        return Column(name, cells, lambda index: place(number, index) if across else place(index, number), unit)

    return [column(number, cells) for number, cells in enumerate(rows if across else zip(*rows, strict=True))]


@dataclass
class Table:
    """In a table that has been transposed, the rows are the file's columns."""

    rows: list[Place]
    columns: list[Column]

    def row(self, index: int) -> list[str]:
        return [column.cells[index] for column in self.columns]

    def keep_rows(self, indices: Sequence[int]) -> None:
        """The columns stay the same objects."""
        if len(indices) < len(self.rows):
            self.rows = [self.rows[index] for index in indices]
            for column in self.columns:
                shorter = column.only(indices)
                column.cells, column.place = shorter.cells, shorter.place

    def find(self, name: object, flag: str) -> Column:
        if column := self.column_named(name):
            return column
        titles = [column.title for column in self.columns]
        raise InputError(f"{flag} names {name!r}, which is none of {listing(titles)}.{nearest(name, titles)}")

    def column_named(self, name: object) -> Column | None:
        """By its header, as "column 2" or "column B", or as 2 or B."""
        for spelling in (name, f"{self.columns[0].line.kind} {name}"):
            for column in self.columns:
                if is_same_name(spelling, column.title) or is_same_name(spelling, column.line):
                    return column
        return None


def with_role(columns: Sequence[Column], *roles: Role | None) -> list[Column]:
    """Those with cells whose names give one of these roles, best first."""
    return [column for role in roles for column in columns if column.role is role and any(column.cells)]


def spellings_of(names: Iterable[str]) -> dict[str, str]:
    """By their keys, the first of the names that differ only in letter case and spacing."""
    firsts: dict[str, str] = {}
    for name in dict.fromkeys(names):
        firsts.setdefault(name_key(name), str(name))
    return firsts


def check_distinct(what: str, names: Sequence[str], place: Callable[[int], object], advice: str = "") -> None:
    firsts: dict[str, int] = {}
    for index, name in enumerate(names):
        if (first := firsts.setdefault(name, index)) != index:
            raise InputError(f"The {what} {name[:40]!r} is repeated: in {place(first)} and in {place(index)}.{advice}")


def table_of(rows: Iterable[tuple[int, Sequence[str]]], lines: Sequence[Place] = ()) -> Table:
    """The table of these numbered rows, without empty rows and columns. `lines` are the columns, if not 1, 2, ..."""
    filled = [(number, cells) for number, cells in rows if any(cells)]
    if not filled:
        raise InputError("It is empty.")
    width = max(len(cells) for _, cells in filled)
    check_limit(width, MAX_COLUMNS, "columns")
    check_limit(len(filled) * width, MAX_CELLS, "cells")
    places = [Place("row", number) for number, _ in filled]
    padded = (cells if len(cells) == width else (*cells, *[Missing()] * (width - len(cells))) for _, cells in filled)
    lines = lines or [Place("column", number + 1) for number in range(width)]
    columns = zip(lines, zip(*padded, strict=True), strict=False)
    return Table(places, [column_at(line, places, cells) for line, cells in columns if any(cells)])


class Use(Enum):
    """What a column is read as. The value is the option that states it, where there is one."""

    NAMES = "job_column"
    PRODUCT = "product_column"
    QUANTITY = "quantity_column"
    DONE = "done"
    BASE = "base_quantity"
    DUE = "due"
    RELEASE = "release"
    WEIGHT = "weight"
    FAMILY = "family"
    CARRIED = "carry"
    SETUP = "setup"
    TIMES = "keep"
    MACHINE = "the machine"
    STEP = "the step"
    UNITS = "the units"
    FROM_TO = "setup tables"  # a column for each machine and family before, with a cell for each family after


@dataclass
class Found:
    """The columns of a file by their use, each with a cell for each job. There is one of times for each machine."""

    layout: str  # in words, for the user
    uses: defaultdict[Use, list[Column]] = field(default_factory=lambda: defaultdict(list))
    counts: dict[str, Any] = field(default_factory=dict)  # families, buffers and capacities, as they stand
    # On several lines, the machines of each follow those of the one before.
    allowed: dict[str, list[bool]] = field(default_factory=dict)  # whether each line can make each job
    is_benchmark: bool = False  # whose due dates do not make tardiness the default

    def one(self, use: Use) -> Column | None:
        return next(iter(self.uses[use]), None)

    def names(self, noun: str = "job") -> list[str] | None:
        """For each row. The names in several columns are joined, as in 4711/10."""
        for column in self.uses[Use.NAMES]:
            column.check_filled(f"name of the {noun}")
        return list(map("/".join, zip(*(column.cells for column in self.uses[Use.NAMES]), strict=True))) or None


@dataclass(frozen=True)
class StoredData:
    """A JSON object in one of Blockshop's own formats, for the module that knows its versions to read."""

    fields: dict[str, Any]
