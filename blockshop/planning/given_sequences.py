"""The sequences in a file that a user gives to evaluate, or to start from."""

from itertools import groupby
from pathlib import Path

from blockshop.files.order_list import orders_in
from blockshop.files.reading import log, silence
from blockshop.instances.instance import Instance
from blockshop.instances.labels import order_labels
from blockshop.instances.orders import keeps_orders_together
from blockshop.instances.solution import Solution
from blockshop.planning.lines import Lines
from blockshop.planning.plan_file import read_plan
from blockshop.support.errors import InputError
from blockshop.support.text import printable


def solution_in(path: Path, sheet: str | None, instance: Instance) -> Solution:
    """From a list of the orders, which on several lines has a column Line, or from the JSON of a plan."""
    solution = _listed_in(path, sheet, instance)
    if path.suffix.lower() == ".xlsx" and sheet is None and instance.orders and not keeps_orders_together(instance):
        return _with_pieces_as_planned(solution, path)
    return solution


def _with_pieces_as_planned(solution: Solution, path: Path) -> Solution:
    """A list of orders cannot say where their pieces alternate. The sheet Jobs does, unless an order was moved."""
    try:
        with silence():
            planned = _listed_in(path, "Jobs", solution.instance)
    except InputError:  # the workbook is no plan of these pieces
        return solution
    runs_as_listed, runs_as_planned = _runs_of_orders(solution), _runs_of_orders(planned)
    orders_as_planned = [list(dict.fromkeys(runs)) for runs in runs_as_planned]
    if runs_as_listed == orders_as_planned:
        return planned
    if runs_as_planned != orders_as_planned:
        log.warning("An order was moved, so pieces that alternate in the plan now run one order after another.")
    return solution


def _runs_of_orders(solution: Solution) -> list[list[str | int]]:
    """For each line. An order stands there once for each run of its pieces."""
    orders = order_labels(solution.instance)
    return [[order for order, _ in groupby(orders[job] for job in jobs)] for jobs in solution.sequences]


def _listed_in(path: Path, sheet: str | None, instance: Instance) -> Solution:
    if path.suffix.lower() == ".json":
        plan = read_plan(path)
        listed = [(str(job.name), line) for line, own in (plan.lines or {"": plan}).items() for job in own.jobs]
        count = len(plan.lines)
    else:
        listed = orders_in(path, sheet)
        is_carried = any(title.casefold() == "line" for title in instance.carried)
        count = 1 if is_carried else len({line for _, line in listed if line})
    if not instance.lines:
        if count > 1:
            raise InputError(printable(f"{path} is for {count} lines. Give --lines or their routings again."))
        return Solution.listed(instance, [[name for name, _ in listed]])
    lines = Lines(instance.lines, instance.lines)
    by_line: dict[str, list[str]] = {line: [] for line in instance.lines}
    for name, line in listed:
        if not line:
            raise InputError(printable(f"{path} does not say on which line {name} runs. Name it in a column Line."))
        by_line[lines.one_named(line, printable(f"{path}: The line of {name}"))].append(name)
    return Solution.listed(instance, list(by_line.values()))
