"""The line file that `blockshop init` writes: how the sheets are read, and what is left for the planner to settle."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from textwrap import wrap
from typing import Any

from blockshop.files import layouts, routing
from blockshop.files.changeovers import families_in
from blockshop.files.formats.workbook import sheet_titles
from blockshop.files.header import with_header
from blockshop.files.options import ABOUT, Kind
from blockshop.files.parsing import parsed, table_of_source, title_of
from blockshop.files.reading import AS_IS, Reading, file_and_sheet, naming_the_source, silence, source_name
from blockshop.files.roles import Remedy, Roles
from blockshop.files.routing_lines import named_as_line, names_of_lines, routings_of
from blockshop.files.sources import read
from blockshop.files.table import Column, Table, Use
from blockshop.files.words import IN_BRACKETS, Role, is_family_name, role_of
from blockshop.planning.line_file import VERSION
from blockshop.support.errors import InputError
from blockshop.support.names import listing, name_key
from blockshop.support.text import printable

DOUBT = "# ? "

_EARLY_START = datetime(1901, 1, 1)  # so that every date counts, whenever the file is used
_OF_A_LINE = re.compile(r"(?i)(?<![^\W_])(l\d|line|linie)")
_IN_WORDS = {
    Use.NAMES: "names the jobs",
    Use.PRODUCT: "is looked up in the routing",
    Use.QUANTITY: "the quantity",
    Use.DONE: "what is finished",
    Use.BASE: "the pieces that the times are for",
    Use.DUE: "the due dates",
    Use.RELEASE: "the releases: no job starts earlier",
    Use.SETUP: "setup times",
    Use.TIMES: "times",
    Use.MACHINE: "names the machines",
    Use.STEP: "the order of the machines",
    Use.UNITS: "the units of the times",
}
_STATED = (Use.NAMES, Use.PRODUCT, Use.QUANTITY, Use.BASE, Use.DUE, Use.RELEASE)  # to hold from week to week


@dataclass
class _Sheets:
    """What the sheets of a workbook are."""

    titles: list[str] = field(default_factory=list)
    orders: str | None = None
    routings: list[str] = field(default_factory=list)  # the one that has the most of the orders' products first
    from_to: dict[str, set[str]] = field(default_factory=dict)  # each with the keys of its families
    lines: dict[str, str] = field(default_factory=dict)  # the routings by the name of a line, if there are several
    are_lines: bool = False  # as their names or a column of the orders show. They could also be older versions


def first_line_file(source: str, given: Mapping[str, Any], folder: Path) -> str:
    """`given` are keywords of `load`, and `folder` is where the file will lie."""
    if source == "-":
        raise InputError("init needs the name of a file, and cannot read standard input.")
    sheets = _sheets_of(source, given)
    found = {"sheet": sheets.orders, "routing": sheets.lines if sheets.are_lines else next(iter(sheets.routings), None)}
    options = {key: value for key, value in found.items() if value is not None} | dict(given)
    tables = _roles_in(source, options)
    keys = options | _evident_keys(tables[0])
    if "routing" in keys:
        routings = {line: _seen_from(folder, name) for line, name in routings_of(keys["routing"]).items()}
        keys["routing"] = routings.get(None, routings)
    if tables[-1].reading.line_column:
        keys["line_column"] = tables[-1].uses[Use.NAMES][0].title
    parts = [
        [
            _comment(f"The line of {Path(source).name}. Each key is a flag of blockshop solve."),
            "# To use a key that stands behind a #, take the # away.",
            f"version = {VERSION}",
        ],
        _sheet_roles(sheets, options),
        *map(_column_roles, tables),
        [_key(key, value) for key, value in keys.items()],
        _doubt_lines(sheets),
        *_doubts(tables),
        _fault(source, options, tables),
        *_about_the_line(sheets, tables),
    ]
    return "\n\n".join(filter(None, map("\n".join, parts))) + "\n"


def _seen_from(folder: Path, name: str) -> str:
    path = file_and_sheet(name)[0]
    return name.replace(str(path), Path(os.path.relpath(path, folder)).as_posix(), 1) if path else name


def _reading(source: str, **options: Any) -> Reading:
    reading = Reading(**options)
    reading.source_title = title_of(source)
    return reading


def _sheets_of(source: str, given: Mapping[str, Any]) -> _Sheets:
    """The orders and the routing are the two sheets in which the most products are found again."""
    reading = _reading(source, sheet=given.get("sheet"), encoding=given.get("encoding"), takes_any_sheet=True)
    with naming_the_source(reading):
        if not isinstance(parsed(source, reading, is_table="routing" in given), Table):
            raise InputError("It is no table of orders, and its format says what everything in it is.")
    if reading.workbook is None:
        return _Sheets()
    sheets = _Sheets(sheet_titles(reading.workbook), reading.sheet_title)
    tables: dict[str, Table] = {}
    for title in sheets.titles:
        with suppress(InputError):
            table = table_of_source(source, Reading(sheet=title))
            if families := families_in(table):
                sheets.from_to[title] = families
            else:
                tables[title] = with_header(table, Reading(), has_times=False)
    if "routing" in given:
        return sheets
    candidates = [title for title in tables if "sheet" not in given or title == sheets.orders]
    matches = {
        (orders, products): _products_found(tables[orders], tables[products], given)
        for orders in sorted(candidates, key=lambda title: title != sheets.orders)
        for products in tables
        if products != orders and _has_times(source, products)
    }
    pairs = sorted(filter(matches.get, matches), key=matches.__getitem__, reverse=True)
    if pairs:
        sheets.orders = pairs[0][0]
        sheets.routings = [products for orders, products in pairs if orders == sheets.orders]
    if len(titles := [title for title in sheets.titles if title in sheets.routings]) > 1:
        sheets.lines = dict(zip(names_of_lines(titles), titles, strict=True))
        split = named_as_line(tables[pairs[0][0]].columns)
        in_orders = set(map(name_key, split.cells if split else ())) - {""}
        sheets.are_lines = in_orders == set(map(name_key, sheets.lines)) or all(map(_OF_A_LINE.search, titles))
    return sheets


def _products_found(orders: Table, products: Table, given: Mapping[str, Any]) -> int:
    """A sheet that lists orders itself, as that of another week does, is no routing."""
    if Role.JOB in (role_of(column.name) for column in products.columns):
        return 0
    with suppress(InputError):
        product = routing.product_column(orders, products, Reading(product_column=given.get("product_column")))
        return routing.known_products(product, products)
    return 0


def _has_times(source: str, title: str) -> bool:
    reading = Reading(sheet=title, is_routing=True)
    with suppress(InputError):
        return bool(layouts.roles_in(table_of_source(source, reading), reading).stations)
    return False


def _roles_in(source: str, options: Mapping[str, Any]) -> list[Roles]:
    """Those of the orders, and those of the routing if there is one."""
    reading = _reading(source, **options, start=_EARLY_START)
    if reading.routing is not None:
        return list(routing.roles_in(source, reading.routing, reading))
    with naming_the_source(reading):
        return [layouts.roles_in(table_of_source(source, reading), reading)]


def _evident_keys(orders: Roles) -> dict[str, Any]:
    """A table with a column for each job has no header to name its row of names by."""
    keys: dict[str, Any] = {}
    for use in _STATED:
        titles = [column.title for column in orders.uses[use] if column.line.kind == "column" or use is not Use.NAMES]
        if titles:
            keys[use.value] = titles if len(titles) > 1 else titles[0]
    return keys


def _sheet_roles(sheets: _Sheets, options: Mapping[str, Any]) -> list[str]:
    roles = dict.fromkeys(sheets.titles, "not read")
    roles |= dict.fromkeys(sheets.from_to, "a from-to table, which counts once [changeover] names it")
    roles |= dict.fromkeys(sheets.routings, "another routing, which is not read")
    for line, title in routings_of(options.get("routing")).items():
        roles |= dict.fromkeys(roles.keys() & {title}, f"the routing of line {line}" if line else "the routing")
    roles |= dict.fromkeys(roles.keys() & {sheets.orders}, "the orders")
    return _table("The sheets", roles.items()) if roles else []


def _column_roles(roles: Roles) -> list[str]:
    def in_words(column: Column) -> str:
        if column in roles.doubts:
            return "? see below"
        if roles.reading.is_routing and column in roles.uses[Use.NAMES]:
            return "names the lines" if str(column.line) == roles.reading.line_column else "names the products"
        uses = [text for use, text in _IN_WORDS.items() if column in roles.uses[use]]
        return ", and ".join(uses) or f"left out: {roles.left_out.get(column, 'empty').partition(';')[0]}"

    lines = "rows" if roles.table.columns[0].line.kind == "row" else "columns"
    heading = f"The {lines} of {roles.reading.sheet_title or Path(source_name(roles.reading)).name}"
    columns = dict.fromkeys([*roles.table.columns, *(each for each in roles.doubts if isinstance(each, Column))])
    return _table(heading, [(column.title, in_words(column)) for column in columns])


def _doubt_lines(sheets: _Sheets) -> list[str]:
    if sheets.are_lines or not sheets.lines:
        return []
    why = f"{listing(sheets.lines.values())} could each be the routing of a line."
    return [DOUBT + why, f"# {_key('routing', sheets.lines)}  # in place of the above, if they are"]


def _doubts(tables: list[Roles]) -> Iterator[list[str]]:
    """A key may stand only once, so those that list several columns come last, with a line for each."""
    lists: dict[str, list[Remedy]] = {}
    for title, why, remedies in (doubt for roles in tables for doubt in roles.doubts.values()):
        lines = [DOUBT + printable(f"{title} {why}.")]
        for remedy in remedies:
            if ABOUT[remedy.option].kind is Kind.MORE:
                lists.setdefault(remedy.option, []).append(remedy)
                lines.append(f"#   See {remedy.option}, below, {remedy.condition}.")
            else:
                lines.append(f"# {_key(remedy.option, remedy.value)}  # {remedy.condition}")
        yield lines
    for option, listed in lists.items():
        yield [f"{option} = [", *(f"    # {_value(remedy.value)},  # {remedy.condition}" for remedy in listed), "]"]


def _fault(source: str, options: Mapping[str, Any], tables: list[Roles]) -> list[str]:
    """What would stop the reading even without the doubtful columns, with the keys that its message names."""
    doubtful = [doubt.title for roles in tables for doubt in roles.doubts.values()]
    try:
        with silence():
            read(source, Reading(**options, ignore=doubtful))
    except InputError as error:
        named = [flag.replace("-", "_") for flag in re.findall(r"--([a-z-]+)", str(error))]
        keys = [_key(name, True) for name in named if name in ABOUT and ABOUT[name].kind is Kind.SWITCH]
        keys += [_key("routing", "products.csv")] * ("routing" in named)
        first, *others = wrap(printable(error), 116)
        return [DOUBT + first, *(f"#   {line}" for line in others), *(f"# {key}" for key in keys)]
    return []


def _about_the_line(sheets: _Sheets, tables: list[Roles]) -> Iterator[list[str]]:
    """What no sheet says, as examples with this line's own names."""
    columns = [column for roles in tables for column in roles.left_out]
    stations = [IN_BRACKETS.sub("", station).strip() or station for station in tables[-1].stations] or ["Paint"]
    priorities = [column.title for column in columns if role_of(column.name) is Role.PRIORITY]
    families = [
        column.title
        for column in columns
        if any(keys.issuperset(map(name_key, column.cells)) for keys in sheets.from_to.values())
    ]
    families += [column.title for column in columns if is_family_name(column.name)]
    yield [
        "# If some orders count more than others, give each class its weight, or take the numbers as they are.",
        "# " + _key("weight", f"{priorities[0]}: 1=3,2=2,3=1" if priorities else "ABC: A=5,B=2,C=1"),
        "# " + _key("weight", f"{next(iter(priorities), 'Weight')}: {AS_IS}"),
    ]
    if tables[0].reading.sheet_split and (split := named_as_line(list(tables[0].left_out))):
        yield ["# To keep each order on the line that the sheet names.", "# " + _key("assigned", split.title)]
    yield ["# When the line works. Without shifts it never stops.", "# " + _key("shifts", "Mon-Fri 06:00-14:00")]
    yield [
        "# Stations that must end their work before the line closes, or that go on with it, as an oven may.",
        *("# " + _key(rule, stations[-1]) for rule in ("no_pause", "runs_on")),
    ]
    yield ["# What takes a changeover when it changes.", "# " + _key("family", next(iter(families), "Colour"))]
    yield [
        "[changeover]  # for each station that has one, a time or a from-to table",
        *(f"# {_value(stations[0])} = {_value(table)}" for table in sheets.from_to or [15]),
    ]
    yield ["[buffer]  # the places after a station", *(f"# {_value(station)} = 0" for station in stations[:-1])]
    yield [
        "[max_wait]  # the longest that a job may wait after a station",
        *(f'# {_value(station)} = "unlimited"' for station in stations[:-1]),
    ]
    yield ["[capacity]  # the jobs that a station holds at once", *(f"# {_value(station)} = 1" for station in stations)]


def _table(heading: str, rows: Iterable[tuple[str, str]]) -> list[str]:
    shown = [(printable(name, 40), role) for name, role in rows]
    width = max(len(name) for name, _ in shown)
    return [_comment(heading), *(_comment(f"  {name:{width}}  {role}") for name, role in shown)]


def _comment(text: str) -> str:
    return f"# {printable(text)}"


def _key(option: str, value: object) -> str:
    return f"{option} = {_value(value)}"


def _value(value: object) -> str:
    """JSON's text, numbers, booleans and lists are TOML's too, but that TOML has no bare DEL."""
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_value(key)} = {_value(each)}' for key, each in value.items())} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
