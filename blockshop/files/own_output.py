"""What Blockshop itself writes. It is full of numbers that are no processing times, and is refused by name."""

import re
from collections.abc import Iterable
from typing import Any

from blockshop.support.errors import InputError

_PLAN = "a plan that Blockshop wrote"
_RUNS = "a table of a sweep's runs"
_RECORDS = "a list of Blockshop's records"
_ADVICE = {
    _PLAN: "Name the file that it was made from. To use the plan's order, add --sequence or --start.",
    _RUNS: "Name one of its instances.",
    _RECORDS: "See `blockshop records`.",
}

_BY_FIRST_BYTES = {
    b"SQLite format 3\0": "a database, such as the store of a sweep",
    b"\x89PNG": "a picture, such as a Gantt chart",
    b"%PDF-": "a PDF document, such as a Gantt chart",
}
_BY_TEXT = {
    r"(?i)\A\s*<(?:!doctype html|html)": "a web page, such as a Gantt chart or a report",
    r"(?is)\A\s*(?:<\?xml.{0,400})?<svg": "a picture, such as a Gantt chart",
    r"\A% Made by Blockshop": "a report that Blockshop wrote",
    r"(?m)^(?:objective {2,})?algorithm {2,}budget {2,}": "a report that Blockshop printed",
    r"(?m)^Makespan {5}\d|^Machine +Working {2}(?:Changeover {2})?Blocked +Idle$": "a summary that Blockshop printed",
    r"\Alower bound {2}\d": "a bound that Blockshop printed",
    r"\Ainstance +jobs +machines +published": "Blockshop's list of the benchmarks",
    r"\A# Blockshop records|\Ainstance +(?:ours +published|flow time +bound)": _RECORDS,
}
_BY_HEADER = {
    "job,machine,start,finish,departure": _PLAN,
    "position,job,start,finish,blocked": _PLAN,
    "position,job,start,finish,departure": _PLAN,
    "machine,working,blocked,idle": _PLAN,
    "plan,makespan,bottleneck": _PLAN,
    "order,due,completion,tardiness,late pieces": _PLAN,
    "instance,algorithm,replication,makespan": _RUNS,
    "instance,makespan,lower_bound,found_by": _RECORDS,
    "instance,flowtime,lower_bound,found_by": _RECORDS,
}
_SUMMARY_HEADINGS = {"makespan", "sequence", "file order"}


def check_bytes(content: bytes) -> None:
    for first_bytes, what in _BY_FIRST_BYTES.items():
        if content.startswith(first_bytes):
            raise _refusal(what)


def check_text(text: str) -> None:
    for pattern, what in _BY_TEXT.items():
        if re.search(pattern, text[:10_000]):
            raise _refusal(what)


def check_json(data: Any) -> None:
    if not isinstance(data, dict):
        return
    if data.get("format") == "blockshop-schedule":
        raise _refusal(_PLAN)
    if data.keys() == {"version", "records"}:
        raise _refusal(_RECORDS)
    if data.keys() >= {"lower_bound", "method", "optimal"}:
        raise _refusal("a bound that Blockshop printed")


def check_rows(rows: Iterable[list[str]]) -> None:
    """Check the top of a table."""
    first_cells = set()
    for row in rows:
        first_cells.add(row[0].casefold())
        names = {cell.casefold() for cell in row}
        for header, what in _BY_HEADER.items():
            if names >= set(header.split(",")):
                raise _refusal(what)
    if first_cells >= _SUMMARY_HEADINGS:
        raise _refusal(_PLAN)


def _refusal(what: str) -> InputError:
    return InputError(f"It is {what}, and no table of processing times. {_ADVICE.get(what, '')}".strip())
