"""Deviations, and the costs that they are measured from: published ones, records, the sweep's best, or a file's."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import isfinite, nan
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from blockshop.instances import benchmarks
from blockshop.orchestration.functions.code import AnyObjective, OwnObjective, stored_objective
from blockshop.orchestration.store.csv_lines import csv_lines, objective_in
from blockshop.problem.objective import FLOWTIME, MAKESPAN, OBJECTIVES, Objective
from blockshop.solver import records
from blockshop.support.errors import InputError

Costs = dict[tuple[str, str], float]  # by instance and objective


@dataclass(frozen=True)
class Reference:
    """An instance that `costs` lacks is measured from the best in the sweep. One whose cost is NaN is left out."""

    kind: str  # published, records, sweep or file
    costs: Costs = field(default_factory=dict)
    path: Path | None = None
    is_chosen: bool = False  # by the user, and not as the default

    @property
    def name(self) -> str:
        return self.path.name if self.path else self.kind

    def covers(self, table: pd.DataFrame) -> np.ndarray:
        """For each row of a table of instances or runs, whether it is measured from this reference."""
        return np.array([key in self.costs for key in _keys(table)], bool)

    def of(self, table: pd.DataFrame) -> np.ndarray:
        """The cost for each row of such a table, or NaN."""
        return np.array([self.costs.get(key, nan) for key in _keys(table)], float)

    def in_words(self, objective: AnyObjective, uses_index: bool) -> str:
        """An index starts at the least cost that is known."""
        if uses_index:
            return f"the least {objective.words} in the sweep" + (f" or in {self.name}" if self.kind == "file" else "")
        if objective not in (MAKESPAN, FLOWTIME):  # whose words have a plural
            return f"the least {objective.words} in {self.name if self.kind == 'file' else 'the sweep'}"
        costs = f"{objective.words}s"
        phrases = {
            "published": f"the best published {costs}",
            "records": f"the {costs} of Blockshop's records",
            "sweep": f"the best {costs} in the sweep",
            "file": f"the {costs} in {self.name}",
        }
        return phrases[self.kind]


SWEEP = Reference("sweep")


def rpd(cost: ArrayLike, reference: ArrayLike) -> np.ndarray:
    """The relative percentage deviation. From a reference of 0 it is 0 for a cost of 0, and otherwise NaN."""
    cost, reference = np.asarray(cost, float), np.asarray(reference, float)
    divisor = np.where(reference == 0, np.where(cost == 0, 1, np.nan), abs(reference))
    return 100 * (cost - reference) / divisor


def rdi(cost: ArrayLike, best: ArrayLike, worst: ArrayLike) -> np.ndarray:
    """The relative deviation index: 0 at the best cost and 100 at the worst. It is 0 where those are the same."""
    cost, best, worst = (np.asarray(values, float) for values in (cost, best, worst))
    return 100 * (cost - best) / np.where(worst == best, 1, worst - best)


def read_reference(choice: str | PathLike[str] | None, instances: pd.DataFrame) -> Reference:
    """The reference that a user chose, for a store's table of instances."""
    if choice is None:
        return published(instances)
    if not isinstance(choice, str | PathLike):
        raise InputError(f"reference must be published, records, sweep or a file, not {choice!r}.")
    if choice == "sweep":
        return replace(SWEEP, is_chosen=True)
    if choice == "published":
        reference = published(instances)
    elif choice == "records":
        reference = Reference("records", {key: record.cost for key, record in records_of(instances).items()})
    else:
        reference = _from_file(Path(choice).expanduser(), instances)
    if not instances.empty and np.isnan(reference.of(instances)).all():
        example = instances.iloc[0]
        raise InputError(
            f"The reference {reference.name} has no value for any instance of this sweep, "
            f"such as the {stored_objective(example.objective).words} of {example.instance}."
        )
    return replace(reference, is_chosen=True)


def published(instances: pd.DataFrame) -> Reference:
    """Values were published for the makespan of the benchmarks, and of some variants. One of them is a misprint."""
    found = map(benchmarks.named, _benchmarks(instances, MAKESPAN))
    costs = {(one.name, MAKESPAN.name): one.published or nan for one in found if one.published or not one.is_variant}
    return Reference("published", costs)


def records_of(instances: pd.DataFrame) -> dict[tuple[str, str], records.Record]:
    """By instance and objective. Not every variant has a record, nor every benchmark one of the flow time."""
    found: dict[tuple[str, str], records.Record] = {}
    for objective in (MAKESPAN, FLOWTIME):
        names = _benchmarks(instances, objective)
        known = records.best_known(objective.name) if len(names) else {}
        found |= {(name, objective.name): known[name].verified() for name in names if name in known}
    return found


def _from_file(path: Path, instances: pd.DataFrame) -> Reference:
    """The least cost that the file gives each instance. Of the objectives that it has, it should have every one."""
    if not path.exists():
        raise InputError(f"The reference must be published, records, sweep or a file, and there is no file {path}.")
    names = set(instances.instance)
    objectives = sorted(set(instances.objective))
    given: Costs = {}
    for line, cells in csv_lines(path, ["instance"], hint="Is a comma within a cell in quotes?"):
        name = cells["instance"]
        if name not in names and (benchmark := benchmarks.find(name)):
            name = benchmark.name
        try:
            for objective, cost in _costs_in(cells, objectives):
                given[name, objective] = min(cost, given.get((name, objective), cost))
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from error
    covered = {objective for _, objective in given}
    costs = {key: given.get(key, nan) for key in _keys(instances) if key[1] in covered}
    return Reference("file", costs, path)


def _costs_in(cells: dict[str, str], swept: list[str]) -> Iterator[tuple[str, float]]:
    """A line's objectives, each with its cost. A blank cell gives none."""
    columns = {objective: objective for objective in OBJECTIVES if objective in cells}
    if "cost" in cells and cells.get("objective") in swept:
        columns = {cells["objective"]: "cost"}
    elif "cost" in cells and (named := objective_in(cells)):
        columns = {named.name: "cost"}
    elif "cost" in cells:
        if len(swept) > 1:
            raise InputError("The sweep has several objectives, so a cost needs a column named objective beside it.")
        columns = dict.fromkeys(swept, "cost")
    elif not columns:
        raise InputError(f"There is no column of costs. Name it cost, or one of {', '.join(OBJECTIVES)}.")
    for objective, column in columns.items():
        if cells[column]:
            yield objective, _cost(cells[column], stored_objective(objective))


def _cost(text: str, objective: AnyObjective) -> float:
    try:
        cost = float(text)
    except ValueError:
        cost = nan
    if isinstance(objective, OwnObjective) and isfinite(cost):
        return cost
    may_be_zero = objective not in (MAKESPAN, FLOWTIME)
    if not isfinite(cost) or cost < 0 or (cost == 0 and not may_be_zero):
        least = "of at least 0" if may_be_zero else "above 0"
        raise InputError(f"The {objective.words} must be a number {least}, not {text!r}.")
    return cost


def _benchmarks(instances: pd.DataFrame, objective: Objective) -> pd.Series:
    return instances.instance[instances.data.isna() & (instances.objective == objective.name)]


def _keys(table: pd.DataFrame) -> Iterator[tuple[str, str]]:
    return zip(table.instance.tolist(), table.objective.tolist(), strict=True)
