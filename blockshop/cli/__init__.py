"""The `blockshop` command. Each subcommand is a module with `configure(parser)` and `run(arguments)`.

Those modules import the library inside `run`, so that `--help` is instant.
"""

import logging
import os
import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from blockshop import __version__
from blockshop.errors import BlockshopError

COMMANDS = (
    "solve",
    "evaluate",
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
        self.exit(2, f"{self.prog}: {message}. See `{self.prog} --help`.\n")


def main(argv: Sequence[str] | None = None) -> int:
    parser = _Parser(prog="blockshop", description="Schedule a blocking flow shop so that it finishes soonest.")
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

    notices = logging.StreamHandler(sys.stderr)
    log = logging.getLogger("blockshop")
    log.addHandler(notices)
    log.setLevel(logging.INFO)
    try:
        status = arguments.run(arguments) or 0
        sys.stdout.flush()
        return status
    except BlockshopError as error:
        print(f"blockshop: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has what it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    finally:
        log.removeHandler(notices)
