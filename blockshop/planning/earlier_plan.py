"""A plan's JSON, read back for re-planning. `plan_basis` writes what it needs, and release 0.1.0 wrote operations."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from fractions import Fraction
from math import inf
from os import PathLike
from typing import Any

from blockshop.files.content import content_of
from blockshop.instances.calendar import Calendar
from blockshop.instances.serial import calendar_from_dict
from blockshop.instances.units import SECONDS_IN
from blockshop.planning.calendar_options import working_time
from blockshop.planning.plan_basis import FORMAT, VERSIONS
from blockshop.support.errors import InputError
from blockshop.support.text import printable


@dataclass(frozen=True)
class PlannedJob:
    """All its times are working time. What the plan does not say is None."""

    name: str
    start: Fraction  # on the first station
    times: list[Fraction] | None = None
    order: str | None = None
    due: Fraction | None = None
    release: Fraction | None = None
    weight: Fraction | None = None
    family: str | None = None
    changeovers: list[Fraction] | None = None  # before it, on each station
    carried: Mapping[str, str] | None = None

    def scaled(self, factor: Fraction) -> "PlannedJob":
        changes: dict[str, Any] = {}
        for name in ("start", "times", "due", "release", "changeovers"):
            value = getattr(self, name)
            if value is not None:
                changes[name] = [each * factor for each in value] if isinstance(value, list) else value * factor
        return replace(self, **changes)


@dataclass(frozen=True)
class EarlierPlan:
    title: str
    objective: str
    time_unit: str | None
    calendar: Calendar | None
    stations: list[str]
    buffers: list[float]
    capacities: list[int]
    jobs: list[PlannedJob]  # in the order in which they run
    now: Fraction  # when it was made, if it was a re-plan itself

    def in_unit(self, time_unit: str | None) -> "EarlierPlan":
        if time_unit is None or self.time_unit is None:
            return self
        factor = Fraction(SECONDS_IN[self.time_unit], SECONDS_IN[time_unit])
        jobs = [job.scaled(factor) for job in self.jobs]
        return replace(self, time_unit=time_unit, jobs=jobs, now=self.now * factor)


def read_plan(path: Any) -> EarlierPlan:
    if not isinstance(path, str | PathLike):
        raise InputError(f"--replan must name the JSON file of a plan, not {path!r:.40}.")
    try:
        return _plan(str(path), _json(path))
    except InputError as error:
        raise InputError(printable(f"{path}: {error}")) from None
    except (LookupError, TypeError, ValueError, ArithmeticError, AttributeError) as error:
        raise InputError(printable(f"{path}: It is a damaged plan ({type(error).__name__}: {error!s:.60}).")) from None


def _json(path: Any) -> dict[str, Any]:
    content = content_of(path)
    try:
        data = json.loads(content)
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError("It is not the JSON of a plan. --replan reads what --output plan.json writes.")
    if data.get("version") not in VERSIONS:
        raise InputError(f"It has version {data.get('version')!r}, and this Blockshop reads up to {VERSIONS[-1]}.")
    return data


def _plan(title: str, data: dict[str, Any]) -> EarlierPlan:
    stations = [str(machine["machine"]) for machine in data["machines"]]
    time_unit = data["time_unit"]
    if time_unit not in (None, *SECONDS_IN):
        raise ValueError(f"the time unit {time_unit!r}")
    basis = data.get("basis") or {}
    calendar = Calendar(datetime.fromisoformat(data["start_date"])) if data.get("start_date") else None
    if basis.get("calendar"):
        calendar = calendar_from_dict(basis["calendar"])
    if "jobs" in basis or (basis and "operations" not in data):
        jobs = _jobs_of_basis(data["sequence"], basis)
    elif "operations" in data:
        jobs = _jobs_of_operations(data["operations"], len(stations), calendar, time_unit)
    else:
        raise InputError("It does not say when each job starts. Write the plan with --output plan.json.")
    plan = EarlierPlan(
        title,
        str(data.get("objective", "makespan")),
        time_unit,
        calendar,
        stations,
        [inf if places is None else int(places) for places in basis.get("buffers", [0] * (len(stations) - 1))],
        [int(jobs) for jobs in basis.get("capacities", [1] * len(stations))],
        jobs,
        _number(basis.get("now") or 0).limit_denominator(10**6),
    )
    _check_fits(plan)
    return plan


def _jobs_of_basis(sequence: list[Any], basis: dict[str, Any]) -> list[PlannedJob]:
    tick = Fraction(1, int(basis["ticks_per_unit"]))

    def exact(value: Any) -> Fraction:
        """A third of an hour is written as a float."""
        return round(_number(value) / tick) * tick

    jobs = []
    for name, start, job in zip(sequence, basis["starts"], basis.get("jobs") or [{}] * len(sequence), strict=True):
        jobs.append(
            PlannedJob(
                str(name),
                exact(start),
                times=list(map(exact, job["times"])) if "times" in job else None,
                order=str(job.get("order", name)),
                due=exact(job["due"]) if "due" in job else None,
                release=exact(job["release"]) if "release" in job else None,
                weight=_number(job["weight"]) if "weight" in job else None,
                family=str(job["family"]) if "family" in job else None,
                changeovers=list(map(exact, job["changeovers"])) if "changeovers" in job else None,
                carried={column: str(text) for column, text in job.get("carried", {}).items()},
            )
        )
    return jobs


def _jobs_of_operations(
    operations: list[dict[str, Any]], m: int, calendar: Calendar | None, time_unit: str | None
) -> list[PlannedJob]:
    def moment(value: Any) -> Fraction:
        if calendar is None:
            return _number(value)
        return working_time(datetime.fromisoformat(value), calendar, time_unit)

    jobs = []
    for first in range(0, len(operations), m):
        own = operations[first : first + m]
        times = [moment(operation["finish"]) - moment(operation["start"]) for operation in own]
        jobs.append(PlannedJob(str(own[0]["job"]), moment(own[0]["start"]), times))
    return jobs


def _number(value: Any) -> Fraction:
    """As the decimal that it prints as."""
    if not isinstance(value, int | float):
        raise TypeError(f"{value!r} for a number")
    return Fraction(str(value))


def _check_fits(plan: EarlierPlan) -> None:
    m = len(plan.stations)
    lists = [plan.capacities, [*plan.buffers, 0], *(each for job in plan.jobs for each in (job.times, job.changeovers))]
    if any(len(each) != m for each in lists if each is not None):
        raise ValueError(f"a list that is not for {m} stations")
    starts = [job.start for job in plan.jobs]
    if starts != sorted(starts) or min(starts) < 0 or len({job.name for job in plan.jobs}) < len(plan.jobs):
        raise ValueError("its jobs do not start one after another")
