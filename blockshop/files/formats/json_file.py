"""JSON: a table of times, an object that holds one, a list of such objects, or records."""

import json
import re
from collections import Counter
from decimal import Decimal
from math import inf
from typing import Any

from blockshop.files.cells import Label, cell_of
from blockshop.files.formats.arrays import Array, add_lists, found_in, refuse_leftovers
from blockshop.files.formats.benchmarks import take_factories
from blockshop.files.formats.values import checked_table
from blockshop.files.header import OWN_OUTPUT
from blockshop.files.reading import Reading, chosen
from blockshop.files.table import Found, StoredData, Table, Use
from blockshop.files.words import Role, role_of, stated_unit
from blockshop.instances.limits import MAX_CELLS, check_limit
from blockshop.support.errors import InputError
from blockshop.support.names import is_same_name

_TIMES = ("times", "processing_times", "processingtimes", "durations", "instance", "matrix", "p")
_SIZES = {"n": Role.JOB, "m": Role.MACHINE, "jobs": Role.JOB, "machines": Role.MACHINE}
_LISTS = {"due": Use.DUE, "weights": Use.WEIGHT, "releases": Use.RELEASE}  # these and the next are as in `Instance`
_COUNTS = ("families", "buffers", "capacities", "max_wait")
_OF_A_SOLUTION = re.compile(r"(?i)seq(?:uence)?$|solution|permutation|optim|best|bound|seed")


def read_json(text: str, reading: Reading) -> Table | Found | StoredData:
    data = _parsed(text)
    if isinstance(data, dict) and str(data.get("format")).startswith("blockshop"):
        if data["format"] == "blockshop-schedule":
            raise InputError(OWN_OUTPUT.format("a plan"))
        return StoredData(data)
    if _is_list_of(dict, data) and all(map(_key_of_times, data)):
        index = chosen([str(it.get("name", number)) for number, it in enumerate(data, 1)], reading.pick, "instance")
        reading.name += f"_{index + 1}" if len(data) > 1 else ""
        return _instance(data[index], reading)
    reading.refuse(["pick"], "this file holds one instance")
    if _is_list_of(list, data) and any(isinstance(value, str) for row in data for value in row):
        return checked_table(enumerate(data, 1), cell_of, reading)
    if _is_list_of(list, data) or _key_of_times(data):
        return _instance(data if isinstance(data, dict) else {"times": data}, reading)
    if isinstance(data, dict) and _is_list_of(dict, data.get("jobs")):
        _check_other_keys(data, set(), reading)
        return _table_of_records(data["jobs"], data.get("machines"), reading)
    if isinstance(data, dict) and all(isinstance(row, list | dict) for row in data.values()):
        data = [{"": name, "times": row} for name, row in data.items()]
    if not _is_list_of(dict, data):
        raise InputError('Expected JSON such as {"jobs": ["A", "B"], "machines": ["Cut"], "times": [[3], [2]]}.')
    return _table_of_records(data, None, reading)


def _parsed(text: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(members := dict(pairs)) < len(pairs):
            raise InputError(f"The name {Counter(key for key, _ in pairs).most_common(1)[0][0][:40]!r} is repeated.")
        return members

    check_limit(text.count(","), MAX_CELLS, "values")
    try:
        return json.loads(text, parse_float=Decimal, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise InputError(f"It is not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}.") from None
    except InputError:
        raise
    except (RecursionError, ValueError, ArithmeticError):
        raise InputError("It is nested too deeply, or holds a number with too many digits.") from None


def _is_list_of(kind: type, value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, kind) for item in value)


def _key_of_times(data: Any) -> str | None:
    keys = data if isinstance(data, dict) else ()
    return next((key for key in keys if key.casefold() in _TIMES and _is_list_of(list, data[key])), None)


def _instance(data: dict[str, Any], reading: Reading) -> Found:
    """`jobs` and `machines`, if there, are lists of names or counts."""
    keys = {key.casefold(): key for key, value in data.items() if value is not None and not reading.ignores(key)}
    fields = {name: data[key] for name, key in keys.items()}
    reading.name = cell_of(fields.get("name")) or reading.name
    unit = stated_unit(f"({cell_of(fields.get('time_unit', fields.get('unit'))).casefold()})")
    sizes = {role: fields[name] for name, role in _SIZES.items() if name in fields}
    names = {role: list(map(cell_of, size)) for role, size in sizes.items() if isinstance(size, list)}
    times = Array(key := _key_of_times(data) or "", data[key], unit=unit)
    layouts = times.fitting_layouts(sizes | {role: len(each) for role, each in names.items()}, reading)
    found = found_in(times, layouts[0], names, reading)
    arrays = {}
    for key in keys.values():
        values = data[key] if isinstance(data[key], list) else []
        if role_of(key) is Role.DUE or is_same_name(key, reading.due):
            values = [inf if value is None else value for value in values]  # no deadline
        arrays[key] = Array(key, [values], is_flat=True, unit=unit)
    read = add_lists(found, arrays, {use: keys[name] for name, use in _LISTS.items() if name in keys}, reading)
    for name in filter(fields.__contains__, _COUNTS):
        value = fields[name]
        found.counts[name] = [_count(each, name) for each in value] if isinstance(value, list) else _count(value, name)
    if "setups" in fields:
        tables, m = fields["setups"], len(found.uses[Use.TIMES])
        is_nested = _is_list_of(list, tables) and len(tables) == m and all(_is_list_of(list, it) for it in tables)
        if not is_nested or len({len(each) for table in tables for each in (table, *table)}) > 1:
            raise InputError(
                f"{keys['setups']!r} must be {m} square tables, one for each machine: "
                f"[machine][family before][family after]. To leave it out, add --ignore {keys['setups']}."
            )
        setups = Array(keys["setups"], [row for table in tables for row in table], unit=unit)
        found.uses[Use.FROM_TO] = setups.from_to_columns()
    _check_other_keys(data, {times.name, *read, *(keys.get(name, "") for name in (*_COUNTS, "setups"))}, reading)
    return found


def _check_other_keys(data: dict[str, Any], read: set[str], reading: Reading) -> None:
    """Refuse lists of numbers that nothing has read, unless they are a known solution."""
    unread = []
    for key, value in data.items():
        has_numbers = isinstance(value, list) and any(isinstance(item, int | Decimal | list) for item in value)
        if key.casefold() == "factories":
            take_factories(_count(value, key), repr(key), reading)
        elif reading.ignores(key):
            reading.leave_out(key, "as asked", is_harmless=True)
        elif key not in read and key.casefold() not in _SIZES and not _OF_A_SOLUTION.search(key):
            unread += [key] if has_numbers or (key.casefold() in (*_LISTS, *_COUNTS, "setups") and value) else []
    refuse_leftovers(unread)


def _count(value: Any, name: str) -> Any:
    """A whole number, also as 2.0 or "2". Anything else is left for `Instance` to refuse."""
    if name in ("buffers", "max_wait") and value in (None, "unlimited"):
        return inf
    if whole := re.fullmatch(r"([0-9]{1,18})(?:\.0*)?", str(value)):
        return int(whole[1])
    return float(value) if isinstance(value, Decimal) else value


def _table_of_records(records: list[dict[str, Any]], machines: Any, reading: Reading) -> Table:
    """A row for each record, and a column for each key. A list or an object of times spreads over several columns."""
    names = dict(enumerate(machines, 1)) if isinstance(machines, list) else {}
    rows: list[dict[str, Any]] = [{} for _ in records]
    for row, record in zip(rows, records, strict=True):
        for key, value in record.items():
            if key.casefold() in _TIMES and isinstance(value, list):
                value = {cell_of(names.get(number, f"M{number}")): time for number, time in enumerate(value, 1)}
            row |= value if key.casefold() in _TIMES and isinstance(value, dict) else {key: value}
    keys = list(dict.fromkeys(key for row in rows for key in row))
    check_limit(len(keys) * len(rows), MAX_CELLS, "cells")
    values: list[list[Any]] = [[Label(cell_of(key)) for key in keys], *([row.get(key) for key in keys] for row in rows)]
    return checked_table(enumerate(values), cell_of, reading)
