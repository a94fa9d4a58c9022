"""The bytes of a path, of standard input or of an open file."""

import os
import sys
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from blockshop.instances.limits import MAX_FILE_BYTES, check_limit
from blockshop.support.errors import InputError


def content_of(source: Any) -> bytes | str:
    """Text only where the source is a file that was opened as text."""
    try:
        if source == "-":
            return _read_to_end(getattr(sys.stdin, "buffer", sys.stdin))
        if not isinstance(source, str | os.PathLike):
            return _read_to_end(source)
        path = Path(source)
        if str(source).startswith("~/"):
            path = path.expanduser()
        check_limit(path.stat().st_size, MAX_FILE_BYTES, "bytes")
        with path.open("rb") as file:
            return _read_to_end(file)
    except FileNotFoundError:
        raise InputError(_not_found(Path(source))) from None
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot read it: {getattr(error, 'strerror', None) or error}.") from None


def _read_to_end(file: Any) -> bytes | str:
    """Piece by piece, since a pipe may never end."""
    pieces = []
    length = 0
    while piece := file.read(2**20):
        pieces.append(piece)
        length += len(piece)
        check_limit(length, MAX_FILE_BYTES, "bytes")
    return piece.join(pieces)


def _not_found(path: Path) -> str:
    neighbours = [each.name for each in path.parent.glob("*")]
    if near := get_close_matches(path.name, neighbours, n=1, cutoff=0.8):
        return f"There is no such file. Did you mean {path.with_name(near[0])}?"
    if path.suffix or len(path.parts) > 1:
        return "There is no such file."
    return (
        "There is no such file or benchmark. Benchmarks are named like VFR60_20_1 or ta051: see `blockshop instances`."
    )
