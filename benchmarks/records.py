"""Brings what the other benchmarks found into the shipped records, each sequence checked by the reference.

With --again it first makes one more run on each benchmark whose record is open. For the makespan, those are the ones
behind the published value. Where none is published, as for the flow time and for `taillard-lines`, they are all that
are not proved optimal. The runs are kept in a store in --folder: after an interruption, the same command resumes.
"""

import json
from argparse import ArgumentParser
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import blockshop
from benchmarks.quality_problems import RUNS_FILE, Runs
from blockshop.cli.options import add_parameters
from blockshop.instances import benchmarks
from blockshop.solver.records import Record, add, read, shipped_file

PATTERNS = {"makespan": ["all", "taillard-lines"], "flowtime": ["taillard"]}  # for which records are shipped


def with_records(objective: str) -> list[str]:
    return [benchmark.name for pattern in PATTERNS[objective] for benchmark in benchmarks.selected(pattern)]


def shipped(objective: str) -> dict[str, Record]:
    return {record.instance: record for record in read(shipped_file(objective), objective)}


def swept(store: Path, objective: str) -> Iterator[Record]:
    names = set(with_records(objective))
    for run in blockshop.read_runs(store).itertuples():
        if run.objective == objective and run.instance in names:
            origin = f"{run.algorithm} in {run.seconds:.3g} s; seed {run.seed}"
            schedule = blockshop.evaluate(blockshop.load(run.instance), run.sequences)
            yield Record.of(schedule, objective, origin, int(run.lower_bound))


def merge(folder: Path, objective: str) -> None:
    for store in sorted([*folder.glob("quality-*.db"), *folder.glob("records-*.db"), *folder.glob("paper*.db")]):
        add(swept(store, objective), shipped_file(objective), objective)


def merge_flow_times(file: Path) -> None:
    """From `benchmarks.quality`, whose due dates play no part in them."""
    found = []
    for run in Runs(file).read():
        if run["set"] == "flowtime":
            origin = f"auto in {run['seconds']:.3g} s; seed {run['seed']}"
            found.append(Record(run["instance"], run["cost"], run["lower_bound"], origin, run["sequence"], "flowtime"))
    add(found, shipped_file("flowtime"), "flowtime")


def merge_proofs(file: Path) -> None:
    """Of the makespan, from `benchmarks.exact`."""
    runs = [json.loads(line) for line in file.read_text().splitlines()] if file.exists() else []
    solved = [run for run in runs if run["method"] == "exact"]
    add([Record(run["instance"], run["makespan"], 0, "exact", run["sequence"]) for run in solved], shipped_file())
    known = shipped("makespan")
    bounds = [run for run in runs if run["instance"] in known]
    add([replace(known[run["instance"]], lower_bound=run["lower_bound"]) for run in bounds], shipped_file())


def still_open(pattern: str, objective: str) -> list[str]:
    ours = shipped(objective)
    names = set(with_records(objective))

    def is_open(benchmark: benchmarks.Benchmark) -> bool:
        record = ours.get(benchmark.name)
        if record and objective == "makespan" and not benchmark.is_variant:
            return record.cost > (benchmark.published or record.cost)
        return not record or record.cost > record.lower_bound

    return [one.name for one in benchmarks.selected(pattern) if one.name in names and is_open(one)]


def main(argv: Sequence[str] | None = None) -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="all", help="the benchmarks that may run again")
    parser.add_argument("--objective", choices=list(PATTERNS), default="makespan")
    parser.add_argument("--again", type=float, metavar="MS", help="the CPU time of such a run, in n·m ms")
    parser.add_argument("--algorithm", default="auto")
    add_parameters(parser, "beam_share=0")
    parser.add_argument("--seed", type=int, default=1, help="another one gives other runs")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--folder", type=Path, default=Path("results"))
    arguments = parser.parse_args(argv)
    objective = arguments.objective
    before = shipped(objective)
    if objective == "makespan":
        merge_proofs(arguments.folder / "exact.jsonl")
    else:
        merge_flow_times(arguments.folder / RUNS_FILE)
    merge(arguments.folder, objective)
    if arguments.again and (names := still_open(arguments.pattern, objective)):
        arguments.folder.mkdir(exist_ok=True)
        store = arguments.folder / f"records-{arguments.algorithm}-{arguments.again:g}-{arguments.seed}.db"
        options = {"time_factor": arguments.again, "seed": arguments.seed, "workers": arguments.workers}
        algorithm = {"algorithm": arguments.algorithm, "parameters": dict(arguments.parameters)}
        study = {"instances": names, "algorithms": [algorithm], "objective": objective, "clock": "cpu", **options}
        tally = blockshop.sweep(store, **study, dry_run=True)
        print(f"Runs to go: {tally.missing} of {tally.planned}, in {tally.core_hours:.2f} core-hours.", flush=True)
        try:
            blockshop.sweep(store, **study)
        finally:
            merge(arguments.folder, objective)
    after = shipped(objective)
    improved = [name for name, record in after.items() if name not in before or record.cost < before[name].cost]
    print(f"New or improved: {len(improved)} of {len(after)} records.")
    names = still_open(arguments.pattern, objective)
    if objective == "makespan" and not benchmarks.selected(arguments.pattern)[0].is_variant:
        print("Behind the published makespan:", " ".join(names) or "none")
    else:
        print(f"Not proved optimal: {len(names)}.")


if __name__ == "__main__":
    main()
