"""Rows that hold the sequences of several lines, one after another."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from blockshop.evaluator.arrays import in_groups
from blockshop.problem.batches import Batch, Results
from blockshop.support.errors import InputError


def of_each_line(xp: Any, sequences: Any, lengths: Any, members: Any, evaluate: Callable[[Batch], Results]) -> Any:
    """One number for each line and row. `lengths` is indexed so too, and so is `members`, the `which` of each, or None.

    The lines' sequences are cut out of the rows, and those of one length make a batch.
    """
    count, width = sequences.shape
    starts = (lengths.cumsum(axis=0) - lengths + xp.arange(count) * width).reshape(-1)
    jobs = sequences.reshape(-1)

    def of_length(length: int, chosen: Any) -> Results:
        if xp is np:  # which then copies a sequence at a time, and not a job
            cut = sliding_window_view(jobs, length)[starts[chosen]]
        else:
            cut = jobs[starts[chosen][:, None] + xp.arange(length)]
        return evaluate(Batch(cut, which=None if members is None else members.reshape(-1)[chosen]))

    return in_groups(xp, lengths.reshape(-1), of_length, 0, 0)[0].reshape(lengths.shape)


def forbidden_in(row: int, jobs: list[int], lengths: list[int], allowed: Any) -> InputError:
    """The error for a row with a job on a line that may not make it."""
    lines = np.arange(len(lengths)).repeat(lengths)
    position = allowed[lines, jobs[: len(lines)]].argmin()
    return InputError(
        f"sequences[{row}, {position}] is job {jobs[position]}, which line {lines[position]} cannot make."
    )
