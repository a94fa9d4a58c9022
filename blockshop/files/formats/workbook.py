"""An xlsx workbook, read as its user sees it: merged cells filled in, and hidden rows and columns left out."""

import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from io import BytesIO
from itertools import product
from typing import Any
from zipfile import ZipFile

from openpyxl import load_workbook
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import from_excel
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from blockshop.files.cells import Number, Unsaved, cell_of, is_numeric
from blockshop.files.formats import oversize
from blockshop.files.reading import Reading, chosen
from blockshop.files.table import Line, Table, table_of
from blockshop.instances.limits import MAX_CELLS, MAX_JOBS, MAX_MACHINES, MAX_UNPACKED_BYTES, check_limit
from blockshop.support.errors import InputError
from blockshop.support.names import listing, name_key

LEAST_NUMBERS = 4  # a sheet with fewer is taken for notes
LONGEST_DAYS = 1_000  # of a duration in the format of a time of day. More is a date whose format hides the day
SAMPLED_WIDE_ROWS = 10

_FILLED = re.compile(b"<v>|<is>")
_HIDDEN = re.compile(b'[^>]*hidden="[1t]')


@dataclass
class Sheet:
    title: str
    cells: dict[tuple[int, int], str]  # by row and column, for those that are filled
    merged: list[Any]
    hidden_rows: set[int]
    hidden_columns: list[range]


class _Parser(WorkSheetParser):
    """openpyxl's public readers either drop merged and hidden cells, or build every cell that a range merely claims."""

    def parse_cell(self, element: Any) -> tuple[dict[str, Any], bool, str | None]:
        """The cell's fields, whether it has a formula, and its value as it is stored."""
        return super().parse_cell(element), element.find(FORMULA_TAG) is not None, element.findtext(VALUE_TAG)


def read_table(data: bytes, reading: Reading) -> Table:
    with _reporting_damage():
        archive = ZipFile(BytesIO(data))
        check_limit(sum(part.file_size for part in archive.infolist()), MAX_UNPACKED_BYTES, "bytes, once unpacked,")
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("It is an archive, but no xlsx workbook. Save the sheet as xlsx or CSV.")
        is_uncalculated = bool(re.search(b'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
        book = load_workbook(BytesIO(data), read_only=True, data_only=True, keep_links=False)
        candidates = _candidates(book, reading)
        _check_size(candidates[0], is_uncalculated, reading)
        sheet = _likely_sheet([_parsed(each, _xml(each), is_uncalculated) for each in candidates], reading)
    reading.sheet_title = sheet.title
    return _visible_table(sheet, reading)


def sheet_titles(data: bytes) -> list[str]:
    with _reporting_damage():
        return [each.title for each in load_workbook(BytesIO(data), read_only=True, keep_links=False).worksheets]


@contextmanager
def _reporting_damage() -> Iterator[None]:
    """A damaged workbook makes zipfile, the XML parser and openpyxl raise errors of every kind."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"It is a damaged workbook ({error!s:.100}). Open it and save it again.") from error


def _candidates(book: Any, reading: Reading) -> list[Any]:
    """The sheet that the user chose, or else the visible ones, starting with the one that the workbook opens on."""
    if reading.sheet is not None:
        return [book.worksheets[chosen([each.title for each in book.worksheets], reading.sheet, "sheet", "--sheet")]]
    visible = [each for each in book.worksheets if each.sheet_state == "visible"] or book.worksheets
    side_sheets = set(map(name_key, reading.side_sheets))
    visible = [each for each in visible if name_key(each.title) not in side_sheets] or visible
    return sorted(visible, key=lambda each: each is not book.active)


def _check_size(worksheet: Any, is_uncalculated: bool, reading: Reading) -> None:
    """Parsing takes seconds for each million cells, so a large sheet is first judged by its first and last rows."""
    opening, *rows = _xml(worksheet).split(b"<row ")
    filled = [row for row in rows[:-1] if _FILLED.search(row) and not _HIDDEN.match(row)]
    width = len(_FILLED.findall(filled[len(filled) // 2])) if filled else 0
    if len(filled) < MAX_JOBS and width <= MAX_MACHINES:  # the limit on a workbook's bytes holds the operations
        return
    sample = filled[:SAMPLED_WIDE_ROWS] if width > MAX_MACHINES else oversize.sample_of(filled)
    sheet = _parsed(worksheet, b"<row ".join([opening, *sample, rows[-1]]), is_uncalculated)
    oversize.check_sample(lambda _: _visible_table(sheet, Reading()), len(filled) - len(sample), 0, reading)


def _xml(worksheet: Any) -> bytes:
    with worksheet._get_source() as source:
        return source.read()


def _likely_sheet(sheets: list[Sheet], reading: Reading) -> Sheet:
    """The first of the sheets that hold numbers."""
    numbers = [sum(map(is_numeric, sheet.cells.values())) for sheet in sheets]
    likely = [sheet for sheet, count in zip(sheets, numbers, strict=True) if count >= min(LEAST_NUMBERS, max(numbers))]
    if len(likely) > 1:
        reading.warn(
            f"Other sheets hold numbers too. To read one, add --sheet: {listing(each.title for each in likely[1:])}."
        )
    return likely[0]


def _parsed(worksheet: Any, xml: bytes, is_uncalculated: bool) -> Sheet:
    book = worksheet.parent
    cells: dict[tuple[int, int], str] = {}
    parser = _Parser(
        BytesIO(xml), worksheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
    )
    for _, row in parser.parse():
        for fields, is_formula, stored in row:
            cell = ReadOnlyCell(worksheet, **fields)
            has_no_value = cell.value is None and cell.data_type != "str"
            if is_formula and (has_no_value or (is_uncalculated and cell.value == 0)):  # some writers put in a 0
                cells[cell.row, cell.column] = Unsaved("unsaved formula")
            elif text := _shown(cell, stored):
                cells[cell.row, cell.column] = text
    return Sheet(
        worksheet.title,
        cells,
        merged=list(parser.merged_cells.mergeCell) if parser.merged_cells else [],
        hidden_rows={int(row) for row, traits in parser.row_dimensions.items() if _is_hidden(traits)},
        hidden_columns=[
            range(int(traits["min"]), int(traits["max"]) + 1)
            for traits in parser.column_dimensions.values()
            if _is_hidden(traits)
        ],
    )


def _shown(cell: Any, stored: str | None) -> str:
    if isinstance(cell.value, datetime) and _is_long_duration(cell.number_format, stored or ""):
        return cell_of(from_excel(float(stored or 0), timedelta=True))
    if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format):  # 7 shown as 007
        return Number(str(cell.value).zfill(len(cell.number_format)))
    return cell_of(cell.value)


def _is_long_duration(number_format: str, stored: str) -> bool:
    """In a format such as h:mm, 27 hours show as 3:00, and openpyxl takes them for a date in 1900."""
    codes = re.sub(r'"[^"]*"|\[[^\]]*\]|\\.', "", number_format).lower()
    is_time_format = bool(re.search("[hs]", codes)) and "y" not in codes
    return is_time_format and bool(re.fullmatch(r"-?[\d.]+", stored)) and float(stored) < LONGEST_DAYS


def _is_hidden(traits: dict[str, str]) -> bool:
    return traits.get("hidden") in ("1", "true")


def _visible_table(sheet: Sheet, reading: Reading) -> Table:
    rows = sorted({row for row, _ in sheet.cells})
    columns = sorted({column for _, column in sheet.cells})
    check_limit(len(rows) * len(columns), MAX_CELLS, "cells")
    _fill_merged(sheet, rows, columns)
    lines = []
    for column in columns:
        line = Line("column", column, get_column_letter(column))
        if any(column in span for span in sheet.hidden_columns):
            reading.leave_out(line, "hidden")
        else:
            lines.append(line)
    for row in rows:
        if row in sheet.hidden_rows:
            reading.leave_out(f"row {row}", "hidden")
    shown = []
    for row in rows:
        if row not in sheet.hidden_rows:
            shown.append((row, [sheet.cells.get((row, line.number), "") for line in lines]))
    return table_of(shown, lines)


def _fill_merged(sheet: Sheet, rows: list[int], columns: list[int]) -> None:
    """A name holds for all the cells that it spans. A number spreads only downwards: it is one machine's time."""
    filled = 0
    for area in sheet.merged:
        if value := sheet.cells.get((area.min_row, area.min_col)):
            down = rows[bisect_left(rows, area.min_row) : bisect_right(rows, area.max_row)]
            last = area.min_col if is_numeric(value) else area.max_col
            across = columns[bisect_left(columns, area.min_col) : bisect_right(columns, last)]
            filled += len(down) * len(across)
            check_limit(filled, MAX_CELLS, "merged cells")
            sheet.cells.update(dict.fromkeys(product(down, across), value))
