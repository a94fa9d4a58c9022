"""The coating plant's week on both of its lines, from the workbooks as they are."""

import pandas as pd
import pytest

from blockshop import load, save, solve
from blockshop.reports.schedules.answer import Answer
from tests.planning.test_stops import COATING, PLANTS

pytestmark = pytest.mark.slow

ITERATIONS = 3000  # for each line
EACH_LINE = {key: value for key, value in COATING.items() if key not in ("routing", "down")}
BOTH = EACH_LINE | {"routing": ["Routing L1", "Routing L2"], "down": "L1/Booth=2027-03-03 06:00..10:00"}
MONDAY = {"start_date": "2027-03-01 06:00"}
NOW = "2027-03-02 10:00"


def planned(day, iterations=ITERATIONS, **options):
    return solve(load(PLANTS / f"coating-{day}.xlsx", **options), iterations=iterations, threads=1)


def assert_obeys_the_plant(result, day):
    frame = result.schedule.to_frame()
    book = pd.read_excel(PLANTS / f"coating-{day}.xlsx", ["Open orders", "Routing L2"], header=None, dtype=str)
    products = dict(zip(book["Open orders"][0], book["Open orders"][5], strict=True))
    on_second = set(frame.job[frame.line == "L2"].str.split().str[0])
    assert on_second
    assert {products[order] for order in on_second & products.keys()} <= set(book["Routing L2"][0])
    oven, booth = (frame[frame.machine == f"{station} (min)"] for station in ("Oven", "Booth"))
    assert (oven.finish - oven.start <= pd.Timedelta(minutes=30)).all()
    while_down = booth[(booth.start < "2027-03-03 10:00") & (booth.finish > "2027-03-03 06:00")]
    assert set(while_down.line[while_down.start >= "2027-03-03 06:00"]) == {"L2"}


def test_both_lines_at_once_beat_the_planners_split_and_are_planned_again_on_tuesday(tmp_path):
    monday = planned("monday", 2 * ITERATIONS, **BOTH, **MONDAY)
    assert_obeys_the_plant(monday, "monday")
    first = planned("monday", **COATING, **MONDAY, ignore="L2")
    second = planned("monday", **EACH_LINE, **MONDAY, routing="Routing L2", ignore="L1")
    assert len(first.sequence) + len(second.sequence) == len(monday.sequence) == 2618
    assert monday.cost < first.cost + second.cost <= Answer.of(monday).sheet_split.cost

    save(monday, tmp_path / "monday.json")
    reading = {key: BOTH[key] for key in ("sheet", "routing", "job_column", "blank_as_zero")}
    tuesday = planned("tuesday", 1000, **reading, replan=tmp_path / "monday.json", now=NOW, behind="2h")
    assert_obeys_the_plant(tuesday, "tuesday")
    answer = Answer.of(tuesday)
    assert (answer.changes.new, answer.changes.gone) == (["0004719999"], ["0004710323"])
    assert answer.cost < answer.sheet_split.cost
    before, after = (each.schedule.to_frame().set_index(["line", "job", "machine"]) for each in (monday, tuesday))
    on_monday = before.index[before.finish < "2027-03-01 18:00"]
    assert after.finish[on_monday].equals(before.finish[on_monday])
    entered, enters = (frame.start.groupby("job").min() for frame in (before, after))
    assert enters[enters.index.intersection(entered.index[entered >= "2027-03-02 08:00"])].min() >= pd.Timestamp(NOW)
