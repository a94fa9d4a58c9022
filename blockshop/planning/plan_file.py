"""The part of a plan's JSON that says what the plan was made for, written and read back for re-planning.

Release 0.1.0 wrote no such basis, so its plans are read from their operations.
"""

import json
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from fractions import Fraction
from math import inf
from os import PathLike
from typing import Any

from blockshop.files.content import text_of
from blockshop.instances.calendar import Calendar
from blockshop.instances.instance import Instance, features_of, has_only_times, in_user_unit
from blockshop.instances.job import Job
from blockshop.instances.line import Line, Station
from blockshop.instances.ticks import NO_DEADLINE
from blockshop.instances.units import SECONDS_IN
from blockshop.problem.objective import MAKESPAN
from blockshop.support.errors import InputError
from blockshop.support.text import printable

FORMAT = "blockshop-schedule"
VERSIONS = (1, 2)

_IN_VERSION_1 = {"due", "weights", "families"}  # which move no operation


def plan_version(instance: Instance) -> int:
    """Version 1 promises a plain blocking line that never closes."""
    calendar = instance.line.calendar
    has_features = set(features_of(instance)) - _IN_VERSION_1
    return 2 if has_features or (calendar and not calendar.is_always_open) else 1


def plan_basis(instance: Instance, sequence: Sequence[int], starts: Sequence[float]) -> dict[str, Any]:
    """`starts` says when each job enters the line. It and `jobs` are by position, and in working time.

    Bare times, such as a benchmark's, are not repeated.
    """
    line = instance.line
    basis: dict[str, Any] = {
        "calendar": line.calendar and line.calendar.to_dict(),
        "now": None if instance.now is None else float(instance.now),
        "buffers": [None if station.buffer == inf else station.buffer for station in line.stations[:-1]],
        "capacities": [station.capacity for station in line.stations],
        "ticks_per_unit": instance.unit.denominator,
        "starts": list(starts),
    }
    if instance.jobs is not None or not has_only_times(instance):
        jobs_ahead = [None, *sequence[:-1]]
        basis["jobs"] = [_job(instance, job, ahead) for job, ahead in zip(sequence, jobs_ahead, strict=True)]
    return basis


def _job(instance: Instance, job: int, job_ahead: int | None) -> dict[str, Any]:
    def amounts(ticks: Any) -> list[int | float]:
        return [in_user_unit(instance, each) for each in ticks.tolist()]

    fields: dict[str, Any] = {"times": amounts(instance.times[job])}
    if instance.orders:
        fields["order"] = instance.orders[job]
    if instance.due is not None and instance.due[job] != NO_DEADLINE:
        fields["due"] = in_user_unit(instance, instance.due[job])
    if instance.releases is not None:
        fields["release"] = in_user_unit(instance, instance.releases[job])
    if instance.weights is not None:
        fields["weight"] = float(int(instance.weights[job]) * instance.weight_unit)
    if instance.families is not None:
        family = int(instance.families[job])
        fields["family"] = instance.line.families[family] if instance.line.families else family
        if instance.line.has_changeovers and job_ahead is not None:
            fields["changeovers"] = amounts(instance.line.changeovers_between(instance.families[job_ahead], family))
    if instance.carried:
        fields["carried"] = {name: texts[job] for name, texts in instance.carried.items()}
    return fields


@dataclass(frozen=True)
class EarlierPlan:
    """All its times are working time. The lists are in the order in which the jobs run."""

    title: str
    objective: str  # its name, which may be one of a later release
    time_unit: str | None
    line: Line  # without changeovers, of which a plan holds only those that occurred
    jobs: list[Job]  # their times are empty where the plan does not give them
    starts: list[Fraction]  # on the first station
    changeovers: list[list[Fraction]]  # before each job, on each station
    now: Fraction  # when it was made, if it was a re-plan itself

    @property
    def calendar(self) -> Calendar | None:
        return self.line.calendar

    def started_before(self, now: Fraction) -> int:
        """How many of its jobs."""
        return bisect_left(self.starts, now)

    def in_unit(self, time_unit: str | None) -> "EarlierPlan":
        if time_unit is None or self.time_unit in (None, time_unit):
            return self
        factor = Fraction(SECONDS_IN[self.time_unit], SECONDS_IN[time_unit])

        def scaled(times: Any) -> Any:
            return list(map(scaled, times)) if isinstance(times, list) else times and times * factor

        return replace(
            self,
            time_unit=time_unit,
            jobs=[
                replace(job, times=scaled(job.times), due=scaled(job.due), release=scaled(job.release))
                for job in self.jobs
            ],
            starts=scaled(self.starts),
            changeovers=scaled(self.changeovers),
            now=scaled(self.now),
        )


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
    text = text_of(path)
    try:
        data = json.loads(text)
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError("It is not the JSON of a plan. --replan reads what --output plan.json writes.")
    if data.get("version") not in VERSIONS:
        raise InputError(f"It has version {data.get('version')!r}, and this Blockshop reads up to {VERSIONS[-1]}.")
    return data


def _plan(title: str, data: dict[str, Any]) -> EarlierPlan:
    names = [str(machine["machine"]) for machine in data["machines"]]
    m = len(names)
    time_unit = data["time_unit"]
    if time_unit not in (None, *SECONDS_IN):
        raise ValueError(f"the time unit {time_unit!r}")
    basis = data.get("basis") or {}
    calendar = Calendar(datetime.fromisoformat(data["start_date"])) if data.get("start_date") else None
    if basis.get("calendar"):
        calendar = Calendar.from_dict(basis["calendar"])
    buffers = [inf if places is None else int(places) for places in basis.get("buffers", [0] * (m - 1))]
    capacities = map(int, basis.get("capacities", [1] * m))
    stations = (Station(*fields) for fields in zip(names, capacities, [*buffers, 0], strict=True))
    now = _number(basis.get("now") or 0).limit_denominator(10**6)
    objective = str(data.get("objective", MAKESPAN.name))
    plan = EarlierPlan(title, objective, time_unit, Line(tuple(stations), calendar), [], [], [], now)
    if "jobs" in basis or (basis and "operations" not in data):
        _add_jobs_of_basis(plan, data["sequence"], basis)
    elif "operations" in data:
        _add_jobs_of_operations(plan, data["operations"])
    else:
        raise InputError("It does not say when each job starts. Write the plan with --output plan.json.")
    _check_fits(plan)
    return plan


def _add_jobs_of_basis(plan: EarlierPlan, sequence: list[Any], basis: dict[str, Any]) -> None:
    tick = Fraction(1, int(basis["ticks_per_unit"]))

    def exact(value: Any) -> Fraction:
        """A third of an hour is written as a float."""
        return round(_number(value) / tick) * tick

    for name, start, job in zip(sequence, basis["starts"], basis.get("jobs") or [{}] * len(sequence), strict=True):
        plan.starts.append(exact(start))
        plan.changeovers.append(list(map(exact, job.get("changeovers", ()))))
        plan.jobs.append(
            Job(
                str(name),
                list(map(exact, job.get("times", ()))),
                order=str(job.get("order", name)),
                due=exact(job["due"]) if "due" in job else None,
                release=exact(job["release"]) if "release" in job else None,
                weight=_number(job["weight"]) if "weight" in job else None,
                family=str(job["family"]) if "family" in job else None,
                carried={column: str(text) for column, text in job.get("carried", {}).items()},
            )
        )


def _add_jobs_of_operations(plan: EarlierPlan, operations: list[dict[str, Any]]) -> None:
    def moment(value: Any) -> Fraction:
        if plan.calendar is None:
            return _number(value)
        return plan.calendar.amount_until(datetime.fromisoformat(value), plan.time_unit)

    m = len(plan.line.stations)
    for first in range(0, len(operations), m):
        own = operations[first : first + m]
        plan.starts.append(moment(own[0]["start"]))
        plan.changeovers.append([])
        plan.jobs.append(Job(str(own[0]["job"]), [moment(each["finish"]) - moment(each["start"]) for each in own]))


def _number(value: Any) -> Fraction:
    """As the decimal that it prints as."""
    if not isinstance(value, int | float):
        raise TypeError(f"{value!r} for a number")
    return Fraction(str(value))


def _check_fits(plan: EarlierPlan) -> None:
    m = len(plan.line.stations)
    if any(len(each) not in (0, m) for each in [*(job.times for job in plan.jobs), *plan.changeovers]):
        raise ValueError(f"a list that is not for {m} stations")
    starts = plan.starts
    if starts != sorted(starts) or min(starts) < 0 or len({job.name for job in plan.jobs}) < len(plan.jobs):
        raise ValueError("its jobs do not start one after another")
