"""Orders on one sheet and the times of each product on another, joined by the product."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy, deepcopy
from dataclasses import replace
from itertools import chain, compress
from typing import Any, NamedTuple

from blockshop.files import layouts
from blockshop.files.cells import UNSAVED, Unsaved
from blockshop.files.header import with_header
from blockshop.files.parsing import located, table_of_source
from blockshop.files.reading import Reading, naming_the_source, notes_of, quoted, source_name
from blockshop.files.roles import (
    Remedy,
    Roles,
    Use,
    add_columns,
    add_position,
    add_setups_and_bases,
    distinct_job_names,
    doubt_base,
    drop_totals,
    job_names,
    judge_other,
    likely_names,
    refuse_doubts,
    take_evident,
    take_setups,
)
from blockshop.files.routing_lines import (
    check_names_one_line,
    check_not_misspelt,
    line_column,
    named_as_line,
    routings_of,
)
from blockshop.files.table import Column, FeatureCells, Table, TimeCells
from blockshop.files.words import NAMING, Role, role_of, telling_words, words_of
from blockshop.support.errors import InputError
from blockshop.support.names import is_same_name, listing, name_key, nearest


class _Routing(NamedTuple):
    """That of one line."""

    times: TimeCells
    rows: dict[str, int]  # of its products
    reading: Reading


def orders_with_times(source: Any, routing: Any, reading: Reading) -> TimeCells:
    orders, *tables = roles_in(source, routing, reading)
    refuse_doubts(orders, *tables)
    routings: dict[str | None, _Routing] = {}
    for line, products in zip(routings_of(routing), tables, strict=True):
        with naming_the_source(products.reading):
            routings |= _by_line(products, line)
    with naming_the_source(tables[0].reading):
        tables[0].reading.check_all_found()
    with naming_the_source(reading):
        orders.stations = _stations_on(routings, tables[0].stations)  # which are now in their order
        found = _joined(orders, routings)
    reading.lines_read = found.lines
    reading.usual_decimal = tables[0].reading.usual_decimal
    notes = dict.fromkeys(note for products in tables for note in notes_of(products.reading))
    reading.notes += [(level, f"In the routing: {note}") for level, note in notes]
    return found


def roles_in(source: Any, routing: Any, reading: Reading) -> list[Roles]:
    """Those of the orders, and those of each table of the routing, to which the flags about times apply."""
    of_orders = copy(reading)  # which shares its notes
    of_orders.machines = []
    of_orders.keep = [name for name in reading.keep if name.casefold().startswith("row")]
    with naming_the_source(of_orders):
        orders = with_header(table_of_source(source, of_orders), of_orders, has_times=False)
    reading.name = of_orders.name
    reading.sheet_title = of_orders.sheet_title
    reading.usual_unit = of_orders.usual_unit
    reading.workbook = of_orders.workbook

    of_all, as_stated = _reading_of_products(reading), copy(of_orders)
    routings = routings_of(routing)
    tables = []
    ordered = None
    for line, reference in routings.items():
        of_products = copy(of_all)  # which shares what --ignore has found
        of_products.titles, of_products.notes, of_products.left_out = [], [], {}
        reference = located(reference, "--routing", reading, of_products)
        with naming_the_source(of_products):
            table = table_of_source(reference, of_products)
            heading = with_header(table, deepcopy(of_products))
        with naming_the_source(reading):
            product = ordered.all(Use.PRODUCT)[0] if ordered else product_column(orders, heading, of_orders)
            _share_columns(orders, heading, copy(as_stated) if ordered else of_orders, of_products)
            ordered = ordered or _roles_of_orders(orders, product, of_orders)
        of_products.keep = reading.not_found(reading.keep)
        with naming_the_source(of_products):
            tables.append(_roles_of_products(table, heading, _key_column(product, heading), of_products, reading))
            if line is not None and tables[-1].reading.line_column:
                raise InputError(f"It is named as the routing of {line} alone, and has a column of lines.")
        _doubt_batch_size(ordered, tables[-1])
    assert ordered is not None
    lines = [line for line in routings if line] or _lines_in(tables[0])
    ordered.stations = _stations_on(lines, tables[0].stations)
    with naming_the_source(reading):
        take_setups(ordered, ordered.stations)
    _judge_others(ordered, lines)
    return [ordered, *tables]


def _stations_on(lines: Iterable[str | None], stations: Sequence[str]) -> list[str]:
    """What a column of the orders can be for: a station on every line, or one of a single line."""
    return [*stations, *(f"{line}/{station}" for line in lines if line for station in stations)]


def _roles_of_products(table: Table, heading: Table, key: Column | None, reading: Reading, given: Reading) -> Roles:
    """Where a column names the lines, a row goes by its line and its product together."""
    key = key or (heading.columns[0] if given.line_column else None)
    column, is_sure = line_column(heading, key, given) if key else (None, False)
    reading.job_column = str(key.line) if key else None
    if key and column and is_sure:
        reading.line_column, reading.job_column = str(column.line), [str(column.line), str(key.line)]
    elif column:
        reading.ignore = [*reading.ignore, column.title]
    roles = layouts.roles_in(table, reading)
    if column and not is_sure and not given.ignores(column.name, column.line):
        named = Remedy("line_column", column.title, "if it does")
        roles.doubt(column, "could name the only line that can make each product", named)
    return roles


def _lines_in(products: Roles) -> list[str]:
    """In its column of lines, each as it is first spelt."""
    cells = products.all(Use.NAMES)[0].cells if products.reading.line_column else ()
    spellings = {name_key(cell): cell for cell in reversed(cells)}
    return list(dict.fromkeys(spellings[name_key(cell)] for cell in cells))


def _judge_others(orders: Roles, lines: Sequence[str]) -> None:
    """A column of lines is the planner's own split, with which the plan is compared."""
    split = named_as_line(orders.free()) if len(lines) > 1 and not orders.reading.assigned else None
    if split:
        names = job_names(orders) or map(str, range(1, len(split.cells) + 1))
        orders.reading.sheet_split.update(zip(names, split.cells, strict=True))
        orders.leave_out(split, f"the solver chooses the lines; --assigned {quoted(split.title)} keeps these", True)
    for column in orders.free():
        if column.unit or column.title in orders.stations:
            orders.leave_out(column, "the times come from the routing")
        else:
            judge_other(orders, column)


def _reading_of_products(reading: Reading) -> Reading:
    return Reading(
        layout=reading.layout,
        machines=reading.machines,
        ignore=reading.not_found(reading.ignore),
        decimal=reading.decimal,
        time_unit=reading.time_unit,
        start=reading.start,
        calendar=reading.calendar,
        weight_scale=reading.weight_scale,
        as_stored=reading.as_stored,
        is_routing=True,
    )


def _share_columns(orders: Table, products: Table, of_orders: Reading, of_products: Reading) -> None:
    """Have the routing's reading look for the columns that only the routing has."""

    def is_in_routing(name: object) -> bool:
        return name is not None and not orders.column_named(name) and bool(products.column_named(name))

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
    named = orders.with_role(Role.PRODUCT)
    alike = [column for column in orders.columns if column.name and is_same_name(column.name, first.name)]
    candidates = named + (alike if role_of(first.name) is not Role.NUMBER or not named else [])
    if not candidates:
        titles = listing(column.title for column in orders.columns)
        raise InputError(f"No column is named Product. Name the one to look up with --product-column: {titles}.")
    return max(candidates, key=lambda column: known_products(column, products))


def known_products(product: Column, products: Table) -> int:
    """The number of orders whose product the routing has."""
    return _matches(product, _key_column(product, products))


def _key_column(product: Column, products: Table) -> Column | None:
    """The routing's column of products, unless they are its header."""
    candidates = [
        column
        for column in products.columns
        if column is products.columns[0] or role_of(column.name) in NAMING or is_same_name(column.name, product.name)
    ]
    best = max(candidates, key=lambda column: (is_same_name(column.title, product.title), _matches(product, column)))
    return best if _matches(product, best) else None


def _matches(product: Column, key: Column | None) -> int:
    known = set(map(name_key, set(key.cells))) if key else set()
    return sum(name_key(cell) in known for cell in product.cells)


def _roles_of_orders(orders: Table, product: Column, reading: Reading) -> Roles:
    roles = Roles(orders, reading)
    roles.give(product, Use.PRODUCT)
    drop_totals(roles, orders.columns[:1])
    if not roles.one(Use.NAMES) and (names := _likely_names(roles, product)):
        roles.give(names, Use.NAMES)
    add_position(roles)
    take_evident(roles)
    return roles


def _likely_names(roles: Roles, product: Column) -> Column | None:
    """The product names the jobs only if no other column does, and if no product is ordered twice."""
    if role_of(product.name) is Role.JOB:
        return product
    found = likely_names(roles)
    if found and role_of(found.name) is Role.JOB:
        return found
    first = roles.table.columns[0]
    is_order_number = first in roles.free() and all(cell.isdecimal() and len(cell) > 4 for cell in first.cells)
    ids = [column for column in (first if is_order_number else None, found) if column]
    candidates = [*(column for column in ids if role_of(column.name) in (None, Role.NUMBER)), product]
    return next(filter(Column.is_distinct, candidates), None)


def _doubt_batch_size(orders: Roles, products: Roles) -> None:
    """A routing's batch size divides its times only if the orders count pieces, and not batches."""
    base, quantity = products.one(Use.BASE), orders.one(Use.QUANTITY)
    counts_pieces = quantity and {"batches", "lots"}.isdisjoint(words_of(quantity.name))
    if base and base in products.evident and role_of(base.name) is Role.QUANTITY and not counts_pieces:
        doubt_base(products, base)


def _by_line(products: Roles, line: str | None) -> dict[str | None, _Routing]:
    times = layouts.cells_by_roles(products)
    if times.jobs is None:
        raise InputError("No column names the products. Give it a header such as Product.")
    rows = {name: row for row, name in enumerate(times.jobs)}
    if not (lines := _lines_in(products)):
        return {line: _Routing(times, rows, products.reading)}
    routings = {name_key(each): _Routing(times, {}, products.reading) for each in lines}
    column, key = products.all(Use.NAMES)
    for index, (cell, product) in enumerate(zip(column.cells, key.cells, strict=True)):
        place = products.table.place(index, column)
        check_names_one_line(cell, lines, place)
        if routings[name_key(cell)].rows.setdefault(product, rows[f"{cell}/{product}"]) != rows[f"{cell}/{product}"]:
            raise InputError(f"The product {product[:40]!r} is repeated for the line in {place}.")
    return {each: routings[name_key(each)] for each in lines}


def _joined(orders: Roles, routings: Mapping[str | None, _Routing]) -> TimeCells:
    """With the machines of the lines side by side. Where a line cannot make an order, its times are 0."""
    (product,) = orders.all(Use.PRODUCT)
    first = next(iter(routings.values())).times
    m = first.size[1]
    title = " and ".join(dict.fromkeys(source_name(each.reading) for each in routings.values()))
    rows = _rows_of_products(orders.table, product, [each.rows for each in routings.values()], title)
    parts = list(zip(routings.values(), rows, strict=True))
    times = [[["0"] * m if row is None else each.times.by_job[row] for row in own] for each, own in parts]

    def place(job: int, machine: int) -> str:
        routing, own_rows = parts[machine // m]
        return f"{source_name(routing.reading)}, {routing.times.place(own_rows[job] or 0, machine % m)}"

    found = TimeCells(
        layout="a row for each order",
        by_job=[list(chain(*each)) for each in zip(*times, strict=True)],
        place=place,
        jobs=distinct_job_names(orders),
        machines=first.machines,
        units=[unit or each.reading.usual_unit for each, _ in parts for unit in each.times.units or ()],
        lines=[line for line in routings if line],
        allowed=[[row is not None for row in own] for own in rows],
    )
    orders.reading.say(f"Times: {title}, by {product.title}.")
    for title, (routing, own_rows) in zip(found.lines, parts, strict=False):
        lacking = list(dict.fromkeys(cell for cell, row in zip(product.cells, own_rows, strict=True) if row is None))
        elsewhere = set(chain(product.cells, *(each.rows for each, _ in parts if each is not routing)))
        check_not_misspelt(lacking, routing.rows.keys() - elsewhere, title)
        orders.reading.say(f"Line {title} can make every product{f' but {listing(lacking)}' if lacking else ''}.")
    add_columns(found, orders, orders.table.cells_of)
    of_orders = TimeCells("", (), place)  # by the indices of `_stations_on`
    add_setups_and_bases(of_orders, orders, lambda column, _: orders.table.cells_of(column))
    for line, (routing, own_rows) in enumerate(parts):
        _check_alike(routing, parts[0][0])
        for name in ("setups", "bases"):
            own = [(at, _of_each_order(cells, routing, own_rows)) for at, cells in getattr(routing.times, name)]
            shared = [each for each in getattr(of_orders, name) if each[0] < m]
            named = [each for each in of_orders.setups if each[0] // m == line + 1 and name == "setups"]
            getattr(found, name).extend((line * m + at % m, cells) for at, cells in (*own, *shared, *named))
    for feature in first.features:
        columns = [_of_each_order(each.times.features[feature], each, own) for each, own in parts]
        found.features[feature] = _from_any_line(columns, found.allowed, must_agree=True)
    for index in range(len(first.carried)):
        columns = [_of_each_order(each.times.carried[index], each, own) for each, own in parts]
        found.carried.append(_from_any_line(columns, found.allowed, must_agree=False))
    return found


def _of_each_order(cells: FeatureCells, routing: _Routing, rows: Sequence[int | None]) -> FeatureCells:
    return replace(
        cells,
        cells=["" if row is None else cells.cells[row] for row in rows],
        place=lambda job: f"{source_name(routing.reading)}, {cells.place(rows[job] or 0)}",
    )


def _from_any_line(columns: list[FeatureCells], allowed: Sequence[Sequence[bool]], must_agree: bool) -> FeatureCells:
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


def _check_alike(routing: _Routing, first: _Routing) -> None:
    def columns(times: TimeCells) -> list[str]:
        stations = times.machines or map(str, range(1, times.size[1] + 1))
        return [*stations, *(cells.title for cells in (*times.features.values(), *times.carried))]

    own, wanted = columns(routing.times), columns(first.times)
    if list(map(telling_words, own)) != list(map(telling_words, wanted)):
        raise InputError(
            f"{source_name(routing.reading)} has {listing(own)}, and {source_name(first.reading)} has "
            f"{listing(wanted)}. Lines have the same stations in the same order, if need be with times of 0."
        )


def _rows_of_products(
    orders: Table, product: Column, known: Sequence[dict[str, int]], title: str
) -> list[list[int | None]]:
    """[line][order]: the row of its product, if there is one. The exact name wins over one that looks the same."""
    rows = []
    for exact in known:
        alike = {name_key(name): row for name, row in exact.items()}
        rows.append([exact.get(cell, alike.get(name_key(cell))) for cell in product.cells])
    for index, cell in enumerate(product.cells):
        if all(own[index] is None for own in rows):
            place = orders.place(index, product)
            if isinstance(cell, Unsaved):
                raise InputError(f"The product in {place} {UNSAVED}")
            if not cell:
                raise InputError(f"The product in {place} is blank. Fill it in, or leave its row out with --ignore.")
            hint = nearest(cell, chain(*known), "products")
            raise InputError(f"The product {cell[:40]!r} in {place} is not in {title}.{hint}")
    return rows
