"""The flags for stations that are down, cannot pause or run on, and the jobs that such a line cannot take."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from blockshop.files.options import flag_of
from blockshop.files.reading import Reading, quoted
from blockshop.instances.calendar import DAY, MICROSECOND
from blockshop.instances.hours import Period, merged, without
from blockshop.instances.instance import Instance, changed, in_user_unit
from blockshop.instances.labels import machine_labels, order_labels
from blockshop.instances.line import Line
from blockshop.instances.stops import microseconds_a_tick, usual_shifts, without_calendar
from blockshop.instances.units import shown
from blockshop.planning.calendar_options import as_duration, days_and_hours, hours_in_words
from blockshop.planning.draft import Draft
from blockshop.planning.line_file import Setting, listed
from blockshop.planning.replanning import Progress
from blockshop.planning.stations import machine_named, short_name
from blockshop.problem import reference
from blockshop.support.errors import InputError
from blockshop.support.names import listing

_RULES = {"no_pause": "Cannot pause", "runs_on": "Runs on while the line is closed"}
_A_PERIOD = "2027-03-03 06:00..10:00"


def set_stops(
    draft: Draft, options: Mapping[str, Any], progress: Progress | None, now: datetime | None, reading: Reading
) -> None:
    """The flags add to the earlier plan's line, from now on. `now` is None if it was given as a working time."""
    names, earlier = draft.station_names, progress.plan.line if progress else None
    if progress and draft.line.calendar and not now:
        now = draft.line.calendar.finish_at(as_duration(progress.now, str(draft.source.time_unit)))
    for rule, words in _RULES.items():
        machines = {machine_named(flag_of(rule), str(name), names) for name in listed(options.get(rule, ()))}
        for line in filter(None, (draft.line, earlier)):
            machines |= {machine for machine, station in enumerate(line.stations) if getattr(station, rule)}
        for machine in machines:
            draft.line = draft.line.with_station(machine, **{rule: True})
        if machines:
            reading.say(f"{words}: {listing(short_name(names[machine]) for machine in sorted(machines))}.")
    if "down" in options or (earlier and any(station.down for station in earlier.stations)):
        _set_down(draft, options.get("down", ()), earlier, now, reading)


def _set_down(
    draft: Draft, settings: Iterable[Setting], earlier: Line | None, now: datetime | None, reading: Reading
) -> None:
    calendar, names = draft.line.calendar, draft.station_names
    if calendar is None:
        raise InputError('--down needs the start of the plan, as in --start-date "2027-03-01 06:00".')

    def on_the_clock(periods: Iterable[Period]) -> list[Period]:
        return merged((calendar.with_offset(begin), calendar.with_offset(end)) for begin, end in periods)

    before = [on_the_clock(station.down) for station in (earlier or draft.line).stations]
    down = [[*periods, *station.down] for periods, station in zip(before, draft.line.stations, strict=True)]
    for station, value in settings:
        if station is None:
            example = quoted(f"{short_name(names[0])}={_A_PERIOD}")
            raise InputError(f"--down needs a station, as in --down {example}. For the whole line, use --closed.")
        machine = machine_named("--down", station, names)
        if str(value).strip().casefold() == "none":
            down[machine] = []
            continue
        days, hours = days_and_hours(listed(value), "--down", reading, calendar)
        if not days and not hours:
            raise InputError(f"--down needs a period, as in --down {quoted(f'{station}={_A_PERIOD}')}.")
        down[machine] += on_the_clock([*hours, *((calendar.end_of(day - DAY), calendar.end_of(day)) for day in days)])

    past = on_the_clock([(calendar.start, now)] if earlier and now else [])
    for machine, periods in enumerate(map(merged, down)):
        was_down = without(past, without(past, before[machine]))
        kept = merged([*was_down, *without(periods, past)])
        if without(periods, kept):
            reading.say(f"Before now, {short_name(names[machine])} was down only as in the earlier plan.")
        draft.line = draft.line.with_station(machine, down=tuple(kept))
        if kept:
            reading.say(f"Down at {short_name(names[machine])}: {listing(hours_in_words(kept), 6)}.")


def check_jobs_fit(instance: Instance) -> None:
    """Refuse a job that cannot pass a line in the shifts of a usual week, since a sequence may put it there."""
    line = instance.line
    if line.calendar is None or not line.stop_features or not (shifts := usual_shifts(line.calendar)):
        return
    times = instance.times.copy()
    for machine, past in enumerate(instance.history or ()):
        times[list(instance.frozen or ())[: len(past.starts)], machine] = 0
    longest = max(shifts) // MICROSECOND // microseconds_a_tick(instance)
    cannot_pause = [station.no_pause and not station.runs_on for station in line.stations]
    for job, machine in np.argwhere((times > longest) & cannot_pause)[:1].tolist():
        station = short_name(str(machine_labels(instance)[machine]))
        takes = shown(in_user_unit(instance, times[job, machine]), instance.time_unit)
        has = shown(in_user_unit(instance, longest), instance.time_unit)
        raise InputError(
            f"{order_labels(instance)[job]} takes {takes} at {station}, which cannot pause, and the longest of the "
            f"--shifts has {has}. Give a longer one, or add --runs-on {quoted(station)}."
        )
    if line.max_wait:
        usual = replace(without_calendar(instance).line, calendar=line.calendar.usual)
        _, distinct = np.unique(times, axis=0, return_index=True)
        reference.makespan(changed(instance, line=usual, times=times, history=None), sorted(distinct.tolist()))
