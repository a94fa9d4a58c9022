"""The INSTANCE argument, and the flags that say how to read it."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from blockshop.instances import Instance


def add_instance(parser: ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help="a file, or a benchmark such as VFR60_20_1 or ta051")


def read_instance(arguments: Namespace) -> "Instance":
    """The instance that the arguments name. How a file was read is logged, and so goes to standard error."""
    from blockshop.instances import load

    return load(arguments.instance)
