"""Tables as the sheets of an xlsx file that is ready to print."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from io import BytesIO
from itertools import count
from tempfile import TemporaryDirectory
from traceback import clear_frames
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from blockshop.support.text import printable, printable_lines

LONGEST_TEXT = 32_767  # that a cell can hold
LONGEST_TITLE = 31  # of a sheet
WIDEST_COLUMN = 80  # letters
WIDEST_UPRIGHT_PAGE = 100  # letters
FILTER_BUTTON = 2  # letters
SIDE_MARGIN = 0.4  # inches
LETTERS_A_WRAPPED_LINE = 70
LINE_HEIGHT = 15  # points
HIGHEST_ROW = 409  # points, that Excel allows
MOST_OPEN_FILES = 100
MOST_CELLS_IN_MEMORY = 2_000_000  # about 500 MB
SAMPLED_ROWS = 200  # that settle a column's width

_DAY = np.timedelta64(1, "D")
_DAY_ZERO = np.datetime64("1899-12-30")
_FORMAT_OF_KIND = {"M": "yyyy-mm-dd h:mm:ss", "m": "[hh]:mm:ss"}
_TEXT = {"align": "left", "indent": 1, "quote_prefix": True}  # which stays text when the cell is edited
_OPTIONS = {"strings_to_formulas": False, "strings_to_urls": False}
_NOT_IN_TITLES = str.maketrans("[]:*?/\\", "()-----")


@dataclass
class Sheet:
    """A table. A column holds numbers, moments or durations, or else objects that are text, numbers or None."""

    title: str
    columns: Mapping[str, NDArray[Any]]
    formats: Mapping[str, str] = field(default_factory=dict)  # number formats, by column
    heading: str = ""  # on each printed page
    new_pages: Sequence[int] = ()  # the indices of the rows that begin one
    has_filter: bool = False
    wraps_text: bool = False

    def format_of(self, column: str) -> str:
        return self.formats.get(column) or _FORMAT_OF_KIND.get(self.columns[column].dtype.kind, "General")


def xlsx(sheets: Sequence[Sheet]) -> bytes:
    """A title is changed where a workbook does not allow it, or has it already."""
    content = BytesIO()
    # With constant memory, XlsxWriter holds a temporary file open for each sheet.
    cells = sum(len(values) for sheet in sheets for values in sheet.columns.values())
    is_streamed = len(sheets) <= MOST_OPEN_FILES or cells > MOST_CELLS_IN_MEMORY
    try:
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            book = Workbook(content, _OPTIONS | {"tmpdir": folder, "constant_memory": is_streamed})
            for sheet in sheets:
                _add_sheet(book, sheet)
            book.close()
    except (OSError, FileCreateError) as error:
        cause = error if isinstance(error, OSError) else error.args[0]
        clear_frames(cause.__traceback__)  # so that its unfinished zip file is closed before the buffer is
        raise OSError(cause.errno, f"{cause.strerror}, in the folder for temporary files") from error
    return content.getvalue()


def _add_sheet(book: Workbook, sheet: Sheet) -> None:
    worksheet = book.add_worksheet(_free_title(sheet.title, list(book.sheetnames)))
    widths = [_width(sheet, column) for column in sheet.columns]
    for column, (name, values) in enumerate(sheet.columns.items()):
        worksheet.set_column(column, column, widths[column])
        is_text = len(values) == 0 or isinstance(values[0], str)
        side = {} if is_text else {"align": "right", "indent": 0}
        _write_text(worksheet, 0, column, printable(name, 200), book.add_format(_TEXT | side | {"bold": True}))

    text_style = book.add_format(_TEXT | ({"text_wrap": True, "valign": "top"} if sheet.wraps_text else {}))
    codes = map(sheet.format_of, sheet.columns)
    number_styles = [None if code == "General" else book.add_format({"num_format": code}) for code in codes]  # faster
    row = 0
    for row, cells in enumerate(zip(*map(_cells, sheet.columns.values()), strict=True), 1):
        if sheet.wraps_text:  # not every spreadsheet fits a row's height by itself
            lines = 1 + max(len(str(cell)) for cell in cells) // LETTERS_A_WRAPPED_LINE
            worksheet.set_row(row, min(lines * LINE_HEIGHT, HIGHEST_ROW))
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                _write_text(worksheet, row, column, printable_lines(cell)[:LONGEST_TEXT], text_style)
            elif cell is not None and cell == cell:  # which is false of NaN alone
                worksheet.write_number(row, column, cell, number_styles[column])

    worksheet.freeze_panes(1, 0)
    if sheet.has_filter:
        worksheet.autofilter(0, 0, row, len(widths) - 1)
    _set_up_pages(worksheet, sheet, is_wide=sum(widths) > WIDEST_UPRIGHT_PAGE)


def _cells(values: NDArray[Any]) -> list[Any]:
    """A spreadsheet counts moments and durations in days."""
    if values.dtype.kind == "M":
        values = values - _DAY_ZERO
    return (values / _DAY if values.dtype.kind == "m" else values).tolist()


def _write_text(worksheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # `write_string` would take it for XML
        worksheet.write_rich_string(row, column, "<", "r", text[2:], style)
    else:
        worksheet.write_string(row, column, text, style)


def _free_title(wanted: str, taken: list[str]) -> str:
    name = printable(wanted).translate(_NOT_IN_TITLES)
    forbidden = {title.casefold() for title in [*taken, "", "History"]}  # Excel keeps the last for itself
    endings = (f" ({copy})" if copy > 1 else "" for copy in count(1))
    titles = (_cut(name, LONGEST_TITLE - len(ending)).strip("' ") + ending for ending in endings)
    return next(title for title in titles if title.casefold() not in forbidden)


def _cut(text: str, length: int) -> str:
    """Excel counts the length of a text in UTF-16."""
    return text.encode("utf-16-le")[: 2 * length].decode("utf-16-le", "ignore")


def _width(sheet: Sheet, column: str) -> int:
    values = sheet.columns[column][:SAMPLED_ROWS]
    if values.dtype.kind in _FORMAT_OF_KIND:
        widest = len(sheet.format_of(column))
    else:
        widest = max((6 if isinstance(value, float) else len(str(value)) for value in values.tolist()), default=0)
        widest += len(sheet.format_of(column).partition('"')[2])  # a unit
    heading = len(column) + FILTER_BUTTON * sheet.has_filter
    return min(max(widest, heading) + 3, WIDEST_COLUMN)


def _set_up_pages(worksheet: Any, sheet: Sheet, is_wide: bool) -> None:
    heading = printable(sheet.heading or sheet.title, 80).replace("&", "&&")  # & begins a code
    heading = re.sub(r"&(?=[G\[])", "&\N{ZERO WIDTH SPACE}", heading)  # XlsxWriter would look for a picture in P&&G
    worksheet.set_header(f'&L&14&"Calibri,Bold"{heading}')
    worksheet.set_footer("&R&P")
    worksheet.repeat_rows(0)
    worksheet.hide_gridlines(0)  # which prints them
    worksheet.set_margins(left=SIDE_MARGIN, right=SIDE_MARGIN)
    worksheet.fit_to_pages(1, 0)
    worksheet.set_h_pagebreaks([row + 1 for row in sheet.new_pages])
    if is_wide:
        worksheet.set_landscape()
