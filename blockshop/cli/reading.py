"""The INSTANCE argument, and the flags that say how to read it."""

from argparse import Action, ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from argparse import _ActionsContainer

    from blockshop.instances import Instance

FLAGS: dict[str, dict[str, Any]] = {  # the keywords of `load`
    "sheet": {"metavar": "NAME", "help": "the sheet of a workbook, by name or number"},
    "pick": {"metavar": "NAME", "help": "one instance from a file of several, by name or number"},
    "layout": {"choices": ("job-rows", "machine-rows", "long"), "help": "a row for each job, machine or operation"},
    "header": {"type": int, "metavar": "ROW", "help": "the row with the names of the columns, or 0 if there is none"},
    "job_column": {"metavar": "NAME", "help": "the column that names the jobs"},
    "quantity_column": {"metavar": "NAME", "help": "the column that says how often each job runs"},
    "machines": {"metavar": "A,B,C", "help": "the machines, in the order in which jobs pass them"},
    "ignore": {"metavar": "A,B", "help": 'columns or rows to leave out, by name or as "row 9"'},
    "keep": {"metavar": "A,B", "help": "columns or rows that hold times, whatever they look like"},
    "blank_as_zero": {"action": "store_true", "help": "read a blank time as 0"},
    "decimal": {"choices": ("point", "comma"), "help": "the decimal mark"},
    "time_unit": {"choices": ("seconds", "minutes", "hours", "days"), "help": "the unit of times that state none"},
    "encoding": {"metavar": "NAME", "help": "the encoding of a text file, such as cp1251 or shift-jis"},
}
_SWITCH = {"action": "store_true", "default": None}
FEATURE_FLAGS: dict[str, dict[str, Any]] = {  # likewise. Sweeps take these, and those of the line, too
    "due": {"metavar": "COLUMN", "help": "the due dates; tardiness finds a column such as Due by itself"},
    "weight": {"metavar": "COLUMN", "help": "how much each job's flow time or tardiness counts"},
    "release": {"metavar": "COLUMN", "help": "the moments before which jobs cannot start"},
    "family": {"metavar": "COLUMN", "help": "what takes a changeover when it changes, such as Colour"},
    "routing": {"metavar": "FILE_OR_SHEET", "help": "the times of each product, if the file lists only orders"},
    "product_column": {"metavar": "COLUMN", "help": "what to look up in the routing (default: a name such as Product)"},
    "blank_as_no_deadline": _SWITCH | {"help": "read a blank due date as no deadline"},
    "day_first": _SWITCH | {"help": "read 3/4/2027 as 3 April"},
    "month_first": _SWITCH | {"help": "read 3/4/2027 as 4 March"},
}
LINE_FLAGS: dict[str, dict[str, Any]] = {
    "line": {"metavar": "FILE.toml", "help": "a file that holds any flags about the line and the sheets"},
    "changeover": {
        "metavar": "[STATION=]TIME_OR_TABLE",
        "action": "append",
        "help": "the time that a change of family takes, or a file or sheet with a from-to table; may be repeated",
    },
    "buffer": {
        "metavar": "[STATION=]N",
        "action": "append",
        "help": "the places after a station, or after each; N may be unlimited; may be repeated",
    },
    "capacity": {"metavar": "STATION=N", "action": "append", "help": "the jobs that it holds at once; may be repeated"},
    "shifts": {"metavar": "HOURS", "help": 'when it works, as in "Mon-Fri 06:00-14:00,14:30-22:00; Sat 06:00-12:00"'},
    "closed": {"metavar": "DATE,...", "help": "days without shifts, or periods as FIRST..LAST"},
    "frozen": {"metavar": "JOB,...", "help": "jobs that run first, in this order"},
}
START_FLAG: dict[str, dict[str, Any]] = {  # for commands that write no schedule, and so have it from nowhere else
    "start_date": {"metavar": "DATE", "help": 'the start of the plan, such as "2027-03-01 06:00", for calendar dates'},
}
PLAN_FLAGS: dict[str, dict[str, Any]] = {
    "carry": {"metavar": "COLUMN,...", "help": "columns to show beside the plan"},
    "replan": {"metavar": "PLAN.json", "help": "an earlier plan; its jobs that start before --now keep their times"},
    "now": {"metavar": "MOMENT", "help": 'no other job starts before it: "2027-03-02 10:00", or a time from the start'},
}
_WITH_COMMAS = ("ignore", "keep", "carry", "closed")


def add_instance(parser: ArgumentParser, needs_start_date: bool = False) -> None:
    parser.add_argument(
        "instance",
        metavar="INSTANCE",
        help="an xlsx, CSV, JSON or text file, - for standard input, or a benchmark such as VFR60_20_1 or ta051",
    )
    add_features(parser, needs_start_date)
    _add_flags(parser.add_argument_group("the plan"), PLAN_FLAGS)
    group = parser.add_argument_group("reading a file", "Needed only where the file leaves something open.")
    _add_flags(group, FLAGS)


def add_features(parser: ArgumentParser, needs_start_date: bool = True) -> None:
    _add_flags(parser.add_argument_group("what a file says of the jobs"), FEATURE_FLAGS)
    _add_flags(parser.add_argument_group("the line"), LINE_FLAGS | (START_FLAG if needs_start_date else {}))


def _add_flags(group: "_ActionsContainer", flags: dict[str, dict[str, Any]]) -> None:
    for name, settings in flags.items():
        action: dict[str, Any] = {"action": _WithCommas} if name in _WITH_COMMAS else {}
        group.add_argument(f"--{name.replace('_', '-')}", **settings | action)


class _WithCommas(Action):
    """A flag that lists names, and may be repeated."""

    def __call__(self, parser: ArgumentParser, namespace: Namespace, text: Any, flag: str | None = None) -> None:
        earlier = getattr(namespace, self.dest)
        setattr(namespace, self.dest, f"{earlier},{text}" if earlier else text)


def read_instance(arguments: Namespace) -> "Instance":
    """The instance that the arguments name. How a file was read is logged, and so goes to standard error.

    Two arguments are settled here, since --line may hold them: `objective`, and `inputs`, the files that were read.
    """
    from blockshop.files.reading import file_and_sheet
    from blockshop.planning.line_file import files_named, settled_options
    from blockshop.planning.loading import KEYWORDS, load_with

    options = settled_options({name: getattr(arguments, name) for name in KEYWORDS}, KEYWORDS)
    arguments.objective = options.setdefault("objective", "makespan")
    if colour_by := getattr(arguments, "colour_by", None):
        options["colour_by"] = colour_by
    tables = [file_and_sheet(name)[0] for name in files_named(options)]
    arguments.inputs = [str(path) for path in (arguments.instance, arguments.line, *tables) if path]
    return load_with(arguments.instance, options)
