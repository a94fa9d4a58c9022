"""The paper's CP model, and one on a circuit, for CP-SAT. The numbers in brackets are the paper's equations.

Both take any objective and any line. They see the line as slots (`problem/slots.py`), which on a plain blocking line
are its machines.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import combinations, pairwise, permutations
from math import floor

import numpy as np
from numpy.typing import NDArray
from ortools.sat.python import cp_model

from blockshop.models.specification import Notify, Specification
from blockshop.problem.no_wait import arc_lengths, is_tour
from blockshop.problem.problem import Problem
from blockshop.problem.recurrence import BLOCKING, BUFFERED, SHARED
from blockshop.support.budget import Budget
from blockshop.support.errors import InputError

Value = Callable[[cp_model.LinearExprT], int]  # of an expression in a solution
Literals = dict[tuple[int, int], cp_model.LiteralT]  # one for each pair of jobs

_EXACT_FLOATS = 2**53
_SAFE_TO_PRESOLVE = 2**31  # with larger numbers, the presolve of OR-Tools 9.15 can cut off the optimum


class JobModel:
    """The variables of each job and the objective, which both formulations have.

    Attributes:
        moments: `[job][slot]`: when the job enters the slot. The last one is its completion.
        heads: `[job][slot]`: from when the slot is free for the job behind.
        depot: The number that stands for the frozen jobs, or for the start and the end of the sequence.
        setups: `[job or depot before, job after, slot]`.
        arcs: Whether one job directly follows another, if the formulation has a circuit.
    """

    def __init__(self, specification: Specification) -> None:
        self.specification = specification
        self.model = cp_model.CpModel()
        self.depot = specification.problem.n
        self.jobs = range(self.depot)
        self.links = specification.problem.slots.links.tolist()
        self.slots = range(len(self.links))
        self.times: list[list[int]] = specification.problem.slots.spread(specification.problem.times).tolist()
        self.setups = _setups_between_jobs(specification.problem)
        self.arcs: Literals = {}

        # Without a start any sequence serves to work out hints, which are then dropped.
        self.start = specification.start or list(self.jobs)
        self.hints = dict(zip(self.start, specification.tables.visits(self.start), strict=True))
        self.moments = [self._moments_of(job) for job in self.jobs]
        self.heads = [[self._head_of(job, slot) for slot in self.slots] for job in self.jobs]
        self._limit_waits()
        self.makespan = self._makespan()
        self._minimise()
        self.constrain()
        if specification.start is None:
            self.model.clear_hints()

    def constrain(self) -> None:
        raise NotImplementedError

    def sequence(self, value: Value) -> list[int]:
        return _tour(self.arcs, self.depot, value)

    def integer(self, hint: int, least: int = 0, most: int | None = None) -> cp_model.IntVar:
        variable = self.model.new_int_var(least, self.specification.horizon if most is None else most, "")
        self.model.add_hint(variable, hint)
        return variable

    def boolean(self, hint: bool) -> cp_model.IntVar:
        variable = self.model.new_bool_var("")
        self.model.add_hint(variable, hint)
        return variable

    def keep_behind(self, before: int, after: int, setups: NDArray[np.int64], *conditions: cp_model.LiteralT) -> None:
        """If the conditions hold, one job finds each slot free and set up only once the other is through with it."""
        head = self.specification.tables.first_head.tolist() if before == self.depot else self.heads[before]
        for slot, setup in enumerate(setups[before, after].tolist()):
            self.model.add(self.moments[after][slot] >= head[slot] + setup).only_enforce_if(conditions)
            if self.links[slot] == SHARED:
                self.model.add(self.heads[after][slot] >= head[slot + 1]).only_enforce_if(conditions)

    def add_circuit(self) -> None:
        taken = set(pairwise([self.depot, *self.start, self.depot]))
        self.arcs = {arc: self.boolean(arc in taken) for arc in permutations(range(self.depot + 1), 2)}
        self.model.add_circuit([(*arc, is_taken) for arc, is_taken in self.arcs.items()])
        has_past = self.specification.problem.past is not None
        for (before, after), is_taken in self.arcs.items():
            if after != self.depot and (before != self.depot or has_past):
                self.keep_behind(before, after, self.setups, is_taken)

    def holds_one_job(self, slot: int) -> bool:
        return self.links[slot] != SHARED and (slot == 0 or self.links[slot - 1] != SHARED)

    def _moments_of(self, job: int) -> list[cp_model.IntVar]:
        return [self.integer(hint, least=self.specification.releases[job]) for hint in self.hints[job].moments]

    def _head_of(self, job: int, slot: int) -> cp_model.LinearExprT:
        if self.links[slot] == BLOCKING:
            return self.moments[job][slot + 1]
        if self.links[slot] == BUFFERED:
            return self.moments[job][slot] + self.times[job][slot]
        return self.integer(self.hints[job].head[slot])

    def _limit_waits(self) -> None:
        problem = self.specification.problem
        for station, (here, there) in zip(problem.line.stations, pairwise(problem.slots.of_machines), strict=False):
            for job in self.jobs if station.max_wait is not None else ():
                finish = self.moments[job][here] + self.times[job][here]
                self.model.add(self.moments[job][there] <= finish + station.max_wait)

    def _makespan(self) -> cp_model.IntVar:
        specification = self.specification
        least = specification.lower_bound if specification.problem.is_makespan else 0
        makespan = self.integer(self.hints[self.start[-1]].moments[-1], least)
        self.model.add_max_equality(makespan, [moments[-1] for moments in self.moments])  # (9)
        return makespan

    def _minimise(self) -> None:
        specification = self.specification
        problem = specification.problem
        if problem.is_makespan:
            self.model.minimize(self.makespan)
            return
        terms = []
        hint = problem.past.cost if problem.past else 0
        for job, (weight, origin) in enumerate(zip(specification.weights, specification.origins, strict=True)):
            overrun_hint = max(0, self.hints[job].moments[-1] - origin)
            overrun = self.integer(overrun_hint, most=specification.horizon - origin)
            self.model.add(overrun >= self.moments[job][-1] - origin)
            terms.append(weight * overrun)
            hint += weight * overrun_hint
        cost = self.integer(hint, specification.lower_bound, hint if specification.start else problem.largest_cost)
        self.model.add(cost == sum(terms) + (problem.past.cost if problem.past else 0))
        self.model.minimize(cost)


class IntervalModel(JobModel):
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
                self.keep_behind(self.depot, job, chains)
        if (chains < self.setups).any():
            self.add_circuit()
            for pair, is_earlier in self.orders.items():
                self.model.add_implication(self.arcs[pair], is_earlier)

    def sequence(self, value: Value) -> list[int]:
        """Jobs that take no time can tie, and their order can run in a circle. So each only has to follow the last."""
        if self.arcs:
            return super().sequence(value)
        by_time = sorted(self.jobs, key=lambda job: [value(moment) for moment in self.moments[job]])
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
                length = self.integer(hints[slot + 1] - hints[slot], least=time)
                intervals.append(self.model.new_interval_var(entry, length, onward, ""))  # (10)
            else:
                self.model.add(onward >= entry + time)
                intervals.append(self.model.new_fixed_size_interval_var(entry, time, ""))
        if self.holds_one_job(slot):
            self.model.add_no_overlap(intervals)  # (11)

    def _add_orders(self, setups: NDArray[np.int64]) -> None:
        """Equation (12). `orders[i, j]` says that job i is somewhere ahead of job j."""
        is_ordered = self.specification.ordered_jobs().tolist()
        positions = np.argsort(self.start).tolist()
        self.orders: Literals = {}
        for first, second in combinations(self.jobs, 2):
            if is_ordered[first] or is_ordered[second]:
                is_earlier = self.boolean(positions[first] < positions[second])
                self.orders[first, second] = is_earlier
                self.orders[second, first] = ~is_earlier
        for (before, after), condition in self.orders.items():
            self.keep_behind(before, after, setups, condition)


class CircuitModel(JobModel):
    """A tour through the jobs and a depot. Its length on each machine bounds the makespan, as in `trees/tours.py`."""

    def constrain(self) -> None:
        self.add_circuit()
        literals = list(self.arcs.values())
        for slot in self.slots:
            for job in self.jobs:
                self.model.add(self.moments[job][slot + 1] >= self.moments[job][slot] + self.times[job][slot])
            if self.holds_one_job(slot):
                lengths = [self._length(before, after, slot) for before, after in self.arcs]
                self.model.add(self.makespan >= cp_model.LinearExpr.weighted_sum(literals, lengths))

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
    """From the depot on."""
    successors = {before: after for (before, after), is_taken in arcs.items() if value(is_taken)}
    sequence = [successors[depot]]
    while successors[sequence[-1]] != depot:
        sequence.append(successors[sequence[-1]])
    return sequence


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
    formulation: JobModel | NoWaitModel
    if is_tour(specification.problem):
        specification = replace(specification, model="circuit")
        formulation = NoWaitModel(specification)
    else:
        formulation = FORMULATIONS[specification.model](specification)
    solver = _solver_for(specification, budget)

    class Reporter(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            notify(sequence=formulation.sequence(self.value), iterations=self.num_conflicts)

    def on_bound(bound: float) -> None:
        """It is a whole number, but 14 may come as 13.999999999999998."""
        notify(lower_bound=round(bound) if bound < _EXACT_FLOATS else floor(bound * (1 - 4 / _EXACT_FLOATS)))

    solver.best_bound_callback = on_bound
    status = solver.solve(formulation.model, Reporter())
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
