"""The rows of a Gantt chart on one set of matplotlib axes: the whole plan, or one of its days. A lot is one bar."""

from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, offset_copy
from numpy.typing import NDArray

from blockshop.instances.calendar import DAY
from blockshop.instances.units import CLOCK, as_clock
from blockshop.reports.schedules.chart import Chart, Row, Times
from blockshop.reports.schedules.look import CLOCK_STEPS, EDGE_COLOUR, MARK_COLOURS, STRIPE

ROW_GAP = 0.2  # of the height of a machine for one job
LATE_BAND = 0.11  # likewise
LABEL_POINTS = 7
MOST_LABELS = 3_000  # beyond which only the upper rows' bars are labelled
MOST_ROW_NAMES = 150
MOST_LOTS_IN_DETAIL = 150  # in a panel, for bars to have edges and hatching
BARS_A_PATH = 20_000  # the renderer refuses a path of very many
SECONDS_A_DAY = DAY.total_seconds()
AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}  # so that $x$ stays $x$


class Boxes(NamedTuple):
    """Rectangles, each of one lot."""

    lot: NDArray[np.int64]
    left: Times
    right: Times
    top: NDArray[np.float64]
    bottom: NDArray[np.float64]

    def where(self, chosen: NDArray[Any]) -> "Boxes":
        return Boxes(*(column[chosen] for column in self))


def mark_style(chart: Chart, mark: str) -> dict[str, Any]:
    style: dict[str, Any] = {"facecolor": MARK_COLOURS[mark], "linewidth": 0}
    if mark == "blocked" and _is_detailed(chart):
        style |= {"edgecolor": "#f6b1ab", "hatch": "////"}  # for print in black and white
    if mark == "down":
        style |= {"edgecolor": MARK_COLOURS["changeover"], "hatch": "xx", "zorder": 4}  # over the names on the bars
    return style


def _is_detailed(chart: Chart) -> bool:
    return len(chart.lots.first) / max(1, len(chart.days)) <= MOST_LOTS_IN_DETAIL


class Panel:
    """The axes must have their size, which settles the room for a name on each bar."""

    def __init__(self, chart: Chart, axes: Axes, day: tuple[float, float] | None = None) -> None:
        self.chart = chart
        self.axes = axes
        self.first: float = day[0] if day else 0
        self.last: float = day[1] if day else chart.end or 1
        self.origin = 0.0 if chart.begin is None else float(dates.date2num(chart.begin.replace(tzinfo=None)))
        self.scale = 1.0 if chart.begin is None else 1 / SECONDS_A_DAY
        self.edges = np.cumsum([0, *(row.height for row in chart.rows)]) - 0.5
        if chart.long_gap is None:
            self.work = self._boxes([(row.start, row.finish) for row in chart.lot_rows])
        else:
            pairs = zip(chart.rows, chart.lot_rows, strict=True)
            self.work = self._boxes(
                [row.runs(whole, chart.lots, chart.long_gap) for row, whole in pairs], are_pieces=True
            )
        self._draw_bars()
        self._draw_closed_hours()
        self._draw_stops()
        self._set_up_rows(is_day=day is not None)
        self._set_up_time(is_day=day is not None)
        self._label_bars()

    def _label_bars(self) -> None:
        """On each bar the best of its lot's labels that fits: along the bar, or else upright."""
        box = self.axes.get_window_extent().transformed(self.axes.figure.dpi_scale_trans.inverted())
        work = self.work
        widths = (work.right - work.left) / (self.last - self.first) * box.width * 72
        heights = (work.bottom - work.top) / (self.edges[-1] - self.edges[0]) * box.height * 72
        style: dict[str, Any] = {"ha": "center", "va": "center", "size": LABEL_POINTS, "in_layout": False} | AS_TYPED
        for bar in np.flatnonzero(np.minimum(widths, heights) > LABEL_POINTS)[:MOST_LABELS]:
            for label in self.chart.labels[work.lot[bar]]:
                length = 2 + 0.63 * LABEL_POINTS * sum(1 if letter < "\u2e80" else 1.7 for letter in label)
                if length < max(widths[bar], heights[bar]):
                    x = self._x((work.left[bar] + work.right[bar]) / 2)
                    y = (work.top[bar] + work.bottom[bar]) / 2
                    self.axes.add_artist(
                        _RepeatedText(x, y, label, rotation=0 if length < widths[bar] else 90, **style)
                    )
                    break

    def _x(self, time: Any) -> Any:
        return self.origin + self.scale * time

    def _boxes(self, spans: list[tuple[Times, Times] | None], are_pieces: bool = False, is_open: bool = True) -> Boxes:
        """From the beginnings and ends in each row, the parts that lie in view and in open hours, or in closed ones."""
        lots = self.chart.lots.by_position if are_pieces else np.arange(len(self.chart.lots.first))
        rows = zip(self.chart.lot_rows, self.edges, spans, strict=False)
        parts = [_row_boxes(row, top, lots, *span) for row, top, span in rows if span]
        whole = Boxes(*map(np.concatenate, zip(*parts, strict=True)))
        edges = np.clip([self.first, *self.chart.closed.ravel(), self.last], self.first, self.last)
        opens, closes = (edges if is_open else edges[1:-1]).reshape(-1, 2).T
        firsts = closes.searchsorted(whole.left, "right")
        counts = np.maximum(0, opens.searchsorted(whole.right) - firsts)
        cut = whole.where(np.arange(len(counts)).repeat(counts))
        period = np.arange(counts.sum()) + (firsts + counts - counts.cumsum()).repeat(counts)
        cut = cut._replace(left=np.maximum(cut.left, opens[period]), right=np.minimum(cut.right, closes[period]))
        return cut.where(cut.right > cut.left)

    def _draw_work(self, work: Boxes) -> None:
        shades = np.array(self.chart.colouring.shades)[work.lot]
        edge = {"edgecolor": EDGE_COLOUR, "linewidth": 0.3 * _is_detailed(self.chart)}
        for shade, colour in enumerate(self.chart.colouring.colours):
            self._fill(work.where(shades == shade), "working", facecolor=colour, **edge)

    def _draw_bars(self) -> None:
        chart = self.chart
        self._draw_work(self.work)
        self._mark(self._boxes([(row.finish, row.departure) for row in chart.lot_rows]), "blocked")
        if chart.has_lots:
            pairs = zip(chart.rows, chart.lot_rows, strict=True)
            lot = chart.lots.by_position
            spans = [(row.finish, np.minimum(row.departure, in_lots.finish[lot])) for row, in_lots in pairs]
            blocked = self._boxes([*spans], are_pieces=True)
            stripes = blocked._replace(bottom=blocked.top + STRIPE * (blocked.bottom - blocked.top))
            self._fill(stripes, "blocked", facecolor=MARK_COLOURS["blocked"], linewidth=0)
        if "changeover" in chart.marks:
            changeovers = self._boxes([row.changeover for row in chart.rows], are_pieces=True)
            inset = (changeovers.bottom - changeovers.top) / 4
            self._mark(
                changeovers._replace(top=changeovers.top + inset, bottom=changeovers.bottom - inset), "changeover"
            )
        late = self.work.where(chart.is_late[self.work.lot])
        self._mark(late._replace(top=late.bottom - np.minimum(LATE_BAND, (late.bottom - late.top) / 5)), "late")
        if chart.now is not None and self.first <= chart.now <= self.last:
            self.axes.axvline(self._x(chart.now), color=MARK_COLOURS["now"], linewidth=1.5, gid="now")

    def _draw_closed_hours(self) -> None:
        left, right = np.clip(self.chart.closed, self.first, self.last).T
        top, bottom = (np.full(len(left), edge) for edge in self.edges[[0, -1]])
        self._mark(Boxes(np.arange(len(left)), left, right, top, bottom).where(right > left), "closed")

    def _draw_stops(self) -> None:
        """What runs on in closed hours, and over all else when a station is down."""
        rows = self.chart.rows
        if any(row.runs_on for row in rows):
            spans = [(row.start, row.finish) if row.runs_on else None for row in rows]
            self._draw_work(self._boxes(spans, are_pieces=True, is_open=False))
        for row, top in zip(rows, self.edges, strict=False):
            for period in np.clip(row.down, self.first, self.last):
                if period[0] < period[1]:
                    box = 0, *period, top + ROW_GAP / 2, top + row.height - ROW_GAP / 2
                    self._mark(Boxes(*np.array(box)[:, None]), "down")

    def _mark(self, boxes: Boxes, mark: str) -> None:
        self._fill(boxes, mark, **mark_style(self.chart, mark))

    def _fill(self, boxes: Boxes, kind: str, **style: Any) -> None:
        left = self._x(boxes.left)
        right = self._x(boxes.right)
        corners = np.array([[left, boxes.top], [right, boxes.top], [right, boxes.bottom], [left, boxes.bottom]])
        corners = corners.transpose(2, 0, 1)
        for first in range(0, len(corners), BARS_A_PATH):
            outline = Outline.make_compound_path_from_polys(corners[first : first + BARS_A_PATH])
            self.axes.add_artist(PathPatch(outline, snap=False, in_layout=False, label=f"_{kind}", **style))

    def _set_up_rows(self, is_day: bool) -> None:
        axes = self.axes
        step = 1 + len(self.chart.rows) // MOST_ROW_NAMES
        named = self.chart.rows[::step]
        middles = (self.edges[:-1] + self.edges[1:]) / 2
        axes.set_ylim(self.edges[-1], self.edges[0])
        if is_day:  # ticks are slow, and there may be 31 days
            axes.set_yticks([])
            beside = offset_copy(axes.get_yaxis_transform(), axes.figure.figure, x=-4, units="points")
            style: dict[str, Any] = {"transform": beside, "ha": "right", "va": "center", "clip_on": False} | AS_TYPED
            places = zip(middles[::step], named, strict=True)
            names = [axes.add_artist(_RepeatedText(0, y, row.name, **style)) for y, row in places]
        else:
            axes.set_yticks(middles[::step], [row.name for row in named], **AS_TYPED)
            names = [*axes.get_yticklabels()]
        for row, name in zip(named, names, strict=True):
            if row.is_buffer:
                name.set(color=EDGE_COLOUR, size=8)
        for edge in self.edges[1:-1][np.diff([row.line for row in self.chart.rows]) > 0]:
            axes.axhline(edge, color=EDGE_COLOUR, linewidth=1, gid="between lines")
        if self.chart.answer.instance.machines:
            axes.yaxis.set_label_coords(0, 0.5)
        else:
            axes.set_ylabel(
                "line/machine" if self.chart.answer.instance.lines else "machine", labelpad=20 if is_day else None
            )
        axes.tick_params(axis="y", length=0)
        axes.spines[["top", "right", "left"]].set_visible(False)

    def _set_up_time(self, is_day: bool) -> None:
        axes = self.axes
        axes.set_xlim(self._x(self.first), self._x(self.last))
        axes.grid(axis="x", color="#e3e6ea")
        axes.set_axisbelow(True)
        if is_day:
            axes.set_title(f"{self.chart.moment(self.first):%A %Y-%m-%d}", loc="left", y=1, size=10, weight="bold")
            axes.xaxis.set_label_coords(0.5, 0)  # or matplotlib measures all ticks to place an empty label
        if self.chart.begin is not None:
            self._set_up_clock(has_dates=not is_day)
            return
        unit = self.chart.answer.instance.time_unit
        axes.set_xlabel(unit or "time")
        if unit == CLOCK:
            axes.xaxis.set_major_locator(ticker.MultipleLocator(_clock_step(self.last / 10)))
            axes.xaxis.set_major_formatter(lambda seconds, _: as_clock(round(seconds)))

    def _set_up_clock(self, has_dates: bool) -> None:
        self.axes.xaxis.set_major_locator(dates.AutoDateLocator(UTC, minticks=4, maxticks=11 if has_dates else 25))
        self.axes.xaxis.set_major_formatter(_ClockLabels(has_dates))


class _RepeatedText(Text):
    """The name of an order or a row. For pixels it is laid out only once, which is much faster."""

    def draw(self, renderer: RendererBase) -> None:
        if not (isinstance(renderer, RendererAgg) and self.get_visible()):
            super().draw(renderer)
            return
        letters = _letters(self.get_text(), self.get_fontproperties())
        width = np.asarray(letters.vertices)[:, 0].max(initial=0)
        place = Affine2D().translate(-width if self.get_horizontalalignment() == "right" else -width / 2, 0)
        place.scale(renderer.points_to_pixels(1)).rotate_deg(self.get_rotation())
        place.translate(*self.get_transform().transform(self.get_position()))
        pen = renderer.new_gc()
        pen.set_linewidth(0)
        pen.set_snap(False)
        pen.set_clip_rectangle(self.get_clip_box() if self.get_clip_on() else None)
        colour = to_rgba(self.get_color())
        renderer.draw_path(pen, letters, place, colour)


@lru_cache(MOST_LABELS)
def _letters(text: str, font: FontProperties) -> Outline:
    """In points, from the middle of the left edge."""
    corners, codes = text_to_path.get_text_path(font, text)
    in_ems = np.reshape(corners, (-1, 2)) / text_to_path.FONT_SCALE - (0, 0.35)
    return Outline(in_ems * font.get_size_in_points(), codes)


class _ClockLabels(ticker.Formatter):
    """With dates, the first tick of each day names it, with its weekday."""

    def __init__(self, has_dates: bool) -> None:
        self.has_dates = has_dates

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{_moment(x):%a %Y-%m-%d %H:%M:%S}"

    def format_ticks(self, values: list[float]) -> list[str]:
        assert self.axis is not None
        left, _ = self.axis.get_view_interval()
        labels = []
        named = None
        for x in values:
            moment = _moment(x)
            label = f"{moment:%H:%M:%S}".removesuffix(":00")
            if self.has_dates and moment >= _moment(left) and moment.date() != named:
                named = moment.date()
                label += f"\n{moment:%a %Y-%m-%d}"
            labels.append(label)
        return labels


def _moment(x: float) -> datetime:
    """To the millisecond, since a float of days is not exact."""
    moment = dates.num2date(x + 0.0005 / SECONDS_A_DAY, UTC)
    return moment.replace(microsecond=moment.microsecond // 1000 * 1000)


def _row_boxes(row: Row, top: float, lots: NDArray[np.int64], left: Times, right: Times) -> Boxes:
    lane_height = (row.height - ROW_GAP) / row.lanes
    tops = top + ROW_GAP / 2 + row.lane[lots] * lane_height
    return Boxes(lots, left, right, tops, tops + lane_height)


def _clock_step(least: float) -> float:
    return next((step for step in CLOCK_STEPS if step >= least), CLOCK_STEPS[-1] * np.ceil(least / CLOCK_STEPS[-1]))
