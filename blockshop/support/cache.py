"""The disk cache of compiled code, which many processes share, on any file system.

An entry is one file: a checksum and the code. It is put in place in one step, and checked whenever it is read, so
reading takes no lock and damage is merely a miss. No file is ever locked, since locks hang or fail on the disks of many
clusters. A process that compiles keeps a marker file fresh, and the others wait for it only as long as it does.
"""

import hashlib
import logging
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from secrets import token_hex
from threading import Event, Thread

log = logging.getLogger("blockshop.compiler")

UNUSED_DAYS = 14  # after which a folder is taken to belong to an old version
HEARTBEAT = 0.5  # seconds between two changes of a marker
SILENCE = 5.0  # seconds without a change, after which its process is taken to be gone

_CHECKSUM_BYTES = 32
_FOLDER_NAME = re.compile(r"(cpu|gpu|search|models)-[0-9a-f]{20}")


def root() -> Path:
    if chosen := os.environ.get("BLOCKSHOP_CACHE"):
        return Path(chosen)
    from platformdirs import user_cache_path

    return user_cache_path("blockshop")


def cached(folder: Path, name: str, key: str, build: Callable[[], bytes]) -> bytes:
    """The code that is stored under a name and a key. If there is none, it is built and stored."""
    path = folder / f"{name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"
    code = _read(path)
    if code is not None:
        _note_use(folder)
        return code

    _announce()
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    _prune_beside(folder)
    with _sole_builder(path):
        code = _read(path)
        if code is None:
            code = build()
            _write(path, code)
    return code


def _checksum(path: Path, code: bytes) -> bytes:
    """It covers the name too, so that the contents of another entry do not pass."""
    return hashlib.sha256(path.name.encode() + code).digest()


def _read(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    code = stored[_CHECKSUM_BYTES:]
    return code if stored[:_CHECKSUM_BYTES] == _checksum(path, code) else None


def _write(path: Path, code: bytes) -> None:
    draft = path.with_name(f"{path.name}.{token_hex(8)}")
    try:
        draft.write_bytes(_checksum(path, code) + code)
        draft.replace(path)
    except OSError as error:
        _warn_of_no_cache(path.parent.parent, error.strerror)
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _sole_builder(path: Path) -> Iterator[None]:
    """Spare the workers of a sweep from all compiling the same code. If two do after all, nothing is lost."""
    marker = path.with_name(f"{path.name}.building")
    try:
        marker.touch(exist_ok=False)
    except FileExistsError:
        _wait_while_fresh(marker)
    except OSError:
        pass

    finished = Event()
    heart = Thread(target=_keep_fresh, args=(marker, finished), daemon=True)
    heart.start()
    try:
        yield
    finally:
        finished.set()
        heart.join()
        with suppress(OSError):
            marker.unlink()


def _keep_fresh(marker: Path, finished: Event) -> None:
    while not finished.wait(HEARTBEAT):
        with suppress(OSError):
            marker.write_text(token_hex(8))


def _wait_while_fresh(marker: Path) -> None:
    """It watches the contents, because the clocks of a cluster's nodes may differ."""
    last_seen = None
    changed_at = time.monotonic()
    while time.monotonic() - changed_at < SILENCE:
        try:
            contents = marker.read_bytes()
        except OSError:
            return
        if contents != last_seen:
            last_seen = contents
            changed_at = time.monotonic()
        time.sleep(HEARTBEAT / 10)


@cache
def _note_use(folder: Path) -> None:
    with suppress(OSError):
        os.utime(folder)


@cache
def _prune_beside(folder: Path) -> None:
    """Delete the folders of other versions that nobody has used for long. Anything that is not ours stays."""
    oldest_kept = time.time() - UNUSED_DAYS * 86_400
    with suppress(OSError):
        for other in folder.parent.iterdir():
            if other != folder and _FOLDER_NAME.fullmatch(other.name) and other.stat().st_mtime < oldest_kept:
                shutil.rmtree(other, ignore_errors=True)


@cache
def _announce() -> None:
    log.info("Compiling the kernels for this machine. They are cached, and the time is not charged to the run.")


@cache
def _warn_of_no_cache(folder: Path, cause: str) -> None:
    log.warning(
        "Cannot write to %s (%s), so every start compiles anew. Name another in BLOCKSHOP_CACHE.", folder, cause
    )
