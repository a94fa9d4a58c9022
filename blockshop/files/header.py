"""The rows of a table that hold no jobs: titles, the header, footnotes, and what the user asks to leave out."""

import re
from itertools import pairwise

from blockshop.files.cells import DASHES, Missing, counts_up, is_numeric
from blockshop.files.reading import Reading
from blockshop.files.table import Table
from blockshop.files.words import NAMING, NOTATIONS, UNITS, Role, numbered, pace_in, role_of, stated_unit, unit_in
from blockshop.support.errors import InputError

DEEPEST_HEADER = 40
_OWN = "It is {} that Blockshop wrote, and no table of processing times. Name the file that it was made from."
OWN_PLAN = _OWN.format("a plan")

# The headings that mark a table of ours, which is full of numbers that are no processing times.
_MARKS = {
    ("job", "start", "finish", "departure"): OWN_PLAN,
    ("job", "start", "finish", "blocked"): OWN_PLAN,
    ("place", "order", "start", "finish"): OWN_PLAN,
    ("working", "blocked", "idle"): OWN_PLAN,
    ("makespan", "bottleneck"): OWN_PLAN,
    ("makespan", "file order"): OWN_PLAN,
    ("tardiness", "late pieces"): OWN_PLAN,
    ("algorithm", "replication"): _OWN.format("a list of runs"),
    ("lower_bound", "found_by"): _OWN.format("a list of records"),
}


def with_header(table: Table, reading: Reading, has_times: bool = True) -> Table:
    """The rows of data, in columns that bear their names and units. Without times, such a row may be all text."""
    top = [table.row(index) for index in range(min(len(table.rows), DEEPEST_HEADER))]
    at_the_top = {cell.casefold() for row in top for cell in row}
    for mark in filter(at_the_top.issuperset, _MARKS):
        raise InputError(_MARKS[mark])
    block = _found(top, table) if reading.header is None else _given(table, reading.header)
    for index in range(block.start):
        cells = dict.fromkeys(filter(None, table.row(index)))  # a merged cell counts once
        reading.titles.append(" ".join(cells))
    for title in reading.titles:
        reading.leave_out(title, "above the table")
    reading.usual_unit = next(filter(None, map(stated_unit, reading.titles)), None)

    body = table.only(range(block.stop, _end(table, block.stop, has_times, reading)))
    if not body.rows:
        raise InputError("It has no row of times." if has_times else "It has no row below its header.")
    headings = [_with_corner(table.row(index), body) for index in reversed(block)]
    for position, column in enumerate(body.columns):
        upwards = [row[position] for row in headings if row[position]]
        names = [cell for cell in upwards if not _is_unit(cell)]
        column.name = next(iter(names + upwards), "")
        units = (unit_in(cell) if cell == column.name else _unit_of(cell) for cell in upwards)
        column.unit = next(filter(None, units), None)
        column.heading = " ".join(upwards)
    is_numbered = len(top[0]) > 3 and counts_up(top[0]) and int(top[0][0]) <= 1
    if is_numbered and not block and reading.header is None and not reading.is_frame:
        raise InputError(
            f"The first row counts up. Add --header {table.rows[0].number} if it is a header, "
            "or --header 0 if it holds times."
        )
    return _without_ignored(body, reading)


def _without_ignored(table: Table, reading: Reading) -> Table:
    """Without the rows and columns that --ignore lists. A row goes by its number and by any text in it."""
    if not reading.ignore:
        return table
    columns = []
    rows = []
    for column in table.columns:
        if reading.ignores(column.name, column.line):
            reading.leave_out(column.title, "as asked")
        else:
            columns.append(column)
    naming = [column for column in table.columns if column.is_text() or role_of(column.name) in NAMING]
    for index, row in enumerate(table.rows):
        if reading.ignores(row, *(column.cells[index] for column in naming)):
            reading.leave_out(row, "as asked")
        else:
            rows.append(index)
    if not rows or not columns:
        raise InputError("--ignore leaves nothing to read.")
    return Table(table.rows, columns).only(rows)


def _with_corner(heading: list[str], body: Table) -> list[str]:
    """A header such as "M1 M2" may leave out the cell above the names of the rows."""
    is_one_short = isinstance(heading[-1], Missing) and all(heading[:-1]) and all(body.columns[-1].cells)
    lacks_corner = is_one_short and numbered(heading[0]) is not None and not any(map(is_numeric, body.columns[0].cells))
    return ["", *heading[:-1]] if lacks_corner else heading


def _given(table: Table, number: int) -> range:
    for index, row in enumerate(table.rows):
        if row.number == number:
            return range(index, index + 1)
    if number:
        raise InputError(f"--header names row {number}, which is empty.")
    return range(0)


def _found(top: list[list[str]], table: Table) -> range:
    """The rows of the header: the widest row of names above the data, and those next to it that complete it."""
    widths = [1 + len(set(row) - {"", row[0]}) for row in top]  # an empty corner counts, and a merged cell once
    with_names = [index for index, row in enumerate(top) if _has_names(row)]
    main = max(with_names, key=widths.__getitem__, default=None)
    first_data = next((index for index in range(len(top)) if index not in with_names), 0)
    if main is None or not _is_header(top[main], top[:main]):
        return range(first_data, first_data)
    first = main
    last = main
    while last + 1 < len(top) and _continues(top[last], top[last + 1]):
        last += 1
    is_adjacent = main > 0 and table.rows[main - 1].number == table.rows[main].number - 1
    if is_adjacent and _has_names(top[main - 1]) and widths[main - 1] > 1:
        first -= 1
    return range(first, last + 1)


def _is_header(row: list[str], above: list[list[str]]) -> bool:
    """A row of names could also be a title, or a row of bad data below good ones."""
    if _filled(row) == 1 < len(row):
        return len(row) == 2 and not row[0]
    is_below_data = any(not _has_names(other) and _filled(other) >= len(set(row) - {""}) for other in above)
    return not is_below_data or role_of(row[0]) in (*NAMING, Role.MACHINE)


def _has_names(row: list[str]) -> bool:
    """Names may be numbers where the corner gives the row away, as in "Order, 10, 20, 30" and ", 1, 2, 3"."""
    if not any(map(is_numeric, row)):
        return True
    if not row[0]:
        return len(row) > 2 and counts_up(row[1:])
    if role_of(row[0]) in (*NAMING, Role.MACHINE) and all(row[1:]):
        return True
    return sum(1 for cell in row if numbered(cell)) > 1


def _continues(upper: list[str], lower: list[str]) -> bool:
    """Whether a row of units, or of the names within groups, follows."""
    if any(map(is_numeric, lower)):
        return False
    has_groups = any(left and left == right for left, right in pairwise(upper))
    is_units = all(map(_is_unit, filter(None, lower[1:]))) and any(map(_unit_of, lower[1:]))
    return is_units or (has_groups and len(set(lower)) == len(lower)) or lower[0] in ("", upper[0])


def _unit_of(cell: str) -> str | None:
    """A lone h is a unit under a name, though not as one."""
    return UNITS.get(cell) or unit_in(cell)


def _is_unit(cell: str) -> bool:
    return (
        cell in DASHES
        or any(notation.fullmatch(cell) for notation in NOTATIONS.values())
        or (cell[0] in "([" and cell[-1] in ")]")
        or bool(re.fullmatch(r"\S+ ?(/|per) ?\w+", cell) and any(pace_in(cell)))
        or (cell.rstrip(".").isalpha() and bool(_unit_of(cell)))
    )


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _end(table: Table, first: int, has_times: bool, reading: Reading) -> int:
    """Where the data end. Footnotes hold no numbers, and an empty row sets them apart."""
    end = len(table.rows)
    for index in range(len(table.rows) - 1, first, -1):
        row = table.row(index)
        if any(map(is_numeric, row)) or (not has_times and len(set(row) - {""}) > 1):
            break
        if table.rows[index].number > table.rows[index - 1].number + 1:
            end = index
    for index in range(end, len(table.rows)):
        reading.leave_out(next(filter(None, table.row(index))), "below the table")
    return end
