"""The processing times as the kernels read them, in the narrowest lanes that are exact.

Let P be the longest time. A job leaves each machine at most P after it left the one before, and the first machine at
most P after it entered the line (`cpu/plain/times.py` proves that). A stored head or tail counts from that moment of
entry, so it is at most m·P. A row that is being scanned counts from an origin that moves. For r jobs after the origin
has moved, no value of the scan exceeds (m + 1 + r)·P. Where that fits half a register with r = 1, lanes come in pairs.

| Type of a table | An entry is | For |
| --- | --- | --- |
| uint32 | a number in both halves | pairs, which it loads with no further instruction |
| uint16 | a number | pairs in shared memory, where half the bytes are worth an instruction |
| int32, int64 | a number | single lanes. int32 is taken wherever it holds every makespan |
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.gpu.intrinsics import width_for
from blockshop.gpu.lanes import LARGEST_HALF
from blockshop.problem.problem import Problem

_WHOLE_SEQUENCE = 2**30


def single_lane_type(problems: Sequence[Problem]) -> np.dtype[Any]:
    """No makespan exceeds the one in which every time is the longest."""
    longest_makespan = max((problem.n + problem.m - 1) * problem.longest_time for problem in problems)
    return np.dtype(np.int32 if longest_makespan <= np.iinfo(np.int32).max else np.int64)


def lanes_for(problems: Sequence[Problem]) -> tuple[np.dtype[Any], int]:
    """The type of their table for scans, and the *stretch*: for how many jobs the origin of a scan may stay put."""
    m = max(problem.m for problem in problems)
    longest_time = max(problem.longest_time for problem in problems)
    stretch = (LARGEST_HALF - 1) // max(longest_time, 1) - (m + 1)  # a scan adds 1 to settle ties
    single = single_lane_type(problems)
    return (np.dtype(np.uint32), stretch) if stretch >= 1 and single == np.int32 else (single, _WHOLE_SEQUENCE)


def padded(problems: Sequence[Problem], dtype: np.dtype[Any]) -> NDArray[Any]:
    """Their times, indexed `[problem, side, job, machine]`. Side 1 is the mirror image of side 0.

    A problem with fewer machines than another is given last ones that take no time, and so delay nobody.
    """
    n = max(problem.n for problem in problems)
    m = max(problem.m for problem in problems)
    table = np.zeros((len(problems), 2, n, width_for(m)), dtype)
    for index, problem in enumerate(problems):
        table[index, 0, : problem.n, : problem.m] = problem.times
    table[:, 1, :, :m] = table[:, 0, :, m - 1 :: -1]
    return table * np.uint32(0x10001) if dtype == np.uint32 else table
