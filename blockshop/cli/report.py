"""Make tables, tests and figures of a sweep, finished or not."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from blockshop.errors import InputError


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("stores", nargs="+", type=Path, metavar="STORE", help="one store, or the shards of one sweep")
    add("--csv", type=Path, metavar="FILE", help="write a row for each run")
    add("--html", type=Path, metavar="FILE", help="write one self-contained page, with the figures")
    add("--latex", type=Path, metavar="FILE", help="write the tables for LaTeX")
    add("--figures", type=Path, metavar="FOLDER", help="write each figure as a PDF")
    add("--algorithms", metavar="A,B", help="leave out the other algorithms")
    add("--hardware", metavar="TEXT", help="leave out runs on processors whose name does not hold TEXT")
    add("--full", action="store_true", help="print long tables whole")


def run(arguments: Namespace) -> None:
    from blockshop.orchestration.plan import split_names
    from blockshop.reports.study.report import Report
    from blockshop.reports.study.study import Study
    from blockshop.writing import check_writable

    for path in filter(None, (arguments.csv, arguments.html, arguments.latex)):
        check_writable(path)
        if path.exists() and any(store.exists() and path.samefile(store) for store in arguments.stores):
            raise InputError(f"Cannot write {path}: it is the store.")
    report = Report(Study(arguments.stores, split_names(arguments.algorithms or ""), arguments.hardware))
    writers = (report.write_csv, report.write_html, report.write_latex, report.write_figures)
    for path, write in zip((arguments.csv, arguments.html, arguments.latex, arguments.figures), writers, strict=True):
        if path:
            write(path)
    print(report.as_text(arguments.full))
