"""List the built-in benchmarks and their best published makespans."""

from argparse import ArgumentParser, Namespace

from blockshop.cli import options


def configure(parser: ArgumentParser) -> None:
    options.add_pattern(parser)


def run(arguments: Namespace) -> None:
    from blockshop.instances import benchmarks

    found = benchmarks.selected(arguments.pattern)
    width = 2 + max(12, *(len(benchmark.name) for benchmark in found))
    has_bounds = any(benchmark.lower_bound for benchmark in found)
    print(f"{'instance':<{width}}{'jobs':>5}{'machines':>10}{'  bound' * has_bounds}{'published':>11}  source")
    for benchmark in found:
        bound = f"{benchmark.lower_bound or '':>7}" * has_bounds
        published = f"{benchmark.published_text:>11}  {benchmark.credit or ''}".rstrip()
        print(f"{benchmark.name:<{width}}{benchmark.n:>5}{benchmark.m:>10}{bound}{published}")
