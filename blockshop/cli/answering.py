"""The flags that say where a schedule goes, and sending it there."""

import json
import sys
from argparse import ArgumentParser, Namespace
from io import TextIOWrapper
from pathlib import Path
from typing import TYPE_CHECKING

from blockshop.errors import InputError

if TYPE_CHECKING:
    from blockshop.instances import Instance
    from blockshop.schedule import Schedule
    from blockshop.solver import Result


def add_answer(parser: ArgumentParser) -> None:
    flag = parser.add_argument_group("the answer").add_argument
    flag("--json", action="store_true", help="print one JSON object, and nothing else")
    flag("--output", metavar="FILE", help="write every operation to an .xlsx, .csv or .json file")
    flag("--gantt", metavar="FILE", help="draw a Gantt chart to an .html, .png, .svg or .pdf file")
    flag("--start-date", metavar="DATE", help='give clock times, from a start such as "2027-03-01 06:00"')


def check_answer(arguments: Namespace, instance: "Instance") -> None:
    """Refuse now what would otherwise fail after the search."""
    from blockshop.reports.schedules import export, gantt
    from blockshop.reports.schedules.answer import checked_start

    checked_start(instance, arguments.start_date)
    for path, suffixes in ((arguments.output, export.SUFFIXES), (arguments.gantt, gantt.SUFFIXES)):
        if path is not None:
            export.check_path(path, instance, suffixes)
            target, source = Path(path).expanduser(), Path(arguments.instance).expanduser()
            if target.exists() and source.exists() and target.samefile(source):
                raise InputError(f"Cannot write {path}: it is the file that was read. Choose another name.")


def give_answer(arguments: Namespace, found: "Result | Schedule", trace: bool = False) -> None:
    """The files are written even if nobody reads the output, and the output is given even if they cannot be."""
    from blockshop.reports.schedules import export, gantt, summary
    from blockshop.reports.schedules.answer import Answer

    answer = Answer.of(found, arguments.start_date)
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a console that lacks some letter of a name
    try:
        print(json.dumps(summary.as_dict(answer, trace)) if arguments.json else summary.as_text(answer), flush=True)
    finally:
        if arguments.output:
            export.write(answer, arguments.output, trace)
            print(f"Wrote {arguments.output}.", file=sys.stderr)
        if arguments.gantt:
            gantt.write(answer, arguments.gantt)
            print(f"Wrote {arguments.gantt}.", file=sys.stderr)
