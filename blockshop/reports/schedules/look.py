"""The colours and the words that the picture and the page have in common."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from blockshop.instances.instance import Instance
from blockshop.reports.schedules.answer import Answer
from blockshop.support.errors import InputError, unknown
from blockshop.support.names import is_same_name
from blockshop.support.text import printable

# Work is pale, so that names can be read on it and the marks stand out.
JOB_COLOURS = ("#8fbce6", "#a5d6a7", "#c9bdf0", "#7fd1cf", "#d9dfa0", "#b4c0cf")
VALUE_COLOURS = (*JOB_COLOURS[:3], "#f7d488", "#f5bfdc", *JOB_COLOURS[3:], "#d7b99b", "#d3e8fb", "#8fb58a", "#c79ac9")
NAMED_COLOURS = {
    "beige": "#e8dcc0",
    "black": "#8e8e93",
    "blue": "#8fbce6",
    "brown": "#c4a484",
    "cream": "#fff3d1",
    "gray": "#c8ccd2",
    "green": "#a5d6a7",
    "grey": "#c8ccd2",
    "orange": "#fbc48a",
    "pink": "#f9d0e6",
    "purple": "#c9bdf0",
    "red": "#f3a9a2",
    "silver": "#dfe3e8",
    "white": "#ffffff",
    "yellow": "#f9ec8f",
}
BLOCKED_COLOUR = "#d92b1f"
MARK_COLOURS = {
    "blocked": BLOCKED_COLOUR,
    "changeover": "#3d4754",
    "late": "#8a12b8",
    "closed": "#e9ebee",
    "down": "#f0a020",
    "now": "#0b63ce",
}
MARK_LABELS = {
    "blocked": "blocked: done, but cannot move on",
    "changeover": "changeover",
    "late": "late",
    "closed": "closed",
    "down": "down",
    "now": "planned anew from here",
}
STRIPE = 0.2  # of a lot's bar: its upper edge, which shows when pieces before the last are blocked
EDGE_COLOUR = "#6b7684"
CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400)  # seconds

BY_FAMILY = "family"
BY_JOB = "job"
BY_ORDER = "order"
MOST_NAMES_A_COLOUR = 2  # in the legend
FEWEST_LETTERS = 4  # of a name that is cut
MOST_WORDS = 8  # that are tried, from the end of a name


@dataclass(frozen=True)
class Colouring:
    """What the colours of the working bars say.

    Attributes:
        name: Of the column that they show.
        colours: The distinct colours.
        labels: For each colour, the values that have it. None where colours only tell neighbours apart.
        shades: For each lot, an index into `colours`.
    """

    name: str
    colours: Sequence[str]
    labels: Sequence[str] | None
    shades: Sequence[int]


def title(answer: Answer) -> str:
    instance = answer.instance
    name = f"{printable(instance.name, 50)}: " if instance.name else ""
    cost = f"{answer.objective.words_for(instance)} {answer.shown_cost(answer.cost)}"
    late = len(answer.late_orders)
    return f"{name}{cost}, {late:,} late order{'s' * (late > 1)}" if late else f"{name}{cost}"


def colour_columns(instance: Instance) -> dict[str, Sequence[str]]:
    """What a chart can be coloured by, with a text for each job. The first is the default."""
    line = instance.line
    columns: dict[str, Sequence[str]] = {}
    if instance.families is not None:
        families = instance.families.tolist()
        if line.families or len(set(families)) < instance.n:
            names = [line.families[family] if line.families else str(family) for family in families]
            columns[line.family_column or BY_FAMILY] = names
    columns.setdefault(BY_JOB, ())
    if instance.orders:
        columns.setdefault(BY_ORDER, instance.orders)
    return columns | dict(instance.carried)


def colour_column(instance: Instance, wanted: str | None) -> str:
    """The name in `colour_columns` that the user means."""
    names = list(colour_columns(instance))
    if wanted is None:
        return names[0]
    if not isinstance(wanted, str):
        raise InputError(f"colour_by must be the name of a column, not {wanted!r}.")
    for name in reversed(names):  # so that a column of the sheet wins
        if is_same_name(name, wanted):
            return name
    if wanted.casefold() == BY_ORDER:  # where no order has pieces
        return BY_JOB
    if wanted.casefold() == BY_FAMILY and names[0] != BY_JOB:
        return names[0]
    raise InputError(f"{unknown('column to colour by', wanted, names)} To use another, name it in --family or --carry.")


def colouring(answer: Answer, column: str) -> Colouring:
    texts = colour_columns(answer.instance)[column]
    if not texts:
        in_turn = [lot % len(JOB_COLOURS) for lot in range(len(answer.lots.first))]
        return Colouring(column, JOB_COLOURS, None, in_turn)
    colour_of = _colours_of(sorted(set(texts)))
    sharing: dict[str, list[str]] = {}
    for value, colour in colour_of.items():
        sharing.setdefault(colour, []).append(value)
    shade_of = {colour: shade for shade, colour in enumerate(sharing)}
    shades = [shade_of[colour_of[text]] for text in answer.operations.by_position(texts)[answer.lots.first]]
    return Colouring(printable(column, 30), list(sharing), [_listed(values) for values in sharing.values()], shades)


def _colours_of(values: list[str]) -> dict[str, str]:
    """A value such as Blue is drawn blue. With more values than colours, colours repeat."""
    named = {value: NAMED_COLOURS[value.casefold()] for value in values if value.casefold() in NAMED_COLOURS}
    free = [colour for colour in VALUE_COLOURS if colour not in named.values()]
    others = [value for value in values if value not in named]
    return named | {value: free[index % len(free)] for index, value in enumerate(others)}


def _listed(values: list[str]) -> str:
    names = ", ".join(printable(value, 24) or "(blank)" for value in values[:MOST_NAMES_A_COLOUR])
    more = len(values) - MOST_NAMES_A_COLOUR
    return f"{names} and {more:,} more" if more > 0 else names


def lot_labels(answer: Answer) -> list[tuple[str, str]]:
    """What to write on each lot's bars: the name of its order, or where that does not fit, a short one."""
    orders = [printable(answer.orders[index].order) for index in answer.lots.order]
    short = short_names(orders)
    return [(order, short[order]) for order in orders]


def short_names(names: Iterable[str]) -> dict[str, str]:
    """The word in which all names differ, such as 0413 of WO-2027-0413, or else the part that sets each apart."""
    distinct = sorted(set(names))
    words = [re.findall(r"[^\W_]+", name) for name in distinct]
    for index in range(1, min(*map(len, words), MOST_WORDS) + 1):
        for column in ([each[-index] for each in words], [each[index - 1] for each in words]):
            if len(set(column)) == len(distinct) > 1 and all(re.search(r"\d", word) for word in column):
                return dict(zip(distinct, _without_shared_beginning(column), strict=True))
    return dict(zip(distinct, _cut(_without_shared_beginning(distinct)), strict=True))


def _without_shared_beginning(names: list[str]) -> list[str]:
    shared = min(_shared_letters(min(names), max(names)), min(map(len, names)) - FEWEST_LETTERS)
    return names if shared < 2 or len(names) == 1 else ["…" + name[shared:] for name in names]


def _cut(names: list[str]) -> list[str]:
    """Each of the sorted names, up to the letter that tells it from both its neighbours."""
    shared = [0, *(_shared_letters(*pair) for pair in pairwise(names)), 0]
    lengths = [max(FEWEST_LETTERS, before + 1, after + 1) for before, after in pairwise(shared)]
    return [
        name if len(name) <= length + 1 else name[:length] + "…" for name, length in zip(names, lengths, strict=True)
    ]


def _shared_letters(one: str, other: str) -> int:
    """At their beginning."""
    differences = (index for index, (first, second) in enumerate(zip(one, other, strict=False)) if first != second)
    return next(differences, min(len(one), len(other)))
