"""Random lines with stops."""

from dataclasses import replace
from datetime import timedelta

from blockshop.instances.calendar import Calendar, shifts_of
from blockshop.instances.hours import merged
from blockshop.instances.instance import changed, instance_of, jobs_of, line_of
from blockshop.instances.several_lines import joined
from tests.orders import SHIFTS, START, random_orders


def with_stops(random, instance):
    """The same orders under short shifts, on stations with any rules. A shift is long enough for each operation."""
    stations = []
    for station in line_of(instance).stations:
        begins = sorted(START + timedelta(hours=int(hour)) for hour in random.integers(-5, 150, random.integers(3)))
        down = merged((begin, begin + timedelta(hours=int(random.integers(1, 30)))) for begin in begins)
        no_pause, runs_on, has_limit = (random.random(3) < 0.35).tolist()
        limit = int(random.choice([0, 0, 1, 3, 20])) if has_limit else None
        stations.append(replace(station, down=tuple(down), no_pause=no_pause, runs_on=runs_on, max_wait=limit))
    stations[-1] = replace(stations[-1], max_wait=None)
    stations[0] = replace(stations[0], down=stations[0].down or ((START, START + timedelta(hours=2)),))
    shifts = random.choice([SHIFTS, "Mon-Sat 06:00-09:00,10:00-05:00", "00:00-24:00"])
    if shifts == SHIFTS and any(station.max_wait is not None for station in stations):
        shifts = "Mon-Fri 06:00-08:30,09:00-05:00"
    line = replace(line_of(instance), stations=tuple(stations), calendar=Calendar(START, shifts_of(shifts)))
    return changed(instance_of(jobs_of(instance), line, time_unit="hours"), split_orders=instance.split_orders)


def lines_with_stops(random, count):
    """The second of two lines has no stops, but under a calendar that never closes it may have waiting limits."""
    first = with_stops(random, random_orders(random, count))
    line = first.line.without_stops()
    if line.calendar.is_always_open and first.m > 1:
        line = line.with_station(0, max_wait=0)
    lines = [first, changed(first, line=line, times=first.times + 1)]
    return joined(lines[:: random.choice([1, -1])], ["A", "B"])
