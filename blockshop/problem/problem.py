"""A problem: an instance and an objective, as searches and kernels see them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.instance import Instance, earliest_starts
from blockshop.problem.line import Slots, slots_of
from blockshop.problem.objectives import MAKESPAN, Objective, objective_of
from blockshop.problem.recurrence import BLOCKING, linked_step
from blockshop.support.errors import InputError

Integers = NDArray[np.int64]

LARGEST_COST = 2**62
MOST_CELLS = 20_000_000  # jobs times slots


@dataclass(frozen=True, eq=False)
class Past:
    """What frozen jobs leave behind for the others."""

    head: Integers  # [slot]
    family: int  # of the last of them
    cost: int  # their own, without the makespan


@dataclass(frozen=True, eq=False)
class Problem:
    """Jobs to put in the sequence of least cost. All times are whole ticks, and nothing has a name.

    With times alone it is the makespan of a blocking line. What a line does not have is None.
    """

    times: Integers  # [job, machine]
    objective: Objective = MAKESPAN
    releases: Integers | None = None  # [job]
    families: Integers | None = None  # [job]
    setups: Integers | None = None  # [machine, family before, family after]
    slots: Slots | None = None  # with buffers or capacities
    past: Past | None = None
    features: frozenset[str] = field(default=frozenset())  # the names of those that make a difference

    @classmethod
    def of(cls, instance: Instance, objective: str = "makespan", frozen: Sequence[int] = ()) -> "Problem":
        """With frozen jobs, the problem has the others, in the order of their rows."""
        buffers: list[float] = [0] * (instance.m - 1) if instance.buffers is None else list(instance.buffers)
        capacities = [1] * instance.m if instance.capacities is None else list(instance.capacities)
        releases = earliest_starts(instance)
        has = {
            "releases": releases is not None and bool(releases.any()),
            "setups": instance.setups is not None and bool(instance.setups.any()),
            "buffers": any(buffers),
            "capacities": max(capacities) > 1,
        }
        has_slots = has["buffers"] or has["capacities"]
        problem = cls(
            instance.times,
            objective_of(instance, objective),
            releases=releases if has["releases"] else None,
            families=instance.families if has["setups"] else None,
            setups=instance.setups if has["setups"] else None,
            slots=slots_of(instance.n, buffers, capacities, has["releases"]) if has_slots else None,
            features=frozenset(name for name, is_there in has.items() if is_there),
        )
        problem.check_limits()
        return problem.after(frozen) if len(frozen) else problem

    @property
    def n(self) -> int:
        return self.times.shape[0]

    @property
    def m(self) -> int:
        return self.times.shape[1]

    @property
    def is_makespan(self) -> bool:
        return self.objective.weights is None

    @property
    def is_plain(self) -> bool:
        """Whether it is the makespan of a blocking line, which has kernels of its own."""
        return self.is_makespan and not self.features

    @cached_property
    def longest_time(self) -> int:
        return int(self.times.max())

    @cached_property
    def horizon(self) -> int:
        """No sequence takes longer than this: a critical path holds at most n + m - 1 operations and n setups."""
        work = min(int(self.times.sum()), (self.n + self.m - 1) * self.longest_time)
        setups = 0 if self.setups is None else self.n * int(self.setups.max())
        last_release = 0 if self.releases is None else int(self.releases.max())
        last_frozen = 0 if self.past is None else int(self.past.head.max())
        return max(last_release, last_frozen) + work + setups

    @cached_property
    def largest_cost(self) -> int:
        """Neither a cost nor a bound on one lies further from 0 than this."""
        objective = self.objective
        largest = objective.makespan_weight * self.horizon + (self.past.cost if self.past else 0)
        if objective.weights is not None and objective.origins is not None:
            largest += sum(objective.weights.tolist()) * (self.horizon - min(0, int(objective.origins.min())))
        return largest

    @cached_property
    def slot_times(self) -> Integers:
        return self.times if self.slots is None else self.slots.spread(self.times)

    @cached_property
    def slot_setups(self) -> Integers | None:
        """Indexed `[family before, family after, slot]`."""
        if self.setups is None:
            return None
        by_family = np.moveaxis(self.setups, 0, -1)
        return by_family if self.slots is None else self.slots.spread(by_family)

    @cached_property
    def insertion_order(self) -> NDArray[np.int32]:
        """The order in which NEH takes the jobs. Of equal ones, the earlier comes first.

        For the makespan it is by falling total time. Otherwise it is by origin, which is the due date or the release,
        and then by rising time for each unit of weight.
        """
        totals = self.times.sum(axis=1)
        weights, origins = self.objective.weights, self.objective.origins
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
        weights, origins = self.objective.weights, self.objective.origins
        if weights is None or origins is None:
            return unit
        rough_makespan = int(self.times.sum(axis=0).max()) + int(self.times.sum()) // self.n
        at_risk = int(weights[origins < rough_makespan].sum())
        return unit * max(at_risk / 2, int(weights.sum()) / self.n)

    def with_makespan_as_tie_break(self) -> "Problem":
        """The same jobs, with a sum that counts so much that the makespan decides only between equal sums.

        Where that would pass 64 bits, the sum counts as much as fits.
        """
        assert self.objective.weights is not None
        factor = min(self.horizon + 1, (LARGEST_COST - self.horizon - 1) // max(self.largest_cost, 1))
        factor = max(1, min(factor, LARGEST_COST // max(int(self.objective.weights.max()), 1)))
        objective = replace(self.objective, weights=factor * self.objective.weights, makespan_weight=1)
        past = self.past and replace(self.past, cost=factor * self.past.cost)
        return replace(self, objective=replace(objective, prefers_short_makespan=False), past=past)

    def check_limits(self) -> None:
        if self.largest_cost >= LARGEST_COST:
            raise InputError(
                f"The {self.objective.name} could pass 64 bits. Use a coarser unit of time, or smaller weights."
            )
        if self.slots is not None and self.n * len(self.slots) > MOST_CELLS:
            raise InputError(
                f"The buffers and stations hold {len(self.slots):,} jobs in all, which is too many for a sequence of "
                f"{self.n:,}. Make the largest buffers unlimited."
            )

    def after(self, frozen: Sequence[int]) -> "Problem":
        """The problem of the other jobs, once these have been started in this order."""
        free = np.setdiff1d(np.arange(self.n), frozen)
        return replace(self.of_jobs(free), past=self._past_of(frozen), features=self.features | {"frozen jobs"})

    def of_jobs(self, jobs: Integers) -> "Problem":
        """The same line and objective for some of the jobs, numbered anew."""
        return replace(
            self,
            times=self.times[jobs],
            objective=self.objective.of_jobs(jobs),
            releases=None if self.releases is None else self.releases[jobs],
            families=None if self.families is None else self.families[jobs],
        )

    def _past_of(self, jobs: Sequence[int]) -> Past:
        slots = self.slot_times.shape[1]
        links = [BLOCKING] * slots if self.slots is None else self.slots.links.tolist()
        weights, origins = self.objective.weights, self.objective.origins
        head = [0] * slots
        family = None
        cost = 0
        for job in jobs:
            free = [*head, 0]
            if self.families is not None and self.slot_setups is not None:
                if family is not None:
                    free[:slots] = (head + self.slot_setups[family, self.families[job]]).tolist()
                family = int(self.families[job])
            moment = max(free[0], 0 if self.releases is None else int(self.releases[job]))
            for slot, time in enumerate(self.slot_times[job].tolist()):
                moment, head[slot] = linked_step(links[slot], moment, time, free[slot + 1])
            if weights is not None and origins is not None:
                cost += int(weights[job]) * max(0, moment - int(origins[job]))
        return Past(np.array(head), family or 0, cost)
