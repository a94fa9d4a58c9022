"""Random weeks with shifts, zones, dated hours, stops and up to three re-plans, held to a simulated plant."""

import random
from collections import Counter, defaultdict
from copy import deepcopy
from datetime import UTC, datetime, timedelta
from itertools import chain, permutations
from math import inf
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from blockshop import evaluate, load, save, solve
from blockshop.instances.serial import from_dict, to_dict
from blockshop.problem import reference
from blockshop.problem.feasibility import violations
from blockshop.problem.problem import Problem
from blockshop.reports.schedules.answer import Answer
from blockshop.reports.schedules.summary import as_dict
from tests.planning.plant import MINUTE, Hours, Piece, Place, Plant

STATIONS = ["Wash", "Paint", "Oven"]
COLOURS = ["White", "Red", "Blue", "Black"]
STARTS = [  # a few hours before the clocks change, if they do
    ("Europe/Berlin", datetime(2027, 3, 27, 21)),
    ("Europe/Berlin", datetime(2027, 10, 30, 22)),
    ("America/New_York", datetime(2027, 11, 6, 20)),
    ("UTC", datetime(2027, 3, 5, 9)),
]
SHIFTS = {
    "00:00-24:00": (range(7), [(0, 1440)]),
    "Mon-Sat 22:00-02:00,02:30-06:00": (range(6), [(1320, 1560), (1590, 1800)]),
    "Mon-Sat 06:00-10:00,10:30-14:00,18:00-01:30": (range(6), [(360, 600), (630, 840), (1080, 1530)]),
    "Tue-Sun 01:00-02:20,02:40-11:00": (range(1, 7), [(60, 140), (160, 660)]),
}

STOPS = ("down", "no_pause", "runs_on")
RULES = {"plain": (), "stops": STOPS, "limits": ("max_wait",), "stops and limits": (*STOPS, "max_wait")}


def cases(**counts):
    """Seeds for each set of rules. The plant rehearses waiting limits, which takes long."""
    return [
        pytest.param(seed, rules, id=f"{name}-{seed}", marks=[pytest.mark.slow] * ("max_wait" in rules))
        for (name, rules), count in zip(RULES.items(), counts.values(), strict=False)
        for seed in range(count)
    ]


class Week:
    """The same line and orders, for the product and for the plant."""

    def __init__(self, seed, folder, rules=()):
        self.rules = rules
        rng = self.rng = random.Random(seed)
        self.paths = (folder / f"plan{number}.json" for number in range(9))
        zone, self.start = STARTS[seed % len(STARTS)]
        self.zone = ZoneInfo(zone)
        self.orders = {name: self.new_order() for name in "ABCDE"}
        self.plant = Plant([], Hours(self.zone, range(7), [(0, 1440)]), self.in_utc(self.start))
        self.options = {"start_date": self.start, "timezone": zone, "family": "Colour", "objective": "makespan"}
        self.options |= {"buffer": {}, "capacity": {}, "changeover": {}, "current": {}} | self.new_hours()
        for machine, station in enumerate(STATIONS):
            place = Place(machine, 1 if station == "Paint" else rng.choice([1, 1, 2, 3]))
            self.options["capacity"][station] = place.room
            if place.room == 1 and rng.random() < 0.8:
                self.options["changeover"][station] = self.new_changeovers(place)
                self.options.setdefault("changeover_cost", {})[station] = 1
                if rng.random() < 0.5:
                    place.family = self.options["current"][station] = rng.choice(COLOURS)
            self.plant.places.append(place)
            if station != STATIONS[-1] and (room := rng.choice([0, 0, 1, 2, inf])):
                self.options["buffer"][station] = room
                self.plant.places.append(Place(None, room))
        self.options = {name: value for name, value in self.options.items() if value} | self.new_stops(0.4)

    def in_utc(self, wall):
        return wall.replace(tzinfo=self.zone).astimezone(UTC)

    def new_order(self):
        rng = self.rng
        order = {"Colour": rng.choice(COLOURS), "Qty": rng.randint(1, 3)}
        order |= {"Ready": self.start + rng.choice([0, 0, 7, 13]) * 60 * MINUTE}
        order |= {"Due": self.start + rng.randrange(1, 20) * 61 * MINUTE}
        return order | {f"{station} (min)": rng.randint(1, 70) for station in STATIONS}

    def new_changeovers(self, place):
        place.changeovers = {(a, b): self.rng.randint(1, 60) * (a != b) for a in COLOURS for b in COLOURS}
        return pd.DataFrame([[*pair, time] for pair, time in place.changeovers.items()], columns=["From", "To", "Time"])

    def new_hours(self):
        rng, hours = self.rng, self.plant.hours
        options = {}
        if rng.random() < 0.6:
            options["shifts"] = rng.choice(list(SHIFTS))
            hours.weekdays, hours.shifts = SHIFTS[options["shifts"]]
        if rng.random() < 0.3 and not any(is_open for *_, is_open in hours.dated):
            day = self.start.date() + timedelta(rng.randrange(2))
            hours.closed.add(day)
            options["closed"] = [day]
        for flag in ("extra", "closed"):
            if rng.random() < 0.4:
                begin = self.start + rng.randrange(120) * 10 * MINUTE
                end = begin + rng.randint(1, 30) * 10 * MINUTE
                hours.dated.append((begin, end, flag == "extra"))
                options.setdefault(flag, []).append(f"{begin}..{end}")
        return options

    def new_stops(self, chance):
        """Also those that lie in the past, where they must change nothing."""
        rng, options = self.rng, defaultdict(list)
        for place in (place for place in self.plant.places if place.machine is not None):
            station = STATIONS[place.machine]
            for rule in (rule for rule in self.rules if rng.random() < chance):
                if rule == "down":
                    begin = self.plant.clock + rng.randrange(-6, 60) * 10 * MINUTE
                    place.down.append((begin, begin + rng.randint(1, 30) * 10 * MINUTE))
                    options[rule].append(f"{station}={place.down[-1][0]}..{place.down[-1][1]}")
                elif rule != "max_wait":
                    setattr(place, rule, True)
                    options[rule].append(station)
                elif station != STATIONS[-1]:
                    place.max_wait = rng.choice([0, 5, 20, 45])
                    options[rule].append(f"{station}={place.max_wait}")
        return dict(options)

    def load(self, **options):
        return load(pd.DataFrame([{"Order": name} | order for name, order in self.orders.items()]), **options)

    def replan(self, schedule, now, **options):
        save(schedule, path := next(self.paths))
        return self.load(replan=path, now=now, **options)

    def any_schedule(self, instance):
        free = [job for job in range(instance.n) if job not in (instance.frozen or ())]
        return evaluate(instance, [*(instance.frozen or ()), *self.rng.sample(free, len(free))])

    def hand_over(self, schedule):
        """The plant goes on with what it has started, and takes the plan's sequence for the sheet's other pieces."""
        started = self.plant.started()
        names = [job.split()[0] for job in schedule.to_frame().job[:: len(STATIONS)]]
        assert names[: len(started)] == [piece.order for piece in started]
        wanted = Counter({name: order["Qty"] for name, order in self.orders.items()})
        assert Counter(names) == wanted | Counter(piece.order for piece in started)
        for piece in (piece for piece in started if piece.order in self.orders):
            piece.times = self.times_of(piece.order)
        self.plant.sequence = started + [
            Piece(name, self.orders[name]["Colour"], self.times_of(name), self.in_utc(self.orders[name]["Ready"]))
            for name in names[len(started) :]
        ]
        self.plant.keep_waiting_limits()

    def times_of(self, name):
        return [self.orders[name][f"{station} (min)"] for station in STATIONS]

    def let_time_pass(self, may_be_behind):
        """Returns the new now, and for how many working minutes before it the plant has stood still."""
        plant = self.plant
        minutes, behind = self.rng.choice([0, 30, 100, 200]), self.rng.choice([0, 0, 45]) * may_be_behind
        for count, is_working in ((self.rng.randint(0, minutes), True), (behind, False)):
            while count and not is_working and not plant.hours.is_open(plant.clock):
                plant.run(plant.clock + MINUTE)
            until = plant.clock
            while count:
                count -= plant.hours.is_open(until)
                until += MINUTE
            if is_working:
                plant.run(until)
            plant.clock = until
        if not behind:
            plant.run(plant.clock + self.rng.choice([0, 0, 90]) * MINUTE)
        return plant.clock, behind

    def change_something(self, step):
        """Returns the flags that say what the sheet does not."""
        rng = self.rng
        self.orders[f"Rush{step}"] = self.new_order()
        self.orders.pop(rng.choice("ABCDE"), None)
        self.orders[rng.choice(list(self.orders))][f"{rng.choice(STATIONS)} (min)"] = rng.randint(1, 70)
        self.orders[rng.choice(list(self.orders))]["Qty"] += 1
        wall = self.plant.clock.astimezone(self.zone)
        is_repeated_hour = wall.replace(fold=0).utcoffset() != wall.replace(fold=1).utcoffset()
        options = {} if is_repeated_hour else self.new_hours()
        for place in self.plant.places:
            if place.changeovers and rng.random() < 0.2:
                options.setdefault("changeover", {})[STATIONS[place.machine]] = self.new_changeovers(place)
            if place.machine is not None and place.room > 1 and rng.random() < 0.2:
                place.room += 1
                options.setdefault("capacity", {})[STATIONS[place.machine]] = place.room
        return options | self.new_stops(0.15)

    def is_caught_by_a_stop(self):
        """A line that is behind is then taken to have kept the piece out, which the plant cannot undo."""
        plant = self.plant
        return any(plant.would_pause(place, piece.left) for place in plant.places for piece in place.pieces)


def assert_runs_as_the_plant_would(schedule, plant, since):
    now, plant = plant.clock, deepcopy(plant)
    plant.run()
    frame = schedule.to_frame()
    simulated = [times for piece in plant.sequence for times in zip(piece.starts, piece.finishes, strict=True)]
    for (start, finish), planned in zip(simulated, frame.itertuples(), strict=True):
        assert start < since or planned.start.tz_convert(UTC) == start
        assert finish <= since or planned.finish.tz_convert(UTC) == finish
    for order in schedule.orders:
        last = schedule.sequence.index(order.jobs[-1])
        done = max(piece.finishes[-1] for piece in plant.sequence[: last + 1])
        gone = done if plant.hours.is_open(done - MINUTE) else plant.sequence[last].gone
        assert done <= now or (order.finish, order.lateness) == (gone, (gone - order.due) / MINUTE)
    figures = as_dict(Answer.of(schedule))
    assert figures["changeover_time"] == sum(plant.changeovers)
    assert figures.get("changeover_cost", 0) == len(plant.changeovers)


def assert_all_ways_to_time_it_agree(schedule):
    instance, sequence = schedule.instance, schedule.sequence
    assert not list(violations(instance, reference.timetable(instance, sequence), sequence))
    assert evaluate(from_dict(to_dict(instance)), sequence).to_frame().equals(schedule.to_frame())
    completions = reference.completions(instance, sequence)
    assert reference.completions_of_many(instance, np.array([sequence] * 12))[-1] == completions
    started = min(len(instance.frozen or ()), instance.n - 1)
    for count in {started, min(started + 2, instance.n - 1)}:
        if instance.line.stop_features:
            continue  # which only the kernels of lots can time
        problem = Problem.of(instance, "makespan", sequence[:count])
        visits = problem.tables().visits(np.argsort(np.argsort(sequence[count:])).tolist())
        assert [visit.moments[-1] for visit in visits] == completions[count:]


@pytest.mark.parametrize(("seed", "rules"), cases(plain=10, stops=10, limits=2, both=4))
def test_a_week_with_three_replans_runs_as_the_plant_would(seed, rules, tmp_path):
    week = Week(seed, tmp_path, rules)
    schedule = week.any_schedule(week.load(**week.options))
    exact_since = week.plant.clock - MINUTE
    for step in range(4):
        week.hand_over(schedule)
        assert_runs_as_the_plant_would(schedule, week.plant, exact_since)
        assert_all_ways_to_time_it_agree(schedule)
        if step == 3:
            break
        before = schedule.to_frame()
        now, behind = week.let_time_pass(may_be_behind=seed % 2)
        finished = sum(len(piece.finishes) == len(STATIONS) for piece in week.plant.sequence) * len(STATIONS)
        schedule = week.any_schedule(week.replan(schedule, now, behind=behind, **week.change_something(step)))
        exact_since = now if behind else exact_since
        if behind and week.is_caught_by_a_stop():
            assert_all_ways_to_time_it_agree(schedule)
            break

        after = schedule.to_frame()
        for column in ("start", "finish"):
            kept = before.index < finished if behind else before[column] < now
            assert after[column][: len(kept)][kept[: len(after)]].tolist() == before[column][kept].tolist()


@pytest.mark.parametrize(("seed", "rules"), cases(plain=5, stops=5, limits=3, both=5))
def test_without_a_change_the_earlier_sequence_keeps_every_time(seed, rules, tmp_path):
    week = Week(seed, tmp_path, rules)
    schedule = week.any_schedule(week.load(**week.options))
    first = schedule.to_frame()
    for _ in range(3):
        instance = week.replan(schedule, week.let_time_pass(may_be_behind=False)[0])
        schedule = evaluate(instance, instance.earlier_sequence)
        assert schedule.to_frame().equals(first)


@pytest.mark.parametrize(("seed", "rules"), cases(plain=6, stops=10, limits=6))
def test_more_open_hours_never_make_a_sequence_end_later(seed, rules, tmp_path):
    """Where a waiting limit meets a station that is down or runs on, they may."""
    week = Week(seed, tmp_path, rules)
    schedule = week.any_schedule(week.load(**week.options))
    begin = week.start + week.rng.randrange(-600, 1200) * MINUTE
    extra = [*week.options.get("extra", ()), f"{begin}..{begin + week.rng.randint(1, 600) * MINUTE}"]
    for more in ({"extra": extra}, {"closed": None}, {"closed": None, "shifts": "00:00-24:00"}):
        sooner = evaluate(week.load(**week.options | more), schedule.sequence)
        assert (sooner.to_frame().finish <= schedule.to_frame().finish).all()


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "rules"), cases(plain=6, stops=6, limits=2, both=4))
def test_a_replan_finds_the_best_and_moves_nothing_for_nothing(seed, rules, tmp_path):
    week = Week(seed, tmp_path, rules)
    objectives = ["makespan", "tardiness", "late=50,changeover_time=1,changeover_cost=20"]
    objective = objectives[seed % (3 if "changeover" in week.options else 2)]
    instance = week.load(**week.options | {"objective": objective})
    schedule = evaluate(instance, range(instance.n))
    for step in range(3):
        now, behind = week.let_time_pass(may_be_behind=step == 2)
        instance = week.replan(schedule, now, behind=behind, **(week.change_something(step) if step == 2 else {}))
        result = solve(instance, iterations=50, threads=1, seed=seed)
        assert result.cost == min(evaluate(instance, sequence).cost(objective) for sequence in in_lots(instance))
        is_better = result.cost < schedule.cost(objective)
        assert step == 2 or is_better or result.schedule.to_frame().equals(schedule.to_frame())
        schedule = result.schedule


def in_lots(instance):
    """Every sequence in which the order that is under way goes on, and the others stay together."""
    started = list(instance.frozen or ())
    orders = [name.split()[0] for name in instance.jobs]
    lots = defaultdict(list)
    for job in (job for job in range(instance.n) if job not in started):
        lots[orders[job]].append(job)
    under_way = lots.pop(orders[started[-1]], []) if started else []
    return ([*started, *under_way, *chain(*others)] for others in permutations(lots.values()))
