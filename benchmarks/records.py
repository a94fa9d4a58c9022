"""Brings what the other benchmarks found into the shipped records, each sequence checked by the reference.

With --again it first makes one more run on each benchmark whose record is behind the published makespan.
"""

import json
from argparse import ArgumentParser
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import blockshop
from blockshop.instances import benchmarks
from blockshop.solver.records import SHIPPED, Record, add, read


def swept(store: Path) -> Iterator[Record]:
    for run in blockshop.read_runs(store).itertuples():
        origin = f"{run.algorithm} in {run.seconds:.3g} s; seed {run.seed}"
        yield Record(run.instance, int(run.makespan), int(run.lower_bound), origin, list(run.sequence))


def merge(folder: Path) -> None:
    proofs = folder / "exact.jsonl"
    runs = [json.loads(line) for line in proofs.read_text().splitlines()] if proofs.exists() else []
    solved = [run for run in runs if run["method"] == "exact"]
    add([Record(run["instance"], run["makespan"], 0, "exact", run["sequence"]) for run in solved], SHIPPED)
    for store in sorted([*folder.glob("quality-*.db"), *folder.glob("records-*.db")]):
        add(swept(store), SHIPPED)
    known = {record.instance: record for record in read(SHIPPED)}
    bounds = [run for run in runs if run["instance"] in known]
    add([replace(known[run["instance"]], lower_bound=run["lower_bound"]) for run in bounds], SHIPPED)


def behind(pattern: str) -> list[str]:
    ours = {record.instance: record.makespan for record in read(SHIPPED)}
    rivals = [one for one in benchmarks.selected(pattern) if one.published and one.name in ours]
    return [one.name for one in rivals if ours[one.name] > one.published]


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="all", help="the benchmarks that may run again")
    parser.add_argument("--again", type=float, metavar="MS", help="the time of such a run, in n·m ms")
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--seed", type=int, default=1, help="another one gives other runs")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--folder", type=Path, default=Path("results"))
    arguments = parser.parse_args()
    merge(arguments.folder)
    if arguments.again and (names := behind(arguments.pattern)):
        store = arguments.folder / f"records-{arguments.algorithm}-{arguments.again:g}-{arguments.seed}.db"
        options = {"time_factor": arguments.again, "seed": arguments.seed, "workers": arguments.workers}
        blockshop.sweep(store, instances=names, algorithms=arguments.algorithm, **options)
        merge(arguments.folder)
    print("Behind the published makespan:", " ".join(behind(arguments.pattern)) or "none")


if __name__ == "__main__":
    main()
