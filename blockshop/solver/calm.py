"""A re-plan keeps the earlier sequence unless another costs strictly less."""

from collections.abc import Sequence

from blockshop.instances.instance import Instance
from blockshop.instances.labels import order_labels
from blockshop.instances.orders import gathered, keeps_orders_together
from blockshop.problem import reference
from blockshop.problem.objective import Objective
from blockshop.problem.schedule import Schedule, with_completions


def calmest(found: Schedule, cost: int, frozen: Sequence[int], objective: Objective) -> Schedule:
    """The earlier sequence, with the new orders where the search has them or else at its end, if that costs no more."""
    instance = found.instance
    earlier = _earlier_sequence(instance, frozen)
    for sequence in dict.fromkeys([_with_new_orders_as_in(found, earlier, len(frozen)), earlier]):
        if list(sequence) == found.sequence:
            break
        completions = reference.completions(instance, sequence)
        if reference.cost_of_completions(instance, list(sequence), completions, objective) <= cost:
            return with_completions(instance, sequence, completions)
    return found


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
