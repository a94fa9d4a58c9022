"""Finds damage in a store, so that a broken copy never passes for a complete one.

SQLite reads what a short file lacks as zeros, and its own check covers the structure of the file but not the values.
So every cost is recomputed from its sequence, by the plain reference.
"""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from math import isclose
from pathlib import Path

import numpy as np

from blockshop.instances import Instance
from blockshop.instances.solution import permutation
from blockshop.orchestration.plan import StoredInstance
from blockshop.orchestration.store import schema
from blockshop.problem import reference
from blockshop.problem.objective import MAKESPAN, Objective

_STORAGE_CLASSES = {
    "TEXT": "'text'",
    "INTEGER": "'integer'",
    "REAL": "'real'",
    "NUMERIC": "'integer', 'real'",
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
_INSTANCES = "SELECT instance, objective, n, m, data FROM instances"
_JOBS_AT_ONCE = 2_000_000  # of the sequences that are evaluated side by side
_TEXT_WITH_ANY_CHARACTER = ("instance", "algorithm", "error")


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
    """The first thing that is wrong with what a store holds, or None. Text that is not UTF-8 raises an error."""
    checks = (_wrong_tables, _wrong_types, _broken_references, _broken_json, _broken_instances)
    return next((fault for check in checks for fault in check(connection)), None)


def wrong_results(connection: sqlite3.Connection) -> Iterator[str]:
    """Of a store without other damage: the runs and bounds that their sequences contradict."""
    for name, objective, n, m, data in connection.execute(_INSTANCES):
        yield from _wrong_runs(connection, name, StoredInstance(name, n, m, data).restored(), Objective.of(objective))


def _wrong_tables(connection: sqlite3.Connection) -> Iterator[str]:
    for table, (_, columns) in schema.tables().items():
        if columns.items() - schema.columns_of(connection, table).items():
            yield f"its table {table} is missing or lacks a column"


def _wrong_types(connection: sqlite3.Connection) -> Iterator[str]:
    for table, (_, columns) in schema.tables().items():
        tests = [f"typeof({name}) NOT IN ('null', {_STORAGE_CLASSES[kind]})" for name, kind in columns.items()]
        texts = [name for name, kind in columns.items() if kind == "TEXT"]
        tests += [f"instr({name}, char(0))" for name in texts if name not in _TEXT_WITH_ANY_CHARACTER]
        if connection.execute(f"SELECT 1 FROM {table} WHERE {' OR '.join(tests)}").fetchall():
            yield f"its table {table} holds a value of the wrong kind"
        for _ in connection.execute(f"SELECT {', '.join(texts)} FROM {table}"):
            pass  # fetching text decodes it


def _broken_references(connection: sqlite3.Connection) -> Iterator[str]:
    for table, other, columns in _REFERENCES:
        if connection.execute(f"SELECT {columns} FROM {table} EXCEPT SELECT {columns} FROM {other}").fetchall():
            yield f"its table {table} refers to rows that {other} lacks"


def _broken_json(connection: sqlite3.Connection) -> Iterator[str]:
    for table, columns in _JSON_COLUMNS.items():
        for column in columns:
            previous = None
            for (text,) in connection.execute(f"SELECT {column} FROM {table} WHERE {column} IS NOT NULL"):
                if text != previous and _parsed(text) is None:
                    yield f"the column {column} of its table {table} cannot be read"
                previous = text


def _broken_instances(connection: sqlite3.Connection) -> Iterator[str]:
    for name, objective, n, m, data in connection.execute(_INSTANCES):
        try:
            instance = StoredInstance(name, n, m, data).restored()
            Objective.of(objective).check(instance)
        except (ValueError, AttributeError):
            instance = None
        if instance is None or (instance.n, instance.m) != (n, m):
            yield f"the instance {name!r} cannot be read"


def _wrong_runs(connection: sqlite3.Connection, name: str, instance: Instance, objective: Objective) -> Iterator[str]:
    key = name, objective.name
    of_instance = "WHERE (instance, objective) = (?, ?)"
    last_improvement = "json_extract(improvements, '$[#-1][2]')"
    runs = connection.execute(
        f"SELECT sequence, algorithm, replication, cost, makespan, {last_improvement} FROM runs {of_instance}", key
    )
    while batch := runs.fetchmany(1 + _JOBS_AT_ONCE // instance.n):
        valid = {}
        for text in {text for text, *_ in batch}:
            with suppress(ValueError):  # of JSON, or of the jobs
                valid[text] = permutation(json.loads(text), instance.n)
        found = dict(zip(valid, _costs(instance, objective, list(valid.values())), strict=True))
        for text, algorithm, replication, cost, makespan, traced in batch:
            run = f"replication {replication} of {algorithm!r} on {name!r}"
            if text not in found:
                yield f"{run} has no valid sequence"
                continue
            for measure, stored, actual in zip((objective, MAKESPAN), (cost, makespan), found[text], strict=True):
                if _is_below(stored, actual) or _is_below(actual, stored):
                    yield f"{run} has the {measure.words} {stored}, but its sequence gives {actual}"
            if isinstance(traced, int | float) and _is_below(traced, cost):
                yield f"the trace of {run} ends at {traced}, below its cost of {cost}"
    least, bound = connection.execute(f"SELECT min(cost), max(lower_bound) FROM runs {of_instance}", key).fetchone()
    (other_bound,) = connection.execute(f"SELECT max(lower_bound) FROM bounds {of_instance}", key).fetchone()
    bound = max(bound or 0, other_bound or 0)
    is_comparable = least is not None and not instance.frozen  # release 0.2.0 let a function move the frozen jobs
    if is_comparable and _is_below(least, bound):
        yield f"{name!r} has a lower bound of {bound}, above the {objective.words} {least} of a run"


def _costs(instance: Instance, objective: Objective, sequences: list[list[int]]) -> Iterator[list[float]]:
    """Each one's cost and makespan, in the user's unit."""
    completions = reference.completions_of_many(instance, np.array(sequences, np.int32))
    for jobs, ends in zip(sequences, completions, strict=True):
        yield [
            measure.in_user_unit(instance, reference.cost_of_completions(instance, jobs, ends, measure))
            for measure in (objective, MAKESPAN)
        ]


def _is_below(first: float, second: float) -> bool:
    """Whole numbers are exact. Others may differ in their last digits."""
    are_whole = isinstance(first, int) and isinstance(second, int)
    return first < second and (are_whole or not isclose(first, second, rel_tol=1e-14))


def _parsed(text: str) -> object:
    try:
        return json.loads(text)
    except ValueError:
        return None
