"""Re-planning: what has started keeps its place and its times, and nothing else starts before now.

A job's times depend only on the jobs ahead of it. So the started ones keep theirs if they stay in front, cannot start
sooner than they did, take as long as they did, and pass the same line.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from math import inf

from blockshop.files.reading import Reading
from blockshop.instances.labels import copy_name
from blockshop.instances.objective_names import IN_WORDS
from blockshop.instances.units import shown
from blockshop.planning.calendar_options import as_duration
from blockshop.planning.draft import Draft, Job
from blockshop.planning.earlier_plan import EarlierPlan, PlannedJob
from blockshop.support.errors import InputError
from blockshop.support.names import listing

_SAME_LINE = "The jobs that have started keep their times only on the same line, so give"


def freeze_started(draft: Draft, plan: EarlierPlan, now: Fraction, reading: Reading) -> None:
    """Of an order's pieces, the first have started. A started job that the sheet no longer has comes from the plan."""
    if plan.stations != draft.stations:
        raise InputError(f"{plan.title} has the stations {listing(plan.stations)}, and not {listing(draft.stations)}.")
    if now < plan.now:
        raise InputError(f"--now is before the moment at which {plan.title} was planned. Re-plan from an older one.")
    waiting: dict[str, list[int]] = defaultdict(list)
    for row, job in enumerate(draft.jobs):
        waiting[job.order].append(row)
    orders = _orders(plan.jobs, draft.jobs)
    started = _started(plan, now)
    reading.say(f"Started before now, and kept as in {plan.title}: {len(started):,} of its {len(plan.jobs):,} jobs.")
    _tell_changes(orders, len(started), Counter(job.order for job in draft.jobs), reading)
    if draft.source.jobs is None and len(draft.jobs) != len(plan.jobs):
        reading.warn("The jobs have no names, so they are told by their rows. Add or remove rows only at the end.")

    gone = []
    changed = []
    draft.frozen = []
    for planned, order in zip(started, orders, strict=False):
        if waiting.get(order):
            row = waiting[order].pop(0)
        else:
            row = _restore(draft, planned, order, plan)
            gone.append(order)
        if _keep_as_planned(draft, draft.jobs[row], planned):
            changed.append(order)
        draft.frozen.append(row)
    _number_pieces(draft, set(gone))
    still_planned = [waiting[order].pop(0) for order in orders[len(started) :] if waiting.get(order)]
    sequence = dict.fromkeys([*draft.frozen, *still_planned, *range(len(draft.jobs))])
    draft.details = replace(draft.details, earlier_sequence=tuple(sequence))
    if changed:
        reading.warn(f"Changed in the sheet, but started and so kept as planned: {listing(dict.fromkeys(changed))}.")
    if reading.objective not in (None, plan.objective) and plan.objective in IN_WORDS:
        reading.warn(
            f"{plan.title} is for the {IN_WORDS[plan.objective]}, and this plan is for the "
            f"{IN_WORDS[str(reading.objective)]}. To go on as before, add --objective {plan.objective}."
        )


def _tell_changes(planned_orders: Sequence[str], started: int, pieces: Counter[str], reading: Reading) -> None:
    """`planned_orders` has the order of each job of the plan, and `pieces` counts the jobs of each in the sheet."""
    planned = Counter(planned_orders)
    begun = Counter(planned_orders[:started])
    new = [order for order in pieces if order not in planned]
    missing = [order for order in planned if order not in pieces]
    resized = [order for order in planned if pieces[order] not in (0, planned[order])]
    if new:
        reading.say(f"New: {listing(new)}.")
    if cancelled := [order for order in missing if begun[order] < planned[order]]:
        reading.say(f"Cancelled: {listing(cancelled)}.")
    if kept := [order for order in missing if begun[order]]:
        reading.warn(f"No longer in the sheet, but what has started is kept: {listing(kept)}.")
    if resized:
        sizes = (f"{order} from {planned[order]} to {pieces[order]}" for order in resized)
        reading.say(f"Another quantity: {listing(sizes)}.")
    if shrunk := [order for order in resized if begun[order] and pieces[order] < planned[order]]:
        left = (f"{max(0, pieces[order] - begun[order])} of {order}" for order in shrunk)
        reading.warn(f"A quantity includes the pieces that have started. So these are still to start: {listing(left)}.")


def hold_back(draft: Draft, now: Fraction) -> None:
    """All jobs but those that are frozen so far. Their flow times still count from their releases."""
    frozen = set(draft.frozen)
    for row, job in enumerate(draft.jobs):
        if row not in frozen:
            job.not_before = max(job.not_before, now)
    draft.features.add("not_before")


def check_same_line(draft: Draft, plan: EarlierPlan, now: Fraction, reading: Reading) -> None:
    """Refuse a line or a calendar on which the started jobs would not keep their times."""
    started = _started(plan, now)
    had_changeovers = any(any(job.changeovers or ()) for job in plan.jobs)
    if had_changeovers and draft.setups is None:
        reading.warn(f"{plan.title} has changeovers, and this plan has none. See --changeover.")
    if not started:
        return
    for flag, what, before, after in (
        ("--buffer", "a buffer of {} after {}", plan.buffers, draft.buffers),
        ("--capacity", "room for {} in {}", plan.capacities, draft.capacities),
    ):
        for station, earlier, later in zip(draft.stations, before, after, strict=False):
            if earlier != later:
                had = what.format(_size(earlier), station)
                raise InputError(
                    f"{plan.title} has {had}, and this line {_size(later)}. {_SAME_LINE} {flag} as before."
                )
    for planned, rows in zip(started[1:], pairwise(draft.frozen), strict=False):
        _check_changeovers(draft, planned, rows, plan)
    _check_calendar(draft, plan, now)


def _started(plan: EarlierPlan, now: Fraction) -> list[PlannedJob]:
    return [job for job in plan.jobs if job.start < now]


def _orders(planned: Sequence[PlannedJob], jobs: Sequence[Job]) -> list[str]:
    """The order of each planned job. Where the plan does not say, the sheet or a name such as "0413 #2" does."""
    by_name = {job.name: job.order for job in jobs}
    return [job.order or by_name.get(job.name) or re.sub(r" #\d+$", "", job.name) for job in planned]


def _restore(draft: Draft, planned: PlannedJob, order: str, plan: EarlierPlan) -> int:
    """Add a job to the draft, and give its row."""
    lacks_family = "families" in draft.features and (planned.family is None or draft.setups is not None)
    if planned.times is None or lacks_family:
        raise InputError(
            f"{planned.name} has started, but is no longer in the sheet, and {plan.title} does not say enough of it. "
            "Put it back."
        )
    job = Job(planned.name, order, list(planned.times), due=planned.due, carried=dict(planned.carried or {}))
    job.weight = 1 if planned.weight is None else planned.weight
    job.release = planned.release or 0
    if "families" in draft.features:
        job.family = draft.family_named(str(planned.family))
    draft.jobs.append(job)
    return len(draft.jobs) - 1


def _keep_as_planned(draft: Draft, job: Job, planned: PlannedJob) -> bool:
    """Whether the sheet says otherwise. Its due date, weight and carried columns hold all the same."""
    as_in_sheet = job.times, job.family, job.release
    job.not_before = planned.start
    if planned.times is not None:
        job.times = list(planned.times)
    if planned.family is not None and draft.details.family_names and draft.setups is None:
        job.family = draft.family_named(planned.family)
    if job.release > planned.start:
        job.release = planned.release or 0
    return (job.times, job.family, job.release) != as_in_sheet


def _number_pieces(draft: Draft, orders: set[str]) -> None:
    """Anew, for orders that have got pieces back."""
    for order in orders:
        pieces = [job for job in draft.jobs if job.order == order]
        for number, job in enumerate(pieces if len(pieces) > 1 else (), 1):
            job.name = copy_name(order, number)


def _check_changeovers(draft: Draft, planned: PlannedJob, rows: tuple[int, int], plan: EarlierPlan) -> None:
    ahead, job = (draft.jobs[row] for row in rows)
    for machine, station in enumerate(draft.stations):
        earlier = planned.changeovers[machine] if planned.changeovers else 0
        later = 0 if draft.setups is None else draft.setups[machine, ahead.family, job.family]
        if earlier != later:
            had, has = (shown(float(time), draft.source.time_unit) for time in (earlier, later))
            raise InputError(
                f"{plan.title} has a changeover of {had} before {job.name} at {station}, and this line {has}. "
                f"{_SAME_LINE} --family and --changeover as before."
            )


def _check_calendar(draft: Draft, plan: EarlierPlan, now: Fraction) -> None:
    """The calendar may change from now on."""
    calendar = draft.details.calendar
    time_unit = draft.source.time_unit
    if plan.calendar is None or calendar is None or time_unit is None or calendar == plan.calendar:
        return
    past = as_duration(now, time_unit)
    if list(calendar.open_periods(past)) != list(plan.calendar.open_periods(past)):
        raise InputError(
            f"The working hours before now are not those of {plan.title}, so the jobs that have started would not keep "
            "their times. Leave out --shifts and --closed, or change only what lies ahead."
        )


def _size(places: float) -> str:
    return "any number" if places == inf else str(places)
