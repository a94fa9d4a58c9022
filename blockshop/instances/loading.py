"""From what a user names to an instance."""

from os import PathLike

from blockshop.instances import benchmarks
from blockshop.instances.instance import Instance


def load(source: str | PathLike[str]) -> Instance:
    """The instance in a file, or the benchmark of that name."""
    return benchmarks.named(str(source)).instance()
