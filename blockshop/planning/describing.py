"""From an instance as its file has it to the one that the flags about the line and about re-planning describe."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from blockshop.files.reading import Reading
from blockshop.files.times import working_seconds_of
from blockshop.instances.calendar import NO_UNIT, Calendar
from blockshop.instances.instance import Instance, changed
from blockshop.instances.labels import rows_of
from blockshop.instances.units import CLOCK, Scale
from blockshop.planning import replanning, stations
from blockshop.planning.calendar_options import calendar_in_words, now_of
from blockshop.planning.draft import Draft
from blockshop.planning.plan_file import EarlierPlan
from blockshop.support.errors import InputError
from blockshop.support.names import listing, names_in

CHANGES = ("changeover", "buffer", "capacity", "frozen", "replan", "now")


def described(
    instance: Instance,
    options: Mapping[str, Any],
    calendar: Calendar | None,
    plan: EarlierPlan | None,
    scale: Scale | None,
    reading: Reading,
) -> Instance:
    """`scale` is that of the file's times, if they were read as text. What was done is noted in `reading`."""
    if calendar:
        instance = _with_calendar(instance, calendar, reading)
    if not any(option in options for option in CHANGES):
        return instance
    time_unit = instance.time_unit
    scale = scale or Scale(
        time_unit, None if time_unit == CLOCK else time_unit, working_seconds=working_seconds_of(reading)
    )
    draft = Draft(instance)
    now = None
    if "now" in options:
        now = draft.now = now_of(options["now"], draft.line.calendar, time_unit, scale, reading)

    if plan and now is not None:
        plan = plan.in_unit(time_unit)
        replanning.freeze_started(draft, plan, now, reading)
        replanning.hold_back(draft, now)
    if "frozen" in options:
        _freeze(draft, names_in(options["frozen"]), reading)
    if now is not None and not plan:
        replanning.hold_back(draft, now)

    if "buffer" in options:
        stations.set_buffers(draft, options["buffer"], reading)
    if "capacity" in options:
        stations.set_capacities(draft, options["capacity"], reading)
    if "changeover" in options:
        stations.set_changeovers(draft, options["changeover"], scale, reading)
    if plan and now is not None:
        replanning.check_same_line(draft, plan, now, reading)
    return draft.finished()


def _with_calendar(instance: Instance, calendar: Calendar, reading: Reading) -> Instance:
    if instance.time_unit is None:
        raise InputError(NO_UNIT)
    if instance.line.calendar not in (None, calendar):
        raise InputError("The stored instance has a calendar of its own, from which its due dates count.")
    if instance.time_unit in working_seconds_of(reading):
        raise InputError(f"Under --shifts a day is a working day, so give the times of {instance.name} in hours.")
    if not calendar.is_always_open:
        reading.say(calendar_in_words(calendar))
    return changed(instance, line=replace(instance.line, calendar=calendar))


def _freeze(draft: Draft, names: list[str], reading: Reading) -> None:
    """Behind those that are frozen already."""
    labels = [str(job.name) for job in draft.jobs]
    rows = rows_of(labels, names, "--frozen")
    draft.frozen = list(dict.fromkeys([*draft.frozen, *rows]))
    reading.say(f"Frozen: {listing(labels[row] for row in rows) or 'none'}.")
    frozen = set(draft.frozen)
    named = set(names)
    if free := [labels[row] for row, job in enumerate(draft.jobs) if job.order in named and row not in frozen]:
        reading.warn(f"Not frozen: {listing(free)}. --frozen takes one piece each time that it names an order.")
