"""The store's file: one SQLite database with one writer, and clear errors for what can go wrong with it.

It keeps a rollback journal, since a write-ahead log needs shared memory, which a cluster's disk does not give.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.resources import files
from os import PathLike
from pathlib import Path

from blockshop.errors import InputError

APPLICATION_ID = int.from_bytes(b"BkSh")
VERSION = 1
PATIENCE = 120  # seconds to wait for another connection to let go

_CAUSES = {
    sqlite3.SQLITE_FULL: "the disk is full. The runs so far are kept: make room, and the same command resumes",
    sqlite3.SQLITE_IOERR: "the disk is full, over quota or failing. The runs so far are kept",
    sqlite3.SQLITE_NOTADB: "it is not a Blockshop store",
    sqlite3.SQLITE_CORRUPT: "it is damaged",
    sqlite3.SQLITE_BUSY: "another program keeps it locked",
    sqlite3.SQLITE_READONLY: "it or its folder is read-only",
    sqlite3.SQLITE_CANTOPEN: "it cannot be opened. Check the folder and its permissions",
}


@contextmanager
def writing(path: str | PathLike[str]) -> Iterator[sqlite3.Connection]:
    """The store at `path`, made if there is none. What is not committed when the block ends is dropped."""
    file = Path(os.path.realpath(path))
    if not file.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {file.parent}.")
    if file.is_file() and file.stat().st_size == 1:  # which SQLite takes for an empty one
        raise InputError(f"Cannot use {path}: it is not a Blockshop store.")
    with _explained(path), closing(sqlite3.connect(file, PATIENCE)) as connection:
        _is_blank(connection, path)  # a foreign file gets no lock file beside it
        with _sole_writer(file, path):
            if _is_blank(connection, path):
                _create(connection)
            yield connection


@contextmanager
def snapshot(path: str | PathLike[str] | None) -> Iterator[sqlite3.Connection]:
    """A private copy of a store, or a new one for None. Copying is quick, so a running sweep is hardly held up."""
    with _explained(path or "a temporary store"), closing(sqlite3.connect("")) as copy:
        if path is not None:
            if not Path(path).is_file():
                raise InputError(f"There is no store {path}.")
            # Not read-only, since the journal of a writer that was killed must be rolled back.
            with closing(sqlite3.connect(f"{Path(path).absolute().as_uri()}?mode=rw", PATIENCE, uri=True)) as original:
                if not _is_blank(original, path):
                    original.backup(copy)
        if _is_blank(copy, path):
            _create(copy)
        yield copy


def _is_blank(connection: sqlite3.Connection, path: object) -> bool:
    """Whether the database has nothing in it yet. Anything else but a store of our version is refused."""
    tables, application, version = connection.execute(
        "SELECT (SELECT count(*) FROM sqlite_master), * FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if not (tables or application or version):
        return True
    if application != APPLICATION_ID:
        raise InputError(f"Cannot use {path}: it is not a Blockshop store.")
    if version != VERSION:
        raise InputError(f"{path} is a store of version {version}, newer than this Blockshop's {VERSION}. Upgrade it.")
    return False


def _create(connection: sqlite3.Connection) -> None:
    schema = (files(__package__) / "schema.sql").read_text()
    stamps = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {VERSION};"
    connection.executescript(f"BEGIN; {schema} {stamps} COMMIT;")


@contextmanager
def _sole_writer(file: Path, path: object) -> Iterator[None]:
    """Holds a transaction on an empty database beside the store. The system lets go of it when a process dies."""
    with closing(sqlite3.connect(f"{file}.lock", timeout=0.5)) as lock:
        try:
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise InputError(f"Another sweep is writing to {path}. Wait for it, or give each its own store.") from None
        yield


@contextmanager
def _explained(path: object) -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        cause = _CAUSES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF, error)
        raise InputError(f"Cannot use {path}: {cause}.") from error
