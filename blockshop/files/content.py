"""The bytes of a path, of standard input or of an open file, and the text in them."""

import os
import sys
from difflib import get_close_matches
from math import inf
from pathlib import Path
from typing import Any

from blockshop.instances.limits import MAX_FILE_BYTES, check_limit
from blockshop.support.errors import InputError

ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252"]  # the first that fits wins. UTF-16 and UTF-32 need their mark


def text_of(source: Any) -> str:
    """The text of a user's file, however it was saved."""
    content = content_of(source)
    return content if isinstance(content, str) else decoded(content)[0]


def decoded(data: bytes) -> tuple[str, str]:
    """The text and its encoding.

    The library's own ranking is made for prose, and reads some short sheets in UTF-8 as Windows-1252. So no encoding is
    dropped for how its text looks, and our order ranks them.
    """
    from charset_normalizer import from_bytes

    matches = from_bytes(data, cp_isolation=ENCODINGS, threshold=inf, preemptive_behaviour=False)
    if not matches:
        raise InputError("It is not a text file in UTF-8, UTF-16 or Windows-1252. Save it in UTF-8.")
    match = min(matches, key=lambda match: ENCODINGS.index(match.encoding))
    return str(match), match.encoding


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
