"""The operations of a schedule as a table. Its files and its DataFrame all have these columns."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.history import Changeover, changeovers_to_come, earliest_entries
from blockshop.instances.instance import Instance, table_in_user_unit
from blockshop.instances.labels import job_labels, line_labels, machine_labels
from blockshop.instances.solution import Solution
from blockshop.instances.stops import stops_of
from blockshop.instances.timeline import Timeline
from blockshop.problem import reference

Columns = dict[str, NDArray[Any]]


class Operations:
    """Those of one line, which may be one of several. Every table here is indexed `[position, machine]`.

    Attributes:
        ticks: The start, finish and departure in ticks of working time.
    """

    def __init__(self, timeline: Timeline, sequence: list[int]) -> None:
        self.timeline = timeline
        self.instance = timeline.instance
        self.sequence = sequence
        self.ticks = reference.Timetable(*(table[sequence] for table in reference.timetable(self.instance, sequence)))

    @property
    def by_line(self) -> list["Operations"]:
        return [self]

    @cached_property
    def lines(self) -> NDArray[np.int64]:
        """The index of each position's line."""
        return np.arange(len(self.by_line)).repeat([len(each.sequence) for each in self.by_line])

    @cached_property
    def positions(self) -> NDArray[np.int64]:
        """As users count them: from 1 on each line."""
        return np.concatenate([np.arange(1, len(each.sequence) + 1) for each in self.by_line])

    @cached_property
    def by_the_clock(self) -> reference.Timetable | None:
        """As `ticks` but by the clock, on one line with stops."""
        return reference.timetable_by_the_clock(self.instance, self.sequence) if stops_of(self.instance) else None

    @cached_property
    def leaves_after_stop(self) -> list[bool]:
        """By position."""
        return [isinstance(end, reference.AfterTheStop) for end in reference.completions(self.instance, self.sequence)]

    def span_of(self, changeover: Changeover, machine: int) -> tuple[int, int]:
        """In working ticks. It stands still while its station is down."""
        begin, length = int(changeover.begin), int(changeover.length)
        if (stops := stops_of(self.instance)) is None:
            return begin, begin + length
        idle, closed = stops.stations[machine].idle, stops.closed
        starts = idle.resumed(closed.start_at(begin))
        first, last = closed.worked(starts), closed.worked(idle.finish(starts, length))
        is_too_late = changeover.position < len(self.sequence) and last > self.ticks.start[changeover.position, machine]
        return (begin, begin + length) if is_too_late else (first, last)  # as a line that is behind may have it

    @cached_property
    def changeovers_by_machine(self) -> list[list[Changeover]]:
        """In ticks. Each begins as soon as it can. A job has two where a re-plan took it in place of another."""
        instance, history = self.instance, self.instance.history
        count = len(self.sequence)
        families = np.zeros(count, np.int64) if instance.families is None else instance.families[self.sequence]
        lengths = changeovers_to_come(instance.line, history, families)
        begins = earliest_entries(history, count) if history else np.zeros_like(lengths)
        begins[1:] = np.maximum(begins[1:], self.ticks.departure[:-1])
        changeovers = [list(station.made) for station in history] if history else [[] for _ in range(instance.m)]
        for position, machine in np.argwhere(lengths).tolist():
            place = position, machine
            changeover = Changeover(position, int(begins[place]), int(lengths[place]), "")
            changeovers[machine].append(changeover._replace(begin=self.span_of(changeover, machine)[0]))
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
            for each in changeovers:
                if each.length and self.sequence:
                    place = min(each.position, len(self.sequence) - 1), machine
                    begin, ends[place] = self.span_of(each, machine)
                    begins[place] = begins[place] if lengths[place] else begin
                    lengths[place] += each.length
        return ticks

    @cached_property
    def start(self) -> NDArray[Any]:
        """A job under way that takes no time on a machine passes it in the shift that ends, not in the next."""
        if self.by_the_clock:
            return self.timeline.by_the_clock(self.by_the_clock.start)
        times = self.instance.times[self.sequence]
        is_passing = (times == 0) & (times.cumsum(axis=1) > 0)
        return self.timeline.moments(self.ticks.start, is_start=~is_passing)

    @cached_property
    def finish(self) -> NDArray[Any]:
        if self.by_the_clock:
            return self.timeline.by_the_clock(self.by_the_clock.finish)
        return np.maximum(self.start, self.timeline.moments(self.ticks.finish, is_start=False))

    @cached_property
    def departure(self) -> NDArray[Any]:
        """A job that has run on into closed hours leaves after them, and so do those behind it."""
        departure = np.maximum(self.start, self.timeline.moments(self.ticks.departure, is_start=False))
        if self.by_the_clock:
            has_run_on = self.finish > departure
            reopening = self.timeline.moments(self.ticks.departure, is_start=True)
            departure = np.maximum.accumulate(np.where(has_run_on, reopening, departure))
        return departure

    @cached_property
    def changeover_span(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """When each changeover begins and ends. Where there is none, both are the same."""
        lengths, begins, ends = self._changeover_ticks
        return self.timeline.moments(begins, is_start=lengths > 0), self.timeline.moments(ends, is_start=False)

    def columns(self) -> Columns:
        """A row for each operation, job by job in the order of the sequence."""
        instance = self.instance
        columns = {
            **{name: labels.repeat(instance.m) for name, labels in self.line_column().items()},
            "position": self.positions.repeat(instance.m),
            "job": self.by_position(job_labels(instance)).repeat(instance.m),
            "machine": np.tile(np.array(machine_labels(instance), object), instance.n),
            "start": self.start.ravel(),
            "finish": self.finish.ravel(),
            "departure": self.departure.ravel(),
            "blocked": table_in_user_unit(instance, self.ticks.departure - self.ticks.finish).ravel(),
        }
        if has_changeovers(instance):
            columns["changeover"] = table_in_user_unit(instance, self.changeover).ravel()
        return columns | {name: texts.repeat(instance.m) for name, texts in self.descriptions(columns).items()}

    def line_column(self) -> Columns:
        """By position. A single line has none."""
        return {"line": np.array(line_labels(self.instance), object)[self.lines]} if self.instance.lines else {}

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


class _OnLines(Operations):
    """Those of several lines, one after another."""

    def __init__(self, timeline: Timeline, solution: Solution) -> None:
        self.timeline = timeline
        self.instance = timeline.instance
        self.sequence = solution.sequence
        self._parts = [Operations(replace(timeline, instance=line), jobs) for line, jobs in solution.parts]
        self.ticks = reference.Timetable(*np.hstack([each.ticks for each in self._parts]))
        working = [each for each in self._parts if each.sequence]
        for name in ("start", "finish", "departure"):
            setattr(self, name, np.vstack([getattr(each, name) for each in working]))
        self._changeover_ticks = np.hstack([each._changeover_ticks for each in working])

    @property
    def by_line(self) -> list[Operations]:
        return self._parts


def operations_of(timeline: Timeline, solution: Solution) -> Operations:
    return _OnLines(timeline, solution) if solution.instance.lines else Operations(timeline, solution.sequence)


def has_changeovers(instance: Instance) -> bool:
    return any(each.line.has_changeovers for each in instance.by_line)
