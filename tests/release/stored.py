"""How the fixtures of release 0.2.0 were made and are read. It runs unchanged on that release and on this one."""

import runpy

import blockshop

LINE = {"line": "plant/line.toml", "start_date": "2027-03-01 06:00"}
SEARCH = ["--algorithm", "ig", "--iterations", 20]
ON_THE_LINE = ["--line", "plant/line.toml", *SEARCH]
PLANS = {  # the arguments of `solve` that write each file
    "plan-1.json": ["orders.csv", *SEARCH, "--trace", "--start-date", "2027-03-01 06:00"],
    "plan-2.json": ["plant/week.csv", *ON_THE_LINE, "--start-date", "2027-03-01 06:00"],
    "replanned-2.json": ["plant/later.csv", *ON_THE_LINE, "--replan", "plan-2.json", "--now", "2027-03-01 08:00"],
}
REPLANS = {  # the arguments of `evaluate` that plan on from each
    "plan-1.json": ["orders.csv", "--now", "2027-03-01 06:40"],
    "plan-2.json": ["plant/later.csv", "--line", "plant/line.toml", "--now", "2027-03-01 08:00"],
    "replanned-2.json": ["plant/later.csv", "--line", "plant/line.toml", "--now", "2027-03-01 10:45"],
}
INSTANCES = ("instance-1.json", "instance-2.json", "instance-3.json")


def instances():
    """One for each version of an instance as JSON."""
    times = [[5, 9.5, 3], [8, 2, 7], [1, 6, 6], [4, 4, 9]]
    setups = [[[0, 2], [3, 0]], [[0, 0], [0, 0]], [[0, 1.5], [1, 0]]]
    jobs = {"due": [20, 25.5, float("inf"), 30], "weights": [1, 2.5, 1, 3], "releases": [0, 4, 0, 11]}
    line = {"setups": setups, "families": [0, 1, 0, 1], "buffers": [float("inf"), 1], "capacities": [1, 2, 1]}
    return [
        blockshop.load("orders.csv"),
        blockshop.Instance(times, name="line", **jobs, **line),
        blockshop.load("plant/later.csv", line="plant/line.toml", replan="plan-2.json", now="2027-03-01 08:00"),
    ]


def scheduled(instance):
    """All that shows of an instance, with its jobs in the order given behind those that are frozen."""
    frozen = [] if instance.frozen is None else [int(job) for job in instance.frozen]
    schedule = blockshop.evaluate(instance, frozen + [job for job in range(instance.n) if job not in frozen])
    objectives = ["makespan", "flowtime"] + ([] if instance.due is None else ["tardiness"])
    return {
        "name": instance.name,
        "time unit": instance.time_unit,
        "costs": {objective: schedule.cost(objective) for objective in objectives},
        "operations": schedule.to_frame().drop(columns="job").to_dict("list"),
        "jobs": instance.jobs,
    }


def sweep_study(store, **options):
    return blockshop.sweep(store, study="objectives.toml", workers=1, **options)


def sweep_notebook(store, **options):
    """Functions that have no module."""
    functions = runpy.run_path("lab/cell.py", run_name="__main__")["ALGORITHMS"]
    return blockshop.sweep(store, instances="VFR10_5_1", algorithms=functions, iterations=20, workers=1, **options)


def sweep_dated(store, **options):
    """A sheet whose columns Due and Release no flag or objective asks for."""
    return blockshop.sweep(store, instances="dated.csv", algorithms="ig", iterations=20, workers=1, **options)
