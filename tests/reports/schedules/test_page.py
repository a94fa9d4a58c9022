"""The chart's page, in a real browser."""

import re
from datetime import timedelta
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from pypdf import PdfReader

from blockshop import Instance, evaluate, load
from blockshop.instances.calendar import Calendar, shifts_of
from blockshop.instances.instance import changed
from blockshop.reports.schedules.look import JOB_COLOURS, MARK_COLOURS, NAMED_COLOURS
from tests.reports.schedules.weeks import MONDAY, in_lots, paint_week, two_days, with_calendar

pytestmark = pytest.mark.slow

DAY_NAME = r"[A-Z][a-z]{2} 2027-\d\d-\d\d"
WEEK = ["Mon 2027-03-01", "Tue 2027-03-02", "Wed 2027-03-03", "Thu 2027-03-04", "Fri 2027-03-05"]


def example():
    """The two pieces of 0413 run second and last."""
    return evaluate(load(Path(__file__).parents[3] / "examples/orders.csv"), [5, 1, 4, 10, 0, 6, 11, 8, 3, 7, 9, 2])


def days_on_the_axis(tab):
    return [text for text in tab.texts("axis") if re.fullmatch(DAY_NAME, text)]


def printed(tab):
    return PdfReader(BytesIO(tab.page.pdf(prefer_css_page_size=True))).pages


@pytest.mark.parametrize("size", [(1400, 800), (390, 800)])
def test_the_axis_names_the_day_at_every_zoom(open_chart, size):
    tab = open_chart(paint_week(), size)
    tab.page.get_by_label("Fold closed hours").uncheck()
    tab.page.get_by_label("Fold closed hours").blur()
    assert days_on_the_axis(tab)[0] == WEEK[0]
    for key in ["+"] * 3 + ["ArrowRight"] * 12 + ["+"] * 9:
        tab.page.keyboard.press(key)
        first, last = (moment[:3] for moment in tab.in_view())
        assert {first, last} & {text[:3] for text in tab.texts("axis")}
    assert tab.hours_in_view() < 0.1


@pytest.mark.parametrize("is_folded", [True, False])
def test_every_day_is_named_over_its_own_hours(open_chart, is_folded):
    tab = open_chart(paint_week(orders=74))
    tab.page.get_by_label("Fold closed hours").set_checked(is_folded)
    for width in (1400, 1024, 768):
        tab.page.set_viewport_size({"width": width, "height": 800})
        tab.settle()
        names = [each for each in tab.drawn("axis") if each["text"][0].isalpha()]
        assert [name["text"][:3] for name in names] == [day[:3] for day in WEEK]
        steps = np.diff([name["x"] for name in names[1:]])
        assert steps == pytest.approx(steps[0])


def test_closed_hours_are_folded_away_until_the_reader_unfolds_them(open_chart):
    tab = open_chart(in_lots())
    whole = tab.in_view()
    assert whole == ("Mon 2027-03-01 06:00", "Tue 2027-03-02 08:04")

    def distances():
        return np.diff([tab.place_of(name)[0] for name in ("WO-1", "WO-10", "WO-2115")])

    folded = distances()
    assert folded[0] == pytest.approx(folded[1])  # though the third order runs over the night
    tab.page.get_by_label("Fold closed hours").uncheck()
    assert (tab.in_view(), distances()[0]) == (whole, pytest.approx(folded[0] * 604 / (604 + 16 * 60)))


def test_a_lot_is_one_bar_until_one_zooms_in(open_chart):
    tab = open_chart(in_lots())
    assert tab.texts() == ["Saw", "Paint", *["WO-1", "WO-10", "WO-2115"] * 2]
    tab.page.mouse.move(*tab.place_of("WO-10"))
    assert tab.tip.inner_text().splitlines()[:4] == [
        "WO-10 on Saw",
        "Place 2 of 3, 40 pieces",
        "Starts Mon 2027-03-01 09:20",
        "Done Mon 2027-03-01 12:40",
    ]
    for _ in range(3):
        tab.page.keyboard.press("+")
    assert {"WO-10 #20", "WO-10 #21"} <= set(tab.texts())


def test_a_day_can_be_chosen(open_chart):
    tab = open_chart(paint_week())
    assert days_on_the_axis(tab) == WEEK
    choice = tab.page.get_by_label("Show a day")
    choice.select_option(WEEK[1])
    assert tab.in_view() == ("Tue 2027-03-02 06:00", "Tue 2027-03-02 22:00")
    assert (days_on_the_axis(tab), choice.input_value()) == ([WEEK[1]], WEEK[1])
    tab.page.get_by_text("Show all").click()
    assert (days_on_the_axis(tab), choice.input_value()) == (WEEK, "Show a day")


def test_a_search_shows_every_match_and_enter_goes_through_them(open_chart):
    tab = open_chart(example(), start_date=MONDAY)
    assert tab.search("0413") == "2 matches. Enter shows each."
    clear = [each for each in tab.drawn() if not each["isFaded"] and each["text"].startswith("04")]
    assert [each["text"] for each in clear if each["y"] == clear[0]["y"]] == ["0413", "0413"]
    for piece in ("0413 #1", "0413 #2", "0413 #1"):
        tab.page.keyboard.press("Enter")
        assert {text for text in tab.texts() if "#" in text} == {piece}


def test_a_search_without_a_match_says_so_and_leaves_its_prefix(open_chart):
    tab = open_chart(example(), start_date=MONDAY)
    whole = tab.in_view()
    assert (tab.search("0421"), tab.in_view() != whole) == ("1 match", True)
    tab.page.keyboard.press("9")
    assert (tab.page.get_by_role("status").inner_text(), tab.in_view()) == ("No job matches.", whole)
    assert not any(each["isFaded"] for each in tab.drawn())
    assert tab.search("") == ""


def test_a_search_finds_an_order_as_people_type_it(open_chart):
    tab = open_chart(in_lots())
    for text, order in [("WO-1", "WO-1"), ("wo 2115", "WO-2115"), ("WO10", "WO-10"), ("Order 2115", "WO-2115")]:
        assert tab.search(text) == "1 match"
        clear = {each["text"].split()[0] for each in tab.drawn() if not each["isFaded"]}
        assert {name.removeprefix("WO-") for name in clear} == {"Saw", "Paint", order.removeprefix("WO-")}
    assert [tab.search(text)[:9] for text in ("WO-", "WO-1 #1")] == ["3 matches", "1 match"]


def test_clearing_a_search_leaves_the_view(open_chart):
    tab = open_chart(in_lots())
    tab.search("WO-10")
    tab.page.get_by_label("Zoom in").click()
    view = tab.in_view()
    assert (tab.search(""), tab.in_view()) == ("", view)
    assert (tab.search("WO-7"), tab.in_view()) == ("No job matches.", view)


def test_a_search_finds_families_and_carried_columns(open_chart):
    tab = open_chart(two_days())
    assert [tab.search(text)[:9] for text in ("red", "BIRCH")] == ["2 matches", "1 match"]


def test_narrow_bars_keep_the_part_of_a_name_that_tells_orders_apart(open_chart):
    tab = open_chart(paint_week())
    assert len({f"{number:04}" for number in range(413, 493)} & set(tab.texts())) > 70  # of the 80 orders
    assert [text for text in tab.texts() if "…" in text] == []


def test_the_tooltip_tells_the_times_and_follows_the_keys(open_chart):
    tab = open_chart(two_days())
    tab.page.get_by_label("Fold closed hours").uncheck()
    tab.page.get_by_label("Show a day").select_option(WEEK[1])
    x, y = tab.place_of("C")
    tab.page.mouse.move(x, y)
    assert tab.tip.inner_text().splitlines() == [
        "C on Saw",
        "Place 3 of 3",
        "Colour: Red",
        "Customer: Cedar",
        "Starts Tue 2027-03-02 08:00",
        "Done Tue 2027-03-02 10:00",
        "Moves on at once",
        "Due Mon 2027-03-01 07:00: 48 hours late",
    ]
    tab.page.mouse.click(x, y)
    for _ in range(2):
        tab.page.keyboard.press("ArrowLeft")
    assert tab.tip.inner_text().startswith("B on Saw")
    assert "Blocked for 2 hours, until Tue 2027-03-02 08:00" in tab.tip.inner_text()
    for _ in range(3):
        tab.page.keyboard.press("ArrowLeft")
    assert tab.tip.is_hidden()  # over the night


def test_a_changeover_has_a_tooltip(open_chart):
    tab = open_chart(two_days())
    tab.page.get_by_label("Show a day").select_option(WEEK[1])
    (before, y), (after, _) = tab.place_of("A #2"), tab.place_of("B")
    tab.page.mouse.move((before + after) / 2, y)
    assert tab.tip.inner_text().splitlines() == [
        "Changeover: Red to Blue",
        "On Paint, for B",
        "Starts Tue 2027-03-02 07:00",
        "Takes 1 hour",
    ]


def test_a_tooltip_tells_of_a_break_and_takes_no_carried_column_for_a_family(open_chart):
    instance = Instance([[2], [3]], jobs=["A", "B"], time_unit="hours", setups=[[[0, 1], [1, 0]]])
    instance = with_calendar(instance, Calendar(MONDAY, shifts_of("Mon-Fri 06:00-10:00")))
    tab = open_chart(evaluate(changed(instance, carried={"Customer": ("Ash", "Birch")}), [0, 1]))
    (before, y), (after, _) = tab.place_of("A"), tab.place_of("B")
    tab.page.mouse.move(after, y)
    assert "Spans a break, Mon 2027-03-01 10:00 to Tue 2027-03-02 06:00" in tab.tip.inner_text()
    tab.page.mouse.move(before + (after - before) * 1.5 / 3.5, y)
    assert tab.tip.inner_text().splitlines() == [
        "Changeover",
        "On machine 1, for B",
        "Starts Mon 2027-03-01 08:00",
        "Takes 1 hour",
    ]


def test_a_taps_tooltip_stays_until_the_next_tap(open_chart):
    tab = open_chart(example(), (390, 800), is_phone=True)
    tab.page.touchscreen.tap(*tab.place_of("0426"))
    tab.settle()
    assert tab.tip.is_visible() and tab.tip.inner_text().startswith("0426 on Saw")
    box = tab.tip.bounding_box()
    assert 0 <= box["x"] <= 390 - box["width"]
    tab.page.locator("h1").tap()
    assert tab.tip.is_hidden()


def test_a_pinch_zooms_and_a_finger_drags(open_chart):
    tab = open_chart(example(), (800, 1000), is_phone=True, start_date=MONDAY)
    hours = tab.hours_in_view()
    _, y = tab.place_of("0426")
    tab.slide([(400, y), (250, y)], [(500, y), (650, y)])
    assert tab.hours_in_view() == pytest.approx(hours / 4, rel=0.1)
    before = tab.in_view()
    tab.slide([(600, y), (300, y)])
    assert tab.in_view() > before
    assert tab.hours_in_view() == pytest.approx(hours / 4, rel=0.1)


def test_with_60_machines_the_wheel_scrolls_and_the_axis_stays_in_view(open_chart):
    tab = open_chart(evaluate(load("VFR800_60_1"), range(800)))
    whole = tab.in_view()
    tab.page.mouse.move(700, 400)
    tab.page.mouse.wheel(0, 500)
    tab.page.wait_for_function("() => scrollY >= 500")
    assert tab.in_view() == whole
    assert tab.search("Job 417") == tab.search("400") == "1 match"
    assert 0 <= tab.page.locator("#axis").bounding_box()["y"] < 100

    tab.search("")
    tab.page.get_by_text("Show all").click()
    tab.page.mouse.move(700, 400)
    tab.page.keyboard.down("Control")
    tab.page.mouse.wheel(0, -100)
    tab.settle()
    assert (tab.in_view() != whole, tab.page.evaluate("scrollY")) == (True, 500)


def legend(tab):
    """The colours of each entry."""
    entries = {}
    for entry in tab.page.locator("#legend > span").all():
        colours = entry.locator(".key > *").evaluate_all("(keys) => keys.map((key) => key.style.background)")
        entries[entry.inner_text().strip()] = ["#" + bytes(map(int, re.findall(r"\d+", rgb))).hex() for rgb in colours]
    return entries


def test_the_legend_has_every_colour_of_the_chart(open_chart):
    tab = open_chart(example())
    assert legend(tab)["working"] == list(JOB_COLOURS)
    assert tab.colours() >= set(JOB_COLOURS)


def test_the_chart_shows_its_marks_and_takes_its_colours_from_any_column(open_chart):
    tab = open_chart(evaluate(changed(two_days().instance, now=5), range(4)))
    by_family = {colour for colours in legend(tab).values() for colour in colours}
    marks = [colour for mark, colour in MARK_COLOURS.items() if mark != "down"]  # no station is
    assert tab.colours() >= by_family == {*marks, NAMED_COLOURS["red"], NAMED_COLOURS["blue"]}
    tab.page.get_by_label("Colour by").select_option("Customer")
    assert tab.colours() >= {legend(tab)[name][0] for name in ("Ash", "Birch", "Cedar")}
    assert NAMED_COLOURS["red"] not in tab.colours()


def test_the_sequence_is_a_table_that_leads_to_the_chart(open_chart):
    tab = open_chart(two_days())
    rows = tab.page.locator("#jobs tr")
    assert rows.nth(0).inner_text() == "Order\tPlace\tPieces\tColour\tStarts\tDone\tDue\tSlack\tLate by\tCustomer"
    assert rows.nth(1).inner_text().split("\t") == [
        *("A", "1", "2", "Red"),
        *("Mon 01 Mar 06:00", "Tue 02 Mar 07:00", "Mon 01 Mar 08:00", "", "23 hours", "Ash"),
    ]
    rows.nth(1).click()
    assert tab.in_view() == ("Mon 2027-03-01 06:00", "Tue 2027-03-02 08:15")
    assert "Grouped rule" in tab.page.locator("#comparison").inner_text()


def test_the_late_orders_come_first_and_a_click_shows_one(open_chart):
    tab = open_chart(two_days())
    late = tab.page.locator("footer > :first-child tbody th")
    assert late.all_inner_texts() == ["C", "A"]
    late.first.click()
    assert tab.page.get_by_role("searchbox").input_value() == "C"
    assert {each["text"] for each in tab.drawn() if not each["isFaded"]} == {"Saw", "Paint", "C"}
    assert tab.in_view()[0].startswith("Tue")


def with_a_long_note():
    week = paint_week(orders=50)
    notes = ("Call the customer before dispatch. " * 10, *[""] * (week.instance.n - 1))
    return evaluate(changed(week.instance, carried={"Note": notes}), week.sequence)


def test_a_tablet_hides_no_row_and_has_controls_for_fingers(open_chart):
    tab = open_chart(with_a_long_note(), (768, 1024), is_phone=True)
    scrolls = "(all) => all.filter((box) => getComputedStyle(box).overflow !== 'visible').length"
    assert tab.page.locator("footer, footer *").evaluate_all(scrolls) == 0
    assert tab.page.evaluate("document.documentElement.scrollWidth") == 768
    assert "Note: Call the customer" in tab.page.locator("#jobs").inner_text()
    controls = tab.page.locator("nav button, nav select, nav label, #find, summary").all()
    assert min(control.bounding_box()["height"] for control in controls) >= 44


def test_print_keeps_every_column_on_the_sheet_and_fades_nothing(open_chart):
    tab = open_chart(with_a_long_note(), (1047, 800))  # as wide as A4 on its side, within the margins
    tab.search("0420")
    tab.page.emulate_media(media="print")
    tab.settle()
    fills = tab.page.locator("#paper [fill]").evaluate_all("(all) => all.map((each) => each.getAttribute('fill'))")
    assert {len(fill) for fill in fills} == {len("none"), len("#rrggbb")}
    shown = tab.page.locator("#jobs").inner_text()
    assert all(text in shown for text in ("Done", "Due", "Late by", "Note: Call the customer"))
    box = tab.page.locator("#jobs").bounding_box()
    assert box["x"] + box["width"] <= 1047


def test_a_week_prints_a_day_to_a_row_alike_from_any_window(open_chart):
    narrow, wide = (printed(open_chart(paint_week(), (width, 800))) for width in (700, 3400))
    assert [sheet.extract_text() for sheet in narrow] == [sheet.extract_text() for sheet in wide]
    assert not any(sheet.images for sheet in wide)
    days = [re.findall(rf"(?m)^{DAY_NAME}(?! \d)", sheet.extract_text()) for sheet in wide[:3]]
    assert days == [WEEK[:2], WEEK[2:4], WEEK[4:]]


def test_a_part_that_is_zoomed_in_to_prints_alone_and_the_screen_comes_back(open_chart):
    tab = open_chart(paint_week())
    tab.page.get_by_label("Show a day").select_option(WEEK[2])
    on_screen = tab.drawn()
    assert re.findall(rf"(?m)^{DAY_NAME}(?! \d)", printed(tab)[0].extract_text()) == [WEEK[2]]
    assert tab.drawn() == on_screen


def test_names_stay_text(open_chart):
    names = ["<b>bold</b>", "</script><!--", "&amp;", "SCRIPT", "订单"]
    instance = Instance(np.full((5, 2), 5), name="<i>", jobs=names, machines=["<u>", "$x$"], due=[0] * 5)
    tab = open_chart(evaluate(changed(instance, carried={"<s>": tuple(names)}), range(5)), colour_by="<s>")
    tab.page.mouse.move(*tab.place_of(names[0]))
    assert tab.tip.inner_text().startswith("<b>bold</b> on <u>")
    assert set(tab.texts()) == {*names, "<u>", "$x$"}
    assert "<b>bold</b>" in printed(tab)[0].extract_text()
    assert (tab.page.locator("b, i, u, s").count(), tab.page.title()) == (0, "<i>: makespan 30, 5 late orders")


@pytest.mark.parametrize(
    ("instance", "in_view"),
    [
        (Instance([[0]]), ("0", "1")),
        (Instance([[0.001, 0.002]], time_unit="hours"), ("0 hours", "0.003 hours")),
        (Instance([[timedelta(hours=25), timedelta(seconds=90)]]), ("0:00:00", "25:01:30")),
        (Instance([[10**12] * 3]), ("0", "3000000000000")),
    ],
)
def test_the_axis_is_in_the_unit_of_the_times(open_chart, instance, in_view):
    tab = open_chart(evaluate(instance, [0]))
    assert tab.in_view() == in_view
    assert len(set(tab.texts("axis"))) == len(tab.texts("axis")) > 3


def test_each_line_has_its_rows_and_a_search_spans_them(open_chart):
    times = [[10, 10], [10, 10], [40, 40], [8, 8]]
    instance = Instance(times, jobs=["A", "B x", "C", "D x"], machines=["Saw", "Paint"], lines=["L1", "L2", "L3"])
    tab = open_chart(evaluate(instance, [[2, 1], [], [3, 0]]))
    assert [text for text in tab.texts() if "/" in text] == ["L1/Saw", "L1/Paint", "L3/Saw", "L3/Paint"]
    assert tab.place_of("A")[1] == pytest.approx(tab.place_of("L3/Saw")[1], abs=1)
    tab.page.mouse.move(*tab.place_of("A"))
    assert tab.tip.inner_text().splitlines()[:4] == ["A on L3/Saw", "Place 3 of 4", "Line: L3", "Starts 8"]
    assert tab.search("x").startswith("2 matches")
    assert tab.in_view() == ("0", "90")
    tab.search("A")
    assert tab.in_view() == ("5.5", "30.5")


def test_a_station_that_is_down_is_marked(open_chart):
    sheet = b"Order,Qty,Paint (min),Oven (min)\nWO-1,8,30,30\n"
    stops = {"down": "Paint=2027-03-01 07:00..09:00", "runs_on": "Oven", "shifts": "06:00-10:15,10:45-14:00"}
    tab = open_chart(evaluate(load(BytesIO(sheet), start_date="2027-03-01 06:00", **stops), range(8)), (400, 800))
    assert MARK_COLOURS["down"] in tab.colours() and "down" in tab.texts()
    tab.page.get_by_label("Fold closed hours").uncheck()
    assert MARK_COLOURS["down"] in tab.colours()
