"""A from-to table: the time of a changeover for each family before and each family after."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any

from blockshop.files.cells import BLANKS, is_numeric
from blockshop.files.header import DEEPEST_HEADER
from blockshop.files.parsing import located, table_of_source
from blockshop.files.reading import Reading, naming_the_source, notes_of, source_name
from blockshop.files.table import Column, Table, column_at, with_role
from blockshop.files.times import amounts_in, decimal_mark
from blockshop.files.words import WORDS, Role, says, stated_unit, unit_in, words_of
from blockshop.instances.job import Amount
from blockshop.instances.units import Scale
from blockshop.support.errors import InputError
from blockshop.support.names import listing, name_key, nearest

_SIDES = (WORDS["from"] | WORDS["to"]) - {"a"}
_NONE = (*BLANKS, "x", "X", "n/a", "N/A")  # as people write on the diagonal
_EXPECTED = (
    "Expected the families before in the first column and the families after in the header, "
    "or three columns named From, To and Time."
)

Pair = tuple[str, str]  # the family before and the one after, as `name_key` gives them


@dataclass(frozen=True)
class FromTo:
    title: str  # of the file, for messages
    times: dict[Pair, Amount]
    names: dict[str, str]  # of the families, by their keys
    notes: list[tuple[int, str]]

    def between(self, families: Mapping[str, str | None]) -> list[list[Amount]]:
        """Indexed `[before][after]`. Within a family there is no changeover, unless the table gives one.

        Each family comes with the name of one of its jobs, for messages.
        """
        for family, job in families.items():
            self._check_known(family, f"The family {family[:40]!r}" + (f" of job {job[:40]!r}" if job else ""))
        keys = list(map(name_key, families))
        return [[self._time(before, after) for after in keys] for before in keys]

    @property
    def start(self) -> str | None:
        """The name of a row such as Start, which stands for no family."""
        keys = WORDS["start"] & {before for before, _ in self.times} - {after for _, after in self.times}
        return self.names[min(keys)] if keys else None

    def row(self, before: str, families: Sequence[str]) -> list[Amount]:
        """From a family that no job need have."""
        self._check_known(before, f"The present family {before[:40]!r}")
        for family in families:
            self._check_known(family, f"The family {family[:40]!r}")
        return [self._time(name_key(before), name_key(after)) for after in families]

    def _check_known(self, family: str, subject: str) -> None:
        if name_key(family) not in self.names:
            hint = nearest(family, self.names.values(), "families there")
            raise InputError(f"{subject} is not in {self.title}.{hint}")

    def _time(self, before: str, after: str) -> Amount:
        if before != after and (before, after) not in self.times:
            raise InputError(
                f"{self.title} has no changeover from {self.names[before]!r} to {self.names[after]!r}. "
                f"{self._misspelling(before, after) or 'If there is none, write 0.'}"
            )
        return self.times.get((before, after), 0)

    def _misspelling(self, before: str, after: str) -> str:
        """A sentence, if one of the two is missing from its side of the table, and a name is only there."""
        froms = {key for key, _ in self.times}
        tos = {key for _, key in self.times}
        for key, own, other in ((before, froms, tos), (after, tos, froms)):
            if key not in own and own - other:
                strangers = [name for each, name in self.names.items() if each in own - other]
                return f"Is {self.names[key]!r} spelled otherwise there? One side alone has {listing(strangers)}."
        return ""


def read_from_to(reference: Any, scale: Scale, main: Reading, flag: str = "--changeover") -> FromTo:
    """Its times are converted to the unit of the processing times, which a plain number has too."""
    reading = Reading(decimal=main.decimal, time_unit=main.time_unit if scale.counted_in else None)
    source = located(reference, flag, main, reading)
    with naming_the_source(reading):
        places: dict[Pair, tuple[Column, int]] = {}
        names: dict[str, str] = {}
        for before, after, column, row in _entries(table_of_source(source, reading), reading):
            pair = name_key(before), name_key(after)
            names |= {pair[0]: before, pair[1]: after}
            if column.cells[row] not in _NONE and (first := places.setdefault(pair, (column, row))) != (column, row):
                both = f"in {first[0].place(first[1])} and in {column.place(row)}"
                raise InputError(f"The changeover from {before[:40]!r} to {after[:40]!r} is repeated: {both}.")
        where = list(places.values())
        times = Column("", [column.cells[row] for column, row in where], lambda at: where[at][0].place(where[at][1]))
        (amounts,) = amounts_in([times], "changeover", scale._replace(mark=decimal_mark([times], reading)), reading)
    return FromTo(source_name(reading), dict(zip(places, amounts, strict=True)), names, list(notes_of(reading)))


def families_in(table: Table) -> set[str]:
    """Their keys, if this is a from-to table."""
    with suppress(InputError):
        if not with_role(_below_header(table, Reading()), Role.JOB):
            return {name_key(family) for entry in _entries(table, Reading()) for family in entry[:2]}
    return set()


def _below_header(table: Table, reading: Reading) -> list[Column]:
    """Families may be named by numbers, so the header is the widest row at the top."""
    top = [table.row(index) for index in range(min(len(table.rows), DEEPEST_HEADER))]
    header = max(range(len(top)), key=lambda index: len(set(top[index][1:]) - {""}))
    rows = [index for index in range(header + 1, len(table.rows)) if len(set(table.row(index)) - {""}) > 1]
    if not rows:
        raise InputError(_EXPECTED)
    reading.titles = [" ".join(row) for row in top[:header]]
    places = [table.rows[index] for index in rows]
    columns = [column_at(it.line, places, it.only(rows).cells, it.cells[header]) for it in table.columns]
    return [column for column in columns if any(column.cells) or column.name]


def _entries(table: Table, reading: Reading) -> list[tuple[str, str, Column, int]]:
    """The family before, the one after, and where their time stands. `reading` is told the unit."""
    columns = _below_header(table, reading)
    header = {name_key(column.name) for column in columns} - {""}
    could_name = [column for column in columns if column is columns[0] or column.is_text()]
    first = max(could_name, key=lambda column: len(header.intersection(map(name_key, column.cells))))
    units = [*map(stated_unit, [first.name, *reading.titles]), unit_in(first.name), unit_in(reading.sheet_title)]
    before, after = (next((column for column in columns if says(column.name, side)), None) for side in ("from", "to"))
    if before and after and before is not after and name_key(after.name) not in map(name_key, before.cells):
        units = [unit_in(column.name) for column in columns] + units
        times = _column_of_times([column for column in columns if column not in (before, after)])
        entries = [(before.cells[row], after.cells[row], times, row) for row in range(len(times.cells))]
    else:
        entries = _in_matrix(first, [column for column in columns if column is not first], reading)
    reading.usual_unit = next(filter(None, units), None)
    return entries


def _column_of_times(columns: list[Column]) -> Column:
    """In a table with a row for each pair of families."""
    if with_role(columns, Role.MACHINE):
        raise InputError("It has a column of stations. Give each a table of its own: --changeover STATION=TABLE.")
    times = [column for column in columns if any(map(is_numeric, column.cells))]
    if len(times) != 1:
        raise InputError(f"It has {len(times)} columns of times. {_EXPECTED}")
    return times[0]


def _in_matrix(first: Column, others: list[Column], reading: Reading) -> list[tuple[str, str, Column, int]]:
    """A row is the family before, unless the corner says otherwise, as "To \\ From" does."""
    families = set(map(name_key, first.cells))
    if families.isdisjoint(name_key(column.name) for column in others):
        raise InputError(f"No column lists the families that its header has. {_EXPECTED}")
    for remarks in [it for it in others if name_key(it.name) not in families and not any(map(is_numeric, it.cells))]:
        reading.leave_out(remarks.title, "not times", is_harmless=True)
        others.remove(remarks)
    is_transposed = _has_rows_after(first.name, reading.titles)
    before, after = ("column", "row") if is_transposed else ("row", "column")
    reading.say(f"A {before} is the family before, and a {after} the family after.")
    entries = []
    for (row, down), column in product(enumerate(first.cells), others):
        if not (down and column.name) and column.cells[row]:
            raise InputError(f"The time in {column.place(row)} belongs to no family. {_EXPECTED}")
        entries.append((column.name, down, column, row) if is_transposed else (down, column.name, column, row))
    return entries


def _has_rows_after(corner: str, titles: Sequence[str]) -> bool:
    """A corner names the rows first, as in "Next / Previous", unless it or a title says "From (columns)" or so."""
    for text in (corner, *titles):
        words = words_of(text.replace("↓", " rows ").replace("→", " columns " if "↓" in text else " "))
        for axis in (place for place, word in enumerate(words) if says(word, "rows", "columns")):
            beside = [words[place] for place in (axis - 1, axis + 1, axis - 2, axis + 2) if 0 <= place < len(words)]
            for side in filter(_SIDES.__contains__, beside):
                return says(side, "to") == says(words[axis], "rows")
    sides = list(filter(_SIDES.__contains__, words_of(corner)))
    return bool(sides) and says(sides[0], "to") and (words_of(corner)[0] == sides[0] or says(corner, "from"))
