"""The layouts of the literature: a line with the size, and then lines of numbers between spaces.

A line holds a job's times, a machine's times, or a job's pairs of machine and time. A file may hold several instances.
"""

import re
from dataclasses import dataclass, field
from io import StringIO
from typing import NamedTuple

from blockshop.errors import InputError
from blockshop.instances.limits import MAX_COLUMNS, MAX_JOBS, MAX_MACHINES, check_size
from blockshop.instances.readers.draft import Draft
from blockshop.instances.readers.reading import TABLE_OPTIONS, Reading, chosen

_NUMBERS = re.compile(r"\s*-?[0-9][0-9.]*(\s|$)")
_TAILLARD = re.compile(r"number of jobs\W+number of machines", re.IGNORECASE)
_NAME = re.compile(r"(?m)^\s?instance +(\S+)\s*$")


class Row(NamedTuple):
    number: int
    text: str

    @property
    def words(self) -> list[str]:
        return self.text.split(maxsplit=MAX_COLUMNS)


@dataclass
class Block:
    """Lines of numbers, and the prose above them."""

    prose: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)


@dataclass
class Sized:
    size: tuple[int, int]  # as stated: jobs and machines, in nearly all files
    stated_in: int
    rows: list[Row]
    name: str = ""
    layout: str | None = None  # if the kind of header tells


def read_draft(text: str, reading: Reading) -> Draft | None:
    """None if the text states no size, and so is a plain table."""
    found = _instances(_blocks(text))
    if not found:
        return None
    reading.refuse(TABLE_OPTIONS, "this file has no named rows or columns")
    index = chosen(
        [each.name or str(number) for number, each in enumerate(found, 1)], reading.pick, "instance", "--pick"
    )
    if len(found) > 1:
        reading.name = found[index].name or f"{reading.name}_{index + 1}"
    return _draft(found[index], reading)


def _blocks(text: str) -> list[Block]:
    blocks = [Block()]
    for number, line in enumerate(StringIO(text), 1):
        if _NUMBERS.match(line) and not re.search(r"[,;|]|[^\W\d]{2}\W+[^\W\d]{2}", line):
            blocks[-1].rows.append(Row(number, line))
        elif line.strip():
            if blocks[-1].rows:
                blocks.append(Block())
            blocks[-1].prose.append(line.strip())
    return [block for block in blocks if block.rows]


def _instances(blocks: list[Block]) -> list[Sized]:
    found = []
    for index, block in enumerate(blocks):
        first, *rest = block.rows
        if block.prose and _TAILLARD.search(block.prose[-1]) and (size := _size(first.words[:2])):
            is_below_its_times = len(blocks) == 2 and index == 1 and not _TAILLARD.search(" ".join(blocks[0].prose))
            if is_below_its_times and not rest:
                return [Sized(size, first.number, blocks[0].rows, layout="machine-rows")]
            rows = rest or [row for below in blocks[index + 1 : index + 2] for row in below.rows]
            found.append(Sized(size, first.number, rows, layout="machine-rows"))
        elif not any(each.layout == "machine-rows" for each in found[-1:]) and (sized := _bare(block)):
            sized.name = "".join(_NAME.findall("\n".join(block.prose))[-1:])
            found.append(sized)
    return found


def _bare(block: Block) -> Sized | None:
    """The instance in a block whose first line, or first two, could be its size and no row of a table."""
    first, *rest = block.rows
    words = first.words
    widths = {len(row.words) for row in rest[:100]}
    if len(words) == 1 and rest and (size := _size(words + rest[0].words)):
        is_column = widths == {1} and size != (len(rest) - 1, 1)
        return None if is_column else Sized(size, first.number, rest[1:], layout="job-rows")
    if len(words) > 5 or "\t" in "".join(block.prose[-1:]) or not (size := _size(words[:2])):
        return None
    fits = bool(widths) and widths <= set(_widths(size, len(rest)))
    if widths <= {len(words)}:  # as a table's first row would be
        has_header = bool(block.prose) and len(block.prose[-1].split()) == len(words)
        is_huge_claim = size[0] > MAX_JOBS and (size[1] <= MAX_MACHINES or not rest)
        is_size = len(words) == 2 and (fits or is_huge_claim) and not has_header
    else:
        is_size = len(words) == 2 or fits
    return Sized(size, first.number, rest) if is_size else None


def _size(words: list[str]) -> tuple[int, int] | None:
    is_size = len(words) == 2 and all(word.isascii() and word.isdecimal() and len(word) < 30 for word in words)
    return (int(words[0]), int(words[1])) if is_size else None


def _widths(size: tuple[int, int], lines: int) -> tuple[int, ...]:
    """How many numbers a line may have, if there are this many lines."""
    first, second = size
    return (second, 2 * second) if lines == first else (first,) if lines == second else ()


def _cells(sized: Sized) -> list[list[str]]:
    """The numbers of each line, if they fit the size."""
    claim = "Line {} gives the size {} by {}".format(sized.stated_in, *sized.size)
    way_out = "If that line holds times, add --header 0."
    try:
        check_size(max(sized.size), min(sized.size))
    except InputError as error:
        raise InputError(f"{claim}: {error} {way_out}") from None
    widths = _widths(sized.size, len(sized.rows))
    if not sized.rows or not widths:
        raise InputError(f"{claim}, but the lines of times number {len(sized.rows)}. {way_out}")
    width = next((len(row.words) for row in sized.rows if len(row.words) in widths), widths[0])
    for row in sized.rows:
        if len(row.words) != width:
            raise InputError(f"{claim}, but row {row.number} has {len(row.words)} numbers and not {width}.")
    return [row.words for row in sized.rows]


def _draft(sized: Sized, reading: Reading) -> Draft:
    cells = _cells(sized)

    def place(row: int, column: int) -> str:
        return f"row {sized.rows[row].number}, column {column + 1}"

    if (len(cells), len(cells[0]) / 2) == sized.size:
        _check_routes(sized.rows, cells)
        pairs = [row[1::2] for row in cells]
        return Draft("a line of machine and time pairs for each job", pairs, lambda job, step: place(job, 2 * step + 1))
    if (reading.layout or sized.layout or _likely_layout(sized, len(cells), reading)) == "machine-rows":
        return Draft(
            "a line for each machine", list(zip(*cells, strict=True)), lambda job, machine: place(machine, job)
        )
    return Draft("a line for each job", cells, place)


def _check_routes(rows: list[Row], cells: list[list[str]]) -> None:
    m = len(cells[0]) // 2
    routes = [[str(machine) for machine in range(first, first + m)] for first in (0, 1)]
    for row, words in zip(rows, cells, strict=True):
        if words[::2] not in routes:
            raise InputError(
                f"The job in row {row.number} does not list the machines in order, as a flow shop's jobs do."
            )


def _likely_layout(sized: Sized, lines: int, reading: Reading) -> str:
    """Files give the jobs first, except some that give the machines first and then a line for each."""
    first, second = sized.size
    if lines != first:
        return "machine-rows"
    if first > second or first == second == 1:
        return "job-rows"
    if second > 2 * first and second >= 20:
        reading.warn(f"Taken for {first} machines, not {first} jobs. If each line is a job, add --layout job-rows.")
        return "machine-rows"
    raise InputError(
        f"Its {first} lines of {second} times could be jobs or machines. Add --layout job-rows or "
        f"--layout machine-rows, or --header 0 if line {sized.stated_in} holds times and not the size."
    )
