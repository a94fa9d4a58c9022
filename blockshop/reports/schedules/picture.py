"""The Gantt chart as a matplotlib figure and as a picture file. A plan of several days is drawn a day to a row."""

import logging
import warnings
from contextlib import AbstractContextManager
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text

from blockshop.reports.schedules import look
from blockshop.reports.schedules.chart import Chart
from blockshop.reports.schedules.panel import AS_TYPED, Panel, mark_style

log = logging.getLogger("blockshop.reports")

WIDE_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "Yu Gothic",
    "Malgun Gothic",
    "Arial Unicode MS",
)
DOTS_AN_INCH = 130
FEWEST_DOTS_AN_INCH = 96  # in a picture that would otherwise have more than MOST_DOTS
MOST_DOTS = 12e6
PAGE = (14.0, 9.9)  # inches, in the shape of A4 on its side
FRAME_HEIGHT = 1.0  # inches, of the title and the legend
TITLE_HEIGHT = 0.35  # inches
MARGIN = 0.12  # inches
RIGHT_MARGIN = 0.3  # inches, for half of the last tick's label
AXIS_HEIGHT = 0.6  # inches, of a day's name and its hours
LETTERS_AN_INCH = 14  # in the legend

Days = list[tuple[float, float]]


class ChartFigure(Figure):
    """A notebook shows it, even where pyplot has not been imported."""

    def _repr_png_(self) -> bytes:
        picture = BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def write_picture(chart: Chart, path: Path, kind: str) -> None:
    """A PDF of several days has as many of them on each page as fit."""
    picture = BytesIO()  # matplotlib does not close its file cleanly if the disk fills
    with _fonts(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if kind == "pdf" and chart.days:
            _write_pages(chart, picture)
        else:
            options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}  # no larger than 6
            figure_of(chart).savefig(picture, format=kind, **options)
    path.write_bytes(picture.getvalue())
    if kind != "svg" and any("missing from" in str(warning.message) for warning in caught):
        log.warning("No installed font has all the letters of the names. An .html or .svg chart shows them.")


def figure_of(chart: Chart) -> Figure:
    """It grows with the lots, so that a large schedule can be read by zooming in."""
    lots_a_panel = len(chart.lots.first) / max(1, len(chart.days))
    width = float(np.clip(0.16 * (lots_a_panel + chart.answer.instance.m), 12, 48))
    if chart.days:
        return _figure(chart, chart.days, (max(width, PAGE[0]), FRAME_HEIGHT + len(chart.days) * _day_height(chart)))
    rows = sum(row.height for row in chart.rows)
    return _figure(chart, [], (width, float(np.clip(1.8 + 0.55 * rows, 2.9, max(9, min(0.25 * rows, 30))))))


def plot(chart: Chart, axes: Axes) -> None:
    """The whole plan on the caller's axes, with the title and the legend above them."""
    Panel(chart, axes)
    handles, labels = _legend(chart)
    columns = _legend_columns(labels, axes.get_window_extent().width / axes.figure.dpi)
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
    _as_typed(axes.legend(handles, labels, ncols=columns, **place, **_legend_style()))
    axes.set_title(look.title(chart.answer), loc="left", pad=12 + 14 * -(-len(labels) // columns), **AS_TYPED)


def _write_pages(chart: Chart, file: BytesIO) -> None:
    from matplotlib.backends.backend_pdf import PdfPages

    days_a_page = max(1, round((PAGE[1] - FRAME_HEIGHT) / _day_height(chart)))
    height = max(PAGE[1], 0.75 * _day_height(chart))
    with PdfPages(file) as pages:
        for first in range(0, len(chart.days), days_a_page):
            days = chart.days[first : first + days_a_page]
            pages.savefig(_figure(chart, days, (PAGE[0], height), slots=min(days_a_page, len(chart.days))))


def _day_height(chart: Chart) -> float:
    rows = sum(row.height for row in chart.rows)
    return AXIS_HEIGHT + float(np.clip(0.42 * rows, 0.5, max(4.2, 0.18 * rows)))


def _figure(chart: Chart, days: Days, size: tuple[float, float], slots: int | None = None) -> Figure:
    """With a panel for each of the days, or without days, one for the whole plan. There is room for `slots` panels."""
    width, height = size
    dpi = int(np.clip(np.sqrt(MOST_DOTS / (width * height)), FEWEST_DOTS_AN_INCH, DOTS_AN_INCH))
    with _fonts():
        figure = ChartFigure(size, dpi=dpi)
        figure.set_layout_engine("none")  # an engine takes longer than the drawing
        FigureCanvasAgg(figure)  # which measures the texts
        handles, labels = _legend(chart)
        columns = _legend_columns(labels, width)
        legend = figure.legend(handles, labels, ncols=columns, loc="lower left", **_legend_style())
        _as_typed(legend)
        names = Text(text="\n".join(row.name for row in chart.rows), figure=figure, **AS_TYPED)
        left = MARGIN + names.get_window_extent().width / dpi + (0.1 if chart.answer.instance.machines else 0.3)
        bottom = legend.get_window_extent().y1 / dpi
        height += max(0, bottom + TITLE_HEIGHT - FRAME_HEIGHT)  # for a long legend
        figure.set_size_inches(width, height)
        figure.suptitle(look.title(chart.answer), x=MARGIN / width, y=1 - MARGIN / height, ha="left", **AS_TYPED)
        slot = (height - TITLE_HEIGHT - bottom) / (slots or len(days) or 1)
        below = AXIS_HEIGHT / 2 if days else AXIS_HEIGHT - 0.1  # a day has its name above it
        for index, day in enumerate(days or [None], 1):
            inches = left, height - TITLE_HEIGHT - index * slot + below, width - left - RIGHT_MARGIN, slot - AXIS_HEIGHT
            Panel(chart, figure.add_axes(tuple(np.divide(inches, [width, height] * 2))), day)
    return figure


def _fonts() -> AbstractContextManager[None]:
    installed = set(font_manager.get_font_names())
    fonts = ["DejaVu Sans", *(font for font in WIDE_FONTS if font in installed), "sans-serif"]
    return rc_context({"font.family": fonts, "svg.fonttype": "none"})


def _legend(chart: Chart) -> tuple[list[Any], list[str]]:
    colouring = chart.colouring
    handles: list[Any] = [Patch(facecolor=colour, edgecolor=look.EDGE_COLOUR, lw=0.3) for colour in colouring.colours]
    if colouring.labels is None:
        handles = [tuple(handles)]
        labels = ["working"]
    else:
        labels = [f"{colouring.name}: {colouring.labels[0]}", *colouring.labels[1:]]
    for mark in chart.marks:
        is_line = mark in ("late", "now")
        handles.append(
            Line2D([], [], color=look.MARK_COLOURS[mark], lw=2.5) if is_line else Patch(**mark_style(chart, mark))
        )
        labels.append(look.MARK_LABELS[mark])
    return handles, labels


def _legend_columns(labels: list[str], inches: float) -> int:
    """As many as fit side by side."""
    for columns in range(len(labels), 1, -1):
        parts = np.array_split([len(label) for label in labels], columns)
        if sum(part.max() + 9 for part in parts) <= inches * LETTERS_AN_INCH:
            return columns
    return 1


def _legend_style() -> dict[str, Any]:
    side_by_side = {tuple: HandlerTuple(ndivide=None, pad=0)}
    return {"frameon": False, "fontsize": 9, "handlelength": 2.6, "columnspacing": 1.4, "handler_map": side_by_side}


def _as_typed(legend: Any) -> None:
    for text in legend.get_texts():
        text.set(**AS_TYPED)
