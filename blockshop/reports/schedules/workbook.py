"""A schedule as a workbook to hand out: the orders, the operations, the summary, and a sheet for each station."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.hours import Period
from blockshop.instances.instance import table_in_user_unit
from blockshop.instances.labels import line_labels, machine_labels
from blockshop.instances.timeline import in_utc
from blockshop.instances.units import CLOCK
from blockshop.problem.objective import FLOWTIME_TERM, OBJECTIVES
from blockshop.problem.operations import Columns
from blockshop.reports.schedules.answer import Answer, Lots, tardiness_of
from blockshop.reports.schedules.summary import facts
from blockshop.reports.schedules.tables import (
    LATE_FIELDS,
    PLAN_TITLES,
    activities_of,
    comparison,
    figure_titles,
    has_comparison,
    late_records,
)
from blockshop.reports.schedules.xlsx import LONGEST_TEXT, Sheet, xlsx

CONTINUED = ", continued"
FEWEST_JOBS_A_PAGE = 8  # on average, for each day of a station to have a page of its own

_MOMENTS = {"start", "finish", "departure", "due", "completion"}
_AMOUNTS = {"blocked", "changeover", "changeover_time", "slack", *OBJECTIVES}
_TIMES = _MOMENTS | _AMOUNTS


def write_workbook(answer: Answer, path: Path) -> None:
    sheets = [
        *([_order_sheet(answer)] if answer.is_in_orders else []),
        Sheet("Operations", _with_durations(answer, answer.operations.columns()), has_filter=True),
        _job_sheet(answer),
        _machine_sheet(answer),
        _summary_sheet(answer),
    ]
    if has_comparison(answer):
        sheets.append(_comparison_sheet(answer))
    if answer.instance.due is not None:
        sheets.append(_late_sheet(answer))
    for line, jobs in enumerate(answer.schedule.sequences):
        sheets += _station_sheets(answer, line) if jobs else ()
    for sheet in sheets:
        sheet.columns = {name: answer.timeline.on_the_wall(values) for name, values in sheet.columns.items()}
    path.write_bytes(xlsx(sheets))


def _order_sheet(answer: Answer) -> Sheet:
    """`evaluate --sequence` reads it again."""
    orders = answer.orders
    times = {"start": _column(order.start for order in orders), "finish": _column(order.finish for order in orders)}
    if answer.instance.due is not None:
        times["due"] = _column(order.due for order in orders)
        delays = [order.lateness for order in orders]
        times["slack"] = _column(None if delay is None or delay > 0 else abs(delay) for delay in delays)
        times["tardiness"] = _column(tardiness_of(order) or None for order in orders)
    columns = _place_and_order(answer)
    if answer.instance.lines:
        columns["line"] = _column(order.line for order in orders)
    columns["pieces"] = _column(len(order.jobs) for order in orders)
    columns |= _with_durations(answer, times)
    formats = _formats(answer, columns, dated=["start", "finish", "due"])
    return Sheet("Orders", columns | answer.order_descriptions(columns), formats, has_filter=True)


def _job_sheet(answer: Answer) -> Sheet:
    """An order's flow time and tardiness stand at its last piece, so that each column adds up to its term."""
    instance = answer.instance
    operations = answer.operations
    ticks = operations.ticks
    orders = [answer.orders[index] for index in answer.lots.order[answer.lots.by_position]]
    is_last = np.array([job == order.jobs[-1] for job, order in zip(operations.sequence, orders, strict=True)])
    columns = {
        **operations.line_column(),
        "position": operations.positions,
        "job": _column(answer.sequence),
        "start": operations.start[:, 0],
        "finish": operations.departure[:, -1],
        "blocked": table_in_user_unit(instance, (ticks.departure - ticks.finish).sum(axis=1)),
    }
    if FLOWTIME_TERM in dict(answer.objective.terms):
        releases = 0 if instance.releases is None else instance.releases[operations.sequence]
        columns["flowtime"] = _only_where(is_last, table_in_user_unit(instance, ticks.departure[:, -1] - releases))
    if instance.due is not None:
        columns["due"] = _column(order.due for order in orders)
        columns["tardiness"] = _only_where(is_last, _column(map(tardiness_of, orders)))
    if instance.weights is not None and columns.keys() & OBJECTIVES:
        weights = instance.weights[operations.sequence].tolist()
        columns["weight"] = np.array([float(weight * instance.weight_unit) for weight in weights])
    return Sheet("Jobs", _with_durations(answer, columns) | operations.descriptions(columns), has_filter=True)


def _machine_sheet(answer: Answer) -> Sheet:
    activities = activities_of(answer)
    names = [*answer.operations.line_column(), "machine", *activities]
    columns = {name: _column(getattr(shares, name) for shares in answer.shares) for name in names}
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
    records = late_records(answer)
    fields = {name: _column(record[name] for record in records) for name in LATE_FIELDS}
    columns = {name.replace("_", " "): values for name, values in _with_durations(answer, fields).items()}
    return Sheet("Late orders", columns, _formats(answer, columns, dated=["due", "completion"]))


def _station_sheets(answer: Answer, line: int) -> Iterator[Sheet]:
    """What the operator of each station does: a row for each lot and each changeover, and a page for each day."""
    instance = answer.instance
    operations = answer.operations
    lots = Lots(*(column[operations.lines[answer.lots.first] == line] for column in answer.lots))
    about = {name: values[lots.order] for name, values in _place_and_order(answer).items()}
    if "position" in about:
        about["position"] = operations.positions[lots.first]
    if instance.orders:
        about["pieces"] = lots.pieces
    about |= {
        name: texts[lots.first]
        for name, texts in operations.descriptions([*about, *_TIMES, *operations.line_column()]).items()
    }
    for machine, label in enumerate(machine_labels(instance)):
        times = {
            "start": operations.start[lots.first, machine],
            "finish": np.maximum.reduceat(operations.finish[: lots.last[-1] + 1, machine], lots.first),
            "departure": operations.departure[lots.last, machine],
        }
        if instance.due is not None:
            times["due"] = _column(answer.orders[index].due for index in lots.order)
        columns = _with_changeovers(answer, line, machine, lots, about | times)
        columns = _with_down(answer, instance.by_line[line].line.stations[machine].down, columns)
        new_pages = _new_pages(answer, columns["start"])
        columns = _with_durations(answer, columns)
        station = str(label) if instance.machines else f"Machine {label}"
        if instance.lines:
            name = line_labels(instance)[line]
            station = f"{name} {station}" if isinstance(name, str) else f"Line {name} {station}"
        heading = f"{station} – {instance.name}" if instance.name else station
        yield Sheet(station, columns, _formats(answer, columns, dated=["start", "due"]), heading, new_pages)


def _with_changeovers(answer: Answer, line: int, machine: int, lots: Lots, columns: Columns) -> Columns:
    """The rows of the lots, with one more before each lot for which the station is changed over."""
    between_lots = {*lots.first.tolist(), lots.last[-1] + 1}
    named = [(each, name) for each, name in answer.named_changeovers(machine, line) if each.position in between_lots]
    if not named:
        return columns
    positions, _, lengths = np.array([each[:3] for each, _ in named], np.int64).T
    own = [each._replace(position=each.position - lots.first[0]) for each, _ in named]
    begins, ends = np.array([answer.operations.by_line[line].span_of(each, machine) for each in own]).T
    changeovers: dict[str, Any] = {
        "order": _column(name for _, name in named),
        "start": answer.timeline.moments(begins, is_start=True),
        "finish": answer.timeline.moments(ends, is_start=False),
        "changeover": table_in_user_unit(answer.instance, lengths),
    }
    columns = columns | {"changeover": np.full(len(columns["start"]), np.nan)}
    return _with_rows(columns, lots.first.searchsorted(positions), changeovers)


def _with_down(answer: Answer, down: Iterable[Period], columns: Columns) -> Columns:
    """One more row for each period of the plan in which the station is down."""
    periods = [period for period in down if period[0] < answer.end and period[1] > answer.begin]  # type: ignore[operator]
    if not periods:
        return columns
    begins, ends = map(_column, zip(*periods, strict=True))
    name = "order" if "order" in columns else "job"
    return _with_rows(columns, columns["start"].searchsorted(begins), {name: ["Down"], "start": begins, "finish": ends})


def _with_rows(columns: Columns, places: NDArray[np.int64], rows: dict[str, Any]) -> Columns:
    """Cells that the new rows lack stay empty."""
    merged = {}
    for name, values in columns.items():
        is_name = name in ("order", "job")
        kind = values.dtype if values.dtype.kind == "M" else object if is_name else np.result_type(values, float)
        merged[name] = np.insert(values.astype(kind), places, rows.get(name, [None]))
    return merged


def _new_pages(answer: Answer, starts: NDArray[Any]) -> list[int]:
    """The first row of each day but the first."""
    if answer.timeline.calendar is None:
        return []
    opens, _ = answer.timeline.calendar.opening_hours
    days = (answer.timeline.on_the_wall(starts) - np.timedelta64(opens)).astype("datetime64[D]").astype(np.int64)
    firsts = (np.flatnonzero(np.diff(days)) + 1).tolist()
    return firsts if len(days) >= FEWEST_JOBS_A_PAGE * (len(firsts) + 1) and len(firsts) < 1000 else []  # Excel's limit


def _place_and_order(answer: Answer) -> Columns:
    """A table of times has only jobs, in their positions."""
    place, order = ("place", "order") if answer.is_in_orders else ("position", "job")
    return {place: np.arange(1, len(answer.orders) + 1), order: _column(each.order for each in answer.orders)}


def _column(values: Iterable[Any]) -> NDArray[Any]:
    """None is an empty cell."""
    listed = list(values)
    if any(isinstance(value, datetime) for value in listed):
        return np.array([value and in_utc(value) for value in listed], "datetime64[us]")
    if any(isinstance(value, str) for value in listed):
        return np.array(listed, object)
    return np.array(listed, float if None in listed else None)


def _only_where(is_shown: NDArray[np.bool_], values: NDArray[Any]) -> NDArray[Any]:
    return np.where(is_shown, values, np.nan)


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
