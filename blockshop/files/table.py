"""Cells that remember where they stood: all those of a table, and those that hold its times."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple

from blockshop.files.cells import SAMPLED_CELLS, Missing, is_numeric
from blockshop.files.words import Role, role_of
from blockshop.instances.limits import MAX_CELLS, MAX_COLUMNS, check_limit
from blockshop.support.errors import InputError
from blockshop.support.names import is_same_name, listing, nearest
from blockshop.support.text import printable


class Place(NamedTuple):
    """A row or a column of the file."""

    kind: str
    number: int
    letters: str = ""  # a workbook's name for a column

    def __str__(self) -> str:
        return f"{self.kind} {self.letters or self.number}"


@dataclass(eq=False)
class Column:
    line: Place
    cells: Sequence[str]
    name: str = ""
    unit: str | None = None
    hidden: bool = False  # in a workbook
    heading: str = ""  # all that the rows of the header say of it

    @property
    def title(self) -> str:
        """What messages and flags call it."""
        return self.name or str(self.line)

    def is_text(self) -> bool:
        """Whether most of its first filled cells are no numbers."""
        filled = Counter(islice(filter(None, self.cells), SAMPLED_CELLS))
        numbers = sum(count for cell, count in filled.items() if is_numeric(cell))
        return 2 * numbers < filled.total()

    def is_distinct(self) -> bool:
        """Whether every cell is filled, and none is repeated."""
        return len(set(self.cells) - {""}) == len(self.cells)


@dataclass
class Table:
    """In a table that has been transposed, the rows are the file's columns."""

    rows: list[Place]
    columns: list[Column]

    def row(self, index: int) -> list[str]:
        return [column.cells[index] for column in self.columns]

    def only(self, indices: Iterable[int]) -> "Table":
        """The table of these rows."""
        indices = list(indices)
        rows = [self.rows[index] for index in indices]
        columns = []
        for column in self.columns:
            cells = [column.cells[index] for index in indices]
            columns.append(replace(column, cells=cells))
        return Table(rows, columns)

    def drop_rows(self, indices: Collection[int]) -> None:
        """The columns stay the same objects."""
        rest = self.only(index for index in range(len(self.rows)) if index not in indices) if indices else self
        self.rows = rest.rows
        for column, shorter in zip(self.columns, rest.columns, strict=True):
            column.cells = shorter.cells

    def cells_of(self, column: Column, rows: Sequence[int] | None = None) -> "FeatureCells":
        """The column's cells in all the rows, or in one row for each job."""
        cells = FeatureCells(column.title, column.cells, lambda row: self.place(row, column), column.unit)
        return cells if rows is None else cells.only(rows)

    def place(self, index: int, column: Column) -> str:
        """Such as "row 3, column B (Oven)"."""
        row = self.rows[index]
        named = f"{column.line} ({printable(column.name, 40)})" if column.name else str(column.line)
        return f"{row}, {named}" if row.kind == "row" else f"{named}, {row}"

    def find(self, name: object, flag: str) -> Column:
        """The column that a flag names: by its header, as "column 2" or "column B", or as 2 or B."""
        if column := self.column_named(name):
            return column
        titles = [column.title for column in self.columns]
        raise InputError(f"{flag} names {name!r}, which is none of {listing(titles)}.{nearest(name, titles)}")

    def with_role(self, *roles: Role) -> list[Column]:
        """The columns whose names give one of these roles, best first."""
        return [column for role in roles for column in self.columns if role_of(column.name) is role]

    def column_named(self, name: object) -> Column | None:
        for spelling in (name, f"{self.columns[0].line.kind} {name}"):
            for column in self.columns:
                if is_same_name(spelling, column.title) or is_same_name(spelling, column.line):
                    return column
        return None


def table_of(rows: Iterable[tuple[int, Sequence[str]]], lines: Sequence[Place] = ()) -> Table:
    """The table of these numbered rows, without empty rows and columns. `lines` are the columns, if not 1, 2, ..."""
    filled = [(number, cells) for number, cells in rows if any(cells)]
    if not filled:
        raise InputError("It is empty.")
    width = max(len(cells) for _, cells in filled)
    check_limit(width, MAX_COLUMNS, "columns")
    check_limit(len(filled) * width, MAX_CELLS, "cells")
    padded = (_padded(cells, width) for _, cells in filled)
    columns = [
        Column(lines[index] if lines else Place("column", index + 1), cells)
        for index, cells in enumerate(zip(*padded, strict=True))
        if any(cells)
    ]
    return Table([Place("row", number) for number, _ in filled], columns)


def _padded(cells: Sequence[str], width: int) -> Sequence[str]:
    if len(cells) == width:
        return cells
    return (*cells, *[Missing()] * (width - len(cells)))


ROW_FOR_EACH_JOB = "a row for each job"
COLUMN_FOR_EACH_JOB = "a column for each job"


@dataclass(frozen=True)
class FeatureCells:
    """The cells of a column such as the due dates, one for each row, or of setups, table by table and row by row."""

    title: str  # where they stand, for the user
    cells: Sequence[str]
    place: Callable[[int], str]
    unit: str | None = None  # that their header gives
    is_unasked: bool = False  # read for their name alone, and so left out if they cannot be placed in time

    def only(self, indices: Sequence[int]) -> "FeatureCells":
        cells = [self.cells[index] for index in indices]
        return replace(self, cells=cells, place=lambda index: self.place(indices[index]))


@dataclass
class TimeCells:
    layout: str  # in words, for the user
    by_job: Sequence[Sequence[str]]  # [job][machine]
    place: Callable[[int, int], str]  # where the cell of a job and a machine stood
    jobs: Sequence[str] | None = None
    machines: Sequence[str] | None = None
    units: Sequence[str | None] | None = None  # that the header gives each machine
    quantities: Sequence[int] | None = None
    counts_open_pieces: bool = False  # whether those leave the finished ones out
    progress: list[FeatureCells] = field(default_factory=list)  # how many pieces are finished, or a status
    # What else the file holds, under the keywords of `Instance`, and under "family" the families' names.
    features: dict[str, FeatureCells] = field(default_factory=dict)
    counts: dict[str, Any] = field(default_factory=dict)  # families, and what the stations have, as they stand
    carried: list[FeatureCells] = field(default_factory=list)
    # By the index of a machine, with a cell for each job: the time to set it up, and the pieces that a time is for.
    setups: list[tuple[int, FeatureCells]] = field(default_factory=list)
    bases: list[tuple[int, FeatureCells]] = field(default_factory=list)
    # On several lines, the machines of each follow those of the one before in all of the above but `machines`.
    lines: Sequence[str] = ()
    allowed: Sequence[Sequence[bool]] = ()  # [line][job]
    is_benchmark: bool = False  # whose due dates do not make tardiness the default

    @property
    def size(self) -> tuple[int, int]:
        """The numbers of jobs, with their copies, and of machines."""
        jobs = sum(self.quantities) if self.quantities else len(self.by_job)
        return jobs, len(self.by_job[0])

    def located(self) -> Iterator[tuple[int, int, str]]:
        return ((job, machine, cell) for job, row in enumerate(self.by_job) for machine, cell in enumerate(row))


@dataclass(frozen=True)
class StoredData:
    """A JSON object in one of Blockshop's own formats, for the module that knows its versions to read."""

    fields: dict[str, Any]
