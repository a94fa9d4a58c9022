"""Whether a time such as 9:31 counts hours and minutes, or minutes and seconds."""

from fractions import Fraction

from blockshop.files.notation.durations import Form, Time
from blockshop.files.notation.unit_names import H_MM, MM_SS, NOTATIONS
from blockshop.files.reading import Reading
from blockshop.files.time_cells import TimeCells
from blockshop.instances.units import CLOCK, SECONDS_IN

Times = list[list[Time]]  # [job][machine]
Place = tuple[int, int]  # a job and a machine


def settle_clock_times(times: Times, header_units: list[str | None], cells: TimeCells, reading: Reading) -> None:
    """Change to minutes and seconds the times that their header, or the rest of the table, shows to be so."""
    clocks = [(job, machine) for job, machine, _ in cells.located() if times[job][machine].unit == CLOCK]
    forms = {times[job][machine].form for job, machine in clocks}
    shows_minutes = MM_SS in header_units or Form.MINUTES_AND_SECONDS in forms
    is_usually_minutes = shows_minutes and H_MM not in header_units
    taken_for_hours: list[str] = []
    taken_for_minutes: list[str] = []
    for job, machine in clocks:
        if times[job][machine].form is not Form.TWO_FIELDS:
            continue
        unit = header_units[machine]
        is_minutes = is_usually_minutes if unit is None else unit in (MM_SS, "minutes", "seconds")
        if is_minutes:
            times[job][machine] = _as_minutes(times[job][machine])
        if unit not in NOTATIONS:
            taken = taken_for_minutes if is_minutes else taken_for_hours
            taken.append(cells.by_job[job][machine])
    for cell in taken_for_hours[:1]:
        reading.warn(f"{cell} is read as hours and minutes. For minutes and seconds, add (mm:ss) to the header.")
    for cell in taken_for_minutes[:1]:
        reading.warn(f"{cell} is read as minutes and seconds. For hours and minutes, put (h:mm) in the header.")
    under_mm_ss = [(job, machine) for job, machine in clocks if header_units[machine] == MM_SS]
    _undo_spreadsheet_hours(times, under_mm_ss, cells, reading)


def _undo_spreadsheet_hours(times: Times, under_mm_ss: list[Place], cells: TimeCells, reading: Reading) -> None:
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
    reading.warn(
        f"{cell} is read as {cell.removesuffix(':00')}, in minutes and seconds, as the header says. "
        "If it is hours, put (h:mm:ss) in the header."
    )


def _as_minutes(time: Time) -> Time:
    """A time that was read as hours and minutes, as minutes and seconds."""
    return Time(Fraction(time.value, 60), CLOCK, Form.MINUTES_AND_SECONDS)
