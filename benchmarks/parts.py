"""The default solver on 5,000 jobs, what each of its parts adds, and how it does against IGQ2 on other kinds of times.

All instances are generated. In the tables a run has one core and 0.5·n·m ms, and figures are percent above `auto`.
"""

import resource
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

import blockshop
from blockshop import Instance, generate

SIZES = [(60, 10), (100, 5), (100, 20), (400, 10)]
PARTS: dict[str, dict[str, Any]] = {
    "Without the beam": {"algorithm": "auto", "parameters": {"beam_share": 0}},
    "Without prices": {"algorithm": "auto", "parameters": {"prices": False}},
    "Without segment swaps": {"algorithm": "auto", "parameters": {"swaps": False}},
    "Without a population": {"algorithm": "auto", "parameters": {"population": 1}},
    "The beam alone": {"algorithm": "beam"},
    "IGQ2": {"algorithm": "igq2"},
}
FAMILIES: dict[str, dict[str, Any]] = {
    "Job-correlated": {"family": "job-correlated"},
    "Machine-correlated": {"family": "machine-correlated"},
    "One dominant machine": {"family": "bottleneck"},
    "Times of 1 to 10": {"longest": 10},
    "Times of 1 to 100,000": {"longest": 100_000},
}
FIRST_SEED = 1000  # beyond those that were tuned on


def losses(store: Path, others: dict[str, dict[str, Any]], count: int, workers: int | None, **kind: Any) -> Any:
    """For each of the other algorithms and each size, the mean percent above `auto`."""
    instances = [generate(n, m, seed=FIRST_SEED + index, **kind) for n, m in SIZES for index in range(count)]
    named = [Instance(one.times, name=f"{one.name}_{kind.get('longest', 99)}") for one in instances]
    variants = [{"algorithm": "auto"}, *({"name": title.replace(" ", "-"), **one} for title, one in others.items())]
    blockshop.sweep(store, instances=named, algorithms=variants, time_factor=0.5, workers=workers)
    runs = blockshop.read_runs(store)
    table = runs[runs.instance.isin([one.name for one in named])].pivot_table(
        "makespan", ["n", "m", "instance"], "algorithm"
    )
    return (100 * (table.div(table["auto"], axis=0) - 1)).groupby(["n", "m"]).mean()


def print_table(heading: str, rows: dict[str, Any]) -> None:
    print(f"\n| {heading} | {' | '.join(f'{n}×{m}' for n, m in SIZES)} |\n" + "| --- " * (1 + len(SIZES)) + "|")
    for title, values in rows.items():
        print(f"| {title} | {' | '.join(f'{value:+.2f}%' for value in values)} |", flush=True)


def long_sequence() -> None:
    instance = generate(5000, 20, seed=FIRST_SEED)
    neh, auto = blockshop.solve(instance, algorithm="neh"), blockshop.solve(instance, time=30, threads=1)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"5,000×20 in {auto.seconds:.1f} s: {1 - auto.makespan / neh.makespan:.1%} below NEH, in {megabytes:.0f} MB")


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=8, help="instances of each size; half as many of each family")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--store", type=Path, default=Path("results/parts.db"))
    parser.add_argument("--tables-only", action="store_true")
    arguments = parser.parse_args()
    arguments.store.parent.mkdir(parents=True, exist_ok=True)
    if not arguments.tables_only:
        long_sequence()
    parts = losses(arguments.store, PARTS, arguments.count, arguments.workers)
    print_table("Against `auto`", {title: parts[title.replace(" ", "-")] for title in PARTS})
    rival, count = {"IGQ2": PARTS["IGQ2"]}, max(1, arguments.count // 2)
    families = {
        title: losses(arguments.store, rival, count, arguments.workers, **kind)["IGQ2"]
        for title, kind in FAMILIES.items()
    }
    print_table("IGQ2 against `auto`", families)


if __name__ == "__main__":
    main()
