"""Run algorithms on many instances, many times, and keep the results. The same command resumes."""

import sys
from argparse import ArgumentParser, Namespace
from datetime import timedelta
from typing import TYPE_CHECKING

from blockshop.cli import options, reading

if TYPE_CHECKING:
    from blockshop.orchestration.executors.dispatch import Progress


def configure(parser: ArgumentParser) -> None:
    parser.conflict_handler = "resolve"  # --lines takes more here than it does for one instance
    parser.add_argument("store", metavar="STORE", help="the SQLite file that holds the runs")
    what = parser.add_argument_group("what to run").add_argument
    what("--study", metavar="FILE", help="a TOML file of settings, which the flags override")
    what("--instances", nargs="+", action="extend", metavar="PATTERN", help="names, patterns, sets or files")
    what("--algorithms", metavar="A,B", help="any of solve's, variants such as 'ig[destroy=2]', or module:function")
    what(
        "--objective",
        type=lambda text: text if ":" in text else text.lower(),
        help="what they minimise: any of solve's, or your own module:function "
        "(default: tardiness for sheets with due dates, else makespan)",
    )
    options.add_parameters(parser, "destroy=2,3")
    what("--replications", type=int, metavar="N", help="runs of each algorithm on each instance (default: 1)")
    what("--seed", type=int, metavar="N", help="what each run's seed is derived from (default: 0)")
    what("--share-seeds", action="store_true", default=None, help="give all the algorithms the same seeds")
    what("--bounds", type=float, metavar="SECONDS", help="also bound each instance this long, with CP-SAT if it can")
    reading.add_features(parser)
    what("--lines", metavar="N,...", help="put each instance on each of these numbers of equal lines, as in 2,3,4")
    limit = parser.add_argument_group("the budget of each run (default: 5 seconds)").add_argument
    limit("--time-factor", type=float, metavar="MS", help="MS·n·m milliseconds; the paper has 25")
    limit("--time", type=float, metavar="SECONDS", help="the same time for every size")
    limit("--iterations", type=int, metavar="N", help="N iterations, which give the same results anywhere")
    limit("--clock", choices=("wall", "cpu"), help="what a time limit counts (default: wall)")
    limit("--threads", type=int, metavar="N", help="cores (default: 1)")
    where = parser.add_argument_group("where to run").add_argument
    where("--workers", type=int, metavar="N", help="the most CPU workers (default: one for each free core)")
    where("--ray", nargs="?", const=True, default=False, metavar="ADDRESS", help="use Ray, here or at HOST:PORT")
    where("--shard", metavar="I/N", help="run only part I of N; give each part its own STORE")
    where("--backend", choices=("auto", "cpu", "gpu"), help="auto takes both, or the CPU under a time limit")
    where("--dry-run", action="store_true", help="only count the runs and the core-hours")


def run(arguments: Namespace) -> int:
    from blockshop.orchestration.sweeping import sweep

    settings = {name: value for name, value in vars(arguments).items() if name != "run"}
    settings["parameters"] = dict(arguments.parameters) or None
    on_terminal = sys.stderr.isatty()
    try:
        tally = sweep(**settings, progress=_draw if on_terminal else None)
    finally:
        if on_terminal:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
    stored = f"Runs: {tally.planned:,} planned, {tally.planned - tally.missing:,} stored already"
    if arguments.dry_run:
        hours = f"{tally.core_hours:,.0f}" if tally.core_hours >= 10 else f"{tally.core_hours:.2g}"
        print(f"{stored}, {tally.missing:,} to do: about {hours} core-hours.")
    elif tally.failed:
        print(f"{stored}, {tally.finished:,} finished, {tally.failed:,} failed. The same command tries those again.")
    else:
        print(f"{stored}, {tally.finished:,} finished. See `blockshop report {arguments.store}`.")
    return 1 if tally.failed else 0


def _draw(progress: "Progress") -> None:
    failed = f", {progress.failed:,} failed" if progress.failed else ""
    left = timedelta(seconds=round(progress.seconds_left))
    line = f"{progress.finished:,} of {progress.total:,} runs{failed}   {left} left   workers: {progress.workers}"
    print(f"\r\x1b[K{line}\r", end="", file=sys.stderr, flush=True)
