"""How a job is given a line. The kernels of the CPU and the GPU fill a table with a row for each line, and call these.

Each line *offers* the first of the positions at which the job adds least to that line's own cost. The job takes the
offer that gives the least cost of all lines together, then the one whose line ends first, and then the first. For the
makespan this is the rule NEH2 of Naderi and Ruiz (2010).
"""

import numpy as np
from numpy.typing import NDArray

from blockshop.support.compiler import inlined, subroutine

Offers = NDArray[np.int64]  # [line, column]

# A line's sum is its cost without the makespan. The first two columns are without the job, and the next two with it.
SUM, END, NEW_SUM, NEW_END, POSITION = range(5)
OFFER_COLUMNS = 5
NO_LINE = NO_OFFER = -1


@subroutine
def cost_with(offers: Offers, count: int, makespan_weight: int, chosen: int) -> int:
    """Of so many lines together, if the chosen one has the job."""
    cost = makespan = 0
    for line in range(count):
        cost += offers[line, NEW_SUM if line == chosen else SUM]
        end = offers[line, NEW_END if line == chosen else END]
        makespan = end if end > makespan else makespan
    return cost + makespan_weight * makespan


@inlined
def best_offer(offers: Offers, count: int, makespan_weight: int) -> int:
    """The line that gets the job."""
    best = NO_LINE
    least = 0
    for line in range(count):
        if offers[line, POSITION] != NO_OFFER:
            cost = cost_with(offers, count, makespan_weight, line)
            if best == NO_LINE or cost < least or (cost == least and offers[line, NEW_END] < offers[best, NEW_END]):
                best = line
                least = cost
    return best
