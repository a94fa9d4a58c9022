"""The arithmetic that back ends must agree on to the bit, and how code that they share reads and writes a row.

These definitions are what Python and the CUDA simulator run. Each back end compiles them its own way: on the CPU for a
scalar or a vector of lanes, and on a GPU in the width of the first operand, which numba would widen.
"""

from functools import singledispatch
from typing import Any

Time = Any  # a moment or a duration in ticks, or one in each lane
Row = Any  # has a time for each slot. None reads as zeros, and drops what is stored in it


def add(first: Time, second: Time) -> Time:
    return first + second


@singledispatch
def maximum(first: Time, second: Time) -> Time:
    return max(first, second)


def product(first: float, second: float) -> float:
    """A product that is rounded before anything is added to it. A device would fuse the two."""
    return first * second


def select(condition: Any, chosen: Time, other: Time) -> Time:
    return chosen if condition else other


def in_lanes_of(model: Time, value: Time) -> Time:
    """The value, in as many lanes as the model has."""
    return value


def load(row: Row, k: int) -> Time:
    return 0 if row is None else row[k]


def store(row: Row, k: int, value: Time) -> None:
    if row is not None:
        row[k] = value
