"""A re-plan keeps the earlier sequences unless others cost strictly less."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, groupby, islice

from blockshop.instances.instance import Instance
from blockshop.instances.labels import order_labels
from blockshop.instances.orders import gathered, keeps_orders_together
from blockshop.instances.solution import Solution
from blockshop.problem import reference
from blockshop.problem.objective import Objective
from blockshop.problem.planners_rule import in_order_of
from blockshop.problem.schedule import Schedule, with_completions

_MOST_OPERATIONS = 300_000  # that are timed in order to undo moves within runs, which takes about 0.2 s
_WITH_STOPS = 5  # times as long


def calmest(found: Schedule, cost: int, frozen: Sequence[int], objective: Objective) -> Schedule:
    """The earlier sequences, with the new orders where the search has them or else at the end, if that costs no more.

    Otherwise each run of one family gets its earlier order back, wherever that costs no more. `frozen` has those of
    all lines.
    """
    instance = found.instance

    def if_no_worse(sequences: Sequence[Sequence[int]]) -> Schedule | None:
        solution = Solution.of(instance, sequences)
        completions = reference.completions(instance, solution)
        is_no_worse = reference.cost_of_completions(instance, solution, completions, objective) <= cost
        return with_completions(instance, solution, completions) if is_no_worse else None

    as_found = {job: line for line, jobs in enumerate(found.sequences) for job in jobs}
    earlier = list(earlier_solution(instance, frozen, as_found).sequences)
    counts = [sum(as_found[job] == line for job in frozen) for line in range(len(earlier))]
    with_new = [_with_new_orders(instance, *each) for each in zip(found.sequences, earlier, counts, strict=True)]
    for sequences in [with_new] if with_new == earlier else [with_new, earlier]:
        if sequences == found.sequences:
            return found
        if schedule := if_no_worse(sequences):
            return schedule
    operations = instance.times.size * (_WITH_STOPS if any(each.line.stop_features for each in instance.by_line) else 1)
    for line, first, run in islice(_runs_as_before(found, earlier, counts), _MOST_OPERATIONS // operations):
        sequences = list(map(list, found.sequences))
        sequences[line][first : first + len(run)] = run
        found = if_no_worse(sequences) or found
    return found


def earlier_solution(
    instance: Instance, frozen: Sequence[int] | None = None, lines: Mapping[int, int] = {}
) -> Solution:
    """The earlier plan behind the frozen jobs, and then the new orders. `lines` may place these and the frozen jobs.

    Where orders stay together, that of a line's last frozen job goes on first.
    """
    assert instance.earlier_sequence is not None
    is_frozen = set((instance.frozen or ()) if frozen is None else frozen)
    names = instance.lines or ()
    as_before = {job: names.index(name) for job, name in enumerate(instance.basis.earlier_lines) if name in names}
    placed = {job: line for job, line in lines.items() if job not in as_before} | as_before
    placed |= {job: line for job, line in lines.items() if job in is_frozen}
    solution = in_order_of(instance, instance.earlier_sequence, frozen, placed)
    if not keeps_orders_together(instance):
        return solution
    sequences = [gathered(instance, jobs, len(is_frozen.intersection(jobs))) for jobs in solution.sequences]
    return Solution(instance, tuple(sequences))


def _runs_as_before(
    found: Schedule, earlier: list[list[int]], frozen: list[int]
) -> Iterator[tuple[int, int, list[int]]]:
    """The line and the position of each run whose orders have changed places, and its pieces as they were."""
    places = {job: place for place, job in enumerate(chain(*earlier))}
    for line, (alone, sequence) in enumerate(found.solution.parts):
        first = frozen[line]
        for _, jobs in groupby(sequence[first:], lambda job: alone.families is None or alone.families[job]):  # noqa: B023
            run = list(jobs)
            as_before = sorted(run, key=places.__getitem__)
            if as_before != run:
                yield line, first, as_before
            first += len(run)


def _with_new_orders(instance: Instance, found: list[int], earlier: list[int], frozen: int) -> list[int]:
    """On one line, each piece of a new order goes before the earlier order that follows it in what was found."""
    orders = [str(order) for order in order_labels(instance)]
    is_old = [instance.basis.earlier is None or order in instance.basis.earlier for order in orders]
    on_this_line = set(earlier)
    before: dict[str, list[int]] = {}
    new: list[int] = []
    for job in filter(on_this_line.__contains__, found[frozen:]):
        if not is_old[job]:
            new.append(job)
        elif new:
            before.setdefault(orders[job], []).extend(new)
            new = []
    sequence = earlier[:frozen]
    for job in earlier[frozen:]:
        if is_old[job]:
            sequence += [*before.pop(orders[job], ()), job]
    return [*sequence, *new]
