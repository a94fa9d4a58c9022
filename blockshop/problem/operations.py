"""The operations of a schedule as a table. Its files and its DataFrame all have these columns."""

from collections.abc import Collection, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.instance import table_in_user_unit
from blockshop.instances.labels import job_labels, machine_labels
from blockshop.instances.timeline import Timeline
from blockshop.problem import reference

Columns = dict[str, NDArray[Any]]


class Operations:
    """Every table here is indexed `[position, machine]`.

    Attributes:
        ticks: The start, finish and departure in ticks of working time.
    """

    def __init__(self, timeline: Timeline, sequence: list[int]) -> None:
        self.timeline = timeline
        self.instance = timeline.instance
        self.sequence = sequence
        self.ticks = reference.Timetable(*(table[sequence] for table in reference.timetable(self.instance, sequence)))

    @cached_property
    def changeover(self) -> NDArray[np.int64]:
        """The ticks that it takes to change the machine over for this job, from the departure of the job before."""
        ticks = np.zeros_like(self.ticks.start)
        if self.instance.families is not None:
            families = self.instance.families[self.sequence]
            ticks[1:] = self.instance.line.changeovers_between(families[:-1], families[1:])
        return ticks

    @cached_property
    def start(self) -> NDArray[Any]:
        """A job under way that takes no time on a machine passes it in the shift that ends, not in the next."""
        times = self.instance.times[self.sequence]
        is_passing = (times == 0) & (times.cumsum(axis=1) > 0)
        return self.timeline.moments(self.ticks.start, is_start=~is_passing)

    @cached_property
    def finish(self) -> NDArray[Any]:
        return np.maximum(self.start, self.timeline.moments(self.ticks.finish, is_start=False))

    @cached_property
    def departure(self) -> NDArray[Any]:
        return np.maximum(self.start, self.timeline.moments(self.ticks.departure, is_start=False))

    @cached_property
    def changeover_span(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """When each changeover begins and ends. Where there is none, both are the same."""
        is_free = np.zeros_like(self.changeover)
        is_free[1:] = self.ticks.departure[:-1]
        begin = self.timeline.moments(is_free, is_start=self.changeover > 0)
        return begin, self.timeline.moments(is_free + self.changeover, is_start=False)

    def columns(self) -> Columns:
        """A row for each operation, job by job in the order of the sequence."""
        instance = self.instance
        columns = {
            "position": np.arange(1, instance.n + 1).repeat(instance.m),
            "job": self.by_position(job_labels(instance)).repeat(instance.m),
            "machine": np.tile(np.array(machine_labels(instance), object), instance.n),
            "start": self.start.ravel(),
            "finish": self.finish.ravel(),
            "departure": self.departure.ravel(),
            "blocked": table_in_user_unit(instance, self.ticks.departure - self.ticks.finish).ravel(),
        }
        if instance.line.has_changeovers:
            columns["changeover"] = table_in_user_unit(instance, self.changeover).ravel()
        return columns | {name: texts.repeat(instance.m) for name, texts in self.descriptions(columns).items()}

    def descriptions(self, taken: Collection[str] = ()) -> Columns:
        """The family and the carried columns, by position. One whose name is taken gets "carried" before it."""
        line = self.instance.line
        given = dict(self.instance.carried)
        if line.families is not None and self.instance.families is not None:
            families = tuple(line.families[family] for family in self.instance.families)
            given = {line.family_column or "family": families} | given
        columns: Columns = {}
        for name, texts in given.items():
            while name.casefold() in map(str.casefold, [*taken, *columns]):
                name = f"carried {name}"
            columns[name] = self.by_position(texts)
        return columns

    def by_position(self, values: Iterable[object]) -> NDArray[Any]:
        """From a value for each job."""
        return np.fromiter(values, object, self.instance.n)[self.sequence]
