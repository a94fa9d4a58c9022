"""JSON: a table of times, an object that holds one, a list of such objects, or records."""

import json
from collections import Counter
from decimal import Decimal
from typing import Any

from blockshop.files import own_output
from blockshop.files.cells import Label, cell_of
from blockshop.files.formats import json_features
from blockshop.files.formats.values import checked_table
from blockshop.files.reading import TABLE_OPTIONS, Reading, chosen
from blockshop.files.table import StoredData, Table, TimeCells
from blockshop.files.words import stated_unit
from blockshop.instances.limits import MAX_CELLS, check_limit, check_size
from blockshop.support.errors import InputError

TIMES_KEYS = ("times", "processing_times", "processingtimes", "durations", "instance", "matrix", "p")
_EXPECTED = 'Expected JSON such as {"jobs": ["A", "B"], "machines": ["Cut", "Weld"], "times": [[3, 4], [2, 5]]}.'


def read_json(text: str, reading: Reading) -> Table | TimeCells | StoredData:
    data = _parsed(text)
    own_output.check_json(data)
    if isinstance(data, dict) and str(data.get("format")).startswith("blockshop"):
        return StoredData(data)
    data = _picked(data, reading)
    if _is_list_of(list, data) and not any(isinstance(value, str) for row in data for value in row):
        data = {"times": data}
    if key := _matrix_key(data):
        return _time_cells(data, key, reading)
    if isinstance(data, dict) and _is_list_of(dict, data.get("jobs")):
        for unread in (key for key in data if key.casefold() in json_features.KEYS):
            reading.leave_out(unread, 'such keys are read only beside a table of "times"')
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
    for index, row in enumerate(rows):
        if len(row) != len(rows[0]) or not row:
            raise InputError(f"Row {index + 1} of {key!r} has {len(row)} times, and row 1 has {len(rows[0])}.")
    fields = {name.casefold(): value for name, value in data.items()}
    jobs = fields.get("jobs", fields.get("n"))
    machines = fields.get("machines", fields.get("m"))
    is_transposed = _has_machine_rows(rows, key, jobs, machines, reading)
    n, m = (len(rows[0]), len(rows)) if is_transposed else (len(rows), len(rows[0]))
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
    json_features.add_features(data, found, unit, reading)
    return found


def _has_machine_rows(rows: list[list[Any]], key: str, jobs: Any, machines: Any, reading: Reading) -> bool:
    """Whether the rows must be machines, by --layout or by the numbers of jobs and machines."""
    height = len(rows)
    width = len(rows[0])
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
