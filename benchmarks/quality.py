"""The default solver against the published makespans: one core, one run an instance, checked by the reference.

By default it takes the first instance of each size, and gives those of 300 jobs and more a tenth of their budget.
It resumes from its stores. The sets of the other objectives and lines are in the files beside this.
"""

from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import pandas as pd

import blockshop
from benchmarks import quality_lines, quality_no_wait, quality_problems
from blockshop.instances import benchmarks
from blockshop.support import clock


@dataclass(frozen=True)
class Row:
    title: str
    is_vrf: bool
    jobs: range
    time_factor: float  # the most that the target allows, in n·m ms
    target: float  # percent

    def names(self, count: int) -> list[str]:
        """The first `count` instances of each size."""
        members = [one for one in benchmarks.catalogue().values() if one.is_vrf == self.is_vrf and one.n in self.jobs]
        return [one.name for _, size in groupby(members, lambda one: (one.n, one.m)) for one in list(size)[:count]]


ROWS = {
    "vrf-10": Row("VRF, 10 to 30 jobs", True, range(10, 31), 2.5, 0.05),
    "vrf-40": Row("VRF, 40 to 60 jobs", True, range(40, 61), 2.5, -0.1),
    "vrf-100": Row("VRF, 100 and 200 jobs", True, range(100, 201), 2.5, -0.8),
    "vrf-300": Row("VRF, 300 to 800 jobs", True, range(300, 801), 2.5, -2.2),
    "ta-50": Row("Taillard, 50 and 100 jobs", False, range(50, 101), 25, -0.15),
    "ta-200": Row("Taillard, 200 and 500 jobs", False, range(200, 501), 2.5, -0.8),
}


def summary(row: Row, runs: pd.DataFrame, factor: float) -> str:
    published = runs.instance.map(lambda name: benchmarks.named(name).published).astype(float)
    change = (100 * (runs.makespan / published - 1)).dropna()
    counts = f"{(change < 0).sum()} / {(change == 0).sum()} / {(change > 0).sum()}"
    figures = f"{change.mean():+.2f}% | {row.target:+}% | {change.max():+.2f}%"
    return f"| {row.title} | {len(change)} | {factor:g} | {figures} | {counts} |"


def measure(keys: list[str], arguments: Namespace) -> None:
    print("| Set | Instances | n·m ms | Mean distance | Target | Worst | Better / equal / worse |")
    print("| --- " * 7 + "|", flush=True)
    for key in keys:
        row = ROWS[key]
        factor = row.time_factor * (arguments.large_share if key == "vrf-300" else 1)
        store, names = arguments.folder / f"quality-{key}-{factor:g}.db", row.names(arguments.sample)
        blockshop.sweep(store, instances=names, algorithms="auto", time_factor=factor, workers=arguments.workers)
        runs = blockshop.read_runs(store)
        print(summary(row, runs[runs.instance.isin(names)], factor), flush=True)


def main() -> None:
    every_set = [*ROWS, *quality_problems.SETS, *quality_problems.WEEKS, quality_problems.LOTS]
    every_set += [*quality_lines.SETS, quality_no_wait.KEY]
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="SET", help=f"of {', '.join(every_set)} (default: all)")
    parser.add_argument("--sample", type=int, default=1, metavar="N", help="instances of each size, up to all 10")
    parser.add_argument("--large-share", type=float, default=0.1, help="of the budget, for VRF from 300 jobs on")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--folder", type=Path, default=Path("results"))
    others = parser.add_argument_group("for the other objectives and lines")
    others.add_argument("--classic", type=Path, metavar="FOLDER", help="with the files that have no seed")
    others.add_argument("--long", type=float, default=300, metavar="S", help="the seconds of a week's long run")
    others.add_argument("--cpu-time", action="store_true", help="on a busy machine: limits count the process's time")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(every_set):
        parser.error(f"no such set: {', '.join(unknown)}")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    keys = arguments.rows or every_set
    if plain := [key for key in keys if key in ROWS]:
        measure(plain, arguments)
    runs = quality_problems.Runs(arguments.folder / quality_problems.RUNS_FILE)
    for key in keys:
        if key == quality_no_wait.KEY:
            quality_no_wait.measure(arguments.folder)
        elif key not in ROWS:
            with clock.counting_cpu_time() if arguments.cpu_time else nullcontext():
                if key in quality_lines.SETS:
                    quality_lines.compare(key, runs, arguments.classic)
                else:
                    quality_problems.measure(key, runs, arguments.classic, arguments.long)


if __name__ == "__main__":
    main()
