"""What a sheet says has become of its orders: how many pieces are finished, and which orders are cancelled."""

from blockshop.files.cells import BLANKS, MARKS, count_in
from blockshop.files.reading import Reading
from blockshop.files.table import FeatureCells, TimeCells
from blockshop.files.words import words_of
from blockshop.support.errors import InputError
from blockshop.support.names import listing

_CANCELLED = {"cancelled", "canceled", "storniert"}
_FINISHED = {"completed", "complete", "done", "finished", "closed", "erledigt"}
_YES = {"yes", "y", "x", "true", "ja"}
_NO = {"no", "n", "false", "nein", "open", "offen"}


def is_status(name: str) -> bool:
    """Not "Material status", which may well be Complete before the work begins."""
    words = set(words_of(name))
    return "status" in words and words <= {"status", "order", "job", "work", "wo", "prod", "production", "system"}


def is_closed(cell: str) -> bool:
    return cell.casefold() in _CANCELLED | _FINISHED


def take_progress(found: TimeCells, reading: Reading) -> None:
    """A cancelled order gets a quantity of 0. `reading` is told the finished pieces of the others."""
    reading.counts_open_pieces = found.counts_open_pieces
    if not found.progress:
        return
    quantities = found.quantities = list(found.quantities or [1] * len(found.by_job))
    names = found.jobs or [str(row + 1) for row in range(len(quantities))]
    for column in found.progress:
        for row, (name, cell) in enumerate(zip(names, column.cells, strict=True)):
            word = cell.casefold()
            if word in _CANCELLED or (found.counts_open_pieces and word in _FINISHED | _YES):
                quantities[row] = 0
                reading.leave_out(name, f"{cell} in {column.title}", is_harmless=True)
            elif not found.counts_open_pieces and (word in _FINISHED or not is_status(column.title)):
                count = quantities[row] if word in _FINISHED | _YES else _count(column, row, reading)
                reading.finished[name] = max(reading.finished.get(name, 0), min(count, quantities[row]))
    reading.say(f"What is finished: {listing(column.title for column in found.progress)}.")


def _count(column: FeatureCells, row: int, reading: Reading) -> int:
    cell = column.cells[row]
    if cell in BLANKS or cell.casefold() in _NO:
        return 0
    count = count_in(cell, [reading.decimal] if reading.decimal else MARKS)
    if count is None or count < 0:
        raise InputError(
            f"The finished pieces in {column.place(row)} are {cell[:40]!r}, which is no whole number, yes or no."
        )
    return count
