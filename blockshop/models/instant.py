"""Lower bounds that cost next to nothing."""

import numpy as np
from numpy.typing import NDArray


def instant_bound(times: NDArray[np.int64]) -> int:
    """The longest job, or a machine's load with the least time before and after it."""
    through = times.cumsum(axis=1)
    before, after = through - times, through[:, -1:] - through
    return int(max(through.max(), (before.min(axis=0) + times.sum(axis=0) + after.min(axis=0)).max()))
