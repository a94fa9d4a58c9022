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
    times_by_line: Sequence[Sequence[Amount] | None] = ()  # if there are several. None is a line that cannot make it
    line: int = 0  # the one of them on which it is frozen, or which an earlier plan gave it

    def times_on(self, line: int) -> Sequence[Amount] | None:
        if not self.times_by_line:
            return self.times
        return self.times_by_line[line] if line < len(self.times_by_line) else None


def piece_name(order: str, number: int) -> str:
    """Such as "0413 #2"."""
    return f"{order} #{number}"
