"""Due dates, weights and the features of a line, from tables, JSON and data files."""

import json
from datetime import date, timedelta
from math import inf

import pandas as pd
import pytest

from blockshop import InputError, Instance, generate, load
from blockshop.instances.serial import to_dict
from blockshop.instances.ticks import NO_DEADLINE
from tests.files.samples import CSV, ROWS, SHOP, shop, warnings_in, with_column, xlsx

DUE = [30, -5, 42.5]
WEIGHTS = [2, 0.5, 0]
WITH_DUE = with_column("Due", *DUE)
WITH_BOTH = with_column("Priority", *WEIGHTS, text=WITH_DUE)
IN_MINUTES = "Job,Cut (min),Weld (min)\nA,10,20\nB,30,40\n"
TARDINESS = {"objective": "tardiness"}


def due(instance):
    return [None if ticks == NO_DEADLINE else ticks * instance.unit for ticks in instance.due.tolist()]


def weights(instance):
    return [weight * instance.weight_unit for weight in instance.weights.tolist()]


@pytest.mark.parametrize("objective", [None, "makespan", "flowtime"])
def test_without_a_flag_weights_change_nothing(read, objective):
    text = with_column("Weight", "x", "", -1, text=WITH_BOTH)
    assert to_dict(read(text, objective=objective)) == to_dict(read(WITH_DUE, **TARDINESS))


def test_tardiness_finds_the_due_dates_and_never_guesses_weights(read, caplog):
    instance = read(WITH_BOTH, **TARDINESS)
    assert (shop(instance), due(instance), instance.weights) == (SHOP, DUE, None)
    assert "Due dates: Due." in caplog.text and "Left out: Priority" in caplog.text


@pytest.mark.parametrize(
    "name", ["due", "Due Date", "DueDate", "duedate", "Deadline", "Ship by", "Liefertermin", "交期"]
)
def test_names_of_due_dates(read, name):
    instance = read(with_column(name, *DUE), **TARDINESS)
    assert (shop(instance), due(instance)) == (SHOP, DUE)


LONG = "Job,Machine,Hours of work,Goal,W\n" + "".join(
    f"{job},{machine},{time},{due if machine != 'Cut' else ''},{weight}\n"
    for (job, *times), due, weight in zip(ROWS[1:], DUE, WEIGHTS, strict=True)
    for machine, time in zip(ROWS[0][1:], times, strict=True)
)
WIDE = [[*row, *more] for row, more in zip(ROWS, [("Goal", "W"), *zip(DUE, WEIGHTS, strict=True)], strict=True)]


def as_csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("content", "name", "options"),
    [
        (as_csv(WIDE), "a.csv", {}),
        (as_csv(WIDE).replace(",", ";").replace(".", ","), "a.csv", {}),
        (as_csv([*WIDE, ["Total", 20.5, 19.25, 14, "", ""]]), "a.csv", {}),
        (as_csv([[row[-2], *row[:-2], row[-1]] for row in WIDE]), "a.csv", {}),
        (as_csv(zip(*WIDE, strict=True)), "a.csv", {"layout": "machine-rows"}),
        (LONG.replace("Hours of work", "Time"), "a.csv", {}),
        (LONG.replace("Hours of work", "p"), "a.csv", {"layout": "long"}),
        (xlsx(WIDE), "a.xlsx", {}),
        (json.dumps([dict(zip(WIDE[0], row, strict=True)) for row in WIDE[1:]]), "a.json", {}),
    ],
    ids=["wide", "commas", "total", "first", "machine rows", "long", "long unnamed", "workbook", "records"],
)
def test_flags_name_the_columns_in_every_layout(read, content, name, options):
    instance = read(content, name, due="goal", weight="W", **options)
    assert (shop(instance), due(instance), weights(instance)) == (SHOP, DUE, WEIGHTS)


def test_a_data_frame_with_durations_and_a_missing_one():
    frame = pd.DataFrame({"Job": ["A", "B"], "Cut (h)": [1, 2], "Due": [timedelta(days=2), None]})
    assert due(load(frame, **TARDINESS, blank_as_no_deadline=True)) == [48, None]


def test_a_column_without_a_header_and_one_that_rises_before_the_names(read):
    assert due(read("3,4,20\n5,6,9\n", due="column 3")) == [20, 9]
    assert due(read("Goal,Name,Cut\n10,A,1\n20,B,2\n30,C,3\n", due="Goal")) == [10, 20, 30]


def test_each_copy_has_the_due_date_and_the_weight_of_its_row(read):
    instance = read("Job,Qty,Due,W,Cut\nA,2,9,3,1\nB,0,1,1,2\nC,1,7,4,3\n", **TARDINESS, weight="W")
    assert (instance.jobs, due(instance), weights(instance)) == (("A #1", "A #2", "C"), [9, 9, 7], [3, 3, 4])


def test_a_quantity_that_is_named_as_the_weight_repeats_no_job(read, caplog):
    assert weights(read("Job,Qty,Cut\nA,2,1\nB,5,2\n", weight="Qty")) == [2, 5]
    assert "each job runs once" in caplog.text


def test_weights_for_the_makespan_are_pointed_out(read, caplog):
    read(WITH_BOTH, weight="Priority: as is", objective="makespan")
    assert "do not bear on the makespan" in warnings_in(caplog)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (with_column("Due", 90, 0, text=IN_MINUTES), {}, [90, 0]),
        (with_column("Due (h)", 1.5, -2, text=IN_MINUTES), {}, [90, -120]),
        (with_column("Due", "2 days", "45 min", text=IN_MINUTES), {}, [2880, 45]),
        (with_column("Due", "26:30", "1:00:30", text=IN_MINUTES), {}, [1590, 60.5]),
        (with_column("Due", 2, 3, text=IN_MINUTES), {"time_unit": "hours"}, [120, 180]),
        ("Job,Cut,Due (h)\nA,10,2\n", {"time_unit": "minutes"}, [120]),
        ("Job,Cut (mm:ss),Due\nA,9:31,12:30\n", {}, [750]),
        ("Job,Cut,Due (h)\nA,0:10:00,2\n", {}, [7200]),
        ("Job,Cut (ms),Due\nA,10,25\n", {}, [25]),
        ("Job,Cut (ms),Due (s)\nA,10,2\n", {}, [2000]),
        ("Job,Cut (h),Weld (h),Due\nA,1,2,inf\n", {}, [None]),
        ('Job,Cut,Due\nA,1,"2,5"\n', {}, [2.5]),
    ],
)
def test_due_dates_come_in_the_unit_of_the_times_and_leave_it_alone(read, text, options, expected):
    instance = read(text, **TARDINESS, **options)
    plain = read(text, ignore=text.partition("\n")[0].split(",")[-1], **options)
    assert due(instance) == expected
    assert (shop(instance), instance.time_unit) == (shop(plain), plain.time_unit)


def test_what_could_be_a_time_of_day_needs_a_start_or_a_unit(read):
    text = with_column("Due", "14:00:00", "9:30:00", text=IN_MINUTES)
    with pytest.raises(InputError, match=r'time of day, add --start-date.*--due "Due \(h:mm\)"'):
        read(text, **TARDINESS)
    assert due(read(text, due="Due (h:mm)")) == [840, 570]
    assert read(text).due is None


@pytest.mark.parametrize("blank", ["", "-"])
def test_a_blank_due_date_needs_its_own_flag(read, blank):
    text = with_column("Due", 30, blank, 9)
    with pytest.raises(InputError, match=r"row 3, column 5 \(Due\).*--blank-as-no-deadline"):
        read(text, **TARDINESS, blank_as_zero=True)
    assert due(read(text, **TARDINESS, blank_as_no_deadline=True)) == [30, None, 9]


@pytest.mark.parametrize(
    "cell",
    ["2027-03-04", "2027-03-04T06:00", "04.03.2027", "3/4/27", "3/4", "04.03", "4.3.", "4 Mar 2027", "4-Mar", "Mar 4"],
)
def test_a_calendar_date_is_refused_as_one(read, cell):
    with pytest.raises(InputError, match=r"row 3, column 5 \(Due\).*Calendar dates"):
        read(with_column("Due", 30, cell, 9), **TARDINESS)


def test_dates_in_a_workbook_or_saved_as_numbers_are_refused(read):
    with pytest.raises(InputError, match=r"row 2, column C.*Calendar dates"):
        read(xlsx([["Job", "Cut", "Due"], ["A", 3, date(2027, 3, 4)]]), "a.xlsx", **TARDINESS)
    for first in (46450, 20270304, 1804118400):
        with pytest.raises(InputError, match="looks like a calendar date"):
            read(with_column("Due", first, first + 1, first), **TARDINESS)
    assert due(read("Job,Cut,Due\nA,50000,46450\nB,9,46451\n", **TARDINESS)) == [46450, 46451]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CSV, TARDINESS, "no column is named Due.*--due"),
        (WITH_DUE, TARDINESS | {"ignore": "Due"}, "no column is named Due"),
        (
            with_column("Deadline", 1, 2, 3, text=WITH_DUE),
            TARDINESS,
            "Due is one of several.*--due Due.*\n  Deadline is",
        ),
        (WITH_DUE, {"due": "Goal"}, "--due names 'Goal', which is none of Order"),
        (WITH_DUE, {"due": "Due", "keep": "Due"}, "Both --due and --keep"),
        (WITH_DUE, {"weight": "Due", "job_column": "Due"}, "Both --weight and --job-column"),
        ("Due\n3\n4\n", TARDINESS, "no column of times"),
        (WITH_DUE, {"objective": "tardy"}, "Unknown objective 'tardy'"),
        (with_column("Due", 1, "soon", 3), TARDINESS, r"due date in row 3, column 5 \(Due\) is 'soon'"),
        (with_column("Due", 1, "#REF!", 3), TARDINESS | {"blank_as_no_deadline": True}, "row 3.*'#REF!'"),
        (with_column("Due", 1, "-1e13", 3), TARDINESS, "row 3.*past the limit"),
        (with_column("Due", 1, '"2,5"', 3), TARDINESS, "row 3.*decimal point"),
        ('Job,Cut,Due\nA,1,"1,200"\n', TARDINESS, "could be 1200 or 1.2"),
        (with_column("Due (h)", 1, 2, 3), TARDINESS, "row 2.*the times have no unit.*--time-unit"),
        ("Job,Cut (min),Oven (h),Due\nA,1,2,3\n", TARDINESS, "row 2.*has no unit"),
        ("Job,Cut,Due\nA,0:10:00,3\n", TARDINESS, "row 2.*has no unit"),
        (WITH_DUE, {"weight": "Due"}, r"weight in row 3, column 5 \(Due\) is negative"),
        (with_column("W", 1, "", 3), {"weight": "W", "blank_as_no_deadline": True}, "weight in row 3.*blank"),
        (with_column("W", 1, "high", 3), {"weight": "W"}, "weight in row 3.*not a plain number"),
        (with_column("W", 1, "2 h", 3), {"weight": "W"}, "weight in row 3.*not a plain number"),
        ("Job,Machine,Time,Due\nA,Cut,1,5\nA,Weld,2,6\n", TARDINESS, "'A' has '5' in row 2 and '6' in row 3"),
    ],
)
def test_faults_are_named_with_their_place(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_a_benchmark_and_a_stored_instance_have_what_they_have(read):
    assert load("ta001", objective="flowtime").n == 20
    with pytest.raises(InputError, match="ta001 has none"):
        load("ta001", **TARDINESS)
    with pytest.raises(InputError, match="--weight is for files"):
        load("ta001", weight="W")
    stored = json.dumps(to_dict(generate(3, 2)))
    for options, message in ((TARDINESS, "needs due dates"), ({"due": "Due"}, "--due does not apply")):
        with pytest.raises(InputError, match=message):
            read(stored, "a.json", **options)


LINE = {
    "due": [9, None, -1.5],
    "weights": [1, 2.5, 0],
    "releases": [0, 4, 1],
    "families": [0, 1, 0],
    "setups": [[[0, 2], [3, 0]], [[0, 0], [0, 0]], [[0, 0.5], [1, 0]]],
    "buffers": [2, None],
    "capacities": [1, 3, 1],
}
TIMES = [[1, 2, 3], [4, 5, 6], [7, 8, 9]]


def test_json_takes_the_keywords_of_an_instance(read):
    expected = Instance(TIMES, name="a", **LINE | {"buffers": [2, inf]})
    assert to_dict(read(json.dumps({"times": TIMES} | LINE), "a.json")) == to_dict(expected)
    assert read(json.dumps({"times": TIMES, "Buffers": "unlimited"}), "a.json").buffers == (inf, inf)
    assert read(json.dumps({"times": TIMES, "buffers": [1.0, "2"]}), "a.json").buffers == (1, 2)


def test_json_converts_its_other_times_with_the_processing_times(read):
    data = {"times": [[1]], "time_unit": "weeks", "due": [2], "releases": ["3 days"], "setups": [[[1]]]}
    instance = read(json.dumps(data), "a.json", time_unit="days")
    assert (instance.times[0, 0], instance.due[0], instance.releases[0], instance.setups[0, 0, 0]) == (7, 14, 3, 7)


def test_json_keys_may_be_named_or_left_out(read):
    text = json.dumps({"times": TIMES, "due_dates": [1, 2, 3], "w": [4, 5, 6], "setups": [5, 5, 5]})
    instance = read(text, "a.json", **TARDINESS, weight="w", ignore="setups")
    assert (due(instance), weights(instance), instance.setups) == ([1, 2, 3], [4, 5, 6], None)


@pytest.mark.parametrize("more", [{"due": ["2027-03-04"] * 3}, {"due": "Friday"}, {"weights": ["2 kg"] * 3}])
def test_json_with_unfit_due_dates_or_weights_still_opens_for_the_makespan(read, caplog, more):
    text = json.dumps({"times": TIMES} | more)
    assert to_dict(read(text, "a.json", objective="makespan")) == to_dict(Instance(TIMES, name="a"))
    assert "left out" in warnings_in(caplog).lower()
    with pytest.raises(InputError, match=f"'{next(iter(more))}'"):
        read(text, "a.json", objective="tardiness" if "due" in more else "flowtime")


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"releases": [1, 2]}, "'releases' must be a list with a value for each of the 3 jobs"),
        ({"releases": [1, -2, 3]}, "release date in entry 2 of 'releases' is negative"),
        ({"setups": [[[0, 1], [1]]] * 3}, "'setups' must be 3 square tables"),
        ({"setups": [[[0]], [["x"]], [[0]]], "families": [0] * 3}, "table 2, row 1, column 1 of 'setups' is 'x'"),
        ({"buffers": [1]}, "a.json: buffers has 1 values"),
        ({"capacities": [1, 0, 1]}, r"a.json: capacities\[1\]"),
    ],
)
def test_faults_in_the_line_of_a_json_file_are_refused(read, more, message):
    with pytest.raises(InputError, match=message):
        read(json.dumps({"times": TIMES} | more), "a.json")


def test_a_data_file_gives_its_due_dates_and_the_weights_that_a_flag_names(read):
    text = "n = 2; m = 3;\np = [| 5, 4, 32 | 3, 14, 29 |];\ndue_date = [50, 40];\nw = [2, 1];\n"
    assert due(read(text, "a.dzn", ignore="w")) == [50, 40]
    instance = read(text, "a.dzn", **TARDINESS, weight="w")
    assert (instance.times.shape, due(instance), weights(instance)) == ((2, 3), [50, 40], [2, 1])
    with pytest.raises(InputError, match="'due_date' must be a list with a value for each of the 2 jobs"):
        read(text.replace("50, 40", "50, 40, 1"), "a.dzn", **TARDINESS)
    with pytest.raises(InputError, match="ntry 2 of 'w'"):
        read(text.replace("[2, 1]", "[2, 1.2.3]"), "a.dzn", **TARDINESS, weight="w")
