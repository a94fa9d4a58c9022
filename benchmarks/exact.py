"""Proofs and lower bounds on the benchmarks: `python -m benchmarks.exact [PART...]`.

Each finished run is appended to a file, and runs that are there are not repeated. Instances are taken one of each size
in turn, so whatever has run when it is stopped is a stratified sample.
"""

import json
import os
import signal
from argparse import ArgumentParser, Namespace
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, median
from typing import Any

import blockshop
from blockshop.instances import benchmarks
from blockshop.instances.benchmarks import Benchmark
from blockshop.support.machine import processor_name, thread_count

Run = dict[str, Any]

# Table 1 of Tasgetiren, Kizilay and Kandiller (2024), an hour of CPLEX an instance, for 5, 10, 15 and 20 machines.
PAPER_SECONDS = {"milp": (0.57, 1.01, 3.71, 7.11), "cp": (20.11, 138.21, 331.84, 663.51)}  # on 10 jobs
PAPER_GAPS = {  # in percent, by jobs: the MILP's, then CP's
    10: ((0, 0, 0, 0), (0, 0, 0, 0)),
    20: ((6, 10, 12, 16), (12, 18, 20, 22)),
    30: ((11, 19, 21, 23), (12, 20, 21, 23)),
    40: ((14, 24, 25, 27), (13, 21, 22, 24)),
    50: ((14, 24, 28, 29), (12, 19, 24, 25)),
    60: ((16, 25, 29, 34), (13, 21, 24, 25)),
}


@dataclass(frozen=True)
class Part:
    patterns: tuple[str, ...]
    method: str  # an algorithm of `solve`, or "bound"
    seconds: float
    target: str


PARTS = {
    "instant": Part(("all",), "bound", 0, "under 0.05 s at 800x60"),
    "ten": Part(("VFR10_*",), "exact", 60, "each proved in under 0.1 s"),
    "twenty": Part(("VFR20_*", "ta00?", "ta01?", "ta02?", "ta030"), "exact", 600, "all proved, median under 60 s"),
    "bound": Part(("vrf-small",), "bound", 10, "a mean gap of at most 10%"),
    "cp": Part(("VFR10_*",), "cp", 120, "the optima of exact"),
    "milp": Part(("VFR10_*",), "milp", 120, "the optima of exact"),
    "thirty": Part(("VFR30_5_*",), "exact", 3600, "all proved"),
    "all": Part(("all",), "bound", 2, "a bound for each record"),
}


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--sample", type=int, default=10, metavar="N", help="instances of each size (default: all 10)")
    parser.add_argument("--threads", type=int, metavar="N", help="default: all cores")
    parser.add_argument("--time", type=float, metavar="SECONDS", help="another limit for each run than the part's own")
    parser.add_argument("--results", type=Path, default=Path("results/exact.jsonl"), metavar="FILE")
    parser.add_argument("--report", action="store_true", help="run nothing, and report what has been run")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # so that Ctrl-C stores no run that it cut short
    arguments.results.parent.mkdir(parents=True, exist_ok=True)
    arguments.results.touch()
    for name in arguments.parts or PARTS:
        report(name, run_part(name, arguments))


def run_part(name: str, arguments: Namespace) -> list[Run]:
    part = PARTS[name]
    seconds = part.seconds if arguments.time is None else arguments.time
    setting = {"part": name, "limit": seconds, "threads": thread_count(arguments.threads)}
    stored = map(json.loads, arguments.results.read_text().splitlines())
    runs = {run["instance"]: run for run in stored if run.items() >= setting.items()}
    sample = stratified(part.patterns, arguments.sample)
    for benchmark in sample:
        if benchmark.name not in runs and not arguments.report:
            run = runs[benchmark.name] = setting | measure(benchmark, part.method, seconds, setting["threads"])
            with arguments.results.open("a") as results:
                print(json.dumps(run), file=results)
    return [runs[benchmark.name] for benchmark in sample if benchmark.name in runs]


def stratified(patterns: Iterable[str], count: int) -> list[Benchmark]:
    """The first of every size, then the second, and so on."""
    sizes = grouped((benchmark for pattern in patterns for benchmark in benchmarks.matching(pattern)), size_of)
    return [group[index] for index in range(count) for group in sizes.values() if index < len(group)]


def measure(benchmark: Benchmark, method: str, seconds: float, threads: int) -> Run:
    instance, started = benchmark.instance(), sum(os.times()[:4])  # with the solvers' own processes
    if method == "bound":
        result = blockshop.bound(instance, time=seconds, threads=threads)
        found = {"method": result.method, "makespan": None, "sequence": None}
    else:
        result = blockshop.solve(instance, algorithm=method, time=seconds, threads=threads)
        found = {"method": method, "makespan": result.makespan, "sequence": result.sequence}
    if benchmark.published and result.lower_bound > benchmark.published:
        raise AssertionError(f"{benchmark.name}: the bound {result.lower_bound} exceeds {benchmark.published}.")
    return found | {
        "instance": benchmark.name,
        "lower_bound": result.lower_bound,
        "optimal": result.optimal,
        "seconds": result.seconds,
        "cpu_seconds": round(sum(os.times()[:4]) - started, 2),
        "processor": processor_name(),
    }


def report(name: str, runs: list[Run]) -> None:
    runs = [run | {"published": value} for run in runs if (value := benchmarks.named(run["instance"]).published)]
    if not runs:
        return
    print(f"\n## {name}: {runs[0]['limit']:g} s, {runs[0]['threads']} threads, {runs[0]['processor']}")
    print(f"Target: {PARTS[name].target}. Gaps are to the published makespans.\n")
    print("| Size | Runs | Proved | Reach published | Mean gap | Median s | Most s | Mean CPU s | The paper |")
    print("| --- " * 9 + "|")
    for (family, n, m), group in grouped(runs, lambda run: size_of(benchmarks.named(run["instance"]))).items():
        print(row(f"{family} {n}×{m}", group, in_the_paper(name, n, m)))
    print(row("all", runs, ""))
    for run in runs:
        if run["optimal"] and run["lower_bound"] < run["published"]:
            print(f"{run['instance']}: the optimum is {run['lower_bound']}, below the published {run['published']}.")


def row(label: str, runs: list[Run], paper: str) -> str:
    reached = [run["makespan"] <= run["published"] for run in runs if run["makespan"] is not None]
    seconds = [run["seconds"] for run in runs]
    cells = (
        label,
        len(runs),
        sum(run["optimal"] for run in runs),
        sum(reached) if reached else "",
        f"{mean(1 - run['lower_bound'] / run['published'] for run in runs):.1%}",
        f"{median(seconds):.3f}",
        f"{max(seconds):.3f}",
        f"{mean(run['cpu_seconds'] for run in runs):.2f}",
        paper,
    )
    return f"| {' | '.join(map(str, cells))} |"


def in_the_paper(name: str, n: int, m: int) -> str:
    if name in PAPER_SECONDS:
        return f"{PAPER_SECONDS[name][m // 5 - 1]} s"
    return "MILP {}%, CP {}%".format(*(gaps[m // 5 - 1] for gaps in PAPER_GAPS[n])) if name == "bound" else ""


def size_of(benchmark: Benchmark) -> tuple[str, int, int]:
    return "VRF" if benchmark.is_vrf else "Taillard", benchmark.n, benchmark.m


def grouped(items: Iterable[Any], key: Callable[[Any], Any]) -> dict[Any, list[Any]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


if __name__ == "__main__":
    main()
