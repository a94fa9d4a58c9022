"""The tables of an answer: the orders, the plan beside the planner's rules of thumb, and the machines.

A `Table` is rows of text, for the terminal and the page. Its first row is the header.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any

from blockshop.instances.orders import is_late_by_the_clock
from blockshop.instances.timeline import Moment
from blockshop.problem.objective import MAKESPAN, TARDINESS
from blockshop.problem.operations import has_changeovers
from blockshop.problem.planned_orders import PlannedOrder
from blockshop.reports.schedules.answer import Answer, Shares
from blockshop.support.text import printable

Table = list[list[str]]

LONGEST_NAME = 40
LONGEST_VALUE = 16
PLAN_TITLES = {
    "plan": "This plan",
    "file_order": "File order",
    "due_date_sort": "Due-date sort",
    "grouped_rule": "Grouped rule",
    "sheet_split": "Rule on your split",
}
LATE_FIELDS = ("order", "due", "completion", "tardiness", "late_pieces", "pieces")
HALF_A_YEAR = timedelta(days=182)


def has_comparison(answer: Answer) -> bool:
    """Without due dates or families there is only the cost to compare, which the summary does in one line."""
    instance = answer.instance
    return instance.due is not None or instance.families is not None or bool(instance.basis.sheet_lines)


def comparison(answer: Answer) -> dict[str, dict[str, Any]]:
    """For each of `PLAN_TITLES` that applies, its figures by their names in JSON."""
    plans = {name: answer if name == "plan" else getattr(answer, name) for name in PLAN_TITLES}
    return {name: _figures(plan) for name, plan in plans.items() if plan is not None}


def figure_titles(answer: Answer) -> dict[str, str]:
    own = answer.objective
    return {
        "late_orders": "Late orders",
        TARDINESS.name: TARDINESS.words_for(answer.instance).capitalize(),
        "changeovers": "Changeovers",
        "changeover_time": "Changeover time",
        "changeover_cost": "Changeover cost",
        own.name: own.words_for(answer.instance).capitalize(),
        MAKESPAN.name: "Makespan",
        "end_date": "Ends",
        "bottleneck": "Bottleneck",
    }


def _figures(plan: Answer) -> dict[str, Any]:
    figures = {
        "late_orders": None if plan.instance.due is None else len(plan.late_orders),
        TARDINESS.name: plan.schedule.tardiness,
        "changeovers": plan.changeovers,
        "changeover_time": plan.changeover_time,
        "changeover_cost": plan.changeover_cost,
        plan.objective.name: plan.cost,
        MAKESPAN.name: plan.schedule.makespan,
        "end_date": plan.end if plan.timeline.calendar else None,
        "bottleneck": plan.bottleneck.name,
    }
    return {name: value for name, value in figures.items() if value is not None}


def comparison_table(answer: Answer) -> Table:
    """It is empty where there is nothing to compare."""
    if not has_comparison(answer):
        return []
    plans = comparison(answer)
    rows = [["", *(PLAN_TITLES[name] for name in plans)]]
    for figure, title in figure_titles(answer).items():
        if figure in plans["plan"]:
            rows.append([title, *(_figure_as_text(answer, figure, plan[figure]) for plan in plans.values())])
    return rows


def order_table(answer: Answer, orders: Sequence[PlannedOrder], title: str = "Order", is_wide: bool = False) -> Table:
    """It is empty without orders. Only a wide one has the carried columns, which come last."""
    instance = answer.instance
    calendar = answer.timeline.calendar
    descriptions = [
        [printable(name), *(printable(texts[order.place - 1], None if is_wide else LONGEST_VALUE) for order in orders)]
        for name, texts in answer.order_descriptions(answer.operations.line_column()).items()
    ]
    family = descriptions[: instance.line.families is not None]
    columns = [
        [title, *(printable(order.order, LONGEST_NAME) for order in orders)],
        ["Place", *(f"{order.place:,}" for order in orders)],
    ]
    if instance.lines:
        columns.insert(1, ["Line", *(printable(order.line, LONGEST_VALUE) for order in orders)])
    if instance.orders:
        columns.append(["Pieces", *(f"{len(order.jobs):,}" for order in orders)])
    columns += [
        *family,
        ["Starts", *_brief_moments(answer, [order.start for order in orders])],
        ["Done", *_brief_moments(answer, [order.finish for order in orders])],
    ]
    if instance.due is not None:
        is_working_time = calendar and not calendar.is_always_open and not is_late_by_the_clock(instance)
        delays = [order.lateness for order in orders]
        slack = ["" if delay is None or delay > 0 else answer.shown_delay(abs(delay)) for delay in delays]
        late = ["" if delay is None or delay <= 0 else answer.shown_delay(delay) for delay in delays]
        columns.append(["Due", *_brief_moments(answer, [order.due for order in orders], is_due=True)])
        columns += [["Slack", *slack]] if any(slack) else []
        columns += [["Working time late" if is_working_time else "Late by", *late]] if any(late) else []
    if is_wide:
        columns += descriptions[len(family) :]
    return [list(row) for row in zip(*columns, strict=True)] if orders else []


def late_records(answer: Answer) -> list[dict[str, Any]]:
    """With the `LATE_FIELDS` of each late order, the latest first."""
    completions = answer.timeline.listed(answer.operations.departure[:, -1])
    completion_of = dict(zip(answer.schedule.sequence, completions, strict=True))
    records = []
    for order in answer.late_orders:
        late_pieces = max(1, sum(completion_of[job] > order.due for job in order.jobs))
        values = order.order, order.due, order.finish, order.lateness, late_pieces, len(order.jobs)
        records.append(dict(zip(LATE_FIELDS, values, strict=True)))
    return records


def machine_table(answer: Answer, machines: Iterable[Shares]) -> Table:
    activities = activities_of(answer)
    rows = [["Machine", *map(str.capitalize, activities)]]
    for shares in machines:
        rows.append([printable(shares.name, LONGEST_NAME), *(f"{getattr(shares, name):.1%}" for name in activities)])
    return rows


def activities_of(answer: Answer) -> list[str]:
    """The fields of `Shares` that this line's machines can spend time on."""
    return [name for name in Shares._fields[1:-1] if name != "changeover" or has_changeovers(answer.instance)]


def _figure_as_text(answer: Answer, figure: str, value: Any) -> str:
    if figure == "bottleneck":
        return printable(value, LONGEST_NAME)
    if figure in ("late_orders", "changeovers", "changeover_cost"):
        return f"{value:,}"
    return answer.shown_cost(value) if figure == answer.objective.name else answer.shown_moment(value)


def _brief_moments(answer: Answer, moments: list[Moment | None], is_due: bool = False) -> list[str]:
    """Clock times need no year if all are near the plan's beginning."""
    dates = [moment for moment in [answer.begin, *moments] if isinstance(moment, datetime)]
    day_format = "%a %d %b %Y" if dates and max(dates) - min(dates) > HALF_A_YEAR else "%a %d %b"
    return ["" if moment is None else answer.shown_moment(moment, day_format, is_due) for moment in moments]
