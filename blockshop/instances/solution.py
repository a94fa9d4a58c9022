"""A solution: the order in which the jobs run."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from blockshop.instances.instance import Instance
from blockshop.instances.labels import in_pieces, job_labels, rows_of
from blockshop.support.errors import InputError
from blockshop.support.text import as_list, split_list


@dataclass(frozen=True)
class Solution:
    """A sequence of rows for each line of an instance, which together hold every job once. So far there is one line."""

    instance: Instance
    sequences: tuple[list[int], ...]

    @classmethod
    def of(cls, instance: Instance, jobs: Iterable[int]) -> "Solution":
        """From row indices, which are checked. A solution of this instance stays as it is."""
        if isinstance(jobs, Solution) and jobs.instance is instance:
            return jobs
        return cls(instance, (permutation(jobs, instance.n),))

    @classmethod
    def named(cls, instance: Instance, text: str) -> "Solution":
        """From a text that lists all the orders or jobs by their labels, and the frozen ones first."""
        labels = [str(label) for label in job_labels(instance)]
        sequence = rows_of(labels, in_pieces(instance, split_list(text)), "the sequence")
        if missing := [labels[row] for row in sorted(set(range(instance.n)) - set(sequence))]:
            lacking = as_list(missing[:5]) + (" and more" if len(missing) > 5 else "")
            raise InputError(f"The sequence holds {len(sequence)} of the {instance.n} jobs. It lacks {lacking}.")
        for position, (row, frozen) in enumerate(zip(sequence, instance.frozen or (), strict=False), 1):
            if row != frozen:
                raise InputError(
                    f"The sequence must begin with the frozen jobs: in position {position} it has {labels[row]!r}, "
                    f"and not {labels[frozen]!r}."
                )
        return cls(instance, (sequence,))

    @classmethod
    def behind(cls, instance: Instance, frozen: Iterable[int] | None, jobs: Iterable[int]) -> "Solution":
        """The frozen jobs, and then the others in the order in which `jobs` has them."""
        return cls.of(instance, dict.fromkeys([*(frozen or ()), *jobs]))

    def __iter__(self) -> Iterator[int]:
        return chain.from_iterable(self.sequences)

    @property
    def sequence(self) -> list[int]:
        """The sequences, one after another."""
        return list(self)

    @property
    def labels(self) -> list[str | int]:
        """The sequence as users read it and as a plan stores it."""
        labels = job_labels(self.instance)
        return [labels[job] for job in self]

    def numbered_as_they_run(self) -> "Solution":
        """The same plan, with pieces that are alike in everything exchanged so that #1 runs before #2."""
        instance = self.instance
        if instance.orders is None:
            return self
        features = [instance.due, instance.weights, instance.releases, instance.not_before, instance.families]
        columns = [feature.tolist() for feature in features if feature is not None]
        times = map(bytes, instance.times)
        kinds = list(zip(instance.orders, times, *columns, *instance.carried.values(), strict=True))
        waiting: dict[Hashable, list[int]] = defaultdict(list)
        for job in reversed(range(instance.n)):
            waiting[kinds[job]].append(job)
        return Solution(instance, tuple([waiting[kinds[job]].pop() for job in jobs] for jobs in self.sequences))


def permutation(sequence: Iterable[int], n: int, is_whole: bool = True) -> list[int]:
    """The sequence as a list, if it holds each of the `n` jobs once, or unless it is to be whole, at most once."""
    if not isinstance(sequence, Iterable):
        raise InputError(f"A sequence must be a list of jobs, not {sequence!r}.")
    jobs: list[Any] = sequence.tolist() if isinstance(sequence, np.ndarray) else list(sequence)
    if set(map(type, jobs)) == {int} and sorted(jobs) == list(range(n)):
        return jobs
    positions: dict[int, int] = {}
    for position, job in enumerate(jobs):
        if isinstance(job, bool) or not isinstance(job, Integral) or not 0 <= int(job) < n:
            raise InputError(f"Position {position} of the sequence holds {job}, but jobs are the rows 0 to {n - 1}.")
        if positions.setdefault(int(job), position) != position:
            raise InputError(f"Job {job} is in the sequence twice, at positions {positions[int(job)]} and {position}.")
    if is_whole and len(positions) < n:
        missing = next(job for job in range(n) if job not in positions)
        raise InputError(f"The sequence holds {len(positions)} of the {n} jobs: job {missing} is missing.")
    return list(positions)
