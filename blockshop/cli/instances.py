"""List the built-in benchmarks and their best published makespans."""

from argparse import ArgumentParser, Namespace

from blockshop.cli import options


def configure(parser: ArgumentParser) -> None:
    options.add_pattern(parser)


def run(arguments: Namespace) -> None:
    from blockshop.instances import benchmarks

    found = benchmarks.selected(arguments.pattern)
    print(f"{'instance':<14}{'jobs':>5}{'machines':>10}{'published':>11}  source")
    for benchmark in found:
        published = f"{benchmark.published or 'misprinted':>11}  {benchmark.credit}"
        print(f"{benchmark.name:<14}{benchmark.n:>5}{benchmark.m:>10}{published}")
