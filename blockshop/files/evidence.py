"""The roles that are evident in any layout: names, totals, quantities, moments and setups, and what has no effect."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from blockshop.files import words
from blockshop.files.cells import count_in, is_numeric
from blockshop.files.dates import CALENDAR_WEEK, DATE_NUMBER, WEEK, date_in, is_date
from blockshop.files.doubts import is_sum, looks_like_times, rough_values, sums_up
from blockshop.files.reading import AS_IS, Reading, quoted
from blockshop.files.roles import Remedy, Roles
from blockshop.files.table import Column, Use, with_role
from blockshop.files.words import NAMING, WORDS, Role, has_other_unit, is_family_name, says, words_of
from blockshop.instances.limits import MAX_JOBS
from blockshop.support.errors import InputError
from blockshop.support.names import is_same_name, listing, nearest

_POSITION = re.compile(r"(order )?(pos|position|line|item)( no| nr| number| #)?")
_MARKED_NAME = re.compile(r"(?:#+|//+|%+|!+)[^\W\d]")  # #B, but not #1001
_QUANTITY = ("qty", "quantity")
_NO_JOBS = {*_QUANTITY, "capacity", "buffer", "setup", "setup time", "changeover", "due", "due date", "priority"}
_COULD_BE_BASE = "could be the number of pieces that the times are for"


def is_surely_machine(column: Column) -> bool:
    has_unit = column.role is None and words.unit_in(column.name) is not None
    return column.is_kept or has_unit or words.numbered(column.name) is Role.MACHINE


def likely_names(roles: Roles) -> Column | None:
    """The column that is called so, or else a first column of names, or else any column of distinct names."""
    if named := roles.free(*NAMING):
        return min(named, key=lambda column: column.hidden)
    free = [column for column in roles.free() if any(column.cells) and not is_surely_machine(column)]
    free = [column for column in free if not _holds_dates(column) and not looks_like_times(column)]
    if free and (first := free[0]) is roles.free()[0]:
        is_under_empty_corner = not first.name and any(column.name for column in roles.table.columns)
        is_padded = any(re.fullmatch(r"0\d\d+", cell) for cell in first.cells)  # nobody writes 007 for a time
        is_remark = first.role is not None and not first.is_distinct()  # such as Customer
        if (first.is_text() or is_under_empty_corner or is_padded) and not is_remark:
            return first
    return next((column for column in with_role(free, None) if column.is_text() and column.is_distinct()), None)


def add_position(roles: Roles, *beside: Column) -> None:
    """An order that stands in several rows is named together with its position, or else with its product."""
    names = roles.one(Use.NAMES)

    def tell_apart(*columns: Column) -> bool:
        return len(set(zip(*(column.cells for column in (*columns, *beside)), strict=True))) == len(roles.table.rows)

    if not names or not names.is_evident or roles.reading.is_routing or tell_apart(names):
        return
    for column in (*filter(_is_position, roles.free()), *roles.uses[Use.PRODUCT], *roles.free(Role.PRODUCT)):
        if all(column.cells) and tell_apart(names, column):
            roles.give(column, Use.NAMES)
            flag = f"--job-column {quoted(names.title, column.title)}"
            roles.reading.say(f"Some orders have several rows. To name the jobs so in every week, add {flag}.")
            return


def _is_position(column: Column) -> bool:
    return bool(_POSITION.fullmatch(" ".join(words_of(column.name)))) and not column.is_text()


def drop_totals(roles: Roles, labels: Sequence[Column]) -> None:
    """Leave out the header where it is repeated, and rows such as Total, unless they are jobs of such a name."""
    table, first = roles.table, roles.table.columns[0]
    header = [column.name for column in table.columns]
    again = [index for index, cell in enumerate(first.cells) if cell == header[0] and table.row(index) == header]
    dropped = {index: (str(table.rows[index]), "the header again") for index in again}
    dropped |= {index: (what, "totals") for index, what in _totals(roles, labels).items()}
    for what, reason in dropped.values():
        roles.reading.leave_out(what, reason)
    table.keep_rows([index for index in range(len(table.rows)) if index not in dropped])
    if not table.rows:
        raise InputError("It has no row of times.")
    marked = marked_names(first.cells, roles.reading) if first.line.kind == "column" else ()
    for index, (cell, name) in enumerate(zip(first.cells, labels[-1].cells, strict=True)):
        if roles.reading.keeps(table.rows[index], cell, name):
            continue
        if name.casefold() in _NO_JOBS:
            roles.doubt_row(index, name, f"is called {name!r}, as hardly a job is")
        if cell in marked:
            roles.doubt_row(index, cell, f"starts with {cell[:40]!r}, and could be commented out")


def marked_names(names: Iterable[str], reading: Reading) -> set[str]:
    """The first cells, such as "#B", whose rows could be commented out. None is, if all rows start so."""
    names = set(names)
    marked = set(filter(_MARKED_NAME.match, names))
    return marked if reading.has_comments and not reading.as_stored and marked != names else set()


def _totals(roles: Roles, labels: Sequence[Column]) -> dict[int, str]:
    """The rows with such a label that it, a gap or their numbers show to be totals, and a nameless last sum."""
    table = roles.table
    labelled: dict[int, str] = {}
    for index, names in enumerate(zip(*(column.cells for column in labels), strict=True)):
        extremes = WORDS["extreme"] if labelled else ()  # below a total, Max is hardly a customer
        found = [name for name in names if words.role_of_words(name) is Role.TOTAL or name.casefold() in extremes]
        if found and not roles.reading.keeps(table.rows[index], *names):
            labelled[index] = found[0]
    if not labelled and labels[-1].cells[-1]:
        return {}
    numbers = [column for column in table.columns if column not in labels and not column.is_text()]
    values = rough_values(numbers).reshape(len(table.rows), len(numbers))
    jobs = [index for index in range(len(table.rows)) if index not in labelled]
    filled = [column for column in table.columns if all(column.cells[index] for index in jobs)]
    of_jobs, repeated = values[jobs], Counter(labelled.values())
    totals: dict[int, str] = {}
    start = 0  # of the group that a subtotal would sum up
    for index, label in labelled.items():
        is_below, says_total = not jobs or index > jobs[-1], "total" in label.casefold()
        has_gaps = not all(column.cells[index] for column in filled)
        is_plain = has_gaps or repeated[label] > 1 or (is_below and (says_total or totals))
        if is_plain or sums_up(values[index], values[start:index]) or sums_up(values[index], of_jobs):
            totals[index], start = f"{label} in {table.rows[index]}", index + 1
        elif is_below or says_total:
            roles.doubt_row(index, label, f"is called {label[:40]!r}, but holds no sums")
    last = len(table.rows) - 1
    summed = [place for place, column in enumerate(numbers) if column.cells[last] and column.role is None]
    if not labels[-1].cells[last] and last in jobs and is_sum(of_jobs[:, summed], -1, least=2):
        totals[last] = str(table.rows[last])
    return totals


def take_evident(roles: Roles) -> None:
    """The quantity, what is finished, due dates and releases, and the weights' meaning."""
    reading = roles.reading
    if not reading.is_routing:
        _take_progress(roles)
        _take_quantity(roles)
        _take_moments(roles, Role.DUE, Use.DUE)
        _take_moments(roles, Role.RELEASE, Use.RELEASE)
    if reading.base_quantity is None:
        _take_base(roles)
    for weight in roles.uses[Use.WEIGHT]:
        if weight.role is Role.PRIORITY and not (reading.weight_scale or reading.as_stored):
            ranks = sorted(set(filter(None, weight.cells)), key=lambda cell: (len(cell), cell))[:9]
            scale = ",".join(f"{rank}={len(ranks) - place}" for place, rank in enumerate(ranks))
            turned = Remedy("weight", f"{weight.title}: {scale}", "or the like, to give each its weight")
            as_is = Remedy("weight", f"{weight.title}: {AS_IS}", "if larger means more")
            roles.doubt(weight, "is a priority, where 1 is usually the most urgent", turned, as_is, could_ignore=False)
        if weight.role is Role.QUANTITY and not roles.one(Use.QUANTITY):
            reading.say(f"{weight.title} is the weight and not a quantity, so each job runs once.")


def _take_progress(roles: Roles) -> None:
    """A count such as "Qty done", and a status by which some orders are finished or cancelled."""
    if roles.reading.as_stored:
        return
    named = roles.free(Role.QUANTITY)
    counts = [column for column in named if says(column.name, "made") and not has_other_unit(column.name)]
    if len(counts) == 1 and not roles.one(Use.DONE) and (roles.one(Use.QUANTITY) or len(named) > 1):
        roles.give(counts[0], Use.DONE)
    for column in roles.free():
        if is_status(column) and (WORDS["cancelled"] | WORDS["finished"]).intersection(map(str.casefold, column.cells)):
            roles.give(column, Use.DONE)


def is_status(column: Column) -> bool:
    return "status" in words_of(column.name) and WORDS["status"].issuperset(words_of(column.name))


def _take_quantity(roles: Roles) -> None:
    """A column that is called Units or "Qty unit" may hold units of measure, and no digits."""
    named = [] if roles.one(Use.QUANTITY) else roles.free(Role.QUANTITY)
    named = [it for it in named if re.search(r"\d", "".join(it.sample)) or it.name.casefold() in _QUANTITY]
    sure = [it for it in named if not (says(it.name, "made", "gone", "not_to_make") or has_other_unit(it.name))]
    others = [column for column in named if column not in sure and not roles.is_shared(column)]
    if len(sure) != 1:
        for column in sure or others:
            why = "is one of several that could be the quantity" if sure else "may or may not be the number to make"
            roles.doubt(column, why, "quantity_column")
        return
    roles.give(sure[0], Use.QUANTITY)
    for column in others:
        if says(column.name, "made", "gone") and set(column.cells) - {"", "0"}:
            roles.doubt(column, f"says that some of {sure[0].title} could be made already", "done")
        elif "batch" in words_of(column.name) and not has_other_unit(column.name) and not roles.reading.base_quantity:
            roles.doubt(column, _COULD_BE_BASE, "base_quantity")


def _take_base(roles: Roles) -> None:
    """In a routing, a lot size or a batch size is the number of pieces that the times are for."""
    amounts = roles.free(Role.QUANTITY) if roles.reading.is_routing else []
    amounts = [column for column in amounts if not column.is_text() and not has_other_unit(column.name)]
    sure = roles.free(Role.BASE) or [column for column in amounts if words_of(column.name)[1:2] == ["size"]]
    for column in sure or amounts:
        if len(sure) == 1:
            roles.give(column, Use.BASE)
        elif set(column.cells) != {"1"}:
            doubt_base(roles, column)


def doubt_base(roles: Roles, column: Column) -> None:
    for_each = Remedy("base_quantity", "1", "if they are for one")
    roles.doubt(column, _COULD_BE_BASE, "base_quantity", for_each, could_ignore=False)


def _take_moments(roles: Roles, role: Role, use: Use) -> None:
    """Of several such columns the user must choose one, unless none of them would count."""
    reading, columns = roles.reading, roles.table.columns
    is_needed = use is Use.DUE and reading.needs_due
    named = [] if roles.one(use) or (reading.as_stored and not is_needed) else roles.free(role)
    if not is_needed:
        named = [column for column in named if any(map(_could_be_moment, column.sample))]
        named = [column for column in named if reading.start or not _holds_dates(column)]
    elif not named and not roles.one(use):
        raise InputError(
            f"Tardiness needs due dates, and no {columns[0].line.kind} is named Due or Deadline. "
            f"Add one, or name one of {listing(column.title for column in columns)} with --due."
        )
    for column in named:
        if len(named) == 1 and use is Use.RELEASE and _could_be_no_release(column, columns):
            why = "could be a machine, or say whether or how much is ready"
            roles.doubt(column, why, use.value, *_as_machine(roles))
        elif len(named) == 1:
            roles.give(column, use)
        elif not reading.can_do_without(use.value):
            roles.doubt(column, "is one of several with such a name", use.value)
    for column in roles.uses[use]:  # in due_day the numbers count days, and in "Due week" they name calendar weeks
        if not column.unit and not any(map(DATE_NUMBER.fullmatch, column.cells[:3])):
            units = filter(None, (words.unit_named(word) for word in words_of(column.name) if len(word) > 2))
            column.unit = CALENDAR_WEEK if says(column.name, "week") else next(units, None)


def _could_be_moment(cell: str) -> bool:
    return is_numeric(cell) or is_date(cell) or bool(WEEK.fullmatch(cell))


def _could_be_no_release(column: Column, columns: list[Column]) -> bool:
    place, name = columns.index(column), words_of(column.name)
    around = columns[place - 1 : place + 2] if 1 < place < len(columns) - 1 else []
    is_among_machines = around and not (around[0].role or around[2].role or any(map(Column.is_text, around)))
    is_flag = name == ["ready"] and set(column.cells) <= {"0", "1", ""}
    return is_among_machines or is_flag or (name == ["available"] and all(map(str.isdecimal, column.cells)))


def take_setups(roles: Roles) -> None:
    """A column of setup times belongs to the station that a flag or its name gives, or to the only one."""
    stations, entries = roles.stations, (entry.rpartition("=") for entry in roles.reading.setup)
    stated = {roles.table.column_named(name.strip()): station.strip() for station, _, name in entries}
    named = [column for column in roles.free(Role.SETUP) if not column.is_text() and not roles.is_shared(column)]
    for column in (*roles.uses[Use.SETUP], *named):
        wanted = stated.get(column) or column.name
        found = [station for station in stations if is_same_name(station, wanted)]
        found = found or [station for station in stations if words.station_key(station) == words.station_key(wanted)]
        if stated.get(column) and len(found) != 1:
            raise InputError(f"--setup names {wanted!r}, which is no station.{nearest(wanted, stations, 'stations')}")
        if len(found) == 1 or len(stations) == 1:
            roles.give(column, Use.SETUP)
            roles.set_up[column] = (found or stations)[0]
        elif stations:
            example = Remedy("setup", f"{stations[0]}={column.title}", "or the like, to name its station")
            roles.doubt(column, "holds setup times, but for no station in particular", example, *_as_machine(roles))


def _as_machine(roles: Roles) -> list[str]:
    """The remedy for a column that could be a machine. Among orders that have a routing, none can."""
    return [] if roles.one(Use.PRODUCT) else ["keep"]


def judge_other(roles: Roles, column: Column, reason: str = "") -> None:
    """A column that is no machine and has no evident use is left out, unless it could change the plan."""
    reading = roles.reading
    could_matter = not (roles.is_shared(column) or reading.is_routing or reading.as_stored)
    if not any(column.cells):
        roles.leave_out(column, "empty")
    elif could_matter and _could_be_quantity(roles, column):
        as_names = ["job_column"] if not roles.one(Use.NAMES) and column.is_distinct() else []
        roles.doubt(column, "holds whole numbers, and no column is named as the quantity", "quantity_column", *as_names)
    elif could_matter and (options := _uses_of_dates(roles, column)):
        roles.doubt(column, "holds dates that could bear on the plan", *options)
    elif column.role in (Role.DUE, Role.RELEASE) and _holds_dates(column) and not reading.start:
        roles.leave_out(column, "dates count only with --start-date", is_harmless=True)
    elif is_family_name(column.name) and not reading.family:
        flags = f"--family {quoted(column.title)} and --changeover"
        roles.leave_out(column, f"changeovers count only with {flags}", is_harmless=True)
    elif column.role is Role.PRIORITY and not reading.weight:
        roles.leave_out(column, "priorities count only with --weight")
    else:
        roles.leave_out(column, reason or "not times; --carry shows a column beside the plan", is_harmless=not reason)


def _could_be_quantity(roles: Roles, column: Column) -> bool:
    has_role = column.role and column.name.casefold() not in ("number", "total")
    is_named = has_role or column.unit or is_family_name(column.name) or _is_position(column)
    is_settled = roles.one(Use.QUANTITY) or roles.doubts.keys() & with_role(roles.table.columns, Role.QUANTITY)
    if is_named or is_settled:
        return False
    counts = set(map(count_in, column.sample))
    return all(count is not None and 0 <= count <= MAX_JOBS for count in counts) and counts != {1}


def _uses_of_dates(roles: Roles, column: Column) -> list[str]:
    """The options that could take a column of dates. Dates in the past, such as those of ordering, change nothing."""
    start = roles.reading.start
    if start is None or not _holds_dates(column):
        return []
    dates = filter(None, (date_in(cell, order, start) for cell in set(column.cells) for order in (True, False)))
    if all(dated.moment.date() <= start.date() for dated in dates):
        return []
    has_due = roles.one(Use.DUE) or any(other.role is Role.DUE for other in roles.table.columns)
    could_be_due = not (has_due or roles.reading.can_do_without("due"))
    could_be_release = not roles.one(Use.RELEASE) and (could_be_due or says(column.name, "before_the_work"))
    return [option for option, could in (("due", could_be_due), ("release", could_be_release)) if could]


def _holds_dates(column: Column) -> bool:
    return 2 * sum(is_date(cell) and not is_numeric(cell) for cell in column.sample) > len(column.sample)
