"""The `blockshop` command. Each subcommand is a module with `configure(parser)` and `run(arguments)`.

Those modules import the library inside `run`, so that `--help` is instant.
"""

import logging
import os
import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from importlib import import_module
from io import TextIOWrapper
from typing import NoReturn

from blockshop import __version__
from blockshop.support.errors import BlockshopError
from blockshop.support.text import printable, printable_lines

COMMANDS = (
    "solve",
    "evaluate",
    "init",
    "bound",
    "sweep",
    "report",
    "merge",
    "import",
    "instances",
    "records",
    "doctor",
)


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {printable(message)}. See `{self.prog} --help`.\n")


class _PrintableFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable_lines(super().format(record))


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status. Notices go through the log, whose failure stops nothing."""
    streams = [stream for stream in (sys.stdout, sys.stderr) if isinstance(stream, TextIOWrapper)]
    for stream in streams:
        stream.reconfigure(errors="backslashreplace")
    handler = logging.StreamHandler()
    handler.setFormatter(_PrintableFormatter())
    log = logging.getLogger("blockshop")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        try:
            return _run(argv)
        finally:
            print(end="", flush=True)
    except BrokenPipeError:  # the reader, such as `head`, has what it wants
        return 141
    except (BlockshopError, OSError) as error:  # such as standard output on a full disk
        log.error("blockshop: %s", error)
        return 2
    except MemoryError:
        log.error("blockshop: There is not enough memory for this.")
        return 2
    except KeyboardInterrupt:
        return 130
    finally:
        log.removeHandler(handler)
        for stream in streams:
            try:
                stream.flush()
            except OSError:  # Python would try again when it exits, and print a traceback
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _run(argv: Sequence[str] | None) -> int:
    parser = _Parser(
        prog="blockshop", description="Schedule a blocking flow shop for the least makespan, flow time or tardiness."
    )
    parser.add_argument("--version", action="version", version=f"blockshop {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in COMMANDS:
        module = import_module(f"blockshop.cli.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.configure(command)
        command.set_defaults(run=module.run)
    arguments = parser.parse_args(argv)
    if "run" not in arguments:
        parser.print_help()
        return 0
    return arguments.run(arguments) or 0
