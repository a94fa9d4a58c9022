"""A device is trusted only after an answer: a fault of its compiler or its hardware shows in no test without it."""

from typing import TYPE_CHECKING, Any

import numpy as np

from blockshop.cpu import evaluator as cpu
from blockshop.problem.problem import Problem
from blockshop.support import clock
from blockshop.support.errors import BackendError

if TYPE_CHECKING:
    from blockshop.gpu.runtime import Device

TRIAL_JOBS = 36  # more than a warp has threads
_TRIAL_SEQUENCES = 3


class WrongAnswerError(BackendError):
    """Its arguments are the name of the device, and what was compared."""

    @property
    def what(self) -> str:
        return self.args[1]

    def __str__(self) -> str:
        return (
            f"The {self.args[0]} gives wrong answers: in a small trial, its {self.what} differ from the CPU's. "
            "Try another version of the CUDA toolkit or another device, or use the CPU."
        )


class CheckedEvaluator:
    """The GPU's evaluator. Before a method is first used, it must give the CPU's answers for a small batch."""

    def __init__(self, problem: Problem, device: "Device") -> None:
        with clock.compiling():
            from blockshop.gpu import evaluator as gpu

        self.backend = device.backend
        self.xp = device.xp
        self._device = device
        self._problem = problem
        self._gpu = gpu.BatchEvaluator(problem, device)
        self._trusted: set[Any] = set()

    def call(self, method: str, arrays: list[Any], *sizes: int) -> Any:
        """`arrays` are the sequences, and for insertions the jobs."""
        use = method, *sizes, *(array.dtype for array in arrays)  # each may have kernels of its own
        if self._device.is_real and use not in self._trusted:
            with clock.compiling():
                self._try(method, [array.dtype for array in arrays], sizes)
            self._trusted.add(use)
        return getattr(self._gpu, method)(*arrays, *sizes)

    def _try(self, method: str, dtypes: list[Any], sizes: tuple[int, ...]) -> None:
        random = np.random.default_rng(0)
        batch = np.array([random.permutation(self._problem.n)[:TRIAL_JOBS] for _ in range(_TRIAL_SEQUENCES)])
        parts = [batch] if len(dtypes) == 1 else [batch[:, :-1], batch[:, -1]]
        arrays = [np.ascontiguousarray(part, dtype) for part, dtype in zip(parts, dtypes, strict=True)]
        sizes = tuple(min(size, batch.shape[1]) for size in sizes)
        expected = getattr(cpu.BatchEvaluator(self._problem, threads=1), method)(*arrays, *sizes)
        if not np.array_equal(getattr(self._gpu, method)(*arrays, *sizes), expected):
            raise WrongAnswerError(self._device.card.name, method)
