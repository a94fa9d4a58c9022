"""Orders on one sheet and the times of each product on another, joined by the product."""

from collections.abc import Sequence
from copy import copy, deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

from blockshop.files import job_columns, layouts, wide
from blockshop.files.cells import UNSAVED, Unsaved
from blockshop.files.columns import quantities, quantity_column, without_ignored, without_totals
from blockshop.files.header import with_header
from blockshop.files.parsing import located, table_of_source
from blockshop.files.reading import Reading, naming_the_source, notes_of, source_name
from blockshop.files.table import Column, FeatureCells, Table, TimeCells
from blockshop.files.words import NAMING, Role, role_of
from blockshop.instances.limits import check_size
from blockshop.support.errors import InputError
from blockshop.support.names import is_same_name, listing, name_key, nearest


def orders_with_times(source: Any, routing: Any, reading: Reading) -> TimeCells:
    """The flags about times apply to the routing. A family, a weight or a carried column may stand on either sheet."""
    of_orders = copy(reading)  # which shares its notes
    of_orders.machines = of_orders.keep = []
    with naming_the_source(of_orders):
        orders = with_header(table_of_source(source, of_orders), of_orders, has_times=False)
        orders = without_ignored(orders, of_orders)
        orders = without_totals(orders, orders.columns[:1], of_orders)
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
        product = _product_column(orders, heading, of_orders)
    _share_columns(orders, heading, of_orders, of_products)
    if key := _key_column(product, heading):
        of_products.job_column = str(key.line)
    with naming_the_source(of_products):
        products = layouts.time_cells_of(table, of_products)
        of_products.check_all_found()
        if products.jobs is None:
            raise InputError("No column names the products. Give it a header such as Product.")
    with naming_the_source(reading):
        found = _joined(orders, product, products, of_orders, of_products)
    reading.usual_decimal = of_products.usual_decimal
    reading.notes += [(level, f"In the routing: {note}") for level, note in notes_of(of_products)]
    return found


def _reading_of_products(reading: Reading) -> Reading:
    return Reading(
        layout=reading.layout,
        machines=reading.machines,
        keep=reading.keep,
        ignore=reading.not_found(reading.ignore),
        decimal=reading.decimal,
        time_unit=reading.time_unit,
        start=reading.start,
        is_routing=True,
    )


def _share_columns(orders: Table, products: Table, of_orders: Reading, of_products: Reading) -> None:
    """Have the routing's reading look for the columns that only the routing has."""

    def is_in_routing(name: str | None) -> bool:
        return name is not None and not orders.column_named(name) and bool(products.column_named(name))

    if is_in_routing(of_orders.family):
        of_products.family, of_orders.family = of_orders.family, None
    if is_in_routing(of_orders.weight):
        of_products.weight, of_orders.weight = of_orders.weight, None
    if is_in_routing(of_orders.colour_by):
        of_products.colour_by, of_orders.colour_by = of_orders.colour_by, None
    of_products.carry = list(filter(is_in_routing, of_orders.carry))
    of_orders.carry = [name for name in of_orders.carry if name not in of_products.carry]


def _product_column(orders: Table, products: Table, reading: Reading) -> Column:
    """Of the columns with a name such as Product or SKU, or else with that of the routing's first, the best match."""
    if reading.product_column is not None:
        return orders.find(reading.product_column, "--product-column")
    first = products.columns[0]
    named = [column for column in orders.columns if role_of(column.name) is Role.PRODUCT]
    alike = [column for column in orders.columns if column.name and is_same_name(column.name, first.name)]
    candidates = named + (alike if role_of(first.name) is not Role.NUMBER or not named else [])
    if not candidates:
        titles = listing(column.title for column in orders.columns)
        raise InputError(f"No column is named Product. Name the one to look up with --product-column: {titles}.")
    return max(candidates, key=lambda column: _matches(column, _key_column(column, products)))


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


def _joined(orders: Table, product: Column, products: TimeCells, reading: Reading, of_products: Reading) -> TimeCells:
    title = source_name(of_products)
    described = job_columns.job_columns(orders, reading)
    job_columns.warn_of_lost_quantity(described, reading)
    texts = job_columns.text_columns(orders, reading)
    rest = job_columns.without(orders, described)
    quantity = quantity_column(rest, reading)
    names = _job_column(rest, product, reading)
    rows = _rows_of_products(orders, product, products.jobs or (), title)
    if names:
        wide.check_names("job", ((cell, orders.place(index, names)) for index, cell in enumerate(names.cells)))
        reading.say(f"Job names: {names.title}.")
    reading.say(f"Times: {title}, by {product.title}.")
    counts = quantities(orders, quantity, reading) if quantity else None
    check_size(sum(counts) if counts else len(rows), len(products.by_job[0]))
    for column in rest.columns:
        if column not in (names, product, quantity) and any(column.cells) and not texts.holds(column):
            reason = "the times come from the routing" if column.unit else "not times"
            job_columns.leave_out(column, reason, reading)

    def of_each_order(cells: FeatureCells) -> FeatureCells:
        return replace(cells, place=lambda row: f"{title}, {cells.place(row)}").only(rows)

    found = TimeCells(
        layout="a row for each order",
        by_job=[products.by_job[row] for row in rows],
        place=lambda job, machine: f"{title}, {products.place(rows[job], machine)}",
        jobs=names.cells if names else None,
        machines=products.machines,
        units=[unit or of_products.usual_unit for unit in products.units or ()],
        quantities=counts,
    )
    job_columns.add_columns(found, described, texts, partial(job_columns.cells_by_row, orders))
    found.features |= {feature: of_each_order(cells) for feature, cells in products.features.items()}
    found.carried += map(of_each_order, products.carried)
    return found


def _job_column(orders: Table, product: Column, reading: Reading) -> Column | None:
    """The product names the jobs only if no other column does, and if no product is ordered twice."""
    others = [column for column in orders.columns if column is not product]
    if reading.job_column is not None:
        return orders.find(reading.job_column, "--job-column")
    if role_of(product.name) is Role.JOB:
        return product
    found = wide.job_column(Table(orders.rows, others), reading) if others else None
    if found and role_of(found.name) is Role.JOB:
        return found
    is_id = found and role_of(found.name) in (None, Role.NUMBER)
    candidates = [found, product] if found and is_id else [product]
    return next((column for column in candidates if len(set(column.cells) - {""}) == len(column.cells)), None)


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
