"""What frozen jobs and a line's history leave behind for the other jobs, in the form that kernels know."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.history import History, earliest_entries
from blockshop.instances.instance import Instance
from blockshop.instances.line import Line
from blockshop.instances.stops import Stops
from blockshop.problem.reference import timetable_by_the_clock
from blockshop.problem.slots import Slots


@dataclass(frozen=True, eq=False)
class Past:
    head: NDArray[np.int64]  # [slot]
    family: int | None  # of the last frozen job. With None, the first job takes no changeover
    cost: int  # their own, without the makespan


def head_by_the_clock(instance: Instance, stops: Stops, slots: Slots, frozen: Sequence[int]) -> NDArray[np.int64]:
    """On a line with stops. The places of a station or a buffer are free from when its last jobs have left it."""
    start, _, departure = timetable_by_the_clock(instance, list(frozen))
    head = np.zeros(len(slots), np.int64)
    firsts = slots.of_machines

    def fill(first: int, end: int, moments: NDArray[np.int64]) -> None:
        count = min(end - first, len(moments))
        head[end - count : end] = moments[len(moments) - count :]

    end = 0
    for machine, station in enumerate(instance.line.stations):
        fill(end, firsts[machine], start[:, machine])
        end = firsts[machine] + min(station.capacity, instance.n)
        fill(firsts[machine], end, departure[:, machine])
    if instance.history:
        ready = earliest_entries(instance.history, len(frozen) + 1)[-1].tolist()
        head[firsts] = np.maximum(head[firsts], list(map(stops.closed.finish_at, ready)))
    return head


def with_present_family(line: Line, history: History, position: int, last_family: int | None) -> Line:
    """The line with one more family, from which each station changes over as it must for the job at this position.

    Kernels know one family for the whole line, while each station may have another.
    """
    count = line.family_count or 0
    extended: dict[tuple[int, bytes], NDArray[np.int64]] = {}  # so that stations go on sharing their tables

    def row_after_last(table: NDArray[np.int64] | None) -> NDArray[np.int64]:
        return np.zeros(count, np.int64) if table is None or last_family is None else table[last_family]

    def with_row(table: NDArray[np.int64] | None, row: NDArray[np.int64]) -> NDArray[np.int64] | None:
        if table is None and not row.any():
            return None
        if (key := (id(table), row.tobytes())) not in extended:
            extended[key] = np.zeros((count + 1, count + 1), np.int64)
            extended[key][:count, :count] = 0 if table is None else table
            extended[key][count, :count] = row
        return extended[key]

    stations = []
    for station, past in zip(line.stations, history, strict=True):
        row = row_after_last(station.changeovers)
        if position < len(past.starts) or position == past.position:
            is_to_come = past.changeovers and position == past.position
            row = np.array(past.changeovers if is_to_come else [0] * count, np.int64)
        stations.append(replace(station, changeovers=with_row(station.changeovers, row)))
    row = row_after_last(line.changeover_costs)
    if (first := line.first_costs) and position <= first.position:
        row = np.array(first.by_family if position == first.position else [0] * count, np.int64)
    costs = with_row(line.changeover_costs, row)
    return replace(line, stations=tuple(stations), family_count=count + 1, changeover_costs=costs)
