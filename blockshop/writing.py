"""Writing files so that a failure loses nothing, and so that users' text stays text."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from secrets import token_hex

from blockshop.errors import InputError


def check_writable(path: str | PathLike[str]) -> None:
    """Refuse a path that `replacing` would refuse. Call it before the work whose result goes there."""
    with _draft_of(path):
        pass


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[Path]:
    """Yields the path of an empty draft to write to. It takes the place of `path`, in one step, if all goes well."""
    with _draft_of(path) as (draft, target):
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def spreadsheet_text(value: object) -> str:
    """Text for a CSV cell, with an apostrophe before what a spreadsheet would run as a formula."""
    text = str(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


@contextmanager
def _draft_of(path: str | PathLike[str]) -> Iterator[tuple[Path, Path]]:
    """A new file beside the one that `path` leads to, and that one. The draft is gone afterwards."""
    try:
        target = Path(os.path.realpath(Path(path).expanduser()))
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {target.parent}.")
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is {'a folder' if target.is_dir() else 'not a plain file'}.")
        if target.exists():
            target.open("ab").close()  # fails if it is read-only, or open in Excel
        draft = target.with_name(f".draft-{token_hex(8)}{target.suffix}")
        draft.touch(exist_ok=False)
        try:
            yield draft, target
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
