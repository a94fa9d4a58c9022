"""The processing times as the kernels read them, in the narrowest integers that are exact.

Let P be the longest time. A job leaves each machine at most P after it left the one before: it is either processed
that long, or waits for the job before it, of which the same holds. So, counted from the moment a job enters the line,
its departures are at most m·P, those of one more job at most (m + 1)·P, and so is their sum with a tail that is
counted from its own start. Removing a job brings nothing forward by more than m·P. The kernels keep the moment of
entry apart, in int64, and so their lanes need only hold ±(m + 1)·P, however many jobs there are.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.simd import TILE_BYTES, narrowest_type
from blockshop.problem.problem import Problem


def lane_type(problem: Problem) -> np.dtype[Any]:
    """The type of a lane that holds positions, and times that count from a job's entry."""
    return narrowest_type(max((problem.m + 1) * problem.longest_time, problem.n + 1))


def padded(times: NDArray[np.int64], dtype: np.dtype[Any]) -> NDArray[Any]:
    """The times in rows of whole tiles, with at least one 0 after each, and a last row of zeros that is no job."""
    n, m = times.shape
    tile = TILE_BYTES // dtype.itemsize
    table = np.zeros((n + 1, (m // tile + 1) * tile), dtype)
    table[:n, :m] = times
    return table
