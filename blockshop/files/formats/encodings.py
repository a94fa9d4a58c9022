"""From bytes to lines of text, however the file was saved."""

import codecs
import re

from blockshop.files.reading import Reading
from blockshop.instances.limits import MAX_ROWS, check_limit
from blockshop.support.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decoded(data: bytes, reading: Reading) -> str:
    encoding = reading.encoding or _evident_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"--encoding names {encoding!r}, which is no encoding. Try utf-8, cp1251 or shift-jis."
        ) from None
    except ValueError:
        if encoding:
            raise InputError(f"It is not valid {encoding}. Give its encoding with --encoding.") from None
    reading.warn("It is not UTF-8, and is read as Windows-1252. If names look wrong, add --encoding.")
    return data.decode("cp1252", errors="replace")


def plain_lines(text: str) -> str:
    """With one kind of line end, and without a byte-order mark or the code fence of a pasted table."""
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    check_limit(text.count("\n"), MAX_ROWS, "rows")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:2000])) > max(4, len(text[:2000]) // 20):
        raise InputError("It is not a text file or an xlsx workbook. Save the sheet as xlsx or CSV.")
    return re.sub(r"(?m)^```\w*$", "", text) if text.startswith("```") else text


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even = data[:400:2]
    odd = data[1:400:2]
    if 2 * odd.count(0) > len(odd) > 4 * even.count(0):
        return "utf-16-le"
    return "utf-16-be" if 2 * even.count(0) > len(even) > 4 * odd.count(0) else None
