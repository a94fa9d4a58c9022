"""What the pictures show."""

import re
from datetime import datetime, timedelta
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.dates import num2date
from matplotlib.figure import Figure

from blockshop import InputError, Instance, draw, evaluate
from blockshop.instances.instance import changed
from blockshop.reports.schedules.answer import Answer
from blockshop.reports.schedules.chart import Chart
from blockshop.reports.schedules.look import NAMED_COLOURS, short_names
from tests.reports.schedules.weeks import in_lots, paint_week, random_plans, two_days, with_calendar

pytestmark = pytest.mark.usefixtures("command")  # for its empty folder


def on_axes(plan, **options):
    axes = Figure().add_subplot()
    assert draw(plan, axes, **options) is None
    return axes


def boxes(axes, kind):
    """The left, top, right and bottom of each."""
    paths = [patch.get_path() for patch in axes.patches if patch.get_label() == f"_{kind}"]
    return [(*corners[0], *corners[2]) for path in paths for corners in path.vertices.reshape(-1, 5, 2)]


def clock(x):
    return f"{num2date(x) + timedelta(seconds=1):%a %H:%M}"


def spans(figure, kind):
    return sorted((clock(box[0]), clock(box[2])) for axes in figure.axes for box in boxes(axes, kind))


def test_without_a_target_there_is_a_figure_with_a_day_to_a_row():
    figure = draw(two_days())
    assert isinstance(figure, Figure)
    assert [axes.get_title("left") for axes in figure.axes] == [
        "Monday 2027-03-01",
        "Tuesday 2027-03-02",
        "Wednesday 2027-03-03",
    ]
    assert list(map(clock, figure.axes[1].get_xlim())) == ["Tue 06:00", "Tue 10:00"]
    assert spans(figure, "changeover") == [("Tue 07:00", "Tue 08:00"), ("Tue 09:00", "Tue 10:00")]
    assert spans(figure, "blocked") == [("Mon 08:00", "Mon 09:00"), ("Tue 06:00", "Tue 08:00")]
    assert set(spans(figure, "working")) - set(spans(figure, "late")) == {  # B is sawn and painted
        ("Mon 09:00", "Mon 10:00"),
        ("Tue 08:00", "Tue 09:00"),
    }
    assert (len(spans(figure, "working")), len(spans(figure, "late"))) == (7, 5)
    legend = [text.get_text() for text in figure.legends[0].get_texts()]
    assert legend[:2] == ["Colour: Blue", "Red"] and {"changeover", "late"} <= set(legend)
    assert {"Saw", "Paint", "A"} <= {text.get_text() for text in figure.axes[0].texts}
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_lot_is_one_bar_with_its_orders_name():
    axes = on_axes(in_lots(["WO-1", "WO-2"]))
    assert spans(axes.figure, "working") == [
        ("Mon 06:00", "Mon 09:20"),
        ("Mon 06:05", "Mon 09:24"),
        ("Mon 09:20", "Mon 12:40"),
        ("Mon 09:25", "Mon 12:44"),
    ]
    assert [text.get_text() for text in axes.texts] == ["WO-1", "WO-2"] * 2


def test_lots_that_share_a_station_have_lanes_and_blocked_pieces_are_a_stripe():
    instance = changed(Instance([[1, 6]] * 6, capacities=[1, 2]), orders=("A",) * 3 + ("B",) * 3)
    axes = on_axes(evaluate(instance, range(6)))
    first_a, first_b, second_a, second_b = sorted(boxes(axes, "working"), key=lambda box: (box[1], box[0]))
    assert [box[::2] for box in (first_a, first_b, second_a, second_b)] == [(0, 3), (7, 14), (1, 13), (8, 20)]
    assert second_a[3] <= second_b[1]
    heights = {(left, right): bottom - top for left, top, right, bottom in boxes(axes, "blocked")}
    assert heights == pytest.approx({(3, 7): 0.8, (9, 13): 0.16})


def test_a_lots_bar_covers_its_pieces_and_overlaps_no_other_in_its_lane():
    for plan in random_plans(16):
        orders = plan.instance.n * [""]
        for position, job in enumerate(plan.sequence):
            orders[job] = f"WO-{position // 3}"
        chart = Chart(Answer.of(evaluate(changed(plan.instance, orders=tuple(orders)), plan.sequence)))
        lot = chart.lots.by_position
        for pieces, lots in zip(chart.rows, chart.lot_rows, strict=True):
            stays = pieces.departure > pieces.start
            assert (lots.start[lot] <= pieces.start)[stays].all()
            assert (lots.departure[lot] >= pieces.departure)[stays].all()
            assert lots.lanes <= pieces.lanes
            for lane in range(lots.lanes):
                is_drawn = (lots.lane == lane) & (lots.departure > lots.start)
                assert (lots.start[is_drawn][1:] >= lots.departure[is_drawn][:-1]).all()


def test_a_name_is_drawn_in_the_middle_of_its_bar():
    figure = draw(evaluate(Instance([[1]], jobs=["HHHH"]), [0]))
    figure.canvas.draw()
    bar = figure.axes[0].get_window_extent().padded(-20)
    pixels = np.flipud(figure.canvas.buffer_rgba())[int(bar.y0) : int(bar.y1), int(bar.x0) : int(bar.x1), :3]
    ink = np.argwhere(pixels.max(axis=2) < 100)
    assert ink.mean(axis=0) == pytest.approx((bar.height / 2, bar.width / 2), abs=2)
    assert np.ptp(ink, axis=0) == pytest.approx((9, 36), abs=3)  # 7 points at 130 dots an inch


def test_a_long_legend_leaves_room_for_the_bars_and_a_blank_name_can_be_drawn():
    values = (*NAMED_COLOURS, *(f"{number} {'W' * 30}" for number in range(40)))
    instance = Instance([[1]] * len(values), jobs=["\x07", *range(1, len(values))])
    figure = draw(evaluate(changed(instance, carried={"Note": values}), range(len(values))), colour_by="Note")
    figure.canvas.draw()
    bars = figure.axes[0].get_window_extent()
    assert bars.height > figure.dpi and bars.y0 > figure.legends[0].get_window_extent().y1


def test_on_one_axis_the_closed_hours_are_shown_and_every_day_is_named():
    axes = on_axes(two_days())
    assert spans(axes.figure, "closed") == [("Mon 10:00", "Tue 06:00"), ("Tue 10:00", "Wed 06:00")]
    days = re.findall(r"\w+ 2027\S+", " ".join(label.get_text() for label in axes.get_xticklabels()))
    assert days == ["Mon 2027-03-01", "Tue 2027-03-02", "Wed 2027-03-03"]


def test_a_night_shift_stays_in_one_row_and_a_weekend_gets_none():
    figure = draw(evaluate(Instance([[7]] * 7, time_unit="hours"), range(7)), start_date=datetime(2027, 3, 1))
    assert len(figure.axes) == 3
    calendar = paint_week("Mon-Fri 22:00-06:00").instance.line.calendar
    nights = draw(evaluate(with_calendar(Instance([[7]] * 6, time_unit="hours"), calendar), range(6)))
    assert [clock(axes.get_xlim()[0])[:3] for axes in nights.axes] == ["Mon", "Tue", "Wed", "Thu", "Fri", "Mon"]
    assert list(map(clock, nights.axes[4].get_xlim())) == ["Fri 22:00", "Sat 06:00"]


@pytest.mark.slow
def test_a_pdf_has_pages():
    draw(paint_week(orders=60), "a.pdf")
    assert len(re.findall(rb"/Type /Page\b", Path("a.pdf").read_bytes())) == 2


def test_bars_never_overlap_and_add_up_to_the_schedule():
    for plan in random_plans(16):
        axes = on_axes(plan)
        waiting = (plan.start[:, 1:] - plan.departure[:, :-1]).sum()
        frame = plan.to_frame()
        hours = {
            "working": plan.instance.times.sum() + waiting,
            "blocked": plan.blocked.sum(),
            "changeover": frame.changeover.sum() if "changeover" in frame else 0,
        }
        for kind, expected in hours.items():
            assert sum(24 * (right - left) for left, _, right, _ in boxes(axes, kind)) == pytest.approx(expected)
        for one, other in combinations([box for kind in [*hours, "closed"] for box in boxes(axes, kind)], 2):
            overlap = np.minimum(one[2:], other[2:]) - np.maximum(one[:2], other[:2])
            assert overlap.min() < 1e-9


def test_a_buffer_has_a_row_and_a_station_a_lane_for_each_place():
    instance = Instance([[1, 6]] * 5, machines=["Saw", "Oven"], buffers=[2], capacities=[1, 2])
    axes = on_axes(evaluate(instance, range(5)))
    assert [label.get_text() for label in axes.get_yticklabels()] == ["Saw", "buffer of 2", "Oven, holds 2"]
    lanes = {}
    for left, top, right, _ in sorted(boxes(axes, "working")):
        lanes.setdefault(top, []).append((left, right))
    assert [lanes[top] for top in sorted(lanes)][1:] == [
        [(3, 7), (7, 13)],
        [(4, 8)],
        [(1, 7), (7, 13), (13, 19)],
        [(2, 8), (8, 14)],
    ]


def test_a_changeover_is_a_thinner_bar_within_its_row():
    axes = on_axes(two_days())
    rows = {(top, bottom) for _, top, _, bottom in boxes(axes, "working")}
    changeovers = boxes(axes, "changeover")
    assert changeovers
    for _, top, _, bottom in changeovers:
        assert any(row_top < top < bottom < row_bottom for row_top, row_bottom in rows)


def test_colours_go_by_the_family_or_by_any_column():
    def bars_by_colour(**options):
        patches = [patch for patch in on_axes(two_days(), **options).patches if patch.get_label() == "_working"]
        return {to_hex(patch.get_facecolor()): len(patch.get_path().vertices) // 5 for patch in patches}

    assert bars_by_colour() == bars_by_colour(colour_by="family") == {NAMED_COLOURS["blue"]: 2, NAMED_COLOURS["red"]: 5}
    assert list(bars_by_colour(colour_by="customer").values()) == [3, 2, 2]
    with pytest.raises(InputError, match="Did you mean Customer"):
        draw(two_days(), colour_by="Custmer")


@pytest.mark.parametrize(
    ("column", "named"),
    [("family", "Colour: Blue"), ("customer", "Customer: Ash"), ("Order", "Order: A"), ("job", "working")],
)
def test_the_command_colours_by_a_column_without_being_told_to_carry_it(command, column, named):
    Path("orders.csv").write_text("Order,Qty,Colour,Customer,Saw\nA,2,Red,Ash,3\nB,1,Blue,Birch,4\n")
    assert command("evaluate", "orders.csv", "--family=Colour", "--colour-by", column, "--gantt=a.svg")[0] == 0
    assert f">{named}<" in Path("a.svg").read_text()


def test_the_moment_of_replanning_is_marked():
    axes = on_axes(evaluate(changed(two_days().instance, now=5), range(4)))
    assert [clock(line.get_xdata()[0]) for line in axes.lines] == ["Tue 07:00"]


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["WO-2027-0413", "WO-2027-0420"], ["0413", "0420"]),
        (["SO-17 Oak table", "WO-23 Stool"], ["17", "23"]),
        (["WO20270413", "WO20270520"], ["…0413", "…0520"]),
        (["Oak table, large", "Oak table, small", "Wardrobe"], ["Oak table, l…", "Oak table, s…", "Ward…"]),
        (["A-1", "A-2", "B-1"], ["A-1", "A-2", "B-1"]),
        (["", "-"], ["", "-"]),
    ],
)
def test_a_short_name_still_tells_orders_apart(names, expected):
    assert list(short_names(names).values()) == expected
