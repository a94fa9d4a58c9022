"""A job, as a sheet, a plan or a flag describes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from fractions import Fraction

Amount = int | Fraction  # in the user's unit


@dataclass(slots=True)
class Job:
    """An order is a job with a quantity, and an instance has a row for each of its pieces.

    What is not stated is None. An instance has a feature, such as releases, if any of its jobs states it.
    """

    name: str | None
    times: Sequence[Amount]  # [machine]
    quantity: int = 1
    due: Amount | float | datetime | None = None  # math.inf is no deadline, and the line's calendar places a date
    due_date: datetime | None = None  # the date that `due` stands for, once that has been placed in working time
    weight: Amount | None = None
    release: Amount | datetime | None = None
    not_before: Amount | None = None
    family: int | str | None = None  # its index or its name
    carried: Mapping[str, str] = field(default_factory=dict)  # the texts to show beside the plan, by column
    setup: Sequence[Amount] | None = None  # [machine]: work that is done once, and so adds to the first piece's times
    order: str | None = None  # if it is a single piece of a larger order


def piece_name(order: str, number: int) -> str:
    """Such as "0413 #2"."""
    return f"{order} #{number}"
