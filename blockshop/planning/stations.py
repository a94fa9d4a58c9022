"""The changeovers, buffers, capacities and waiting limits that flags give the stations."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from math import inf
from numbers import Real
from typing import Any

import numpy as np

from blockshop.files.cells import BLANKS, any_time_in, cell_of
from blockshop.files.changeovers import FromTo, read_from_to
from blockshop.files.reading import Reading, quoted
from blockshop.files.table import Column
from blockshop.files.times import amounts_in
from blockshop.files.words import IN_BRACKETS
from blockshop.instances.job import Amount, Job
from blockshop.instances.limits import MAX_SETUPS, check_limit
from blockshop.instances.ticks import common_ticks
from blockshop.instances.units import Scale, shown
from blockshop.planning.draft import Draft
from blockshop.planning.kept_options import KeptRule, Rule
from blockshop.planning.line_file import Setting
from blockshop.support.errors import InputError
from blockshop.support.names import is_same_name, listing, name_key, nearest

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
                f"--capacity needs a station, as in --capacity {quoted(short_name(draft.station_names[-1]))}=2."
            )
        machine = machine_named("--capacity", station, draft.station_names)
        draft.line = draft.line.with_station(machine, capacity=_count("--capacity", value, 1))
    texts = {machine: str(jobs) for machine, jobs in enumerate(draft.line.capacities or ()) if jobs > 1}
    reading.say(f"Several jobs at once: {by_value(texts, 'in', draft.station_names)}.")


def set_waiting_limits(draft: Draft, settings: Iterable[Setting], scale: Scale, reading: Reading) -> None:
    """A limit goes by the station that the job has finished on."""
    *names, last = draft.station_names
    for station, value in settings:
        is_unlimited = str(value).strip().casefold() in _UNLIMITED
        limit = None if is_unlimited else amount_of(value, "waiting limit", "--max-wait", scale, reading)
        for machine in range(len(names)) if station is None else [machine_named("--max-wait", station, [*names, last])]:
            if machine == len(names):
                raise InputError(
                    f"--max-wait names {last}, which is the last station. A limit goes by the station before the wait."
                )
            draft.line = draft.line.with_station(machine, max_wait=limit)
    limits = enumerate(draft.line.max_wait or ())
    texts = {machine: _in_words(limit, draft.source.time_unit) for machine, limit in limits if limit != inf}
    reading.say(f"Waiting limits: {by_value(texts, 'after', names)}.")


def set_families(draft: Draft, settings: Iterable[Setting], reading: Reading) -> None:
    """Each station's own, from carried columns. A family of the line is then a combination of those."""
    if draft.source.families is not None:
        raise InputError("--family does not apply: the file has families or setup times of its own.")
    for machine, name in _by_machine("--family", settings, draft).items():
        found = [column for column in draft.source.carried if is_same_name(column, str(name))]
        if not found:
            raise InputError(f"--family needs the name of a column for a station, as the header has it, not {name!r}.")
        draft.family_columns[machine] = found[0]
    columns = list(dict.fromkeys(draft.family_columns.values()))
    spellings: dict[tuple[str, str], str] = {}

    def family_in(column: str, job: Job) -> str:
        if (cell := job.carried[column]) in BLANKS:
            raise InputError(f"The {column} of {job.order} is blank, and --family needs it. Fill it in.")
        return spellings.setdefault((column, name_key(cell)), cell)

    combinations: dict[tuple[str, ...], int] = {}
    for job in draft.jobs:
        job.family = combinations.setdefault(tuple(family_in(column, job) for column in columns), len(combinations))
    draft.family_names = [" / ".join(combination) for combination in combinations]
    if len(set(draft.family_names)) < len(combinations):
        raise InputError(f"Families in {listing(columns)} cannot be told apart. Take the / out of their names.")
    draft.line = replace(draft.line, families=tuple(draft.family_names), family_column=" / ".join(columns))
    for machine, column in draft.family_columns.items():
        own = tuple(combination[columns.index(column)] for combination in combinations)
        draft.line = draft.line.with_station(machine, families=own)
    reading.say(f"Families: {by_value(dict(sorted(draft.family_columns.items())), 'at', draft.station_names)}.")


def set_changeovers(draft: Draft, settings: Iterable[Setting], scale: Scale, reading: Reading) -> None:
    """A single time applies whenever the family changes."""
    if draft.line.has_changeovers:
        raise InputError("--changeover does not apply: the file has setup times of its own.")
    texts = {}
    for machine, rule, table in _tables("--changeover", settings, draft, scale, reading):
        if table.any():
            _check_holds_one_job(draft, machine)
            draft.line = draft.line.with_station(machine, changeovers=table)
        if draft.line.stations[machine].capacity == 1:
            draft.rules[machine] = rule
            texts[machine] = _in_words(rule, draft.source.time_unit)
    reading.say(f"Changeovers: {by_value(dict(sorted(texts.items())), 'at', draft.station_names)}.")


def set_changeover_costs(draft: Draft, settings: Iterable[Setting], reading: Reading) -> None:
    """A cost that names no station is that of the whole change, and so is paid once."""
    settings = list(settings)
    changing = [machine for machine, station in enumerate(draft.line.stations) if station.changeovers is not None]
    if any(station is None for station, _ in settings):
        if len(set(draft.family_columns.values())) > 1:
            raise InputError("The stations have families of their own, so --changeover-cost must name one of them.")
        first = draft.station_names[min(changing or draft.family_columns or [0])]
        settings = [Setting(first if station is None else station, value) for station, value in settings]
    found = list(_tables("--changeover-cost", settings, draft, Scale(None, None), reading))
    draft.cost_rules = {machine: rule for machine, rule, _ in found}
    total = sum((table for *_, table in found), np.zeros((len(draft.family_names),) * 2, int))
    ticks, unit = common_ticks({"changeover costs": total})
    draft.line = replace(draft.line, changeover_costs=ticks["changeover costs"], cost_unit=unit)
    texts = {machine: _in_words(rule, None) for machine, rule in sorted(draft.cost_rules.items())}
    reading.say(f"Costs of changeovers: {by_value(texts, 'at', draft.station_names)}.")


def _by_machine(flag: str, settings: Iterable[Setting], draft: Draft) -> dict[int, Any]:
    given: dict[int, Any] = {}
    for station, value in settings:
        names = draft.station_names
        given |= dict.fromkeys(range(len(names)) if station is None else [machine_named(flag, station, names)], value)
    return given


def _tables(
    flag: str, settings: Iterable[Setting], draft: Draft, scale: Scale, reading: Reading
) -> Iterator[tuple[int, Rule, Any]]:
    """Each machine whose rule is not 0, with that and its table. Machines share a table wherever they can."""
    given = _by_machine(flag, settings, draft)
    has_families = draft.source.families is not None or bool(draft.family_columns)
    if not has_families and not draft.line.has_changeovers:
        _make_each_order_a_family(draft, reading)
    families = draft.line.family_count or len(draft.family_names)
    draft.family_names += map(str, range(len(draft.family_names), families))  # a file's setups may have further ones
    check_limit(
        len(draft.station_names) * families**2, MAX_SETUPS, "changeover times (stations times families squared)"
    )
    draft.line = replace(draft.line, family_count=families)

    distinct = {id(value): value for value in given.values()}
    rules = {key: _rule(flag, value, draft, scale, reading) for key, value in distinct.items()}
    tables = {}
    for machine, value in given.items():
        if not (rule := rules[id(value)]):
            continue
        if draft.family_columns and machine not in draft.family_columns:
            station = quoted(short_name(draft.station_names[machine]))
            raise InputError(f"{flag} applies to {station}, which has no family. Add --family {station}=COLUMN.")
        if (key := (id(rule), draft.family_columns.get(machine))) not in tables:
            tables[key] = _table(rule, draft, draft.line.stations[machine].families, has_families)
        yield machine, rule, tables[key]


def _rule(flag: str, value: Any, draft: Draft, scale: Scale, reading: Reading) -> Rule:
    if isinstance(value, KeptRule):
        return value.in_unit(draft.source.time_unit)
    if isinstance(value, Real | timedelta) or (isinstance(value, str) and any_time_in(value.strip())):
        if flag == "--changeover":
            return amount_of(value, "changeover", flag, scale, reading)
        if (cost := any_time_in(cell_of(value).strip())) is None or cost.unit or cost.value < 0:
            raise InputError(f"{flag} takes a plain number of at least 0, or a table, and not {value!r:.40}.")
        return cost.value
    from_to = read_from_to(value, scale, reading, flag)
    reading.notes += [(level, f"In {from_to.title}: {note}") for level, note in from_to.notes]
    return from_to


def _table(rule: Rule, draft: Draft, own_names: Sequence[str] | None, has_families: bool) -> Any:
    """From each family of the line to each. `own_names` are theirs at a station that has families of its own."""
    names = own_names or draft.family_names
    first_jobs = {job.family: job.name for job in reversed(draft.jobs)}
    families = {name: first_jobs.get(index) for index, name in enumerate(names)}
    if not isinstance(rule, FromTo):
        table = np.full((len(families),) * 2, int(rule) if rule.denominator == 1 else rule)
        np.fill_diagonal(table, 0)
    elif not has_families and rule.names.keys().isdisjoint(map(name_key, names)):
        raise InputError(
            f"{rule.title} has the changeovers between {listing(rule.names.values(), 6)}. "
            "Name the column that says which of those each job is, with --family."
        )
    else:
        table = np.array(rule.between(families))
    numbers = {name: number for number, name in enumerate(families)}
    indices = [numbers[name] for name in names]
    return table[np.ix_(indices, indices)] if own_names else table


def _in_words(rule: Rule, time_unit: str | None) -> str:
    return f"as in {rule.title}" if isinstance(rule, FromTo) else shown(float(rule), time_unit)


def amount_of(value: Any, noun: str, flag: str, scale: Scale, reading: Reading) -> Amount:
    """A length of time that a flag gives, in the unit of the processing times."""
    cell = cell_of(value)
    mark = reading.decimal or ("comma" if re.search(r",\d\d?(?!\d)", cell) else "point")
    cells = Column(flag, [cell], lambda _: flag)
    own = Reading(time_unit=reading.time_unit)
    ((amount,),) = amounts_in([cells], noun, scale._replace(mark=mark), own)
    if isinstance(value, str) and re.fullmatch(r"\d+:\d\d", cell):
        reading.say(f"{cell} in {flag} is read as {shown(float(amount), scale.counted_in)}.")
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
            f"Add --changeover {quoted(short_name(station))}=0, or name the stations that have them."
        )


def machine_named(flag: str, name: str, stations: Sequence[str]) -> int:
    """A station goes by its name, with or without its unit, or by its number from 1."""
    numbers = [str(number) for number in range(1, len(stations) + 1)]
    short = list(map(short_name, stations))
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


def short_name(station: str) -> str:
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
        names = [short_name(stations[machine]) for machine, each in texts.items() if each == text]
        parts.append(f"{text} {preposition} {'each station' if len(names) == len(stations) > 1 else listing(names)}")
    return "; ".join(parts) or "none"
