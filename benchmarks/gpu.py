"""The GPU back end against the CPU's: checks its answers, then times kernels and replications on VRF instances.

The most telling cases come first, and the report is written after each. With no device it says so, and reports what the
machine code shows, and a model of the speed.
"""

import argparse
import json
import sys
from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from math import inf
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple

from benchmarks import engine, gpu_timing
from benchmarks.commits import real_line
from blockshop import BackendError, Instance, __version__, load
from blockshop.evaluator import choice
from blockshop.gpu import devices
from blockshop.problem.objective import OBJECTIVES
from blockshop.solver import checkup
from blockshop.support.machine import processor_name

Rows = list[dict[str, Any]]

ARCHITECTURES = (75, 80, 90, 100, 120)
WORKLOADS = (*gpu_timing.KERNELS, "igq2")
_SHARES = ("occupancy", "busy lanes", "serial steps")
_SHORT_MINUTES = 8
_LONGEST_CASE = 120  # seconds, most of them to compile


class Case(NamedTuple):
    workload: str
    instance: str
    objective: str = "makespan"
    is_real_line: bool = False  # with setups and buffers

    def loaded(self) -> Instance:
        instance = load(self.instance)
        return real_line(instance.times) if self.is_real_line else gpu_timing.with_due_dates(instance)


SHORT = [  # Kernels are compiled for a number of machines, so the cases with 20 come first.
    Case("best_moves", "VFR100_20_1"),
    Case("best_moves", "VFR800_20_1"),
    Case("igq2", "VFR100_20_1"),
    Case("costs", "VFR100_20_1"),
    Case("insertions", "VFR100_20_1"),
    Case("best_moves", "VFR100_20_1", "flowtime"),
    Case("igq2", "VFR100_20_1", "flowtime"),
    Case("best_moves", "VFR200_20_1", is_real_line=True),
    Case("igq2", "VFR800_20_1"),
    Case("best_moves", "VFR800_60_1"),
    Case("igq2", "VFR800_60_1"),
    Case("best_moves", "VFR20_5_1"),
    Case("igq2", "VFR20_5_1"),
    Case("own algorithm", "VFR60_20_1"),
]
_ALL_INSTANCES = ["VFR20_5_1", "VFR100_20_1", "VFR400_40_1", "VFR800_20_1", "VFR800_60_1"]
_CHECKED_INSTANCE = "VFR20_20_1"


def main(argv: Sequence[str] | None = None) -> None:
    started = monotonic()
    arguments = parser().parse_args(argv)
    minutes = arguments.minutes or (inf if arguments.full else _SHORT_MINUTES)
    device = device_name()
    if device:
        check(device, arguments.full)

    tables: dict[str, Rows] = defaultdict(list)
    cases = cases_of(arguments)
    for number, case in enumerate(cases):
        if number and monotonic() - started + _LONGEST_CASE > 60 * minutes:
            tables["left out for lack of time"] = [later._asdict() for later in cases[number:]]
            break
        print(f"{monotonic() - started:4.0f} s: {case.workload} for {case.objective} on {case.instance}", flush=True)
        for title, rows in (measured if device else compiled)(case, arguments).items():
            tables[title] += [row for row in rows if row not in tables[title]]
        write(tables, device, arguments.output)
    text = write(tables, device, arguments.output)
    if device:
        plot([*tables["kernels"], *tables["replications"]], device, arguments.output / "gpu.png")
    print(f"\n{text}\nWritten to {arguments.output}, in {monotonic() - started:.0f} s.")


def parser() -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--full", action="store_true", help="every method and objective on five sizes, with no limit")
    options.add_argument("--minutes", type=float, help=f"end within so many (default: {_SHORT_MINUTES})")
    options.add_argument("--instances", nargs="+", metavar="NAME", help="every method on these")
    options.add_argument("--objectives", nargs="+", choices=OBJECTIVES)
    options.add_argument("--batches", nargs="+", type=int, metavar="N", help="default: up to one that fills the device")
    options.add_argument("--replications", nargs="+", type=int, metavar="N", help="default: as many as run at once")
    options.add_argument("--seconds", type=float, default=5, help="for each set of replications")
    options.add_argument("--rounds", type=int, default=5)
    options.add_argument("--output", type=Path, default=Path("results/gpu"), metavar="FOLDER")
    without = options.add_argument_group("with no device")
    without.add_argument("--architectures", nargs="+", type=int, choices=ARCHITECTURES, help="default: 90")
    without.add_argument("--lanes", nargs="+", choices=("paired", "int32", "int64"), default=["paired"])
    return options


def cases_of(arguments: argparse.Namespace) -> list[Case]:
    objectives = arguments.objectives or list(OBJECTIVES)
    if arguments.instances:
        cases = [Case(*each) for each in product(WORKLOADS, arguments.instances, objectives)]
    elif arguments.full:
        cases = SHORT + [Case(*each) for each in product(WORKLOADS, _ALL_INSTANCES, objectives)]
    else:
        cases = SHORT
    return [case for case in dict.fromkeys(cases) if case.objective in objectives]


def device_name() -> str | None:
    if devices.is_simulated():
        sys.exit("There is no GPU: NUMBA_ENABLE_CUDASIM is set, and the simulator is neither timed nor compiled for.")
    try:
        return choice.gpu().card.name
    except BackendError as error:
        if devices.cards():
            sys.exit(str(error))
        print(f"There is no GPU to time, so nothing below is a timing. {error}", flush=True)
    if not devices.version_of("numba-cuda"):
        sys.exit(f"The kernels cannot be compiled either. {devices.installation()}")
    return None


def check(device: str, is_full: bool) -> None:
    """Against the plain reference. Each case then compares its own answers with the CPU's, before it is timed."""
    print(f"Checking the {device} against the reference.", flush=True)
    wrong = checkup.disagreements_on(load(_CHECKED_INSTANCE), "gpu")
    if is_full:
        wrong += checkup.disagreements("gpu")
    if wrong:
        sys.exit(f"The GPU gives wrong answers, so it is not timed: {'; '.join(wrong)}.")


def measured(case: Case, arguments: argparse.Namespace) -> dict[str, Rows]:
    instance = case.loaded()
    at_once = choice.gpu().card.replications
    if case.workload == "own algorithm":
        comparisons = engine.against_a_core(instance, at_once)
        return {"own algorithm": [gpu_timing.time_comparison(each, arguments.rounds) for each in comparisons]}
    if case.workload == "igq2":
        counts = arguments.replications or ([at_once // 16, at_once // 4, at_once] if arguments.full else [at_once])
        return {"replications": gpu_timing.time_replications(instance, case.objective, counts, arguments.seconds)}
    rows = gpu_timing.time_batches(case.workload, instance, case.objective, arguments.batches, arguments.rounds)
    return {"kernels": rows}


def compiled(case: Case, arguments: argparse.Namespace) -> dict[str, Rows]:
    from benchmarks import gpu_code, gpu_model

    instance = case.loaded()
    architectures = arguments.architectures or ([80, 90, 120] if arguments.full else [90])
    subject = case.workload, instance, case.objective, architectures
    return {
        "machine code": list(gpu_code.code_rows(*subject, arguments.lanes)),
        "model": list(gpu_model.model_rows(*subject)),
    }


def write(tables: dict[str, Rows], device: str | None, folder: Path) -> str:
    about = {"format": 1, "blockshop": __version__, "device": device, "cpu": processor_name()}
    text = "\n".join(f"## {title}\n\n{table(rows)}\n" for title, rows in tables.items() if rows)
    text = f"# {device or 'No GPU'}; {processor_name()}\n\n{text}"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "gpu.json").write_text(json.dumps({**about, **tables}, indent=1), "utf-8")
    (folder / "gpu.md").write_text(text, "utf-8")
    return text


def table(rows: Rows) -> str:
    def cell(column: str, value: Any) -> str:
        if not isinstance(value, float):
            return "" if value is None else str(value)
        return f"{value:.0%}" if column in _SHARES else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"

    lines = [list(rows[0]), ["---"] * len(rows[0]), *([cell(*item) for item in row.items()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def plot(rows: Rows, device: str, path: Path) -> None:
    from matplotlib.figure import Figure

    objectives, kernels = list(dict.fromkeys(row["objective"] for row in rows)), WORKLOADS
    sizes = list(dict.fromkeys(row["size"] for row in rows))
    figure = Figure(figsize=(14, 1 + 3 * len(objectives)), layout="constrained")
    panels = figure.subplots(len(objectives), len(kernels), squeeze=False)
    for (objective, kernel), axes in zip(product(objectives, kernels), panels.flat, strict=True):
        points = [row for row in rows if (row["objective"], row["kernel"]) == (objective, kernel) and row["cores"]]
        if not points:
            axes.remove()
            continue
        for number, size in enumerate(sizes):
            line = [row for row in points if row["size"] == size]
            axes.plot([row["batch"] for row in line], [row["cores"] for row in line], f"C{number}o-", label=size)
        axes.axhline(1, color="grey", linewidth=0.8)
        axes.set(title=f"{kernel}, {objective}", xscale="log", yscale="log")
        axes.set_xlabel("replications" if kernel == "igq2" else "batch")
    figure.supylabel("times one CPU core")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), title="n×m", loc="outside right center")
    figure.suptitle(f"{device} against one core of {processor_name()}, with the batch on the device")
    figure.savefig(path, dpi=150)


if __name__ == "__main__":
    main()
