"""Takes a source through the steps of reading, to an instance."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from blockshop.files import layouts
from blockshop.files.jobs import jobs_of
from blockshop.files.parsing import parsed, title_of
from blockshop.files.reading import COLUMN_OPTIONS, Reading, log, naming_the_source, source_name, tell_notes
from blockshop.files.roles import refuse_doubts
from blockshop.files.routing import orders_with_times
from blockshop.files.table import Found, StoredData, Table, Use
from blockshop.files.times import amounts_in
from blockshop.instances.calendar import Calendar
from blockshop.instances.instance import Instance, changed, instance_of
from blockshop.instances.line import Line
from blockshop.instances.serial import from_dict
from blockshop.instances.several_lines import joined
from blockshop.instances.ticks import NO_DEADLINE
from blockshop.instances.units import Scale
from blockshop.problem.objective import TARDINESS, Objective
from blockshop.support.errors import InputError
from blockshop.support.names import listing
from blockshop.support.text import printable


def read(source: Any, reading: Reading, calendar: Calendar | None = None) -> tuple[Instance, Scale | None]:
    """The instance in a path, an open file or a DataFrame, and how it writes times, unless it is a stored one.

    "-" is standard input. How the source was read is logged.
    """
    reading.source_title = title_of(source)
    found = _found(source, reading) if reading.routing is None else orders_with_times(source, reading.routing, reading)
    with naming_the_source(reading):
        if isinstance(found, StoredData):
            instance, scale, layout = from_dict(found.fields), None, "as stored"
        else:
            (instance, scale), layout = _instance(found, calendar, reading), found.layout
        if reading.needs_due and instance.due is None:
            raise InputError("Tardiness needs due dates, and it has none.")
    size = f"{instance.n:,} job{'s' * (instance.n != 1)} on {instance.m:,} machine{'s' * (instance.m != 1)}"
    unit = f", times in {instance.time_unit}" if instance.time_unit else ""
    log.info("%s", printable(f"Read {source_name(reading)}: {size}, {layout}{unit}."))
    if instance.machines:
        log.info("  Machines, in order: %s.", listing(instance.machines, 30))
    tell_notes(reading)
    return instance, scale


def _found(source: Any, reading: Reading) -> Found | StoredData:
    with naming_the_source(reading):
        reading.refuse(["product_column"], "it joins the orders to a --routing, and there is none")
        reading.refuse(["line_column"], "there is no --routing. A column that ties orders to lines is --assigned")
        found = parsed(source, reading)
        if isinstance(found, StoredData):
            reading.refuse(COLUMN_OPTIONS, "this is a stored instance, which is read whole")
            return found
        if isinstance(found, Table):
            refuse_doubts(found := layouts.roles_in(found, reading))
            layouts.finish(found)
        else:
            reading.refuse(["setup", "base_quantity"], "this file is no table with named columns")
        reading.check_all_found()
        return found


def _instance(found: Found, calendar: Calendar | None, reading: Reading) -> tuple[Instance, Scale]:
    family, tables, machines = found.one(Use.FAMILY), found.uses[Use.FROM_TO], found.uses[Use.TIMES]
    if family and ("families" in found.counts or tables):
        raise InputError("--family does not apply: the file has families or setup times of its own.")
    if others := [*found.counts, *(column.name for column in tables[:1])]:
        reading.say(f"Also read: {listing(others)}.")
    jobs, unit, scale = jobs_of(found, reading)
    rows, side = amounts_in(tables, "setup time", scale, reading), len(tables) // len(machines)
    setups = [rows[start : start + side] for start in range(0, len(rows), side)] if tables else None
    m = len(machines) // max(1, len(found.allowed))
    names = [column.name for column in machines[:m]]
    line = Line.of(m, names if all(names) else None, setups=setups, **found.counts)
    line = replace(line, calendar=calendar, family_column=family.title if family else None)
    build = partial(instance_of, line=line, name=reading.name, time_unit=unit)
    if found.allowed:
        by_line = []
        for own in (slice(first, first + m) for first in range(0, len(machines), m)):
            by_line.append([replace(job, times=job.times[own], setup=job.setup and job.setup[own]) for job in jobs])
        allowed = np.repeat(list(found.allowed.values()), [job.quantity for job in jobs], axis=1)
        instance = joined(list(map(build, by_line)), list(found.allowed), allowed)
    else:
        instance = build(jobs)
    if instance.due is not None and calendar and (overdue := int((instance.due <= 0).sum())):
        reading.say(f"Jobs that are due before the work begins: {overdue:,}.")
    has_deadlines = instance.due is not None and (instance.due != NO_DEADLINE).any()
    if has_deadlines and reading.objective is None and not found.is_benchmark:
        reading.say("With due dates, the objective is tardiness. For the shortest plan, add --objective makespan.")
        instance = changed(instance, objective=TARDINESS.name)
    elif reading.weight is not None and not Objective.of(reading.objective or instance.objective).uses_weights:
        reading.warn("Weights do not bear on the makespan. To use them, add --objective flowtime or tardiness.")
    return instance, scale
