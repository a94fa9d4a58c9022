"""An answer as the command prints it: the orders, the summary, the comparison, the late orders and the machines."""

from heapq import nlargest
from itertools import chain
from math import ceil
from os import terminal_size
from unicodedata import combining, east_asian_width

from blockshop.reports.schedules.answer import Answer
from blockshop.reports.schedules.summary import facts
from blockshop.reports.schedules.tables import Table, comparison_table, machine_table, order_table
from blockshop.support.text import as_list

HEADING_WIDTH = 13
NARROWEST_COLUMN = 7
MOST_SEQUENCE_LINES = 4  # of a terminal, beyond which a sequence is shortened
MOST_ORDERS = 200  # on a terminal
MOST_LATE_ORDERS = 10  # that are listed again, below more orders than that
FEWEST_MACHINES = 10  # that a terminal shows, however small it is
GIVES_ALL = "--output, --json or a pipe gives them all"
SPARE_LINES = 5  # for the empty line, the table's head and foot, a notice and the prompt


def as_text(answer: Answer, screen: terminal_size | None = None) -> str:
    """On a `screen`, long lists are cut so that the result stays in view."""
    blocks = [_summary_lines(answer, screen), _aligned(comparison_table(answer)), _late_lines(answer)]
    text = "\n\n".join("\n".join(lines) for lines in blocks if lines)
    most_machines = len(answer.shares)
    if screen:
        taken = sum(max(1, ceil(_width(line) / screen.columns)) for line in text.split("\n"))
        most_machines = max(FEWEST_MACHINES, screen.lines - taken - SPARE_LINES)
    return "\n".join([*_order_lines(answer, screen), text, "", *_machine_lines(answer, most_machines)])


def _summary_lines(answer: Answer, screen: terminal_size | None) -> list[str]:
    summary = facts(answer)
    if screen and len(summary["Sequence"]) > MOST_SEQUENCE_LINES * screen.columns:
        summary["Sequence"] = _shortened(list(chain(*answer.brief_sequences)), screen.columns - HEADING_WIDTH)
    return [f"{heading:<{HEADING_WIDTH - 1}} {fact}" for heading, fact in summary.items()]


def _shortened(sequence: list[str | int], width: int) -> str:
    """The jobs that fit on one line, and a second line that says how to get them all."""
    count = 1
    while count < len(sequence) and _width(as_list(sequence[: count + 1])) < width - len(",..."):
        count += 1
    advice = f"and {len(sequence) - count:,} more jobs; {GIVES_ALL}"
    return f"{as_list(sequence[:count])},...\n{' ' * HEADING_WIDTH}{advice}"


def _order_lines(answer: Answer, screen: terminal_size | None) -> list[str]:
    """They come first, so that the result is what stays in view."""
    if not answer.is_in_orders:
        return []
    orders = [answer.orders[index] for index in dict.fromkeys(answer.lots.order.tolist())]  # line by line
    if not screen or len(orders) <= MOST_ORDERS:
        return [*_aligned(order_table(answer, orders)), ""]
    advice = f"These are the first {MOST_ORDERS} of {len(orders):,} orders; {GIVES_ALL}."
    return [*_aligned(order_table(answer, orders[:MOST_ORDERS])), advice, ""]


def _late_lines(answer: Answer) -> list[str]:
    if len(answer.orders) <= MOST_LATE_ORDERS:
        return []
    lines = _aligned(order_table(answer, answer.late_orders[:MOST_LATE_ORDERS], "Late order"))
    if len(answer.late_orders) > MOST_LATE_ORDERS:
        lines.append(f"These are the latest {MOST_LATE_ORDERS} of {len(answer.late_orders):,} late orders.")
    return lines


def _machine_lines(answer: Answer, most: int) -> list[str]:
    """A line for each machine, or for the `most` that are busiest, in the order of the line."""
    busiest = set(nlargest(most, answer.shares, key=lambda shares: shares.busy))
    lines = _aligned(machine_table(answer, (shares for shares in answer.shares if shares in busiest)))
    if most < len(answer.shares):
        lines.append(f"These are the busiest {most} of the {len(answer.shares):,} machines.")
    return lines


def _aligned(table: Table) -> list[str]:
    """The first column stands on the left, and the others on the right."""
    widths = [max(NARROWEST_COLUMN, *map(_width, column)) for column in zip(*table, strict=True)]
    lines = []
    for row in table:
        paddings = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        others = (padding + cell for padding, cell in zip(paddings[1:], row[1:], strict=True))
        lines.append("  ".join([row[0] + paddings[0], *others]).rstrip())
    return lines


def _width(text: str) -> int:
    """On a terminal, where a Chinese character takes two places."""
    letters = [letter for letter in text if not combining(letter)]
    wide = [letter for letter in letters if east_asian_width(letter) in "WF"]
    return len(letters) + len(wide)
