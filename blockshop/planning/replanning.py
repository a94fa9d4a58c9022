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
from typing import Any

from blockshop.files.reading import Reading
from blockshop.instances.job import Amount, Job, piece_name
from blockshop.instances.units import shown
from blockshop.planning.calendar_options import as_duration
from blockshop.planning.draft import Draft
from blockshop.planning.plan_file import EarlierPlan
from blockshop.problem.objective import OBJECTIVES, Objective
from blockshop.support.errors import InputError
from blockshop.support.names import listing

_SAME_LINE = "The jobs that have started keep their times only on the same line, so give"


def freeze_started(draft: Draft, plan: EarlierPlan, now: Fraction, reading: Reading) -> None:
    """Of an order's pieces, the first have started. A started job that the sheet no longer has comes from the plan."""
    if (stations := list(plan.line.machines or ())) != draft.station_names:
        raise InputError(f"{plan.title} has the stations {listing(stations)}, and not {listing(draft.station_names)}.")
    if now < plan.now:
        raise InputError(f"--now is before the moment at which {plan.title} was planned. Re-plan from an older one.")
    waiting: dict[str, list[int]] = defaultdict(list)
    for row, job in enumerate(draft.jobs):
        waiting[str(job.order)].append(row)
    orders = _orders(plan.jobs, draft.jobs)
    started = plan.jobs[: plan.started_before(now)]
    reading.say(f"Started before now, and kept as in {plan.title}: {len(started):,} of its {len(plan.jobs):,} jobs.")
    _tell_changes(orders, len(started), Counter(str(job.order) for job in draft.jobs), reading)
    if draft.source.jobs is None and len(draft.jobs) != len(plan.jobs):
        reading.warn("The jobs have no names, so they are told by their rows. Add or remove rows only at the end.")

    gone = []
    changed = []
    draft.frozen = []
    for planned, start, order in zip(started, plan.starts, orders, strict=False):
        if waiting.get(order):
            row = waiting[order].pop(0)
        else:
            row = _restore(draft, planned, order, plan)
            gone.append(order)
        if _keep_as_planned(draft, draft.jobs[row], planned, start):
            changed.append(order)
        draft.frozen.append(row)
    _number_pieces(draft, set(gone))
    still_planned = [waiting[order].pop(0) for order in orders[len(started) :] if waiting.get(order)]
    sequence = dict.fromkeys([*draft.frozen, *still_planned, *range(len(draft.jobs))])
    draft.earlier_sequence = tuple(sequence)
    if changed:
        reading.warn(f"Changed in the sheet, but started and so kept as planned: {listing(dict.fromkeys(changed))}.")
    if reading.objective is not None and plan.objective in OBJECTIVES:
        before, after = Objective.of(plan.objective), Objective.of(reading.objective)
        if before != after:
            reading.warn(
                f"{plan.title} is for the {before.words}, and this plan is for the {after.words}. "
                f"To go on as before, add --objective {before.name}."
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
        job.not_before = max(job.not_before or 0, 0 if row in frozen else now)


def check_same_line(draft: Draft, plan: EarlierPlan, now: Fraction, reading: Reading) -> None:
    """Refuse a line or a calendar on which the started jobs would not keep their times."""
    started = plan.started_before(now)
    if any(map(any, plan.changeovers)) and not draft.line.has_changeovers:
        reading.warn(f"{plan.title} has changeovers, and this plan has none. See --changeover.")
    if not started:
        return
    for field, what in {"buffer": "a buffer of {} after {}", "capacity": "room for {} in {}"}.items():
        for before, after in zip(plan.line.stations, draft.line.stations, strict=True):
            earlier, later = getattr(before, field), getattr(after, field)
            if earlier != later:
                had = what.format(_size(earlier), before.name)
                raise InputError(
                    f"{plan.title} has {had}, and this line {_size(later)}. {_SAME_LINE} --{field} as before."
                )
    for changeovers, rows in zip(plan.changeovers[1:started], pairwise(draft.frozen), strict=False):
        _check_changeovers(draft, changeovers, rows, plan)
    _check_calendar(draft, plan, now)


def _orders(planned: Sequence[Job], jobs: Sequence[Job]) -> list[str]:
    """The order of each planned job. Where the plan does not say, the sheet or a name such as "0413 #2" does."""
    by_name = {job.name: job.order for job in jobs}
    return [job.order or by_name.get(job.name) or re.sub(r" #\d+$", "", str(job.name)) for job in planned]


def _restore(draft: Draft, planned: Job, order: str, plan: EarlierPlan) -> int:
    """Add a job to the draft, and give its row."""
    sheet = draft.source
    lacks_family = sheet.families is not None and (planned.family is None or draft.line.has_changeovers)
    if not planned.times or lacks_family:
        raise InputError(
            f"{planned.name} has started, but is no longer in the sheet, and {plan.title} does not say enough of it. "
            "Put it back."
        )
    job = replace(
        planned,
        order=order,
        due=None if sheet.due is None else planned.due,
        weight=None if sheet.weights is None else planned.weight,
        release=None if sheet.releases is None else planned.release,
        family=None if sheet.families is None else draft.family_named(str(planned.family)),
        carried={column: planned.carried.get(column, "") for column in sheet.carried},
    )
    draft.jobs.append(job)
    return len(draft.jobs) - 1


def _keep_as_planned(draft: Draft, job: Job, planned: Job, start: Fraction) -> bool:
    """Whether the sheet says otherwise. Its due date, weight and carried columns hold all the same."""
    as_in_sheet = job.times, job.family, job.release
    job.not_before = start
    if planned.times:
        job.times = list(planned.times)
    if planned.family is not None and draft.line.families and not draft.line.has_changeovers:
        job.family = draft.family_named(str(planned.family))
    if isinstance(job.release, Amount) and job.release > start:
        job.release = planned.release or 0
    return (job.times, job.family, job.release) != as_in_sheet


def _number_pieces(draft: Draft, orders: set[str]) -> None:
    """Anew, for orders that have got pieces back."""
    for order in orders:
        pieces = [job for job in draft.jobs if job.order == order]
        for number, job in enumerate(pieces if len(pieces) > 1 else (), 1):
            job.name = piece_name(order, number)


def _check_changeovers(draft: Draft, planned: Sequence[Fraction], rows: tuple[int, int], plan: EarlierPlan) -> None:
    ahead, job = (draft.jobs[row] for row in rows)
    change: Any = ahead.family, job.family
    for machine, (name, station) in enumerate(zip(draft.station_names, draft.line.stations, strict=True)):
        earlier = planned[machine] if planned else 0
        later = 0 if station.changeovers is None else station.changeovers[change]
        if earlier != later:
            had, has = (shown(float(time), draft.source.time_unit) for time in (earlier, later))
            raise InputError(
                f"{plan.title} has a changeover of {had} before {job.name} at {name}, and this line {has}. "
                f"{_SAME_LINE} --family and --changeover as before."
            )


def _check_calendar(draft: Draft, plan: EarlierPlan, now: Fraction) -> None:
    """The calendar may change from now on."""
    calendar = draft.line.calendar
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
