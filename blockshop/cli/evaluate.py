"""Give the schedule and the cost of a sequence."""

from argparse import ArgumentParser, Namespace

from blockshop.cli import options
from blockshop.cli.answering import add_answer, check_answer, give_answer, given_sequence
from blockshop.cli.reading import add_instance, read_instance


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--sequence",
        metavar="3,1,2",
        help="all the orders or jobs, by name or else by number from 1, with | between lines, or a file that lists "
        "them, such as an edited plan.xlsx (default: the file's order)",
    )
    options.add_objective_of_a_sheet(parser, "the cost to report")
    add_answer(parser)
    add_instance(parser)


def run(arguments: Namespace) -> None:
    from blockshop.problem.planners_rule import in_order_of
    from blockshop.problem.schedule import evaluate

    instance = read_instance(arguments)
    if arguments.sequence is None:
        solution = in_order_of(instance, range(instance.n))
    else:
        solution = given_sequence(arguments, instance, arguments.sequence)
    check_answer(arguments, instance)
    schedule = evaluate(instance, solution)
    give_answer(arguments, schedule)
