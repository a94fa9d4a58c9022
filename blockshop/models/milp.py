"""The MILP of Ronconi and Armentano (2001), on MathOpt. The numbers in brackets are the paper's equations.

It takes any objective on a plain blocking line. A weighted sum is split into levels: each distinct weight adds its
excess over the next lower one for all jobs that weigh as much. With equal weights there is one level, and no big M.
"""

from datetime import timedelta
from math import ceil, gcd, inf, isfinite
from pathlib import Path

import numpy as np
from ortools.math_opt.python import mathopt

from blockshop.models.specification import Notify, Specification
from blockshop.support.budget import Budget

Values = dict[mathopt.Variable, float]

_TOLERANCE = 1e-6  # of the solvers, within which a bound may be too high
_LONGEST = 1000  # longer times are scaled down, as the tolerances are meant for numbers near 1


class PositionModel:
    """Its times count in `time_unit` ticks, and its objective in `cost_unit` ticks.

    Attributes:
        is_at: `[job][position]`, the paper's x.
        departures: `[position][machine]`, the paper's C.
        overruns: `[level][position]`: by how much the job there passes its origin, if it weighs as much as the level.
        fixed_cost: What origins before time 0 add to every sequence. It is kept out of the objective.
    """

    def __init__(self, specification: Specification, is_scaled: bool = False) -> None:
        problem = specification.problem
        self.specification = specification
        self.jobs = self.positions = range(problem.n)
        self.machines = range(problem.m)
        self.time_unit = 2 ** (problem.longest_time // _LONGEST).bit_length() if is_scaled else 1
        self.weight_unit = max(1, *specification.weights) if is_scaled else 1
        self.cost_unit = self.time_unit * self.weight_unit
        self.origins = [max(0, origin) for origin in specification.origins]
        self.fixed_cost = sum(
            weight * max(0, -origin)
            for weight, origin in zip(specification.weights, specification.origins, strict=True)
        )

        self.model = mathopt.Model(name="blocking_flow_shop")
        self.latest = inf if specification.start is None else specification.horizon / self.time_unit
        self.is_at = [
            [self.model.add_binary_variable(name=f"x_{job + 1}_{position + 1}") for position in self.positions]
            for job in self.jobs
        ]
        self.departures = [
            [self.model.add_variable(lb=0, ub=self.latest, name=f"C_{position + 1}_{k + 1}") for k in self.machines]
            for position in self.positions
        ]
        self.overruns: dict[int, list[mathopt.Variable]] = {}
        self.cost = self._makespan() if problem.is_makespan else self._weighted_sum()
        self.cost.lower_bound = max(0, specification.lower_bound - self.fixed_cost) / self.cost_unit
        self.model.minimize(self.cost)  # (1)
        self._add_line()

    def _makespan(self) -> mathopt.Variable:
        makespan = self.model.add_variable(ub=self.latest, name="Cmax")
        for position, departures in enumerate(self.departures):
            self.model.add_linear_constraint(makespan >= departures[-1], name=f"makespan_{position + 1}")  # (2)
        return makespan

    def _weighted_sum(self) -> mathopt.Variable:
        levels = sorted(set(self.specification.weights) - {0})
        latest_completions = self._latest_completions()
        for level in levels:
            self.overruns[level] = [self._overrun(level, *latest) for latest in enumerate(latest_completions)]
        cost = self.model.add_variable(name="cost")
        self.model.add_linear_constraint(cost >= self._sum_of_overruns(), name="sum")
        return cost

    def _latest_completions(self) -> list[int]:
        """For each position: its critical path has at most one operation for each machine and each job before."""
        problem = self.specification.problem
        longest_first = -np.sort(-problem.times, axis=None)
        by_operations = longest_first.cumsum()[problem.m - 1 : problem.m - 1 + problem.n]
        by_jobs = (-np.sort(-problem.times.sum(axis=1))).cumsum()
        return np.minimum(by_operations, by_jobs).tolist()

    def _overrun(self, level: int, position: int, latest_completion: int) -> mathopt.Variable:
        origins = [
            min(origin, latest_completion) if weight >= level else latest_completion
            for origin, weight in zip(self.origins, self.specification.weights, strict=True)
        ]
        name = f"{level}_{position + 1}"
        overrun = self.model.add_variable(lb=0, name=f"T_{name}")
        completion = self.departures[position][-1]
        self.model.add_linear_constraint(overrun >= completion - self._at(position, origins), name=f"overrun_{name}")
        return overrun

    def _sum_of_overruns(self) -> mathopt.LinearBase:
        excesses = np.diff(list(self.overruns), prepend=0).tolist()
        return mathopt.fast_sum(
            excess / self.weight_unit * overrun
            for excess, overruns in zip(excesses, self.overruns.values(), strict=True)
            for overrun in overruns
        )

    def _at(self, position: int, times: list[int]) -> mathopt.LinearBase:
        """Of a time for each job, that of the job at this position."""
        return mathopt.fast_sum(times[job] / self.time_unit * self.is_at[job][position] for job in self.jobs)

    def _add_line(self) -> None:
        add = self.model.add_linear_constraint
        times_on = self.specification.problem.times.T.tolist()
        keeps_implied = self.specification.start is None
        for position, own in enumerate(self.departures):
            ahead = self.departures[position - 1]
            for k in self.machines:
                place = f"{position + 1}_{k + 1}"
                time = self._at(position, times_on[k])
                add(own[k] >= (own[k - 1] if k else 0) + time, name=f"route_{place}")  # (3), (4)
                if position and (k == 0 or keeps_implied):  # on later machines, (4) and (6) imply it
                    add(own[k] >= ahead[k] + time, name=f"machine_{place}")  # (5)
                if position and k + 1 in self.machines:
                    add(own[k] >= ahead[k + 1], name=f"blocking_{place}")  # (6)
            add(mathopt.fast_sum(row[position] for row in self.is_at) == 1, name=f"position_{position + 1}")  # (7)
        for job in self.jobs:
            add(mathopt.fast_sum(self.is_at[job]) == 1, name=f"job_{job + 1}")  # (8)

    def hint(self, sequence: list[int]) -> mathopt.SolutionHint:
        """A value for every variable."""
        values: Values = {}
        for position, (job, visit) in enumerate(zip(sequence, self.specification.tables.visits(sequence), strict=True)):
            for other in self.jobs:
                values[self.is_at[other][position]] = float(other == job)
            for departure, moment in zip(self.departures[position], visit.moments[1:], strict=True):
                values[departure] = moment / self.time_unit
            overrun = max(0, visit.moments[-1] - self.origins[job]) / self.time_unit
            for level, overruns in self.overruns.items():
                values[overruns[position]] = overrun if self.specification.weights[job] >= level else 0
        if self.specification.problem.is_makespan:
            values[self.cost] = values[self.departures[-1][-1]]
        else:
            values[self.cost] = mathopt.evaluate_expression(self._sum_of_overruns(), values)
        return mathopt.SolutionHint(values)

    def sequence(self, values: Values) -> list[int]:
        positions = [np.argmax([values[variable] for variable in row]) for row in self.is_at]
        return np.argsort(positions, kind="stable").tolist()

    def whole_bound(self, bound: float) -> int:
        """A solver's bound in ticks, less the tolerance, and then rounded up to what a cost can be."""
        if not isfinite(bound):
            return 0
        problem = self.specification.problem
        weights = self.specification.weights
        divisor = gcd(int(np.gcd.reduce(problem.times, axis=None)), *self.origins) * max(1, gcd(*weights)) or 1
        magnitude = abs(bound) if problem.is_makespan else sum(weights) * problem.horizon / self.cost_unit
        safe_bound = (bound - _TOLERANCE * (1 + magnitude)) * self.cost_unit
        return ceil(safe_bound / divisor) * divisor + self.fixed_cost


def solve(specification: Specification, budget: Budget, notify: Notify) -> None:
    """An iteration is a node of the solver's tree."""
    milp = PositionModel(specification, is_scaled=True)
    hints = [] if specification.start is None else [milp.hint(specification.start)]
    parameters = mathopt.SolveParameters(
        time_limit=None if budget.seconds is None else timedelta(seconds=min(budget.remaining(), 1e9)),
        node_limit=None if budget.iterations is None else min(budget.iterations, 2**31 - 1),
        random_seed=specification.seed % 2**31,
        relative_gap_tolerance=0,
        absolute_gap_tolerance=0.5 / milp.cost_unit,
    )

    def on_solution(data: mathopt.CallbackData) -> mathopt.CallbackResult:
        assert data.solution is not None
        notify(sequence=milp.sequence(data.solution))
        return mathopt.CallbackResult()

    is_scip = specification.model == "scip"  # which takes one thread. MathOpt gives HiGHS no callback
    if not is_scip:
        parameters.highs.int_options["threads"] = budget.threads
    elif specification.start is not None:  # what is left is a proof, and plain nodes give it several times sooner
        parameters.cuts = mathopt.Emphasis.OFF
        parameters.heuristics = mathopt.Emphasis.OFF
        parameters.gscip.int_params["branching/pscost/priority"] = 100_000
    result = mathopt.solve(
        milp.model,
        mathopt.SolverType.GSCIP if is_scip else mathopt.SolverType.HIGHS,
        params=parameters,
        model_params=mathopt.ModelSolveParameters(solution_hints=hints),
        callback_reg=mathopt.CallbackRegistration(events={mathopt.Event.MIP_SOLUTION}) if is_scip else None,
        cb=on_solution if is_scip else None,
    )

    if result.has_primal_feasible_solution():
        notify(sequence=milp.sequence(result.variable_values()))
    if result.termination.reason.name in ("OPTIMAL", "FEASIBLE", "NO_SOLUTION_FOUND"):  # any other leaves it in doubt
        notify(lower_bound=milp.whole_bound(result.best_objective_bound()))
    notify(iterations=result.solve_stats.node_count, out_of_time=result.termination.limit == mathopt.Limit.TIME)


def export(specification: Specification, path: Path) -> None:
    """Write the model, in ticks, as MPS or LP according to the path's suffix."""
    from ortools.linear_solver.python import model_builder
    from ortools.math_opt.io.python import mps_converter

    milp = PositionModel(specification)
    milp.model.objective.offset = milp.fixed_cost
    text = mps_converter.model_proto_to_mps(milp.model.export_model())
    if path.suffix.lower() == ".lp":
        converter = model_builder.Model()
        converter.import_from_mps_string(text)
        text = converter.export_to_lp_string()
    path.write_text(text)
