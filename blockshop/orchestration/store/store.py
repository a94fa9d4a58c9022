"""What goes into a store: a run is kept once, and never beside runs made on other terms."""

import json
import logging
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from os import PathLike
from typing import Any

from blockshop.orchestration.functions.code import AnyObjective, OwnObjective, stored_objective
from blockshop.orchestration.plan import Series, StoredInstance, Variant, instances_by_objective, with_objective
from blockshop.orchestration.store import database, migration, schema
from blockshop.support.errors import InputError

log = logging.getLogger("blockshop.sweep")

_KEYS = {
    "instances": ("instance", "objective"),
    "algorithms": ("algorithm", "version"),
    "plan": ("instance", "objective", "algorithm", "version"),
}
_FREE_TO_CHANGE = ("replications", "budget")


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection
        self._columns = {table: list(schema.columns_of(connection, table)) for table in schema.tables()}

    def commit(self) -> None:
        self.connection.commit()

    def rows(self, table: str, **equal: object) -> Iterator[dict[str, Any]]:
        condition = " AND ".join(["1", *(f"{column} = ?" for column in equal)])
        cursor = self.connection.execute(f"SELECT * FROM {table} WHERE {condition}", tuple(equal.values()))
        return (dict(zip(self._columns[table], values, strict=True)) for values in cursor)

    def add(self, table: str, row: Mapping[str, Any]) -> bool:
        """Whether the row is new. A result may well come twice, and the first one stays."""
        values = [row.get(column) for column in self._columns[table]]
        statement = f"INSERT INTO {table} VALUES ({', '.join('?' * len(values))}) ON CONFLICT DO NOTHING"
        return self.connection.execute(statement, values).rowcount == 1

    def admit(self, table: str, row: Mapping[str, Any]) -> None:
        """Add an instance, an algorithm or a line of the plan, unless its name is taken by a different one."""
        key = {column: row[column] for column in _KEYS[table]}
        for stored in list(self.rows(table, **key)):
            for column in schema.tables()[table].columns:
                if column in _FREE_TO_CHANGE or stored[column] == row.get(column):
                    continue
                if column != "data" or not migration.is_same_instance(stored, row):
                    raise InputError(_conflict(table, stored, row, column))
        if table == "instances":
            self._check_size(row)
        is_new = self.add(table, row)
        if table == "plan" and not is_new:
            self.connection.execute(
                "UPDATE plan SET replications = max(replications, :replications) "
                "WHERE (instance, objective, algorithm, version) = (:instance, :objective, :algorithm, :version)",
                row,
            )

    def holds(self, instance: StoredInstance, objective: str) -> bool:
        """Whether it has this instance, or has it without due dates for an objective that needs none."""
        for row in self.rows("instances", instance=instance.name, objective=objective):
            has_due = "due" in json.loads(row["data"] or "{}")
            if row["data"] == instance.data or (not has_due and migration.is_same_instance(row, vars(instance))):
                return True
        return False

    def admit_instance(self, instance: StoredInstance, objective: AnyObjective) -> None:
        key = {"instance": instance.name, "objective": objective.name}
        self.admit("instances", key | {"n": instance.n, "m": instance.m, "data": instance.data})

    def admit_plan(self, plan: list[Series]) -> list[Series]:
        """Note what is to be run, and return it with the version under which each function's runs are kept.

        A variant with no result yet has nothing to differ from.
        """
        for series in plan:
            for table in ("algorithms", "imports", "plan"):
                self.connection.execute(
                    f"DELETE FROM {table} WHERE algorithm = ? "
                    "AND (algorithm, version) NOT IN (SELECT DISTINCT algorithm, version FROM runs)",
                    (series.variant.name,),
                )
            self.connection.execute(
                "DELETE FROM plan WHERE (algorithm, objective) = (?, ?) "
                "AND (algorithm, objective, version) NOT IN (SELECT DISTINCT algorithm, objective, version FROM runs)",
                (series.variant.name, series.variant.objective.name),
            )
        for objective, instances in instances_by_objective(plan).items():
            for instance in instances:
                self.admit_instance(instance, objective)
            if isinstance(objective, OwnObjective) and (code := objective.function):
                row = {"objective": objective.name, "source": code.module.text, "modules": code.imported_texts}
                self.add("objectives", row)
        plan = [replace(series, variant=self._with_version(series.variant)) for series in plan]
        for series in plan:
            self._admit_series(series)
        self._check_clocks()
        return plan

    def finished(self, variant: Variant, instance: StoredInstance) -> set[int]:
        """The replications that are stored."""
        query = "SELECT replication FROM runs WHERE (instance, objective, algorithm, version) = (?, ?, ?, ?)"
        key = instance.name, variant.objective.name, variant.name, variant.version
        return {replication for (replication,) in self.connection.execute(query, key)}

    def has_bound(self, instance: StoredInstance, objective: AnyObjective, seconds: float) -> bool:
        """Whether a bound is stored that was given at least this long."""
        query = "SELECT 1 FROM bounds WHERE (instance, objective) = (?, ?) AND time_limit >= ?"
        return bool(self.connection.execute(query, (instance.name, objective.name, seconds)).fetchall())

    def add_failure(self, variant: Variant, instance: StoredInstance, replication: int, error: str) -> None:
        row = {
            "instance": instance.name,
            "objective": variant.objective.name,
            "algorithm": variant.name,
            "version": variant.version,
            "replication": replication,
            "failed": datetime.now(UTC).isoformat(),
            "error": error.encode(errors="replace").decode(),
        }
        self.add("failures", row)

    def absorb(self, other: "Store", name: object) -> tuple[int, int]:
        """Take in another store. Returns how many of its runs were new, and how many it has."""
        our_versions: dict[tuple[Any, Any], str] = {
            (row["algorithm"], row["version"]): self._admit_imports(row) for row in other.rows("imports")
        }

        def their_rows(table: str) -> Iterator[dict[str, Any]]:
            for row in other.rows(table):
                key = row.get("algorithm"), row.get("version")
                yield row | {"version": our_versions[key]} if key in our_versions else row

        try:
            for table in _KEYS:
                for row in their_rows(table):
                    self.admit(table, row)
            self._check_clocks()
        except InputError as error:
            raise InputError(f"{name} cannot be merged in. {error}") from error
        for table in ("objectives", "bounds", "failures"):
            for row in their_rows(table):
                self.add(table, row)
        added = [self.add("runs", row) for row in their_rows("runs")]
        return sum(added), len(added)

    def _with_version(self, variant: Variant) -> Variant:
        """The variant with the version under which this store keeps its runs. schema.sql has the rule."""
        function = variant.function
        if function is None:
            return variant
        is_one_file = function.imported_texts == "{}" or migration.adopts_runs(self.connection, variant.name, function)
        row = {"algorithm": variant.name, "digest": function.digest, "modules": function.imported_texts}
        row["version"] = function.module_digest if is_one_file else function.digest
        return replace(variant, version=self._admit_imports(row))

    def _admit_imports(self, row: dict[str, Any]) -> str:
        """The version that this code has here already, or else the row's own, unless other code has taken that."""
        for known in list(self.rows("imports", algorithm=row["algorithm"], digest=row["digest"])):
            return known["version"]
        if self.add("imports", row):
            return row["version"]
        self.add("imports", row | {"version": row["digest"]})
        return row["digest"]

    def _check_size(self, instance: Mapping[str, Any]) -> None:
        """Only its due dates and weights should depend on the objective. A column of them may pass for a machine."""
        query = "SELECT n, m FROM instances WHERE instance = :instance AND (n, m) != (:n, :m)"
        for n, m in self.connection.execute(query, instance).fetchall():
            raise InputError(
                f"The store holds {instance['instance']} with {n} jobs on {m} machines, not {instance['n']} on "
                f"{instance['m']}. Give the same --due and --weight for every objective, or use another store."
            )

    def _check_clocks(self) -> None:
        query = "SELECT objective FROM plan GROUP BY objective HAVING count(DISTINCT clock) > 1"
        if self.connection.execute(query).fetchall():
            raise InputError(
                "Runs that are timed by the CPU clock cannot be compared with those timed by the wall clock, and the "
                "store would hold both. Give the same --clock, or use another store."
            )

    def _admit_series(self, series: Series) -> None:
        variant = series.variant
        limits = series.limits
        identity = {"algorithm": variant.name, "version": variant.version}
        known = {row["version"] for row in self.rows("algorithms", algorithm=variant.name)}
        if known and variant.version not in known:
            log.warning("The code of %s has changed. Its earlier runs are kept apart from these.", variant.name)
        definition = {
            "method": variant.algorithm,
            "parameters": json.dumps(variant.parameters),
            "seed": variant.seed,
            "seeds": "shared" if variant.shares_seeds else "own",
            "threads": variant.threads,
            "source": variant.function and variant.function.module.text,
        }
        self.admit("algorithms", identity | definition)
        terms = {
            "objective": variant.objective.name,
            "replications": series.replications,
            "budget": str(limits),
            "iteration_limit": limits.iterations,
            "backend": series.backend if limits.timed else None,
            "clock": limits.clock if limits.timed else None,
        }
        for instance in series.instances:
            self.admit("plan", identity | terms | {"instance": instance.name, "time_limit": limits.seconds(instance)})


@contextmanager
def writing(path: str | PathLike[str]) -> Iterator[Store]:
    with database.writing(path) as connection:
        yield Store(connection)


@contextmanager
def pooled(paths: Iterable[str | PathLike[str]]) -> Iterator[Store]:
    """A private store that holds all of these."""
    paths = iter(paths)
    with database.snapshot(next(paths, None)) as connection:
        store = Store(connection)
        for path in paths:
            with database.snapshot(path) as other:
                store.absorb(Store(other), path)
        yield store


def _conflict(table: str, stored: Mapping[str, Any], new: Mapping[str, Any], column: str) -> str:
    if table == "instances":
        name = with_objective(new["instance"], stored_objective(new["objective"]))
        return f"The store holds a different instance named {name}. Rename this one, or use another store."
    column = "budget" if column.endswith("_limit") else column
    subject = new["algorithm"]
    if table == "plan":
        subject = f"{with_objective(subject, stored_objective(new['objective']))} on {new['instance']}"
    return (
        f"The store holds {subject} with the {column} {stored[column]}, not {new.get(column)}. "
        "Use another store, or give this variant another name."
    )
