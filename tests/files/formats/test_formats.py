"""JSON, DataFrames and workbooks."""

import json
import re
from datetime import date, datetime, time, timedelta
from io import BytesIO, StringIO
from zipfile import ZipFile

import pandas as pd
import pytest
import xlsxwriter

from blockshop import InputError, Instance, load
from blockshop.files.cells import SavedDate
from blockshop.files.parsing import parsed
from blockshop.files.reading import Reading
from blockshop.instances.serial import to_dict
from tests.files.samples import CSV, JOBS, MACHINES, ROWS, SHOP, TIMES, shop, values, xlsx

RECORDS = [dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]


@pytest.mark.parametrize(
    "data",
    [
        {"jobs": JOBS, "machines": MACHINES, "times": TIMES},
        [{"Jobs": JOBS, "Machines": MACHINES, "processing_times": TIMES}],
        ROWS,
        RECORDS,
        {job: dict(zip(MACHINES, row, strict=True)) for job, row in zip(JOBS, TIMES, strict=True)},
        {"machines": MACHINES, "jobs": [{"name": job, "times": row} for job, row in zip(JOBS, TIMES, strict=True)]},
        to_dict(Instance(TIMES, jobs=JOBS, machines=MACHINES)),
    ],
)
def test_json(read, data):
    assert shop(read(json.dumps(data), "no_suffix")) == SHOP


def test_json_with_counts(read):
    several = json.dumps([{"jobs": 1, "machines": 2, "instance": rows} for rows in ([[3, 4]], [[5], [6]])])
    assert [values(read(several, "a.json", pick=pick)) for pick in (1, 2)] == [[[3, 4]], [[5, 6]]]
    assert values(read("[[3, 4.5], [5, 6]]", "a.json")) == [[3, 4.5], [5, 6]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"times": [[1, 2],]}', "line 1, column"),
        ('{"times": [[1, null]]}', "row 1, column 2 .*is blank"),
        ("[[1, null], [2, null]]", "row 1, column 2 .*is blank"),
        ('{"times": [[1, true]]}', "row 1, column 2"),
        ('{"times": [[1, 2], [3]]}', "Row 2"),
        ('{"times": [[1, 2]], "jobs": 1000000000}', "does not fit"),
        ('{"times": [[1], [2]], "jobs": ["a", "a"]}', "'a' is repeated"),
        ('{"a": [1, 2], "a": [3, 4]}', "'a' is repeated"),
        ('{"format": "blockshop-instance", "version": 99}', "version 99"),
        ("[" * 100_000, "nested too deeply"),
        ("3", "Expected JSON such as"),
    ],
    ids=lambda value: value[:30],
)
def test_faults_in_json(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, "a.json")


@pytest.mark.parametrize("times", [{"times": TIMES}, {"jobs": RECORDS}], ids=["times", "records"])
@pytest.mark.parametrize(("key", "value"), [("setup_times", [[0, 1], [1, 0]]), ("r", [0, 5, 9])])
def test_numbers_that_are_left_over_in_json_are_refused(read, times, key, value):
    text = json.dumps(times | {key: value, "optimal_seq": [2, 0, 1], "makespan": 31})
    with pytest.raises(InputError, match=f"--ignore '?{key}"):
        read(text, "a.json")
    assert values(read(text, "a.json", ignore=key)) == TIMES


def test_data_frames():
    frame = pd.DataFrame(RECORDS)
    long = frame.melt("Order", var_name="Station", value_name="Minutes")
    unnamed_index = pd.DataFrame(TIMES, JOBS, MACHINES)
    titled = pd.read_csv(StringIO("Plan,,,\n" + CSV))
    extras = frame.assign(Due=pd.Timestamp("2027-03-04"), Priority=[1, 2, 2]).set_axis([5, 7, 9])
    for each in (frame, frame.set_index("Order"), frame.convert_dtypes(), long, unnamed_index, titled, extras):
        assert shop(load(each)) == shop(Instance(each)) == SHOP
    assert shop(load(pd.DataFrame(TIMES))) == (None, None, TIMES)
    assert shop(load(pd.DataFrame({10: [3, 4], 20: [5, 6]}, [4711, 12]))) == (
        ("4711", "12"),
        ("10", "20"),
        [[3, 5], [4, 6]],
    )
    assert values(load(pd.DataFrame({"Cut": pd.to_timedelta(["1:30:00", "26:00:00"])}))) == [[5400], [93600]]
    with pytest.raises(InputError, match=r"row 2, column 3 \(Weld\) is blank"):
        load(frame.replace(7.25, float("nan")))


def edited(workbook, old, new, part="xl/worksheets/sheet1.xml"):
    source, result = ZipFile(BytesIO(workbook)), BytesIO()
    assert old in source.read(part)
    with ZipFile(result, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new) if name == part else source.read(name))
    return result.getvalue()


def test_a_workbook_is_read_as_it_is_seen(read, caplog):
    def dress(sheet):
        for area in ("A1:F1", "A2:A3", "B2:D2", "E2:E3"):
            sheet.merge_cells(area)
        sheet["A4"].number_format = "000"
        sheet.row_dimensions[5].hidden = sheet.column_dimensions["F"].hidden = True

    rows = [["Week 12"], ["Order", "Minutes", None, None, "Wanted"], [None, *MACHINES, None, "Old"]]
    rows += [[*row, date(2027, 3, 4), 5] for row in ([7, *TIMES[0]], ["Dropped", 1, 1, 1], *ROWS[2:])]
    table = parsed(BytesIO(xlsx(rows, dress)), Reading())
    assert [str(column.line) for column in table.columns if column.hidden] == ["column F"]
    instance = read(xlsx(rows, dress), "a.xlsx", ignore="Old")
    assert (shop(instance), instance.time_unit) == (SHOP, "minutes")
    assert "row 5 (hidden)" in caplog.text


def test_a_hidden_sheet_is_read_only_when_it_is_named(read):
    def hide_and_add_another(sheet):
        sheet.title, sheet.sheet_state = "Old", "hidden"
        shown = sheet.parent.create_sheet("New")
        for row in ROWS:
            shown.append(row)

    workbook = xlsx([["Job", "Cut", "Weld"], ["x", 1, 2]], hide_and_add_another)
    assert shop(read(workbook, "a.xlsx")) == SHOP
    assert values(read(workbook, "a.xlsx", sheet="Old")) == [[1, 2]]


def test_among_times_with_units_only_a_zero_may_have_none(read):
    assert values(read("Job,Cut,Weld\nx,1 h,30 min\ny,0,2 h\n")) == [[60, 30], [0, 120]]
    with pytest.raises(InputError, match=r"The time 5 in row 3, column 2 \(Cut\) has no unit"):
        read("Job,Cut,Weld\nx,1 h,30 min\ny,5,2 h\n")


def test_a_long_sheet_with_merged_jobs(read):
    rows = [["Job", "Machine", "Time"], ["A", "x", 1], [None, "y", 2], ["B", "x", 3], [None, "y", 4]]
    merged = xlsx(rows, lambda sheet: [sheet.merge_cells(area) for area in ("A2:A3", "A4:A5")])
    assert shop(read(merged, "a.xlsx")) == (("A", "B"), ("x", "y"), [[1, 2], [3, 4]])


def test_numbers_and_durations_in_a_workbook(read):
    assert values(read(xlsx([["Job", "a", "b"], ["x", 1.234, "2,5"]]), "a.xlsx")) == [[1.234, 2.5]]
    durations = read(xlsx([["Job", "a", "b"], ["x", time(0, 7, 1), timedelta(hours=26)]]), "a.xlsx")
    assert (values(durations), durations.time_unit) == ([[421, 93600]], "h:mm:ss")


def test_formulas_need_a_saved_value(read):
    unsaved = xlsx([["Job", "Cut", "Weld", "Total"], ["x", 3, "=B2*2", "=B2+C2"]])
    zero, saved = (edited(unsaved, b"B2*2</f>", b"B2*2</f><v>%d</v>" % value) for value in (0, 6))
    assert values(read(saved, "a.xlsx")) == [[3, 6]]
    assert values(read(edited(zero, b'fullCalcOnLoad="1"', b"", "xl/workbook.xml"), "a.xlsx")) == [[3, 0]]
    for workbook in (unsaved, zero):
        with pytest.raises(InputError, match=r"row 2, column C \(Weld\) is a formula with no saved value"):
            read(workbook, "a.xlsx")


def test_a_name_needs_a_saved_value(read):
    with pytest.raises(InputError, match=r"row 2, column A \(Job\) is a formula with no saved value"):
        read(xlsx([["Job", "Cut"], ["=B2", 3], ["=B3", 4]]), "a.xlsx")


def test_the_sheet_is_found_or_chosen(read, caplog):
    def add_sheets(sheet):
        sheet.parent.create_sheet("Notes", 0).append(["Version", 2])
        later = sheet.parent.create_sheet("Next week")
        for row in ROWS[:3]:
            later.append(row)

    def open_on_the_orders(sheet):
        add_sheets(sheet)
        sheet.parent.active = sheet

    with pytest.raises(InputError, match=r"Several sheets.*--sheet: Sheet, Next week"):
        read(xlsx(ROWS, add_sheets), "a.xlsx")
    workbook = xlsx(ROWS, open_on_the_orders)
    assert shop(read(workbook, "a.xlsx")) == SHOP
    assert "--sheet: Next week" in caplog.text
    assert read(workbook, "a.xlsx", sheet="next WEEK").jobs == read(workbook, "a.xlsx", sheet=3).jobs == JOBS[:2]
    with pytest.raises(InputError, match="Notes, Sheet, Next week"):
        read(workbook, "a.xlsx", sheet="Orders")


def test_ranges_that_a_workbook_only_claims_cost_nothing(read):
    claims = b'</sheetData><mergeCells><mergeCell ref="F9:XFD1048576"/></mergeCells>'
    assert shop(read(edited(edited(xlsx(ROWS), b"A1:D4", b"A1:XFD1048576"), b"</sheetData>", claims), "a.xlsx")) == SHOP


def test_a_damaged_workbook_is_refused(read):
    for damaged in (xlsx(ROWS)[:-200], edited(xlsx(ROWS), b"</sheetData>", b"")):
        with pytest.raises(InputError, match="damaged workbook"):
            read(damaged, "a.xlsx")


def test_a_strict_workbook_is_refused_as_what_it_is(read):
    usual, strict = b"schemas.openxmlformats.org/spreadsheetml/2006/main", b"purl.oclc.org/ooxml/spreadsheetml/main"
    with pytest.raises(InputError, match=r"Strict Open XML workbook\. Save it as"):
        read(edited(xlsx(ROWS), usual, strict, "xl/workbook.xml"), "a.xlsx")


@pytest.mark.parametrize("date_1904", [False, True])
def test_cells_keep_their_kind(date_1904):
    with xlsxwriter.Workbook(saved := BytesIO(), {"date_1904": date_1904}) as book:
        book.add_chartsheet().set_chart(chart := book.add_chart({"type": "bar"}))
        chart.add_series({"values": "=Sheet1!$A$1:$A$2"})
        sheet = book.add_worksheet()
        sheet.write(0, 0, date(2027, 3, 4), book.add_format({"num_format": "dd.mm.yyyy"}))
        sheet.write(0, 1, datetime(2027, 3, 4), book.add_format({"num_format": "dd.mm.yyyy hh:mm"}))
        sheet.write(0, 2, "2027-03-04")
        sheet.write(0, 3, 1.125, book.add_format({"num_format": "h:mm"}))
        sheet.write_formula(0, 4, "=1/0", None, "#DIV/0!")
    cells = parsed(BytesIO(saved.getvalue()), Reading()).row(0)
    assert cells == ["2027-03-04", "2027-03-04 00:00:00", "2027-03-04", "27:00:00", "#DIV/0!"]
    assert [isinstance(cell, SavedDate) for cell in cells] == [True, True, False, False, False]


def test_merged_and_hidden_cells_are_found_where_tags_have_a_prefix(read):
    def dress(sheet):
        sheet.merge_cells("A2:A3")
        sheet.row_dimensions[4].hidden = True

    workbook = xlsx([["Job", "Machine", "Time"], ["A", "x", 1], [None, "y", 2], ["B", "x", 3]], dress)
    plain = ZipFile(BytesIO(workbook)).read("xl/worksheets/sheet1.xml")
    prefixed = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", plain).replace(b"xmlns=", b"xmlns:x=")
    assert shop(read(edited(workbook, plain, prefixed), "a.xlsx")) == (("A",), ("x", "y"), [[1, 2]])
