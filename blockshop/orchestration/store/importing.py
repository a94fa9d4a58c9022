"""Runs that were made elsewhere, from a CSV file. Each cost is recomputed from its sequence."""

import json
from collections import Counter
from collections.abc import Callable, Mapping
from functools import cache, partial
from math import isclose
from pathlib import Path
from typing import Any

from blockshop.instances import benchmarks
from blockshop.instances.orders import check_together
from blockshop.instances.solution import Solution
from blockshop.orchestration.plan import StoredInstance
from blockshop.orchestration.planning import MAX_REPLICATIONS
from blockshop.orchestration.sources import find_instances, reading_options
from blockshop.orchestration.store.csv_lines import csv_lines, objective_in
from blockshop.orchestration.store.store import Store
from blockshop.problem.objective import MAKESPAN, Objective
from blockshop.problem.schedule import Schedule
from blockshop.support.errors import InputError, real_number, whole_number
from blockshop.support.text import printable

IMPORTED = "imported"
_REQUIRED = ("instance", "algorithm", "sequence")


def import_runs(store: Store, path: Path, sources: list[str], settings: Mapping[str, Any]) -> tuple[int, int]:
    """Returns how many of the file's runs were new, and how many it has.

    `sources` are the files of instances that the store may lack. `settings` may hold `READING_KEYS`.
    """
    known = cache(partial(_known_instances, store, sources, settings))
    counts: Counter[tuple[str, Objective, str]] = Counter()
    new = 0
    for line, cells in csv_lines(path, _REQUIRED, hint="Is the sequence in quotes?"):
        try:
            objective = _objective(cells, settings.get("objective"))
            stored = _instance_named(cells["instance"], known(objective))
            key = stored.name, objective, cells["algorithm"]
            counts[key] += 1
            run = _run(stored, objective, cells, counts[key])
            new += _add(store, stored, run)
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error} Nothing was imported.") from error
    return new, counts.total()


def _objective(cells: dict[str, str], asked: str | None) -> Objective:
    """The one that the line names, or else the flag's, or else the makespan."""
    objective = objective_in(cells) or Objective.of(asked or MAKESPAN)
    if asked and objective != Objective.of(asked):
        raise InputError(f"The objective is {objective.name}, but --objective says {asked}.")
    return objective


def _known_instances(
    store: Store, sources: list[str], settings: Mapping[str, Any], objective: Objective
) -> dict[str, StoredInstance]:
    """By name: that of a file, or else the one that is stored for this objective, or else for another."""
    rows = sorted(store.rows("instances"), key=lambda row: row["objective"] == objective.name)
    options = reading_options({**settings, "objective": objective.name}, Path())
    from_files = find_instances(sources, Path(), options, store.holds)[0] if sources else []
    return {stored.name: stored for stored in (*map(StoredInstance.of_row, rows), *from_files)}


def _instance_named(name: str, known: dict[str, StoredInstance]) -> StoredInstance:
    if name in known:
        return known[name]
    if benchmark := benchmarks.find(name):
        return StoredInstance(benchmark.name, benchmark.n, benchmark.m)
    raise InputError(f"{name!r} is no benchmark, and not in the store. Give its file with --instances.")


def _run(stored: StoredInstance, objective: Objective, cells: dict[str, str], position: int) -> dict[str, Any]:
    if not cells["algorithm"]:
        raise InputError("The algorithm is blank.")
    instance = stored.restored()
    schedule = Schedule(instance, Solution.named(instance, cells["sequence"]))
    for line, jobs in schedule.solution.parts:
        check_together(line, jobs, len(line.frozen or ()), "The sequence")
    cost = schedule.cost(objective)
    for column, measure in ((MAKESPAN.name, MAKESPAN), ("cost", objective), (objective.name, objective)):
        _check_claim(cells, column, schedule, measure)
    replication = _number(cells, "replication", whole_number, 1, MAX_REPLICATIONS)
    return {
        "instance": stored.name,
        "algorithm": printable(cells["algorithm"]),
        "version": "",
        "replication": replication or position,
        "seed": _number(cells, "seed", whole_number, 0, 2**53),
        "objective": objective.name,
        "cost": cost,
        "makespan": schedule.makespan,
        "sequence": json.dumps(schedule.solution.as_given, separators=(",", ":")),
        "iterations": _number(cells, "iterations", whole_number),
        "seconds": _number(cells, "seconds", real_number),
        "hardware": cells.get("hardware") or None,
    }


def _check_claim(cells: dict[str, str], column: str, schedule: Schedule, objective: Objective) -> None:
    claimed = _number(cells, column, real_number)
    if claimed is None:
        return
    actual = schedule.cost(objective)
    tick = objective.in_user_unit(schedule.instance, 1)
    if not isclose(claimed, actual, rel_tol=1e-14, abs_tol=tick / 2):  # a spreadsheet keeps 15 digits
        raise InputError(f"The {objective.words} is given as {cells[column]}, but the sequence has {actual}.")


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
    store.admit_instance(stored, Objective.of(run["objective"]))
    store.admit("algorithms", identity | {"method": IMPORTED, "parameters": "{}"})
    identity |= {"instance": stored.name, "objective": run["objective"]}
    store.admit("plan", identity | {"replications": run["replication"], "budget": "a budget of their own"})
    for row in store.rows("runs", **identity, replication=run["replication"]):
        if row["sequence"] != run["sequence"]:
            raise InputError(f"Replication {run['replication']} is there already, with another sequence.")
    return store.add("runs", run)
