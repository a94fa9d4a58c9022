"""A problem that the one formula of `problem.py` cannot state, and which has kernels of its own.

Its jobs are *lots*: the pieces of an order, or single pieces where orders may be split. Its cost may count each order
once, count lateness by the clock, and hold any of the terms. Its line may have stops.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from functools import cached_property
from math import ceil, inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from blockshop.instances.orders import Clock
from blockshop.instances.stops import Stops
from blockshop.instances.ticks import NO_DEADLINE
from blockshop.problem.appending import TERMS
from blockshop.problem.lot_tables import (
    DUE,
    END_BATCH,
    FIRST_BATCH,
    LATEST_RELEASE,
    LOT_COLUMNS,
    ORDER,
    TARDINESS_WEIGHT,
    WEIGHT_COLUMNS,
    LotTables,
)
from blockshop.problem.objective import (
    CHANGEOVER_COST_TERM,
    CHANGEOVER_TIME_TERM,
    LATE_TERM,
    MAKESPAN_TERM,
    TARDINESS_TERM,
    Term,
)
from blockshop.problem.problem import LARGEST_COST, Problem
from blockshop.problem.slots import slots_of
from blockshop.problem.stop_tables import stop_tables
from blockshop.problem.tables import Tables
from blockshop.support.errors import InputError

Integers = NDArray[np.int64]

_SPARE_PLACES = 3
NO_CLOCK = Clock(1, Fraction(1), np.zeros(0, np.int64), np.zeros(1, np.int64), np.zeros(0, np.int64))


class Stopped(NamedTuple):
    """What the kernels need on a line with stops. `LotProblem.pieces` is then only a relaxation, for bounds."""

    stops: Stops
    pieces: Problem  # with their releases and the first head in ticks of the clock
    horizon: int


@dataclass(frozen=True, eq=False, kw_only=True)
class LotProblem(Problem):
    """The fields of `Problem` sum each lot up, and serve only rules of thumb. Costs follow from those below."""

    pieces: Problem  # the makespan of the single pieces
    piece_rows: Integers  # the pieces, batch by batch
    batch_bounds: Integers  # [batch]: where it begins among those. One more entry has their number
    lots: Integers  # [lot, column], with the orders' own weights in the columns of weights
    factors: dict[Term, int]  # what a tick of each term costs
    clock: Clock
    frozen_values: dict[Term, int]  # of the terms, as far as the frozen pieces settle them
    beyond: frozenset[str]  # what sets it apart, by the names that refusals use
    stopped: Stopped | None = None

    @property
    def is_makespan(self) -> bool:
        return False

    @cached_property
    def features(self) -> frozenset[str]:
        return self.pieces.features | self.beyond

    @cached_property
    def horizon(self) -> int:
        return self.stopped.horizon if self.stopped else self.pieces.horizon

    @cached_property
    def largest_cost(self) -> int:
        return sum(factor * self.largest_value(term) for term, factor in self.factors.items())

    def largest_value(self, term: Term) -> int:
        """In the term's own ticks."""
        if term == MAKESPAN_TERM:
            return self.horizon
        frozen = self.frozen_values.get(term, 0)
        if not term.uses_weights:
            return frozen + self.pieces.n * int(self.changes_of(term).max())
        longest = 1 if term == LATE_TERM else self.horizon
        if term == TARDINESS_TERM:
            longest = (
                self.clock.scale * self.horizon + int(self.clock.closed[-1]) - min(0, int(self.lots[:, DUE].min()))
            )
        return frozen + sum(self.lots[:, WEIGHT_COLUMNS[term]].tolist()) * longest

    def changes_of(self, term: Term) -> Integers:
        """The time or the money of a change, on all stations together, by the family before and the one after."""
        count = self.line.family_count or 1
        if term == CHANGEOVER_COST_TERM:
            costs = self.line.changeover_costs  # which only other lines may have
            return np.zeros((count, count), np.int64) if costs is None else costs
        return sum(self.setups.values(), np.zeros((count, count), np.int64))

    def check_limits(self) -> None:
        if max(self.largest_cost, self.clock.scale * self.horizon) >= LARGEST_COST:
            raise InputError(
                f"The {self.objective.name} could pass 64 bits. Use a coarser unit of time, or simpler weights."
            )

    def with_less_room(self) -> "LotProblem":
        """A stand-in for a roomy line, which is far quicker to evaluate. Its sequences cost no less, but for the past.

        Each station keeps room enough not to become the bottleneck, and each limited buffer a few places.
        """
        pieces, line = self._timed_pieces, self.line
        capacities = [station.capacity for station in line.stations]
        pace = max(float((pieces.times.mean(axis=0) / capacities).max()), 1.0)
        for machine, station in enumerate(line.stations):
            capacity = min(station.capacity, ceil(pieces.times[:, machine].max() / pace) + _SPARE_PLACES)
            buffer = station.buffer if station.buffer == inf else min(station.buffer, _SPARE_PLACES)
            line = line.with_station(machine, capacity=capacity, buffer=buffer)
        slots = slots_of(line, pieces.n, has_releases=pieces.releases is not None, has_stops=bool(self.stopped))
        own_slots = self.slots.of_machines[np.maximum.accumulate(slots.machines.clip(min=0))]

        def narrowed(wide: Any) -> Any:
            return replace(
                wide, line=line, slots=slots, past=wide.past and replace(wide.past, head=wide.past.head[own_slots])
            )

        stopped = self.stopped and self.stopped._replace(pieces=narrowed(pieces))
        return replace(narrowed(self), pieces=narrowed(self.pieces), stopped=stopped)

    @property
    def _timed_pieces(self) -> Problem:
        return self.stopped.pieces if self.stopped else self.pieces

    def usual_tie_cost(self) -> float:
        """After `with_ties_broken`: about what one more changeover costs, or else one more lot's time."""
        for term in (CHANGEOVER_TIME_TERM, CHANGEOVER_COST_TERM):
            if term in self.factors and self.changes_of(term).any():
                return self.factors[term] * float(self.changes_of(term).mean())
        return float(self.times.mean()) + 1

    def kinds(self) -> list[tuple[int, bytes]]:
        """[lot]: the same for lots that can change places at no cost, as the equal pieces of a split order can."""
        tables = self.lot_tables
        batches = np.column_stack([tables.times[: tables.nothing], tables.families[: tables.nothing], tables.counts])
        return [(order, batches[first:end].tobytes()) for first, end, order in self.lots[:, : ORDER + 1].tolist()]

    def of_jobs(self, jobs: Integers) -> "LotProblem":
        some = super().of_jobs(jobs)
        assert isinstance(some, LotProblem)
        return replace(some, lots=self.lots[jobs])

    @cached_property
    def piece_ranges(self) -> Integers:
        """[lot]: from where to where `piece_rows` has its pieces."""
        return self.batch_bounds[self.lots[:, [FIRST_BATCH, END_BATCH]]]

    def pieces_of(self, sequence: Any) -> Integers:
        """From a sequence of lots to one of pieces."""
        return np.concatenate([self.piece_rows[first:end] for first, end in self.piece_ranges[sequence].tolist()])

    def jobs_of(self, pieces: Any) -> NDArray[np.int32]:
        """From a sequence of pieces to one of lots. Each lot takes the place of its first piece."""
        lots = np.empty(self.pieces.n, np.int32)
        lots[self.piece_rows] = np.arange(self.n).repeat(np.diff(self.piece_ranges).ravel())
        return np.array(list(dict.fromkeys(lots[pieces].tolist())), np.int32)

    def tables(self, dtype: DTypeLike = np.int64) -> Tables:
        raise AssertionError("The general kernels cannot serve lots.")

    @cached_property
    def lot_tables(self) -> LotTables:
        batches = self._timed_pieces.of_jobs(self.piece_rows[self.batch_bounds[:-1]])
        tables, m = batches.tables(), len(self.slots)
        changes = [
            (term, self.factors[term]) for term in (CHANGEOVER_TIME_TERM, CHANGEOVER_COST_TERM) if term in self.factors
        ]
        count = (self.line.family_count or 0) + 1 if self.setups or changes else 1
        families = np.full(batches.n + 2, count - 1)
        change_costs = np.zeros((count, count), np.int64)
        if count > 1:
            families[: batches.n] = batches.families
            families[tables.start] = count - 1 if self.first_family is None else self.first_family
            for term, factor in changes:
                change_costs[:-1, :-1] += factor * self.changes_of(term)
        columns = np.arange(m) if tables.setup_columns is None else tables.setup_columns
        lots = self.lots.copy()
        for term, column in WEIGHT_COLUMNS.items():
            lots[:, column] *= self.factors.get(term, 0)
        lot_tables = LotTables(
            m,
            links=self.slots.links,
            waits=tables.waits,
            setup_columns=columns if self.setups else np.zeros(m, np.int64),
            start=tables.start,
            nothing=tables.end,
            times=tables.jobs,
            terms=tables.jobs[:, m : m + TERMS].copy(),
            counts=np.diff(self.batch_bounds),
            families=families,
            family_count=count,
            setups=tables.setups if self.setups else np.zeros((count**2, 1), np.int64),
            change_costs=change_costs.ravel(),
            lots=lots,
            is_split=int(len(np.unique(lots[:, ORDER])) < self.n),
            clock_scale=self.clock.scale,
            stops=np.append(self.clock.stops, NO_DEADLINE),
            closed=self.clock.closed,
            first_head=tables.first_head,
            first_cost=sum(factor * self.frozen_values.get(term, 0) for term, factor in self.factors.items()),
            makespan_weight=self.factors.get(MAKESPAN_TERM, 0),
        )
        return self._by_the_clock(lot_tables, self.stopped.stops) if self.stopped else lot_tables

    def _by_the_clock(self, tables: LotTables, stops: Stops) -> LotTables:
        closes, opens = np.array(stops.closed.periods, np.int64).reshape(-1, 2).T
        paused = np.append(0, np.cumsum(opens - closes))
        releases = tables.lots[:, LATEST_RELEASE]
        releases[:] = np.maximum(list(map(stops.closed.finish_at, releases.tolist())), stops.last)
        return tables._replace(
            stops=np.append(closes, NO_DEADLINE),
            closed=-paused if self.clock is NO_CLOCK else np.zeros_like(paused),
            paused=paused,
            **stop_tables(stops, self.slots)._asdict(),
        )


def with_ties_broken(lines: Sequence[LotProblem]) -> list[LotProblem]:
    """The same lots on each line, where less changeover decides between equal costs, and then the shorter makespan.

    A term that would pass 64 bits is left out.
    """
    terms = [MAKESPAN_TERM]
    if any(line.setups for line in lines):
        terms.insert(0, CHANGEOVER_TIME_TERM)
    elif any(line.line.changeover_costs is not None for line in lines):
        terms.insert(0, CHANGEOVER_COST_TERM)
    problems = list(lines)
    for term in terms:
        scale = sum(line.largest_value(term) for line in lines) + 1
        largest_cost = sum(problem.largest_cost for problem in problems)
        if lines[0].factors.keys() != {term} and (largest_cost + 1) * scale < LARGEST_COST:
            factors = {other: scale * factor for other, factor in problems[0].factors.items()}
            factors[term] = factors.get(term, 0) + 1
            problems = [replace(problem, factors=factors) for problem in problems]
    return problems


def as_lots(problem: Problem) -> LotProblem:
    """Any problem with the same jobs and costs, so that it can share a kernel with problems of lots."""
    if isinstance(problem, LotProblem):
        return problem
    jobs = np.arange(problem.n)
    lots = np.zeros((problem.n, LOT_COLUMNS), np.int64)
    lots[:, FIRST_BATCH] = lots[:, ORDER] = jobs
    lots[:, END_BATCH] = jobs + 1
    for column, values in (
        (LATEST_RELEASE, problem.releases),
        (TARDINESS_WEIGHT, problem.weights),
        (DUE, problem.origins),
    ):
        lots[:, column] = 0 if values is None else values
    return LotProblem(
        **{field.name: getattr(problem, field.name) for field in fields(problem)},
        pieces=problem,
        piece_rows=jobs,
        batch_bounds=np.arange(problem.n + 1),
        lots=lots,
        factors={TARDINESS_TERM: 1, MAKESPAN_TERM: problem.makespan_weight},
        clock=NO_CLOCK,
        frozen_values={TARDINESS_TERM: problem.past.cost if problem.past else 0},
        beyond=frozenset(),
    )
