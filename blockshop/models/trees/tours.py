"""The tree for many jobs: sequences grow from both ends, under a surrogate assignment bound.

When job j follows job i, it leaves machine k at least max(p[j,k], p[i,k+1]) later. Let a depot stand for all placed
jobs: the arc from it to j is when j would leave k if it came next, and the arc from i to it is how long is left after
that if i came last. The makespan is at least the length of the sequence's tour for every k < m, and so at least any
mean of these lengths, in which each machine has a share. That mean is relaxed to an assignment problem. The machines
on which the assignment is longest gain a larger share, by exponentiated gradient ascent. Shares are whole numbers, so
nothing is lost to rounding.
"""

from functools import partial
from math import exp, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.models.trees.hungarian import Assignment, assign, empty_assignment, reduced_cost
from blockshop.models.trees.stack import FINISHED, NO_FIND, UNEXPANDED, Explorer, Stack, claim, identical_to_previous
from blockshop.problem.problem import Problem
from blockshop.problem.recurrence import step
from blockshop.search.task import Incumbent
from blockshop.support.budget import Budget
from blockshop.support.compiler import compiled, inlined, subroutine
from blockshop.support.packing import packed

Integers = NDArray[np.int64]

MAX_JOBS = 1000
FRONT, BACK = 0, 1
_RESOLUTION = 1024  # about the sum of the shares
_MAX_HORIZON = 2**48  # so that lengths times shares, and their duals, fit int64
_NEVER = 2**62  # the bound of a child that is not to be visited
_ROOT_ROUNDS = 150
_ROUNDS = 2  # at any other node
_RATE = 0.5  # how far a round moves the shares; at the root it falls with the square root of the round
_LEAST_LOGIT = -8.0  # counted from the largest; any lower, and a share would be slow to recover


class Nodes(NamedTuple):
    """The node at each depth of the stack."""

    ends: Integers  # [depth, end, machine]: the head of the jobs at the front, and the tail of those at the back
    logits: NDArray[np.float64]  # [depth, machine]: the logarithms of the shares
    duals: Integers  # [depth, job]: of the assignment's columns
    bounds: Integers  # [depth, branch]: of the children that are yet to be visited


class Children(NamedTuple):
    """Of the node at hand. Its unplaced jobs are numbered anew, from 0."""

    jobs: Integers
    times: Integers  # [machine, child]
    ends: Integers  # [end, machine, child]: the head or the tail once the child is placed at that end
    bounds: Integers  # [end, child]


class TourWorkspace(NamedTuple):
    """One thread's room to search the tree."""

    times: Integers
    is_identical: NDArray[np.bool_]  # whether a job has the same times as the job before it
    spread: float  # of the times
    is_placed: NDArray[np.bool_]
    nodes: Nodes
    children: Children
    scaled_times: Integers  # the children's times on one machine, times its share
    assignment: Assignment


class TourTree:
    """For the makespan of a plain blocking line, with at least two jobs and two machines."""

    shared_depth = 2

    def __init__(self, problem: Problem) -> None:
        n, m = problem.n, problem.m
        self.jobs = np.lexsort(problem.times.T)
        self.slice_nodes = max(1, 10**7 // (n * n * (n + m)))
        self.root_bound = 0
        self._times = problem.times[self.jobs]
        self._root_logits = np.zeros(m - 1)
        self._root_duals = np.zeros(n, np.int64)

    @staticmethod
    def fits(problem: Problem, budget: Budget) -> bool:
        """Whether the numbers fit, and the time left holds a round, which cannot be interrupted."""
        n, m = problem.n, problem.m
        round_seconds = 5e-10 * n * n * (n + m)
        return n <= MAX_JOBS and problem.horizon < _MAX_HORIZON and round_seconds < budget.remaining()

    def bound_root(self, best: Incumbent, threads: int, nodes: float) -> int:
        """Find good shares for the root. Each round counts as a node."""
        problem = best.task.problem
        work = self._workspace()
        rounds = 0
        while rounds < min(nodes, _ROOT_ROUNDS) and not best.over() and self.fits(problem, best.task.budget):
            logits = work.nodes.logits[0].copy()
            rounds += 1
            bound = bound_node(work, 0, problem.horizon + 1, 1, _RATE / sqrt(rounds))
            if bound >= self.root_bound:
                self.root_bound = bound
                self._root_logits = logits
                self._root_duals = work.nodes.duals[0].copy()
                best.prove(bound)
        return rounds

    def explorer(self) -> Explorer:
        return partial(explore, self._workspace())

    def _workspace(self) -> TourWorkspace:
        n, m = self._times.shape

        def integers(*shape: int) -> Integers:
            return np.zeros(shape, np.int64)

        nodes = Nodes(integers(n, 2, m), np.zeros((n, m - 1)), integers(n, n), integers(n, 2 * n))
        nodes.logits[0] = self._root_logits
        nodes.duals[0] = self._root_duals
        work = TourWorkspace(
            self._times,
            is_identical=identical_to_previous(self._times),
            spread=max(1.0, float(self._times.std(axis=0).mean())),
            is_placed=np.zeros(n, np.bool_),
            nodes=nodes,
            children=Children(integers(n), integers(m, n), integers(2, m, n), integers(2, n)),
            scaled_times=integers(n),
            assignment=empty_assignment(n + 1),
        )
        return packed(work)


@compiled
def explore(work: TourWorkspace, stack: Stack, cutoff: int, nodes: int) -> tuple[int, int]:
    """Go on depth first, the child of the least bound first."""
    n = len(stack.branches)
    depth = stack.depth[0]
    used = 0
    while used < nodes and depth != FINISHED:
        if stack.branches[depth] == UNEXPANDED:
            bound_node(work, depth, cutoff, _ROUNDS, _RATE)
            choose_end(work, depth, cutoff)
            used += 1
        else:
            work.is_placed[stack.branches[depth] % n] = False
        bounds = work.nodes.bounds[depth]
        chosen = 0
        for other in range(2 * n):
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
            descend(work, depth, chosen // n, chosen % n)
            depth += 1
    stack.depth[0] = depth
    return used, NO_FIND


@compiled
def bound_node(work: TourWorkspace, depth: int, cutoff: int, rounds: int, rate: float) -> int:
    """Bound a node's children at both ends, moving its shares by `rate` after each round. Returns its own bound."""
    children = work.children
    assignment = work.assignment
    count = list_children(work, depth)
    depot = count
    bound = least_child(children, count)
    for _ in range(rounds):
        if count == 1 or bound >= cutoff:
            break
        scale = set_arc_costs(work, depth, count)
        forbid_arcs(work, count, cutoff, scale)
        inherit_duals(work, depth, count)
        total = assign(assignment, count + 1)
        for child in range(count):
            raise_bound(children, FRONT, child, total + reduced_cost(assignment, depot, child), scale)
            raise_bound(children, BACK, child, total + reduced_cost(assignment, child, depot), scale)
            work.nodes.duals[depth, children.jobs[child]] = assignment.column_duals[child] - assignment.column_duals[0]
        bound = least_child(children, count)
        shift_shares(work, depth, count, rate)
    return bound


@inlined
def raise_bound(children: Children, end: int, child: int, scaled_bound: int, scale: int) -> None:
    rounded_up = (scaled_bound + scale - 1) // scale
    children.bounds[end, child] = max(children.bounds[end, child], rounded_up)


@inlined
def least_child(children: Children, count: int) -> int:
    """Some job comes next, and some job comes last."""
    front = _NEVER
    back = _NEVER
    for child in range(count):
        front = min(front, children.bounds[FRONT, child])
        back = min(back, children.bounds[BACK, child])
    return max(front, back)


@inlined
def extend_end(times: Integers, job: int, end: int, before: Integers, after: Integers) -> None:
    """The head once a job is put behind the front, or the tail once it is put before the back."""
    m = len(before)
    k = 0 if end == FRONT else m - 1
    way = 1 if end == FRONT else -1
    moment = before[k]
    for _ in range(m - 1):
        moment = step(moment, times[job, k], before[k + way])
        after[k] = moment
        k += way
    after[k] = step(moment, times[job, k], moment)


@subroutine
def list_children(work: TourWorkspace, depth: int) -> int:
    """Place each unplaced job at either end, and bound that by the machines' loads. Returns how many there are."""
    n, m = work.times.shape
    children = work.children
    ends = work.nodes.ends[depth]
    count = 0
    for job in range(n):
        if not work.is_placed[job]:
            children.jobs[count] = job
            for k in range(m):
                children.times[k, count] = work.times[job, k]
            for end in range(2):
                extend_end(work.times, job, end, ends[end], children.ends[end, :, count])
                children.bounds[end, count] = 0
            count += 1
    for k in range(m):
        load = 0
        for child in range(count):
            load += children.times[k, child]
        for end in range(2):
            rest = load + ends[1 - end, k]
            for child in range(count):
                bound = children.ends[end, k, child] + rest - children.times[k, child]
                children.bounds[end, child] = max(children.bounds[end, child], bound)
    return count


@subroutine
def set_arc_costs(work: TourWorkspace, depth: int, count: int) -> int:
    """Sum each machine's arcs, times its share. Returns the sum of the shares."""
    children = work.children
    costs = work.assignment.costs
    logits = work.nodes.logits[depth]
    depot = count
    normaliser = 0.0
    for logit in logits:
        normaliser += exp(logit)
    for row in range(count + 1):
        for column in range(count + 1):
            costs[row, column] = 0
    scale = 0
    for k in range(len(logits)):
        share = int(_RESOLUTION * exp(logits[k]) / normaliser + 0.5)
        if share == 0:
            continue
        scale += share
        for child in range(count):
            work.scaled_times[child] = share * children.times[k, child]
            costs[depot, child] += share * children.ends[FRONT, k, child]
        for row in range(count):
            costs[row, depot] += share * children.ends[BACK, k + 1, row]
            blocked = share * children.times[k + 1, row]
            for column in range(count):
                costs[row, column] += max(work.scaled_times[column], blocked)
    return scale


@inlined
def forbid_arcs(work: TourWorkspace, count: int, cutoff: int, scale: int) -> None:
    """No job follows itself, and none comes next or last if that child is cut off."""
    costs = work.assignment.costs
    depot = count
    forbidden = scale * cutoff
    costs[depot, depot] = forbidden
    for child in range(count):
        costs[child, child] = forbidden
        if work.children.bounds[FRONT, child] >= cutoff:
            costs[depot, child] = forbidden
        if work.children.bounds[BACK, child] >= cutoff:
            costs[child, depot] = forbidden


@inlined
def inherit_duals(work: TourWorkspace, depth: int, count: int) -> None:
    """Start from the jobs' last duals. The depot gets the highest that draws no job to it."""
    costs = work.assignment.costs
    duals = work.assignment.column_duals
    depot = count
    for child in range(count):
        duals[child] = work.nodes.duals[depth, work.children.jobs[child]]
    depot_dual = _NEVER
    for row in range(count):
        cheapest = _NEVER
        for column in range(count):
            cheapest = min(cheapest, costs[row, column] - duals[column])
        depot_dual = min(depot_dual, costs[row, depot] - cheapest)
    duals[depot] = depot_dual


@subroutine
def shift_shares(work: TourWorkspace, depth: int, count: int, rate: float) -> None:
    """Give more to the machines on which the assignment is longest."""
    children = work.children
    successors = work.assignment.column_of
    logits = work.nodes.logits[depth]
    depot = count
    if successors[depot] == depot:
        return
    largest = -np.inf
    for k in range(len(logits)):
        length = children.ends[FRONT, k, successors[depot]]
        for child in range(count):
            if successors[child] == depot:
                length += children.ends[BACK, k + 1, child]
            else:
                length += max(children.times[k, successors[child]], children.times[k + 1, child])
        logits[k] += rate * length / (work.spread * sqrt(count))
        largest = max(largest, logits[k])
    for k in range(len(logits)):
        logits[k] = max(logits[k] - largest, _LEAST_LOGIT)


@subroutine
def choose_end(work: TourWorkspace, depth: int, cutoff: int) -> None:
    """Keep the children of the end at which they are closest to being cut off. Of identical jobs, keep only one."""
    n = len(work.is_placed)
    children = work.children
    bounds = work.nodes.bounds[depth]
    front_slack = 0
    back_slack = 0
    for child in range(n - depth):
        front_slack += max(0, cutoff - children.bounds[FRONT, child])
        back_slack += max(0, cutoff - children.bounds[BACK, child])
    end = BACK if back_slack < front_slack else FRONT
    for branch in range(2 * n):
        bounds[branch] = _NEVER
    for child in range(n - depth):
        job = children.jobs[child]
        if not work.is_identical[job] or work.is_placed[job - 1]:
            bounds[end * n + job] = children.bounds[end, child]


@subroutine
def descend(work: TourWorkspace, depth: int, end: int, job: int) -> None:
    """Make a child the node at the next depth. It starts from its parent's shares and duals."""
    n, m = work.times.shape
    nodes = work.nodes
    work.is_placed[job] = True
    extend_end(work.times, job, end, nodes.ends[depth, end], nodes.ends[depth + 1, end])
    for k in range(m):
        nodes.ends[depth + 1, 1 - end, k] = nodes.ends[depth, 1 - end, k]
    for k in range(m - 1):
        nodes.logits[depth + 1, k] = nodes.logits[depth, k]
    for other in range(n):
        nodes.duals[depth + 1, other] = nodes.duals[depth, other]
