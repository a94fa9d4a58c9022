"""Due dates and releases: times from the start, times of day, calendar weeks, or dates as people save them."""

import re
from copy import copy
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from functools import partial
from math import inf

from blockshop.files import dates
from blockshop.files.cells import BLANKS, Duration, Number, SavedDate, any_time_in
from blockshop.files.dates import CALENDAR_WEEK, TIME_OF_DAY, Dated, date_in
from blockshop.files.reading import Reading, quoted
from blockshop.files.table import Column, Use
from blockshop.files.times import amounts_in
from blockshop.instances.job import Amount
from blockshop.instances.units import CLOCK, Scale
from blockshop.support.errors import InputError

Value = Amount | float | datetime  # math.inf is no deadline

NOUNS = {Use.DUE: "due date", Use.RELEASE: "release date"}
NEVER = 9999  # the year in which databases put what has no date

_ENDLESS = ("inf", "infinity", "∞")
_DAY_AND_MONTH = re.compile(r"[0-3]?\d\.[01]\d")
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3])(:[0-5]\d){1,2}")
_DAY = timedelta(days=1)
_YEAR = timedelta(days=366)
_NO_START = 'Calendar dates need the start of the plan: add --start-date, as in --start-date "2027-03-01 06:00".'


class NoStart(InputError):
    """Moments that cannot be placed in time."""


def moments_in(column: Column, use: Use, scale: Scale, all_work: Amount, reading: Reading) -> list[Value]:
    """A value for each cell. `all_work` is the sum of all the times."""
    values: dict[int, Value] = {}
    for index, cell in enumerate(column.cells):
        if use is Use.RELEASE and cell in BLANKS:
            values[index] = 0
        elif use is Use.DUE and (cell.casefold() in _ENDLESS or (cell in BLANKS and reading.blank_as_no_deadline)):
            values[index] = inf
    if filled := [index for index, cell in enumerate(column.cells) if index not in values and cell not in BLANKS]:
        part = _Moments(column.only(filled), use, reading)
        moments = part.times_of_day(scale) or part.weeks() or part.days(all_work)
        values |= {filled[place]: moment for place, moment in moments.items()}
    rest = [index for index in range(len(column.cells)) if index not in values]
    unit = None if column.unit in (CALENDAR_WEEK, TIME_OF_DAY) else column.unit
    (amounts,) = amounts_in([replace(column.only(rest), unit=unit)], NOUNS[use], scale, reading)
    values |= dict(zip(rest, amounts, strict=True))
    before = timedelta(microseconds=use is Use.DUE)  # what is due at midnight is due on the day before
    days = [value - before for value in values.values() if isinstance(value, datetime)]
    span = f", from {min(days):%a %Y-%m-%d} to {max(days):%a %Y-%m-%d}" if days else ""
    reading.say(f"{NOUNS[use].capitalize()}s: {column.title}{span}.")
    if open_ended := list(values.values()).count(inf):
        reading.say(f"Jobs with no deadline: {open_ended:,}.")
    return [values[index] for index in range(len(column.cells))]


def with_order_of_dates(cells: list[str], reading: Reading) -> Reading:
    """The reading, told whether the day comes first if only one order puts many dates within two weeks of the start."""
    start = reading.start
    unclear = [cells[index] for index in dates.in_any_order(cells)] if start else []
    if start is None or reading.day_first or reading.month_first or len(unclear) < 8 or len(set(unclear)) < 2:
        return reading

    def are_near(is_day_first: bool) -> bool:
        found = [date_in(cell, is_day_first, start) for cell in set(unclear)]
        return all(dated and abs(dated.moment.toordinal() - start.toordinal()) <= 14 for dated in found)

    told = copy(reading)  # which shares its notes
    if are_near(True) != are_near(False):
        told.day_first, told.month_first = are_near(True), are_near(False)
        first, flag = ("day", "--month-first") if told.day_first else ("month", "--day-first")
        reading.say(f"The dates lie near the start only with the {first} first. For the other order, add {flag}.")
    return told


@dataclass
class _Moments:
    """The filled cells of a column. Each way to read them gives the moments by index, or none."""

    column: Column
    use: Use
    reading: Reading

    def subject(self, index: int) -> str:
        return self.column.subject(NOUNS[self.use], index)

    def in_unit(self, unit: str) -> str:
        return f"--{self.use.value} {quoted(f'{self.column.title} ({unit})')}"

    def start(self, otherwise: str) -> datetime:
        if self.reading.start is None:
            raise NoStart(otherwise)
        return self.reading.start.replace(tzinfo=None)

    def of_day(self, midnight: datetime) -> datetime:
        """A day is due when it is over."""
        assert self.reading.calendar is not None
        if self.use is not Use.DUE:
            return midnight
        return midnight + _DAY if self.reading.as_stored else self.reading.calendar.end_of(midnight.date())

    def times_of_day(self, scale: Scale) -> dict[int, Value]:
        """Such as 07:00, unless a header or the file says that it is a duration, or the times are written so too."""
        cells, is_stated = self.column.cells, self.column.unit == TIME_OF_DAY
        is_duration = self.column.unit or scale.notation or (scale.counted_in == CLOCK and not self.reading.start)
        is_duration = is_duration or any(isinstance(cell, Duration) for cell in cells)
        if (is_duration and not is_stated) or not all(map(_TIME_OF_DAY.fullmatch, cells)):
            return {}
        way_out = f"If it is a time from the start, add {self.in_unit('h:mm')}."
        start = self.start(f"{self.subject(0)}. If that is a time of day, add --start-date. {way_out}")
        moments: dict[int, Value] = {}
        for index, cell in enumerate(cells):
            moment = datetime.combine(start, time.fromisoformat(cell.zfill(5 if len(cell) < 6 else 8)))
            moments[index] = moment = moment + _DAY if start - moment > _DAY / 2 else moment  # as in a night shift
            if moment < start and not is_stated:
                if_so = f"If so, add {self.in_unit(TIME_OF_DAY)}."
                raise InputError(f"{self.subject(index)}, before the start. {if_so} {way_out}")
        self.reading.say(f"{self.column.title} holds times of day.")
        return moments

    def weeks(self) -> dict[int, Value]:
        is_numbered = self.column.unit == CALENDAR_WEEK
        weeks = [dates.WEEK.fullmatch(f"W{it}" if is_numbered and it.isdecimal() else it) for it in self.column.cells]
        if not all(weeks):
            return {}
        way_out = f"If it counts weeks from the start, add {self.in_unit('weeks')}."
        start = self.start(f"{self.subject(0)}, a week. {_NO_START} {way_out}")
        moments: dict[int, Value] = {}
        for index, found in enumerate(filter(None, weeks)):
            monday_in = partial(datetime.fromisocalendar, week=int(found[2]), day=1)
            monday = dates.in_nearest_year(monday_in, int(found[1] or 0), start)
            if not monday or start - monday > 28 * _DAY:
                raise InputError(f"{self.subject(index)}, which is no calendar week near the start. {way_out}")
            moments[index] = self.of_day(monday + 6 * _DAY) if self.use is Use.DUE else monday
        return moments

    def days(self, all_work: Amount) -> dict[int, Value]:
        column, reading = self.column, self.reading
        found = self._written()
        found |= self._saved_as_numbers(found, 0 if found else all_work)
        could_be_dates = found or (reading.start and all(map(_DAY_AND_MONTH.fullmatch, column.cells)))
        for index, number in enumerate(map(any_time_in, column.cells)) if could_be_dates and not column.unit else ():
            if index not in found and number and number.value and not number.unit:
                way_out = f"If it is a date, write it in full. Or else add {self.in_unit('min')} or so."
                raise InputError(f"{self.subject(index)}. {way_out}")
        self._point_out_odd_dates(found)
        moments: dict[int, Value] = {}
        for index, (moment, has_time) in found.items():
            if self.use is Use.DUE and moment.year == NEVER:
                moments[index] = inf
            elif not 1900 < moment.year < NEVER:
                raise InputError(f"{self.subject(index)}, which lies in the year {moment.year}.")
            elif has_time or self.use is Use.RELEASE:
                moments[index] = dates.on_the_wall(moment, self.subject(index), reading)
            else:
                moments[index] = self.of_day(moment)
        return moments

    def _written(self) -> dict[int, Dated]:
        """14.03 is a date only beside others."""
        texts = {index: cell for index, cell in enumerate(self.column.cells) if not isinstance(cell, Number)}
        sure = {cell for cell in set(texts.values()) if self._is_date(cell) and not dates.EARLY_DATE.fullmatch(cell)}
        if not sure:
            return {}
        places = [index for index, cell in texts.items() if cell in sure or _DAY_AND_MONTH.fullmatch(cell)]
        self.start(f"{self.subject(places[0])}. {_NO_START}")
        written = self.column.only(places)
        found = dates.dates_in(written.cells, lambda it: f"The {NOUNS[self.use]} in {written.place(it)}", self.reading)
        found = _swapped_back(list(written.cells), found, self.reading)
        # Spreadsheets and databases save a day as its midnight. Text means the midnight beside any other time of day,
        # and a saved date where most of the others have one.
        days = [index for index, dated in enumerate(found) if dated.moment.time() == time()]
        days = [index for index in days if "24:00" not in written.cells[index]]
        for index in days:
            if len(days) >= len(found) / (2 if isinstance(written.cells[index], SavedDate) else 1):
                found[index] = found[index]._replace(has_time=False)
        return dict(zip(places, found, strict=True))

    def _is_date(self, cell: str) -> bool:
        return dates.is_date(cell) or (not any_time_in(cell) and bool(date_in(cell, near=self.reading.start)))

    def _saved_as_numbers(self, written: dict[int, Dated], least: Amount) -> dict[int, Dated]:
        """Such as 46450, if they have no unit and as times would lie beyond `least`. They must be near the start."""
        cells = {index: cell for index, cell in enumerate(self.column.cells) if index not in written}
        numbers = {index: any_time_in(cell) for index, cell in cells.items() if dates.DATE_NUMBER.fullmatch(cell)}
        places = [index for index, number in numbers.items() if number and number.value > least]
        if self.column.unit or not places or (least and len(places) < len(cells)):
            return {}
        found = {}
        for index in places:
            subject = f"{self.subject(index)}, which looks like a calendar date"
            start = self.start(f"{subject}, and lies beyond the end of all the work. {_NO_START}")
            if not (dated := dates.date_of_number(cells[index])) or abs(dated.moment - start) > _YEAR:
                raise InputError(f"{subject}. Give its cells the format of a date, and check --start-date.")
            found[index] = dated
        self.reading.say(f"{cells[places[0]]} in {self.column.title} is the date {found[places[0]].moment:%Y-%m-%d}.")
        return found

    def _point_out_odd_dates(self, found: dict[int, Dated]) -> None:
        title, reading, start = self.column.title, self.reading, self.reading.start
        days = {moment.date(): index for index, (moment, _) in found.items() if moment.year < NEVER}
        if start and days and abs(min(days) - start.date()) > _YEAR / 2:
            subject = self.subject(days[min(days)])
            reading.warn(f"{subject}, read as {min(days)}, which is far from the start on {start.date()}. Check both.")
        offsets = {moment.utcoffset() for moment, _ in found.values() if moment.tzinfo}
        if offsets and start and start.tzinfo is None:
            if len(offsets) > 1 and not reading.as_stored:
                raise InputError(f"The dates in {title} have different offsets. {dates.NO_ZONE}")
            reading.warn(f"The time zones in {title} are passed over, since the line has none. See --timezone.")


def _swapped_back(cells: list[str], found: list[Dated], reading: Reading) -> list[Dated]:
    """Undo what a spreadsheet of another country does to a column of dates such as 02/03/2027 and 15/03/2027.

    It saves the first with its day and month swapped, and leaves the second as text. That has happened if every text
    is such a date, every saved date could be, and swapping brings the saved ones nearer to the others.
    """
    saved = {index: found[index].moment for index, cell in enumerate(cells) if isinstance(cell, SavedDate)}
    texts = [index for index, pair in dates.in_any_order(cells).items() if max(pair) > 12]
    if not texts or len(saved) + len(texts) < len(cells) or any(moment.day > 12 for moment in saved.values()):
        return found
    swapped = {index: moment.replace(month=moment.day, day=moment.month) for index, moment in saved.items()}
    day = found[texts[0]].moment.toordinal()
    before, after = (sum(abs(moment.toordinal() - day) for moment in it.values()) for it in (saved, swapped))
    if after >= before:
        return found
    old, new = next((saved[index], swapped[index]) for index in saved if saved[index] != swapped[index])
    reading.say(f"A spreadsheet has swapped day and month where it could, so {old.date()} is read as {new.date()}.")
    return [dated._replace(moment=swapped.get(index, dated.moment)) for index, dated in enumerate(found)]
