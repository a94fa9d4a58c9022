"""The files of the literature. All numbers are generated; only the layouts are those of the published files."""

import numpy as np
import pytest

from blockshop import InputError, generate, load
from blockshop.instances import benchmarks
from tests.files.samples import values, warnings_in

LONG = generate(24, 3).times
SHORT = generate(6, 3).times


def lines(rows):
    return "".join(" " + " ".join(map(str, row)) + "\r\n" for row in rows)


def tabbed(rows):
    """As in the files of Naderi, Ruiz and Roshanaei, with a tab after each number."""
    return "".join("".join(f"{number}\t" for number in row) + "\n" for row in rows)


def pairs(times, first=0):
    return lines([number for pair in enumerate(row, first) for number in pair] for row in times)


def with_due_dates(times, record):
    return "".join(record.format(job=job, due=100 + 7 * job, times=lines([row])) for job, row in enumerate(times))


TA001 = load("ta001").times
TAILLARD = (
    "number of jobs, number of machines, initial seed, upper bound and lower bound :\n 20 5 873654221 1278 1232\n"
)
LITERATURE = {
    "VRF": "20  5\n" + pairs(TA001),
    "pairs from 1": "20 5\n" + pairs(TA001, first=1),
    "Taillard": f"{TAILLARD}processing times :\n{lines(TA001.T)}",
    "Taillard without prose": f"20 5 873654221 1278 1232\n{lines(TA001.T)}",
    "Taillard with the header below": f"{lines(TA001.T)}\n{TAILLARD}",
    "Taillard's header above job rows": f"{TAILLARD}processing times :\n{lines(TA001)}",
    "machine rows": "20 5\n" + lines(TA001.T),
    "job rows": "20 5\n" + lines(TA001),
    "job rows under two lines": "20\n5\n" + tabbed(TA001),
}


@pytest.mark.parametrize("layout", LITERATURE)
def test_layouts_of_the_literature(read, layout):
    instance = read(LITERATURE[layout], "ta001.txt")
    assert instance.times.tolist() == TA001.tolist()
    assert benchmarks.recognise(instance).name == "ta001"


def test_one_instance_is_picked_from_several(read):
    library = "Two made-up shops,\n2 in all.\n" + "".join(
        f" ++++\n instance {name}\n ++++\n A 3x2 shop\n 3 2\n{pairs(times)}"
        for name, times in (("one", TA001[:3, :2]), ("reTwo", TA001[3:6, :2]))
    )
    with pytest.raises(InputError, match=r"2 instances.*--pick.*one, reTwo"):
        read(library, "all.txt")
    for pick in ("RETWO", 2):
        instance = read(library, "all.txt", pick=pick)
        assert (instance.name, instance.times.tolist()) == ("reTwo", TA001[3:6, :2].tolist())
    two = LITERATURE["Taillard"] + f"{TAILLARD}processing times :\n{lines(TA001[::-1].T)}"
    assert read(two, "tai.txt", pick="2").times.tolist() == TA001[::-1].tolist()
    with pytest.raises(InputError, match="lines of times number 0"):
        read(LITERATURE["Taillard"] + TAILLARD, "cut.txt", pick=2)


def test_a_square_needs_its_layout(read):
    square = "3 3\n1 2 3\n4 5 6\n7 8 9\n"
    with pytest.raises(InputError, match="--layout"):
        read(square, "a.txt")
    assert values(read(square, "a.txt", layout="machine-rows")) == [[1, 4, 7], [2, 5, 8], [3, 6, 9]]


def test_a_short_first_row_under_a_header_is_no_size(read):
    assert values(read("Job\tCut\tWeld\n2\t3\t\n7\t5\t9\n", "a.txt", blank_as_zero=True)) == [[3, 0], [5, 9]]


def test_two_machines_without_a_size_are_a_table(read):
    assert values(read("7 4\n5 9\n3 3\n", "a.txt")) == [[7, 4], [5, 9], [3, 3]]
    assert values(read("Cut Weld\n2 2\n5 9\n3 3\n", "a.txt")) == [[2, 2], [5, 9], [3, 3]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("20 5\n" + pairs(TA001[:-1]), "size 20 by 5, but the lines of times number 19"),
        ("3 2\n0 1 1 2\n0 1 1\n0 1 1 2\n", "row 3 has 3 numbers and not 4"),
        ("2 2\n0 1 1 2\n1 1 0 2\n", "row 3 does not list the machines in order"),
        ("2 2\n0 1 1 2\n0 1 1 x\n", "row 3, column 4 is 'x'"),
        ("3 2\n1 2 3\n4 5 -6\n", "row 3, column 3 is negative"),
    ],
)
def test_faults_in_a_benchmark_file(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, "a.txt")


@pytest.mark.parametrize(
    "text",
    [
        "24\n3\n" + lines(LONG),
        "24\n3\n" + lines(LONG.T),
        "3 24\n" + pairs(LONG),
        "3 # machines\n24 # jobs\n" + lines(LONG.T),
        "# machines jobs\n3 24\n" + lines(LONG),
        "number of machines\n3\nnumber of jobs\n24\ntimes\n" + lines(LONG.T),
        "24 3\nprocessing times:\n" + lines(LONG.T),
        "24 3\n" + lines([job + 1, *row] for job, row in enumerate(LONG)),
        "24\n3\n655136496\n" + lines(LONG),
        "24 3\n1\n" + pairs(LONG),
    ],
    ids=lambda text: repr(text[:20]),
)
def test_a_size_that_settles_the_layout(read, caplog, text):
    assert values(read(text, "a.txt")) == LONG.tolist()
    assert not warnings_in(caplog)


@pytest.mark.parametrize("size", ["{} {}\n", "{}\n{}\n", "{}\n\n{}\n\n"])
@pytest.mark.parametrize("rows", [LONG, LONG.T, SHORT, SHORT.T, SHORT[:3]], ids=lambda rows: str(rows.shape))
def test_a_size_with_the_smaller_number_first_needs_the_layout(read, size, rows):
    text = size.format(*sorted(rows.shape)) + lines(rows)
    with pytest.raises(InputError, match=r"could be jobs or machines\. Add --layout job-rows or --layout machine-rows"):
        read(text, "a.txt")
    assert values(read(text, "a.txt", layout="job-rows")) == rows.tolist()
    assert values(read(text, "a.txt", layout="machine-rows")) == rows.T.tolist()


@pytest.mark.parametrize("times", [LONG.T, SHORT[:3]], ids=["few jobs", "square"])
def test_a_named_format_needs_no_layout(read, times):
    n, m = times.shape
    naderi = f"{n}\n{m}\n" + tabbed(times)
    taillard = f"{n} {m} 873654221 1278 1232\n" + lines(times.T)
    for text in (naderi, taillard, f"{n} {m}\n" + pairs(times)):
        assert values(read(text, "a.txt")) == times.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "6\n3\n" + with_due_dates(SHORT, "{due}\n{times}"),
        "6 3 655136496\n" + with_due_dates(SHORT, "{times}{due}\n"),
        "6 3\n" + pairs(SHORT) + with_due_dates(SHORT, "{due}\n"),
        "6 3\n" + lines(SHORT) + with_due_dates(SHORT, "{due} "),
        "6 3\n" + lines(SHORT) + with_due_dates(SHORT, "{due},"),
        "6 3\n" + lines(SHORT) + "due: " + with_due_dates(SHORT, "{due} "),
        "6 3\n" + lines(SHORT.T) + "321\n300\n",
        "6 3 321\n" + lines(SHORT.T),
        "6 3\n" + pairs(SHORT) + "Lags\n" + lines(SHORT[:, :2] + 100),
    ],
    ids=range(9),
)
def test_numbers_that_are_left_over_are_refused(read, text):
    with pytest.raises(InputError, match=r"left over in row \d.*--ignore leftovers"):
        read(text, "a.txt")
    assert values(read(text, "a.txt", ignore="leftovers")) == SHORT.tolist()


def test_due_dates_that_cannot_be_told_from_times_are_refused(read):
    with pytest.raises(InputError, match=r"lines of times number 4.*due dates"):
        read("6 3\n" + lines(SHORT.T) + with_due_dates(SHORT, "{due} "), "a.txt")


@pytest.mark.parametrize("text", ["6 3\n2\n" + pairs(SHORT), "6\n3\n2\n" + tabbed(SHORT), "6 3 2\n" + pairs(SHORT)])
def test_several_factories_are_equal_lines(read, caplog, text):
    assert read(text, "a.txt").times_by_line.tolist() == [SHORT.tolist()] * 2
    assert len(read(text, "a.txt", lines=3).lines) == 3
    assert read(text, "a.txt", ignore="factories").times_by_line.tolist() == [SHORT.tolist()]
    assert "2 factories (as asked)" in caplog.text


def ssd(setups):
    return "SSD\n" + "".join(f"M{machine}\n{lines(table)}" for machine, table in enumerate(setups))


@pytest.mark.parametrize(("n", "m"), [(8, 3), (4, 4), (4, 2), (2, 5)])
def test_the_sections_of_ruiz(read, caplog, n, m):
    _, times, due, setups = parts(n, m)
    weights = range(2, n + 2)
    reldue = "Reldue\n" + lines([-1, *job] for job in zip(due, [-1] * n, weights, strict=True))
    for sections in (ssd(setups) + reldue, reldue + ssd(setups)):
        instance = read(f"{n} {m}\n" + pairs(times) + sections, "a.txt")
        assert instance.times.tolist() == times.tolist()
        assert instance.setups.tolist() == setups.tolist()
        assert (instance.due.tolist(), instance.weights.tolist()) == (due.tolist(), list(weights))
        assert instance.releases is None
        assert not warnings_in(caplog)


def test_releases_and_a_list_of_due_dates(read):
    start = "3 2\n" + pairs(SHORT[:3, :2])
    assert read(start + "RELDUE\n5 90 -1 1\n-1 80 -1 1\n7 70 -1 1\n", "a.txt").releases.tolist() == [5, 0, 7]
    assert read(start + "Duedate\n90\n80\n70", "a.txt").due.tolist() == [90, 80, 70]


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("SSD\nM0\n0 7\n9 0\n", "SSD from row 6 on should have 4 lines of 2 numbers, but the lines number 2"),
        ("Reldue\n-1 8 -1 1\n-1 6\n", "Reldue from row 5 on .* but row 6 has 2 numbers"),
        ("Reldue\n-1 8 -1 1\n-1 6 -1 1\nDDW\n7 9\n5 7\n", "left over in row 8, row 9"),
    ],
)
def test_faulty_sections_are_refused(read, section, message):
    with pytest.raises(InputError, match=message):
        read("2 2\n0 5 1 3\n0 2 1 4\n" + section, "a.txt")


def parts(n, m):
    instance = generate(n, m, tardiness_factor=0.2, due_range=0.6)
    setups = np.random.default_rng(n).integers(0, 50, (m, n, n))
    return f"{n}\n{m}\n", instance.times, instance.due, setups


@pytest.mark.parametrize(("n", "m"), [(8, 3), (7, 7), (4, 9), (3, 2), (5, 1)])
@pytest.mark.parametrize(("has_due", "has_setups"), [(True, False), (False, True), (True, True)])
def test_due_dates_above_the_times_and_setups_below_them(read, caplog, n, m, has_due, has_setups):
    size, times, due, setups = parts(n, m)
    instance = read(
        size + tabbed([due]) * has_due + tabbed(times) + tabbed(setups.reshape(-1, n)) * has_setups, "a.txt"
    )
    assert instance.times.tolist() == times.tolist()
    assert instance.due.tolist() == due.tolist() if has_due else instance.due is None
    assert instance.setups.tolist() == setups.tolist() if has_setups else instance.setups is None
    assert not warnings_in(caplog)


def test_a_line_of_job_numbers_and_a_spare_line_of_times_are_no_due_dates(read):
    size, times, _, _ = parts(8, 3)
    assert read(size + tabbed([range(1, 9), *times]), "a.txt").due is None
    with pytest.raises(InputError, match="lines of times number 8"):
        read("7\n7\n" + tabbed(generate(8, 7).times), "a.txt")


def test_a_second_list_beside_the_due_dates_is_left_over(read):
    size, times, due, _ = parts(8, 3)
    with pytest.raises(InputError, match="left over in row 12"):
        read(size + tabbed([due, *times, due // 100]), "a.txt", objective="tardiness")


def test_faulty_setups_are_refused_by_their_place(read):
    size, times, _, setups = parts(8, 3)
    rows = setups.reshape(-1, 8).tolist()
    faults = {
        "24 lines of 8 numbers, but the lines number 23": rows[:-1],
        "row 34 has 7 numbers": [*rows[:-1], rows[-1][:-1]],
        "setup time in row 34, column 8 is negative": [*rows[:-1], [*rows[-1][:-1], -1]],
    }
    for message, faulty in faults.items():
        with pytest.raises(InputError, match=message):
            read(size + tabbed(times) + tabbed(faulty), "a.txt")


def test_tardiness_finds_due_dates_that_stand_elsewhere(read):
    size, times, due, _ = parts(8, 3)
    below = size + tabbed([*times, due])
    above_each_job = size + "655136496\n" + "".join(tabbed([[job], [due[job]], times[job]]) for job in range(8))
    for text in (below, above_each_job):
        assert read(text, "a.txt", objective="tardiness").due.tolist() == due.tolist()
    assert read(above_each_job, "a.txt").due.tolist() == due.tolist()
    with pytest.raises(InputError, match=r"left over in row 11.*--objective tardiness"):
        read(below, "a.txt")
    numbered = size + "".join(tabbed([[job], times[job]]) for job in range(8))
    for text in (size + tabbed(times), numbered):
        with pytest.raises(InputError, match="Tardiness needs due dates"):
            read(text, "a.txt", objective="tardiness")


FORMS = {
    "one line": lambda times: "{} {}\n".format(*times.shape) + lines(times),
    "two lines": lambda times: "{}\n{}\n".format(*times.shape) + lines(times) + "\n",
    "machine rows": lambda times: "{} {}\n".format(*times.shape) + lines(times.T),
    "with a seed and bounds": lambda times: "{} {} 873654221 1278 1232\n".format(*times.shape) + lines(times.T),
    "pairs": lambda times: "{} {}\n".format(*times.shape) + pairs(times),
    "due dates": lambda times: "{}\n{}\n77\n".format(*times.shape) + with_due_dates(times, "{job}\n{due}\n{times}"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("sizes", [[(6, 3), (6, 3)], [(4, 2), (4, 2), (4, 2)], [(10, 5), (5, 2), (7, 5)]])
@pytest.mark.parametrize("is_counted", [False, True])
def test_several_instances_with_nothing_between_them(read, form, sizes, is_counted):
    instances = [generate(n, m, seed=seed).times for seed, (n, m) in enumerate(sizes)]
    text = f"{len(sizes)}\n" * is_counted + "".join(map(FORMS[form], instances))
    with pytest.raises(InputError, match=f"It holds {len(sizes)} instances.*--pick"):
        read(text, "a.txt")
    for number, times in enumerate(instances, 1):
        assert values(read(text, "a.txt", pick=number)) == times.tolist()


def test_a_last_instance_that_is_cut_short_spoils_no_other(read):
    text = FORMS["one line"](SHORT) + "6 3\n1 2 3\n"
    assert values(read(text, "a.txt", pick=1)) == SHORT.tolist()
    with pytest.raises(InputError, match="Line 8 gives the size 6 by 3, but the lines of times number 1"):
        read(text, "a.txt", pick=2)


def test_a_table_of_two_columns_is_not_cut_into_instances(read):
    assert read("2 2\n5 9\n3 3\n1 2\n4 4\n", "a.txt").n == 5
