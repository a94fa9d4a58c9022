"""Finds damage in a store, so that a broken copy never passes for a complete one.

SQLite reads what a short file lacks as zeros, and its own check covers the structure of the file but not the values.
"""

import json
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from blockshop.instances import benchmarks, serial
from blockshop.orchestration.store import schema
from blockshop.problem.objective import OBJECTIVES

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
    checks = (_wrong_tables, _wrong_types, _broken_references, _broken_json, _broken_sequences)
    return next((fault for check in checks for fault in check(connection)), None)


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


def _broken_sequences(connection: sqlite3.Connection) -> Iterator[str]:
    query = "SELECT algorithm, sequence FROM runs WHERE (instance, objective) = (?, ?)"
    for name, objective, n, m, data in connection.execute("SELECT instance, objective, n, m, data FROM instances"):
        if objective not in OBJECTIVES or _size(name, data) != (n, m):
            yield f"the instance {name!r} cannot be read"
        jobs = set(range(n))
        for algorithm, text in connection.execute(query, (name, objective)):
            if not _holds_each_once(_parsed(text), jobs):
                yield f"a run of {algorithm!r} on {name!r} has no valid sequence"


def _size(name: str, data: str | None) -> tuple[int, int] | None:
    """The jobs and machines of a stored instance, if it can be read."""
    try:
        instance = benchmarks.named(name) if data is None else serial.from_dict(json.loads(data))
    except (ValueError, AttributeError):
        return None
    return instance.n, instance.m


def _holds_each_once(sequence: object, jobs: set[int]) -> bool:
    try:
        return isinstance(sequence, list) and len(sequence) == len(jobs) and set(sequence) == jobs
    except TypeError:  # a list in the list
        return False


def _parsed(text: str) -> object:
    try:
        return json.loads(text)
    except ValueError:
        return None
