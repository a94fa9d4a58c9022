"""With no wait anywhere, the makespan is the length of a travelling salesman's tour (Wismer, 1972).

A job then passes the line as a rigid block, so how soon it can start after another depends on these two alone. The tour
leads through the jobs and a *depot*, which has the number n and stands for the start and the end of the sequence.
"""

import numpy as np
from numpy.typing import NDArray

from blockshop.problem.problem import Problem

_MOST_JOBS = 3000  # the tables of arcs take up to 400 MB
_LONGEST = 2**56  # a horizon, so that sums of a few fit 64 bits
_FEATURES = {"waiting limits", "buffers", "setups", "frozen jobs"}  # no job ever stays in a buffer


def is_tour(problem: Problem) -> bool:
    limits = problem.line.max_wait
    if not (problem.is_makespan and problem.features <= _FEATURES and limits) or any(limits):
        return False
    return 1 < problem.n <= _MOST_JOBS and problem.horizon < _LONGEST


def arc_lengths(problem: Problem) -> NDArray[np.int64]:
    """`[before, after]`: the time from one job's start to the next one's. A loop is longer than any tour."""
    n = problem.n
    leaves, enters = np.zeros((2, problem.m, n + 1), np.int64)  # counted from the job's start
    leaves[:, :n] = problem.times.cumsum(axis=1).T
    enters[1:] = leaves[:-1]
    if problem.past:
        leaves[:, n] = problem.past.head[problem.slots.of_machines]
    lengths = np.zeros((n + 1, n + 1), np.int64)
    for machine in range(problem.m):
        delays = leaves[machine, :, None] - enters[machine]
        if problem.families is not None and machine in problem.setups:
            setups = problem.setups[machine][:, problem.families]
            delays[:n, :n] += setups[problem.families]
            delays[n, :n] += 0 if problem.first_family is None else setups[problem.first_family]
        np.maximum(lengths, delays, out=lengths)
    np.fill_diagonal(lengths, problem.horizon + 1)
    return lengths
