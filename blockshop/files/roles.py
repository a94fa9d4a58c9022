"""The one rule: every column and row gets a role, or the table is refused.

A role is stated by a flag, or evident from an unmistakable name, or plainly has no effect on the plan. Where two
readings would give different plans there is a doubt, and one message names all doubts, each with its flags.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import NamedTuple

from blockshop.files.cells import MARKS, SAMPLED_CELLS, UNSAVED, Unsaved, count_in, is_numeric
from blockshop.files.dates import CALENDAR_WEEK, TIME_OF_DAY, could_be_date_number, date_in, is_date, week_in
from blockshop.files.doubts import is_sum, looks_like_times, rough_values, sums_up
from blockshop.files.options import ABOUT, Kind, flag_of
from blockshop.files.progress import is_closed, is_status
from blockshop.files.reading import AS_IS, Reading, Unsettled, as_argument, quoted, source_name
from blockshop.files.table import Column, FeatureCells, Table, TimeCells
from blockshop.files.words import (
    NAMING,
    Role,
    has_other_unit,
    is_family_name,
    numbered,
    role_of,
    role_of_words,
    stated_unit,
    station_key,
    unit_in,
    unit_named,
    words_of,
)
from blockshop.instances.limits import MAX_JOBS
from blockshop.support.errors import InputError
from blockshop.support.names import is_same_name, listing, name_key, names_in, nearest
from blockshop.support.text import printable, printable_lines

_COLOURINGS = ("job", "order", "family")  # that a chart has without a column
_POSITION = re.compile(r"(order )?(pos|position|line|item)( no| nr| number| #)?")
_MARKED_NAME = re.compile(r"(?:#+|//+|%+|!+)[^\W\d]")  # #B, but not #1001
_QUANTITY = ("qty", "quantity")
_NO_JOBS = {*_QUANTITY, "capacity", "buffer", "setup", "setup time", "changeover", "due", "due date", "priority"}
_OPEN = {"open", "remaining", "outstanding", "left", "offen", "offene", "restmenge"}
_MADE = {"done", "completed", "finished", "produced"}
_DONE = {*_MADE, "confirmed", "delivered", "shipped"}
_NOT_TO_MAKE = {*_DONE, "scrap", "stock", "hand", "available", "per", "min", "max", "minimum", "maximum", "batch"}
_BEFORE_THE_WORK = {"start", "begin", "from", "earliest", "ready", "avail", "available", "material", "eta", "arrives"}


class Use(Enum):
    """What a column is read as. The value is the option that states it, where there is one."""

    NAMES = "job_column"
    PRODUCT = "product_column"
    QUANTITY = "quantity_column"
    DONE = "done"
    BASE = "base_quantity"
    DUE = "due"
    RELEASE = "release"
    WEIGHT = "weight"
    FAMILY = "family"
    CARRIED = "carry"
    SETUP = "setup"
    TIMES = "keep"
    MACHINE = "the machine"
    STEP = "the step"
    UNITS = "the units"


_SHARED = (Use.FAMILY, Use.CARRIED, Use.BASE)  # which a column may have beside another use
_FEATURES = {Use.DUE: "due", Use.RELEASE: "releases", Use.WEIGHT: "weights", Use.FAMILY: "family"}
_CONDITIONS = {
    "job_column": "if it names the jobs",
    "quantity_column": "if it is the quantity",
    "done": "if it counts the finished pieces",
    "base_quantity": "if the times are for so many pieces",
    "due": "if it holds the due dates",
    "release": "if no job can start before it",
    "keep": "if it holds times",
    "ignore": "to leave it out",
}


class Remedy(NamedTuple):
    """A flag that settles a doubt."""

    option: str
    value: str
    condition: str

    def __str__(self) -> str:
        value = as_argument(self.value) if ABOUT[self.option].kind is Kind.NAME else quoted(self.value)
        return f"{flag_of(self.option)} {value} {self.condition}"


class Doubt(NamedTuple):
    title: str  # of the column or the row
    why: str
    remedies: Sequence[Remedy]


@dataclass
class Roles:
    """What each column of a table is. Making one takes in what the flags state."""

    table: Table
    reading: Reading
    uses: dict[Use, list[Column]] = field(default_factory=dict)
    evident: set[Column] = field(default_factory=set)  # those whose use no flag states
    left_out: dict[Column, str] = field(default_factory=dict)  # with the reason
    doubts: dict[Column | int, Doubt] = field(default_factory=dict)  # a row goes by its number
    stations: list[str] = field(default_factory=list)
    set_up: dict[Column, str] = field(default_factory=dict)  # the station of each column of setup times
    _taken: set[Column] = field(default_factory=set)

    def __post_init__(self) -> None:
        for use, name, flag in stated_columns(self.table, self.reading):
            self.uses.setdefault(use, []).append(column := self.table.find(name, flag))
            if use not in _SHARED:
                self._taken.add(column)
        _check_one_meaning(self)

    def all(self, use: Use) -> list[Column]:
        return list(dict.fromkeys(self.uses.get(use, ())))

    def one(self, use: Use) -> Column | None:
        return next(iter(self.uses.get(use, ())), None)

    def free(self, *roles: Role) -> list[Column]:
        """The columns that have no role yet, or those of them with cells whose names say one of these, best first."""
        free = [column for column in self.table.columns if column not in self._taken]
        if not roles:
            return free
        named = [column for role in roles for column in free if role_of(column.name) is role]
        return [column for column in named if any(column.cells) and not self.is_kept(column)]

    def is_kept(self, column: Column) -> bool:
        return self.reading.calls_machine(column.name, column.line)

    def is_shared(self, column: Column) -> bool:
        return any(column in self.uses.get(use, ()) for use in _SHARED)

    def give(self, column: Column, use: Use) -> None:
        self.uses.setdefault(use, []).append(column)
        self.evident.add(column)
        self._taken.add(column)

    def leave_out(self, column: Column, reason: str, is_harmless: bool = False) -> None:
        self._taken.add(column)
        if (column.name or any(column.cells)) and not self.is_shared(column):
            self.left_out[column] = reason
            self.reading.leave_out(column.title, reason, is_harmless)

    def doubt(self, column: Column, why: str, *remedies: str | Remedy) -> None:
        """A remedy may be the option that takes the column's name. To ignore it is always one."""
        self._taken.add(column)
        ways = [
            Remedy(it, column.title, _CONDITIONS[it]) if isinstance(it, str) else it for it in (*remedies, "ignore")
        ]
        self.doubts[column] = Doubt(column.title, why, ways)

    def doubt_row(self, index: int, why: str) -> None:
        row = self.table.rows[index]
        ways = [Remedy("keep", str(row), "if it is a job"), Remedy("ignore", str(row), "to leave it out")]
        self.doubts[row.number] = Doubt(str(row).capitalize(), why, ways)


def refuse_doubts(*sheets: Roles) -> None:
    lines = []
    for roles in (roles for roles in sheets if roles.doubts):
        lines.append(printable(f"{source_name(roles.reading)}: It can be read in more than one way."))
        for title, why, remedies in list(roles.doubts.values())[:30]:
            lines.append(printable(f"  {printable(title, 40)} {why}. Add {', or '.join(map(str, remedies))}."))
    if lines:
        if not any(roles.stations for roles in sheets):
            lines.append("If another sheet has the times of each product, name it with --routing.")
        lines.append("To settle this once for every week, `blockshop init ORDERS` writes a line file.")
        raise Unsettled(printable_lines("\n".join(lines)))


# What the flags state


def stated_columns(table: Table, reading: Reading) -> list[tuple[Use, str, str]]:
    """Each name that a flag gives for a column, with its use and the flag."""
    names: dict[Use, Iterable[object]] = {Use.CARRIED: reading.carry}
    for use in (Use.PRODUCT, Use.QUANTITY, Use.DONE, Use.WEIGHT, Use.FAMILY):
        names[use] = [getattr(reading, use.value)]
    if reading.job_column is not None:
        is_one = isinstance(reading.job_column, str) and table.column_named(reading.job_column)
        names[Use.NAMES] = [reading.job_column] if is_one else names_in(reading.job_column)
    names[Use.BASE] = [] if is_numeric(str(reading.base_quantity)) else [reading.base_quantity]
    names[Use.SETUP] = [entry.rpartition("=")[2].strip() for entry in reading.setup]
    names[Use.DUE] = [_without_unit(reading.due, table)]
    names[Use.RELEASE] = [_without_unit(reading.release, table)]
    found = [(use, str(name), flag_of(use.value)) for use in names for name in names[use] if name is not None]
    wanted = reading.colour_by
    if wanted is not None and (table.column_named(wanted) or name_key(wanted) not in _COLOURINGS):
        found.append((Use.CARRIED, wanted, "--colour-by"))
    return found


def _without_unit(name: str | None, table: Table) -> str | None:
    """The column in --due "Due (h)", if its header has no unit. The column is given that of the flag."""
    found = re.fullmatch(r"(.+?) *(\([^()]*\))", name or "")
    if not found or table.column_named(name) or not (column := table.column_named(found[1])):
        return name
    unit = TIME_OF_DAY if is_same_name(found[2], f"({TIME_OF_DAY})") else stated_unit(found[2])
    column.unit = unit or column.unit
    return found[1] if unit else name


def _check_one_meaning(roles: Roles) -> None:
    for use in (Use.DUE, Use.RELEASE, Use.WEIGHT, Use.DONE):
        for column in roles.all(use):
            others = [other.value for other in (Use.NAMES, Use.QUANTITY) if column in roles.all(other)]
            if roles.is_kept(column):
                others.append("machines" if roles.reading.machines else "keep")
            if others:
                flags = f"{flag_of(use.value)} and {flag_of(others[0])}"
                raise InputError(f"Both {flags} name {quoted(column.title)}. A column has one meaning.")


# The names of the jobs, and the rows that are no jobs


def is_surely_machine(column: Column, reading: Reading) -> bool:
    has_unit = role_of(column.name) is None and unit_in(column.name) is not None
    return reading.calls_machine(column.name, column.line) or has_unit or numbered(column.name) is Role.MACHINE


def likely_names(roles: Roles) -> Column | None:
    """The column that is called so, or else a first column of names, or else any column of distinct names."""
    if named := sorted(roles.free(*NAMING), key=lambda column: column.hidden):
        return named[0]
    free = [column for column in roles.free() if any(column.cells) and not is_surely_machine(column, roles.reading)]
    free = [column for column in free if not _holds_dates(column) and not looks_like_times(column.cells)]
    first = next(iter(roles.free()), None)
    if first in free and first is not None:
        is_under_empty_corner = not first.name and any(column.name for column in roles.table.columns)
        is_padded = any(re.fullmatch(r"0\d\d+", cell) for cell in first.cells)  # nobody writes 007 for a time
        is_remark = role_of(first.name) is not None and not first.is_distinct()  # such as Customer
        if (first.is_text() or is_under_empty_corner or is_padded) and not is_remark:
            return first
    texts = (column for column in free if role_of(column.name) is None and column.is_text())
    return next(filter(Column.is_distinct, texts), None)


def add_position(roles: Roles, *beside: Column) -> None:
    """An order that stands in several rows is named together with its position, or else with its product."""
    names = roles.one(Use.NAMES)

    def tell_apart(*columns: Column) -> bool:
        return len(set(zip(*(column.cells for column in (*columns, *beside)), strict=True))) == len(roles.table.rows)

    if names not in roles.evident or names is None or roles.reading.is_routing or tell_apart(names):
        return
    positions = [column for column in roles.free() if is_position(column)]
    for column in (*positions, *roles.all(Use.PRODUCT), *roles.free(Role.PRODUCT)):
        if column is not names and all(column.cells) and tell_apart(names, column):
            roles.give(column, Use.NAMES)
            flag = f"--job-column {quoted(names.title, column.title)}"
            roles.reading.say(f"Some orders have several rows. To name the jobs so in every week, add {flag}.")
            return


def is_position(column: Column) -> bool:
    return bool(_POSITION.fullmatch(" ".join(words_of(column.name)))) and not column.is_text()


def drop_totals(roles: Roles, labels: Sequence[Column]) -> None:
    """Leave out the header where it is repeated, and rows such as Total, unless they are jobs of such a name."""
    table, reading = roles.table, roles.reading
    header = [column.name for column in table.columns]
    dropped = {index for index, cell in enumerate(table.columns[0].cells) if cell == header[0]}
    dropped = {index for index in dropped if table.row(index) == header}
    for index in sorted(dropped):
        reading.leave_out(table.rows[index], "the header again")
    totals = _labelled_as_totals(table, labels, reading)
    if totals or not labels[-1].cells[-1]:
        numbers = [column for column in table.columns if column not in labels and not column.is_text()]
        dropped |= _totals(roles, totals, numbers, labels[-1])
    for index, name in enumerate(labels[-1].cells):
        if name.casefold() in _NO_JOBS and not reading.keeps(table.rows[index], name):
            roles.doubt_row(index, f"is called {name!r}, as hardly a job is")
    firsts = {index: cell for index, cell in enumerate(table.columns[0].cells) if index not in dropped}
    marked = marked_names(firsts.values(), reading) if table.rows[0].kind == "row" else ()
    for index, cell in firsts.items():
        if cell in marked and not reading.keeps(table.rows[index], cell):
            roles.doubt_row(index, f"starts with {cell[:40]!r}, and could be commented out")
    if len(dropped) == len(table.rows):
        raise InputError("It has no row of times.")
    table.drop_rows(dropped)


def marked_names(names: Iterable[str], reading: Reading) -> set[str]:
    """The first cells, such as "#B", whose rows could be commented out. None is, if all rows start so."""
    names = set(names)
    marked = set(filter(_MARKED_NAME.match, names))
    return marked if reading.has_comments and not reading.as_stored and marked != names else set()


def _labelled_as_totals(table: Table, labels: Sequence[Column], reading: Reading) -> dict[int, str]:
    totals: dict[int, str] = {}
    for index, names in enumerate(zip(*(column.cells for column in labels), strict=True)):
        extremes = ("max", "min", "maximum", "minimum") if totals else ()  # below a total, Max is hardly a customer
        label = next((name for name in names if role_of_words(name) is Role.TOTAL or name.casefold() in extremes), None)
        if label and not reading.keeps(table.rows[index], *names):
            totals[index] = label
    return totals


def _totals(roles: Roles, labelled: dict[int, str], numbers: Sequence[Column], names: Column) -> set[int]:
    """Those of the labelled rows that a label, a gap or their numbers show to be totals, and a nameless last sum."""
    table = roles.table
    values = rough_values(numbers).reshape(len(table.rows), len(numbers))
    jobs = [index for index in range(len(table.rows)) if index not in labelled]
    filled = [column for column in table.columns if all(column.cells[index] for index in jobs)]
    of_jobs = values[jobs]
    repeated = Counter(labelled.values())
    found: dict[int, str] = {}
    start = 0  # of the group that a subtotal would sum up
    for index, label in labelled.items():
        is_below = not jobs or index > jobs[-1]
        says_total = "total" in label.casefold()
        has_gaps = not all(column.cells[index] for column in filled)
        is_plain = has_gaps or repeated[label] > 1 or (is_below and (says_total or found))
        if is_plain or sums_up(values[index], values[start:index]) or sums_up(values[index], of_jobs):
            found[index] = f"{label} in {table.rows[index]}"
        elif is_below or says_total:
            roles.doubt_row(index, f"is called {label[:40]!r}, but holds no sums")
        start = index + 1 if index in found else start
    last = len(table.rows) - 1
    summed = [place for place, column in enumerate(numbers) if column.cells[last] and role_of(column.name) is None]
    if not names.cells[last] and last in jobs and is_sum(of_jobs[:, summed], -1, least=2):
        found[last] = str(table.rows[last])
    for what in found.values():
        roles.reading.leave_out(what, "totals")
    return set(found)


# What is evident from a name


def take_evident(roles: Roles) -> None:
    """The quantity, due dates and releases, and the weights' meaning."""
    if roles.reading.is_routing:
        _take_base(roles)
    else:
        _take_done(roles)
        _take_quantity(roles)
        _take_base(roles)
        _take_moments(roles, Role.DUE, Use.DUE)
        _take_moments(roles, Role.RELEASE, Use.RELEASE)
    weight = roles.one(Use.WEIGHT)
    if weight and role_of(weight.name) is Role.PRIORITY and not (roles.reading.weight_scale or roles.reading.as_stored):
        _doubt_priority(roles, weight)
    if weight and role_of(weight.name) is Role.QUANTITY and not roles.one(Use.QUANTITY):
        roles.reading.say(f"{weight.title} is the weight and not a quantity, so each job runs once.")


def _take_done(roles: Roles) -> None:
    """A count such as "Qty done", and a status by which some orders are finished or cancelled."""
    if roles.reading.as_stored:
        return
    counts = [column for column in roles.free(Role.QUANTITY) if _MADE & set(words_of(column.name))]
    counts = [column for column in counts if not has_other_unit(column.name)]
    if len(counts) == 1 and not roles.one(Use.DONE) and (roles.one(Use.QUANTITY) or len(roles.free(Role.QUANTITY)) > 1):
        roles.give(counts[0], Use.DONE)
    for column in roles.free():
        if is_status(column.name) and any(map(is_closed, column.cells)):
            roles.give(column, Use.DONE)


def _take_quantity(roles: Roles) -> None:
    if roles.one(Use.QUANTITY):
        return
    named = [column for column in roles.free(Role.QUANTITY) if not _holds_units_of_measure(column)]
    sure = [column for column in named if _NOT_TO_MAKE.isdisjoint(words_of(column.name))]
    sure = [column for column in sure if not has_other_unit(column.name)]
    if len(sure) != 1:
        for column in sure or [column for column in named if not roles.is_shared(column)]:
            why = "is one of several that could be the quantity" if sure else "may or may not be the number to make"
            roles.doubt(column, why, "quantity_column")
        return
    roles.give(sure[0], Use.QUANTITY)
    for column in (column for column in named if column is not sure[0] and not roles.is_shared(column)):
        if _DONE & set(words_of(column.name)) and set(column.cells) - {"", "0"}:
            roles.doubt(column, f"says that some of {sure[0].title} could be made already", "done")
        elif "batch" in words_of(column.name) and not has_other_unit(column.name) and not roles.reading.base_quantity:
            roles.doubt(column, "could be the number of pieces that the times are for", "base_quantity")


def _holds_units_of_measure(column: Column) -> bool:
    """As a column that is called Units or "Qty unit" may."""
    return not re.search(r"\d", "".join(column.cells[:SAMPLED_CELLS])) and column.name.casefold() not in _QUANTITY


def _take_base(roles: Roles) -> None:
    """In a routing, a lot size or a batch size is the number of pieces that the times are for."""
    if roles.reading.base_quantity is not None:
        return
    amounts = roles.free(Role.QUANTITY) if roles.reading.is_routing else []
    amounts = [column for column in amounts if not column.is_text() and not has_other_unit(column.name)]
    sure = roles.free(Role.BASE) or [column for column in amounts if words_of(column.name)[1:2] == ["size"]]
    if len(sure) == 1:
        roles.give(sure[0], Use.BASE)
        return
    for column in sure or amounts:
        if set(column.cells) != {"1"}:
            doubt_base(roles, column)


def doubt_base(roles: Roles, column: Column) -> None:
    why = "could be the number of pieces that the times are for"
    for_each = Remedy("base_quantity", "1", "if they are for one")
    for_all = Remedy("base_quantity", column.title, "if it is")
    roles.doubts[column] = Doubt(column.title, why, [for_all, for_each])


def _take_moments(roles: Roles, role: Role, use: Use) -> None:
    """Of several such columns the user must choose one, unless none of them would count."""
    reading = roles.reading
    is_needed = use is Use.DUE and reading.needs_due
    named = [] if roles.one(use) or (reading.as_stored and not is_needed) else roles.free(role)
    if not is_needed:
        named = [column for column in named if any(map(_could_be_moment, column.cells[:SAMPLED_CELLS]))]
        named = [column for column in named if reading.start or not _holds_dates(column)]
    if len(named) == 1 and use is Use.RELEASE and _could_be_no_release(named[0], roles.table):
        roles.doubt(named[0], "could be a machine, or say whether or how much is ready", use.value, *_as_machine(roles))
    elif len(named) == 1:
        roles.give(named[0], use)
    elif not reading.can_do_without(_FEATURES[use]):
        for column in named:
            roles.doubt(column, "is one of several with such a name", use.value)
    if is_needed and not named and not roles.one(use):
        kind = roles.table.columns[0].line.kind
        raise InputError(
            f"Tardiness needs due dates, and no {kind} is named Due or Deadline. "
            f"Add one, or name one of {listing(column.title for column in roles.table.columns)} with --due."
        )
    for column in (column for column in roles.all(use) if not any(map(could_be_date_number, column.cells[:3]))):
        column.unit = column.unit or _unit_of_moments(column.name)


def _could_be_moment(cell: str) -> bool:
    return is_numeric(cell) or is_date(cell) or week_in(cell) is not None


def _could_be_no_release(column: Column, table: Table) -> bool:
    place = table.columns.index(column)
    around = [*table.columns[place - 1 : place], *table.columns[place + 1 : place + 2]]
    beside_machines = sum(role_of(other.name) is None and not other.is_text() for other in around)
    if beside_machines == 2 and place > 1 and not column.is_text():
        return True
    words = words_of(column.name)
    is_flag = words == ["ready"] and set(column.cells) <= {"0", "1", ""}
    return is_flag or (words == ["available"] and all(map(str.isdecimal, column.cells)))


def _unit_of_moments(name: str) -> str | None:
    """In due_day the numbers count days, and in "Due week" they name weeks of the calendar."""
    words = words_of(name)
    if {"week", "wk", "cw", "kw", "woche"} & set(words):
        return CALENDAR_WEEK
    return next(filter(None, (unit_named(word) for word in words if len(word) > 2)), None)


def _doubt_priority(roles: Roles, column: Column) -> None:
    ranks = sorted(set(filter(None, column.cells)), key=lambda cell: (len(cell), cell))[:9]
    turned = ",".join(f"{rank}={len(ranks) - place}" for place, rank in enumerate(ranks))
    remedies = [
        Remedy("weight", f"{column.title}: {turned}", "or the like, to give each its weight"),
        Remedy("weight", f"{column.title}: {AS_IS}", "if larger means more"),
    ]
    roles.doubts[column] = Doubt(column.title, "is a priority, where 1 is usually the most urgent", remedies)


def take_setups(roles: Roles, stations: Sequence[str]) -> None:
    """A column of setup times belongs to the station that a flag or its name gives, or to the only one."""
    stated = {}
    for station, _, name in (entry.rpartition("=") for entry in roles.reading.setup):
        stated[roles.table.column_named(name.strip())] = station.strip()
    named = [column for column in roles.free(Role.SETUP) if not column.is_text() and not roles.is_shared(column)]
    for column in (*roles.all(Use.SETUP), *named):
        wanted = stated.get(column) or column.name
        found = [station for station in stations if is_same_name(station, wanted)]
        found = found or [station for station in stations if station_key(station) == station_key(wanted)]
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
        could_name = ["job_column"] if not roles.one(Use.NAMES) and column.is_distinct() else []
        roles.doubt(
            column, "holds whole numbers, and no column is named as the quantity", "quantity_column", *could_name
        )
    elif could_matter and (options := _uses_of_dates(roles, column)):
        roles.doubt(column, "holds dates that could bear on the plan", *options)
    elif hint := _flag_that_uses(roles, column):
        roles.leave_out(column, hint, is_harmless=role_of(column.name) is not Role.PRIORITY)
    else:
        roles.leave_out(column, reason or "not times; --carry shows a column beside the plan", is_harmless=not reason)


def _could_be_quantity(roles: Roles, column: Column) -> bool:
    has_role = role_of(column.name) and column.name.casefold() not in ("number", "total")
    is_named = has_role or column.unit or is_family_name(column.name) or is_position(column)
    is_settled = roles.one(Use.QUANTITY) or any(other in roles.doubts for other in roles.table.with_role(Role.QUANTITY))
    if is_named or is_settled:
        return False
    counts = [count_in(cell) for cell in column.cells[:SAMPLED_CELLS] if cell]
    return all(count is not None and 0 <= count <= MAX_JOBS for count in counts) and set(counts) != {1}


def _uses_of_dates(roles: Roles, column: Column) -> list[str]:
    """The options that could take a column of dates. Dates in the past, such as those of ordering, change nothing."""
    start = roles.reading.start
    if start is None or not _holds_dates(column):
        return []
    dates = filter(None, (date_in(cell, order, start) for cell in set(column.cells) for order in (True, False)))
    if all(dated.moment.date() <= start.date() for dated in dates):
        return []
    could_be_due = not (roles.one(Use.DUE) or roles.table.with_role(Role.DUE) or roles.reading.can_do_without("due"))
    could_be_release = not roles.one(Use.RELEASE) and (could_be_due or _BEFORE_THE_WORK & set(words_of(column.name)))
    return [option for option, could in (("due", could_be_due), ("release", could_be_release)) if could]


def _holds_dates(column: Column) -> bool:
    cells = [cell for cell in column.cells[:SAMPLED_CELLS] if cell]
    return 2 * sum(is_date(cell) and not is_numeric(cell) for cell in cells) > len(cells)


def _flag_that_uses(roles: Roles, column: Column) -> str | None:
    role, reading = role_of(column.name), roles.reading
    if role in (Role.DUE, Role.RELEASE) and _holds_dates(column) and not reading.start:
        return "dates count only with --start-date"
    if is_family_name(column.name) and not reading.family:
        return f"changeovers count only with --family {quoted(column.title)} and --changeover"
    if role is Role.PRIORITY and not reading.weight:
        return "priorities count only with --weight"
    return None


# From the roles to the cells


def add_columns(found: TimeCells, roles: Roles, cells_of: Callable[[Column], FeatureCells]) -> None:
    """Add all that the table says of its jobs beside their times. `cells_of` gives a column's cell for each job."""
    for use, feature in _FEATURES.items():
        if column := roles.one(use):
            is_unasked = getattr(roles.reading, use.value) is None
            found.features[feature] = replace(cells_of(column), is_unasked=is_unasked)
    found.carried += map(cells_of, roles.all(Use.CARRIED))
    if column := roles.one(Use.QUANTITY):
        found.quantities = _quantities(cells_of(column), roles.reading)
        found.counts_open_pieces = not _OPEN.isdisjoint(words_of(column.name))
    found.progress += map(cells_of, roles.all(Use.DONE))


def add_setups_and_bases(found: TimeCells, roles: Roles, cells_of: Callable[[Column, int], FeatureCells]) -> None:
    """`cells_of` gives a column's cell for each job on one machine."""
    stations = roles.stations
    for column, station in roles.set_up.items():
        machines = [stations.index(station)] if station else range(len(stations))
        found.setups += [(machine, cells_of(column, machine)) for machine in machines]
    for column in roles.all(Use.BASE):
        found.bases += [(machine, cells_of(column, machine)) for machine in range(len(stations))]


def job_names(roles: Roles) -> Sequence[str] | None:
    """For each row. The names in several columns are joined, as in 4711/10."""
    columns = roles.all(Use.NAMES)
    what = "product" if roles.reading.is_routing else "job"
    for column in columns:
        check_filled(roles.table, column, what)
    return ["/".join(cells) for cells in zip(*(column.cells for column in columns), strict=True)] or None


def distinct_job_names(roles: Roles) -> Sequence[str] | None:
    names = job_names(roles)
    columns = roles.all(Use.NAMES)
    if names and roles.reading.is_routing:
        check_distinct("product", names, lambda row: roles.table.place(row, columns[0]))
    elif names:
        advice = " Name the column or the columns that tell the jobs apart, as in --job-column Order,Pos."
        check_distinct("job", names, lambda row: roles.table.place(row, columns[0]), advice)
        titles = (column.title if column.line.kind == "column" else column.line for column in columns)
        roles.reading.say(f"Job names: {listing(titles)}.")
    return names


def check_filled(table: Table, column: Column, what: str) -> None:
    for row, name in enumerate(column.cells):
        if isinstance(name, Unsaved):
            raise InputError(f"The name of the {what} in {table.place(row, column)} {UNSAVED}")
        if not name:
            place = table.place(row, column)
            raise InputError(f"The {what} in {place} has no name. Give it one, or leave its row out with --ignore.")


def check_distinct(what: str, names: Sequence[str], place: Callable[[int], object], advice: str = "") -> None:
    first_places: dict[str, int] = {}
    for index, name in enumerate(names):
        if (first := first_places.setdefault(name, index)) != index:
            raise InputError(
                f"The {what} name {name[:40]!r} is repeated: in {place(first)} and in {place(index)}.{advice}"
            )


def _quantities(column: FeatureCells, reading: Reading) -> list[int]:
    counts = []
    ignore = f"--ignore {quoted(column.title)}"
    for index, cell in enumerate(column.cells):
        count = count_in(cell, [reading.decimal] if reading.decimal else MARKS)
        if count is None or not 0 <= count <= MAX_JOBS:
            raise InputError(
                f"The quantity in {column.place(index)} is {cell[:40]!r}, not a plain whole number from 0 to "
                f"{MAX_JOBS:,}. If each job runs once, add {ignore}."
            )
        counts.append(count)
    reading.say(f"{column.title} repeats each job. If the times are for the whole lot, add {ignore}.")
    return counts
