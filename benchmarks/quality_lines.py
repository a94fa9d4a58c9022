"""The default solver on equal lines: one core, 10·n·m ms, one run an instance, checked by the reference."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from math import inf
from pathlib import Path
from statistics import fmean

import blockshop
from benchmarks.quality_problems import TIME_FACTOR, Runs, values_of
from blockshop import Instance
from blockshop.instances import benchmarks

SMALL_FILE = "dpfsp_small_makespan.csv"  # with the columns instance, factories, value, and times with | between jobs
SETS = {
    "lines": "Blocking lines, against the best of three methods. Target: never worse, and -1.5% in the mean",
    "lines-unlimited": "Lines with unlimited buffers, against the best known. Target: -0.1% in the mean",
    "lines-small": "Naderi and Ruiz's small instances, against their optima. Target: all found",
}


def instances_of(key: str, folder: Path | None) -> Iterator[tuple[Instance, int]]:
    """Each with the makespan to compare with."""
    if key == "lines":
        yield from ((blockshop.load(name), cost) for name, cost in values_of(key).items())
    elif key == "lines-unlimited":
        yield from ((each.instance(), each.published) for each in benchmarks.matching("ta??1-lines-unlimited"))
    elif folder and (folder / SMALL_FILE).exists():
        for row in csv.DictReader((folder / SMALL_FILE).read_text().splitlines()):
            times = [list(map(int, job.split())) for job in row["times"].split("|")]
            yield Instance(times, name=row["instance"], lines=int(row["factories"]), buffers=inf), int(row["value"])
    else:
        print(f"They are left out: give --classic a folder with {SMALL_FILE}.")


def compare(key: str, runs: Runs, folder: Path | None) -> None:
    print(f"\n{SETS[key]}\n", flush=True)
    by_size = defaultdict(list)
    for instance, theirs in instances_of(key, folder):
        ours = runs.cost(key, instance, "makespan", TIME_FACTOR * instance.n * instance.m / 1000)
        by_size[instance.n, instance.m].append(ours / theirs - 1)
    rows = {f"{n}×{m}": distances for (n, m), distances in sorted(by_size.items())}
    rows["All"] = [distance for distances in by_size.values() for distance in distances]
    print("| Size | Instances | Mean distance | Worst | Better / equal / worse |\n" + "| --- " * 5 + "|")
    for size, distances in rows.items():
        if distances:
            better, worse = sum(each < 0 for each in distances), sum(each > 0 for each in distances)
            counts = f"{better} / {len(distances) - better - worse} / {worse}"
            print(f"| {size} | {len(distances)} | {fmean(distances):+.3%} | {max(distances):+.2%} | {counts} |")
