"""A sequence as a list of orders in a file, such as the first sheet of a plan in which a planner has moved one."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

from blockshop.files.parsing import table_of_source
from blockshop.files.reading import Reading, log, naming_the_source, source_name, tell_notes
from blockshop.support.errors import InputError
from blockshop.support.text import printable

_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")


def orders_in(path: Path, sheet: str | None) -> list[tuple[str, str]]:
    """The names in the column Order or Job, each with its cell in the column Line, if any.

    A workbook's list is by default its first sheet. A plan without a sheet Orders has it in the sheet Jobs.
    """
    is_first_sheet = sheet is None and path.suffix.lower() == ".xlsx"
    reading = Reading(sheet=1 if is_first_sheet else sheet)
    reading.source_title = str(path)
    with naming_the_source(reading):
        table = table_of_source(path, reading)
    columns = {column.cells[0].casefold(): column.cells[1:] for column in table.columns}
    has_operations = columns.keys() >= {"position", "job", "machine", "departure"}
    if has_operations and is_first_sheet:
        return orders_in(path, "Jobs")
    with naming_the_source(reading):
        names = next((cells for heading, cells in columns.items() if heading in ("order", "job")), None)
        if names is None:
            raise InputError("It has no column Order or Job in its first row, with the names below.")
        rows = [row for row, name in enumerate(names) if name]
        for name, count in Counter(names[row] for row in rows).most_common(1):
            if count > 1 and has_operations:
                raise InputError("It lists a plan's operations. Give the plan's workbook or its JSON instead.")
            if count > 1:
                raise InputError(f"It lists {name!r} {count} times. Cut a row to move it, and do not copy it.")
        starts = [_numbers_in(columns["start"][row]) for row in rows] if "start" in columns else []
        places = [_place_in(columns["place"][row]) for row in rows] if "place" in columns else []
        is_by_place = _goes_by_place(places, starts)
    if is_by_place:
        rows = [row for _, row in sorted(zip(places, rows, strict=True))]
    how = "by the column place" if is_by_place else "from top to bottom"
    log.info("%s", printable(f"Read the sequence from {source_name(reading)}, {how}."))
    tell_notes(reading)
    return [(names[row], columns["line"][row] if "line" in columns else "") for row in rows]


def _goes_by_place(places: list[float], starts: list[tuple[float, ...]]) -> bool:
    """A planner moves a row, or types another place, such as 2.5. The old starts tell which was done."""
    if all(one < other for one, other in pairwise(places)):
        return False
    if not starts:
        raise InputError("The rows are not in the order of their places. Sort them by place, or delete that column.")
    if starts != sorted(starts):
        if [start for _, start in sorted(zip(places, starts, strict=True))] != sorted(starts):
            raise InputError("Rows were moved and places were changed. Sort the rows by place, or delete that column.")
        return False
    [(place, count)] = Counter(places).most_common(1)
    if count > 1:
        raise InputError(f"{count} orders have the place {place:g}. To put one before it, type {place - 0.5:g}.")
    return True


def _place_in(cell: str) -> float:
    if not _NUMBER.fullmatch(cell):
        raise InputError(f"Every order needs a number in the column place, from 0 on, and one has {cell!r:.40}.")
    return _numbers_in(cell)[0]


def _numbers_in(cell: str) -> tuple[float, ...]:
    """They sort as the number, the duration or the date does."""
    return tuple(float(number.replace(",", ".")) for number in _NUMBER.findall(cell))
