"""Add the runs of other stores, such as the shards of a sweep, to a store."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("store", type=Path, metavar="STORE", help="the store to add to, which may be new")
    parser.add_argument(
        "shards", nargs="+", type=Path, metavar="SHARD", help="the stores to add, which stay as they are"
    )


def run(arguments: Namespace) -> None:
    from blockshop.orchestration.store.store import pooled, writing

    with pooled(arguments.shards) as shards, writing(arguments.store) as store:
        new, total = store.absorb(shards, "The shards")
        store.commit()
    print(f"Runs: {new:,} added to {arguments.store}, {total - new:,} stored already.")
