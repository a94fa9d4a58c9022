"""The ticks of a schedule as its user reads them: as clock times where it has a start date, and else as numbers."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from blockshop.instances.calendar import MICROSECOND, NO_UNIT, Calendar, start_of
from blockshop.instances.instance import Instance, in_user_unit, table_in_user_unit
from blockshop.instances.stops import latest_end, microseconds_a_tick
from blockshop.instances.ticks import NO_DEADLINE
from blockshop.support.errors import InputError

StartDate = datetime | date | str | None
Moment = int | float | datetime


@dataclass(frozen=True)
class Timeline:
    instance: Instance
    calendar: Calendar | None

    @classmethod
    def of(cls, instance: Instance, start_date: StartDate = None) -> "Timeline":
        """It is refused unless every schedule of the instance can be given in clock times."""
        calendar = instance.line.calendar
        if start_date is not None:
            start = start_of(start_date)
            if calendar and calendar.with_offset(start) != calendar.start:
                raise InputError(
                    f"The instance's calendar starts at {calendar.start}, not at {start}. "
                    "To move the plan, load it again with the other start date."
                )
            calendar = calendar or Calendar(start)
        if calendar:
            for each in set(instance.by_line):
                _check_reach(each, calendar)
        return cls(instance, calendar)

    def start(self, ticks: int) -> Moment:
        """At the edge of a shift, it belongs to the shift that begins."""
        if self.calendar is None:
            return in_user_unit(self.instance, ticks)
        return self.calendar.start_at(self.duration(ticks))

    def finish(self, ticks: int) -> Moment:
        """A completion or a due date. At the edge of a shift, it belongs to the shift that ends."""
        if self.calendar is None:
            return in_user_unit(self.instance, ticks)
        return self.calendar.finish_at(self.duration(ticks))

    def moments(self, ticks: NDArray[np.int64], is_start: ArrayLike) -> NDArray[Any]:
        """`start` or `finish` for a whole array of ticks from 0 on.

        Clock times are datetime64, and in UTC if the calendar has an offset. Show them by `listed` or `on_the_wall`.
        """
        if self.calendar is None:
            return table_in_user_unit(self.instance, ticks)
        working = np.rint(ticks * self._microseconds_a_tick).astype("timedelta64[us]")
        periods = self.calendar.open_periods(working.max().item() + MICROSECOND)
        opens, closes = np.array([list(map(in_utc, period)) for period in periods], "M8[us]").T
        worked_after = np.cumsum(closes - opens)
        period = np.where(is_start, worked_after.searchsorted(working, "right"), worked_after.searchsorted(working))
        return closes[period] - (worked_after[period] - working)

    def by_the_clock(self, ticks: NDArray[np.int64]) -> NDArray[Any]:
        """As `moments`, from ticks of the clock on a line with stops."""
        assert self.calendar is not None
        since_start = np.rint(ticks * self._microseconds_a_tick).astype("timedelta64[us]")
        return np.datetime64(in_utc(self.calendar.start), "us") + since_start

    def listed(self, values: NDArray[Any]) -> list[Any]:
        """As Python's objects. Clock times get their offsets back."""
        if self.calendar is None or self.calendar.start.tzinfo is None or values.dtype.kind != "M":
            return values.tolist()
        return [self.calendar.with_offset(moment.replace(tzinfo=UTC)) for moment in values.tolist()]

    def on_the_wall(self, values: NDArray[Any], repeats: bool = True) -> NDArray[Any]:
        """Clock times as the line's clock shows them. Without `repeats` it stands still where it would be put back."""
        calendar = self.calendar
        if calendar is None or calendar.start.tzinfo is None or values.dtype.kind != "M":
            return values
        changes = [(in_utc(moment), before, after) for moment, before, after in calendar.clock_changes]
        if not changes:
            return values + np.timedelta64(calendar.start.utcoffset())
        moments, before, after = np.array(changes, "M8[us]").T
        changed = moments.searchsorted(values, "right")
        wall = values + np.append(before[0] - moments[0], after - moments)[changed]
        return wall if repeats else np.where(changed > 0, np.maximum(wall, before[changed - 1]), wall)

    def duration(self, ticks: int) -> timedelta:
        return round(ticks * self._microseconds_a_tick) * MICROSECOND

    @property
    def _microseconds_a_tick(self) -> float:
        return float(microseconds_a_tick(self.instance))


def in_utc(moment: datetime) -> datetime:
    """Without an offset, as in the arrays of `Timeline.moments`."""
    return (moment.astimezone(UTC) if moment.tzinfo else moment).replace(tzinfo=None)


def _check_reach(instance: Instance, calendar: Calendar) -> None:
    if instance.time_unit is None:
        raise InputError(NO_UNIT)
    timeline = Timeline(instance, calendar)
    earliest, latest = _extent(instance)
    faults = {"the schedule could end after the year 9999": latest, "a job would be due before the year 1": earliest}
    for fault, ticks in faults.items():
        try:
            calendar.start_at(timeline.duration(ticks)) + timedelta(days=3)  # charts and calendars look so far ahead
        except OverflowError:
            raise InputError(f"From {calendar.start}, {fault}. Check --time-unit.") from None


def _extent(instance: Instance) -> tuple[int, int]:
    """The ticks between which every due date and every moment of a schedule lie."""
    due = [] if instance.due is None else instance.due[instance.due != NO_DEADLINE].tolist()
    return min([0, *due]), max([latest_end(instance), *due])
