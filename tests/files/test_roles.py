"""Every column and row is given a role, or the table is refused with the flags that settle it."""

import re
import shlex
from datetime import date, datetime
from io import StringIO

import pandas as pd
import pytest

from blockshop import InputError, evaluate
from tests.files.samples import CSV, SHOP, shop, values, warnings_in, with_column, xlsx
from tests.files.test_dates import START, amounts

DAY = 24 * 60
ORDERS = "Order,Product,Qty\nA,P,2\nB,Q,1\n"


def frame(text):
    return pd.read_csv(StringIO(text), dtype=str, keep_default_na=False)


ROUTING = {"routing": frame("Product,Cut (min),Weld (min)\nP,10,5\nQ,20,6\n")}


def refusal(read, *arguments, **options):
    with pytest.raises(InputError) as caught:
        read(*arguments, **options)
    return str(caught.value)


# Doubts


def test_one_message_names_the_doubts_of_both_sheets(read):
    orders = "Order,Product,Crates,Leaves\nA,P,3,2027-03-04\nB,P,2,2027-03-05\n"
    routing = frame("Product,Cut (min),Weld (min),Bay,Setup (min)\nP,10,5,3,7\n")
    message = refusal(read, orders, routing=routing, **START)
    for flag in ("--quantity-column Crates", "--due Leaves", "--ignore Bay", '--setup "Cut (min)=Setup (min)"'):
        assert flag in message
    assert "blockshop init" in message
    settled = {"quantity_column": "Crates", "due": "Leaves", "ignore": "Bay", "setup": "Weld=Setup (min)"}
    instance = read(orders, routing=routing, **START, **settled)
    assert (values(instance)[:2], instance.n, instance.objective) == ([[10, 12], [10, 5]], 5, "tardiness")


@pytest.mark.parametrize(
    "text",
    [
        "Job,Coat weight,Cut,Weld\nA,3,10,20\nB,4,5,6\n",
        "Job,Cut (min),Start (min)\nA,3,10\n",
        "Job,Cut,Urgent\nA,30,1\nB,20,0\nC,25,0\nD,40,1\n",
        "Job,Cut (min),Weld (min),Bay\nA,3,10,2\n",
        "Job,Cut (min),Draw (m/min)\nA,3,10\n",
        "Job,Qty ordered,Qty open,Cut\nA,3,2,10\n",
        "Job,Qty,Qty shipped,Cut\nA,3,2,10\n",
        "Job,Qty (kg),Cut\nA,3,10\n",
        "Job,Qty,Batch size,Cut\nA,3,2,10\n",
        "Job,Qty,Saw (min),Cut (min/order)\nA,3,2,30\n",
        "Job,Cut,Weld total\nA,3,30\n",
        "Job,Ready,Cut\nA,1,30\nB,0,20\n",
        "Job,Due,Deadline,Cut\nA,10,30,3\n",
        "Job,Setup,Cut,Weld\nA,10,30,3\n",
        "Job,Machine,Time (min),Wait (min)\nA,Cut,3,4\nB,Cut,5,6\n",
        "Job,Cut (min),Max wait (min)\nA,3,10\n",
        "Job,Cut (min),Weld (pcs/shift)\nA,3,10\n",
        "Job,Cut (min),Cook (min/100 kg)\nA,3,10\n",
        "Job,Mould,Release,Pack\nA,3,1,10\n",
        "Job,Cut,Weld\nA,3,4\n//B,1,2\n",
        "Station,A,B\nCut,3,4\n#Weld,1,2\n",
        "Job,Cut,Weld\nA,3,4\nCapacity,1,2\n",
        "Job,Cut,Weld\nA,3,4\nTotal,9,9\nB,2,5\n",
        "Job,Cut,Weld\nA,3,4\nB,2,5\nSuma,9,1\n",
    ],
)
def test_each_flag_that_a_doubt_names_settles_it(command, tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    status, _, err = command("evaluate", tmp_path / "a.csv")
    assert status == 2 and "more than one way" in err
    flags = re.findall(r'(?:Add|or) (--[a-z-]+ (?:"[^"]*"|\S+))', err.splitlines()[1])
    assert flags
    for flag in flags:
        assert command("evaluate", tmp_path / "a.csv", *shlex.split(flag))[0] == 0, flag


@pytest.mark.parametrize(
    "name",
    [
        *("Width mm", "Oven temp", "Rush", "Shift", "Importance", "Penalty", "Slack", "Thickness", "Tier", "Yield"),
        *("Operators", "w_j", "Price", "Net value EUR", "Setup cost", "Amount due", "Cost per hour", "Prio"),
    ],
)
def test_an_unmistakable_name_is_no_machine(read, name):
    instance = read(with_column(name, 3, 1, 2))
    assert (shop(instance), instance.due) == (SHOP, None)


@pytest.mark.parametrize(
    "name", ["Paint line", "Finish", "Mould", "Temp check", "Size (min)", "Cut to length (min)", "Press / min", "Test"]
)
def test_an_ordinary_name_is_a_machine(read, name):
    assert values(read(f"Job,{name}\nA,3\nB,4\n")) == [[3], [4]]


def test_orders_without_their_routing_are_pointed_to_it(read):
    assert "--routing" in refusal(read, "Order,Material,Qty\nA,100340,2\n")


def test_numbers_with_no_unit_apart_from_the_machines_are_left_out(read, caplog):
    assert read("Job,Bay,Qty,Cut (min),Weld (min)\nA,7,1,3,4\n").machines == ("Cut (min)", "Weld (min)")
    assert "Bay (it has no unit, and stands apart" in warnings_in(caplog)


def test_a_hidden_quantity_counts_and_a_hidden_machine_is_doubted(read):
    def hide(sheet):
        sheet.column_dimensions["B"].hidden = sheet.column_dimensions["D"].hidden = True

    book = xlsx([["Job", "Pieces", "Cut", "Weld"], ["A", 2, 3, 4]], hide)
    assert "Weld is hidden" in refusal(read, book, "a.xlsx")
    assert values(read(book, "a.xlsx", keep="Weld")) == [[3, 4], [3, 4]]


@pytest.mark.parametrize(
    ("rows", "jobs"),
    [
        ("A,3,4\nMean,8,1\nB,2,5\n", ("A", "Mean", "B")),
        ("A,3,4\nB,2,5\nSumme,5,9\nC,1,1\n", ("A", "B", "C")),
        ("A,3,4\nB,2,7\nAverage,2.5,5.5\n", ("A", "B")),
        ("Sum,5,11\nA,3,4\nB,2,7\n", ("A", "B")),
    ],
)
def test_a_row_with_the_name_of_a_total_is_one_only_if_its_numbers_are(read, rows, jobs):
    assert read(f"Order,Cut,Weld\n{rows}").jobs == jobs


def test_totals_are_machines_where_there_are_no_others(read):
    assert read("Job,saw_total_min,drill_total_min,Total\nA,3,4,7\n").machines == ("saw_total_min", "drill_total_min")
    assert read("Job,Saw (min),Saw total (min)\nA,3,9\n").machines == ("Saw (min)",)


# Quantities, rates and bases


@pytest.mark.parametrize(
    "name",
    [
        "Quantity To Produce",
        "Qty ordered",
        "QtyOrdered",
        "Qty Remaining",
        "qty_cases",
        "Lot size",
        "Demand",
        "Sollmenge",
    ],
)
def test_a_quantity_under_its_usual_names(read, name):
    assert read(ORDERS.replace("Qty", name), **ROUTING).n == 3
    assert values(read(f"Job,{name},Cut\nA,2,7\n")) == [[7], [7]]


def test_the_symbols_of_the_literature_are_doubted_unless_the_machines_are_lettered(read):
    assert re.search(r"r could be a release.*\n  d could", refusal(read, "Job,p1,r,d\nA,3,0,10\n"))
    assert read("Job,c,d,r\nA,3,1,10\n").m == 3


def test_a_quantity_may_say_that_it_counts_pieces(read):
    assert read("Job,Menge,Cut\nA,2 Stk.,7\nB,1ea,7\n").n == 3
    assert "'two', not a plain whole number" in refusal(read, "Job,Qty,Cut\nA,two,7\n")
    assert "'2 kg', not a plain whole number" in refusal(read, "Job,Qty,Cut\nA,2 kg,7\n")


@pytest.mark.parametrize(
    "text",
    [
        "Job,Fill (pcs/h),Cap (min)\nA,120,2\n",
        "Job,Fill bottles/h,Cap (parts per min)\nA,120,0.5\n",
        "Job,fill_units_per_hour,Cap UPH\nA,120,30\n",
        "Job,Fill,Cap\n,pcs/h,min\nA,120,2\n",
        "Job,Fill,Cap\nA,120/h,30 pcs per hour\n",
        "Output in pieces per hour\n\nJob,Fill,Cap\nA,120,30\n",
        "Station (pcs/h),A\nFill,120\nCap,30\n",
        "Station,A\nFill (pcs/h),120\nCap (min/10),20\n",
        "Job,Machine,Units per hour\nA,Fill,120\nA,Cap,30\n",
        "Job,Machine,Time,Unit\nA,Fill,120,pcs/h\nA,Cap,2,min\n",
        "Job,Fill (min/100),Cap (h per 30 pcs)\nA,50,1\n",
        "Times in minutes per 10 pieces\n\nJob,Fill,Cap\nA,5,20\n",
        "Job,Base quantity,Fill (min),Cap (min)\nA,4,2,8\n",
        "Job,Machine,Time (min),Base qty\nA,Fill,50,100\nA,Cap,2,1\n",
        "Job,Machine,Time,Unit\nA,Fill,50,min/100\nA,Cap,2,min\n",
    ],
)
def test_rates_and_bases_give_the_time_of_one_piece(read, text):
    instance = read(text)
    seconds = {"seconds": 1, "minutes": 60}[instance.time_unit]
    assert [time * seconds for time in values(instance)[0]] == [30, 120]


def test_a_title_that_mentions_a_rate_changes_no_time(read):
    assert shop(read(f"Orders per week, at most 500 pieces per day\n\n{CSV}")) == SHOP


def test_a_plain_number_beside_rates_needs_its_unit(read):
    assert "has no unit" in refusal(read, "Job,Fill (pcs/h),Due\nA,120,8\n")
    assert "rate of 0" in refusal(read, "Job,Fill (pcs/h)\nA,0\n")


def test_a_batch_size_divides_the_times_only_of_orders_that_count_pieces(read):
    routing = frame("Product,Batch size,Cut (min)\nP,4,10\nQ,2,10\n")
    assert values(read(ORDERS, routing=routing)) == [[2.5], [2.5], [5]]
    batches = ORDERS.replace("Qty", "Batches")
    assert "--base-quantity 1 if" in refusal(read, batches, routing=routing)
    assert values(read(batches, routing=routing, base_quantity=1)) == [[10]] * 3


def test_a_flag_states_the_base(read):
    routing = frame("Product,Qty,Cut (min)\nP,4,10\nQ,2,10\n")
    assert "--base-quantity Qty" in refusal(read, ORDERS, routing=routing)
    assert values(read(ORDERS, routing=routing, base_quantity="Qty")) == [[2.5], [2.5], [5]]
    assert values(read(ORDERS, **ROUTING, base_quantity=10))[0] == [1, 0.5]
    assert values(read("Job,Qty,Cut\nA,2,9\n", base_quantity="Qty")) == [[4.5], [4.5]]
    assert "row 2, column 2 (Base qty) is '0'" in refusal(read, "Job,Base qty,Cut\nA,0,9\n")


# Setups


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Job,Qty,Cut (min),Weld set-up (h),Weld (min)\nA,2,10,0.5,5\nB,1,20,,6\n", {}),
        ("Job,Qty,Cut,Weld,Prep\nA,2,10,5,30\nB,1,20,6,0\n", {"setup": "weld=Prep"}),
        ("Job,Qty,Machine,Rüstzeit,Time\nA,2,Cut,,10\nA,,Weld,30,5\nB,1,Cut,0,20\nB,1,Weld,0,6\n", {}),
        (ORDERS, {"routing": frame("Product,Cut,Setup Weld,Weld\nP,10,30,5\nQ,20,0,6\n")}),
        (with_column("Weld setup", 30, 0, text=ORDERS), ROUTING),
    ],
)
def test_a_setup_is_done_once_for_an_order(read, text, options):
    instance = read(text, **options)
    assert values(instance) == [[10, 35], [10, 5], [20, 6]]
    assert evaluate(instance, [0, 1, 2]).makespan == 71


# Names


@pytest.mark.parametrize(
    ("text", "options", "jobs"),
    [
        ("Order,Pos,Cut\nA,10,3\nA,20,4\nB,10,5\n", {}, ("A/10", "A/20", "B/10")),
        ("Order,Pos,Cut\nA,10,3\nB,10,5\n", {}, ("A", "B")),
        ("Order,Pos,Cut\nA,10,3\nB,10,5\n", {"job_column": "Order,Pos"}, ("A/10", "B/10")),
        ("Order,Pos,Cut\nA,10,3\n", {"job_column": ["pos", "order"]}, ("10/A",)),
        ('"Order, no",Cut\nA,3\n', {"job_column": "Order, no"}, ("A",)),
        ("Order,Item no,Machine,Time\nA,1,Cut,3\nA,2,Cut,4\n", {}, ("A/1", "A/2")),
        ("Order,Product\nA,P\nA,Q\n", ROUTING, ("A/P", "A/Q")),
        ("Process order,Product\n17,P\n12,P\n", ROUTING, ("17", "12")),
        ("AUFNR,Product\n1000217,P\n1000212,P\n", ROUTING, ("1000217", "1000212")),
    ],
)
def test_the_names_of_orders_and_their_positions(read, text, options, jobs):
    assert read(text, **options).jobs == jobs


def test_spacing_makes_no_other_family_or_product(read):
    instance = read(
        "Order,Product,Tool\nA,p 1,T 12\nB,P1,t12\n", routing=frame("Product,Cut\nP-1,1\nP 1,3\n"), family="Tool"
    )
    assert (values(instance), instance.families.tolist()) == ([[3], [3]], [0, 0])


# Weights


@pytest.mark.parametrize(
    ("weight", "expected"),
    [
        ("ABC: A=5,B=2,C=1", [2, 5, 1]),
        ("abc:a=5; b=0,5; c=1", [0.5, 5, 1]),
        ("Rank: 1=9,2=3", [3, 9, 3]),
        ("Rank: As is", [2, 1, 2]),
    ],
)
def test_classes_are_given_their_weights(read, weight, expected):
    instance = read("Job,ABC,Rank,Cut\nx,B,2,1\ny,a,1.0,1\nz,C,2,1\n", weight=weight)
    assert [each * instance.weight_unit for each in instance.weights.tolist()] == expected


@pytest.mark.parametrize(
    ("weight", "message"),
    [
        ("Rank", '--weight "Rank: 1=2,2=1"'),
        ("ABC", "Give each class its weight"),
        ("ABC: A=5", "no weight for 'B', in row 2"),
        ("ABC: A=5,B=high", "one number for each class"),
        ("ABC: A=5,B=1,a=2", "one number for each class"),
    ],
)
def test_weights_that_are_not_stated_in_full_are_refused(read, weight, message):
    assert message in refusal(read, "Job,ABC,Rank,Cut\nx,B,2,1\ny,A,1,1\n", weight=weight)


def test_faulty_weights_stop_a_plan_that_is_for_tardiness_by_default(read):
    text = '{"times": [[1]], "due": [5], "weights": ["2 kg"]}'
    assert "--ignore weights" in refusal(read, text, "a.json")
    assert read(text, "a.json", objective="makespan").weights is None


# Due dates and releases, in minutes from Monday at 06:00


@pytest.mark.parametrize(
    ("name", "cells", "feature", "expected"),
    [
        ("Deadline", ["2027-03-01", "2027-03-02 06:00"], "due", [18 * 60, DAY]),
        ("d_j", [40, 50], "due", [40, 50]),
        ("r_j", [0, 7], "releases", [0, 7]),
        ("Earliest start", ["", "2027-03-02"], "releases", [0, 18 * 60]),
        ("Days until due", [1, 2], "due", [DAY, 2 * DAY]),
        ("Due hour", [1, 2], "due", [60, 120]),
        ("Due CW", [9, 10], "due", [7 * DAY - 360, 14 * DAY - 360]),
        ("Due", ["2027-W09", "KW 10"], "due", [7 * DAY - 360, 14 * DAY - 360]),
        ("Release week", [9, 10], "releases", [0, 7 * DAY - 360]),
        ("Due (weeks)", [1, 2], "due", [7 * DAY, 14 * DAY]),
        ("Ready", ["6:30", "14:00:00"], "releases", [30, 480]),
        ("Ready (h:mm)", ["6:30", "14:00"], "releases", [390, 840]),
    ],
)
def test_moments_need_no_flag(read, name, cells, feature, expected):
    instance = read(with_column(name, *cells, text="Job,Cut (min)\nA,1\nB,2\n"), **START)
    assert amounts(instance, feature) == expected
    assert instance.objective == ("tardiness" if feature == "due" else "makespan")


@pytest.mark.parametrize("cell", ["2027-03-04", "46450", "14:00", "W10", "ASAP"])
def test_moments_that_cannot_be_placed_are_left_out(read, caplog, cell):
    instance = read(f"Job,Due,Ready,Cut (min)\nA,{cell},{cell},3\n")
    assert (instance.due, instance.releases, instance.objective, instance.m) == (None, None, "makespan", 1)
    assert "left out" in caplog.text.lower()


def test_a_faulty_due_date_stops_only_a_plan_that_would_heed_it(read):
    text = "Job,Due,Cut\nA,9,3\nB,,4\n"
    assert re.search("--blank-as-no-deadline.*--ignore Due", refusal(read, text))
    assert read(text, objective="makespan").due is None


def test_a_time_of_day_before_the_start_is_the_next_in_a_night_shift_and_else_unclear(read):
    text = "Job,Due,Cut (min)\nA,02:00,3\n"
    assert amounts(read(text, start_date="2027-03-01 22:00"), "due") == [240]
    assert '--due "Due (time of day)"' in refusal(read, text, **START)
    assert amounts(read(text, due="Due (time of day)", **START), "due") == [-240]


def test_numbers_that_may_be_other_moments_are_refused_until_a_unit_is_given(read):
    for name, cells, unit, expected in (("Due week", "1 2", "weeks", 14 * DAY), ("Due", "2027-03-04 8", "h", 480)):
        text = with_column(name, *cells.split(), text="Job,Cut (min)\nA,1\nB,2\n")
        assert f'--due "{name} (' in refusal(read, text, **START)
        assert amounts(read(text, due=f"{name} ({unit})", **START), "due")[1] == expected


def test_dates_under_an_unknown_name_matter_only_if_they_lie_ahead(read):
    assert read("Job,Entered,Cut (min)\nA,2027-02-20,3\n", **START).due is None
    assert "--release Wanted" in refusal(read, "Job,Wanted,Cut (min)\nA,2027-03-04,3\n", **START)
    assert "--release" in refusal(read, "Job,Due,Steel ETA,Cut (min)\nA,2027-03-04,2027-03-02,3\n", **START)


def due_in_workbook(read, *cells):
    rows = [["Job", "Due", "Cut (min)"], *([f"J{row}", cell, 1] for row, cell in enumerate(cells))]
    return amounts(read(xlsx(rows), "a.xlsx", **START), "due")


def test_dates_that_a_spreadsheet_swapped_are_swapped_back(read):
    expected = due_in_workbook(read, "2027-03-04", "2027-03-15")
    assert due_in_workbook(read, date(2027, 4, 3), "03/15/2027") == expected
    assert due_in_workbook(read, date(2027, 3, 4), "15/03/2027") == expected  # which was not swapped


def test_a_saved_midnight_is_meant_where_the_others_have_times(read):
    moments = [datetime(2027, 3, 2), datetime(2027, 3, 2, 6), datetime(2027, 3, 2, 7)]
    assert due_in_workbook(read, *moments) == [DAY - 360, DAY, DAY + 60]
    assert due_in_workbook(read, *moments, moments[0], moments[0])[0] == 2 * DAY - 360


def test_many_dates_that_are_near_the_start_in_one_order_only_have_that_order(read, caplog):
    def sheet(form, count):
        return "Job,Due,Cut (min)\n" + "".join(f"J{job},{form.format(2 + job % 2)},1\n" for job in range(count))

    expected = [2 * DAY - 360, 3 * DAY - 360] * 4
    assert amounts(read(sheet("{}/3/2027", 8), **START), "due") == expected
    assert amounts(read(sheet("3/{}/2027", 8), **START), "due") == expected
    assert "only with the month first" in caplog.text
    assert "--day-first" in refusal(read, sheet("{}/3/2027", 3), **START)
    assert "--day-first" in refusal(read, sheet("{}/3/2027", 8), start_date="2027-01-01")
