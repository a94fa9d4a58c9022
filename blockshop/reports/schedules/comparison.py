"""A plan beside the planner's rules of thumb: the order of the file, and a sort by due date."""

from typing import Any

from blockshop.problem.objective import MAKESPAN, TARDINESS
from blockshop.reports.schedules.answer import Answer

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
