"""What the evaluator hands to either back end. The arrays lie on the host or on a GPU, in C order."""

from typing import Any, NamedTuple

import numpy as np

from blockshop.problem.problem import Problem

SUM, LAST_JOB, HEAD = range(3)  # the rows of `numbers`. The head has one for each slot
NO_JOB = -1
_MOST_LANES = 16

Results = tuple[Any, ...]  # arrays with a row for each sequence, which lie where the batch does


class Batch(NamedTuple):
    """A back end checks the jobs, which are int32 or int64. `which` has been checked, and is int32."""

    sequences: Any  # [sequence, position]
    jobs: Any = None  # [sequence, job]: those to put in
    orders: Any = None  # [sequence, job]: those to move
    which: Any = None  # [sequence]: its instance in a stack

    @property
    def width(self) -> int:
        """The length of a sequence with its jobs."""
        return self.sequences.shape[1] + (0 if self.jobs is None else self.jobs.shape[1])

    def rows(self, rows: Any) -> "Batch":
        return Batch(*(None if array is None else array[rows] for array in self))


class Prefixes(NamedTuple):
    """All that matters of partial sequences to the jobs behind them."""

    numbers: Any  # [row, sequence], filled up to whole vectors. Before the first job, the last is NO_JOB
    used: Any  # [sequence, word]: a bit for each job that is in it


def empty_prefixes(problem: Problem, count: int) -> Prefixes:
    """On the host."""
    is_narrow = max(problem.largest_cost, problem.horizon) < np.iinfo(np.int32).max
    shape = HEAD + len(problem.slots), count + -count % _MOST_LANES
    numbers = np.zeros(shape, np.int32 if is_narrow else np.int64)
    numbers[LAST_JOB] = NO_JOB
    return Prefixes(numbers, np.zeros((count, (problem.n + 63) // 64), np.int64))


def departure_slots(problem: Problem) -> Any:
    """[machine]: the slot whose entry in a head is when the last job has left that machine."""
    capacities = [min(station.capacity, problem.n) for station in problem.line.stations]
    return problem.slots.of_machines + capacities - 1
