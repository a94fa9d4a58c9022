"""Partial sequences to which jobs are appended one at a time."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.problem.batches import HEAD, SUM, Prefixes, departure_slots
from blockshop.problem.problem import Problem


class State:
    """What `Evaluator.begin` and `append` give. It never changes, and lies where the last jobs did.

    Attributes:
        departures: When the last job of each sequence leaves each machine, of the shape `(B, m)`.
        costs: The objective's value for each sequence so far, of the shape `(B,)`.
    """

    def __init__(self, problem: Problem, prefixes: Prefixes, which: Any) -> None:
        self._problem = problem
        self._prefixes = prefixes
        self._which = which

    def __len__(self) -> int:
        return len(self._prefixes.used)

    @cached_property
    def departures(self) -> NDArray[np.int64]:
        rows = (HEAD + departure_slots(self._problem)).tolist()
        return self._prefixes.numbers[rows, : len(self)].T.astype(np.int64)

    @cached_property
    def costs(self) -> NDArray[np.int64]:
        numbers = self._prefixes.numbers[:, : len(self)]
        return numbers[SUM].astype(np.int64) + numbers[-1] * self._problem.makespan_weight
