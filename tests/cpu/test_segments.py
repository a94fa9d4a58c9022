"""Swaps of two segments."""

import numpy as np
import pytest

from blockshop.cpu.neighbourhoods import set_sequence
from blockshop.cpu.plain.insertion import heads_and_tails
from blockshop.cpu.plain.segments import close_cycle, cut_at, empty_joins, makespan_after_swap, spread_over_lanes
from blockshop.problem.problem import Problem
from blockshop.problem.reference import makespan
from blockshop.support.compiler import compiled
from blockshop.support.packing import packed
from tests import naive


@compiled
def evaluate_swap(joins, sequence, a, b, c):
    """The exact makespan of one swap, and the best third cut after the first two, with its estimate."""
    length = len(sequence)
    set_sequence(joins.work, sequence, length)
    spread_over_lanes(joins, length)
    cut_at(joins, length, a)
    return makespan_after_swap(joins, length, a, b, c), close_cycle(joins, length, a, b)


def random_swaps(n, m, longest):
    random = np.random.default_rng(n)
    times = naive.awkward_times(random, n, m, longest)
    order = random.permutation(n).astype(np.int32)
    joins = packed(empty_joins(heads_and_tails(Problem.plain(times), 2)))
    for _ in range(4):
        cuts = sorted(random.choice(n + 1, 3, replace=False).tolist())
        yield times, order.tolist(), cuts, evaluate_swap(joins, order, *cuts)


@pytest.mark.parametrize(("n", "m", "longest"), [(2, 1, 9), (9, 3, 2), (63, 2, 99), (70, 20, 32767 // 21)])
def test_the_makespan_after_a_swap_is_exact(n, m, longest):
    for times, order, (a, b, c), (exact, _) in random_swaps(n, m, longest):
        assert exact == makespan(times, order[:a] + order[b:c] + order[a:b] + order[c:])


@pytest.mark.parametrize(("n", "m", "longest"), [(2, 1, 9), (9, 3, 2), (63, 2, 99), (64, 9, 99), (40, 20, 32767 // 42)])
def test_the_third_cut_has_the_least_sum_of_the_three_joins(n, m, longest):
    for times, order, (a, b, _), (_, found) in random_swaps(n, m, longest):
        estimates = []
        for c in [*range(a), *range(b + 1, n + 1)]:
            joins = [makespan(times, order[:head] + order[tail:]) for head, tail in ((a, b), (b, c), (c, a))]
            estimates.append((sum(joins) - 3 * makespan(times, order), c))
        assert found == min(estimates)[::-1]
