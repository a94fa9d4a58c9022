"""A schedule in a few lines for people, and as one object for programs."""

from datetime import datetime
from typing import Any
from unicodedata import combining, east_asian_width

from blockshop import __version__
from blockshop.instances import benchmarks
from blockshop.instances.labels import as_list, printable
from blockshop.instances.units import CLOCK
from blockshop.reports.schedules.answer import Answer
from blockshop.solver.result import Result

FORMAT = "blockshop-schedule"
VERSION = 1

_STOPS = {
    "optimal": "stopped on proving the sequence optimal",
    "target": "stopped at the target",
    "iterations": "stopped at the limit of iterations",
    "time": "stopped at the time limit",
    "interrupt": "stopped by Ctrl-C",
    "finished": "ran to its end",
}
_RESULT_FIELDS = (
    *("objective", "lower_bound", "gap", "optimal", "stopped_by", "seconds", "compile_seconds", "iterations"),
    *("algorithm", "parameters", "seed", "backend", "threads"),
)


def facts(answer: Answer) -> dict[str, str]:
    """The summary, by heading."""
    makespan, result = answer.schedule.makespan, answer.result
    lines = {"Sequence": as_list(answer.sequence), "Makespan": answer.shown(makespan)}
    if answer.start_date:
        lines["Runs"] = (
            f"from {answer.start_date:%a %Y-%m-%d %H:%M:%S} to {answer.moment(makespan):%a %Y-%m-%d %H:%M:%S}"
        )
    given, saved = answer.file_order
    change = (
        f"{answer.shown(abs(saved))} ({abs(saved) / given:.1%}) {'shorter' if saved > 0 else 'longer'}"
        if saved
        else "just as long"
    )
    lines["File order"] = f"{answer.shown(given)}; this sequence is {change}"
    if result:
        verdict = "this sequence is optimal" if result.optimal else f"the gap is {result.gap:.2%}"
        lines["Lower bound"] = f"{answer.shown(result.lower_bound)}; {verdict}"
    if (benchmark := benchmarks.recognise(answer.instance)) and (best := benchmark.published):
        distance = f"is {abs(makespan - best) / best:.2%} {'above' if makespan > best else 'below'} it"
        lines["Published"] = f"{best} ({benchmark.credit}); this {'equals it' if makespan == best else distance}"
    return lines | (_search_facts(result) if result else {})


def as_text(answer: Answer) -> str:
    """The machines come first, so that a terminal does not scroll the makespan away."""
    shares = answer.shares()
    names = ["Machine", *(printable(machine.machine, 40) for machine in shares)]
    columns = ["  Working  Blocked     Idle", *("".join(f"{share:9.1%}" for share in row[1:]) for row in shares)]
    widest = max(map(_width, names))
    table = [name + " " * (widest - _width(name)) + rest for name, rest in zip(names, columns, strict=True)]
    return "\n".join([*table, "", *(f"{heading:<13}{fact}" for heading, fact in facts(answer).items())])


def as_dict(answer: Answer, trace: bool = False) -> dict[str, Any]:
    """Amounts of time are numbers in `time_unit`, and clock times are ISO 8601."""
    instance, result, makespan = answer.instance, answer.result, answer.schedule.makespan
    data = {
        "format": FORMAT,
        "version": VERSION,
        "blockshop": __version__,
        "instance": instance.name,
        "n": instance.n,
        "m": instance.m,
        "time_unit": "seconds" if instance.time_unit == CLOCK else instance.time_unit,
        "makespan": makespan,
        "sequence": answer.sequence,
        "file_order_makespan": answer.file_order[0],
        "machines": [shares._asdict() for shares in answer.shares()],
    }
    if answer.start_date:
        data |= {"start_date": for_json(answer.start_date), "end_date": for_json(answer.moment(makespan))}
    if benchmark := benchmarks.recognise(instance):
        data |= {"published": benchmark.published, "published_by": benchmark.credit}
    if result:
        data |= {name: getattr(result, name) for name in _RESULT_FIELDS}
    if result and trace:
        data |= {"improvements": [each._asdict() for each in result.improvements], "learning": result.learning}
    return data


def for_json(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime) else value


def _search_facts(result: Result) -> dict[str, str]:
    threads = f", {result.threads} threads" if result.backend == "cpu" and result.threads > 1 else ""
    iterations = f"{result.iterations:,} iteration{'s' * (result.iterations != 1)} in " if result.iterations else ""
    lines = {
        "Search": f"{result.algorithm} on the {result.backend.upper()}{threads}, seed {result.seed}",
        "Effort": f"{iterations}{result.seconds:.2f} s; {_STOPS[result.stopped_by]}",
    }
    if result.compile_seconds >= 0.05:
        lines["Start-up"] = f"{result.compile_seconds:.1f} s more to compile and load code"
    return lines


def _width(text: str) -> int:
    """On a terminal, where a Chinese character takes two places."""
    return sum(0 if combining(letter) else 2 if east_asian_width(letter) in "WF" else 1 for letter in text)
