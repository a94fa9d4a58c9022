"""Writing files so that a failure loses nothing, and so that users' text stays text."""

import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from secrets import token_hex

from blockshop.support.errors import BlockshopError, InputError

# A spreadsheet that expects semicolons between the cells also starts a cell after one, and after a line feed.
_BEFORE_FORMULA = re.compile(r"(?:^|(?<=[;\n]))(?=[^\S\n]*[=+\-@])|^(?=[\t\n])")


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


def write_all(writers: Iterable[Callable[[], None]]) -> None:
    """Call every writer, even if some fail, and then raise one error that tells of all the failures."""
    failures: list[Exception] = []
    for write in writers:
        try:
            write()
        except (BlockshopError, OSError) as failure:
            failures.append(failure)
    if messages := [str(failure) for failure in failures if not isinstance(failure, BrokenPipeError)]:
        raise InputError(" ".join(messages))
    if failures:
        raise failures[0]


def is_same_file(one: str | PathLike[str], other: str | PathLike[str]) -> bool:
    """Whether both paths lead to one file that exists."""
    try:
        return Path(one).expanduser().samefile(Path(other).expanduser())
    except OSError:
        return False


def spreadsheet_text(value: object) -> str:
    """Text for a CSV cell, with an apostrophe before what a spreadsheet would run as a formula.

    Its line breaks become line feeds, which every CSV writer puts in quotes.
    """
    text = re.sub(r"\r\n?", "\n", str(value))
    return _BEFORE_FORMULA.sub("'", text)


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
