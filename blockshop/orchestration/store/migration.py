"""All that is needed only for what earlier releases stored. `migrate` works within its caller's transaction.

A store of version 1 knows only the makespan. Its keys lack the objective, its runs lack the cost, and it may lack the
table of imports. What it never recorded, a function's imports and an instance's due dates, can be made up for only when
a sweep resumes. Version 2 knows only the wall clock, Blockshop's objectives, and a seed of its own for each variant.
"""

import json
import logging
import sqlite3
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from blockshop.orchestration.functions.code import UserFunction
from blockshop.orchestration.store import schema
from blockshop.problem.objective import MAKESPAN

log = logging.getLogger("blockshop.sweep")

# By version: each table that it changed, with its new columns and the expression that fills each.
_MAKESPAN = {"objective": "'makespan'"}
_NEW_COLUMNS: dict[int, dict[str, dict[str, str]]] = {
    2: {"instances": _MAKESPAN, "plan": _MAKESPAN, "runs": {"cost": "makespan"}, "bounds": {}, "failures": _MAKESPAN},
    3: {
        "algorithms": {"seeds": "CASE WHEN seed NOT NULL THEN 'own' END"},
        "plan": {"clock": "CASE WHEN time_limit NOT NULL THEN 'wall' END"},
        "failures": {"damaged_row": "NULL"},
    },
}
_FIRST_RUN_WITHOUT_IMPORTS = """
    SELECT finished FROM runs
    WHERE (algorithm, version) = (?, ?) AND (algorithm, version) NOT IN (SELECT algorithm, version FROM imports)
    ORDER BY finished LIMIT 1"""


def is_needed(connection: sqlite3.Connection) -> bool:
    return _version(connection) < schema.VERSION


def migrate(connection: sqlite3.Connection) -> None:
    """A store that lacks a table or a column raises an error of sqlite3."""
    assert connection.in_transaction
    changes: dict[str, dict[str, str]] = {}
    for version in range(_version(connection) + 1, schema.VERSION + 1):
        for table, new_columns in _NEW_COLUMNS[version].items():
            changes.setdefault(table, {}).update(new_columns)
    connection.execute("PRAGMA legacy_alter_table = ON")  # or a user's views would follow each renamed table
    if _version(connection) == 1 and not schema.columns_of(connection, "imports"):
        connection.execute(schema.tables()["imports"].statement)
    if _version(connection) < 3:
        if schema.columns_of(connection, "objectives"):  # a table that a user has added
            connection.execute("ALTER TABLE objectives RENAME TO own_objectives")
        connection.execute(schema.tables()["objectives"].statement)
    for table, new_columns in changes.items():
        _rebuild(connection, table, new_columns)
    connection.execute(f"PRAGMA user_version = {schema.VERSION}")
    connection.execute("UPDATE OR REPLACE failures SET algorithm = '', replication = 0 WHERE algorithm = '(bound)'")


def adopts_runs(connection: sqlite3.Connection, name: str, function: UserFunction) -> bool:
    """Whether there are runs of this function with no record of its imports. They are taken to have had today's.

    A file that is newer than the runs may merely have been copied, so that is told but decides nothing.
    """
    first_run = connection.execute(_FIRST_RUN_WITHOUT_IMPORTS, (name, function.module_digest)).fetchall()
    files = [Path(module.path) for module in function.imports if module.path]
    if first_run and files:
        names = ", ".join(file.name for file in files)
        message = (
            f"The stored runs of {name} have no record of their imports. These are taken to be unchanged: {names}."
        )
        since = datetime.fromisoformat(first_run[0][0]).timestamp()
        if newer := [file.name for file in files if file.stat().st_mtime > since]:
            message += f" Modified or copied since the first run: {', '.join(newer)}."
        log.warning("%s If that is wrong, give the variant another name, or use another store.", message)
    return bool(first_run)


def is_same_instance(stored: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    """Of two rows of `instances`. Due dates and weights do not bear on the makespan, and version 1 passed over them."""
    if stored["objective"] != MAKESPAN.name or not (stored["data"] and new["data"]):
        return False
    passed_over = dict.fromkeys(("version", "due", "weights", "weight_unit"))
    return json.loads(stored["data"]) | passed_over == json.loads(new["data"]) | passed_over


def _version(connection: sqlite3.Connection) -> int:
    return connection.execute("PRAGMA user_version").fetchone()[0]


def _rebuild(connection: sqlite3.Connection, table: str, new_columns: dict[str, str]) -> None:
    """SQLite cannot change a key. The rows keep their order, and a user's own columns, indexes and triggers stay."""
    definition = schema.tables()[table]
    query = "SELECT sql FROM sqlite_master WHERE tbl_name = ? AND type IN ('index', 'trigger') AND sql NOT NULL"
    additions = connection.execute(query, (table,)).fetchall()
    old_columns = schema.columns_of(connection, table)
    connection.execute(f"ALTER TABLE {table} RENAME TO old_table")
    connection.execute(definition.statement)
    sources = {column: new_columns.get(column, column) for column in definition.columns}
    for column, kind in old_columns.items():
        if column not in definition.columns or column in new_columns:
            name = _quoted(f"own_{column}" if column in new_columns else column)
            connection.execute(f"ALTER TABLE {table} ADD COLUMN {name} {kind}")
            sources[name] = _quoted(column)
    connection.execute(
        f"INSERT INTO {table} ({', '.join(sources)}) SELECT {', '.join(sources.values())} FROM old_table ORDER BY rowid"
    )
    connection.execute("DROP TABLE old_table")
    for (statement,) in additions:
        connection.execute(statement)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
