"""From the cells of due dates, releases, weights, setups and base quantities to numbers and moments."""

import re
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction
from math import inf, isqrt
from typing import Any

from blockshop.files.cells import (
    BLANKS,
    Duration,
    Number,
    Time,
    any_time_in,
    count_in,
    time_in,
)
from blockshop.files.dates import (
    CALENDAR_WEEK,
    NO_ZONE,
    TIME_OF_DAY,
    Dated,
    could_be_date_number,
    date_in,
    date_of_number,
    dates_in,
    is_date,
    on_the_wall,
    order_by_start,
    swapped_back,
    week_in,
    without_idle_midnights,
)
from blockshop.files.doubts import EARLY_DATE
from blockshop.files.reading import AS_IS, Reading, quoted
from blockshop.files.table import FeatureCells, TimeCells
from blockshop.files.times import Numbers, converted, fault_of, settle_clock_times
from blockshop.files.words import NOTATIONS
from blockshop.instances.job import Amount
from blockshop.instances.limits import MAX_TICKS
from blockshop.instances.units import CLOCK, Scale
from blockshop.support.errors import InputError
from blockshop.support.names import listing, name_key

Value = Amount | float | datetime  # math.inf is no deadline

MOMENTS = {"due": "due date", "releases": "release date"}
NEVER = 9999  # the year in which databases put what has no date

_NOUNS = {**MOMENTS, "weights": "weight", "setups": "setup time"}
_FLAGS = {"due": "--due", "releases": "--release"}
_ENDLESS = ("inf", "infinity", "∞")
_DAY_AND_MONTH = re.compile(r"[0-3]?\d\.[01]\d")
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3])(:[0-5]\d){1,2}")
_DAY = timedelta(days=1)
_YEAR = timedelta(days=366)
_NO_START = 'Calendar dates need the start of the plan: add --start-date, as in --start-date "2027-03-01 06:00".'


class _NoStart(InputError):
    """Moments that cannot be placed in time."""


def feature_values(found: TimeCells, times: Numbers, reading: Reading) -> dict[str, Any]:
    """Due dates, releases and weights with a value for each row, and setups as a table for each machine."""
    reading = _with_order_of_dates(found, reading)
    values: dict[str, Any] = {}
    quantities = found.quantities or [1] * len(times.rows)
    for feature, cells in found.features.items():
        if feature not in _NOUNS:
            continue
        all_work = sum(quantity * sum(row) for quantity, row in zip(quantities, times.rows, strict=True))
        try:
            values[feature] = _values(feature, cells, times.scale, all_work, reading)
        except InputError as error:
            if not cells.is_unasked or (feature == "due" and reading.needs_due):
                raise
            counts_by_default = reading.objective is None and "due" in values
            if not isinstance(error, _NoStart) and (counts_by_default or not reading.can_do_without(feature)):
                raise InputError(f"{error} To plan without it, add --ignore {quoted(cells.title)}.") from None
            reading.warn(f"{cells.title} is left out. {error}")
            continue
        reading.say(f"{_NOUNS[feature].capitalize()}s: {cells.title}{_range_of_dates(feature, values[feature])}.")
    if open_ended := values.get("due", []).count(inf):
        reading.say(f"Jobs with no deadline: {open_ended:,}.")
    if "setups" in values:
        values["setups"] = _tables(values["setups"], found.size[1])
    return values


def _with_order_of_dates(found: TimeCells, reading: Reading) -> Reading:
    """The same reading, told whether the day comes first where the start of the plan shows it."""
    cells = [cell for feature in MOMENTS if feature in found.features for cell in found.features[feature].cells]
    if reading.day_first or reading.month_first or reading.start is None:
        return reading
    if (is_day_first := order_by_start(cells, reading.start)) is None:
        return reading
    first, flag = ("day", "--month-first") if is_day_first else ("month", "--day-first")
    reading.say(f"The dates lie near the start only with the {first} first. For the other order, add {flag}.")
    told = copy(reading)  # which shares its notes
    told.day_first, told.month_first = is_day_first, not is_day_first
    return told


def divide_by_bases(found: TimeCells, times: Numbers, reading: Reading) -> None:
    """Make the times those of one piece."""
    bases = list(found.bases)
    if reading.base_quantity is not None and any_time_in(stated := str(reading.base_quantity)) and stated != "1":
        cells = FeatureCells(stated, [Number(stated)] * len(times.rows), lambda _: "--base-quantity")
        bases += [(machine, cells) for machine in range(found.size[1])]
    for machine, cells in bases:
        for job, (row, cell) in enumerate(zip(times.rows, cells.cells, strict=True)):
            number = time_in(cell, times.scale.mark)
            base = number.value if number and not number.unit else count_in(cell)
            if row[machine] and (base is None or base <= 0):
                raise InputError(f"The base quantity in {cells.place(job)} is {cell[:40]!r}, and must be above 0.")
            row[machine] = Fraction(row[machine]) / (base or 1)
    if bases:
        reading.say(
            f"The times are divided by {listing(dict.fromkeys(cells.title for _, cells in bases))}, for one piece."
        )


def setups_of_orders(found: TimeCells, scale: Scale, reading: Reading) -> list[list[Amount]]:
    """Indexed `[job][machine]`. A blank is no setup."""
    setups: list[list[Amount]] = [[0] * found.size[1] for _ in found.by_job]
    for machine, cells in found.setups:
        filled = [job for job, cell in enumerate(cells.cells) if cell not in BLANKS]
        for job, amount in zip(filled, amounts_in(cells.only(filled), "setup time", scale, reading), strict=True):
            setups[job][machine] += amount
    titles = listing(dict.fromkeys(cells.title for _, cells in found.setups))
    reading.say(f"Setups: {titles}. Each is added once to an order's time, in its first piece.")
    return setups


def amounts_in(cells: FeatureCells, noun: str, scale: Scale, reading: Reading, feature: str = "") -> list[Amount]:
    """Lengths of time in the unit of the processing times, or else weights."""
    read = [_time(feature, noun, cells, index, scale.mark) for index in range(len(cells.cells))]
    amounts = (
        [time.value for time in read] if feature == "weights" else _in_unit(feature, noun, read, cells, scale, reading)
    )
    for index, amount in enumerate(amounts):
        if not -MAX_TICKS <= amount <= MAX_TICKS:
            raise InputError(f"The {noun} in {cells.place(index)} is past the limit of {MAX_TICKS:,}.")
    return amounts


def _values(feature: str, cells: FeatureCells, scale: Scale, all_work: Amount, reading: Reading) -> list[Value]:
    """Each different number is read once, since there may be millions of setups."""
    if feature == "weights" and reading.weight_scale and reading.weight_scale.casefold() != AS_IS:
        cells = _weights_of_classes(cells, reading.weight_scale)
    values: dict[int, Value] = {}
    if feature in MOMENTS:
        for index, cell in enumerate(cells.cells):
            if feature == "due" and (cell.casefold() in _ENDLESS or (reading.blank_as_no_deadline and cell in BLANKS)):
                values[index] = inf
            elif feature == "releases" and cell in BLANKS:
                values[index] = 0
        filled = [index for index, cell in enumerate(cells.cells) if index not in values and cell not in BLANKS]
        for place, moment in _moments(feature, cells.only(filled), scale, all_work, reading).items():
            values[filled[place]] = moment
    first_places: dict[tuple[type, str], int] = {}
    for index, cell in enumerate(cells.cells):
        if index not in values:
            first_places.setdefault((type(cell), cell), index)
    amounts = amounts_in(cells.only(list(first_places.values())), _NOUNS[feature], scale, reading, feature)
    by_cell = dict(zip(first_places, amounts, strict=True))
    return [values[index] if index in values else by_cell[type(cell), cell] for index, cell in enumerate(cells.cells)]


def _weights_of_classes(cells: FeatureCells, scale: str) -> FeatureCells:
    """The cells with the weight of its class in each, from a text such as A=5,B=2,C=1."""

    def key(name: str) -> object:
        return name_key(name) if count_in(name) is None else count_in(name)

    weights = {}
    for entry in re.split(r"[,;](?=[^,;=]*=)", scale):
        name, _, weight = (part.strip() for part in entry.rpartition("="))
        number = any_time_in(weight)
        if number is None or number.unit or number.value < 0 or key(name) in weights:
            raise InputError(f'--weight needs one number for each class, as in "ABC: A=5,B=2,C=1", and has {entry!r}.')
        weights[key(name)] = Number(number.value)
    for index, cell in enumerate(cells.cells):
        if key(cell) not in weights:
            raise InputError(
                f"--weight gives no weight for {cell[:40]!r}, in {cells.place(index)}. Add {cell[:40]}=1 or so."
            )
    return replace(cells, cells=[weights[key(cell)] for cell in cells.cells])


def _time(feature: str, noun: str, cells: FeatureCells, index: int, mark: str) -> Time:
    """What a cell says by itself."""
    cell = cells.cells[index]
    time = time_in(cell, mark)
    is_plain_enough = feature != "weights" or not (time and time.unit)
    if time and is_plain_enough and (time.value >= 0 or feature == "due"):
        return time
    fault = fault_of(cell, mark, "--blank-as-no-deadline" if feature == "due" else None) if is_plain_enough else None
    if fault is None and feature == "weights":
        fault = (
            f"is {cell[:40]!r}, which is not a plain number. Give each class its weight, as in --weight 'ABC: A=5,B=2'."
        )
    elif fault is None:
        a_date = "a date such as 2027-03-04, " if feature in MOMENTS else ""
        fault = f"is {cell[:40]!r}, which is not {a_date}a number or a time such as 1:30:00 or 45 min."
    raise InputError(f"The {noun} in {cells.place(index)} {fault}")


def _in_unit(
    feature: str, noun: str, read: list[Time], cells: FeatureCells, scale: Scale, reading: Reading
) -> list[Amount]:
    """A plain number has the unit of its header, or else the user's, or else the one that all the times have."""
    own_unit = None if cells.unit in (CALENDAR_WEEK, TIME_OF_DAY) else cells.unit
    header_unit = own_unit or reading.usual_unit or scale.notation
    rows = [[time] for time in read]
    column = TimeCells("", [[cell] for cell in cells.cells], lambda index, _: cells.place(index))
    settle_clock_times(rows, [header_unit], column, reading)
    plain_unit = (reading.time_unit or scale.only_unit) if header_unit in (None, *NOTATIONS) else header_unit
    amounts = []
    for index, (time,) in enumerate(rows):
        time = time._replace(unit=time.unit or plain_unit)
        if time.value and (time.unit is None) != (scale.counted_in is None):
            subject = f"The {noun} {cells.cells[index]} in {cells.place(index)}"
            if time.unit is None:
                example = "in the header, as in Due (h)" if feature else f'behind it, as in "{cells.cells[index]} min"'
                raise InputError(f"{subject} has no unit. Put one {example}, or add --time-unit.")
            raise InputError(f"{subject} is in {time.unit}, but the times have no unit. Give theirs with --time-unit.")
        amounts.append(converted(time, scale.counted_in, scale.working_seconds))
    return amounts


def _tables(values: list[Amount], m: int) -> list[list[list[Amount]]]:
    families = isqrt(len(values) // m)
    rows = [values[start : start + families] for start in range(0, len(values), families)]
    return [rows[start : start + families] for start in range(0, len(rows), families)]


def _moments(feature: str, cells: FeatureCells, scale: Scale, all_work: Amount, reading: Reading) -> dict[int, Value]:
    """Those of the filled cells that name a moment, by their indices. A day is due at its end."""

    def subject(index: int) -> str:
        return f"The {MOMENTS[feature]} in {cells.place(index)} is {cells.cells[index][:40]!r}"

    def in_unit(unit: str) -> str:
        return f"{_FLAGS[feature]} {quoted(f'{cells.title} ({unit})')}"

    if not cells.cells:
        return {}
    start = reading.start and reading.start.replace(tzinfo=None)
    if _are_times_of_day(cells, scale, start):
        way_out = f"If it is a time from the start, add {in_unit('h:mm')}."
        if start is None:
            raise _NoStart(f"{subject(0)}. If that is a time of day, add --start-date. {way_out}")
        moments = [_on_first_day(cell, start) for cell in cells.cells]
        for index in (index for index, moment in enumerate(moments) if moment < start and cells.unit != TIME_OF_DAY):
            raise InputError(f"{subject(index)}, before the start. If so, add {in_unit(TIME_OF_DAY)}. {way_out}")
        reading.say(f"{cells.title} holds times of day.")
        return dict(enumerate(moments))
    if weeks := _weeks(cells):
        way_out = f"If it counts weeks from the start, add {in_unit('weeks')}."
        if start is None:
            raise _NoStart(f"{subject(0)}, a week. {_NO_START} {way_out}")
        mondays = [_monday(*week, start) for week in weeks]
        for index in (index for index, monday in enumerate(mondays) if not monday or start - monday > 28 * _DAY):
            raise InputError(f"{subject(index)}, which is no calendar week near the start. {way_out}")
        return {
            index: _end_of(monday + 6 * _DAY, reading) if feature == "due" else monday
            for index, monday in enumerate(mondays)
            if monday
        }
    dates = _dates(feature, cells, all_work, reading)
    for index, cell in enumerate(cells.cells):
        time = any_time_in(cell)
        is_plain = index not in dates and time and time.value and not time.unit and not cells.unit
        if is_plain and (dates or (start and all(map(_DAY_AND_MONTH.fullmatch, cells.cells)))):
            raise InputError(
                f"{subject(index)}. If it is a date, write it in full. Or else add {in_unit('min')} or so."
            )
    return {index: _moment(feature, dated, subject(index), reading) for index, dated in dates.items()}


def _moment(feature: str, dated: Dated, subject: str, reading: Reading) -> Value:
    if feature == "due" and dated.moment.year == NEVER:
        return inf
    if not 1900 < dated.moment.year < NEVER:
        raise InputError(f"{subject}, which lies in the year {dated.moment.year}.")
    if feature == "due" and not dated.has_time:
        return _end_of(dated.moment, reading)
    return on_the_wall(dated.moment, subject, reading)


def _end_of(midnight: datetime, reading: Reading) -> datetime:
    """When the day that begins then is over."""
    assert reading.calendar is not None
    return midnight + _DAY if reading.as_stored else reading.calendar.end_of(midnight.date())


def _are_times_of_day(cells: FeatureCells, scale: Scale, start: datetime | None) -> bool:
    """Such as 07:00, unless a header or the file says that it is a duration, or the times are written so too."""
    is_stated = cells.unit == TIME_OF_DAY
    if not is_stated and (cells.unit or scale.notation or (scale.counted_in == CLOCK and start is None)):
        return False
    return all(_TIME_OF_DAY.fullmatch(cell) and (is_stated or not isinstance(cell, Duration)) for cell in cells.cells)


def _on_first_day(cell: str, start: datetime) -> datetime:
    """Or on the next, if that is nearer, as it is in a night shift."""
    hours, minutes, seconds = (*map(int, cell.split(":")), 0)[:3]
    moment = start.replace(hour=hours, minute=minutes, second=seconds, microsecond=0)
    return moment + _DAY if start - moment > _DAY / 2 else moment


def _weeks(cells: FeatureCells) -> list[tuple[int | None, int]]:
    """The calendar week in each cell, or none."""
    is_numbered = cells.unit == CALENDAR_WEEK
    weeks = [week_in(f"W{cell}" if is_numbered and cell.isdecimal() else cell) for cell in cells.cells]
    return [week for week in weeks if week] if all(weeks) else []


def _monday(year: int | None, week: int, start: datetime) -> datetime | None:
    """Without a year, the nearest to the start."""
    mondays = []
    for each in [year] if year else range(start.year - 1, start.year + 2):
        with suppress(ValueError):
            mondays.append(datetime.fromisocalendar(each, week, 1))
    return min(mondays, key=lambda monday: abs(monday - start), default=None)


def _dates(feature: str, cells: FeatureCells, all_work: Amount, reading: Reading) -> dict[int, Dated]:
    """The calendar dates among the cells, by their indices."""
    places = _places_of_dates(cells, reading)
    written = cells.only(places)

    def subject(index: int) -> str:
        return f"The {MOMENTS[feature]} in {written.place(index)}"

    if places and reading.start is None:
        raise _NoStart(f"{subject(0)} is {written.cells[0][:40]!r}. {_NO_START}")
    found = swapped_back(written.cells, dates_in(written.cells, subject, reading), reading)
    dates = dict(zip(places, without_idle_midnights(written.cells, found), strict=True))
    others = [index for index in range(len(cells.cells)) if index not in dates]
    dates |= _saved_as_numbers(feature, cells, others, 0 if dates else all_work, reading)
    if dates:
        _point_out_odd_dates(cells, dates, reading)
    return dates


def _places_of_dates(cells: FeatureCells, reading: Reading) -> list[int]:
    """14.03 is a date only beside others."""

    def is_written_date(cell: str) -> bool:
        if EARLY_DATE.fullmatch(cell):
            return False
        return is_date(cell) or (not any_time_in(cell) and date_in(cell, near=reading.start) is not None)

    texts = {index: cell for index, cell in enumerate(cells.cells) if not isinstance(cell, Number)}
    sure = set(filter(is_written_date, set(texts.values())))
    return [index for index, cell in texts.items() if cell in sure or (sure and _DAY_AND_MONTH.fullmatch(cell))]


def _saved_as_numbers(
    feature: str, cells: FeatureCells, places: list[int], least: Amount, reading: Reading
) -> dict[int, Dated]:
    """Such as 46450, if they have no unit and as times would lie beyond `least`. They must be near the start."""

    def is_such(cell: str) -> bool:
        return could_be_date_number(cell) and (number := any_time_in(cell)) is not None and number.value > least

    found = [index for index in places if is_such(cells.cells[index])]
    if cells.unit or not found or (least and len(found) < len(places)):
        return {}
    dates = {}
    for index in found:
        dated = date_of_number(cells.cells[index])
        subject = f"The {MOMENTS[feature]} {cells.cells[index]} in {cells.place(index)} looks like a calendar date"
        if reading.start is None:
            raise _NoStart(f"{subject}, and lies beyond the end of all the work. {_NO_START}")
        if dated is None or abs(dated.moment - reading.start.replace(tzinfo=None)) > _YEAR:
            raise InputError(f"{subject}. Give its cells the format of a date, and check --start-date.")
        dates[index] = dated
    reading.say(f"{cells.cells[found[0]]} in {cells.title} is the date {dates[found[0]].moment:%Y-%m-%d}.")
    return dates


def _point_out_odd_dates(cells: FeatureCells, dates: dict[int, Dated], reading: Reading) -> None:
    assert reading.start is not None
    start = reading.start.replace(tzinfo=None)
    distances = {
        index: moment.replace(tzinfo=None) - start for index, (moment, _) in dates.items() if moment.year < NEVER
    }
    if distances and (min(distances.values()) < -_YEAR / 2 or min(distances.values()) > _YEAR / 2):
        index = min(distances, key=distances.__getitem__)
        reading.warn(
            f"{cells.cells[index]} in {cells.place(index)} is read as {dates[index].moment:%Y-%m-%d}, which is far "
            f"from the start on {start:%Y-%m-%d}. Check both."
        )
    offsets = {moment.utcoffset() for moment, _ in dates.values() if moment.tzinfo}
    if reading.start.tzinfo is None and len(offsets) > 1 and not reading.as_stored:
        raise InputError(f"The dates in {cells.title} have different offsets. {NO_ZONE}")
    if reading.start.tzinfo is None and offsets:
        reading.warn(f"The time zones in {cells.title} are passed over, since the line has none. See --timezone.")


def _range_of_dates(feature: str, values: Sequence[Value]) -> str:
    """For the user to check. What is due at midnight is due on the day before."""
    before = timedelta(microseconds=1 if feature == "due" else 0)
    days = [value - before for value in values if isinstance(value, datetime)]
    return f", from {min(days):%a %Y-%m-%d} to {max(days):%a %Y-%m-%d}" if days else ""
