"""Both back ends for one problem or stack, and which of them takes each batch."""

import logging
from functools import cached_property
from typing import Any

from blockshop.cpu.evaluator import BatchEvaluator
from blockshop.evaluator import choice
from blockshop.evaluator.arrays import is_on_device
from blockshop.evaluator.checked import CheckedEvaluator
from blockshop.problem.batches import Batch, Results
from blockshop.problem.problem import Problem
from blockshop.support.errors import BackendError

log = logging.getLogger("blockshop.gpu")


class Backends:
    """`asked` is "auto", "cpu" or "gpu", and `used` is the back end that took the last batch."""

    def __init__(self, problem: Problem, asked: str, threads: int) -> None:
        self.problem = problem
        self.used = "cpu"
        self._asked = asked
        self._threads = threads
        self._forgone = 0.0  # the seconds that a GPU would have saved so far
        self._gpu_has_failed = False

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy makes back ends of its own, since these hold addresses in this process."""
        return Backends, (self.problem, self._asked, self._threads)

    @cached_property
    def cpu(self) -> BatchEvaluator:
        return BatchEvaluator(self.problem, self._threads)

    @cached_property
    def gpu(self) -> CheckedEvaluator:
        return choice.gpu_evaluator(self.problem)

    def call(self, method: str, passes: int, batch: Batch, *arguments: Any) -> Results:
        """A back end's method, on a batch whose every job makes so many passes through the machines."""
        if self._asked == "gpu" or is_on_device(batch.sequences):
            self.used = self.gpu.backend
            return self.gpu.call(method, batch, *arguments)
        if self._asked == "auto" and self._gpu_pays(batch.sequences.size, passes):
            try:
                self.used = self.gpu.backend
                return self.gpu.call(method, batch, *arguments)
            except BackendError as error:
                self._gpu_has_failed = True
                log.warning("Going on without the GPU. %s", error)
        self.used = "cpu"
        return getattr(self.cpu, method)(batch, *arguments)

    def _gpu_pays(self, jobs: int, passes: int) -> bool:
        saving = choice.saving(jobs, passes, self.problem.m, self._threads)
        self._forgone += max(saving, 0)
        return saving > 0 and self._forgone >= choice.START_SECONDS and not self._gpu_has_failed and choice.gpu_works()
