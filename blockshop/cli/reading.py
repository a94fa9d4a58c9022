"""The INSTANCE argument, and the flags that say how to read it. They are the keywords of `load`."""

from argparse import Action, ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from blockshop.files.options import ABOUT, Kind, Topic, flag_of, options_on

if TYPE_CHECKING:
    from argparse import _ActionsContainer

    from blockshop.instances import Instance


def add_instance(parser: ArgumentParser, needs_start_date: bool = False) -> None:
    parser.add_argument(
        "instance",
        metavar="INSTANCE",
        help="an xlsx, CSV, JSON or text file, - for standard input, or a benchmark such as VFR60_20_1 or ta051",
    )
    add_features(parser, needs_start_date)
    add_flags(parser.add_argument_group("the plan"), options_on(Topic.PLAN))
    group = parser.add_argument_group("reading a file", "Needed only where the file leaves something open.")
    add_flags(group, options_on(Topic.FILE))


def add_features(parser: ArgumentParser, needs_start_date: bool = True) -> None:
    """The flags that sweeps take too. A command that writes a schedule has a --start-date of its own."""
    add_flags(parser.add_argument_group("what a file says of the jobs"), options_on(Topic.JOBS))
    of_the_line = [name for name in options_on(Topic.LINE) if needs_start_date or name != "start_date"]
    add_flags(parser.add_argument_group("the line"), of_the_line)


def add_flags(group: "_ActionsContainer", names: list[str]) -> None:
    for name in names:
        _, kind, metavar, text = ABOUT[name]
        settings: dict[str, Any] = {"choices": metavar} if isinstance(metavar, tuple) else {"metavar": metavar}
        if kind is Kind.SWITCH:
            settings = {"action": "store_true", "default": None}
        elif kind in (Kind.MORE, Kind.BY_STATION):
            settings["action"] = _WithCommas if kind is Kind.MORE else "append"
            text += "; may be repeated"
        elif name == "routing":
            settings["action"] = _OneOrSeveral
        elif name == "header":
            settings["type"] = int
        group.add_argument(flag_of(name), help=text, **settings)


class _WithCommas(Action):
    """A flag that lists names, and may be repeated."""

    def __call__(self, parser: ArgumentParser, namespace: Namespace, text: Any, flag: str | None = None) -> None:
        earlier = getattr(namespace, self.dest)
        setattr(namespace, self.dest, f"{earlier},{text}" if earlier else text)


class _OneOrSeveral(Action):
    """A flag whose values make a list if it is repeated."""

    def __call__(self, parser: ArgumentParser, namespace: Namespace, text: Any, flag: str | None = None) -> None:
        earlier = getattr(namespace, self.dest) or []
        texts = [earlier, text] if isinstance(earlier, str) else [*earlier, text]
        setattr(namespace, self.dest, texts if earlier else text)


def read_instance(arguments: Namespace) -> "Instance":
    """The instance that the arguments name. How a file was read is logged, and so goes to standard error.

    Two arguments are settled here, since files bear on them: `objective`, and `inputs`, the files that were read.
    """
    from blockshop.files.reading import file_and_sheet
    from blockshop.planning.line_file import files_named, settled_options
    from blockshop.planning.loading import load_with

    options = settled_options({name: getattr(arguments, name) for name in ABOUT})
    if colour_by := getattr(arguments, "colour_by", None):
        options["colour_by"] = colour_by
    tables = [file_and_sheet(name)[0] for name in files_named(options)]
    arguments.inputs = [
        str(path) for path in (arguments.instance, arguments.line, options.get("replan"), *tables) if path
    ]
    instance = load_with(arguments.instance, options)
    arguments.objective = instance.objective
    return instance
