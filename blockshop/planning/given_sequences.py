"""The sequences in a file that a user gives to evaluate, or to start from."""

from itertools import groupby
from pathlib import Path

from blockshop.files.order_list import orders_in
from blockshop.files.reading import log, silence
from blockshop.instances.instance import Instance
from blockshop.instances.labels import order_labels
from blockshop.instances.solution import Solution
from blockshop.planning.lines import Lines
from blockshop.planning.plan_file import read_plan
from blockshop.problem.schedule import Schedule
from blockshop.support.errors import InputError
from blockshop.support.text import printable

Listed = list[tuple[str, str]]  # the name of each order or job, and that of its line or ""


def solution_in(path: Path, sheet: str | None, instance: Instance) -> Solution:
    """From a list of the orders, which on several lines has a column Line, or from the JSON of a plan."""
    if path.suffix.lower() == ".json":
        plan = read_plan(path)
        listed = [(str(job.name), line) for line, own in (plan.lines or {"": plan}).items() for job in own.jobs]
        return _solution_of(listed, path, instance)
    listed = _listed_in(path, sheet, instance)
    if sheet is None and (split := _plan_with_split_orders(path, instance)):
        orders = Schedule(instance, split).orders
        if listed == [(str(each.order), str(each.line) if instance.lines else "") for each in orders]:
            return split
        log.warning("An order was moved, so those that the plan splits are now kept together as far as possible.")
    return _solution_of(listed, path, instance)


def _listed_in(path: Path, sheet: str | None, instance: Instance) -> Listed:
    """On one line, a carried column Line means something else."""
    listed = orders_in(path, sheet)
    is_carried = not instance.lines and any(title.casefold() == "line" for title in instance.carried)
    return [(name, "") for name, _ in listed] if is_carried else listed


def _plan_with_split_orders(path: Path, instance: Instance) -> Solution | None:
    """The list of orders in a plan's workbook cannot say how they are split, but its sheet Jobs does.

    Even an order that is kept together is split if its quantity grows after the next one has started.
    """
    if path.suffix.lower() != ".xlsx" or not instance.orders:
        return None
    try:
        with silence():
            solution = _solution_of(_listed_in(path, "Jobs", instance), path, instance)
    except InputError:  # it is no plan of these pieces
        return None
    orders = order_labels(instance)
    runs = sum(1 for jobs in solution.sequences for _ in groupby(orders[job] for job in jobs))
    return solution if runs > len(set(orders)) else None


def _solution_of(listed: Listed, path: Path, instance: Instance) -> Solution:
    if not instance.lines:
        if (count := len({line for _, line in listed if line})) > 1:
            raise InputError(printable(f"{path} is for {count} lines. Give --lines or their routings again."))
        return Solution.listed(instance, [[name for name, _ in listed]])
    lines = Lines(instance.lines, instance.lines)
    by_line: dict[str, list[str]] = {line: [] for line in instance.lines}
    for name, line in listed:
        if not line:
            raise InputError(printable(f"{path} does not say on which line {name} runs. Name it in a column Line."))
        by_line[lines.one_named(line, printable(f"{path}: The line of {name}"))].append(name)
    return Solution.listed(instance, list(by_line.values()))
