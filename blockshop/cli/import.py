"""Add runs that were made elsewhere to a store, from a CSV file. Each sequence is checked."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from blockshop.cli import options, reading
from blockshop.files.options import Topic, flag_of, options_on
from blockshop.support.errors import InputError


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("store", type=Path, metavar="STORE", help="the store to add to, which may be new")
    add("file", type=Path, metavar="FILE", help="a CSV file with the columns instance, algorithm and sequence")
    add("--instances", nargs="+", metavar="FILE", help="the instances that are no benchmarks, and not in the store")
    options.add_objective(parser, "what the runs minimised, unless a column says so", default=None)
    reading.add_features(parser)


def run(arguments: Namespace) -> None:
    from blockshop.orchestration.store.importing import import_runs
    from blockshop.orchestration.store.store import writing

    for name in options_on(Topic.JOBS, Topic.LINE):
        if getattr(arguments, name) not in (None, True) and not arguments.instances:
            raise InputError(f"{flag_of(name)} is for the instances in --instances, and there are none.")
    with writing(arguments.store) as store:
        new, total = import_runs(store, arguments.file, arguments.instances or [], vars(arguments))
        store.commit()
    print(f"Runs: {new:,} added to {arguments.store}, {total - new:,} stored already.")
