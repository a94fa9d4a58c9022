"""What a Gantt chart shows, whether it becomes a picture or a page.

Its axis is the clock, in seconds from the plan's beginning, where the plan has a start date. Otherwise it is the time
in the user's unit.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from heapq import heappop, heappush
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.calendar import DAY
from blockshop.instances.labels import machine_labels
from blockshop.reports.schedules import look
from blockshop.reports.schedules.answer import Answer, Lots, tardiness_of
from blockshop.support.text import printable

MOST_EMPTY_LANES = 12  # a machine or buffer with more places shows only those that it uses
MOST_DAYS = 31  # that get a row each
MOST_DAY_ROWS = 800  # days times the rows of the line

Times = NDArray[np.float64]  # on the axis


@dataclass(frozen=True)
class Row:
    """A machine, or the buffer after one. Its arrays have an entry for each piece, or for each lot.

    A job in a buffer waits from `start` to `finish`, and is never blocked. One of another line spends no time here.
    """

    name: str
    is_buffer: bool
    height: float  # that of a machine for one job is 1
    lanes: int
    lane: NDArray[np.int64]
    start: Times
    finish: Times
    departure: Times
    changeover: tuple[Times, Times] | None = None
    line: int = 0
    machine: int = 0
    down: tuple[tuple[float, float], ...] = ()
    runs_on: bool = False  # its work is shown in closed hours too

    def among(self, own: slice, count: int) -> "Row":
        """From the pieces of its line, at these positions, to so many of all lines. Its times still never fall."""

        def padded(values: NDArray[Any], last: float = self.departure.max(initial=0)) -> NDArray[Any]:
            return np.concatenate([np.zeros(own.start, values.dtype), values, np.full(count - own.stop, last)])

        return replace(
            self,
            lane=padded(self.lane, 0),
            start=padded(self.start),
            finish=padded(self.finish),
            departure=padded(self.departure),
            changeover=self.changeover and (padded(self.changeover[0]), padded(self.changeover[1])),
        )

    def in_lots(self, lots: Lots) -> "Row":
        """A lot's bar reaches from the first to the last of its pieces that spend any time here."""
        stays = self.departure > self.start
        last_departure = self.departure[lots.last]
        start = np.minimum(np.minimum.reduceat(np.where(stays, self.start, inf), lots.first), last_departure)
        departure = np.maximum(np.maximum.reduceat(np.where(stays, self.departure, -inf), lots.first), start)
        finish = np.clip(np.maximum.reduceat(self.finish, lots.first), start, departure)
        lanes, lane = _lanes(start, departure, 1 if self.lanes == 1 else inf)
        changeover = self.changeover and (self.changeover[0][lots.first], self.changeover[1][lots.first])
        return replace(
            self, lanes=lanes, lane=lane, start=start, finish=finish, departure=departure, changeover=changeover
        )

    def runs(self, in_lots: "Row", lots: Lots, long_gap: float) -> tuple[Times, Times]:
        """The parts of each lot's bar between the long gaps. Each stands at its first piece."""
        lot = lots.by_position
        is_first = np.append(True, (self.start[1:] - self.departure[:-1] > long_gap) | (lot[1:] != lot[:-1]))
        is_last = np.append(is_first[1:], True)
        left, right = np.zeros((2, len(lot)))
        left[is_first] = np.maximum(self.start[is_first], in_lots.start[lot[is_first]])
        right[is_first] = np.minimum(self.departure[is_last], in_lots.finish[lot[is_last]])
        return left, right


class Chart:
    def __init__(self, answer: Answer, colour_by: str | None = None) -> None:
        self.answer = answer
        self.calendar = answer.timeline.calendar
        self.begin = answer.begin if isinstance(answer.begin, datetime) else None
        self.colour_column = look.colour_column(answer.instance, colour_by)
        self.colouring = look.colouring(answer, self.colour_column)
        self.rows = [  # with a bar for each piece, and a lane for each place
            row.among(own, answer.instance.n) for line, own in enumerate(answer.spans) for row in self._rows(line)
        ]
        self.lots = answer.lots
        self.has_lots = len(self.lots.first) < answer.instance.n
        self.lot_rows = [row.in_lots(self.lots) for row in self.rows] if self.has_lots else self.rows
        self.end = max(row.departure[-1].item() for row in self.rows)
        self.is_late = np.array([tardiness_of(order) > 0 for order in answer.orders])[self.lots.order]  # by lot
        self.labels = look.lot_labels(answer)

    @cached_property
    def closed(self) -> Times:
        """The beginning and the end of each period in which the line is closed."""
        if self.calendar is None:
            return np.empty((0, 2))
        first, last = (self.days[0][0], self.days[-1][1]) if self.days else (0, self.end)
        periods = self.calendar.closed_periods(self.moment(first), self.moment(last))
        return np.array([[self.seconds(edge) for edge in period] for period in periods]).reshape(-1, 2)

    @cached_property
    def days(self) -> list[tuple[float, float]]:
        """The opening hours of each working day, if the plan is best drawn a day to a row, and else none."""
        if self.calendar is None or not DAY.total_seconds() < self.end < 3 * MOST_DAYS * DAY.total_seconds():
            return []
        periods = self.calendar.working_days(self.moment(0), self.moment(self.end))
        days = [(self.seconds(opens), self.seconds(closes)) for opens, closes in periods]
        usual_time = self.answer.timeline.duration(int(np.median(self.answer.instance.times)))
        is_readable = len(days) <= MOST_DAYS and len(days) * len(self.rows) <= MOST_DAY_ROWS
        return days if is_readable and usual_time < DAY / 2 else []

    @cached_property
    def now(self) -> float | None:
        """The moment of re-planning."""
        now = self.answer.instance.now
        if now is None:
            return None
        moment = self.answer.timeline.start(round(now / self.answer.instance.unit))
        return self.seconds(moment) if isinstance(moment, datetime) else moment

    @cached_property
    def long_gap(self) -> float | None:
        """A lot's bar is cut where a stop keeps its next piece away for longer than any operation takes."""
        instance = self.answer.instance
        has_stops = self.has_lots and any(each.line.stop_features for each in instance.by_line)
        return self.answer.timeline.duration(int(instance.times.max())).total_seconds() if has_stops else None

    @property
    def marks(self) -> list[str]:
        """Those of `look.MARK_LABELS` that the legend has to explain."""
        is_shown = {
            "blocked": True,
            "changeover": any(row.changeover for row in self.rows),
            "late": self.is_late.any(),
            "closed": len(self.closed) > 0,
            "down": any(begin < self.end and end > 0 for row in self.rows for begin, end in row.down),
            "now": self.now is not None,
        }
        return [mark for mark in look.MARK_LABELS if is_shown[mark]]

    def moment(self, seconds: float) -> datetime:
        """The clock time of a point on the axis."""
        assert self.begin is not None
        return self.begin.replace(tzinfo=None) + timedelta(seconds=seconds)

    def seconds(self, moment: datetime) -> float:
        """The point on the axis of a clock time."""
        return (moment.replace(tzinfo=None) - self.moment(0)).total_seconds()

    def _rows(self, line: int) -> Iterator[Row]:
        operations = self.answer.operations.by_line[line]
        instance, ticks = operations.instance, operations.ticks
        if not operations.sequence:
            return
        start, finish, departure = map(self._on_axis, (operations.start, operations.finish, operations.departure))
        changeovers = (
            [self._on_axis(edge) for edge in operations.changeover_span] if instance.line.has_changeovers else None
        )
        names = _short_names(self.answer.instance.lines or ())
        for machine, (label, station) in enumerate(zip(machine_labels(instance), instance.line.stations, strict=True)):
            places = station.capacity
            name = f"{names[line]}/" if names else ""
            name += printable(label, 28) + (f", holds {places:,}" if places > 1 else "")
            lanes, lane = _lanes(ticks.start[:, machine], ticks.departure[:, machine], places)
            changeover = None
            if changeovers and operations.changeover[:, machine].any():
                changeover = changeovers[0][:, machine], changeovers[1][:, machine]
            times = start[:, machine], finish[:, machine], departure[:, machine]
            row = Row(name, False, min(0.4 + 0.6 * lanes, 3), lanes, lane, *times, changeover, line, machine)
            down = tuple((self.seconds(begin), self.seconds(end)) for begin, end in station.down)
            yield replace(row, down=down, runs_on=station.runs_on)

            if room := station.buffer:
                enters = ticks.departure[:, machine]
                leaves = ticks.start[:, machine + 1]
                since = self._on_axis(self.answer.timeline.moments(enters, is_start=leaves > enters))
                until = self._on_axis(self.answer.timeline.moments(leaves, is_start=False))
                name = "buffer" if room == inf else f"buffer of {room:,}"
                lanes, lane = _lanes(enters, leaves, room)
                yield Row(
                    name, True, min(0.2 + 0.3 * lanes, 1.4), lanes, lane, since, until, until, None, line, machine
                )

    def _on_axis(self, moments: NDArray[Any]) -> Times:
        if self.begin is None:
            return moments
        on_the_wall = self.answer.timeline.on_the_wall(moments, repeats=False)
        return (on_the_wall - np.datetime64(self.moment(0))) / np.timedelta64(1, "s")


def _short_names(lines: tuple[str, ...]) -> list[str]:
    """They are cut only if they stay distinct."""
    short = [printable(name, 16) for name in lines]
    return short if len(set(short)) == len(short) else list(map(printable, lines))


def _lanes(enters: NDArray[Any], leaves: NDArray[Any], places: float) -> tuple[int, NDArray[np.int64]]:
    """How many lanes a row has, and for each job the first that is free when it enters."""
    lane = np.zeros(len(enters), np.int64)
    if places == 1:
        return 1, lane
    free: list[int] = []
    used = 0
    oldest = 0  # of the jobs that hold a lane. They leave in the order in which they entered
    for position, moment in enumerate(enters):
        while oldest < position and leaves[oldest] <= moment:
            if leaves[oldest] > enters[oldest]:
                heappush(free, lane[oldest])
            oldest += 1
        if leaves[position] > moment:
            lane[position] = heappop(free) if free else used
            used = max(used, int(lane[position]) + 1)
    return int(places) if places <= MOST_EMPTY_LANES else max(used, 1), lane
