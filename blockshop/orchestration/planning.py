"""From a researcher's description of a study to its plan. Everything is checked here, before anything runs."""

import json
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import asdict, replace
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

from blockshop.evaluator.evaluator import BACKENDS
from blockshop.files.content import text_of
from blockshop.instances import benchmarks
from blockshop.orchestration.functions import passing
from blockshop.orchestration.functions.code import AnyObjective, OwnObjective, UserFunction
from blockshop.orchestration.functions.finding import Examiner, find_function
from blockshop.orchestration.plan import CLOCKS, Limits, Series, Shard, StoredInstance, Variant, split_names
from blockshop.orchestration.sources import READING_KEYS, Holds, find_instances, listed, reading_options
from blockshop.planning.line_file import with_weights_as_is
from blockshop.problem.objective import Objective
from blockshop.problem.posing import problem_to_solve
from blockshop.solver import functions
from blockshop.solver.registry import algorithm_named
from blockshop.support.errors import InputError, real_number, unknown, whole_number
from blockshop.support.text import printable

VERSION = 1
MAX_REPLICATIONS = 1_000_000

_PASSED = "(passed)"  # for the module of a function that was passed as an object
_LIMITS = ("time_factor", "time", "iterations")
_SOLVED_ELSEWHERE = ("milp", "cp")  # by OR-Tools, in another process and by the wall clock
_OF_A_RUN = ("seed", "share_seeds", "threads", "backend", "parameters")
_INHERITED = ("instances", *READING_KEYS, "replications", *_LIMITS, *_OF_A_RUN)
STUDY_KEYS = ("version", "algorithms", "bounds", "clock", *_INHERITED)
_ALGORITHM_KEYS = ("algorithm", "name", "vary", *_INHERITED)


def read_study(path: str | PathLike[str]) -> dict[str, Any]:
    """The settings in a TOML file."""
    try:
        study = tomllib.loads(text_of(Path(path)))
    except InputError as error:
        raise InputError(f"Cannot read {path}. {error}") from error
    except ValueError as error:
        raise InputError(f"{path} is not a TOML file: {error}.") from error
    if study.get("version", VERSION) != VERSION:
        raise InputError(f"{path} has version {study['version']!r}, and this Blockshop reads version {VERSION}.")
    check_keys(study, STUDY_KEYS, f"key in {path}:")
    if isinstance(entries := study.get("algorithms"), list):
        study["algorithms"] = [with_weights_as_is(each, path) if isinstance(each, dict) else each for each in entries]
    return with_weights_as_is(study, path)


def overridden(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`settings` with `changes` put in. A new limit replaces all the old ones."""
    changes = {key: value for key, value in changes.items() if value is not None}
    dropped = _LIMITS if changes.keys() & _LIMITS else ()
    return {key: value for key, value in settings.items() if key not in dropped} | changes


def make_plan(study: Mapping[str, Any], folder: Path, holds: Holds | None = None) -> list[Series]:
    """The plan of a study. Files and modules are looked for in `folder`, and then in the working directory."""
    with closing(Examiner()) as examiner:
        plan = _plan(study, folder, holds, examiner)
    _check_problems(plan)
    return plan


def _plan(study: Mapping[str, Any], folder: Path, holds: Holds | None, examiner: Examiner) -> list[Series]:
    plan: dict[tuple[str, AnyObjective], Series] = {}
    sources_by_id: dict[int, list[Any]] = {}  # most variants share one list, and an iterator can be read only once
    found: dict[tuple[int, str, OwnObjective | None], tuple[list[StoredInstance], str]] = {}
    own_objectives: dict[int, OwnObjective] = {}
    for entry in _entries(study.get("algorithms")):
        settings = overridden(study, entry)
        sources = settings.get("instances")
        given = settings.get("objective")
        if id(given) not in own_objectives and (callable(given) or (isinstance(given, str) and ":" in given)):
            function = passing.packed(given) if callable(given) else find_function(given, folder)
            own_objectives[id(given)] = OwnObjective.of(examiner.examine(function, None, sees_gpu=False))
        own = own_objectives.get(id(given))
        options = reading_options(settings | {"objective": None} if own else settings, folder)
        key = id(sources), repr(options), own
        if key not in found:
            all_sources = sources_by_id.setdefault(id(sources), listed(sources))
            found[key] = find_instances(all_sources, folder, options, None if own else holds)
        instances, default = found[key]
        objective = own or Objective.of(default)
        parameters = _table("parameters", study.get("parameters")) | _table("parameters", entry.get("parameters"))
        for varied in _combinations(entry.get("vary")):
            name = printable(_name(entry, parameters, varied))
            if (name, objective) in plan:
                raise InputError(f"The algorithm {name} is listed twice. Tell them apart with the key name.")
            own_settings = settings | {"parameters": parameters | varied, "objective": objective}
            plan[name, objective] = _series(name, own_settings, instances, folder, examiner)
    return list(plan.values())


def _check_problems(plan: list[Series]) -> None:
    """Refuse an instance that lacks what the objective needs, or has what an algorithm does not support."""
    algorithms: dict[tuple[StoredInstance, Objective], set[str]] = {}
    for series in plan:
        variant = series.variant
        if isinstance(variant.objective, OwnObjective):
            if variant.function is None:
                words = variant.objective.words
                raise InputError(f"{variant.name} is built in, and only your own functions can minimise {words}.")
            continue
        for instance in _one_of_each_kind(series.instances):
            built_in = algorithms.setdefault((instance, variant.objective), set())
            if variant.function is None:
                built_in.add(variant.algorithm)
    for (instance, objective), built_in in algorithms.items():
        try:
            problem = problem_to_solve(instance.restored(), objective)
            for algorithm in sorted(built_in):
                algorithm_named(algorithm).check_problem(problem)
        except InputError as error:
            raise InputError(f"Cannot sweep {printable(instance.name)}. {error}") from error


def _one_of_each_kind(instances: list[StoredInstance]) -> list[StoredInstance]:
    """The benchmarks of one variant differ only in their times."""
    kinds: dict[object, StoredInstance] = {}
    for instance in instances:
        benchmark = None if instance.data else benchmarks.named(instance.name)
        kinds.setdefault((benchmark.kind, benchmark.lines) if benchmark else instance, instance)
    return list(kinds.values())


def parse_shard(text: str | None) -> Shard:
    if text is None:
        return Shard()
    match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", str(text).strip())
    if not match or int(match[1]) > int(match[2]) or int(match[2]) == 0:
        raise InputError(f"shard must be I/N, such as 3/8, with I no greater than N; not {text!r}.")
    return Shard(int(match[1]), int(match[2]))


def _entries(algorithms: Any) -> list[Mapping[str, Any]]:
    """Each algorithm as a table, whether it was given as one or as text such as `ig,igq2[alpha=0.5;gamma=0.9]`."""
    entries: list[Mapping[str, Any]] = []
    for item in listed(algorithms):
        if isinstance(item, str):
            entries += map(_parsed, split_names(item))
        elif callable(item):
            entries.append({"algorithm": item})
        elif isinstance(item, Mapping) and (isinstance(item.get("algorithm"), str) or callable(item.get("algorithm"))):
            name = functions.name_of(item["algorithm"]) if callable(item["algorithm"]) else item["algorithm"]
            check_keys(item, _ALGORITHM_KEYS, f"key of the algorithm {name}:")
            entries.append(item)
        else:
            raise InputError(f"An algorithm must be a name, a function or a table with one, not {item!r}.")
    if not entries:
        raise InputError("A sweep needs algorithms, such as ig,igq2.")
    unnamed = [entry["algorithm"] for entry in entries if callable(entry["algorithm"]) and "name" not in entry]
    return [_packed(entry, unnamed) if callable(entry["algorithm"]) else entry for entry in entries]


def _packed(entry: Mapping[str, Any], unnamed: list[Callable[..., Any]]) -> dict[str, Any]:
    """The entry of a function that was passed as an object, with what tells it from others of its name."""
    function = entry["algorithm"]
    return {**entry, "algorithm": passing.packed(function), "distinctions": passing.distinctions(function, unnamed)}


def _parsed(text: str) -> dict[str, Any]:
    unreadable = InputError(f"Cannot read the algorithm {text!r}. Write it as in igq2[alpha=0.5;destroy=2,3].")
    match = re.fullmatch(r"([^[\]]+)(?:\[([^]]*)\])?", text)
    if not match:
        raise unreadable
    algorithm, assignments = match.groups("")
    parameters = {}
    for assignment in filter(str.strip, assignments.split(";")):
        key, equals, value = assignment.partition("=")
        if not equals:
            raise unreadable
        parameters[key.strip()] = value.strip()
    return {"algorithm": algorithm.strip(), "parameters": parameters}


def _combinations(vary: Any) -> Iterator[dict[str, Any]]:
    choices = _table("vary", vary)
    for parameter, values in choices.items():
        if not isinstance(values, list | tuple) or not values:
            raise InputError(f"vary must give {parameter} a list of values, not {values!r}.")
    return (dict(zip(choices, values, strict=True)) for values in product(*choices.values()))


def _name(entry: Mapping[str, Any], parameters: dict[str, Any], varied: dict[str, Any]) -> str:
    """A name of the user's own shows only the parameters that vary, and any other shows all that are set."""
    name = str(entry["name"]) if "name" in entry else _spelled(entry)
    shown = varied if "name" in entry else entry.get("distinctions", {}) | parameters | varied
    assignments = []
    for key, value in sorted(shown.items()):
        text = ",".join(map(str, listed(value))) or "none"
        assignments.append(f"{key}={text}")
    return f"{name}[{';'.join(assignments)}]" if assignments else name


def _spelled(entry: Mapping[str, Any]) -> str:
    if isinstance(entry["algorithm"], UserFunction):
        return entry["algorithm"].name
    return entry["algorithm"] if ":" in entry["algorithm"] else entry["algorithm"].lower()


def _series(
    name: str, settings: Mapping[str, Any], instances: list[StoredInstance], folder: Path, examiner: Examiner
) -> Series:
    is_passed = isinstance(settings["algorithm"], UserFunction)
    algorithm = f"{_PASSED}:{_spelled(settings)}" if is_passed else _spelled(settings)
    backend = settings.get("backend", "auto")
    if backend not in BACKENDS:
        raise unknown("back end", backend, BACKENDS)
    if ":" in algorithm:
        parameters = _as_stored(name, {key: _value(value) for key, value in settings["parameters"].items()})
        found = settings["algorithm"] if is_passed else find_function(algorithm, folder)
        function = examiner.examine(found, parameters, sees_gpu=backend == "gpu")
        limits = _limits(settings, functions.DEFAULT_SECONDS)
    else:
        known = algorithm_named(algorithm)
        typed = asdict(known.settings(settings["parameters"]))
        parameters = _as_stored(name, {key: typed[key] for key in settings["parameters"]})
        function = None
        limits = _limits(settings, known.default_seconds)
    seed = whole_number("seed", settings.get("seed", 0))
    threads = whole_number("threads", settings.get("threads", 1), 1, 1024)
    replications = whole_number("replications", settings.get("replications", 1), 1, MAX_REPLICATIONS)
    shares_seeds = settings.get("share_seeds", False)
    if not isinstance(shares_seeds, bool):
        raise InputError(f"share_seeds must be true or false, not {shares_seeds!r}.")
    variant = Variant(name, algorithm, parameters, seed, threads, function, "", settings["objective"], shares_seeds)
    series = Series(variant, limits, instances, replications, _backend(backend, variant, limits), backend == "gpu")
    if limits.clock == "cpu" and (series.backend == "gpu" or algorithm in _SOLVED_ELSEWHERE):
        place = "on a GPU" if series.backend == "gpu" else "in OR-Tools' process"
        raise InputError(f"{name} runs {place}, where the CPU clock cannot limit it. Use the wall clock or iterations.")
    return series


def _value(value: Any) -> Any:
    """Text such as `0.5` is read as a value."""
    with suppress(ValueError, TypeError):
        return json.loads(value)
    return value


def _as_stored(name: str, parameters: dict[str, Any]) -> dict[str, Any]:
    """The parameters as they come back from JSON."""
    try:
        return json.loads(json.dumps(parameters, sort_keys=True))
    except TypeError as error:
        raise InputError(f"The parameters of {name} must be numbers, text or lists of them: {error}.") from error


def _limits(settings: Mapping[str, Any], default_seconds: float | None) -> Limits:
    checks = {"time_factor": real_number, "time": real_number, "iterations": whole_number}
    given: dict[str, Any] = {key: check(key, settings[key]) for key, check in checks.items() if key in settings}
    limits = Limits(**given) if given else Limits(time=default_seconds)
    clock = settings.get("clock", "wall")
    if clock not in CLOCKS:
        raise unknown("clock", clock, CLOCKS)
    return replace(limits, clock=clock) if limits.timed else limits


def _backend(asked: str, variant: Variant, limits: Limits) -> str:
    """A timed run takes a GPU only when told to, since a second there is not a core's. So does a user's function."""
    if variant.function is None and not variant.traits.runs_on_gpu:
        return "cpu"
    return "cpu" if asked == "auto" and (limits.timed or variant.function) else asked


def _table(name: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping | None):
        raise InputError(f"{name} must map names to values, not {value!r}.")
    return dict(value or {})


def check_keys(table: Mapping[str, Any], known: tuple[str, ...], kind: str) -> None:
    for key in table:
        if key not in known:
            raise unknown(kind, key, known)
