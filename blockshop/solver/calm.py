"""A re-plan keeps the earlier sequence unless another costs strictly less."""

from collections.abc import Iterator, Sequence
from itertools import groupby, islice

from blockshop.instances.instance import Instance
from blockshop.instances.labels import order_labels
from blockshop.instances.orders import gathered, keeps_orders_together
from blockshop.problem import reference
from blockshop.problem.objective import Objective
from blockshop.problem.schedule import Schedule, with_completions

_MOST_OPERATIONS = 300_000  # that are timed in order to undo moves within runs, which takes about 0.2 s


def calmest(found: Schedule, cost: int, frozen: Sequence[int], objective: Objective) -> Schedule:
    """The earlier sequence, with the new orders where the search has them or else at its end, if that costs no more.

    Otherwise each run of one family gets its earlier order back, wherever that costs no more.
    """
    instance = found.instance

    def if_no_worse(sequence: Sequence[int]) -> Schedule | None:
        completions = reference.completions(instance, sequence)
        is_no_worse = reference.cost_of_completions(instance, list(sequence), completions, objective) <= cost
        return with_completions(instance, sequence, completions) if is_no_worse else None

    earlier = _earlier_sequence(instance, frozen)
    for sequence in dict.fromkeys([_with_new_orders_as_in(found, earlier, len(frozen)), earlier]):
        if list(sequence) == found.sequence:
            return found
        if schedule := if_no_worse(sequence):
            return schedule
    for first, run in islice(_runs_as_before(found, earlier, len(frozen)), _MOST_OPERATIONS // instance.times.size):
        found = if_no_worse([*found.sequence[:first], *run, *found.sequence[first + len(run) :]]) or found
    return found


def _runs_as_before(found: Schedule, earlier: Sequence[int], frozen: int) -> Iterator[tuple[int, list[int]]]:
    """Where each run begins whose orders have changed places, and its pieces as they were. New orders come last."""
    instance = found.instance
    places = {job: place for place, job in enumerate(earlier)}
    first = frozen
    for _, jobs in groupby(found.sequence[frozen:], lambda job: instance.families is None or instance.families[job]):
        run = list(jobs)
        if (as_before := sorted(run, key=places.__getitem__)) != run:
            yield first, as_before
        first += len(run)


def _earlier_sequence(instance: Instance, frozen: Sequence[int]) -> tuple[int, ...]:
    """Behind the frozen jobs. Where orders stay together, that of the last of them goes on first."""
    assert instance.earlier_sequence is not None
    sequence = list(dict.fromkeys([*frozen, *instance.earlier_sequence]))
    return tuple(gathered(instance, sequence, len(frozen)) if keeps_orders_together(instance) else sequence)


def _with_new_orders_as_in(found: Schedule, earlier: Sequence[int], frozen: int) -> tuple[int, ...]:
    """Each piece of a new order goes before the earlier order that follows it in what was found."""
    instance = found.instance
    orders = [str(order) for order in order_labels(instance)]
    is_old = [instance.basis.earlier is None or order in instance.basis.earlier for order in orders]
    before: dict[str, list[int]] = {}
    new: list[int] = []
    for job in found.sequence[frozen:]:
        if not is_old[job]:
            new.append(job)
        elif new:
            before.setdefault(orders[job], []).extend(new)
            new = []
    sequence = list(earlier[:frozen])
    for job in earlier[frozen:]:
        if is_old[job]:
            sequence += [*before.pop(orders[job], ()), job]
    return (*sequence, *new)
