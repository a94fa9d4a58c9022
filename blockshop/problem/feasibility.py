"""The rules of a line, as a check that knows nothing of how a schedule was computed."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.history import changeovers_to_come, has_begun
from blockshop.instances.instance import Instance
from blockshop.instances.orders import first_rows
from blockshop.instances.solution import Solution
from blockshop.instances.stops import Stops, stops_of
from blockshop.problem.reference import Shop, Timetable


def violations(shop: Shop, timetable: Timetable, sequence: Sequence[int] | Solution | None = None) -> Iterator[str]:
    """One sentence for each broken rule, with jobs and machines counted from 0. A feasible schedule has none.

    Without a sequence, the jobs are taken in the order of their moments. If any order suits a line without setups, that
    one does. Several lines need a solution.
    """
    instance = shop if isinstance(shop, Instance) else Instance(shop)
    if isinstance(sequence, Solution):
        sequences = sequence.sequences
    elif sequence is None:
        sequences = (np.lexsort(np.hstack([timetable.start, timetable.departure]).T).tolist(),)
    else:
        sequences = (list(sequence),)
    yield from _of_the_assignment(instance, sequences)
    for line, jobs in zip(instance.by_line, sequences, strict=True):
        if jobs:
            yield from _of_single_jobs(line, timetable, set(jobs))
            yield from _between_jobs(line, timetable, np.array(jobs))
            if stops := stops_of(line):
                yield from _of_the_stops(line, stops, timetable, jobs)


def _of_the_assignment(instance: Instance, sequences: Sequence[list[int]]) -> Iterator[str]:
    lines = {job: line for line, jobs in enumerate(sequences) for job in jobs}
    for job, first in enumerate(first_rows(instance)):
        if job not in lines:
            yield f"Job {job} is on no line."
        elif instance.allowed is not None and not instance.allowed[lines[job], job]:
            yield f"Job {job} is on line {lines[job]}, which cannot make it."
        elif lines[job] != lines.get(first):
            yield f"Job {job} is not on the line of job {first}, which is of the same order."


def _of_single_jobs(instance: Instance, timetable: Timetable, jobs: set[int]) -> Iterator[str]:
    start, finish, departure = timetable
    has_no_buffer = np.array([station.buffer for station in instance.line.stations[:-1]]) == 0
    broken = {
        "starts before time 0": start < 0,
        "starts before its release": start < (-np.inf if instance.releases is None else instance.releases[:, None]),
        "starts too soon": start < (-np.inf if instance.not_before is None else instance.not_before[:, None]),
        "is not processed for its time": (finish - start != instance.times) & (not instance.line.stop_features),
        "leaves before it is done": departure < finish,
        "does not go straight to the next machine": (departure[:, :-1] != start[:, 1:]) & has_no_buffer,
        "is still there when it starts on the next machine": (departure[:, :-1] > start[:, 1:]) & ~has_no_buffer,
    }
    for rule, places in broken.items():
        for job, machine in np.argwhere(places):
            if job in jobs:
                yield f"Job {job} on machine {machine} {rule}."


def _between_jobs(instance: Instance, timetable: Timetable, order: NDArray[np.int64]) -> Iterator[str]:
    start = timetable.start[order]
    departure = timetable.departure[order]
    families = np.zeros_like(order) if instance.families is None else instance.families[order]
    changeovers = changeovers_to_come(instance.line, instance.history, families)
    for machine, station in enumerate(instance.line.stations):
        enters, leaves = start[:, machine], departure[:, machine]
        for job, other in _too_soon(order, enters, leaves, station.capacity):
            yield f"Job {job} enters machine {machine} before job {other} has left it."
        if station.capacity > 1:
            for job, other in [*_too_soon(order, enters, enters, 1), *_too_soon(order, leaves, leaves, 1)]:
                yield f"Job {job} overtakes job {other} on machine {machine}."

        if changeovers[1:, machine].any():
            for job, other in _too_soon(order, enters - changeovers[:, machine], leaves, 1):
                yield f"Job {job} enters machine {machine} before the changeover after job {other} has ended."

        if instance.history:
            past = instance.history[machine]
            for job in order[: len(past.starts)][enters[: len(past.starts)] != past.starts]:
                yield f"Job {job} does not enter machine {machine} when it did."
            for job in order[past.position :][(enters - changeovers[:, machine])[past.position :] < int(past.ready)]:
                yield f"Job {job} or its changeover begins on machine {machine} before that is ready."

        if station.max_wait is not None:
            waits = start[:, machine + 1] - timetable.finish[order, machine]
            for position in np.flatnonzero(waits > station.max_wait).tolist():
                if not has_begun(instance.history, position, machine):
                    yield f"Job {order[position]} waits too long after machine {machine}."

        if 0 < station.buffer < instance.n:
            for job, other in _too_soon(order, leaves, start[:, machine + 1], int(station.buffer)):
                yield f"Job {job} enters the buffer after machine {machine} before job {other} has left it."


def _of_the_stops(instance: Instance, stops: Stops, timetable: Timetable, order: list[int]) -> Iterator[str]:
    """The rules that follow the clock. What has begun before a re-plan is as it is."""
    start, _, departure = (table[order].tolist() for table in timetable)
    families = np.zeros(len(order), np.int64) if instance.families is None else instance.families[order]
    changeovers = changeovers_to_come(instance.line, instance.history, families).tolist()

    def entry(position: int, machine: int) -> int:
        """What takes no time may pass as the line closes."""
        may_pass = machine > 0 and instance.times[order[position], machine] == 0
        return (stops.closed.finish_at if may_pass else stops.closed.start_at)(start[position][machine])

    for (position, machine), time in np.ndenumerate(instance.times[order]):
        if has_begun(instance.history, position, machine):
            continue
        idle, work, passing, no_pause, limit = stops.stations[machine]
        enters, opens = entry(position, machine), stops.closed.start_at(start[position][machine])
        done = work.finish(enters, time) if time else opens
        is_free = stops.closed.start_at(departure[position - 1][machine]) if position else 0
        broken = {
            "enters while it is down": idle.resumed(opens) > opens and (time or passing.resumed(enters) > enters),
            "is not processed for its time": stops.closed.worked(done) != timetable.finish[order[position], machine],
            "pauses": time and no_pause and done - enters > time,
            "enters before a changeover that paused has ended": (
                0 < changeovers[position][machine] > idle.worked(opens) - idle.worked(is_free)
            ),
            "waits too long by the clock": limit is not None and entry(position, machine + 1) - done > limit,
        }
        yield from (f"Job {order[position]} on machine {machine} {rule}." for rule in broken if broken[rule])


def _too_soon(
    order: NDArray[np.int64], moments: NDArray[np.int64], earliest: NDArray[np.int64], distance: int
) -> list[tuple[int, int]]:
    """The jobs whose moment is before that of the job so far ahead, each with that job."""
    if distance >= len(order):
        return []
    positions = np.flatnonzero(moments[distance:] < earliest[:-distance])
    return [(order[position + distance], order[position]) for position in positions]
