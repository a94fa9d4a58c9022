"""The lines of a routing: a table for each, or a column that names them."""

import re
from collections.abc import Collection, Mapping, Sequence
from os import PathLike
from typing import Any

from blockshop.files.long import is_long
from blockshop.files.reading import Reading, file_and_sheet, quoted
from blockshop.files.table import Column, Table, with_role
from blockshop.files.words import Role, words_of
from blockshop.support.errors import InputError
from blockshop.support.names import listing, name_key

_LINE = re.compile(r"((production|prod|mfg) )?(line|linie|ligne|linea)( (no|nr|number|id|name|#))?|fertigungslinie")
_EVERY_LINE = ("all", "any", "both", "either", "*", "alle", "beide")


def routings_of(given: Any) -> dict[str | None, Any]:
    """By line, from one routing, text such as "L1=Routing 1", a mapping or a list. That of all lines is under None."""
    entries = list(given.items()) if isinstance(given, Mapping) else []
    for each in [] if isinstance(given, Mapping) else given if isinstance(given, list | tuple) else [given]:
        if isinstance(each, str) and "=" in each and not file_and_sheet(each)[0]:
            line, _, routing = each.partition("=")
            entries.append((line.strip(), routing.strip()))
        else:
            entries.append((None, each))
    if len(entries) == 1 and entries[0][0] is None:
        return dict(entries)
    own_names = names_of_lines([each for _, each in entries])
    names = [own if line is None else str(line) for (line, _), own in zip(entries, own_names, strict=True)]
    if not names or not all(names) or len(set(map(name_key, names))) < len(names):
        raise InputError('--routing needs one table for each line, under its name, as in --routing "L1=Routing 1".')
    return {name: routing for name, (_, routing) in zip(names, entries, strict=True)}


def names_of_lines(routings: Sequence[Any]) -> list[str]:
    """The words in which they differ, such as L1 of "Routing L1", or else numbers."""
    if all(isinstance(each, str | PathLike) for each in routings):
        words = [re.split(r"[\s_:./\\-]+", str(each)) for each in routings]
        shared = set(words[0]).intersection(*words) if words else set()
        names = [" ".join(word for word in each if word not in shared) for each in words]
        if all(names):
            return names
    return [str(number) for number in range(1, len(routings) + 1)]


def named_as_line(columns: Sequence[Column]) -> Column | None:
    return next((each for each in columns if _LINE.fullmatch(" ".join(words_of(each.name))) and any(each.cells)), None)


def line_column(table: Table, product: Column, reading: Reading) -> tuple[Column | None, bool]:
    """The routing's column that could name its lines, and whether it surely does.

    It is sure if a product stands in it for two lines. With a row for each operation, a Line may also number those.
    """
    if reading.line_column is not None:
        if not table.column_named(reading.line_column):
            raise InputError(
                f"--line-column names {reading.line_column!r}, which is none of the routing's columns. "
                f"If a column of the orders ties them to lines, add --assigned {quoted(reading.line_column)}."
            )
        return table.column_named(reading.line_column), True
    column = named_as_line([each for each in table.columns if each is not product])
    if column is None or len(set(map(name_key, column.cells)) - {""}) < 2:
        return None, False
    if len(set(zip(product.cells, column.cells, strict=True))) == len(set(product.cells)):
        return column, False
    machines = with_role(table.columns, Role.MACHINE, Role.STEP) if reading.layout == "long" or is_long(table) else []
    is_repeated = len(set(zip(product.cells, *(each.cells for each in machines), strict=True))) < len(table.rows)
    return (column, True) if is_repeated else (None, False)


def check_names_one_line(name: str, lines: Collection[str], place: str) -> None:
    """A cell such as "L1, L2" is no further line."""
    others = set(map(name_key, lines)) - {name_key(name)}
    parts = re.split(r"[,;/+&|]| and | or ", name)
    if name_key(name) in _EVERY_LINE or (len(parts) > 1 and not others.isdisjoint(map(name_key, parts))):
        raise InputError(f"The line in {place} is {name[:40]!r}. Give the product a row for each of {listing(others)}.")


def check_not_misspelt(lacking: Sequence[str], only_here: Collection[str], line: str) -> None:
    """A product that a line has with another dot or without its leading zeros would quietly be kept off that line."""

    def bare(name: str) -> tuple[str, ...]:
        return tuple(word.lstrip("0") for word in words_of(name.casefold().removesuffix(".0")))

    spellings = {bare(name): name for name in only_here}
    for name in lacking:
        if twin := spellings.get(bare(name)):
            raise InputError(f"Line {line} has no product {name[:40]!r}, but has {twin[:40]!r}. Spell them alike.")
