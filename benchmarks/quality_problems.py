"""The default solver on flow time, tardiness and real lines: one core, one run an instance, checked by the reference.

The costs to compare with are in `quality_values.csv`, and docs/benchmarks.md gives their sources. Each run is appended
to a file in --folder, from which the same command resumes.
"""

import csv
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import numpy as np

import blockshop
from benchmarks.quality_instances import classic, coating_week, week, week_in_lots, with_due_dates
from blockshop import Instance
from blockshop.problem.planners_rule import grouped_rule

TIME_FACTOR = 10  # n·m ms
PLANNER_SECONDS = 5
PLANNER_RUNS = 5
LOTS_SECONDS = 10
GENERATED_WEEKS = range(11, 16)  # seeds that no tuning has seen
RUNS_FILE = "quality-problems.jsonl"

# The title and the objective of each set that has costs to compare with.
SETS = {
    "flowtime": ("Flow time, blocking", "flowtime"),
    "tardiness": ("Tardiness, blocking", "tardiness"),
    "classic-flowtime": ("Flow time, unlimited buffers", "flowtime"),
    "classic-makespan": ("Makespan, unlimited buffers", "makespan"),
    "classic-setups": ("Makespan with setups, unlimited buffers", "makespan"),
    "classic-tardiness": ("Tardiness, unlimited buffers", "tardiness"),
}
WEEKS = {f"week-{objective}": objective for objective in ("tardiness", "flowtime", "makespan")}
LOTS = "lots"

# What a scalar annealer of whole orders reached on the three coating weeks. The target adds 5% of the rule's cost.
PROTOTYPE = {"week1": 2502, "week2": 1038, "week3": 12443}


@dataclass
class Runs:
    file: Path

    def cost(self, key: str, instance: Instance, objective: str, seconds: float, seed: int = 0) -> float:
        return self.run(key, instance, objective, seconds, seed)["cost"]

    def run(self, key: str, instance: Instance, objective: str, seconds: float, seed: int = 0) -> dict:
        """It is made unless the file has it."""
        identity = {"set": key, "instance": instance.name, "seconds": seconds, "seed": seed}
        for run in self.read():
            if identity.items() <= run.items():
                return run
        result = blockshop.solve(instance, objective=objective, time=seconds, seed=seed, threads=1, backend="cpu")
        found = {"cost": result.cost, "lower_bound": result.lower_bound, "sequence": result.schedule.solution.as_given}
        with self.file.open("a") as file:
            print(json.dumps(identity | found), file=file)
        return found

    def read(self) -> list[dict]:
        return [json.loads(line) for line in self.file.read_text().splitlines()] if self.file.exists() else []


def values_of(key: str) -> dict[str, int]:
    """The costs to compare with, by instance."""
    with Path(__file__).with_name("quality_values.csv").open() as file:
        return {row["instance"]: int(row["cost"]) for row in csv.DictReader(file) if row["set"] == key}


def instances_of(key: str, classic_folder: Path | None) -> Iterator[tuple[Instance, int]]:
    for name, cost in values_of(key).items():
        if instance := classic(name, classic_folder) if key.startswith("classic") else with_due_dates(name):
            yield instance, cost
        else:
            print(f"{name} is left out: give --classic a folder with {name}.txt.")


def compare(key: str, runs: Runs, classic_folder: Path | None) -> None:
    title, objective = SETS[key]
    print(f"\n{title}\n\n| Instance | Size | Ours | Theirs | Distance |\n" + "| --- " * 5 + "|", flush=True)
    distances = []
    for instance, theirs in instances_of(key, classic_folder):
        ours = runs.cost(key, instance, objective, TIME_FACTOR * instance.n * instance.m / 1000)
        distance = ours / theirs - 1
        print(f"| {instance.name} | {instance.n}×{instance.m} | {ours} | {theirs} | {distance:+.2%} |", flush=True)
        if key.startswith("classic") or instance.n >= 50:
            distances.append(distance)
    if distances:
        print(f"\nOf the last {len(distances)}: mean {fmean(distances):+.2%}, worst {max(distances):+.2%}.")


def plan_a_week(key: str, runs: Runs, long_seconds: float) -> None:
    instance, objective = week(), WEEKS[key]
    others = [job for job in np.argsort(instance.due, kind="stable") if job not in instance.frozen]
    sorted_cost = blockshop.evaluate(instance, [*instance.frozen, *others]).cost(objective)
    short = [runs.cost(key, instance, objective, PLANNER_SECONDS, seed) for seed in range(PLANNER_RUNS)]
    long = runs.cost(key, instance, objective, long_seconds)
    print(f"\nA week, {objective}: the due-date sort {sorted_cost}; in {PLANNER_SECONDS} s {short};", end=" ")
    print(f"in {long_seconds:g} s {long}. Mean distance {fmean(short) / long - 1:+.2%}.", flush=True)


def plan_in_lots(runs: Runs) -> None:
    """Each cell has the weighted minutes late, the late orders and the changeovers."""

    def cell(schedule: blockshop.Schedule) -> str:
        changeovers = np.count_nonzero(np.diff(schedule.instance.families[schedule.sequence]))
        return f"{schedule.tardiness:,}; {schedule.late}; {changeovers}"

    print(
        f"\nWeeks in lots, {LOTS_SECONDS} s\n\n| Week | Orders | Ours | The planner's rule | Target |\n"
        + "| --- " * 5
        + "|"
    )
    for instance in [*map(coating_week, PROTOTYPE), *map(week_in_lots, GENERATED_WEEKS)]:
        ours = blockshop.evaluate(instance, runs.run(LOTS, instance, "tardiness", LOTS_SECONDS)["sequence"])
        rule = blockshop.evaluate(instance, grouped_rule(instance))
        target = f"{PROTOTYPE[instance.name] + rule.tardiness // 20:,}" if instance.name in PROTOTYPE else "–"
        print(f"| {instance.name} | {len(ours.orders)} | {cell(ours)} | {cell(rule)} | {target} |", flush=True)


def measure(key: str, runs: Runs, classic_folder: Path | None, long_seconds: float) -> None:
    if key in SETS:
        compare(key, runs, classic_folder)
    elif key == LOTS:
        plan_in_lots(runs)
    else:
        plan_a_week(key, runs, long_seconds)
