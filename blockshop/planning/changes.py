"""What a re-plan changes, by order."""

from bisect import bisect_left
from collections.abc import Collection, Sequence
from typing import NamedTuple

from blockshop.instances.labels import order_labels
from blockshop.instances.solution import Solution


class Changes(NamedTuple):
    new: list[str]
    gone: list[str]
    moved: list[str]  # the fewest that must move to turn the earlier sequence of a line into this one
    other_line: list[str]  # than the earlier plan gave them
    newly_late: list[str]  # of those that the earlier plan had


def changes_of(solution: Solution, late: Collection[object]) -> Changes | None:
    """None unless it is a re-plan. `late` are the orders that are late in it."""
    instance = solution.instance
    was_late = instance.basis.earlier
    if was_late is None:
        return None
    labels = order_labels(instance)
    orders = list(dict.fromkeys(str(labels[job]) for job in solution))
    places = {order: place for place, order in enumerate(was_late)}
    old = [order for order in orders if order in places]
    were_on = instance.basis.earlier_lines or [None] * instance.n
    stayed: set[int] = set()
    on_other_line: set[str] = set()
    for line, jobs in zip(instance.lines or [None], solution.sequences, strict=True):
        on_other_line.update(str(labels[job]) for job in jobs if were_on[job] not in (None, line))
        own = dict.fromkeys(str(labels[job]) for job in jobs)
        stayed |= _longest_rise([places[order] for order in own if order in places and order not in on_other_line])
    is_late = set(map(str, late))
    return Changes(
        new=[order for order in orders if order not in places],
        gone=list(instance.basis.gone),
        moved=[order for order in old if places[order] not in stayed and order not in on_other_line],
        other_line=[order for order in old if order in on_other_line],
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
