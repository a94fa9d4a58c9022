"""Stores as pandas DataFrames."""

import json
from collections.abc import Iterable
from itertools import chain
from os import PathLike
from typing import NamedTuple

import numpy as np
import pandas as pd

from blockshop.orchestration.functions.code import stored_objective
from blockshop.orchestration.plan import StoredInstance
from blockshop.orchestration.store.references import Reference, rdi, read_reference, rpd
from blockshop.orchestration.store.store import pooled
from blockshop.problem.objective import OBJECTIVES
from blockshop.support.errors import InputError

_BY_OBJECTIVE = ", ".join(f"objective != '{name}'" for name in OBJECTIVES)  # in the order in which they are listed
_QUERIES = {
    "instances": "SELECT * FROM instances ORDER BY n, m, length(instance), instance",
    "algorithms": "SELECT * FROM algorithms ORDER BY rowid",
    "plan": "SELECT * FROM plan",
    "runs": f"""
        SELECT runs.*, n, m, time_limit, iteration_limit
        FROM runs JOIN instances USING (instance, objective) JOIN plan USING (instance, objective, algorithm, version)
        ORDER BY {_BY_OBJECTIVE}, objective, n, m, length(instance), instance, algorithm, version, replication""",
    "bounds": "SELECT * FROM bounds",
    "failures": "SELECT * FROM failures WHERE replication > 0 ORDER BY failed",
    "bound_failures": "SELECT instance, objective, failed, error FROM failures WHERE replication = 0 ORDER BY failed",
}
_REAL = ("seconds", "cpu_seconds", "time_limit")
_WHOLE = ("seed", "iterations", "iteration_limit", "threads", "batch")


class Tables(NamedTuple):
    """The tables of schema.sql. Where an algorithm has several versions, its name is `name@version`."""

    instances: pd.DataFrame
    algorithms: pd.DataFrame
    plan: pd.DataFrame
    runs: pd.DataFrame
    bounds: pd.DataFrame
    failures: pd.DataFrame  # of runs
    bound_failures: pd.DataFrame


def read_runs(*stores: str | PathLike[str], reference: str | PathLike[str] | None = None) -> pd.DataFrame:
    """Read the runs of a sweep, finished or not.

    | Columns | Hold |
    | --- | --- |
    | `instance`, `n`, `m`, `lines`, `objective` | The problem |
    | `algorithm`, `version`, `parameters` | The variant. A function with several versions is named `name@version` |
    | `replication`, `seed`, `time_limit`, `iteration_limit` | The run and its limits |
    | `cost`, `makespan`, `lower_bound`, `optimal` | What it found and proved |
    | `sequences`, `sequence` | Row indices from 0 for each line, and those one after another |
    | `rpd` | The deviation of the cost from the reference, in per cent |
    | `rdi` | The cost between the least of these runs, at 0, and the greatest, at 100 |
    | `stopped_by`, `iterations`, `seconds` | What it took, without compiling |
    | `cpu_seconds` | Its CPU time. On Windows that omits processes which your function starts |
    | `improvements`, `learning` | `[seconds, iterations, cost]` of each new best, and the learner's final state |
    | `backend`, `threads`, `host`, `hardware`, `device`, `versions`, `finished` | Where and when it ran |
    | `batch` | How many runs shared a GPU or a core's vector lanes |

    Args:
        *stores: One store, or several such as the shards of a sweep. They are only read.
        reference: What `rpd` is measured from, as for `report`.

    Returns:
        A row for each run, ordered by objective, instance, algorithm and replication.

    Raises:
        InputError: A store is missing, damaged or from a newer Blockshop, or two hold one name on different terms,
            or the reference cannot be read or has none of the instances.
    """
    tables = read_tables(stores)
    runs = with_deviations(tables.runs, read_reference(reference, tables.instances))
    runs["sequences"] = list(map(sequences_in, runs.sequence))
    runs["sequence"] = [list(chain(*sequences)) for sequences in runs.sequences]
    for column in ("improvements", "learning", "parameters", "versions"):
        runs[column] = [json.loads(text) if isinstance(text, str) else None for text in runs[column]]
    return runs


def read_tables(stores: Iterable[str | PathLike[str]]) -> Tables:
    if not (stores := list(stores)):
        raise InputError("Name at least one store.")
    with pooled(stores) as store:
        tables = Tables(**{name: pd.read_sql_query(query, store.connection) for name, query in _QUERIES.items()})
        lines = {
            (row["instance"], row["objective"]): StoredInstance.of_row(row).lines for row in store.rows("instances")
        }
    for table in (tables.instances, tables.runs):
        table["lines"] = np.array([lines[key] for key in zip(table.instance, table.objective, strict=True)], int)
    _name_versions_apart(tables)
    return tables._replace(runs=_with_column_types(tables.runs))


def sequences_in(stored: str) -> list[list[int]]:
    """One for each line, from the column `sequence`."""
    jobs = json.loads(stored)
    return jobs if isinstance(jobs[0], list) else [jobs]


def with_deviations(runs: pd.DataFrame, reference: Reference) -> pd.DataFrame:
    """The runs, with the columns `rpd` and `rdi`."""
    costs = runs.cost.astype(float).groupby([runs.instance, runs.objective])
    best = costs.transform("min")
    given = reference.of(runs)
    uses_index = runs.objective.isin([name for name in runs.objective.unique() if stored_objective(name).needs_due])
    least_known = best.mask(uses_index, np.fmin(best, given))
    return runs.assign(
        rpd=rpd(runs.cost, np.where(reference.covers(runs), given, best)),
        rdi=rdi(runs.cost, least_known, costs.transform("max")),
    )


def _name_versions_apart(tables: Tables) -> None:
    names = tables.algorithms.algorithm
    edited = set(names[names.duplicated()])
    for table in (tables.algorithms, tables.plan, tables.runs, tables.failures):
        rows = table.algorithm.isin(edited)
        if rows.any():
            table.loc[rows, "algorithm"] += "@" + table.version[rows].str[:6]


def _with_column_types(runs: pd.DataFrame) -> pd.DataFrame:
    """pandas would take a column of whole numbers with a blank for floats, and an empty one for text."""
    types = dict.fromkeys(_REAL, "float64")
    types |= {column: "Int64" for column in _WHOLE if runs[column].isna().any()}
    types["optimal"] = "boolean"
    return runs.astype(types)
