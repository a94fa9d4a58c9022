"""From the names, patterns, files and objects that a study lists to its instances."""

import glob
import logging
import re
from collections.abc import Callable, Iterable, Mapping
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

from blockshop.files.options import Topic, flag_of, options_on
from blockshop.files.reading import silence
from blockshop.instances import Instance, benchmarks
from blockshop.instances.instance import changed
from blockshop.instances.several_lines import line_names, on_lines
from blockshop.orchestration.plan import StoredInstance
from blockshop.planning.line_file import settled_options, with_files_in
from blockshop.planning.loading import LINE_OPTIONS, load_with
from blockshop.problem.objective import MAKESPAN, Objective
from blockshop.support.errors import InputError
from blockshop.support.names import names_in
from blockshop.support.text import printable

log = logging.getLogger("blockshop.sweep")

# The keywords of `load` that a study may set. A line file may hold any other.
_COLUMNS = ("due", "weight", "release", "done", "product_column", "line_column", "assigned")
_SWITCHES = ("blank_as_no_deadline", "day_first", "month_first", "split_orders", "by_piece")
READING_KEYS = ("objective", *options_on(Topic.JOBS, Topic.LINE))

Holds = Callable[[StoredInstance, str], bool]  # whether a store holds an instance for an objective


def reading_options(settings: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Those of the settings that say how to load an instance. `lines` becomes a list of the values to sweep over."""
    given = {key: settings[key] for key in READING_KEYS if settings.get(key) is not None}
    for key, value in given.items():
        if key in _COLUMNS and not isinstance(value, str | int):
            raise InputError(f"{key} must name a column, not {value!r}.")
        if key in _SWITCHES and not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, not {value!r}.")
    options = settled_options(with_files_in(folder, given))
    if "lines" in options:
        options["lines"] = _lines_to_sweep(options["lines"]) if "lines" in given else [options["lines"]]
    if "objective" in options:
        options["objective"] = Objective.of(options["objective"]).name
    return options


def find_instances(
    sources: Any, folder: Path, options: Mapping[str, Any], holds: Holds | None = None
) -> tuple[list[StoredInstance], str]:
    """The instances that names, patterns, sets, files and Instance objects stand for, each once, and their objective.

    Without one among the options, that is the default which they all share, or else the makespan. If they
    list numbers of lines, each instance stands once on each.
    """
    found = [each for source in listed(sources) for each in _instances_or_files(source, folder)]
    if not found:
        raise InputError("A sweep needs instances, such as vrf-small, 'VFR60_*' or a file.")
    if not any(isinstance(each, Path) for each in found):
        _check_needs_no_file(options)
    by_name: dict[str, StoredInstance] = {}
    defaults = set()
    by_lines: list[Mapping[str, Any]] = [{**options, "lines": lines} for lines in options.get("lines", ())]
    for own, each in product(by_lines or [options], found):
        if isinstance(each, StoredInstance):
            instance, default = each, MAKESPAN.name
        else:
            instance, default = _as_stored(each, own, holds) or _as_loaded(each, own)
        instance = instance if isinstance(each, Path) else _on_the_line(instance, own)
        defaults.add(default)
        if by_name.setdefault(instance.name, instance) != instance:
            raise InputError(f"Two different instances are named {instance.name}. Rename one of them.")
    shared = defaults.pop() if len(defaults) == 1 else MAKESPAN.name
    return list(by_name.values()), options.get("objective", shared)


def _lines_to_sweep(given: Any) -> list[Any]:
    """Each entry is a value of `lines` for `load`. Several numbers are as many entries, and names are one."""
    entries = names_in(given)
    if not entries:
        raise InputError("lines must list numbers of lines, such as 2,3,4.")
    if not any(re.fullmatch(r"[-+.0-9]+", entry) for entry in entries):
        return [entries]
    return [len(line_names(int(entry) if entry.isdecimal() else entry)) for entry in entries]


def _named_with_lines(instance: Instance, options: Mapping[str, Any]) -> Instance:
    """One store may hold it on several numbers of lines."""
    if "lines" not in options:
        return instance
    count = len(instance.by_line)
    if isinstance(options["lines"], int) and options["lines"] != count:
        raise InputError(f"{instance.name} has lines of its own, so it cannot be swept on {options['lines']} lines.")
    return changed(instance, name=benchmarks.name_on_lines(instance.name, count))


def _as_stored(
    source: Instance | Path, options: Mapping[str, Any], holds: Holds | None
) -> tuple[StoredInstance, str] | None:
    """A sweep that an earlier release began goes on as it began.

    Such a store has no due dates or releases but those that were asked for, and counts by piece and in working time.
    """
    if holds is None:
        return None
    objective = options.get("objective", MAKESPAN.name)
    try:
        with silence():
            instance = source
            if isinstance(source, Path):
                instance = load_with(source, {**options, "objective": objective, "as_stored": True})
    except InputError:  # which the usual reading tells of
        return None
    assert isinstance(instance, Instance)
    stored = StoredInstance.of(changed(instance, by_piece=True))
    if not holds(stored, objective):
        return None
    if "by_piece" not in options and stored != StoredInstance.of(changed(instance, by_piece=False)):
        log.warning(
            "The store judges %s by piece and in working time, and lets orders be split. So do further runs in it. "
            "To plan in orders, use another store.",
            printable(instance.name),
        )
    return stored, objective


def _as_loaded(source: Instance | Path, options: Mapping[str, Any]) -> tuple[StoredInstance, str]:
    instance = _named_with_lines(load_with(source, options), options) if isinstance(source, Path) else source
    instance = changed(instance, **{key: True for key in ("split_orders", "by_piece") if key in options})
    return StoredInstance.of(instance), instance.objective


def _check_needs_no_file(options: Mapping[str, Any]) -> None:
    for key in (*_COLUMNS, "family", "routing"):
        if options.get(key) is not None:
            raise InputError(f"--{key.replace('_', '-')} is for files, and none of the instances is a file.")


def _on_the_line(source: StoredInstance, options: Mapping[str, Any]) -> StoredInstance:
    of_the_line = {key: value for key, value in options.items() if key in LINE_OPTIONS}
    if not of_the_line:
        return source
    if source.data is None:
        unit = {"time_unit": options["time_unit"]} if "time_unit" in options else {}
        with silence():  # or each of hundreds of benchmarks would repeat the line
            instance = load_with(source.name, of_the_line | unit)
    elif others := [flag_of(key) for key in of_the_line if key != "lines"]:
        raise InputError(
            f"{others[0]} is for files and benchmarks, and {source.name} is an Instance with its own line."
        )
    else:
        instance = on_lines(source.restored(), options["lines"])
    return StoredInstance.of(_named_with_lines(instance, options))


def listed(value: Any) -> list[Any]:
    """A setting that may be one thing or several, as a list."""
    if value is None:
        return []
    is_list = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    return list(value) if is_list else [value]


def _instances_or_files(source: Any, folder: Path) -> Iterable[StoredInstance | Instance | Path]:
    if isinstance(source, Instance):
        if not source.name:
            raise InputError("An instance in a sweep needs a name: Instance(times, name=...).")
        return [source]
    if not isinstance(source, str | PathLike):
        raise InputError(f"An instance must be a name, a pattern, a file or an Instance, not {source!r}.")
    for root in (folder, Path()):
        if (root / source).is_file():
            return [root / source]
    if found := benchmarks.matching(str(source)):
        return [StoredInstance(benchmark.name, benchmark.n, benchmark.m) for benchmark in found]
    for root in (folder, Path()):
        paths = [root / name for name in sorted(glob.glob(str(source), root_dir=root))]  # noqa: PTH207
        if files := [path for path in paths if path.is_file()]:
            return files
    raise InputError(f"No benchmark or file matches {str(source)!r}. Try vrf-small, 'VFR60_*', ta051 or 'data/*.txt'.")
