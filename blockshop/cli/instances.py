"""List the built-in benchmarks and their best published makespans."""

from argparse import ArgumentParser, Namespace

from blockshop.errors import InputError


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "pattern",
        metavar="PATTERN",
        nargs="?",
        default="all",
        help="a name, a pattern such as 'VFR60_*', or one of the sets vrf, vrf-small, vrf-large and taillard",
    )


def run(arguments: Namespace) -> None:
    from blockshop.instances import benchmarks

    found = benchmarks.matching(arguments.pattern)
    if not found:
        raise InputError(f"No benchmark matches {arguments.pattern!r}. Try 'VFR60_*', 'ta05?' or vrf-small.")
    print(f"{'instance':<14}{'jobs':>5}{'machines':>10}{'published':>11}  source")
    for benchmark in found:
        published = f"{benchmark.published or 'misprinted':>11}  {benchmark.credit}"
        print(f"{benchmark.name:<14}{benchmark.n:>5}{benchmark.m:>10}{published}")
