"""The due dates and the setup times that a file of the literature holds beside its lines of times.

Naderi, Ruiz and Roshanaei (2023) give a line of times for each job. The due dates stand on one line above them. The
setups stand below them: for each machine, a line for each job before, with a time for each job after.
"""

from dataclasses import replace
from sys import intern

from blockshop.files.cells import counts_up
from blockshop.files.formats.blocks import Row, Sized
from blockshop.files.table import FeatureCells
from blockshop.instances.limits import MAX_SETUPS, check_limit
from blockshop.support.errors import InputError

Sections = tuple[Sized, dict[str, FeatureCells]]


def split_sections(sized: Sized) -> Sections:
    """The instance with only its lines of times, and what the other lines hold, if it has that layout."""
    n, m = sized.size
    rows = sized.rows
    if sized.is_taillard or min(n, m) < 1 or len(rows) <= n:
        return sized, {}
    first = int(_starts_with_due_dates(sized))
    times = rows[first : first + n]
    below = rows[first + n :]
    if any(row.width != m for row in times) or (below and not _could_be_setups(below, n, m)):
        return sized, {}
    features = {}
    if first:
        features["due"] = _line_of_due_dates(rows[0])
    if below:
        features["setups"] = _setups(below, n, m)
    return replace(sized, rows=times), features


def due_dates_among(sized: Sized, others: list[Row], n: int) -> tuple[FeatureCells, list[Row]] | None:
    """The only lines that could hold the due dates: one with a number for each job, or one above each job's times."""
    lines = [row for row in others if row.width == n and not counts_up(row.words)]
    if len(lines) == 1:
        return _line_of_due_dates(lines[0]), lines
    other_numbers = {row.number for row in others}
    pairs = zip(sized.rows, sized.rows[1:], strict=False)
    singles = [row for row, below in pairs if row.width == 1 and below.number not in other_numbers]
    cells = [row.words[0] for row in singles]
    if len(singles) != n or counts_up(cells):
        return None
    return FeatureCells("the number above each job's times", cells, lambda job: f"row {singles[job].number}"), singles


def _starts_with_due_dates(sized: Sized) -> bool:
    """With as many jobs as machines, only their size tells due dates from times."""
    n, m = sized.size
    first, *others = sized.rows[: n + 1]
    if first.width != n or n == 1 or counts_up(first.words):
        return False
    if n != m:
        return True
    has_spare_line = len(sized.rows) in (1 + n, 1 + n + m * n)
    return has_spare_line and _total(first) > 2 * max(map(_total, others))


def _total(row: Row) -> int:
    return sum(int(word) for word in row.words if word.isdecimal() and len(word) < 30)


def _could_be_setups(rows: list[Row], n: int, m: int) -> bool:
    """At least one machine's table, so that a file which was cut short is refused for that."""
    if n == 1 or len(rows) < n or any(row.width != n for row in rows[:n]):
        return False
    return n != m or len(rows) == m * n


def _line_of_due_dates(row: Row) -> FeatureCells:
    return FeatureCells(f"row {row.number}", row.words, lambda job: f"row {row.number}, column {job + 1}")


def _setups(rows: list[Row], n: int, m: int) -> FeatureCells:
    expected = f"The setups from row {rows[0].number} on should be {m} tables of {n} by {n}"
    if len(rows) != m * n:
        raise InputError(f"{expected}, but their lines number {len(rows):,} and not {m * n:,}.")
    for row in rows:
        if row.width != n:
            raise InputError(f"{expected}, but row {row.number} has {row.width} numbers.")
    check_limit(m * n * n, MAX_SETUPS, "setup times")
    cells = [intern(word) for row in rows for word in row.words]
    title = f"rows {rows[0].number} to {rows[-1].number}"
    return FeatureCells(title, cells, lambda index: f"row {rows[index // n].number}, column {index % n + 1}")
