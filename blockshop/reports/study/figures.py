"""The figures for one set of instances."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from io import BytesIO
from math import ceil
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from blockshop.reports.study import effects, statistics, tables
from blockshop.reports.study.study import Group
from blockshop.support.text import printable

TARGET = 1.0  # per cent above the best cost in the sweep
_MOST_PANELS = 12
_INTERVALS = "Means with 95% confidence intervals."
_KEY_CHARACTERS = 90  # that fit across a panel, where a colour takes five
_SHARES = np.geomspace(0.001, 1, 31)
_LUMINANCE = np.array([0.3, 0.59, 0.11])  # of red, green and blue
_MARKERS = "osD^v<>PXh*"
_STYLE: Any = {
    "text.parse_math": False,  # a name such as $x$ stays text
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e4e4",
    "figure.constrained_layout.use": True,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # which journals ask for
}


class _StyledFigure(Figure):
    """Matplotlib reads part of its style only when it draws, so this figure keeps ours whoever saves it."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(_STYLE):
            super().savefig(*arguments, **options)

    def rendered(self, form: str) -> bytes:
        buffer = BytesIO()
        with warnings.catch_warnings():
            if form == "svg":
                warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser sets the text, in its own fonts
            self.savefig(buffer, format=form)
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        """A notebook shows a plain Figure only once pyplot has been used."""
        return self.rendered("png")


class Plot(NamedTuple):
    title: str
    caption: str
    figure: _StyledFigure


def plots(group: Group, tunings: list[effects.Tuning], choices: Mapping[str, pd.DataFrame]) -> list[Plot]:
    with matplotlib.rc_context(_STYLE):
        return [*_intervals(group), *_effects(group, tunings), *_over_time(group), *_choices(choices)]


def _intervals(group: Group) -> Iterator[Plot]:
    """As the paper's Figure 1, and as its Figures 2 to 9 where a size has several instances."""
    table = group.matched(group.from_models)[group.compared]
    measure = "ARPI"
    definition = tables.ARPI
    if len(table) < len(group.scores) or group.reference.is_chosen:
        table = group.scores
        measure = group.measure
        definition = group.definition
    if table.empty:
        return
    means = statistics.sorted_means(table)
    errors = statistics.half_widths(table)
    figure = _StyledFigure((7, 1 + 0.28 * len(means)))
    axes = figure.add_subplot(xlabel=f"{measure} (%)")
    axes.set_yticks(range(len(means)), _labels(means.index))
    axes.invert_yaxis()
    for place, name in enumerate(means.index):
        axes.errorbar(means[name], place, xerr=errors[name], capsize=3, **_look(group.compared.index(name)))
    caption = (
        f"{definition} These are means over {len(table)} instances, with 95% confidence intervals. "
        "Two algorithms may differ though their intervals overlap, since the tests compare them instance by instance."
    )
    yield Plot("Interval plot", caption, figure)

    sizes = group.instances.loc[table.index]
    if sizes.duplicated(["n", "m"]).any() and len(sizes.groupby(["n", "m"])) > 1 and sizes.n.nunique() <= _MOST_PANELS:
        panels = {
            f"{n} jobs": {f"{m} machines": table.loc[of_m.index] for m, of_m in of_n.groupby("m")}
            for n, of_n in sizes.groupby("n")
        }
        yield Plot("Interval plots by size", _INTERVALS, _in_panels(panels, table.columns, measure))
    if 1 < sizes.lines.nunique() <= _MOST_PANELS:
        cells = {f"{lines} line{'s' * (lines != 1)}": table.loc[some.index] for lines, some in sizes.groupby("lines")}
        yield Plot("Interval plot by number of lines", _INTERVALS, _in_panels({"": cells}, table.columns, measure))


def _effects(group: Group, tunings: list[effects.Tuning]) -> Iterator[Plot]:
    """A panel for each parameter, all on one scale."""
    for tuning in tunings:
        if not tuning.effects:
            continue
        columns = min(3, len(tuning.effects))
        rows = ceil(len(tuning.effects) / columns)
        figure = _StyledFigure((1.5 + 2.4 * columns, 2.6 * rows))
        first = None
        for panel, (parameter, table) in enumerate(tuning.effects.items()):
            axes = figure.add_subplot(rows, columns, panel + 1, xlabel=printable(parameter), sharey=first)
            first = first or axes
            axes.axhline(0, color="#777777", linewidth=0.8)
            axes.errorbar(range(len(table)), table.effect, table.half_width, capsize=3, linestyle="", **_look(0))
            axes.set_xticks(range(len(table)), _labels(table.index))
            axes.set_xlim(-0.5, len(table) - 0.5)
            axes.grid(axis="x", visible=False)
            if panel % columns == 0:
                axes.set_ylabel(f"effect on the {group.measure} (points)")
        caption = f"{effects.caption_of(group, tuning)} The bars are 95% confidence intervals."
        yield Plot(effects.title_of(tuning), caption, figure)


def _in_panels(panels: dict[str, dict[str, pd.DataFrame]], algorithms: pd.Index, measure: str) -> _StyledFigure:
    """By the title of a panel and the label of a place in it: a table of instances × algorithms."""
    columns = min(2, len(panels))
    rows = ceil(len(panels) / columns)
    key_columns = min(4, _key_columns(algorithms))
    figure = _StyledFigure((9, 0.2 + 0.2 * ceil(len(algorithms) / key_columns) + 2.2 * rows))
    offsets = np.linspace(-0.4, 0.4, len(algorithms) + 2)[1:-1]
    for panel, (title, cells) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, panel, title=title, ylabel=f"{measure} (%)")
        axes.set_xticks(range(len(cells)), list(cells))
        axes.set_xlim(-0.5, len(cells) - 0.5)
        axes.grid(axis="x", visible=False)
        means = np.array([cell.mean() for cell in cells.values()])
        errors = np.array([statistics.half_widths(cell) for cell in cells.values()])
        for index, offset in enumerate(offsets):
            places = np.arange(len(cells)) + offset
            axes.errorbar(places, means[:, index], errors[:, index], capsize=2, linestyle="", **_look(index))
    handles: list[Any] = axes.containers
    figure.legend(handles, _labels(algorithms), loc="outside upper center", ncols=key_columns)
    return figure


def _over_time(group: Group) -> Iterator[Plot]:
    first = group.traces.first()
    curves = [group.deviations_of(group.traces.at_share(share), worst_of=first)[group.compared] for share in _SHARES]
    final = curves[-1].dropna(axis=1, how="all").dropna()
    if final.empty or (group.runs.time_limit.isna() & group.runs.iteration_limit.isna()).all():
        return
    means = pd.DataFrame([curve.loc[final.index].mean(skipna=False) for curve in curves], _SHARES)
    caption = f"{group.definition} A curve starts when all its runs have a sequence."
    if group.uses_index:
        caption += f" Here the index is 100 at the greatest {group.cost_name} that a run began with."
    yield Plot("Convergence", caption, _curves(means, f"{group.measure} (%)"))

    best = group.of_instance("best")
    needed = group.traces.share_to_reach(best * (1 + np.sign(best) * TARGET / 100))
    reached = [group.by_instance(np.where(np.isnan(needed), np.nan, needed <= share)) for share in _SHARES]
    shares = pd.DataFrame([100 * table.loc[final.index, group.compared].mean() for table in reached], _SHARES)
    caption = f"The share of runs that have come within {TARGET:g}% of the best {group.cost_name} in the sweep."
    yield Plot("Time to target", caption, _curves(shares, "runs at the target (%)"))


def _curves(table: pd.DataFrame, measure: str) -> _StyledFigure:
    figure = _StyledFigure((8, max(3.4, 0.4 + 0.2 * len(table.columns))))
    axes = figure.add_subplot(xscale="log", xlabel="share of the budget", ylabel=measure)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    axes.xaxis.set_minor_formatter("")
    lines = {
        name: axes.plot(table[name], markevery=5, **_look(index))[0]
        for index, name in enumerate(table)
        if table[name].notna().any()
    }
    figure.legend(lines.values(), _labels(lines), loc="outside right upper")
    return figure


def _choices(choices: Mapping[str, pd.DataFrame]) -> Iterator[Plot]:
    means = {parameter: table.groupby(level=0).mean().fillna(0) for parameter, table in choices.items()}
    if not means:
        return
    key_rows = sum(ceil(len(table.columns) / _key_columns(table.columns)) for table in means.values())
    figure = _StyledFigure((8, 0.2 * key_rows + sum(1 + 0.28 * len(table) for table in means.values())))
    panels = figure.subplots(len(means), squeeze=False, height_ratios=[len(table) for table in means.values()])
    for axes, (parameter, table) in zip(panels.flat, means.items(), strict=True):
        _stacked(axes, parameter, table)
    caption = (
        "How often each learner made each choice, in per cent of its choices. "
        "The key above a panel says what each colour stands for, in the order of the bars."
    )
    yield Plot("The learners' choices", caption, figure)


def _stacked(axes: Axes, parameter: str, table: pd.DataFrame) -> None:
    """Numbers get shades that darken as they grow, and names get colours that differ as much as they can."""
    are_numbers = tables.are_numbers(table.columns)
    if are_numbers:
        colours = matplotlib.colormaps["YlGnBu"](np.linspace(0.08, 0.92, len(table.columns)))
    else:
        palette = matplotlib.colormaps["tab10" if len(table.columns) <= 10 else "tab20"]
        colours = palette(np.arange(len(table.columns)) % palette.N)
    lefts = table.cumsum(axis=1) - table
    for value, colour in zip(table, colours, strict=True):
        bars = axes.barh(range(len(table)), table[value], left=lefts[value], color=colour, edgecolor="white")
        labels = [f"{share:.0f}%" if share >= 5 else "" for share in table[value]]
        is_dark = colour[:3] @ _LUMINANCE < 0.5
        axes.bar_label(bars, labels, label_type="center", color="white" if is_dark else "black")
    axes.set(xlabel="share of the choices (%)", xlim=(0, 100))
    axes.set_yticks(range(len(table)), _labels(table.index))
    axes.grid(False)
    axes.invert_yaxis()
    handles: list[Any] = axes.containers
    axes.legend(
        handles,
        _labels(table.columns),
        title=printable(f"value of {parameter}" if are_numbers else parameter),
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=_key_columns(table.columns),
        columnspacing=1,
        handlelength=1.2,
        handletextpad=0.4,
        borderaxespad=0,
    )


def _key_columns(names: Iterable[str]) -> int:
    return max(1, _KEY_CHARACTERS // (max(map(len, names)) + 5))


def _labels(names: Iterable[str]) -> list[str]:
    return [printable(name) for name in names]


def _look(index: int) -> dict:
    """An algorithm's colour, and a marker that tells it apart in print."""
    return {"color": f"C{index % 10}", "marker": _MARKERS[index % len(_MARKERS)], "markersize": 4, "linewidth": 1.2}
