"""From what a user names to an instance."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from inspect import signature
from os import PathLike
from os.path import isfile
from pathlib import Path
from textwrap import indent
from typing import IO, TYPE_CHECKING, Any, Concatenate, ParamSpec

from blockshop.files.options import ABOUT, Options, Topic, flag_of, options_on
from blockshop.files.reading import Reading, log, tell_notes
from blockshop.instances.benchmarks import Benchmark, find
from blockshop.instances.instance import Instance, changed
from blockshop.planning.line_file import files_named, settled_options
from blockshop.support.errors import InputError
from blockshop.support.names import nearest
from blockshop.support.text import printable, printable_lines

if TYPE_CHECKING:
    from pandas import DataFrame

    from blockshop.planning.plan_file import EarlierPlan

Keywords = ParamSpec("Keywords")

# The keywords that describe the line and the moment, and so apply to any instance. The others say how to read a file.
LINE_OPTIONS = (*options_on(Topic.LINE), "replan", "now", "behind")
_OF_ANY_PLAN = ("objective", "split_orders", "by_piece", "colour_by", "as_stored")
_OF_ANY_TIMES = ("time_unit", "day_first", "month_first")


def _with_keywords_of(
    record: Callable[Keywords, Options],
) -> Callable[[Any], Callable[Concatenate[Any, Keywords], Instance]]:
    """Show `help`, editors and type checkers the record's fields in place of `**options`."""

    def decorate(function: Any) -> Any:
        own = signature(function)
        keywords = signature(record).parameters
        function.__signature__ = own.replace(parameters=[own.parameters["source"], *keywords.values()])
        function.__annotations__ |= {name: keyword.annotation for name, keyword in keywords.items()}
        entries = (f"{name}: {about.help[0].upper()}{about.help[1:]}." for name, about in ABOUT.items())
        function.__doc__ = re.sub(
            r"( *)\*\*options: .*", lambda old: indent("\n".join(entries), old[1]), function.__doc__ or ""
        )
        return function

    return decorate


@_with_keywords_of(Options)
def load(source: "str | PathLike[str] | IO[Any] | DataFrame", **options: Any) -> Instance:
    """Read an instance from a file or a DataFrame, or take a benchmark by its name.

    The keywords settle what a file leaves open, or describe the line, and most files need none. They are the command's
    flags, which error messages name: `job_column` is --job-column. A column goes by its name in any letter case, or as
    "column 3". A row goes by its job's name, or as "row 9". `family`, `changeover`, `changeover_cost`, `buffer` and
    `capacity` may be given by station, as in {"Paint": 15}, or for one line's, as in {"L1/Paint": 15}.

    How the file was read goes to the logger `blockshop.instances`.

    Args:
        source: The path of an xlsx, CSV, JSON or text file, "-" for standard input, an open file, a DataFrame, or the
            name of a benchmark, such as "VFR60_20_1" or "ta051".
        **options: The flags of [Reading files](files.md#flags) and [Describing a line](lines.md), and `objective`.

    Returns:
        The instance, named after its file or benchmark.

    Raises:
        InputError: The source cannot be read, is faulty, is past a limit of size, or leaves something open that a
            keyword must settle, or a keyword does not apply to it. The message names the cause and the place.
    """
    for name in options.keys() - ABOUT.keys():
        raise TypeError(f"load() got an unexpected keyword argument {name!r}.{nearest(name, ABOUT)}")
    return load_with(source, settled_options(options))


def load_with(source: Any, options: Mapping[str, Any]) -> Instance:
    """The options are as `settled_options` gives them."""
    if "replan" in options:
        return _replanned(source, options)
    if "behind" in options:
        raise InputError("--behind compares the line with an earlier plan. Add --replan and --now.")
    return _loaded(source, options, None)


def _replanned(source: Any, options: Mapping[str, Any]) -> Instance:
    from blockshop.planning.kept_options import AS_GIVEN, with_kept
    from blockshop.planning.plan_file import read_plan

    if "now" not in options:
        raise InputError('--replan needs the moment of re-planning, as in --now "2027-03-02 10:00".')
    plan = read_plan(options["replan"])
    kept = {"objective": plan.objective} | (plan.options or {})
    try:
        instance = _loaded(source, with_kept(options, kept), plan)
    except InputError as error:
        flags = [flag_of(name) for name in AS_GIVEN if name in kept and name not in options]
        if taken := [flag for flag in flags if f"{flag} " in str(error)]:
            hint = f"{plan.title} was made with {taken[0]}, which holds unless it is given anew."
            raise InputError(printable_lines(f"{error} {hint}")) from None
        raise
    if instance.objective != plan.objective:
        log.warning("%s", printable(f"  {plan.title} is for {plan.objective}, and this plan for {instance.objective}."))
    return changed(instance, basis=replace(instance.basis, earlier_file=Path(plan.title).expanduser().absolute()))


def _loaded(source: Any, options: Mapping[str, Any], plan: "EarlierPlan | None") -> Instance:
    reading = Reading(**options, side_sheets=files_named(options))
    instance = _read(source, options, plan, reading)
    return changed(instance, objective=reading.objective) if reading.objective else instance


def _read(source: Any, options: Mapping[str, Any], plan: "EarlierPlan | None", reading: Reading) -> Instance:
    is_name = isinstance(source, str) and not isfile(source)  # noqa: PTH113
    benchmark = find(str(source)) if is_name else None
    if benchmark and options.keys().isdisjoint(LINE_OPTIONS):  # which need not wait for the readers
        return _built_in(benchmark, options, reading)

    from blockshop.files.sources import read
    from blockshop.planning.calendar_options import calendar_of
    from blockshop.planning.describing import described

    calendar = calendar_of(options, plan.calendar if plan else None, reading)
    if benchmark:
        instance, scale = _built_in(benchmark, options, reading), None
    else:
        instance, scale = read(source, reading, calendar)
    instance = described(instance, options, calendar, plan, scale, reading)
    tell_notes(reading)
    return instance


def _built_in(benchmark: Benchmark, options: Mapping[str, Any], reading: Reading) -> Instance:
    for name in options:
        if name not in (*LINE_OPTIONS, *_OF_ANY_PLAN, *_OF_ANY_TIMES):
            raise InputError(f"{flag_of(name)} is for files, and {benchmark.name} is built in.")
        if name in LINE_OPTIONS and benchmark.is_variant:
            raise InputError(f"{benchmark.name} has its line already. Give {benchmark.stem} with {flag_of(name)}.")
    if reading.needs_due:
        raise InputError(f"Tardiness needs due dates, and the benchmark {benchmark.name} has none.")
    return benchmark.instance(options.get("time_unit"))
