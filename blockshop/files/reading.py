"""One reading of one file: what the user has settled about it, and what there is to tell them."""

import logging
import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from numbers import Integral
from pathlib import Path
from typing import Any

from blockshop.files.options import ABOUT, Options, flag_of
from blockshop.instances.calendar import Calendar
from blockshop.instances.units import SECONDS_IN
from blockshop.problem.objective import Objective
from blockshop.support.errors import InputError, unknown, whole_number
from blockshop.support.names import is_same_name, listing, names_in, nearest
from blockshop.support.text import as_list, printable

CHOICES = {"layout": ABOUT["layout"].metavar, "decimal": ABOUT["decimal"].metavar, "time_unit": tuple(SECONDS_IN)}
_SINGLE_COLUMNS = ("due", "weight", "release", "family", "done", "product_column", "line_column", "assigned")
COLUMN_OPTIONS = (*_SINGLE_COLUMNS, "carry")
AS_IS = "as is"

log = logging.getLogger("blockshop.instances")  # the name that the manual gives

_WEIGHT_SCALE = re.compile(rf"(?is)(.+?) *: *({AS_IS}|[^:=]*=.*?) *")


class Unsettled(InputError):
    """Columns or rows whose role is in doubt. The message names their files itself."""


@dataclass(kw_only=True)
class Reading(Options):
    """The keywords of `load`, and the notes that the readers add."""

    objective: str | None = None
    family: Any = None  # one column. Where stations have families of their own, all their columns are carried instead
    machines: Sequence[str] = ()
    setup: Sequence[str] = ()
    ignore: Sequence[str] = ()
    keep: Sequence[str] = ()
    carry: Sequence[str] = ()
    colour_by: str | None = None  # a column that a chart needs, and that is carried for it
    start: datetime | None = None  # of the plan
    calendar: Calendar | None = None
    side_sheets: Sequence[str] = ()  # that other flags name, and that hold no orders
    takes_any_sheet: bool = False  # of several that could be meant, as a first look at a workbook does
    is_routing: bool = False  # so that its rows are products
    as_stored: bool = False  # whether to read as the releases up to 0.2.0 did, whose sweeps then go on
    weight_scale: str | None = None  # what follows the column in --weight: AS_IS, or as in A=5,B=2

    name: str = field(default="", init=False)  # for the instance
    source_title: str = field(default="", init=False)  # for messages
    sheet_title: str = field(default="", init=False)
    usual_decimal: str = field(default="point", init=False)  # in this kind of file
    usual_unit: str | None = field(default=None, init=False)  # that a title gives for all the times
    titles: list[str] = field(default_factory=list, init=False)  # and comments, above the table
    notes: list[tuple[int, str]] = field(default_factory=list, init=False)  # each with its logging level
    left_out: dict[tuple[int, str], list[str]] = field(default_factory=dict, init=False)  # by level and reason
    is_frame: bool = field(default=False, init=False)  # which says itself whether it has a header
    has_comments: bool = field(default=False, init=False)  # whether this kind of file can have any
    workbook: bytes | None = field(default=None, init=False)  # for its other sheets
    has_names: bool = field(default=True, init=False)  # or else the jobs go by their rows
    finished: dict[str, int] = field(default_factory=dict, init=False)  # the pieces of each order, where it is stated
    counts_open_pieces: bool = field(default=False, init=False)  # whether a quantity leaves the finished ones out
    factories: int | None = field(default=None, init=False)  # the equal lines that a benchmark's file states
    lines_read: Sequence[str] = field(default=(), init=False)  # that the routing names, be it only one
    sheet_split: dict[str, str] = field(default_factory=dict, init=False)  # each order's line, which binds nothing
    _found: set[str] = field(default_factory=set, init=False)

    def __post_init__(self) -> None:
        for option, choices in CHOICES.items():
            if getattr(self, option) not in (None, *choices):
                raise unknown(option.replace("_", " "), getattr(self, option), choices)
        if self.objective is not None:
            self.objective = Objective.of(self.objective).name
        if self.header is not None:
            whole_number("header", self.header)
        if isinstance(self.family, list):
            columns = [_column_name("family", column) for _, column in self.family]
            is_by_station = any(station is not None for station, _ in self.family)
            self.family = None if is_by_station or not columns else columns[-1]
            self.carry = list(dict.fromkeys([*names_in(self.carry), *(map(str, columns) if is_by_station else ())]))
        for option in _SINGLE_COLUMNS:
            setattr(self, option, _column_name(option, getattr(self, option)))
        if found := _WEIGHT_SCALE.fullmatch(self.weight or ""):
            self.weight, self.weight_scale = found.groups()
        if self.day_first and self.month_first:
            raise InputError("--day-first and --month-first contradict each other. Give one.")
        self.machines, self.ignore, self.keep = map(names_in, (self.machines, self.ignore, self.keep))
        self.carry, self.setup = names_in(self.carry), names_in(self.setup)
        self.carry += [self.assigned] if self.assigned else []

    @property
    def needs_due(self) -> bool:
        return self.objective is not None and Objective.of(self.objective).needs_due

    def can_do_without(self, option: str) -> bool:
        """Whether what an option names changes no schedule, and neither the option nor the objective asks for it."""
        uses_weights = Objective.of(self.objective or "makespan").uses_weights
        needed = {"due": self.objective is None or self.needs_due, "weight": uses_weights}
        return not needed.get(option, True) and getattr(self, option) is None

    def say(self, note: str) -> None:
        self.notes.append((logging.INFO, note))

    def warn(self, note: str) -> None:
        """Note something that the user should check."""
        self.notes.append((logging.WARNING, note))

    def leave_out(self, what: object, reason: str, is_harmless: bool = False) -> None:
        level = logging.INFO if is_harmless else logging.WARNING
        self.left_out.setdefault((level, reason), []).append(printable(what, 40))

    def ignores(self, *names: object) -> bool:
        """Whether --ignore lists the row or column that goes by these names."""
        return self._lists(self.ignore, names)

    def keeps(self, *names: object) -> bool:
        return self._lists(self.keep, names)

    def calls_machine(self, *names: object) -> bool:
        """Whether --keep or --machines says that this column holds times."""
        return self.keeps(*names) or self._lists(self.machines, names)

    def not_found(self, names: Iterable[str]) -> list[str]:
        """Those of the names in --ignore or --keep that no row or column has had so far."""
        return [name for name in names if name not in self._found]

    def check_all_found(self) -> None:
        for option, names in (("ignore", self.ignore), ("keep", self.keep)):
            for name in self.not_found(names):
                raise InputError(f"--{option} names {name!r}, but no row or column of the table is called that.")

    def refuse(self, options: Iterable[str], why: str) -> None:
        """Refuse options that would have no effect on this file."""
        for option in options:
            if getattr(self, option) not in (None, []):
                raise InputError(f"{flag_of(option)} does not apply: {why}.")

    def _lists(self, listed: Sequence[str], names: Sequence[object]) -> bool:
        found = {entry for entry in listed for name in names if is_same_name(entry, name)}
        self._found |= found
        return bool(found)


def chosen(names: Sequence[str], choice: str | int | None, what: str, flag: str = "--pick") -> int:
    """The index of the one among several that the user chose, by name or by number from 1."""
    if choice is None and len(names) == 1:
        return 0
    for index, candidate in enumerate([*names, *range(1, len(names) + 1)]):
        if choice is not None and is_same_name(choice, candidate):
            return index % len(names)
    problem = f"It holds {len(names)} {what}s" if choice is None else f"It holds no {what} {choice!r}"
    hint = "" if choice is None else nearest(choice, names)
    raise InputError(f"{problem}.{hint} Choose one with {flag}, by name or by number: {listing(names, 40)}.")


def one_named(name: str, flag: str, known: Collection[str]) -> str:
    """The one of the known names that a flag means."""
    for each in known:
        if is_same_name(name, each):
            return each
    raise InputError(f"{flag} names {name!r}, which is none of {listing(known)}.{nearest(name, known)}")


def quoted(*names: object) -> str:
    """One or more names as they are typed after a flag that takes a list."""
    return as_argument(as_list(" ".join(str(name).split()) for name in names))


def as_argument(text: object) -> str:
    """As it is typed in a shell."""
    if re.fullmatch(r"[\w,./]+", str(text)) and not str(text).endswith("."):
        return str(text)
    return f"'{text}'" if '"' in str(text) else f'"{text}"'


def _column_name(option: str, given: object) -> str | None:
    if given is not None and not isinstance(given, str | Integral):
        raise InputError(
            f"{option} must name a column, and is a {type(given).__name__}. "
            "Put the values in a column, or give them to blockshop.Instance."
        )
    return None if given is None else str(given)


@contextmanager
def naming_the_source(reading: Reading) -> Iterator[None]:
    """Put the name of the file, and of its sheet, before the message of an `InputError`."""
    try:
        yield
    except Unsettled:
        raise
    except InputError as error:
        raise InputError(printable(f"{source_name(reading)}: {error}")) from None


@contextmanager
def silence() -> Iterator[None]:
    """Within it, nothing is told."""
    was_silent, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = was_silent


def tell_notes(reading: Reading) -> None:
    """Log what has been noted since the last time."""
    for level, note in notes_of(reading):
        log.log(level, "  %s", printable(note))
    reading.notes.clear()
    reading.left_out.clear()


def notes_of(reading: Reading) -> Iterator[tuple[int, str]]:
    """Each with its logging level, and last what was left out."""
    yield from reading.notes
    for (level, reason), things in reading.left_out.items():
        yield level, f"Left out: {listing(things)} ({reason})."


def source_name(reading: Reading) -> str:
    return reading.source_title + (f", sheet {reading.sheet_title}" if reading.sheet_title else "")


def file_and_sheet(name: str, folder: Path = Path()) -> tuple[Path | None, str | None]:
    """The file that exists under a name such as line.csv or week.xlsx:Products, and the sheet in that name."""
    before, _, sheet = name.rpartition(":")
    for file, its_sheet in ((name, None), (before, sheet)):
        path = folder / os.path.expanduser(file)  # noqa: PTH111
        if file and os.path.exists(path) and not os.path.isdir(path):  # noqa: PTH110, PTH112
            return path, its_sheet
    return None, None
