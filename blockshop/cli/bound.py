"""Prove a lower bound on the cost of every sequence."""

import json
from argparse import ArgumentParser, Namespace

from blockshop.cli import options, reading
from blockshop.problem.objective import Objective


def configure(parser: ArgumentParser) -> None:
    reading.add_instance(parser, needs_start_date=True)
    options.add_objective_of_a_sheet(parser, "the cost to bound")
    parser.add_argument("--time", type=float, metavar="SECONDS", help="stop after this long (default: 5)")
    options.add_threads(parser)
    options.add_parameters(parser, "method=assignment")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: Namespace) -> None:
    from dataclasses import asdict

    from blockshop.instances.units import shown
    from blockshop.solver.bounding import bound

    instance = reading.read_instance(arguments)
    result = bound(
        instance,
        objective=arguments.objective,
        time=arguments.time,
        threads=arguments.threads,
        parameters=dict(arguments.parameters),
    )
    if arguments.json:
        print(json.dumps(asdict(result)))
    else:
        objective = Objective.of(result.objective)
        remark = "  (the optimum)" if result.optimal else ""
        print(f"lower bound  {shown(result.lower_bound, objective.time_unit(instance))}{remark}")
        if not objective.is_makespan:
            print(f"objective    {objective.words_for(instance)}")
        print(f"method       {result.method}")
        print(f"seconds      {result.seconds:.2f}")
