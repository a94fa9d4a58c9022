"""Which lines there are, and what the flags say of each: its stations, and the orders that it must run."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

from blockshop.files.cells import BLANKS
from blockshop.files.options import ABOUT, Kind, flag_of
from blockshop.files.reading import Reading, quoted
from blockshop.instances.arguments import one_for_each
from blockshop.instances.instance import Instance, changed
from blockshop.instances.several_lines import joined, line_names, on_lines
from blockshop.instances.solution import LINE_BREAK
from blockshop.planning.draft import Draft
from blockshop.planning.line_file import LINE_MARKS, Setting, listed
from blockshop.planning.stations import machine_named
from blockshop.support.errors import InputError
from blockshop.support.names import is_same_name, listing, name_key, names_in, nearest

_LIKE_A_COUNT = re.compile(r"[-+]?[\d.,]+(?:(?:-|\.\.)\d+)?")


@dataclass(frozen=True)
class Lines:
    """Both lists are empty for a single line without a name."""

    names: Sequence[str]  # of those that are planned
    known: Sequence[str]  # which flags may name: also those that only the routing or an earlier plan has

    def named(self, text: str) -> str | None:
        """Line 1 and L1 also stand for a line that is called 1."""
        spellings = (name_key(text), re.sub(r"^l(?:ine)?(?=\d)|^line", "", name_key(text)))
        return next((line for key in spellings for line in self.known if name_key(line) == key), None)

    def one_named(self, text: str, flag: str) -> str:
        if (line := self.named(text)) is None:
            hint = nearest(text, self.known, "lines") if self.known else " To plan on several, add --lines."
            raise InputError(f"{flag} names {text[:40]!r}, which is no line.{hint}")
        return line

    def split(self, text: str, exists: Callable[[str], bool]) -> tuple[str | None, str]:
        """The line and the rest of a text such as L1/Booth. What exists under its whole name is on no line."""
        for mark in () if exists(text) else re.finditer(f"[{LINE_MARKS} ]", text):
            line, rest = self.named(text[: mark.start()]), text[mark.end() :].strip()
            if line and (mark[0] != " " or exists(rest)):
                return line, rest
        return None, text


def with_lines(instance: Instance, options: Mapping[str, Any], reading: Reading) -> tuple[Instance, Lines]:
    """--lines makes equal ones of a single line, and chooses among those that a file has."""
    own = instance.lines or reading.lines_read
    options = {"lines": reading.factories} if reading.factories else options
    names = names_in(options.get("lines", own))
    is_count = len(names) == 1 and names[0].isdecimal() and "lines" in options
    if not own:
        if "lines" not in options:
            return instance, Lines((), ())
        if not is_count and all(map(_LIKE_A_COUNT.fullmatch, names)):
            raise InputError(f"--lines takes one whole number, or names such as L1,L2, and not {quoted(*names)}.")
        names = list(line_names(int(names[0]) if is_count else names))
        if len(set(map(name_key, names))) < len(names):
            raise InputError(f"--lines has names that differ only in letter case or spacing: {listing(names)}.")
        reading.say(f"Equal lines: {listing(names)}.")
        return on_lines(instance, names), Lines(names, names)
    every = Lines(own, own)
    if "lines" not in options or (is_count and int(names[0]) == len(own)):
        return instance, every
    chosen = {every.one_named(name, "--lines") for name in names}
    indices = [index for index, name in enumerate(own) if name in chosen]
    names = list(line_names(own[index] for index in indices))
    allowed = None if instance.allowed is None else instance.allowed[indices]
    parts = [instance.by_line[index] for index in indices]
    try:
        instance = joined([changed(each, part_of=None) for each in parts], names, allowed)
    except InputError as error:
        raise InputError(f"{error} --lines leaves out {listing(name for name in own if name not in chosen)}.") from None
    return instance, Lines(names, own)


def options_by_line(options: Mapping[str, Any], lines: Lines, stations: Sequence[str]) -> list[Mapping[str, Any]]:
    """For each line, the options as if it were the only one. If none names a line, each gets `options` itself."""

    def is_station(name: str) -> bool:
        with suppress(InputError):
            return machine_named("", name, stations) >= 0
        return False

    def split(name: str | None) -> tuple[str | None, str | None]:
        """A line alone, or with *, stands for all its stations."""
        if name is None or is_station(name):
            return None, name
        line, station = (whole, "") if (whole := lines.named(name)) else lines.split(name, is_station)
        return line, None if station in ("", "*") else station

    entries: dict[str, list[tuple[str | None, Any]]] = {}
    for key, value in options.items():
        if key not in ABOUT or "STATION" not in ABOUT[key].metavar or key == "setup":  # which is part of reading
            continue
        for entry in value if ABOUT[key].kind is Kind.BY_STATION else listed(value):
            line, station = split(entry.station if isinstance(entry, Setting) else str(entry))
            if station and not is_station(station):
                _refuse_unknown_line(flag_of(key), station, lines, is_station)
            needs_each = line and not station and str(ABOUT[key].metavar).startswith("STATION")
            for each in stations if needs_each else [station]:
                own = Setting(each, entry.value) if isinstance(entry, Setting) else each
                entries.setdefault(key, []).append((line, own))
    if not any(line for each in entries.values() for line, _ in each):
        return [options] * max(1, len(lines.names))
    by_line: list[Mapping[str, Any]] = []
    for name in lines.names:
        of_line = {key: [entry for line, entry in each if line in (None, name)] for key, each in entries.items()}
        by_line.append({key: value for key, value in {**options, **of_line}.items() if of_line.get(key) != []})
    return by_line


def _refuse_unknown_line(flag: str, name: str, lines: Lines, is_station: Callable[[str], bool]) -> None:
    for mark in re.finditer(f"[{LINE_MARKS}]", name):
        if is_station(name[mark.end() :]):
            lines.one_named(name[: mark.start()], flag)


def values_by_line(settings: Iterable[Setting], lines: Lines, flag: str) -> list[Any]:
    """The value for each line, or None, of an option whose settings name lines."""
    values = dict.fromkeys(lines.names or [""])
    for name, value in settings:
        values |= dict.fromkeys(values, value) if name is None else {lines.one_named(name, flag): value}
    return [values[name] for name in lines.names or [""]]


def assign(draft: Draft, column: str, lines: Lines, reading: Reading) -> None:
    """Leave each order only the lines that its cell names. One that has started stays where it is."""
    if len(lines.known) < 2:
        raise InputError("--assigned needs several lines. Add --lines with their names, or a --routing for each.")
    title = next((title for title in draft.source.carried if is_same_name(title, column)), None)
    if title is None:
        raise InputError(f"--assigned needs the name of a column as the header has it, and not {column!r}.")
    started = {draft.jobs[row].order for row in draft.frozen}
    for job in draft.jobs:
        if (cell := job.carried[title]) in BLANKS or job.order in started:
            continue
        texts = [cell] if lines.named(cell) else re.split(r"[,;/+&|]", cell)
        wanted = {lines.one_named(text.strip(), f"The {title} of {job.order}") for text in texts}
        times = [job.times_on(line) if name in wanted else None for line, name in enumerate(lines.names)]
        if not any(times):
            why = "is not among --lines" if wanted.isdisjoint(lines.names) else "has no routing for it"
            raise InputError(f"The {title} of {job.order} is {cell[:40]!r}, which {why}.")
        job.times_by_line = times
    reading.say(f"Each order runs on the line that {title} names, or with a blank on any.")


def with_sheet_split(draft: Draft, lines: Lines, split: Mapping[str, str]) -> None:
    """A column that names something else than these lines is no split."""
    of_orders = {order: lines.named(cell) for order, cell in split.items() if cell not in BLANKS}
    if draft.source.lines and of_orders and all(line in lines.names for line in of_orders.values()):
        draft.basis = replace(draft.basis, sheet_lines=[of_orders.get(str(job.order)) for job in draft.jobs])


def with_their_lines(frozen: Any, lines: Lines, jobs: Collection[str]) -> list[tuple[str | None, str]]:
    """The names in --frozen, each with its line if it has one: from L1/A, or from a list for each line, as in A,B|C."""
    if isinstance(frozen, str) and len(lines.names) > 1 and LINE_BREAK in frozen:
        frozen = list(map(names_in, frozen.split(LINE_BREAK)))
    if isinstance(frozen, list | tuple) and frozen and all(isinstance(each, list | tuple) for each in frozen):
        lists = one_for_each("--frozen", frozen, max(1, len(lines.names)), "line")
        return [(line, str(name)) for line, own in zip_longest(lines.names, lists) for name in own]
    entries = [lines.split(name, jobs.__contains__) for name in names_in(frozen)]
    for line, name in entries:
        if line and line not in lines.names:
            raise InputError(f"--frozen has {name} on {line}, which is not among the lines that are planned.")
    return entries


def put_on_lines(draft: Draft, rows: Sequence[int], stated: Mapping[int, str]) -> None:
    """Jobs that are to be frozen. An order needs no line if it has started, or if only one can make it."""
    names = draft.source.lines or ()

    def order_of(row: int) -> str | None:
        return draft.jobs[row].name if draft.source.by_piece else draft.jobs[row].order

    line_of = {order_of(row): draft.jobs[row].line for row in draft.frozen}
    for row, name in stated.items():
        if (line := line_of.setdefault(order_of(row), names.index(name))) != names.index(name):
            raise InputError(f"--frozen has {order_of(row)} on {name}, but it is on {names[line]} already.")
    for row in rows:
        job = draft.jobs[row]
        able = [line for line, times in enumerate(job.times_by_line) if times]
        if order_of(row) not in line_of and len(able) > 1:
            example = quoted(f"{names[able[0]]}/{order_of(row)}")
            raise InputError(f"--frozen must say on which line {order_of(row)} runs, as in --frozen {example}.")
        job.line = line_of.get(order_of(row), able[0])
