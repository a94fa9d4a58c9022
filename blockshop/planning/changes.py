"""What a re-plan changes, by order."""

from bisect import bisect_left
from collections.abc import Collection, Sequence
from typing import NamedTuple

from blockshop.instances.instance import Instance
from blockshop.instances.labels import order_labels


class Changes(NamedTuple):
    new: list[str]
    gone: list[str]
    moved: list[str]  # the fewest that must move to turn the earlier sequence into this one
    newly_late: list[str]  # of those that the earlier plan had


def changes_of(instance: Instance, sequence: Sequence[int], late: Collection[object]) -> Changes | None:
    """None unless it is a re-plan. `late` are the orders that are late in it."""
    was_late = instance.basis.earlier
    if was_late is None:
        return None
    labels = order_labels(instance)
    orders = list(dict.fromkeys(str(labels[job]) for job in sequence))
    places = {order: place for place, order in enumerate(was_late)}
    old = [order for order in orders if order in places]
    stayed = _longest_rise([places[order] for order in old])
    is_late = set(map(str, late))
    return Changes(
        new=[order for order in orders if order not in places],
        gone=list(instance.basis.gone),
        moved=[order for order in old if places[order] not in stayed],
        newly_late=[order for order in old if order in is_late and not was_late[order]],
    )


def _longest_rise(numbers: Sequence[int]) -> set[int]:
    """A longest increasing subsequence of distinct numbers, by patience sorting."""
    lasts: list[int] = []  # by length: the least number in which a rise of that length ends
    before: dict[int, int | None] = {}
    for number in numbers:
        length = bisect_left(lasts, number)
        before[number] = lasts[length - 1] if length else None
        lasts[length : length + 1] = [number]
    rise = set()
    last = lasts[-1] if lasts else None
    while last is not None:
        rise.add(last)
        last = before[last]
    return rise
