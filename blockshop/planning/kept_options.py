"""The keywords of `load` that a plan keeps, so that a re-plan is for the same line and the same measure."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from blockshop.files.changeovers import FromTo
from blockshop.instances.job import Amount
from blockshop.instances.units import SECONDS_IN
from blockshop.planning.line_file import WITH_TABLES, Setting, settings_of
from blockshop.support.names import name_key, names_in
from blockshop.support.text import as_list

AS_GIVEN = (
    *("family", "weight", "due", "release", "blank_as_no_deadline", "split_orders", "by_piece"),
    *("lines", "assigned"),
)

Rule = Amount | FromTo  # for a station's changeovers: one time for any change, or a table


class KeptRule(NamedTuple):
    """It is whole, and so holds for families that the plan had no order of."""

    rule: Rule
    time_unit: str | None

    def in_unit(self, time_unit: str | None) -> Rule:
        if time_unit is None or self.time_unit is None or self.time_unit == time_unit:
            return self.rule
        factor = Fraction(SECONDS_IN[self.time_unit], SECONDS_IN[time_unit])
        if isinstance(self.rule, FromTo):
            return replace(self.rule, times={pair: time * factor for pair, time in self.rule.times.items()})
        return self.rule * factor


def options_to_keep(
    options: Mapping[str, Any], stations: Sequence[str], lines: Sequence[str] = (), **rules: list[dict[int, Rule]]
) -> dict[str, Any]:
    """`rules` are by option, by line and then by machine."""
    kept = {key: options[key] if options[key] is True else str(options[key]) for key in AS_GIVEN if key in options}
    if "family" in options:
        texts = [
            str(column) if name is None else f"{name}={column}" for name, column in dict(options["family"]).items()
        ]
        kept["family"] = texts[0] if len(texts) == 1 else texts
    if "lines" in options:
        kept["lines"] = as_list(names_in(options["lines"]))
    return kept | {key: _by_station(by_line, stations, lines) for key, by_line in rules.items() if any(by_line)}


def _by_station(by_line: list[dict[int, Rule]], stations: Sequence[str], lines: Sequence[str]) -> dict[str, Rule]:
    """A rule that all lines share names none of them, and so holds for a line that is added later."""
    rules = {}
    for line, own in enumerate(by_line):
        for machine, rule in own.items():
            is_shared = all(other.get(machine) == rule for other in by_line)
            rules[stations[machine] if is_shared else f"{lines[line]}/{stations[machine]}"] = rule
    return rules


def options_to_json(kept: Mapping[str, Any]) -> dict[str, Any]:
    """A rule that stations share is written once."""
    data = dict(kept)
    for key in kept.keys() & WITH_TABLES:
        entries: dict[int, dict[str, Any]] = {}
        for station, rule in kept[key].items():
            if id(rule) not in entries:
                entries[id(rule)] = {"stations": []} | _rule_to_json(rule)
            entries[id(rule)]["stations"].append(station)
        data[key] = list(entries.values())
    return data


def options_from_json(data: Mapping[str, Any], time_unit: str | None) -> dict[str, Any]:
    options = {key: data[key] for key in AS_GIVEN if key in data}
    if "family" in options:
        options["family"] = settings_of("family", options["family"])
    for key in WITH_TABLES:
        for entry in data.get(key, ()):
            rule = KeptRule(_rule_from_json(entry), time_unit if key == "changeover" else None)
            options.setdefault(key, []).extend(Setting(str(station), rule) for station in entry["stations"])
    return options


def with_kept(options: Mapping[str, Any], kept: Mapping[str, Any]) -> dict[str, Any]:
    """What is given anew holds, and for changeovers it does so station by station."""
    by_station = {key: [*kept[key], *options.get(key, ())] for key in WITH_TABLES if key in kept}
    return {**kept, **options, **by_station}


def _rule_to_json(rule: Rule) -> dict[str, Any]:
    """A time that is no whole number is text, such as "1/3". A table has a row for each family before."""

    def exact(time: Amount | None) -> int | str | None:
        return time if time is None else int(time) if time.denominator == 1 else str(time)

    if not isinstance(rule, FromTo):
        return {"time": exact(rule)}
    rows = [[exact(rule.times.get((before, after))) for after in rule.names] for before in rule.names]
    return {"title": rule.title, "families": list(rule.names.values()), "times": rows}


def _rule_from_json(entry: Mapping[str, Any]) -> Rule:
    def exact(time: Any) -> Amount:
        amount = time if type(time) is int else Fraction(*map(int, time.split("/")))
        if amount < 0:
            raise ValueError(f"a changeover of {time}")
        return amount

    if "time" in entry:
        return exact(entry["time"])
    names = {name_key(name): str(name) for name in entry["families"]}
    times = {
        (before, after): exact(time)
        for before, row in zip(names, entry["times"], strict=True)
        for after, time in zip(names, row, strict=True)
        if time is not None
    }
    return FromTo(str(entry["title"]), times, names, [])
