"""From an instance as its file has it to the one that the flags about the line and about re-planning describe."""

from collections import defaultdict
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Any

from blockshop.files.reading import Reading
from blockshop.files.times import working_seconds_of
from blockshop.instances.calendar import NO_UNIT, Calendar
from blockshop.instances.history import Basis
from blockshop.instances.instance import Instance, changed, with_each_line
from blockshop.instances.labels import in_pieces, rows_of
from blockshop.instances.several_lines import joined
from blockshop.instances.units import CLOCK, Scale
from blockshop.planning import replanning, stations, stops
from blockshop.planning.calendar_options import as_duration, calendar_in_words, check_same_past, moment_of_now, now_of
from blockshop.planning.draft import Draft
from blockshop.planning.kept_options import options_to_keep
from blockshop.planning.line_file import Setting
from blockshop.planning.lines import (
    Lines,
    assign,
    options_by_line,
    put_on_lines,
    values_by_line,
    with_lines,
    with_sheet_split,
    with_their_lines,
)
from blockshop.planning.plan_file import EarlierPlan
from blockshop.planning.present import history_of
from blockshop.planning.replanning import Progress
from blockshop.planning.under_way import UnderWay
from blockshop.problem.objective import Objective
from blockshop.support.errors import InputError
from blockshop.support.names import listing
from blockshop.support.text import printable

CHANGES = (
    "changeover",
    "changeover_cost",
    "buffer",
    "capacity",
    "max_wait",
    "down",
    "no_pause",
    "runs_on",
    "current",
    "frozen",
    "replan",
    "now",
    "assigned",
)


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
    instance, lines = with_lines(instance, options, reading)
    has_own_families = any(station is not None for station, _ in options.get("family", ()))
    has_new_stops = calendar and any(each.line.stop_features for each in instance.by_line)
    has_changes = has_own_families or has_new_stops or any(key in options for key in CHANGES)
    if not (reading.finished or reading.sheet_split or has_changes):
        return instance
    time_unit = instance.time_unit
    only_unit = None if time_unit == CLOCK else time_unit
    scale = scale or Scale(time_unit, only_unit, working_seconds=working_seconds_of(reading))
    lines = replace(lines, known=list(dict.fromkeys([*lines.known, *(plan.lines if plan else ())])))
    draft = Draft(instance)
    progress = _settle_jobs(draft, options, plan, lines, scale, reading)
    to_settle = {key: value for key, value in options.items() if key != "family" or has_own_families}
    drafts = _settled_lines(draft, options_by_line(to_settle, lines, draft.station_names), progress, scale, reading)
    rules = {"changeover": [each.rules for each in drafts], "changeover_cost": [each.cost_rules for each in drafts]}
    basis = replace(draft.basis, options=options_to_keep(options, draft.station_names, lines.names, **rules))
    finished = {each: each.finished() for each in dict.fromkeys(drafts)}
    for each in finished.values():
        stops.check_jobs_fit(each)
    if not instance.lines:
        return changed(finished[draft], basis=basis)
    allowed = [[job.times_on(line) is not None for job in draft.jobs] for line in range(len(drafts))]
    return changed(joined([finished[each] for each in drafts], instance.lines, allowed), basis=basis)


def _settle_jobs(
    draft: Draft, options: Mapping[str, Any], plan: EarlierPlan | None, lines: Lines, scale: Scale, reading: Reading
) -> list[Progress]:
    """Which of them there are, which come first, and when the others can start. On a re-plan, each line's progress."""
    time_unit = draft.source.time_unit
    now = None
    progress = []
    if "now" in options:
        now = draft.now = now_of(options["now"], draft.line.calendar, time_unit, scale, reading)
    if plan and now is not None:
        behind = [
            0 if time is None else stations.amount_of(time, "time", "--behind", scale, reading)
            for time in values_by_line(options.get("behind", ()), lines, "--behind")
        ]
        if plan.calendar and draft.line.calendar and time_unit:
            check_same_past(plan.calendar, draft.line.calendar, as_duration(now, time_unit), plan.title)
        plans = [each.in_unit(time_unit) for each in replanning.plans_for(plan, lines.names, draft.source)]
        progress = replanning.carry_on(draft, plans, now, behind, reading)
        replanning.hold_back(draft, now)
    else:
        replanning.leave_out_done(draft, reading.finished, reading)
    if not draft.jobs:
        raise InputError("Every order is finished, so there is nothing to plan.")
    if reading.assigned:
        assign(draft, reading.assigned, lines, reading)
    with_sheet_split(draft, lines, reading.sheet_split)
    if "frozen" in options:
        _freeze(draft, options["frozen"], lines, reading)
    if now is not None and not plan:
        replanning.hold_back(draft, now)
    return progress


def _settled_lines(
    draft: Draft, options: list[Mapping[str, Any]], progress: list[Progress], scale: Scale, reading: Reading
) -> list[Draft]:
    """A draft for each line, by its own options. Equal lines share one, and what all lines note is said once."""
    names = draft.source.lines
    if not names:
        return [_settled_line(draft, options[0], next(iter(progress), None), scale, reading)]
    has_same_flags = options[0] is options[-1] and not progress
    if has_same_flags and len(set(draft.source.by_line)) == 1 and not (draft.frozen or reading.assigned):
        return [_settled_line(draft.on_line(0), options[0], None, scale, reading)] * len(names)
    drafts = []
    notes = defaultdict(list)
    for line, name in enumerate(names):
        own = copy(reading)
        own.notes = []
        try:
            drafts.append(
                _settled_line(draft.on_line(line), options[line], progress[line] if progress else None, scale, own)
            )
        except InputError as error:
            raise error if has_same_flags else InputError(f"Line {printable(name, 40)}: {error}") from None
        for level, note in dict.fromkeys(own.notes):
            notes[level, note].append(name)
    for (level, note), saying in notes.items():
        reading.notes.append((level, note if len(saying) == len(names) else f"Line {listing(saying)}: {note}"))
    return drafts


def _settled_line(
    draft: Draft, options: Mapping[str, Any], progress: Progress | None, scale: Scale, reading: Reading
) -> Draft:
    _settle_stations(draft, options, progress, scale, reading)
    now = moment_of_now(options["now"], reading) if progress else None
    stops.set_stops(draft, options, progress, now, reading)
    if progress or not draft.history:
        under_way = UnderWay(draft, progress, now) if progress and draft.line.stop_features else None
        draft.history = history_of(draft, progress, under_way, options.get("current", ()), reading)
    elif "now" in options or "current" in options:
        raise InputError("The stored instance says itself where its line stands. To go on from a plan, add --replan.")
    return draft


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
    if "family" in options:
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
    return with_each_line(instance, lambda line: replace(line, calendar=calendar))


def _freeze(draft: Draft, given: Any, lines: Lines, reading: Reading) -> None:
    """Behind those that are frozen already."""
    labels = [str(job.name) for job in draft.jobs]
    entries = with_their_lines(given, lines, {*labels, *(str(job.order) for job in draft.jobs)})
    names = [name for _, name in entries]
    rows = rows_of(labels, names if draft.source.by_piece else in_pieces(draft.source, names), "--frozen")
    if draft.source.lines:
        put_on_lines(draft, rows, {rows_of(labels, [name], "--frozen")[0]: line for line, name in entries if line})
    draft.frozen = list(dict.fromkeys([*draft.frozen, *rows]))
    reading.say(f"Frozen: {listing(labels[row] for row in rows) or 'none'}.")
    frozen = set(draft.frozen)
    named = set(names)
    if free := [labels[row] for row, job in enumerate(draft.jobs) if job.order in named and row not in frozen]:
        reading.warn(f"Not frozen: {listing(free)}. To freeze a whole order, name it once.")
