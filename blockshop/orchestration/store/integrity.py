"""Finds damage in a store, so that a broken copy never passes for a complete one.

SQLite reads what a short file lacks as zeros, and its own check covers the structure of the file but not the values.
So every cost is recomputed from its sequence, by the plain reference. A wrong run or bound is set aside, and any other
damage makes the store unusable.
"""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from math import inf, isclose
from pathlib import Path
from typing import NamedTuple

from blockshop.instances import Instance
from blockshop.instances.solution import Solution
from blockshop.orchestration.functions.code import AnyObjective, OwnObjective, stored_objective
from blockshop.orchestration.plan import StoredInstance
from blockshop.orchestration.store import schema
from blockshop.problem import reference
from blockshop.problem.objective import MAKESPAN, Objective

_STORAGE_CLASSES = {
    "TEXT": "'text'",
    "INTEGER": "'integer'",
    "REAL": "'real'",
    "NUMERIC": "'integer', 'real'",
    "BLOB": "'blob'",
}
_JSON_COLUMNS = {
    "algorithms": ("parameters",),
    "imports": ("modules",),
    "runs": ("improvements", "learning", "parameters", "versions"),
    "bounds": ("versions",),
}
_REFERENCES = (  # every row of the first table has one in the second with the same values in these columns
    ("runs", "plan", "instance, objective, algorithm, version"),
    ("plan", "algorithms", "algorithm, version"),
    ("plan", "instances", "instance, objective"),
    ("bounds", "instances", "instance, objective"),
)
_RESULTS = {"runs": "algorithm, version, CAST(replication AS INTEGER)", "bounds": "'', '', 0"}  # as in failures
_INSTANCES = "SELECT instance, objective, n, m, data FROM instances"
_JOBS_AT_ONCE = 2_000_000  # of the sequences that are evaluated side by side
_TEXT_WITH_ANY_CHARACTER = ("instance", "algorithm", "error")


class WrongRow(NamedTuple):
    table: str
    rowid: int
    fault: str  # the end of a sentence about it


def missing_bytes(connection: sqlite3.Connection, file: Path) -> int:
    """How much shorter a file is than its pages. Call it in a transaction, so that no writer changes either."""
    query = "SELECT page_count * page_size, journal_mode FROM pragma_page_count, pragma_page_size, pragma_journal_mode"
    size, journal_mode = connection.execute(query).fetchone()
    if journal_mode == "wal":  # another program has switched to a log, which holds the newest pages
        return 0
    return max(0, size - file.stat().st_size)


def has_sound_pages(connection: sqlite3.Connection) -> bool:
    return connection.execute("PRAGMA integrity_check(1)").fetchall() == [("ok",)]


def damage(connection: sqlite3.Connection) -> str | None:
    """The first thing that is wrong with what a store holds, apart from single runs and bounds, or None."""
    checks = (_wrong_tables, _unreadable_definitions, _broken_references, _broken_instances)
    return next((fault for check in checks for fault in check(connection)), None)


def set_wrong_results_aside(connection: sqlite3.Connection) -> list[str]:
    """Of a store without other damage. Each moves whole into the failures. Returns what is wrong with each."""
    faults: list[str] = []
    for check in (_unreadable_results, wrong_results):
        rows = {(row.table, row.rowid): row for row in check(connection)}
        faults += [_set_aside(connection, row) for row in rows.values()]
    return faults


def wrong_results(connection: sqlite3.Connection) -> Iterator[WrongRow]:
    """The runs and bounds that the sequences contradict."""
    for name, objective, n, m, data in connection.execute(_INSTANCES):
        instance = StoredInstance(name, n, m, data).restored()
        yield from _contradicted(connection, name, instance, stored_objective(objective))


def _set_aside(connection: sqlite3.Connection, row: WrongRow) -> str:
    key = f"instance, objective, {_RESULTS[row.table]}"
    values = " || ',' || ".join(f"quote({column})" for column in schema.tables()[row.table].columns)
    source = f"FROM {row.table} WHERE rowid = {row.rowid}"
    instance, _, algorithm, _, replication = connection.execute(f"SELECT {key} {source}").fetchone()
    subject = f"replication {replication} of {algorithm!r}" if algorithm else "the bound"
    fault = f"{subject} on {instance!r} {row.fault}"
    connection.execute(
        "INSERT OR REPLACE INTO failures "
        "(instance, objective, algorithm, version, replication, failed, error, damaged_row) "
        f"SELECT {key}, ?, ?, CAST({values} AS BLOB) {source}",
        (datetime.now(UTC).isoformat(), fault),
    )
    connection.execute(f"DELETE {source}")
    return fault


def _wrong_tables(connection: sqlite3.Connection) -> Iterator[str]:
    for table, (_, columns) in schema.tables().items():
        if columns.items() - schema.columns_of(connection, table).items():
            yield f"its table {table} is missing or lacks a column"


def _unreadable_definitions(connection: sqlite3.Connection) -> Iterator[str]:
    for table in schema.tables():
        if table not in _RESULTS:
            yield from (f"a row of its table {table} {row.fault}" for row in _unreadable_rows(connection, table))


def _unreadable_results(connection: sqlite3.Connection) -> Iterator[WrongRow]:
    for table in _RESULTS:
        yield from _unreadable_rows(connection, table)


def _unreadable_rows(connection: sqlite3.Connection, table: str) -> Iterator[WrongRow]:
    columns = schema.tables()[table].columns
    texts = [name for name, kind in columns.items() if kind == "TEXT"]
    tests = [f"typeof({name}) NOT IN ('null', {_STORAGE_CLASSES[kind]})" for name, kind in columns.items()]
    tests += [f"instr({name}, char(0))" for name in texts if name not in _TEXT_WITH_ANY_CHARACTER]
    for (rowid,) in connection.execute(f"SELECT rowid FROM {table} WHERE {' OR '.join(tests)}"):
        yield WrongRow(table, rowid, "holds a value of the wrong kind")
    for column in texts:
        parse = json.loads if column in _JSON_COLUMNS.get(table, ()) else str
        sound = None  # most rows repeat the one before
        for rowid, content in connection.execute(f"SELECT rowid, CAST({column} AS BLOB) FROM {table}"):
            try:
                if content not in (None, sound):
                    parse(content.decode())
                    sound = content
            except ValueError:
                yield WrongRow(table, rowid, f"cannot be read in the column {column}")


def _broken_references(connection: sqlite3.Connection) -> Iterator[str]:
    for table, other, columns in _REFERENCES:
        if connection.execute(f"SELECT {columns} FROM {table} EXCEPT SELECT {columns} FROM {other}").fetchall():
            yield f"its table {table} refers to rows that {other} lacks"


def _broken_instances(connection: sqlite3.Connection) -> Iterator[str]:
    for name, objective, n, m, data in connection.execute(_INSTANCES):
        try:
            instance = StoredInstance(name, n, m, data).restored()
            if isinstance(known := stored_objective(objective), Objective):
                known.check(instance)
        except (ValueError, AttributeError):
            instance = None
        if instance is None or (instance.n, instance.m) != (n, m):
            yield f"the instance {name!r} cannot be read"


def _contradicted(
    connection: sqlite3.Connection, name: str, instance: Instance, objective: AnyObjective
) -> Iterator[WrongRow]:
    key = name, objective.name
    of_instance = "WHERE (instance, objective) = (?, ?)"
    last_improvement = "json_extract(improvements, '$[#-1][2]')"
    runs = connection.execute(
        f"SELECT sequence, rowid, cost, makespan, {last_improvement} FROM runs {of_instance}", key
    )
    is_own = isinstance(objective, OwnObjective)  # whose cost can be checked only against the trace
    measures = [objective, MAKESPAN] if isinstance(objective, Objective) else [MAKESPAN]
    least = inf
    while batch := runs.fetchmany(1 + _JOBS_AT_ONCE // instance.n):
        found = _costs(instance, measures, {text for text, *_ in batch})
        for text, rowid, cost, makespan, traced in batch:
            stored = [makespan] if is_own else [cost, makespan]
            if fault := _wrong_cost(measures, stored, found.get(text)) or _wrong_trace(traced, cost, is_own):
                yield WrongRow("runs", rowid, fault)
            else:
                least = min(least, cost)
    if instance.frozen:  # release 0.2.0 let a function move the frozen jobs, and so beat the bound
        return
    for table in _RESULTS:
        query = f"SELECT rowid, lower_bound FROM {table} {of_instance} AND lower_bound > ?"
        for rowid, bound in connection.execute(query, (*key, least)):
            if _is_below(least, bound):
                yield WrongRow(
                    table, rowid, f"has a lower bound of {bound}, above the {objective.words} {least} of a run"
                )


def _wrong_cost(measures: list[Objective], stored: list[float], actual: list[float] | None) -> str | None:
    if actual is None:
        return "has no valid sequence"
    for measure, claimed, true in zip(measures, stored, actual, strict=True):
        if _is_below(claimed, true) or _is_below(true, claimed):
            return f"has the {measure.words} {claimed}, but its sequence gives {true}"
    return None


def _wrong_trace(last: object, cost: float, must_reach_cost: bool) -> str | None:
    if isinstance(last, int | float) and (_is_below(last, cost) or (must_reach_cost and _is_below(cost, last))):
        return f"has a trace that ends at {last}, {'below' if last < cost else 'above'} its cost of {cost}"
    return None


def _costs(instance: Instance, measures: list[Objective], texts: set[str]) -> dict[str, list[float]]:
    """For each text that is a sequence, its measures in the user's unit."""
    valid = {}
    for text in texts:
        with suppress(ValueError):  # of JSON, or of the jobs
            valid[text] = Solution.of(instance, json.loads(text))
    completions = reference.completions_of_solutions(list(valid.values()))
    return {
        text: [
            measure.in_user_unit(instance, reference.cost_of_completions(instance, jobs, ends, measure))
            for measure in measures
        ]
        for (text, jobs), ends in zip(valid.items(), completions, strict=True)
    }


def _is_below(first: float, second: float) -> bool:
    """Whole numbers are exact. Others may differ in their last digits."""
    are_whole = isinstance(first, int) and isinstance(second, int)
    return first < second and (are_whole or not isclose(first, second, rel_tol=1e-14))
