"""Data files of modelling languages, and arrays as programmers write them."""

from pathlib import Path

import pytest

from blockshop import InputError, load
from tests.files.samples import values, warnings_in

TIMES = [[5, 4, 32], [3, 14, 29], [55, 25, 43], [46, 11, 27]]
FLAT = "5, 4, 32, 3, 14, 29, 55, 25, 43, 46, 11, 27"
FLAT_TURNED = "5, 3, 55, 46, 4, 14, 25, 11, 32, 29, 43, 27"
BARS = "[| 5, 4, 32\n | 3, 14, 29\n | 55, 25, 43\n | 46, 11, 27 |]"
TURNED = "[[5, 3, 55, 46], [4, 14, 25, 11], [32, 29, 43, 27]]"
AMPL_ROWS = "1 5 4 32\n2 3 14 29\n3 55 25 43\n4 46 11 27"
AMPL_SETS = "set JOBS := a b c d;\nset MACH := cut weld paint;\n"
ENTRIES = [(job + 1, machine + 1, time) for job, row in enumerate(TIMES) for machine, time in enumerate(row)]

CLEAR = {
    "MiniZinc": f"% 9 9 [1, 2]\nn = 4; m = 3;\np = {BARS}; % done\n",
    "MiniZinc on one line": "n=4;m=3;p=[|5,4,32,|3,14,29,|55,25,43,|46,11,27|];",
    "MiniZinc with due dates": f"n = 4;\nm = 3;\ndue = [90, 80,\n70, 60];\nd = {BARS};\n",
    "MiniZinc model": f"int: n = 4;\nint: m = 3;\narray[1..n, 1..m] of int: p =\n{BARS};\nsolve minimize end;\n",
    "array2d": f"n_jobs = 4;\nn_machines = 3;\nduration = array2d(1..n_jobs, 1..n_machines, [{FLAT}]);\n",
    "array2d of enums": f"JOB = {{A, B, C, D}};\nMACH = {{X, Y, Z}};\np = array2d(MACH, JOB, [{FLAT_TURNED}]);\n",
    "array2d of numbers": f"jobs = 4;\np = array2d(0..3, 0..2,\n[{FLAT}]);\n",
    "OPL": f"/* 1 2\n3 4 */\nnbJobs = 4; // orders\nnbMchs = 3;\nOpDurations = {TURNED};\n",
    "OPL with spaces": "nbJobs = 4;\nnbMchs = 3;\np = [[5 4 32]\n[3 14 29]\n[55 25 43]\n[46 11 27]];\n",
    "OPL with names": 'Jobs = {"a","b","c","d"};\n'
    'p = #["a": [5,4,32], "b": [3,14,29], "c": [55,25,43], "d": [46,11,27]]#;',
    "OPL with a route": f"n = 4; m = 3;\nmc = [[1,2,3],[1,2,3],[1,2,3],[1,2,3]];\npt = {TIMES};\n",
    "Mosel": "(! two\nlines !)\nNJ: 4\nNM: 3\n'DUR': [5 3 55 46 ! cut\n 4 14 25 11\n 32 29 43 27]\n",
    "AMPL": f"data;\nparam n := 4; # jobs\nparam m := 3;\nparam p : 1 2 3 :=\n{AMPL_ROWS}\n;\nend;\n",
    "AMPL turned": AMPL_SETS + "param t (tr): a b c d :=\ncut 5 3 55 46\nweld 4 14 25 11\npaint 32 29 43 27;\n",
    "AMPL in blocks": AMPL_SETS
    + "param t default 0 :=\n: paint cut := a 32 5 b 29 3 c 43 55 d 27 46\n: weld := a 4 b 14 c 25 d 11;\n",
    "AMPL list": "param n := 4;\nparam p :=\n" + "".join("{} {} {}\n".format(*entry) for entry in ENTRIES) + ";",
    "AMPL indexed": "param n := 4;\nparam p := " + " ".join("[{},{}] {}".format(*entry) for entry in ENTRIES) + ";",
    "GAMS": "* a shop\nset item / 1*4 /;\nTable proctime(mach,item) 'minutes'\n"
    "       1  2  3  4\ncut    5  3 55 46\nweld   4 14 25 11\npaint 32 29 43 27;\n",
    "LINGO": "DATA:\nN = 4;\nP = 5 4 32\n 3 14 29\n 55 25 43\n 46 11 27;\nENDDATA\n",
    "C": "int p[JOBS][MACHINES] = {{5,4,32},{3,14,29},{55,25,43},{46,11,27}};",
    "Python": f"num_jobs = 4\ntimes = np.array({TURNED})\n",
    "named blocks": "jobs = 4\nmachines = 3\n\ntimes =\n5 3 55 46\n4 14 25 11\n32 29 43 27\n\ndue = 90 80 70 60\n",
}
UNCLEAR = {
    "no counts": f"p = {BARS};",
    "no name": BARS,
    "MATLAB": "p = [5 4 32; 3 14 29; 55 25 43; 46 11 27];",
    "tuples": f"p = {[tuple(row) for row in TIMES]}",
    "flat": f"n = 4; m = 3; p = [{FLAT}];",
    "flat and wrapped": "n = 4; m = 3; p = [5, 4, 32, 3, 14, 29,\n55, 25, 43, 46, 11, 27];",
}


@pytest.mark.parametrize("form", CLEAR)
def test_the_times_are_found(read, caplog, form):
    instance = read(CLEAR[form], "a.dat")
    assert values(instance) == TIMES
    assert instance.due.tolist() == [90, 80, 70, 60] if "due" in CLEAR[form] else instance.due is None
    assert not warnings_in(caplog)


@pytest.mark.parametrize("form", UNCLEAR)
def test_rows_that_could_be_jobs_or_machines_need_the_layout(read, form):
    with pytest.raises(InputError, match="--layout job-rows or --layout machine-rows"):
        read(UNCLEAR[form], "a.dat")
    assert values(read(UNCLEAR[form], "a.dat", layout="job-rows")) == TIMES


@pytest.mark.parametrize(
    ("name", "declaration"),
    [
        ("setup", "setup = [[[0,1],[1,0]],[[0,2],[2,0]]];"),
        ("r", "r = [0, 5, 5, 9];"),
        ("due", "param due := a 9 b 8 c 7 d 6;"),
        ("factories", "f = 2;"),
    ],
)
def test_numbers_that_are_left_over_are_refused(read, name, declaration):
    text = f"n = 4; m = 3;\n{declaration}\nproc_time = {TURNED};\n"
    with pytest.raises(InputError, match=f"--ignore {name}"):
        read(text, "a.dat")
    assert values(read(text, "a.dat", ignore=name)) == TIMES


def test_named_blocks_of_setups_are_read(read):
    instance = load(Path(__file__).parents[1] / "faults/blocks.txt")
    assert values(instance) == [[5, 3], [2, 4], [4, 1]]
    assert instance.setups.tolist() == [[[0, 1, 2], [3, 0, 1], [2, 2, 0]], [[0, 2, 2], [1, 0, 1], [3, 1, 0]]]
    assert read("n = 2\nm = 1\nSetups =\n0 7\n9 0\np =\n4\n5\n", "a.txt").setups.tolist() == [[[0, 7], [9, 0]]]


def test_names_and_units_are_read(read):
    instance = read(CLEAR["AMPL in blocks"].replace("param t", "param minutes"), "a.dat")
    assert (instance.jobs, instance.machines) == (("a", "b", "c", "d"), ("cut", "weld", "paint"))
    assert instance.time_unit == "minutes"


def test_flags_settle_the_layout_and_the_array(read):
    assert values(read(f"n = 4; m = 3; p = [{FLAT_TURNED}];", "a.dzn", layout="machine-rows")) == TIMES
    two = f"a = [[1, 2], [3, 4]];\nb = {BARS};"
    with pytest.raises(InputError, match=r"2 tables.*--pick.*a, b"):
        read(two, "a.dat")
    assert values(read(two, "a.dat", pick="b", ignore="a", layout="job-rows")) == TIMES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Ops = [[<0,5>, <1,4>], [<1,3>, <0,14>]];", "modelling language.*'Ops' is no full table"),
        ("DUR: [(1 1) 5 4 32\n(2 1) 3 14 29]", "modelling language.*'DUR' is no full table"),
        ("p = [| A: B: | 5, 4 | 3, 14 |];", "modelling language.*'p' is no full table"),
        ("param p := [1,*] 1 5 2 4 [2,*] 1 3 2 14;", "modelling language.*'p' is no full table"),
        ("param: cut weld :=\na 5 4\nb 3 14;", "modelling language"),
        ("table p(j,m)\n  a b\nx 1 2\ny   3;", "modelling language"),
        (f"p = [{FLAT}];", "modelling language, with no table of times"),
        (f"n = 5; m = 3; p = {BARS};", "declares 5 jobs and 3 machines.*4 rows of 3"),
        ("p = [| 1, 2 | 3 |];", "Row 2 of 'p' has 1 times"),
        ("n = 2; m = 3; p = [| 1, 2, 3 | 3, x, 4 |];", "row 2, column 2 of 'p' is 'x'"),
        ("p = [| 1, 2 | 3, 4", "never closed"),
        ("param p: M1 M2 :=\n1 5 .\n2 3 4;", "row 1, column 2 of 'p' is blank.*--blank-as-zero"),
        ("n = 3; mc = [[0,1],[1,0],[0,1]]; pt = [[5,4],[3,14],[2,2]];", "different orders"),
        ("n = 2; cut = [5, 3]; rank = [2, 1];", "no table of times"),
    ],
)
def test_what_cannot_be_read_is_refused_by_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, "a.dat")


@pytest.mark.parametrize("text", [f"p = {TURNED};", "(5, 4, 32),\n(3, 14, 29),", "p <- c(5, 4, 32)", "5, 4 |\n3, 14 |"])
def test_an_array_that_is_taken_for_a_table_loses_no_column(read, text):
    with pytest.raises(InputError, match="which is not a number"):
        read(text, "a.csv")


def test_a_list_in_a_remark_makes_no_data_file(read):
    rows = "".join(" ".join(map(str, row)) + "\n" for row in TIMES)
    assert values(read(f"4 3\n{rows}best sequence = [2, 1, 4, 3]\n", "a.txt")) == TIMES


def test_a_quoted_name_keeps_its_spaces_and_commas(read):
    text = 'Jobs = {"door, left", "door, right"};\np = [[5, 4, 32], [3, 14, 29]];\n'
    assert read(text, "a.dat").jobs == ("door, left", "door, right")


def test_an_array_has_no_row_for_each_operation(read):
    with pytest.raises(InputError, match="--layout does not apply"):
        read(CLEAR["MiniZinc"], "a.dzn", layout="long")


def test_a_list_on_even_lines_is_not_taken_for_the_times(read):
    instance = read(f"m = 3;\ndue = [90, 80,\n70, 60];\nwork = {BARS};\n", "a.dzn")
    assert (values(instance), instance.due.tolist()) == (TIMES, [90, 80, 70, 60])


def test_its_points_are_decimal_whatever_mark_the_flags_have(read):
    text = "n = 2; m = 1; p = [| 1.500 | 2 |]; colour = [1, 2];"
    for options in ({}, {"decimal": "comma"}):
        instance = read(text, "a.dzn", family="colour", changeover="0,5", **options)
        assert (values(instance), instance.setups.max() * instance.unit) == ([[1.5], [2]], 0.5)
