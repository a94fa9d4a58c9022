"""Runs that were made elsewhere, from a CSV file. Each cost is recomputed from its sequence."""

import json
import logging
import re
from collections import Counter
from collections.abc import Callable, Mapping
from functools import cache, lru_cache, partial
from math import isclose
from pathlib import Path
from typing import Any

from blockshop.instances import benchmarks
from blockshop.instances.solution import Solution
from blockshop.orchestration.plan import StoredInstance
from blockshop.orchestration.planning import MAX_REPLICATIONS
from blockshop.orchestration.sources import find_instances, reading_options
from blockshop.orchestration.store.csv_lines import csv_lines
from blockshop.orchestration.store.store import Store
from blockshop.problem.objective import OBJECTIVES, Objective
from blockshop.problem.schedule import Schedule
from blockshop.support.errors import InputError, real_number, whole_number
from blockshop.support.text import printable

IMPORTED = "imported"
_REQUIRED = ("instance", "algorithm", "sequence")

log = logging.getLogger("blockshop.sweep")

_restored = lru_cache(maxsize=64)(StoredInstance.restored)


def import_runs(store: Store, path: Path, sources: list[str], settings: Mapping[str, Any]) -> tuple[int, int]:
    """Returns how many of the file's runs were new, and how many it has.

    `sources` are the files of instances that the store may lack. `settings` may hold `READING_KEYS`.
    """
    known = cache(partial(_known_instances, store, sources, settings))
    counts: Counter[tuple[str, str, str]] = Counter()
    unknown_objectives: set[str] = set()
    new = 0
    for line, cells in csv_lines(path, _REQUIRED, hint="Is the sequence in quotes?"):
        try:
            stated = _stated_objective(cells, settings.get("objective"))
            objective = stated or "makespan"
            if not stated:  # release 0.1.0 passed over these columns, so they may mean something else
                cells.pop("cost", None)
                unknown_objectives.add(cells.get("objective", ""))
            stored = _instance_named(cells["instance"], known(objective))
            key = stored.name, objective, cells["algorithm"]
            counts[key] += 1
            run = _run(stored, objective, cells, counts[key])
            new += _add(store, stored, run)
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error} Nothing was imported.") from error
    if words := sorted(filter(str.isalpha, (text.replace(" ", "") for text in unknown_objectives))):
        log.warning("The objective %r is taken for the makespan. If it is not, add --objective.", words[0])
    return new, counts.total()


def _stated_objective(cells: dict[str, str], asked: str | None) -> str | None:
    """The one that the line names, or else the flag's."""
    name = re.sub(r"[\s_-]", "", cells.get("objective", "").lower())
    if name not in OBJECTIVES:
        return asked
    if asked not in (None, name):
        raise InputError(f"The objective is {name}, but --objective says {asked}.")
    return name


def _known_instances(
    store: Store, sources: list[str], settings: Mapping[str, Any], objective: str
) -> dict[str, StoredInstance]:
    """By name: that of a file, or else the one that is stored for this objective, or else for another."""
    rows = sorted(store.rows("instances"), key=lambda row: row["objective"] == objective)
    options = reading_options({**settings, "objective": objective}, Path())
    from_files = find_instances(sources, Path(), options) if sources else []
    return {stored.name: stored for stored in (*map(StoredInstance.of_row, rows), *from_files)}


def _instance_named(name: str, known: dict[str, StoredInstance]) -> StoredInstance:
    if name in known:
        return known[name]
    if benchmark := benchmarks.find(name):
        return StoredInstance(benchmark.name, benchmark.n, benchmark.m)
    raise InputError(f"{name!r} is no benchmark, and not in the store. Give its file with --instances.")


def _run(stored: StoredInstance, objective: str, cells: dict[str, str], position: int) -> dict[str, Any]:
    if not cells["algorithm"]:
        raise InputError("The algorithm is blank.")
    instance = _restored(stored)
    schedule = Schedule(instance, Solution.named(instance, cells["sequence"]))
    cost = schedule.cost(objective)
    for column, measure in (("makespan", "makespan"), ("cost", objective), (objective, objective)):
        _check_claim(cells, column, schedule, measure)
    replication = _number(cells, "replication", whole_number, 1, MAX_REPLICATIONS)
    return {
        "instance": stored.name,
        "algorithm": printable(cells["algorithm"]),
        "version": "",
        "replication": replication or position,
        "seed": _number(cells, "seed", whole_number, 0, 2**53),
        "objective": objective,
        "cost": cost,
        "makespan": schedule.makespan,
        "sequence": json.dumps(schedule.sequence, separators=(",", ":")),
        "iterations": _number(cells, "iterations", whole_number),
        "seconds": _number(cells, "seconds", real_number),
        "hardware": cells.get("hardware") or None,
    }


def _check_claim(cells: dict[str, str], column: str, schedule: Schedule, objective: str) -> None:
    claimed = _number(cells, column, real_number)
    if claimed is None:
        return
    actual = schedule.cost(objective)
    tick = Objective.of(objective).in_user_unit(schedule.instance, 1)
    if not isclose(claimed, actual, rel_tol=1e-14, abs_tol=tick / 2):  # a spreadsheet keeps 15 digits
        raise InputError(
            f"The {OBJECTIVES[objective].words} is given as {cells[column]}, but the sequence has {actual}."
        )


def _number(cells: dict[str, str], column: str, check: Callable[..., Any], *limits: int) -> Any:
    if not (text := cells.get(column)):
        return None
    try:
        value = int(text) if text.isdecimal() else float(text.replace(",", "."))
    except ValueError:
        return check(column, text, *limits)
    return check(column, value, *limits)


def _add(store: Store, stored: StoredInstance, run: dict[str, Any]) -> bool:
    identity = {"algorithm": run["algorithm"], "version": ""}
    store.admit_instance(stored, run["objective"])
    store.admit("algorithms", identity | {"method": IMPORTED, "parameters": "{}"})
    identity |= {"instance": stored.name, "objective": run["objective"]}
    store.admit("plan", identity | {"replications": run["replication"], "budget": "a budget of their own"})
    for row in store.rows("runs", **identity, replication=run["replication"]):
        if row["sequence"] != run["sequence"]:
            raise InputError(f"Replication {run['replication']} is there already, with another sequence.")
    return store.add("runs", run)
