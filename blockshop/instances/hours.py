"""Open hours as a wall clock shows them: the same in every week, but for dated exceptions. No zone is known here."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from itertools import accumulate
from typing import NamedTuple, TypeVar

WEEK = timedelta(weeks=1)
NO_TIME = timedelta(0)

Period = tuple[datetime, datetime]
Edge = TypeVar("Edge", datetime, timedelta)

_A_MONDAY = datetime(2001, 1, 1)


class Week:
    """Open time in usual weeks. A position is the open time since a fixed Monday."""

    def __init__(self, periods: Iterable[tuple[timedelta, timedelta]]) -> None:
        """The periods count from Monday's midnight, and Sunday's night shift reaches into the next week."""
        parts = []
        for begin, end in periods:
            parts += [(begin, min(end, WEEK)), (max(begin, WEEK) - WEEK, end - WEEK)]
        joined = merged(parts)
        self._begins = [begin for begin, _ in joined]
        self._open_before = list(accumulate((end - begin for begin, end in joined), initial=NO_TIME))
        self.length = self._open_before[-1]

    def position(self, moment: datetime) -> timedelta:
        weeks, rest = divmod(moment - _A_MONDAY, WEEK)
        period = bisect_right(self._begins, rest) - 1
        if period < 0:
            return weeks * self.length
        in_week = min(self._open_before[period] + rest - self._begins[period], self._open_before[period + 1])
        return weeks * self.length + in_week

    def moment(self, position: timedelta, is_finish: bool) -> datetime:
        weeks, rest = divmod(position, self.length)
        if is_finish and not rest:
            weeks -= 1
            rest = self.length
        period = (bisect_left if is_finish else bisect_right)(self._open_before, rest) - 1
        return _A_MONDAY + (weeks * WEEK + self._begins[period] + rest - self._open_before[period])


class _Stretch(NamedTuple):
    """From its beginning until that of the next, the line is open, closed, or with None as in a usual week."""

    begin: datetime
    is_open: bool | None


class Hours:
    """The same as `Week`, with periods that are open or closed whatever the week says. They do not overlap."""

    def __init__(self, week: Week, opened: Iterable[Period], closed: Iterable[Period]) -> None:
        self._week = week
        self._stretches = [_Stretch(_A_MONDAY, None)]  # which also holds before its beginning
        self._positions = [NO_TIME]  # at which each begins
        exceptions = [(period, True) for period in opened] + [(period, False) for period in closed]
        for (begin, end), is_open in sorted(exceptions):
            position = self._position_in(-1, begin)
            self._stretches += [_Stretch(begin, is_open), _Stretch(end, None)]
            self._positions += [position, position + (end - begin if is_open else NO_TIME)]
        self._begins = [stretch.begin for stretch in self._stretches]

    def position(self, moment: datetime) -> timedelta:
        return self._position_in(bisect_right(self._begins, moment, lo=1) - 1, moment)

    def moment(self, position: timedelta, is_finish: bool) -> datetime:
        index = (bisect_left if is_finish else bisect_right)(self._positions, position, lo=1) - 1
        begin, is_open = self._stretches[index]
        since = position - self._positions[index]
        return begin + since if is_open else self._week.moment(self._week.position(begin) + since, is_finish)

    def _position_in(self, index: int, moment: datetime) -> timedelta:
        begin, is_open = self._stretches[index]
        if is_open is None:
            return self._positions[index] + self._week.position(moment) - self._week.position(begin)
        return self._positions[index] + (moment - begin if is_open else NO_TIME)


def merged(periods: Iterable[tuple[Edge, Edge]]) -> list[tuple[Edge, Edge]]:
    """In order, with those that touch or overlap joined, and without the empty ones."""
    joined: list[tuple[Edge, Edge]] = []
    for begin, end in sorted(periods):
        if joined and begin <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        elif begin < end:
            joined.append((begin, end))
    return joined


def without(periods: Sequence[Period], others: Sequence[Period]) -> list[Period]:
    """The parts of the periods that none of the others covers. Both lists are merged."""
    parts = []
    for begin, end in periods:
        index = bisect_right(others, begin, key=lambda other: other[1])
        while index < len(others) and others[index][0] < end:
            parts.append((begin, others[index][0]))
            begin = others[index][1]
            index += 1
        parts.append((begin, end))
    return [(begin, end) for begin, end in parts if begin < end]
