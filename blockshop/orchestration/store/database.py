"""The store's file: one SQLite database with one writer, and clear errors for what can go wrong with it.

It keeps a rollback journal, since a write-ahead log needs shared memory, which a cluster's disk does not give.
"""

import logging
import os
import re
import shutil
import sqlite3
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from os import PathLike
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory

from blockshop.orchestration.store import integrity, migration, schema
from blockshop.orchestration.store.schema import VERSION
from blockshop.support.errors import InputError

APPLICATION_ID = int.from_bytes(b"BkSh")
BUSY_SECONDS = 120  # to wait for another connection's lock

log = logging.getLogger("blockshop.sweep")

_DAMAGED = "it is damaged ({}). Copy it again, or restore it from a backup"
_CAUSES = {
    sqlite3.SQLITE_FULL: "the disk is full. The runs so far are kept: make room, and the same command resumes",
    sqlite3.SQLITE_IOERR: "the disk is full, over quota or failing. The runs so far are kept",
    sqlite3.SQLITE_NOTADB: "it is not a Blockshop store, or its start is damaged",
    sqlite3.SQLITE_CORRUPT: _DAMAGED.format("cut short or partly overwritten"),
    sqlite3.SQLITE_BUSY: "another program keeps it locked",
    sqlite3.SQLITE_READONLY: "it or its folder is read-only",
    sqlite3.SQLITE_CANTOPEN: "it cannot be opened. Check the folder and its permissions",
}
_LOCK_PROBE = """
import errno, fcntl, sys
with open(sys.argv[1], "rb") as file:
    try:
        fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB, 1)
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EAGAIN):
            print(error.strerror)
"""


class _NoLocksError(InputError):
    """The file system does not support the locks that SQLite takes."""


@contextmanager
def writing(path: str | PathLike[str]) -> Iterator[sqlite3.Connection]:
    """The store at `path`, made if there is none. What is not committed when the block ends is dropped."""
    file = Path(os.path.realpath(path))
    if not file.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {file.parent}.")
    with _explained(path), _connected(file, "mode=rwc", path) as connection:
        _is_blank(connection, file, path)  # a foreign file gets no lock file beside it
        with _sole_writer(file, path):
            if _is_blank(connection, file, path):
                _create(connection)
            _check_and_migrate(connection, path)
            yield connection


@contextmanager
def snapshot(path: str | PathLike[str] | None) -> Iterator[sqlite3.Connection]:
    """A private copy of a store, or a new one for None. Copying is quick, so a running sweep is hardly held up."""
    with _explained(path or "a temporary store"), closing(sqlite3.connect("")) as copy:
        if path is None:
            _create(copy)
        else:
            _read_into(copy, path)
        _check_and_migrate(copy, path)
        yield copy


def _read_into(copy: sqlite3.Connection, path: str | PathLike[str]) -> None:
    """SQLite must lock a file to read it, and write to it if its writer was killed. Failing that, it gets a copy."""
    file = Path(os.path.realpath(path))
    if not os.path.isfile(file):  # noqa: PTH113, since Path.is_file raises in a folder that we may not enter
        raise InputError(f"There is no store {path}.")
    try:
        _back_up(file, "mode=rw", copy, path)
    except (_NoLocksError, sqlite3.OperationalError) as error:
        if _code(error) == sqlite3.SQLITE_BUSY:
            raise
        options = "vfs=unix-none" if isinstance(error, _NoLocksError) else "mode=rw"  # that one takes no locks
        with TemporaryDirectory() as folder:
            _back_up(_copy_with_journal(file, Path(folder), path), options, copy, path)


def _back_up(file: Path, options: str, copy: sqlite3.Connection, path: object) -> None:
    with _connected(file, options, path) as original:
        if _is_blank(original, file, path):
            log.warning("%s is empty: its sweep has only just begun, or it was not copied whole.", path)
            _create(copy)
        else:
            original.backup(copy)


def _copy_with_journal(file: Path, folder: Path, path: object) -> Path:
    """Copy a store's files into a folder. This takes no lock, so it is tried again if they change meanwhile."""
    try:
        for attempt in range(5):
            before = file.stat()
            target = folder / f"{attempt}.db"
            shutil.copyfile(file, target)
            for suffix in ("-journal", "-wal"):
                with suppress(FileNotFoundError):
                    shutil.copyfile(f"{file}{suffix}", f"{target}{suffix}")
            after = file.stat()
            if (after.st_mtime_ns, after.st_size) == (before.st_mtime_ns, before.st_size):
                return target
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    raise InputError(f"Cannot read {path}: it keeps changing, and cannot be locked from here. Try again later.")


@contextmanager
def _connected(file: Path, options: str, path: object) -> Iterator[sqlite3.Connection]:
    """SQLite takes ENOLCK for another program's lock and ENOSYS for a failing disk, so its first read is watched."""
    with closing(sqlite3.connect(f"{_uri(file)}?{options}", timeout=0, uri=True)) as connection:
        try:
            connection.execute("PRAGMA schema_version").fetchall()
        except sqlite3.OperationalError as error:  # the next query reports any other cause
            if _code(error) in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_IOERR):
                _require_locks(file, path)
        connection.execute(f"PRAGMA busy_timeout = {1000 * BUSY_SECONDS}")
        yield connection


def _uri(file: PurePath) -> str:
    """SQLite refuses a host, as in `file://server/share`, and takes a network path after an empty one."""
    return re.sub("^file://(?=[^/])", "file:////", file.as_uri())


def _require_locks(file: Path, path: object) -> None:
    """Another process tries a lock, since closing a file here would release all of this process's locks on it."""
    command = [sys.executable, "-I", "-S", "-c", _LOCK_PROBE, str(file)]
    if cause := subprocess.run(command, capture_output=True, text=True).stdout.strip():
        raise _NoLocksError(
            f"Cannot write {path}: file locks do not work in its folder ({cause}). Keep the store on another disk, "
            "and copy it here afterwards. Lustre needs the mount option flock, and NFS its lock service."
        )


def _is_blank(connection: sqlite3.Connection, file: Path, path: object) -> bool:
    """Whether the database has nothing in it yet. Anything else but a whole store of a known version is refused."""
    query = "SELECT (SELECT count(*) FROM sqlite_master), * FROM pragma_application_id, pragma_user_version"
    with _errors_mean_damage(path), connection:
        connection.execute("BEGIN")
        tables, application, version = connection.execute(query).fetchone()
        missing = integrity.missing_bytes(connection, file)
    is_one_byte = file.stat().st_size == 1  # which SQLite takes for an empty file
    if not (tables or application or version or missing or is_one_byte):
        return True
    if application != APPLICATION_ID:
        raise InputError(f"Cannot use {path}: {_CAUSES[sqlite3.SQLITE_NOTADB]}.")
    if version > VERSION:
        raise InputError(f"{path} is a store of version {version}, newer than this Blockshop's {VERSION}. Upgrade it.")
    if version < 1:
        raise _damaged(path, "it states no version")
    if missing:
        raise _damaged(path, f"its last {missing:,} bytes are missing")
    return False


def _check_and_migrate(connection: sqlite3.Connection, path: object) -> None:
    """A migration is committed with the first change, so that a command that is refused leaves the file as it was."""
    with _errors_mean_damage(path):
        if not integrity.has_sound_pages(connection):  # first, since a migration would hide this
            raise _damaged(path, "SQLite's integrity check fails")
        if migration.is_needed(connection):
            connection.execute("BEGIN IMMEDIATE")
            migration.migrate(connection)
        if fault := integrity.damage(connection):
            raise _damaged(path, fault)
        if faults := integrity.set_wrong_results_aside(connection):
            others = f", and {len(faults) - 1:,} more results are wrong" if len(faults) > 1 else ""
            log.warning(
                "%s is damaged: %s%s. What is wrong is left out until its sweep resumes.", path, faults[0], others
            )


@contextmanager
def _errors_mean_damage(path: object) -> Iterator[None]:
    """For queries that cannot fail on a sound file, but for the known causes."""
    try:
        yield
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        if _code(error) in _CAUSES:
            raise
        raise _damaged(path, "parts of it cannot be read") from error


def _damaged(path: object, fault: str) -> InputError:
    return InputError(f"Cannot use {path}: {_DAMAGED.format(fault)}.")


def _create(connection: sqlite3.Connection) -> None:
    stamps = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {VERSION};"
    connection.executescript(f"BEGIN; {schema.SCRIPT} {stamps} COMMIT;")


@contextmanager
def _sole_writer(file: Path, path: object) -> Iterator[None]:
    """Holds a transaction on an empty database beside the store. The system lets go of it when a process dies."""
    with closing(sqlite3.connect(f"{file}.lock", timeout=0.5)) as lock:
        try:
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if _code(error) != sqlite3.SQLITE_BUSY:
                raise
            raise InputError(f"Another sweep is writing to {path}. Wait for it, or give each its own store.") from None
        yield


@contextmanager
def _explained(path: object) -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        raise InputError(f"Cannot use {path}: {_CAUSES.get(_code(error), error)}.") from error


def _code(error: Exception) -> int:
    """SQLite's primary result code, or 0 for an error of another kind."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
