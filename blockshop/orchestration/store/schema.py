"""The tables of a store, as schema.sql defines them."""

import sqlite3
from contextlib import closing
from functools import cache
from importlib.resources import files
from typing import NamedTuple

VERSION = 3
SCRIPT = (files(__package__) / "schema.sql").read_text()


class TableDefinition(NamedTuple):
    statement: str  # that creates it
    columns: dict[str, str]


@cache
def tables() -> dict[str, TableDefinition]:
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(SCRIPT)
        found = connection.execute("SELECT name, sql FROM sqlite_master WHERE type = 'table'").fetchall()
        return {table: TableDefinition(statement, columns_of(connection, table)) for table, statement in found}


def columns_of(connection: sqlite3.Connection, table: str) -> dict[str, str]:
    """The declared type of each column. It is empty if there is no such table."""
    return dict(connection.execute("SELECT name, type FROM pragma_table_info(?)", (table,)))
