"""A line that is described once: a TOML file of the keywords of `load`, and what flags add to it."""

import re
import tomllib
from collections.abc import Collection, Iterator, KeysView, Mapping
from contextlib import suppress
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from blockshop.files.content import text_of
from blockshop.files.options import ABOUT, Kind, flag_of
from blockshop.files.reading import AS_IS, file_and_sheet, log
from blockshop.files.routing_lines import routings_of
from blockshop.files.words import Role, role_of
from blockshop.instances.calendar import literal_shifts, shifts_as_text, shifts_of
from blockshop.problem.objective import Objective
from blockshop.support.data_frames import is_data_frame
from blockshop.support.errors import InputError, unknown
from blockshop.support.names import names_in
from blockshop.support.text import printable

VERSION = 2  # a file that states none has version 1
WITH_TABLES = ("changeover", "changeover_cost")  # the options that may name a from-to table
LINE_MARKS = "/:."  # that may stand between a line and its station

_TYPES: dict[str, tuple[type, ...]] = {  # of the keys that take something other than a name or a number from 1
    "now": (str, int, float, date),
    "start_date": (str, date),
    "closed": (str, date),
    "extra": (str, date),
    "timezone": (str,),
    "encoding": (str,),
    "base_quantity": (str, int, float),
}


class Setting(NamedTuple):
    """A changeover, a buffer or a capacity. Of two for one station, the later holds."""

    station: str | None  # None for all
    value: Any


class LiteralShifts(str):
    """The shifts of a line file of version 1, which keep the hours that they had."""


def settled_options(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that are given, laid over those of the file that `line` names."""
    given = {key: value for key, value in keywords.items() if value is not None and value is not False}
    options = read_line_file(given.pop("line")) if "line" in given else {}
    if "replan" in given or "replan" in options:
        options.pop("current", None)  # which was so at the start, while the plan knows what has happened since
    if "day_first" in given or "month_first" in given:
        options = {key: value for key, value in options.items() if key not in ("day_first", "month_first")}
    for key, value in given.items():
        if ABOUT[key].kind is Kind.BY_STATION:
            value = options.get(key, []) + settings_of(key, value)
        elif ABOUT[key].kind is Kind.MORE:
            value = listed(options.get(key, [])) + listed(value)
        elif isinstance(value, Iterator | KeysView) and ABOUT[key].kind is Kind.LIST:  # which cannot be copied
            value = list(value)
        options[key] = value
    return options


def read_line_file(path: Any) -> dict[str, Any]:
    """A key may be written as its flag is, with hyphens. Files are looked for beside this one first."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"--line must name a TOML file, not {path!r:.40}.")
    if str(path).isdecimal() and not Path(path).exists():
        raise InputError(f"--line names a line file. For {path} equal lines, give --lines {path}.")
    try:
        options = {key.replace("-", "_"): value for key, value in _toml(Path(path)).items()}
        if (version := options.pop("version", 1)) not in (1, VERSION):
            raise InputError(f"It has version {version!r}, and this Blockshop reads versions 1 and {VERSION}.")
        for key, value in options.items():
            if key not in ABOUT or key == "line":
                raise unknown("key", key, (each for each in ABOUT if each != "line"))
            _check_type(key, value)
            if ABOUT[key].kind is Kind.BY_STATION:
                options[key] = settings_of(key, value)
                _check_no_key_is_below(key, options[key])
            elif key == "routing" and isinstance(value, dict):
                _check_no_key_is_below(key, _settings(value))
            elif key == "objective":
                options[key] = Objective.of(value if isinstance(value, dict) else str(value).lower()).name
    except InputError as error:
        raise InputError(printable(f"{path}: {error}")) from None
    if version == 1:
        options = _with_literal_shifts(with_weights_as_is(options, path), path)
    empty = {key for key, value in options.items() if ABOUT[key].kind is Kind.BY_STATION and not value}
    stated = {key: value for key, value in options.items() if value is not False and key not in empty}
    return with_files_in(Path(path).parent, stated)


def with_weights_as_is(options: dict[str, Any], path: object) -> dict[str, Any]:
    """Migrate a line file or a study of version 1, in which the numbers of a priority were its weights."""
    weight = options.get("weight")
    if not isinstance(weight, str) or ":" in weight or role_of(weight) is not Role.PRIORITY:
        return options
    log.warning(
        "%s",
        printable(
            f'In {path}, a larger {weight} counts more. If 1 is the most urgent, write "{weight}: 1=3,2=2,3=1" or so.'
        ),
    )
    return options | {"weight": f"{weight}: {AS_IS}"}


def _with_literal_shifts(options: dict[str, Any], path: object) -> dict[str, Any]:
    """Migrate a line file of version 1, in which all hours added up and began on the day that is named."""
    if "shifts" not in options:
        return options
    text = shifts_text(options["shifts"])
    shifts = literal_shifts(text)
    with suppress(InputError):
        if shifts_of(text) == shifts:
            return options
    advice = f"To read them as --shifts does, add version = {VERSION} at its top."
    log.warning("%s", printable(f"In {path}, the shifts are {shifts_as_text(shifts)}, day by day. {advice}"))
    return options | {"shifts": LiteralShifts(text)}


def shifts_text(given: Any) -> str:
    return "; ".join(map(str, given)) if isinstance(given, list | tuple) else str(given)


def with_files_in(folder: Path, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options, with the path of each file that they name and that lies in this folder."""

    def beside(value: Any) -> Any:
        is_there = isinstance(value, str) and not value.startswith("~") and file_and_sheet(value, folder)[0]
        return str(folder / value) if is_there else value

    found = {key: beside(value) if key in ("replan", "line") else value for key, value in options.items()}
    if options.get("routing") is not None:
        routings = {line: beside(routing) for line, routing in routings_of(options["routing"]).items()}
        found["routing"] = routings.get(None, routings)
    for key in WITH_TABLES:
        if options.get(key) is not None:
            found[key] = [Setting(station, beside(value)) for station, value in settings_of(key, options[key])]
    return found


def files_named(options: Mapping[str, Any]) -> list[str]:
    """What may be the name of a routing or of a table of changeovers, be it a file or a sheet."""
    routings = routings_of(options.get("routing")).values()
    values = [*routings, *(value for key in WITH_TABLES for _, value in options.get(key, ()))]
    return [str(value) for value in values if isinstance(value, str | PathLike)]


def settings_of(option: str, given: Any) -> list[Setting]:
    """From one value, text such as "Paint=2", a mapping by station, or a list of those.

    That for all comes first, and those that may be for one line's station, such as L1/Paint, come last.
    """
    settings = _settings(given)
    general = [setting for setting in settings if setting.station is None]
    if len(general) > 1:
        raise InputError(
            f"{flag_of(option)} has {len(general)} values for all stations. Name each one's, as in Paint=2."
        )
    named = [setting for setting in settings if setting.station is not None]
    return general + sorted(named, key=lambda setting: any(mark in str(setting.station) for mark in LINE_MARKS))


def listed(value: Any) -> list[Any]:
    """One thing, several, or text with commas."""
    if isinstance(value, str):
        return names_in(value)
    return list(value) if isinstance(value, Collection) or hasattr(value, "__next__") else [value]


def _settings(given: Any) -> list[Setting]:
    if isinstance(given, Setting):
        return [given]
    if isinstance(given, Mapping):
        settings = []
        for name, value in given.items():
            of_a_line = value.items() if isinstance(value, Mapping) else None  # as TOML reads L1.Paint = 2
            settings += [Setting(f"{name}/{station}", each) for station, each in of_a_line or ()]
            settings += [Setting(str(name), value)] if of_a_line is None else []
        return settings
    if isinstance(given, list | tuple):
        return [setting for each in given for setting in _settings(each)]
    if is_data_frame(given) or not isinstance(given, str) or "=" not in given or file_and_sheet(given)[0]:
        return [Setting(None, given)]
    parts = re.split(r"[,;](?=[^,;=]+=)", given) if given.count("=") > 1 else [given]
    return [Setting(station.strip(), value.strip()) for station, _, value in (part.rpartition("=") for part in parts)]


def _toml(path: Path) -> dict[str, Any]:
    text = text_of(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = 'Text stands in quotes, as in family = "Colour", and a path has / between its folders.'
        raise InputError(f"It is not valid TOML: {error}. {hint}") from None


def _check_type(key: str, value: Any) -> None:
    kind = ABOUT[key].kind
    if kind is Kind.SWITCH:
        if not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, not {value!r:.40}.")
    elif key == "family" or (kind is not Kind.BY_STATION and key != "objective"):
        parts = value if kind is not Kind.NAME and isinstance(value, list) else [value]
        if key in ("family", "routing") and isinstance(value, dict):
            parts = [each for _, each in _settings(value)]
        types = _TYPES.get(key, (str, int))
        if any(isinstance(part, bool) or not isinstance(part, types) for part in parts):
            raise InputError(f"{key} must be text in quotes, not {value!r:.40}.")


def _check_no_key_is_below(heading: str, settings: list[Setting]) -> None:
    """In TOML, whatever follows a heading belongs to it. A station may well be named Release, but hardly release."""
    for station, _ in settings:
        if station and station.replace("-", "_") in ABOUT:
            raise InputError(
                f"{station} stands below [{heading}], where only stations belong. Move it above the first heading."
            )
