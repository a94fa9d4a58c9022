"""The layouts of the literature: the size, and then lines of numbers between spaces.

A line holds a job's times, a machine's times, or a job's pairs of machine and time. A file may hold several instances.
"""

from blockshop.files.formats.blocks import Row, Shape, Sized, instances_in, lists_machines_in_order, shapes_of
from blockshop.files.formats.sections import due_dates_among, split_sections
from blockshop.files.reading import COLUMN_OPTIONS, TABLE_OPTIONS, Reading, chosen
from blockshop.files.stated_size import stated_job_count
from blockshop.files.table import TimeCells
from blockshop.instances.limits import check_size
from blockshop.support.errors import InputError

LINES_ABOVE_SIZE = 3  # in which a comment may say which number counts the jobs


def read_time_cells(text: str, reading: Reading) -> TimeCells | None:
    """None if the text states no size, and so is a plain table."""
    found = instances_in(text)
    if not found:
        return None
    reading.refuse([*TABLE_OPTIONS, *COLUMN_OPTIONS], "this file has no named rows or columns")
    names = [each.name or str(number) for number, each in enumerate(found, 1)]
    index = chosen(names, reading.pick, "instance", "--pick")
    if len(found) > 1:
        reading.name = found[index].name or f"{reading.name}_{index + 1}"
    sized, features = (found[index], {}) if reading.layout == "machine-rows" else split_sections(found[index])
    shape = _checked_shape(sized)
    cells = _time_cells(sized, shape, "job-rows" if features else reading.layout, text, reading)
    cells.features = features
    _read_other_lines(sized, shape, cells, reading)
    return cells


def _read_other_lines(sized: Sized, shape: Shape, cells: TimeCells, reading: Reading) -> None:
    """They are left out, unless they could hold the due dates that tardiness needs."""
    others = [row for row in sized.rows if row.width != shape.width]
    if reading.needs_due and "due" not in cells.features:
        found = due_dates_among(sized, others, len(cells.by_job))
        if found is None:
            raise InputError("Tardiness needs due dates. Add a line with one for each job, between size and times.")
        cells.features["due"], due_rows = found
        taken = {row.number for row in due_rows}
        others = [row for row in others if row.number not in taken]
    for row in others:
        reading.leave_out(f"row {row.number}", "no lines of times; perhaps a seed, job numbers or due dates")


def _time_cells(sized: Sized, shape: Shape, layout: str | None, text: str, reading: Reading) -> TimeCells:
    rows = [row for row in sized.rows if row.width == shape.width]
    first, step = {"times": (0, 1), "pairs": (1, 2), "numbered": (1, 1)}[shape.kind]
    cells = [row.words[first::step] for row in rows]

    def place(line: int, time: int) -> str:
        return f"row {rows[line].number}, column {first + step * time + 1}"

    if shape.kind == "pairs":
        _check_routes(rows)
        return TimeCells("a line of machine and time pairs for each job", cells, place)
    if shape.kind == "numbered":
        reading.leave_out("column 1", "it numbers the rows")
    if (layout or _layout(sized, shape, text, reading)) == "job-rows":
        return TimeCells("a line for each job", cells, place)
    return TimeCells(
        "a line for each machine", list(zip(*cells, strict=True)), lambda job, machine: place(machine, job)
    )


def _checked_shape(sized: Sized) -> Shape:
    claim = "Line {} gives the size {} by {}".format(sized.size_rows[0].number, *sized.size)
    way_out = "If that line holds times, add --header 0."
    try:
        check_size(max(sized.size), min(sized.size))
    except InputError as error:
        raise InputError(f"{claim}: {error} {way_out}") from None
    if sized.shape:
        return sized.shape
    widths = [shape.width for shape in shapes_of(sized.size) if shape.lines == len(sized.rows) > 0]
    if not widths:
        is_more = len(sized.rows) > min(sized.size)
        advice = " Remove lines that hold something else, such as due dates or setup times." if is_more else ""
        raise InputError(f"{claim}, but the lines of times number {len(sized.rows)}.{advice} {way_out}")
    usual_widths = widths[:2] if sized.size[0] == len(sized.rows) else widths[:1]
    width = next((row.width for row in sized.rows if row.width in usual_widths), widths[0])
    odd = next(row for row in sized.rows if row.width != width)
    raise InputError(f"{claim}, but row {odd.number} has {odd.width} numbers and not {width}.")


def _check_routes(rows: list[Row]) -> None:
    for row in rows:
        if not lists_machines_in_order(row):
            raise InputError(
                f"The job in row {row.number} does not list the machines in order, as a flow shop's jobs do."
            )


def _layout(sized: Sized, shape: Shape, text: str, reading: Reading) -> str:
    """Most files state the jobs first, but not all. It is assumed in silence only if there are more of them."""
    if sized.is_taillard:
        return "machine-rows"
    first, second = sized.size
    jobs = stated_job_count(_lines_about_size(sized, text), first, second)
    if jobs is not None:
        return "job-rows" if shape.lines == jobs else "machine-rows"
    is_on_two_lines = len(sized.size_rows) == 2  # such files usually have a line for each job
    if first == second == 1 or shape.lines == first > second:
        return "job-rows"
    if first > second:
        return _assumed("machine-rows", shape, reading) if is_on_two_lines else "machine-rows"
    if shape.lines == first and second > 2 * first and second >= 20:
        return _assumed("machine-rows", shape, reading)
    if is_on_two_lines:
        return _assumed("job-rows", shape, reading)
    if shape.lines != first:
        return _assumed("machine-rows", shape, reading)
    raise InputError(
        f"Its {first} lines of {second} times could be jobs or machines. Add --layout job-rows or "
        f"--layout machine-rows, or --header 0 if line {sized.size_rows[0].number} holds times and not the size."
    )


def _lines_about_size(sized: Sized, text: str) -> list[str]:
    first = sized.size_rows[0].number
    last = sized.size_rows[-1].number
    lines = text.split("\n", last)
    above = [line for line in lines[max(0, first - 1 - LINES_ABOVE_SIZE) : first - 1] if not line.strip()[:1].isdigit()]
    return above + lines[first - 1 : last]


def _assumed(layout: str, shape: Shape, reading: Reading) -> str:
    taken, other = ("job", "machine") if layout == "job-rows" else ("machine", "job")
    reading.warn(
        f"The {shape.lines} lines of times are taken for {taken}s. If each is a {other}, add --layout {other}-rows."
    )
    return layout
