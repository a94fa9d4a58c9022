"""Orders on one sheet and the times of each product on another, joined by the product."""

from collections.abc import Sequence
from copy import copy, deepcopy
from dataclasses import replace
from itertools import chain, compress
from operator import not_
from typing import Any, NamedTuple

from blockshop.files import evidence, layouts, routing_lines
from blockshop.files.header import with_header
from blockshop.files.parsing import located, table_of_source
from blockshop.files.reading import Reading, naming_the_source, notes_of, quoted, source_name
from blockshop.files.roles import Remedy, Roles, refuse_doubts
from blockshop.files.table import Column, Found, Table, Use, check_distinct, spellings_of, with_role
from blockshop.files.words import NAMING, Role, says, telling_words
from blockshop.support.errors import InputError
from blockshop.support.names import is_same_name, listing, name_key, nearest

_FOR_BOTH = ("layout", "machines", "decimal", "time_unit", "start", "calendar", "weight_scale", "as_stored")
_OF_PRODUCTS = (Use.WEIGHT, Use.FAMILY, Use.CARRIED)  # what a routing may say beside the times


class _Routing(NamedTuple):
    """That of one line."""

    line: str | None
    roles: Roles
    rows: dict[str, int]  # of its products

    def rows_of(self, products: Sequence[str]) -> list[int | None]:
        """The exact name wins over one that looks the same."""
        alike = {name_key(name): row for name, row in self.rows.items()}
        return [self.rows.get(name, alike.get(name_key(name))) for name in products]


def orders_with_times(source: Any, routing: Any, reading: Reading) -> Found:
    orders, *tables = roles_in(source, routing, reading)
    refuse_doubts(orders, *tables)
    routings: list[_Routing] = []
    for line, products in zip(routing_lines.routings_of(routing), tables, strict=True):
        with naming_the_source(products.reading):
            routings += _by_line(products, line)
    with naming_the_source(tables[0].reading):
        tables[0].reading.check_all_found()
    with naming_the_source(reading):
        _join(orders, routings)
    reading.lines_read = list(orders.allowed)
    reading.usual_decimal = tables[0].reading.usual_decimal
    notes = dict.fromkeys(note for products in tables for note in notes_of(products.reading))
    reading.notes += [(level, f"In the routing: {note}") for level, note in notes]
    return orders


def roles_in(source: Any, routing: Any, reading: Reading) -> list[Roles]:
    """Those of the orders, and those of each table of the routing, to which the flags about times apply."""
    with naming_the_source(reading):
        orders = with_header(table_of_source(source, reading), reading, has_times=False)
    of_all = Reading(**{option: getattr(reading, option) for option in _FOR_BOTH}, is_routing=True)
    of_all.ignore = reading.not_found(reading.ignore)
    routings = routing_lines.routings_of(routing)
    sheets: list[Roles] = []
    for line, reference in routings.items():
        of_orders, of_products = copy(reading), copy(of_all)  # which share their notes, or what --ignore has found
        of_products.titles, of_products.notes, of_products.left_out = [], [], {}
        reference = located(reference, "--routing", reading, of_products)
        with naming_the_source(of_products):
            table = table_of_source(reference, of_products)
            heading = with_header(table, deepcopy(of_products))
        _share_options(orders, heading, of_orders, of_products)
        with naming_the_source(reading):
            sheets = sheets or [_roles_of_orders(orders, product_column(orders, heading, of_orders), of_orders)]
        of_products.keep = reading.not_found(reading.keep)
        with naming_the_source(of_products):
            sheets.append(_roles_of_products(table, heading, sheets[0], of_products))
            if line is not None and of_products.line_column:
                raise InputError(f"It is named as the routing of {line} alone, and has a column of lines.")
    with naming_the_source(reading):
        _judge_others(sheets[0], list(filter(None, routings)) or _lines_in(sheets[1]), sheets[1].stations)
    return sheets


def _roles_of_products(table: Table, heading: Table, orders: Roles, reading: Reading) -> Roles:
    """Where a column names the lines, a row goes by its line and its product together."""
    given = orders.reading
    key = _key_column(orders.uses[Use.PRODUCT][0], heading) or (heading.columns[0] if given.line_column else None)
    column, is_sure = routing_lines.line_column(heading, key, given) if key else (None, False)
    reading.job_column = str(key.line) if key else None
    if key and column and is_sure:
        reading.line_column, reading.job_column = str(column.line), [str(column.line), str(key.line)]
    elif column:
        reading.ignore = [*reading.ignore, column.title]
    roles = layouts.roles_in(table, reading)
    if column and not is_sure and not given.ignores(column.name, column.line):
        named = Remedy("line_column", column.title, "if it does")
        roles.doubt(column, "could name the only line that can make each product", named)
    # A routing's batch size divides its times only if the orders count pieces, and not batches.
    base, quantity = roles.one(Use.BASE), orders.one(Use.QUANTITY)
    if base and base.is_evident and base.role is Role.QUANTITY and (not quantity or says(quantity.name, "batches")):
        evidence.doubt_base(roles, base)
    return roles


def _lines_in(products: Roles) -> list[str]:
    """In its column of lines, each as it is first spelt."""
    return list(spellings_of(products.uses[Use.NAMES][0].cells).values()) if products.reading.line_column else []


def _judge_others(orders: Roles, lines: Sequence[str], stations: Sequence[str]) -> None:
    """A column of setups may be for a station of a single line. One of lines is the planner's own split."""
    orders.stations = [*stations, *(f"{line}/{station}" for line in lines for station in stations)]
    evidence.take_setups(orders)
    if len(lines) > 1 and not orders.reading.assigned and (split := routing_lines.named_as_line(orders.free())):
        names = orders.names() or map(str, range(1, len(split.cells) + 1))
        orders.reading.sheet_split.update(zip(names, split.cells, strict=True))
        orders.leave_out(split, f"the solver chooses the lines; --assigned {quoted(split.title)} keeps these", True)
    for column in orders.free():
        if column.unit or column.title in orders.stations:
            orders.leave_out(column, "the times come from the routing")
        else:
            evidence.judge_other(orders, column)


def _share_options(orders: Table, products: Table, of_orders: Reading, of_products: Reading) -> None:
    """Have the routing's reading look for the machines, and for the columns that only the routing has."""

    def is_in_routing(name: object) -> bool:
        return name is not None and not orders.column_named(name) and bool(products.column_named(name))

    of_orders.machines, of_orders.keep = [], [name for name in of_orders.keep if name.casefold().startswith("row")]
    if of_orders.base_quantity is not None:
        of_products.base_quantity = 1  # so that the routing looks for none of its own
    for option in ("family", "weight", "colour_by", "base_quantity"):
        name = getattr(of_orders, option)
        is_base = option == "base_quantity" and isinstance(name, str) and not name.isdecimal()
        if is_in_routing(name) or (is_base and products.column_named(name)):
            setattr(of_products, option, name)
            setattr(of_orders, option, 1 if is_base else None)
    of_products.carry = list(filter(is_in_routing, of_orders.carry))
    of_orders.carry = [name for name in of_orders.carry if name not in of_products.carry]
    of_products.setup = [entry for entry in of_orders.setup if is_in_routing(entry.rpartition("=")[2])]
    of_orders.setup = [entry for entry in of_orders.setup if entry not in of_products.setup]


def product_column(orders: Table, products: Table, reading: Reading) -> Column:
    """Of the columns with a name such as Product or SKU, or else with that of the routing's first, the best match."""
    if reading.product_column is not None:
        return orders.find(reading.product_column, "--product-column")
    first = products.columns[0]
    named = with_role(orders.columns, Role.PRODUCT)
    alike = [column for column in orders.columns if column.name and is_same_name(column.name, first.name)]
    candidates = named + (alike if first.role is not Role.NUMBER or not named else [])
    if not candidates:
        titles = listing(column.title for column in orders.columns)
        raise InputError(f"No column is named Product. Name the one to look up with --product-column: {titles}.")
    return max(candidates, key=lambda column: known_products(column, products))


def known_products(product: Column, products: Table) -> int:
    """The number of orders whose product the routing has."""
    return _matches(product, _key_column(product, products))


def _key_column(product: Column, products: Table) -> Column | None:
    """The routing's column of products, unless they are its header."""
    first, *others = products.columns
    candidates = [first, *(it for it in others if it.role in NAMING or is_same_name(it.name, product.name))]
    best = max(candidates, key=lambda column: (is_same_name(column.title, product.title), _matches(product, column)))
    return best if _matches(product, best) else None


def _matches(product: Column, key: Column | None) -> int:
    known = set(map(name_key, set(key.cells))) if key else set()
    return sum(name_key(cell) in known for cell in product.cells)


def _roles_of_orders(orders: Table, product: Column, reading: Reading) -> Roles:
    roles = Roles(orders, reading, "a row for each order")
    roles.give(product, Use.PRODUCT)
    evidence.drop_totals(roles, orders.columns[:1])
    if not roles.one(Use.NAMES) and (names := _likely_names(roles, product)):
        roles.give(names, Use.NAMES)
    evidence.add_position(roles)
    evidence.take_evident(roles)
    return roles


def _likely_names(roles: Roles, product: Column) -> Column | None:
    """The product names the jobs only if no other column does, and if no product is ordered twice."""
    found = product if product.role is Role.JOB else evidence.likely_names(roles)
    if found and found.role is Role.JOB:
        return found
    first = roles.table.columns[0]
    is_order_number = first in roles.free() and all(cell.isdecimal() and len(cell) > 4 for cell in first.cells)
    ids = [it for it in (first if is_order_number else None, found) if it and it.role in (None, Role.NUMBER)]
    return next(filter(Column.is_distinct, [*ids, product]), None)


def _by_line(products: Roles, line: str | None) -> list[_Routing]:
    layouts.finish(products)
    if products.names("product") is None:
        raise InputError("No column names the products. Give it a header such as Product.")
    first, key = products.uses[Use.NAMES][0], products.uses[Use.NAMES][-1]
    if not (lines := _lines_in(products)):
        check_distinct("product name", key.cells, key.place)
        return [_Routing(line, products, {name: row for row, name in enumerate(key.cells)})]
    routings = {name_key(each): _Routing(each, products, {}) for each in lines}
    for row, (cell, name) in enumerate(zip(first.cells, key.cells, strict=True)):
        routing_lines.check_names_one_line(cell, lines, first.place(row))
        if routings[name_key(cell)].rows.setdefault(name, row) != row:
            raise InputError(f"The product {name[:40]!r} is repeated for the line in {first.place(row)}.")
    return list(routings.values())


def _join(orders: Roles, routings: list[_Routing]) -> None:
    """Give the orders the routings' columns. Where a line cannot make an order, its times are 0."""
    (product,) = orders.uses[Use.PRODUCT]
    product.check_filled("product")
    rows = [routing.rows_of(product.cells) for routing in routings]
    allowed = [[row is not None for row in own] for own in rows]
    title = " and ".join(dict.fromkeys(source_name(routing.roles.reading) for routing in routings))
    for job, (name, *may_make) in enumerate(zip(product.cells, *allowed, strict=True)):
        if not any(may_make):
            hint = nearest(name, chain(*(routing.rows for routing in routings)), "products")
            raise InputError(f"The product {name[:40]!r} in {product.place(job)} is not in {title}.{hint}")
    orders.reading.say(f"Times: {title}, by {product.title}.")
    others: dict[Use, list[list[Column]]] = {use: [] for use in _OF_PRODUCTS}  # [line][column]
    for routing, own_rows, may_make in zip(routings, rows, allowed, strict=True):
        line, products, source = routing.line, routing.roles, f"{source_name(routing.roles.reading)}, "
        _check_alike(products, routings[0].roles)
        for column, station in zip(products.uses[Use.TIMES], routings[0].roles.stations, strict=True):
            times = replace(column.only(own_rows, source=source), unit=column.unit or products.reading.usual_unit)
            times.cells = [cell if is_made else "0" for cell, is_made in zip(times.cells, may_make, strict=True)]
            orders.attach(times, station, f"{line}/{station}")
            orders.uses[Use.TIMES].append(times)
        for use, by_line in others.items():
            by_line.append([column.only(own_rows, source=source) for column in products.uses[use]])
        if line:
            orders.allowed[line] = may_make
            lacking = list(dict.fromkeys(compress(product.cells, map(not_, may_make))))
            elsewhere = set(chain(product.cells, *(each.rows for each in routings if each is not routing)))
            routing_lines.check_not_misspelt(lacking, routing.rows.keys() - elsewhere, line)
            orders.reading.say(f"Line {line} can make every product{f' but {listing(lacking)}' if lacking else ''}.")
    for use, by_line in others.items():
        for columns in zip(*by_line, strict=True):
            orders.uses[use].append(_from_any_line(columns, allowed, must_agree=use is not Use.CARRIED))


def _from_any_line(columns: Sequence[Column], allowed: Sequence[Sequence[bool]], must_agree: bool) -> Column:
    """What a routing says of a product beside its times, such as its family, is the same on every line."""
    sources = []
    for job, may_make in enumerate(zip(*allowed, strict=True)):
        first, *others = compress(columns, may_make)
        sources.append(first)
        for other in others if must_agree else ():
            if not is_same_name(first.cells[job], other.cells[job]):
                raise InputError(f"The cells in {first.place(job)} and in {other.place(job)} must be the same.")
    cells = [source.cells[job] for job, source in enumerate(sources)]
    return replace(columns[0], cells=cells, place=lambda job: sources[job].place(job))


def _check_alike(products: Roles, first: Roles) -> None:
    def names(roles: Roles) -> list[str]:
        return [column.name or "?" for use in (Use.TIMES, *_OF_PRODUCTS) for column in roles.uses[use]]

    own, wanted = names(products), names(first)
    if list(map(telling_words, own)) != list(map(telling_words, wanted)):
        raise InputError(
            f"{source_name(products.reading)} has {listing(own)}, and {source_name(first.reading)} has "
            f"{listing(wanted)}. Lines have the same stations in the same order, if need be with times of 0."
        )
