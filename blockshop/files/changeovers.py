"""A from-to table: the time of a changeover for each family before and each family after."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from blockshop.files.cells import BLANKS, is_numeric
from blockshop.files.features import Amount, amounts_in
from blockshop.files.header import DEEPEST_HEADER
from blockshop.files.parsing import located, table_of_source
from blockshop.files.reading import Reading, naming_the_source, notes_of, source_name
from blockshop.files.table import Column, FeatureCells, Table, TimeCells
from blockshop.files.times import decimal_mark
from blockshop.files.words import Role, role_of, stated_unit, unit_in, words_of
from blockshop.instances.units import Scale
from blockshop.support.errors import InputError
from blockshop.support.names import listing, name_key, nearest

_FROM = {"from", "before", "previous", "prev", "old", "current", "von", "vorher", "de"}
_TO = {"to", "after", "next", "following", "new", "nach", "nachher", "zu", "a", "vers"}
_SIDES = (_FROM | _TO) - {"a"}
_ROWS = {"row", "rows", "zeile", "zeilen"}
_COLUMNS = {"column", "columns", "col", "cols", "spalte", "spalten"}
_STARTS = {"start", "initial", "empty", "idle", "clean"}  # in place of a family before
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
        keys = _STARTS & {before for before, _ in self.times} - {after for _, after in self.times}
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
        body, unit = _below_header(table_of_source(source, reading), reading)
        entries = _listed(body) or _in_matrix(body, reading)
        places: dict[Pair, tuple[int, Column]] = {}
        names: dict[str, str] = {}
        for before, after, row, column in entries:
            pair = name_key(before), name_key(after)
            names |= {pair[0]: before, pair[1]: after}
            if column.cells[row] in _NONE:
                continue
            if pair in places:
                raise InputError(
                    f"The changeover from {before[:40]!r} to {after[:40]!r} is repeated: "
                    f"in {body.place(*places[pair])} and in {body.place(row, column)}."
                )
            places[pair] = row, column
        where = list(places.values())
        cells = [column.cells[row] for row, column in where]
        found = FeatureCells("", cells, lambda index: body.place(*where[index]), unit)
        mark = decimal_mark(TimeCells("", [cells], lambda _, index: found.place(index)), reading)
        amounts = amounts_in(found, "changeover", scale._replace(mark=mark), reading)
    return FromTo(source_name(reading), dict(zip(places, amounts, strict=True)), names, list(notes_of(reading)))


def families_in(table: Table) -> set[str]:
    """Their keys, if this is a from-to table."""
    with suppress(InputError):
        body, _ = _below_header(table, Reading())
        entries = [] if body.with_role(Role.JOB) else _listed(body) or _in_matrix(body, Reading())
        return {name_key(family) for before, after, *_ in entries for family in (before, after)}
    return set()


def _below_header(table: Table, reading: Reading) -> tuple[Table, str | None]:
    """The rows of times, and the unit that the header or a title states. Families may be named by numbers."""
    top = [table.row(index) for index in range(min(len(table.rows), DEEPEST_HEADER))]
    widths = [len(set(row[1:]) - {""}) for row in top]
    header = widths.index(max(widths))
    rows = [index for index in range(header + 1, len(table.rows)) if len(set(table.row(index)) - {""}) > 1]
    if not rows or not max(widths):
        raise InputError(_EXPECTED)
    body = table.only(rows)
    columns = [replace(column, name=name) for column, name in zip(body.columns, top[header], strict=True)]
    columns = [column for column in columns if any(column.cells) or column.name]
    corner = _column_of_families(Table(body.rows, columns)).name
    titles = reading.titles = [" ".join(row) for row in top[:header]]
    units = [*map(stated_unit, [corner, *titles]), unit_in(corner), unit_in(reading.sheet_title)]
    if _listed(Table(body.rows, columns)):
        units = [unit_in(column.name) for column in columns] + units
    return Table(body.rows, columns), next(filter(None, units), None)


def _column_of_families(table: Table) -> Column:
    """The first column, unless a column of text has more of the header's names."""
    header = {name_key(column.name) for column in table.columns} - {""}

    def shared_names(column: Column) -> int:
        names = set(map(name_key, column.cells))
        return len(header & names) if column is table.columns[0] or column.is_text() else 0

    return max(table.columns, key=shared_names)


def _listed(table: Table) -> list[tuple[str, str, int, Column]]:
    """The entries of a table with a row for each pair of families. Any other table has none."""
    sides = [[column for column in table.columns if words & set(words_of(column.name))] for words in (_FROM, _TO)]
    if not all(sides) or sides[0][0] is sides[1][0] or name_key(sides[1][0].name) in map(name_key, sides[0][0].cells):
        return []
    before, after = sides[0][0], sides[1][0]
    others = [column for column in table.columns if column not in (before, after)]
    if any(role_of(column.name) is Role.MACHINE for column in others):
        raise InputError(
            "It has a column of stations. Give each station a table of its own: --changeover STATION=TABLE."
        )
    times = [column for column in others if any(map(is_numeric, column.cells))]
    if len(times) != 1:
        raise InputError(f"It has {len(times)} columns of times. {_EXPECTED}")
    return [(before.cells[row], after.cells[row], row, times[0]) for row in range(len(table.rows))]


def _in_matrix(table: Table, reading: Reading) -> list[tuple[str, str, int, Column]]:
    """A row is the family before, unless the corner says otherwise, as "To \\ From" does."""
    first = _column_of_families(table)
    families = set(map(name_key, first.cells))
    if families.isdisjoint(name_key(column.name) for column in table.columns if column is not first):
        raise InputError(f"No column lists the families that its header has. {_EXPECTED}")
    others = []
    for column in (column for column in table.columns if column is not first):
        if name_key(column.name) in families or any(map(is_numeric, column.cells)):
            others.append(column)
        elif any(column.cells):
            reading.leave_out(column.title, "not times", is_harmless=True)
    is_transposed = _has_rows_after(first.name, reading.titles)
    if is_transposed:
        reading.say("A column is the family before, and a row the family after.")
    else:
        reading.say("A row is the family before, and a column the family after.")
    entries = []
    for row, down in enumerate(first.cells):
        for column in others:
            if not (down and column.name) and column.cells[row]:
                raise InputError(f"The time in {table.place(row, column)} belongs to no family. {_EXPECTED}")
            entries.append((column.name, down, row, column) if is_transposed else (down, column.name, row, column))
    return entries


def _has_rows_after(corner: str, titles: Sequence[str]) -> bool:
    """A corner names the rows first, as in "Next / Previous", unless it or a title says "From (columns)" or so."""
    for text in (corner, *titles):
        words = words_of(text.replace("↓", " rows ").replace("→", " columns " if "↓" in text else " "))
        for axis in (place for place, word in enumerate(words) if word in _ROWS | _COLUMNS):
            beside = [words[place] for place in (axis - 1, axis + 1, axis - 2, axis + 2) if 0 <= place < len(words)]
            for side in filter(_SIDES.__contains__, beside):
                return (side in _TO) == (words[axis] in _ROWS)
    words = words_of(corner)
    sides = list(filter(_SIDES.__contains__, words))
    return bool(sides) and sides[0] in _TO and (words[0] == sides[0] or not _FROM.isdisjoint(sides))
