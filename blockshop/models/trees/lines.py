"""The optimum of a few jobs on several lines: the best sequence of each subset on each line, then the best partition.

Sequences are enumerated depth first, and one that alone costs as much as a limit is not extended. That is the best cost
so far, or for the makespan a threshold that rises from pass to pass. Among sequences and among partitions the least
*sum* wins, which is the cost without the makespan, and then the least makespan. Where both count, each further pass
asks for a shorter makespan, until no partition is left.
"""

from math import ceil, inf, perm
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from blockshop.cpu.lots.tracking import TrackedLots, empty_tracked, makespan_of, track
from blockshop.problem.lines import LinesProblem
from blockshop.problem.lot_tables import Integers
from blockshop.problem.lots import LotProblem
from blockshop.rules.requests import UNKNOWN
from blockshop.search.task import Incumbent
from blockshop.support.compiler import compiled, inlined
from blockshop.support.packing import packed

MOST_JOBS = 16
_NODE = 100  # sequences, which take about as long as a node of the other trees
_SLICE = 1000  # nodes
_RISE = 25  # from pass to pass, the limit on a makespan rises by one part in so many
_FEW_SEQUENCES = 20_000_000

SUM, MAKESPAN = range(2)  # the columns of a table of costs


class Enumeration(NamedTuple):
    """The sequences of one line. A set has a bit for each job."""

    tracked: TrackedLots
    allowed: int  # a set
    most_makespan: int
    sequence: NDArray[np.int32]  # the next to try. Its last entry is the job to try there, or a lower one
    place: Integers  # its length, or 0 once all are tried, and the set of its jobs but the last
    costs: Integers  # [set, column], or UNKNOWN
    sequences: NDArray[np.int8]  # [set, position]


def is_small(problem: LinesProblem) -> bool:
    """Whether the search takes about a second at most. For the makespan, no line gets far more jobs than another."""
    jobs = problem.first_seam
    longest = ceil(jobs / len(problem.parts)) if problem.is_makespan else jobs
    return jobs <= MOST_JOBS and len(set(problem.parts)) * perm(jobs, longest) <= _FEW_SEQUENCES


def branch_on_lines(best: Incumbent, nodes: float = inf) -> int:
    """Search until the best sequence is proved optimal, the run is over, or the nodes are used. Returns those used."""
    problem = best.task.problem
    assert isinstance(problem, LinesProblem)
    lines = problem.in_lots()
    used = 0
    most_makespan = UNKNOWN
    while not best.over():
        limit = min(best.cost, best.lower_bound + 1 + best.lower_bound // _RISE) if problem.is_makespan else best.cost
        tables = {}
        for line in dict.fromkeys(lines):
            allowed = problem.allowed[[other is line for other in lines]].any(axis=0)
            tables[line] = search = _enumeration(line, _set_of(allowed), most_makespan)
            while search.place[0]:
                if used >= nodes or best.over():
                    return used
                used += ceil(enumerate_sequences(search, limit, _NODE * int(min(_SLICE, nodes - used))) / _NODE)
        sets, (least_sum, makespan) = _best_partition(problem, [tables[line] for line in lines])
        if least_sum < UNKNOWN:
            sequences = (tables[line].sequences[own, : own.bit_count()] for line, own in zip(lines, sets, strict=True))
            best.offer(problem.joined(sequences))
        if least_sum >= best.cost or problem.is_makespan:
            best.prove(min(limit, best.cost))
        else:
            most_makespan = min(makespan - 1, (best.cost - 1 - least_sum) // max(problem.makespan_weight, 1))
    return used


def _enumeration(line: LotProblem, allowed: int, most_makespan: int) -> Enumeration:
    costs = np.full((2**line.n, 2), UNKNOWN)
    sequences = np.zeros((2**line.n, line.n), np.int8)
    place = np.array([1, 0])
    return packed(
        Enumeration(
            empty_tracked(line), allowed, most_makespan, np.zeros(line.n + 1, np.int32), place, costs, sequences
        )
    )


def _best_partition(problem: LinesProblem, lines: list[Enumeration]) -> tuple[list[int], list[int]]:
    """The set of each line, and the costs, which are UNKNOWN if there is no partition."""
    sets = np.arange(2**problem.first_seam)
    orders = [_set_of(problem.orders == order) for order in np.unique(problem.orders)]
    has_whole_orders = np.all([np.isin(sets & order, (0, order)) for order in orders], axis=0)
    so_far = np.full((len(sets), 2), UNKNOWN)
    so_far[0] = 0
    choices = np.zeros((len(lines), len(sets)), np.int64)
    for line, allowed, frozen_end, chosen in zip(lines, problem.allowed, problem.frozen_ends, choices, strict=True):
        own = np.where((has_whole_orders & (sets & ~_set_of(allowed) == 0))[:, None], line.costs, UNKNOWN)
        own[0] = (line.tracked.tables.first_cost, frozen_end) if frozen_end <= line.most_makespan else UNKNOWN
        so_far, before = np.full_like(so_far, UNKNOWN), so_far
        add_line(before, own, so_far, chosen)
    partition: list[int] = []
    rest = len(sets) - 1
    for chosen in choices[::-1]:
        partition.insert(0, int(chosen[rest]))
        rest -= partition[0]
    return partition, so_far[-1].tolist()


def _set_of(has_job: ArrayLike) -> int:
    return sum(1 << job for job in np.flatnonzero(has_job).tolist())


@compiled
def enumerate_sequences(search: Enumeration, limit: int, count: int) -> int:
    """Try up to so many more sequences, and keep those that cost less than the limit. Returns how many were tried."""
    sequence, n = search.sequence, search.sequences.shape[1]
    length, ahead = search.place[0], search.place[1]
    tried = 0
    while length and tried < count:
        job = sequence[length - 1]
        if job == n:
            length -= 1
            if length:
                ahead -= 1 << sequence[length - 1]
                sequence[length - 1] += 1
            continue
        if (search.allowed & ~ahead) >> job & 1:
            tried += 1
            cost = track(search.tracked, sequence, length)
            makespan = makespan_of(search.tracked)
            if cost < limit and makespan <= search.most_makespan:
                ahead += 1 << job
                if _keep(search.costs, ahead, cost - search.tracked.tables.makespan_weight * makespan, makespan):
                    for position in range(length):
                        search.sequences[ahead, position] = sequence[position]
                sequence[length] = 0
                length += 1
                continue
        sequence[length - 1] += 1
    search.place[0], search.place[1] = length, ahead
    return tried


@compiled
def add_line(before: Integers, own: Integers, after: Integers, chosen: Integers) -> None:
    """From the best costs of each set on some lines, and on one more, to those on all. `chosen` gets its part."""
    for mine in range(len(own)):
        if own[mine, SUM] < UNKNOWN:
            others = len(own) - 1 - mine
            theirs = others
            while theirs >= 0:
                if before[theirs, SUM] < UNKNOWN:
                    makespan = max(before[theirs, MAKESPAN], own[mine, MAKESPAN])
                    if _keep(after, mine + theirs, before[theirs, SUM] + own[mine, SUM], makespan):
                        chosen[mine + theirs] = mine
                theirs = (theirs - 1) & others if theirs else -1


@inlined
def _keep(costs: Integers, jobs: int, total: int, makespan: int) -> bool:
    """Note the costs of a set, if they are its best so far."""
    is_better = total < costs[jobs, SUM] or (total == costs[jobs, SUM] and makespan < costs[jobs, MAKESPAN])
    if is_better:
        costs[jobs, SUM], costs[jobs, MAKESPAN] = total, makespan
    return is_better
