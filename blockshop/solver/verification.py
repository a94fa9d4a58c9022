"""Every cost that a search claims is recomputed by the plain reference before a user sees it."""

from collections import Counter, defaultdict

from blockshop.instances.instance import Instance
from blockshop.instances.solution import Solution
from blockshop.problem import reference
from blockshop.problem.objective import Objective
from blockshop.problem.schedule import Schedule, with_completions
from blockshop.search.task import Outcome

# The seconds for each operation of a sequence: alone, and beside many others.
_ALONE = 5e-7
_SIDE_BY_SIDE = 2e-8
_NEGLIGIBLE = 0.1  # seconds


def verified(solutions: list[Solution], outcomes: list[Outcome], objective: Objective) -> list[Schedule]:
    """The schedule of each solution, if the reference agrees with the cost that its outcome claims."""
    groups = defaultdict(list)
    for index, solution in enumerate(solutions):
        groups[solution.instance].append(index)
    schedules = {}
    for instance, group in groups.items():
        ends = reference.completions_of_solutions([solutions[index] for index in group])
        for index, completions in zip(group, ends, strict=True):
            outcome = outcomes[index]
            schedules[index] = with_completions(instance, solutions[index], completions)
            cost = reference.cost_of_completions(instance, solutions[index], completions, objective)
            if not outcome.lower_bound <= outcome.cost == cost:
                claim = f"{outcome.cost} >= {outcome.lower_bound}"
                raise AssertionError(f"A fault in Blockshop: it claims {claim}, but has {cost}.")
    return [schedules[index] for index in range(len(outcomes))]


def seconds_to_verify(instances: list[Instance]) -> float:
    """About how long it takes for one run on each, if that is long enough to be kept back from a time limit."""
    seconds = sum(
        instance.times.size * (_ALONE * min(count, reference.SIDE_BY_SIDE) + _SIDE_BY_SIDE * count)
        for instance, count in Counter(instances).items()
    )
    return seconds if len(instances) > 1 and seconds > _NEGLIGIBLE else 0.0
