"""The flags that say where a schedule goes, and sending it there."""

import json
import logging
import shutil
import sys
from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

from blockshop.cli import options
from blockshop.support.errors import InputError
from blockshop.support.text import printable
from blockshop.support.writing import is_same_file, write_all

if TYPE_CHECKING:
    from blockshop.instances import Instance
    from blockshop.instances.solution import Solution
    from blockshop.problem.schedule import Schedule
    from blockshop.solver.result import Result

log = logging.getLogger("blockshop.cli")


def add_answer(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("the answer")
    group.add_argument("--json", action="store_true", help="print one JSON object, and nothing else")
    options.add_output(group, "--output", "write the plan to an .xlsx, .csv or .json file")
    options.add_output(group, "--gantt", "draw a Gantt chart to an .html, .png, .svg or .pdf file")
    group.add_argument(
        "--colour-by",
        "--color-by",
        metavar="COLUMN",
        help="colour the chart by a column, family, order or job",
    )
    group.add_argument("--start-date", metavar="DATE", help='give clock times, from a start such as "2027-03-01 06:00"')


def given_sequence(arguments: Namespace, instance: "Instance", text: str) -> "Solution":
    """From names between commas, or from a file that lists them. No output may then replace that file."""
    from blockshop.files.reading import file_and_sheet
    from blockshop.instances.solution import Solution
    from blockshop.planning.given_sequences import solution_in

    path, sheet = file_and_sheet(text)
    if path is not None:
        arguments.inputs.append(str(path))
        return solution_in(path, sheet, instance)
    if "," not in text and text.lower().endswith((".xlsx", ".csv")) and instance.n > 1:
        raise InputError(printable(f"Cannot read the sequence: there is no file {text}."))
    return Solution.named(instance, text)


def check_answer(arguments: Namespace, instance: "Instance") -> None:
    """Refuse now what would otherwise fail after the search."""
    from blockshop.instances.timeline import Timeline
    from blockshop.reports.schedules import export, gantt, look

    Timeline.of(instance, _start_date(arguments, instance))
    if arguments.colour_by is not None and not arguments.gantt:
        raise InputError("--colour-by is for the chart. Add --gantt with a file to draw it to.")
    look.colour_column(instance, arguments.colour_by)
    for paths, suffixes in ((arguments.output, export.SUFFIXES), (arguments.gantt, gantt.SUFFIXES)):
        for path in paths:
            export.check_path(path, instance, suffixes)
            if any(is_same_file(path, source) for source in arguments.inputs):
                raise InputError(f"Cannot write {path}: it is the file that was read. Choose another name.")


def give_answer(arguments: Namespace, found: "Result | Schedule", trace: bool = False) -> None:
    """Print the answer and write its files. The failure of one of these does not keep back the others."""
    from blockshop.reports.schedules import export, gantt, summary, terminal
    from blockshop.reports.schedules.answer import Answer
    from blockshop.solver.result import Result

    instance = (found.schedule if isinstance(found, Result) else found).instance
    answer = Answer.of(found, _start_date(arguments, instance), arguments.objective)

    def show() -> None:
        if arguments.json:
            print(json.dumps(summary.as_dict(answer, trace), default=summary.for_json), flush=True)
        else:
            screen = shutil.get_terminal_size() if sys.stdout and sys.stdout.isatty() else None
            print(terminal.as_text(answer, screen), flush=True)

    def write(path: str) -> None:
        if path in arguments.output:
            export.write(answer, path, trace)
        else:
            gantt.write(answer, path, arguments.colour_by)
        log.info("Wrote %s.", printable(path))

    paths = dict.fromkeys([*arguments.output, *arguments.gantt])
    write_all([show, *(partial(write, path) for path in paths)])


def _start_date(arguments: Namespace, instance: "Instance") -> str | None:
    """An instance that has a calendar has taken the flag in already."""
    return None if instance.line.calendar else arguments.start_date
