"""From the cells that hold times to numbers in one unit."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from statistics import median_low

from blockshop.files.cells import BLANKS, Form, Missing, Number, Time, Unsaved, any_time_in, time_in
from blockshop.files.dates import EARLY_DATE, is_date
from blockshop.files.reading import Reading
from blockshop.files.table import UNSAVED, Column
from blockshop.files.words import H_MM, MM_SS, NOTATIONS, RESULT_UNIT, SECONDS
from blockshop.instances.hours import WEEK
from blockshop.instances.job import Amount
from blockshop.instances.limits import MAX_TICKS
from blockshop.instances.units import CLOCK, SECONDS_IN, Scale, shown
from blockshop.support.errors import InputError

_NO_TIME = "a number or a time such as 1:30:00 or 45 min."
_EXPECTED = {  # by the noun of a cell
    "time": f"{_NO_TIME} Mend it, or see --ignore, --job-column and --header.",
    "weight": "a plain number. Give each class its weight, as in --weight 'ABC: A=5,B=2'.",
    **dict.fromkeys(("due date", "release date"), f"a date such as 2027-03-04, {_NO_TIME}"),
}
_FOR_BLANKS = {"time": ", or add --blank-as-zero", "due date": ", or add --blank-as-no-deadline"}


@dataclass(slots=True)
class _Entry:
    """All the equal cells under one unit. They are read once, since there may be millions."""

    column: Column
    row: int  # of the first
    header: str | None  # the unit or the notation
    time: Time

    def __str__(self) -> str:
        return f"{self.column.cells[self.row]} in {self.column.place(self.row)}"


class _Entries(dict[tuple[type, str, str | None], _Entry]):
    """What each cell of some columns says by itself."""

    def __init__(self, columns: Sequence[Column], noun: str, mark: str, usual: str | None, blanks: bool = False):
        self.columns, self.noun = columns, noun
        for column in columns:
            for row, cell in enumerate(column.cells):
                if (key := (type(cell), cell, column.unit)) not in self:
                    is_zero = blanks and cell in BLANKS and not isinstance(cell, Missing)
                    time = Time(0) if is_zero else time_in(cell, mark)
                    if not time or (time.value < 0 and noun != "due date") or (time.unit and noun == "weight"):
                        raise InputError(f"The {noun} in {column.place(row)} is {_fault(cell, noun, mark)}")
                    self[key] = _Entry(column, row, column.unit or usual, time)

    def amounts(self, amount_of: Callable[[Time], Amount]) -> list[list[Amount]]:
        """Indexed `[column][row]`."""
        amounts = {key: amount_of(entry.time) for key, entry in self.items()}
        for key, entry in self.items():
            if not -MAX_TICKS <= amounts[key] <= MAX_TICKS:
                place = entry.column.place(entry.row)
                raise InputError(f"The {self.noun} in {place} is past the limit of {MAX_TICKS:,}.")
        return [[amounts[type(cell), cell, column.unit] for cell in column.cells] for column in self.columns]


def _fault(cell: str, noun: str, mark: str) -> str:
    if isinstance(cell, Missing) and noun == "time":
        return "missing: the row is shorter than the others."
    if isinstance(cell, Unsaved):
        return UNSAVED
    if cell in BLANKS:
        return f"{repr(cell) if cell else 'blank'}. Fill it in{_FOR_BLANKS.get(noun, '')}."
    if re.fullmatch(r"0[0.,]* pcs/\w+", cell):
        return "a rate of 0. If the job takes no time there, leave the cell blank and add --blank-as-zero."
    if (time := time_in(cell, mark)) and time.value < 0:
        return f"negative: {cell}."
    if any_time_in(cell) and not time:
        return f"{cell!r}, but the other numbers have a decimal {mark}. Mend it, or see --decimal."
    if EARLY_DATE.fullmatch(cell):
        return f"{cell[:40]!r}, as a spreadsheet shows a duration of 24 hours or more. Give it the format [h]:mm:ss."
    return f"{cell[:40]!r}, which is not {_EXPECTED.get(noun, _NO_TIME)}"


def processing_times(
    columns: list[Column], mark: str, reading: Reading
) -> tuple[list[list[Amount]], str | None, Scale]:
    """The times by machine and job, the unit of results if any is stated, and how the file writes times."""
    read = _Entries(columns, "time", mark, reading.usual_unit, reading.blank_as_zero)
    entries = list(read.values())
    headers = {entry.header for entry in entries}
    has_units_in_cells = any(entry.time.unit for entry in entries)
    if reading.blank_as_zero and (blanks := sum(cell in BLANKS for column in columns for cell in column.cells)):
        reading.say(f"Blanks read as 0: {blanks:,}. A job with a time of 0 still has to pass through that machine.")
    _settle_clock_times(entries, reading, could_be_unclear=not reading.as_stored)
    _give_units(entries, reading.time_unit)
    stated = list(filter({entry.time.unit for entry in entries}.__contains__, SECONDS))
    has_one_header_unit = len(stated) == 1 and stated[0] in headers
    for entry in (entry for entry in entries if entry.time.value and not entry.time.unit):
        if entry.header and entry.time.value.denominator > 1:
            fault = f"has decimals, but its header says {entry.header}"
        elif stated and not has_one_header_unit:
            fault = f"has no unit, and others are in {' and '.join(stated)}"
        else:
            continue
        raise InputError(f"The time {entry} {fault}. Give its unit with --time-unit. If it is no time, see --ignore.")

    working = working_seconds_of(reading)
    finest = next((unit for unit in SECONDS_IN if unit in (RESULT_UNIT.get(it, it) for it in stated)), None)
    unit = counted_in = "hours" if finest in working else finest
    if working.keys() & stated:
        reading.say(f"A day is a working day of {shown(working['days'] / 3600, 'hours')}.")
    could_stay = has_one_header_unit and not (has_units_in_cells or reading.time_unit or stated[0] in working)
    if could_stay and stated[0] in RESULT_UNIT:
        reading.say(f"The times stay in {stated[0]}. To convert them, add --time-unit {unit}.")
        unit, counted_in = None, stated[0]
    elif others := [each for each in stated if each != unit]:
        reading.say(f"Times in {' and '.join(others)} are converted to {unit}.")
    has_rates = any(entry.time.form is Form.RATE for entry in entries)  # which are in a unit of ours
    only_unit = stated[0] if len(stated) == 1 and stated != [CLOCK] and not has_rates else None
    notations = list(headers & NOTATIONS.keys())
    scale = Scale(counted_in, only_unit, notations[0] if len(notations) == 1 else None, mark, working)
    return read.amounts(lambda time: _converted(time, unit, working)), unit, scale


def amounts_in(columns: Sequence[Column], noun: str, scale: Scale, reading: Reading) -> list[list[Amount]]:
    """Other lengths of time, by column and row, in the unit of the processing times. Or else weights.

    A plain number has the unit of its header, or else the user's, or else the one that all the times have.
    """
    read = _Entries(columns, noun, scale.mark, reading.usual_unit or scale.notation)
    if noun == "weight":
        return read.amounts(lambda time: time.value)
    entries = list(read.values())
    _settle_clock_times(entries, reading, could_be_unclear=False)
    _give_units(entries, reading.time_unit or scale.only_unit)
    for entry in (entry for entry in entries if entry.time.value):
        if scale.counted_in and not entry.time.unit:
            way_out = "Put one behind it or in its header, as in 45 min or Due (h), or add --time-unit."
            raise InputError(f"The {noun} {entry} has no unit. {way_out}")
        if entry.time.unit and not scale.counted_in:
            way_out = "Give theirs with --time-unit."
            raise InputError(f"The {noun} {entry} is in {entry.time.unit}, but the times have no unit. {way_out}")
    return read.amounts(lambda time: _converted(time, scale.counted_in, scale.working_seconds))


def _give_units(entries: list[_Entry], otherwise: str | None) -> None:
    for entry in (entry for entry in entries if entry.time.unit is None):
        entry.time = Time(entry.time.value, otherwise if entry.header in (None, *NOTATIONS) else entry.header)


def _settle_clock_times(entries: list[_Entry], reading: Reading, could_be_unclear: bool) -> None:
    """Change to minutes and seconds the times such as 9:31 that their header, or the others, show to be so."""
    headers = {entry.header for entry in entries}
    clocks = [entry for entry in entries if entry.time.unit == CLOCK]
    shows_minutes = MM_SS in headers or any(entry.time.form is Form.MINUTES_AND_SECONDS for entry in clocks)
    has_seconds = any(entry.time.unit in ("seconds", CLOCK) and entry.time.value % 60 for entry in entries)
    is_unclear = could_be_unclear and (has_seconds or "seconds" in headers) and not (shows_minutes or H_MM in headers)
    usual = reading.time_unit == "seconds" if is_unclear else shows_minutes and H_MM not in headers
    examples: dict[bool, str] = {}  # of each reading that no header states
    for entry in (entry for entry in clocks if entry.time.form is Form.TWO_FIELDS):
        if is_unclear and entry.time.value and not (entry.header or reading.time_unit):
            raise InputError(
                f"The time {entry} stands beside times with seconds. Add --time-unit seconds if it is minutes and "
                "seconds, or --time-unit hours if it is hours and minutes."
            )
        is_minutes = entry.header in (MM_SS, "minutes", "seconds") if entry.header else usual
        if is_minutes:
            entry.time = Time(Fraction(entry.time.value, 60), CLOCK, Form.MINUTES_AND_SECONDS)
        if entry.header not in NOTATIONS:
            examples.setdefault(is_minutes, entry.column.cells[entry.row])
    for entry in _taken_for_hours([entry for entry in clocks if entry.header == MM_SS]):
        entry.time = Time(Fraction(entry.time.value, 60), CLOCK)
        examples.setdefault(True, entry.column.cells[entry.row])
    for is_minutes, cell in examples.items():
        fields, other = ("minutes and seconds", H_MM) if is_minutes else ("hours and minutes", MM_SS)
        reading.say(f"{cell} is read as {fields}. If it is not, put ({other}) in the header.")


def _taken_for_hours(under_mm_ss: list[_Entry]) -> list[_Entry]:
    """A spreadsheet takes 9:31 for 9:31:00, whatever the header says, and shows the zeros from 24:00 on."""
    with_hours = [entry for entry in under_mm_ss if entry.time.form is Form.CLEAR]
    seconds = [entry.time.value for entry in with_hours]
    if not any(seconds) or any(each % 60 for each in seconds):
        return []
    if len(with_hours) == len(under_mm_ss):
        return with_hours if median_low(seconds) >= SECONDS["hours"] else []
    return with_hours if min(seconds) >= SECONDS["days"] else []


def working_seconds_of(reading: Reading) -> dict[str, int]:
    """Under shifts, a day is a working day and a week a working week."""
    calendar = reading.calendar
    if calendar is None or calendar.working_week == WEEK or reading.as_stored:
        return {}
    return {"days": int(calendar.working_day.total_seconds()), "weeks": int(calendar.working_week.total_seconds())}


def _converted(time: Time, unit: str | None, working_seconds: Mapping[str, int]) -> Amount:
    if time.unit is None or unit is None or (time.unit == unit and not time.parts):
        return time.value
    parts = time.parts or [(Fraction(time.value), time.unit)]
    return Fraction(sum(amount * working_seconds.get(its, SECONDS[its]) for amount, its in parts), SECONDS[unit])


def decimal_mark(columns: Iterable[Column], reading: Reading, dated: Sequence[Column] = ()) -> str:
    """The one that some cell proves, as 1,5 does. 1,500 proves nothing, and stands only where its mark is the usual."""
    if reading.decimal:
        return reading.decimal
    unclear: dict[str, tuple[str, str]] = {}  # by each mark, the first such cell and its place
    for column in columns:
        for row, cell in enumerate(column.cells):
            if ("." not in cell and "," not in cell) or isinstance(cell, Number) or (column in dated and is_date(cell)):
                continue
            by_point, by_comma = time_in(cell, "point"), time_in(cell, "comma")
            if bool(by_point) != bool(by_comma):
                return "point" if by_point else "comma"
            if by_point != by_comma and (mark := "comma" if "," in cell else "point") not in unclear:
                unclear[mark] = cell, column.place(row)
    for mark, (cell, place) in unclear.items():
        if mark != reading.usual_decimal:
            thousands, decimal = re.sub("[.,]", "", cell), cell.replace(",", ".").rstrip("0").rstrip(".")
            raise InputError(
                f"The number {cell} in {place} could be {thousands} or {decimal}. "
                "Say which mark is the decimal one, with --decimal point or --decimal comma."
            )
        if mark == "comma":
            reading.say(f"The comma in {cell} is read as decimal. If it marks thousands, add --decimal point.")
    return reading.usual_decimal
