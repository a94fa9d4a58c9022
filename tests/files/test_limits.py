"""Input that is too large, and input that is mangled at random."""

import json
import random
import re
import tracemalloc
from contextlib import suppress
from functools import partialmethod
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd
import pytest

from blockshop import InputError, evaluate, load
from blockshop.files.formats import workbook
from blockshop.files.table import Table
from blockshop.instances.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES
from tests.files.formats.test_benchmarks import LITERATURE
from tests.files.formats.test_formats import RECORDS, edited
from tests.files.formats.test_model_data import CLEAR
from tests.files.formats.test_prose import TABLES
from tests.files.samples import ROWS, xlsx
from tests.files.test_tables import SAME_SHOP


def workbook_that_unpacks():
    with ZipFile(result := BytesIO(xlsx(ROWS)), "a", ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/padding.xml", b" " * MAX_UNPACKED_BYTES)
    return result.getvalue()


TOO_LARGE = {
    "claimed jobs": lambda: "1000000000 5\n1 2 3 4 5\n",
    "claimed jobs on two machines": lambda: "1000000000 2\n1 2\n3 4\n",
    "claimed jobs alone": lambda: "1000000000 1000000000\n",
    "claimed on two lines": lambda: "1000000000\n2\n1 2\n",
    "quantities": lambda: "Job,Qty,Cut\n" + "".join(f"J{job},100000,1\n" for job in range(1000)),
    "rows": lambda: "1\n" * 1_100_000,
    "machines": lambda: "7," * 1001,
    "columns": lambda: "7," * 200_000,
    "one long row among many": lambda: "1,2\n" * 5000 + "3," * 5000,
    "sparse long table": lambda: "job,machine,time\n" + "".join(f"J{k},M{k},1\n" for k in range(5000)),
    "sparse records": lambda: json.dumps([{f"M{k}": 1} for k in range(5000)]),
    "unpacked workbook": workbook_that_unpacks,
}


@pytest.mark.parametrize("case", TOO_LARGE)
def test_too_much_is_refused_before_it_is_allocated(read, case):
    content = TOO_LARGE[case]()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="more than the limit"):
            read(content, "a.txt")
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()


def sheet_of(rows, columns):
    return [["Job", *(f"M{k}" for k in range(columns))], *([f"J{job}", *[7] * columns] for job in range(rows))]


def as_csv(rows):
    return "\n".join(",".join(map(str, row)) for row in rows).encode()


def as_xlsx(rows):
    """Without the rows' numbers, which a workbook need not hold, since openpyxl would take seconds."""
    row = b"<row ><c><v>%d</v></c><c><v>7</v></c></row>"
    more = b"".join(row % job for job in range(len(rows) - 2))
    return edited(xlsx(rows[:2]), b"</sheetData>", more + b"</sheetData>")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (lambda: BytesIO(as_csv(sheet_of(100_001, 3))), "100,001 jobs"),
        (lambda: BytesIO(b"Job,Cut\n" + b"".join(b"J%d,7\n" % job for job in range(120_000))), "first 110,000 rows"),
        pytest.param(lambda: BytesIO(as_csv(sheet_of(5_001, 1_000))), "5,001,000 operations", marks=pytest.mark.slow),
        (lambda: BytesIO(as_csv(sheet_of(500, 1_001))), "1,001 machines"),
        (lambda: BytesIO(xlsx(sheet_of(21, 1_001))), "1,001 machines"),
        (lambda: BytesIO(as_csv(zip(*sheet_of(100_001, 3), strict=True)).replace(b"Job", b"Machine")), "100,001 jobs"),
        (lambda: BytesIO(as_xlsx(sheet_of(100_001, 1))), "100,001 rows.*--layout long"),
        (lambda: BytesIO(json.dumps(sheet_of(100_001, 3)).encode()), "100,001 jobs"),
        (lambda: BytesIO(json.dumps({"times": [[7] * 1_001] * 500}).encode()), "1,001 machines"),
        (
            lambda: BytesIO(as_csv([["job", "machine", "time"], *([j, "Cut", 7] for j in range(101_000))])),
            r"10\d,\d+ jobs",
        ),
        (lambda: pd.DataFrame([[7, 7, 7]] * 100_001), "100,001 jobs"),
    ],
)
def test_a_table_past_the_limits_is_refused_from_a_sample(monkeypatch, source, message):
    sizes = []
    monkeypatch.setattr(Table, "__init__", partialmethod(noting_size, sizes))
    with pytest.raises(InputError, match=message):
        load(source())
    assert max(sizes, default=0) < 150_000


def test_a_workbook_is_refused_before_its_cells_are_parsed(monkeypatch):
    monkeypatch.setattr(workbook, "MAX_JOBS", 20)
    rows = [["Job", "Machine", "Time"], *([f"J{job}", machine, 7] for job in range(7) for machine in "abc")]
    assert load(BytesIO(xlsx(rows[:-3]))).n == 6
    assert load(BytesIO(xlsx(rows)), layout="long").n == 7
    monkeypatch.delattr(workbook, "load_workbook")
    with pytest.raises(InputError, match=r"21 rows of numbers.*--layout long"):
        load(BytesIO(xlsx(rows)))


def noting_size(table, sizes, rows, columns):
    table.rows, table.columns = rows, columns
    sizes.append(len(rows) * len(columns))


@pytest.mark.slow
def test_a_table_at_the_limits_is_read():
    rows = [["Week 12"], *sheet_of(100_000, 1), ["Total", 700_000], [], ["Checked"]]
    assert load(BytesIO(as_csv(rows))).n == 100_000
    assert load(BytesIO(as_csv([*row, "a remark"] for row in sheet_of(150, 1_000)))).m == 1_000


def test_a_large_file_is_not_opened(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="100,000,001 bytes"):
        load(tmp_path / "a.csv")


SPLINTERS = (
    *("", " ", "\n", "\n\n", "\t", ",", ";", '"', "|", "\0", "-", "0", "1", "2", "-1", "007", "1e999", "1e-999", "1/0"),
    *("9" * 5000, "1,200", "1.200", "1:30", "5 min", "²", "٣", "\uffff", "nan", "#REF!", "=1", "[", "]", "{}", "[]"),
    *("null", '"\\ud800"', "Total", "Qty", "Job", "Machine", "Step", "Time", "Due", "(h)", "M1", "J1", "min"),
    *(
        "#",
        "# ",
        "//",
        "/*",
        "%",
        ":",
        ":=",
        "=",
        "(",
        ")",
        "{",
        "..",
        "param ",
        "n = 0;",
        "(ms)",
        "(mm:ss)",
        "P1D",
        "5m",
    ),
)
OPTIONS = (
    *[{}] * 8,
    *({"layout": layout} for layout in ("job-rows", "machine-rows", "long")),
    *({"header": row} for row in (0, 2, 4)),
    *(
        {flag: name}
        for flag in ("ignore", "keep", "machines", "job_column", "quantity_column")
        for name in ("Cut", "1")
    ),
    *({"blank_as_zero": True}, {"pick": 1}, {"decimal": "comma"}),
)
TEXTS = (
    *(text for text in SAME_SHOP.values() if isinstance(text, str)),
    *CLEAR.values(),
    *(f"# a comment\n{text}" for text in TABLES.values()),
    "Lp.,Job,Cut (mm:ss),Weld,Unit\n1,A,9:31,2h 5m,h\n2,B,1900-01-01 03:00:00,PT5M,min\n",
    "3\n2\n77\n0\n9\n1 2\n1\n9\n3 4\n2\n9\n5 6\n3 2\n1 2 3\n4 5 6\n",
    *(text[:400] for text in LITERATURE.values()),
    *(
        "3 2\n0 1 1 2\n0 3 1 4\n0 5 1 6\n",
        "2\n2\n1 2\n3 4\n",
        "3 2\n1 2 3\n4 5 6\n",
        "4,5\n6,7\n",
        "Job,Qty,Cut\nA,2,3\n",
    ),
    *map(json.dumps, (ROWS, RECORDS, {"jobs": ["a"], "machines": 2, "times": [[1, 2]]}, {"a": [1, 2], "b": [3, 4]})),
    '{"format": "blockshop-instance", "version": 1, "jobs": ["a"], "unit": "1/2", "ticks": [[1, 2]]}',
)


def mangled(text, chance):
    pieces = re.findall(r"[\w.]+|\W", text)
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(pieces) + 1)
        pieces[at : at + chance.choice((0, 1, 1, 1, 2, 9, 99))] = [chance.choice((*SPLINTERS, *pieces[:20]))]
    return "".join(pieces)


def is_read(content, options):
    """Anything but an instance that works or an InputError fails the test."""
    with suppress(InputError):
        instance = load(BytesIO(content), **options)
        assert evaluate(instance, range(instance.n)).makespan >= 0
        return True
    return False


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))])
def test_mangled_text_is_read_or_refused(seed):
    chance = random.Random(seed)
    cases = [(mangled(chance.choice(TEXTS), chance).encode(), chance.choice(OPTIONS)) for _ in range(1500)]
    assert 100 < sum(is_read(*case) for case in cases) < 1400


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_mangled_workbooks_are_read_or_refused(seed):
    def dress(sheet):
        sheet.merge_cells("A6:B6")
        sheet.row_dimensions[3].hidden = sheet.column_dimensions["A"].hidden = True

    chance, book = random.Random(seed), xlsx(ROWS, dress)
    sheet = ZipFile(BytesIO(book)).read("xl/worksheets/sheet1.xml")
    fields = [found.span() for found in re.finditer(rb'(?<=")[\w:]+(?=")|(?<=>)[^<]+', sheet)]
    splinters = (*SPLINTERS, "A1", "A:A", "1:1", "A0", "ZZZ9", "B2:A1", "A1:D4", "b", "d", "e", "s", "str", "99999")
    outcomes = []
    for _ in range(200):
        start, end = chance.choice(fields)
        changed = sheet[:start] + chance.choice(splinters).encode() + sheet[end:]
        outcomes.append(is_read(edited(book, sheet, changed), {}))
    assert 20 < sum(outcomes) < 190
