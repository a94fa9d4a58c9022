"""Sequences that take no search. The default solver begins from the best of them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.problem.lines import LinesProblem
from blockshop.problem.planners_rule import family_ranks
from blockshop.problem.problem import Problem

_SPANS = (1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 144, 233, 377)  # into how many the jobs are divided, to group each


def rules_of_thumb(problem: Problem) -> Iterator[NDArray[Any]]:
    """The jobs as they stand, by due date or by release, and by spans of those dates with the families grouped."""
    if isinstance(problem, LinesProblem):  # each job in turn goes to the line that has least work
        yield from (problem.completed([], jobs) for jobs in rules_of_thumb(problem.parts[0]))
        return
    yield np.arange(problem.n)
    dates = [keys for keys in (problem.origins, problem.releases) if keys is not None]
    for keys in dates:
        yield np.argsort(keys, kind="stable")
    if problem.families is None or not problem.line.has_changeovers:
        return
    ranks = family_ranks(problem.line, problem.line.family_count or 0)[problem.families]
    for keys in dates or [np.zeros(problem.n, np.int64)]:
        earlier_jobs = np.sort(keys).searchsorted(keys)
        for count in _SPANS:
            if count == 1 or 4 * count <= problem.n:
                yield np.lexsort((keys, ranks, earlier_jobs * count // problem.n))
