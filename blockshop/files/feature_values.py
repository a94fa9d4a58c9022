"""From the cells of due dates, weights, releases and setups to numbers and moments. All times get one unit."""

from math import isqrt
from typing import Any

from blockshop.files.clock_times import settle_clock_times
from blockshop.files.conversion import Numbers, converted
from blockshop.files.date_columns import MOMENTS, Amount, Value, doubt_numbers, moments_in, range_of_dates
from blockshop.files.notation.cells import BLANKS, MARKS, UNSAVED, Unsaved, time_in
from blockshop.files.notation.durations import Time
from blockshop.files.notation.lookalikes import EARLY_DATE
from blockshop.files.notation.unit_names import NOTATIONS
from blockshop.files.reading import Reading
from blockshop.files.time_cells import FeatureCells, TimeCells
from blockshop.instances.limits import MAX_TICKS
from blockshop.instances.units import CLOCK, SECONDS_IN, Scale
from blockshop.support.errors import InputError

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
