"""A schedule in a few lines for people, and as one object for programs."""

from datetime import datetime
from math import inf
from typing import Any

from blockshop import __version__
from blockshop.instances.instance import in_user_unit
from blockshop.instances.labels import job_labels, line_labels, machine_labels
from blockshop.instances.solution import LINE_BREAK
from blockshop.instances.units import CLOCK
from blockshop.planning.plan_file import FORMAT, plan_basis, plan_version
from blockshop.problem.objective import MAKESPAN, TARDINESS, TERMS, Objective
from blockshop.problem.planned_orders import PlannedOrder
from blockshop.reports.schedules.answer import Amount, Answer
from blockshop.reports.schedules.tables import comparison, has_comparison, late_records
from blockshop.solver.registry import ALGORITHMS
from blockshop.solver.result import Result
from blockshop.support.names import listing
from blockshop.support.text import as_list, printable

_STOPS = {
    "optimal": "stopped on proving the sequence optimal",
    "target": "stopped at the target",
    "iterations": "stopped at the limit of iterations",
    "time": "stopped at the time limit",
    "interrupt": "stopped by Ctrl-C",
    "finished": "ran to its end",
}
_RESULT_FIELDS = (
    *("lower_bound", "gap", "optimal", "stopped_by", "seconds", "compile_seconds", "iterations"),
    *("algorithm", "parameters", "seed", "backend", "threads"),
)


def facts(answer: Answer) -> dict[str, str]:
    """The summary, by heading, with the result first. File order and Lower bound speak of that result."""
    makespan = answer.schedule.makespan
    result = answer.result
    lines = _cost_fact(answer, answer.objective)
    benchmark = answer.benchmark
    if benchmark and benchmark.published:
        lines["Published"] = f"{benchmark.published} ({benchmark.credit}); {_distance(makespan, benchmark.published)}"
    if answer.objective.is_makespan:
        lines |= _makespan_facts(answer)
    lines["File order"] = _against_file_order(answer)
    if result:
        lines["Lower bound"] = f"{answer.shown_cost(result.lower_bound)}; {_verdict(result)}"
    lines |= _makespan_facts(answer)
    if answer.instance.due is not None:
        lines |= _cost_fact(answer, TARDINESS)
    lines |= _change_facts(answer)
    lines |= _machine_facts(answer)
    lines |= _wait_facts(answer)
    lines |= _line_facts(answer)
    lines["Sequence"] = f" {LINE_BREAK} ".join(map(as_list, answer.brief_sequences))
    if result:
        lines |= _search_facts(result)
    return lines


def as_dict(answer: Answer, trace: bool = False) -> dict[str, Any]:
    """Amounts of time are numbers in `time_unit`. Clock times are datetimes, which `for_json` turns into text."""
    instance = answer.instance
    result = answer.result
    data = {
        "format": FORMAT,
        "version": plan_version(instance),
        "blockshop": __version__,
        "instance": instance.name,
        "n": instance.n,
        "m": instance.m,
        "time_unit": "seconds" if instance.time_unit == CLOCK else instance.time_unit,
        "objective": answer.objective.name,
        "cost": answer.cost,
        "makespan": answer.schedule.makespan,
        "flowtime": answer.schedule.flowtime,
        "sequence": answer.sequence,
        "sequences": answer.sequences,
        "orders": list(map(_order_record, answer.orders)),
        "file_order_cost": answer.file_order.cost,
        "file_order_makespan": answer.file_order.schedule.makespan,
        "machines": [_without_none(shares._asdict()) for shares in answer.shares],
        "bottleneck": answer.bottleneck.name,
    }
    if instance.lines:
        data["lines"] = line_labels(instance)
    if instance.due is not None:
        data |= {"tardiness": answer.schedule.tardiness, "late": answer.schedule.late}
        data["late_orders"] = late_records(answer)
    if answer.changeovers is not None:
        data |= {"changeovers": answer.changeovers, "changeover_time": answer.changeover_time or 0}
    if answer.changeover_cost is not None:
        data["changeover_cost"] = answer.changeover_cost
    if has_comparison(answer):
        data["comparison"] = comparison(answer)
    if calendar := answer.timeline.calendar:
        data |= {"start_date": calendar.start, "end_date": answer.end}
    if benchmark := answer.benchmark:
        data |= {"published": benchmark.published, "published_by": benchmark.credit}
    if result:
        data |= {name: getattr(result, name) for name in _RESULT_FIELDS}
    if answer.changes is not None:
        data["changes"] = _changes(answer)
    data["basis"] = plan_basis(answer.operations)
    if result and trace:
        data["improvements"] = [each._asdict() for each in result.improvements]
        data["learning"] = result.learning
    return data


def for_json(moment: datetime) -> str:
    return moment.isoformat()


def _without_none(record: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in record.items() if value is not None}


def _changes(answer: Answer) -> dict[str, list[str]]:
    lists = answer.changes._asdict() if answer.changes else {}
    return {name: orders for name, orders in lists.items() if name != "other_line" or answer.instance.lines}


def _order_record(order: PlannedOrder) -> dict[str, Any]:
    record = order._asdict() | {"pieces": len(order.jobs)}
    del record["jobs"]  # which are row indices, where JSON has names
    return record


def _cost_fact(answer: Answer, objective: Objective) -> dict[str, str]:
    fact = answer.shown_cost(answer.schedule.cost(objective), objective)
    if objective.name not in TERMS:
        return {"Cost": f"{fact}, of {objective.words}"}
    if objective.is_weighted(answer.instance):
        fact += ", weighted"
    if objective == TARDINESS:
        late = len(answer.late_orders)
        orders = len(answer.orders)
        verb = "is" if late == 1 else "are"
        fact += f"; {late:,} of the {orders:,} orders {verb} late" if late else "; no order is late"
    return {objective.words.capitalize(): fact}


def _makespan_facts(answer: Answer) -> dict[str, str]:
    lines = _cost_fact(answer, MAKESPAN)
    if calendar := answer.timeline.calendar:
        lines["Makespan"] += "" if calendar.is_always_open else " of working time"
        lines["Runs"] = f"from {answer.shown_moment(answer.begin)} to {answer.shown_moment(answer.end)}"
    return lines


def _change_facts(answer: Answer) -> dict[str, str]:
    if answer.changes is None:
        return {}
    lists = _changes(answer)
    if answer.instance.due is None:
        del lists["newly_late"]
    return {name.replace("_", " ").capitalize(): listing(orders) or "none" for name, orders in lists.items()}


def _machine_facts(answer: Answer) -> dict[str, str]:
    lines = {}
    if answer.changeovers is not None:
        taken = f", taking {answer.shown(answer.changeover_time)} in all" if answer.changeover_time else ""
        costing = f", at a cost of {answer.changeover_cost:,}" if answer.changeover_cost else ""
        lines["Changeovers"] = f"{answer.changeovers:,}{taken}{costing}"
    if answer.instance.m > 1:
        busiest = answer.bottleneck
        name = printable(busiest.machine, 40) if answer.instance.machines else f"machine {busiest.machine}"
        name += "" if busiest.line is None else f" of line {printable(busiest.line, 40)}"
        changing = f" and changes over {busiest.changeover:.1%}" if busiest.changeover else ""
        lines["Bottleneck"] = f"{name}, which works {busiest.working:.1%}{changing} of the time"
    return lines


def _wait_facts(answer: Answer) -> dict[str, str]:
    """After the stations that have a limit. Only a job that had begun before a re-plan can pass one."""
    instance = answer.instance
    longest: dict[int, int] = {}
    too_long: dict[str | int, None] = {}
    for operations in answer.operations.by_line:
        start, finish, _ = operations.by_the_clock or operations.ticks
        for machine, limit in enumerate(operations.instance.max_wait or ()):
            waits = start[:, machine + 1] - finish[:, machine]
            too_long |= dict.fromkeys(operations.by_position(job_labels(instance))[waits > limit])
            if 0 < limit < inf:
                longest[machine] = max(longest.get(machine, 0), waits.max(initial=0))
    names = [printable(name, 40) if instance.machines else f"machine {name}" for name in machine_labels(instance)]
    texts = [f"{answer.shown(in_user_unit(instance, wait))} after {names[at]}" for at, wait in sorted(longest.items())]
    lines = {"Waits": f"up to {listing(texts)}"} if texts else {}
    return lines | ({"Over limit": f"{listing(too_long)}, which had begun before now"} if too_long else {})


def _line_facts(answer: Answer) -> dict[str, str]:
    """What each of several lines makes."""
    lines = {}
    noun = "order" if answer.is_in_orders else "job"
    for line, own in zip(line_labels(answer.instance), answer.spans, strict=True) if answer.instance.lines else ():
        count, pieces = sum(order.line == line for order in answer.orders), own.stop - own.start
        fact = f"{count:,} {noun}{'s' * (count != 1)}" + f" in {pieces:,} pieces" * (pieces > count)
        for end in answer.timeline.listed(answer.operations.departure[own, -1][-1:]):
            fact += f", until {answer.shown_moment(end)}"
        lines[f"Line {printable(line)}"] = fact
    return lines


def _verdict(result: Result) -> str:
    if result.optimal:
        return "this sequence is optimal"
    return f"the gap is {result.gap:.2%}" if result.lower_bound else "a better sequence may exist"


def _distance(makespan: Amount, published: int) -> str:
    if makespan == published:
        return "this equals it"
    side = "above" if makespan > published else "below"
    return f"this is {abs(makespan - published) / published:.2%} {side} it"


def _against_file_order(answer: Answer) -> str:
    given = answer.file_order.cost
    saved = answer.saving(answer.file_order)
    if answer.objective.is_makespan:
        verb, better, same, worse = "is", "shorter", "just as long", "longer"
    else:
        verb, better, same, worse = "has", "less", "just as much", "more"
    change = same
    if saved:
        share = f" ({abs(saved) / given:.1%})" if given else ""
        change = f"{answer.shown_cost(abs(saved))}{share} {better if saved > 0 else worse}"
    return f"{answer.shown_cost(given)}; this sequence {verb} {change}"


def _search_facts(result: Result) -> dict[str, str]:
    threads = f", {result.threads} threads" if result.backend == "cpu" and result.threads > 1 else ""
    iterations = f"{result.iterations:,} iteration{'s' * (result.iterations != 1)} in " if result.iterations else ""
    lines = {
        "Search": f"{result.algorithm} on the {result.backend.upper()}{threads}, seed {result.seed}",
        "Effort": f"{iterations}{result.seconds:.2f} s; {_STOPS[result.stopped_by]}",
    }
    if result.stopped_by == "time" and result.iterations == 0 and not ALGORITHMS[result.algorithm].is_exact:
        lines["Effort"] = f"{result.seconds:.2f} s, which was too little for the search to begin. Give it more time"
    if result.compile_seconds >= 0.05:
        lines["Start-up"] = f"{result.compile_seconds:.1f} s more to compile and load code"
    return lines
