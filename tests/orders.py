"""Random orders on random lines, and their costs by simulation and by counting the hours on a clock."""

from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import islice, permutations

import numpy as np

from blockshop.instances.calendar import Calendar, shifts_of
from blockshop.instances.instance import changed, instance_of, line_of
from blockshop.instances.job import Job
from blockshop.instances.several_lines import joined
from tests.simulation import random_features, random_line, simulated_completions

START = datetime(2027, 3, 5, 6)  # a Friday
SHIFTS = "Mon-Fri 06:00-12:00,12:30-20:30"  # the times are hours, so the break is half a tick
TERMS = ("makespan", "flowtime", "tardiness", "late", "changeover_time", "changeover_cost")


def random_orders(random, count, most_pieces=3, has_calendar=None, split=False):
    m = int(random.integers(1, 4))
    model = random_line(random, count, m, {"setups", *random_features(random)}, longest=4)
    has_calendar = random.random() < 0.6 if has_calendar is None else has_calendar
    jobs = [
        Job(
            f"O{row}",
            model.times[row].tolist(),
            quantity=int(random.integers(1, most_pieces + 1)),
            due=_random_due(random, has_calendar, count * most_pieces),
            weight=int(random.integers(0, 4)),
            release=None if model.releases is None else int(model.releases[row]),
            family=int(model.families[row]),
            setup=random.integers(0, 3, m).tolist() if random.random() < 0.2 else None,
        )
        for row in range(count)
    ]
    line = replace(
        line_of(model),
        calendar=Calendar(START, shifts_of(SHIFTS)) if has_calendar else None,
        changeover_costs=random.integers(0, 20, (model.line.family_count,) * 2),
        cost_unit=Fraction(1, 2),
    )
    return changed(instance_of(jobs, line, time_unit="hours"), split_orders=split)


def orders_on_lines(random, count, most_pieces=3, split=False):
    """Two lines, of which the second is another one with slower stations, and cannot make the first order."""
    first = random_orders(random, count, most_pieces, split=split)
    stations = random_line(random, 1, first.m, ["buffers"]).line.stations
    line = replace(first.line, stations=stations, changeover_costs=None)
    second = changed(first, times=first.times + random.integers(0, 3, first.m), line=line)
    return joined([first, second], ["A", "B"], [[True] * first.n, np.arange(first.n) > 0])


def _random_due(random, has_calendar, pieces):
    if has_calendar:  # on a whole hour of working time
        hours = int(random.choice([0, 2, 5, 6, 17, 22])) + 24 * int(random.integers(-1, 2 + pieces // 2))
        return START + timedelta(hours=hours)
    return int(random.integers(-2, 3 * pieces))


def random_objective(random):
    chosen = random.choice(TERMS, random.integers(1, 4), replace=False)
    return {str(term): float(random.choice([1, 1, 0.5, 7])) for term in chosen}


def _ends_of_working_hours():
    for day in range(10_000):
        midnight = START.replace(hour=0) + timedelta(day)
        if midnight.weekday() < 5:
            yield from (midnight + timedelta(hours=hour) for hour in [*range(7, 13), *np.arange(13.5, 21)])


def plain_cost(instance, sequence, weights):
    assert instance.unit == 1
    ends = simulated_completions(instance, list(sequence))
    names = instance.orders or instance.jobs
    done = {names.index(names[job]): end for job, end in zip(sequence, ends, strict=True)}
    clock = [START, *islice(_ends_of_working_hours(), max(ends))]

    def lateness(order):
        if instance.line.calendar is None:
            return max(0, done[order] - instance.due[order])
        return max(0, (clock[done[order]] - instance.due_dates[order]) / timedelta(hours=1))

    before, after = instance.families[list(sequence[:-1])], instance.families[list(sequence[1:])]
    releases = np.zeros(instance.n) if instance.releases is None else instance.releases
    values = {
        "makespan": max(ends),
        "flowtime": sum(instance.weights[order] * (end - releases[order]) for order, end in done.items()),
        "tardiness": sum(instance.weights[order] * lateness(order) for order in done),
        "late": sum(instance.weights[order] for order in done if lateness(order)),
        "changeover_time": instance.setups[:, before, after].sum(),
        "changeover_cost": instance.line.changeover_costs[before, after].sum() / 2,
    }
    return sum(weight * values[term] for term, weight in weights.items())


def all_sequences(instance, frozen=()):
    """An order that is partly frozen goes on first, if it is the last of them."""
    names = instance.orders or instance.jobs
    lots = {}
    for job in range(instance.n):
        if job not in frozen:
            lots.setdefault(job if instance.split_orders else names[job], []).append(job)
    begun = [*frozen, *lots.pop(names[frozen[-1]], [])] if frozen else []
    return [[*begun, *(job for lot in order for job in lot)] for order in permutations(lots.values())]
