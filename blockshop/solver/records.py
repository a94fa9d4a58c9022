"""The best sequence known to us for each benchmark. No solver reads them.

Records are shipped in `data/records.csv`, and a user's own are kept in a file of the same format. Those of the flow
time lie beside each, in `records-flowtime.csv`. A file's first line gives the objective, unless that is the makespan,
and the version. A sequence is written as two base-36 digits for each job, counted from 0. Version 2 adds the
variants of benchmarks, with | between the sequences of several lines. A file has the lowest version that holds it.
"""

import csv
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from filelock import SoftFileLock, Timeout
from numpy import base_repr
from platformdirs import user_data_path

from blockshop.instances import benchmarks
from blockshop.instances.solution import LINE_BREAK
from blockshop.problem.objective import FLOWTIME, MAKESPAN, OBJECTIVES
from blockshop.problem.schedule import Schedule
from blockshop.support.errors import InputError
from blockshop.support.writing import replacing, spreadsheet_text

SHIPPED = Path(__file__).with_name("data") / "records.csv"
LOCK_SECONDS = 10  # to wait for another program, which holds the lock for milliseconds

_TITLES = {
    MAKESPAN.name: "# Blockshop records, format ",
    FLOWTIME.name: "# Blockshop records of the flow time, format ",
}
_VERSIONS = ("1", "2")


@dataclass(frozen=True)
class Record:
    instance: str
    cost: int
    lower_bound: int  # the best that has been proved
    found_by: str
    sequence: list[int] | list[list[int]]  # several lines have a list each
    objective: str = MAKESPAN.name

    @property
    def sequences(self) -> list[Any]:
        """One for each line."""
        return self.sequence if benchmarks.named(self.instance).lines > 1 else [self.sequence]

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule(benchmarks.named(self.instance).instance(), self.sequence)

    @property
    def makespan(self) -> int:
        """Of its sequence, whatever the objective."""
        return int(self.schedule.makespan)

    def verified(self) -> "Record":
        """The record, if the reference agrees with it."""
        actual = self.schedule.cost(self.objective)
        has = f"has a {OBJECTIVES[self.objective].words} of {actual}"
        if actual != self.cost:
            raise InputError(f"The record of {self.instance} claims {self.cost}, but its sequence {has}.")
        if actual < self.lower_bound:
            raise InputError(f"{self.instance} {has}, below its lower bound of {self.lower_bound}.")
        return self

    @classmethod
    def of(cls, schedule: Schedule, objective: str, found_by: str, lower_bound: int = 0) -> "Record":
        """Of a schedule of a benchmark. The published bound counts too."""
        benchmark = benchmarks.named(schedule.instance.name)
        if objective == MAKESPAN.name:
            lower_bound = max(lower_bound, benchmark.lower_bound)
        return cls(
            benchmark.name, int(schedule.cost(objective)), lower_bound, found_by, schedule.solution.as_given, objective
        )

    def joined(self, other: "Record") -> "Record":
        """The better sequence, this one's if they tie, with the better bound."""
        better = other if other.cost < self.cost else self
        return replace(better, lower_bound=max(self.lower_bound, other.lower_bound))


def shipped_file(objective: str = MAKESPAN.name) -> Path:
    return _beside(SHIPPED, objective)


def own_file(objective: str = MAKESPAN.name) -> Path:
    return _beside(Path(os.environ.get("BLOCKSHOP_RECORDS") or user_data_path("blockshop") / "records.csv"), objective)


def best_known(objective: str = MAKESPAN.name) -> dict[str, Record]:
    """The shipped records, and the user's where they are better. They are not verified yet."""
    return _best([*read(shipped_file(objective), objective), *read(own_file(objective), objective)])


def add(records: Iterable[Record], path: Path, objective: str = MAKESPAN.name) -> None:
    """Verify records of one objective, and keep in a file those that are better than what it holds."""
    records = [record.verified() for record in records]
    assert all(record.objective == objective for record in records)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with SoftFileLock(f"{path}.writing", timeout=LOCK_SECONDS):  # which works on any file system
            _write(_best([*read(path, objective), *records]), path, objective)
    except Timeout as error:
        advice = f"If none is, delete {error.lock_file}."
        raise InputError(f"Cannot write {path}: another program is writing it. {advice}") from error
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Name another file in BLOCKSHOP_RECORDS.") from error


def read(path: Path, objective: str = MAKESPAN.name) -> list[Record]:
    """The records in a file, which need not exist."""
    try:
        title, *lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines() or [""]
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if not title.startswith(_TITLES[objective]):
        raise InputError(f"{path} is not a file of Blockshop records of the {OBJECTIVES[objective].words}.")
    if (version := title.removeprefix(_TITLES[objective]).rstrip(", ")) not in _VERSIONS:
        raise InputError(f"{path} has records of format {version}, which is newer than this Blockshop. Upgrade it.")
    filled = [(number, line) for number, line in enumerate(lines[1:], 3) if line.strip()]
    return [_parsed(line, objective, f"Line {number} of {path}") for number, line in filled]


def _beside(of_makespans: Path, objective: str) -> Path:
    if objective == MAKESPAN.name:
        return of_makespans
    return of_makespans.parent / f"{of_makespans.stem}-{objective}{of_makespans.suffix}"


def _parsed(line: str, objective: str, place: str) -> Record:
    try:
        name, cost, lower_bound, found_by, digits = next(csv.reader([line]))
        sequences = [[int(job, 36) for job in re.findall("..?", each)] for each in digits.split(LINE_BREAK)]
        sequence = sequences if len(sequences) > 1 else sequences[0]
        benchmark = benchmarks.named(name)
        if len(sequences) != benchmark.lines:
            raise ValueError(f"it has {len(sequences)} sequences for {benchmark.lines} lines")
        return Record(benchmark.name, int(cost), int(lower_bound), found_by, sequence, objective)
    except (ValueError, csv.Error) as error:
        raise InputError(f"{place} is not a record: {str(error).rstrip('.')}.") from error


def _best(records: Iterable[Record]) -> dict[str, Record]:
    best: dict[str, Record] = {}
    for record in records:
        best[record.instance] = best.get(record.instance, record).joined(record)
    return {name: best[name] for name in sorted(best, key=lambda name: benchmarks.named(name).rank)}


def _write(records: dict[str, Record], path: Path, objective: str) -> None:
    has_variants = not records.keys() <= benchmarks.catalogue().keys()
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write(f"{_TITLES[objective]}{_VERSIONS[has_variants]}\n")
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["instance", objective, "lower_bound", "found_by", "sequence"])
        for record in records.values():
            texts = ("".join(base_repr(job, 36).zfill(2) for job in jobs) for jobs in record.sequences)
            digits = LINE_BREAK.join(texts).lower()
            writer.writerow(
                [record.instance, record.cost, record.lower_bound, spreadsheet_text(record.found_by), digits]
            )
