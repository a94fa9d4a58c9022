"""The times in a data file of MiniZinc, OPL, Mosel, AMPL or GAMS: which array holds them, and what its rows are."""

import re
from dataclasses import replace
from itertools import chain, islice

from blockshop.files.cells import Number, counts_up
from blockshop.files.formats.declarations import Array, arrays_in, counts_in, without_comments
from blockshop.files.reading import FEATURE_FLAGS, ROWS_ASSUMED, TABLE_OPTIONS, Reading, chosen
from blockshop.files.stated_size import role_of_variable
from blockshop.files.table import FeatureCells, TimeCells
from blockshop.files.words import Role, is_due_name, numbered, role_of, unit_in, words_of
from blockshop.instances.limits import MAX_CELLS, check_limit, check_size
from blockshop.support.errors import InputError

SUFFIXES = (".dzn", ".mzn", ".mod", ".mos", ".gms")

_DECLARATION = re.compile(
    r"(?im)(?:[=:]|<-)\s{0,200}(?:[\w.]{1,30}\([^\[\n]{0,200}\s{0,200})?#?[\[{]|^[ \t]*(?:param\b|table\s+\w+\s*\()"
    r"|=\s{0,200}\d[\d. \t,]*+(?:\n[\d. \t,]*+)++;"
)
_NUMBER = re.compile(r"\d[\d.]*")
_SCALAR = re.compile(r"[^\W\d]\w*|[=:] *\d+ *(?:\.\. *\d+ *)?;")  # or the digits of a name
_TIMES_NAME = re.compile(r"(?:p|t|pt|d|dur|op ?dur\w*|durations?|times?|proc\w*|ptimes?|[pt] ?ij)")
_ADVICE = "Save the times as CSV, with a row for each job and a column for each machine."

Counts = dict[Role, int]


def read_time_cells(text: str, suffix: str, reading: Reading) -> TimeCells | None:
    """None if the text is no such file: it does not have the suffix of one, and most of its numbers are in no array."""
    if re.match(r"\s*\[\s*(?:\||\d)", text):
        text = f"times = {text}"
    if suffix not in SUFFIXES and not _DECLARATION.search(text):
        return None
    check_limit(_NUMBER.subn("", text)[1], MAX_CELLS, "numbers")
    code = without_comments(text)
    arrays = arrays_in(code)
    numeric = [array for array in arrays if _is_numeric(array)]
    if suffix not in SUFFIXES and not _holds_most_numbers(numeric, code):
        return None
    reading.refuse([*TABLE_OPTIONS, "header", "carry"], "this is a data file of a modelling language")
    sets = _sets(arrays)
    counts = {role: len(members) for role, members in sets.items()}
    for name, count in counts_in(code).items():
        if role := role_of_variable(name):
            counts.setdefault(role, count)
    data = [array for array in numeric if array.values not in sets.values()]
    lists = _feature_arrays(data, reading)
    others = [array for array in data if array not in lists.values()]
    found = _time_cells(_times_array(others, counts, reading), sets, counts, reading)
    found.features = {feature: _feature_cells(array, len(found.by_job)) for feature, array in lists.items()}
    return found


def _feature_arrays(arrays: list[Array], reading: Reading) -> dict[str, Array]:
    """The arrays that flags ask for, by the feature that each holds."""
    names = [array.name for array in arrays]
    found = {}
    for feature, name in reading.named_features().items():
        found[feature] = arrays[chosen(names, name, "array", FEATURE_FLAGS[feature])]
    if reading.needs_due and "due" not in found:
        named = [array for array in arrays if is_due_name(array.name)]
        if len(named) != 1:
            raise InputError("Tardiness needs due dates. Name the array that holds them with --due.")
        found["due"] = named[0]
    return found


def _feature_cells(array: Array, n: int) -> FeatureCells:
    if not array.is_regular or array.row_names or len(array.values) != n:
        raise InputError(f"The array {array.name!r} must be a plain list with a value for each of the {n} jobs.")
    cells = list(map(_cell, array.values))
    return FeatureCells(array.name, cells, lambda job: f"entry {job + 1} of {array.name!r}", unit_in(array.name))


def _holds_most_numbers(arrays: list[Array], code: str) -> bool:
    in_arrays = 0
    for array in arrays:
        numbers_for_each_value = 3 if array.column_names else 1  # each value may stand with its two indices
        in_arrays += numbers_for_each_value * len(array.values)
    _, in_all = _NUMBER.subn("", _SCALAR.sub("", code))
    return in_arrays > 0 and 2 * in_arrays >= in_all


def _is_numeric(array: Array) -> bool:
    sample = list(islice(chain.from_iterable(array.rows), 100))
    return len(sample) > 1 and 2 * sum(bool(_NUMBER.match(value)) for value in sample) > len(sample)


def _sets(arrays: list[Array]) -> dict[Role, list[str]]:
    """The members of the set of the jobs and of the set of the machines."""
    sets: dict[Role, list[str]] = {}
    for array in arrays:
        role = role_of_variable(array.name)
        is_list = array.is_flat and not array.indices and len(set(array.values)) == len(array.values) > 0
        if role and is_list and (not _is_numeric(array) or counts_up(array.values)):
            sets.setdefault(role, array.values)
    return sets


def _times_array(arrays: list[Array], counts: Counts, reading: Reading) -> Array:
    """The only table, the only one with a name such as p or duration, or the one that --pick names."""
    tables = list(filter(None, (_as_table(array, counts, reading) for array in arrays)))
    tables = tables or _stacked(arrays)
    if not tables:
        raise InputError(
            f"It is a data file of a modelling language, with no table of times that can be read. {_ADVICE}"
        )
    named = [table for table in tables if _is_named_like_times(table.name)]
    regular = [table for table in tables if table.is_regular]
    candidates = tables
    if reading.pick is None:
        candidates = named or regular or tables
    times = candidates[chosen([table.name for table in candidates], reading.pick, "table", "--pick")]
    if not times.is_regular:
        raise InputError(
            f"It is a data file of a modelling language, and its array {times.name!r} is no full table of numbers with "
            f"two indices. {_ADVICE}"
        )
    for table in tables:
        if table is not times:
            _check_route(table, times)
    for array in arrays:
        if array.name not in (times.name, *(times.row_names or ())):
            reading.leave_out(array.name, "not taken for processing times")
    return times


def _as_table(array: Array, counts: Counts, reading: Reading) -> Array | None:
    """A flat array is cut into rows as it is declared, or else by its lines, or else by the counts."""
    if not array.is_flat:
        return array
    values = array.values
    size = (counts.get(Role.JOB), counts.get(Role.MACHINE))
    declared = [_length(index, counts) for index in array.indices]
    has_even_lines = len(array.rows) > 1 and len({len(row) for row in array.rows}) == 1
    lines = (len(array.rows), len(array.rows[0]))
    if len(declared) == 2 and declared[1] and len(values) % declared[1] == 0:
        width = declared[1]
    elif has_even_lines and (lines in (size, size[::-1]) or (None in size and len(values) not in size)):
        width = lines[1]
    elif size[0] and size[1] and size[0] * size[1] == len(values):
        width = size[0] if reading.layout == "machine-rows" else size[1]
        array = replace(array, is_cut_by_counts=True)
    else:
        return None
    return replace(array, rows=[values[start : start + width] for start in range(0, len(values), width)])


def _length(index: str, counts: Counts) -> int | None:
    if bounds := re.fullmatch(r"(\d{1,9})\s*\.\.\s*(\d{1,9})", index):
        return max(0, int(bounds[2]) - int(bounds[1]) + 1)
    role = _role_of_index(index)
    return counts.get(role) if role else None


def _role_of_index(index: str) -> Role | None:
    """Of an index such as JOBS, 1..n or "j in 0..nbJobs-1"."""
    names = re.findall(r"[^\W\d]\w*", index)
    return role_of_variable(names[-1]) if names else None


def _stacked(arrays: list[Array]) -> list[Array]:
    """The table of several lists of one length, each named after a machine or a job."""
    lists = [array for array in arrays if role_of(array.name) not in (Role.OTHER, Role.TOTAL, Role.QUANTITY)]
    if len(lists) < 2 or len({len(array.values) for array in lists}) > 1:
        return []
    rows = [array.values for array in lists]
    return [Array("the lists", rows, row_names=[array.name for array in lists])]


def _is_named_like_times(name: str) -> bool:
    words = words_of(name)
    if any(role_of(word) is Role.OTHER for word in words):
        return False
    if len(words) == 1 and _TIMES_NAME.fullmatch(words[0]):
        return True
    longer = [word for word in words if len(word) > 1]
    return any(_TIMES_NAME.fullmatch(word) or role_of(word) is Role.TIME for word in longer)


def _check_route(table: Array, times: Array) -> None:
    """Refuse a job shop, which has a table of the machines that each job visits."""
    is_whole = all(value.isdecimal() and len(value) < 9 for value in table.values)
    if not is_whole or len(table.rows) != len(times.rows):
        return
    routes = [[int(value) for value in row] for row in table.rows]
    machines = sorted(routes[0])
    is_numbering = counts_up([str(machine) for machine in machines])
    visits_each_once = all(sorted(route) == machines for route in routes)
    if is_numbering and visits_each_once and any(route != routes[0] for route in routes):
        raise InputError(f"By {table.name!r}, the jobs visit the machines in different orders. That is no flow shop.")


def _time_cells(array: Array, sets: dict[Role, list[str]], counts: Counts, reading: Reading) -> TimeCells:
    width = len(array.rows[0])
    for number, row in enumerate(array.rows, 1):
        if len(row) != width or not row:
            raise InputError(f"Row {number} of {array.name!r} has {len(row)} times, and row 1 has {width}.")
    layout = reading.layout or _evident_layout(array, sets, counts)
    if layout is None:
        reading.warn(ROWS_ASSUMED)
    is_transposed = layout == "machine-rows"
    check_size(*((width, len(array.rows)) if is_transposed else (len(array.rows), width)))
    rows = [list(map(_cell, row)) for row in array.rows]
    cells = [list(column) for column in zip(*rows, strict=True)] if is_transposed else rows
    jobs, machines = (array.column_names, array.row_names) if is_transposed else (array.row_names, array.column_names)
    order = list(range(len(cells[0])))
    if machines and sorted(machines) == sorted(sets.get(Role.MACHINE, ())):  # the set has the order of the line
        order = [machines.index(machine) for machine in sets[Role.MACHINE]]
        machines = sets[Role.MACHINE]

    def place(job: int, machine: int) -> str:
        row, column = (order[machine], job) if is_transposed else (job, order[machine])
        return f"row {row + 1}, column {column + 1} of {array.name!r}"

    return TimeCells(
        layout=f"a row of {array.name} for each {'machine' if is_transposed else 'job'}",
        by_job=[[row[machine] for machine in order] for row in cells],
        place=place,
        jobs=jobs or _if_as_many(sets.get(Role.JOB), len(cells)),
        machines=machines or _if_as_many(sets.get(Role.MACHINE), len(order)),
        units=[unit_in(array.name)] * len(order),
    )


def _cell(value: str) -> str:
    return "" if value == "." else Number(value)  # AMPL writes a point for a missing value


def _if_as_many(names: list[str] | None, count: int) -> list[str] | None:
    return names if names and len(names) == count else None


def _evident_layout(array: Array, sets: dict[Role, list[str]], counts: Counts) -> str | None:
    """By the declared indices, the counts, or the names of the rows and columns."""
    layouts = {(Role.JOB, Role.MACHINE): "job-rows", (Role.MACHINE, Role.JOB): "machine-rows"}
    lengths = (len(array.rows), len(array.rows[0]))
    fitting = [
        roles
        for roles in layouts
        if all(counts.get(role, length) == length for role, length in zip(roles, lengths, strict=True))
    ]
    if not fitting and len(counts) == 2:
        raise InputError(
            f"It declares {counts[Role.JOB]} jobs and {counts[Role.MACHINE]} machines, but {array.name!r} has "
            f"{lengths[0]} rows of {lengths[1]} times. Mend it, or add --layout to read the rows as they are."
        )
    if array.is_cut_by_counts:  # they fit either way
        return None
    if len(fitting) == 1:
        return layouts[fitting[0]]
    indices = array.indices if len(array.indices) == 2 else ["", ""]
    by_index = [_role_of_index(index) for index in indices]
    by_names = [_role_of_names(names, sets) for names in (array.row_names, array.column_names)]
    for of_rows, of_columns in (by_index, by_names):
        for roles, layout in layouts.items():
            if of_rows is not of_columns and (of_rows is roles[0] or of_columns is roles[1]):
                return layout
    return None


def _role_of_names(names: list[str] | None, sets: dict[Role, list[str]]) -> Role | None:
    if not names:
        return None
    in_sets = [role for role, members in sets.items() if sorted(members) == sorted(names)]
    return in_sets[0] if len(in_sets) == 1 else numbered(names[0])
