"""Lower bounds without branching. Every `solve` computes the instant one, so they need only NumPy."""

from itertools import islice

from blockshop.models.relaxations.assignment import MOST_JOBS, assignment_machines, round_seconds
from blockshop.models.relaxations.blocking import blocking_bound
from blockshop.models.relaxations.costs import lower_bound
from blockshop.models.relaxations.lines import LinesRelaxation
from blockshop.models.relaxations.lots import bound_for_lots
from blockshop.models.relaxations.one_machine import Machines, station_machines
from blockshop.models.relaxations.stations import Stations
from blockshop.problem.lines import LinesProblem
from blockshop.problem.lots import LotProblem
from blockshop.problem.problem import Problem
from blockshop.search.task import Incumbent
from blockshop.support.budget import Budget

_INSTANT_SECONDS = 0.005  # for rounds of the assignment relaxation, by estimate, so that the result repeats
_MOST_INSTANT_ROUNDS = 2
_ROUNDS = 60


def instant_bound(problem: Problem) -> int:
    """A cost that no sequence can beat, in a few milliseconds."""
    if isinstance(problem, LinesProblem):
        lines = LinesRelaxation(problem)
        assignments = list(islice(lines.assignments(), _instant_rounds(lines.round_seconds())))
        return lines.bound(*assignments[-1:])
    if problem.is_plain:
        return blocking_bound(problem.times)
    if isinstance(problem, LotProblem):
        return bound_for_lots(problem)
    stations = Stations(problem)
    machines = station_machines(stations)
    rounds = _instant_rounds(round_seconds(problem))
    if rounds and problem.n > 1:
        *_, last = islice(assignment_machines(stations), rounds)
        machines = machines.joined(last)
    return lower_bound(stations, machines)


def _instant_rounds(seconds_of_each: float) -> int:
    return min(int(_INSTANT_SECONDS / seconds_of_each), _MOST_INSTANT_ROUNDS)


def prove_by_assignment(best: Incumbent, budget: Budget, rounds: int = _ROUNDS) -> Machines | None:
    """Improve the bound by the assignment relaxation, round by round, while the budget holds another.

    Returns the machine that gave the highest bound, unless there was no round or there are several lines.
    """
    problem = best.task.problem
    if isinstance(problem, LinesProblem):
        if budget.expired():
            return None
        lines = LinesRelaxation(problem)
        assignments = lines.assignments()
        for _ in range(rounds):
            if not budget.expired() and lines.round_seconds() < budget.remaining() and best.lower_bound < best.cost:
                best.prove(lines.bound(next(assignments)))
        return None
    if not 1 < problem.n <= MOST_JOBS or round_seconds(problem) > budget.remaining():
        return None
    stations = Stations(problem)
    highest = -1
    strongest = None
    for machine in islice(assignment_machines(stations), rounds):
        bound = lower_bound(stations, machine)
        if bound > highest:
            highest = bound
            strongest = machine
            best.prove(bound)
        if budget.expired() or round_seconds(problem) > budget.remaining() or best.cost <= best.lower_bound:
            break
    return strongest
