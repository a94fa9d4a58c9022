"""JSON: a table of times, an object that holds one, a list of such objects, or records."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from math import inf
from typing import Any

from blockshop.files.cells import Label, cell_of
from blockshop.files.formats.benchmarks import take_factories
from blockshop.files.formats.values import checked_table, size_of_array
from blockshop.files.header import OWN_PLAN
from blockshop.files.reading import FEATURE_FLAGS, TABLE_OPTIONS, Reading, chosen, one_named
from blockshop.files.table import FeatureCells, StoredData, Table, TimeCells
from blockshop.files.words import is_due_name, stated_unit
from blockshop.instances.limits import MAX_CELLS, MAX_SETUPS, check_limit, check_size
from blockshop.support.errors import InputError
from blockshop.support.names import listing

TIMES_KEYS = ("times", "processing_times", "processingtimes", "durations", "instance", "matrix", "p")
_SIZE_KEYS = ("jobs", "machines", "n", "m")
_COUNTS = ("families", "buffers", "capacities", "max_wait")
_FEATURE_KEYS = ("due", "weights", "releases", "setups", *_COUNTS)  # as the keywords of `Instance`
_OF_A_SOLUTION = re.compile(r"(?i)seq(?:uence)?$|solution|permutation|optim|best|bound|seed")
_EXPECTED = 'Expected JSON such as {"jobs": ["A", "B"], "machines": ["Cut", "Weld"], "times": [[3, 4], [2, 5]]}.'


def read_json(text: str, reading: Reading) -> Table | TimeCells | StoredData:
    data = _parsed(text)
    if isinstance(data, dict) and data.get("format") == "blockshop-schedule":
        raise InputError(OWN_PLAN)
    if isinstance(data, dict) and str(data.get("format")).startswith("blockshop"):
        return StoredData(data)
    data = _picked(data, reading)
    if _is_list_of(list, data) and not any(isinstance(value, str) for row in data for value in row):
        data = {"times": data}
    if key := _matrix_key(data):
        return _time_cells(data, key, reading)
    if isinstance(data, dict) and _is_list_of(dict, data.get("jobs")):
        _check_other_keys(data, [], reading)
        return _table_of_records(data["jobs"], data.get("machines"), reading)
    if isinstance(data, dict) and data and all(isinstance(row, list | dict) for row in data.values()):
        records = [{"": name, "times": row} for name, row in data.items()]
        return _table_of_records(records, None, reading)
    if _is_list_of(dict, data):
        return _table_of_records(data, None, reading)
    if _is_list_of(list, data):
        return checked_table(list(enumerate(data, 1)), cell_of, reading)
    raise InputError(_EXPECTED)


def _picked(data: Any, reading: Reading) -> Any:
    """The instance that --pick names, if the data are a list of instances."""
    if not (isinstance(data, list) and data and all(map(_matrix_key, data))):
        reading.refuse(["pick"], "this file holds one instance")
        return data
    names = [str(each.get("name", number)) for number, each in enumerate(data, 1)]
    index = chosen(names, reading.pick, "instance", "--pick")
    if len(data) > 1:
        reading.name += f"_{index + 1}"
    return data[index]


def _parsed(text: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            name, _ = Counter(key for key, _ in pairs).most_common(1)[0]
            raise InputError(f"The name {name[:40]!r} is repeated.")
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


def _matrix_key(data: Any) -> str | None:
    keys = data if isinstance(data, dict) else ()
    return next((key for key in keys if key.casefold() in TIMES_KEYS and _is_list_of(list, data[key])), None)


def _time_cells(data: dict[str, Any], key: str, reading: Reading) -> TimeCells:
    """`jobs` and `machines`, if there, are lists of names or counts."""
    options = [option for option in TABLE_OPTIONS if option != "ignore"]  # which may name a key
    reading.refuse(options, "this file lists its times apart from its names")
    rows = data[key]
    size = size_of_array(key, rows)
    fields = {name.casefold(): value for name, value in data.items()}
    jobs = fields.get("jobs", fields.get("n"))
    machines = fields.get("machines", fields.get("m"))
    is_transposed = _has_machine_rows(size, key, jobs, machines, reading)
    n, m = size[::-1] if is_transposed else size
    check_size(n, m)
    cells = [list(map(cell_of, row)) for row in (zip(*rows, strict=True) if is_transposed else rows)]
    reading.name = cell_of(fields.get("name")) or reading.name
    unit_name = cell_of(fields.get("time_unit", fields.get("unit"))).casefold()
    unit = stated_unit(f"({unit_name})")

    def place(job: int, machine: int) -> str:
        row, column = (machine, job) if is_transposed else (job, machine)
        return f"row {row + 1}, column {column + 1}"

    found = TimeCells(
        layout="a row for each machine" if is_transposed else "a row for each job",
        by_job=cells,
        place=place,
        jobs=_names(jobs),
        machines=_names(machines),
        units=[unit] * m,
    )
    _check_other_keys(data, [key, *_add_features(data, found, unit, reading)], reading)
    return found


def _has_machine_rows(size: tuple[int, int], key: str, jobs: Any, machines: Any, reading: Reading) -> bool:
    """Whether the rows must be machines, by --layout or by the numbers of jobs and machines."""
    height, width = size
    if reading.layout in (None, "job-rows") and _agrees(jobs, height) and _agrees(machines, width):
        return False
    if reading.layout in (None, "machine-rows") and _agrees(jobs, width) and _agrees(machines, height):
        return True
    raise InputError(f"{key!r} has {height} rows of {width} times, which does not fit its jobs and machines.")


def _agrees(given: Any, count: int) -> bool:
    return len(given) == count if isinstance(given, list) else given in (None, count)


def _names(given: Any) -> list[str] | None:
    return list(map(cell_of, given)) if isinstance(given, list) else None


def _table_of_records(records: list[dict[str, Any]], machines: Any, reading: Reading) -> Table:
    """A row for each record, and a column for each key. A list or an object of times spreads over several columns."""
    names = dict(enumerate(machines, 1)) if isinstance(machines, list) else {}
    rows = []
    for record in records:
        row: dict[str, Any] = {}
        for key, value in record.items():
            is_times = key.casefold() in TIMES_KEYS
            if is_times and isinstance(value, list):
                row |= {cell_of(names.get(number, f"M{number}")): time for number, time in enumerate(value, 1)}
            elif is_times and isinstance(value, dict):
                row |= value
            else:
                row[key] = value
        rows.append(row)
    keys = list(dict.fromkeys(key for row in rows for key in row))
    check_limit(len(keys) * len(rows), MAX_CELLS, "cells")
    header = [Label(cell_of(key)) for key in keys]
    values = [[row.get(key) for key in keys] for row in rows]
    return checked_table(list(enumerate([header, *values])), cell_of, reading)


def _add_features(data: Mapping[str, Any], found: TimeCells, unit: str | None, reading: Reading) -> list[str]:
    """Returns the keys that it has dealt with. `unit` is the one that the object states for its times."""
    n, m = found.size
    carried = [one_named(name, "--carry", data) for name in reading.carry]
    found.carried = [_for_each_job("carried", key, data[key], n, None) for key in carried]
    keys = _feature_keys(data, reading)
    for feature, key in keys.items():
        values = data[key]
        if feature in _COUNTS and isinstance(values, list):
            found.counts[feature] = [_count(value, feature) for value in values]
        elif feature in _COUNTS:
            found.counts[feature] = _count(values, feature)
        elif feature == "setups":
            found.features[feature] = _setups(key, values, m, unit)
        elif _has_length(values, n) or not reading.can_do_without(feature):
            found.features[feature] = _for_each_job(feature, key, values, n, unit)
        else:
            reading.leave_out(key, "no list with a value for each job")
    return [*carried, *keys.values()]


def _feature_keys(data: Mapping[str, Any], reading: Reading) -> dict[str, str]:
    """The key that holds each feature."""
    present = [key for key, values in data.items() if values is not None and not reading.ignores(key)]
    keys = {key.casefold(): key for key in present if key.casefold() in _FEATURE_KEYS}
    for feature, name in reading.named_features().items():
        keys[feature] = one_named(name, FEATURE_FLAGS[feature], present)
    if len(named := list(filter(is_due_name, present))) == 1:
        keys.setdefault("due", named[0])
    if reading.needs_due and "due" not in keys:
        raise InputError('Tardiness needs due dates. Add a list "due", or name the key that holds them with --due.')
    return keys


def _check_other_keys(data: Mapping[str, Any], known: list[str], reading: Reading) -> None:
    """Refuse lists of numbers that nothing has read, unless they are a known solution."""
    unread = []
    for key, value in data.items():
        if key.casefold() == "factories":
            take_factories(_count(value, key), repr(key), reading)
        elif reading.ignores(key):
            reading.leave_out(key, "as asked")
        elif key in known or key.casefold() in _SIZE_KEYS or _OF_A_SOLUTION.search(key):
            continue
        elif _lists_numbers(value) or (key.casefold() in _FEATURE_KEYS and value is not None):
            unread.append(key)
    if unread:
        raise InputError(
            f'Numbers are left over in {listing(unread)}. Beside a table of "times", the keys {listing(_FEATURE_KEYS)} '
            f"are read. To leave these out, add --ignore {','.join(unread)!r}."
        )


def _lists_numbers(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, int | Decimal | list) for item in value)


def _for_each_job(feature: str, key: str, values: Any, n: int, unit: str | None) -> FeatureCells:
    """As in `Instance`, a due date of null is no deadline."""
    if not _has_length(values, n):
        raise InputError(f"{key!r} must be a list with a value for each of the {n} jobs.")
    cells = [cell_of(inf if value is None and feature == "due" else value) for value in values]
    return FeatureCells(key, cells, lambda job: f"entry {job + 1} of {key!r}", unit, is_unasked=feature != "releases")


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
    if feature in ("buffers", "max_wait") and value in (None, "unlimited"):
        return inf
    if whole := re.fullmatch(r"([0-9]{1,18})(?:\.0*)?", str(value)):
        return int(whole[1])
    return float(value) if isinstance(value, Decimal) else value
