"""From the cells that hold times to numbers in one unit."""

import re
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from blockshop.files.cells import BLANKS, UNSAVED, Form, Missing, Number, Time, Unsaved, any_time_in, time_in
from blockshop.files.dates import is_date
from blockshop.files.doubts import EARLY_DATE
from blockshop.files.reading import Reading
from blockshop.files.table import TimeCells
from blockshop.files.words import H_MM, MM_SS, NOTATIONS, RESULT_UNIT, SECONDS
from blockshop.instances.hours import WEEK
from blockshop.instances.limits import MAX_TICKS
from blockshop.instances.units import CLOCK, SECONDS_IN, Scale, shown
from blockshop.support.errors import InputError

Times = list[list[Time]]  # [job][machine]


def settle_clock_times(times: Times, header_units: list[str | None], cells: TimeCells, reading: Reading) -> None:
    """Change to minutes and seconds the times that their header, or the rest of the table, shows to be so."""
    clocks = [(job, machine) for job, machine, _ in cells.located() if times[job][machine].unit == CLOCK]
    forms = {times[job][machine].form for job, machine in clocks}
    shows_minutes = MM_SS in header_units or Form.MINUTES_AND_SECONDS in forms
    is_usually_minutes = shows_minutes and H_MM not in header_units
    examples: dict[bool, str] = {}  # of each reading that no header states
    for job, machine in clocks:
        if times[job][machine].form is not Form.TWO_FIELDS:
            continue
        unit = header_units[machine]
        is_minutes = is_usually_minutes if unit is None else unit in (MM_SS, "minutes", "seconds")
        if is_minutes:
            times[job][machine] = _as_minutes(times[job][machine])
        if unit not in NOTATIONS:
            examples.setdefault(is_minutes, cells.by_job[job][machine])
    for is_minutes, cell in examples.items():
        fields, other = ("minutes and seconds", H_MM) if is_minutes else ("hours and minutes", MM_SS)
        reading.say(f"{cell} is read as {fields}. If it is not, put ({other}) in the header.")
    under_mm_ss = [(job, machine) for job, machine in clocks if header_units[machine] == MM_SS]
    _undo_spreadsheet_hours(times, under_mm_ss, cells, reading)


def _undo_spreadsheet_hours(
    times: Times, under_mm_ss: list[tuple[int, int]], cells: TimeCells, reading: Reading
) -> None:
    """A spreadsheet takes 9:31 for 9:31:00, whatever the header says, and shows the zeros from 24:00 on."""
    with_hours = [(job, machine) for job, machine in under_mm_ss if times[job][machine].form is Form.CLEAR]
    seconds = [times[job][machine].value for job, machine in with_hours]
    if not any(seconds) or any(each % 60 for each in seconds):
        return
    if len(with_hours) == len(under_mm_ss):
        an_hour_or_more = sum(each >= SECONDS_IN["hours"] for each in seconds)
        is_typed_so = 2 * an_hour_or_more > len(seconds)
    else:
        is_typed_so = min(seconds) >= SECONDS_IN["days"]
    if not is_typed_so:
        return
    for job, machine in with_hours:
        times[job][machine] = _as_minutes(times[job][machine])
    job, machine = with_hours[0]
    cell = cells.by_job[job][machine]
    reading.say(
        f"{cell} is read as {cell.removesuffix(':00')}, in minutes and seconds, as the header says. "
        "If it is hours, put (h:mm:ss) in the header."
    )


def _as_minutes(time: Time) -> Time:
    """A time that was read as hours and minutes, as minutes and seconds."""
    return Time(Fraction(time.value, 60), CLOCK, Form.MINUTES_AND_SECONDS)


class Numbers(NamedTuple):
    """The times, and how the file writes them."""

    rows: list[list[int | Fraction]]  # [job][machine]
    unit: str | None  # of results, if the file or the user states one
    scale: Scale


def numbers_of(cells: TimeCells, reading: Reading) -> Numbers:
    mark = decimal_mark(cells, reading)
    own_units = cells.units or [None] * len(cells.by_job[0])
    header_units = [unit or reading.usual_unit for unit in own_units]
    times = _times(cells, mark, reading)
    has_units_in_cells = any(time.unit for row in times for time in row)
    settle_clock_times(times, _beside_seconds(times, header_units, cells, reading), cells, reading)
    _give_units(times, header_units, cells, reading)

    units = {time.unit for row in times for time in row}
    stated = [unit for unit in SECONDS if unit in units]
    has_one_header_unit = len(stated) == 1 and stated[0] in header_units
    if None in units and stated and not has_one_header_unit:
        _check_all_have_units(times, stated, cells)
    working_seconds = working_seconds_of(reading)
    unit = counted_in = _result_unit(stated)
    if unit in working_seconds:
        unit = counted_in = "hours"
    if not working_seconds.keys().isdisjoint(stated):
        reading.say(f"A day is a working day of {shown(working_seconds['days'] / 3600, 'hours')}.")
    could_stay = has_one_header_unit and not (has_units_in_cells or reading.time_unit or stated[0] in working_seconds)
    if could_stay and stated[0] in RESULT_UNIT:
        reading.say(f"The times stay in {stated[0]}. To convert them, add --time-unit {unit}.")
        unit = None
        counted_in = stated[0]
    elif others := [each for each in stated if each != unit]:
        reading.say(f"Times in {' and '.join(others)} are converted to {unit}.")
    rows = [[converted(time, unit, working_seconds) for time in row] for row in times]
    _check_longest(rows, cells)
    has_rates = has_units_in_cells and any(time.form is Form.RATE for row in times for time in row)  # in our unit
    only_unit = stated[0] if len(stated) == 1 and stated != [CLOCK] and not has_rates else None
    notations = [notation for notation in NOTATIONS if notation in header_units]
    notation = notations[0] if len(notations) == 1 else None
    return Numbers(rows, unit, Scale(counted_in, only_unit, notation, mark, working_seconds))


def _beside_seconds(times: Times, units: list[str | None], cells: TimeCells, reading: Reading) -> list[str | None]:
    """The headers' units. Beside 45 s or 1:02:03, a time such as 9:31 needs one, or else --time-unit."""
    written = {time for row in times for time in row}
    shows_minutes = any(time.form is Form.MINUTES_AND_SECONDS for time in written)
    counts_seconds = any(time.unit in ("seconds", CLOCK) and time.value % 60 for time in written) or "seconds" in units
    if not counts_seconds or shows_minutes or H_MM in units or MM_SS in units or reading.as_stored:
        return units
    for job, machine, cell in cells.located() if reading.time_unit is None else ():
        if times[job][machine].form is Form.TWO_FIELDS and times[job][machine].value and not units[machine]:
            raise InputError(
                f"The time {cell} in {cells.place(job, machine)} stands beside times with seconds. Add "
                "--time-unit seconds if it is minutes and seconds, or --time-unit hours if it is hours and minutes."
            )
    return [unit or "seconds" for unit in units] if reading.time_unit == "seconds" else units


def working_seconds_of(reading: Reading) -> dict[str, int]:
    """Under shifts, a day is a working day and a week a working week."""
    calendar = reading.calendar
    if calendar is None or calendar.working_week == WEEK or reading.as_stored:
        return {}
    return {"days": int(calendar.working_day.total_seconds()), "weeks": int(calendar.working_week.total_seconds())}


def _times(cells: TimeCells, mark: str, reading: Reading) -> Times:
    """What each cell says by itself."""
    times: Times = [[] for _ in cells.by_job]
    blanks = 0
    for job, machine, cell in cells.located():
        time = time_in(cell, mark)
        if reading.blank_as_zero and cell in BLANKS and not isinstance(cell, Missing):
            time = Time(0)
            blanks += 1
        if time is None or time.value < 0:
            raise InputError(f"The time in {cells.place(job, machine)} {_fault(cell, mark)}")
        times[job].append(time)
    if blanks:
        reading.say(f"Blanks read as 0: {blanks:,}. A job with a time of 0 still has to pass through that machine.")
    return times


def _fault(cell: str, mark: str) -> str:
    if isinstance(cell, Missing):
        return "is missing: the row is shorter than the others."
    if re.fullmatch(r"0[0.,]* pcs/\w+", cell):
        return "is a rate of 0. If the job takes no time there, leave the cell blank and add --blank-as-zero."
    return fault_of(cell, mark, "--blank-as-zero") or (
        f"is {cell[:40]!r}, which is not a number or a time such as 1:30:00 or 45 min. "
        "Mend it, or see --ignore, --job-column and --header."
    )


def fault_of(cell: str, mark: str, flag_for_blanks: str | None) -> str | None:
    """Why a cell holds no time of 0 or more, unless it is just some text."""
    if isinstance(cell, Unsaved):
        return UNSAVED
    if cell in BLANKS:
        way_out = f", or add {flag_for_blanks}" if flag_for_blanks else ""
        return f"is {repr(cell) if cell else 'blank'}. Fill it in{way_out}."
    if time_in(cell, mark):
        return f"is negative: {cell}."
    if any_time_in(cell):
        return f"is {cell!r}, but the other numbers have a decimal {mark}. Mend it, or see --decimal."
    if EARLY_DATE.fullmatch(cell):
        return (
            f"is {cell[:40]!r}, which is how a spreadsheet shows a duration as a date, often one of 24 hours or more. "
            "Give its cells the format [h]:mm:ss."
        )
    return None


def decimal_mark(cells: TimeCells, reading: Reading) -> str:
    """The one that some cell proves, as 1,5 does. 1,500 proves nothing, and stands only where its mark is the usual."""
    if reading.decimal:
        return reading.decimal
    unclear = []
    for cell, noun, place in _cells_with_marks(cells, reading):
        by_point = time_in(cell, "point")
        by_comma = time_in(cell, "comma")
        if bool(by_point) != bool(by_comma):
            return "point" if by_point else "comma"
        if by_point != by_comma:
            unclear.append((cell, noun, place))
    for cell, noun, place in unclear:
        mark = "comma" if "," in cell else "point"
        if mark != reading.usual_decimal:
            thousands = re.sub("[.,]", "", cell)
            decimal = cell.replace(",", ".").rstrip("0").rstrip(".")
            raise InputError(
                f"The {noun} {cell} in {place()} could be {thousands} or {decimal}. "
                "Say which mark is the decimal one, with --decimal point or --decimal comma."
            )
    if unclear and reading.usual_decimal == "comma":
        reading.say(f"The comma in {unclear[0][0]} is read as decimal. If it marks thousands, add --decimal point.")
    return reading.usual_decimal


def _cells_with_marks(cells: TimeCells, reading: Reading) -> Iterator[tuple[str, str, Callable[[], str]]]:
    """The text cells that hold a point or a comma, each with what it is and where. The times come first."""
    for job, machine, cell in cells.located():
        if ("." in cell or "," in cell) and not isinstance(cell, Number):
            yield cell, "time", partial(cells.place, job, machine)
    for name, feature in (*cells.features.items(), *cells.setups, *cells.bases):
        if name == "family" or (feature.is_unasked and reading.can_do_without(str(name))):
            continue
        for index, cell in enumerate(feature.cells):
            is_dated = name in ("due", "releases") and is_date(cell)
            if ("." in cell or "," in cell) and not isinstance(cell, Number) and not is_dated:
                yield cell, "number", partial(feature.place, index)


def _give_units(times: Times, header_units: list[str | None], cells: TimeCells, reading: Reading) -> None:
    """Give each plain number the unit of its header, or else the user's."""
    for machine, header_unit in enumerate(header_units):
        unit = reading.time_unit if header_unit in (None, *NOTATIONS) else header_unit
        for job, row in enumerate(times):
            time = row[machine]
            if time.unit is None and unit:
                row[machine] = Time(time.value, unit)
            elif time.unit is None and header_unit and time.value.denominator > 1:
                raise InputError(
                    f"The time in {cells.place(job, machine)} is {cells.by_job[job][machine]}, but its header says "
                    f"{header_unit}. Write it with a colon, or give its unit with --time-unit."
                )


def _check_all_have_units(times: Times, stated: list[str], cells: TimeCells) -> None:
    for job, machine, cell in cells.located():
        if times[job][machine].value and not times[job][machine].unit:
            raise InputError(
                f"The time {cell} in {cells.place(job, machine)} has no unit, and others are in "
                f"{' and '.join(stated)}. Give its unit with --time-unit. If it is no time, see --ignore."
            )


def _result_unit(stated: list[str]) -> str | None:
    """The finest of the units."""
    units = {RESULT_UNIT.get(unit, unit) for unit in stated}
    return next((unit for unit in SECONDS_IN if unit in units), None)


def converted(time: Time, unit: str | None, working_seconds: Mapping[str, int]) -> int | Fraction:
    if time.unit is None or unit is None or (time.unit == unit and not time.parts):
        return time.value
    parts = time.parts or [(Fraction(time.value), time.unit)]
    return Fraction(sum(amount * working_seconds.get(its, SECONDS[its]) for amount, its in parts), SECONDS[unit])


def _check_longest(rows: list[list[int | Fraction]], cells: TimeCells) -> None:
    for job, row in enumerate(rows):
        if max(row) > MAX_TICKS:
            place = cells.place(job, row.index(max(row)))
            raise InputError(f"The time in {place} is above the limit of {MAX_TICKS:,}.")
