"""The tables of an answer: the plan beside the planner's rules of thumb, the late orders and the machines.

A `Table` is rows of text, for the terminal and the page. Its first row is the header.
"""

from collections.abc import Iterable
from typing import Any

from blockshop.problem.objective import MAKESPAN, TARDINESS
from blockshop.reports.schedules.answer import Answer, Shares
from blockshop.support.text import printable

Table = list[list[str]]

LONGEST_NAME = 40
PLAN_TITLES = {"plan": "This plan", "file_order": "File order", "due_date_sort": "Due-date sort"}


def has_comparison(answer: Answer) -> bool:
    """Without due dates or families there is only the cost to compare, which the summary does in one line."""
    return answer.instance.due is not None or answer.instance.families is not None


def comparison(answer: Answer) -> dict[str, dict[str, Any]]:
    """For each of `PLAN_TITLES` that applies, its figures by their names in JSON."""
    plans = zip(PLAN_TITLES, (answer, answer.file_order, answer.due_date_sort), strict=True)
    return {name: _figures(plan) for name, plan in plans if plan is not None}


def figure_titles(answer: Answer) -> dict[str, str]:
    own = answer.objective
    return {
        "late_orders": "Late orders",
        TARDINESS.name: TARDINESS.words_for(answer.instance).capitalize(),
        "changeovers": "Changeovers",
        "changeover_time": "Changeover time",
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
        plan.objective.name: plan.cost,
        MAKESPAN.name: plan.schedule.makespan,
        "end_date": plan.end if plan.timeline.calendar else None,
        "bottleneck": plan.bottleneck.machine,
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


def late_table(answer: Answer) -> Table:
    """It is empty where no order is late."""
    if not answer.late_orders:
        return []
    has_pieces = any(order.pieces > 1 for order in answer.late_orders)
    has_closed_hours = answer.timeline.calendar and not answer.timeline.calendar.is_always_open
    rows = [["Late order", "Due", "Done", "Working time late" if has_closed_hours else "Late by", "Late pieces"]]
    for order in answer.late_orders:
        rows.append(
            [
                printable(order.order, LONGEST_NAME),
                answer.shown_moment(order.due),
                answer.shown_moment(order.completion),
                answer.shown(order.tardiness),
                f"{order.late_pieces:,} of {order.pieces:,}",
            ]
        )
    return rows if has_pieces else [row[:-1] for row in rows]


def machine_table(answer: Answer, machines: Iterable[Shares]) -> Table:
    activities = activities_of(answer)
    rows = [["Machine", *map(str.capitalize, activities)]]
    for shares in machines:
        rows.append([printable(shares.machine, LONGEST_NAME), *(f"{getattr(shares, name):.1%}" for name in activities)])
    return rows


def activities_of(answer: Answer) -> list[str]:
    """The fields of `Shares` that this line's machines can spend time on."""
    has_setups = answer.instance.line.has_changeovers
    return [name for name in Shares._fields[1:] if name != "changeover" or has_setups]


def _figure_as_text(answer: Answer, figure: str, value: Any) -> str:
    if figure == "bottleneck":
        return printable(value, LONGEST_NAME)
    return f"{value:,}" if figure in ("late_orders", "changeovers") else answer.shown_moment(value)
