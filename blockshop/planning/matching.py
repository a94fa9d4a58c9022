"""Which order of a sheet each order of an earlier plan is. A wrong match would make an order twice, or never."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from blockshop.instances.job import Amount, Job
from blockshop.planning.plan_file import EarlierPlan
from blockshop.support.errors import InputError
from blockshop.support.names import listing, name_key

_NAME_THEM = "Name the jobs by the same columns in both, with --job-column."
_SHORTENED = re.compile(r"(?i)\d[.,]?\d*E\+\d\d")  # 4.71E+09, which a spreadsheet makes of a long number


def orders_in_sheet(plan: EarlierPlan, jobs: Sequence[Job], has_names: bool, started: int) -> list[str]:
    """For each job of the plan, the name of its order as the sheet spells it. So many of its jobs have started."""
    by_name = {job.name: job.order for job in jobs}
    planned = [job.order or by_name.get(job.name) or re.sub(r" #\d+$", "", str(job.name)) for job in plan.jobs]
    if started and not has_names:
        _check_same_rows(plan, jobs)
    in_plan, in_sheet = dict.fromkeys(planned), dict.fromkeys(str(job.order) for job in jobs)
    new = _by_key(order for order in in_sheet if order not in in_plan)
    spellings = {}
    for key, orders in _by_key(order for order in in_plan if order not in in_sheet).items():
        if len(alike := new.pop(key, [])) == len(orders) == 1:
            spellings[orders[0]] = alike[0]
        elif alike:
            raise InputError(
                f"{plan.title} has {listing(orders)}, and the sheet has {listing(alike)}. Spell them as the plan does."
            )
    planned = [spellings.get(order, order) for order in planned]

    lost = {order: job for order, job in zip(planned[:started], plan.jobs, strict=False) if order not in in_sheet}
    new_orders = {order for orders in new.values() for order in orders}
    new_jobs = {str(job.order): job for job in jobs if job.order in new_orders}
    are_all_new = len(new_jobs) == len(in_sheet) and started < len(planned)
    _check_not_renamed(plan.title, lost, new_jobs, are_all_new)
    return planned


def _by_key(orders: Iterable[str]) -> dict[str, list[str]]:
    """Spreadsheets drop the zeros before a number, and programs add .0 behind it."""
    groups = defaultdict(list)
    for order in orders:
        groups[re.sub(r"(?<![^/])0+(?=\d)|(?<=\d)\.0$", "", name_key(order))].append(order)
    return groups


def _all_times(job: Job) -> list[tuple[Amount, ...]]:
    """On each line that can make it."""
    return [tuple(times) for times in job.times_by_line or [job.times] if times]


def _check_same_rows(plan: EarlierPlan, jobs: Sequence[Job]) -> None:
    """A row's number names the same job only as long as no row has changed."""
    times = {job.name: _all_times(job) for job in jobs}
    is_same = times.keys() == {job.name for job in plan.jobs}
    if not is_same or any(job.times and tuple(job.times) not in times[job.name] for job in plan.jobs):
        raise InputError(
            f"The sheet has changed, and its rows cannot be matched with the jobs of {plan.title} without names. "
            "Add a column Job, with each row's name or number in the plan."
        )


def _check_not_renamed(title: str, lost: dict[str, Job], new: dict[str, Job], are_all_new: bool) -> None:
    """`lost` are started orders that the sheet lacks. 4711 and 4711/10 are one, if only one sheet names positions."""
    positions = {order.partition("/")[0]: order for order in new}
    by_times = {times: order for order, job in new.items() for times in _all_times(job)} if are_all_new else {}
    shortened = next(filter(_SHORTENED.fullmatch, new), None)
    for order, job in lost.items():
        whole = order.partition("/")[0]
        twin = positions.get(order) or (whole if whole in new else None) or by_times.get(tuple(job.times)) or shortened
        if twin:
            raise InputError(
                f"{order} has started in {title}, and the sheet has no such order, but a new {twin}. "
                f"{_NAME_THEM} If they are different orders, put {order} back."
            )
