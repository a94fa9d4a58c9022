"""What reading a file gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, TypeVar

from blockshop.files.table import FeatureCells
from blockshop.instances.job import piece_name
from blockshop.instances.units import Scale

Value = TypeVar("Value")

_FEATURES_BY_ROW = ("due", "weights", "releases")


@dataclass(frozen=True)
class JobTable:
    """Names and exact numbers, with a row for each job that the file lists, whatever its layout was.

    A row with a quantity stands for that many jobs. Every column is kept by row, as the file has it, and `for_each_job`
    gives its value for each job. A due date or a release is a time from the start, or else a `datetime`.
    """

    name: str
    machines: Sequence[str] | None
    time_unit: str | None
    # The columns, each with an entry for each row.
    times: Sequence[Sequence[int | Fraction]]  # [row][machine]
    row_names: Sequence[str] | None = None
    quantities: Sequence[int] | None = None
    features: Mapping[str, Any] = field(default_factory=dict)  # by the keywords of `Instance`. Some are columns too
    family: FeatureCells | None = None  # the column of the families' names
    carried: Mapping[str, Sequence[str]] = field(default_factory=dict)
    scale: Scale = Scale(None, None)  # noqa: RUF009

    def for_each_job(self, column: Sequence[Value]) -> list[Value]:
        """A column with each row's entry repeated by its quantity."""
        if self.quantities is None:
            return list(column)
        return [entry for entry, quantity in zip(column, self.quantities, strict=True) for _ in range(quantity)]

    def features_of_jobs(self) -> dict[str, Any]:
        """The features, with an entry for each job in those that are columns."""
        return {
            name: self.for_each_job(values) if name in _FEATURES_BY_ROW else values
            for name, values in self.features.items()
        }

    def orders(self) -> tuple[str, ...] | None:
        """For each job, the name of its row, if some row stands for several jobs."""
        if self.quantities is None or max(self.quantities) < 2:
            return None
        return tuple(self.for_each_job(self.names_or_numbers()))

    def names_or_numbers(self) -> Sequence[str]:
        """Rows without names go by their numbers from 1."""
        return self.row_names or [str(row + 1) for row in range(len(self.times))]

    def job_names(self) -> list[str] | None:
        """A name for each job, if the rows have names or quantities."""
        if self.quantities is None:
            return None if self.row_names is None else list(self.row_names)
        names = []
        for name, quantity in zip(self.names_or_numbers(), self.quantities, strict=True):
            if quantity == 1:
                names.append(name)
            else:
                names.extend(piece_name(name, copy + 1) for copy in range(quantity))
        return names
