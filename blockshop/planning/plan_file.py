"""The part of a plan's JSON that says what the plan was made for, written and read back for re-planning.

It holds the whole line, and every start and changeover. Release 0.2.0 wrote only when jobs enter the line and how long
their changeovers take, from which the rest is worked out. Release 0.1.0 wrote no basis, so its operations are read.
"""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from fractions import Fraction
from functools import lru_cache, partial
from math import inf
from os import PathLike
from typing import Any

import numpy as np

from blockshop.files.content import text_of
from blockshop.instances.calendar import Calendar
from blockshop.instances.history import Changeover
from blockshop.instances.instance import Instance, features_of, has_only_times, in_user_unit
from blockshop.instances.job import Amount, Job
from blockshop.instances.line import Line, Station
from blockshop.instances.ticks import NO_DEADLINE, exact_amounts
from blockshop.instances.units import SECONDS_IN
from blockshop.planning.kept_options import options_from_json, options_to_json
from blockshop.problem import reference
from blockshop.problem.objective import MAKESPAN
from blockshop.problem.operations import Operations
from blockshop.support.errors import InputError
from blockshop.support.text import printable

FORMAT = "blockshop-schedule"
VERSIONS = (1, 2, 3)

_IN_VERSION_1 = {"due", "weights", "families"}  # which move no operation


def plan_version(instance: Instance) -> int:
    """Version 1 promises a plain blocking line that never closes."""
    calendar = instance.line.calendar
    has_features = set(features_of(instance)) - _IN_VERSION_1 or instance.lines or instance.line.stop_features
    return 3 if has_features or (calendar and (calendar.zone or not calendar.is_always_open)) else 1


def plan_basis(operations: Operations) -> dict[str, Any]:
    """`starts` says when each job enters the line. It and `jobs` are by position, and in working time.

    Bare times, such as a benchmark's, are not repeated. Several lines each have their part, under `lines`.
    """
    instance = operations.instance
    shared = {"options": options_to_json(instance.basis.options), "done": dict(instance.basis.done)}
    if instance.lines:
        return shared | {"lines": list(map(_basis_of_line, operations.by_line))}
    return shared | _basis_of_line(operations)


def _basis_of_line(operations: Operations) -> dict[str, Any]:
    instance = operations.instance
    line = instance.line
    basis: dict[str, Any] = {
        "calendar": line.calendar and line.calendar.to_dict(),
        "now": None if instance.now is None else float(instance.now),
        "buffers": [None if station.buffer == inf else station.buffer for station in line.stations[:-1]],
        "capacities": [station.capacity for station in line.stations],
        "ticks_per_unit": instance.unit.denominator,
        "starts": _amounts(instance, operations.ticks.start[:, 0].tolist()),
    } | line.stops_to_dict()
    if line.max_wait:
        basis["max_wait"] = [None if limit == inf else in_user_unit(instance, limit) for limit in line.max_wait]
    if instance.jobs is not None or not has_only_times(instance.part_of or instance):
        basis["jobs"] = [_job(operations, position) for position in range(len(operations.sequence))]
        basis["changeovers"] = [
            [[position, *_amounts(instance, times), family] for position, *times, family in changeovers]
            for changeovers in operations.changeovers_by_machine
        ]
    return basis


def _amounts(instance: Instance, ticks: Sequence[Any]) -> list[int | float]:
    return [in_user_unit(instance, each) for each in ticks]


def _job(operations: Operations, position: int) -> dict[str, Any]:
    instance, job = operations.instance, operations.sequence[position]
    fields: dict[str, Any] = {
        "times": _amounts(instance, instance.times[job].tolist()),
        "starts": _amounts(instance, operations.ticks.start[position].tolist()),
        "end": in_user_unit(instance, operations.ticks.departure[position, -1]),
    }
    if by_the_clock := operations.by_the_clock:
        fields["finishes"] = _amounts(instance, by_the_clock.finish[position].tolist())
        if operations.leaves_after_stop[position]:
            fields["leaves_after_stop"] = True
    if instance.orders:
        fields["order"] = instance.orders[job]
    if instance.due is not None and instance.due[job] != NO_DEADLINE:
        fields["due"] = in_user_unit(instance, instance.due[job])
    if instance.due_dates and (due_date := instance.due_dates[job]):
        fields["due_date"] = due_date.isoformat()
    if instance.releases is not None:
        fields["release"] = in_user_unit(instance, instance.releases[job])
    if instance.weights is not None:
        fields["weight"] = float(int(instance.weights[job]) * instance.weight_unit)
    if instance.families is not None:
        family = int(instance.families[job])
        fields["family"] = instance.line.families[family] if instance.line.families else family
    if instance.carried:
        fields["carried"] = {name: texts[job] for name, texts in instance.carried.items()}
    return fields


@dataclass
class EarlierPlan:
    """All its times but `finishes` are working time. The lists are in the order in which the jobs run."""

    title: str
    objective: str  # its name
    time_unit: str | None
    line: Line  # without changeovers, which `options` has
    now: Amount  # when it was made, if it was a re-plan itself
    options: dict[str, Any] | None  # keywords of `load`, or None in the plan of an older release
    done: dict[str, int]  # by order: the pieces that were finished without being in this plan
    jobs: list[Job] = field(default_factory=list)  # their times are empty where the plan does not give them
    starts: list[list[Amount]] = field(default_factory=list)  # [position][machine]; empty if the times are
    ends: list[Amount] = field(default_factory=list)  # half a tick more for a job that leaves only after a stop there
    finishes: list[list[Amount]] = field(default_factory=list)  # as `starts` but by the clock, on a line with stops
    changeovers: list[list[Changeover]] = field(default_factory=list)  # [machine]
    name: str = ""  # of the line
    lines: dict[str, "EarlierPlan"] = field(default_factory=dict)  # if it has several. The rest is then the first's

    @property
    def calendar(self) -> Calendar | None:
        return self.line.calendar

    @property
    def has_changeovers(self) -> bool:
        return any(each.length for changeovers in self.changeovers for each in changeovers)

    def in_unit(self, time_unit: str | None) -> "EarlierPlan":
        if time_unit is None or self.time_unit is None or self.time_unit == time_unit:
            return self
        factor = Fraction(SECONDS_IN[self.time_unit], SECONDS_IN[time_unit])

        def scaled(times: Any) -> Any:
            return list(map(scaled, times)) if isinstance(times, list) else times and times * factor

        def of_job(job: Job) -> Job:
            times = {name: scaled(getattr(job, name)) for name in ("times", "due", "release", "not_before")}
            return replace(job, **times)

        def of_changeover(each: Changeover) -> Changeover:
            return each._replace(begin=each.begin * factor, length=each.length * factor)

        return replace(
            self,
            time_unit=time_unit,
            line=self.line.converted(lambda _, times: times * factor),
            now=scaled(self.now),
            jobs=list(map(of_job, self.jobs)),
            starts=scaled(self.starts),
            ends=scaled(self.ends),
            finishes=scaled(self.finishes),
            changeovers=[list(map(of_changeover, changeovers)) for changeovers in self.changeovers],
        )

    def work_out_starts(self, changeovers: Sequence[tuple[Amount, ...]] = ()) -> None:
        """From the jobs' times, when they enter the line, and the changeovers before each, if there are any."""
        m = len(self.line.stations)
        changeovers = changeovers or [(0,) * m] * len(self.jobs)
        kinds = {times: kind for kind, times in enumerate(dict.fromkeys(changeovers))}  # which stand in for families
        instance = Instance(
            [job.times for job in self.jobs],
            not_before=[job.not_before or 0 for job in self.jobs],
            families=[kinds[times] for times in changeovers],
            setups=np.array(list(kinds), object).T[:, None, :].repeat(len(kinds), axis=1),
            buffers=[station.buffer for station in self.line.stations[:-1]],
            capacities=[station.capacity for station in self.line.stations],
        )
        timetable = reference.timetable(instance, range(instance.n))
        self.starts = exact_amounts(timetable.start, instance.unit).tolist()
        departures = exact_amounts(timetable.departure, instance.unit).tolist()
        self.ends = [moments[-1] for moments in departures]
        self.changeovers = [[] for _ in range(m)]
        for position in range(1, instance.n):
            for machine in np.flatnonzero(np.array(changeovers[position])):
                begin, length = departures[position - 1][machine], changeovers[position][machine]
                self.changeovers[machine].append(Changeover(position, begin, length, ""))


def read_plan(path: Any) -> EarlierPlan:
    if not isinstance(path, str | PathLike):
        raise InputError(f"--replan must name the JSON file of a plan, not {path!r:.40}.")
    try:
        data = _json(path)
        return _plan_of_lines(str(path), data) if "lines" in data else _plan(str(path), data)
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


def _plan_of_lines(title: str, data: dict[str, Any]) -> EarlierPlan:
    plans = {}
    for name, sequence, own in zip(data["lines"], data["sequences"], data["basis"]["lines"], strict=True):
        machines = [machine for machine in data["machines"] if machine["line"] == name]
        alone = {"sequence": sequence, "machines": machines, "basis": data["basis"] | own}
        plans[str(name)] = _plan(title, data | alone)
    names = [job.name for plan in plans.values() for job in plan.jobs]
    if len(set(names)) < len(names):
        raise ValueError("a job that runs twice")
    return replace(plans[str(data["lines"][0])], lines=plans)


def _plan(title: str, data: dict[str, Any]) -> EarlierPlan:
    time_unit = data["time_unit"]
    if time_unit not in (None, *SECONDS_IN):
        raise ValueError(f"the time unit {time_unit!r}")
    basis = data.get("basis") or {}
    plan = EarlierPlan(
        title,
        str(data.get("objective", MAKESPAN.name)),
        time_unit,
        _line(data, basis),
        now=_number(basis.get("now") or 0),
        options=options_from_json(basis["options"], time_unit) if "options" in basis else None,
        done={order: int(count) for order, count in basis.get("done", {}).items()},
    )
    if "jobs" in basis or (basis and "operations" not in data):
        _add_jobs_of_basis(plan, data["sequence"], basis)
    elif "operations" in data:
        _add_jobs_of_operations(plan, data["operations"])
    else:
        raise InputError("It does not say when each job starts. Write the plan with --output plan.json.")
    _check_fits(plan)
    return plan


def _line(data: dict[str, Any], basis: dict[str, Any]) -> Line:
    names = [str(machine["machine"]) for machine in data["machines"]]
    calendar = Calendar(datetime.fromisoformat(data["start_date"])) if data.get("start_date") else None
    if basis.get("calendar"):
        calendar = Calendar.from_dict(basis["calendar"])
    buffers = [inf if places is None else int(places) for places in basis.get("buffers", [0] * (len(names) - 1))]
    capacities = map(int, basis.get("capacities", [1] * len(names)))
    line = Line(tuple(Station(*fields) for fields in zip(names, capacities, [*buffers, 0], strict=True)), calendar)
    for machine, limit in zip(range(len(buffers)), basis.get("max_wait", [None] * len(buffers)), strict=True):
        line = line if limit is None else line.with_station(machine, max_wait=_exact(limit, basis["ticks_per_unit"]))
    return line.with_stops_from(basis)


@lru_cache(maxsize=2**16, typed=True)
def _exact(value: Any, ticks_per_unit: int) -> Amount:
    """A third of an hour is written as a float."""
    return value if type(value) is int else Fraction(round(_number(value) * ticks_per_unit), ticks_per_unit)


def _add_jobs_of_basis(plan: EarlierPlan, sequence: list[Any], basis: dict[str, Any]) -> None:
    exact = partial(_exact, ticks_per_unit=int(basis["ticks_per_unit"]))
    jobs = basis.get("jobs") or [{}] * len(sequence)
    for name, start, job in zip(sequence, basis["starts"], jobs, strict=True):
        plan.jobs.append(_planned_job(str(name), exact(start), job, exact))
    if "changeovers" in basis:
        plan.starts = [list(map(exact, job["starts"])) for job in jobs]
        half_a_tick = Fraction(1, 2 * int(basis["ticks_per_unit"]))
        plan.ends = [exact(job["end"]) + (half_a_tick if job.get("leaves_after_stop") else 0) for job in jobs]
        plan.finishes = [list(map(exact, job["finishes"])) for job in jobs if plan.line.stop_features]
        plan.changeovers = [
            [Changeover(int(at), exact(begin), exact(length), str(family)) for at, begin, length, family in made]
            for made in basis["changeovers"]
        ]
    elif "jobs" in basis:
        none = [0] * len(plan.line.stations)
        plan.work_out_starts([tuple(map(exact, job.get("changeovers", none))) for job in jobs])


def _planned_job(name: str, start: Amount, job: dict[str, Any], exact: Callable[[Any], Amount]) -> Job:
    return Job(
        name,
        list(map(exact, job.get("times", ()))),
        order=str(job.get("order", name)),
        due=exact(job["due"]) if "due" in job else None,
        due_date=datetime.fromisoformat(job["due_date"]) if "due_date" in job else None,
        release=exact(job["release"]) if "release" in job else None,
        not_before=start,
        weight=_number(job["weight"]) if "weight" in job else None,
        family=str(job["family"]) if "family" in job else None,
        carried={column: str(text) for column, text in job.get("carried", {}).items()},
    )


def _add_jobs_of_operations(plan: EarlierPlan, operations: list[dict[str, Any]]) -> None:
    def moment(value: Any) -> Fraction:
        if plan.calendar is None:
            return _number(value)
        return plan.calendar.amount_until(datetime.fromisoformat(value), plan.time_unit)

    m = len(plan.line.stations)
    plan.changeovers = [[] for _ in range(m)]
    for first in range(0, len(operations), m):
        own = operations[first : first + m]
        plan.starts.append([moment(each["start"]) for each in own])
        plan.ends.append(moment(own[-1]["finish"]))
        plan.jobs.append(Job(str(own[0]["job"]), [moment(each["finish"]) - moment(each["start"]) for each in own]))


def _number(value: Any) -> Fraction:
    """As the decimal that it prints as."""
    if not isinstance(value, int | float):
        raise TypeError(f"{value!r} for a number")
    return Fraction(str(value))


def _check_fits(plan: EarlierPlan) -> None:
    m = len(plan.line.stations)
    if len({job.name for job in plan.jobs}) < len(plan.jobs):
        raise ValueError("a job that runs twice")
    by_machine: list[Sequence[Any]] = [
        *(job.times for job in plan.jobs),
        *plan.starts,
        *plan.finishes,
        plan.changeovers,
    ]
    if plan.starts and any(len(each) != m for each in by_machine):
        raise ValueError(f"a list that is not for {m} stations")
    if any(list(starts) != sorted(starts) or starts[0] < 0 for starts in zip(*plan.starts, strict=True)):
        raise ValueError("its jobs do not start one after another")
    last = len(plan.jobs)
    if any(not 0 <= each.position <= last - (not each.family) for made in plan.changeovers for each in made):
        raise ValueError("a changeover for no job")
