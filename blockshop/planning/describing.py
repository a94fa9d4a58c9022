"""From an instance as its file has it to the one that the flags about the line and about re-planning describe."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from blockshop.files.reading import Reading
from blockshop.files.times import working_seconds_of
from blockshop.instances.calendar import NO_UNIT, Calendar
from blockshop.instances.history import Basis
from blockshop.instances.instance import Instance, changed
from blockshop.instances.labels import in_pieces, rows_of
from blockshop.instances.units import CLOCK, Scale
from blockshop.planning import replanning, stations
from blockshop.planning.calendar_options import as_duration, calendar_in_words, check_same_past, now_of
from blockshop.planning.draft import Draft
from blockshop.planning.kept_options import options_to_keep
from blockshop.planning.line_file import Setting
from blockshop.planning.plan_file import EarlierPlan
from blockshop.planning.present import history_of
from blockshop.planning.replanning import Progress
from blockshop.problem.objective import Objective
from blockshop.support.errors import InputError
from blockshop.support.names import listing, names_in

CHANGES = ("changeover", "changeover_cost", "buffer", "capacity", "max_wait", "current", "frozen", "replan", "now")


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
    has_names = reading.has_names and instance.jobs is not None
    instance = changed(instance, basis=Basis(options_to_keep(options, ()), has_names))
    instance = changed(instance, split_orders=instance.split_orders or reading.split_orders)
    instance = changed(instance, by_piece=True) if reading.by_piece or reading.as_stored else instance
    if not (reading.finished or _has_families_by_station(options) or any(option in options for option in CHANGES)):
        return instance
    time_unit = instance.time_unit
    only_unit = None if time_unit == CLOCK else time_unit
    scale = scale or Scale(time_unit, only_unit, working_seconds=working_seconds_of(reading))
    draft = Draft(instance)
    progress = _settle_jobs(draft, options, plan, scale, reading)
    _settle_stations(draft, options, progress, scale, reading)
    if progress or not draft.history:
        draft.history = history_of(draft, progress, options.get("current", ()), reading)
    elif "now" in options or "current" in options:
        raise InputError("The stored instance says itself where its line stands. To go on from a plan, add --replan.")
    kept = options_to_keep(options, draft.station_names, changeover=draft.rules, changeover_cost=draft.cost_rules)
    draft.basis = replace(draft.basis, options=kept)
    return draft.finished()


def _has_families_by_station(options: Mapping[str, Any]) -> bool:
    return any(station is not None for station, _ in options.get("family", ()))


def _settle_jobs(
    draft: Draft, options: Mapping[str, Any], plan: EarlierPlan | None, scale: Scale, reading: Reading
) -> Progress | None:
    """Which of them there are, which come first, and when the others can start."""
    time_unit = draft.source.time_unit
    now = progress = None
    if "now" in options:
        now = draft.now = now_of(options["now"], draft.line.calendar, time_unit, scale, reading)
    if plan and now is not None:
        behind = stations.amount_of(options["behind"], "time", "--behind", scale, reading) if "behind" in options else 0
        plan = plan.in_unit(time_unit)
        if plan.calendar and draft.line.calendar and time_unit:
            check_same_past(plan.calendar, draft.line.calendar, as_duration(now, time_unit), plan.title)
        progress = replanning.carry_on(draft, plan, now, behind, reading)
        replanning.hold_back(draft, now)
    else:
        replanning.leave_out_done(draft, reading.finished, reading)
    if not draft.jobs:
        raise InputError("Every order is finished, so there is nothing to plan.")
    if "frozen" in options:
        _freeze(draft, names_in(options["frozen"]), reading)
    if now is not None and not plan:
        replanning.hold_back(draft, now)
    return progress


def _settle_stations(
    draft: Draft, options: Mapping[str, Any], progress: Progress | None, scale: Scale, reading: Reading
) -> None:
    """What neither the flags nor the file say is as in the earlier plan."""
    buffers, capacities = options.get("buffer", []), options.get("capacity", [])
    if progress:
        _check_nothing_is_lost(draft, progress.plan, options, reading)
        earlier = progress.plan.line.stations
        if draft.line.buffers is None:
            buffers = [Setting(each.name, each.buffer) for each in earlier if each.buffer] + buffers
        if draft.line.capacities is None:
            capacities = [Setting(each.name, each.capacity) for each in earlier if each.capacity > 1] + capacities
        if draft.line.max_wait is None:
            for machine, station in enumerate(earlier):
                draft.line = draft.line.with_station(machine, max_wait=station.max_wait)
    if "max_wait" in options or (progress and draft.line.max_wait):
        stations.set_waiting_limits(draft, options.get("max_wait", ()), scale, reading)
    if buffers:
        stations.set_buffers(draft, buffers, reading)
    if capacities:
        stations.set_capacities(draft, capacities, reading)
    if _has_families_by_station(options):
        stations.set_families(draft, options["family"], reading)
    if "changeover" in options:
        stations.set_changeovers(draft, options["changeover"], scale, reading)
    if "changeover_cost" in options:
        stations.set_changeover_costs(draft, options["changeover_cost"], reading)
    if progress:
        replanning.check_same_room(draft, progress)


def _check_nothing_is_lost(draft: Draft, plan: EarlierPlan, options: Mapping[str, Any], reading: Reading) -> None:
    """The plan of an older release does not say where its changeovers, families and weights came from."""
    sheet = draft.source
    if plan.has_changeovers and "changeover" not in options and not sheet.line.has_changeovers:
        raise InputError(
            f"{plan.title} holds only the changeovers that occurred. Give --changeover and --family again."
        )
    if plan.options is not None:
        return
    has_families = any(job.family and not str(job.family).isdecimal() for job in plan.jobs)
    if has_families and "changeover" in options and sheet.families is None:
        raise InputError(f"{plan.title} has families, but does not name their column. Give --family again.")
    has_weights = any(job.weight not in (None, 1) for job in plan.jobs)
    if has_weights and sheet.weights is None and Objective.of(reading.objective or sheet.objective).uses_weights:
        raise InputError(f"{plan.title} has weights, but does not name their column. Give --weight again.")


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
    rows = rows_of(labels, names if draft.source.by_piece else in_pieces(draft.source, names), "--frozen")
    draft.frozen = list(dict.fromkeys([*draft.frozen, *rows]))
    reading.say(f"Frozen: {listing(labels[row] for row in rows) or 'none'}.")
    frozen = set(draft.frozen)
    named = set(names)
    if free := [labels[row] for row, job in enumerate(draft.jobs) if job.order in named and row not in frozen]:
        reading.warn(f"Not frozen: {listing(free)}. To freeze a whole order, name it once.")
