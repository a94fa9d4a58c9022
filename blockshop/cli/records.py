"""Check our best sequences for the benchmarks, compare them with the published makespans, or add your own."""

import json
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from blockshop.cli import options
from blockshop.problem.objective import FLOWTIME, MAKESPAN, Objective
from blockshop.support.errors import InputError
from blockshop.support.text import as_list, printable

if TYPE_CHECKING:
    from blockshop.solver.records import Record


def configure(parser: ArgumentParser) -> None:
    options.add_pattern(parser)
    options.add_objective(parser, "which records", choices=(MAKESPAN.name, FLOWTIME.name))
    parser.add_argument("--json", action="store_true", help="print one JSON object, with the sequences")
    parser.add_argument(
        "--add",
        metavar="3,1,2",
        help="verify a sequence for one benchmark, with | between lines, and keep it if better",
    )
    parser.add_argument("--found-by", default="the user", metavar="TEXT", help="how the added sequence was found")


def run(arguments: Namespace) -> None:
    from blockshop.instances import benchmarks
    from blockshop.solver.records import best_known

    known = best_known(arguments.objective)
    if arguments.add is not None:
        _add(arguments, known)
        return
    names = [benchmark.name for benchmark in benchmarks.selected(arguments.pattern)]
    rows = [_row(known[name].verified()) for name in names if name in known]
    if arguments.json:
        print(json.dumps({"version": 1, "records": rows}))
    elif rows:
        _print(rows, Objective.of(arguments.objective))
    else:
        words = Objective.of(arguments.objective).words
        print(f"There is no record of the {words} for {arguments.pattern}. Try taillard, or keep your own with --add.")


def _add(arguments: Namespace, known: dict[str, "Record"]) -> None:
    from blockshop.instances import benchmarks
    from blockshop.instances.solution import Solution
    from blockshop.problem.schedule import Schedule
    from blockshop.solver import records

    benchmark = benchmarks.find(arguments.pattern)
    if benchmark is None:
        raise InputError("--add needs the name of one benchmark, as in `blockshop records ta051 --add 3,1,2`.")
    instance = benchmark.instance()
    old = known.get(benchmark.name)
    objective = arguments.objective
    schedule = Schedule(instance, Solution.named(instance, arguments.add))
    record = records.Record.of(schedule, objective, printable(arguments.found_by))
    cost = record.cost
    verdict = f"The sequence takes {cost}" if objective == MAKESPAN.name else f"The sequence has a flow time of {cost}"
    if old and old.cost <= cost:
        print(f"{verdict}. The record of {benchmark.name} is {old.cost}, and stays.")
        return
    file = records.own_file(objective)
    records.add([record], file, objective)
    print(f"{verdict}, a new record for {benchmark.name}. It is kept in {file}.")


def _row(record: "Record") -> dict[str, Any]:
    from blockshop.instances import benchmarks

    benchmark = benchmarks.named(record.instance)
    publication = {"published": benchmark.published, "published_by": benchmark.credit}
    return {
        "instance": record.instance,
        "objective": record.objective,
        "cost": record.cost,
        "makespan": record.makespan,
        "lower_bound": record.lower_bound,
        "optimal": record.cost == record.lower_bound,
        **(publication if record.objective == MAKESPAN.name else {}),
        "found_by": record.found_by,
        "sequence": [job + 1 for job in record.schedule.sequence],
        "sequences": [[job + 1 for job in jobs] for jobs in record.sequences],
    }


def _print(rows: list[dict[str, Any]], objective: Objective) -> None:
    """Only makespans have been published."""
    from blockshop.instances import benchmarks

    changes: dict[str, list[float]] = {}
    width = 2 + max(12, *(len(row["instance"]) for row in rows))
    headings = f"{'ours':>7}{'published':>11}{'change':>9}" if objective.is_makespan else f"{objective.words:>10}"
    print(f"{'instance':<{width}}{headings}{'bound':>9}  found by")
    for row in rows:
        figures = f"{row['cost']:>10}"
        if objective.is_makespan:
            change = ""
            if row["published"]:
                changes.setdefault(row["published_by"], []).append(row["cost"] / row["published"] - 1)
                change = f"{changes[row['published_by']][-1]:+.2%}"
            figures = f"{row['cost']:>7}{benchmarks.named(row['instance']).published_text:>11}{change:>9}"
        bound = "optimal" if row["optimal"] else row["lower_bound"]
        print(f"{row['instance']:<{width}}{figures}{bound:>9}  {printable(row['found_by'])}")
    if len(rows) == 1:
        print(f"\nSequence: {'|'.join(map(as_list, rows[0]['sequences']))}")
    print(f"\nRecomputed from their sequences: {len(rows)}. Proved optimal: {sum(row['optimal'] for row in rows)}.")
    for credit, values in changes.items():
        better = sum(value < 0 for value in values)
        worse = sum(value > 0 for value in values)
        counts = f"{better} better, {len(values) - better - worse} equal, {worse} worse"
        print(f"Against {credit}: {counts}; mean change {sum(values) / len(values):+.2%}.")
