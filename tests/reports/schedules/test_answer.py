"""What a planner is told: late orders, changeovers and the bottleneck, beside the rules of thumb."""

import json
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from os import terminal_size
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from blockshop import InputError, Instance, evaluate, load, save, solve
from blockshop.instances.calendar import Calendar, shifts_of
from blockshop.instances.instance import changed
from blockshop.reports.schedules.answer import Answer
from blockshop.reports.schedules.terminal import as_text
from tests.reports.schedules.weeks import MONDAY, random_plans, two_days, with_calendar

pytestmark = pytest.mark.usefixtures("command")  # for its empty folder


def saved(plan):
    save(plan, "a.json")
    return json.loads(Path("a.json").read_text())


def test_the_plan_stands_beside_the_rules_of_thumb():
    assert as_text(Answer.of(two_days([0, 1, 3, 2]), objective="tardiness")).splitlines() == [
        "Order      Place   Pieces   Colour            Starts              Done               Due     Slack   Late by",
        "A              1        2      Red  Mon 01 Mar 06:00  Tue 02 Mar 07:00  Mon 01 Mar 08:00            23 hours",
        "C              2        1      Red  Mon 01 Mar 09:00  Tue 02 Mar 08:00  Mon 01 Mar 07:00            25 hours",
        "B              3        1     Blue  Tue 02 Mar 07:00  Tue 02 Mar 10:00  Fri 05 Mar 10:00  72 hours",
        "",
        "Tardiness    48 hours; 2 of the 3 orders are late",
        "File order   71 hours; this sequence has 23 hours (32.4%) less",
        "Makespan     8 hours of working time",
        "Runs         from Mon 2027-03-01 06:00 to Tue 2027-03-02 10:00",
        "Changeovers  1, taking 1 hour in all",
        "Bottleneck   Paint, which works 75.0% and changes over 12.5% of the time",
        "Sequence     A,C,B",
        "",
        "                            This plan            File order         Due-date sort          Grouped rule",
        "Late orders                         2                     2                     2                     2",
        "Tardiness                    48 hours              71 hours              27 hours              48 hours",
        "Changeovers                         1                     2                     1                     1",
        "Changeover time                1 hour               2 hours                1 hour                1 hour",
        "Makespan                      8 hours               9 hours               9 hours               8 hours",
        "Ends             Tue 2027-03-02 10:00  Wed 2027-03-03 07:00  Wed 2027-03-03 07:00  Tue 2027-03-02 10:00",
        "Bottleneck                      Paint                 Paint                 Paint                 Paint",
        "",
        "Machine  Working  Changeover  Blocked     Idle",
        "Saw        62.5%        0.0%    25.0%    12.5%",
        "Paint      75.0%       12.5%     0.0%    12.5%",
    ]


def test_the_json_has_the_same_figures():
    data = saved(two_days())
    assert (data["late"], data["changeovers"], data["changeover_time"], data["bottleneck"]) == (2, 2, 2, "Paint")
    assert data["late_orders"][1] == {
        "order": "A",
        "due": "2027-03-01T08:00:00",
        "completion": "2027-03-02T07:00:00",
        "tardiness": 23,
        "late_pieces": 2,
        "pieces": 2,
    }
    assert [plan["tardiness"] for plan in data["comparison"].values()] == [71, 71, 27, 48]
    assert list(data["comparison"]) == ["plan", "file_order", "due_date_sort", "grouped_rule"]
    assert data["sequences"] == [data["sequence"]] == [["A #1", "A #2", "B", "C"]]
    assert [(order["order"], order["pieces"], order["lateness"]) for order in data["orders"]] == [
        ("A", 2, 23),
        ("B", 1, -73),
        ("C", 1, 48),
    ]
    assert (data["orders"][2]["place"], data["orders"][2]["start"]) == (3, "2027-03-02T08:00:00")
    assert (data["version"], data["basis"]["starts"]) == (3, [0, 1, 3, 6])
    assert [data["operations"][5][name] for name in ("changeover", "Colour", "Customer")] == [1, "Blue", "Birch"]


def test_a_terminal_shows_the_first_and_the_latest_orders_and_a_pipe_all():
    answer = Answer.of(evaluate(Instance(np.ones((230, 1), int), due=[0] * 230), range(230)))
    on_screen = as_text(answer, terminal_size((100, 50)))
    assert [f"\n{job} " in on_screen for job in (200, 201, 220, 221)] == [True, False, False, True]
    assert "the first 200 of 230 orders" in on_screen and "the latest 10 of 230 late orders" in on_screen
    assert "\n201 " in as_text(answer)


def test_lateness_is_in_hours_and_minutes_and_midnight_belongs_to_the_day_before():
    plan = evaluate(Instance([[3841 + 1080]], time_unit="minutes", due=[1080]), [0])
    assert as_text(Answer.of(plan, MONDAY)).splitlines()[1].endswith("Mon 01 Mar 24:00  64 h 01 min")


def test_a_cost_that_counts_orders_has_no_unit_of_time():
    lines = as_text(Answer.of(two_days(), objective="late=200,changeover_time=1")).splitlines()
    assert "Cost         402, of 200 × late orders + changeover time" in lines
    assert "File order   402; this sequence has just as much" in lines


@pytest.mark.parametrize(("iterations", "is_told"), [(0, True), (1, False)])
def test_a_search_that_had_no_time_to_begin_says_so(iterations, is_told):
    found = replace(solve(load("ta001"), algorithm="neh"), algorithm="auto", stopped_by="time", iterations=iterations)
    assert ("too little for the search to begin" in as_text(Answer.of(found))) == is_told


def test_the_rules_of_thumb_keep_frozen_jobs_in_front():
    answer = Answer.of(evaluate(Instance([[1]] * 4, due=[4, 3, 9, 3], frozen=[2]), [2, 0, 1, 3]))
    assert (answer.file_order.schedule.sequence, answer.due_date_sort.schedule.sequence) == ([2, 0, 1, 3], [2, 1, 3, 0])


def test_the_bottleneck_counts_changeovers_and_places():
    def bottleneck(**features):
        return saved(evaluate(Instance([[4, 5]] * 2, machines=["Saw", "Oven"], **features), [0, 1]))["bottleneck"]

    assert bottleneck() == "Oven"
    assert bottleneck(capacities=[1, 2]) == "Saw"
    assert bottleneck(setups=[[[0, 3], [3, 0]], [[0, 0], [0, 0]]]) == "Saw"


def test_without_setup_times_the_changes_of_family_are_counted():
    assert saved(evaluate(Instance([[1]] * 4, families=[0, 1, 1, 0]), range(4)))["changeovers"] == 2


def test_pieces_are_numbered_as_they_run():
    plan = two_days([1, 2, 0, 3])
    assert saved(plan)["sequence"] == list(plan.to_frame().job.unique()) == ["A #1", "B", "A #2", "C"]

    Path("orders.csv").write_text("Order,Qty,Saw\nA,2,3\nB,1,4\n")
    found = solve(load("orders.csv"), algorithm="neh")
    backwards = replace(found, sequence=[1, 2, 0], schedule=evaluate(found.schedule.instance, [1, 2, 0]))
    assert "Sequence     A #1,B,A #2" in as_text(Answer.of(backwards))
    assert saved(replace(backwards, algorithm="auto"))["sequence"] == ["A #1", "B", "A #2"]
    assert saved(backwards)["sequence"] == ["A #1", "B", "A #2"]


@pytest.mark.parametrize(("times", "due"), [([[1], [1]], [9, 1]), ([[1], [2]], [9, 9])])
def test_pieces_that_differ_keep_their_numbers(times, due):
    instance = changed(Instance(times, jobs=["A #1", "A #2"], due=due), orders=("A", "A"))
    assert saved(evaluate(instance, [1, 0]))["sequence"] == ["A #2", "A #1"]


def test_a_bound_of_zero_gives_no_gap():
    found = replace(solve(Instance([[2], [3]]), algorithm="neh"), lower_bound=0, optimal=False)
    assert "Lower bound  0; a better sequence may exist" in as_text(Answer.of(found))


def test_the_frame_is_the_table_of_the_csv():
    plan = two_days()
    save(plan, "a.csv")
    frame = plan.to_frame()
    pd.testing.assert_frame_equal(frame, pd.read_csv("a.csv", parse_dates=[3, 4, 5]), check_dtype=False)
    # B is sawn until the shift ends, and blocks the saw on Tuesday until Paint has been changed over.
    sawn = [3, "B", "Saw", datetime(2027, 3, 1, 9), datetime(2027, 3, 1, 10), datetime(2027, 3, 2, 8), 2, 0]
    assert frame.iloc[4].tolist() == [*sawn, "Blue", "Birch"]
    assert frame.start[7] == datetime(2027, 3, 3, 6)


def test_a_frame_keeps_the_zone_of_its_start():
    start = MONDAY.replace(tzinfo=timezone(timedelta(hours=1)))
    assert evaluate(Instance([[90]], time_unit="minutes"), [0]).to_frame(start).finish[0] == start + timedelta(
        hours=1.5
    )


def test_another_start_than_the_calendars_is_refused():
    assert len(two_days().to_frame("2027-03-01 06:00")) == 8
    with pytest.raises(InputError, match="calendar starts at 2027-03-01 06:00"):
        two_days().to_frame("2027-03-08 06:00")


def test_clock_times_are_the_calendars():
    for plan in random_plans(25):
        calendar = plan.instance.line.calendar
        for row in plan.to_frame().itertuples():
            cell = plan.sequence[row.position - 1], row.machine - 1
            working = [timedelta(hours=int(table[cell])) for table in (plan.start, plan.finish, plan.departure)]
            moments = [moment.to_pydatetime() for moment in (row.start, row.finish, row.departure)]
            assert list(map(calendar.working_time, moments)) == working
            assert moments == sorted(moments)
            if working[1] > working[0]:
                assert moments == [calendar.start_at(working[0]), *map(calendar.finish_at, working[1:])]


def test_a_job_that_is_on_time_is_not_done_the_next_morning_by_a_station_that_takes_no_time():
    instance = Instance([[4, 0]], time_unit="hours", due=[4])
    plan = evaluate(with_calendar(instance, Calendar(MONDAY, shifts_of("Mon-Fri 06:00-10:00"))), [0])
    assert (saved(plan)["late"], saved(plan)["end_date"]) == (0, "2027-03-01T10:00:00")


@pytest.mark.parametrize(("threads", "told"), [(1, "neh on the CPU, seed 0"), (3, "neh on the CPU, 3 threads, seed 0")])
def test_threads_are_told_only_if_there_were_several(threads, told):
    result = replace(solve(load("ta001"), algorithm="neh"), threads=threads)
    assert told in as_text(Answer.of(result))
