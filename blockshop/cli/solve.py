"""Search for the sequence that finishes soonest."""

import json
from argparse import ArgumentParser, Namespace

from blockshop.cli import options

ALGORITHMS = ("auto", "neh", "ig", "igall", "igq1", "igq2", "qig", "beam", "milp", "cp", "exact")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help="a file, or a benchmark such as VFR60_20_1 or ta051")
    search = parser.add_argument
    search("--algorithm", type=str.lower, choices=ALGORITHMS, default="auto", help="default: auto, the strongest")
    options.add_parameters(parser, "destroy=2,3")
    search(
        "--time", type=float, metavar="SECONDS", help="stop after this long (default: 5, unless --iterations is given)"
    )
    search("--iterations", type=int, metavar="N", help="stop after N iterations, which makes a run repeat exactly")
    search("--target", type=float, metavar="VALUE", help="stop at a makespan of VALUE or less")
    search("--seed", type=int, default=0, metavar="N", help="the seed of the random numbers (default: 0)")
    search("--replications", type=int, default=1, metavar="N", help="return the best of N runs, which share the time")
    options.add_threads(parser)
    options.add_backend(parser)
    search("--start", metavar="3,1,2", help="a sequence to start from")
    search("--trace", action="store_true", help="add the improvements and the learner's choices to the JSON")


def run(arguments: Namespace) -> None:
    from blockshop.cli.progress import progress_line
    from blockshop.instances import load
    from blockshop.solver import solve

    instance = load(arguments.instance)
    with progress_line(str) as progress:
        result = solve(
            instance,
            algorithm=arguments.algorithm,
            time=arguments.time,
            iterations=arguments.iterations,
            target=arguments.target,
            seed=arguments.seed,
            replications=arguments.replications,
            threads=arguments.threads,
            backend=arguments.backend,
            parameters=dict(arguments.parameters),
            trace=arguments.trace,
            progress=progress,
        )
    print(json.dumps({"makespan": result.makespan, "sequence": [job + 1 for job in result.sequence]}))
