"""An xlsx workbook, read as its user sees it: merged cells filled in, hidden rows left out, hidden columns marked.

openpyxl's streaming reader gives the cells. It passes over what is merged or hidden, and its other reader builds every
cell that a range merely claims. So those facts are looked up in the sheet's XML, which also tells its size at once.
"""

import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time
from io import BytesIO
from itertools import islice, product
from pathlib import PurePosixPath
from typing import Any, NamedTuple
from zipfile import ZipFile

from defusedxml.ElementTree import fromstring
from openpyxl import load_workbook
from openpyxl.utils import coordinate_to_tuple, get_column_letter, range_boundaries
from openpyxl.utils.datetime import from_excel, to_excel

from blockshop.files.cells import Number, Unsaved, cell_of, is_numeric
from blockshop.files.formats.values import HEAD, checked_table
from blockshop.files.reading import Reading, chosen
from blockshop.files.table import Place, Table
from blockshop.instances.limits import MAX_CELLS, MAX_JOBS, MAX_MACHINES, MAX_UNPACKED_BYTES, LimitError, check_limit
from blockshop.support.errors import InputError
from blockshop.support.names import listing, name_key

LEAST_NUMBERS = 4  # a sheet with fewer is taken for notes
LONGEST_DAYS = 1_000  # of a duration in the format of a time of day. More is a date whose format hides the day
SAMPLED_CELLS = 20_000  # by which a very wide sheet is judged

_HIDDEN = rb'(?=[^>]*\bhidden="[1t])'
_HIDDEN_ROW = re.compile(rb"<row\b" + _HIDDEN + rb'[^>]*\br="(\d+)"')
_HIDDEN_COLUMNS = re.compile(rb"<col\b" + _HIDDEN + rb'(?=[^>]*\bmin="(\d+)")[^>]*\bmax="(\d+)"')
_MERGED = re.compile(rb'<mergeCell ref="(\w+:\w+)"')
_NUMBER = re.compile(rb'<c\b(?![^>]*\bt="[^n])[^>]*><[fv]')
_FORMULA = re.compile(rb'<c\b(?=[^>]*\br="(\w+)")([^>]*)>\s*<f\b[^>]*?(?:/>|>[^<]*</f>)\s*(?:<v>([^<]*))?')

Cells = dict[tuple[int, int], str]  # by row and column, for those that are filled


class Sheet(NamedTuple):
    title: str
    part: str  # its file in the archive
    is_visible: bool
    is_active: bool  # the workbook opens on it


def read_table(data: bytes, reading: Reading) -> Table:
    with _opened(data) as archive:
        sheets = _candidates(_sheets(archive), reading)
        for sheet in sheets:
            if _checked_row_count(_xml(archive, sheet), sheet, reading) >= LEAST_NUMBERS:
                break
        book = load_workbook(BytesIO(data), read_only=True, data_only=True, keep_links=False)
        sheet = _likely_sheet(book, sheets, reading)
        reading.sheet_title = sheet.title
        xml = _xml(archive, sheet)
        stream = _cells(book[sheet.title], xml)
        cells = dict(islice(stream, SAMPLED_CELLS))
        if len({column for _, column in cells}) > MAX_MACHINES:
            _table(dict(cells), xml, Reading(layout=reading.layout, ignore=reading.ignore, machines=reading.machines))
        cells.update(stream)
        cells.update(_unsaved_formulas(xml, archive.read("xl/workbook.xml")))
        return _table(cells, xml, reading)


def sheet_titles(data: bytes) -> list[str]:
    with _opened(data) as archive:
        return [sheet.title for sheet in _sheets(archive)]


@contextmanager
def _opened(data: bytes) -> Iterator[ZipFile]:
    """A damaged workbook makes zipfile, the XML parser and openpyxl raise errors of every kind."""
    try:
        archive = ZipFile(BytesIO(data))
        check_limit(sum(part.file_size for part in archive.infolist()), MAX_UNPACKED_BYTES, "bytes, once unpacked,")
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("It is an archive, but no xlsx workbook. Save the sheet as xlsx or CSV.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            yield archive
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"It is a damaged workbook ({error!s:.100}). Open it and save it again.") from error


def _sheets(archive: ZipFile) -> list[Sheet]:
    """Without the sheets that are charts."""
    book = fromstring(archive.read("xl/workbook.xml"))
    if "purl.oclc.org/ooxml" in book.tag:
        raise InputError('It is a Strict Open XML workbook. Save it as a plain "Excel Workbook (*.xlsx)", or as CSV.')
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target") for link in links if link.get("Type").endswith("/worksheet")}
    view = book.find(".//{*}workbookView")
    active = 0 if view is None else int(view.get("activeTab", 0))
    sheets = []
    for index, sheet in enumerate(book.iterfind(".//{*}sheet")):
        if target := targets.get(sheet.get("{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id")):
            part = str(PurePosixPath("/xl", target)).lstrip("/")
            sheets.append(Sheet(sheet.get("name"), part, sheet.get("state", "visible") == "visible", index == active))
    return sheets


def _xml(archive: ZipFile, sheet: Sheet) -> bytes:
    xml = archive.read(sheet.part)
    prefix = re.search(rb"<(\w+:)worksheet\b", xml[:1000])  # some writers put one before every tag
    return xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</") if prefix else xml


def _candidates(sheets: list[Sheet], reading: Reading) -> list[Sheet]:
    """The sheet that the user chose, or else the visible ones, starting with the one that the workbook opens on."""
    if reading.sheet is not None:
        return [sheets[chosen([sheet.title for sheet in sheets], reading.sheet, "sheet", "--sheet")]]
    visible = [sheet for sheet in sheets if sheet.is_visible] or sheets
    side_sheets = set(map(name_key, reading.side_sheets))
    visible = [sheet for sheet in visible if name_key(sheet.title) not in side_sheets] or visible
    return sorted(visible, key=lambda sheet: not sheet.is_active)


def _checked_row_count(xml: bytes, sheet: Sheet, reading: Reading) -> int:
    """The visible rows that hold numbers. They are counted unparsed, since parsing 100,000 rows takes seconds."""
    is_hidden = re.compile(_HIDDEN).match
    rows = [row for row in xml.split(b"<row")[1:] if (b"<v>" in row or b"<is>" in row) and not is_hidden(row)]
    count = max(sum(1 for row in rows if _NUMBER.search(row)), len(rows) - HEAD)  # numbers may be saved as text
    if count > MAX_JOBS and reading.layout != "long":
        raise LimitError(
            f"Sheet {sheet.title} has {count:,} rows of numbers, which are more than the limit of {MAX_JOBS:,} jobs. "
            "If it has a row for each operation, add --layout long."
        )
    return count


def _likely_sheet(book: Any, sheets: list[Sheet], reading: Reading) -> Sheet:
    """The only sheet that holds numbers, or the one that the workbook opens on."""
    counts = []
    for sheet in sheets:
        numbers = (cell for _, cell in islice(_cells(book[sheet.title]), SAMPLED_CELLS) if is_numeric(cell))
        counts.append(len(list(islice(numbers, LEAST_NUMBERS))))
    first, *others = (sheet for sheet, count in zip(sheets, counts, strict=True) if count == max(counts))
    if others and any(counts) and not (first.is_active or reading.takes_any_sheet or reading.as_stored):
        titles = listing(sheet.title for sheet in (first, *others))
        raise InputError(f"Several sheets could be the one to read. Choose one with --sheet: {titles}.")
    if others:
        reading.say(f"Other sheets hold numbers too. To read one, add --sheet: {listing(s.title for s in others)}.")
    return first


def _cells(worksheet: Any, xml: bytes = b"") -> Iterator[tuple[tuple[int, int], str]]:
    worksheet.reset_dimensions()  # which some writers state wrongly
    for row in worksheet.rows:
        for cell in row:
            if cell.value is not None and (text := _shown(cell, xml)):
                yield (cell.row, cell.column), text


def _shown(cell: Any, xml: bytes) -> str:
    value = cell.value
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format):  # 7 shown as 007
        return Number(str(value).zfill(len(cell.number_format)))
    if not isinstance(value, datetime):
        return cell_of(value)
    codes = re.sub(r'"[^"]*"|\[[^\]]*\]|\\.', "", cell.number_format).lower()
    if "h" not in codes and "s" not in codes:
        return cell_of(value.date() if value.time() == time.min else value)
    days = to_excel(value, cell.parent.parent.epoch)
    if "y" in codes or days >= LONGEST_DAYS:
        return cell_of(value)
    if int(days) == 59 and (stored := re.search(rb'(?s)r="%b".*?<v>([^<]*)' % cell.coordinate.encode(), xml)):
        days = float(stored[1])  # openpyxl gives days 59 and 60 one date, since Excel has a 29 February 1900
    return cell_of(from_excel(days, timedelta=True))  # in h:mm, 27 hours show as 3:00


def _unsaved_formulas(xml: bytes, book: bytes) -> Cells:
    """Programs that write formulas leave their values out, or put in a 0 and ask Excel to calculate them."""
    is_uncalculated = re.search(b'fullCalcOnLoad="[1t]', book)
    cells: Cells = {}
    for place, traits, value in _FORMULA.findall(xml) if b"<f" in xml else ():
        if (not value and b't="str"' not in traits) or (is_uncalculated and value == b"0"):
            cells[coordinate_to_tuple(place.decode())] = Unsaved("unsaved formula")
    return cells


def _table(cells: Cells, xml: bytes, reading: Reading) -> Table:
    rows = sorted({row for row, _ in cells})
    columns = sorted({column for _, column in cells})
    check_limit(len(rows) * len(columns), MAX_CELLS, "cells")
    _fill_merged(cells, xml, rows, columns)
    hidden_rows = set(map(int, _HIDDEN_ROW.findall(xml)))
    shown = []
    for row in rows:
        if row in hidden_rows:
            reading.leave_out(f"row {row}", "hidden")
        else:
            shown.append((row, [cells.get((row, column), "") for column in columns]))
    lines = [Place("column", column, get_column_letter(column)) for column in columns]
    table = checked_table(shown, lambda cell: cell, reading, lines)
    hidden = [range(int(first), int(last) + 1) for first, last in _HIDDEN_COLUMNS.findall(xml)]
    for column in table.columns:
        column.hidden = any(column.line.number in span for span in hidden)
    return table


def _fill_merged(cells: Cells, xml: bytes, rows: list[int], columns: list[int]) -> None:
    """A name holds for all the cells that it spans. A number spreads only downwards: it is one machine's time."""
    filled = 0
    for area in _MERGED.findall(xml):
        left, top, right, bottom = range_boundaries(area.decode())
        if value := cells.get((top, left)):
            down = rows[bisect_left(rows, top) : bisect_right(rows, bottom)]
            across = columns[bisect_left(columns, left) : bisect_right(columns, left if is_numeric(value) else right)]
            filled += len(down) * len(across)
            check_limit(filled, MAX_CELLS, "merged cells")
            cells.update(dict.fromkeys(product(down, across), value))
