"""Plans for the tests of the answer, the workbook and the chart."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np

from blockshop import Instance, evaluate
from blockshop.instances.calendar import Calendar, shifts_of
from blockshop.instances.instance import changed
from tests.simulation import random_features, random_line

MONDAY = datetime(2027, 3, 1, 6)


def with_calendar(instance, calendar):
    return changed(instance, line=replace(instance.line, calendar=calendar))


def two_days(sequence=(0, 1, 2, 3)):
    """Small enough to work out by hand. The line is open from 06:00 to 10:00, and in the file's order it runs so:

    job    colour  Saw    changeover  Paint   due
    A #1   Red     0-1                1-3     2
    A #2   Red     1-2                3-5     2
    B      Blue    3-4    5-6         6-7     20
    C      Red     6-8    7-8         8-9     1
    """
    instance = Instance(
        [[1, 2], [1, 2], [1, 1], [2, 1]],
        name="two days",
        jobs=["A #1", "A #2", "B", "C"],
        machines=["Saw", "Paint"],
        time_unit="hours",
        due=[2, 2, 20, 1],
        families=[0, 0, 1, 0],
        setups=[[[0, 0], [0, 0]], [[0, 1], [1, 0]]],
    )
    line = replace(
        instance.line,
        calendar=Calendar(MONDAY, shifts_of("Mon-Fri 06:00-10:00")),
        family_column="Colour",
        families=("Red", "Blue"),
    )
    details = {
        "carried": {"Customer": ("Ash", "Ash", "Birch", "Cedar")},
        "orders": ("A", "A", "B", "C"),
    }
    return evaluate(changed(instance, line=line, by_piece=False, **details), sequence)


def in_lots(names=("WO-1", "WO-10", "WO-2115"), pieces=40):
    """Each order takes 200 minutes at the saw, in pieces of 5, and is then painted."""
    orders = tuple(name for name in names for _ in range(pieces))
    jobs = [f"{name} #{piece}" for name in names for piece in range(1, pieces + 1)]
    instance = Instance([[5, 4]] * len(jobs), jobs=jobs, machines=["Saw", "Paint"], time_unit="minutes")
    calendar = Calendar(MONDAY, shifts_of("Mon-Fri 06:00-14:00"))
    return evaluate(changed(with_calendar(instance, calendar), orders=orders), range(len(jobs)))


def paint_week(shifts="Mon-Fri 06:00-12:00,12:30-22:00", orders=80):
    """A line with every feature. The first order has two pieces, which run on Monday and on Wednesday."""
    random = np.random.default_rng(1)
    rows = [0, *range(1, 45), 0, *range(45, orders)]
    times = random.integers([20, 15, 25, 70, 10], [50, 40, 60, 130, 35], (orders, 5))[rows]
    names = [f"WO-2027-{413 + row:04}" for row in rows]
    families = (np.arange(orders) // 3 % 5)[rows]
    setups = np.zeros((5, 5, 5), int)
    setups[2] = 25 * (1 - np.eye(5))
    instance = Instance(
        times,
        name="week 9",
        jobs=[
            f"{name} #{1 + bool(job)}" if row == 0 else name
            for job, (name, row) in enumerate(zip(names, rows, strict=True))
        ],
        machines=["Blast", "Prime", "Paint", "Oven", "Pack"],
        time_unit="minutes",
        due=(930 * np.ceil((np.arange(orders) + random.integers(1, 16, orders)) / 19)).astype(int)[rows],
        families=families,
        setups=setups,
        buffers=[0, 2, 0, 0],
        capacities=[1, 1, 1, 3, 1],
    )
    line = replace(
        instance.line,
        calendar=Calendar(MONDAY, shifts_of(shifts)),
        family_column="Colour",
        families=("White", "Blue", "Green", "Yellow", "RAL 7016"),
    )
    details = {
        "carried": {"Customer": tuple(("Ash", "Birch", "Cedar")[row % 3] for row in rows)},
        "orders": tuple(names),
    }
    return evaluate(changed(instance, line=line, by_piece=False, **details), range(len(rows)))


def random_plans(count):
    """Of lines with all kinds of features and shifts, in hours."""
    random = np.random.default_rng(7)
    shifts = ["Mon-Fri 06:00-10:00,11:00-15:00", "Mon-Fri 22:00-06:00", "Mon-Sat 06:00-06:00", "Mon-Sun 00:00-24:00"]
    for index in range(count):
        instance = random_line(random, int(random.integers(2, 9)), int(random.integers(1, 4)), random_features(random))
        instance.time_unit = "hours"
        start = MONDAY + timedelta(hours=int(random.integers(168)))
        calendar = Calendar(start, shifts_of(shifts[index % len(shifts)]), frozenset({date(2027, 3, 9)}))
        yield evaluate(with_calendar(instance, calendar), random.permutation(instance.n))
