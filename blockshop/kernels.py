"""The CPU's kernels, for a search of your own. All but `workspace` can be called from Python and inside `@numba.njit`.

A sequence is a contiguous int32 array of distinct row indices of `instance.times`, and may leave jobs out. Costs are in
ticks, as those of an `Evaluator`. A wrong job or length raises `InputError`.

Examples:
    >>> import numpy as np
    >>> from blockshop import Instance, kernels
    >>> work = kernels.workspace(Instance([[3, 4], [2, 5], [6, 1]]))
    >>> kernels.best_insertion(work, np.array([0, 2], np.int32), 1)
    (0, 14)
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from blockshop.cpu.serving import BEST_INSERTION, BEST_MOVE, COST, DESCEND, INSERTIONS, Workspace, request
from blockshop.instances.instance import Instance, check_instance
from blockshop.problem.problem import Problem
from blockshop.support.errors import InputError

__all__ = ["best_insertion", "best_move", "cost", "descend", "insertions", "workspace"]

Jobs = NDArray[np.int32]


def workspace(instance: Instance, objective: str = "makespan") -> Workspace:
    """The tables and the scratch for one thread. The first on a computer compiles the kernels, which are cached.

    Pass it to compiled code as an argument. It remembers the sequences that it has met lately, so keep it for a run.

    Raises:
        InputError: If `instance` is no `Instance` of one line, or the objective is unknown or does not suit it.
    """
    check_instance(instance)
    if instance.lines:
        raise InputError("The kernels work on one line, and not on several. Make a workspace for each of by_line.")
    return Workspace(Problem.of(instance, objective))


@register_jitable
def cost(work: Any, sequence: Jobs) -> int:
    """The objective's value."""
    return request(work, COST, sequence, 0, None, None)[2]


@register_jitable
def insertions(work: Any, sequence: Jobs, job: int, out: NDArray[np.int64]) -> None:
    """Fill `out`, an int64 array of `len(sequence) + 1`, with the cost of `job` before each position, and last."""
    request(work, INSERTIONS, sequence, job, None, out)


@register_jitable
def best_insertion(work: Any, sequence: Jobs, job: int) -> tuple[int, int]:
    """The position at which one more job costs least, the lowest among equals, and that cost."""
    _, position, value = request(work, BEST_INSERTION, sequence, job, None, None)
    return position, value


@register_jitable
def best_move(work: Any, sequence: Jobs) -> tuple[int, int, int]:
    """The source, the target and the cost of the best move of one job, as `Evaluator.best_moves` gives them."""
    return request(work, BEST_MOVE, sequence, 0, None, None)


@register_jitable
def descend(work: Any, sequence: Jobs, order: Jobs) -> int:
    """A local search in place, as `Evaluator.descend`. Returns the cost.

    `order` is an int32 array of jobs of the sequence, and no longer than it. It may be the sequence itself.
    """
    return request(work, DESCEND, sequence, 0, order, None)[2]
