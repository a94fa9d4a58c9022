"""What the kernels for several lines ask of one line, and how they find its workspace."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from blockshop.cpu.lots.answers import best_target
from blockshop.cpu.lots.tracking import TrackedLots, makespan_of, track
from blockshop.cpu.simd import at, put
from blockshop.support.compiler import inlined, specialised, subroutine

Workspace = Any
Jobs = NDArray[np.int32]  # the sequence of a line, with room for one more


@specialised
def take_up(work: Workspace, jobs: Jobs, length: int) -> tuple[int, int]:
    """Make these jobs the line's sequence. Returns its cost without the makespan, and its end."""
    raise NotImplementedError


@specialised
def cheapest(work: Workspace, jobs: Jobs, length: int, job: int, lowest: int, highest: int) -> tuple[int, int, int]:
    """The first of some positions at which a job costs least, and what `take_up` would then return.

    The jobs are those that were last taken up.
    """
    raise NotImplementedError


@take_up.register(TrackedLots)
def take_up_lots(work: TrackedLots, jobs: Jobs, length: int) -> tuple[int, int]:
    return sum_and_end(work, jobs, length)


@cheapest.register(TrackedLots)
def cheapest_for_lot(
    work: TrackedLots, jobs: Jobs, length: int, job: int, lowest: int, highest: int
) -> tuple[int, int, int]:
    """The lot is put in the middle and moved from there, since what follows a move can be bounded."""
    middle = (lowest + highest) // 2
    jobs[length] = job
    shift_job(jobs, length, middle)
    cost = track(work, jobs, length + 1)
    left, left_cost = best_target(work, False, middle, 1, lowest, middle, cost + 1)
    right, _ = best_target(work, False, middle, 1, middle, highest, min(left_cost, cost))
    position = left if right == middle else right
    shift_job(jobs, middle, position)
    total, end = sum_and_end(work, jobs, length + 1)
    shift_job(jobs, position, length)
    return position, total, end


@inlined
def sum_and_end(work: TrackedLots, jobs: Jobs, length: int) -> tuple[int, int]:
    cost = track(work, jobs, length)
    return cost - work.tables.makespan_weight * makespan_of(work), makespan_of(work)


@subroutine
def shift_job(jobs: Jobs, source: int, target: int) -> None:
    """Take the job at `source` out, and put it back so that it stands at `target`."""
    job = at(jobs, source)
    for position in range(source, target):
        put(jobs, position, at(jobs, position + 1))
    for position in range(source, target, -1):
        put(jobs, position, at(jobs, position - 1))
    put(jobs, target, job)


def are_of_one_type(records: Sequence[Any]) -> bool:
    """Of packed records."""
    return len({record._numba_type_ for record in records}) == 1


class Addresses(np.ndarray[Any, Any]):
    """Those of packed records of one type, which it keeps alive."""

    records: Sequence[Any]

    @classmethod
    def of(cls, records: Sequence[Any]) -> "Addresses":
        assert are_of_one_type(records)
        addresses = np.array([record._address for record in records], np.int64).view(cls)
        addresses.records = records
        return addresses


@intrinsic
def record_at(_: Any, like: Any, address: Any) -> Any:
    """The packed record at an address, which has the type of another."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.inttoptr(values[1], context.get_value_type(like))

    return like(like, types.int64), generate
