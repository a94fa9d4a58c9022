"""The paper's CP model, and one on a circuit, for CP-SAT. The numbers in brackets are the paper's equations.

Both take any objective and any line. They see the line as slots (`problem/slots.py`), which on a plain blocking line
are its machines. Each of several lines has that model for the jobs that it may make, and all of a job's constraints
hold only where it runs.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import chain, combinations, pairwise, permutations, product
from math import floor

import numpy as np
from numpy.typing import NDArray
from ortools.sat.python import cp_model

from blockshop.models.specification import Notify, Specification
from blockshop.problem.lines import LinesProblem
from blockshop.problem.no_wait import arc_lengths, is_tour
from blockshop.problem.problem import Problem
from blockshop.problem.recurrence import BLOCKING, BUFFERED, SHARED
from blockshop.problem.tables import Visit
from blockshop.support.budget import Budget
from blockshop.support.errors import InputError

Value = Callable[[cp_model.LinearExprT], int]  # of an expression in a solution
Literals = dict[tuple[int, int], cp_model.LiteralT]  # one for each pair of jobs
Presence = dict[int, list[cp_model.IntVar]]  # for each job that a line may make, the conditions under which it does

_EXACT_FLOATS = 2**53
_SAFE_TO_PRESOLVE = 2**31  # with larger numbers, the presolve of OR-Tools 9.15 can cut off the optimum


class ShopModel:
    """The model of each line, which of them makes each job, and the objective."""

    def __init__(self, specification: Specification) -> None:
        self.specification = specification
        self.model = cp_model.CpModel()
        self._orders: Literals = {}
        problem = specification.problem

        # Without a start any sequence serves to work out hints, which are then dropped.
        start = specification.start or problem.completed([], np.arange(problem.n)).tolist()
        presences: list[Presence] = [{job: [] for job in range(problem.n)}]
        if isinstance(problem, LinesProblem):
            start = _with_equal_lines_sorted(problem, start)
            presences = self._assign(problem, start)
        self._positions = np.argsort(start).tolist()
        lines = replace(specification, start=start).by_line
        formulation = FORMULATIONS[specification.model]
        self.lines = [formulation(self, line, presence) for line, presence in zip(lines, presences, strict=True)]
        self.makespan = self._makespan(max(line.end for line in lines))
        self._minimise()
        for line in self.lines:
            if line.jobs:
                line.constrain()
        if specification.start is None:
            self.model.clear_hints()

    def sequence(self, value: Value) -> list[int]:
        problem = self.specification.problem
        sequences = [line.sequence(value) for line in self.lines]
        return problem.joined(sequences).tolist() if isinstance(problem, LinesProblem) else sequences[0]

    def integer(self, hint: int, least: int = 0, most: int | None = None) -> cp_model.IntVar:
        variable = self.model.new_int_var(least, max(least, self.specification.horizon) if most is None else most, "")
        self.model.add_hint(variable, hint)
        return variable

    def boolean(self, hint: bool) -> cp_model.IntVar:
        variable = self.model.new_bool_var("")
        self.model.add_hint(variable, hint)
        return variable

    def is_ahead(self, first: int, second: int) -> cp_model.LiteralT:
        """Whether one job is somewhere ahead of a job with a higher number, if both are on one line."""
        if (first, second) not in self._orders:
            self._orders[first, second] = self.boolean(self._positions[first] < self._positions[second])
        return self._orders[first, second]

    def _assign(self, problem: LinesProblem, start: list[int]) -> list[Presence]:
        """Of equal lines, each has a job that comes earlier in `insertion_order` than all those of the next."""
        is_on = [
            {job: self.boolean(job in jobs) for job in np.flatnonzero(allowed).tolist()}
            for allowed, jobs in zip(problem.allowed, problem.split(start), strict=True)
        ]
        for job in range(problem.first_seam):
            self.model.add_exactly_one(line[job] for line in is_on if job in line)
        for lines in problem.equal_lines:
            jobs = [job for job in problem.insertion_order.tolist() if job in is_on[lines[0]]]
            for (first, second), (place, job) in product(pairwise(lines), enumerate(jobs)):
                self.model.add_bool_or([~is_on[second][job], *(is_on[first][other] for other in jobs[:place])])
        return [{job: [literal] for job, literal in line.items()} for line in is_on]

    def _makespan(self, hint: int) -> cp_model.IntVar:
        problem = self.specification.problem
        least = self.specification.lower_bound if problem.is_makespan else 0
        if not isinstance(problem, LinesProblem):
            makespan = self.integer(hint, least)
            self.model.add_max_equality(makespan, [moments[-1] for moments in self.lines[0].moments.values()])  # (9)
            return makespan
        makespan = self.integer(max(hint, *problem.frozen_ends), max(least, *problem.frozen_ends))
        for line in self.lines:
            for job in line.jobs:
                self.model.add(makespan >= line.moments[job][-1]).only_enforce_if(line.presence[job])
        return makespan

    def _minimise(self) -> None:
        specification = self.specification
        if specification.problem.is_makespan:
            self.model.minimize(self.makespan)
            return
        terms = []
        hint = frozen = sum(line.specification.tables.first_cost for line in self.lines)
        for job in range(len(specification.problem.times)):
            lines = [line for line in self.lines if job in line.presence]
            weight = lines[0].specification.weights[job]
            origin = max(line.specification.origins[job] for line in lines)  # each line has cut it to its horizon
            overrun_hint = max(0, *(line.hints[job].moments[-1] - origin for line in lines))
            overrun = self.integer(overrun_hint, most=specification.horizon - origin)
            for line in lines:
                self.model.add(overrun >= line.moments[job][-1] - origin).only_enforce_if(line.presence[job])
            terms.append(weight * overrun)
            hint += weight * overrun_hint
        most = hint if specification.start else specification.problem.largest_cost
        cost = self.integer(hint, specification.lower_bound, most)
        self.model.add(cost == sum(terms) + frozen)
        self.model.minimize(cost)


def _with_equal_lines_sorted(problem: LinesProblem, sequence: list[int]) -> list[int]:
    sequences = problem.split(sequence)
    ranks = np.argsort(problem.insertion_order)
    for lines in problem.equal_lines:
        ordered = sorted((sequences[line] for line in lines), key=lambda jobs: ranks[jobs].min(initial=problem.n))
        for line, jobs in zip(lines, ordered, strict=True):
            sequences[line] = jobs
    return problem.joined(sequences).tolist()


class LineModel:
    """The variables of each job that a line may make, which both formulations have.

    Attributes:
        moments: `[job][slot]`: when the job enters the slot. The last one is its completion.
        heads: `[job][slot]`: from when the slot is free for the job behind.
        depot: The number that stands for the frozen jobs, or for the start and the end of the sequence.
        setups: `[job or depot before, job after, slot]`.
        arcs: Whether one job directly follows another, if the formulation has a circuit.
    """

    def __init__(self, shop: ShopModel, specification: Specification, presence: Presence) -> None:
        self.shop = shop
        self.model = shop.model
        self.specification = specification
        self.presence = presence
        self.depot = specification.problem.n
        self.jobs = list(presence)
        self.links = specification.problem.slots.links.tolist()
        self.slots = range(len(self.links))
        self.times: list[list[int]] = specification.problem.slots.spread(specification.problem.times).tolist()
        self.setups = _setups_between_jobs(specification.problem)
        self.arcs: Literals = {}

        self.start = specification.start or []
        elsewhere = {job: [specification.releases[job]] * (len(self.slots) + 1) for job in self.jobs}
        self.hints = {job: Visit(moments, moments, 0) for job, moments in elsewhere.items()}
        self.hints |= zip(self.start, specification.tables.visits(self.start), strict=True)
        self.moments = {job: self._moments_of(job) for job in self.jobs}
        self.heads = {job: [self._head_of(job, slot) for slot in self.slots] for job in self.jobs}
        self._limit_waits()

    def constrain(self) -> None:
        raise NotImplementedError

    def sequence(self, value: Value) -> list[int]:
        return _tour(self.arcs, self.depot, value)

    @cached_property
    def is_used(self) -> cp_model.IntVar:
        """Of one of several lines."""
        is_used = self.shop.boolean(bool(self.start))
        self.model.add_max_equality(is_used, chain(*self.presence.values()))
        return is_used

    def keep_in_slot(self, job: int, slot: int) -> None:
        entry, onward = self.moments[job][slot : slot + 2]
        self.model.add(onward >= entry + self.times[job][slot]).only_enforce_if(self.presence[job])

    def keep_behind(self, before: int, after: int, setups: NDArray[np.int64], *conditions: cp_model.LiteralT) -> None:
        """If the conditions hold, one job finds each slot free and set up only once the other is through with it."""
        head = self.specification.tables.first_head.tolist() if before == self.depot else self.heads[before]
        for slot, setup in enumerate(setups[before, after].tolist()):
            self.model.add(self.moments[after][slot] >= head[slot] + setup).only_enforce_if(conditions)
            if self.links[slot] == SHARED:
                self.model.add(self.heads[after][slot] >= head[slot + 1]).only_enforce_if(conditions)

    def add_circuit(self) -> None:
        taken = set(pairwise([self.depot, *self.start, self.depot]))
        self.arcs = {arc: self.shop.boolean(arc in taken) for arc in permutations([*self.jobs, self.depot], 2)}
        skips = [(job, job, ~literal) for job, conditions in self.presence.items() for literal in conditions]
        if skips:
            skips.append((self.depot, self.depot, ~self.is_used))
        self.model.add_circuit([*((*arc, is_taken) for arc, is_taken in self.arcs.items()), *skips])
        has_past = self.specification.problem.past is not None
        for (before, after), is_taken in self.arcs.items():
            if after != self.depot and (before != self.depot or has_past):
                self.keep_behind(before, after, self.setups, is_taken)

    def holds_one_job(self, slot: int) -> bool:
        return self.links[slot] != SHARED and (slot == 0 or self.links[slot - 1] != SHARED)

    def _moments_of(self, job: int) -> list[cp_model.IntVar]:
        return [self.shop.integer(hint, least=self.specification.releases[job]) for hint in self.hints[job].moments]

    def _head_of(self, job: int, slot: int) -> cp_model.LinearExprT:
        if self.links[slot] == BLOCKING:
            return self.moments[job][slot + 1]
        if self.links[slot] == BUFFERED:
            return self.moments[job][slot] + self.times[job][slot]
        return self.shop.integer(self.hints[job].head[slot])

    def _limit_waits(self) -> None:
        problem = self.specification.problem
        for station, (here, there) in zip(problem.line.stations, pairwise(problem.slots.of_machines), strict=False):
            for job in self.jobs if station.max_wait is not None else ():
                finish = self.moments[job][here] + self.times[job][here]
                self.model.add(self.moments[job][there] <= finish + station.max_wait)


class IntervalModel(LineModel):
    """The paper's model: a job holds each machine for an interval at least as long as its time.

    A job that is anywhere behind another needs the shortest chain of setups between them. Where a detour over a third
    job is shorter than the direct setup, that is not enough, and a circuit says which jobs are neighbours.
    """

    def constrain(self) -> None:
        for slot in self.slots:
            self._add_slot(slot)
        chains = _shortest_chains(self.setups)
        self._add_orders(chains)
        if self.specification.problem.past is not None:
            for job in self.jobs:
                self.keep_behind(self.depot, job, chains, *self.presence[job])
        if (chains < self.setups).any():
            self.add_circuit()
            for pair, is_earlier in self.orders.items():
                self.model.add_implication(self.arcs[pair], is_earlier)

    def sequence(self, value: Value) -> list[int]:
        """Jobs that take no time can tie, and their order can run in a circle. So each only has to follow the last."""
        if self.arcs:
            return super().sequence(value)
        present = [job for job in self.jobs if all(map(value, self.presence[job]))]
        by_time = sorted(present, key=lambda job: [value(moment) for moment in self.moments[job]])
        if not self.specification.problem.features:
            return by_time
        sequence: list[int] = []
        for job in by_time:
            position = len(sequence)
            while position and value(self.orders[job, sequence[position - 1]]):
                position -= 1
            sequence.insert(position, job)
        return sequence

    def _add_slot(self, slot: int) -> None:
        intervals = []
        for job in self.jobs:
            entry, onward = self.moments[job][slot : slot + 2]
            time = self.times[job][slot]
            if self.links[slot] == BLOCKING:
                hints = self.hints[job].moments
                length = self.shop.integer(max(time, hints[slot + 1] - hints[slot]), least=time)
                intervals.append(self._interval(job, entry, length, onward))  # (10)
            else:
                self.keep_in_slot(job, slot)
                intervals.append(self._interval(job, entry, time, entry + time))
        if self.holds_one_job(slot):
            self.model.add_no_overlap(intervals)  # (11)
            self._limit_load(slot)

    def _interval(
        self, job: int, start: cp_model.LinearExprT, length: cp_model.LinearExprT, end: cp_model.LinearExprT
    ) -> cp_model.IntervalVar:
        if not self.presence[job]:
            return self.model.new_interval_var(start, length, end, "")
        return self.model.new_optional_interval_var(start, length, end, self.presence[job][0], "")

    def _limit_load(self, slot: int) -> None:
        """Implied, but it rules an assignment to several lines out before its jobs are put in order."""
        loads = [self.times[job][slot] * literal for job in self.jobs for literal in self.presence[job]]
        if loads and self.specification.problem.is_makespan:
            before = min(sum(self.times[job][:slot]) for job in self.jobs)
            after = min(sum(self.times[job][slot + 1 :]) for job in self.jobs)
            self.model.add(self.shop.makespan >= before + sum(loads) + after).only_enforce_if(self.is_used)

    def _add_orders(self, setups: NDArray[np.int64]) -> None:
        """Equation (12). `orders[i, j]` says that job i is somewhere ahead of job j."""
        is_ordered = self.specification.ordered_jobs().tolist()
        self.orders: Literals = {}
        for first, second in combinations(self.jobs, 2):
            if is_ordered[first] or is_ordered[second]:
                is_earlier = self.shop.is_ahead(first, second)
                self.orders[first, second] = is_earlier
                self.orders[second, first] = ~is_earlier
        for (before, after), condition in self.orders.items():
            self.keep_behind(before, after, setups, condition, *self.presence[before], *self.presence[after])


class CircuitModel(LineModel):
    """A tour through the jobs and a depot. Its length on each machine bounds the makespan, as in `trees/tours.py`."""

    def constrain(self) -> None:
        self.add_circuit()
        literals = list(self.arcs.values())
        for slot in self.slots:
            for job in self.jobs:
                self.keep_in_slot(job, slot)
            if self.holds_one_job(slot):
                lengths = [self._length(before, after, slot) for before, after in self.arcs]
                self.model.add(self.shop.makespan >= cp_model.LinearExpr.weighted_sum(literals, lengths))

    def _length(self, before: int, after: int, slot: int) -> int:
        """The least time from one job's departure from the slot to the next one's."""
        if before == self.depot:
            return self.specification.releases[after] + sum(self.times[after][: slot + 1])
        if after == self.depot:
            return sum(self.times[before][slot + 1 :])
        length = int(self.setups[before, after, slot]) + self.times[after][slot]
        if self.links[slot] == BLOCKING and slot + 1 in self.slots and self.holds_one_job(slot + 1):
            return max(length, self.times[before][slot + 1] + int(self.setups[before, after, slot + 1]))
        return length


class NoWaitModel:
    """With no wait anywhere, the circuit is the whole problem (`problem/no_wait.py`). It stands in for both others."""

    def __init__(self, specification: Specification) -> None:
        self.model = model = cp_model.CpModel()
        self.depot = specification.problem.n
        lengths = arc_lengths(specification.problem)
        is_open = ~np.eye(len(lengths), dtype=bool) & (True if specification.arcs is None else specification.arcs)
        self.arcs = {(before, after): model.new_bool_var("") for before, after in np.argwhere(is_open).tolist()}
        model.add_circuit([(*arc, is_taken) for arc, is_taken in self.arcs.items()])
        model.minimize(cp_model.LinearExpr.weighted_sum(list(self.arcs.values()), lengths[is_open].tolist()))
        if specification.start is not None:
            taken = set(pairwise([self.depot, *specification.start, self.depot]))
            for arc, is_taken in self.arcs.items():
                model.add_hint(is_taken, arc in taken)

    def sequence(self, value: Value) -> list[int]:
        return _tour(self.arcs, self.depot, value)


def _tour(arcs: Mapping[tuple[int, int], cp_model.LiteralT], depot: int, value: Value) -> list[int]:
    """From the depot on. It is empty for a line that is not used."""
    successors = {before: after for (before, after), is_taken in arcs.items() if value(is_taken)}
    sequence = [depot]
    while len(sequence) < len(successors):
        sequence.append(successors[sequence[-1]])
    return sequence[1:]


def _setups_between_jobs(problem: Problem) -> NDArray[np.int64]:
    n = problem.n
    if problem.families is None:
        return np.broadcast_to(np.int64(0), (n + 1, n, len(problem.slots)))
    families_before = np.append(problem.families, problem.first_family or 0)
    pairs = np.broadcast_arrays(families_before[:, None], problem.families)
    setups = problem.slots.spread(problem.line.changeovers_between(*pairs))
    setups[range(n), range(n)] = 0  # no job follows itself
    if problem.first_family is None:
        setups[n] = 0
    return setups


def _shortest_chains(setups: NDArray[np.int64]) -> NDArray[np.int64]:
    """The algorithm of Floyd and Warshall, for each slot."""
    chains = setups
    for via in range(setups.shape[1] if setups.any() else 0):
        chains = np.minimum(chains, chains[:, via, None] + chains[via])
    return chains


FORMULATIONS = {"intervals": IntervalModel, "circuit": CircuitModel}


def solve(specification: Specification, budget: Budget, notify: Notify) -> None:
    """An iteration is a conflict. A search with a limit on them takes one thread, so that it repeats exactly."""
    shop: ShopModel | NoWaitModel
    if is_tour(specification.problem):
        specification = replace(specification, model="circuit")
        shop = NoWaitModel(specification)
    else:
        shop = ShopModel(specification)
    solver = _solver_for(specification, budget)

    class Reporter(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            notify(sequence=shop.sequence(self.value), iterations=self.num_conflicts)

    def on_bound(bound: float) -> None:
        """It is a whole number, but 14 may come as 13.999999999999998."""
        notify(lower_bound=round(bound) if bound < _EXACT_FLOATS else floor(bound * (1 - 4 / _EXACT_FLOATS)))

    solver.best_bound_callback = on_bound
    status = solver.solve(shop.model, Reporter())
    if status == cp_model.MODEL_INVALID:
        raise InputError("The times are too long for CP-SAT's integers. Round them, or use exact.")
    assert status != cp_model.INFEASIBLE, "every sequence is feasible"
    on_bound(solver.best_objective_bound)
    notify(iterations=solver.num_conflicts, out_of_time=status != cp_model.OPTIMAL)


def _solver_for(specification: Specification, budget: Budget) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds = budget.remaining()
    parameters.num_workers = budget.threads if budget.iterations is None else 1
    parameters.random_seed = specification.seed % 2**31
    if budget.iterations is not None:
        parameters.max_number_of_conflicts = budget.iterations
    if specification.model == "intervals":  # its relaxation is too weak to pay, and plain propagation proves it soonest
        parameters.linearization_level = 0
        parameters.cp_model_probing_level = 0
        parameters.cp_model_presolve = False
        parameters.new_linear_propagation = False
    else:  # the relaxation is the point of the circuit
        parameters.linearization_level = 2
        parameters.cp_model_presolve = specification.problem.largest_cost < _SAFE_TO_PRESOLVE
    return solver
