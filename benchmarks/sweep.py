"""What a sweep costs beyond its searches: the workers' idle time, the rate of tiny runs, memory, and the report."""

import resource
import subprocess
import sys
from argparse import ArgumentParser
from datetime import datetime
from math import ceil
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import blockshop
from blockshop.support.machine import allotted_cores, processor_name

TINY = {"instances": "VFR[12]0_5_*", "algorithms": "ig,igall,igq1,qig,igq2", "iterations": 5}  # 100 runs a replication


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100_000, help="tiny runs (default: 100,000)")
    parser.add_argument("--seconds", type=int, default=90, help="1-second runs for each worker (default: 90)")
    parser.add_argument("--workers", type=int, default=allotted_cores())
    parser.add_argument("--ray", action="store_true", help="use a private Ray instead of local processes")
    arguments = parser.parse_args()
    where = {"workers": arguments.workers, "ray": arguments.ray, "backend": "cpu"}
    print(f"{arguments.workers} workers on {processor_name()}, {'Ray' if arguments.ray else 'local processes'}")
    with TemporaryDirectory() as name:
        folder = Path(name)
        blockshop.sweep(folder / "warm.db", **TINY, backend="cpu", workers=1)  # fills the cache of compiled code
        tiny_runs(folder / "tiny.db", arguments.runs, where)
        report(folder / "tiny.db")
        own_function(folder / "own.db", arguments.runs // 100, where)
        share_searching(folder / "timed.db", arguments.seconds, where)


def tiny_runs(store: Path, runs: int, where: dict) -> None:
    early: list[float] = []

    def note_memory(progress) -> None:
        if not early and progress.finished >= runs / 10:
            early.append(peak_megabytes())

    started = perf_counter()
    tally = blockshop.sweep(store, **TINY, replications=runs // 100, progress=note_memory, **where)
    rate = tally.finished / (perf_counter() - started)
    show(f"{tally.finished:,} tiny runs", f"{rate:,.0f} a second", "at least 500", rate >= 500)
    first, last = early[0], peak_megabytes()
    show("the driver's peak memory", f"{first:.0f} MB at 10%, {last:.0f} MB at the end", "flat", last < 1.05 * first)


def own_function(store: Path, runs: int, where: dict) -> None:
    """Each of these runs has a process of its own."""
    example = Path(__file__).parents[1] / "examples/annealing.py"
    started = perf_counter()
    tally = blockshop.sweep(store, **TINY | {"algorithms": f"{example}:search"}, replications=ceil(runs / 20), **where)
    rate = tally.finished / (perf_counter() - started)
    print(f"{f'{tally.finished:,} tiny runs of a function':<34}{rate:,.0f} a second", flush=True)


def report(store: Path) -> None:
    outputs = [f"--{form}={store.with_suffix('.' + form)}" for form in ("csv", "html", "latex")]
    started = perf_counter()
    subprocess.run(
        [sys.executable, "-m", "blockshop", "report", store, *outputs], check=True, stdout=subprocess.DEVNULL
    )
    seconds = perf_counter() - started
    show("their report, in every form", f"{seconds:.1f} s", "under 30 s", seconds < 30)


def share_searching(store: Path, seconds: int, where: dict) -> None:
    study = {"instances": "VFR60_20_1", "algorithms": "igq2", "time": 1, "replications": seconds * where["workers"]}
    started = perf_counter()
    blockshop.sweep(store, **study, **where)
    whole = perf_counter() - started
    runs = blockshop.read_runs(store)
    ends = [datetime.fromisoformat(text).timestamp() for text in runs.finished]
    for measure, wall in (("from the first run on", max(ends) - min(ends - runs.seconds)), ("with start-up", whole)):
        share = runs.seconds.sum() / (wall * where["workers"])
        show(f"searching, {measure}", f"{share:.1%} of {wall:.0f} s in 1 s runs", "at least 95%", share >= 0.95)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def show(measure: str, figure: str, target: str, met: bool) -> None:
    print(f"{measure:<34}{figure:<36}target {target:<14}{'met' if met else 'MISSED'}", flush=True)


if __name__ == "__main__":
    main()
