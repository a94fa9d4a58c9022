"""The schedule of a sequence, computed slowly and plainly. Every fast path is tested against this file.

A job passes a row of stages: the machines, the buffers between them, and at the end one of unlimited room. It enters
the next once it is done where it is, the job ahead has entered, and a place is free and changed over. Where it would
then wait longer than a limit allows, it enters the machine before that wait so much later.

A line with stops is timed by the clock (see `instances/stops.py`), and its moments are then turned into working time.

Several lines take a `Solution` in place of a sequence. Each is timed alone, and positions count on from line to line.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.history import changeover_time_so_far, changeovers_to_come, has_begun
from blockshop.instances.instance import Instance, earliest_starts
from blockshop.instances.labels import order_labels
from blockshop.instances.orders import clock_of, due_moment, first_rows, is_late_by_the_clock, microseconds_between
from blockshop.instances.solution import Solution
from blockshop.instances.stops import Stops, stops_of
from blockshop.instances.ticks import NO_DEADLINE
from blockshop.instances.timeline import Timeline
from blockshop.problem.objective import Objective
from blockshop.support.errors import InputError

Shop = Instance | NDArray[np.int64]  # bare times stand for a blocking line with nothing more

SIDE_BY_SIDE = 12  # sequences, from which it pays to evaluate them together


class Timetable(NamedTuple):
    """The three moments of every operation, in ticks, each indexed `[job, machine]`."""

    start: NDArray[np.int64]
    finish: NDArray[np.int64]
    departure: NDArray[np.int64]


class AfterTheStop(int):
    """A completion at the working tick of a closed period, by a job that ran on into it, and so leaves at its end."""


class _Stage(NamedTuple):
    machine: int | None  # None for a buffer
    places: float
    changeovers: NDArray[np.int64] | None = None


def passages(shop: Shop, sequence: Iterable[int]) -> Iterator[list[int]]:
    """For each job in turn, when it enters each stage. The last of these moments is its completion."""
    instance = _instance(shop)
    if (stops := stops_of(instance)) is None:
        return _passages(instance, sequence, _later, lambda values: values.tolist())
    return (_in_working_time(stops, entries) for entries in passages_by_the_clock(instance, sequence))


def passages_by_the_clock(instance: Instance, sequence: Iterable[int]) -> Iterator[list[int]]:
    """The same on a line with stops, in ticks of the clock."""
    return _passages(instance, sequence, _later, lambda values: values.tolist())


def _in_working_time(stops: Stops, entries: list[int]) -> list[int]:
    *earlier, end = map(stops.closed.worked, entries)
    return [*earlier, AfterTheStop(end) if entries[-1] > stops.closed.finish_at(end) else end]


def completions(shop: Shop, sequence: Iterable[int]) -> list[int]:
    """When each job leaves the line, by position. The sequence may hold only some of the jobs."""
    return [entries[-1] for line, jobs in _parts(shop, sequence) for entries in passages(line, jobs)]


def makespan(shop: Shop, sequence: Iterable[int]) -> int:
    return max(completions(shop, sequence), default=0)


def cost(shop: Shop, sequence: Iterable[int], objective: Objective | str) -> int:
    jobs = sequence if isinstance(sequence, Solution) else list(sequence)
    return cost_of_completions(_instance(shop), jobs, completions(shop, jobs), objective)


def cost_of_completions(
    instance: Instance, sequence: list[int] | Solution, ends: list[int], objective: Objective | str
) -> int:
    """In ticks of the objective's unit."""
    factors = Objective.of(objective).factors(instance)
    return sum(factor * term_value(term.name, instance, sequence, ends) for term, factor in factors)


def term_value(term: str, instance: Instance, sequence: list[int] | Solution, ends: list[int]) -> int:
    """The definition of each term. A weighted one is in ticks of time times ticks of weight."""
    if term == "makespan":
        return max(ends, default=0)
    rest = iter(ends)
    return sum(_sum_on(line, term, jobs, list(islice(rest, len(jobs)))) for line, jobs in _parts(instance, sequence))


def _sum_on(instance: Instance, term: str, sequence: list[int], ends: list[int]) -> int:
    if term in ("changeover_time", "changeover_cost"):
        families = np.zeros(len(sequence), np.int64) if instance.families is None else instance.families[sequence]
        if term == "changeover_time":
            to_come = changeovers_to_come(instance.line, instance.history, families)
            return changeover_time_so_far(instance.history) + int(to_come.sum())
        if instance.line.changeover_costs is None:  # only other lines have them
            return 0
        paid = 0
        if first := instance.line.first_costs:
            families = families[first.position :]
            paid = first.so_far + (first.by_family[families[0]] if len(families) else 0)
        return paid + sum(instance.line.changeover_costs[families[:-1], families[1:]].tolist())

    firsts = first_rows(instance)
    done = {firsts[job]: end for job, end in zip(sequence, ends, strict=True)}  # an order is done with its last piece
    weights = [1] * instance.n if instance.weights is None else instance.weights.tolist()
    if term == "flowtime":
        releases = [0] * instance.n if instance.releases is None else instance.releases.tolist()
        return sum(weights[order] * (end - releases[order]) for order, end in done.items() if end > releases[order])
    delays = zip(done, lateness(instance, done), strict=True)
    if term == "late":
        return sum(weights[order] for order, delay in delays if delay > 0)
    assert term == "tardiness"
    return sum(weights[order] * delay for order, delay in delays if delay > 0)


def lateness(instance: Instance, completions: dict[int, int]) -> list[int]:
    """How long after its due date each of these rows is completed. Under a calendar it is in ticks of the clock."""
    assert instance.due is not None
    due = instance.due.tolist()
    if not is_late_by_the_clock(instance):
        return [end - due[row] for row, end in completions.items()]
    timeline, tick = Timeline.of(instance), clock_of(instance).microseconds
    calendar = timeline.calendar
    assert calendar is not None

    def by_the_clock(row: int, end: int) -> int:
        moment = calendar.finish_at(timeline.duration(end)) if end else calendar.start
        if isinstance(end, AfterTheStop):
            moment = calendar.start_at(timeline.duration(end))
        return round(microseconds_between(due_moment(timeline, row), moment) / tick)

    return [-NO_DEADLINE if due[row] == NO_DEADLINE else by_the_clock(row, end) for row, end in completions.items()]


def completions_of_many(instance: Instance, sequences: NDArray[np.int32]) -> list[list[int]]:
    """`completions` for each row. Many are computed side by side, which NumPy does far sooner."""
    if len(sequences) < SIDE_BY_SIDE or instance.line.stop_features:
        return [completions(instance, sequence) for sequence in sequences.tolist()]
    by_position = [entries[-1] for entries in _passages(instance, sequences.T, np.maximum, np.transpose)]
    return np.transpose(by_position).tolist()


def completions_of_solutions(solutions: Sequence[Solution]) -> list[list[int]]:
    """Likewise for solutions of one instance. Shorter sequences are filled up, since no job delays one ahead of it."""
    found: list[list[int]] = [[] for _ in solutions]
    for parts in zip(*(solution.parts for solution in solutions), strict=True):
        line, sequences = parts[0][0], [jobs for _, jobs in parts]
        longest = max(map(len, sequences))
        if line.line.stop_features or not longest:
            by_solution = [completions(line, jobs) for jobs in sequences]
        else:
            by_solution = completions_of_many(
                line, np.array([jobs + [0] * (longest - len(jobs)) for jobs in sequences])
            )
        for ends, jobs, own in zip(found, sequences, by_solution, strict=True):
            ends += own[: len(jobs)]
    return found


def timetable(shop: Shop, sequence: Iterable[int]) -> Timetable:
    """The earliest schedule of a sequence. A job that is not in it has zeros."""
    instance = _instance(shop)
    start, finish, departure = np.zeros((3, instance.n, instance.m), np.int64)
    for line, jobs in _parts(instance, sequence):
        if stops := stops_of(line):
            in_working_time = np.vectorize(stops.closed.worked, [np.int64])
            start[jobs], finish[jobs], departure[jobs] = map(in_working_time, timetable_by_the_clock(line, jobs))
        else:
            start[jobs], departure[jobs] = _on_machines(line, passages(line, jobs))
            finish[jobs] = start[jobs] + line.times[jobs]
    return Timetable(start, finish, departure)


def timetable_by_the_clock(instance: Instance, sequence: list[int]) -> Timetable:
    """Of one line with stops, in ticks of the clock. It is indexed by position, and not by job."""
    stops = stops_of(instance)
    assert stops is not None
    start, departure = _on_machines(instance, passages_by_the_clock(instance, sequence))
    finish = np.zeros_like(start)
    for (position, machine), entry in np.ndenumerate(start):
        time = int(instance.times[sequence[position], machine])
        finish[position, machine] = _finish(instance, stops, position, machine, int(entry), time)
    return Timetable(start, finish, departure)


def _on_machines(instance: Instance, by_position: Iterable[list[int]]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """From passages to when each job enters and leaves each machine."""
    stages = _stages(instance)
    entries = np.array(list(by_position), np.int64).reshape(-1, len(stages) + 1)
    machines = np.flatnonzero([stage.machine is not None for stage in stages])
    return entries[:, machines], entries[:, machines + 1]


def _parts(shop: Shop, sequence: Iterable[int]) -> list[tuple[Instance, list[int]]]:
    instance = _instance(shop)
    if instance.lines and isinstance(sequence, Solution):
        return list(zip(instance.by_line, sequence.sequences, strict=True))
    assert not instance.lines, "Several lines need a Solution."
    return [(instance, list(sequence))]


def _passages(
    instance: Instance, jobs: Iterable[Any], later: Callable[[Any, Any], Any], listed: Callable[[Any], Any]
) -> Iterator[list[Any]]:
    """A job, a time and a moment may also be arrays, with an entry for each of many sequences."""
    assert not instance.lines
    stages = _stages(instance)
    roomy = [(index, stage.places) for index, stage in enumerate(stages) if stage.places > 1]
    changing = [(index, stage.changeovers) for index, stage in enumerate(stages) if stage.changeovers is not None]
    times = np.zeros((instance.n, len(stages)), np.int64)  # a buffer takes no time
    times[:, [stage.machine is not None for stage in stages]] = instance.times
    farthest = max(stage.places for stage in stages if stage.places != inf)
    earlier: deque[list[Any]] = deque(maxlen=int(min(farthest, instance.n)))  # the entries of the last few jobs
    on_machines = [index for index, stage in enumerate(stages) if stage.machine is not None]
    history = list(zip(on_machines, instance.history or (), strict=False))
    limits = [(machine, limit) for machine, limit in enumerate(instance.max_wait or ()) if limit != inf]
    ahead = [0] * (len(stages) + 1)
    job_ahead = None
    earliest = earliest_starts(instance)
    stops = stops_of(instance)

    def on_the_clock(moment: Any) -> Any:
        return moment if stops is None else stops.closed.finish_at(moment)

    def changed_over(index: int, moment: Any, time: Any) -> Any:
        return moment + time if stops is None else stops.stations[on_machines.index(index)].idle.finish(moment, time)

    for position, job in enumerate(jobs):
        # A stage for one job is free once the job ahead has entered the next, and it has been changed over.
        is_free = ahead[1:]
        if changing and instance.families is not None and job_ahead is not None:
            change = instance.families[job_ahead], instance.families[job]
            for index, changeovers in changing:
                is_free[index] = changed_over(index, is_free[index], listed(changeovers[change]))
        # One for several is free once the job ahead has entered it, and the job that is so many ahead has left it.
        for index, places in roomy:
            has_left = earlier[-int(places)][index + 1] if len(earlier) >= places else 0
            is_free[index] = later(ahead[index], has_left)
        # What has begun on a machine keeps its start. The next job waits until the machine is ready and changed over.
        for index, past in history:
            is_empty = is_free[index] if stages[index].places > 1 else ahead[index + 1]
            if position < len(past.starts):
                is_free[index] = later(is_empty, on_the_clock(past.starts[position]))
            elif position == past.position:
                is_free[index] = later(is_empty, on_the_clock(past.ready))
                if past.changeovers and instance.families is not None:
                    time = listed(np.array(past.changeovers)[instance.families[job]])
                    is_free[index] = changed_over(index, is_free[index], time)

        own_times = listed(times[job])
        if earliest is not None:
            is_free[0] = later(is_free[0], on_the_clock(listed(earliest[job])))
        if stops:
            entries = _between_stops(instance, stops, on_machines, position, job, [*is_free, ahead[-1]])
        else:
            entries = _forward(own_times, [*is_free, ahead[-1]], later)
            for machine, limit in reversed(limits):
                here, there = on_machines[machine : machine + 2]
                if not has_begun(instance.history, position, machine):
                    entries[here] = later(entries[here], entries[there] - own_times[here] - limit)
            if limits:  # it then leaves for a buffer later too
                entries = _forward(own_times, entries, later)
        earlier.append(entries)
        ahead = entries
        job_ahead = job
        yield entries


def _forward(times: Any, earliest: list[Any], later: Callable[[Any, Any], Any]) -> list[Any]:
    """When a job enters each stage and at last leaves the line, from the earliest moment for each of these."""
    moment, entries = 0, []
    for time, free in zip(times, earliest, strict=False):
        moment = later(moment, free)
        entries.append(moment)
        moment = moment + time
    return [*entries, later(moment, earliest[-1])]


def _between_stops(
    instance: Instance, stops: Stops, on_machines: list[int], position: int, job: int, earliest: list[int]
) -> list[int]:
    """As `_forward`, by the clock. A job that has waited too long tries again, until it keeps every limit."""
    times, entries = instance.times[job].tolist(), list(earliest)
    machines = {index: machine for machine, index in enumerate(on_machines)}
    begun = sum(has_begun(instance.history, position, machine) for machine in range(instance.m))
    limits = list(enumerate(instance.max_wait or ()))[begun:]
    while True:
        moment = 0
        for index in range(len(entries)):
            moment = entries[index] = _later(moment, entries[index])
            if (machine := machines.get(index)) is not None:
                time = times[machine]
                if machine >= begun:
                    entries[index] = stops.stations[machine].entry(moment, time)
                elif time or not machine:  # it began in working time, whatever the rules are now
                    entries[index] = stops.closed.resumed(moment)
                moment = _finish(instance, stops, position, machine, entries[index], time)
        entries[-1] = stops.leaving.resumed(moment)
        if entries[-1] > stops.end:
            raise InputError(
                f"{order_labels(instance)[job]} fits nowhere in the shifts, and cannot keep its waiting limits."
            )

        forward = entries.copy()
        for machine, limit in reversed(limits):
            here, there = on_machines[machine : machine + 2]
            if entries[there] - limit > entries[here]:
                first_start = stops.stations[machine].first_start(entries[there] - limit, times[machine])
                entries[here] = _later(entries[here], first_start)
        if entries == forward:
            return entries


def _finish(instance: Instance, stops: Stops, position: int, machine: int, entry: int, time: int) -> int:
    if instance.history and position < len(instance.history[machine].finishes):
        return _later(entry, int(instance.history[machine].finishes[position]))
    return stops.stations[machine].work.finish(entry, time)


def _later(first: int, second: int) -> int:
    """Python's `max` takes twice as long."""
    return first if first > second else second


def _stages(instance: Instance) -> list[_Stage]:
    stages = []
    for machine, station in enumerate(instance.line.stations):
        stages.append(_Stage(machine, station.capacity, station.changeovers))
        if station.buffer:
            stages.append(_Stage(None, station.buffer))
    return stages


def _instance(shop: Shop) -> Instance:
    return shop if isinstance(shop, Instance) else Instance(shop)
