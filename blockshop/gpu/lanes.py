"""The lanes of a register: two of 16 bits where the table of times allows that (see `plain/table.py`), or else one.

A `Pair` has `add` and `maximum`, so the one `step` and `join` take it as they take a number. Its halves are never
negative and never above LARGEST_HALF. Such integers are in the order of the half floats with the same bits, and add
with no carry between the halves. So a pair needs no DPX: `ptx.py` has the instructions for each architecture.

These definitions are what the simulator runs. `numba_cuda_internals.py` has the code that a device gets in their place.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.gpu.intrinsics import QUAD, Row, entry
from blockshop.problem.arithmetic import maximum

LARGEST_HALF = 0x7BFF  # the bits of the largest half float
MOST_LANES = 2
_TWO_ROWS_IN_REGISTERS = 128  # bytes of a row, at the most
_ONE_ROW_IN_REGISTERS = 512

Lanes = Any  # a pair, or a single number


@dataclass(frozen=True)
class Pair:
    low: int
    high: int

    def __post_init__(self) -> None:
        assert 0 <= self.low <= LARGEST_HALF and 0 <= self.high <= LARGEST_HALF, self

    def __add__(self, other: "Pair") -> "Pair":
        return Pair(self.low + other.low, self.high + other.high)

    def __sub__(self, other: "Pair") -> "Pair":
        return Pair(self.low - other.low, self.high - other.high)


@maximum.register
def _(first: Pair, second: Pair) -> Pair:
    return Pair(max(first.low, second.low), max(first.high, second.high))


def subtract(first: Lanes, second: Lanes) -> Lanes:
    """No lane of the second may exceed that of the first."""
    return first - second


def lane_count(table: NDArray[Any]) -> int:
    """For the numbers of this table. It is a constant."""
    return 2 if table.dtype.kind == "u" else 1


def in_all_lanes(table: NDArray[Any], number: Any) -> Lanes:
    """In the lanes that go with this table."""
    return Pair(int(number), int(number)) if lane_count(table) == 2 else table.dtype.type(number)


def lanes_at(row: Row, k: int) -> Lanes:
    """`entry`, in all lanes."""
    return row[k] if row.dtype == object else in_all_lanes(row, entry(row, k))


def lane_of(lanes: Lanes, lane: int) -> Any:
    return (lanes.low, lanes.high)[lane] if isinstance(lanes, Pair) else lanes


def from_lane(lane: int, old: Lanes, new: Lanes) -> Lanes:
    """The old lanes before this one, and the new ones from it on. Of a single lane, it is always the new."""
    return Pair(old.low, new.high) if lane and isinstance(old, Pair) else new


def new_lane_row(table: NDArray[Any], machines: int) -> Row:
    """Like `new_row`, of the lanes that go with this table."""
    return np.empty(machines, object if lane_count(table) == 2 else table.dtype)


def second_lane_row(table: NDArray[Any], machines: int) -> Row:
    """Another such row. It moves to shared memory where the registers would hold one row but not two."""
    return new_lane_row(table, machines)


def shared_row_bytes(machines: int, itemsize: int) -> int:
    """What a second row takes of shared memory. An odd number of 16 bytes puts neighbours in different banks."""
    row_bytes = (machines + -machines % QUAD) * itemsize
    return (row_bytes // 16 | 1) * 16 if _TWO_ROWS_IN_REGISTERS < row_bytes <= _ONE_ROW_IN_REGISTERS else 0
