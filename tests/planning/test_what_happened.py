"""Re-plans from the command: what they take from the plan, how they match orders, and what really happened."""

import json
from pathlib import Path

import pytest

START = "--start-date=2027-03-01 06:00"
DAYS = "--shifts=Mon-Fri 06:00-14:00"
PAINT = ["--family=Colour", "--changeover=45"]
WHITE = "Job,Colour,Paint (min)\nA,White,60\n"
BLACK = f"{WHITE}B,Black,60\n"
TWELVE = "Order,Cut (min),Weld (min)\n" + "".join(f"{name},120,60\n" for name in "ABCDEFGHIJKL")
LOTS = "Order,Qty,Qty done,Cut (min),Weld (min)\nA,4,{},30,30\nB,2,{},30,30\n"


@pytest.fixture
def plan(command):
    """The first call writes the plan, and each that has a `now` plans on from the one before."""
    count = 0

    def planned(sheet, *flags, now=None, refusal=None):
        nonlocal count
        Path("orders.csv").write_text(sheet)
        if now:
            flags = [*flags, f"--replan={count}.json", f"--now={now if '-' in now else f'2027-03-01 {now}'}"]
        elif not any(flag.startswith("--start-date") for flag in flags):
            flags = [*flags, START]
        status, _, errors = command("evaluate", "orders.csv", *flags, f"--output={count + 1}.json")
        assert status == (2 if refusal else 0) and (refusal or "") in errors, errors
        count += not refusal
        return json.loads(Path(f"{count}.json").read_text()) if count else None

    return planned


def starts(plan):
    """When each job enters the line."""
    return [(row["job"], row["start"][11:16]) for row in plan["operations"][:: plan["m"]]]


def as_released(path):
    """Make it a plan of version 2, for a line of one station."""
    data = json.loads(Path(path).read_text())
    for key in ("options", "done", "changeovers"):
        del data["basis"][key]
    for job, operation in zip(data["basis"]["jobs"], data["operations"], strict=True):
        del job["starts"], job["end"]
        job["changeovers"] = [operation.get("changeover", 0)]
    Path(path).write_text(json.dumps(data | {"version": 2}))


# Changeovers


def test_no_changeover_begins_before_now(plan):
    plan(WHITE, *PAINT)
    assert plan(BLACK, now="10:00")["end_date"] == "2027-03-01T11:45:00"


@pytest.mark.parametrize("is_released", [False, True])
@pytest.mark.parametrize(("now", "end"), [("07:45", "10:35"), ("07:10", "10:35"), ("07:00", "09:05")])
def test_a_changeover_that_has_begun_has_happened(plan, now, end, is_released):
    plan(BLACK, *PAINT)
    if is_released:
        as_released("1.json")
    sheet = BLACK.replace("B,", "C,White,20\nB,")
    assert plan(sheet, *PAINT, now=now)["end_date"][11:16] == end
    assert plan(sheet, now=now)["end_date"][11:16] == end


def test_the_line_and_the_measure_come_from_the_plan(plan):
    Path("colours.csv").write_text(",White,Black,Red\nWhite,,10,20\nBlack,50,,30.5\nRed,40,10,\n")
    sheet = "Job,Colour,Rank,Ship,Cut (min),Paint (min),Oven (min)\nA,White,A,10,5,60,90\nB,Black,B,500,5,60,90\n"
    flags = ["--family=Colour", "--changeover=Paint=colours.csv", "--buffer=Cut=2", "--capacity=Oven=3", DAYS]
    flags += ["--weight=Rank: A=5,B=1", "--due=Ship", "--objective=flowtime"]
    plan(sheet, *flags)
    sheet += "C,Red,A,0,5,60,90\n"
    in_full = plan(sheet, *flags, now="06:10")
    Path("colours.csv").unlink()
    taken = plan(sheet, now="06:10")
    assert (taken["objective"], taken["changeover_time"]) == ("flowtime", 40.5)
    assert taken | {"changes": None} == in_full | {"changes": None}
    plan(sheet.replace("Rank", "Class"), now="06:10", refusal="3.json was made with --weight")


def test_a_changeover_that_is_given_anew_holds_from_now_on(plan):
    sheet = f"{BLACK}C,White,60\n"
    plan(sheet, *PAINT)
    assert starts(plan(sheet, "--changeover=10", now="08:00")) == [("A", "06:00"), ("B", "07:45"), ("C", "08:55")]
    assert starts(plan(sheet, "--changeover=0", now="08:10")) == [("A", "06:00"), ("B", "07:45"), ("C", "08:45")]


def test_the_plan_of_a_release_asks_for_what_it_does_not_hold(plan):
    sheet = "Job,Colour,Weight,Paint (min)\nA,White,2,60\nB,Black,1,60\n"
    plan(sheet, *PAINT, "--weight=Weight", "--objective=flowtime")
    as_released("1.json")
    plan(sheet, now="06:10", refusal="Give --changeover")
    plan(sheet, "--changeover=45", now="06:10", refusal="Give --family")
    plan(sheet, *PAINT, now="06:10", refusal="Give --weight")
    assert plan(sheet, *PAINT, "--weight=Weight", now="06:10")["cost"] == 2 * 60 + 165


@pytest.mark.parametrize(
    ("flags", "makespan"),
    [([], 60), (["--current=Black"], 80), (["--current=paint=white"], 30), (["--current=Red"], 37)],
)
def test_the_first_job_changes_over_from_the_present_family(plan, flags, makespan):
    Path("table.csv").write_text("From/To,White,Black\nStart,30,30\nWhite,0,10\nBlack,50,0\nRed,7,8\n")
    sheet = "Job,Colour,Paint (min)\nA,White,10\nB,Black,10\n"
    assert plan(sheet, "--family=Colour", "--changeover=table.csv", *flags)["makespan"] == makespan
    assert plan(sheet, now="06:00")["makespan"] == makespan
    plan(sheet, "--current=Blakc", now="06:00", refusal="Did you mean Black?")


def test_every_changeover_is_paid_for_once(plan):
    assert plan(BLACK, "--family=Colour", "--changeover-cost=2.5", "--current=Red")["changeover_cost"] == 5
    assert plan(BLACK, *PAINT, "--changeover-cost=2.5", "--current=Red")["changeover_cost"] == 5
    assert plan(BLACK, now="08:00")["changeover_cost"] == 5
    assert plan(BLACK.replace("B,", "C,White,20\nB,"), now="08:00")["changeover_cost"] == 10


def test_on_a_replan_the_flag_says_the_family_now_and_the_line_file_does_not(plan):
    Path("line.toml").write_text('family = "Colour"\nchangeover = 45\ncurrent = "Red"')
    assert plan(WHITE, "--line=line.toml")["makespan"] == 105
    sheet = f"{WHITE}B,White,60\n"
    assert starts(plan(sheet, "--line=line.toml", now="09:00"))[1] == ("B", "09:00")
    assert starts(plan(sheet, "--current=Black", now="09:00"))[1] == ("B", "09:45")


def test_without_a_plan_no_changeover_begins_before_now_either(plan):
    assert starts(plan(BLACK, *PAINT, "--frozen=A", "--now=240")) == [("A", "06:00"), ("B", "10:45")]


def test_without_families_each_order_stays_one(plan):
    plan(WHITE, "--changeover=45")
    assert starts(plan(f"{WHITE}B,White,60\n", now="10:00"))[1] == ("B", "10:45")


# Matching


@pytest.mark.parametrize(
    ("old", "new"), [("0412", "412"), ("wo 12", "WO12"), ("412", "412.0"), ("0412/010", "412/10")], ids=str
)
def test_a_name_is_matched_as_a_spreadsheet_may_have_changed_it(plan, old, new):
    sheet = "Order,Cut (min)\n{},30\nB,30\nC,30\n"
    plan(sheet.format(old))
    again = plan(sheet.format(new), now="06:40")
    assert (again["n"], again["changes"]["new"]) == (3, [])


@pytest.mark.parametrize(
    ("old", "new", "refusal"),
    [
        ("Order,Cut (min)\n012,30\n0012,30\n", "Order,Cut (min)\n12,30\n", "Spell them as the plan does"),
        ("Order,Cut (min)\n12,30\nB,30\n", "Order,Cut (min)\n12/10,30\n12/20,30\nB,30\n", "--job-column"),
        ("Order,Cut (min)\nA,30\nB,30\n", "Order,Cut (min)\nX,30\nY,30\n", "--job-column"),
        ("Cut (min),Weld (min)\n30,5\n30,5\n", "Cut (min),Weld (min)\n30,5\n30,5\n30,5\n", "without names"),
        ("Qty,Cut (min)\n2,30\n1,20\n", "Qty,Cut (min)\n2,20\n1,30\n", "without names"),
    ],
)
def test_a_doubtful_match_is_refused(plan, old, new, refusal):
    first = plan(old)
    plan(new, now="06:10", refusal=refusal)
    assert plan(old, now="06:10")["operations"] == first["operations"]


def test_an_operation_that_has_not_begun_takes_its_new_time(plan):
    plan("Order,Cut (min),Weld (min)\nA,30,30\n")
    assert plan("Order,Cut (min),Weld (min)\nA,5,120\n", now="06:10")["makespan"] == 150


def test_started_pieces_beyond_the_quantity_take_the_new_due_date(plan):
    plan("Order,Qty,Due (min),Cut (min)\nA,3,10,30\n")
    again = plan("Order,Qty,Due (min),Cut (min)\nA,1,500,30\n", now="06:40")
    assert (again["n"], again["tardiness"]) == (2, 0)


def test_the_answer_says_what_has_changed(plan, command):
    header = "Order,Due (min),Cut (min)\n"
    plan(f"{header}A,0,60\nB,120,60\nC,180,60\nD,240,60\nE,900,60\nF,900,60\n")
    again = plan(f"{header}A,0,60\nE,900,60\nB,180,60\nRush,0,60\nC,180,60\nD,900,60\n", now="06:10")
    assert again["changes"] == {"new": ["Rush"], "gone": ["F"], "moved": ["E"], "newly_late": ["C"]}
    output = command("evaluate", "orders.csv", "--replan=1.json", "--now=10")[1]
    assert "Moved        E\nNewly late   C\n" in output


# The calendar and now


@pytest.mark.parametrize(
    ("flag", "ninth"), [("--closed=2027-03-02", "03-03T07:00"), ("--shifts=Mon-Fri 08:00-13:30", "03-03T08:30")]
)
def test_new_hours_leave_the_past_alone(plan, flag, ninth):
    first = plan(TWELVE, DAYS)
    for _ in range(2):
        again = plan(TWELVE, flag, now="2027-03-02 13:00")
        assert starts(again)[:8] == starts(first)[:8] and again["operations"][:14] == first["operations"][:14]
        assert again["operations"][16]["start"][5:16] == ninth


def test_the_plan_that_is_read_is_not_overwritten(plan):
    first = plan(WHITE)
    assert plan(WHITE, "--output=./1.json", now="06:10", refusal="the file that was read") == first


def test_an_offset_that_has_changed_needs_the_zone(plan):
    sheet = "Order,Cut (min)\nA,480\nB,200\nC,200\n"
    plan(sheet, "--start-date=2027-03-26T06:00+01:00", DAYS)
    sheet = sheet.replace("B,", "Rush,5\nB,")
    plan(sheet, now="2027-03-29T06:30+02:00", refusal="--timezone")
    again = plan(sheet, "--timezone=Europe/Berlin", now="2027-03-29T06:30+02:00")
    assert starts(again)[:3] == [("A", "06:00"), ("B", "06:00"), ("Rush", "09:20")]


def test_a_now_with_microseconds_may_be_given_twice(plan):
    plan(BLACK)
    assert plan(BLACK, now="06:59:01.654321")["operations"] == plan(BLACK, now="06:59:01.654321")["operations"]


# What is finished, and a line that is behind


def test_finished_pieces_and_cancelled_orders_are_not_planned(plan):
    sheet = "Order,Qty,Qty done,Status,Cut (min)\nA,5,3,Open,10\nB,1,0,Cancelled,10\nC,1,,Completed,10\n"
    assert plan(sheet)["sequence"] == ["A #1", "A #2"]
    assert plan("Order,Qty,Cut (min)\nA,5,10\n", now="06:00")["n"] == 2
    assert plan("Order,Made,Cut (min)\nA,x,10\nB,,10\n", "--done=Made")["sequence"] == ["B"]
    assert plan("Order,Material status,Cut (min)\nA,Complete,10\n")["n"] == 1
    plan("Order,Made,Cut (min)\nA,half,10\n", "--done=Made", refusal="no whole number, yes or no")
    plan("Order,Made,Cut (min)\nA,yes,10\n", "--done=Made", refusal="nothing to plan")


@pytest.mark.parametrize(
    ("done", "expected"),
    [
        ((2, 0), ["A 06:00", "A 06:30", "A 07:00", "A 07:30", "B 08:00", "B 08:30"]),  # as planned
        ((1, 0), ["A 06:00", "A 07:00", "A 07:30", "A 08:00", "B 08:30", "B 09:00"]),
        ((4, 1), ["A 06:00", "A 06:30", "B 07:40"]),
    ],
)
def test_a_replan_follows_the_finished_pieces(plan, done, expected):
    plan(LOTS.format(0, 0))
    for _ in range(2):
        again = plan(LOTS.format(*done), now="07:40")
        assert [f"{job[0]} {start}" for job, start in starts(again)] == expected


def test_an_open_quantity_leaves_out_what_the_plan_has_finished(plan):
    sheet = "Order,Open qty,Cut (min)\nB,{},30\n"
    plan(sheet.format(4))
    plan(sheet.format(4), now="07:00", refusal="as many open as before")
    assert plan(sheet.format(2), now="07:00")["end_date"] == "2027-03-01T08:00:00"
    assert plan(sheet.format(2), now="07:00")["end_date"] == "2027-03-01T08:00:00"


def test_a_line_that_is_behind_keeps_what_has_left_it(plan):
    plan(TWELVE, DAYS)
    again = plan(TWELVE, "--behind=2h", now="2027-03-02 07:30")  # the line stands as on Monday at 13:30
    assert starts(again)[2:5] == [("C", "10:00"), ("D", "06:00"), ("E", "08:00")]
