"""The keys of a JSON object that say more than its times. They are named as the keywords of `Instance` are."""

import re
from collections.abc import Collection, Mapping
from decimal import Decimal
from math import inf
from typing import Any

from blockshop.files.cells import cell_of
from blockshop.files.reading import FEATURE_FLAGS, Reading
from blockshop.files.table import FeatureCells, TimeCells
from blockshop.files.words import is_due_name
from blockshop.instances.limits import MAX_SETUPS, check_limit
from blockshop.support.errors import InputError
from blockshop.support.names import is_same_name, listing, nearest

_FOR_EACH_JOB = ("due", "weights", "releases")
_COUNTS = ("families", "buffers", "capacities")
KEYS = (*_FOR_EACH_JOB, "setups", *_COUNTS)


def add_features(data: Mapping[str, Any], found: TimeCells, unit: str | None, reading: Reading) -> None:
    """`unit` is the one that the object states for its times."""
    n, m = found.size
    for name in reading.carry:
        key = _key_named(name, "--carry", data)
        if not _has_length(data[key], n):
            raise InputError(f"{key!r} must be a list with a value for each of the {n} jobs.")
        found.carried.append(_for_each_job("carried", key, data[key], None))
    for feature, key in _keys(data, reading).items():
        values = data[key]
        if feature in _COUNTS:
            found.counts[feature] = (
                [_count(value, feature) for value in values] if isinstance(values, list) else _count(values, feature)
            )
        elif feature == "setups":
            found.features[feature] = _setups(key, values, m, unit)
        elif isinstance(values, list) and len(values) == n:
            found.features[feature] = _for_each_job(feature, key, values, unit)
        elif reading.can_do_without(feature):
            reading.leave_out(key, "no list with a value for each job")
        else:
            raise InputError(f"{key!r} must be a list with a value for each of the {n} jobs.")


def _keys(data: Mapping[str, Any], reading: Reading) -> dict[str, str]:
    """The key that holds each feature."""
    present = [key for key, values in data.items() if values is not None]
    keys = {key.casefold(): key for key in present if key.casefold() in KEYS}
    for feature, name in reading.named_features().items():
        keys[feature] = _key_named(name, FEATURE_FLAGS[feature], present)
    if reading.needs_due and "due" not in keys:
        named = [key for key in present if is_due_name(key)]
        if len(named) != 1:
            raise InputError('Tardiness needs due dates. Add a list "due", or name the key that holds them with --due.')
        keys["due"] = named[0]
    for feature, key in list(keys.items()):
        if reading.ignores(key):
            reading.leave_out(keys.pop(feature), "as asked")
    return keys


def _key_named(name: str, flag: str, keys: Collection[str]) -> str:
    for key in keys:
        if is_same_name(key, name):
            return key
    raise InputError(f"{flag} names {name!r}, which is none of {listing(keys)}.{nearest(name, keys)}")


def _for_each_job(feature: str, key: str, values: list[Any], unit: str | None) -> FeatureCells:
    """As in `Instance`, a due date of null is no deadline."""
    cells = [cell_of(inf if value is None and feature == "due" else value) for value in values]
    return FeatureCells(key, cells, lambda job: f"entry {job + 1} of {key!r}", unit, is_unasked=True)


def _setups(key: str, tables: Any, m: int, unit: str | None) -> FeatureCells:
    families = len(tables[0]) if _has_length(tables, m) and isinstance(tables[0], list) else 0
    is_square = families > 0 and all(
        _has_length(table, families) and all(_has_length(row, families) for row in table) for table in tables
    )
    if not is_square:
        raise InputError(
            f"{key!r} must be {m} square tables, one for each machine: [machine][family before][family after]. "
            f"To leave it out, add --ignore {key}."
        )
    check_limit(m * families**2, MAX_SETUPS, "setup times")

    def place(index: int) -> str:
        line, column = divmod(index, families)
        table, row = divmod(line, families)
        return f"table {table + 1}, row {row + 1}, column {column + 1} of {key!r}"

    return FeatureCells(key, [cell_of(time) for table in tables for row in table for time in row], place, unit)


def _has_length(value: Any, length: int) -> bool:
    return isinstance(value, list) and len(value) == length


def _count(value: Any, feature: str) -> Any:
    """A whole number, also as 2.0 or "2". Anything else is left for `Instance` to refuse."""
    if feature == "buffers" and value in (None, "unlimited"):
        return inf
    if whole := re.fullmatch(r"([0-9]{1,18})(?:\.0*)?", str(value)):
        return int(whole[1])
    return float(value) if isinstance(value, Decimal) else value
