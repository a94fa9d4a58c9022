"""The report as a whole, and each form that it is written in."""

import re
import textwrap
from base64 import b64encode
from collections.abc import Iterator
from functools import cached_property
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING

from blockshop import __version__
from blockshop.instances.labels import job_labels
from blockshop.instances.solution import LINE_BREAK
from blockshop.orchestration.plan import StoredInstance
from blockshop.orchestration.store.frames import sequences_in, with_deviations
from blockshop.reports.study import effects, findings, latex, notes, tables
from blockshop.reports.study.study import Group, Study
from blockshop.reports.study.table import Table, html
from blockshop.support.errors import InputError
from blockshop.support.text import as_list, printable
from blockshop.support.writing import replacing, spreadsheet_text

if TYPE_CHECKING:
    from blockshop.reports.study.figures import Plot

_FIRST_COLUMNS = ["instance", "n", "m", "algorithm", "replication", "seed", "makespan"]
_LONGEST_ON_SCREEN = 30  # rows of a table that is not asked for in full
_PRINTED_WIDTH = 680  # pixels across A4, within its margins
_PRINTED_HEIGHT = 720  # pixels down US Letter, below a long caption
_PRINTED_ROW_HEIGHT = 21
_LEAST_ZOOM = 0.6  # at which the type is 6 pt


class Section:
    """What the report says of one set of instances."""

    def __init__(self, group: Group) -> None:
        self.group = group
        self.title = group.title[0].upper() + group.title[1:]
        self._choices = tables.choices(group)
        self._tunings = list(effects.tunings(group))
        self.findings = [findings.best_algorithm(group)]
        self.findings += [findings.best_setting(group, tuning) for tuning in self._tunings]
        self.findings += findings.new_results(group)
        found = (
            tables.summary(group),
            *(effects.table(group, tuning) for tuning in self._tunings),
            tables.by_size(group),
            tables.by_lines(group),
            tables.against_models(group),
            tables.tests(group),
            tables.by_budget(group),
            tables.learning(self._choices),
        )
        self.tables = [table.without_empty_columns() for table in found if table]
        self.appendix = tables.best_known(group)
        self.all_tables = [*self.tables, self.appendix]

    @cached_property
    def plots(self) -> list["Plot"]:
        from blockshop.reports.study import figures

        return figures.plots(self.group, self._tunings, self._choices)


class Document:
    """The findings come first, then what qualifies them, and then the evidence."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.sections = [Section(group) for group in study.groups]
        self.findings = [finding for section in self.sections for finding in section.findings]
        self.warnings = notes.warnings(study)
        self.overview = notes.overview(study)

    def name(self, section: Section, title: str) -> str:
        """What tells a section's table or figure from those of the others."""
        return title if len(self.sections) == 1 else f"{title}: {section.group.title}"

    def as_text(self, full: bool = False) -> str:
        parts = [*map(_wrapped, self._opening()), titled(self.overview)]
        for section in self.sections:
            parts.append(f"{section.title}\n{'=' * len(section.title)}")
            parts += [titled(table, full) for table in section.all_tables]
        return "\n\n".join(parts)

    def as_html(self) -> str:
        """With its style, for a page or a notebook. The other classes keep a notebook from setting $x$ as a formula."""
        body = "\n".join(self._html_parts())
        classes = "blockshop-report tex2jax_ignore mathjax_ignore"
        return f'<div class="{classes}">\n<style>\n{_resource("report.css")}</style>\n{body}\n</div>'

    def write_latex(self, path: Path) -> None:
        named = [
            table._replace(title=f"{table.title}: {section.group.title}")
            for section in self.sections
            for table in section.all_tables
        ]
        _write(path, latex.document(self._opening(), named))

    def write_html(self, path: Path) -> None:
        page = Template(_resource("page.html"))
        links = [f"<a href=#set{index}>{html(section.title)}</a>" for index, section in enumerate(self.sections)]
        navigation = " ".join(links) if len(links) > 1 else ""
        _write(path, page.substitute(version=__version__, links=navigation, body=self.as_html()))

    def write_figures(self, folder: Path) -> None:
        try:
            folder.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from error
        for section in self.sections:
            for plot in section.plots:
                name = "-".join(re.findall(r"\w+", f"{section.title} {plot.title}".lower()))
                with replacing(folder / f"{name}.pdf") as draft:
                    draft.write_bytes(plot.figure.rendered("pdf"))

    def write_csv(self, path: Path) -> None:
        """A row for each run, with its sequence as `--sequence` takes it."""
        runs = with_deviations(self.study.runs, self.study.reference).drop(columns=["improvements", "learning"])
        stored = self.study.tables.instances.dropna(subset="data").to_dict("records")
        labels = {
            (row["instance"], row["objective"]): job_labels(StoredInstance.of_row(row).restored()) for row in stored
        }

        def sequence_text(instance: str, objective: str, stored_sequence: str) -> str:
            sequences = sequences_in(stored_sequence)
            if names := labels.get((instance, objective)):
                return LINE_BREAK.join(as_list(names[job] for job in jobs) for jobs in sequences)
            return LINE_BREAK.join(",".join(str(job + 1) for job in jobs) for jobs in sequences)

        runs["sequence"] = list(map(sequence_text, runs.instance, runs.objective, runs.sequence))
        for column in runs.select_dtypes(exclude=["number", "bool"]):
            runs[column] = runs[column].map(spreadsheet_text, na_action="ignore")
        order = [*_FIRST_COLUMNS, *runs.columns.drop([*_FIRST_COLUMNS, "sequence"]), "sequence"]
        with replacing(path) as draft:
            runs[order].to_csv(draft, index=False, float_format="%.15g", compression=None)

    def _opening(self) -> list[str]:
        return [*self.findings, *(f"Warning: {warning}" for warning in self.warnings)]

    def _html_parts(self) -> Iterator[str]:
        yield from (f"<p class=finding>{html(finding)}</p>" for finding in self.findings)
        yield from (f"<p class=warning>{html(warning)}</p>" for warning in self.warnings)
        yield _html_table(self.overview)
        for index, section in enumerate(self.sections):
            yield f"<h2 id=set{index}>{html(section.title)}</h2>"
            yield from map(_html_table, section.tables)
            yield from map(_html_figure, section.plots)
            yield _html_table(section.appendix)


def titled(table: Table, full: bool = True) -> str:
    """A table for the terminal, under its title and caption."""
    table = table.for_screen()
    left_out = 0 if full else max(0, len(table.rows) - _LONGEST_ON_SCREEN)
    body = table._replace(rows=table.rows[: len(table.rows) - left_out]).formatted("simple")
    ending = f"\n... and {left_out:,} more rows, which --full shows" if left_out else ""
    return f"{_wrapped(f'{table.title}. {table.caption}')}\n\n{body}{ending}"


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), 110, break_on_hyphens=False)


def _html_section(title: str, caption: str, content: str) -> str:
    return f"<section><h3>{html(title)}</h3><p>{html(caption)}</p>{content}</section>"


def _html_table(table: Table) -> str:
    """Paper does not scroll, so there a wide table is set smaller, and so is one that can then keep to one page."""
    table = table.for_screen()
    zoom = min(0.85, _PRINTED_WIDTH / _least_pixels_across(table))
    whole_zoom = _PRINTED_HEIGHT / (_PRINTED_ROW_HEIGHT * (len(table.rows) + 2))
    if whole_zoom >= _LEAST_ZOOM:
        zoom = min(zoom, whole_zoom)
    markup = table.formatted("unsafehtml", html, bold="<b>{}</b>")
    content = f'<div class=scroll tabindex=0 style="--print-zoom: {zoom:.2f}">{markup}</div>'
    return _html_section(table.title, table.caption_with_bold, content)


def _least_pixels_across(table: Table) -> float:
    """An upper estimate for report.css, when every cell of text is broken at its spaces."""
    columns = zip(table.header, table.alignments(), zip(*table.rows, strict=True), strict=False)
    pixels = 1.0
    for heading, side, cells in columns:
        words = [*heading.split(), *(cells if side == "right" else " ".join(cells).split())]
        pixels += 20 + 9.5 * max(map(len, words), default=0)
    return pixels


def _html_figure(plot: "Plot") -> str:
    picture = f"data:image/svg+xml;base64,{b64encode(plot.figure.rendered('svg')).decode()}"
    return _html_section(plot.title, plot.caption, f'<img alt="{html(plot.title)}" src="{picture}">')


def _resource(name: str) -> str:
    return (files(__package__) / name).read_text(encoding="utf-8")


def _write(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")
