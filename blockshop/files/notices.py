"""Telling the user how a file was read, and in which file a fault lies."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from blockshop.files.reading import Reading
from blockshop.support.errors import InputError
from blockshop.support.names import listing
from blockshop.support.text import printable

log = logging.getLogger("blockshop.instances")  # the name that the manual gives

_HARMLESS = ("above the table", "not times", "as asked", "comments")  # reasons to leave out that need no warning


@contextmanager
def naming_the_source(reading: Reading) -> Iterator[None]:
    """Put the name of the file, and of its sheet, before the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(printable(f"{source_name(reading)}: {error}")) from None


@contextmanager
def silence() -> Iterator[None]:
    """Within it, nothing is told."""

    def refuse(_: logging.LogRecord) -> bool:
        return False

    log.addFilter(refuse)
    try:
        yield
    finally:
        log.removeFilter(refuse)


def tell(reading: Reading, n: int, m: int, layout: str, machines: Sequence[str] | None, time_unit: str | None) -> None:
    """Log what was read. What was assumed, or left out for a reason that could be wrong, is logged as a warning."""
    size = f"{_counted(n, 'job')} on {_counted(m, 'machine')}"
    unit = f", times in {time_unit}" if time_unit else ""
    log.info("%s", printable(f"Read {source_name(reading)}: {size}, {layout}{unit}."))
    if machines:
        log.info("  Machines, in order: %s.", listing(machines, 30))
    tell_notes(reading)


def tell_notes(reading: Reading) -> None:
    """Log what has been noted since the last time."""
    for level, note in notes_of(reading):
        log.log(level, "  %s", printable(note))
    reading.notes.clear()
    reading.left_out.clear()


def notes_of(reading: Reading) -> Iterator[tuple[int, str]]:
    """Each with its logging level, and last what was left out."""
    yield from reading.notes
    for reason, things in reading.left_out.items():
        level = logging.INFO if reason in _HARMLESS or reason in reading.harmless else logging.WARNING
        yield level, f"Left out: {listing(things)} ({reason})."


def source_name(reading: Reading) -> str:
    if reading.sheet_title:
        return f"{reading.source_title}, sheet {reading.sheet_title}"
    return reading.source_title


def _counted(count: int, thing: str) -> str:
    return f"1 {thing}" if count == 1 else f"{count:,} {thing}s"
