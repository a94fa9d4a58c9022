"""Search for the sequence of least makespan, flow time or tardiness."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread
from typing import TYPE_CHECKING

from blockshop.cli import options
from blockshop.cli.answering import add_answer, check_answer, give_answer, given_sequence, log
from blockshop.cli.reading import add_instance, read_instance
from blockshop.problem.objective import Objective
from blockshop.solver.registry import ALGORITHMS
from blockshop.support import clock
from blockshop.support.errors import InputError

if TYPE_CHECKING:
    from blockshop.instances import Instance
    from blockshop.solver.result import Improvement


def configure(parser: ArgumentParser) -> None:
    search = parser.add_argument
    options.add_objective_of_a_sheet(parser, "what to minimise")
    search("--algorithm", type=str.lower, choices=list(ALGORITHMS), default="auto", help="default: auto, the strongest")
    options.add_parameters(parser, "destroy=2,3")
    search(
        "--time",
        type=float,
        metavar="SECONDS",
        help="stop after this long (default without --iterations: 5, or 60 for milp, cp and exact)",
    )
    search("--iterations", type=int, metavar="N", help="stop after N iterations, which makes a run repeat exactly")
    search("--target", type=_amount, metavar="VALUE", help="stop at a cost of VALUE or less")
    search("--seed", type=int, default=0, metavar="N", help="the seed of the random numbers (default: 0)")
    search("--replications", type=int, default=1, metavar="N", help="return the best of N runs, which share the time")
    options.add_threads(parser)
    options.add_backend(parser)
    search("--start", metavar="3,1,2", help="a sequence to start from, by name, by number from 1, or in a file")
    search("--trace", action="store_true", help="add the improvements and the learner's choices to the JSON")
    add_answer(parser)
    add_instance(parser)


def run(arguments: Namespace) -> None:
    from blockshop.solver.solving import solve

    instance = read_instance(arguments)
    start = None if arguments.start is None else given_sequence(arguments, instance, arguments.start)
    check_answer(arguments, instance)
    gives_json = arguments.json or any(path.lower().endswith(".json") for path in arguments.output)
    if arguments.trace and not gives_json:
        raise InputError("--trace adds to the JSON. Add --json, or --output with a .json file.")
    with progress_line(instance, Objective.of(arguments.objective)) as progress:
        result = solve(
            instance,
            objective=arguments.objective,
            algorithm=arguments.algorithm,
            time=arguments.time,
            iterations=arguments.iterations,
            target=arguments.target,
            seed=arguments.seed,
            replications=arguments.replications,
            threads=arguments.threads,
            backend=arguments.backend,
            start=start,
            parameters=dict(arguments.parameters),
            trace=arguments.trace,
            progress=progress,
        )
    give_answer(arguments, result, arguments.trace)
    if result.stopped_by == "time" and arguments.time is None:
        longer = max(60, 10 * round(result.seconds))
        log.info("The search took its default time. A longer one may do better: add --time %s.", longer)


@contextmanager
def progress_line(instance: "Instance", objective: Objective) -> Iterator[Callable[["Improvement"], None] | None]:
    """Shows the search on a terminal. It yields the function to tell of improvements, or None with no terminal."""
    from blockshop.instances.units import shown

    if not (sys.stderr and sys.stderr.isatty()):
        yield None
        return
    best: list[int | float] = []
    started = clock.now()
    done = Event()

    def note(improvement: "Improvement") -> None:
        best[:] = [min([*best, improvement.cost])]

    def draw() -> None:
        while not done.wait(0.2):
            if best:
                cost = f"{objective.words_for(instance)} {shown(best[0], objective.time_unit(instance))}"
                line = f"{clock.now() - started:6.1f} s   best {cost}   (Ctrl-C keeps it)"
                print(f"\r\x1b[K{line}\r", end="", file=sys.stderr, flush=True)
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    drawer = Thread(target=draw, daemon=True)
    drawer.start()
    try:
        yield note
    finally:
        done.set()
        drawer.join()


def _amount(text: str) -> float:
    """A number, or h:mm:ss in seconds."""
    try:
        if ":" not in text:
            return float(text)
        return sum(float(part) * length for part, length in zip(text.split(":", 2), (3600, 60, 1), strict=False))
    except ValueError:
        raise ArgumentTypeError(f"expected a number or h:mm:ss, not {text!r}") from None
