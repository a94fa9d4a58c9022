"""Names for bars that are too narrow for a job's whole name. A short name still tells its order from every other."""

import re
from collections.abc import Iterable
from itertools import pairwise

from blockshop.instances.labels import order_labels
from blockshop.reports.schedules.answer import Answer
from blockshop.support.text import printable

FEWEST_LETTERS = 4  # of a name that is cut
MOST_WORDS = 8  # that are tried, from the end of a name


def bar_labels(answer: Answer) -> list[list[str]]:
    """For each position, what to write on the job's bars, from the best label to the shortest."""
    orders = [printable(order) for order in answer.operations.by_position(order_labels(answer.instance))]
    short = short_names(orders)
    labels = []
    for order, job in zip(orders, map(printable, answer.sequence), strict=True):
        piece = job.removeprefix(order)
        labels.append(list(dict.fromkeys([job, short[order] + piece, short[order]])))
    return labels


def short_names(names: Iterable[str]) -> dict[str, str]:
    """The word in which all names differ, such as 0413 of WO-2027-0413, or else the part that sets each apart."""
    distinct = sorted(set(names))
    words = [re.findall(r"[^\W_]+", name) for name in distinct]
    for index in range(1, min(*map(len, words), MOST_WORDS) + 1):
        for column in ([each[-index] for each in words], [each[index - 1] for each in words]):
            if len(set(column)) == len(distinct) > 1 and all(re.search(r"\d", word) for word in column):
                return dict(zip(distinct, _without_shared_beginning(column), strict=True))
    return dict(zip(distinct, _cut(_without_shared_beginning(distinct)), strict=True))


def _without_shared_beginning(names: list[str]) -> list[str]:
    shared = min(_shared_letters(min(names), max(names)), min(map(len, names)) - FEWEST_LETTERS)
    return names if shared < 2 or len(names) == 1 else ["…" + name[shared:] for name in names]


def _cut(names: list[str]) -> list[str]:
    """Each of the sorted names, up to the letter that tells it from both its neighbours."""
    shared = [0, *(_shared_letters(*pair) for pair in pairwise(names)), 0]
    lengths = [max(FEWEST_LETTERS, before + 1, after + 1) for before, after in pairwise(shared)]
    return [
        name if len(name) <= length + 1 else name[:length] + "…" for name, length in zip(names, lengths, strict=True)
    ]


def _shared_letters(one: str, other: str) -> int:
    """At their beginning."""
    differences = (index for index, (first, second) in enumerate(zip(one, other, strict=False)) if first != second)
    return next(differences, min(len(one), len(other)))
