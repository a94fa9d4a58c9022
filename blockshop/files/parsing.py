"""Finds out from its content what a source is, and has its format turn it into cells."""

import os
import re
from io import BytesIO
from pathlib import Path
from typing import Any

from blockshop.files.content import content_of, decoded
from blockshop.files.formats import benchmarks, delimited, json_file, model_data, values
from blockshop.files.reading import Reading, file_and_sheet
from blockshop.files.table import Found, StoredData, Table
from blockshop.instances.limits import MAX_ROWS, check_limit
from blockshop.support.data_frames import is_data_frame
from blockshop.support.errors import InputError
from blockshop.support.names import is_same_name, nearest
from blockshop.support.text import printable

_ZIP_ARCHIVE = b"PK\x03\x04"
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
# How the files begin that Blockshop writes and that hold no table, in lower case.
_FIRST_BYTES: dict[bytes | tuple[bytes, ...], str] = {
    b"sqlite format 3": "a database, such as the store of a sweep",
    b"\x89png": "a picture, such as a chart",
    b"%pdf-": "a PDF document, such as a chart",
    (b"<?xml", b"<svg"): "an XML file, such as a chart in SVG",
    (b"<!doctype html", b"<html"): "a web page, such as a chart or a report",
    b"% made by blockshop": "a report that Blockshop wrote",
}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")
_OTHER_ENCODING = "Or give its encoding with --encoding, such as cp1251, shift-jis or utf-16-le."
_BLOCK_COMMENT = re.compile(r"(?m)^[ \t]*/\*(?s:(?!/\*).)*?\*/")
_START_OF_JSON = re.compile(r"\s*(\{|\[\s*[\[{\]])")


def title_of(source: Any) -> str:
    if is_data_frame(source):
        return "the DataFrame"
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else str(source)
    if hasattr(source, "read"):
        return str(getattr(source, "name", "the file"))
    raise InputError(f"Cannot load a {type(source).__name__}. For a table of times, use blockshop.Instance(times).")


def parsed(source: Any, reading: Reading, is_table: bool = False) -> Table | Found | StoredData:
    """With `is_table`, text is not tried for a benchmark or a data file, whatever its name is."""
    if is_data_frame(source):
        reading.refuse(["sheet", "pick", "encoding"], "this is no file")
        reading.is_frame = True
        return values.table_of_frame(source, reading)
    is_path = isinstance(source, str | os.PathLike) and source != "-"
    path = Path(source if is_path else "")
    reading.name = printable(path.stem).removesuffix("_Gap")  # as the VRF files are named
    content = content_of(source)
    if isinstance(content, bytes):
        if content.startswith(_ZIP_ARCHIVE):
            from blockshop.files.formats import workbook

            reading.refuse(["pick"], "a workbook's sheet is chosen with --sheet")
            reading.workbook = content
            return workbook.read_table(content, reading)
        if content.startswith(_OLD_WORKBOOK):
            raise InputError("It is an old xls workbook, or has a password. Save it as xlsx without one, or as CSV.")
        for start in filter(content[:20].lower().startswith, _FIRST_BYTES):
            raise InputError(f"It is {_FIRST_BYTES[start]}, and no table of processing times.")
        content = _text(content, reading)
    reading.refuse(["sheet"], "this is no workbook")
    suffix = path.suffix.lower()
    is_csv = is_table and suffix != ".json"
    return _parsed_text(_plain_lines(content), ".csv" if is_csv else suffix, reading)


def _text(data: bytes, reading: Reading) -> str:
    try:
        text, encoding = (data.decode(reading.encoding), "") if reading.encoding else decoded(data)
    except InputError as error:
        raise InputError(f"{error} {_OTHER_ENCODING}") from None
    except LookupError:
        raise InputError(f"--encoding names {reading.encoding!r}, which is no encoding. Try cp1251 or utf-8.") from None
    except ValueError:
        raise InputError(f"It is not valid {reading.encoding}. Give its encoding with --encoding.") from None
    if encoding == "cp1252":
        reading.warn("It is not UTF-8, and is read as Windows-1252. If names look wrong, add --encoding.")
    return text


def _plain_lines(text: str) -> str:
    """With one kind of line end, and without a byte-order mark or the code fence of a pasted table."""
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    check_limit(text.count("\n"), MAX_ROWS, "rows")
    start = text[:2000]
    if len(_CONTROL_CHARACTER.findall(start)) > max(4, len(start) // 20):
        raise InputError(f"It is not a text file or a workbook. Save the sheet as xlsx or CSV. {_OTHER_ENCODING}")
    return re.sub(r"(?m)^```\w*$", "", text) if text.startswith("```") else text


def _parsed_text(text: str, suffix: str, reading: Reading) -> Table | Found | StoredData:
    if not text.strip():
        raise InputError("It is empty.")
    is_table = suffix in (".csv", ".tsv")
    if suffix == ".json" or (not is_table and _START_OF_JSON.match(text)):
        return json_file.read_json(text, reading)
    if not is_table and (found := model_data.read_found(text, suffix, reading)):
        return found
    text = _BLOCK_COMMENT.sub(lambda comment: "# " + comment[0].replace("\n", "\n# "), text) if "/*" in text else text
    could_be_benchmark = not is_table and reading.header is None and reading.layout != "long"
    if could_be_benchmark and (found := benchmarks.read_found(text, reading)):
        return found
    reading.refuse(["pick"], "this file holds one instance")
    return delimited.read_table(text, reading)


def table_of_source(source: Any, reading: Reading) -> Table:
    found = parsed(source, reading, is_table=True)
    if not isinstance(found, Table):
        raise InputError("It is no table with a header.")
    return found


def located(reference: Any, flag: str, main: Reading, side: Reading) -> Any:
    """The source that a flag names: a DataFrame, a file, FILE:SHEET, or another sheet of the main workbook.

    `side` is the reading of that source, and is told its title and its sheet.
    """
    if is_data_frame(reference):
        side.source_title = f"the DataFrame of {flag}"
        return reference
    if not isinstance(reference, str | os.PathLike):
        raise InputError(f"{flag} must name a file or a sheet, not {reference!r:.40}.")
    name = str(reference)
    path, sheet = file_and_sheet(name)
    if path is not None:
        side.source_title = str(path)
        side.sheet = sheet
        side.encoding = main.encoding
        return path
    titles = []
    if main.workbook:
        from blockshop.files.formats import workbook

        titles = workbook.sheet_titles(main.workbook)
    if not any(is_same_name(name, title) for title in titles):
        folder = Path(name).parent
        files = [str(folder / each) for each in os.listdir(folder)] if os.path.isdir(folder) else []  # noqa: PTH112, PTH208
        sheets = f", and no sheet of {main.source_title}" if titles else ""
        raise InputError(printable(f"{flag} names {name!r}, which is no file{sheets}.{nearest(name, titles + files)}"))
    side.source_title = main.source_title
    side.sheet = name
    return BytesIO(main.workbook or b"")
