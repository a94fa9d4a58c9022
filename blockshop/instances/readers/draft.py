"""The last step of every reader: from the cells that hold times to an instance."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from blockshop.errors import InputError
from blockshop.instances.instance import Instance
from blockshop.instances.labels import copy_name
from blockshop.instances.limits import MAX_TICKS, check_size
from blockshop.instances.readers.cells import DASHES, MARKS, UNSAVED, Missing, Number, Time, Unsaved, time_in
from blockshop.instances.readers.reading import Reading
from blockshop.instances.units import CLOCK, SECONDS_IN


@dataclass
class Draft:
    layout: str  # in words, for the user
    cells: Sequence[Sequence[str]]  # [job][machine]
    place: Callable[[int, int], str]  # where the cell of a job and a machine stood
    jobs: Sequence[str] | None = None
    machines: Sequence[str] | None = None
    units: Sequence[str | None] | None = None  # that the header gives each machine
    quantities: Sequence[int] | None = None

    def located(self) -> Iterator[tuple[int, int, str]]:
        return ((job, machine, cell) for job, row in enumerate(self.cells) for machine, cell in enumerate(row))


def instance_of(draft: Draft, reading: Reading) -> Instance:
    check_size(sum(draft.quantities) if draft.quantities else len(draft.cells), len(draft.cells[0]))
    times = _times(draft, reading)
    unit = _common_unit(draft, times, reading)
    rows = [[_converted(time, unit) for time in row] for row in times]
    for job, row in enumerate(rows):
        if max(row) > MAX_TICKS:
            raise InputError(
                f"The time in {draft.place(job, row.index(max(row)))} is above the limit of {MAX_TICKS:,}."
            )
    jobs = draft.jobs
    if draft.quantities:
        rows = [row for row, count in zip(rows, draft.quantities, strict=True) for _ in range(count)]
        jobs = _copies(jobs or [str(job + 1) for job in range(len(times))], draft.quantities, reading)
    return Instance(rows, name=reading.name, jobs=jobs, machines=draft.machines, time_unit=unit)


def _times(draft: Draft, reading: Reading) -> list[list[Time]]:
    """Each with the unit that its cell, its header or the user gives it."""
    mark = reading.decimal or _decimal_mark(draft, reading)
    units = [unit or reading.time_unit for unit in draft.units or [None] * len(draft.cells[0])]
    times: list[list[Time]] = [[] for _ in draft.cells]
    blanks = 0
    for job, machine, cell in draft.located():
        time = time_in(cell, mark)
        if reading.blank_as_zero and cell in ("", *DASHES) and not isinstance(cell, Missing):
            time, blanks = Time(0), blanks + 1
        if time is None or time.value < 0:
            raise InputError(f"The time in {draft.place(job, machine)} {_fault(cell, mark)}")
        times[job].append(time if time.unit or not units[machine] else Time(time.value, units[machine]))
    if blanks:
        reading.say(f"Blanks read as 0: {blanks:,}. A job with a time of 0 still has to pass through that machine.")
    if short := next((cell for _, _, cell in draft.located() if cell.count(":") == 1), None):
        reading.warn(f"{short} is read as hours and minutes. For minutes and seconds, write 0:{short:0>5}.")
    return times


def _fault(cell: str, mark: str) -> str:
    if isinstance(cell, Missing):
        return "is missing: the row is shorter than the others."
    if isinstance(cell, Unsaved):
        return UNSAVED
    if cell in ("", *DASHES):
        return f"is {repr(cell) if cell else 'blank'}. Fill it in, or add --blank-as-zero."
    if time_in(cell, mark):
        return f"is negative: {cell}."
    if any(time_in(cell, other) for other in MARKS):
        return f"is {cell!r}, but the times have a decimal {mark}. Mend it, or see --decimal."
    return f"is {cell[:40]!r}, which is not a number. Mend it, or see --ignore, --job-column and --header."


def _decimal_mark(draft: Draft, reading: Reading) -> str:
    """The one that some cell proves, as 1,5 does. 1,500 proves nothing, and stands only where its mark is the usual."""
    unclear = []
    for job, machine, cell in draft.located():
        if ("." in cell or "," in cell) and not isinstance(cell, Number):
            by_point, by_comma = time_in(cell, "point"), time_in(cell, "comma")
            if bool(by_point) != bool(by_comma):
                return "point" if by_point else "comma"
            if by_point != by_comma:
                unclear.append((job, machine, cell))
    for job, machine, cell in unclear:
        if ("comma" if "," in cell else "point") != reading.usual_decimal:
            thousands, decimal = re.sub("[.,]", "", cell), cell.replace(",", ".").rstrip("0").rstrip(".")
            raise InputError(
                f"The time {cell} in {draft.place(job, machine)} could be {thousands} or {decimal}. "
                "Say which mark is the decimal one, with --decimal point or --decimal comma."
            )
    if unclear and reading.usual_decimal == "comma":
        reading.warn(f"The comma in {unclear[0][2]} is read as decimal. If it marks thousands, add --decimal point.")
    return reading.usual_decimal


def _common_unit(draft: Draft, times: list[list[Time]], reading: Reading) -> str | None:
    """The finest of the units. A plain number may go without one only among plain numbers of a single unit."""
    units = {time.unit for row in times for time in row}
    stated = [unit for unit in SECONDS_IN if unit in units]
    is_in_cells = None in units and len(stated) == 1 and stated[0] not in (draft.units or ())
    if None in units and (len(stated) > 1 or CLOCK in stated or is_in_cells):
        for job, machine, cell in draft.located():
            if times[job][machine].value and not times[job][machine].unit:
                raise InputError(
                    f"The time {cell} in {draft.place(job, machine)} has no unit, and others are in "
                    f"{' and '.join(stated)}. Give its unit with --time-unit. If it is no time, see --ignore."
                )
    if len(stated) > 1:
        reading.say(f"Times in {' and '.join(stated[1:])} are converted to {stated[0]}.")
    return stated[0] if stated else None


def _converted(time: Time, unit: str | None) -> int | Fraction:
    if time.unit is None or unit is None:
        return time.value
    return time.value * (SECONDS_IN[time.unit] // SECONDS_IN[unit])


def _copies(names: Sequence[str], quantities: Sequence[int], reading: Reading) -> list[str]:
    if not any(quantities):
        raise InputError("Every quantity is 0.")
    copies: list[str] = []
    for name, count in zip(names, quantities, strict=True):
        copies += [name] if count == 1 else [copy_name(name, copy + 1) for copy in range(count)]
        if count == 0:
            reading.leave_out(name, "a quantity of 0")
    return copies
