"""A schedule as a file with a row for each operation: CSV, xlsx or JSON."""

import csv
import json
from collections.abc import Collection, Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.instance import Instance
from blockshop.instances.limits import MAX_ROWS
from blockshop.instances.timeline import StartDate
from blockshop.instances.units import CLOCK, as_clock, plain_number
from blockshop.problem.schedule import Schedule
from blockshop.reports.schedules import summary
from blockshop.reports.schedules.answer import Answer
from blockshop.solver.result import Result
from blockshop.support.errors import InputError
from blockshop.support.writing import check_writable, is_same_file, replacing, spreadsheet_text

SUFFIXES = (".xlsx", ".csv", ".json")


def save(schedule: Result | Schedule, path: str | PathLike[str], *, start_date: StartDate = None) -> None:
    """Write a schedule to a file, with a row for each job on each machine.

    A row has the operation's start, finish, departure and blocked time. An older file is replaced in one step, so a
    failure leaves it whole.

    Args:
        schedule: What `solve` or `evaluate` returns.
        path: A name that ends in .xlsx, .csv or .json. A workbook also has the summary, the jobs, the late orders and
            a sheet to print for each station. JSON has the summary's fields.
        start_date: When the first job starts, as a datetime, a date or text such as "2027-03-01 06:00". With it, or
            with the calendar that the instance was loaded with, the moments are clock times. The instance then needs a
            `time_unit`.

    Raises:
        InputError: The path has another ending, cannot be written or is the plan that a re-plan has read, the
            operations do not fit on a sheet, the start date cannot be read or is not the calendar's, or the instance
            has no time unit.
    """
    write(Answer.of(schedule, start_date), path)


def write(answer: Answer, path: str | PathLike[str], trace: bool = False) -> None:
    check_path(path, answer.instance)
    with replacing(path) as draft:
        match Path(path).suffix.lower():
            case ".csv":
                _write_csv(answer, draft)
            case ".json":
                _write_json(answer, draft, trace)
            case _:
                from blockshop.reports.schedules.workbook import write_workbook

                write_workbook(answer, draft)


def check_path(path: str | PathLike[str], instance: Instance, suffixes: Collection[str] = SUFFIXES) -> None:
    """Refuse a path to which no schedule of this instance could be written."""
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"Cannot write {path}: its name must end in one of {', '.join(suffixes)}.")
    if suffix == ".xlsx" and instance.times.size >= MAX_ROWS:
        raise InputError(f"Cannot write {path}: {instance.times.size:,} operations do not fit on a sheet. Use .csv.")
    if instance.basis.earlier_file and is_same_file(path, instance.basis.earlier_file):
        raise InputError(f"Cannot write {path}: it is the file that was read. Choose another name.")
    check_writable(path)


def _write_csv(answer: Answer, path: Path) -> None:
    def as_text(values: NDArray[Any]) -> Iterator[str]:
        listed = answer.timeline.listed(values)
        if values.dtype == object:
            return map(spreadsheet_text, listed)
        if values.dtype.kind == "M":
            return map(str, listed)
        return map(as_clock if answer.instance.time_unit == CLOCK else plain_number, listed)

    columns = answer.operations.columns()
    columns["position"] = columns["position"].astype(object)  # the only numbers that are no times
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:  # Excel needs the mark
        rows = csv.writer(file)
        rows.writerow(map(spreadsheet_text, columns))
        rows.writerows(zip(*map(as_text, columns.values()), strict=True))


def _write_json(answer: Answer, path: Path, trace: bool) -> None:
    columns = answer.operations.columns()
    if not answer.instance.lines:
        columns = {"carried line" if name == "line" else name: values for name, values in columns.items()}
        columns["line"] = np.ones(answer.instance.times.size, int)
    rows = zip(*map(answer.timeline.listed, columns.values()), strict=True)
    operations = [dict(zip(columns, row, strict=True)) for row in rows]
    with path.open("w", encoding="ascii") as file:
        json.dump(summary.as_dict(answer, trace) | {"operations": operations}, file, indent=1, default=summary.for_json)
        file.write("\n")
