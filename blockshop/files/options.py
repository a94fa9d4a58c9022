"""The keywords of `load`. Its signature, the command's flags and the keys of a line file all follow from this record.

The command's help imports it, so it imports nothing heavy.
"""
# ruff: noqa: RUF009  (`_option` gives a field, and no shared default)

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import date, datetime, timedelta, tzinfo
from enum import Enum, auto
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Union

if TYPE_CHECKING:
    from pandas import DataFrame

Duration = float | timedelta | str
Changeover = Duration | PathLike[str]
TimeOrTable = Union[Changeover, "DataFrame"]
Routing = Union[str, PathLike[str], "DataFrame"]


class Topic(Enum):
    """What an option is about."""

    FILE = auto()  # what one file leaves open
    JOBS = auto()  # what else a file says of its jobs
    LINE = auto()  # which applies to a benchmark too
    PLAN = auto()  # one plan, and so no sweep
    OWN = auto()  # each command words this flag itself


class Kind(Enum):
    """What an option takes."""

    NAME = auto()
    SWITCH = auto()
    LIST = auto()  # which replaces that of the line file
    MORE = auto()  # a list that adds to that of the line file
    BY_STATION = auto()


class About(NamedTuple):
    topic: Topic
    kind: Kind
    metavar: str | tuple[str, ...]  # or the choices
    help: str


def _option(topic: Topic, metavar: str | tuple[str, ...], text: str, kind: Kind = Kind.NAME) -> Any:
    return field(default=None, metadata={"about": About(topic, kind, metavar, text)})


def _switch(topic: Topic, text: str) -> Any:
    return field(default=False, metadata={"about": About(topic, Kind.SWITCH, "", text)})


FILE, JOBS, LINE, PLAN, OWN = Topic


@dataclass(kw_only=True)
class Options:
    sheet: str | int | None = _option(FILE, "NAME", "the sheet of a workbook, by name or by number from 1")
    pick: str | int | None = _option(FILE, "NAME", "one instance of several, or a data file's array, by name or number")
    layout: Literal["job-rows", "machine-rows", "long"] | None = _option(
        FILE, ("job-rows", "machine-rows", "long"), "whether a row holds a job, a machine or one operation"
    )
    header: int | None = _option(FILE, "ROW", "the row with the names of the columns, from 1, or 0 if there is none")
    job_column: str | Iterable[str] | None = _option(
        FILE, "COLUMN,...", "the column that names the jobs, or several, as in Order,Pos", Kind.LIST
    )
    quantity_column: str | None = _option(FILE, "COLUMN", "the column that says how often each job runs")
    base_quantity: str | float | None = _option(FILE, "COLUMN_OR_N", "the number of pieces that the times are for")
    machines: Iterable[str] | None = _option(FILE, "A,B,C", "the machines, in the order of the line", Kind.LIST)
    setup: Iterable[str] | None = _option(
        FILE, "STATION=COLUMN,...", "columns with the time that it takes to set a station up for each order", Kind.MORE
    )
    ignore: Iterable[str] | None = _option(
        FILE, "A,B", 'columns or rows to leave out, by name or as "row 9"', Kind.MORE
    )
    keep: Iterable[str] | None = _option(FILE, "A,B", "columns or rows of times, whatever they look like", Kind.MORE)
    blank_as_zero: bool = _switch(FILE, "read a blank or a dash as a time of 0")
    decimal: Literal["point", "comma"] | None = _option(FILE, ("point", "comma"), "the decimal mark")
    time_unit: str | None = _option(FILE, ("seconds", "minutes", "hours", "days"), "the unit of times that state none")
    encoding: str | None = _option(FILE, "NAME", "the encoding of a text file, such as cp1251 or shift-jis")

    objective: str | Mapping[str, float] | None = _option(
        OWN, "NAME", "what `solve` minimises by default. Without it, a sheet with due dates is planned for tardiness"
    )
    due: str | None = _option(JOBS, "COLUMN", "the due dates; a column such as Due is found without it")
    weight: str | None = _option(
        JOBS, "COLUMN", 'how much each job counts: a column of numbers, "Prio: as is" or "ABC: A=5,B=2,C=1"'
    )
    blank_as_no_deadline: bool = _switch(JOBS, "read a blank or a dash among the due dates as no deadline")
    release: str | None = _option(JOBS, "COLUMN", "the moments before which jobs cannot start, such as Ready")
    family: str | Mapping[str, str] | Sequence[str] | None = _option(
        JOBS, "[STATION=]COLUMN", "what takes a changeover when it changes, such as Colour", Kind.BY_STATION
    )
    split_orders: bool = _switch(JOBS, "let the pieces of different orders alternate")
    by_piece: bool = _switch(JOBS, "take each piece for an order of its own, and count lateness in working time")
    done: str | None = _option(JOBS, "COLUMN", "how many of an order's pieces are finished, or whether all are")
    carry: Iterable[str] | None = _option(PLAN, "COLUMN,...", "columns to show beside the plan", Kind.MORE)
    routing: Routing | Mapping[str, Routing] | Sequence[Routing] | None = _option(
        JOBS,
        "[LINE=]FILE_OR_SHEET",
        "the times of each product, if only orders are listed: a file, a sheet or FILE:SHEET; repeat it for each line",
        Kind.LIST,
    )
    product_column: str | None = _option(JOBS, "COLUMN", "what to look up in the routing, such as Product")
    line_column: str | None = _option(JOBS, "COLUMN", "the routing's column that says which line a row is for")
    assigned: str | None = _option(JOBS, "COLUMN", "the line or lines on which each order must run; a blank is any")

    lines: int | str | Iterable[str] | None = _option(
        LINE, "N_OR_NAMES", "so many equal lines, or their names; of a routing's lines, those to plan on", Kind.LIST
    )
    changeover: TimeOrTable | Mapping[str, TimeOrTable] | Sequence[Changeover] | None = _option(
        LINE,
        "[STATION=]TIME_OR_TABLE",
        "the time that a change of family takes, or a from-to table that is named as a routing is",
        Kind.BY_STATION,
    )
    changeover_cost: TimeOrTable | Mapping[str, TimeOrTable] | Sequence[Changeover] | None = _option(
        LINE, "[STATION=]COST_OR_TABLE", "the money that a change of family costs, or a from-to table", Kind.BY_STATION
    )
    buffer: float | str | Mapping[str, float | str] | Sequence[float | str] | None = _option(
        LINE, "[STATION=]N", 'the places after a station, or after each: a number, or "unlimited"', Kind.BY_STATION
    )
    capacity: str | Mapping[str, int] | Sequence[str] | None = _option(
        LINE, "STATION=N", "the jobs that a station holds at once", Kind.BY_STATION
    )
    max_wait: Duration | Mapping[str, Duration] | Sequence[Duration] | None = _option(
        LINE,
        "[STATION=]TIME",
        'the longest that a job may wait after a station, or after each: 0 for no-wait, a time, or "unlimited"',
        Kind.BY_STATION,
    )
    current: str | Mapping[str, str] | Sequence[str] | None = _option(
        LINE, "[STATION=]FAMILY", "the family that a station has at the start, or on a re-plan now", Kind.BY_STATION
    )
    start_date: datetime | date | str | None = _option(
        LINE, "DATE", 'the start of the plan, such as "2027-03-01 06:00", which calendar dates need'
    )
    shifts: str | None = _option(
        LINE, "HOURS", 'when the line works, as in "Mon-Fri 06:00-14:00,14:30-22:00; Sat 06:00-12:00"', Kind.LIST
    )
    closed: Iterable[date | str] | None = _option(
        LINE, "DATE,...", "days on which no shift begins, or days or hours as FROM..TO", Kind.MORE
    )
    extra: Iterable[str] | None = _option(
        LINE, "FROM..TO,...", 'hours beside the shifts, as in "2027-03-06 06:00..2027-03-06 12:00"', Kind.MORE
    )
    down: str | Mapping[str, str | Sequence[str]] | Sequence[str] | None = _option(
        LINE,
        "STATION=FROM..TO",
        'days or hours in which a station does no work, as in "Paint=2027-03-03 06:00..10:00", or "none"',
        Kind.BY_STATION,
    )
    no_pause: Iterable[str] | None = _option(
        LINE, "STATION,...", "stations that take a job only if it can end there before the next stop", Kind.MORE
    )
    runs_on: Iterable[str] | None = _option(
        LINE, "STATION,...", "stations whose operations go on while the line is closed", Kind.MORE
    )
    timezone: str | tzinfo | None = _option(
        LINE, "ZONE", "the zone whose clock the shifts and dates follow, such as Europe/Berlin"
    )
    day_first: bool = _switch(JOBS, "read 3/4/2027 as 3 April")
    month_first: bool = _switch(JOBS, "read 3/4/2027 as 4 March")
    frozen: Iterable[str | int] | None = _option(
        LINE, "JOB,...", "jobs that run first, in this order, by name or by number from 1, or as LINE/JOB", Kind.LIST
    )
    replan: str | PathLike[str] | None = _option(
        PLAN, "PLAN.json", "an earlier plan, whose jobs that start before now keep their times"
    )
    now: datetime | timedelta | float | str | None = _option(
        PLAN, "MOMENT", 'no other job starts before it: "2027-03-02 10:00", or a time from the start'
    )
    behind: Duration | Mapping[str, Duration] | Sequence[Duration] | None = _option(
        PLAN,
        "[LINE=]TIME",
        "the line stands where the earlier plan had it so much working time ago, such as 2h",
        Kind.BY_STATION,
    )
    line: str | PathLike[str] | None = _option(
        LINE, "FILE.toml", "a file that holds any of the other options; those given beside it override it or add to it"
    )


ABOUT: dict[str, About] = {each.name: each.metadata["about"] for each in fields(Options)}


def options_on(*topics: Topic) -> list[str]:
    return [name for name, about in ABOUT.items() if about.topic in topics]


def flag_of(option: str) -> str:
    return f"--{option.replace('_', '-')}"
