"""Flags that several commands share."""

from argparse import ArgumentParser, ArgumentTypeError
from typing import TYPE_CHECKING

from blockshop.problem.objective import MAKESPAN, TERMS, Objective
from blockshop.support.errors import InputError

if TYPE_CHECKING:
    from argparse import _ActionsContainer


def add_objective(
    group: "_ActionsContainer",
    purpose: str,
    choices: tuple[str, ...] | None = None,
    default: str | None = MAKESPAN.name,
    otherwise: str = MAKESPAN.name,
) -> None:
    """`otherwise` is what the help gives as the default."""
    if choices:
        text = f"{purpose} (default: {otherwise})"
        group.add_argument("--objective", type=str.lower, choices=choices, default=default, help=text)
        return
    text = (
        f'{purpose}: {", ".join(TERMS)}, or a weighted sum such as "late=200,changeover_cost=1" (default: {otherwise})'
    )
    group.add_argument("--objective", type=_objective, metavar="TERMS", default=default, help=text)


def add_objective_of_a_sheet(parser: ArgumentParser, purpose: str) -> None:
    add_objective(parser, purpose, default=None, otherwise="tardiness if the sheet has due dates, else makespan")


def add_parameters(parser: ArgumentParser, example: str) -> None:
    """`--set NAME=VALUE`, any number of times. `dict(arguments.parameters)` is then what the library takes."""
    parser.add_argument(
        "--set",
        dest="parameters",
        metavar="NAME=VALUE",
        type=_assignment,
        action="append",
        default=[],
        help=f"change a parameter, as in --set {example}; may be repeated",
    )


def add_output(group: "_ActionsContainer", flag: str, purpose: str, metavar: str = "FILE") -> None:
    """A flag that names a file to write, any number of times. Its value is the list of the paths."""
    group.add_argument(flag, metavar=metavar, action="append", default=[], help=f"{purpose}; may be repeated")


def add_pattern(parser: ArgumentParser) -> None:
    parser.add_argument(
        "pattern",
        metavar="PATTERN",
        nargs="?",
        default="all",
        help="a name, a pattern such as 'VFR60_*', or one of the sets vrf, vrf-small, vrf-large and taillard. "
        "It may end in a variant: -3lines, -lines for 2 to 7, and then -unlimited for unlimited buffers or -nowait",
    )


def add_threads(parser: ArgumentParser) -> None:
    parser.add_argument("--threads", type=int, metavar="N", help="cores to use (default: all that are allotted)")


def add_backend(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--backend", choices=("auto", "cpu", "gpu"), default="auto", help="auto takes a GPU when that gains"
    )


def _objective(text: str) -> str:
    try:
        return Objective.of(text.lower()).name
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name.strip(), value.strip()
