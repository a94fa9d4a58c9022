"""The files of the literature: a size, the lines of times, and what some formats add above or below them.

Taillard                    his header, with a seed and two bounds, and a line for each machine
VRF, OR-Library             n m, and a line of pairs of machine and time for each job
Naderi and Ruiz             the same, with the number of factories above the times, and perhaps Duedate below
Ruiz and others             the same, with the sections SSD and Reldue below
Naderi, Ruiz and Roshanaei  n, m, the factories or a line of due dates, a line for each job, and perhaps setups
ParadisEO                   n, m, a seed, and for each job its number, its due date and a line of times

Each reader takes its lines out of `Block.others`. What is left there in the end is refused.
"""

import re
from dataclasses import dataclass, field
from functools import cached_property
from sys import intern
from typing import NamedTuple

from blockshop.files.cells import counts_up
from blockshop.files.reading import COLUMN_OPTIONS, Reading, chosen
from blockshop.files.stated_size import stated_job_count
from blockshop.files.table import FeatureCells, TimeCells
from blockshop.instances.limits import MAX_COLUMNS, MAX_JOBS, MAX_LINES, MAX_SETUPS, check_limit, check_size
from blockshop.support.errors import InputError, whole_number
from blockshop.support.names import listing

SAMPLED_LINES = 3_000
SEED_DIGITS = 6  # at least

_COMMENT = re.compile(r"(?:^|\s)(?:#|//|/\*|%|!)(?![A-Z/0]+[!?]|N/A)")  # but not #DIV/0! or #N/A
_NUMBERS = re.compile(r"\s*-?[0-9][0-9.]*(\s|$)(?!.*[,;|]|.*[^\W\d]{2}\W+[^\W\d]{2})")  # a word among them is a fault
_LISTED_NUMBERS = re.compile(r"(?i)(?!.*(?:sequence|bound|best|optim)).{0,40}?\d[ \t,;]+\d[\d \t,;.\])]*$")  # due: 8 6
_TAILLARD = re.compile(r"(?i)number of jobs\W+number of machines")
_INSTANCE_NAME = re.compile(r"(?m)^instance +(\S+)$")

Features = dict[str, FeatureCells]


@dataclass(eq=False)
class Row:
    """A line of numbers. One that has a label or commas fits no format, and has no words."""

    number: int
    text: str
    above: list[str]  # the prose since the last row, and a comment on this one

    @property
    def words(self) -> list[str]:
        return self.text.split(maxsplit=MAX_COLUMNS)

    @cached_property
    def width(self) -> int:
        return len(self.words)

    @property
    def name(self) -> str:
        """Of the instance that starts here, as OR-Library gives it."""
        return "".join(_INSTANCE_NAME.findall("\n".join(self.above))[-1:])

    @property
    def is_taillard(self) -> bool:
        return any(map(_TAILLARD.search, self.above))


class Shape(NamedTuple):
    """One way in which lines can hold the times of a size."""

    kind: str  # "times", "pairs" of a machine and a time, or "numbered": the line's number and then its times
    lines: int
    width: int


@dataclass
class Block:
    """One instance. It has no shape if its lines do not fit its size."""

    size: tuple[int, int]  # as stated: jobs and machines, in nearly all files
    size_rows: list[Row]
    shape: Shape | None = None
    times: list[Row] = field(default_factory=list)
    others: list[Row] = field(default_factory=list)

    @property
    def has_seed(self) -> bool:
        return any(len(word) >= SEED_DIGITS for word in self.size_rows[0].words[2:3])

    def take(self, rows: list[Row]) -> list[Row]:
        taken = set(rows)
        self.others = [row for row in self.others if row not in taken]
        return rows


def read_time_cells(text: str, reading: Reading) -> TimeCells | None:
    """None if the text states no size, and so is a plain table."""
    blocks = _instances(text)
    if not blocks:
        return None
    options = ["job_column", "quantity_column", "machines", "keep", *COLUMN_OPTIONS]
    reading.refuse(options, "this file has no named rows or columns")
    names = [block.size_rows[0].name or str(number) for number, block in enumerate(blocks, 1)]
    index = chosen(names, reading.pick, "instance", "--pick")
    block = blocks[index]
    if len(blocks) > 1:
        reading.name = block.size_rows[0].name or f"{reading.name}_{index + 1}"
    shape = _checked_shape(block)
    has_job_rows = _has_job_rows(block, shape, reading)
    n = shape.lines if has_job_rows else sum(block.size) - shape.lines
    m = sum(block.size) - n

    features = _ruiz_sections(block, n, m)
    if has_job_rows and shape.kind == "times":
        features |= _naderi_sections(block, n, m)
    if "due" not in features:
        features |= _unlabelled_due_dates(block, n, reading)
    _read_factories(block, n, reading)
    _refuse_leftovers(block, shape, reading)
    if reading.needs_due and "due" not in features:
        raise InputError("Tardiness needs due dates. Add a line with one for each job, between size and times.")
    found = _time_cells(block.times, shape, has_job_rows)
    found.features = features
    found.is_benchmark = True
    return found


# Finding the instances


def _instances(text: str) -> list[Block]:
    sample = _rows(text.split("\n", SAMPLED_LINES)[:SAMPLED_LINES])
    if sample and sample[-1].is_taillard and not any(row.is_taillard for row in sample[:-1]):
        return _blocks([sample[-1], *sample[:-1]])  # his header stands below the times
    first = _block_at(sample, 0) if sample else None
    start = next((index for index, row in enumerate(sample) if row.is_taillard or row.name), None)
    if start is not None:  # what stands above is a preface, unless it is an instance too
        return _blocks(_rows(text.split("\n"))[0 if first and first.shape else start :])
    if not sample or not (first or sample[0].width == 1):
        return []
    rows = _rows(text.split("\n"))
    counted = _blocks(rows[1:]) if rows[0].width == 1 else []  # a first line may count the instances
    if rows[0].words == [str(len(counted))] and counted and all(block.shape for block in counted):
        return counted
    blocks = _blocks(rows)
    return blocks if blocks and not _could_be_table(blocks) else []


def _rows(lines: list[str]) -> list[Row]:
    rows: list[Row] = []
    prose: list[str] = []
    for number, line in enumerate(lines, 1):
        content, *comment = _COMMENT.split(line, maxsplit=1)
        if _NUMBERS.match(content):
            rows.append(Row(number, content, prose + comment))
            prose = []
        elif rows and _LISTED_NUMBERS.match(content):
            rows.append(Row(number, "", []))
            prose.append(line.strip())
        elif line.strip():
            prose.append(line.strip())
    return rows


def _blocks(rows: list[Row]) -> list[Block]:
    """A row starts a further instance if times of its size follow, or if it looks like the start of the last one."""
    blocks: list[Block] = []
    start = 0
    while start < len(rows):
        block = _block_at(rows, start)
        if block and (not blocks or _starts_another(block, blocks[-1])):
            blocks.append(block)
            start += len(block.size_rows) + len(block.times) + len(block.others)
        elif blocks:
            blocks[-1].others.append(rows[start])
            start += 1
        else:
            break
    return blocks


def _starts_another(block: Block, last: Block) -> bool:
    if block.size_rows[0].name or block.size_rows[0].is_taillard:
        return True
    is_written_alike = block.size_rows[0].width == last.size_rows[0].width
    return is_written_alike and (block.size == last.size or bool(block.shape and last.shape))


def _block_at(rows: list[Row], start: int) -> Block | None:
    """A size on one line, which may go on with a seed and two bounds, or on two, and the rows up to its last times."""
    size_rows = rows[start : start + (2 if rows[start].width == 1 else 1)]
    if sum(row.width for row in size_rows) not in ((2,) if rows[start].width == 1 else (2, 3, 4, 5)):
        return None
    words = [word for row in size_rows for word in row.words][:2]
    if not all(re.fullmatch("[0-9]{1,30}", word) and int(word) for word in words):
        return None
    block = Block((int(words[0]), int(words[1])), size_rows)
    start += len(size_rows)
    for shape in _shapes(block.size):
        if body := _rows_of_shape(rows, start, shape):
            block.shape = shape
            block.times = [row for row in body if row.width == shape.width]
            block.others = [row for row in body if row.width != shape.width]
            break
    return block


def _shapes(size: tuple[int, int]) -> list[Shape]:
    """Those with more numbers come first, since a part of their lines could fit a later one."""
    orders = (size, size[::-1])
    return [
        *(Shape("pairs", lines, 2 * times) for lines, times in orders),
        *(Shape("numbered", lines, times + 1) for lines, times in orders),
        *(Shape("times", lines, times) for lines, times in orders),
    ]


def _rows_of_shape(rows: list[Row], start: int, shape: Shape) -> list[Row]:
    """Up to three single numbers may stand above each line of times, and a number for each line above the first."""
    times: list[Row] = []
    end = start
    passed = 0
    while len(times) < shape.lines:
        width = rows[end].width if end < len(rows) else None
        if width == shape.width:
            times.append(rows[end])
            passed = 0
        elif passed < 3 and (width == 1 or (width == shape.lines and not times)):
            passed += 1
        else:
            return []
        end += 1
    if shape.kind == "pairs" and not _numbers_off(sorted(times[0].words[::2], key=lambda word: word.zfill(9))):
        return []
    if shape.kind == "numbered" and not (len(times) > 2 and _numbers_off([row.words[0] for row in times])):
        return []
    return rows[start:end]


def _numbers_off(words: list[str]) -> bool:
    return words[0] in ("0", "1") and counts_up(words)


def _could_be_table(blocks: list[Block]) -> bool:
    """Whether what was taken for the first size may as well be the first times of a plain table."""
    first = blocks[0]
    width = first.size_rows[0].width
    header = "".join(first.size_rows[0].above[-1:])
    if width > 1 and "\t" in header:  # and a row below it with blank cells
        return True
    if any(row.width not in (width, 0) for block in blocks for row in (*block.times, *block.others)):
        return width > 2 and not first.shape
    if first.size[0] > MAX_JOBS and width == 2 and len(header.split()) != 2:
        return False
    fits = all(block.shape and block.size == first.size and not block.others for block in blocks)
    return not fits or (width == 2 and len(header.split()) == 2) or (width > 2 and not first.has_seed)


# The times


def _checked_shape(block: Block) -> Shape:
    claim = _claim(block)
    way_out = "If that line holds times, add --header 0."
    try:
        check_size(max(block.size), min(block.size))
    except InputError as error:
        raise InputError(f"{claim}: {error} {way_out}") from None
    if block.shape:
        return block.shape
    rows = block.others
    widths = [shape.width for shape in _shapes(block.size) if shape.lines == len(rows)]
    width = next((row.width for row in rows if row.width in widths), None)
    odd = next((row for row in rows if row.width != width), None)
    if width and odd:
        raise InputError(f"{claim}, but row {odd.number} has {odd.width} numbers and not {width}.")
    found = f"{len(rows):,}, with {rows[0].width:,} numbers in the first" if rows else "0"
    raise InputError(f"{claim}, but the lines of times number {found}. {way_out}")


def _claim(block: Block) -> str:
    return "Line {} gives the size {} by {}".format(block.size_rows[0].number, *block.size)


def _has_job_rows(block: Block, shape: Shape, reading: Reading) -> bool:
    """Files state the jobs first, or else the larger number counts them. Where these two differ, the user must say."""
    first, second = block.size
    if shape.kind == "pairs":
        return True
    if reading.layout:
        return reading.layout == "job-rows"
    if block.size_rows[0].is_taillard or (block.has_seed and shape.lines == second):
        return shape.lines != second
    remarks = [line for row in block.size_rows for line in (*row.above[-3:], row.text)]
    if jobs := stated_job_count(remarks, first, second):
        return shape.lines == jobs
    if first > second or first == second == 1:
        return shape.lines == first
    # Naderi's files have a line for each job, and a tab after each number.
    is_naderi = len(block.size_rows) == 2 and all(row.text.rstrip(" ").endswith("\t") for row in block.times)
    has_job_data = any(row.width == first for row in block.others) or len(block.others) >= 2 * first
    if shape.lines == first and (is_naderi or has_job_data):
        return True
    raise InputError(
        f"Its {shape.lines} lines of times could be jobs or machines. Add --layout job-rows or --layout machine-rows, "
        f"or --header 0 if line {block.size_rows[0].number} holds times and not the size."
    )


def _time_cells(rows: list[Row], shape: Shape, has_job_rows: bool) -> TimeCells:
    first, step = {"times": (0, 1), "pairs": (1, 2), "numbered": (1, 1)}[shape.kind]
    cells = [row.words[first::step] for row in rows]

    def place(line: int, time: int) -> str:
        return f"row {rows[line].number}, column {first + step * time + 1}"

    if shape.kind == "pairs":
        for row in rows:
            if not _numbers_off(row.words[::2]):
                raise InputError(f"The job in row {row.number} does not list the machines in order, as in a flow shop.")
        return TimeCells("a line of machine and time pairs for each job", cells, place)
    if has_job_rows:
        return TimeCells("a line for each job", cells, place)
    by_job = list(zip(*cells, strict=True))
    return TimeCells("a line for each machine", by_job, lambda job, machine: place(machine, job))


# What stands beside the times


def _ruiz_sections(block: Block, n: int, m: int) -> Features:
    """SSD has the setups. Reldue has each job's release, due date, and weights of earliness and tardiness, or -1."""
    features = {}
    if rows := _section(block, "SSD", m * n, n):
        features["setups"] = _setups(rows, n)
    if rows := _section(block, "Duedate", n, 1):
        features["due"] = _column(rows, 0, "Duedate")
    if rows := _section(block, "Reldue", n, 4):
        for feature, index, if_none in (("releases", 0, "0"), ("due", 1, "inf"), ("weights", 3, "1")):
            column = _column(rows, index, "Reldue")
            cells = [if_none if cell == "-1" else cell for cell in column.cells]
            if set(cells) != {if_none}:
                features[feature] = FeatureCells(column.title, cells, column.place)
    return features


def _section(block: Block, label: str, lines: int, width: int) -> list[Row]:
    for index, row in enumerate(block.others):
        if label.casefold() in map(str.casefold, row.above):
            return block.take(_checked_rows(block.others[index : index + lines], label, lines, width))
    return []


def _naderi_sections(block: Block, n: int, m: int) -> Features:
    """A line of due dates above the times, and the setups below them, with no labels."""
    features = {}
    if n == m > 1 and len(block.others) in (1, 1 + m * n) and block.others[0].width == n:
        _split_off_due_dates(block)
    for row in block.others[:1]:
        if row.number < block.times[0].number and row.width == n > 1 and not counts_up(row.words):
            features["due"] = _line(*block.take([row]))
    below = [row for row in block.others if row.number > block.times[-1].number]
    if len(below) >= n > 1 and all(row.width == n for row in below[:n]) and (n != m or len(below) == m * n):
        features["setups"] = _setups(block.take(_checked_rows(below, "The setups", m * n, n)), n)
    return features


def _split_off_due_dates(block: Block) -> None:
    """With as many jobs as machines, only their size tells the due dates from a line of times."""
    rows = [*block.times, block.others[0]]
    first, *others = (sum(int(word) for word in row.words if re.fullmatch("[0-9]{1,30}", word)) for row in rows)
    if first > 2 * max(others):
        block.others[0], *block.times = rows


def _unlabelled_due_dates(block: Block, n: int, reading: Reading) -> Features:
    """ParadisEO has each job's number and due date above its times. Elsewhere it takes the objective to say so."""
    lists = [([row], _line(row)) for row in block.others if row.width == n > 1 and row.width != block.times[0].width]
    rows = sorted(block.times + block.others, key=lambda row: row.number)
    times = set(block.times)
    for distance in (1, 2):
        singles = [row for row, below in zip(rows, rows[distance:], strict=False) if below in times]
        if not len(singles) == n > 1 or any(row.width != 1 or row in times for row in singles):
            break
        lists.append((singles, _column(singles, 0, "the number above each job's times")))
    numbering = [rows for rows, cells in lists if _numbers_off(list(cells.cells))]
    for rows in numbering:
        block.take(rows)
    unknown = [(rows, cells) for rows, cells in lists if rows not in numbering]
    is_paradiseo = [len(rows) for rows in numbering] == [len(rows) for rows, _ in unknown] == [n]
    if len(unknown) != 1 or not (is_paradiseo or reading.needs_due):
        return {}
    rows, cells = unknown[0]
    block.take(rows)
    if is_paradiseo:
        block.take([row for row in block.others[:1] if row.width == 1 and row.number < rows[0].number])  # the seed
    return {"due": cells}


def _read_factories(block: Block, n: int, reading: Reading) -> None:
    """One number after the size counts the factories of a distributed flow shop, unless it is as long as a seed."""
    size_row = block.size_rows[0]
    if size_row.width > 2 and not (size_row.is_taillard or block.has_seed):
        block.others.insert(0, Row(size_row.number, " ".join(size_row.words[2:]), []))
    for row in block.others[:1]:
        if row.number > block.times[0].number or not re.fullmatch("[0-9]{1,30}", word := row.text.strip()):
            return
        if int(word) > n and len(word) < SEED_DIGITS:
            return
        block.take([row])
        if len(word) >= SEED_DIGITS:
            reading.leave_out(f"row {row.number}", "a seed", is_harmless=True)
        else:
            take_factories(int(word), f"Line {row.number}", reading)


def take_factories(count: object, place: str, reading: Reading, is_sure: bool = True) -> None:
    """They are equal lines, unless --lines gives another number."""
    if reading.ignores("factories"):
        reading.leave_out(f"{count} factories", "as asked")
    elif count != 1 and reading.lines is None:
        if not is_sure:
            raise InputError(f"{place} could count {count} factories. Add --lines {count}, or --ignore factories.")
        reading.factories = whole_number(f"The factories in {place}", count, 1, MAX_LINES)


def _refuse_leftovers(block: Block, shape: Shape, reading: Reading) -> None:
    places = [f"row {row.number}" for row in block.others]
    if places and reading.ignores("leftovers"):
        for place in places:
            reading.leave_out(place, "as asked")
    elif more := sum(row.width == shape.width for row in block.others):
        raise InputError(
            f"{_claim(block)}, but the lines of times number {shape.lines + more:,}. Remove those that hold something "
            f"else, such as due dates, or add --ignore leftovers to read only the first {shape.lines:,}."
        )
    elif places:
        hint = "" if reading.needs_due else " If they are due dates, add --objective tardiness."
        raise InputError(f"Numbers are left over in {listing(places)}.{hint} To skip them, add --ignore leftovers.")


def _checked_rows(rows: list[Row], what: str, lines: int, width: int) -> list[Row]:
    expected = f"{what} from row {rows[0].number} on should have {lines:,} lines of {width:,} numbers"
    for row in rows:
        if row.width != width:
            raise InputError(f"{expected}, but row {row.number} has {row.width} numbers.")
    if len(rows) != lines:
        raise InputError(f"{expected}, but the lines number {len(rows):,}.")
    return rows


def _setups(rows: list[Row], n: int) -> FeatureCells:
    """For each machine, a line for each job before, with a time for each job after."""
    check_limit(len(rows) * n, MAX_SETUPS, "setup times")
    cells = [intern(word) for row in rows for word in row.words]
    title = f"rows {rows[0].number} to {rows[-1].number}"
    return FeatureCells(title, cells, lambda index: f"row {rows[index // n].number}, column {index % n + 1}")


def _line(row: Row) -> FeatureCells:
    return FeatureCells(f"row {row.number}", row.words, lambda job: f"row {row.number}, column {job + 1}")


def _column(rows: list[Row], index: int, title: str) -> FeatureCells:
    cells = [row.words[index] for row in rows]
    return FeatureCells(title, cells, lambda job: f"row {rows[job].number}, column {index + 1}")
