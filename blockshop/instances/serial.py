"""An instance as plain data that JSON can hold, and back.

Version 1 has the times and the names. Version 2 adds due dates, weights, releases and the line. Version 3 adds frozen
jobs, `not_before` and what bears on no cost. Version 4 adds dated hours, the zone, the history, the costs of
changeovers, the stations' own families and stops, waiting limits, several lines, and the *measure* by order and by the
clock. An instance that states no measure is judged as releases up to 0.2 did: by piece and in working time. Several
lines are stored as the first, and for each the keys in which it differs from that.

An instance is written in the lowest version that holds it, since a store knows an instance by this text. For the same
reason, orders that bear on no cost do not alone make it version 3.
"""

import re
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from math import inf
from typing import Any

from blockshop.instances.arguments import one_for_each
from blockshop.instances.history import history_from
from blockshop.instances.instance import FEATURES, Instance, changed, features_of
from blockshop.instances.orders import is_late_by_the_clock
from blockshop.instances.several_lines import joined, line_names
from blockshop.instances.ticks import NO_DEADLINE
from blockshop.support.errors import InputError

FORMAT = "blockshop-instance"
VERSIONS = range(1, 5)

MEASURE = "by order and by the clock"

_OF_VERSION_4 = {"history", "measure", "changeover_costs", "station_families", "down", "no_pause", "runs_on"}
_UNLIMITED = {"due": NO_DEADLINE, "buffers": inf, "max_wait": inf}  # which are stored as null


def to_dict(instance: Instance) -> dict[str, Any]:
    if not instance.lines:
        return _line_to_dict(instance)
    stored = {each: _line_to_dict(each, 4) for each in set(instance.by_line)}
    first = stored[instance.by_line[0]]
    lines = [
        {key: data.get(key) for key in first | data if data.get(key) != first.get(key)}
        for data in map(stored.__getitem__, instance.by_line)
    ]
    allowed = {} if instance.allowed is None else {"allowed": instance.allowed.astype(int).tolist()}
    return first | {"line_names": list(instance.lines), "lines": lines} | allowed


def from_dict(data: dict[str, Any]) -> Instance:
    first = _line_from_dict(data)
    if "lines" not in data:
        return first
    names = line_names(data.get("line_names"))
    instances = []
    for own in one_for_each("lines", data["lines"], len(names), "line"):
        if not isinstance(own, dict):
            raise InputError("lines must hold, for each line, the keys in which it differs from the first.")
        merged = {key: value for key, value in (data | own).items() if value is not None}
        instances.append(_line_from_dict(merged) if own else first)
    if len({instance.times.shape for instance in instances}) > 1:
        raise InputError("The lines of a stored instance have the same jobs and machines.")
    return joined(instances, names, data.get("allowed"))


def _line_to_dict(instance: Instance, least_version: int = 1) -> dict[str, Any]:
    features = features_of(instance)
    details = _details_to_dict(instance)
    version = max(
        [3 if details.keys() - {"orders"} else 1, least_version, *(FEATURES[feature] for feature in features)]
    )
    if details.keys() & _OF_VERSION_4 or details.get("calendar", {}).keys() & {"extra", "stops", "zone"}:
        version = 4
    data = {
        "format": FORMAT,
        "version": version,
        "name": instance.name,
        "jobs": instance.jobs and list(instance.jobs),
        "machines": instance.machines and list(instance.machines),
        "time_unit": instance.time_unit,
        "unit": str(instance.unit),
        "ticks": instance.times.tolist(),
    }
    for feature in features:
        values = getattr(instance, feature)
        values = list(values) if isinstance(values, tuple) else values.tolist()
        data[feature] = [None if value == _UNLIMITED.get(feature) else value for value in values]
    if instance.weights is not None:
        data["weight_unit"] = str(instance.weight_unit)
    return data | details if version >= 3 else data


def _line_from_dict(data: dict[str, Any]) -> Instance:
    if data.get("format") != FORMAT or data.get("version") not in VERSIONS:
        found = f"{data.get('format')!r}, version {data.get('version')!r}"
        raise InputError(f"Expected the format {FORMAT!r}, up to version {VERSIONS[-1]}, and found {found}.")
    features = {feature: data.get(feature) for feature in FEATURES}
    if isinstance(features["buffers"], list):
        features["buffers"] = [inf if places is None else places for places in features["buffers"]]
    instance = Instance(
        data.get("ticks", []),
        name=str(data.get("name", "")),
        jobs=data.get("jobs"),
        machines=data.get("machines"),
        time_unit=data.get("time_unit"),
        **features,
    )
    instance.unit = _unit(instance.unit, data.get("unit"))
    instance.weight_unit = _unit(instance.weight_unit, data.get("weight_unit", 1))
    line = instance.line.described(data)
    line = replace(line, cost_unit=_unit(Fraction(1), data.get("cost_unit", 1)))
    if line.calendar and instance.time_unit is None:
        raise InputError("A stored instance with a calendar has a time unit.")
    if line.stop_features and line.finer_ticks(instance.unit, str(instance.time_unit)) > 1:
        raise InputError("A stored line with stops opens and closes at whole ticks.")
    if line.families is not None and (instance.families is None or len(line.families) <= instance.families.max()):
        raise InputError("family_names must be a list with a name for each family.")
    instance = changed(instance, line=line, **_details_from_dict(data, instance))
    if data.get("measure", MEASURE) != MEASURE:
        raise InputError(f"The measure of a stored instance is {MEASURE!r}, or it has none.")
    return changed(instance, by_piece=True) if "measure" not in data and _has_measure(instance) else instance


def _has_measure(instance: Instance) -> bool:
    """Whether it would be judged otherwise by piece and in working time."""
    return (instance.orders is not None and not instance.by_piece) or is_late_by_the_clock(instance)


def _details_to_dict(instance: Instance) -> dict[str, Any]:
    dates = instance.due_dates if is_late_by_the_clock(instance) else None
    data = instance.line.description() | {
        "carried": {name: list(texts) for name, texts in instance.carried.items()} or None,
        "orders": instance.orders and list(instance.orders),
        "measure": MEASURE if _has_measure(instance) else None,
        "split_orders": (instance.split_orders and instance.orders is not None and not instance.by_piece) or None,
        "due_dates": [date and date.isoformat() for date in dates] if dates else None,
        "history": instance.history,
        "now": None if instance.now is None else str(instance.now),
        "earlier_sequence": instance.earlier_sequence and list(instance.earlier_sequence),
    }
    return {key: value for key, value in data.items() if value is not None}


def _details_from_dict(data: dict[str, Any], instance: Instance) -> dict[str, Any]:
    def texts(name: str, values: Any) -> tuple[str, ...]:
        return tuple(map(str, one_for_each(name, values, instance.n, "job")))

    details: dict[str, Any] = {}
    if "carried" in data:
        if not isinstance(data["carried"], dict):
            raise InputError("carried must map the names of columns to their texts.")
        details["carried"] = {name: texts(name, values) for name, values in data["carried"].items()}
    if "orders" in data:
        details["orders"] = texts("orders", data["orders"])
    if "split_orders" in data:
        details["split_orders"] = data["split_orders"] is True
    if "due_dates" in data:
        dates = one_for_each("due_dates", data["due_dates"], instance.n, "job")
        try:
            details["due_dates"] = tuple(None if date is None else datetime.fromisoformat(date) for date in dates)
        except (TypeError, ValueError):
            raise InputError("due_dates must hold dates in ISO 8601, or null.") from None
    if "history" in data:
        sizes = instance.m, len(instance.frozen or ()), instance.line.family_count or 0
        details["history"] = history_from(data["history"], *sizes)
    if "now" in data:
        if not re.fullmatch("[0-9]{1,30}(/[1-9][0-9]{0,30})?", str(data["now"])):
            raise InputError("now must be a time such as 480 or 961/2.")
        details["now"] = Fraction(data["now"])
    if "earlier_sequence" in data:
        jobs = texts("earlier_sequence", data["earlier_sequence"])
        if set(jobs) != set(map(str, range(instance.n))):
            raise InputError("earlier_sequence must list each job once, by its row from 0.")
        details["earlier_sequence"] = tuple(map(int, jobs))
    return details


def _unit(of_the_ticks: Fraction, stored: object) -> Fraction:
    if of_the_ticks != 1 or not re.fullmatch("1(/[1-9][0-9]{0,12})?", str(stored)):
        raise InputError("A stored instance has whole ticks, and a unit such as 1 or 1/100.")
    return Fraction(str(stored))
