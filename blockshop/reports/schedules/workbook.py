"""A schedule as a workbook to hand out: the operations, the jobs, the machines and the summary."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from itertools import chain, groupby, islice
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from blockshop.instances.labels import printable
from blockshop.instances.units import CLOCK
from blockshop.reports.schedules.answer import Answer, Operation, Shares
from blockshop.reports.schedules.summary import facts

LONGEST_TEXT = 32_767  # that a cell can hold


def write_workbook(answer: Answer, path: Path) -> None:
    def in_cell(time: Any) -> Any:
        is_duration = answer.instance.time_unit == CLOCK and not isinstance(time, datetime)
        return timedelta(seconds=time) if is_duration else time

    def jobs() -> Iterable[list[Any]]:
        for position, group in groupby(answer.operations(), key=lambda operation: operation.position):
            steps = list(group)
            blocked = round(sum(step.blocked for step in steps), 12)
            yield [position, steps[0].job, *map(in_cell, (steps[0].start, steps[-1].departure, blocked))]

    book = Workbook(write_only=True)
    operations = ([*operation[:3], *map(in_cell, operation[3:])] for operation in answer.operations())
    _add_sheet(book, "Operations", Operation._fields, operations)
    _add_sheet(book, "Jobs", ("position", "job", "start", "finish", "blocked"), jobs())
    _add_sheet(book, "Machines", Shares._fields, answer.shares(), float_format="0.0%")
    _add_sheet(book, "Summary", ("instance", answer.instance.name), facts(answer).items())
    book.save(path)


def _add_sheet(
    book: Any, title: str, header: Sequence[str], rows: Iterable[Sequence[Any]], float_format: str = ""
) -> None:
    sheet, rows = book.create_sheet(title), iter(rows)
    first_rows = list(islice(rows, 200))
    for column, values in enumerate(zip(header, *first_rows, strict=True), 1):
        widest = max(6 if isinstance(value, float) else len(str(value)) for value in values)
        sheet.column_dimensions[get_column_letter(column)].width = min(widest + 5, 80)
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
    headings = [_cell(sheet, name, "") for name in header]
    for heading in headings:
        heading.font = Font(name="Calibri", size=11, bold=True)
    sheet.append(headings)
    count = 1
    for row in chain(first_rows, rows):
        sheet.append([_cell(sheet, value, float_format) for value in row])
        count += 1
    if title == "Operations":  # so that each station can see its own
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(header))}{count}"


def _cell(sheet: Any, value: Any, float_format: str) -> Any:
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, "\n".join(printable(line) for line in value.split("\n"))[:LONGEST_TEXT])
        cell.data_type, cell.quotePrefix = "s", True  # never a formula, even once it is edited
        return cell
    if isinstance(value, float) and float_format:
        cell = WriteOnlyCell(sheet, value)
        cell.number_format = float_format
        return cell
    return value.replace(tzinfo=None) if isinstance(value, datetime) else value
