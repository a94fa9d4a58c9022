"""What has happened on a line before its plan goes on, and the state in which that leaves each station.

Positions count in the sequence, which begins with the frozen jobs. Times are in ticks on an instance, and in the user's
unit before that.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.job import Amount
from blockshop.instances.line import Line
from blockshop.support.errors import InputError


class Changeover(NamedTuple):
    """One of length 0 only says which family the station has."""

    position: int  # of the next job to enter the station
    begin: Amount
    length: Amount
    family: str  # which the station then has. It may be empty if it is that of the job


class StationHistory(NamedTuple):
    """Behind the job at `position`, the station works as any other does."""

    starts: tuple[Amount, ...]  # of the operations that have begun, by position. Their changeovers are in `made`
    made: tuple[Changeover, ...]  # those that have begun, in order
    position: int  # of the job that comes next
    ready: Amount  # before which neither that job nor its changeover begins
    changeovers: tuple[Amount, ...]  # for that job, by its family. It is empty if the station takes none
    finishes: tuple[Amount, ...] = ()  # on a line with stops: of those that have begun, and by the clock

    def converted(self, convert: Callable[[Any], Any]) -> "StationHistory":
        """With each of its times converted."""
        return StationHistory(
            tuple(map(convert, self.starts)),
            tuple(each._replace(begin=convert(each.begin), length=convert(each.length)) for each in self.made),
            self.position,
            convert(self.ready),
            tuple(map(convert, self.changeovers)),
            tuple(map(convert, self.finishes)),
        )


History = tuple[StationHistory, ...]


@dataclass(frozen=True)
class Basis:
    """What `load` knows for the sake of the next plan and the last. It bears on no cost, and no instance stores it."""

    options: Mapping[str, Any] = field(default_factory=dict)  # that a re-plan takes over
    has_names: bool = True  # or else the jobs go by their rows
    done: Mapping[str, int] = field(default_factory=dict)  # by order: its finished pieces that are in no plan
    earlier: Mapping[str, bool] | None = None  # the earlier plan's orders as they ran, each with whether it was late
    gone: Sequence[str] = ()  # those of them that are cancelled
    earlier_lines: Sequence[str | None] = ()  # on several lines, for each row: where the earlier plan had it
    sheet_lines: Sequence[str | None] = ()  # and where a column of the sheet has it, which binds nothing
    earlier_file: Path | None = None  # of the earlier plan, which nothing may overwrite


def times_in(history: History) -> list[Amount]:
    """Each once."""
    times: dict[Amount, None] = {}
    for station in history:
        station.converted(times.setdefault)
    return list(times)


def has_begun(history: History | None, position: int, machine: int) -> bool:
    """Such an operation keeps its start, even if its job must then wait longer than the limit after it."""
    return history is not None and position < len(history[machine].starts)


def latest_in(history: History | None) -> int:
    """The history holds back no job beyond this tick."""
    latest = (max([each.ready, *each.finishes]) + max(each.changeovers, default=0) for each in history or ())
    return int(max(latest, default=0))


def earliest_entries(history: History, count: int) -> NDArray[np.int64]:
    """[position, machine], for so many jobs: neither the job nor a changeover still to come begins before this."""
    ticks = np.zeros((count, len(history)), np.int64)
    for machine, station in enumerate(history):
        ticks[: len(station.starts), machine] = station.starts[:count]
        ticks[station.position :, machine] = station.ready
    return ticks


def changeovers_to_come(line: Line, history: History | None, families: NDArray[np.int64]) -> NDArray[np.int64]:
    """[position, machine], for jobs of these families in this order."""
    ticks = np.zeros((len(families), len(line.stations)), np.int64)
    ticks[1:] = line.changeovers_between(families[:-1], families[1:])
    for machine, station in enumerate(history or ()):
        ticks[: len(station.starts), machine] = 0
        if station.position < len(families):
            family = families[station.position]
            ticks[station.position, machine] = station.changeovers[family] if station.changeovers else 0
    return ticks


def changeover_time_so_far(history: History | None) -> int:
    return int(sum(each.length for station in history or () for each in station.made))


def history_from(data: Any, m: int, frozen: int, families: int) -> History:
    """From its stored form, which is its tuples as lists."""

    def tick(value: Any) -> int:
        if type(value) is not int or not 0 <= value < 2**60:
            raise ValueError(value)
        return value

    try:
        history = tuple(
            StationHistory(starts, tuple(Changeover(*each) for each in made), *rest).converted(tick)
            for starts, made, *rest in data
        )
        for station in history:
            positions = [len(station.starts), *(tick(each.position) for each in station.made)]
            if not max(positions) <= tick(station.position) <= frozen or len(station.changeovers) not in (0, families):
                raise ValueError(station)
            if len(station.finishes) not in (0, len(station.starts)):
                raise ValueError(station)
        if len(history) != m:
            raise ValueError(history)
    except (TypeError, ValueError):
        raise InputError("The stored history does not fit the stations, the families and the frozen jobs.") from None
    return history
