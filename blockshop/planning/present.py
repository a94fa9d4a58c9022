"""The state of each station when the plan goes on: what it has begun, which family it has, and when it is ready."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from blockshop.files.changeovers import FromTo
from blockshop.files.reading import Reading
from blockshop.instances.history import Changeover, History, StationHistory
from blockshop.instances.job import Amount
from blockshop.instances.line import FirstCosts
from blockshop.instances.ticks import common_ticks, exact_amounts
from blockshop.planning.draft import Draft
from blockshop.planning.kept_options import Rule
from blockshop.planning.line_file import Setting
from blockshop.planning.replanning import Progress
from blockshop.planning.stations import by_value, machine_named
from blockshop.planning.under_way import UnderWay
from blockshop.support.errors import InputError
from blockshop.support.names import is_same_name


def history_of(
    draft: Draft, progress: Progress | None, under_way: UnderWay | None, current: Iterable[Setting], reading: Reading
) -> History | None:
    """Without an earlier plan, the jobs that come before now are the frozen ones."""
    now = draft.now or 0
    stated = _stated_families(draft, current)
    history = []
    present = {}
    entered = _entered(progress) if progress else []
    entered = under_way.without_paused(entered, reading) if under_way else entered
    for machine in range(len(draft.line.stations)):
        starts: list[Amount] = []
        made: list[Changeover] = []
        position = 0 if draft.now is None else len(draft.frozen)
        family = _family_at(draft, machine, draft.jobs[draft.frozen[position - 1]].family) if position else None
        if progress:
            starts, made, family = _as_planned(draft, progress, under_way, entered, machine)
            position = len(starts)
        ends = {each: under_way.end_of(each, machine) if under_way else each.begin + each.length for each in made}
        if machine in stated:
            made = [each for each in made if each.position < position or ends[each] <= now]
            made.append(Changeover(position, now, 0, stated[machine]))
        for_next = [each for each in made if each.position == position]
        family = for_next[-1].family if for_next else family
        is_prepared = bool(for_next and for_next[-1].length)
        changeovers = _changeovers_from(draft, machine, family, is_prepared, reading)
        ready = max([now, *(ends.get(each, now) for each in for_next)])
        finishes = under_way.finishes(machine, position) if under_way else ()
        history.append(StationHistory(tuple(starts), tuple(made), position, ready, changeovers, finishes))
        if changeovers:
            is_known = family is None or any(is_same_name(family, name) for name in _families_at(draft, machine))
            present[machine] = f"{family or 'the row for the start'}{'' if is_known else ', which no order has,'}"
    if present:
        reading.say(f"The next changeover is from {by_value(present, 'at', draft.station_names)}.")
    if draft.cost_rules:
        _set_first_costs(draft, history)
    return tuple(history) if now or present or progress or draft.line.first_costs else None


def _entered(progress: Progress) -> list[int]:
    """For each machine, how many jobs of the earlier plan have entered it."""
    positions, machines = range(len(progress.plan.jobs)), range(len(progress.plan.line.stations))
    return [sum(progress.has_begun(position, machine) for position in positions) for machine in machines]


def _as_planned(
    draft: Draft, progress: Progress, under_way: UnderWay | None, counts: list[int], machine: int
) -> tuple[list[Amount], list[Changeover], str | None]:
    """The starts and the changeovers that lie before now, and the family of the last job that has entered."""
    plan, entered = progress.plan, counts[machine]
    may_be_empty = machine + 1 == len(counts) or entered <= counts[machine + 1] + plan.line.stations[machine].buffer
    starts = [plan.starts[each][machine] + progress.delay(each) for each in progress.kept if each < entered]

    def family_of(position: int) -> str | None:
        if machine in draft.family_columns:
            return plan.jobs[position].carried.get(draft.family_columns[machine])
        family = progress.orders[position] if draft.source.families is None else plan.jobs[position].family
        return None if family is None else str(family)

    def has_begun(each: Changeover) -> bool:
        is_for_next = each.position == entered and (
            (may_be_empty and each.begin < progress.reached[entered]) or not each.length
        )
        return each.position < entered or is_for_next

    begun = list(filter(has_begun, plan.changeovers[machine]))
    made = []
    for each in begun:
        delay = progress.delay(each.position) if each.length else 0
        begin = under_way.begin_of(each, machine, delay) if under_way and delay else each.begin + delay
        place = bisect_left(progress.kept, each.position)
        made.append(Changeover(place, begin, each.length, each.family or str(family_of(each.position))))
    family = family_of(entered - 1) if entered else None
    if family is None and starts:  # the earlier plan had no families
        family = _family_at(draft, machine, draft.jobs[draft.frozen[len(starts) - 1]].family)
    is_from_piece_left_out = family and draft.line.has_changeovers and entered - 1 not in progress.kept
    if is_from_piece_left_out and not (made and begun[-1].position == entered):
        made.append(Changeover(len(starts), progress.now, 0, str(family)))
    return starts, made, family


def _stated_families(draft: Draft, current: Iterable[Setting]) -> dict[int, str]:
    """By machine. A family for all stations is for those that change over."""
    every = range(len(draft.line.stations))
    changing = [machine for machine in every if _changes_over(draft, machine) or machine in draft.cost_rules]
    stated: dict[int, str] = {}
    for station, family in current:
        machines = changing if station is None else [machine_named("--current", station, draft.station_names)]
        if not machines or machines[0] not in changing:
            raise InputError(f"--current names a family, but {station or 'the line'} has no --changeover.")
        if not str(family).strip():
            raise InputError("--current needs a family, as in --current White.")
        stated |= dict.fromkeys(machines, str(family).strip())
    return stated


def _changes_over(draft: Draft, machine: int) -> bool:
    return bool(draft.rules.get(machine)) or draft.line.stations[machine].changeovers is not None


def _families_at(draft: Draft, machine: int) -> Sequence[str]:
    """What each family of the line is called at a station."""
    return draft.line.stations[machine].families or draft.family_names


def _family_at(draft: Draft, machine: int, family: object) -> str | None:
    return _families_at(draft, machine)[family] if isinstance(family, int) else None


def _changeovers_from(
    draft: Draft, machine: int, family: str | None, is_prepared: bool, reading: Reading
) -> tuple[Amount, ...]:
    """To each family of the line. A station that has just been changed over to one needs nothing more for it."""
    rule = draft.rules.get(machine)
    names = _families_at(draft, machine)
    if family is None and isinstance(rule, FromTo) and not reading.as_stored:
        family = rule.start
    if family is None or not _changes_over(draft, machine):
        return ()
    if rule:
        return _row(rule, family, names, is_prepared)
    table = draft.line.stations[machine].changeovers
    if table is None or family not in names:
        raise InputError(f"The file's setup times are for the families 0 to {len(names) - 1}, and not {family!r}.")
    times = table[names.index(family)].tolist()
    return tuple(0 if is_prepared and name == family else time for name, time in zip(names, times, strict=True))


def _row(rule: Rule, family: str, names: Sequence[str], is_prepared: bool) -> tuple[Amount, ...]:
    """From one family to each of these."""
    is_own = [is_same_name(family, name) for name in names]
    amounts = rule.row(family, names) if isinstance(rule, FromTo) else [0 if own else rule for own in is_own]
    return tuple(0 if is_prepared and own else amount for amount, own in zip(amounts, is_own, strict=True))


def _set_first_costs(draft: Draft, history: Sequence[StationHistory]) -> None:
    """Follow each station through the families of the started jobs and of its changeovers, and add up the costs."""
    position = max(station.position for station in history)
    starts = {machine: rule.start if isinstance(rule, FromTo) else None for machine, rule in draft.cost_rules.items()}
    if not any(start or history[machine].made for machine, start in starts.items()):
        return
    so_far: Amount = 0
    by_family = np.zeros(len(draft.family_names), object)
    for machine, rule in draft.cost_rules.items():
        steps = [(each.position, False, each.family, bool(each.length)) for each in history[machine].made]
        for place, row in enumerate(draft.frozen[:position]):
            steps.append((place, True, str(_family_at(draft, machine, draft.jobs[row].family)), True))
        family, is_prepared = starts[machine], False
        for _, is_job, following, is_paid in sorted(steps, key=lambda step: step[:2]):
            if family is not None and is_paid:
                so_far += _row(rule, family, [following], is_prepared)[0]
            family, is_prepared = following, is_paid and not is_job
        if family is not None:
            by_family += np.array(_row(rule, family, _families_at(draft, machine), is_prepared), object)

    assert draft.line.changeover_costs is not None
    table = exact_amounts(draft.line.changeover_costs, draft.line.cost_unit)
    ticks, unit = common_ticks({"changeover costs": table, "first costs": np.array([so_far, *by_family], object)})
    paid, *row_in_ticks = ticks["first costs"].tolist()
    first = FirstCosts(position, paid, tuple(row_in_ticks))
    draft.line = replace(draft.line, changeover_costs=ticks["changeover costs"], first_costs=first, cost_unit=unit)
