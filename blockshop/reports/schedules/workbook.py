"""A schedule as a workbook to hand out: the operations, the jobs, the summary, and a sheet for each station."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.instance import table_in_user_unit
from blockshop.instances.labels import machine_labels
from blockshop.instances.timeline import in_utc
from blockshop.instances.units import CLOCK
from blockshop.problem.objective import OBJECTIVES
from blockshop.problem.operations import Columns
from blockshop.reports.schedules.answer import Answer, LateOrder
from blockshop.reports.schedules.summary import facts
from blockshop.reports.schedules.tables import PLAN_TITLES, activities_of, comparison, figure_titles, has_comparison
from blockshop.reports.schedules.xlsx import LONGEST_TEXT, Sheet, xlsx

CONTINUED = ", continued"
FEWEST_JOBS_A_PAGE = 8  # on average, for each day of a station to have a page of its own

_MOMENTS = {"start", "finish", "departure", "changeover at", "due", "completion"}
_AMOUNTS = {"blocked", "changeover", "changeover_time", *OBJECTIVES}
_TIMES = _MOMENTS | _AMOUNTS


def write_workbook(answer: Answer, path: Path) -> None:
    sheets = [
        Sheet("Operations", _with_durations(answer, answer.operations.columns()), has_filter=True),
        _job_sheet(answer),
        _machine_sheet(answer),
        _summary_sheet(answer),
    ]
    if has_comparison(answer):
        sheets.append(_comparison_sheet(answer))
    if answer.instance.due is not None:
        sheets.append(_late_sheet(answer))
    sheets += _station_sheets(answer)
    for sheet in sheets:
        sheet.columns = {name: answer.timeline.on_the_wall(values) for name, values in sheet.columns.items()}
    path.write_bytes(xlsx(sheets))


def _job_sheet(answer: Answer) -> Sheet:
    instance = answer.instance
    operations = answer.operations
    ticks = operations.ticks
    columns = _position_and_job(answer) | {
        "start": operations.start[:, 0],
        "finish": operations.departure[:, -1],
        "blocked": table_in_user_unit(instance, (ticks.departure - ticks.finish).sum(axis=1)),
    }
    for term, _ in answer.objective.terms:
        if term.name == "flowtime":  # the tardiness follows, behind the due date
            origins = 0 if instance.releases is None else instance.releases[operations.sequence]
            columns[term.name] = table_in_user_unit(instance, np.maximum(0, ticks.departure[:, -1] - origins))
    if instance.due is not None:
        columns |= {"due": _column(answer.due), "tardiness": table_in_user_unit(instance, answer.tardiness)}
    if instance.weights is not None and columns.keys() & OBJECTIVES:
        weights = instance.weights[operations.sequence].tolist()
        columns["weight"] = np.array([float(weight * instance.weight_unit) for weight in weights])
    return Sheet("Jobs", _with_durations(answer, columns) | operations.descriptions(columns), has_filter=True)


def _machine_sheet(answer: Answer) -> Sheet:
    activities = activities_of(answer)
    columns = {name: _column(getattr(shares, name) for shares in answer.shares) for name in ["machine", *activities]}
    return Sheet("Machines", columns, formats=dict.fromkeys(activities, "0.0%"))


def _summary_sheet(answer: Answer) -> Sheet:
    headings, texts = zip(*_summary_rows(answer), strict=True)
    name = answer.instance.name + " " * (answer.instance.name == "instance")  # the two columns need different names
    return Sheet("Summary", {"instance": _column(headings), name: _column(texts)}, wraps_text=True)


def _summary_rows(answer: Answer) -> Iterator[tuple[str, str]]:
    """A text that is too long for one cell goes on in the next row, after a comma if it has one."""
    for heading, text in facts(answer).items():
        while len(text) > LONGEST_TEXT:
            end = text.rfind(",", 0, LONGEST_TEXT) + 1 or LONGEST_TEXT
            yield heading, text[:end]
            heading = f"{heading.removesuffix(CONTINUED)}{CONTINUED}"
            text = text[end:]
        yield heading, text


def _comparison_sheet(answer: Answer) -> Sheet:
    plans = comparison(answer)
    figures = {name: _column(plan[name] for plan in plans.values()) for name in plans["plan"]}
    titles = figure_titles(answer)
    figures = _with_durations(answer, figures)
    columns = {titles[name].lower(): values for name, values in figures.items()}
    formats = {titles[name].lower(): code for name, code in _formats(answer, figures, dated=["end_date"]).items()}
    return Sheet("Comparison", {"plan": _column(PLAN_TITLES[name] for name in plans)} | columns, formats)


def _late_sheet(answer: Answer) -> Sheet:
    fields = {name: _column(getattr(order, name) for order in answer.late_orders) for name in LateOrder._fields}
    columns = {name.replace("_", " "): values for name, values in _with_durations(answer, fields).items()}
    return Sheet("Late orders", columns, _formats(answer, columns, dated=["due", "completion"]))


def _station_sheets(answer: Answer) -> Iterator[Sheet]:
    """What the operator of each station does, in order, with a page for each day."""
    instance = answer.instance
    operations = answer.operations
    jobs = _position_and_job(answer)
    due = {} if instance.due is None else {"due": _column(answer.due)}
    descriptions = operations.descriptions([*jobs, *_TIMES])
    for machine, label in enumerate(machine_labels(instance)):
        times = {}
        if (changeover := operations.changeover[:, machine]).any():
            times["changeover at"] = _only_where(changeover > 0, operations.changeover_span[0][:, machine])
            times["changeover"] = _only_where(changeover > 0, table_in_user_unit(instance, changeover))
        for name in ("start", "finish", "departure"):
            times[name] = getattr(operations, name)[:, machine]
        columns = jobs | descriptions | _with_durations(answer, times | due)
        station = str(label) if instance.machines else f"Machine {label}"
        formats = _formats(answer, columns, dated=["start", "due"])
        heading = f"{station} – {instance.name}" if instance.name else station
        yield Sheet(station, columns, formats, heading, _new_pages(answer, operations.start[:, machine]))


def _new_pages(answer: Answer, starts: NDArray[Any]) -> list[int]:
    """The first row of each day but the first."""
    if answer.timeline.calendar is None:
        return []
    opens, _ = answer.timeline.calendar.opening_hours
    days = (answer.timeline.on_the_wall(starts) - np.timedelta64(opens)).astype("datetime64[D]").astype(np.int64)
    firsts = (np.flatnonzero(np.diff(days)) + 1).tolist()
    return firsts if len(days) >= FEWEST_JOBS_A_PAGE * (len(firsts) + 1) and len(firsts) < 1000 else []  # Excel's limit


def _position_and_job(answer: Answer) -> Columns:
    return {"position": np.arange(1, answer.instance.n + 1), "job": _column(answer.sequence)}


def _column(values: Iterable[Any]) -> NDArray[Any]:
    """None is an empty cell."""
    listed = list(values)
    if any(isinstance(value, datetime) for value in listed):
        return np.array([value and in_utc(value) for value in listed], "datetime64[us]")
    if any(isinstance(value, str) for value in listed):
        return np.array(listed, object)
    return np.array(listed, float if None in listed else None)


def _only_where(is_shown: NDArray[np.bool_], values: NDArray[Any]) -> NDArray[Any]:
    return np.where(is_shown, values, np.datetime64("NaT", "us") if values.dtype.kind == "M" else np.nan)


def _with_durations(answer: Answer, columns: Columns) -> Columns:
    """Times that were typed as h:mm:ss are given so too."""
    if answer.instance.time_unit != CLOCK:
        return columns
    in_seconds = [name for name, values in columns.items() if name in _TIMES and values.dtype.kind in "if"]
    return columns | {name: np.rint(columns[name] * 1e6).astype("m8[us]") for name in in_seconds}


def _formats(answer: Answer, columns: Columns, dated: list[str]) -> dict[str, str]:
    """Amounts show their unit. Clock times show their weekday, seconds unless all are 0, and if `dated` their date."""
    unit = answer.instance.time_unit
    formats = {} if unit in (None, CLOCK) else dict.fromkeys(_AMOUNTS & columns.keys(), f'General" {unit}"')
    moments = {name: values for name, values in columns.items() if values.dtype.kind == "M"}
    has_seconds = any((values > values.astype("datetime64[m]")).any() for values in moments.values())
    clock = "hh:mm:ss" if has_seconds else "hh:mm"
    return formats | {name: f"ddd d mmm {clock}" if name in dated else f"ddd {clock}" for name in moments}
