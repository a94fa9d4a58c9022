"""`Evaluator`: checks a batch, and hands it to a back end."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from blockshop.cpu.evaluator import BatchEvaluator
from blockshop.evaluator import choice
from blockshop.evaluator.checked import CheckedEvaluator
from blockshop.instances.instance import Instance, check_instance
from blockshop.problem.problem import Problem
from blockshop.support.errors import BackendError, FaultySequenceError, InputError, unknown, whole_number
from blockshop.support.machine import thread_count

log = logging.getLogger("blockshop.gpu")

BACKENDS = ("auto", "cpu", "gpu")

Integers: TypeAlias = NDArray[np.int64]  # or a CuPy array of the same, for a batch that lies on a GPU


class Moves(NamedTuple):
    """The best move in each sequence of a batch.

    Attributes:
        source: The position of the job that is taken out.
        target: Where it stands once it is put back.
        value: The cost after the move, in ticks.
    """

    source: Integers
    target: Integers
    value: Integers


class Swaps(NamedTuple):
    """The best swap of two jobs in each sequence of a batch.

    Attributes:
        first: The lower of their positions.
        second: The higher.
        value: The cost after the swap, in ticks.
    """

    first: Integers
    second: Integers
    value: Integers


class Evaluator:
    """Exact costs of many sequences at once, on the CPU's vector units or on a GPU.

    A batch has a row for each sequence. A sequence holds distinct row indices of `instance.times`, and may leave jobs
    out. Results are int64, in ticks of `instance.unit`, which a sum multiplies by `instance.weight_unit`. They lie
    where the batch does, on the host or on the GPU, and are the same on every back end. Several threads may share an
    evaluator.

    Args:
        instance: The jobs and their times.
        backend: "cpu", "gpu", or "auto", which takes a GPU for a batch that lies on one, or once that pays.
        objective: "makespan", "flowtime" or "tardiness".
        threads: The most cores to use. By default, all that are allotted.

    Attributes:
        instance: The instance that was given.
        objective: The objective that was given.
        backend: The back end that took the last batch.

    Raises:
        InputError: If an argument is not what it should be, or a sum could pass 64 bits.
        BackendError: If "gpu" is asked for and none works.

    Examples:
        >>> evaluator = Evaluator(Instance([[3, 4], [2, 5], [6, 1]]))
        >>> evaluator.makespans([[0, 1, 2], [1, 0, 2]]).tolist()
        [14, 14]
    """

    def __init__(
        self, instance: Instance, backend: str = "auto", *, objective: str = "makespan", threads: int | None = None
    ) -> None:
        check_instance(instance)
        if backend not in BACKENDS:
            raise unknown("back end", backend, BACKENDS)
        self.instance: Instance = instance
        self.objective: str = objective
        self.backend: str = "cpu"
        self._problem = Problem.of(instance, objective)
        self._asked = backend
        self._threads = thread_count(threads)
        self._forgone = 0.0  # the seconds that a GPU would have saved so far
        self._gpu_has_failed = False
        if backend == "gpu":
            self.backend = self._gpu.backend

    def makespans(self, sequences: ArrayLike) -> Integers:
        """The makespan of each sequence, whatever the objective.

        Args:
            sequences: A batch of the shape `(B, k)`.

        Returns:
            An array of the shape `(B,)`.

        Raises:
            InputError: If a job is unknown or repeated. The message names its place.
        """
        evaluator = self if self._problem.is_makespan else self._of_makespans
        makespans = evaluator.costs(sequences)
        self.backend = evaluator.backend
        return makespans

    def costs(self, sequences: ArrayLike) -> Integers:
        """The objective's value for each sequence.

        Args:
            sequences: A batch of the shape `(B, k)`.

        Returns:
            An array of the shape `(B,)`.

        Raises:
            InputError: If a job is unknown or repeated. The message names its place.
        """
        return self._evaluate("costs", 1, [self._integers("sequences", sequences, 2)])

    def completions(self, sequences: ArrayLike) -> Integers:
        """When each job leaves the line, from which an objective of your own can be computed.

        Args:
            sequences: A batch of the shape `(B, k)`.

        Returns:
            An array of the shape `(B, k)`, by position.

        Raises:
            InputError: If a job is unknown or repeated. The message names its place.
        """
        return self._evaluate("completions", 1, [self._integers("sequences", sequences, 2)])

    def insertions(self, sequences: ArrayLike, jobs: ArrayLike) -> Integers:
        """The cost with one more job at each position.

        Args:
            sequences: A batch of the shape `(B, k)`.
            jobs: The job to insert into each sequence, of the shape `(B,)`.

        Returns:
            An array of the shape `(B, k + 1)`: the cost with `jobs[b]` before each position, and last.

        Raises:
            InputError: If a job is unknown or repeated. The message names its place.
        """
        batch = self._integers("sequences", sequences, 2)
        added = self._integers("jobs", jobs, 1)
        if len(added) != len(batch):
            raise InputError(f"There are {len(batch)} sequences but {len(added)} jobs: give one job for each.")
        return self._evaluate("insertions", 3, [batch, added])

    def best_moves(self, sequences: ArrayLike, length: int = 1) -> Moves:
        """The best way to move one job of each sequence, or one block of adjacent jobs, to another position.

        Ties go to the lowest source, then the lowest target. Staying put counts, so a local optimum gives
        `(0, 0, its cost)`.

        Args:
            sequences: A batch of the shape `(B, k)`.
            length: How many adjacent jobs move as one. `source` and `target` are the positions of the first of them.

        Returns:
            The arrays `source`, `target` and `value`, each of the shape `(B,)`.

        Raises:
            InputError: If a job is unknown or repeated. The message names its place.
        """
        batch = self._integers("sequences", sequences, 2)
        size = min(whole_number("length", length, 1), batch.shape[1] + 1)
        return Moves(*self._evaluate("best_moves", batch.shape[1], [batch], size))

    def best_swaps(self, sequences: ArrayLike) -> Swaps:
        """The best way to let two jobs of each sequence change places.

        Ties go to the lowest first position, then the lowest second. Staying put counts, so a local optimum gives
        `(0, 0, its cost)`.

        Args:
            sequences: A batch of the shape `(B, k)`.

        Returns:
            The arrays `first`, `second` and `value`, each of the shape `(B,)`.

        Raises:
            InputError: If a job is unknown or repeated. The message names its place.
        """
        batch = self._integers("sequences", sequences, 2)
        return Swaps(*self._evaluate("best_swaps", batch.shape[1] ** 2, [batch]))

    def __getstate__(self) -> dict[str, Any]:
        """A copy makes back ends of its own, since these hold addresses in this process."""
        return {name: value for name, value in vars(self).items() if name not in ("_cpu", "_gpu")}

    @cached_property
    def _of_makespans(self) -> "Evaluator":
        return Evaluator(self.instance, self._asked, threads=self._threads)

    @cached_property
    def _cpu(self) -> BatchEvaluator:
        return BatchEvaluator(self._problem, self._threads)

    @cached_property
    def _gpu(self) -> CheckedEvaluator:
        return choice.gpu_evaluator(self._problem)

    def _evaluate(self, method: str, passes: int, arrays: list[Any], *sizes: int) -> Any:
        """Call a back end's method on a batch whose every job makes `passes` through the machines."""
        with self._explaining(*arrays):
            if self._asked == "gpu" or any(map(_is_on_device, arrays)):
                return self._on_gpu(method, arrays, sizes)
            if self._asked == "auto" and self._gpu_pays(arrays[0].size, passes):
                try:
                    return self._on_gpu(method, arrays, sizes)
                except BackendError as error:
                    self._gpu_has_failed = True
                    log.warning("Going on without the GPU. %s", error)
            self.backend = "cpu"
            return getattr(self._cpu, method)(*arrays, *sizes)

    def _on_gpu(self, method: str, arrays: list[Any], sizes: tuple[int, ...]) -> Any:
        self.backend = self._gpu.backend
        return self._gpu.call(method, arrays, *sizes)

    def _gpu_pays(self, jobs: int, passes: int) -> bool:
        saving = choice.saving(jobs, passes, self.instance.m, self._threads)
        self._forgone += max(saving, 0)
        return saving > 0 and self._forgone >= choice.START_SECONDS and not self._gpu_has_failed and choice.gpu_works()

    def _integers(self, name: str, values: ArrayLike, dimensions: int) -> Any:
        """The values as an array of int32 or int64 in C order, where they lie, and copied only if they are not one."""
        shape = "a row for each sequence, as in [[0, 1, 2]]" if dimensions == 2 else "one job for each sequence"
        if _is_on_device(values) and self._asked == "cpu":
            raise InputError(f"{name} is on a GPU, but the back end is cpu. Copy it to the host, or leave that out.")
        xp = self._gpu.xp if _is_on_device(values) else np
        try:
            array = xp.asarray(values)
        except ValueError:
            raise InputError(f"{name} must have {shape}, and all rows must be equally long.") from None
        if array.ndim != dimensions:
            raise InputError(f"{name} must have {shape}, not the shape {array.shape}.")
        if array.size and array.dtype.kind not in "iu":
            raise InputError(f"{name} must hold whole numbers, not {array.dtype}.")
        return xp.ascontiguousarray(array, np.int32 if array.dtype == np.int32 else np.int64)

    @contextmanager
    def _explaining(self, batch: Any, added: Any = None) -> Iterator[None]:
        """Turn a back end's refusal of a row into a message that names the job and its place."""
        try:
            yield
        except FaultySequenceError as fault:
            row, n = fault.row, self.instance.n
            entries = [(f"sequences[{row}, {position}]", job) for position, job in enumerate(batch[row].tolist())]
            entries += [] if added is None else [(f"jobs[{row}]", int(added[row]))]
            places: dict[int, str] = {}
            for place, job in entries:
                if not 0 <= job < n:
                    raise InputError(f"{place} is {job}, but jobs are the rows 0 to {n - 1}.") from None
                if places.setdefault(job, place) != place:
                    raise InputError(f"{place} repeats job {job}, which is at {places[job]}.") from None
            raise


def _is_on_device(values: object) -> bool:
    return hasattr(values, "__cuda_array_interface__")
