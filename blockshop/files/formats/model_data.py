"""Data files of modelling languages: the arrays that they declare, which one holds the times, and what its rows are.

MiniZinc, OPL and Mosel put an array in brackets, as programming languages do. AMPL and GAMS write it as a table, and
LINGO as bare numbers.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice

from blockshop.files.cells import Number, counts_up
from blockshop.files.formats.benchmarks import take_factories
from blockshop.files.formats.values import size_of_array
from blockshop.files.reading import FEATURE_FLAGS, Reading, chosen
from blockshop.files.stated_size import role_of_variable
from blockshop.files.table import FeatureCells, TimeCells
from blockshop.files.words import Role, is_due_name, numbered, role_of, unit_in, words_of
from blockshop.instances.limits import MAX_CELLS, check_limit, check_size
from blockshop.support.errors import InputError
from blockshop.support.names import listing

SUFFIXES = (".dzn", ".mzn", ".mod", ".mos", ".gms")

_BARE_NUMBERS = r"=(?=[ \t]*\n\s{0,200}-?\d|[ \t]*[-\d.]++[ \t,]++-?\d)"  # below the sign, or several behind it
_DECLARATION = re.compile(
    r"(?im)(?:[=:]|<-)\s{0,200}(?:[\w.]{1,30}\([^\[\n]{0,200}\s{0,200})?#?[\[{]|^[ \t]*(?:param\b|table\s+\w+\s*\()"
    rf"|{_BARE_NUMBERS}"
)
_NUMBER = re.compile(r"\d[\d.]*")
_SCALAR = re.compile(r"(?m)[^\W\d]\w*|[=:] *\d+ *(?:\.\. *\d+ *)?(?:;|$)")  # or the digits of a name
_TIMES_NAME = re.compile(r"(?:p|t|pt|d|dur|op ?dur\w*|durations?|times?|proc\w*|ptimes?|[pt] ?ij)")
_SETUPS_NAME = re.compile(r"(?i)set_?up|changeover")
_FACTORIES_NAME = re.compile(r"(?i)f|\w*factories")
_ADVICE = "Save the times as CSV, with a row for each job and a column for each machine."

Counts = dict[Role, int]
Sets = dict[Role, list[str]]

_STRING = r"""(?:"[^"\n]*"|'[^'\n]*')"""
_COMMENTS = (
    r"/\*(?s:.*?)(?:\*/|\Z)",
    r"\(!(?s:.*?)(?:!\)|\Z)",
    r"(?i:^\$ontext(?s:.*?)(?:^\$offtext|\Z))",
    r"(?://|%|!|^\*|(?<![\]>])#(?![\[<])).*",
)
_STRING_OR_COMMENT = re.compile(rf"({_STRING})|{'|'.join(_COMMENTS)}", re.MULTILINE)
_WORD = re.compile(rf"{_STRING}|[^\s,]+")
_BRACKET = re.compile(rf"{_STRING}|[\[\]{{}}]")
_INNER_LIST = re.compile(rf"(?:({_STRING}|\b\w+) *: *)?#?[\[{{(]([^\[\]{{}}()]*)[\]}})]#?")

_NAME = r"(?P<name>[^\W\d](?<!\w.)\w{0,60}+)"
_BRACKETED = re.compile(
    rf"""{_NAME}["']?(?P<indices>(?:\[[^\]\n]{{0,80}}\]){{0,3}})[ \t]*(?::=|::|=|:|<-)\s{{0,200}}"""
    r"(?P<call>[\w.]{1,30}\([^\[\]{};]{0,200})?#?(?P<opening>[\[{])"
)
_BARE = re.compile(rf"{_NAME}[ \t]*{_BARE_NUMBERS}(?P<body>[-\d.,\s]++)")
_AMPL = re.compile(rf"\bparam\b\s*(?:{_NAME})?(?P<options>[^;:]{{0,200}})(?P<body>:[^;]*)")
_GAMS = re.compile(rf"(?im)^[ \t]*table\s+{_NAME}\s*\((?P<indices>\w+\s*,\s*\w+)\).*\n(?P<body>[^;]*)")
_COUNT = re.compile(
    rf"""{_NAME}["']?[ \t]*(?::=|=|:)\s*(?:([01])\s*\.\.\s*)?(\d{{1,9}})(?=[ \t]*(?:;|,\s*\D|$))""", re.M
)
_SET = re.compile(rf"\bset\s+{_NAME}\s*:=([^;.]*);")


@dataclass
class Array:
    name: str
    rows: list[list[str]]  # in a flat array, its lines
    is_flat: bool = False
    is_cut_by_counts: bool = False  # into rows, since nothing else tells their length
    is_regular: bool = True  # False for a form that is not read: more than two indices, tuples or indexed entries
    indices: list[str] = field(default_factory=list)  # as declared, such as ["1..n", "MACHINES"]
    row_names: list[str] | None = None
    column_names: list[str] | None = None

    @cached_property
    def values(self) -> list[str]:
        return [value for row in self.rows for value in row]


def read_time_cells(text: str, suffix: str, reading: Reading) -> TimeCells | None:
    """None if the text is no such file: it does not have the suffix of one, and most of its numbers are in no array."""
    if re.match(r"\s*\[\s*(?:\||\d)", text):
        text = f"times = {text}"
    if suffix not in SUFFIXES and not _DECLARATION.search(text):
        return None
    check_limit(_NUMBER.subn("", text)[1], MAX_CELLS, "numbers")
    code = _STRING_OR_COMMENT.sub(lambda found: found[1] or "\n" * found[0].count("\n"), text)
    arrays = _arrays_in(code)
    numeric = list(filter(_is_numeric, arrays))
    if suffix not in SUFFIXES and not _holds_most_numbers(numeric, code):
        return None
    options = ["job_column", "quantity_column", "machines", "keep", "header", "carry"]
    reading.refuse(options, "this is a data file of a modelling language")
    sets = _sets(arrays)
    counts = {role: len(members) for role, members in sets.items()}
    for name, first, last in _COUNT.findall(code):  # such as n = 4, or JOBS = 0..3
        count = int(last) + (first == "0")
        if role := role_of_variable(name):
            counts.setdefault(role, count)
        elif _FACTORIES_NAME.fullmatch(name):
            take_factories(count, repr(name), reading, is_sure=len(name) > 1)
    data = [array for array in numeric if array.values not in sets.values() and not reading.ignores(array.name)]
    lists = _feature_arrays(data, reading)
    others = [array for array in data if array not in lists.values()]
    times = _times_array(others, counts, reading)
    found = _time_cells(times, sets, counts, reading)
    found.features = {feature: _feature_cells(array, len(found.by_job)) for feature, array in lists.items()}
    _read_other_arrays([array for array in others if array.name != times.name], times, found, reading)
    return found


def _feature_arrays(arrays: list[Array], reading: Reading) -> dict[str, Array]:
    """The lists that flags ask for, and the due dates, by the feature that each holds."""
    names = [array.name for array in arrays]
    found = {}
    for feature, name in reading.named_features().items():
        found[feature] = arrays[chosen(names, name, "array", FEATURE_FLAGS[feature])]
    if len(named := [array for array in arrays if is_due_name(array.name) and array.is_flat]) == 1:
        found.setdefault("due", named[0])
    if reading.needs_due and "due" not in found:
        raise InputError("Tardiness needs due dates. Name the array that holds them with --due.")
    return found


def _read_other_arrays(arrays: list[Array], times: Array, found: TimeCells, reading: Reading) -> None:
    """Blocks of setups are read, a table of routes is checked, and any other numbers are refused."""
    n, m = found.size
    unread = []
    for array in arrays:
        is_setups = _SETUPS_NAME.search(array.name)
        if is_setups and array.is_flat and [len(row) for row in array.rows] == [n] * (m * n):
            found.features["setups"] = _feature_cells(array, m * n * n)
        elif _is_route(array, times):
            reading.leave_out(array.name, "the machines in their order", is_harmless=True)
        else:
            unread.append(array.name)
    if unread:
        raise InputError(
            f"Numbers are left over in {listing(unread)}. Name a list with --due, --weight or --release, "
            f"or add --ignore {','.join(unread)}."
        )


def _is_route(table: Array, times: Array) -> bool:
    """Whether a table lists the machines that each job visits. Refuses a job shop."""
    if len(table.rows) != len(times.rows) or len({frozenset(row) for row in table.rows}) > 1:
        return False
    if not counts_up(sorted(table.rows[0], key=lambda machine: machine.zfill(9))):
        return False
    if not all(map(counts_up, table.rows)):
        raise InputError(f"By {table.name!r}, the jobs visit the machines in different orders. That is no flow shop.")
    return True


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


def _sets(arrays: list[Array]) -> Sets:
    """The members of the set of the jobs and of the set of the machines."""
    sets: Sets = {}
    for array in arrays:
        role = role_of_variable(array.name)
        is_list = array.is_flat and not array.indices and len(set(array.values)) == len(array.values) > 0
        if role and is_list and (not _is_numeric(array) or counts_up(array.values)):
            sets.setdefault(role, array.values)
    return sets


def _times_array(arrays: list[Array], counts: Counts, reading: Reading) -> Array:
    """The only table, the only one with a name such as p or duration, or the one that --pick names."""
    tables = list(filter(None, (_as_table(array, counts, reading) for array in arrays)))
    if not tables:
        raise InputError(
            f"It is a data file of a modelling language, with no table of times that can be read. {_ADVICE}"
        )
    named = [table for table in tables if _is_named_like_times(table.name)]
    regular = [table for table in tables if table.is_regular]
    candidates = (named or regular or tables) if reading.pick is None else tables
    times = candidates[chosen([table.name for table in candidates], reading.pick, "table", "--pick")]
    if not times.is_regular:
        raise InputError(
            f"It is a data file of a modelling language, and its array {times.name!r} is no full table of numbers with "
            f"two indices. {_ADVICE}"
        )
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


def _is_named_like_times(name: str) -> bool:
    words = words_of(name)
    if _SETUPS_NAME.search(name) or is_due_name(name):
        return False
    if len(words) == 1 and _TIMES_NAME.fullmatch(words[0]):
        return True
    longer = [word for word in words if len(word) > 1]
    return any(_TIMES_NAME.fullmatch(word) or role_of(word) is Role.TIME for word in longer)


def _time_cells(array: Array, sets: Sets, counts: Counts, reading: Reading) -> TimeCells:
    size = size_of_array(array.name, array.rows)
    layout = reading.layout or _evident_layout(array, sets, counts)
    if layout is None:
        raise InputError(
            f"The rows of {array.name!r} could be jobs or machines. Add --layout job-rows or --layout machine-rows."
        )
    is_transposed = layout == "machine-rows"
    check_size(*(size[::-1] if is_transposed else size))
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


def _evident_layout(array: Array, sets: Sets, counts: Counts) -> str | None:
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


def _role_of_names(names: list[str] | None, sets: Sets) -> Role | None:
    if not names:
        return None
    in_sets = [role for role, members in sets.items() if sorted(members) == sorted(names)]
    return in_sets[0] if len(in_sets) == 1 else numbered(names[0])


# The syntax


def _arrays_in(text: str) -> list[Array]:
    arrays = list(_bracketed(text))
    arrays += [_flat(found["name"], found["body"]) for found in _BARE.finditer(text)]
    arrays += [array for found in _AMPL.finditer(text) if (array := _ampl(found))]
    arrays += map(_gams, _GAMS.finditer(text))
    return arrays + [Array(found["name"], [_words(found[2])], is_flat=True) for found in _SET.finditer(text)]


def _bracketed(text: str) -> Iterator[Array]:
    position = 0
    while found := _BRACKETED.search(text, position):
        position = _closing(text, found.start("opening"))
        body = text[found.end() : position]
        if position == len(text) and re.match(r"[\s\[{|]*\d", body):
            raise InputError(f"The bracket of the array {found['name']!r} is never closed.")
        array = _array_of(found["name"], body)
        arguments = (found["call"] or "").partition("(")[2]
        array.indices = [index.strip() for index in re.split(r"[\[\],]", found["indices"] + arguments) if index.strip()]
        yield array


def _closing(text: str, opening: int) -> int:
    depth = 0
    for bracket in _BRACKET.finditer(text, opening):
        depth += (bracket[0] in "[{") - (bracket[0] in "]}")
        if depth == 0:
            return bracket.start()
    return len(text)


def _array_of(name: str, body: str) -> Array:
    if lists := _INNER_LIST.findall(body):
        between = _INNER_LIST.sub("", body)
        if between.strip(", \t\n") or any(re.search("[<:]", values) for _, values in lists):
            return _irregular(name, body)
        labels = [label.strip("\"'") for label, _ in lists]
        return Array(name, [_words(values) for _, values in lists], row_names=labels if all(labels) else None)
    if re.search(r"[<:\[({]", re.sub(_STRING, "", body)):
        return _irregular(name, body)
    if "|" in body:
        return Array(name, _rows(body.split("|")))
    if ";" in body:
        return Array(name, _rows(re.split("[;\n]", body)))
    return _flat(name, body)


def _ampl(statement: re.Match[str]) -> Array | None:
    """A table, whose columns may go on in further blocks, or a list with two indices and a value in each entry."""
    name = statement["name"] or "param"
    body = statement["body"]
    if ":=" not in body or len(_words(body)) < 4:
        return None
    if body.startswith(":=") and ":" not in body[2:]:
        return _ampl_list(name, body[2:])
    if not statement["name"] or "[" in statement["options"] + body:
        return _irregular(name, body)
    array = Array(name, [], column_names=[])
    for columns, block in re.findall(r":([^:]*):=([^:]*)", body.removeprefix(":=").replace("(tr)", "")):
        if not _add_block(array, _words(columns), _words(block)):
            return _irregular(name, body)
    return array if array.rows else _irregular(name, body)


def _ampl_list(name: str, body: str) -> Array:
    entries = _rows(re.sub(r"[\[\]]", " ", body.replace("[", "\n")).split("\n"))
    words = [word for entry in entries for word in entry]
    if "*" in words or any(len(entry) % 3 for entry in entries):
        return _irregular(name, body)
    values = dict(zip(zip(words[::3], words[1::3], strict=True), words[2::3], strict=True))
    rows = list(dict.fromkeys(words[::3]))
    columns = list(dict.fromkeys(words[1::3]))
    if not 3 * len(values) == 3 * len(rows) * len(columns) == len(words):
        return _irregular(name, body)
    table = [[values[row, column] for column in columns] for row in rows]
    return Array(name, table, row_names=rows, column_names=columns)


def _gams(statement: re.Match[str]) -> Array:
    """A table, whose columns may go on in further blocks below a plus sign. GAMS reads a gap as 0, and we refuse it."""
    array = Array(statement["name"], [], indices=_words(statement["indices"]), column_names=[])
    for block in re.split(r"(?m)^\s*\+", statement["body"]):
        columns, *rows = _rows(block.split("\n")) or [[]]
        is_full = all(len(row) == len(columns) + 1 for row in rows)
        if not is_full or not _add_block(array, columns, [word for row in rows for word in row]):
            return _irregular(array.name, statement["body"])
    return array


def _add_block(array: Array, columns: list[str], words: list[str]) -> bool:
    """Add columns to a table, from each row's name and values. False if they do not fit it."""
    step = len(columns) + 1
    names = words[::step]
    if not columns or not words or len(words) % step or array.row_names not in (None, names):
        return False
    array.rows = array.rows or [[] for _ in names]
    for index, row in enumerate(array.rows):
        row.extend(words[index * step + 1 : (index + 1) * step])
    array.row_names = names
    array.column_names = [*(array.column_names or ()), *columns]
    return True


def _flat(name: str, body: str) -> Array:
    return Array(name, _rows(body.split("\n")), is_flat=True)


def _irregular(name: str, body: str) -> Array:
    return Array(name, [re.findall(r"\d[\d.]*", body)], is_regular=False)


def _rows(texts: list[str]) -> list[list[str]]:
    return [words for text in texts if (words := _words(text))]


def _words(text: str) -> list[str]:
    if '"' not in text and "'" not in text:
        return text.replace(",", " ").split()
    return [word.strip("\"'") for word in _WORD.findall(text)]
