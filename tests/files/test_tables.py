"""Sheets as people save them."""

import io
import sys

import pytest

from blockshop import InputError, load
from tests.files.samples import CSV, JOBS, MACHINES, SHOP, TIMES, shop, values, warnings_in, with_column

SEMICOLONS = CSV.replace(",", ";").replace(".", ",")
HEADER, BODY = CSV.split("\n", 1)
TURNED = "Machine,007,Müller,A-12\nCut,10.5,4,6\nWeld,4,7.25,8\nPaint,3,9,2\n"
OPERATIONS = [(job, MACHINES[k], k, row[k]) for job, row in zip(JOBS, TIMES, strict=True) for k in range(3)]
LONG = "Job,Machine,Time\n" + "".join(f"{job},{machine},{time}\n" for job, machine, _, time in OPERATIONS)

SAME_SHOP = {
    "clean": CSV,
    "decimal commas": SEMICOLONS,
    "tabs": CSV.replace(",", "\t"),
    "tabs and decimal commas": SEMICOLONS.replace(";", "\t"),
    "spaces": CSV.replace(",", "   "),
    "quoted decimal commas": CSV.replace("10.5", '"10,5"').replace("7.25", '"7,25"'),
    "markdown": "```\n" + f"{HEADER}\n---,---,---,---\n{BODY}".replace(",", " | ") + "```\n",
    "sep line": "sep=;\n" + SEMICOLONS,
    "byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace(",", "\t").encode("utf-16"),
    "utf-16 big-endian": f"\ufeff{CSV}".encode("utf-16-be"),
    "windows-1252": SEMICOLONS.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CSV.replace("\n", "\r"),
    "stray spaces": CSV.replace(",", " ,\xa0 ").replace("\n", " \n "),
    "capitals": CSV.replace("Order", "ORDER NO."),
    "empty rows and columns": "\n,,\n" + "".join(f",{line.replace(',', ',,', 1)},\n,,\n" for line in CSV.splitlines()),
    "title": "Plan, for week 12\n\n" + CSV,
    "details above": "Week,12,Line,3\nPrinted,2027-03-01\n" + CSV,
    "footnote": CSV + "\nChecked by the night shift\n",
    "groups above": "Details,Stations,,\n" + CSV,
    "names below groups": "Order,Stations,,\n,Cut,Weld,Paint\n" + BODY,
    "units below": f"{HEADER}\n,min,min,min\n{BODY}",
    "dashes below": f"{HEADER}\n,-,-,-\n{BODY}",
    "header repeated": CSV.replace("A-12", f"{HEADER}\nA-12"),
    "empty corner": CSV.replace("Order", ""),
    "unknown corner": CSV.replace("Order", "Widget"),
    "exponent and wide digits": CSV.replace("10.5", "1.05E+01").replace(",9", ",\uff19"),
    "totals row": CSV + "Grand total:,20.5,19.25,14\n",
    "totals row without a name": CSV + ",20.5,19.25,14\n",
    "totals column": with_column("Total (min)", 17.5, 20.25, 16),
    "due dates": with_column("Wanted", "2027-03-04", "2027-03-05", "2027-03-04"),
    "due dates as numbers": with_column("DueDate", 46450, 46451, 46450),
    "due times": with_column("Due by", "14:30", "9:00", "16:00"),
    "ids and prices": with_column("Customer no", 12, 7, 31, text=with_column("Unit price", 4.5, 3, 8)),
    "weights": with_column("Gross (kg)", 12, 7, 31),
    "notes": with_column("Notes", '"a; b; c"', 3, ""),
    "machine rows": TURNED,
    "machine rows with totals": with_column("Total", 20.5, 19.25, 14, text=TURNED) + "Sum,17.5,20.25,16,53.75\n",
    "machine rows with due days": TURNED + "Due,4,5,4\n",
    "long": LONG,
    "long in any letter case": LONG.replace("A-12,Weld", "A-12,WELD").replace("Job,Machine", "JOB,machine"),
    "long without a header": LONG.split("\n", 1)[1],
    "long with a total": LONG + "Total,,53.75\n",
    "long with steps": "Minutes,Step,Station,Order\n"
    + "".join(f"{t},{k}0,{m},{j}\n" for j, m, k, t in sorted(OPERATIONS, key=lambda each: each[1], reverse=True)),
}


@pytest.mark.parametrize("form", SAME_SHOP)
def test_every_form_gives_the_same_shop(read, form):
    assert shop(read(SAME_SHOP[form])) == SHOP


def test_the_reading_is_told(read, caplog):
    read("Week 12\n" + with_column("Due", 3, 4, 5) + "Total,1,2,3,4\n")
    for told in ("3 jobs on 3 machines", "Cut, Weld, Paint", "Job names: Order", "Week 12", "Total in row 6", "Due d"):
        assert told in caplog.text


@pytest.mark.parametrize(
    ("text", "jobs", "machines", "times"),
    [
        ("3,4\n5,6\n", None, None, [[3, 4], [5, 6]]),
        ("3\n5\n", None, None, [[3], [5]]),
        ("3,4,9", None, None, [[3, 4, 9]]),
        ("A,3\nB,5\n", ("A", "B"), None, [[3], [5]]),
        (",Cut\nA,3\nB,5\n", ("A", "B"), ("Cut",), [[3], [5]]),
        ("Job,Time\nA,3\nB,5\n", ("A", "B"), ("Time",), [[3], [5]]),
        ("Widget,=1+1\n=2+2,3\n", ("=2+2",), ("=1+1",), [[3]]),
        ("M1 M2\nA 3 4\nB 5 6\n", ("A", "B"), ("M1", "M2"), [[3, 4], [5, 6]]),
        ("Customer,Cut\nAcme,3\nAcme,5\n", None, ("Cut",), [[3], [5]]),
        (",J1,J2\nCut,3,4\nProcess,5,6\n", ("J1", "J2"), ("Cut", "Process"), [[3, 5], [4, 6]]),
        ("Job,Cut,Ship by\nMax,3,12\nTotal for week,3,\nMin,3,\n", ("Max",), ("Cut",), [[3]]),
        ("M1,M2\n3,4\n", None, ("M1", "M2"), [[3, 4]]),
        ("OrderID,10,20\n4711,3,4\n12,5,6\n", ("4711", "12"), ("10", "20"), [[3, 4], [5, 6]]),
        (",0,1\n0,3,4\n1,5,6\n", ("0", "1"), ("0", "1"), [[3, 4], [5, 6]]),
        ("007,3,4\n012,5,6\n", ("007", "012"), None, [[3, 4], [5, 6]]),
        ("Заказ,焊接\nΩ-1,3\n订单,5\n", ("Ω-1", "订单"), ("焊接",), [[3], [5]]),
        ("No.,Product,Cut\n1,x,3\n2,y,5\n", ("x", "y"), ("Cut",), [[3], [5]]),
        (
            "Job,Order picking,Date stamp,Label\nA,3,4,9\n",
            ("A",),
            ("Order picking", "Date stamp", "Label"),
            [[3, 4, 9]],
        ),
        ("Job,Cut\nTotal Care,3\nB,5\n", ("Total Care", "B"), ("Cut",), [[3], [5]]),
        (",J1,J2,J3\nCut,3,4,9\n", ("J1", "J2", "J3"), ("Cut",), [[3], [4], [9]]),
        ("M1,3,4\nM2,5,6\n", None, ("M1", "M2"), [[3, 5], [4, 6]]),
        ("Station,1001,1002\nCut,3,4\n", ("1001", "1002"), ("Cut",), [[3], [4]]),
        ("job,machine,time\n1,1,3\n1,2,4\n2,1,5\n2,2,6\n", ("1", "2"), ("1", "2"), [[3, 4], [5, 6]]),
    ],
)
def test_names_and_layouts(read, text, jobs, machines, times):
    assert shop(read(text)) == (jobs, machines, times)


@pytest.mark.parametrize(
    ("text", "options", "times", "unit"),
    [
        ("Job,a,b\nx,1:30:05,26:00:00.5\n", {}, [[5405, 93600.5]], "h:mm:ss"),
        ("Job,a,b\nx,1:30,0\n", {}, [[5400, 0]], "h:mm:ss"),
        ("Job,a,b\nx,0:01:00,2\n", {"time_unit": "minutes"}, [[60, 120]], "h:mm:ss"),
        ("Job,Mix (min),Bake [h]\nx,20,1.5\n", {}, [[20, 90]], "minutes"),
        ("Job,Mix,Bake\n,s,h\nx,20,1\n", {}, [[20, 3600]], "seconds"),
        ("Job,Mix,Bake\nx,20 Min,2h\n", {}, [[20, 120]], "minutes"),
        ("All times in hours\nJob,Mix\nx,2\n", {}, [[2]], "hours"),
        ("Job,Line S,d,Second\nx,1,5,3\n", {}, [[1, 5, 3]], None),
        ('Job,a,b\nx,"1,200.5","1,200"\n', {}, [[1200.5, 1200]], None),
        ("Job;a;b\nx;1.200;1\xa0200,5\n", {}, [[1200, 1200.5]], None),
        ("Job,a,b\nx,1.200,10/3\n", {}, [[1.2, 3.333333]], None),
        ("Job,a,b\nx,,-\ny,1,2\n", {"blank_as_zero": True}, [[0, 0], [1, 2]], None),
    ],
)
def test_times_and_units(read, text, options, times, unit):
    instance = read(text, **options)
    assert (values(instance), instance.time_unit) == (times, unit)


@pytest.mark.parametrize(
    ("text", "cause", "options", "times"),
    [
        ("1,3,4\n2,5,6\n3,2,1\n", "counts up.*--job-column", {"job_column": 1}, [[3, 4], [5, 6], [2, 1]]),
        ("1,3\n2,5\n3,2\n", "--keep", {"keep": "column 1"}, [[1, 3], [2, 5], [3, 2]]),
        ("Ticket,Cut\n48213,3\n10234,5\n", "order numbers", {"job_column": "ticket"}, [[3], [5]]),
        ("Ticket,Cut\n104,63\n101,55\n", "order numbers", {"job_column": "ticket"}, [[63], [55]]),
        ("Job,Ticket,Cut\nA,4711,3\nB,4702,5\n", "order numbers", {"ignore": ["Ticket"]}, [[3], [5]]),
        (with_column("Wanted", 46450, 46451, 46450), "dates.*--ignore Wanted", {"ignore": "wanted"}, TIMES),
        (with_column("Wanted", "4/3", "5/3", "15/3"), "like dates", {"ignore": "wanted"}, TIMES),
        (with_column("Hours", 1, 1, 2), "not named after a machine", {"ignore": "hours"}, TIMES),
        (with_column("All", 17.5, 20.25, 16), "sum of the others", {"ignore": "All"}, TIMES),
        (CSV + "All,20.5,19.25,14\n", 'sums of the others.*--ignore "row 5"', {"ignore": "row 5"}, TIMES),
        (CSV + "All,20.5,19.25,14\n", "--keep", {"keep": "All"}, [*TIMES, [20.5, 19.25, 14]]),
        ("Job;Cut\nA;1.200\n", "1200 or 1.2.*--decimal", {"decimal": "comma"}, [[1200]]),
        ('Job,Cut\nA,"1,200"\n', "1200 or 1.2.*--decimal", {"decimal": "comma"}, [[1.2]]),
        ("Job,a,b\nA,0:01:00,2\n", "b has no unit.*--time-unit", {"time_unit": "seconds"}, [[60, 2]]),
        ("1,2,3,4\n5,9,4,7\n", "first row counts up.*--header 1", {"header": 1}, [[5, 9, 4, 7]]),
        ("Job,Cut,Slot\nA,5,1\nB,9,2\nC,4,3\nD,4,4\n", "Slot counts up", {"ignore": "Slot"}, [[5], [9], [4], [4]]),
        (with_column("Setup time", 1, 2, 2), "Setup time holds.*--setup", {"ignore": "Setup time"}, TIMES),
        ("Widget,Cut,20\nA,3,4\n", "--header", {"header": 1}, [[3, 4]]),
        ("Job,Qty,Pieces,Cut\nA,2,50,3\n", "--quantity-column", {"quantity_column": "Qty"}, [[3], [3]]),
        ("1,1,5\n1,2,6\n2,1,7\n2,2,8\n3,1,9\n3,2,4\n", "--layout long", {"layout": "long"}, [[5, 6], [7, 8], [9, 4]]),
        ("job,machine,time\nA,x,1\nA,y,2\nB,y,3\nB,x,4\n", "--machines", {"machines": "y,x"}, [[2, 1], [3, 4]]),
        ("job,machine,time\nA,x,1\nA,y,2\nB,y,3\n", "'B' on 'x'", {"blank_as_zero": True}, [[1, 2], [0, 3]]),
    ],
)
def test_what_is_unclear_names_the_flag_that_settles_it(read, text, cause, options, times):
    with pytest.raises(InputError, match=cause):
        read(text)
    assert values(read(text, **options)) == times


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Job,Cut,Weld\nA,3,abc\n", "Weld (no numbers)"),
        (CSV.encode("cp1252"), "--encoding"),
    ],
)
def test_what_the_user_should_check_is_a_warning(read, caplog, text, warning):
    read(text)
    assert any(warning in record.message for record in caplog.records if record.levelname == "WARNING")


@pytest.mark.parametrize(
    ("text", "notice"),
    [("Job,a\nx,1:30\n", "hours and minutes"), ("Job;a\nx;1,200\n", "--decimal point"), ("3,4\n", "--layout")],
)
def test_what_follows_from_the_usual_notation_is_a_notice(read, caplog, text, notice):
    read(text)
    assert notice in caplog.text
    assert not warnings_in(caplog)


def test_flags_choose_and_order(read):
    assert shop(read(CSV, machines=["paint", "Cut"], ignore="Müller")) == (
        ("007", "A-12"),
        ("Paint", "Cut"),
        [[3, 10.5], [2, 6]],
    )
    assert shop(read(TURNED.replace("Machine", "x"), layout="machine-rows")) == SHOP
    assert read(with_column("Release", 1, 2, 2), keep="Release").machines == (*MACHINES, "Release")
    assert read("Job,Cut\nЖюли,1\n".encode("cp1251"), encoding="cp1251").jobs == ("Жюли",)


@pytest.mark.parametrize(
    "text",
    [with_column("QTY", 2, 0, "1.0"), TURNED + "Quantity,2,0,1\n", with_column("Qty", *"222000111", text=LONG)],
)
def test_a_quantity_repeats_a_job(read, caplog, text):
    assert shop(read(text)) == (("007 #1", "007 #2", "A-12"), MACHINES, [TIMES[0], TIMES[0], TIMES[2]])
    assert "Müller (a quantity of 0)" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CSV.replace("7.25", ""), r"row 3, column 3 \(Weld\) is blank.*--blank-as-zero"),
        (CSV.replace("7.25", "-2"), r"row 3, column 3 \(Weld\) is negative"),
        (CSV.replace("7.25", "soon"), r"row 3, column 3 \(Weld\) is 'soon'"),
        (CSV.replace("7.25", "NaN"), r"row 3, column 3 \(Weld\) is 'NaN'"),
        (CSV.replace("7.25", "1e999"), r"row 3, column 3 \(Weld\) is past the limit"),
        (CSV.replace("7.25", '"7,25"'), "row 3, column 3.*decimal point"),
        (CSV.replace(",7.25", ""), "row 3, column 4.*shorter"),
        (CSV.replace("7.25", "7,25"), "row 3, column 5 holds '9'"),
        (CSV.replace("10.5,4,3", ",,"), "row 2, column 2"),
        (CSV.replace("6,8,2", "n/a,n/a,n/a"), "row 4, column 2"),
        (CSV.replace("Müller", "007"), "'007' is repeated: in row 2, column 1 .* row 3, column 1"),
        (CSV.replace("Paint", "Cut"), "'Cut' is repeated: in column 2 and in column 4"),
        (CSV.replace("Müller", ""), "name of the job in row 3, column 1 .* is blank"),
        (CSV.replace("Müller", '"Müller'), "quotation mark in row 3, column 1"),
        ("3,4\n5,6,7\n8,9\n", "row 2, column 3 holds '7'"),
        ("x,2\n3,4\n", "row 1, column 1 is 'x'"),
        ("Job,M1,M2\nA,3,\nB,4,\n", "row 2, column 3"),
        ("Job,Cut (h),Weld (h)\nA,3,abc\n", "row 2, column 3"),
        (with_column("Oven", "#REF!", "#REF!", "#REF!"), "row 2, column 5"),
        (with_column("Qty", 1, 1.5, 1), "quantity in row 3, column 5"),
        (TURNED.replace("7.25", "x"), r"row 3 \(Weld\), column 3"),
        (LONG + "007,Cut,1\n", "repeated: in row 2 and in row 11"),
        (LONG.replace("7.25", "-1"), "row 6, column 3"),
        (HEADER, "no row of times"),
        (" \n", "empty"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "xls"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_faults_are_refused_by_row_and_column(read, text, message):
    with pytest.raises(InputError, match=rf"sheet\.csv: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    "options",
    [{"ignore": "Oven"}, {"job_column": "Oven"}, {"machines": "Oven"}, {"sheet": 1}, {"pick": 2}, {"encoding": "x"}],
)
def test_a_flag_that_matches_nothing_is_refused(read, options):
    with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
        read(CSV, **options)


def test_standard_input_and_open_files(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CSV.encode("utf-16"))))
    assert shop(load("-")) == shop(load(io.StringIO(CSV))) == SHOP


def test_a_missing_file_gets_a_hint(read, tmp_path):
    read(CSV)
    for source, hint in (
        (tmp_path / "shet.csv", "Did you mean .*sheet.csv"),
        ("ta999", "ta051"),
        (tmp_path, "Cannot read"),
    ):
        with pytest.raises(InputError, match=hint):
            load(source)


def test_a_row_may_be_kept_in_a_week_in_which_nothing_speaks_against_it(read):
    assert shop(read(CSV, keep="Müller")) == SHOP
