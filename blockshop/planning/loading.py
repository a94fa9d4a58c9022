"""From what a user names to an instance."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta
from os import PathLike
from os.path import isfile
from typing import IO, TYPE_CHECKING, Any, Literal

from blockshop.files.job_table import JobTable
from blockshop.files.reading import Reading, naming_the_source, tell, tell_notes
from blockshop.instances.benchmarks import Benchmark, find
from blockshop.instances.calendar import Calendar
from blockshop.instances.instance import Instance
from blockshop.instances.objective_names import check_objective
from blockshop.instances.serial import from_dict
from blockshop.instances.units import Scale
from blockshop.planning.line_file import files_named, settled_options
from blockshop.support.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

Changeover = float | timedelta | str | PathLike[str]

# The keywords that describe the line and the moment, and so apply to any instance. The others say how to read a file.
LINE_OPTIONS = ("changeover", "buffer", "capacity", "start_date", "shifts", "closed", "frozen", "replan", "now")


def load(
    source: "str | PathLike[str] | IO[Any] | DataFrame",
    *,
    sheet: str | int | None = None,
    pick: str | int | None = None,
    layout: Literal["job-rows", "machine-rows", "long"] | None = None,
    header: int | None = None,
    job_column: str | None = None,
    quantity_column: str | None = None,
    machines: Iterable[str] | None = None,
    ignore: Iterable[str] | None = None,
    keep: Iterable[str] | None = None,
    blank_as_zero: bool = False,
    decimal: Literal["point", "comma"] | None = None,
    time_unit: str | None = None,
    encoding: str | None = None,
    objective: str | None = None,
    due: str | None = None,
    weight: str | None = None,
    blank_as_no_deadline: bool = False,
    release: str | None = None,
    family: str | None = None,
    carry: Iterable[str] | None = None,
    routing: "str | PathLike[str] | DataFrame | None" = None,
    product_column: str | None = None,
    changeover: "Changeover | DataFrame | Mapping[str, Changeover | DataFrame] | Sequence[Changeover] | None" = None,
    buffer: float | str | Mapping[str, float | str] | Sequence[float | str] | None = None,
    capacity: str | Mapping[str, int] | Sequence[str] | None = None,
    start_date: datetime | date | str | None = None,
    shifts: str | None = None,
    closed: Iterable[date | str] | None = None,
    day_first: bool = False,
    month_first: bool = False,
    frozen: Iterable[str | int] | None = None,
    replan: str | PathLike[str] | None = None,
    now: datetime | timedelta | float | str | None = None,
    line: str | PathLike[str] | None = None,
) -> Instance:
    """Read an instance from a file or a DataFrame, or take a benchmark by its name.

    The keywords settle what a file leaves open, or describe the line, and most files need none. They are the command's
    flags, which error messages name: `job_column` is --job-column. A column goes by its name in any letter case, or as
    "column 3". A row goes by its job's name, or as "row 9".

    How the file was read goes to the logger `blockshop.instances`, and what was assumed is a warning there.

    Args:
        source: The path of an xlsx, CSV, JSON or text file, "-" for standard input, an open file, a DataFrame, or the
            name of a benchmark, such as "VFR60_20_1" or "ta051".
        sheet: The sheet of a workbook, by name or by number from 1.
        pick: The instance in a file of several, or the array in a data file, by name or by number from 1.
        layout: Whether a row holds a job, a machine or one operation.
        header: The number of the row with the columns' names, from 1, or 0 if there is none.
        job_column: The column that names the jobs.
        quantity_column: The column that says how often each job runs.
        machines: The columns that are machines, in the order of the line.
        ignore: Columns or rows to leave out.
        keep: Columns or rows that hold times, whatever they look like.
        blank_as_zero: Whether a blank or a dash is a time of 0.
        decimal: The decimal mark.
        time_unit: The unit of times that state none: "seconds", "minutes", "hours" or "days".
        encoding: The encoding of a text file that is not UTF-8, UTF-16 or Windows-1252, such as "cp1251".
        objective: What the instance is read for. With "tardiness" it must have due dates, and a column such as Due or
            Deadline is found by its name. `solve` still has to be told the objective.
        due: The column of the due dates, which are calendar dates or times from the start. Without it, or that
            objective, none is read.
        weight: The column that says how much each job's flow time or tardiness counts.
        blank_as_no_deadline: Whether a blank or a dash among the due dates is no deadline.
        release: The column of the moments before which the jobs cannot start.
        family: The column that says between which jobs there is a changeover, such as Colour.
        carry: Columns to show beside the plan.
        routing: The times of each product, if `source` lists only orders: a file, another sheet of its workbook,
            "FILE:SHEET" or a DataFrame.
        product_column: The column of the orders that is looked up in the routing.
        changeover: The time that a change of family takes, or a from-to table that is named as a routing is. It holds
            for every station, unless it is given by station, as in {"Paint": 15} or ["Paint=15", "Wash=5"].
        buffer: The places after every station, or by station. They may be "unlimited".
        capacity: By station, how many jobs it holds at once.
        start_date: When the plan begins, such as "2027-03-01 06:00". Calendar dates need it, and with it the plan has
            clock times.
        shifts: When the line works, such as "Mon-Fri 06:00-14:00,14:30-22:00; Sat 06:00-12:00". By default, always.
        closed: Days on which no shift begins.
        day_first: Whether 3/4/2027 is 3 April.
        month_first: Whether 3/4/2027 is 4 March.
        frozen: Jobs that run first, in this order, by name or else by number from 1.
        replan: The JSON of an earlier plan. Its jobs that start before `now` are frozen, and keep their times.
        now: A moment, or a time from the start, before which no other job starts.
        line: A TOML file that holds any of these keywords. Those that are given here override it, or add to it.

    Returns:
        The instance, named after its file or benchmark.

    Raises:
        InputError: The source cannot be read, is faulty, is past a limit of size, or leaves something open that a
            keyword must settle, or a keyword does not apply to it. The message names the cause and the place.
    """
    keywords = dict(locals())
    return load_with(keywords.pop("source"), settled_options(keywords, KEYWORDS))


KEYWORDS = tuple(load.__kwdefaults__ or ())


def load_with(source: Any, options: Mapping[str, Any]) -> Instance:
    """The options are as `settled_options` gives them."""
    if "objective" in options:
        check_objective(options["objective"])
    of_files = {name: value for name, value in options.items() if name not in (*LINE_OPTIONS, "routing")}
    reading = Reading(**of_files, side_sheets=files_named(options))
    is_name = isinstance(source, str) and not isfile(source)  # noqa: PTH113
    benchmark = find(str(source)) if is_name else None
    if benchmark and options.keys().isdisjoint(LINE_OPTIONS):  # which need not wait for the readers
        return _built_in(benchmark, options)

    from blockshop.planning.calendar_options import calendar_of
    from blockshop.planning.describing import described
    from blockshop.planning.earlier_plan import read_plan

    if "replan" in options and "now" not in options:
        raise InputError('--replan needs the moment of re-planning, as in --now "2027-03-02 10:00".')
    plan = read_plan(options["replan"]) if "replan" in options else None
    calendar = calendar_of(options, plan.calendar if plan else None, reading)
    if benchmark:
        instance, scale = _built_in(benchmark, options), None
    else:
        instance, scale = _read(source, options.get("routing"), calendar, reading)
    instance = described(instance, options, calendar, plan, scale, reading)
    tell_notes(reading)
    return instance


def _built_in(benchmark: Benchmark, options: Mapping[str, Any]) -> Instance:
    for name in options:
        if name not in ("time_unit", "objective", "day_first", "month_first", "colour_by", *LINE_OPTIONS):
            raise InputError(f"--{name.replace('_', '-')} is for files, and {benchmark.name} is built in.")
    if options.get("objective") == "tardiness":
        raise InputError(f"Tardiness needs due dates, and the benchmark {benchmark.name} has none.")
    return Instance(benchmark.instance().times, name=benchmark.name, time_unit=options.get("time_unit"))


def _read(source: Any, routing: Any, calendar: Calendar | None, reading: Reading) -> tuple[Instance, Scale | None]:
    """The instance, and how its file writes times, unless it is a stored one."""
    from blockshop.files.sources import read
    from blockshop.planning.job_tables import instance_of

    found = read(source, reading, routing)
    with naming_the_source(reading):
        instance = instance_of(found, calendar, reading) if isinstance(found, JobTable) else from_dict(found.fields)
        if reading.needs_due and instance.due is None:
            raise InputError("Tardiness needs due dates, and it has none.")
    if isinstance(found, JobTable):
        return instance, found.scale
    tell(reading, instance.n, instance.m, "as stored", instance.machines, instance.time_unit)
    return instance, None
