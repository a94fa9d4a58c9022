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
from sys import intern

from blockshop.files.cells import counts_up
from blockshop.files.reading import COLUMN_OPTIONS, Reading, chosen
from blockshop.files.table import Column, Found, Use, columns_of
from blockshop.files.words import stated_job_count
from blockshop.instances.limits import MAX_COLUMNS, MAX_JOBS, MAX_LINES, MAX_SETUPS, check_limit, check_size
from blockshop.support.errors import InputError, whole_number
from blockshop.support.names import listing

SAMPLED_LINES = 3_000
SEED_DIGITS = 6  # at least
PLAIN, NUMBERED, PAIRS = slice(None), slice(1, None), slice(1, None, 2)  # the times among a line's numbers

_COMMENT = re.compile(r"(?:^|\s)(?:#|//|/\*|%|!)(?![A-Z/0]+[!?]|N/A)")  # but not #DIV/0! or #N/A
_NUMBERS = re.compile(r"\s*-?[0-9][0-9.]*(\s|$)(?!.*[,;|]|.*[^\W\d]{2}\W+[^\W\d]{2})")  # a word among them is a fault
_LISTED_NUMBERS = re.compile(r"(?i)(?!.*(?:sequence|bound|best|optim)).{0,40}?\d[ \t,;]+\d[\d \t,;.\])]*$")  # due: 8 6
_INSTANCE_NAME = re.compile(r"(?m)^instance +(\S+)$")
_WHOLE = re.compile("[0-9]{1,30}")
_RELDUE = ((Use.RELEASE, "0"), (Use.DUE, "inf"), (None, ""), (Use.WEIGHT, "1"))  # each with what -1 stands for


class Row:
    """A line of numbers, with the prose above it and its comment. One that has a label or commas has no words."""

    def __init__(self, number: int, text: str, above: list[str]) -> None:
        self.number, self.text, self.above = number, text, above
        self.words = list(map(intern, text.split(maxsplit=MAX_COLUMNS)))
        self.width = len(self.words)
        self.name = "".join(_INSTANCE_NAME.findall("\n".join(above))[-1:])  # as OR-Library gives it
        self.is_taillard = any(re.search(r"(?i)number of jobs\W+number of machines", line) for line in above)


@dataclass
class Block:
    """One instance. It has no times if its lines do not fit its size."""

    size: tuple[int, int]  # as stated: jobs and machines, in nearly all files
    head: list[Row]  # that state it
    kind: slice = field(default_factory=lambda: PLAIN)
    times: list[Row] = field(default_factory=list)
    others: list[Row] = field(default_factory=list)

    @property
    def has_seed(self) -> bool:
        return any(len(word) >= SEED_DIGITS for word in self.head[0].words[2:3])

    def shapes(self) -> list[tuple[slice, int, int]]:
        """Kinds, lines and widths. Those with more numbers come first, since some of their lines could fit another."""
        orders = (self.size, self.size[::-1])
        pairs = [(PAIRS, lines, 2 * times) for lines, times in orders]
        numbered = [(NUMBERED, lines, times + 1) for lines, times in orders]
        return [*pairs, *numbered, *((PLAIN, lines, times) for lines, times in orders)]

    def take(self, rows: list[Row], across: bool = False, name: str = "") -> list[Column]:
        taken = set(rows)
        self.others = [row for row in self.others if row not in taken]
        words = [row.words for row in rows]
        return columns_of(words, lambda line, at: f"row {rows[line].number}, column {at + 1}", across, name)

    def section(self, rows: list[Row], name: str, lines: int, width: int, across: bool = False) -> list[Column]:
        check_limit(lines * width, MAX_SETUPS, "setup times")
        odd = [f"row {row.number} has {row.width} numbers" for row in rows if row.width != width]
        if odd or len(rows) != lines:
            fault = odd[0] if odd else f"the lines number {len(rows):,}"
            expected = f"should have {lines:,} lines of {width:,} numbers"
            raise InputError(f"{name} from row {rows[0].number} on {expected}, but {fault}.")
        return self.take(rows, across, name)

    def labelled(self, label: str, lines: int, width: int, across: bool = False) -> list[Column]:
        for index, row in enumerate(self.others):
            if label.casefold() in map(str.casefold, row.above):
                return self.section(self.others[index : index + lines], label, lines, width, across)
        return []


def read_found(text: str, reading: Reading) -> Found | None:
    """None if the text states no size, and so is a plain table."""
    if not (blocks := _instances(text)):
        return None
    reading.refuse(["job_column", "quantity_column", "machines", "keep", *COLUMN_OPTIONS], "this file has no header")
    names = [block.head[0].name or str(number) for number, block in enumerate(blocks, 1)]
    index = chosen(names, reading.pick, "instance")
    block = blocks[index]
    if len(blocks) > 1:
        reading.name = block.head[0].name or f"{reading.name}_{index + 1}"
    claim = "Line {} gives the size {} by {}".format(block.head[0].number, *block.size)
    _check_times(block, claim)
    has_job_rows = _has_job_rows(block, reading)
    n = len(block.times) if has_job_rows else sum(block.size) - len(block.times)
    m = sum(block.size) - n
    found = Found(f"a line for each {'job' if has_job_rows else 'machine'}", is_benchmark=True)
    _read_ruiz(block, found, n, m)
    if has_job_rows and block.kind is PLAIN:
        _read_naderi(block, found, n, m)
    if not found.one(Use.DUE):
        found.uses[Use.DUE] = _unlabelled_due_dates(block, n, reading)
    _read_factories(block, n, reading)
    _refuse_leftovers(block, claim, reading)
    if reading.needs_due and not found.one(Use.DUE):
        raise InputError("Tardiness needs due dates. Add a line with one for each job, between size and times.")
    if has_job_rows:
        found.uses[Use.TIMES] = block.take(block.times)[block.kind]
    else:
        jobs = range(block.times[0].width)[block.kind]
        found.uses[Use.TIMES] = [column.only(jobs) for column in block.take(block.times, across=True)]
    return found


# Finding the instances


def _instances(text: str) -> list[Block]:
    sample = _rows(text.split("\n", SAMPLED_LINES)[:SAMPLED_LINES])
    starts = [index for index, row in enumerate(sample) if row.is_taillard or row.name]
    if starts == [len(sample) - 1] and sample[-1].is_taillard:  # his header stands below the times
        return _blocks([sample[-1], *sample[:-1]])
    first = _block_at(sample, 0) if sample else None
    if starts:  # what stands above is a preface, unless it is an instance too
        return _blocks(_rows(text.split("\n"))[0 if first and first.times else starts[0] :])
    if not sample or not (first or sample[0].width == 1):
        return []
    rows = _rows(text.split("\n"))
    counted = _blocks(rows[1:]) if rows[0].width == 1 else []  # a first line may count the instances
    if rows[0].words == [str(len(counted))] and counted and all(block.times for block in counted):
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
        elif line.strip():
            rows += [Row(number, "", [])] if rows and _LISTED_NUMBERS.match(content) else []
            prose.append(line.strip())
    return rows


def _blocks(rows: list[Row]) -> list[Block]:
    """A row starts a further instance if times of its size follow, or if it looks like the start of the last one."""
    blocks: list[Block] = []

    def starts_one(block: Block) -> bool:
        if not blocks or block.head[0].name or block.head[0].is_taillard:
            return True
        is_alike = block.size == blocks[-1].size or bool(block.times and blocks[-1].times)
        return is_alike and block.head[0].width == blocks[-1].head[0].width

    start = 0
    while start < len(rows) and ((block := _block_at(rows, start)) or blocks):
        if block and starts_one(block):
            blocks.append(block)
            start += len(block.head) + len(block.times) + len(block.others)
        else:
            blocks[-1].others.append(rows[start])
            start += 1
    return blocks


def _block_at(rows: list[Row], start: int) -> Block | None:
    """A size on one line, which may go on with a seed and two bounds, or on two, and the rows up to its last times."""
    head = rows[start : start + (2 if rows[start].width == 1 else 1)]
    words = [word for row in head for word in row.words[:6]]
    is_size = all(_WHOLE.fullmatch(word) and int(word) for word in words[:2])
    if not is_size or len(words) not in ((2, 3, 4, 5) if len(head) == 1 else (2,)):
        return None
    size = int(words[0]), int(words[1])
    for kind, lines, width in Block(size, head).shapes():
        block, passed = Block(size, head, kind), 0
        for row in map(rows.__getitem__, range(start + len(head), len(rows))):
            # Up to three single numbers may stand above each line of times, and a number for each line above the first.
            passed = 0 if row.width == width else passed + 1
            if passed > 3 or not (row.width in (width, 1) or (row.width == lines and not block.times)):
                break
            (block.others if passed else block.times).append(row)
            if len(block.times) == lines:
                machines = sorted(block.times[0].words[::2], key=lambda word: word.zfill(9))
                is_numbered = lines > 2 and _numbers_off([each.words[0] for each in block.times])
                if kind is PLAIN or (_numbers_off(machines) if kind is PAIRS else is_numbered):
                    return block
                break
    return Block(size, head)


def _numbers_off(words: list[str]) -> bool:
    return words[0] in ("0", "1") and counts_up(words)


def _could_be_table(blocks: list[Block]) -> bool:
    """Whether what was taken for the first size may as well be the first times of a plain table."""
    first = blocks[0]
    width, header = first.head[0].width, "".join(first.head[0].above[-1:])
    if width > 1 and "\t" in header:  # and a row below it with blank cells
        return True
    if any(row.width not in (width, 0) for block in blocks for row in (*block.times, *block.others)):
        return width > 2 and not first.times
    if width == 2 and (len(header.split()) == 2 or first.size[0] > MAX_JOBS):
        return len(header.split()) == 2
    fits = all(block.times and block.size == first.size and not block.others for block in blocks)
    return not fits or (width > 2 and not first.has_seed)


# The times


def _check_times(block: Block, claim: str) -> None:
    way_out = "If that line holds times, add --header 0."
    try:
        check_size(max(block.size), min(block.size))
    except InputError as error:
        raise InputError(f"{claim}: {error} {way_out}") from None
    for row in block.times if block.kind is PAIRS else ():
        if not _numbers_off(row.words[::2]):
            raise InputError(f"The job in row {row.number} does not list the machines in order, as in a flow shop.")
    if not block.times:
        rows = block.others
        widths = [width for _, lines, width in block.shapes() if lines == len(rows)]
        for width in (row.width for row in rows if row.width in widths):
            for odd in (row for row in rows if row.width != width):
                raise InputError(f"{claim}, but row {odd.number} has {odd.width} numbers and not {width}.")
        found = f"{len(rows):,}, with {rows[0].width:,} numbers in the first" if rows else "0"
        raise InputError(f"{claim}, but the lines of times number {found}. {way_out}")


def _has_job_rows(block: Block, reading: Reading) -> bool:
    """Files state the jobs first, or else the larger number counts them. Where these two differ, the user must say."""
    (first, second), lines = block.size, len(block.times)
    if block.kind is PAIRS or reading.layout:
        return block.kind is PAIRS or reading.layout == "job-rows"
    if block.head[0].is_taillard or (block.has_seed and lines == second):
        return lines != second
    jobs = stated_job_count([line for row in block.head for line in (*row.above[-3:], row.text)], first, second)
    if jobs or first > second or first == second == 1:
        return lines == (jobs or first)
    # Naderi's files have a line for each job, and a tab after each number.
    is_naderi = len(block.head) == 2 and all(row.text.rstrip(" ").endswith("\t") for row in block.times)
    has_job_data = any(row.width == first for row in block.others) or len(block.others) >= 2 * first
    if lines == first and (is_naderi or has_job_data):
        return True
    raise InputError(
        f"Its {lines} lines of times could be jobs or machines. Add --layout job-rows or --layout machine-rows, "
        f"or --header 0 if line {block.head[0].number} holds times and not the size."
    )


# What stands beside the times


def _read_ruiz(block: Block, found: Found, n: int, m: int) -> None:
    """SSD has the setups. Reldue has each job's release, due date, and weights of earliness and tardiness, or -1."""
    found.uses[Use.FROM_TO] = block.labelled("SSD", m * n, n, across=True)
    found.uses[Use.DUE] = block.labelled("Duedate", n, 1)
    for column, (use, if_none) in zip(block.labelled("Reldue", n, 4), _RELDUE, strict=False):
        column.cells = [if_none if cell == "-1" else cell for cell in column.cells]
        if use and set(column.cells) != {if_none}:
            found.uses[use] = [column]


def _read_naderi(block: Block, found: Found, n: int, m: int) -> None:
    """A line of due dates above the times, and the setups below them, with no labels."""
    if n == m > 1 and len(block.others) in (1, 1 + m * n) and block.others[0].width == n:
        rows = [*block.times, block.others[0]]  # of which only their size tells the due dates from the times
        first, *sums = (sum(map(int, filter(_WHOLE.fullmatch, row.words))) for row in rows)
        if first > 2 * max(sums):
            block.others[0], *block.times = rows
    for row in block.others[:1]:
        if row.number < block.times[0].number and row.width == n > 1 and not counts_up(row.words):
            found.uses[Use.DUE] = block.take([row], True, f"row {row.number}")
    below = [row for row in block.others if row.number > block.times[-1].number]
    if len(below) >= n > 1 and all(row.width == n for row in below[:n]) and (n != m or len(below) == m * n):
        found.uses[Use.FROM_TO] = block.section(below, "Setup times", m * n, n, across=True)


def _unlabelled_due_dates(block: Block, n: int, reading: Reading) -> list[Column]:
    """ParadisEO has each job's number and due date above its times. Elsewhere it takes the objective to say so."""
    lists = [[row] for row in block.others if row.width == n > 1 and row.width != block.times[0].width]
    rows, times = sorted(block.times + block.others, key=lambda row: row.number), set(block.times)
    for distance in (1, 2):
        singles = [row for row, below in zip(rows, rows[distance:], strict=False) if below in times]
        if not len(singles) == n > 1 or any(row.width != 1 or row in times for row in singles):
            break
        lists.append(singles)
    numbering = [each for each in lists if _numbers_off([word for row in each for word in row.words])]
    unknown = [each for each in lists if each not in numbering]
    for each in numbering:
        block.take(each)
    is_paradiseo = list(map(len, numbering)) == list(map(len, unknown)) == [n]
    if len(unknown) != 1 or not (is_paradiseo or reading.needs_due):
        return []
    due = unknown[0]
    block.take([seed for seed in block.others[:1] if is_paradiseo and seed.width == 1 and seed.number < due[0].number])
    return block.take(due, len(due) == 1, f"from row {due[0].number}")


def _read_factories(block: Block, n: int, reading: Reading) -> None:
    """One number after the size counts the factories of a distributed flow shop, unless it is as long as a seed."""
    head = block.head[0]
    if head.width > 2 and not (head.is_taillard or block.has_seed):
        block.others.insert(0, Row(head.number, " ".join(head.words[2:]), []))
    for row in block.others[:1]:
        if row.number < block.times[0].number and _WHOLE.fullmatch(word := row.text.strip()):
            if len(word) >= SEED_DIGITS:
                reading.leave_out(f"row {block.others.pop(0).number}", "a seed", is_harmless=True)
            elif int(word) <= n:
                take_factories(int(word), f"Line {block.others.pop(0).number}", reading)


def take_factories(count: object, place: str, reading: Reading, is_sure: bool = True) -> None:
    """They are equal lines, unless --lines gives another number."""
    if reading.ignores("factories"):
        reading.leave_out(f"{count} factories", "as asked", is_harmless=True)
    elif count != 1 and reading.lines is None:
        if not is_sure:
            raise InputError(f"{place} could count {count} factories. Add --lines {count}, or --ignore factories.")
        reading.factories = whole_number(f"The factories in {place}", count, 1, MAX_LINES)


def _refuse_leftovers(block: Block, claim: str, reading: Reading) -> None:
    places, lines = [f"row {row.number}" for row in block.others], len(block.times)
    if places and reading.ignores("leftovers"):
        reading.leave_out(listing(places, 4), "as asked", is_harmless=True)
    elif more := sum(row.width == block.times[0].width for row in block.others):
        raise InputError(
            f"{claim}, but the lines of times number {lines + more:,}. Remove those that hold something "
            f"else, such as due dates, or add --ignore leftovers to read only the first {lines:,}."
        )
    elif places:
        hint = "" if reading.needs_due else " If they are due dates, add --objective tardiness."
        raise InputError(f"Numbers are left over in {listing(places)}.{hint} To skip them, add --ignore leftovers.")
