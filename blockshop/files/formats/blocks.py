"""Finding the instances in a file of the literature: where each states its size, and which lines hold its times."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from io import StringIO
from typing import NamedTuple

from blockshop.files.cells import counts_up
from blockshop.instances.limits import MAX_COLUMNS, MAX_JOBS, MAX_MACHINES

_NUMBERS = re.compile(r"\s*-?[0-9][0-9.]*(\s|$)")
_NO_LINE_OF_NUMBERS = re.compile(r"[,;|]|[^\W\d]{2}\W+[^\W\d]{2}")
_COMMENT = re.compile(r"\s(?:#|//|/\*|%|!)(?![A-Z/0]+[!?]|N/A)")
_TAILLARD = re.compile(r"number of jobs\W+number of machines", re.IGNORECASE)
_NAME = re.compile(r"(?m)^\s?instance +(\S+)\s*$")

LONG_TEXT = 500_000  # characters

Size = tuple[int, int]  # as stated: jobs and machines, in nearly all files


@dataclass
class Row:
    number: int
    text: str

    @property
    def words(self) -> list[str]:
        return self.text.split(maxsplit=MAX_COLUMNS)

    @cached_property
    def width(self) -> int:
        return len(self.words)


@dataclass
class Block:
    """Lines of numbers, and the prose above them."""

    prose: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)


class Shape(NamedTuple):
    """One way in which lines can hold the times of a size."""

    lines: int
    times: int  # on each line
    kind: str  # "times", "pairs" of a machine and a time, or "numbered": the line's number and then its times

    @property
    def width(self) -> int:
        return {"times": self.times, "pairs": 2 * self.times, "numbered": self.times + 1}[self.kind]


@dataclass
class Sized:
    """A stated size and the lines below it."""

    size: Size
    size_rows: list[Row]
    rows: list[Row]
    name: str = ""
    is_taillard: bool = False  # under his header, a line holds a machine

    @cached_property
    def shape(self) -> Shape | None:
        """The shape that the lines have, if any."""
        return next((shape for shape in shapes_of(self.size) if self._fits(shape)), None)

    def _fits(self, shape: Shape) -> bool:
        """Other lines may hold one number, such as a seed, or one number for each job, such as due dates."""
        rows = [row for row in self.rows if row.width == shape.width]
        if len(rows) != shape.lines or not rows:
            return False
        other_widths = {row.width for row in self.rows} - {shape.width}
        if not other_widths <= ({1, shape.lines} if shape.lines == self.size[0] else {1}):
            return False
        if shape.kind == "numbered":
            numbers = [row.words[0] for row in rows]
            return len(numbers) > 2 and numbers[0] in ("0", "1") and counts_up(numbers)
        return shape.kind == "times" or shape.lines == self.size[0] or all(map(lists_machines_in_order, rows))


def shapes_of(size: Size) -> list[Shape]:
    first, second = size
    kinds = ("times", "pairs", "numbered")
    return [Shape(lines, times, kind) for kind in kinds for lines, times in ((first, second), (second, first))]


def lists_machines_in_order(row: Row) -> bool:
    machines = row.words[::2]
    return any(machines == [str(first + step) for step in range(len(machines))] for first in (0, 1))


def instances_in(text: str) -> list[Sized]:
    """Empty if the text states no size. An instance whose lines do not fit its size has no shape."""
    if len(text) > LONG_TEXT and _starts_like_a_table(text[:LONG_TEXT].rpartition("\n")[0]):
        return []
    blocks = _blocks(text)
    found = _block_by_block(blocks)
    if len(blocks) < 2 or any(each.is_taillard for each in found):
        return found
    if _all_fit(found):
        return found
    whole = Block(rows=[row for block in blocks for row in block.rows])  # prose may stand within an instance
    if len({row.width for row in whole.rows}) == 1:
        return found
    across_prose = _without_header(whole)
    return across_prose if _all_fit(across_prose) else found


def _all_fit(instances: list[Sized]) -> bool:
    return bool(instances) and all(each.shape for each in instances)


def _starts_like_a_table(start: str) -> bool:
    """Whether many lines are of one kind, and none states a size. It spares a long table the search for one."""
    rows = [row for block in _blocks(start) for row in block.rows]
    if not rows:
        return start.count("\n") > 100
    widths = {row.width for row in rows}
    return len(rows) > 100 and len(widths) == 1 and min(widths) > 2 and not _has_seed(rows[0])


def _has_seed(row: Row) -> bool:
    return len(row.words[2]) >= 6


def _blocks(text: str) -> list[Block]:
    blocks = [Block()]
    for number, line in enumerate(StringIO(text), 1):
        numbers = _COMMENT.split(line, maxsplit=1)[0]
        if _NUMBERS.match(numbers) and not _NO_LINE_OF_NUMBERS.search(numbers):
            blocks[-1].rows.append(Row(number, numbers))
        elif line.strip():
            if blocks[-1].rows:
                blocks.append(Block())
            blocks[-1].prose.append(line.strip())
    return [block for block in blocks if block.rows]


def _block_by_block(blocks: list[Block]) -> list[Sized]:
    found: list[Sized] = []
    for index, block in enumerate(blocks):
        first, *rest = block.rows
        if block.prose and _TAILLARD.search(block.prose[-1]) and (size := _size(first.words[:2])):
            is_below_its_times = len(blocks) == 2 and index == 1 and not _TAILLARD.search(" ".join(blocks[0].prose))
            if is_below_its_times and not rest:
                return [Sized(size, [first], blocks[0].rows, is_taillard=True)]
            rows = rest or [row for below in blocks[index + 1 : index + 2] for row in below.rows]
            found.append(Sized(size, [first], rows, is_taillard=True))
        elif not (found and found[-1].is_taillard) and (more := _without_header(block)):
            more[0].name = "".join(_NAME.findall("\n".join(block.prose))[-1:])
            found += more
    return found


def _without_header(block: Block) -> list[Sized]:
    """The instances in a block that has no header of Taillard's."""
    several = _one_after_another(block.rows)
    if len(several) > 1 and _all_fit(several):
        return several
    if block.rows[0].width == 1:  # a first line may count the instances
        counted = _one_after_another(block.rows[1:])
        if block.rows[0].words == [str(len(counted))] and _all_fit(counted):
            return counted
    single = _single(block)
    if len(several) > 1 and not (single and single.shape):
        return several
    return [single] if single else []


def _one_after_another(rows: list[Row]) -> list[Sized]:
    """Instances with nothing between them. Only the last may be faulty."""
    found: list[Sized] = []
    start = 0
    while start < len(rows):
        stated = _size_at(rows, start)
        if stated is None:
            return []
        size, size_rows = stated
        start += len(size_rows)
        sized = _shortest_instance(size, size_rows, rows, start) or Sized(size, size_rows, rows[start:])
        found.append(sized)
        start += len(sized.rows)
    could_be_table = len(found) > 1 and len({row.width for row in rows}) == 1
    sizes = {each.size for each in found}
    return [] if could_be_table and len(sizes) > 1 else found


def _shortest_instance(size: Size, size_rows: list[Row], rows: list[Row], start: int) -> Sized | None:
    starts_with_pairs = start < len(rows) and rows[start].width > 2 and lists_machines_in_order(rows[start])
    shapes = sorted(shapes_of(size), key=lambda shape: (shape.kind == "pairs") != starts_with_pairs)
    for shape in shapes:
        end = start
        lines = 0
        while lines < shape.lines and end < len(rows) and rows[end].width in (shape.width, 1):
            lines += rows[end].width == shape.width
            end += 1
        sized = Sized(size, size_rows, rows[start:end])
        if lines == shape.lines and sized.shape:
            return sized
    return None


def _size_at(rows: list[Row], start: int) -> tuple[Size, list[Row]] | None:
    """The size on one line, which may go on with a seed and two bounds, or on two lines."""
    first = rows[start]
    if first.width == 1:
        size_rows = rows[start : start + 2]
        size = _size([word for row in size_rows for word in row.words])
    else:
        size_rows = [first]
        size = _size(first.words[:2]) if first.width <= 5 else None
    return (size, size_rows) if size else None


def _single(block: Block) -> Sized | None:
    """The instance in a block whose first line, or first two, could be its size and no row of a table."""
    stated = _size_at(block.rows, 0)
    if stated is None:
        return None
    size, size_rows = stated
    sized = Sized(size, size_rows, block.rows[len(size_rows) :])
    widths = {row.width for row in sized.rows[:100]}
    if len(size_rows) == 2:
        is_one_column = widths <= {1} and size != (len(sized.rows), 1)
        return None if is_one_column else sized
    width = size_rows[0].width
    above = "".join(block.prose[-1:])
    if "\t" in above:
        return None
    if not widths <= {width}:
        return sized if width == 2 or sized.shape else None
    # All lines are as wide as the first, as in a table.
    if width > 2:
        return sized if _has_seed(size_rows[0]) and sized.shape else None
    has_header = len(above.split()) == width
    is_huge_claim = size[0] > MAX_JOBS and (size[1] <= MAX_MACHINES or not sized.rows)
    fits = (len(sized.rows), 2) in (size, size[::-1]) or (len(sized.rows), 1) == size
    return sized if (fits or is_huge_claim) and not has_header else None


def _size(words: list[str]) -> Size | None:
    is_size = len(words) == 2 and all(word.isascii() and word.isdecimal() and len(word) < 30 for word in words)
    return (int(words[0]), int(words[1])) if is_size else None
