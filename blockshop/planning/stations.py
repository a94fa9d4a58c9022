"""The changeovers, buffers and capacities that flags give the stations."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from math import inf
from numbers import Real
from typing import Any

import numpy as np

from blockshop.files.cells import any_time_in, cell_of
from blockshop.files.changeovers import FromTo, read_from_to
from blockshop.files.features import amounts_in
from blockshop.files.reading import Reading, quoted
from blockshop.files.table import FeatureCells
from blockshop.files.words import IN_BRACKETS
from blockshop.instances.job import Amount
from blockshop.instances.limits import MAX_SETUPS, check_limit
from blockshop.instances.units import Scale, shown
from blockshop.planning.draft import Draft
from blockshop.planning.kept_options import KeptRule, Rule
from blockshop.planning.line_file import Setting
from blockshop.support.errors import InputError
from blockshop.support.names import listing, name_key, nearest

_UNLIMITED = ("unlimited", "inf", "infinite", "∞")


def set_buffers(draft: Draft, settings: Iterable[Setting], reading: Reading) -> None:
    """A buffer goes by the station that it follows."""
    last = len(draft.station_names) - 1
    for station, value in settings:
        places = (
            inf if str(value).strip().casefold() in _UNLIMITED else _count("--buffer", value, 0, ', or "unlimited"')
        )
        for machine in range(last) if station is None else [machine_named("--buffer", station, draft.station_names)]:
            if machine == last:
                raise InputError(
                    f"--buffer names {draft.station_names[last]}, which is the last station. A buffer goes by the "
                    "station before it, and after the last there is always room."
                )
            draft.line = draft.line.with_station(machine, buffer=places)
    texts = {
        machine: "unlimited" if places == inf else str(places)
        for machine, places in enumerate(draft.line.buffers or ())
        if places
    }
    reading.say(f"Buffers: {by_value(texts, 'after', draft.station_names[:last])}.")


def set_capacities(draft: Draft, settings: Iterable[Setting], reading: Reading) -> None:
    for station, value in settings:
        if station is None:
            raise InputError(
                f"--capacity needs a station, as in --capacity {quoted(_short(draft.station_names[-1]))}=2."
            )
        machine = machine_named("--capacity", station, draft.station_names)
        draft.line = draft.line.with_station(machine, capacity=_count("--capacity", value, 1))
    texts = {machine: str(jobs) for machine, jobs in enumerate(draft.line.capacities or ()) if jobs > 1}
    reading.say(f"Several jobs at once: {by_value(texts, 'in', draft.station_names)}.")


def set_changeovers(draft: Draft, settings: Iterable[Setting], scale: Scale, reading: Reading) -> None:
    """A single time applies whenever the family changes."""
    if draft.line.has_changeovers:
        raise InputError("--changeover does not apply: the file has setup times of its own.")
    given: dict[int, Any] = {}
    for station, value in settings:
        machines = (
            range(len(draft.station_names))
            if station is None
            else [machine_named("--changeover", station, draft.station_names)]
        )
        given |= dict.fromkeys(machines, value)
    has_families = draft.source.families is not None
    if not has_families:
        _make_each_order_a_family(draft, reading)
    families = len(draft.family_names)
    check_limit(
        len(draft.station_names) * families**2, MAX_SETUPS, "changeover times (stations times families squared)"
    )

    draft.line = replace(draft.line, family_count=families)
    texts = {}
    for value in {id(value): value for value in given.values()}.values():
        rule = _rule(value, draft, scale, reading)
        table, text = _table(rule, draft, has_families)
        for machine in (machine for machine in given if given[machine] is value):
            if table.any():
                _check_holds_one_job(draft, machine)
                draft.line = draft.line.with_station(machine, changeovers=table)
            if rule and draft.line.stations[machine].capacity == 1:
                draft.rules[machine] = rule
                texts[machine] = text
    reading.say(f"Changeovers: {by_value(dict(sorted(texts.items())), 'at', draft.station_names)}.")


def _rule(value: Any, draft: Draft, scale: Scale, reading: Reading) -> Rule:
    if isinstance(value, KeptRule):
        return value.in_unit(draft.source.time_unit)
    if isinstance(value, Real | timedelta) or (isinstance(value, str) and any_time_in(value.strip())):
        return amount_of(value, "changeover", "--changeover", scale, reading)
    from_to = read_from_to(value, scale, reading)
    reading.notes += [(level, f"In {from_to.title}: {note}") for level, note in from_to.notes]
    return from_to


def _table(rule: Rule, draft: Draft, has_families: bool) -> tuple[Any, str]:
    """The times from each family to each, and how to speak of them."""
    if not isinstance(rule, FromTo):
        table = np.full((len(draft.family_names),) * 2, int(rule) if rule.denominator == 1 else rule)
        np.fill_diagonal(table, 0)
        return table, shown(float(rule), draft.source.time_unit)
    from_to = rule
    if not has_families and from_to.names.keys().isdisjoint(map(name_key, draft.family_names)):
        raise InputError(
            f"{from_to.title} has the changeovers between {listing(from_to.names.values(), 6)}. "
            "Name the column that says which of those each job is, with --family."
        )
    first_jobs = {job.family: job.name for job in reversed(draft.jobs)}
    families = {name: first_jobs.get(index) for index, name in enumerate(draft.family_names)}
    return np.array(from_to.between(families)), f"as in {from_to.title}"


def amount_of(value: Any, noun: str, flag: str, scale: Scale, reading: Reading) -> Amount:
    """A length of time that a flag gives, in the unit of the processing times."""
    cell = cell_of(value)
    mark = reading.decimal or ("comma" if re.search(r",\d\d?(?!\d)", cell) else "point")
    cells = FeatureCells(flag, [cell], lambda _: flag)
    own = Reading(time_unit=reading.time_unit)
    (amount,) = amounts_in(cells, noun, scale._replace(mark=mark), own)
    if isinstance(value, str) and re.fullmatch(r"\d+:\d\d", cell):
        reading.warn(f"{cell} in {flag} is read as {shown(float(amount), scale.counted_in)}.")
    return amount


def _make_each_order_a_family(draft: Draft, reading: Reading) -> None:
    indices: dict[str, int] = {}
    for job in draft.jobs:
        job.family = indices.setdefault(str(job.order), len(indices))
    draft.family_names = list(indices)
    reading.warn("Without --family, each order is a family of its own, so every change of order takes a changeover.")


def _check_holds_one_job(draft: Draft, machine: int) -> None:
    if (capacity := draft.line.stations[machine].capacity) > 1:
        station = draft.station_names[machine]
        raise InputError(
            f"{station} holds {capacity} jobs at once, so it cannot have changeovers between them. "
            f"Add --changeover {quoted(_short(station))}=0, or name the stations that have them."
        )


def machine_named(flag: str, name: str, stations: Sequence[str]) -> int:
    """A station goes by its name, with or without its unit, or by its number from 1."""
    numbers = [str(number) for number in range(1, len(stations) + 1)]
    short = list(map(_short, stations))
    spellings: Iterable[Sequence[str]] = (stations, short, numbers, [f"M{number}" for number in numbers])
    if name in stations:
        return stations.index(name)
    for names in spellings:
        found = [machine for machine, each in enumerate(names) if name_key(each) == name_key(name)]
        if len(found) > 1:
            raise InputError(f"{flag} names {name!r}, which could be {listing(stations[each] for each in found)}.")
        if found:
            return found[0]
    raise InputError(f"{flag} names {name!r}, which is no station.{nearest(name, short, 'stations')}")


def _short(station: str) -> str:
    """Without what stands in brackets, or a unit at its end, as in "Oven (min)" and "oven_min"."""
    return re.sub(r"[ _,/]+(?:s|sec|min|mins|minutes|h|hours)$", "", IN_BRACKETS.sub("", station).strip()) or station


def _count(flag: str, value: Any, least: int, otherwise: str = "") -> int:
    found = re.fullmatch(r"([0-9]{1,9})(?:\.0*)?", str(value).strip())
    if not found or int(found[1]) < least:
        raise InputError(f"{flag} takes a whole number of at least {least}{otherwise}, and not {value!r:.40}.")
    return int(found[1])


def by_value(texts: Mapping[int, str], preposition: str, stations: Sequence[str]) -> str:
    """Such as "2 after Wash, Prime; unlimited after Paint"."""
    parts = []
    for text in dict.fromkeys(texts.values()):
        names = [_short(stations[machine]) for machine, each in texts.items() if each == text]
        parts.append(f"{text} {preposition} {'each station' if len(names) == len(stations) > 1 else listing(names)}")
    return "; ".join(parts) or "none"
