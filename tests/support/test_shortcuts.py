"""Our compiler's short code means what the same function means in Python."""

from itertools import product

import numpy as np
import pytest

from blockshop.support.compiler import compiled, subroutine


def ours(function):
    """Only the package's own functions get the shortcuts."""
    function.__module__ = "blockshop.probe"
    return subroutine(function)


@ours
def loops(start, stop, step):
    total, other = 0, 1
    for k in range(start, stop):
        total, other = other + k, total
    for k in range(stop, start, -1):
        if k == 2:
            continue
        total = 3 * total + min(k, other)
    for k in range(start, stop, step):
        total += max(k, 1)
    for index, k in enumerate(range(stop)):
        last = index * k
    return total + last if stop > 0 else total


@ours
def entries(table, row, column):
    table[row, column] = table[column, row] + len(table) * table.shape[1]
    table[0][column] += table.T[row, 1]
    return max(table[row, column] / 2, 1.5)


@compiled
def kernel(table, start, stop, step):
    return loops(start, stop, step), entries(table, start, step)


def test_loops_and_entries_with_negative_indices_are_as_in_python():
    for arguments in product(range(-3, 3), range(-4, 5), (-2, -1, 1, 2)):
        compiled_table, python_table = np.tile(np.arange(12, dtype=np.int32).reshape(3, 4), (2, 1, 1))
        assert kernel(compiled_table, *arguments) == kernel.py_func(python_table, *arguments)
        assert (compiled_table == python_table).all()


def test_an_exception_in_a_subroutine_reaches_python():
    with pytest.raises(ValueError, match="must not be zero"):
        kernel(np.zeros((3, 4), np.int32), 0, 1, 0)
