"""Write a line file for a workbook or a CSV of orders, with the role of every sheet and column."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from blockshop.cli.reading import add_flags
from blockshop.support.errors import InputError

_OPTIONS = ["sheet", "routing", "product_column", "line_column", "header", "layout", "encoding"]  # to find the tables


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("orders", metavar="ORDERS", help="an xlsx or CSV file")
    parser.add_argument("--output", default="line.toml", metavar="FILE", help="a new file, or - (default: line.toml)")
    add_flags(parser.add_argument_group("finding the tables", "Needed only where the file leaves it open."), _OPTIONS)


def run(arguments: Namespace) -> None:
    from blockshop.files.reading import as_argument
    from blockshop.planning.first_line_file import DOUBT, first_line_file
    from blockshop.support.text import printable
    from blockshop.support.writing import replacing

    output = Path(arguments.output).expanduser()
    if arguments.output != "-" and os.path.lexists(output):
        raise InputError(f"{output} is there already, and may hold your corrections. Name another file with --output.")
    options = {name: getattr(arguments, name) for name in _OPTIONS if getattr(arguments, name) is not None}
    text = first_line_file(arguments.orders, options, output.parent)
    if arguments.output == "-":
        print(text, end="")
        return
    with replacing(output) as draft:
        draft.write_text(text, "utf-8")
    doubts = sum(line.startswith(DOUBT) for line in text.splitlines())
    marked = f" Settle what is marked with ? in it ({doubts:,})." if doubts else ""
    print(printable(f"Wrote {output}.{marked} Describe the line there, and run"))
    command = f"blockshop solve {as_argument(arguments.orders)} --line {as_argument(output)}"
    print(printable(f'  {command} --start-date "YYYY-MM-DD 06:00"'))
