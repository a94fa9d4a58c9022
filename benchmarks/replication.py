"""The replication of the paper's study: prints its tables for docs/benchmarks.md, in Markdown.

With --quick it first runs, or resumes, a scaled study of the heuristics in examples/paper.toml.
"""

import logging
from argparse import ArgumentParser
from pathlib import Path

import numpy as np
import pandas as pd

import blockshop
from blockshop.instances import benchmarks
from blockshop.orchestration.planning import read_study
from blockshop.reports.study import notes, statistics, tables
from blockshop.reports.study.study import Group, Study
from blockshop.reports.study.table import Table, number

PROTOCOL = Path(__file__).parents[1] / "examples/paper.toml"
PAPER_TIME_FACTOR = 25

# How many times as fast as tuned scalar C our IGQ2 is, by the number of jobs (`make bench-cpu`).
SPEED_OVER_TUNED = {20: 4.5, 60: 4.2, 100: 5.2, 400: 9.0, 800: 12.1}
TUNED_OVER_TEXTBOOK = 2.7
EFFORTS = (0.1, 0.3, 1, 2, 10)  # in textbook-speed runs

# The quick study: patterns of instances, and the effort that each run gets.
QUICK = {
    2: ["VFR[3456]0_5_[1-4]", "VFR[3456]0_10_[1-4]", "VFR[3456]0_15_[12]", "VFR[3456]0_20_[12]"],
    1: [
        "VFR[12]00_20_*",
        "VFR100_40_[1-4]",
        "VFR100_60_[23]",
        "VFR200_40_[12]",
        "VFR[345678]00_20_[12]",
        "VFR[34]00_40_1",
    ],
}

PAPER_ARPI = {  # the averages of its Tables 1 and 3
    "small VRF instances": {"ig": -1.59, "igall": -1.78, "igq1": -1.70, "qig": -1.76, "igq2": -1.79},
    "large VRF instances": {"ig": -7.54, "igall": -8.15, "igq1": -8.29, "qig": -8.43, "igq2": -8.42},
}
CONTROLS = [
    ("igq2", "igq2-random"),  # Q-learning alone
    ("qig", "igq2-random"),
    ("igall-ref", "igall"),  # referenced local search alone
    ("igq2", "igall-ref"),  # what is left of the paper's gain
    ("qig", "igall-ref"),
    ("qils", "qils-random"),  # the learners of the paper's future work
    ("qvns", "qvns-random"),
    ("qils", "qig"),
    ("qvns", "qig"),
]


def textbook_factor(n: int | np.ndarray) -> np.ndarray:
    """The time factor at which our run does the work of the paper's run in textbook code on the same core."""
    logs = np.interp(np.log(n), np.log(list(SPEED_OVER_TUNED)), np.log(list(SPEED_OVER_TUNED.values())))
    return PAPER_TIME_FACTOR / (TUNED_OVER_TEXTBOOK * np.exp(logs))


def run_quick(store: Path, scale: float, workers: int | None) -> None:
    entries = [
        entry if isinstance(entry, dict) else {"algorithm": entry} for entry in read_study(PROTOCOL)["algorithms"]
    ]
    heuristics = [entry for entry in entries if "time" not in entry]
    by_jobs: dict[tuple[int, float], list[str]] = {}
    for effort, patterns in QUICK.items():
        for benchmark in (found for pattern in patterns for found in benchmarks.matching(pattern)):
            factor = np.ceil(1000 * scale * effort * textbook_factor(benchmark.n)) / 1000
            by_jobs.setdefault((benchmark.n, float(factor)), []).append(benchmark.name)
    parts = [{"instances": names, "time_factor": factor} for (_, factor), names in sorted(by_jobs.items())]
    logging.getLogger("blockshop.sweep").addFilter(lambda notice: "another budget" not in notice.msg)  # by design
    hours = sum(blockshop.sweep(store, algorithms=heuristics, dry_run=True, **part).core_hours for part in parts)
    print(f"{60 * hours:.1f} core-minutes to go.", flush=True)
    for part in parts:
        blockshop.sweep(store, algorithms=heuristics, workers=workers, **part)


def at_efforts(group: Group) -> dict[str, np.ndarray]:
    """Each run's makespan after so many textbook-speed runs' worth of work, where it ran that long, and at its end."""
    runs = group.runs
    textbook = (textbook_factor(runs.n.to_numpy()) * runs.n * runs.m / 1000).to_numpy()
    makespans = {}
    for effort in EFFORTS:
        ran_that_long = runs.time_limit >= 0.99 * effort * textbook
        makespans[f"{effort:g} × textbook"] = np.where(
            ran_that_long, group.traces.at_seconds(effort * textbook), np.nan
        )
    return makespans | {"whole run": runs.makespan.to_numpy(float)}


def against_paper(group: Group, budgets: dict[str, pd.DataFrame]) -> Table:
    paper = pd.Series(PAPER_ARPI[group.title])
    rows = [["the paper", *(number(value) for value in paper - paper["ig"]), ""]]
    for budget, rpd in budgets.items():
        ours = rpd[paper.index].mean()
        rows.append([budget, *(number(value) for value in ours - ours["ig"]), number(ours.corr(paper, "kendall"))])
    caption = "Each algorithm's mean less that of IG, in percentage points, and Kendall's τ with the paper's ranking."
    return Table("Against the paper's ranking", caption, ["budget", *paper.index, "τ"], rows)


def findings(group: Group) -> list[Table]:
    makespans = at_efforts(group)
    budgets = {budget: group.matched(group.deviations_of(values)) for budget, values in makespans.items()}
    budgets = {budget: rpd for budget, rpd in budgets.items() if len(rpd) > 1}
    found = [tables.summary(group), tables.by_size(group), tables.ranking(group, makespans), tables.tests(group)]
    present = set(group.heuristics)
    if group.title in PAPER_ARPI and present.issuperset(PAPER_ARPI[group.title]):
        found.append(against_paper(group, budgets))
    if controls := [pair for pair in CONTROLS if present.issuperset(pair)]:
        found += [
            tables.comparison_table(f"The controls at {budget}", "", statistics.comparisons(rpd, controls))
            for budget, rpd in budgets.items()
        ]
    return [table for table in (*found, tables.learning(tables.choices(group)), tables.best_known(group)) if table]


def markdown(table: Table) -> str:
    return f"### {table.title}\n\n{table.caption}\n\n{table.formatted('pipe', bold='**{}**')}\n"


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("store", type=Path)
    parser.add_argument("--quick", action="store_true", help="run the scaled study first")
    parser.add_argument("--scale", type=float, default=1, help="multiplies its time limits")
    parser.add_argument("--workers", type=int, help="default: one for each core")
    arguments = parser.parse_args()
    if arguments.quick:
        arguments.store.parent.mkdir(exist_ok=True)
        run_quick(arguments.store, arguments.scale, arguments.workers)
    study = Study([arguments.store])
    print(*notes.warnings(study), *notes.hardware(study.runs), sep="\n", end="\n\n")
    for group in study.groups:
        print(f"## On {group.title}\n", *map(markdown, findings(group)), sep="\n")


if __name__ == "__main__":
    main()
