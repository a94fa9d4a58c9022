"""The objectives. Each is a case of one formula, so kernels know no objective by name:

cost = Σ weight · max(0, completion - origin) + makespan_weight · makespan
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.instance import Instance
from blockshop.problem import objective as model

Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Objective:
    """Without weights it is the makespan alone."""

    name: str = "makespan"
    weights: Integers | None = None  # [job]
    origins: Integers | None = None  # [job]
    makespan_weight: int = 1
    prefers_short_makespan: bool = False  # among sequences of equal cost, in the default solver

    def of_jobs(self, jobs: Integers) -> "Objective":
        """The same for some of the jobs, numbered anew."""
        if self.weights is None or self.origins is None:
            return self
        return Objective(
            self.name, self.weights[jobs], self.origins[jobs], self.makespan_weight, self.prefers_short_makespan
        )


MAKESPAN = Objective()


def objective_of(instance: Instance, given: model.Objective | str) -> Objective:
    objective = model.Objective.of(given)
    objective.check(instance)
    if objective.is_makespan:
        return MAKESPAN
    factors = dict(objective.factors(instance))
    makespan_weight = factors.pop(model.MAKESPAN_TERM, 0)
    ((term, factor),) = factors.items()  # the formula has room for one sum
    assert term.origins is not None
    weights = np.ones(instance.n, np.int64) if instance.weights is None else instance.weights
    origins = np.full(instance.n, term.origins(instance), np.int64)
    return Objective(objective.name, factor * weights, origins, makespan_weight, model.MAKESPAN_TERM in objective.ties)
