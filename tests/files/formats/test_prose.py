"""Comments and titles, which stand among the times and are none."""

import pytest

from blockshop import InputError
from tests.files.samples import values, warnings_in, xlsx

TIMES = [[18, 60, 48], [32, 16, 30], [40, 52, 26], [23, 37, 61]]
JOB_ROWS = "18 60 48\n32 16 30\n40 52 26\n23 37 61\n"
MACHINE_ROWS = "18 32 40 23\n60 16 52 37\n48 30 26 61\n"
NAMED = "Gate 18 60 48\nRail 32 16 30\nPost 40 52 26\nHinge 23 37 61\n"


def labelled(label, rows=MACHINE_ROWS, gap=" "):
    return "".join(f"{label.format(k)} {row.replace(' ', gap)}\n" for k, row in enumerate(rows.splitlines(), 1))


TABLES = {
    "M1:": labelled("M{}:"),
    "M1": labelled("M{}"),
    "Machine 1:": labelled("Machine {}:"),
    "Station 1": labelled("Station {}"),
    "M1: and commas": labelled("M{}:", gap=", "),
    "M1: and tabs": labelled("M{}:", gap="\t"),
    "Job 1:": labelled("Job {}:", JOB_ROWS),
    "bare": JOB_ROWS,
    "named": NAMED,
    "header": "Job Cut Weld Paint\n" + NAMED,
    "commas": ("Job Cut Weld Paint\n" + NAMED).replace(" ", ","),
    "sized": "4 3\n" + MACHINE_ROWS,
    "sized on two lines": "4\n3\n" + JOB_ROWS,
}
COMMENTS = [
    "minutes on each station",
    "a line holds one station and then 5 times in the order of the jobs",
    "processing times",
    "job times for each station",
    'made 2027-03-04, by hand, version 2, for line 3, see the 5" pipe',
    "my test data",
    "",
]


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("mark", ["# ", "#", "// ", "% ", "! "])
def test_comments_change_nothing(read, table, mark):
    first, second, third, *rest = TABLES[table].splitlines()
    for comment in (mark + words for words in COMMENTS):
        above = [comment, first, second, third, *rest]
        everywhere = [comment, "", comment, first, second, comment, third, *rest, comment]
        for lines in (above, everywhere):
            assert values(read("\n".join(lines), "a.txt")) == TIMES, lines


@pytest.mark.parametrize("table", TABLES)
def test_comments_in_a_block_and_after_the_numbers(read, table):
    *lines, last = TABLES[table].splitlines()
    assert values(read("\n".join(["/* line 3", "   1 2 3 */", *lines, f"{last}  # the last of 4"]), "a.txt")) == TIMES


@pytest.mark.parametrize("table", ["M1:", "bare", "named", "header"])
@pytest.mark.parametrize("title", [*COMMENTS[:2], "Processing times for each job", "Data:", "Times in minutes"])
def test_a_title_between_spaces_is_no_header(read, table, title):
    instance = read(f"{title}\n{TABLES[table]}", "a.txt")
    assert values(instance) == TIMES
    assert instance.machines in (None, ("M1:", "M2:", "M3:"), ("Cut", "Weld", "Paint"))


@pytest.mark.parametrize(
    ("text", "jobs", "machines"),
    [
        ("# M1 M2\n3 4\n5 6\n", None, ("M1", "M2")),
        ("# Job Cut Weld\nA 3 4\nB 5 6\n", ("A", "B"), ("Cut", "Weld")),
        ("#Job Cut Weld\nA 3 4\nB 5 6\n", ("A", "B"), ("Cut", "Weld")),
        ("# Cut Weld\n1 3 4\n2 5 6\n", ("1", "2"), ("Cut", "Weld")),
        ("#,Cut,Weld\n7,3,4\n9,5,6\n", ("7", "9"), ("Cut", "Weld")),
        ("# job,cut,weld\n# a remark\nA,3,4\nB,5,6\n", ("A", "B"), ("cut", "weld")),
        ("Order,Cut,Weld\n#1001,3,4\n#1002,5,6\n", ("#1001", "#1002"), ("Cut", "Weld")),
        ("Week 12\n#,Note,Cut,Weld\n#A,x,3,4\n#B,y,5,6\n\nBest = 9\n", ("#A", "#B"), ("Cut", "Weld")),
        ("Week 12\nOrder Cut Weld\n#1001 3 4\n#1002 5 6\n", ("#1001", "#1002"), ("Cut", "Weld")),
        ("Order,Cut,Weld\n#1001,3,4\nA #2,5,6\n", ("#1001", "A #2"), ("Cut", "Weld")),
        ('Job,Cut,Weld\n"A\n# b",3,4\nLot 5 # 2,5,6\n', ("A\n# b", "Lot 5 # 2"), ("Cut", "Weld")),
        ("Job,Cut,Weld\nA,3,4\n# C,9,9\nB,5,6\n", ("A", "B"), ("Cut", "Weld")),
        ("Job Machine 1 Machine 2\nA 3 4\nB 5 6\n", ("A", "B"), ("Machine 1", "Machine 2")),
    ],
)
def test_a_mark_may_belong_to_a_header_or_a_name(read, text, jobs, machines):
    instance = read(text, "a.txt")
    assert (instance.jobs, instance.machines, values(instance)) == (jobs, machines, [[3, 4], [5, 6]])


def test_a_row_that_may_be_commented_out_is_refused(read, caplog):
    text = "Job,Cut\nA,3\n#B,4\n"
    with pytest.raises(InputError, match=r'could be commented out.*--keep "row 3".*--ignore "row 3"'):
        read(text)
    assert read(text, keep="#B").jobs == read(xlsx([["Job", "Cut"], ["A", 3], ["#B", 4]])).jobs == ("A", "#B")
    assert read(text, ignore="#B").jobs == ("A",)
    assert read("Job,Cut\nA,3\n# B,4\n").jobs == ("A",)
    assert "row 3 (commented out)" in warnings_in(caplog)


def test_a_comment_gives_the_unit_and_shifts_no_row_number(read):
    assert read("# times in hours\n" + JOB_ROWS, "a.txt").time_unit == "hours"
    with pytest.raises(InputError, match=r"row 4 \(M2:\), column 2"):
        read("# one\n# two\nM1: 3 4\nM2: x 6\nM3: 1 2\n", "a.txt")


@pytest.mark.parametrize(
    "size",
    [
        "n = 4\nm = 3\n",
        "Jobs: 4\nMachines: 3\n",
        "# 3 machines, 4 jobs\n",
        "4 jobs\n3 machines\n",
        "jobs 4 machines 3\n",
    ],
)
def test_a_size_in_words_tells_the_layout(read, caplog, size):
    for rows in (JOB_ROWS, MACHINE_ROWS, MACHINE_ROWS.replace(" ", ",")):
        assert values(read(size + rows, "a.txt")) == TIMES
        assert not warnings_in(caplog)
