"""The rows of a table that hold no jobs: titles, the header, footnotes, and what the user asks to leave out."""

import re
from itertools import pairwise

from blockshop.files import words
from blockshop.files.cells import BLANKS, Missing, counts_up, is_numeric
from blockshop.files.reading import Reading
from blockshop.files.table import Table, column_at
from blockshop.files.words import NAMING, Role, numbered, role_of, unit_in
from blockshop.support.errors import InputError

DEEPEST_HEADER = 40
OWN_OUTPUT = "It is {} that Blockshop wrote, and no table of processing times. Name the file that it was made from."


def with_header(table: Table, reading: Reading, has_times: bool = True) -> Table:
    """The rows of data, in columns that bear their names and units. Without times, such a row may be all text."""
    top = [table.row(index) for index in range(min(len(table.rows), DEEPEST_HEADER))]
    at_the_top = {cell.casefold() for row in top for cell in row}
    for what, marks in words.LISTS["own_tables"].items():
        if any(map(at_the_top.issuperset, marks)):
            raise InputError(OWN_OUTPUT.format(what))
    block = _found(top, table) if reading.header is None else _given(table, reading.header)
    for index in range(block.start):
        reading.titles.append(" ".join(dict.fromkeys(filter(None, table.row(index)))))  # a merged cell counts once
    for title in reading.titles:
        reading.leave_out(title, "above the table", is_harmless=True)
    reading.usual_unit = next(filter(None, map(words.stated_unit, reading.titles)), None)
    part = slice(block.stop, _end(table, block.stop, has_times, reading))
    if not (rows := table.rows[part]):
        raise InputError("It has no row of times." if has_times else "It has no row below its header.")
    is_numbered = len(top[0]) > 3 and counts_up(top[0]) and int(top[0][0]) <= 1
    if is_numbered and not block and reading.header is None and not reading.is_frame:
        flags = f"--header {rows[0].number} if it is a header, or --header 0 if it holds times"
        raise InputError(f"The first row counts up. Add {flags}.")
    headings = [_with_corner(table.row(index), table, part) for index in reversed(block)]
    body = Table(rows, [])
    for position, column in enumerate(table.columns):
        upwards = [row[position] for row in headings if row[position]]
        name = next(iter([cell for cell in upwards if not _is_unit(cell)] + upwards), "")
        named = column_at(column.line, rows, column.cells[part], name, heading=" ".join(upwards), hidden=column.hidden)
        named.unit = next(filter(None, (unit_in(cell) if cell == name else _unit_of(cell) for cell in upwards)), None)
        body.columns.append(named)
    if reading.ignore:
        _drop_ignored(body, reading)
    return body


def _drop_ignored(table: Table, reading: Reading) -> None:
    """A row goes by its number and by any text in it."""
    naming = [column for column in table.columns if column.is_text() or column.role in NAMING]
    columns = {column: column.title for column in table.columns if reading.ignores(column.name, column.line)}
    rows = {at: row for at, row in enumerate(table.rows) if reading.ignores(row, *(it.cells[at] for it in naming))}
    for what in (*columns.values(), *rows.values()):
        reading.leave_out(what, "as asked", is_harmless=True)
    table.columns = [column for column in table.columns if column not in columns]
    table.keep_rows([index for index in range(len(table.rows)) if index not in rows])
    if not table.rows or not table.columns:
        raise InputError("--ignore leaves nothing to read.")


def _with_corner(heading: list[str], table: Table, body: slice) -> list[str]:
    """A header such as "M1 M2" may leave out the cell above the names of the rows."""
    is_one_short = isinstance(heading[-1], Missing) and all(heading[:-1]) and all(table.columns[-1].cells[body])
    lacks_corner = is_one_short and numbered(heading[0]) and not any(map(is_numeric, table.columns[0].cells[body]))
    return ["", *heading[:-1]] if lacks_corner else heading


def _given(table: Table, number: int) -> range:
    for index in (index for index, row in enumerate(table.rows) if row.number == number):
        return range(index, index + 1)
    if number:
        raise InputError(f"--header names row {number}, which is empty.")
    return range(0)


def _found(top: list[list[str]], table: Table) -> range:
    """The rows of the header: the widest row of names above the data, and those next to it that complete it."""
    widths = [1 + len(set(row) - {"", row[0]}) for row in top]  # an empty corner counts, and a merged cell once
    with_names = [index for index, row in enumerate(top) if _has_names(row)]
    main = max(with_names, key=widths.__getitem__, default=None)
    if main is None or not _is_header(top[main], top[:main]):
        first_data = next((index for index in range(len(top)) if index not in with_names), 0)
        return range(first_data, first_data)
    end = main + 1
    while end < len(top) and _continues(top[end - 1], top[end]):
        end += 1
    has_groups = main - 1 in with_names and table.rows[main - 1].number == table.rows[main].number - 1
    return range(main - 1 if has_groups and widths[main - 1] > 1 else main, end)


def _is_header(row: list[str], above: list[list[str]]) -> bool:
    """A row of names could also be a title, or a row of bad data below good ones."""
    if len(row) - row.count("") == 1 < len(row):
        return len(row) == 2 and not row[0]
    is_below_data = any(not _has_names(it) and len(it) - it.count("") >= len(set(row) - {""}) for it in above)
    return not is_below_data or is_corner(row[0])


def is_corner(cell: str) -> bool:
    return role_of(cell) in (*NAMING, Role.MACHINE)


def _has_names(row: list[str]) -> bool:
    """Names may be numbers where the corner gives the row away, as in "Order, 10, 20, 30" and ", 1, 2, 3"."""
    if not any(map(is_numeric, row)):
        return True
    if not row[0]:
        return len(row) > 2 and counts_up(row[1:])
    return (is_corner(row[0]) and all(row[1:])) or len(list(filter(numbered, row))) > 1


def _continues(upper: list[str], lower: list[str]) -> bool:
    """Whether a row of units, or of the names within groups, follows."""
    if any(map(is_numeric, lower)):
        return False
    has_groups = any(left and left == right for left, right in pairwise(upper))
    is_units = all(map(_is_unit, lower[1:])) and any(map(_unit_of, lower[1:]))
    return is_units or (has_groups and len(set(lower)) == len(lower)) or lower[0] in ("", upper[0])


def _unit_of(cell: str) -> str | None:
    """A lone h is a unit under a name, though not as one."""
    return words.UNITS.get(cell) or unit_in(cell)


def _is_unit(cell: str) -> bool:
    if cell in BLANKS or (cell[0] in "([" and cell[-1] in ")]") or (cell.rstrip(".").isalpha() and _unit_of(cell)):
        return True
    is_pace = re.fullmatch(r"\S+ ?(/|per) ?\w+", cell) and any(words.pace_in(cell))
    return is_pace or any(notation.fullmatch(cell) for notation in words.NOTATIONS.values())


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
