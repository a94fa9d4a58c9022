"""Takes a source through the steps of reading, to an instance."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from blockshop.files import layouts
from blockshop.files.cells import BLANKS, UNSAVED, SavedDate, Unsaved
from blockshop.files.features import divide_by_bases, feature_values, setups_of_orders
from blockshop.files.parsing import parsed, title_of
from blockshop.files.progress import take_progress
from blockshop.files.reading import COLUMN_OPTIONS, Reading, naming_the_source, tell
from blockshop.files.routing import orders_with_times
from blockshop.files.table import FeatureCells, StoredData, Table, TimeCells
from blockshop.files.times import Numbers, numbers_of
from blockshop.instances.arguments import one_for_each
from blockshop.instances.calendar import Calendar
from blockshop.instances.instance import Instance, changed, instance_of
from blockshop.instances.job import Job
from blockshop.instances.limits import check_size
from blockshop.instances.line import Line
from blockshop.instances.serial import from_dict
from blockshop.instances.several_lines import joined
from blockshop.instances.ticks import NO_DEADLINE
from blockshop.instances.units import Scale
from blockshop.problem.objective import TARDINESS, Objective
from blockshop.support.data_frames import is_data_frame
from blockshop.support.errors import InputError
from blockshop.support.names import listing, name_key

_FIELDS = {"due": "due", "weights": "weight", "releases": "release"}  # of a job, by the keywords of `Instance`


def read(source: Any, reading: Reading, calendar: Calendar | None = None) -> tuple[Instance, Scale | None]:
    """The instance in a path, an open file or a DataFrame, and how it writes times, unless it is a stored one.

    "-" is standard input. How the source was read is logged.
    """
    reading.source_title = title_of(source)
    reading.is_frame = is_data_frame(source)
    found = _cells(source, reading) if reading.routing is None else orders_with_times(source, reading.routing, reading)
    with naming_the_source(reading):
        if isinstance(found, StoredData):
            instance, scale, layout = from_dict(found.fields), None, "as stored"
        else:
            check_size(*found.size)
            times = numbers_of(found, reading)
            instance, scale, layout = _instance(found, times, calendar, reading), times.scale, found.layout
        if reading.needs_due and instance.due is None:
            raise InputError("Tardiness needs due dates, and it has none.")
    tell(reading, instance.n, instance.m, layout, instance.machines, instance.time_unit)
    return instance, scale


def _cells(source: Any, reading: Reading) -> TimeCells | StoredData:
    with naming_the_source(reading):
        reading.refuse(["product_column"], "it joins the orders to a --routing, and there is none")
        reading.refuse(["line_column"], "there is no --routing. A column that ties orders to lines is --assigned")
        content = parsed(source, reading)
        if isinstance(content, StoredData):
            reading.refuse(COLUMN_OPTIONS, "this is a stored instance, which is read whole")
            return content
        if not isinstance(content, Table):
            reading.refuse(["setup", "base_quantity"], "this file is no table with named columns")
        found = layouts.time_cells_of(content, reading) if isinstance(content, Table) else content
        reading.check_all_found()
        return found


def _instance(found: TimeCells, times: Numbers, calendar: Calendar | None, reading: Reading) -> Instance:
    reading.has_names = found.jobs is not None
    for row in (row for row, quantity in enumerate(found.quantities or ()) if not quantity):
        reading.leave_out(found.jobs[row] if found.jobs else row + 1, "a quantity of 0")
    take_progress(found, reading)
    divide_by_bases(found, times, reading)
    features = feature_values(found, times, reading)
    counts = dict(found.counts)
    if counts:
        reading.say(f"Also read: {', '.join(counts)}.")
    columns = {field: features[feature] for feature, field in _FIELDS.items() if feature in features}
    family = found.features.get("family")
    if family and ("families" in counts or "setups" in features):
        raise InputError("--family does not apply: the file has families or setup times of its own.")
    if family:
        columns["family"] = _families(family, found.quantities, reading)
    elif "families" in counts:
        columns["family"] = one_for_each("families", counts.pop("families"), len(times.rows), "job")
    if found.setups:
        columns["setup"] = setups_of_orders(found, times.scale, reading)
    m = found.size[1] // max(1, len(found.lines))
    line = Line.of(m, found.machines, setups=features.get("setups"), **counts)
    line = replace(line, calendar=calendar, family_column=family.title if family else None)
    jobs = _jobs(found, times, columns, reading)
    build = partial(instance_of, line=line, name=reading.name, time_unit=times.unit)
    if not found.lines:
        return _with_objective(build(jobs), found, reading)
    by_line = []
    for own in (slice(first, first + m) for first in range(0, found.size[1], m)):
        by_line.append(build([replace(job, times=job.times[own], setup=job.setup and job.setup[own]) for job in jobs]))
    allowed = np.repeat(found.allowed, [job.quantity for job in jobs], axis=1)
    return _with_objective(joined(by_line, found.lines, allowed), found, reading)


def _jobs(found: TimeCells, times: Numbers, columns: dict[str, Sequence[Any]], reading: Reading) -> list[Job]:
    """`columns` are further fields of a job, each with a value for each row."""
    rows = range(len(times.rows))
    names: Sequence[str | None] = found.jobs or [str(row + 1) if found.quantities else None for row in rows]
    if len(names) != len(rows):
        raise InputError(f"There are {len(rows)} jobs, but {len(names)} names for them.")
    quantities = found.quantities or [1] * len(rows)
    if not any(quantities):
        raise InputError("Every quantity is 0, or cancelled.")
    if found.carried:
        reading.say(f"Carried: {listing(column.title for column in found.carried)}.")
    return [
        Job(
            names[row],
            times.rows[row],
            quantities[row],
            carried={column.title: _as_shown(column.cells[row]) for column in found.carried},
            **{field: values[row] for field, values in columns.items()},
        )
        for row in rows
    ]


def _with_objective(instance: Instance, found: TimeCells, reading: Reading) -> Instance:
    """A sheet with due dates is planned for tardiness, unless the user names an objective."""
    if instance.due is not None and instance.line.calendar and (overdue := int((instance.due <= 0).sum())):
        reading.say(f"Jobs that are due before the work begins: {overdue:,}.")
    has_deadlines = instance.due is not None and (instance.due != NO_DEADLINE).any()
    if has_deadlines and reading.objective is None and not found.is_benchmark:
        reading.say("With due dates, the objective is tardiness. For the shortest plan, add --objective makespan.")
        return changed(instance, objective=TARDINESS.name)
    if reading.weight is not None and not Objective.of(reading.objective or instance.objective).uses_weights:
        reading.warn("Weights do not bear on the makespan. To use them, add --objective flowtime or tardiness.")
    return instance


def _families(column: FeatureCells, quantities: Sequence[int] | None, reading: Reading) -> list[str]:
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
    return [spellings.get(name_key(cell), "") for cell in column.cells]


def _as_shown(cell: str) -> str:
    if isinstance(cell, Unsaved):
        return ""
    return cell.removesuffix(" 00:00:00") if isinstance(cell, SavedDate) else str(cell)
