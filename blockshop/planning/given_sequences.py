"""The sequences in a file that a user gives to evaluate, or to start from."""

from pathlib import Path

from blockshop.files.order_list import orders_in
from blockshop.instances.instance import Instance
from blockshop.instances.solution import Solution
from blockshop.planning.lines import Lines
from blockshop.planning.plan_file import read_plan
from blockshop.support.errors import InputError
from blockshop.support.text import printable


def solution_in(path: Path, sheet: str | None, instance: Instance) -> Solution:
    """From a list of the orders, which on several lines has a column Line, or from the JSON of a plan."""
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
