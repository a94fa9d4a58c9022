"""A device is trusted only after an answer: a fault of its compiler or its hardware shows in no test without it."""

from typing import TYPE_CHECKING, Any

import numpy as np

from blockshop.cpu import evaluator as cpu
from blockshop.problem.batches import Batch, Results, empty_prefixes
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
        self._device = device
        self._problem = problem
        self._gpu = gpu.BatchEvaluator(problem, device)
        self._trusted: set[Any] = set()

    def call(self, method: str, batch: Batch, *arguments: Any) -> Results:
        """The arguments are the size of a block, or the prefixes to append to."""
        sizes = [argument for argument in arguments if isinstance(argument, int)]
        use = (
            method,
            *sizes,
            *(None if array is None else array.dtype for array in batch),
        )
        if self._device.is_real and use not in self._trusted:
            with clock.compiling():
                self._try(method, self._trial_like(batch), sizes)
            self._trusted.add(use)
        return getattr(self._gpu, method)(batch, *arguments)

    def _trial_like(self, batch: Batch) -> Batch:
        """With the same arrays, of the same types."""
        random = np.random.default_rng(0)
        rows = np.array([random.permutation(self._problem.n)[:TRIAL_JOBS] for _ in range(_TRIAL_SEQUENCES)])
        sequences = rows if batch.jobs is None else rows[:, 1:]
        trial = Batch(sequences, rows[:, :1], sequences, random.integers(self._problem.members, size=len(rows)))
        pairs = zip(trial, batch, strict=True)
        return Batch(*(None if like is None else np.ascontiguousarray(array, like.dtype) for array, like in pairs))

    def _try(self, method: str, trial: Batch, sizes: list[int]) -> None:
        arguments: list[Any] = [min(size, trial.width) for size in sizes]
        if method == "append":
            arguments = [empty_prefixes(self._problem, _TRIAL_SEQUENCES)]
        results = (
            getattr(each, method)(trial, *arguments) for each in (self._gpu, cpu.BatchEvaluator(self._problem, 1))
        )
        found, expected = (_of_sequences(method, each) for each in results)
        if not all(map(np.array_equal, found, expected)):
            raise WrongAnswerError(self._device.card.name, method)


def _of_sequences(method: str, results: Results) -> Results:
    """Without what fills up the last vector of prefixes."""
    return (results[0][:, :_TRIAL_SEQUENCES], results[1]) if method == "append" else results
