"""The tree for any objective on any line: sequences grow from the front, and dominated prefixes are cut off.

A prefix has its exact cost and head. The unplaced jobs are bounded on the single machines of
`relaxations/one_machine.py`, each of which is free from a moment that the head tells.
"""

from functools import partial
from math import ceil, inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.general.appending import append_behind
from blockshop.cpu.simd import lowest_bit
from blockshop.models.instant import prove_by_assignment
from blockshop.models.relaxations.costs import makespan_bounds, rounding_margin, smith_order, weights_and_origins
from blockshop.models.relaxations.one_machine import Machines, station_machines
from blockshop.models.relaxations.stations import Floats, Stations
from blockshop.models.trees.dominance import Label, Visited, empty_visited, is_dominated, remember
from blockshop.models.trees.stack import (
    FINISHED,
    NO_FIND,
    UNEXPANDED,
    Explorer,
    Stack,
    as_set,
    claim,
    identical_to_previous,
)
from blockshop.problem.appending import WEIGHT
from blockshop.problem.problem import Problem
from blockshop.problem.tables import Tables
from blockshop.search.task import Incumbent
from blockshop.support.compiler import compiled, inlined, subroutine
from blockshop.support.packing import packed

Integers = NDArray[np.int64]

MAX_JOBS = 62  # a set is a bit mask
_NEVER = 2**63 - 1  # the bound of a child that is not to be visited
_MOST_MACHINES = 24


class Relaxations(NamedTuple):
    """The single machines, the busiest first. The arrays are indexed `[machine, job]` or `[machine, rank]`."""

    slot_shares: Floats  # [machine, slot]
    offsets: Floats
    releases: Floats
    times: Floats
    deliveries: Floats
    due: Floats  # each job's origin, less its delivery
    weights: Floats  # [job]
    by_release: Integers  # the latest first
    by_smith: Integers
    by_time: Integers
    by_due: Integers
    needs_pairing: int  # whether a job can be early, so that Smith's rule alone would be weak
    margin: float  # against rounding


class PrefixWorkspace(NamedTuple):
    """One thread's room to search the tree."""

    tables: Tables
    relaxations: Relaxations
    jobs: Integers  # the line's number for each branch
    identical: int  # the set of branches whose job is the same in everything as that of the branch before
    visited: Visited
    heads: Integers  # [depth, branch, slot]: of the children of the node at that depth
    costs: Integers  # [depth, branch]: likewise
    bounds: Integers  # [depth, branch]: of those that are yet to be visited
    unplaced: Integers  # [depth]: a set of branches


class PrefixTree:
    shared_depth = 2

    def __init__(self, problem: Problem, megabytes: float) -> None:
        """Each thread's table of visited prefixes may take `megabytes`."""
        self._problem = problem
        self._megabytes = megabytes
        self._tables = _widest_tables(problem)
        self._stations = Stations(problem)
        self._machines = station_machines(self._stations)
        descriptions = np.column_stack([self._tables.jobs, self._tables.families])[: problem.n]
        self.jobs = np.lexsort(descriptions.T)
        self._identical = as_set(identical_to_previous(descriptions[self.jobs]))
        self.slice_nodes = max(1, 10**6 // (problem.n * (problem.n + self._tables.m) * min(problem.m, _MOST_MACHINES)))

    def bound_root(self, best: Incumbent, threads: int, nodes: float) -> int:
        """Add the machine of the assignment relaxation. This counts for no node."""
        machine = prove_by_assignment(best, best.task.budget, rounds=self._problem.n // 2)
        if machine is not None:
            self._machines = self._machines.joined(machine)
        return 0

    def explorer(self) -> Explorer:
        n = self._problem.n
        work = PrefixWorkspace(
            self._tables,
            _relaxations(self._stations, self._machines, self.jobs),
            jobs=self.jobs,
            identical=self._identical,
            visited=empty_visited(n, self._tables.m, self._megabytes),
            heads=np.zeros((n, n, len(self._tables.first_head)), np.int64),
            costs=np.zeros((n, n), np.int64),
            bounds=np.zeros((n, n), np.int64),
            unplaced=np.full(n, 2**n - 1),
        )
        return partial(explore, packed(work))


def _widest_tables(problem: Problem) -> Tables:
    """With 64 bits, setups and links whether or not it needs them, so that one kernel serves every problem."""
    tables = problem.tables()
    if tables.setups is None:
        tables = tables._replace(setups=np.zeros((1, tables.m), np.int64))
    columns = np.arange(tables.m) if tables.setup_columns is None else tables.setup_columns
    return tables._replace(setup_columns=columns, links=problem.slots.links, mirrored_links=None)


def _relaxations(stations: Stations, machines: Machines, jobs: NDArray[np.intp]) -> Relaxations:
    """With the jobs in the order of the branches."""
    problem = stations.problem
    busiest = machines.rows(np.argsort(-makespan_bounds(machines), kind="stable")[:_MOST_MACHINES])
    weights, origins = weights_and_origins(problem)
    releases, times, deliveries, offsets, due = (
        values.take(jobs, axis=1)
        for values in (
            busiest.releases,
            busiest.times,
            busiest.deliveries,
            busiest.offsets,
            origins - busiest.deliveries,
        )
    )
    return Relaxations(
        slot_shares=stations.shares_of_slots(busiest.shares),
        offsets=offsets,
        releases=releases,
        times=times,
        deliveries=deliveries,
        due=due,
        weights=weights[jobs],
        by_release=np.argsort(-releases, kind="stable"),
        by_smith=smith_order(times, weights[jobs]),
        by_time=np.argsort(times, kind="stable"),
        by_due=np.argsort(due, kind="stable"),
        needs_pairing=int((origins > stations.earliest_completions).any()),
        margin=rounding_margin(problem),
    )


@compiled
def explore(work: PrefixWorkspace, stack: Stack, cutoff: int, nodes: int) -> tuple[int, int]:
    """Go on depth first, the child of the least bound first."""
    n = len(stack.branches)
    depth = stack.depth[0]
    used = 0
    while used < nodes and depth != FINISHED:
        if stack.branches[depth] == UNEXPANDED:
            expand(work, stack, depth, cutoff)
            used += 1
        bounds = work.bounds[depth]
        chosen = 0
        for other in range(n):
            chosen = other if bounds[other] < bounds[chosen] else chosen
        bound = bounds[chosen]
        bounds[chosen] = _NEVER
        if bound >= cutoff:
            stack.branches[depth] = UNEXPANDED
            depth -= 1
            continue
        stack.branches[depth] = chosen
        if depth == n - 1:
            stack.depth[0] = depth
            return used, bound
        if claim(stack, depth):
            work.unplaced[depth + 1] = work.unplaced[depth] ^ (1 << chosen)
            depth += 1
    stack.depth[0] = depth
    return used, NO_FIND


@inlined
def expand(work: PrefixWorkspace, stack: Stack, depth: int, cutoff: int) -> None:
    """Append each unplaced job to the prefix on the stack, and bound these children."""
    tables = work.tables
    unplaced = work.unplaced[depth]
    last_job = tables.start
    head = tables.first_head
    cost = tables.first_cost
    if depth:
        last = stack.branches[depth - 1]
        last_job = work.jobs[last]
        head = work.heads[depth - 1, last]
        cost = work.costs[depth - 1, last]
    weight_to_come = tables.makespan_weight
    for branch in range(len(work.jobs)):
        work.bounds[depth, branch] = _NEVER
        weight_to_come += (unplaced >> branch & 1) * tables.jobs[work.jobs[branch], tables.m + WEIGHT]

    children = unplaced & ~(work.identical & unplaced << 1)  # of identical jobs, only the first
    while children:
        branch = lowest_bit(children)
        children &= children - 1
        job = work.jobs[branch]
        new_head = work.heads[depth, branch]
        new_cost = cost + append_behind(tables, head, last_job, job, new_head)
        work.costs[depth, branch] = new_cost
        own_weight = tables.jobs[job, tables.m + WEIGHT]
        label = Label(unplaced ^ 1 << branch, tables.families[job], new_cost, new_head, weight_to_come - own_weight)
        is_own = depth >= stack.shared_depth  # higher up, another thread may be the one to search below it
        work.bounds[depth, branch] = bound_child(work, label, branch, cutoff, is_own)


@inlined
def bound_child(work: PrefixWorkspace, label: Label, last: int, cutoff: int, is_own: bool) -> int:
    tables = work.tables
    if label.unplaced == 0:
        return label.cost + tables.makespan_weight * label.head[tables.m - 1]
    if is_own and is_dominated(work.visited, label):
        return _NEVER
    bound = label.cost + bound_unplaced(work, label, last, cutoff - label.cost)
    if is_own and bound < cutoff:
        remember(work.visited, label)
    return bound


@subroutine
def bound_unplaced(work: PrefixWorkspace, label: Label, last: int, enough: int) -> int:
    """The least that the unplaced jobs and the makespan will cost. It stops at a bound of `enough`."""
    tables = work.tables
    relaxations = work.relaxations
    has_sum = label.weight_to_come > tables.makespan_weight
    makespan = 0.0
    total = 0.0
    bound = 0
    for machine in range(len(relaxations.times)):
        free = relaxations.offsets[machine, last]
        for slot in range(tables.m):
            free += relaxations.slot_shares[machine, slot] * label.head[slot]
        if tables.makespan_weight:
            makespan = max(makespan, makespan_bound(relaxations, machine, label.unplaced, free))
        if has_sum:
            total = max(total, smith_bound(relaxations, machine, label.unplaced, free))
        if has_sum and relaxations.needs_pairing:
            total = max(total, pairing_bound(relaxations, machine, label.unplaced, free))
        bound = ceil(total + tables.makespan_weight * makespan - relaxations.margin)
        if bound >= enough:
            break
    return max(bound, 0)


@inlined
def makespan_bound(relaxations: Relaxations, machine: int, unplaced: int, free: float) -> float:
    """The jobs from some release on need their times, and then the least of their deliveries."""
    work = 0.0
    delivery = inf
    bound = 0.0
    for job in relaxations.by_release[machine]:
        if unplaced >> job & 1:
            work += relaxations.times[machine, job]
            delivery = min(delivery, relaxations.deliveries[machine, job])
            bound = max(bound, max(free, relaxations.releases[machine, job]) + work + delivery)
    return bound


@inlined
def smith_bound(relaxations: Relaxations, machine: int, unplaced: int, free: float) -> float:
    """Tardiness is at least the lateness of any set of jobs, which is least in Smith's order.

    The set takes each job that would be late behind those taken so far.
    """
    moment = free
    total = 0.0
    for job in relaxations.by_smith[machine]:
        end = moment + relaxations.times[machine, job]
        lateness = end - relaxations.due[machine, job]
        if unplaced >> job & 1 and lateness > 0:
            total += relaxations.weights[job] * lateness
            moment = end
    return total


@inlined
def pairing_bound(relaxations: Relaxations, machine: int, unplaced: int, free: float) -> float:
    """Pair the earliest ends with the earliest due dates (Chu, 1992), and count each job at the least weight."""
    by_due = relaxations.by_due[machine]
    moment = free
    tardiness = 0.0
    least_weight = inf
    rank = 0
    for job in relaxations.by_time[machine]:
        if unplaced >> job & 1:
            while not unplaced >> by_due[rank] & 1:
                rank += 1
            moment += relaxations.times[machine, job]
            tardiness += max(0.0, moment - relaxations.due[machine, by_due[rank]])
            least_weight = min(least_weight, relaxations.weights[job])
            rank += 1
    return least_weight * tardiness
