"""Orders on one sheet and the times of each product on another, joined by the product."""

from collections.abc import Sequence
from copy import copy, deepcopy
from dataclasses import replace
from typing import Any

from blockshop.files import layouts
from blockshop.files.cells import UNSAVED, Unsaved
from blockshop.files.header import with_header
from blockshop.files.parsing import located, table_of_source
from blockshop.files.reading import Reading, naming_the_source, notes_of, source_name
from blockshop.files.roles import (
    Roles,
    Use,
    add_columns,
    add_position,
    add_setups_and_bases,
    distinct_job_names,
    doubt_base,
    drop_totals,
    judge_other,
    likely_names,
    refuse_doubts,
    take_evident,
    take_setups,
)
from blockshop.files.table import Column, FeatureCells, Table, TimeCells
from blockshop.files.words import NAMING, Role, role_of, words_of
from blockshop.support.errors import InputError
from blockshop.support.names import is_same_name, listing, name_key, nearest


def orders_with_times(source: Any, routing: Any, reading: Reading) -> TimeCells:
    orders, products = roles_in(source, routing, reading)
    refuse_doubts(orders, products)
    with naming_the_source(products.reading):
        times = layouts.cells_by_roles(products)
        products.reading.check_all_found()
        if times.jobs is None:
            raise InputError("No column names the products. Give it a header such as Product.")
    with naming_the_source(reading):
        orders.stations = products.stations
        found = _joined(orders, times, products.reading)
    reading.usual_decimal = products.reading.usual_decimal
    reading.notes += [(level, f"In the routing: {note}") for level, note in notes_of(products.reading)]
    return found


def roles_in(source: Any, routing: Any, reading: Reading) -> tuple[Roles, Roles]:
    """Those of the orders and those of the routing, to which the flags about times apply."""
    of_orders = copy(reading)  # which shares its notes
    of_orders.machines = []
    of_orders.keep = [name for name in reading.keep if name.casefold().startswith("row")]
    with naming_the_source(of_orders):
        orders = with_header(table_of_source(source, of_orders), of_orders, has_times=False)
    reading.name = of_orders.name
    reading.sheet_title = of_orders.sheet_title
    reading.usual_unit = of_orders.usual_unit
    reading.workbook = of_orders.workbook

    of_products = _reading_of_products(reading)
    routing = located(routing, "--routing", reading, of_products)
    with naming_the_source(of_products):
        table = table_of_source(routing, of_products)
        heading = with_header(table, deepcopy(of_products))
    with naming_the_source(reading):
        product = product_column(orders, heading, of_orders)
    _share_columns(orders, heading, of_orders, of_products)
    if key := _key_column(product, heading):
        of_products.job_column = str(key.line)
    with naming_the_source(reading):
        ordered = _roles_of_orders(orders, product, of_orders)
    of_products.keep = reading.not_found(reading.keep)
    with naming_the_source(of_products):
        products = layouts.roles_in(table, of_products)
    with naming_the_source(reading):
        take_setups(ordered, products.stations)
    for column in ordered.free():
        if column.unit or column.title in products.stations:
            ordered.leave_out(column, "the times come from the routing")
        else:
            judge_other(ordered, column)
    _doubt_batch_size(ordered, products)
    return ordered, products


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


def _joined(orders: Roles, products: TimeCells, of_products: Reading) -> TimeCells:
    title = source_name(of_products)
    (product,) = orders.all(Use.PRODUCT)
    rows = _rows_of_products(orders.table, product, products.jobs or (), title)

    def of_each_order(cells: FeatureCells) -> FeatureCells:
        return replace(cells, place=lambda row: f"{title}, {cells.place(row)}").only(rows)

    found = TimeCells(
        layout="a row for each order",
        by_job=[products.by_job[row] for row in rows],
        place=lambda job, machine: f"{title}, {products.place(rows[job], machine)}",
        jobs=distinct_job_names(orders),
        machines=products.machines,
        units=[unit or of_products.usual_unit for unit in products.units or ()],
        setups=[(machine, of_each_order(cells)) for machine, cells in products.setups],
        bases=[(machine, of_each_order(cells)) for machine, cells in products.bases],
    )
    orders.reading.say(f"Times: {title}, by {product.title}.")
    add_columns(found, orders, orders.table.cells_of)
    add_setups_and_bases(found, orders, lambda column, _: orders.table.cells_of(column))
    found.features |= {feature: of_each_order(cells) for feature, cells in products.features.items()}
    found.carried += map(of_each_order, products.carried)
    return found


def _rows_of_products(orders: Table, product: Column, known: Sequence[str], title: str) -> list[int]:
    """For each order, the row of its product in the routing. The exact name wins over one that looks the same."""
    exact = {name: row for row, name in enumerate(known)}
    alike = {name_key(name): row for row, name in enumerate(known)}
    rows = []
    for index, cell in enumerate(product.cells):
        row = exact.get(cell, alike.get(name_key(cell)))
        if row is None:
            place = orders.place(index, product)
            if isinstance(cell, Unsaved):
                raise InputError(f"The product in {place} {UNSAVED}")
            if not cell:
                raise InputError(f"The product in {place} is blank. Fill it in, or leave its row out with --ignore.")
            raise InputError(
                f"The product {cell[:40]!r} in {place} is not in {title}.{nearest(cell, known, 'products')}"
            )
        rows.append(row)
    return rows
