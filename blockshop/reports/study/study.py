"""The runs of a sweep, and what they are measured against."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from os import PathLike

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from blockshop.instances import benchmarks
from blockshop.orchestration.functions.code import AnyObjective, OwnObjective, stored_objective
from blockshop.orchestration.plan import traits_of
from blockshop.orchestration.store.frames import Tables, read_tables
from blockshop.orchestration.store.references import SWEEP, Reference, published, rdi, read_reference, records_of, rpd
from blockshop.problem.objective import FLOWTIME, MAKESPAN, OBJECTIVES
from blockshop.reports.study import statistics
from blockshop.reports.study.traces import Traces
from blockshop.support.errors import InputError, unknown
from blockshop.support.writing import is_same_file

_SETS = {"vrf-small": "small VRF instances", "vrf-large": "large VRF instances", "taillard": "Taillard instances"}
_OTHERS = "instances from files"


@dataclass(frozen=True, eq=False)
class Group:
    """The runs for one objective on one set of instances. Averages are never taken across groups.

    A cost is measured by its deviation. That is the RPD, or where the best can be 0 or less, the RDI.
    """

    title: str
    set_name: str  # such as "Taillard instances"
    objective: AnyObjective
    uses_index: bool
    reference: Reference
    # By name: n, m, lines, published, record, best, worst, is_new, upper_bound, lower_bound, reference.
    instances: pd.DataFrame
    algorithms: pd.DataFrame  # by name: version, method, parameters
    runs: pd.DataFrame
    models: list[str]
    heuristics: list[str]

    @property
    def compared(self) -> list[str]:
        """The algorithms that are ranked and tested. Like the paper, it leaves out the models."""
        return self.heuristics or self.models

    @property
    def cost_name(self) -> str:
        return self.objective.words

    @property
    def measure(self) -> str:
        """The name of the average deviation."""
        return "ARDI" if self.uses_index else "ARPD"

    @property
    def against(self) -> str:
        """What deviations are measured from, in words."""
        return self.reference.in_words(self.objective, self.uses_index)

    @property
    def definition(self) -> str:
        """A sentence that defines the measure."""
        if self.uses_index:
            return (
                f"ARDI is the average relative deviation index: a run's is 0 at {self.against}, "
                f"and 100 at the greatest {self.cost_name} of any run on its instance."
            )
        return f"ARPD is the average relative percentage deviation from {self.against}."

    @cached_property
    def traces(self) -> Traces:
        return Traces(self.runs)

    @cached_property
    def deviations(self) -> pd.DataFrame:
        return self.deviations_of(self.runs.cost)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The deviations on which the compared algorithms are ranked and tested."""
        return self.matched(self.deviations)[self.compared]

    @cached_property
    def comparisons(self) -> list[statistics.Comparison]:
        """Of every pair of the compared algorithms. There are none on fewer than two instances."""
        return statistics.comparisons(self.scores) if min(self.scores.shape) > 1 else []

    @cached_property
    def speeds(self) -> pd.DataFrame:
        """Iterations a second, of timed and imported runs. A function that answers once has no speed."""
        runs = self.runs
        iterations = runs.iterations.astype(float)
        has_speed = (runs.time_limit.notna() | runs.backend.isna()) & (iterations > 1) & (runs.seconds > 0)
        speeds = (iterations / runs.seconds).where(has_speed)
        return speeds.groupby([runs.instance, runs.algorithm]).mean().unstack().reindex_like(self.deviations)

    @cached_property
    def from_models(self) -> pd.DataFrame:
        """The paper's RPI: the mean RPD from the best cost of the models. It is blank where that could be 0."""
        upper_bounds = np.nan if self.uses_index else self.of_instance("upper_bound")
        return self.by_instance(rpd(self.runs.cost, upper_bounds))

    def deviations_of(self, costs: ArrayLike, worst_of: ArrayLike | None = None) -> pd.DataFrame:
        """The mean deviation of one cost for each run.

        An index is 100 at an instance's greatest cost, among these or among `worst_of`, which has one for each run too.
        """
        if not self.uses_index:
            return self.by_instance(rpd(costs, self.of_instance("reference")))
        scale = pd.Series(np.asarray(costs if worst_of is None else worst_of, float))
        worst = np.fmax(scale.groupby(self._places[0]).transform("max"), self.of_instance("worst"))
        return self.by_instance(rdi(costs, self.of_instance("reference"), worst))

    def of_instance(self, column: str) -> np.ndarray:
        """A column of `instances`, with a value for each run."""
        return self.instances[column].to_numpy(float)[self._places[0]]

    def by_instance(self, values: ArrayLike) -> pd.DataFrame:
        """The mean of one value for each run, as instances × algorithms. It is blank where any of them is."""
        algorithms = self.models + self.heuristics
        shape = len(self.instances), len(algorithms)
        cells = np.ravel_multi_index(self._places, shape)
        sums = np.bincount(cells, np.asarray(values, float), shape[0] * shape[1])
        counts = np.bincount(cells, minlength=len(sums))
        means = sums / np.where(counts, counts, np.nan)
        return pd.DataFrame(means.reshape(shape), self.instances.index, algorithms)

    def matched(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows that all the compared algorithms have, so that an unfinished sweep flatters none of them."""
        return table.dropna(subset=self.compared)

    @cached_property
    def _places(self) -> tuple[np.ndarray, np.ndarray]:
        algorithms = pd.Index(self.models + self.heuristics)
        return self.instances.index.get_indexer(self.runs.instance), algorithms.get_indexer(self.runs.algorithm)


class Study:
    """One or more stores, narrowed to some `algorithms` and to the `hardware` whose name holds some text."""

    def __init__(
        self,
        stores: Iterable[str | PathLike[str]],
        algorithms: list[str] | None = None,
        hardware: str | None = None,
        reference: str | PathLike[str] | None = None,
    ) -> None:
        self._stores = list(stores)
        tables = read_tables(self._stores)
        if algorithms:
            tables = _with_algorithms(tables, algorithms)
        if hardware:
            names = tables.runs.hardware.fillna("").astype(str)
            if not (chosen := names.str.contains(hardware, case=False, regex=False)).any():
                raise unknown("hardware", hardware, filter(None, names.unique()))
            tables = tables._replace(runs=tables.runs[chosen])
        self.tables = tables
        self.runs = tables.runs
        self.reference = read_reference(reference, tables.instances)
        self.methods = dict(zip(tables.algorithms.algorithm, tables.algorithms.method, strict=True))
        self.models = {name for name, method in self.methods.items() if traits_of(method).is_model}

    def check_output(self, path: str | PathLike[str]) -> None:
        """Refuse to write over a file that the study was read from."""
        if any(is_same_file(path, store) for store in self._stores):
            raise InputError(f"Cannot write {path}: it is the store.")
        if self.reference.path and is_same_file(path, self.reference.path):
            raise InputError(f"Cannot write {path}: it is the reference.")

    @cached_property
    def objectives(self) -> list[AnyObjective]:
        """Those that the plan has. Versions of a user's function are told apart by their hashes."""
        planned = dict.fromkeys(self.tables.plan.objective)
        names = [
            *(name for name in OBJECTIVES if name in planned),
            *(name for name in planned if name not in OBJECTIVES),
        ]
        objectives = list(map(stored_objective, names))
        uses = Counter(objective.words for objective in objectives)
        return [
            replace(one, words=one.name) if isinstance(one, OwnObjective) and uses[one.words] > 1 else one
            for one in objectives
        ]

    @cached_property
    def groups(self) -> list[Group]:
        groups = []
        for objective in self.objectives:
            runs = self.runs[self.runs.objective == objective.name]
            instances = self._instances(objective, runs)
            for title in _set_names():
                if (instances.set == title).any():
                    groups.append(self._group(title, objective, instances[instances.set == title], runs))
        return groups

    def _instances(self, objective: AnyObjective, runs: pd.DataFrame) -> pd.DataFrame:
        """Those that have runs for this objective. `upper_bound` is the best cost of the models."""
        bounds = self.tables.bounds[self.tables.bounds.objective == objective.name]
        instances = self.tables.instances
        instances = instances[(instances.objective == objective.name) & instances.instance.isin(runs.instance.unique())]
        instances = instances.assign(published=published(instances).of(instances), given=self.reference.of(instances))
        records = {name: record for (name, _), record in records_of(instances).items()}
        instances = instances.set_index("instance")
        built_in = [benchmarks.named(name) for name in instances.index[instances.data.isna()]]
        titles = {benchmark.name: title for name, title in _SETS.items() for benchmark in benchmarks.matching(name)}
        sets = {one.name: _set_name(titles[one.stem], one.lines > 1, one.kind) for one in built_in}
        proofs = [table.set_index("instance").lower_bound.astype(float) for table in (runs, bounds)]
        proofs.append(pd.Series({name: record.lower_bound for name, record in records.items()}, dtype=float))
        if objective.is_makespan:
            proofs.append(pd.Series({one.name: one.lower_bound for one in built_in if one.lower_bound}, dtype=float))
        found = {
            "record": pd.Series({name: record.cost for name, record in records.items()}, dtype=float),
            "best": runs.groupby("instance").cost.min(),
            "worst": runs.groupby("instance").cost.max(),
            "upper_bound": runs[runs.algorithm.isin(self.models)].groupby("instance").cost.min(),
            "lower_bound": pd.concat(proofs).groupby(level=0).max(),
        }
        return instances.assign(
            set=[sets.get(name, _OTHERS) for name in instances.index],
            **{name: values.reindex(instances.index) for name, values in found.items()},
        )

    def _group(self, set_name: str, objective: AnyObjective, instances: pd.DataFrame, runs: pd.DataFrame) -> Group:
        """Where the reference has none of the instances, they are measured from the best in the sweep."""
        title = set_name if self.objectives == [MAKESPAN] else f"{objective.words} on {set_name}"
        runs = runs[runs.instance.isin(instances.index)]
        present = set(runs.algorithm.unique())
        names = [name for name in self.tables.algorithms.algorithm if name in present]
        has_values = instances.given.notna().any()
        reference = self.reference if has_values else replace(SWEEP, is_chosen=self.reference.is_chosen)
        uses_index = objective.needs_due or (objective not in (MAKESPAN, FLOWTIME) and instances.best.min() <= 0)
        is_given = has_values and not uses_index  # an index starts at the least that is known
        instances = instances.assign(
            reference=instances.given if is_given else np.fmin(instances.best, instances.given),
            is_new=instances.best < instances[["published", "record", "given"]].min(axis=1),
        )
        algorithms = self.tables.algorithms.set_index("algorithm").loc[names]
        models = [name for name in names if name in self.models]
        heuristics = [name for name in names if name not in self.models]
        return Group(title, set_name, objective, uses_index, reference, instances, algorithms, runs, models, heuristics)


def _set_names() -> list[str]:
    """In the order of a report. Each variant of a set stands apart, but has all its numbers of lines together."""
    variants = product((False, True), benchmarks.KINDS, _SETS.values())
    return [*(_set_name(title, has_lines, kind) for has_lines, kind, title in variants), _OTHERS]


def _set_name(title: str, has_lines: bool, kind: str) -> str:
    return " ".join(filter(None, [title, "on several lines" * has_lines, benchmarks.KINDS[kind].words]))


def _with_algorithms(tables: Tables, names: list[str]) -> Tables:
    known = list(tables.algorithms.algorithm)
    for name in names:
        if name not in known:
            raise unknown("algorithm", name, known)
    narrowed = {
        key: table[table.algorithm.isin(names)] for key, table in tables._asdict().items() if "algorithm" in table
    }
    return tables._replace(**narrowed)
