"""The operations of a schedule as a table. Its files and its DataFrame all have these columns."""

from collections.abc import Collection, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.history import Changeover, changeovers_to_come, earliest_entries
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
    def changeovers_by_machine(self) -> list[list[Changeover]]:
        """In ticks. Each begins as soon as it can. A job has two where a re-plan took it in place of another."""
        instance, history = self.instance, self.instance.history
        families = np.zeros(instance.n, np.int64) if instance.families is None else instance.families[self.sequence]
        lengths = changeovers_to_come(instance.line, history, families)
        begins = earliest_entries(history, instance.n) if history else np.zeros_like(lengths)
        begins[1:] = np.maximum(begins[1:], self.ticks.departure[:-1])
        changeovers = [list(station.made) for station in history] if history else [[] for _ in range(instance.m)]
        for position, machine in np.argwhere(lengths).tolist():
            place = position, machine
            changeovers[machine].append(Changeover(position, int(begins[place]), int(lengths[place]), ""))
        return changeovers

    @property
    def changeover(self) -> NDArray[np.int64]:
        """The ticks that it takes to change the machine over for this job."""
        return self._changeover_ticks[0]

    @cached_property
    def _changeover_ticks(self) -> NDArray[np.int64]:
        """The lengths, the beginnings and the ends. Where there is no changeover, it lies at the last departure."""
        lengths, begins, ends = ticks = np.zeros((3, *self.ticks.start.shape), np.int64)
        begins[1:] = ends[1:] = self.ticks.departure[:-1]
        for machine, changeovers in enumerate(self.changeovers_by_machine):
            for position, begin, length, _ in changeovers:
                if length:
                    place = min(position, self.instance.n - 1), machine
                    begins[place] = begins[place] if lengths[place] else begin
                    ends[place] = begin + length
                    lengths[place] += length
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
        lengths, begins, ends = self._changeover_ticks
        return self.timeline.moments(begins, is_start=lengths > 0), self.timeline.moments(ends, is_start=False)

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
