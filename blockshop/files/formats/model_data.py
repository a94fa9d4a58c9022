"""Data files of modelling languages: the arrays that they declare, and which one holds the times.

MiniZinc, OPL and Mosel put an array in brackets, as programming languages do. AMPL and GAMS write it as a table, and
LINGO as bare numbers.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from blockshop.files.cells import Number, counts_up
from blockshop.files.formats.arrays import LAYOUTS, Array, add_lists, found_in, refuse_leftovers
from blockshop.files.formats.benchmarks import take_factories
from blockshop.files.reading import Reading, chosen
from blockshop.files.table import Found, Use
from blockshop.files.words import Role, numbered, role_of, role_of_variable, words_of
from blockshop.instances.limits import MAX_CELLS, check_limit
from blockshop.support.errors import InputError
from blockshop.support.names import name_key

SUFFIXES = (".dzn", ".mzn", ".mod", ".mos", ".gms")

_STRING = r"""(?:"[^"\n]*"|'[^'\n]*')"""
_STRING_OR_COMMENT = re.compile(
    rf"(?m)({_STRING})|/\*(?s:.*?)(?:\*/|\Z)|\(!(?s:.*?)(?:!\)|\Z)|(?i:^\$ontext(?s:.*?)(?:^\$offtext|\Z))"
    r"|(?://|%|!|^\*|(?<![\]>])#(?![\[<])).*"
)
_BARE_NUMBERS = r"=(?=[ \t]*\n\s{0,200}-?\d|[ \t]*[-\d.]++[ \t,]++-?\d)"  # below the sign, or several behind it
_DECLARATION = re.compile(
    r"(?im)(?:[=:]|<-)\s{0,200}(?:[\w.]{1,30}\([^\[\n]{0,200}\s{0,200})?#?[\[{]|^[ \t]*(?:param\b|table\s+\w+\s*\()"
    rf"|{_BARE_NUMBERS}"
)
_NAME = r"(?P<name>[^\W\d](?<!\w.)\w{0,60}+)"
_BRACKETED = re.compile(
    rf"""{_NAME}["']?(?P<indices>(?:\[[^\]\n]{{0,80}}\]){{0,3}})[ \t]*(?::=|::|=|:|<-)\s{{0,200}}"""
    r"(?:[\w.]{1,30}\((?P<arguments>[^\[\]{};]{0,200}))?#?[\[{]"
)
_BRACKET = re.compile(rf"{_STRING}|[\[\]{{}}]")
_INNER_LIST = re.compile(rf"(?:({_STRING}|\b\w+) *: *)?#?[\[{{(]([^\[\]{{}}()<:]*)[\]}})]#?")
_BARE = re.compile(rf"{_NAME}[ \t]*{_BARE_NUMBERS}([-\d.,\s]++)")
_SET = re.compile(rf"\bset\s+{_NAME}\s*:=([^;.]*);")
_AMPL = re.compile(rf"\bparam\b\s*(?:{_NAME})?([^;:]{{0,200}})(:[^;]*)")
_GAMS = re.compile(rf"(?im)^[ \t]*table\s+{_NAME}\s*\((\w+\s*,\s*\w+)\).*\n([^;]*)")
_COUNT = re.compile(rf"""(?m){_NAME}["']?[ \t]*(?::=|=|:)\s*(?:([01])\s*\.\.\s*)?(\d{{1,9}})(?=[ \t]*(?:;|,\s*\D|$))""")
_NUMBER = re.compile(r"\d[\d.]*")
_SCALAR = re.compile(r"(?m)[^\W\d]\w*|[=:] *\d+ *(?:\.\. *\d+ *)?(?:;|$)")  # or the digits of a name
_TIMES_NAME = re.compile(r"p|t|pt|d|dur|op ?dur\w*|durations?|times?|proc\w*|ptimes?|[pt] ?ij")
_SETUPS_NAME = re.compile(r"(?i)set_?up|changeover")


def read_found(text: str, suffix: str, reading: Reading) -> Found | None:
    """None if the text is no such file: it does not have the suffix of one, and most of its numbers are in no array."""
    text = f"times = {text}" if re.match(r"\s*\[\s*(?:\||\d)", text) else text
    if suffix not in SUFFIXES and not _DECLARATION.search(text):
        return None
    check_limit(_NUMBER.subn("", text)[1], MAX_CELLS, "numbers")
    code = _STRING_OR_COMMENT.sub(lambda found: found[1] or "\n" * found[0].count("\n"), text)
    declared = list(_arrays_in(code))
    numeric = list(filter(_is_numeric, declared))
    in_arrays = sum(len(array.values) * (3 if array.labels[1] else 1) for array in numeric)  # with their indices
    if suffix not in SUFFIXES and 2 * in_arrays < max(1, _NUMBER.subn("", _SCALAR.sub("", code))[1]):
        return None
    sets: dict[Role, list[str]] = {}  # the members of that of the jobs, and of that of the machines
    for array in declared:
        is_list = array.is_flat and not array.indices and len(set(array.values)) == len(array.values) > 0
        if (role := role_of_variable(array.name)) and is_list and (array not in numeric or counts_up(array.values)):
            sets.setdefault(role, array.values)
    counts = {role: len(members) for role, members in sets.items()}
    for name, first, last in _COUNT.findall(code):  # such as n = 4, or JOBS = 0..3
        if role := role_of_variable(name):
            counts.setdefault(role, int(last) + (first == "0"))
        elif re.fullmatch(r"(?i)f|\w*factories", name):
            take_factories(int(last) + (first == "0"), repr(name), reading, is_sure=len(name) > 1)
    arrays = [array for array in numeric if array.values not in sets.values() and not reading.ignores(array.name)]
    times = _times_among(arrays, counts, reading)
    layout = _layout(times, sets, counts, reading)
    names = sets | {role: labels for role, labels in zip(LAYOUTS[layout], times.labels, strict=True) if labels}
    found = found_in(times, layout, names, reading)
    machines, order = found.uses[Use.TIMES], sets.get(Role.MACHINE, [])
    if sorted(order) == sorted(column.name for column in machines):  # the set has the order of the line
        machines.sort(key=lambda column: order.index(column.name))
    others = {array.name: array for array in arrays if array.name != times.name}
    for name in add_lists(found, others, {}, reading):
        del others[name]
    n = len(machines[0].cells)
    for name, array in list(others.items()):
        if _SETUPS_NAME.search(name) and array.is_flat and list(map(len, array.rows)) == [n] * (len(machines) * n):
            found.uses[Use.FROM_TO] = others.pop(name).from_to_columns()
        elif len(array.rows) == len(times.rows) and _is_route(array):
            reading.leave_out(others.pop(name).name, "the machines in their order", is_harmless=True)
    refuse_leftovers(list(others))
    return found


def _is_numeric(array: Array) -> bool:
    sample = array.values[:100]
    return len(sample) > 1 and 2 * sum(bool(_NUMBER.match(value)) for value in sample) > len(sample)


def _is_route(table: Array) -> bool:
    """Whether a table lists the machines that each job visits. Refuses a job shop."""
    if len(set(map(frozenset, table.rows))) > 1 or not counts_up(sorted(table.rows[0], key=lambda it: it.zfill(9))):
        return False
    if not all(map(counts_up, table.rows)):
        raise InputError(f"By {table.name!r}, the jobs visit the machines in different orders. That is no flow shop.")
    return True


def _times_among(arrays: list[Array], counts: dict[Role, int], reading: Reading) -> Array:
    """The only table, the only one with a name such as p or duration, or the one that --pick names."""

    def is_named_so(table: Array) -> bool:
        words = words_of(table.name)
        words = [word for word in words if len(word) > 1 or len(words) == 1]
        is_time = any(_TIMES_NAME.fullmatch(word) or role_of(word) is Role.TIME for word in words)
        return is_time and not _SETUPS_NAME.search(table.name)

    lists = {name_key(name) for name in (reading.due, reading.weight, reading.release, reading.family)}
    lists |= {name_key(array.name) for array in arrays if array.is_flat and role_of(array.name) is Role.DUE}
    arrays = [array for array in arrays if name_key(array.name) not in lists]
    tables = [table for array in arrays if (table := _as_table(array, counts, reading) if array.is_flat else array)]
    if reading.pick is None:
        tables = list(filter(is_named_so, tables)) or [table for table in tables if table.is_regular] or tables
    times = tables[chosen([table.name for table in tables], reading.pick, "table")] if tables else None
    if not times or not times.is_regular:
        fault = f"and {times.name!r} is no full table with two indices" if times else "with no table of times"
        raise InputError(
            f"It is a data file of a modelling language, {fault}. "
            "Save the times as CSV, with a row for each job and a column for each machine."
        )
    return times


def _as_table(array: Array, counts: dict[Role, int], reading: Reading) -> Array | None:
    """A flat array is cut into rows as it is declared, or by its lines. If only the counts cut it, it stays flat."""
    values, size = array.values, (counts.get(Role.JOB, 0), counts.get(Role.MACHINE, 0))
    last = array.indices[1] if len(array.indices) == 2 else ""
    bounds = re.fullmatch(r"(\d{1,9})\s*\.\.\s*(\d{1,9})", last)
    width = int(bounds[2]) - int(bounds[1]) + 1 if bounds else counts.get(_role_of_index(last) or Role.OTHER, 0)
    lines = (len(array.rows), len(array.rows[0]))
    has_even_lines = lines[0] > 1 and len(set(map(len, array.rows))) == 1
    if width > 0 and len(values) % width == 0:
        array = replace(array, is_flat=False)
    elif has_even_lines and (lines in (size, size[::-1]) or (0 in size and len(values) not in size)):
        return replace(array, is_flat=False)
    elif size[0] * size[1] == len(values):
        width = size[0] if reading.layout == "machine-rows" else size[1]
    else:
        return None
    return replace(array, rows=[values[start : start + width] for start in range(0, len(values), width)])


def _role_of_index(index: str) -> Role | None:
    """Of an index such as JOBS, 1..n or "j in 0..nbJobs-1"."""
    return role_of_variable("".join(re.findall(r"[^\W\d]\w*", index)[-1:]))


def _layout(times: Array, sets: dict[Role, list[str]], counts: dict[Role, int], reading: Reading) -> str:
    """By the counts, the declared indices, or the names of the rows and columns."""

    def role_of_labels(labels: list[str]) -> Role | None:
        in_sets = [role for role, members in sets.items() if sorted(members) == sorted(labels)]
        return in_sets[0] if len(in_sets) == 1 else numbered("".join(labels[:1]))

    fitting = times.fitting_layouts(counts, reading)
    if reading.layout or (len(fitting) == 1 and not times.is_flat):
        return fitting[0]
    indices = times.indices if len(times.indices) == 2 and not times.is_flat else ["", ""]
    for of_rows, of_columns in (map(_role_of_index, indices), map(role_of_labels, times.labels)):
        for layout, (down, across) in LAYOUTS.items():
            if of_rows is not of_columns and (of_rows is down or of_columns is across):
                return layout
    flags = "--layout job-rows or --layout machine-rows"
    raise InputError(f"The rows of {times.name!r} could be jobs or machines. Add {flags}.")


# The syntax


def _arrays_in(code: str) -> Iterator[Array]:
    end = 0
    while found := _BRACKETED.search(code, end):
        depth, end = 1, len(code)
        for bracket in _BRACKET.finditer(code, found.end()):
            if not (depth := depth + (bracket[0] in "[{") - (bracket[0] in "]}")):
                end = bracket.start()
                break
        if depth and re.match(r"[\s\[{|]*\d", code[found.end() :]):
            raise InputError(f"The bracket of the array {found['name']!r} is never closed.")
        indices = map(str.strip, re.split(r"[\[\],]", found["indices"] + (found["arguments"] or "")))
        yield replace(_bracketed(found["name"], code[found.end() : end]), indices=list(filter(None, indices)))
    for name, body in (*_BARE.findall(code), *_SET.findall(code)):
        yield Array(name, _rows(body, "\n"), is_flat=True)
    for name, options, body in _AMPL.findall(code):
        if body.startswith(":=") and ":" not in body[2:]:  # a list, with two indices and a value in each entry
            entries = _rows(body[2:].replace("]", " "), r"[\[\n]")
            triples = [(it[at + 1 : at + 2], it[at : at + 3 : 2]) for it in entries for at in range(0, len(it), 3)]
            yield _labelled(name or "param", body, triples if "*" not in body else [])
        elif ":=" in body:  # a table, whose columns may go on in further blocks
            blocks = re.findall(r":([^:]*):=([^:]*)", body.removeprefix(":=").replace("(tr)", ""))
            blocks = blocks if name and "[" not in options + body else []
            yield _labelled(name or "param", body, [(_words(columns), _words(rows)) for columns, rows in blocks])
    for name, indices, body in _GAMS.findall(code):  # whose columns may go on below a plus sign. A gap is refused
        blocks = [_rows(block, "\n") or [[]] for block in re.split(r"(?m)^\s*\+", body)]
        lines = [(columns, row) for columns, *rows in blocks for row in rows]
        is_full = all(len(row) == len(columns) + 1 for columns, row in lines)
        yield replace(_labelled(name, body, lines if is_full else []), indices=_words(indices))


def _bracketed(name: str, body: str) -> Array:
    lists = _INNER_LIST.findall(body)
    if lists and not _INNER_LIST.sub("", body).strip(", \t\n"):
        labels = [label.strip("\"'") for label, _ in lists]
        return Array(name, [_words(values) for _, values in lists], labels=(labels if all(labels) else [], []))
    if re.search(r"[<:\[({]", re.sub(_STRING, "", body)):
        return _labelled(name, body, [])
    row_end = r"\|" if "|" in body else "[;\n]"
    return Array(name, _rows(body, row_end), is_flat="|" not in body and ";" not in body)


def _labelled(name: str, body: str, blocks: Iterable[tuple[list[str], list[str]]]) -> Array:
    """From the names of some columns, each time with the names and values of some rows. They must fill a table."""
    values: dict[tuple[str, str], str] = {}
    count = 0
    for columns, words in blocks:
        for start in range(0, len(words), len(columns) + 1):
            row, *cells = words[start : start + len(columns) + 1]
            values |= {(row, column): cell for column, cell in zip(columns, cells, strict=False)}
            count += len(columns) or 1
    rows, columns = (list(dict.fromkeys(key[side] for key in values)) for side in (0, 1))
    if not 0 < count == len(values) == len(rows) * len(columns):
        return Array(name, [_NUMBER.findall(body)], is_regular=False)
    return Array(name, [[values[row, column] for column in columns] for row in rows], labels=(rows, columns))


def _rows(body: str, row_end: str) -> list[list[str]]:
    return list(filter(None, map(_words, re.split(row_end, body))))


def _words(text: str) -> list[str]:
    """AMPL writes a point for a missing value."""
    return ["" if word == "." else Number(word.strip("\"'")) for word in re.findall(rf"{_STRING}|[^\s,]+", text)]
