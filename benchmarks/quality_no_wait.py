"""Taillard's instances with no waiting: the default solver against the published makespans, and the proofs of `bound`.

Each run has one core and 10·n·m ms, and ends once it has a proof. All take a few minutes, most of them for CP-SAT.
"""

import json
from itertools import groupby
from pathlib import Path
from statistics import fmean

import blockshop
from benchmarks.quality_problems import TIME_FACTOR
from blockshop.instances import benchmarks
from blockshop.support import clock

KEY = "no-wait"
MOST_JOBS_FOR_CP_SAT = 100


def run(benchmark: benchmarks.Benchmark) -> dict:
    instance = benchmark.instance()
    limits = {"time": TIME_FACTOR * instance.n * instance.m / 1000, "threads": 1}
    with clock.counting_cpu_time():
        result = blockshop.solve(instance, backend="cpu", **limits)
        bounds = {"bound": blockshop.bound(instance, **limits)}
    if instance.n <= MOST_JOBS_FOR_CP_SAT:  # which has a process of its own, and so goes by the wall clock
        bounds["cp-sat"] = blockshop.bound(instance, parameters={"method": "cp-sat"}, **limits)
    assert all(found.lower_bound <= result.makespan for found in bounds.values())
    proofs = {name: found.seconds if found.optimal else None for name, found in ({"solve": result} | bounds).items()}
    return {"instance": benchmark.name, "makespan": result.makespan, "proofs": proofs}


def proofs_of(runs: list[dict], method: str) -> str:
    """How many there are, and the longest."""
    seconds = [each["proofs"][method] for each in runs if each["proofs"].get(method) is not None]
    return f"{len(seconds)}; {max(seconds):.2f} s" if seconds else "–"


def measure(folder: Path) -> None:
    file = folder / "quality-no-wait.jsonl"
    done = {each["instance"]: each for each in map(json.loads, file.read_text().splitlines())} if file.exists() else {}
    print("\nNo-wait, with a target of +0.05% in the mean. Each method has its proofs, and the longest\n")
    print("| Jobs | Instances | Mean distance | Best | Worst | solve | bound | cp-sat |\n" + "| --- " * 8 + "|")
    for n, group in groupby(benchmarks.matching("taillard-nowait"), lambda each: each.n):
        runs, distances = [], []
        for benchmark in group:
            if benchmark.name not in done:
                done[benchmark.name] = run(benchmark)
                with file.open("a") as lines:
                    print(json.dumps(done[benchmark.name]), file=lines)
            runs.append(done[benchmark.name])
            distances.append(runs[-1]["makespan"] / benchmark.published - 1)
        figures = [f"{figure(distances):+.3%}" for figure in (fmean, min, max)]
        proofs = [proofs_of(runs, method) for method in ("solve", "bound", "cp-sat")]
        print("|", " | ".join([str(n), str(len(runs)), *figures, *proofs]), "|", flush=True)
