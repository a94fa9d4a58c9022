"""A line with buffers and with stations that hold several jobs, as a row of slots that each hold one job.

A head has an entry for each slot, and every slot takes the same step. They differ only in their link to the next.

- A station for one job is one slot, and so is each place of a buffer, with a time of 0.
- An unlimited buffer has no slot. The station before it is BUFFERED.
- A station for c jobs is c slots, which remember when each of its last c jobs left, the earliest first. The first slot
  has the station's time.
- A waiting limit needs to know when a job has entered a station. So the slot before a station with a limit on either
  side always blocks, and an unlimited buffer there ends in one place. On a line with stops, that holds for all.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from blockshop.instances.line import Line
from blockshop.problem.appending import AFTER, BEFORE, NO_STATION
from blockshop.problem.recurrence import BLOCKING, BUFFERED, SHARED, SHARED_MIRRORED

NO_MACHINE = -1


@dataclass(frozen=True, eq=False)
class Slots:
    machines: NDArray[np.int64]  # [slot]: the machine whose time and setups it has, or NO_MACHINE
    links: NDArray[np.int64]  # [slot]: to the next

    def __len__(self) -> int:
        return len(self.links)

    @property
    def of_machines(self) -> NDArray[np.int64]:
        """[machine]: the slot that has its time and its setups."""
        return np.flatnonzero(self.machines != NO_MACHINE)

    @property
    def mirrored_links(self) -> NDArray[np.int64]:
        """For each slot, its link to the one before, as a tail passes it."""
        links = np.append(BLOCKING, self.links[:-1])
        return np.where(links == SHARED, SHARED_MIRRORED, links)

    def spread(self, values: NDArray[np.int64]) -> NDArray[np.int64]:
        """From a last axis of machines to one of slots."""
        return np.where(self.machines == NO_MACHINE, 0, values[..., self.machines])

    def waits(self, limits: Sequence[float], dtype: DTypeLike) -> NDArray[Any]:
        """The field of `Tables`, from the limit after each machine but the last. The largest number stands for none."""
        waits = np.full((len(self), 2), NO_STATION, dtype)
        largest = np.iinfo(waits.dtype).max
        between = [min(limit, largest) for limit in limits]
        waits[self.of_machines, BEFORE] = [largest, *between]
        waits[self.of_machines, AFTER] = [*between, largest]
        return waits.ravel()


def slots_of(line: Line, n: int, has_releases: bool, has_stops: bool = False) -> Slots:
    machines: list[int] = []
    links: list[int] = []
    has_limit = [has_stops or station.max_wait is not None for station in line.stations]
    if (has_releases or has_limit[0]) and min(line.stations[0].capacity, n) > 1:  # no job may pass one that starts late
        machines.append(NO_MACHINE)
        links.append(BLOCKING)
    for machine, station in enumerate(line.stations):
        is_unlimited = station.buffer >= max(n - 1, 1)
        further_jobs = min(station.capacity, n) - 1
        places = int(any(has_limit[machine : machine + 2])) if is_unlimited else int(station.buffer)
        machines += [machine, *[NO_MACHINE] * (further_jobs + places)]
        links += [*[SHARED] * further_jobs, BUFFERED if is_unlimited else BLOCKING, *[BLOCKING] * places]
    return Slots(np.array(machines), np.array(links))
