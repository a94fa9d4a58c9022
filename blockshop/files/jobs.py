"""From the columns that were found to jobs: their names, quantities, times, due dates, weights and families."""

import re
from dataclasses import replace
from fractions import Fraction
from typing import Any

from blockshop.files.cells import BLANKS, Number, SavedDate, Unsaved, any_time_in, count_in, time_in
from blockshop.files.evidence import is_status
from blockshop.files.moments import NoStart, moments_in, with_order_of_dates
from blockshop.files.reading import AS_IS, Reading, quoted
from blockshop.files.table import Column, Found, Use, check_distinct, spellings_of
from blockshop.files.times import amounts_in, decimal_mark, processing_times
from blockshop.files.words import WORDS, says
from blockshop.instances.arguments import one_for_each
from blockshop.instances.job import Amount, Job
from blockshop.instances.limits import MAX_JOBS, check_size
from blockshop.instances.units import Scale
from blockshop.support.errors import InputError
from blockshop.support.names import listing, name_key


def jobs_of(found: Found, reading: Reading) -> tuple[list[Job], str | None, Scale]:
    """With the unit of results, if any is stated, and how the file writes times."""
    machines, uses = found.uses[Use.TIMES], found.uses
    n, names = len(machines[0].cells), _names(found, reading)
    labels = names or [str(row + 1) for row in range(n)]
    quantities = _quantities(found, labels, reading)
    check_size(sum(quantities), len(machines))
    times, unit, scale = processing_times(machines, _decimal_mark(found, reading), reading)
    _divide_by_bases(machines, times, scale.mark, reading)
    rows = list(zip(*times, strict=True))
    all_work = sum(quantity * sum(row) for quantity, row in zip(quantities, rows, strict=True))
    fields = _moments_and_weights(found, scale, all_work, reading)
    fields["times"], fields["quantity"] = rows, quantities
    fields["name"] = labels if names or uses[Use.QUANTITY] or uses[Use.DONE] else [None] * n
    if family := found.one(Use.FAMILY):
        fields["family"] = _families(family, quantities, reading)
    elif "families" in found.counts:
        fields["family"] = one_for_each("families", found.counts.pop("families"), n, "job")
    if any(column.setups for column in machines):
        fields["setup"] = _setups(machines, scale, reading)
    if carried := uses[Use.CARRIED]:
        reading.say(f"Carried: {listing(column.title for column in carried)}.")
        fields["carried"] = [{column.title: _as_shown(column.cells[row]) for column in carried} for row in range(n)]
    return [Job(**{field: values[row] for field, values in fields.items()}) for row in range(n)], unit, scale


def _decimal_mark(found: Found, reading: Reading) -> str:
    machines = found.uses[Use.TIMES]
    numbers = [*machines, *found.uses[Use.FROM_TO], *(it for each in machines for it in (*each.setups, *each.bases))]
    for use in (Use.DUE, Use.WEIGHT, Use.RELEASE):
        numbers += [] if reading.can_do_without(use.value) else found.uses[use]
    return decimal_mark(numbers, reading, dated=[*found.uses[Use.DUE], *found.uses[Use.RELEASE]])


def _moments_and_weights(found: Found, scale: Scale, all_work: Amount, reading: Reading) -> dict[str, Any]:
    """By the fields of a job. A column that nobody asked for is left out if it is faulty and changes nothing."""
    dated = [cell for column in (*found.uses[Use.DUE], *found.uses[Use.RELEASE]) for cell in column.cells]
    reading = with_order_of_dates(dated, reading)
    fields: dict[str, Any] = {}
    for use in filter(found.one, (Use.DUE, Use.RELEASE, Use.WEIGHT)):
        (column,) = found.uses[use]
        try:
            if use is Use.WEIGHT:
                fields[use.value] = _weights(column, scale, reading)
            else:
                fields[use.value] = moments_in(column, use, scale, all_work, reading)
        except InputError as error:
            if not column.is_evident or (use is Use.DUE and reading.needs_due):
                raise
            counts_by_default = reading.objective is None and "due" in fields
            if not isinstance(error, NoStart) and (counts_by_default or not reading.can_do_without(use.value)):
                raise InputError(f"{error} To plan without it, add --ignore {quoted(column.title)}.") from None
            reading.warn(f"{column.title} is left out. {error}")
    return fields


def _names(found: Found, reading: Reading) -> list[str] | None:
    columns, names = found.uses[Use.NAMES], found.names()
    reading.has_names = names is not None
    if names:
        advice = " Name the column or the columns that tell the jobs apart, as in --job-column Order,Pos."
        check_distinct("job name", names, columns[0].place, advice)
        reading.say(f"Job names: {listing(it.title if it.line.kind == 'column' else it.line for it in columns)}.")
    return names


def _quantities(found: Found, names: list[str], reading: Reading) -> list[int]:
    """That of a cancelled order is 0. `reading` is told the finished pieces of the others."""
    quantities = [1] * len(names)
    for column in found.uses[Use.QUANTITY]:
        ignore = f"--ignore {quoted(column.title)}"
        for row, count in enumerate(count_in(cell, reading.decimal) for cell in column.cells):
            if count is None or not 0 <= count <= MAX_JOBS:
                fault = f"not a plain whole number from 0 to {MAX_JOBS:,}. If each job runs once, add {ignore}."
                raise InputError(f"{column.subject('quantity', row)}, {fault}")
            if not count:
                reading.leave_out(names[row], "a quantity of 0")
            quantities[row] = count
        reading.say(f"{column.title} repeats each job. If the times are for the whole lot, add {ignore}.")
        reading.counts_open_pieces = says(column.name, "open")
    for column in found.uses[Use.DONE]:
        for row, (name, word) in enumerate(zip(names, map(str.casefold, column.cells), strict=True)):
            is_all = word in WORDS["finished"] or word in WORDS["yes"]
            if word in WORDS["cancelled"] or (is_all and reading.counts_open_pieces):
                quantities[row] = 0
                reading.leave_out(name, f"{column.cells[row]} in {column.title}", is_harmless=True)
            elif not reading.counts_open_pieces and (word in WORDS["finished"] or not is_status(column)):
                is_none = word in BLANKS or word in WORDS["no"]
                count = quantities[row] if is_all else 0 if is_none else count_in(column.cells[row], reading.decimal)
                if count is None or count < 0:
                    raise InputError(f"{column.subject('number finished', row)}, which is no whole number, yes or no.")
                reading.finished[name] = max(reading.finished.get(name, 0), min(count, quantities[row]))
        reading.say(f"What is finished: {column.title}.")
    if not any(quantities):
        raise InputError("Every quantity is 0, or cancelled.")
    return quantities


def _divide_by_bases(machines: list[Column], times: list[list[Amount]], mark: str, reading: Reading) -> None:
    """Make the times those of one piece."""
    stated = str(reading.base_quantity)
    for_all = [Column(stated, [Number(stated)] * len(times[0]), lambda _: "--base-quantity")]
    titles = []
    for machine, own in zip(machines, times, strict=True):
        for column in (*machine.bases, *(for_all if any_time_in(stated) and stated != "1" else ())):
            titles.append(column.title)
            for job, cell in enumerate(column.cells):
                base = number.value if (number := time_in(cell, mark)) and not number.unit else count_in(cell)
                if own[job] and (base is None or base <= 0):
                    raise InputError(f"{column.subject('base quantity', job)}, and must be above 0.")
                own[job] = Fraction(own[job]) / (base or 1)
    if titles:
        reading.say(f"The times are divided by {listing(dict.fromkeys(titles))}, for one piece.")


def _setups(machines: list[Column], scale: Scale, reading: Reading) -> list[list[Amount]]:
    """Indexed `[job][machine]`. A blank is no setup."""
    setups: list[list[Amount]] = [[0] * len(machines) for _ in machines[0].cells]
    columns = [(index, column) for index, machine in enumerate(machines) for column in machine.setups]
    for machine, column in columns:
        filled = replace(column, cells=["0" if cell in BLANKS else cell for cell in column.cells])
        for job, amount in enumerate(amounts_in([filled], "setup time", scale, reading)[0]):
            setups[job][machine] += amount
    titles = listing(dict.fromkeys(column.title for _, column in columns))
    reading.say(f"Setups: {titles}. Each is added once to an order's time, in its first piece.")
    return setups


def _weights(column: Column, scale: Scale, reading: Reading) -> list[Amount]:
    """The numbers, or those that a text such as A=5,B=2,C=1 gives to their classes."""

    def key(name: str) -> object:
        return name_key(name) if count_in(name) is None else count_in(name)

    reading.say(f"Weights: {column.title}.")
    if (reading.weight_scale or AS_IS).casefold() == AS_IS:
        return amounts_in([column], "weight", scale, reading)[0]
    weights = {}
    for entry in re.split(r"[,;](?=[^,;=]*=)", reading.weight_scale or ""):
        name, _, weight = map(str.strip, entry.rpartition("="))
        if not (number := any_time_in(weight)) or number.unit or number.value < 0 or key(name) in weights:
            raise InputError(f'--weight needs one number for each class, as in "ABC: A=5,B=2,C=1", and has {entry!r}.')
        weights[key(name)] = number.value
    for row, cell in enumerate(column.cells):
        if key(cell) not in weights:
            raise InputError(f"--weight gives no weight for {cell[:40]!r}, in {column.place(row)}. Add one.")
    return [weights[key(cell)] for cell in column.cells]


def _families(column: Column, quantities: list[int], reading: Reading) -> list[str]:
    """With one spelling for each family: the first, of those that differ only in letter case and spacing."""
    ordered = column.only([row for row, quantity in enumerate(quantities) if quantity])
    ordered.check_filled("family", BLANKS)
    spellings = spellings_of(ordered.cells)
    reading.say(f"Families, by {column.title}: {listing(spellings.values())}.")
    return [spellings.get(name_key(cell), "") for cell in column.cells]


def _as_shown(cell: str) -> str:
    return "" if isinstance(cell, Unsaved) else cell.removesuffix(" 00:00:00" if isinstance(cell, SavedDate) else "")
