"""Any problem as the tables that the general kernels of both back ends read.

Two more rows follow the jobs. Row n is the end of a sequence, and row n + 1 its start, which has the family of the last
frozen job. One more family stands for none, and has no setups.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from threading import Lock
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.line import Line
from blockshop.problem.appending import AFTER, NO_STATION, RELEASE, append_job, with_setup
from blockshop.problem.slots import NO_MACHINE, Slots

Integers = NDArray[np.int64]

ROW_BYTES = 16  # rows are padded to a multiple of this, since kernels read them in such pieces
_FEW_SLOTS = 64
_FEW_SETUPS = 2**18

# All problems and threads on one line share its tables of setups.
_BUILT: WeakKeyDictionary[Line, dict[Any, NDArray[Any]]] = WeakKeyDictionary()
_BUILDING = Lock()


def zero_rows(count: int, columns: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    return np.zeros((count, columns + -columns % (ROW_BYTES // dtype.itemsize)), dtype)


def setup_table(line: Line, slots: Slots, dtype: np.dtype[Any]) -> tuple[NDArray[Any], int, Integers | None]:
    """The fields `setups`, `setup_count` and `setup_columns` of `Tables`, for a line that has setups.

    Stations that share a table share a column, and all other slots share one of zeros. Only where that saves little
    does each slot get its own, since kernels are a little faster without looking the column up.
    """
    tables = [line.stations[machine].changeovers if machine != NO_MACHINE else None for machine in slots.machines]
    distinct = {id(table): table for table in tables}
    side = (line.family_count or 0) + 1
    is_small = len(slots) <= _FEW_SLOTS and side**2 * len(slots) <= _FEW_SETUPS
    columns = None
    if not is_small and len(slots) > 2 * len(distinct):
        numbers = {key: column for column, key in enumerate(distinct)}
        columns = np.array([numbers[id(table)] for table in tables])
        tables = list(distinct.values())

    with _BUILDING:
        built = _BUILT.setdefault(line, {})
        if (key := (dtype, *map(id, tables))) not in built:
            built[key] = zero_rows(side**2, len(tables), dtype)
            for column, table in enumerate(tables):
                if table is not None:
                    built[key].reshape(side, side, -1)[:-1, :-1, column] = table
    return built[key], len(tables), columns


class Visit(NamedTuple):
    """One job's way through the slots of the line."""

    moments: list[int]  # when it enters each slot, and then its completion
    head: list[int]  # from when each slot is free for the job behind
    cost: int  # what it adds to a sum


class Tables(NamedTuple):
    """Nothing writes to them, so all threads share them."""

    m: int  # the number of slots
    end: int  # the job that stands for the end of a sequence
    start: int  # and the one for its start
    jobs: NDArray[Any]  # [job]: its time in each slot, and then its terms
    families: Integers  # [job]
    family_count: int
    setups: Any  # [pair of families, column], or None
    setup_count: int  # the columns in use
    setup_columns: Integers | None  # [slot]: its column. None if each slot has its own
    links: Integers | None  # [slot]. None if all are BLOCKING, on a line without waiting limits
    mirrored_links: Integers | None
    waits: NDArray[Any] | None  # two for each slot (see `appending.py`). None on a line without waiting limits
    first_head: Integers  # [slot]
    first_cost: int
    makespan_weight: int
    has_releases: int

    def visits(self, sequence: Iterable[int]) -> Iterator[Visit]:
        """The earliest schedule, by position. This compiles nothing."""
        lists = {name: getattr(self, name) for name in ("links", "waits", "setup_columns")}
        slots = self._replace(**{name: array.tolist() for name, array in lists.items() if array is not None})
        unlimited = slots._replace(waits=None)
        head = self.first_head.tolist()
        before = self.start
        for job in sequence:
            pair = self.families[before] * self.family_count + self.families[job]
            setups = None if self.setups is None else self.setups[pair].tolist()
            times = self.jobs[job].tolist()
            terms = times[self.m :]
            entry = max(with_setup(head, setups, slots.setup_columns, 0), terms[RELEASE])
            earlier, head, entries = head, head.copy(), [0] * self.m
            cost = append_job(unlimited, earlier, setups, times, terms, head, entries, None)
            moments = [entry, *entries]
            if slots.waits is not None:
                append_job(slots, earlier, setups, times, terms, head, None, None)
                _keep_limits(moments, times, slots.waits)
            yield Visit(moments, head, cost)
            before = job


def _keep_limits(moments: list[int], times: list[int], waits: Any) -> None:
    stations = [slot for slot, limit in enumerate(waits[AFTER::2]) if limit != NO_STATION]
    for there, here in pairwise(reversed(stations)):
        moments[here] = max(moments[here], moments[there] - times[here] - waits[2 * here + AFTER])
    for slot in range(len(moments) - 1):
        moments[slot + 1] = max(moments[slot + 1], moments[slot] + times[slot])
