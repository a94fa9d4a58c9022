"""From the cells of due dates, weights, releases and setups to numbers and moments. All times get one unit."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from math import isqrt
from typing import Any

from blockshop.files.cells import BLANKS, MARKS, UNSAVED, Number, Time, Unsaved, any_time_in, time_in
from blockshop.files.dates import (
    Dated,
    could_be_date_number,
    date_in,
    date_of_number,
    dates_in,
    is_date,
    on_the_wall,
    without_idle_midnights,
)
from blockshop.files.lookalikes import EARLY_DATE
from blockshop.files.reading import Reading
from blockshop.files.table import FeatureCells, TimeCells
from blockshop.files.times import Numbers, converted, settle_clock_times
from blockshop.files.words import NOTATIONS
from blockshop.instances.limits import MAX_TICKS
from blockshop.instances.units import CLOCK, SECONDS_IN, Scale
from blockshop.support.errors import InputError

Amount = int | Fraction
Value = Amount | datetime | None

MOMENTS = {"due": "due date", "releases": "release date"}
NEVER = 9999  # the year in which databases put what has no date

_DAY_AND_MONTH = re.compile(r"[0-3]?\d\.[01]\d")
_YEAR = timedelta(days=366)
_NO_START = 'Calendar dates need the start of the plan: add --start-date, as in --start-date "2027-03-01 06:00".'
_NOUNS = {**MOMENTS, "weights": "weight", "setups": "setup time"}
_ENDLESS = ("inf", "infinity", "∞")


def feature_values(found: TimeCells, times: Numbers, reading: Reading) -> dict[str, Any]:
    """Each feature as `Instance` takes it, but with a value for each row, and with calendar dates as moments."""
    values: dict[str, Any] = dict(found.counts)
    quantities = found.quantities or [1] * len(times.rows)
    for feature, cells in found.features.items():
        if feature not in _NOUNS:
            continue
        all_work = sum(quantity * sum(row) for quantity, row in zip(quantities, times.rows, strict=True))
        try:
            values[feature] = _values(feature, cells, times.scale, all_work, reading)
        except InputError as error:
            if not (cells.is_unasked and reading.can_do_without(feature)):
                raise
            reading.warn(f"{cells.title} is left out. {error}")
            continue
        reading.say(f"{_NOUNS[feature].capitalize()}s: {cells.title}{range_of_dates(feature, values[feature])}.")
        if feature in MOMENTS:
            doubt_numbers(feature, values[feature], cells, all_work, reading)
    if open_ended := values.get("due", []).count(None):
        reading.say(f"Jobs with no deadline: {open_ended:,}.")
    if "setups" in values:
        values["setups"] = _tables(values["setups"], found.size[1])
    if found.counts:
        reading.say(f"Also read: {', '.join(found.counts)}.")
    return values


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
    """Each different cell is read once, since there may be millions of setups."""
    first_places: dict[tuple[type, str], int] = {}
    for index, cell in enumerate(cells.cells):
        first_places.setdefault((type(cell), cell), index)
    by_place: dict[int, Value] = {}
    for (_, cell), index in first_places.items():
        if feature == "due" and _is_no_deadline(cell, reading):
            by_place[index] = None
        elif feature == "releases" and cell in BLANKS:
            by_place[index] = 0
    if feature in MOMENTS:
        filled = [index for index in first_places.values() if index not in by_place]
        by_place |= moments_in(feature, cells, filled, all_work, reading)
    rest = [index for index in first_places.values() if index not in by_place]
    by_place.update(zip(rest, amounts_in(cells.only(rest), _NOUNS[feature], scale, reading, feature), strict=True))
    return [by_place[first_places[type(cell), cell]] for cell in cells.cells]


def _is_no_deadline(cell: str, reading: Reading) -> bool:
    return cell.casefold() in _ENDLESS or (reading.blank_as_no_deadline and cell in BLANKS)


def _time(feature: str, noun: str, cells: FeatureCells, index: int, mark: str) -> Time:
    """What a cell says by itself."""
    cell = cells.cells[index]
    time = time_in(cell, mark)
    if isinstance(cell, Unsaved):
        fault = UNSAVED
    elif cell in BLANKS:
        way_out = ", or add --blank-as-no-deadline" if feature == "due" else ""
        fault = f"is {repr(cell) if cell else 'blank'}. Fill it in{way_out}."
    elif feature in MOMENTS and EARLY_DATE.fullmatch(cell):
        fault = (
            f"is {cell[:40]!r}, which is how a spreadsheet shows a duration as a date. Give it the format [h]:mm:ss."
        )
    elif time is None and any(time_in(cell, other) for other in MARKS):
        fault = f"is {cell!r}, but the other numbers have a decimal {mark}. Mend it, or see --decimal."
    elif feature == "weights" and (time is None or time.unit):
        fault = f"is {cell[:40]!r}, which is not a plain number."
    elif time is None:
        a_date = "a date such as 2027-03-04, " if feature in MOMENTS else ""
        fault = f"is {cell[:40]!r}, which is not {a_date}a number or a time such as 1:30:00 or 45 min."
    elif time.value < 0 and feature != "due":
        fault = f"is negative: {cell}."
    else:
        return time
    raise InputError(f"The {noun} in {cells.place(index)} {fault}")


def _in_unit(
    feature: str, noun: str, read: list[Time], cells: FeatureCells, scale: Scale, reading: Reading
) -> list[Amount]:
    """A plain number has the unit of its header, or else the user's, or else the one that all the times have."""
    header_unit = cells.unit or reading.usual_unit or scale.notation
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
        amounts.append(converted(time, scale.counted_in))
    clocks = [time.value for (time,) in rows if time.unit == CLOCK]
    if feature in MOMENTS and clocks and max(clocks) < SECONDS_IN["days"]:
        reading.warn(f"The {noun}s in {cells.title} count from the start of the plan, and are no times of day.")
    return amounts


def _tables(values: list[Amount], m: int) -> list[list[list[Amount]]]:
    families = isqrt(len(values) // m)
    rows = [values[start : start + families] for start in range(0, len(values), families)]
    return [rows[start : start + families] for start in range(0, len(rows), families)]


def moments_in(
    feature: str, cells: FeatureCells, filled: list[int], all_work: Amount, reading: Reading
) -> dict[int, datetime | None]:
    """The calendar dates among some cells, by their indices. A day is due at its end, and released at its beginning."""
    places = _places_of_dates(cells, filled, reading)
    written = cells.only(places)

    def subject(index: int) -> str:
        return f"The {MOMENTS[feature]} in {written.place(index)}"

    if reading.start is None:
        if places:
            raise InputError(f"{subject(0)} is {written.cells[0][:40]!r}. {_NO_START}")
        return {}
    found = without_idle_midnights(written.cells, dates_in(written.cells, subject, reading))
    dates = dict(zip(places, found, strict=True))
    others = [index for index in filled if index not in dates]
    dates |= _saved_as_numbers(cells, others, 0 if dates else all_work, reading)
    _doubt_dates(cells, dates, reading)
    moments: dict[int, datetime | None] = {}
    for index, (moment, has_time) in dates.items():
        if feature == "due" and moment.year == NEVER:
            moments[index] = None
        elif not 1900 < moment.year < NEVER:
            raise InputError(f"The {MOMENTS[feature]} in {cells.place(index)} lies in the year {moment.year}.")
        else:
            days = 1 if feature == "due" and not has_time else 0
            moments[index] = on_the_wall(moment, reading.start) + timedelta(days)
    return moments


def _places_of_dates(cells: FeatureCells, filled: list[int], reading: Reading) -> list[int]:
    """14.03 is a date only beside others."""

    def is_written_date(cell: str) -> bool:
        if EARLY_DATE.fullmatch(cell):
            return False
        return is_date(cell) or (not any_time_in(cell) and date_in(cell, near=reading.start) is not None)

    texts = {index: cells.cells[index] for index in filled if not isinstance(cells.cells[index], Number)}
    sure = {index for index, cell in texts.items() if is_written_date(cell)}
    return [index for index, cell in texts.items() if index in sure or (sure and _DAY_AND_MONTH.fullmatch(cell))]


def _saved_as_numbers(cells: FeatureCells, places: list[int], least: Amount, reading: Reading) -> dict[int, Dated]:
    """Such as 46450, if they have no unit, lie near the start as dates, and as times lie beyond `least`."""
    assert reading.start is not None
    start = reading.start.replace(tzinfo=None)
    dates = {}
    for index in places:
        dated = date_of_number(cells.cells[index])
        number = any_time_in(cells.cells[index])
        if dated and number and number.value > least and abs(dated.moment - start) < _YEAR and not cells.unit:
            dates[index] = dated
        elif least:
            return {}
    for index, dated in list(dates.items())[:1]:
        reading.warn(
            f"{cells.cells[index]} in {cells.title} is read as the date {dated.moment:%Y-%m-%d}. "
            "If it is a time from the start, put its unit in the header."
        )
    return dates


def _doubt_dates(cells: FeatureCells, dates: dict[int, Dated], reading: Reading) -> None:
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
    if reading.start.tzinfo is None and any(moment.tzinfo for moment, _ in dates.values()):
        reading.warn(f"The time zones in {cells.title} are passed over, since --start-date has none, such as +01:00.")


def range_of_dates(feature: str, values: Sequence[Value]) -> str:
    """For the user to check. What is due at midnight is due on the day before."""
    before = timedelta(microseconds=1 if feature == "due" else 0)
    days = [value - before for value in values if isinstance(value, datetime)]
    return f", from {min(days):%a %Y-%m-%d} to {max(days):%a %Y-%m-%d}" if days else ""


def doubt_numbers(
    feature: str, values: Sequence[Value], cells: FeatureCells, all_work: Amount, reading: Reading
) -> None:
    """Spreadsheets and databases save dates as numbers, which must not pass for times from the start."""
    numbers = {
        row: value for row, value in enumerate(values) if isinstance(value, Amount) and cells.cells[row] not in BLANKS
    }
    if not numbers or (reading.start and cells.unit):
        return
    row = next(iter(numbers))
    subject = f"The {MOMENTS[feature]} {cells.cells[row]} in {cells.place(row)}"
    if all(could_be_date_number(cells.cells[row]) for row in numbers):
        is_optional = reading.can_do_without(feature) or (feature == "releases" and reading.release is None)
        if min(numbers.values()) > all_work and not is_optional:
            advice = "Give its cells the format of a date, and check --start-date." if reading.start else _NO_START
            raise InputError(f"{subject} looks like a calendar date, and lies beyond the end of all the work. {advice}")
        if max(numbers.values()) < 1.02 * min(numbers.values()):
            reading.warn(f"{subject} looks like a calendar date, but is read as a time from the start.")
    elif reading.start and (len(numbers) < len(values) and any(isinstance(value, datetime) for value in values)):
        reading.warn(f"{subject} stands among dates, but is read as a time from the start.")
    elif reading.start and all(_DAY_AND_MONTH.fullmatch(cells.cells[row]) for row in numbers):
        reading.warn(f"{subject} is read as a time from the start. If it is a date, add its year.")
