"""When a GPU is worth taking. The rates are rough and err towards the CPU: no result depends on them."""

import logging
import os
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from blockshop.evaluator.checked import CheckedEvaluator
from blockshop.gpu import devices
from blockshop.problem.batches import Batch
from blockshop.problem.lines import LinesProblem
from blockshop.problem.problem import Problem
from blockshop.support import clock
from blockshop.support.errors import BackendError

if TYPE_CHECKING:
    from blockshop.gpu.runtime import Device

log = logging.getLogger("blockshop.gpu")

START_SECONDS = 2.0  # to load CUDA and open a device
CORE_CELLS = 5e9  # a second, where a cell is one job on one machine
_GPU_CELLS = 2e11
_CALL_SECONDS = 3e-4
_COPIED_JOBS = 3e8  # a second, to the device and their results back
_GATHER = 4  # passes that it costs to fetch a job's times
_WARPS_TO_A_CORE = 8  # in a full device, for the makespan of a plain line
_GENERAL_WARPS_TO_A_CORE = 32  # and for any other problem
_TRIAL_TIMES = np.array([[3, 9, 4], [8, 2, 7], [5, 6, 1], [2, 8, 9]])


def saving(jobs: int, passes: int, m: int, threads: int) -> float:
    """The seconds that a GPU would save on a batch from the host. Negative if it would lose."""
    cells = jobs * (passes + _GATHER) * m
    return cells / (CORE_CELLS * threads) - (_CALL_SECONDS + jobs / _COPIED_JOBS + cells / _GPU_CELLS)


def slowdown(problem: Problem) -> float:
    """How many times as long as on a core one replication takes on a GPU, which runs `Card.replications` at once."""
    if isinstance(problem, LinesProblem):  # for each 32 positions on each line, a warp follows that line to its end
        return max(_GENERAL_WARPS_TO_A_CORE * len(problem.parts), problem.n)
    return _WARPS_TO_A_CORE if problem.is_plain else _GENERAL_WARPS_TO_A_CORE


def gpu() -> "Device":
    """The current device, or a BackendError that names the cause and the cure."""
    if obstacle := devices.obstacle():
        raise BackendError(f"Cannot use a GPU. {obstacle}")
    try:
        with clock.compiling():
            return _opened()
    except BackendError:
        raise
    except Exception as error:  # each CUDA library has errors of its own, and some fail on import
        cause = f"{type(error).__name__}: {str(error).strip()}"
        raise BackendError(f"Cannot use a GPU: CUDA fails to load, with {cause}\n{devices.installation()}") from error


def _opened() -> "Device":
    if devices.is_simulated():
        from blockshop.gpu.simulator import Simulator

        return Simulator()
    from blockshop.gpu.runtime import open_device

    return open_device()


def gpu_evaluator(problem: Problem) -> CheckedEvaluator:
    return CheckedEvaluator(problem, gpu())


@cache
def gpu_works() -> bool:
    """Whether `auto` has a real GPU that gives a right answer. If a device cannot be used, says why, once."""
    are_hidden = os.environ.get("CUDA_VISIBLE_DEVICES") == ""  # asking the driver would initialise CUDA
    if are_hidden or devices.is_simulated() or not devices.cards():
        return False
    try:
        gpu_evaluator(Problem.plain(_TRIAL_TIMES)).call("costs", Batch(np.zeros((1, 1), np.int32)))
    except BackendError as error:
        log.warning("Running on the CPU. %s", error)
        return False
    return True
