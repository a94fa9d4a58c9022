"""From the table that a file gives to an instance."""

from dataclasses import replace
from datetime import datetime
from typing import Any

from blockshop.files.job_table import JobTable
from blockshop.files.reading import Reading
from blockshop.instances.calendar import Calendar
from blockshop.instances.instance import Instance, changed
from blockshop.support.errors import InputError


def instance_of(table: JobTable, calendar: Calendar | None, reading: Reading) -> Instance:
    """Calendar dates become working time. A job that was released before the start is there from the start."""
    features = table.features_of_jobs()
    if calendar and "due" in features:
        features["due"] = _in_working_time(features["due"], calendar, table.time_unit)
        if overdue := sum(due is not None and due <= 0 for due in features["due"]):
            reading.say(f"Jobs that are due before the work begins: {overdue:,}.")
    if calendar and "releases" in features:
        features["releases"] = [
            max(0, each) for each in _in_working_time(features["releases"], calendar, table.time_unit)
        ]
    details: dict[str, Any] = {
        "orders": table.orders(),
        "carried": {column: tuple(table.for_each_job(texts)) for column, texts in table.carried.items()},
    }
    of_line: dict[str, Any] = {}
    if table.family:
        if "families" in features or "setups" in features:
            raise InputError("--family does not apply: the file has families or setup times of its own.")
        indices: dict[str, int] = {}
        features["families"] = [
            indices.setdefault(name, len(indices)) for name in table.for_each_job(table.family.cells)
        ]
        of_line = {"family_column": table.family.title, "families": tuple(indices)}
    instance = Instance(
        table.for_each_job(table.times),
        name=table.name,
        jobs=table.job_names(),
        machines=table.machines,
        time_unit=table.time_unit,
        **features,
    )
    return changed(instance, line=replace(instance.line, **of_line), **details)


def _in_working_time(values: list[Any], calendar: Calendar, time_unit: str | None) -> list[Any]:
    return [calendar.amount_until(each, time_unit) if isinstance(each, datetime) else each for each in values]
