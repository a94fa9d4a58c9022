"""A problem: an instance and an objective, as searches and kernels see them.

Each objective is a case of one formula, so kernels know none by name. What it cannot state is in `lots.py`.

    cost = Σ weight · max(0, completion - origin) + makespan_weight · makespan
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from blockshop.instances.history import changeovers_to_come, earliest_entries, has_begun
from blockshop.instances.instance import Instance, earliest_starts
from blockshop.instances.line import Line
from blockshop.instances.orders import is_late_by_the_clock
from blockshop.problem.appending import ORIGIN, RELEASE, TERMS, WEIGHT
from blockshop.problem.objective import (
    CHANGEOVER_TIME_TERM,
    FLOWTIME_TERM,
    MAKESPAN,
    MAKESPAN_TERM,
    TARDINESS_TERM,
    Objective,
    Term,
)
from blockshop.problem.past import Past, with_present_family
from blockshop.problem.slots import Slots, slots_of
from blockshop.problem.tables import Tables, setup_table, zero_rows
from blockshop.support.errors import InputError

Integers = NDArray[np.int64]

LARGEST_COST = 2**62
MOST_CELLS = 20_000_000  # jobs times slots
_BY_JOB = ("times", "weights", "origins", "releases", "families")


@dataclass(frozen=True, eq=False)
class Problem:
    """Jobs to put in the sequence of least cost. All times are whole ticks. What the jobs do not have is None."""

    times: Integers  # [job, machine]
    line: Line
    slots: Slots
    objective: Objective = MAKESPAN
    weights: Integers | None = None  # [job]. None for the makespan alone
    origins: Integers | None = None  # [job]
    makespan_weight: int = 1
    releases: Integers | None = None  # [job]
    families: Integers | None = None  # [job], on a line with setups
    past: Past | None = None
    members: int = 1  # A *stack* has the jobs of several instances, one after another. Only evaluators take one

    @classmethod
    def of(cls, instance: Instance, objective: Objective | str = MAKESPAN, frozen: Sequence[int] = ()) -> "Problem":
        """With frozen jobs, the problem has the others, in the order of their rows."""
        return cls.of_all_jobs(instance, objective).behind(frozen, instance)

    @classmethod
    def of_all_jobs(cls, instance: Instance, objective: Objective | str = MAKESPAN) -> "Problem":
        """As if nothing had happened on the line."""
        objective = Objective.of(objective)
        objective.check(instance)
        if instance.lines:
            raise InputError("This works on one line, and does not support several lines. Use evaluate or solve.")
        if stops := instance.line.stop_features:
            raise InputError(
                f"Evaluators and kernels count working time, and do not support {' or '.join(sorted(stops))}. "
                "Use evaluate or solve."
            )
        if beyond := beyond_the_formula(instance, objective):
            raise InputError(
                f"Evaluators and kernels work on single pieces, and cannot compute {' or '.join(sorted(beyond))}. "
                "Use evaluate or solve. To count each piece in working time, load the instance with by_piece=True."
            )
        line = instance.line
        releases = earliest_starts(instance)
        if releases is not None and not releases.any():
            releases = None
        factors = dict(objective.factors(instance))
        makespan_weight = factors.pop(MAKESPAN_TERM, 0)
        weights = origins = None
        if factors:
            ((term, factor),) = factors.items()  # the formula has room for one sum
            weights = factor * (np.ones(instance.n, np.int64) if instance.weights is None else instance.weights)
            origins = instance.releases if term == FLOWTIME_TERM else instance.due
            origins = np.zeros(instance.n, np.int64) if origins is None else origins
        slots = slots_of(line, instance.n, has_releases=releases is not None)
        families = instance.families if "setups" in line.features else None
        problem = cls(instance.times, line, slots, objective, weights, origins, makespan_weight, releases, families)
        problem.check_limits()
        return problem

    @classmethod
    def plain(cls, times: Integers) -> "Problem":
        """The makespan of a blocking line with these times."""
        line = Line.of(times.shape[1])
        return cls(times, line, slots_of(line, len(times), has_releases=False))

    @property
    def n(self) -> int:
        """The jobs of a whole sequence."""
        return len(self.times) // self.members

    @property
    def m(self) -> int:
        return self.times.shape[1]

    @property
    def is_makespan(self) -> bool:
        return self.weights is None

    @cached_property
    def setups(self) -> dict[int, Integers]:
        """The line's own tables, by machine. It is empty on a line without setups."""
        stations = enumerate(self.line.stations)
        return {machine: station.changeovers for machine, station in stations if station.changeovers is not None}

    @cached_property
    def features(self) -> frozenset[str]:
        """The names of those that make a difference."""
        own = {"releases": self.releases, "frozen jobs": self.past}
        return self.line.features | {name for name, value in own.items() if value is not None}

    @cached_property
    def ties(self) -> list[Term]:
        """The objective's terms for breaking ties, without those that are the same for every sequence."""
        return [term for term in self.objective.ties if term != CHANGEOVER_TIME_TERM or self.setups]

    @property
    def first_family(self) -> int | None:
        """The family that the stations have before the first job, if any."""
        return None if self.past is None else self.past.family

    @property
    def is_plain(self) -> bool:
        """Whether it is the makespan of a blocking line, which has kernels of its own."""
        return self.is_makespan and not self.features

    @cached_property
    def longest_time(self) -> int:
        return int(self.times.max())

    @cached_property
    def horizon(self) -> int:
        """No sequence takes longer than this: a critical path holds at most n + m - 1 operations and n setups.

        Under waiting limits it may turn back, and so hold any operation.
        """
        operations = self.n * self.m if self.line.max_wait else self.n + self.m - 1
        work = min(int(self.times.sum()), operations * self.longest_time)
        setups = self.n * self.line.longest_changeover
        last_release = 0 if self.releases is None else int(self.releases.max())
        last_frozen = 0 if self.past is None else int(self.past.head.max())
        return max(last_release, last_frozen) + work + setups

    @cached_property
    def largest_cost(self) -> int:
        """Neither a cost nor a bound on one lies further from 0 than this."""
        largest = self.makespan_weight * self.horizon + (self.past.cost if self.past else 0)
        if self.weights is not None and self.origins is not None:
            weight = max(map(sum, self.weights.reshape(self.members, -1).tolist()))
            largest += weight * (self.horizon - min(0, int(self.origins.min())))
        return largest

    @cached_property
    def insertion_order(self) -> NDArray[np.int32]:
        """The order in which NEH takes the jobs. Of equal ones, the earlier comes first.

        For the makespan it is by falling total time. Otherwise it is by origin, which is the due date or the release,
        and then by rising time for each unit of weight.
        """
        totals = self.times.sum(axis=1)
        weights, origins = self.weights, self.origins
        if weights is None or origins is None:
            return np.argsort(-totals, kind="stable").astype(np.int32)
        return np.lexsort((-weights / np.maximum(totals, 1), origins, weights == 0)).astype(np.int32)

    @cached_property
    def unit_temperature(self) -> float:
        """What the temperatures of iterated greedy are multiples of.

        For the makespan it is a tenth of the mean time (Ruiz and Stützle, 2007). A delay costs a sum more, by the
        weight of the jobs that it makes later, which are half of those that are past their origin.
        """
        unit = int(self.times.sum()) / (10 * self.times.size)
        weights, origins = self.weights, self.origins
        if weights is None or origins is None:
            return unit
        rough_makespan = int(self.times.sum(axis=0).max()) + int(self.times.sum()) // self.n
        at_risk = int(weights[origins < rough_makespan].sum())
        return unit * max(at_risk / 2, int(weights.sum()) / self.n)

    def tables(self, dtype: DTypeLike = np.int64) -> Tables:
        """For the general kernels. They are built once for each type of integer."""
        dtype = np.dtype(dtype)
        if dtype not in self._tables:
            self._tables[dtype] = self._new_tables(dtype)
        return self._tables[dtype]

    @cached_property
    def _tables(self) -> dict[np.dtype[Any], Tables]:
        return {}

    def _new_tables(self, dtype: np.dtype[Any]) -> Tables:
        n, m, past = len(self.times), len(self.slots), self.past
        jobs = zero_rows(n + 2, m + TERMS, dtype)
        jobs[:n, self.slots.of_machines] = self.times
        if self.releases is not None:
            jobs[:n, m + RELEASE] = self.releases
        if self.weights is not None and self.origins is not None:
            jobs[:n, m + WEIGHT] = self.weights
            jobs[:n, m + ORIGIN] = np.where(self.weights, np.minimum(self.origins, self.horizon), 0)
        families = np.zeros(n + 2, np.int64)
        no_family = 0
        if self.families is not None and self.setups:
            no_family = self.line.family_count or 0
            families[:n] = self.families
            families[n:] = no_family, no_family if self.first_family is None else self.first_family
        limits = self.line.max_wait
        has_links = self.slots.links.any() or limits
        setups, setup_count, setup_columns = (
            setup_table(self.line, self.slots, dtype) if self.setups else (None, 0, None)
        )
        return Tables(
            m,
            end=n,
            start=n + 1,
            jobs=jobs,
            families=families,
            family_count=no_family + 1,
            setups=setups,
            setup_count=setup_count,
            setup_columns=setup_columns,
            links=self.slots.links if has_links else None,
            mirrored_links=self.slots.mirrored_links if has_links else None,
            waits=self.slots.waits(limits, dtype) if limits else None,
            first_head=past.head if past else np.zeros(m, np.int64),
            first_cost=past.cost if past else 0,
            makespan_weight=self.makespan_weight,
            has_releases=int(self.releases is not None),
        )

    def with_makespan_as_tie_break(self) -> "Problem":
        """The same jobs, with a sum that counts so much that the makespan decides only between equal sums.

        Where that would pass 64 bits, the sum counts as much as fits.
        """
        assert self.weights is not None
        factor = min(self.horizon + 1, (LARGEST_COST - self.horizon - 1) // max(self.largest_cost, 1))
        factor = max(1, min(factor, LARGEST_COST // max(int(self.weights.max()), 1)))
        past = self.past and replace(self.past, cost=factor * self.past.cost)
        objective = replace(self.objective, ties=())
        return replace(self, objective=objective, weights=factor * self.weights, makespan_weight=1, past=past)

    def with_makespan_alone(self) -> "Problem":
        past = self.past and replace(self.past, cost=0)
        return replace(self, objective=MAKESPAN, weights=None, origins=None, makespan_weight=1, past=past)

    def check_limits(self) -> None:
        if self.largest_cost >= LARGEST_COST:
            raise InputError(
                f"The {self.objective.name} could pass 64 bits. Use a coarser unit of time, or smaller weights."
            )
        if len(self.slots) > self.m and self.n * len(self.slots) > MOST_CELLS:
            raise InputError(
                f"The buffers and stations hold {len(self.slots):,} jobs in all, which is too many for a sequence of "
                f"{self.n:,}. Make the largest buffers unlimited."
            )

    def after(self, frozen: Sequence[int]) -> "Problem":
        """The problem of the other jobs, once these have been started in this order."""
        cost = 0
        for visit in self.of_jobs(np.array(frozen)).tables().visits(range(len(frozen))):
            cost += visit.cost
        family = 0 if self.families is None else int(self.families[frozen[-1]])
        others = self.of_jobs(np.setdiff1d(np.arange(self.n), frozen))
        return replace(others, past=Past(np.array(visit.head), family, cost))

    def behind(self, frozen: Sequence[int], instance: Instance) -> "Problem":
        """As `after`, on a line that has the instance's history."""
        history = instance.history
        if history is None:
            return self.after(frozen) if len(frozen) else self
        is_all_frozen = len((instance.part_of or instance).frozen or ()) == self.n
        if len(frozen) < min(len(instance.frozen or ()) - is_all_frozen, max(station.position for station in history)):
            raise InputError(
                "Evaluators and kernels time a whole sequence anew, and cannot keep the past of a re-plan. "
                "Use evaluate or solve."
            )
        rows = np.array(frozen, np.int64)
        families = np.zeros_like(rows) if instance.families is None else instance.families[rows]
        changeovers = changeovers_to_come(self.line, history, families)
        earliest = earliest_entries(history, len(frozen) + 1)
        tables = self.of_jobs(rows).tables()._replace(setups=None) if len(frozen) else None
        head, cost = np.zeros(len(self.slots), np.int64), 0
        machines = self.slots.of_machines
        for position in range(len(frozen) + 1):
            head[machines] = np.maximum(head[machines], earliest[position])
            if tables and position < len(frozen):
                head[machines] += changeovers[position]
                if limits := self.line.max_wait:
                    holding = [inf if has_begun(history, position, k) else limit for k, limit in enumerate(limits)]
                    tables = tables._replace(waits=self.slots.waits(holding, np.int64))
                (visit,) = tables._replace(first_head=head).visits([position])
                head, cost = np.array(visit.head), cost + visit.cost

        free = np.setdiff1d(np.arange(self.n), rows)
        others = replace(self.of_jobs(free), past=Past(head, 0, cost))
        if instance.families is not None and self.line.has_changeovers:
            line = with_present_family(self.line, history, len(frozen), int(families[-1]) if len(frozen) else None)
            has_families = self.families is not None or "setups" in line.features
            past = Past(head, self.line.family_count, cost)
            others = replace(others, line=line, families=instance.families[free] if has_families else None, past=past)
        others.check_limits()
        return others

    def of_jobs(self, jobs: Integers) -> "Problem":
        """The same line and objective for some of the jobs, numbered anew."""
        by_job: dict[str, Any] = {name: getattr(self, name) for name in _BY_JOB}
        return replace(self, members=1, **{name: values[jobs] for name, values in by_job.items() if values is not None})

    def with_only(self, free: Integers, frozen: Sequence[int]) -> "Problem":
        """After `behind` these frozen rows: without the rows that are frozen on other lines."""
        return self if len(free) == self.n else self.of_jobs(free - np.searchsorted(np.sort(frozen), free))

    def completed(self, sequence: Any, others: Any) -> NDArray[np.int32]:
        """A whole sequence, from a partial one and the other jobs in the order in which they are to follow."""
        return np.concatenate([sequence, others]).astype(np.int32)

    def pieces_of(self, sequence: Any) -> NDArray[Any]:
        """From a sequence of its jobs to one of pieces. Here a job is a piece."""
        return np.asarray(sequence)

    def jobs_of(self, pieces: Any) -> NDArray[np.int32]:
        return np.asarray(pieces, np.int32)

    def member(self, number: int) -> "Problem":
        """One problem of a stack."""
        return self if self.members == 1 else self.of_jobs(number * self.n + np.arange(self.n))

    def with_each_of(self, times: Integers) -> "Problem":
        """The stack of this problem with each of these tables of times."""
        by_job: dict[str, Any] = {name: getattr(self, name) for name in _BY_JOB if name != "times"}
        repeated: dict[str, Any] = {
            name: np.tile(values, len(times)) for name, values in by_job.items() if values is not None
        }
        stack = replace(self, times=times.reshape(-1, self.m), members=len(times), **repeated)
        stack.check_limits()
        return stack


def beyond_the_formula(instance: Instance, objective: Objective) -> set[str]:
    """What a `Problem` of single pieces cannot count, by the names that refusals use."""
    terms = {term for term, _ in objective.terms}
    sums = terms & {FLOWTIME_TERM, TARDINESS_TERM}
    beyond = {term.words for term in terms - sums - {MAKESPAN_TERM}}
    if len(sums) > 1:
        beyond.add("flow time beside tardiness")
    if instance.orders is not None and not instance.by_piece:
        beyond |= {f"{term.words} by order" for term in sums}
    if TARDINESS_TERM in terms and is_late_by_the_clock(instance):
        beyond.add("lateness by the clock")
    return beyond | instance.line.stop_features


def stack_of(problems: Sequence[Problem]) -> Problem | None:
    """Problems of one size and one objective as a stack, or None unless they have one line and the same features."""

    def kind(problem: Problem) -> tuple[Any, ...]:
        line = (
            problem.slots.machines.tobytes(),
            problem.slots.links.tobytes(),
            problem.line.max_wait,
            *map(id, problem.setups.values()),
            *problem.setups,
        )
        return line, problem.makespan_weight, *(getattr(problem, name) is None for name in _BY_JOB)

    if len(set(map(kind, problems))) > 1:
        return None
    first = problems[0]
    names = [name for name in _BY_JOB if getattr(first, name) is not None]
    by_job: dict[str, Any] = {name: np.concatenate([getattr(problem, name) for problem in problems]) for name in names}
    stack = replace(first, members=len(problems), **by_job)
    stack.check_limits()
    return stack
