"""All that is needed only for what earlier releases stored. `migrate` works within its caller's transaction.

A store of version 1 knows only the makespan. Its keys lack the objective, its runs lack the cost, and it may lack the
table of imports. SQLite cannot change a key, so those tables are made anew. What version 1 never recorded, a
function's imports and an instance's due dates, can be made up for only when a sweep resumes.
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

# For each table whose key has changed: its new columns, and the expression that fills each.
_MAKESPAN = {"objective": "'makespan'"}
_NEW_COLUMNS = {
    "instances": _MAKESPAN,
    "plan": _MAKESPAN,
    "runs": {"cost": "makespan"},
    "bounds": {},
    "failures": _MAKESPAN,
}
_FIRST_RUN_WITHOUT_IMPORTS = """
    SELECT finished FROM runs
    WHERE (algorithm, version) = (?, ?) AND (algorithm, version) NOT IN (SELECT algorithm, version FROM imports)
    ORDER BY finished LIMIT 1"""
_IS_OLD_FAILURE_OF_A_BOUND = "algorithm = '(bound)'"  # release 0.2.0 left these as they were when it migrated


def is_needed(connection: sqlite3.Connection) -> bool:
    query = f"SELECT 1 FROM failures WHERE {_IS_OLD_FAILURE_OF_A_BOUND}"
    return _version(connection) < schema.VERSION or bool(connection.execute(query).fetchall())


def migrate(connection: sqlite3.Connection) -> None:
    """A store that lacks a table or a column raises an error of sqlite3."""
    assert connection.in_transaction
    if _version(connection) == 1:
        if not schema.columns_of(connection, "imports"):
            connection.execute(schema.tables()["imports"].statement)
        connection.execute("PRAGMA legacy_alter_table = ON")  # or a user's views would follow each renamed table
        for table, new_columns in _NEW_COLUMNS.items():
            _rebuild(connection, table, new_columns)
        connection.execute(f"PRAGMA user_version = {schema.VERSION}")
    connection.execute(
        f"UPDATE OR REPLACE failures SET algorithm = '', replication = 0 WHERE {_IS_OLD_FAILURE_OF_A_BOUND}"
    )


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
    """The rows keep their order. Columns, indexes and triggers that a user has added are kept too."""
    definition = schema.tables()[table]
    query = "SELECT sql FROM sqlite_master WHERE tbl_name = ? AND type IN ('index', 'trigger') AND sql NOT NULL"
    additions = connection.execute(query, (table,)).fetchall()
    old_columns = schema.columns_of(connection, table)
    connection.execute(f"ALTER TABLE {table} RENAME TO table_of_version_1")
    connection.execute(definition.statement)
    sources = {column: new_columns.get(column, column) for column in definition.columns}
    for column, kind in old_columns.items():
        if column not in definition.columns or column in new_columns:
            name = _quoted(f"own_{column}" if column in new_columns else column)
            connection.execute(f"ALTER TABLE {table} ADD COLUMN {name} {kind}")
            sources[name] = _quoted(column)
    connection.execute(
        f"INSERT INTO {table} ({', '.join(sources)}) "
        f"SELECT {', '.join(sources.values())} FROM table_of_version_1 ORDER BY rowid"
    )
    connection.execute("DROP TABLE table_of_version_1")
    for (statement,) in additions:
        connection.execute(statement)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
