"""Random weeks on two or three lines, each held to a simulated plant of its own through up to three re-plans."""

from collections import Counter
from copy import deepcopy
from datetime import UTC
from types import SimpleNamespace

import pandas as pd
import pytest

from blockshop import evaluate, load, save, solve
from blockshop.instances.serial import from_dict, to_dict
from blockshop.reports.schedules.answer import Answer
from blockshop.solver.calm import earlier_solution
from tests.planning.plant import MINUTE
from tests.planning.test_weeks import STARTS, STATIONS, Week, cases

BY_STATION = (
    "buffer",
    "capacity",
    "changeover",
    "changeover_cost",
    "current",
    "down",
    "no_pause",
    "runs_on",
    "max_wait",
)


class WeekOfALine(Week):
    """Its times follow from the sheet's."""

    factor = 1

    def times_of(self, name):
        return [time * self.factor % 71 for time in super().times_of(name)]


class Plant:
    """The lines have the orders and the hours of the first."""

    def __init__(self, seed, folder, rules):
        seeds = [seed + 100 * len(STARTS) * index for index in range(2 + seed % 2)]
        self.lines = {f"L{number}": WeekOfALine(each, folder, rules) for number, each in enumerate(seeds, 1)}
        self.first = self.lines["L1"]
        self.rng, self.orders = self.first.rng, self.first.orders
        for factor, week in enumerate(self.lines.values(), 1):
            week.factor, week.orders, week.plant.hours = factor, self.orders, self.first.plant.hours
        self.barred = {(self.rng.choice(list(self.lines)), name) for name in self.rng.sample("ABCDE", 2)}
        self.options = self.with_lines({line: week.options for line, week in self.lines.items()})

    def with_lines(self, by_line):
        options = {key: value for key, value in by_line["L1"].items() if key not in BY_STATION}
        for line, own in by_line.items():
            for key in own.keys() & BY_STATION:
                if isinstance(own[key], dict):
                    options.setdefault(key, {})[line] = own[key]
                else:
                    options.setdefault(key, []).extend(f"{line}/{each}" for each in own[key])
        return options

    def load(self, **options):
        columns = [f"{station} (min)" for station in STATIONS]
        rows = [
            [line, name, *week.times_of(name)]
            for line, week in self.lines.items()
            for name in self.orders
            if (line, name) not in self.barred
        ]
        orders = pd.DataFrame([{"Order": name, "Product": name} | order for name, order in self.orders.items()])
        routing = pd.DataFrame(rows, columns=["Line", "Product", *columns])
        return load(orders.drop(columns=columns), routing=routing, **options)

    def replan(self, schedule, now, **options):
        save(schedule, path := next(self.first.paths))
        return self.load(replan=path, now=now, **options)

    def any_schedule(self, instance):
        sequences = [list(each.frozen or ()) for each in instance.by_line]
        orders = [name.split()[0] for name in instance.jobs]
        line_of = {orders[job]: line for line, jobs in enumerate(sequences) for job in jobs}
        free = [job for job in range(instance.n) if job not in (instance.frozen or ())]
        for job in self.rng.sample(free, len(free)):
            able = [index for index, line in enumerate(self.lines) if (line, orders[job]) not in self.barred]
            sequences[line_of.setdefault(orders[job], self.rng.choice(able))].append(job)
        return evaluate(instance, sequences)

    def hand_over(self, schedule):
        frame = schedule.to_frame()
        lines = Counter(name for name, _ in set(zip(frame.job.str.split().str[0], frame.line, strict=True)))
        assert lines.keys() >= self.orders.keys()
        assert set(lines.values()) == {1}
        for line, week in self.lines.items():
            own = frame[frame.line == line]
            week.orders = {name: self.orders[name] for name in self.orders.keys() & set(own.job.str.split().str[0])}
            week.hand_over(SimpleNamespace(to_frame=own.reset_index))
            week.orders = self.orders

    def let_time_pass(self, may_be_behind):
        """Returns the new now, and for how many working minutes before it each line has stood still."""
        clock, hours = self.first.plant.clock, self.first.plant.hours
        minutes = [clock + step * MINUTE for step in range(self.rng.choice([1, 40, 150, 400]))]
        behind = {}
        for line, week in self.lines.items():
            stop = self.rng.choice([minutes[-1], self.rng.choice(minutes)]) if may_be_behind else minutes[-1]
            week.plant.run(stop)
            week.plant.clock = minutes[-1]
            behind[line] = sum(hours.is_open(minute) for minute in minutes[:-1] if minute >= stop)
        return minutes[-1], behind

    def change_something(self, step):
        by_line = {line: week.new_stops(0.15) for line, week in self.lines.items() if week is not self.first}
        return self.with_lines({"L1": self.first.change_something(step)} | by_line)


def assert_runs_as_the_plants_would(schedule, weeks, since):
    frame = schedule.to_frame()
    changeovers = []
    for line, week in weeks.items():
        plant = deepcopy(week.plant)
        plant.run()
        changeovers += plant.changeovers
        simulated = [times for piece in plant.sequence for times in zip(piece.starts, piece.finishes, strict=True)]
        for (start, finish), planned in zip(simulated, frame[frame.line == line].itertuples(), strict=True):
            assert start < since[line] or planned.start.tz_convert(UTC) == start
            assert finish <= since[line] or planned.finish.tz_convert(UTC) == finish
    answer = Answer.of(schedule)
    assert (answer.changeover_time or 0, answer.changeover_cost or 0) == (sum(changeovers), len(changeovers))
    assert evaluate(from_dict(to_dict(schedule.instance)), schedule.sequences).to_frame().equals(frame)


@pytest.mark.parametrize(("seed", "rules"), cases(plain=4, stops=2, limits=1, both=2))
def test_a_week_with_three_replans_runs_as_the_plants_would(seed, rules, tmp_path):
    plant = Plant(seed, tmp_path, rules)
    schedule = plant.any_schedule(plant.load(**plant.options))
    exact_since = dict.fromkeys(plant.lines, plant.first.plant.clock - MINUTE)
    for step in range(4):
        plant.hand_over(schedule)
        assert_runs_as_the_plants_would(schedule, plant.lines, exact_since)
        now, behind = plant.let_time_pass(may_be_behind=seed % 3 and not rules)
        exact_since |= {line: now for line, minutes in behind.items() if minutes}
        schedule = plant.any_schedule(plant.replan(schedule, now, behind=behind, **plant.change_something(step)))


@pytest.mark.parametrize(("seed", "rules"), cases(plain=2, stops=2, limits=1, both=2))
def test_without_a_change_the_earlier_sequences_keep_every_time(seed, rules, tmp_path):
    plant = Plant(seed, tmp_path, rules)
    schedule = plant.any_schedule(plant.load(**plant.options, split_orders=True))
    first = schedule.to_frame()
    for _ in range(3):
        instance = plant.replan(schedule, plant.let_time_pass(may_be_behind=False)[0])
        schedule = evaluate(instance, earlier_solution(instance))
        assert schedule.to_frame().equals(first)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "rules"), cases(plain=3, stops=3))
def test_a_replan_is_followed_by_the_plants_and_moves_nothing_for_nothing(seed, rules, tmp_path):
    plant = Plant(seed, tmp_path, rules)
    since = dict.fromkeys(plant.lines, plant.first.plant.clock - MINUTE)
    result = solve(plant.load(**plant.options | {"objective": "tardiness"}), iterations=20, threads=1)
    for step in range(3):
        plant.hand_over(result.schedule)
        assert_runs_as_the_plants_would(result.schedule, plant.lines, since)
        now, _ = plant.let_time_pass(may_be_behind=False)
        instance = plant.replan(result.schedule, now, **(plant.change_something(step) if step == 1 else {}))
        before, result = result, solve(instance, iterations=20, threads=1, seed=step + 1)
        assert step == 1 or result.cost < before.cost or result.schedule.to_frame().equals(before.schedule.to_frame())
