"""The Gantt chart as one HTML file that needs no network. Users' text reaches it only as JSON, never as markup."""

import json
from dataclasses import asdict
from datetime import UTC
from importlib.resources import files
from typing import Any

import numpy as np

from blockshop.instances.units import CLOCK, SECONDS_IN
from blockshop.problem.planned_orders import PlannedOrder
from blockshop.reports.schedules import look
from blockshop.reports.schedules.answer import Answer, tardiness_of
from blockshop.reports.schedules.chart import Chart, Row, Times
from blockshop.reports.schedules.summary import facts
from blockshop.reports.schedules.tables import comparison_table, machine_table, order_table
from blockshop.support.text import printable

# In the order in which they run. Each uses only those before it.
SCRIPTS = ("times.js", "surfaces.js", "scene.js", "screen.js", "pointer.js", "search.js", "paper.js", "text.js")


def page(chart: Chart) -> str:
    data = _time_axis(chart) | _jobs(chart) | _lots(chart) | _colours(chart) | _text(chart)
    as_script = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    template, *scripts = (
        files(__package__).joinpath("web", name).read_text("utf-8") for name in ("page.html", *SCRIPTS)
    )
    return template.replace("SCRIPT", "\n".join([f"const data = {as_script};", *scripts]))


def _time_axis(chart: Chart) -> dict[str, Any]:
    unit = chart.answer.instance.time_unit
    return {
        "end": chart.end,
        "unit": unit,
        "isClock": unit == CLOCK,
        "secondsInUnit": unit and SECONDS_IN[unit],
        "startsAt": chart.begin and chart.begin.replace(tzinfo=UTC).timestamp(),  # shown as UTC again
        "clockSteps": look.CLOCK_STEPS,
        "closed": chart.closed.tolist(),
        "longGap": chart.long_gap,
        "days": chart.days,
        "now": chart.now,
    }


def _jobs(chart: Chart) -> dict[str, Any]:
    """Each list goes by position."""
    answer = chart.answer
    lines = answer.operations.line_column()
    descriptions = {name.title(): labels for name, labels in lines.items()} | answer.operations.descriptions(lines)
    return {
        "jobs": list(map(printable, answer.sequence)),
        "machinesAreNumbered": answer.instance.machines is None,
        "jobsAreNumbered": answer.instance.jobs is None,
        "columns": [[printable(name), list(map(printable, texts))] for name, texts in descriptions.items()],
        "firstOnLines": [own.start for own in answer.spans],
        "changeovers": _changeovers(chart),
        "rows": list(map(_row, chart.rows)),
    }


def _lots(chart: Chart) -> dict[str, Any]:
    """Each list goes by lot."""
    answer = chart.answer
    return {
        "firstPieces": chart.lots.first.tolist(),
        "orders": chart.lots.order.tolist(),
        "labels": chart.labels,
        "isLate": chart.is_late.tolist(),
        "deadlines": [_deadline(answer, answer.orders[index]) for index in chart.lots.order],
        "lotRows": list(map(_row, chart.lot_rows)) if chart.has_lots else None,
    }


def _changeovers(chart: Chart) -> list[dict[int, str]]:
    """For each row, the name of the last changeover before each position that has one."""

    def of_row(row: Row) -> dict[int, str]:
        last = chart.answer.spans[row.line].stop - 1
        return {min(each.position, last): name for each, name in chart.answer.named_changeovers(row.machine, row.line)}

    return [of_row(row) if row.changeover else {} for row in chart.rows]


def _deadline(answer: Answer, order: PlannedOrder) -> str | None:
    if order.due is None:
        return None
    verdict = f"{answer.shown_delay(delay)} late" if (delay := tardiness_of(order)) else "on time"
    return f"Due {answer.shown_moment(order.due, is_due=True)}: {verdict}"


def _colours(chart: Chart) -> dict[str, Any]:
    columns = list(look.colour_columns(chart.answer.instance))
    return {
        "colourings": [asdict(look.colouring(chart.answer, column)) for column in columns],
        "colouring": columns.index(chart.colour_column),
        "colours": look.MARK_COLOURS | {"edge": look.EDGE_COLOUR},
        "stripe": look.STRIPE,
        "marks": [[mark, look.MARK_LABELS[mark]] for mark in chart.marks],
    }


def _text(chart: Chart) -> dict[str, Any]:
    answer = chart.answer
    return {
        "title": look.title(answer),
        "facts": [[heading, fact] for heading, fact in facts(answer).items() if heading != "Sequence"],
        "comparison": comparison_table(answer),
        "lateTable": order_table(answer, answer.late_orders, "Late order"),
        "lateOrders": [order.place - 1 for order in answer.late_orders],
        "orderTable": order_table(answer, answer.orders, "Order" if answer.is_in_orders else "Job", is_wide=True),
        "carriedColumns": len(answer.instance.carried),
        "shares": machine_table(answer, answer.shares),
    }


def _row(row: Row) -> dict[str, Any]:
    return {
        "name": row.name,
        "line": row.line,
        "isBuffer": row.is_buffer,
        "height": row.height,
        "lanes": row.lanes,
        "lane": row.lane.tolist() if row.lanes > 1 else None,
        "start": _numbers(row.start),
        "finish": _numbers(row.finish),
        "departure": _numbers(row.departure),
        "down": row.down,
        "runsOn": row.runs_on,
        "changeover": row.changeover and list(map(_numbers, row.changeover)),
    }


def _numbers(times: Times) -> list[float]:
    """Whole numbers are shorter without their point."""
    return (times.astype(np.int64) if (times % 1 == 0).all() else times).tolist()
