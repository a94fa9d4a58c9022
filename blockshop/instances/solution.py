"""A solution: on which line the jobs run, and in which order."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from numbers import Integral
from typing import Any

import numpy as np

from blockshop.instances.instance import Instance
from blockshop.instances.labels import in_pieces, job_labels, order_labels, rows_of
from blockshop.instances.several_lines import check_assignment, is_list, of_single_line
from blockshop.support.errors import InputError
from blockshop.support.text import as_list, split_list

Sequences = Iterable[int] | Iterable[Iterable[int]]  # the sequence of one line, or one for each line

LINE_BREAK = "|"  # between the sequences of several lines, in a text


@dataclass(frozen=True)
class Solution:
    """A sequence of rows for each line of an instance, which together hold every job once."""

    instance: Instance
    sequences: tuple[list[int], ...]

    @classmethod
    def of(cls, instance: Instance, jobs: Sequences) -> "Solution":
        """From row indices, which are checked. A solution of this instance stays as it is."""
        if isinstance(jobs, Solution) and jobs.instance is instance:
            return jobs
        given = jobs.sequences if isinstance(jobs, Solution) else jobs
        if not instance.lines:
            return cls(instance, (permutation(of_single_line(given), instance.n),))
        sequences = _for_each_line(given, len(instance.lines))
        rows = iter(permutation(chain(*sequences), instance.n))
        solution = cls(instance, tuple(list(islice(rows, len(sequence))) for sequence in sequences))
        check_assignment(instance, solution.sequences)
        return solution

    @classmethod
    def named(cls, instance: Instance, text: str) -> "Solution":
        """From a text that lists all the orders or jobs by their labels, line by line, and the frozen ones first."""
        texts = text.split(LINE_BREAK) if instance.lines else [text]
        if len(texts) != len(instance.by_line):
            raise InputError(
                f"Give a sequence for each of the {len(instance.by_line)} lines, with {LINE_BREAK} between."
            )
        return cls.listed(instance, list(map(split_list, texts)))

    @classmethod
    def listed(cls, instance: Instance, names: Sequence[list[str]]) -> "Solution":
        """As `named`, from a list for each line."""
        labels = [str(label) for label in job_labels(instance)]
        sequences = [rows_of(labels, in_pieces(instance, each), "the sequence") for each in names]
        sequence = list(chain(*sequences))
        if missing := [labels[row] for row in sorted(set(range(instance.n)) - set(sequence))]:
            lacking = as_list(missing[:5]) + (" and more" if len(missing) > 5 else "")
            raise InputError(f"The sequence holds {len(sequence)} of the {instance.n} jobs. It lacks {lacking}.")
        for number, (line, own) in enumerate(zip(instance.by_line, names, strict=True)):
            if line.frozen and len(own) < len(sequences[number]):  # some names are those of orders
                sequences[number] = _behind_frozen(line, sequences[number])
        solution = cls.of(instance, sequences)
        for line, jobs in solution.parts:
            for position, frozen in enumerate(line.frozen or ()):
                if jobs[position : position + 1] != [frozen]:
                    found = repr(labels[jobs[position]]) if position < len(jobs) else "no job"
                    raise InputError(
                        f"The sequence must begin with the frozen jobs: in position {position + 1} it has {found}, "
                        f"and not {labels[frozen]!r}."
                    )
        return solution

    def __iter__(self) -> Iterator[int]:
        return chain.from_iterable(self.sequences)

    @property
    def sequence(self) -> list[int]:
        """The sequences, one after another."""
        return list(self)

    @property
    def as_given(self) -> list[int] | list[list[int]]:
        """As `of` takes it, and as users and stores have it: one sequence, or one for each of several lines."""
        return list(self.sequences) if self.instance.lines else self.sequences[0]

    @property
    def parts(self) -> list[tuple[Instance, list[int]]]:
        """For each line, the instance of that line alone and its sequence."""
        return list(zip(self.instance.by_line, self.sequences, strict=True))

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
        times = map(bytes, np.hstack([each.times for each in instance.by_line]))
        kinds = list(zip(instance.orders, times, *columns, *instance.carried.values(), strict=True))
        waiting: dict[Hashable, list[int]] = defaultdict(list)
        for job in reversed(range(instance.n)):
            waiting[kinds[job]].append(job)
        return Solution(instance, tuple([waiting[kinds[job]].pop() for job in jobs] for jobs in self.sequences))


def _behind_frozen(line: Instance, sequence: list[int]) -> list[int]:
    """If it begins with the orders that have started, their further pieces go behind all that are frozen.

    Those of the last one go on first.
    """
    orders, frozen = order_labels(line), list(line.frozen or ())
    started = list(dict.fromkeys(orders[job] for job in frozen))
    listed = list(dict.fromkeys(orders[job] for job in sequence))
    is_frozen = set(frozen)
    if listed[: len(started)] != started or not is_frozen.issubset(sequence):
        return sequence
    others = [job for job in sequence if job not in is_frozen]
    return [*frozen, *sorted(others, key=lambda job: orders[job] != orders[frozen[-1]])]


def _for_each_line(jobs: Any, count: int) -> list[list[Any]]:
    entries = list(jobs) if is_list(jobs) else []
    if len(entries) != count or not all(map(is_list, entries)):
        raise InputError(f"The instance has {count} lines. Give a list of jobs for each, such as [[0, 2], [1]].")
    return list(map(list, entries))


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
