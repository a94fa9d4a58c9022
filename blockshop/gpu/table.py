"""The processing times as the kernels read them.

A kernel is compiled for a number of machines, a multiple of four, and the last are filled with times of 0. A machine
that takes no time and comes last delays nobody. Lanes hold whole makespans, in int32 wherever that is exact.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.gpu.intrinsics import QUAD


def narrowest_type(times: NDArray[np.int64]) -> np.dtype[Any]:
    """No makespan exceeds the one in which every time is the longest."""
    n, m = times.shape
    return np.dtype(np.int32 if (n + m - 1) * int(times.max()) <= np.iinfo(np.int32).max else np.int64)


def padded(instances: Sequence[NDArray[np.int64]]) -> NDArray[Any]:
    """The times of the instances, indexed `[instance, side, job, machine]`. Side 1 is the mirror image of side 0."""
    n, m = np.max([times.shape for times in instances], axis=0)
    dtype = np.result_type(*{narrowest_type(times) for times in instances})
    table = np.zeros((len(instances), 2, n, m + -m % QUAD), dtype)
    for index, times in enumerate(instances):
        table[index, 0, : len(times), : times.shape[1]] = times
    table[:, 1] = table[:, 0, :, ::-1]
    return table
