"""Takes a source through the steps of reading."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from blockshop.files import layouts
from blockshop.files.cells import BLANKS, UNSAVED, SavedDate, Unsaved
from blockshop.files.features import feature_values
from blockshop.files.job_table import JobTable
from blockshop.files.parsing import parsed, title_of
from blockshop.files.reading import COLUMN_OPTIONS, Reading, naming_the_source, tell
from blockshop.files.routing import orders_with_times
from blockshop.files.table import FeatureCells, StoredData, Table, TimeCells
from blockshop.files.times import numbers_of
from blockshop.instances.limits import check_size
from blockshop.support.errors import InputError
from blockshop.support.names import listing, name_key


def read(source: Any, reading: Reading, routing: Any = None) -> JobTable | StoredData:
    """The table in a path, an open file or a DataFrame. "-" is standard input. How it was read is logged.

    With a `routing`, the source lists orders, and that other table has the times of their products.
    """
    reading.source_title = title_of(source)
    if routing is not None:
        found = orders_with_times(source, routing, reading)
    with naming_the_source(reading):
        if routing is None:
            reading.refuse(["product_column"], "it joins the orders to a --routing, and there is none")
            content = parsed(source, reading)
            if isinstance(content, StoredData):
                reading.refuse(COLUMN_OPTIONS, "this is a stored instance, which is read whole")
                return content
            found = layouts.time_cells_of(content, reading) if isinstance(content, Table) else content
            reading.check_all_found()
        table = _job_table(found, reading)
    tell(reading, *found.size, found.layout, table.machines, table.time_unit)
    return table


def _job_table(found: TimeCells, reading: Reading) -> JobTable:
    check_size(*found.size)
    times = numbers_of(found, reading)
    features = feature_values(found, times, reading)
    table = JobTable(
        reading.name,
        found.machines,
        times.unit,
        times.rows,
        found.jobs,
        found.quantities,
        features,
        family=_families(found.features["family"], found.quantities, reading) if "family" in found.features else None,
        carried={column.title: list(map(_as_shown, column.cells)) for column in found.carried},
        scale=times.scale,
    )
    if found.carried:
        reading.say(f"Carried: {listing(table.carried)}.")
    if reading.weight is not None and reading.objective == "makespan":
        reading.warn("Weights do not bear on the makespan. To use them, add --objective flowtime or tardiness.")
    if found.quantities:
        _check_quantities(found.quantities, found.jobs, reading)
    _check_distinct("jobs", table.job_names())
    _check_distinct("machines", table.machines)
    return table


def _families(column: FeatureCells, quantities: Sequence[int] | None, reading: Reading) -> FeatureCells:
    """With one spelling for each family: the first, of those that differ only in letter case and spacing."""
    spellings: dict[str, str] = {}
    for row, cell in enumerate(column.cells):
        if quantities and not quantities[row]:
            continue
        if isinstance(cell, Unsaved) or cell in BLANKS:
            fault = UNSAVED if isinstance(cell, Unsaved) else "is blank. Fill it in."
            raise InputError(f"The family in {column.place(row)} {fault}")
        spellings.setdefault(name_key(cell), str(cell))
    reading.say(f"Families, by {column.title}: {listing(spellings.values())}.")
    return replace(column, cells=[spellings.get(name_key(cell), "") for cell in column.cells])


def _as_shown(cell: str) -> str:
    if isinstance(cell, Unsaved):
        return ""
    return cell.removesuffix(" 00:00:00") if isinstance(cell, SavedDate) else str(cell)


def _check_quantities(quantities: Sequence[int], names: Sequence[str] | None, reading: Reading) -> None:
    if not any(quantities):
        raise InputError("Every quantity is 0.")
    for row, quantity in enumerate(quantities):
        if quantity == 0:
            reading.leave_out(names[row] if names else row + 1, "a quantity of 0")


def _check_distinct(what: str, names: Sequence[str] | None) -> None:
    for name, uses in Counter(names).most_common(1):
        if uses > 1:
            raise InputError(f"{uses} {what} are named {name!r}.")
