"""The version under which a store keeps the runs of a user's function. schema.sql has the table and the rule."""

import logging
import sqlite3
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from blockshop.orchestration.plan import Variant

log = logging.getLogger("blockshop.sweep")

_INSERT = "INSERT INTO imports VALUES (:algorithm, :version, :digest, :modules) ON CONFLICT DO NOTHING"
_FIRST_UNRECORDED_RUN = """
    SELECT finished FROM runs
    WHERE (algorithm, version) = (?, ?) AND (algorithm, version) NOT IN (SELECT algorithm, version FROM imports)
    ORDER BY finished LIMIT 1"""


def with_version(connection: sqlite3.Connection, variant: Variant) -> Variant:
    """The variant with its version in this store, where its imports are then recorded.

    Release 0.1.0 hashed the function's file alone, and kept nothing of its imports. Its runs are taken to have had the
    imports that they are first resumed with. They keep their version, and later edits are noticed.
    """
    function = variant.function
    if function is None:
        return variant
    files = [Path(str(module.path)) for module in function.imported_files]
    unrecorded = connection.execute(_FIRST_UNRECORDED_RUN, (variant.name, function.module_digest)).fetchall()
    imports = {
        "algorithm": variant.name,
        "version": function.digest if files and not unrecorded else function.module_digest,
        "digest": function.digest,
        "modules": function.imported_texts,
    }
    version = admit(connection, imports)
    if files and unrecorded and version == function.module_digest:
        _warn_of_assumption(variant.name, files, first_run=unrecorded[0][0])
    return replace(variant, version=version)


def admit(connection: sqlite3.Connection, imports: Mapping[str, Any]) -> str:
    """Add a row of the table `imports`, and return the version that its code has in this store.

    That is the version which the same code has here already, or else the row's own, unless other code has taken it.
    """
    query = "SELECT version FROM imports WHERE (algorithm, digest) = (:algorithm, :digest)"
    known = connection.execute(query, imports).fetchall()
    if known:
        return known[0][0]
    if connection.execute(_INSERT, imports).rowcount == 1:
        return imports["version"]
    connection.execute(_INSERT, {**imports, "version": imports["digest"]})
    return imports["digest"]


def _warn_of_assumption(name: str, files: list[Path], first_run: str) -> None:
    """A file that is newer than the runs may merely have been copied, so that is told but decides nothing."""
    names = ", ".join(file.name for file in files)
    verb = "is" if len(files) == 1 else "are"
    message = f"The stored runs of {name} have no record of their imports, so {names} {verb} taken to be unchanged."
    since = datetime.fromisoformat(first_run).timestamp()
    newer = [file.name for file in files if file.stat().st_mtime > since]
    if newer:
        message += f" Modified or copied since the first run: {', '.join(newer)}."
    log.warning("%s If that is wrong, give the variant another name, or use another store.", message)
