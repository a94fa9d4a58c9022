"""Several lines as a planner meets them: in a routing, in flags, on re-planning and in what is handed out."""

import json
from io import StringIO
from math import inf
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from blockshop import InputError, evaluate, load, save, solve
from blockshop.models.instant import instant_bound
from blockshop.problem.objective import TARDINESS
from blockshop.problem.planners_rule import in_order_of
from blockshop.problem.posing import problem_to_solve
from blockshop.reports.schedules.answer import Answer
from blockshop.reports.schedules.chart import Chart
from blockshop.solver.calm import calmest, earlier_solution

ORDERS = """Order,Product,Colour,Qty,Due (min),Line
A,Door,Red,2,60,L1
B,Gate,Blue,1,90,L1
C,Door,Blue,1,50,L2
D,Rail,Red,1,200,
"""
FIRST = "Product,Wash (min),Booth (min)\nDoor,10,20\nGate,15,30\nRail,5,5\n"
SECOND = "Product,Wash (min),Booth (h)\nRail,6,0.1\nDoor,12.5,0.5\n"
BOTH = """Line,Product,Wash (min),Booth (min)
L1,Door,10,20
L2,Door,12.5,30
L1,Gate,15,30
l2,Rail,6,6
L1,Rail,5,5
"""
TIMES = [
    [[10, 20], [10, 20], [15, 30], [10, 20], [5, 5]],
    [[12.5, 30], [12.5, 30], None, [12.5, 30], [6, 6]],
]
FLAGS = ["orders.csv", "--routing", "both.csv", "--family", "Colour", "--changeover", "Booth=7"]


@pytest.fixture(autouse=True)
def files(command):
    for name, text in {"orders": ORDERS, "routing_L1": FIRST, "routing_L2": SECOND, "both": BOTH}.items():
        Path(f"{name}.csv").write_text(text)


def frame(text):
    return pd.read_csv(StringIO(text), dtype=str, keep_default_na=False)


def plant(orders="orders.csv", routing="both.csv", **options):
    return load(orders, routing=routing, **options)


def times_of(instance):
    times = (instance.times_by_line / instance.unit.denominator).tolist()
    for line, job in zip(*(~instance.allowed).nonzero(), strict=True):
        times[line][job] = None
    return times


def long_routing():
    wide = frame(BOTH).rename(columns=lambda name: name.removesuffix(" (min)"))
    return wide.melt(["Line", "Product"], var_name="Station", value_name="Minutes")


# Reading


@pytest.mark.parametrize(
    "routing",
    [
        "both.csv",
        long_routing(),
        frame(BOTH)[["Product", "Wash (min)", "Booth (min)", "Line"]].rename(columns={"Line": "Production line"}),
        ["routing_L1.csv", "routing_L2.csv"],
        ["L1=routing_L1.csv", "L2 = routing_L2.csv"],
        {"L1": frame(FIRST), "L2": frame(SECOND)},
    ],
)
def test_each_line_has_its_own_times_and_products(routing):
    instance = plant(routing=routing)
    assert (instance.lines, times_of(instance)) == (("L1", "L2"), TIMES)


def test_numbers_in_a_column_of_lines_are_no_times():
    instance = plant(routing=frame(BOTH.replace("L1", "1").replace("L2", "2").replace("l2", "2")))
    assert (instance.lines, times_of(instance)) == (("1", "2"), TIMES)


def test_a_line_that_numbers_the_operations_is_no_line():
    routing = long_routing().query("Line == 'L1'").assign(Line=[10, 10, 10, 20, 20, 20])
    assert plant(routing=routing).lines is None


def test_a_column_that_gives_each_product_one_line_is_in_doubt(command):
    Path("one.csv").write_text("Product,Line,Wash (min),Booth (min)\nDoor,L1,10,20\nGate,L2,15,30\nRail,L1,5,5\n")
    with pytest.raises(InputError, match="--line-column Line if it does, or --ignore Line"):
        plant(routing="one.csv")
    assert plant(routing="one.csv", line_column="Line").allowed[1].tolist() == [False, False, True, False, False]
    assert plant(routing="one.csv", ignore="Line").lines is None
    written = command("init", "orders.csv", "--routing", "one.csv", "--output", "-")[1]
    assert '# ? Line could name the only line that can make each product.\n# line_column = "Line"' in written


@pytest.mark.parametrize(("titles", "lines"), [(["Line 1", "Line 2"], ("1", "2")), (["Times", "Times old"], None)])
def test_init_takes_sheets_for_lines_only_if_their_names_say_so(command, titles, lines):
    with pd.ExcelWriter("week.xlsx") as book:
        frame(ORDERS).drop(columns="Line").to_excel(book, sheet_name="Orders", index=False)
        for title, text in zip(titles, (FIRST, SECOND), strict=True):
            frame(text).to_excel(book, sheet_name=title, index=False)
    assert command("init", "week.xlsx")[0] == 0
    assert load("week.xlsx", line="line.toml").lines == lines
    assert ("could each be the routing of a line" in Path("line.toml").read_text()) == (lines is None)


def test_setups_and_families_come_from_either_table():
    orders = frame(ORDERS).drop(columns="Colour").assign(Extra=[3, 0, 0, 4])
    routing = frame(BOTH).assign(Tool=list("XXYZZ"), **{"Wash setup (min)": [1, 2, 0, 0, 0]})
    instance = plant(orders, routing, family="Tool", setup="L2/Booth=Extra")
    assert [instance.line.families[family] for family in instance.families] == list("XXYXZ")
    assert [line[0] for line in times_of(instance)] == [[11, 20], [14.5, 33]]
    with pytest.raises(InputError, match="must be the same"):
        plant(orders, routing.assign(Tool=list("XYYZZ")), family="Tool")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"routing": frame(BOTH.replace("l2", '"L1, L2"'))}, "a row for each of"),
        ({"routing": frame(BOTH.replace("l2", "Both"))}, "a row for each of"),
        ({"routing": frame(BOTH.replace("L2,Door", "L2,Door."))}, "L2 has no product 'Door', but has 'Door.'"),
        ({"routing": frame(BOTH + "L2,Rail,1,1\n")}, "repeated"),
        ({"routing": [frame(FIRST), frame(SECOND.replace("Wash", "Mask"))]}, "same stations in the same order"),
        ({"routing": ["both.csv", "routing_L2.csv"]}, "has a column of lines"),
        ({"routing": ["L1=routing_L1.csv", "l1=routing_L2.csv"]}, "one table for each line"),
        ({"routing": "routing_L1.csv", "lines": "2,3"}, "one whole number, or names"),
        ({"routing": "routing_L1.csv", "assigned": "Line"}, "needs several lines"),
        ({"routing": "routing_L1.csv", "buffer": "L1/Wash=1"}, "'L1', which is no line"),
        ({"lines": "L2"}, "No line may make job 'B'. --lines leaves out L1"),
        ({"routing": "routing_L1.csv", "lines": "A,a"}, "differ only in letter case"),
        ({"line": "3"}, "give --lines 3"),
        ({"lines": 3}, "'3', which is no line"),
        ({"lines": "L1", "assigned": "Line"}, "is not among --lines"),
        ({"orders": frame(ORDERS.replace("90,L1", "90,L2")), "assigned": "Line"}, "of B is 'L2', which has no routing"),
        ({"buffer": "L3/Wash=1"}, "The lines are L1, L2"),
        ({"buffer": "L2/Wosh=1"}, "Line L2: --buffer names 'Wosh', which is no station"),
        ({"frozen": "A"}, "as in --frozen L1/A"),
        ({"frozen": "L2/B"}, "cannot make it"),
    ],
)
def test_what_is_unclear_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        plant(**options)


# Flags


def test_equal_lines_take_the_flags_of_one():
    instance = load("ta001", lines=3, buffer="unlimited")
    assert [line.buffers for line in instance.by_line] == [(inf,) * 4] * 3
    assert len(set(instance.by_line)) == 1
    assert [line.buffers for line in load("ta001", lines=2, buffer="L2/3=1").by_line] == [None, (0, 0, 1, 0)]


@pytest.mark.parametrize("name", ["L2/Wash", "l2:wash", "L2.Wash (min)", "L2 Wash", "Line L2/1", "L2", "L2/*"])
def test_a_station_may_name_its_line(name):
    assert [line.buffers for line in plant(buffer=[f"{name}=3", 1]).by_line] == [(1,), (3,)]


def test_a_whole_line_may_be_down():
    instance = plant(start_date="2027-03-01 06:00", down="L2=2027-03-01 06:00..07:00")
    assert evaluate(instance, [[0, 1, 2], [3, 4]]).start[[0, 3], 0].tolist() == [0, 60]


def test_a_line_file_names_lines_in_its_tables():
    Path("line.toml").write_text(
        'family = "Colour"\n[routing]\nL1 = "routing_L1.csv"\nL2 = "routing_L2.csv"\n'
        '[changeover]\nL2.Booth = "9 min"\nBooth = "7 min"\n[current]\n"L1/Booth" = "Blue"\n[max_wait]\nL1 = "5 min"\n'
    )
    instance = load("orders.csv", line="line.toml")
    assert evaluate(instance, [[0, 1, 2], [3, 4]]).cost("changeover_time") == 7 + 7 + 9
    assert [bool(line.line.max_wait) for line in instance.by_line] == [True, False]
    assert load("orders.csv", line="line.toml", lines="L1").line.longest_changeover == 7


def test_the_orders_own_column_binds_only_when_asked(command):
    assert plant().allowed[:, 3].all()
    assert plant(assigned="Line").allowed.T.tolist() == [[True, False]] * 3 + [[False, True], [True, True]]
    on_their_split = json.loads(command("evaluate", *FLAGS, "--assigned", "Line", "--json")[1])
    assert on_their_split["sequences"] == [["A #1", "A #2", "B"], ["C", "D"]]
    free = json.loads(command("evaluate", *FLAGS, "--json")[1])
    assert free["comparison"]["sheet_split"] == on_their_split["comparison"]["grouped_rule"]
    alone = json.loads(command("evaluate", *FLAGS, "--lines=L1", "--ignore=C", "--json")[1])
    assert "sheet_split" not in alone["comparison"]


@pytest.mark.parametrize("frozen", ["L2/A,B,L2:D", "B|A,D", [["B"], ["A", "D"]]])
def test_frozen_jobs_name_their_lines(frozen):
    assert [line.frozen for line in plant(frozen=frozen).by_line] == [(2,), (0, 1, 4)]


def test_a_list_is_dealt_to_the_line_that_is_done_soonest():
    assert in_order_of(plant(), range(5)).sequences == ([0, 1, 2], [3, 4])
    assert in_order_of(plant(), [4, 3, 2, 0, 1]).sequences == ([4, 3, 2], [0, 1])


# Re-planning


def replanned(orders=ORDERS, sequences=([0, 1, 2, 4], [3]), now=5, **options):
    save(evaluate(plant(family="Colour", changeover=["Booth=7", "L2/Booth=9"]), sequences), "plan.json")
    return plant(frame(orders), replan="plan.json", now=now, **options)


def test_what_has_started_stays_on_its_line():
    instance = replanned(ORDERS + "E,Rail,Red,1,30,\n", assigned="Line")
    assert [line.frozen for line in instance.by_line] == [(0,), (3,)]
    assert [line.line.longest_changeover * instance.unit for line in instance.by_line] == [7, 9]
    with pytest.raises(InputError, match="cannot make it"):
        evaluate(replanned(), [[2, 4], [3, 0, 1]])


def test_what_is_not_finished_as_planned_may_go_to_another_line():
    orders = frame(ORDERS).assign(Done=[1, 0, 0, 0]).to_csv(index=False)
    instance = replanned(orders, sequences=([0, 1, 2], [4, 3]), now=31, done="Done")
    assert [[instance.jobs[job] for job in line.frozen] for line in instance.by_line] == [["A #1", "A #2", "B"], ["C"]]
    assert evaluate(instance, [[0, 1, 2, 4], [3]]).start[:, 0].tolist() == [0, 10, 30, 6, 57]


@pytest.mark.parametrize("objective", ["flowtime", "tardiness", "late"])
def test_the_last_order_counts_once_in_the_bound_when_all_have_begun_on_lines_with_stops(objective):
    orders = frame("Order,Due (min),Wash (min),Booth (min)\nA,5,10,20\nB,5,15,30\n")
    options = {"lines": 2, "start_date": "2027-03-01", "shifts": "Mon-Fri 06:00-14:00", "no_pause": "Booth"}
    planned = evaluate(load(orders, **options), [[0], [1]])
    save(planned, "plan.json")
    again = load(orders, replan="plan.json", now="2027-03-01 07:00")
    assert instant_bound(problem_to_solve(again, objective)) == planned.cost(objective)


def test_one_line_may_be_behind():
    instance = replanned(now=20, behind="L2=15")
    assert evaluate(instance, earlier_solution(instance)).start[[0, 3], 0].tolist() == [0, 15]


def test_a_replan_says_which_orders_change_their_line():
    answer = Answer.of(evaluate(replanned(ORDERS + "E,Rail,Red,1,30,\n"), [[0, 1, 5, 2], [3, 4]]))
    assert (answer.changes.new, answer.changes.moved, answer.changes.other_line) == (["E"], [], ["D"])


def test_no_order_changes_its_line_for_nothing():
    instance = replanned(ORDERS + "E,Rail,Red,1,300,\n")
    found = evaluate(instance, [[0, 1, 2], [3, 5, 4]])
    assert found.tardiness == 0
    assert calmest(found, 0, instance.frozen, TARDINESS).sequences == [[0, 1, 2, 4], [3, 5]]


@pytest.mark.slow
def test_a_replan_may_find_every_order_started():
    instance = replanned(sequences=([2, 0, 1], [3, 4]), now=16)
    assert (len(instance.frozen), solve(instance, iterations=5).sequences) == (4, [[2, 0, 1], [3, 4]])


def test_a_changeover_that_has_begun_counts_on_a_line_that_ends_up_empty():
    save(evaluate(plant(family="Colour", changeover="Wash=7", current="L2/Wash=Red"), [[0, 1, 2, 4], [3]]), "plan.json")
    assert Answer.of(evaluate(plant(replan="plan.json", now=5), [[0, 1, 4, 2, 3], []])).changeover_time == 7 + 7


def test_a_line_may_be_added_and_one_that_has_not_started_may_go():
    options = {"routing": "routing_L1.csv", "family": "Colour"}
    line = {"changeover": "Booth=7", "buffer": 2, "start_date": "2027-03-01", "down": "Wash=2027-03-02"}
    save(evaluate(plant(**options, **line), range(5)), "one.json")
    two = plant(**options, replan="one.json", now=5, lines=2)
    lines = [(each.frozen, each.buffers, each.line.longest_changeover) for each in two.by_line]
    assert lines == [((0,), (2,), 7), (None, (2,), 7)]
    assert [len(each.line.stations[0].down) for each in two.by_line] == [1, 0]
    save(evaluate(two, [[0, 1, 2], [3, 4]]), "two.json")
    assert plant(**options, replan="two.json", now=5).lines == ("1", "2")
    assert plant(**options, replan="two.json", now=5, lines=1).lines is None
    with pytest.raises(InputError, match="C has started on 2"):
        plant(**options, replan="two.json", now=6, lines=1)
    with pytest.raises(InputError, match="does not say which of L1, L2"):
        plant(replan="one.json", now=5)


# What is handed out


def rows_of(sheet):
    return list(openpyxl.load_workbook("plan.xlsx")[sheet].values)


def test_every_file_says_where_each_job_runs(command):
    outputs = [f"--output=plan.{kind}" for kind in ("json", "csv", "xlsx")]
    status, out, _ = command("evaluate", *FLAGS, "--sequence", "A,B | D,C", *outputs)
    assert status == 0
    assert "Line L1      2 orders in 3 pieces, until 87 minutes" in out
    assert "Sequence     A,B | D,C" in out
    plan = json.loads(Path("plan.json").read_text())
    assert (plan["version"], plan["n"], plan["lines"], plan["changeovers"]) == (3, 5, ["L1", "L2"], 2)
    assert [(each["order"], each["line"]) for each in plan["orders"]] == [
        *[("A", "L1"), ("D", "L2"), ("C", "L2"), ("B", "L1")]
    ]
    last = {"line": "L2", "position": 2, "job": "C", "machine": "Booth (min)", "start": 19, "finish": 49}
    assert last.items() <= plan["operations"][-1].items()
    assert last.items() <= pd.read_csv("plan.csv").iloc[-1].to_dict().items()
    assert (
        last.items()
        <= evaluate(plant(family="Colour", changeover="Booth=7"), [[0, 1, 2], [4, 3]])
        .to_frame()
        .iloc[-1]
        .to_dict()
        .items()
    )
    working = {(each["line"], each["machine"]): each["working"] for each in plan["machines"]}
    assert working["L2", "Booth (min)"] == pytest.approx(36 / 87)
    assert [row[1] for row in rows_of("L2 Booth (min)")[1:]] == ["D", "Changeover: Red to Blue", "C"]
    for source in ("plan.json", "plan.xlsx"):
        assert (
            json.loads(command("evaluate", *FLAGS, "--sequence", source, "--json")[1])["sequences"] == plan["sequences"]
        )


@pytest.mark.parametrize("plan", ["plan.json", "plan.xlsx"])
def test_a_plan_for_several_lines_is_not_strung_together_on_one(command, plan):
    command("evaluate", "ta001", "--lines", "2", "--output", plan)
    status, _, err = command("evaluate", "ta001", "--sequence", plan)
    assert status == 2 and f"{plan} is for 2 lines" in err


def test_the_chart_tells_lines_with_long_names_apart(command):
    command("evaluate", "ta001", "--lines", "Production line 1,Production line 2", "--gantt", "plan.html")
    assert "Production line 2/5" in Path("plan.html").read_text(encoding="utf-8")


def test_a_plan_without_orders_is_read_from_its_jobs(command):
    flags = ["evaluate", "ta001", "--lines", "2"]
    sequence = "20,1,2,3,4,5,6,7,8 | 19,9,10,11,12,13,14,15,16,17,18"
    command(*flags, "--sequence", sequence, "--output", "plan.xlsx", "--output", "plan.csv")
    assert sequence in command(*flags, "--sequence", "plan.xlsx")[1]
    assert "It lists a plan's operations" in command(*flags, "--sequence", "plan.csv")[2]


def test_an_order_goes_to_the_line_that_is_typed_in_the_workbook(command):
    command("evaluate", *FLAGS, "--sequence", "A,B | D,C", "--output", "plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    assert [cell.value for cell in book["Orders"][4]][:3] == [3, "C", "L2"]
    book["Orders"]["C4"] = "L1"
    book.save("plan.xlsx")
    assert "Sequence     A,C,B | D" in command("evaluate", *FLAGS, "--sequence", "plan.xlsx")[1]
    book["Orders"]["A4"] = 0.5
    book.save("plan.xlsx")
    assert "Sequence     C,A,B | D" in command("evaluate", *FLAGS, "--sequence", "plan.xlsx")[1]


@pytest.mark.parametrize("sequence", ["A,B,C,D |", "| 1,2,3"])
def test_a_line_may_stay_empty(command, sequence):
    Path("times.csv").write_text("M1,M2\n1,2\n3,4\n5,6\n")
    flags = FLAGS if "A" in sequence else ["times.csv", "--lines=2", "--time-unit=hours"]
    flags = [*flags, "--start-date=2027-03-01", "--shifts=06:00-14:00"]
    outputs = ["--output=plan.json", "--output=plan.xlsx", "--gantt=plan.html", "--gantt=plan.svg"]
    assert command("evaluate", *flags, "--sequence", sequence, *outputs)[0] == 0
    again = json.loads(command("evaluate", *flags, "--replan=plan.json", "--now=2027-03-09", "--json")[1])
    assert again["sequences"] == json.loads(Path("plan.json").read_text())["sequences"]


def test_the_chart_has_rows_for_each_line_with_its_own_jobs():
    chart = Chart(Answer.of(evaluate(plant(), [[0, 1, 2], [4, 3]])))
    assert [row.name for row in chart.rows] == ["L1/Wash (min)", "L1/Booth (min)", "L2/Wash (min)", "L2/Booth (min)"]
    assert [(row.finish - row.start).tolist() for row in chart.rows[1::2]] == [[20, 20, 30, 0, 0], [0, 0, 0, 6, 30]]
    assert chart.end == 80
