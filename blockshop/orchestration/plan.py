"""A sweep's plan: which runs there are, what identifies each, and about how long it takes."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from math import inf
from typing import Any, NamedTuple
from zlib import crc32

from blockshop.instances import Instance, benchmarks, serial
from blockshop.orchestration.functions.code import AnyObjective, UserFunction
from blockshop.problem.objective import MAKESPAN
from blockshop.solver.registry import ALGORITHMS

CLOCKS = ("wall", "cpu")
BOUND = "(bound)"  # the algorithm of the variant that stands for a study's bounds. It has no name

_SECONDS_PER_RUN = 1e-3  # however short its search


class Traits(NamedTuple):
    """What an algorithm supports, and how it behaves. The defaults are those of one that we know nothing about."""

    runs_on_gpu: bool = False
    iterates: bool = True
    has_predictable_speed: bool = False  # near that of iterated greedy
    is_pinned: bool = False  # a seed and a number of iterations give the same sequence in every release
    is_model: bool = False  # it can prove optimality, and reports set it apart from the heuristics


def traits_of(algorithm: str) -> Traits:
    """Takes any name, such as that of a user's function or of an algorithm in a later release."""
    known = ALGORITHMS.get(algorithm)
    if known is None:
        return Traits()
    return Traits(
        runs_on_gpu=known.is_rules and known.iteration is not None and "gpu" in known.backends,
        iterates=known.iteration is not None,
        has_predictable_speed=known.is_rules,
        is_pinned=known.is_pinned,
        is_model=known.is_exact,
    )


@dataclass(frozen=True)
class StoredInstance:
    """An instance as it is stored and sent to workers. A benchmark travels as its name."""

    name: str
    n: int
    m: int
    data: str | None = field(default=None, repr=False)

    @classmethod
    def of(cls, instance: Instance) -> "StoredInstance":
        if not instance.jobs and (benchmark := benchmarks.recognise(instance)):
            return cls(benchmark.name, instance.n, instance.m)
        return cls(instance.name, instance.n, instance.m, json.dumps(serial.to_dict(instance)))

    @classmethod
    def of_row(cls, row: Mapping[str, Any]) -> "StoredInstance":
        """From a row of the table `instances`."""
        return cls(row["instance"], row["n"], row["m"], row["data"])

    @cached_property
    def lines(self) -> int:
        return benchmarks.named(self.name).lines if self.data is None else len(self.restored().by_line)

    @lru_cache(maxsize=64)  # noqa: B019
    def restored(self) -> Instance:
        if self.data is None:
            return benchmarks.named(self.name).instance()
        return serial.from_dict(json.loads(self.data))


@dataclass(frozen=True)
class Variant:
    """An algorithm with its parameters and its objective, under the name that reports give it."""

    name: str
    algorithm: str
    parameters: dict[str, Any] = field(default_factory=dict)
    seed: int = 0
    threads: int = 1
    function: UserFunction | None = field(default=None, repr=False)
    version: str = ""  # under which a store keeps the runs of a function
    objective: AnyObjective = MAKESPAN
    shares_seeds: bool = False  # with every other variant that does

    @property
    def traits(self) -> Traits:
        return traits_of(self.algorithm)

    def __str__(self) -> str:
        return with_objective(self.name, self.objective)

    def name_of_run(self, instance: StoredInstance, replication: int) -> str:
        """To begin a sentence with."""
        if self.algorithm == BOUND:
            return with_objective(f"The bound of {instance.name}", self.objective)
        return f"Replication {replication} of {self} on {instance.name}"

    def seed_of(self, instance: StoredInstance, replication: int) -> int:
        """A run's seed follows from its identity alone. It has 48 bits, which a spreadsheet keeps exactly.

        Stored runs depend on this rule, so it must not change.
        """
        source = "" if self.function is None else self.function.module_digest
        variant = [] if self.shares_seeds else [self.name, source]
        objective = [] if self.objective.is_makespan else [self.objective.name]
        identity = json.dumps([self.seed, instance.name, *variant, replication, *objective])
        return int.from_bytes(hashlib.sha256(identity.encode()).digest()[:6])


@dataclass(frozen=True)
class Limits:
    """The budget of each run. The first limit that is reached ends it."""

    time_factor: float | None = None
    time: float | None = None
    iterations: int | None = None
    clock: str = "wall"  # that the time is read from

    @property
    def timed(self) -> bool:
        return self.time is not None or self.time_factor is not None

    def seconds(self, instance: StoredInstance) -> float | None:
        scaled = None if self.time_factor is None else self.time_factor * instance.n * instance.m / 1000
        return min((limit for limit in (scaled, self.time) if limit is not None), default=None)

    def __str__(self) -> str:
        parts = []
        if self.time_factor is not None:
            parts.append(f"{self.time_factor:.10g}·n·m ms")
        if self.time is not None:
            parts.append(f"{self.time:.10g} s")
        if self.clock == "cpu":
            parts[-1] += " of CPU time"
        if self.iterations is not None:
            parts.append(f"{self.iterations:,} iterations")
        return " or ".join(parts) or "no limit"


class Shard(NamedTuple):
    """One of `shards` parts of a plan. Numbers wrap around, so that job arrays may count from 0 or from 1."""

    number: int = 0
    shards: int = 1

    def replications_of(self, name: str, instance: StoredInstance, replications: int) -> list[int]:
        """Neighbouring benchmarks are dealt round the shards, and a run keeps its shard when the plan is widened."""
        place = _PLACES.get(instance.name, crc32(instance.name.encode())) + crc32(name.encode())
        numbers = range(1, replications + 1)
        return [number for number in numbers if (place + 7919 * number - self.number) % self.shards == 0]

    def has_bound_of(self, instance: StoredInstance) -> bool:
        return bool(self.replications_of(BOUND, instance, 1))


@dataclass(frozen=True)
class Series:
    """All the runs of one variant. A plan is a list of these."""

    variant: Variant
    limits: Limits
    instances: list[StoredInstance]
    replications: int
    backend: str  # auto lets each run take whichever worker is free
    asks_for_gpu: bool = False  # also if its algorithm can run only on cores

    def replications_in(self, shard: Shard, instance: StoredInstance) -> list[int]:
        return shard.replications_of(self.variant.name, instance, self.replications)

    def expected_seconds(self, instance: StoredInstance) -> float:
        """The seconds that a run takes: its time limit, or else a guess from the IG family's speed on one core."""
        traits = self.variant.traits
        limit = self.limits.seconds(instance)
        iterations = self.limits.iterations if traits.iterates else 0
        guess = None if iterations is None else _guessed_seconds(instance.n, instance.m, iterations)
        if limit is None:
            return guess or 0.0
        if not traits.has_predictable_speed:
            return limit
        return min(limit + _SECONDS_PER_RUN, guess or inf)


def instances_by_objective(plan: list[Series]) -> dict[AnyObjective, list[StoredInstance]]:
    """Each once, in the order of the plan."""
    found: dict[AnyObjective, dict[StoredInstance, None]] = {}
    for series in plan:
        found.setdefault(series.variant.objective, {}).update(dict.fromkeys(series.instances))
    return {objective: list(instances) for objective, instances in found.items()}


def _guessed_seconds(n: int, m: int, iterations: int) -> float:
    """Of iterated greedy, whose start takes about two iterations."""
    verification = 3e-7 * n * m
    iteration = 4e-7 * n + 5e-10 * n * n * m
    return _SECONDS_PER_RUN + verification + (iterations + 2) * iteration


def with_objective(name: str, objective: AnyObjective) -> str:
    """For messages, such as "ig for tardiness". The makespan goes without saying."""
    return name if objective.is_makespan else f"{name} for {objective.words}"


def split_names(text: str) -> list[str]:
    """The variants in text such as `ig,igq2[destroy=2,3]`."""
    return [name.strip() for name in re.split(r",(?![^[]*\])", text) if name.strip()]


_PLACES = {name: place for place, name in enumerate(benchmarks.catalogue())}
