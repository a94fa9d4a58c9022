"""The sequences of all lines, as a search changes them. A line is timed anew only once its costs are needed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from blockshop.cpu.general.appending import lane_type
from blockshop.cpu.lines.columns import empty_columns
from blockshop.cpu.lines.workspaces import Addresses, Jobs, Workspace, cheapest, record_at, shift_job, take_up
from blockshop.cpu.lots.tracking import empty_tracked
from blockshop.cpu.simd import at, put, row
from blockshop.problem.appending import NO_STATION
from blockshop.problem.line_offers import (
    END,
    NEW_END,
    NEW_SUM,
    NO_LINE,
    NO_OFFER,
    OFFER_COLUMNS,
    POSITION,
    SUM,
    Offers,
    cost_with,
)
from blockshop.problem.lines import LinesProblem
from blockshop.problem.lot_tables import LotTables
from blockshop.problem.lots import LotProblem
from blockshop.problem.problem import Integers
from blockshop.support.compiler import compiled, inlined, subroutine
from blockshop.support.packing import packed


class Plant(NamedTuple):
    like: Workspace  # one of the lines' workspaces, for its type
    addresses: Addresses  # [line]: of its own
    lines: int
    first_seam: int
    makespan_weight: int
    is_split: int
    orders: Integers  # [job]
    allowed: NDArray[np.int8]  # [line, job]
    frozen_ends: Integers  # [line]

    jobs: NDArray[np.int32]  # [line, position]
    lengths: Integers  # [line]
    is_stale: Integers  # [line]: whether its workspace has another sequence
    offers: Offers


def empty_plant(problem: LinesProblem) -> Plant:
    works = _workspaces(problem)
    count = len(works)
    return Plant(
        works[0],
        Addresses.of(works),
        count,
        problem.first_seam,
        problem.makespan_weight,
        int(problem.is_split),
        problem.orders.astype(np.int64),
        problem.allowed.astype(np.int8),
        np.array(problem.frozen_ends, np.int64),
        jobs=np.zeros((count, problem.first_seam + 1), np.int32),
        lengths=np.zeros(count, np.int64),
        is_stale=np.ones(count, np.int64),
        offers=np.zeros((count, OFFER_COLUMNS), np.int64),
    )


def _workspaces(problem: LinesProblem) -> list[Workspace]:
    """All must be of one type. That of lots serves any lines."""
    if has_vectors(problem):
        dtype = np.result_type(*map(lane_type, problem.parts))
        return [packed(empty_columns(part, dtype)) for part in problem.parts]
    works = [empty_tracked(part) for part in problem.in_lots()]
    if any(work.tables.waits is not None for work in works):
        works = [work._replace(tables=_with_waits(work.tables)) for work in works]
    return list(map(packed, works))


def _with_waits(tables: LotTables) -> LotTables:
    return tables._replace(waits=np.full(2 * tables.m, NO_STATION)) if tables.waits is None else tables


def has_vectors(problem: LinesProblem) -> bool:
    """Whether its jobs are single pieces, and the tables of all lines have the same fields."""
    if isinstance(problem.parts[0], LotProblem):
        return False
    return len({tuple(field is None for field in part.tables()) for part in problem.parts}) == 1


def placing_steps(problem: LinesProblem) -> int:
    """About the steps through one slot that it takes to place a job."""
    part = problem.parts[0]
    pieces = min(part.pieces.n // part.n, 50) if isinstance(part, LotProblem) else 1
    steps = problem.n * (len(part.slots) + 4) * pieces
    if not has_vectors(problem):
        return steps * (1 + problem.n // len(problem.parts))
    return steps if problem.is_makespan else steps * (1 + problem.n // len(problem.parts) // 16)


class LinesCosts:
    """The cost and the makespan of a sequence. It serves one thread at a time."""

    def __init__(self, problem: LinesProblem) -> None:
        self._plant = packed(empty_plant(problem))

    def __call__(self, sequence: ArrayLike) -> tuple[int, int]:
        return cost_of_lines(self._plant, np.array(sequence, np.int32))


@compiled
def cost_of_lines(plant: Plant, sequence: Jobs) -> tuple[int, int]:
    return take_apart(plant, sequence, len(sequence)), makespan_of(plant)


@subroutine
def take_apart(plant: Plant, sequence: Jobs, length: int) -> int:
    """Give each line its part of a sequence with seams, and return the cost."""
    for line in range(plant.lines):
        put(plant.lengths, line, 0)
    line = 0
    for position in range(length):
        job = at(sequence, position)
        if job >= plant.first_seam:
            line += 1
        else:
            put(row(plant.jobs, line), at(plant.lengths, line), job)
            put(plant.lengths, line, at(plant.lengths, line) + 1)
    for line in range(plant.lines):
        measure(plant, line)
    return whole_cost(plant)


@subroutine
def put_together(plant: Plant, sequence: Jobs) -> None:
    """The reverse."""
    position = 0
    for line in range(plant.lines):
        if line:
            put(sequence, position, plant.first_seam + line - 1)
            position += 1
        for index in range(at(plant.lengths, line)):
            put(sequence, position, at(row(plant.jobs, line), index))
            position += 1


@inlined
def workspace_of(plant: Plant, line: int) -> Workspace:
    return record_at(plant.like, at(plant.addresses, line))


@inlined
def makespan_of(plant: Plant) -> int:
    makespan = 0
    for line in range(plant.lines):
        makespan = max(makespan, at(row(plant.offers, line), END))
    return makespan


@inlined
def whole_cost(plant: Plant) -> int:
    return cost_with(plant.offers, plant.lines, plant.makespan_weight, NO_LINE)


@subroutine
def measure(plant: Plant, line: int) -> None:
    """Time a line, and note its sum and its end."""
    length = at(plant.lengths, line)
    total, end = take_up(workspace_of(plant, line), plant.jobs[line], length)
    put(row(plant.offers, line), SUM, total)
    put(row(plant.offers, line), END, end if length else at(plant.frozen_ends, line))
    put(plant.is_stale, line, False)


@subroutine
def ask_for_offer(plant: Plant, line: int, job: int, lowest: int, highest: int) -> None:
    """Among these positions, if the line may take the job."""
    offer = row(plant.offers, line)
    if not at(row(plant.allowed, line), job) or (plant.is_split and is_on_another_line(plant, line, job)):
        put(offer, POSITION, NO_OFFER)
        return
    if at(plant.is_stale, line):
        measure(plant, line)
    work = workspace_of(plant, line)
    position, total, end = cheapest(work, plant.jobs[line], at(plant.lengths, line), job, lowest, highest)
    put(offer, POSITION, position)
    put(offer, NEW_SUM, total)
    put(offer, NEW_END, end)


@inlined
def is_on_another_line(plant: Plant, line: int, job: int) -> bool:
    """Whether a piece of the job's order is."""
    for other in range(plant.lines):
        for position in range(0 if other == line else at(plant.lengths, other)):
            if at(plant.orders, at(row(plant.jobs, other), position)) == at(plant.orders, job):
                return True
    return False


@inlined
def take_offer(plant: Plant, line: int, job: int) -> None:
    offer = row(plant.offers, line)
    insert(plant, line, at(offer, POSITION), job)
    put(offer, SUM, at(offer, NEW_SUM))
    put(offer, END, at(offer, NEW_END))


@inlined
def insert(plant: Plant, line: int, position: int, job: int) -> None:
    """This and `remove` leave the line's sum and end as they were."""
    length = at(plant.lengths, line)
    put(row(plant.jobs, line), length, job)
    shift_job(plant.jobs[line], length, position)
    put(plant.lengths, line, length + 1)
    put(plant.is_stale, line, True)


@inlined
def remove(plant: Plant, line: int, position: int) -> int:
    length = at(plant.lengths, line) - 1
    shift_job(plant.jobs[line], position, length)
    put(plant.lengths, line, length)
    put(plant.is_stale, line, True)
    return at(row(plant.jobs, line), length)
