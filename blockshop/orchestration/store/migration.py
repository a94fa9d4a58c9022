"""Brings a store of version 1 up to date, within its caller's transaction.

Version 1 knows only the makespan. Its keys lack the objective, its runs lack the cost, and it may lack the table of
imports. SQLite cannot change a key, so those tables are made anew.
"""

import sqlite3

from blockshop.orchestration.store import schema

# For each table whose key has changed: its new columns, and the expression that fills each.
_MAKESPAN = {"objective": "'makespan'"}
_NEW_COLUMNS = {
    "instances": _MAKESPAN,
    "plan": _MAKESPAN,
    "runs": {"cost": "makespan"},
    "bounds": {},
    "failures": _MAKESPAN,
}


def migrate(connection: sqlite3.Connection) -> None:
    """A store that lacks a table or a column raises an error of sqlite3."""
    assert connection.in_transaction
    if not schema.columns_of(connection, "imports"):
        connection.execute(schema.tables()["imports"].statement)
    connection.execute("PRAGMA legacy_alter_table = ON")  # or a user's views would follow each table that is renamed
    for table, new_columns in _NEW_COLUMNS.items():
        _rebuild(connection, table, new_columns)
    connection.execute(f"PRAGMA user_version = {schema.VERSION}")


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
