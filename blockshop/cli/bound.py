"""Prove how soon the jobs can be finished at best."""

import json
from argparse import ArgumentParser, Namespace

from blockshop.cli import options, reading


def configure(parser: ArgumentParser) -> None:
    reading.add_instance(parser)
    parser.add_argument("--time", type=float, metavar="SECONDS", help="stop after this long (default: 5)")
    options.add_threads(parser)
    options.add_parameters(parser, "method=assignment")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: Namespace) -> None:
    from dataclasses import asdict

    from blockshop.instances.units import shown
    from blockshop.solver.bounding import bound

    instance = reading.read_instance(arguments)
    result = bound(instance, time=arguments.time, threads=arguments.threads, parameters=dict(arguments.parameters))
    if arguments.json:
        print(json.dumps(asdict(result)))
    else:
        print(
            f"lower bound  {shown(result.lower_bound, instance.time_unit)}{'  (the optimum)' if result.optimal else ''}"
        )
        print(f"method       {result.method}")
        print(f"seconds      {result.seconds:.2f}")
