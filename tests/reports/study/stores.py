"""Stores that no sweep has made, so that a test can work out what the report must say."""

import json
from pathlib import Path

import blockshop
from blockshop.instances import benchmarks
from blockshop.orchestration.planning import make_plan
from blockshop.orchestration.store.store import writing


def true_store(path, instances, sequences, objective="makespan"):
    """One run on each benchmark for each name among `sequences`, with that sequence and its true cost."""
    algorithms = [{"algorithm": "ig", "name": name} for name in sequences]
    plan = make_plan({"instances": instances, "algorithms": algorithms, "objective": objective, "time": 10}, Path())
    with writing(path) as store:
        store.admit_plan(plan)
        for series, sequence in zip(plan, sequences.values(), strict=True):
            for instance in series.instances:
                schedule = blockshop.evaluate(instance.restored(), sequence)
                row = {"instance": instance.name, "algorithm": series.variant.name, "version": "", "replication": 1}
                row |= {"objective": objective, "cost": schedule.cost(objective), "makespan": schedule.makespan}
                store.add("runs", row | {"sequence": json.dumps(schedule.sequence), "lower_bound": 1, "seconds": 10})
        store.commit()
    return path


def store_with(path, algorithms, deviations, instances="VFR10_5_*"):
    """One run of each variant on each benchmark, `deviations[variant][instance]` per cent above the published value."""
    plan = make_plan({"instances": instances, "algorithms": algorithms, "time": 10}, Path())
    with writing(path) as store:
        store.admit_plan(plan)
        for series, of_variant in zip(plan, deviations, strict=True):
            for instance, deviation in zip(series.instances, of_variant, strict=True):
                cost = (benchmarks.named(instance.name).published or 9000) * (1 + deviation / 100)
                row = {"instance": instance.name, "algorithm": series.variant.name, "version": "", "replication": 1}
                row |= {"objective": "makespan", "cost": cost, "makespan": cost, "lower_bound": 400}
                row |= {"seconds": 10, "cpu_seconds": 10, "iterations": 1_234_567, "backend": "cpu", "threads": 1}
                row["sequence"] = json.dumps(list(range(instance.n)))
                row["improvements"] = json.dumps([[0, 0, 2 * cost], [5, 9, cost]])
                if series.variant.algorithm == "igq2":
                    counts = {"move_counts": {"swap": 1, "block": 1}, "destroy_counts": {"10": 1, "2": 3}}
                    counts["visit_counts"] = [[1, 2], [3, 4]]
                    row["learning"] = json.dumps([counts])
                store.add("runs", row)
        store.commit()
    return path
